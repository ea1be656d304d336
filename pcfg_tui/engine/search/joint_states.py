"""The most probable joint states of some variables, summed over all the others.

The best sentence is not the yield of the best tree, and finding it is NP-hard (Sima'an 2002). This
is branch and bound. A partial state's bound sums over its trees, but at each open word a tag counts
only its likeliest word. One chart gives that bound for every state of the next variable, and for a
full state it is the probability itself.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Hashable, Sequence
from itertools import count, islice
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import ints
from pcfg_tui.engine.base.cache import MEGABYTE, Cache
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import LimitError
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.compiled.lexicon import NO_RULE
from pcfg_tui.engine.evidence.events import (
    Address,
    Gap,
    Is,
    Length,
    Likelihood,
    Matches,
    Source,
    State,
    Subject,
    Within,
)
from pcfg_tui.engine.evidence.formula import Junction, atoms, conjuncts
from pcfg_tui.engine.evidence.term import Factor
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Chance, Completion, JointState
from pcfg_tui.engine.posteriors.beliefs import belief
from pcfg_tui.engine.trees.ranking import best_trees
from pcfg_tui.engine.trees.tree_variables import TreeVariables

_STEPS_A_CHART = 500
_PRODUCTIONS = 200

_States: TypeAlias = dict[Subject, State]


class _Fork(NamedTuple):
    """A node of the search: the states that a partial state forces, and a variable to branch on.

    `variable` is None if none is left open, or the partial state is impossible. `chances` ranks its
    states, and `cut` says that the list may be incomplete.
    """

    tightening: float
    """The partial state's own bound, divided by the bound that its parent gave it."""
    settled: _States
    variable: Subject | None = None
    chances: Sequence[Chance] = ()
    cut: bool = False


class _Branch(NamedTuple):
    """The choice of `fork.chances[rank]` as the state of the fork's variable.

    `chosen` is the earlier choices, and `known` adds the states that they force. `probability` is
    an upper bound for `known`, and `bound` is one with this choice added.
    """

    chosen: _States
    known: _States
    probability: float
    fork: _Fork
    rank: int

    @property
    def bound(self) -> float:
        return self.probability * self.fork.chances[self.rank].probability


