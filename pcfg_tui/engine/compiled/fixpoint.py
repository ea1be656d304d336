"""Least solutions of x[lhs] = sum of weight * product of x[rhs]: masses and empty weights."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, ints, log_sum, logs, never
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.graphs import components

_ROUNDING = 1e-13


class Monomial(NamedTuple):
    lhs: int
    rhs: tuple[int, ...]
    log_weight: float


def best_derivations(size: int, terms: Sequence[Monomial]) -> tuple[Floats, list[int]]:
    """Each symbol's best log weight and the term that gives it, or -1 (Knuth 1977)."""
    waiting = [len(term.rhs) for term in terms]
    users: list[list[int]] = [[] for _ in range(size)]
    for number, term in enumerate(terms):
        for symbol in term.rhs:
            users[symbol].append(number)
    agenda = [(-term.log_weight, n) for n, term in enumerate(terms) if not term.rhs]
    heapq.heapify(agenda)
    value, choice = [NEVER] * size, [-1] * size
    while agenda:
        cost, number = heapq.heappop(agenda)
        symbol = terms[number].lhs
        if choice[symbol] >= 0 or cost == math.inf:
            continue
        value[symbol], choice[symbol] = -cost, number
        for user in users[symbol]:
            waiting[user] -= 1
            if not waiting[user] and choice[terms[user].lhs] < 0:
                score = terms[user].log_weight + sum(value[s] for s in terms[user].rhs)
                heapq.heappush(agenda, (-score, user))
    return np.array(value), choice


def log_totals(size: int, terms: Sequence[Monomial]) -> Floats:
    """The log of each symbol's total over finite derivations; inf where the sum diverges.

    Newton's method, one strongly connected component at a time (Etessami and Yannakakis 2009).
    """
    alive = (best_derivations(size, terms)[0] > NEVER).tolist()
    by_lhs: list[list[Monomial]] = [[] for _ in range(size)]
    for term in terms:
        if term.log_weight > NEVER and all(alive[symbol] for symbol in term.rhs):
            by_lhs[term.lhs].append(term)
    pairs = list({(s, term.lhs) for group in by_lhs for term in group for s in term.rhs})
    total = [NEVER] * size
    for group in components(size, [s for s, _ in pairs], [lhs for _, lhs in pairs]):
        local = {symbol: number for number, symbol in enumerate(group)}
        system = [
            Monomial(
                local[symbol],
                tuple(local[s] for s in term.rhs if s in local),
                term.log_weight + sum(total[s] for s in term.rhs if s not in local),
            )
            for symbol in group
            for term in by_lhs[symbol]
        ]
        if any(term.rhs for term in system):
            solution = _solve(len(group), system).tolist()
        else:
            solution = [log_sum(term.log_weight for term in system)]
        for symbol, value in zip(group, solution, strict=True):
            total[symbol] = 0.0 if abs(value) < 1e-15 else value
    return np.array(total)


class _System:
    """The polynomials of one component, grouped by degree."""

    def __init__(self, size: int, terms: Sequence[Monomial]) -> None:
        self.size = size
        by_degree: dict[int, list[Monomial]] = {}
        for term in terms:
            by_degree.setdefault(len(term.rhs), []).append(term)
        self.groups = [
            (
                ints([term.lhs for term in group]),
                ints([term.rhs for term in group]).reshape(len(group), degree),
                np.exp([term.log_weight for term in group]),
            )
            for degree, group in by_degree.items()
        ]

    def residual(self, x: Floats) -> Floats:
        """f(x) - x, in extended precision: near a double root it is all that Newton has."""
        wide = x.astype(np.longdouble)
        value = -wide
        for lhs, rhs, weight in self.groups:
            np.add.at(value, lhs, weight * wide[rhs].prod(axis=1))
        return value.astype(np.float64)

    def spread(self, x: Floats, values: Floats, slack: float = 0.0) -> Floats | None:
        """(I - f'(x))^-1 values, or None if f'(x) has a spectral radius over 1 + slack."""
        matrix = np.eye(self.size) * (1 + slack)
        for lhs, rhs, weight in self.groups:
            for place in range(rhs.shape[1]):
                others = np.delete(x[rhs], place, axis=1).prod(axis=1)
                np.subtract.at(matrix, (lhs, rhs[:, place]), weight * others)
        try:
            solved = np.linalg.solve(matrix, np.column_stack([values, np.ones(self.size)]))
        except np.linalg.LinAlgError:
            return None
        return solved[:, 0].astype(np.float64) if (solved[:, 1] > 0).all() else None


def _solve(size: int, terms: Sequence[Monomial]) -> Floats:
    limits.CYCLE_SYMBOLS.check(size)
    diverged = -never(size)
    if any(term.log_weight == math.inf for term in terms):
        return diverged
    system, ones = _System(size, terms), np.ones(size)
    # A proper component that is not supercritical has mass 1 exactly. Newton would only come
    # within the square root of the rounding error of a critical one.
    proper = np.abs(system.residual(ones)).max() < _ROUNDING
    branching = any(len(term.rhs) > 1 for term in terms)
    if proper and branching and system.spread(ones, ones, _ROUNDING) is not None:
        return np.zeros(size)
    # In units of each symbol's best derivation, no unknown is small.
    unit = best_derivations(size, terms)[0]
    scaled = [
        term._replace(log_weight=term.log_weight + sum(unit[s] for s in term.rhs) - unit[term.lhs])
        for term in terms
    ]
    system, x = _System(size, scaled), np.zeros(size)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(500):
            checkpoint()
            residual = system.residual(x)
            step = system.spread(x, residual)
            if step is None or not np.isfinite(step).all():
                return logs(x) + unit if (np.abs(residual) <= _ROUNDING * x).all() else diverged
            x = x + step
            if (np.abs(step) <= 1e-15 * x).all():
                break
    return logs(x) + unit
