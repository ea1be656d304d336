"""The costs from which the entropy of the derivation is found, given a prefix (Hale 2006).

    H(derivation | prefix) = log(P(prefix) / total mass) + E[cost | prefix]

The incremental chart sums the costs of the rules over the prefix. What a prefix leaves open has the
expected cost of its symbols, which solves a linear system (Grenander 1967).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, logs
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.graphs import components
from pcfg_tui.engine.compiled.elimination import Program
from pcfg_tui.engine.compiled.fixpoint import Terms
from pcfg_tui.engine.compiled.mass import log_masses
from pcfg_tui.engine.prefixes.probabilities import left_corners, predictor_of, sums_around
from pcfg_tui.engine.prefixes.seen_grammar import SeenGrammar, unary

_ENDLESS = 1e9
"""The log that stands for an infinite cost, so that no weight times it is undefined."""
_MOST_VISITS = 1e11
"""A cycle with more expected visits than this is critical, to the precision of its weights."""


class ExpectedCosts(NamedTuple):
    """In nats. The two graphs have the logs of weight times cost."""

    whole: Floats
    """By slot: the expected cost of a whole derivation, which is the symbol's entropy."""
    empty: Floats
    """By slot: that of a derivation of no words."""
    past: Floats
    """By item of the rule automaton: its rule's cost, plus that of the empty children skipped."""
    future: Floats
    """The same for a rule that is finished after the prefix."""
    corners: Program
    """The left-corner relation, with the costs of the later children."""
    finish: Program
    """`Predictor.finish_edges`, with the cost of the child."""


@cached
def expected_costs(seen: SeenGrammar) -> ExpectedCosts:
    """Compute a grammar's `ExpectedCosts`. A rule's cost is minus its log probability."""
    model, predictor = seen.model, predictor_of(seen.model)
    symbols, items, edge = model.symbols, model.automaton.items, model.automaton.edge
    _, _, slots, rules, word_weights = model.emissions()
    phrasal, empty_weights = symbols.terms(model.log_weights), model.empty_weights((), best=False)
    own = seen.future[symbols.phrasal_rule]

    def with_leaves(terms: Terms, costs: Floats, totals: Floats) -> Floats:
        at = np.append(terms.rhs_at, np.full(len(slots), len(terms.rhs)))
        weights = np.append(terms.log_weight, word_weights)
        both = Terms(np.append(terms.lhs, slots), at, terms.rhs, weights)
        return _means(both, np.append(costs, seen.future[rules]), totals)

    def of_items(rule_costs: Floats, empty_costs: Floats) -> Floats:
        costs = rule_costs[items.rule]
        for skips in items.skips:
            np.add.at(costs, skips[:, 0], empty_costs[skips[:, 1]])
        return costs

    def paid(edges: Program, costs: Floats) -> Program:
        return edges._replace(log_weight=charged(edges.log_weight, costs)).merged()

    whole = with_leaves(phrasal, own, log_masses(model))
    empty = _means(phrasal, seen.past[symbols.phrasal_rule], empty_weights)
    empty_later = _means(phrasal, own, empty_weights)
    corners, places = left_corners(model)
    onward = own[phrasal.owner] + sums_around(phrasal, whole)[1]
    later = (onward + sums_around(phrasal, empty_later)[0])[places]
    downward = unary(corners.source, corners.target, corners.log_weight)
    nonempty, future = (
        with_leaves(downward, later, predictor.nonempty),
        of_items(seen.future, empty_later),
    )
    return ExpectedCosts(
        whole,
        empty,
        of_items(seen.past, empty),
        future,
        paid(corners, (onward + sums_around(phrasal, empty)[0])[places]),
        paid(predictor.finish_edges, future[edge.item] + nonempty[edge.slot]),
    )


def _means(terms: Terms, costs: Floats, log_totals: Floats) -> Floats:
    """Solve for each symbol's expected cost of a derivation, one strong component at a time.

    `costs` is by rule, and `log_totals` has the log total weight of each symbol's derivations.
    """
    size, shares = len(log_totals), np.exp(terms.log_shares(log_totals))
    terms, shares = terms.select(used := shares > 0), shares[used]
    means = np.bincount(terms.lhs, shares * costs[used], size).astype(np.float64)
    keys, place = np.unique(terms.lhs[terms.owner] * size + terms.rhs, return_inverse=True)
    (parent, child), visits = np.divmod(keys, size), np.bincount(place, shares[terms.owner])
    at, local = np.searchsorted(parent, np.arange(size + 1)), np.full(size, -1)
    for group in components(size, child.tolist(), parent.tolist()):
        own = np.concatenate([np.arange(at[symbol], at[symbol + 1]) for symbol in group])
        local[group] = np.arange(len(group))
        inner, outer = own[local[child[own]] >= 0], own[local[child[own]] < 0]
        np.add.at(means, parent[outer], visits[outer] * means[child[outer]])
        if len(inner):
            checkpoint()
            matrix = np.eye(len(group))
            matrix[local[parent[inner]], local[child[inner]]] -= visits[inner]
            means[group] = _solved(matrix, means[group])
        local[group] = -1
    return means


def _solved(matrix: Floats, costs: Floats) -> Floats | float:
    """Solve `matrix @ x = costs`. Return infinity if the component is critical."""
    try:
        solved = np.linalg.solve(matrix, np.column_stack([costs, np.ones(len(costs))]))
    except np.linalg.LinAlgError:
        return math.inf
    finite = np.isfinite(solved).all() and 0 < solved[:, 1].min() <= solved[:, 1].max()
    return solved[:, 0].clip(0.0) if finite and solved[:, 1].max() < _MOST_VISITS else math.inf


def charged(log_weights: Floats, costs: Floats) -> Floats:
    """Return the log of weight times cost."""
    return log_weights + np.minimum(logs(costs), _ENDLESS)