class _BranchAndBound:
    """The search for the k best joint states. `best` is a heap of those found so far."""

    def __init__(self, inference: Inference, variables: Sequence[Subject], k: int) -> None:
        self._inference, self._variables, self._k = inference, list(dict.fromkeys(variables)), k
        self._symbols = [v for v in self._variables if isinstance(v, Address) and v.kind == "N"]
        words = frozenset(v.i for v in self._symbols if _is_word(v))
        self._optimistic = inference.optimistic(words)
        self._forks, self._ticket = Cache[Hashable, _Fork](64 * MEGABYTE), count()
        self._agenda: list[tuple[float, int, _Branch]] = []
        self.best: list[tuple[float, int, _States]] = []
        self.cost = 0.0
        self._unseen = 0.0
        """An upper bound on the states that were left off a fork's truncated list."""
        tangled = (part for part in conjuncts(inference.formula) if isinstance(part, Junction))
        tests = (atom for part in tangled for atom in atoms(part) if isinstance(atom, Is))
        self._named: set[State] = {state for test in tests for state in test.states}
        self._named.update(str(a.symbol) for a in atoms(inference.formula) if isinstance(a, Within))
        self._named.update(inference.model.contexts.named_words)
        for atom in atoms(inference.formula):
            if isinstance(atom, Matches):
                self._named.update(word for one in atom.elements for word, _ in one or ())
                self._named.update(confusion.true for confusion in atom.channel.confusions)
            elif isinstance(atom, Is | Likelihood) and isinstance(atom.variable, Gap | Source):
                self._named.update(Factor.of(atom).named)

    @property
    def _threshold(self) -> float:
        """The probability that a state must exceed to be among the k best so far."""
        return self.best[0][0] if len(self.best) == self._k else 0.0

    def run(self, budget: int) -> float:
        """Fill `best`, and return an upper bound on the probability of any state not visited.

        Each branch from the agenda is followed depth first to a full state. The search stops after
        `budget` charts, but goes on to a first result unless the best trees can supply one.
        """
        from_trees = len(self._symbols) == len(self._variables)
        branch = self._descend({}, {}, 1.0)
        while branch is not None or (self._agenda and -self._agenda[0][0] > self._threshold):
            branch = branch or heapq.heappop(self._agenda)[2]
            if self.cost >= budget and (self.best or from_trees):
                self._offer(branch)
                if from_trees:
                    self._try_best_trees(budget)
                return max([self._unseen, *(-bound for bound, _, _ in self._agenda[:1])])
            branch = self._take(branch) if branch.bound > self._threshold else None
        return self._unseen

    def _take(self, branch: _Branch) -> _Branch | None:
        """Put the branch's next sibling on the agenda, and return its best child, if it has one."""
        checkpoint()
        self.cost += 1 / _STEPS_A_CHART
        chosen, known, _, fork, rank = branch
        assert fork.variable is not None
        if rank + 1 < len(fork.chances):
            self._offer(branch._replace(rank=rank + 1))
        elif fork.cut:
            self._unseen = max(self._unseen, branch.bound)
        step = {fork.variable: fork.chances[rank].state}
        return self._descend(chosen | step, known | step, branch.bound)

    def _offer(self, branch: _Branch) -> None:
        if branch.bound > self._threshold:
            heapq.heappush(self._agenda, (-branch.bound, next(self._ticket), branch))

    def _keep(self, known: _States, chance: float) -> None:
        add = heapq.heappush if len(self.best) < self._k else heapq.heappushpop
        add(self.best, (min(chance, 1.0), -next(self._ticket), known))

    def _descend(self, chosen: _States, known: _States, chance: float) -> _Branch | None:
        """Return the best branch below a partial state, whose upper bound is `chance`.

        Return None if the state is impossible, or is full and so has been offered to `best`.
        """
        if len(known) < len(self._variables):
            key = tuple((v, self._likeness(v, state)) for v, state in chosen.items())
            fork = self._forks.get(key, lambda: self._fork(chosen, known, chance))
            known, chance = known | fork.settled, chance * fork.tightening
            if fork.variable is not None:
                return _Branch(chosen, known, chance, fork, 0)
        if chance > 0:
            self._keep(known, chance)
        return None

    def _weigh(self, base: Inference, states: _States) -> tuple[Inference, float]:
        """Return `base` given the states, and their probability given the evidence.

        If `base` is the optimistic inference, that probability is an upper bound.
        """
        self.cost += 1
        given = base.given(*(Is(v, frozenset([state])) for v, state in states.items()))
        return given, math.exp(given.log_joint - self._inference.log_joint)

    def _fork(self, chosen: _States, known: _States, chance: float) -> _Fork:
        """Expand a partial state, branching on the variable whose best state is least sure.

        `chosen` and `known` are as in `_Branch`, and `chance` is the bound that the parent gave.
        """
        given, bound = self._weigh(self._optimistic, chosen)
        if not bound:
            return _Fork(0.0, {})
        leaders = {
            v: belief(given, v, 2, exact_nil=True).items for v in self._variables if v not in known
        }
        settled = {v: found[0].state for v, found in leaders.items() if len(found) == 1}
        open_ = [v for v in leaders if v not in settled]
        if not open_:
            return _Fork(bound / chance, settled)
        variable = min(open_, key=lambda v: leaders[v][0].probability if leaders[v] else 0.0)
        is_production = isinstance(variable, Address) and variable.kind == "P"
        top = self._k if len(open_) == 1 else max(_PRODUCTIONS, self._k) if is_production else None
        found = belief(given, variable, top, exact_nil=True)
        cut = bool(found.notes) or (len(open_) > 1 and len(found) == top)
        return _Fork(bound / chance, settled, variable, found.items, cut) if found else _Fork(0, {})

    def _try_best_trees(self, budget: int) -> None:
        """Offer `best` the states of the best trees, at one chart each.

        It tries at most k new states, and at most `budget` (or 10, if that is more).
        """
        plain = self._inference.with_only(self._inference.pieces)
        tried, end = [known for _, _, known in self.best], self.cost + min(self._k, max(budget, 10))
        for parse in islice(best_trees(plain), min(10 * self._k, 1_000)):
            in_tree = TreeVariables(plain.model, parse.tree)
            states: _States = {v: in_tree.state(*v[1:]) for v in self._symbols}
            if states not in tried and self.cost < end:
                tried.append(states)
                if chance := self._weigh(plain, states)[1]:
                    self._keep(states, chance)

    def _likeness(self, variable: Subject, state: State) -> Hashable:
        """Return a cache key for a state, so that interchangeable words share their forks.

        They are words with one rule, of the same tag and condition, that no test singles out.
        """
        model = self._inference.model
        if not _is_word(variable) or not isinstance(state, str) or state in self._named:
            return state
        _, _, slots, rules, _ = model.emissions(ints([model.rules.words[state]]))
        if self._inference.evidence.lattice or len(rules) != 1 or rules[0] == NO_RULE:
            return state
        return int(slots[0]), model.rules.rules[model.symbols.origin[rules[0]]].condition


