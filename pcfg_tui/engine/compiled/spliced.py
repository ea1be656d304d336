"""Unary chains with their helpers summed out, so that a step is one level of the user's tree."""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Bools, ints, never, offsets, runs
from pcfg_tui.engine.base.cache import lazy
from pcfg_tui.engine.compiled.elimination import Program, closure, join, on_cycles


class Spliced:
    """A `Chain`'s edges without the registers that `helper` marks. For sums, not for maxima.

    Each edge totals the paths that pass only helpers on their way: with U the steps among
    helpers, that is direct + out (I - U)^-1 in.
    """

    def __init__(self, enter: Program, unary: Program, leave: Program, helper: Bools) -> None:
        self._enter, self._unary, self._leave, self._helper = enter, unary, leave, helper
        below, above = helper[unary.source], helper[unary.target]
        self._among, self._onward = unary.select(below & above), unary.select(below & ~above)
        self.from_nodes = unary.select(~below)
        """With `through_helpers` after it, this does what `unary` does, in far fewer steps."""

    @lazy
    def through_helpers(self) -> Program:
        """Steps to run in place, which carry the helpers' values up to the next nodes."""
        return join([closure(len(self._helper), self._among), self._onward])

    @lazy
    def enter(self) -> Program:
        return self._direct(self._enter, _composed(self._wrapped(self._enter), self._onward))

    @lazy
    def unary(self) -> Program:
        return self._direct(
            self.from_nodes, _composed(self._wrapped(self.from_nodes), self._onward)
        )

    @lazy
    def leave(self) -> Program:
        out = self._helper[self._leave.source]
        wrapped = _composed(self._wrapped(self.from_nodes), self._leave.select(out))
        return join([self._leave.select(~out), wrapped])

    @lazy
    def bare(self) -> Program:
        """The edges from pre-unary to inside values through helpers alone."""
        out = self._leave.select(self._helper[self._leave.source])
        return _composed(self._wrapped(self._enter), out)

    @lazy
    def cyclic(self) -> bool:
        nodes = on_cycles(len(self._helper), self._unary.source, self._unary.target)
        return not self._helper[list(nodes)].all()

    @lazy
    def _totals(self) -> Program:
        return path_totals(self._among)

    def _wrapped(self, edges: Program) -> Program:
        """Return those of the edges that lead to helpers, and their paths on among helpers."""
        edges = edges.select(self._helper[edges.target])
        return join([edges, _composed(edges, self._totals)]) if len(edges.source) else edges

    def _direct(self, edges: Program, others: Program) -> Program:
        """Return the `edges` whose target is no helper, joined with `others`."""
        return join([edges.select(~self._helper[edges.target]), others])


def path_totals(edges: Program) -> Program:
    """Return an edge for each connected pair of nodes, with the total of its nonempty paths."""
    nodes, ends = np.unique([edges.target, edges.source], return_inverse=True)
    target, source = ends.reshape(2, -1)
    totals = never(len(nodes), len(nodes))
    np.logaddexp.at(totals, (target, source), edges.log_weight)
    for to, of, weight in zip(*closure(len(nodes), Program(target, source, edges[2])), strict=True):
        totals[to] = np.logaddexp(totals[to], weight + totals[of])
    found = target, source = np.nonzero(totals > NEVER)
    return Program(ints(nodes[target]), ints(nodes[source]), totals[found])


def _composed(first: Program, then: Program) -> Program:
    """Return the paths of an edge of `first` and an edge of `then`, with parallel ones summed."""
    if not len(first.source) or not len(then.source):
        return Program.of([])
    then = then.select(np.argsort(then.source, kind="stable"))
    owner, step = runs(offsets(then.source, int(first.target.max()) + 1), first.target)
    weights = first.log_weight[owner] + then.log_weight[step]
    return Program(then.target[step], first.source[owner], weights).merged()
