"""The decompositions of a span, most probable first, without listing them all.

A rule of 16 symbols has more breakdowns than can be stored. So the search goes child by child,
and a row of children is bounded by the total of all its continuations, which is exact. Paths that
differ only in what the user cannot see (empty children, flags, contexts, alternatives) are one row.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from enum import Enum
from itertools import count
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.addresses.structure import NEGLIGIBLE
from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, log_gather, log_sums, never, runs
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.memo import Memo
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.chart.rows import read_row
from pcfg_tui.engine.evidence.events import Production
from pcfg_tui.engine.kernels.rings import to_logs
from pcfg_tui.engine.queries.levels import climb

_RADIX = max(limits.LEVEL.most, limits.LENGTH_BOUND.most) + 1


class Detail(Enum):
    """What tells children apart besides their name. What does not is given as 0 in `sizes`."""

    RULES = 0
    WIDTHS = 1
    LEVELS = 2


class _Moves(NamedTuple):
    """One more child, or the left side if `code` is negative: where it leads, at what weight."""

    code: Ints
    origin: Ints
    state: Ints
    node: Ints
    value: Floats
    total: Floats


class Origin:
    """The cells of one chart that begin at node `a` and cover the span.

    `seeds[b]` gives, by slot, the log of what the scaled bottom of cell (a, b) is multiplied by.
    """

    def __init__(self, layout: Layout, chart: Chart, a: int, seeds: dict[int, Floats]) -> None:
        self._layout, self._chart, self._a, self._seeds = layout, chart, a, seeds
        self._weighted, self._shape = chart.input.weighted, chart.input.shape
        self._size, self._children = max(seeds) + 1, Memo(64)
        machine, row = self._weighted.machine, read_row(chart, a)
        live = np.unique(row.state[row.end < self._size])
        self._place = np.full(machine.states, len(live))
        self._place[live] = np.arange(len(live))
        # By live state and node: the total of going on, and of either going on or ending.
        self._onward = never(len(live) + 1, self._size)
        self._rest = never(len(live) + 1, self._size)
        for m in range(self._size - 1, a, -1):
            checkpoint()
            states = np.unique(row.state[row.end == m])
            owner, steps, weights = (self._endings if m in seeds else self._edges)(states, m)
            if m not in seeds:
                onward = chart.log_top[m, machine.edge.slot[steps], m + 1 : self._size]
                onward = onward + self._rest[self._place[machine.edge.target[steps]], m + 1 :]
                weights = weights + log_sums(onward, axis=1)
            totals = log_gather(owner, weights, len(states))
            self._onward[self._place[states], m] = NEVER if m in seeds else totals
            if m in seeds or not self._weighted.closed[self._shape.kind[a, m]]:
                self._rest[self._place[states], m] = totals

    def _endings(self, states: Ints, b: int) -> tuple[Ints, Ints, Floats]:
        done = self._weighted.machine.done
        owner, steps = runs(done.at, states)
        weights = self._weighted.done_weights(self._shape.kind[self._a, b])[steps]
        return owner, steps, weights + self._seeds[b][done.target[steps]]

    def _edges(self, states: Ints, m: int) -> tuple[Ints, Ints, Floats]:
        edge = self._weighted.machine.edge
        owner, steps = runs(edge.at, states)
        useful = self._chart.cells.reach[m, edge.slot[steps]] > 0
        owner, steps = owner[useful], steps[useful]
        return owner, steps, self._weighted.edge_weight[self._shape.node_class[m], steps]

    def _by_level(self, m: int) -> Floats:
        """[k - 1, slot, b]: the top of the cells (m, b), by the level of its node."""
        chart, found = self._chart, list[Floats]()
        ends = np.arange(m + 1, self._size)
        for batch in chart.batches(np.full_like(ends, m), ends):
            least = to_logs(chart.ring, batch.inside) + np.log(NEGLIGIBLE / 1000)
            for k, values in enumerate(climb(batch, self._layout)):
                if k > 1 and batch.chain.cyclic and (to_logs(chart.ring, values) <= least).all():
                    break
                if k == len(found):
                    found.append(never(chart.slots, self._size))
                found[k][:, batch.b] = to_logs(
                    chart.ring, batch.apply(batch.chain.leave, values, chart.slots)
                )
        return np.array(found).reshape(-1, chart.slots, self._size)

    def moves(
        self, number: int, entries: tuple[Ints, Ints, Floats] | None, detail: Detail
    ) -> Iterator[_Moves]:
        """What can follow the (state, node, value) entries; None is the rule's beginning."""
        machine = self._weighted.machine
        if entries is None:
            weights = self._weighted.first_weight[self._shape.node_class[self._a]]
            first = machine.first
            yield self._read(
                number, self._a, first.source, first.target, weights, self._onward, detail
            )
            return
        for m in np.unique(entries[1]).tolist():
            states, values = entries[0][entries[1] == m], entries[2][entries[1] == m]
            if m in self._seeds:
                owner, steps, weights = self._endings(states, m)
                code = -1 - self._names(machine.done.target[steps])
                total = values[owner] + weights
                yield _Moves(code, code * 0 + number, code * 0, code * 0, total, total)
            else:
                owner, steps, weights = self._edges(states, m)
                slots, targets = machine.edge.slot[steps], machine.edge.target[steps]
                yield self._read(
                    number, m, slots, targets, values[owner] + weights, self._rest, detail
                )

    def _names(self, slots: Ints) -> Ints:
        symbols = self._layout.model.symbols
        return symbols.spelling[slots % symbols.slots]

    def _read(
        self,
        number: int,
        m: int,
        slots: Ints,
        targets: Ints,
        values: Floats,
        rest: Floats,
        detail: Detail,
    ) -> _Moves:
        if detail is Detail.LEVELS:
            children = self._children.get(m, lambda: self._by_level(m))
        else:
            children = self._chart.log_top[None, m, :, : self._size]
        value = children[:, slots] + values[:, None]
        total = value + rest[self._place[targets]]
        found = level, step, node = np.nonzero(total > NEVER)
        width = (self._layout.position[node] - self._layout.position[m]) * (
            detail is not Detail.RULES
        )
        code = (self._names(slots[step]) * _RADIX + width) * _RADIX
        code += (level + 1) * (detail is Detail.LEVELS)
        return _Moves(code, code * 0 + number, targets[step], node, value[found], total[found])