def _is_word(variable: Subject) -> bool:
    return isinstance(variable, Address) and variable.kind == "N" and variable.j == variable.k == 1


def joint_states(
    inference: Inference, variables: Sequence[Subject], k: int, budget: int | None = None
) -> Listing[JointState]:
    """Find up to k most probable joint states of the variables, given the evidence.

    `budget` is about how many charts to fill; by default a few seconds' worth. If it runs out, a
    note says from which rank the order is not proven.
    """
    limits.RESULTS.check(k)
    inference.require_possible()
    if k < 1:
        return Listing([])
    if budget is None:
        work = inference.bound**3 * len(inference.model.automaton.edge.item) * len(inference.shares)
        words = len(inference.model.rules.words)
        budget = max(20, math.ceil(4e10 / (work + 1e7 + 5e3 * words)))
    search = _BranchAndBound(inference, variables, k)
    unseen = search.run(budget)
    if not search.best:
        raise LimitError("every joint state is too improbable for a float; leave fewer words open")
    best = sorted(search.best, key=lambda entry: entry[:2], reverse=True)
    found = [JointState(tuple(known[v] for v in variables), chance) for chance, _, known in best]
    if unseen <= (found[-1].probability if len(found) == k else 0.0):
        return Listing(found)
    proven = sum(state.probability >= unseen for state in found)
    note = (
        f"not proven from rank {proven + 1} on: the search stopped after {search.cost:,.0f} charts,"
        f" and one that it did not reach may have a probability of up to {unseen:.3g}"
    )
    return Listing(found, (note,))


def completions(inference: Inference, k: int, budget: int | None = None) -> Listing[Completion]:
    """Find up to k most probable sentences, each summed over its trees, given the evidence.

    With no length bound, only sentences of up to `inference.bound` words are searched, and a note
    gives the probability of the longer ones. `budget` is as in `joint_states`.
    """
    words, share = [Address("N", i, 1, 1) for i in range(1, inference.bound + 1)], 1.0
    notes: tuple[str, ...] = ()
    if inference.endless:
        short = inference.given(Length("<=", inference.bound))
        if not (share := inference.probability(Length("<=", inference.bound))):
            raise LimitError(f"no sentence of up to {inference.bound} words fits; search with -n")
        longer = inference.probability(Length(">", inference.bound))
        note = f"only sentences of up to {inference.bound} words were searched"
        inference, notes = (
            short,
            (f"{note}; the longer ones have {longer:.3g} together",) * (longer > 0),
        )
    found, as_typed = joint_states(inference, words, k, budget), inference.evidence.as_typed
    sentences = [
        Completion(as_typed(state for state in states if isinstance(state, str)), chance * share)
        for states, chance in found
    ]
    return Listing(sentences, (*found.notes, *notes))
