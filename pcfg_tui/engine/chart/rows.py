"""The partly built rules of a chart's rows, indexed by state. Values are scaled logs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats, Ints, offsets, runs
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.kernels.rings import to_logs

BUILT = -1
"""In `Row.first_step`: the entry has two or more children."""


class Row(NamedTuple):
    """Entries ordered by state; those of state s are `at[s]:at[s + 1]`."""

    state: Ints
    end: Ints
    value: Floats
    first_step: Ints
    goes_on: Bools
    at: Ints


def first_entries(chart: Chart, a: int) -> tuple[Ints, Ints]:
    """The rules of row `a` that have one child so far: where it ends, and the first step."""
    slots, ends = np.nonzero(chart.top[a] != chart.ring.zero)
    owner, steps = runs(chart.input.weighted.machine.first.at, slots)
    return ends[owner], steps


def read_row(chart: Chart, a: int) -> Row:
    weighted, shape = chart.input.weighted, chart.input.shape
    first, tape = weighted.machine.first, chart.tape(a)
    bounds = chart.cells.marks[a, :, :2].reshape(-1).astype(np.int64)
    built_end, entry = runs(bounds, 2 * np.arange(chart.nodes))
    first_end, step = first_entries(chart, a)
    first_value = to_logs(chart.ring, chart.top[a, first.source[step], first_end])
    first_value = first_value + weighted.first_weight[shape.node_class[a], step]
    state = np.concatenate([tape.state[entry], first.target[step]])
    value = np.concatenate([to_logs(chart.ring, tape.value[entry]), first_value])
    goes_on = np.concatenate([~weighted.closed[shape.kind[a, built_end]], np.ones(len(step), bool)])
    order = np.argsort(state, kind="stable")
    order = order[value[order] > NEVER]
    return Row(
        state[order],
        np.concatenate([built_end, first_end])[order],
        value[order],
        np.concatenate([np.full(len(entry), BUILT), step])[order],
        goes_on[order],
        offsets(state[order], weighted.machine.states),
    )
