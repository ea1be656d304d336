"""Questions about the evidence itself: what it is worth, what is left open, why it fails."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, log, logs
from pcfg_tui.engine.base.errors import LimitError
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.chart.chart import EndlessError
from pcfg_tui.engine.evidence.events import (
    Address,
    Event,
    Likelihood,
    Moment,
    Not,
    Scores,
    Subject,
    fixed_variables,
)
from pcfg_tui.engine.evidence.formula import atoms
from pcfg_tui.engine.evidence.pieces import Piece, names_an_element
from pcfg_tui.engine.evidence.term import Factor
from pcfg_tui.engine.explain.entries import chart_values
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Sensitivity
from pcfg_tui.engine.posteriors.beliefs import belief
from pcfg_tui.engine.posteriors.changing import (
    expected_change_weight,
    expected_on_arcs,
    expected_start_weight,
)
from pcfg_tui.engine.posteriors.expected_counts import arc_posteriors, expected_counts
from pcfg_tui.engine.posteriors.words import expected_log_likelihood, length_chances, word_chances

_SUBSET_WORK = 2e10


def _bits(chances: Iterable[float] | Floats) -> float:
    return max(0.0, -math.fsum(p * math.log2(p) for p in chances if p > 0))


def entropy(inference: Inference, variable: Subject) -> float:
    """Return the entropy of a variable given the evidence, in bits."""
    chances = belief(inference, variable)
    if chances.notes:
        raise LimitError(f"the entropy of {variable} needs all its states: {chances.notes[0]}")
    return _bits(chance.probability for chance in chances)


def tree_entropy(inference: Inference) -> float:
    """Return the entropy of the tree in bits: log P(evidence) less its expected log weight.

    A lattice's path, and the values of the outside variables, count as part of the tree. So do
    substates and helpers: summed over them, the entropy has no closed form, and is no greater.
    Under a channel, so does the place among the seen tokens at which each true word ends.
    A critical grammar's entropy may be infinite.
    """
    try:
        model, counts = inference.model, expected_counts(inference)
    except EndlessError:
        return math.inf
    weights = logs(model.rules.packed.weight)
    expected = float(counts[counts > 0] @ weights[counts > 0])
    expected += _expected_likelihood(inference)
    if model.rules.changes:
        expected += expected_start_weight(inference)
        by_arcs = inference.evidence.floats  # Their likelihoods, which were counted, hold more.
        expected += -expected_on_arcs(inference) if by_arcs else expected_change_weight(inference)
    for alternative, share in inference.alternative_shares:
        expected += share * (alternative.log_weight + alternative.conjunction.term.log_weight)
        for name, values, priors in fixed_variables(model.rules):
            alike = [
                p
                for v, p in zip(values, priors, strict=True)
                if v in alternative.world.values[name]
            ]
            expected -= share * math.log(2) * _bits(np.divide(alike, sum(alike)))
    if (lattice := inference.evidence.lattice) is not None:
        flows = arc_posteriors(inference)
        staying = np.zeros(lattice.size)
        staying[lattice.start] = 1.0
        for arc, flow in zip(lattice.arcs, flows, strict=True):
            expected += flow * arc.log_weight if flow else 0.0
            staying[arc.source] -= flow
            staying[arc.target] += flow
        expected += sum(staying[node] * w for node, w in lattice.finals if math.isfinite(w))
    return max(0.0, (inference.log_joint - expected) / math.log(2))


def _expected_likelihood(inference: Inference) -> float:
    """The mean log likelihood of the findings on addresses, and of the pattern."""
    expected, by_arcs = 0.0, inference.evidence.floats
    for conjunction, share in inference.shares.items() if by_arcs else ():
        expected += share * expected_log_likelihood(conjunction)
    for atom in atoms(inference.formula):
        if isinstance(atom, Scores):
            values = chart_values(inference)
            counts = np.exp(values.log_inside + values.log_outside - inference.log_joint)
            scored = np.s_[
                : min(atom.words, inference.bound), : min(atom.words, inference.bound) + 1
            ]
            used = counts[scored] > 0
            expected += float(counts[scored][used] @ atom.log_likelihoods[scored][used])
        if isinstance(atom, Likelihood) and isinstance(atom.variable, Address | Moment):
            factor, counted = Factor.of(atom), by_arcs and atom.variable[2:] == (1, 1)
            for state, chance in belief(inference, atom.variable):
                if math.isfinite(factor.at(state)) and not (counted and isinstance(state, str)):
                    expected += chance * factor.at(state)
    return expected


def sensitivities(inference: Inference, question: Event | None = None) -> list[Sensitivity]:
    """List the rules that move P(question | evidence), or P(evidence), by falling |elasticity|.

    d log P(e) / d log weight is the rule's expected count given e. Other weights stay as they are.
    Rules with no effect are left out, and so are all if the question's probability is zero.
    """
    elasticity, log_answer = expected_counts(inference), inference.log_joint
    if question is not None:
        if not (answer := inference.probability(question)):
            return []
        given, log_answer = expected_counts(inference.given(question)), log(answer)
        rounding = 1e-12 * np.maximum(given, elasticity)
        elasticity = np.where(np.abs(given - elasticity) > rounding, given - elasticity, 0.0)
    weights = np.asarray(inference.model.rules.packed.weight)
    order = np.argsort(-np.abs(elasticity), kind="stable")[: np.count_nonzero(elasticity)]
    slopes = elasticity[order] * np.exp(np.minimum(log_answer - logs(weights[order]), 700))
    return list(map(Sensitivity, order.tolist(), elasticity[order].tolist(), slopes.tolist()))


def finding_values(inference: Inference, question: Event) -> list[tuple[Piece, float, float]]:
    """List pieces of evidence, each with the question's probability with it and without it.

    The floating part of the pattern is skipped if the question or a finding refers to its elements.
    """
    answer, pieces = inference.probability(question), inference.pieces
    question = inference.in_place(question)
    needed = any(map(names_an_element, [question, *(piece.event for piece in pieces)]))
    return [
        (
            piece,
            answer,
            inference.with_only(p for p in pieces if p is not piece).probability(question),
        )
        for piece in pieces
        if not (needed and piece.kind == "pattern")
    ]


def telling_words(inference: Inference, question: Event) -> list[tuple[int, float]]:
    """List (position, bits) for each word that is not known, the most bits first.

    The bits are the word's mutual information with the question. Positions count from 1.
    """

    def word_bits(given: Inference, i: int) -> float:
        return _bits([*word_chances(given, i).tolist(), float(length_chances(given)[:i].sum())])

    sides = [(inference.probability(q), inference.given(q)) for q in (question, Not(question))]
    found = []
    for i in range(1, inference.bound + 1):
        if len(belief(inference, Address("N", i, 1, 1), 2)) > 1:
            left = sum(chance * word_bits(given, i) for chance, given in sides if chance)
            found.append((i, max(0.0, word_bits(inference, i) - left)))
    return sorted(found, key=lambda pair: -pair[1])


def conflict(inference: Inference) -> Listing[Piece]:
    """Return a smallest set of pieces that cannot hold together, and the pattern if they need it.

    It is empty if the evidence is possible, or is impossible even with no pieces. If the search
    reaches its limit, a note says that a smaller set may exist.
    """
    found = _conflict(inference)
    needs_pattern = any(names_an_element(piece.event) for piece in found)
    pieces = [p for p in inference.pieces if p in found or (needs_pattern and p.kind == "pattern")]
    return Listing(pieces, found.notes)


def _conflict(inference: Inference) -> Listing[Piece]:
    """Find a smallest impossible subset: drop pieces greedily, then try smaller subsets."""

    def possible(kept: Sequence[Piece]) -> bool:
        return inference.with_only(kept).possible

    pieces = inference.pieces
    if inference.possible:
        return Listing([])
    found, step = list(pieces), max(1, len(pieces) // 2)
    while step:  # Drop what can go, in large blocks first, and the later of two alternatives.
        for end in range(len(found), 0, -step):
            fewer = found[: max(0, end - step)] + found[end:]
            found = found if possible(fewer) else fewer
        step //= 2
    # A piece without which all the evidence is possible is in every conflict.
    needed = [piece for piece in found if possible([p for p in pieces if p is not piece])]
    rest = [piece for piece in pieces if piece not in needed]
    work = inference.bound**3 * len(inference.model.automaton.edge.item) + 1e7
    tries = _SUBSET_WORK / work
    for size in range(len(found) - len(needed)):
        for extra in combinations(rest, size):
            if (tries := tries - 1) < 0:
                return Listing(
                    found, ("none of these can be left out, but a smaller set may exist",)
                )
            if not possible([*needed, *extra]):
                return Listing([piece for piece in pieces if piece in needed or piece in extra])
    return Listing(found)
