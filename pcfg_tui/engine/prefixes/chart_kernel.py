"""Earley's algorithm with inside and forward weights (Stolcke 1995), one column at a time.

For each token m, and each j from m - 1 down to 0:

    cell(j, m)     = the unary closure of the token (j = m - 1), or of the finished items[j, m]
    item[j, m, t] += w * cell(j, m)[B]                    for each first step (B, t) of weight w
    item[a, m, t] += item[a, j, s] * w * cell(j, m)[B]    for each edge (s, B, t) and each a < j

Then column m predicts, by the recurrences of `prediction_kernel.py`. No cell is kept: later columns
need only the items that can go on. Each token's weights are divided by its probability given the
tokens before, so the values stay near 1. A token costs O(m^2 edges + m rules) at worst.

Items and cells have one part, or the two of the expectation semiring. Predictions and rests have
the layers of `chart_tables.py`. What depends on the start a is stored in blocks of eight. M counts
columns, P parts, S slots, T states, X predictions and R rests.
"""

from __future__ import annotations

from typing import NamedTuple

from pcfg_tui.engine.base.arrays import BLOCK, Floats, Ints
from pcfg_tui.engine.kernels.arrays import HUGE, by_address
from pcfg_tui.engine.kernels.kernel import Kernel, inlined
from pcfg_tui.engine.kernels.semirings import Semiring, accumulate, is_scaled, plus, times
from pcfg_tui.engine.kernels.vectors import dot, every, greatest, load, push, store
from pcfg_tui.engine.prefixes.prediction_kernel import Sums

UNDERFLOW, OVERFLOW = range(2)
"""Indices of `Columns.flags`."""
_NO_BLOCK = 2**31


class Fans(NamedTuple):
    """Steps by source. Those of source s are `at[s]:at[s + 1]`."""

    at: Ints
    factor: Ints  # (steps): the index of the step's second factor, if it has one
    target: Ints  # (steps)
    weight: Floats  # (steps * P), or (steps * P * 8) if a step adds to eight consecutive targets


class ChartTables(NamedTuple):
    first: Fans  # slot to state
    edge: Fans  # state to state; the factor is a slot of the cell
    done: Fans  # state to eight slots
    chains: Sums  # the unary closure, over a whole cell
    carry: Fans  # P * state + part, to a prediction; the factor is a rest at the item's start
    corners: Sums  # the left-corner closure, among predictions
    ending: Fans  # prediction to eight rests. This and `carry` have weights of one part
    finish: Sums  # the closure over edges whose child covers some words, among rests
    slots: int
    parts: int


class Columns(NamedTuple):
    inputs: Floats  # (M, P * S): each slot's weight for the token after a column
    totals: Floats  # (M): the weight of the token before a column, given the tokens before it
    whole: Floats  # (M, P * S): cell(0, m)
    predicted: Floats  # (M, X): the first layer is `predicted` of `prediction_kernel.py`
    rests: Floats  # (M * R), read as [block of a, rest, a in block]
    marks: Ints  # (M + 1, 2): where each column begins in `entries` and in `values`
    entries: Ints  # (entries, 3): a state that has edges, its first block of a, and their number
    values: Floats  # the entries' items in turn, each as [part, block, a in block]
    pending: Floats  # this column's items as [block of a, state, part, a in block]; else zero
    blocks: Ints  # (T, 2): each state's first block in `pending`, and that after its last
    is_live: Ints  # (M / 8): whether `pending` has any item in the block
    cell: Floats  # (P * S + 8): scratch space
    rest: Floats  # (R): scratch space
    flags: Ints  # (2): whether any value has been below `least`, or above `HUGE`
    least: float  # in `REAL`, a value that is below this but not 0 is replaced by `floor`
    floor: float  # 0 for a lower bound on all sums, or `least` for an upper bound


