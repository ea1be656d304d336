"""Least solutions of x[lhs] = sum of weight * product of x[rhs]: masses and empty weights.

This Newton solver has the monomials, so it can split them into strongly connected components and
recognise one whose mass is exactly 1. `chart.newton_krylov` is faster on a large dense grammar, but
fails where one critical component depends on another.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import (
    NEVER,
    Bools,
    Floats,
    Ints,
    distinct,
    ints,
    log_sum,
    logs,
    never,
    offsets,
    runs,
)
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.graphs import components
from pcfg_tui.engine.compiled.elimination import Program, closure

_ROUNDING = 1e-13


class Terms(NamedTuple):
    """Monomials as columns. Term n has the factors `rhs[rhs_at[n]:rhs_at[n + 1]]`."""

    lhs: Ints
    rhs_at: Ints
    rhs: Ints
    log_weight: Floats

    @property
    def owner(self) -> Ints:
        """For each entry of `rhs`, the term that it is a factor of."""
        return np.repeat(np.arange(len(self.lhs)), np.diff(self.rhs_at))

    def products(self, log_values: Floats) -> Floats:
        """Return for each term the log of its weight times the values of its factors."""
        with np.errstate(invalid="ignore"):
            found = self.log_weight + np.bincount(self.owner, log_values[self.rhs], len(self.lhs))
        return np.where(np.isnan(found), NEVER, found)

    def log_shares(self, log_totals: Floats) -> Floats:
        """Return for each term the log of its share of its left side's total.

        It is -inf if that total is zero or infinite.
        """
        with np.errstate(invalid="ignore"):
            shares = self.products(log_totals) - log_totals[self.lhs]
        return np.where(np.isfinite(shares), shares, NEVER)

    def descendants(self, log_totals: Floats) -> Program:
        """Return the program that turns log counts of roots into the expected counts of all nodes.

        Each node chooses a term by `log_shares`. Infinite counts raise a `DivergenceError`.
        """
        shares, owner = self.log_shares(log_totals), self.owner
        return closure(len(log_totals), Program(self.rhs, self.lhs[owner], shares[owner]).merged())

    def select(self, which: Ints | Bools) -> Terms:
        which = np.flatnonzero(which) if which.dtype == bool else ints(which)
        owner, place = runs(self.rhs_at, which)
        at = offsets(owner, len(which))
        return Terms(self.lhs[which], at, self.rhs[place], self.log_weight[which])

    def plus(self, log_constants: Floats) -> Terms:
        """Return these terms, and for each symbol n a constant term of `log_constants[n]`."""
        lhs = np.append(self.lhs, np.arange(len(log_constants)))
        at = np.append(self.rhs_at, np.full(len(log_constants), len(self.rhs)))
        return Terms(lhs, at, self.rhs, np.append(self.log_weight, log_constants))

    def by_degree(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield for each degree its terms, and their symbols as [lhs and factors, term]."""
        degrees = np.diff(self.rhs_at)
        for degree in np.flatnonzero(np.bincount(degrees)).tolist():
            which = np.flatnonzero(degrees == degree)
            factors = self.rhs[self.rhs_at[which] + np.arange(degree)[:, None]]
            yield which, np.vstack([self.lhs[which], factors])

    def edges(self, size: int) -> tuple[list[int], list[int]]:
        """Return the dependency graph as (factors, left sides), with each pair once."""
        factor, lhs = np.divmod(distinct(self.rhs * size + self.lhs[self.owner]), size)
        return factor.tolist(), lhs.tolist()


def best_derivations(size: int, terms: Terms) -> tuple[Floats, list[int]]:
    """Return each symbol's best log weight and the term that gives it, or -1 (Knuth 1977)."""
    order, degrees = np.argsort(terms.rhs, kind="stable"), np.diff(terms.rhs_at)
    users, at = terms.owner[order].tolist(), offsets(terms.rhs[order], size).tolist()
    lhs, score, waiting = terms.lhs.tolist(), terms.log_weight.tolist(), degrees.tolist()
    agenda = sorted((-score[n], n) for n in np.flatnonzero(degrees == 0).tolist())
    value, choice = [NEVER] * size, [-1] * size
    while agenda:
        cost, number = heapq.heappop(agenda)
        if choice[symbol := lhs[number]] >= 0 or cost == math.inf:
            continue
        value[symbol], choice[symbol] = -cost, number
        for user in users[at[symbol] : at[symbol + 1]]:
            waiting[user] -= 1
            score[user] -= cost
            if not waiting[user] and choice[above := lhs[user]] < 0 and score[user] >= value[above]:
                value[above] = score[user]
                heapq.heappush(agenda, (-score[user], user))
    return np.array(value), choice


