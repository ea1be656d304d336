"""A given tree's own probability, and its score under the evidence.

The tree decides most findings. It leaves open the values of the outside variables, and which of its
words fill the pattern's elements. So the rest of the evidence is split into disjoint terms, and

    score = sum over worlds and terms of  P(world) * likelihood of the words and nodes
                                          * fixed-tree inside under the findings on the variables
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, log_sum
from pcfg_tui.engine.base.errors import NoAnswerError
from pcfg_tui.engine.chart.channel_automaton import channel_automaton
from pcfg_tui.engine.chart.forward_backward import ForwardBackward, is_linear
from pcfg_tui.engine.chart.token_automaton import term_tokens
from pcfg_tui.engine.compiled.finite_state import FiniteState
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Address, Is, Likelihood, Moment, Scores, Within
from pcfg_tui.engine.evidence.evidence import Lattice
from pcfg_tui.engine.evidence.formula import (
    Formula,
    Literal,
    assume,
    conjuncts,
    disjoint_terms,
    junction,
)
from pcfg_tui.engine.evidence.lattices import best_path
from pcfg_tui.engine.evidence.term import Factor, Term
from pcfg_tui.engine.grammar.tree import Tree, with_words
from pcfg_tui.engine.inference.alternatives import Alternative
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Parse, Segment
from pcfg_tui.engine.trees.fixed_tree import Scenario, log_tree_weights
from pcfg_tui.engine.trees.tree_variables import TreeVariables


class _AllowedTerm(NamedTuple):
    """One term of the evidence that a tree allows."""

    log_likelihood: float
    on_variables: tuple[Literal, ...]
    """The findings on changing variables."""
    alignment: Callable[[], list[range]]
    """Gives the elements that show each word, if the term was scored by its best alignment."""


class TreeScorer:
    """Scores trees that are over the grammar's own words and within the length bound."""

    def __init__(self, inference: Inference) -> None:
        self._model, self._formula = inference.model, inference.formula
        self._log_path = lru_cache(256)(partial(_log_best_path, inference.evidence.lattice))
        self._worlds = [
            (alternative, alternative.world.settle(self._formula)[0])
            for alternative in {id(a.world): a for a in inference.alternatives}.values()
        ]

    def score(self, tree: Tree) -> Parse:
        """The tree with its probability and score, both -inf if the evidence rules it out."""
        variables = TreeVariables(self._model, tree)
        formulas = {formula for _, formula in self._worlds}
        terms = {formula: list(self._terms(variables, formula)) for formula in formulas}
        allowed = {formula: _union(t.on_variables for t in terms[formula]) for formula in formulas}
        own, scores = list[tuple[float, Scenario]](), list[tuple[float, Scenario]]()
        for alternative, formula in self._worlds:
            under = partial(Scenario, alternative.world.setting, alternative.world.starts)
            own += [(alternative.log_prior, under(on)) for on in allowed[formula]]
            scores += [(alternative.log_weight + w, under(on)) for w, on, _ in terms[formula]]
        scenarios = list(dict.fromkeys(scenario for _, scenario in own + scores))
        inside = dict(zip(scenarios, log_tree_weights(self._model, tree, scenarios), strict=True))
        return Parse(
            tree, log_sum(w + inside[s] for w, s in own), log_sum(w + inside[s] for w, s in scores)
        )

    def log_best_likelihood(self, tree: Tree, alternative: Alternative) -> float:
        """Return the evidence's log likelihood given a tree and a world, on the best alignment."""
        formula = alternative.world.settle(self._formula)[0]
        terms = self._terms(TreeVariables(self._model, tree), formula, best=True)
        return alternative.log_likelihood + max((weight for weight, *_ in terms), default=NEVER)

    def alignment(self, tree: Tree) -> list[range]:
        """Return the floating elements that show each word, on the best alignment."""
        variables = TreeVariables(self._model, tree)
        cases = [
            (alternative.log_weight + case.log_likelihood, case)
            for alternative, formula in self._worlds
            for case in self._terms(variables, formula, best=True)
        ]
        if not cases:
            raise NoAnswerError("the tree does not agree with the evidence")
        return max(cases, key=lambda pair: pair[0])[1].alignment()

    def _terms(
        self, variables: TreeVariables, formula: Formula, best: bool = False
    ) -> Iterator[_AllowedTerm]:
        """Yield the terms that can hold, each with all its alignments or only the `best`."""
        if not variables.satisfy(formula):
            return
        words = variables.words
        for literals in disjoint_terms(assume(formula, variables.truth)):
            term, places = Term(literals, 0), dict[int, set[int]]()
            weight = term.log_weight
            for atom, holds in literals:
                match atom:
                    case Likelihood(Address(_, i, j, k)):
                        weight += Factor.of(atom).at(variables.state(i, j, k))
                    case Scores():
                        weight += variables.log_likelihood(atom)
                    case Within(symbol, seen):
                        covered = {at for a, b in variables.spans(symbol) for at in range(a - 1, b)}
                        left = places.get(seen - 1, range(len(words) + 1))
                        places[seen - 1] = {at for at in left if (at in covered) == holds}
            # The channel from the true words to what was observed: a lattice, or a pattern.
            weight += self._log_path(words)
            fit, alignment = _align(self._model, term, words, places, best)
            if weight + fit > NEVER:
                yield _AllowedTerm(weight + fit, _on_changing_variables(literals), alignment)