class _Fork:
    """A row of children, with what can come next, best first."""

    def __init__(self, codes: tuple[int, ...], moves: Sequence[_Moves]) -> None:
        self.codes = codes
        self.moves = _Moves(*(np.concatenate(column) for column in zip(*moves, strict=True)))
        distinct, group = np.unique(self.moves.code, return_inverse=True)
        totals = log_gather(group, self.moves.total, len(distinct))
        order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals > NEVER)]
        self.next_codes, self.totals = distinct[order], totals[order]

    def follow(self, code: int, origins: Sequence[Origin], detail: Detail) -> _Fork:
        moves, found = self.moves, list[_Moves]()
        chosen = np.flatnonzero(moves.code == code)
        for number in set(moves.origin[chosen].tolist()):
            mine = chosen[moves.origin[chosen] == number]
            states, nodes, values = moves.state[mine], moves.node[mine], moves.value[mine]
            if len(mine) > 1:
                size = int(nodes.max()) + 1
                keys, group = np.unique(states * size + nodes, return_inverse=True)
                states, nodes = ints(keys // size), ints(keys % size)
                values = log_gather(group, values, len(keys))
            found += origins[number].moves(number, (states, nodes, values), detail)
        return _Fork((*self.codes, code), found)


def decompositions(
    origins: Sequence[Origin], names: Sequence[str], detail: Detail
) -> Iterator[tuple[Production, float] | None]:
    """Each decomposition with its log weight, and None for each step that finds none."""
    if not origins:
        return
    agenda: list[tuple[float, int, _Fork, int]] = []
    ticket = count()

    def offer(fork: _Fork, rank: int) -> None:
        if rank < len(fork.totals):
            heapq.heappush(agenda, (-float(fork.totals[rank]), next(ticket), fork, rank))

    offer(_Fork((), [m for n, o in enumerate(origins) for m in o.moves(n, None, detail)]), 0)
    while agenda:
        checkpoint()
        cost, _, fork, rank = heapq.heappop(agenda)
        offer(fork, rank + 1)
        if (code := int(fork.next_codes[rank])) >= 0:
            offer(fork.follow(code, origins, detail), 0)
            yield None
            continue
        rhs = tuple(names[child // _RADIX**2] for child in fork.codes)
        sizes = tuple((child // _RADIX % _RADIX, child % _RADIX) for child in fork.codes)
        yield Production(names[-1 - code], rhs, None if detail is Detail.RULES else sizes), -cost