def log_totals(size: int, terms: Terms) -> Floats:
    """Return the log of each symbol's total over finite derivations; inf if it diverges.

    Newton's method, one strongly connected component at a time (Etessami and Yannakakis 2009).
    """
    order = np.argsort(terms.lhs, kind="stable")
    terms = terms.select(order[terms.products(best_derivations(size, terms)[0])[order] > NEVER])
    at, total, local = offsets(terms.lhs, size), never(size), np.full(size, -1)
    for group in map(ints, components(size, *terms.edges(size))):
        checkpoint()
        own = terms.select(runs(at, group)[1])
        local[group], total[group] = np.arange(len(group)), 0.0
        weights, inner = own.products(total), local[own.rhs] >= 0
        if inner.any():
            factors = offsets(own.owner[inner], len(weights)), local[own.rhs[inner]]
            found = _solve(len(group), Terms(local[own.lhs], *factors, weights))
        else:
            found = np.array([log_sum(weights.tolist())])
        local[group], total[group] = -1, np.where(np.abs(found) < 1e-15, 0.0, found)
    return total


class _System:
    """The polynomials of one component, grouped by degree. Terms are ordered by left side."""

    def __init__(self, size: int, terms: Terms) -> None:
        self.size = size
        self.groups = [
            (symbols[0], symbols[1:], np.exp(terms.log_weight[which]))
            for which, symbols in terms.by_degree()
        ]

    def residual(self, x: Floats) -> Floats:
        """Return f(x) - x. It is summed in extended precision, for accuracy near a double root."""
        wide = x.astype(np.longdouble)
        value = -wide
        for lhs, rhs, weight in self.groups:
            first = np.flatnonzero(np.diff(lhs, prepend=-1))
            value[lhs[first]] += np.add.reduceat(weight * wide[rhs].prod(axis=0), first)
        return value.astype(np.float64)

    def solve_linear(self, x: Floats, values: Floats, slack: float = 0.0) -> Floats | None:
        """Return (I - f'(x))^-1 values, or None if f'(x) has a spectral radius over 1 + slack."""
        matrix = np.eye(self.size) * (1 + slack)
        for lhs, rhs, weight in self.groups:
            for place, factor in enumerate(rhs):
                others = np.delete(x[rhs], place, axis=0).prod(axis=0)
                np.subtract.at(matrix.reshape(-1), lhs * self.size + factor, weight * others)
        try:
            solved = np.linalg.solve(matrix, np.column_stack([values, np.ones(self.size)]))
        except np.linalg.LinAlgError:
            return None
        return solved[:, 0].astype(np.float64) if (solved[:, 1] > 0).all() else None


def _solve(size: int, terms: Terms) -> Floats:
    """Return the logs of the least solution of one component, or inf if it has no finite one."""
    limits.CYCLE_SYMBOLS.check(size)
    diverged = -never(size)
    if (terms.log_weight == math.inf).any():
        return diverged
    system, ones = _System(size, terms), np.ones(size)
    # A proper component that is not supercritical has mass 1 exactly. Newton would only come
    # within the square root of the rounding error of a critical one.
    proper = np.abs(system.residual(ones)).max() < _ROUNDING
    branching = (np.diff(terms.rhs_at) > 1).any()
    if proper and branching and system.solve_linear(ones, ones, _ROUNDING) is not None:
        return np.zeros(size)
    # In units of each symbol's best derivation, no unknown is small.
    unit = best_derivations(size, terms)[0]
    scaled = terms._replace(log_weight=terms.products(unit) - unit[terms.lhs])
    system, x = _System(size, scaled), np.zeros(size)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(500):
            checkpoint()
            residual = system.residual(x)
            step = system.solve_linear(x, residual)
            if step is None or not np.isfinite(step).all():
                return logs(x) + unit if (np.abs(residual) <= _ROUNDING * x).all() else diverged
            x = x + step
            if (np.abs(step) <= 1e-15 * x).all():
                break
    return logs(x) + unit