@Kernel
def fill_columns(
    semiring: Semiring, grammar: ChartTables, columns: Columns, first: int, last: int
) -> None:
    """Fill the columns from `first` to `last`. Column 0 must have its first predictions."""
    tables, chart = by_address(grammar), by_address(columns)
    for m in range(first, last + 1):
        for state in range(len(chart.blocks)):
            chart.blocks[state, 0], chart.blocks[state, 1] = _NO_BLOCK, 0
        if m:
            _clear(semiring, chart.whole[m])
            _clear(semiring, chart.predicted[m])
            _scan(semiring, tables, chart, m)
        for j in range(m - 1, -1, -1):
            if j == m - 1 or (chart.is_live[j // BLOCK] and _complete(semiring, tables, chart, j)):
                _close(semiring, tables, chart, j, m)
                _extend(semiring, tables, chart, j)
            if j % BLOCK == 0:
                chart.is_live[j // BLOCK] = 0
        _store(semiring, tables, chart, m)
        _predict(semiring, tables, chart, m)


@inlined
def _clear(semiring: Semiring, x: Floats) -> None:
    for at in range(len(x)):
        x[at] = semiring.zero


@inlined
def _held(semiring: Semiring, chart: Columns, value: float) -> float:
    """Bring a value into the range in which no product underflows or overflows, and flag that."""
    if is_scaled(semiring) and value != 0.0 and not chart.least <= value <= HUGE:
        chart.flags[UNDERFLOW if value < chart.least else OVERFLOW] = 1
        return chart.floor
    return value


@inlined
def _run(semiring: Semiring, chart: Columns, sums: Sums, x: Floats) -> None:
    """Run a closure. An upper bound must lose nothing along a chain of small weights."""
    for op in range(len(sums.weight) * (chart.floor == 0.0)):
        accumulate(semiring, x, sums.target[op], sums.weight[op], x[sums.source[op]])
    for op in range(len(sums.weight) * (chart.floor != 0.0)):
        x[sums.target[op]] += sums.weight[op] * _held(semiring, chart, x[sums.source[op]])
    for at in range(len(x)):
        x[at] = _held(semiring, chart, x[at])


@inlined
def _scan(semiring: Semiring, tables: ChartTables, chart: Columns, m: int) -> None:
    """Put token m into the cell, divided by its total weight."""
    inputs, total = chart.inputs[m - 1], semiring.zero
    for slot in range(tables.slots):
        total = plus(semiring, total, times(semiring, chart.predicted[m - 1, slot], inputs[slot]))
    chart.totals[m] = inverse = total
    if total != semiring.zero:
        inverse = 1 / total if is_scaled(semiring) else -total
    for slot in range(len(inputs)):
        chart.cell[slot] = times(semiring, inputs[slot], inverse)


@inlined
def _complete(semiring: Semiring, tables: ChartTables, chart: Columns, j: int) -> bool:
    """Put the rules that are finished from j into the cell. Return whether there is any item."""
    done, cell, block, width = tables.done, chart.cell, j // BLOCK, tables.parts * BLOCK
    lane, is_filled = block * len(chart.blocks) * width + j % BLOCK, False
    _clear(semiring, cell)
    for state in range(len(chart.blocks)):
        if done.at[state] == done.at[state + 1] or chart.blocks[state, 0] > block:
            continue
        p = _held(semiring, chart, chart.pending[lane + state * width])
        if p != semiring.zero:
            r, is_filled = chart.pending[lane + (state + 1) * width - BLOCK], True
            for step in range(done.at[state], done.at[state + 1]):
                target, at = done.target[step], step * width
                push(semiring, cell, target, p, done.weight, at)
                if width > BLOCK:
                    push(semiring, cell, target + tables.slots, r, done.weight, at)
                    push(semiring, cell, target + tables.slots, p, done.weight, at + BLOCK)
    return is_filled


@inlined
def _close(semiring: Semiring, tables: ChartTables, chart: Columns, j: int, m: int) -> None:
    """Close the cell, drop the slots that are not predicted at j, and begin the others' items."""
    cell, first, parts, block = chart.cell, tables.first, tables.parts, j // BLOCK
    _run(semiring, chart, tables.chains, cell)
    for slot in range(tables.slots):
        if chart.predicted[j, slot] == semiring.zero:
            cell[slot] = semiring.zero
        p, r = cell[slot], cell[slot + (parts - 1) * tables.slots]
        for step in range(first.at[slot], first.at[slot + 1] * (p != semiring.zero)):
            state, weight = first.target[step], first.weight[step * parts]
            at = (block * len(chart.blocks) + state) * parts * BLOCK + j % BLOCK
            accumulate(semiring, chart.pending, at, p, weight)
            if parts > 1:
                accumulate(semiring, chart.pending, at + BLOCK, r, weight)
                accumulate(semiring, chart.pending, at + BLOCK, p, first.weight[step * parts + 1])
            _reach(chart, state, block, block + 1)
    for slot in range(chart.whole.shape[1] * (j == 0)):
        chart.whole[m, slot] = cell[slot]


@inlined
def _reach(chart: Columns, state: int, begin: int, end: int) -> None:
    chart.blocks[state, 0] = min(chart.blocks[state, 0], begin)
    chart.blocks[state, 1] = max(chart.blocks[state, 1], end)


@inlined
def _extend(semiring: Semiring, tables: ChartTables, chart: Columns, j: int) -> None:
    """Extend the items of column j over the cell."""
    cell, edge, parts, pending = chart.cell, tables.edge, tables.parts, chart.pending
    values, start, stride = chart.values, chart.marks[j, 1], len(chart.blocks) * parts * BLOCK
    for entry in range(chart.marks[j, 0], chart.marks[j + 1, 0]):
        state, begin, count = (
            chart.entries[entry, 0],
            chart.entries[entry, 1],
            chart.entries[entry, 2],
        )
        is_used = False
        for step in range(edge.at[state], edge.at[state + 1]):
            slot, target, weight = edge.factor[step], edge.target[step], edge.weight[step * parts]
            if cell[slot] == semiring.zero:
                continue
            p, r, is_used = times(semiring, weight, cell[slot]), semiring.zero, True
            if parts > 1:
                r = times(semiring, edge.weight[step * parts + 1], cell[slot])
                r = plus(semiring, r, times(semiring, weight, cell[slot + tables.slots]))
            _reach(chart, target, begin, begin + count)
            for n in range(count):
                at, own = (begin + n) * stride + target * parts * BLOCK, start + n * BLOCK
                push(semiring, pending, at, p, values, own)
                if parts > 1:
                    push(semiring, pending, at + BLOCK, r, values, own)
                    push(semiring, pending, at + BLOCK, p, values, own + count * BLOCK)
        for block in range(begin, begin + count * is_used):
            chart.is_live[block] = 1
        start += count * parts * BLOCK


@inlined
def _store(semiring: Semiring, tables: ChartTables, chart: Columns, m: int) -> None:
    """Move the pending items that can go on to column m, and clear the others."""
    pending, width = chart.pending, tables.parts * BLOCK
    entry, used, stride = chart.marks[m, 0], chart.marks[m, 1], len(chart.blocks) * width
    for state in range(len(chart.blocks)):
        begin, end, at = chart.blocks[state, 0], chart.blocks[state, 1], state * width
        if tables.edge.at[state] != tables.edge.at[state + 1]:
            while begin < end and greatest(load(pending, begin * stride + at)) == semiring.zero:
                begin += 1
            while begin < end and greatest(load(pending, (end - 1) * stride + at)) == semiring.zero:
                end -= 1
            for part in range(0, width, BLOCK):
                for block in range(begin, end):
                    for lane in range(BLOCK):
                        value = pending[block * stride + at + part + lane]
                        chart.values[used + lane] = _held(semiring, chart, value)
                    used += BLOCK
            chart.entries[entry, 0], chart.entries[entry, 1] = state, begin
            chart.entries[entry, 2] = end - begin
            entry += begin < end
        for block in range(chart.blocks[state, 0], chart.blocks[state, 1]):
            for part in range(0, width, BLOCK):
                store(pending, block * stride + at + part, every(semiring.zero))
    chart.marks[m + 1, 0], chart.marks[m + 1, 1] = entry, used


@inlined
def _predict(semiring: Semiring, tables: ChartTables, chart: Columns, m: int) -> None:
    """Find column m's predictions and rests."""
    predicted, rest, carry, ending = chart.predicted[m], chart.rest, tables.carry, tables.ending
    start, stride = chart.marks[m, 1], len(rest) * BLOCK
    for entry in range(chart.marks[m, 0], chart.marks[m + 1, 0]):
        state, begin, count = (
            chart.entries[entry, 0],
            chart.entries[entry, 1],
            chart.entries[entry, 2],
        )
        for source in range(state * tables.parts, (state + 1) * tables.parts):
            for step in range(carry.at[source], carry.at[source + 1]):
                at = begin * stride + carry.factor[step] * BLOCK
                total = dot(semiring, chart.rests, at, stride, chart.values, start, count)
                accumulate(semiring, predicted, carry.target[step], carry.weight[step], total)
            start += count * BLOCK
    _run(semiring, chart, tables.corners, predicted)
    _clear(semiring, rest)
    for source in range(len(predicted)):
        value = predicted[source]
        for step in range(ending.at[source], ending.at[source + 1] * (value != semiring.zero)):
            push(semiring, rest, ending.target[step], value, ending.weight, step * BLOCK)
    _run(semiring, chart, tables.finish, rest)
    for at in range(len(rest)):
        chart.rests[m // BLOCK * stride + at * BLOCK + m % BLOCK] = rest[at]