def _align(
    model: Model, term: Term, words: Sequence[str], places: dict[int, set[int]], best: bool
) -> tuple[float, Callable[[], list[range]]]:
    """Return the pattern's log likelihood given the words, and a function for their alignment.

    `places` are as in `ChannelAutomaton.log_weight`. With `best`, only the best alignment counts.
    """
    if term.seen is None:
        return 0.0, list
    numbers = [model.rules.words[word] for word in words]
    if is_linear(term):
        sentence, positions = FiniteState.of_sentence(numbers), np.arange(-1, len(words) + 1)
        allowed = {element: np.isin(positions, [*some]) for element, some in places.items()}
        linear = ForwardBackward(model, term_tokens(model, term), sentence, allowed, best)
        return linear.log_total, lambda: [step.elements for step in linear.path()]
    channel = channel_automaton(
        model, term, best, range(len(term.seen.elements)) if best else places
    )
    assert channel is not None
    return channel.log_weight(numbers, places), partial(channel.alignment, numbers, places)


def segments(inference: Inference, tree: Tree) -> list[Segment]:
    """For each word of a tree: the seen tokens or frames that show it, on the best alignment.

    The tree is one that the inference gave, so it may have the user's unknown words.
    """
    pattern, words = inference.evidence.pattern, tree.words
    elements = pattern.elements if pattern else ()
    if inference.seen is None:
        runs = [range(at, min(at + 1, len(elements))) for at in range(len(words))]
    else:
        classes = {s.text: s.likelihoods[0][0] for s in elements if s.mapped and s.likelihoods}
        own = with_words(tree, tuple(classes.get(word, word) for word in words))
        runs = TreeScorer(inference).alignment(own)
    return [
        Segment(word, run.start + 1, run.stop) if run else Segment(word, None, None)
        for word, run in zip(words, runs, strict=True)
    ]


def log_tree_probability(inference: Inference, tree: Tree) -> float:
    """The log probability of any tree, summed over the variables' values that the evidence allows.

    Findings on the tree itself are ignored, and so is an `or` that names a changing variable.
    """
    plain = [part for part in conjuncts(inference.formula) if isinstance(part, Literal)]
    findings = tuple(map(_support, _on_changing_variables(plain)))
    worlds = {id(a.world): a for a in inference.alternatives}.values()
    scenarios = [Scenario(a.world.setting, a.world.starts, findings) for a in worlds]
    weights = log_tree_weights(inference.model, tree, scenarios)
    return log_sum(a.log_prior + weight for a, weight in zip(worlds, weights, strict=True))


def _log_best_path(lattice: Lattice | None, words: tuple[str, ...]) -> float:
    """The log weight of the lattice's best path that spells the words, or 0 with no lattice."""
    if lattice is None:
        return 0.0
    if (path := best_path(lattice, words)) is None:
        return NEVER
    end = lattice.arcs[path[-1]].target if path else lattice.start
    final = max(weight for node, weight in lattice.finals if node == end)
    return sum(lattice.arcs[index].log_weight for index in path) + final


def _on_changing_variables(term: Sequence[Literal]) -> tuple[Literal, ...]:
    return tuple(part for part in term if isinstance(getattr(part.atom, "variable", None), Moment))


def _support(literal: Literal) -> Literal:
    """Turn a likelihood into a hard finding that allows its states of nonzero weight."""
    if not isinstance(atom := literal.atom, Likelihood):
        return literal
    listed = not atom.otherwise
    states = frozenset(state for state, weight in atom.weights if (weight > 0) == listed)
    return Literal(Is(atom.variable, states), listed)


def _union(terms: Iterable[tuple[Literal, ...]]) -> list[tuple[Literal, ...]]:
    """Return disjoint terms that allow the same values as any of `terms`, ignoring likelihoods."""
    return list(disjoint_terms(junction(False, (junction(True, map(_support, t)) for t in terms))))
