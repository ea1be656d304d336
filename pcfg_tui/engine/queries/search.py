"""The most probable joint states of some variables, summed over all the others.

The best sentence is not the yield of the best tree, and finding it is NP-hard (Sima'an 2002). This
is branch and bound. One chart gives the beliefs of all open variables, and no full state can be
more probable than its partial state times the least of their best beliefs.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Hashable, Sequence
from itertools import count
from typing import NamedTuple

from pcfg_tui.engine import limits
from pcfg_tui.engine.cancel import checkpoint
from pcfg_tui.engine.evidence.events import Address, Is, State, Variable
from pcfg_tui.engine.evidence.formula import Junction, atoms, conjuncts
from pcfg_tui.engine.memo import Memo
from pcfg_tui.engine.queries.beliefs import belief
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.results import Chance, Completion, JointState, Listing

_STEPS_A_CHART = 500
_PRODUCTIONS = 200


class _Fork(NamedTuple):
    """Given a partial state: the variables that it settles, and the one to branch on."""

    settled: dict[Variable, State]
    variable: Variable | None
    chances: Sequence[Chance]
    cut: bool


class _Branch(NamedTuple):
    chosen: tuple[tuple[Variable, State], ...]
    known: dict[Variable, State]
    probability: float
    fork: _Fork
    rank: int

    @property
    def bound(self) -> float:
        return self.probability * self.fork.chances[self.rank].probability


class _Search:
    def __init__(self, inference: Inference, variables: Sequence[Variable], k: int) -> None:
        self._inference, self._variables, self._k = inference, list(dict.fromkeys(variables)), k
        self._forks, self._ticket = Memo(2_000), count()
        self._agenda: list[tuple[float, int, _Branch]] = []
        self.best: list[tuple[float, int, dict[Variable, State]]] = []
        self.cost = 0.0
        self.unseen = 0.0
        """A bound on the states that lie beyond a list that was cut off."""
        tangled = (part for part in conjuncts(inference.formula) if isinstance(part, Junction))
        tests = (atom for part in tangled for atom in atoms(part) if isinstance(atom, Is))
        self._named: set[State] = {state for test in tests for state in test.states}
        self._named.update(inference.model.contexts.named_words)

    @property
    def _threshold(self) -> float:
        return self.best[0][0] if len(self.best) == self._k else 0.0

    def run(self, budget: int) -> float:
        """Search, and return a bound on every state that was not looked at."""
        self._offer(self._descend((), {}, 1.0))
        while self._agenda and -self._agenda[0][0] > self._threshold:
            if self.cost >= budget * (1 if len(self.best) == self._k else 4) and self.best:
                return max(self.unseen, -self._agenda[0][0])
            branch: _Branch | None = heapq.heappop(self._agenda)[2]
            while branch is not None and branch.bound > self._threshold:
                checkpoint()
                self.cost += 1 / _STEPS_A_CHART
                chosen, known, _, (_, variable, chances, cut), rank = branch
                assert variable is not None
                if rank + 1 < len(chances):
                    self._offer(branch._replace(rank=rank + 1))
                elif cut:
                    self.unseen = max(self.unseen, branch.bound)
                state = chances[rank].state
                branch = self._descend(
                    (*chosen, (variable, state)), known | {variable: state}, branch.bound
                )
        return self.unseen

    def _offer(self, branch: _Branch | None) -> None:
        if branch is not None and branch.bound > self._threshold:
            heapq.heappush(self._agenda, (-branch.bound, next(self._ticket), branch))

    def _descend(
        self,
        chosen: tuple[tuple[Variable, State], ...],
        known: dict[Variable, State],
        chance: float,
    ) -> _Branch | None:
        if len(known) < len(self._variables):
            key = tuple((variable, self._likeness(variable, state)) for variable, state in chosen)
            fork = self._forks.get(key, lambda: self._fork(chosen, known))
            known = known | fork.settled
            if fork.variable is not None:
                return _Branch(chosen, known, chance, fork, 0) if fork.chances else None
        add = heapq.heappush if len(self.best) < self._k else heapq.heappushpop
        add(self.best, (chance, -next(self._ticket), known))
        return None

    def _fork(
        self, chosen: tuple[tuple[Variable, State], ...], known: dict[Variable, State]
    ) -> _Fork:
        self.cost += 1
        inference = self._inference
        if chosen:
            inference = inference.given(*(Is(v, frozenset([state])) for v, state in chosen))
            if not inference.possible:
                return _Fork({}, self._variables[0], [], False)
        leaders = {
            v: belief(inference, v, 2, exact_nil=True).items
            for v in self._variables
            if v not in known
        }
        settled = {v: found[0].state for v, found in leaders.items() if len(found) == 1}
        open_ = [v for v in leaders if v not in settled]
        if not open_:
            return _Fork(settled, None, [], False)
        variable = min(open_, key=lambda v: leaders[v][0].probability if leaders[v] else 0.0)
        top = (
            max(_PRODUCTIONS, self._k)
            if isinstance(variable, Address) and variable.kind == "P"
            else None
        )
        if len(open_) == 1:
            return _Fork(
                settled, variable, belief(inference, variable, self._k, exact_nil=True).items, False
            )
        chances = belief(inference, variable, top, exact_nil=True)
        return _Fork(settled, variable, chances.items, len(chances) == top or bool(chances.notes))

    def _likeness(self, variable: Variable, state: State) -> Hashable:
        """Words that only one and the same tag gives say the same about everything else."""
        model = self._inference.model
        is_word = isinstance(variable, Address) and variable.j == variable.k == 1
        if not is_word or not isinstance(state, str) or state in self._named:
            return state
        symbols, word = model.symbols, model.rules.words[state]
        first, last = symbols.lexical_at[word : word + 2]
        if self._inference.evidence.lattice or last != first + 1 or symbols.word_slot[word] >= 0:
            return state
        compiled = symbols.lexical_rule[first]
        return int(symbols.lhs[compiled]), model.rules.rules[symbols.origin[compiled]].condition


def joint_states(
    inference: Inference, variables: Sequence[Variable], k: int, budget: int | None = None
) -> Listing[JointState]:
    """The k best. `budget` counts charts; the default is a few seconds' worth."""
    limits.RESULTS.check(k)
    inference.require_possible()
    if k < 1:
        return Listing([])
    if budget is None:
        work = inference.bound**3 * len(inference.model.machine.edge.item) * len(inference.shares)
        words = len(inference.model.rules.words)
        budget = max(20, math.ceil(4e10 / (work + 1e7 + 5e3 * words)))
    search = _Search(inference, variables, k)
    unseen = search.run(budget)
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
    """The k most probable sentences, each summed over its trees, given the evidence."""
    words = [Address("N", i, 1, 1) for i in range(1, inference.bound + 1)]
    found, pattern = joint_states(inference, words, k, budget), inference.evidence.pattern
    typed = {i: slot.text for i, slot in enumerate(pattern.slots if pattern else ()) if slot.mapped}
    sentences = [
        Completion(
            tuple(typed.get(i, s) for i, s in enumerate(states) if isinstance(s, str)), chance
        )
        for states, chance in found
    ]
    return Listing(sentences, found.notes)
