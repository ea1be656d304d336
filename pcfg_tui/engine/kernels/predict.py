"""What a filled chart predicts at each node, one row at a time, from the first row to the last.

    predicted[a]     = the left corners of what earlier rows predict at a
    rest[t]          = the weight of finishing, from state t, some rule whose left side is predicted
    predicted[m, B] += live[a, m, s] * w * rest[t]          for each edge (s, B, t)

In `REAL`, predicted[m] is scaled like cell (0, m). Time O(M^2 edges + M rules).
"""

from __future__ import annotations

from typing import NamedTuple

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.kernels.frames import Tape, Weights, by_address
from pcfg_tui.engine.kernels.kernel import Kernel, inlined
from pcfg_tui.engine.kernels.rings import Ring, is_scaled, plus, times
from pcfg_tui.engine.kernels.scaling import hold


class Sums(NamedTuple):
    """Steps `x[target] += weight * x[source]`, in order."""

    target: Ints
    source: Ints
    weight: Floats


class Forecast(NamedTuple):
    weights: Weights
    corners: Sums  # among slots
    finish: Sums  # among states
    top: Floats  # [a, slot, b]
    marks: Ints
    tape: Tape
    predicted: Floats  # (M, S)
    rest: Floats  # (T)
    extremes: Floats
    floor: float


@Kernel
def predict_rows(ring: Ring, whole: Forecast, first_row: int, last_row: int) -> None:
    """For the rows on this tape. All earlier rows must be finished."""
    frame = by_address(whole)
    weights, rest, (nodes, slots) = frame.weights, frame.rest, frame.predicted.shape
    for a in range(first_row, last_row + 1):
        predicted = frame.predicted[a]
        _run(ring, frame, frame.corners, predicted)
        for state in range(len(rest)):
            total = ring.zero
            for step in range(weights.done_at[state], weights.done_at[state + 1]):
                lhs = predicted[weights.done_target[step]]
                total = plus(ring, total, times(ring, weights.done_weight[step], lhs))
            rest[state] = total
        _run(ring, frame, frame.finish, rest)
        for m in range(a + 1, nodes):
            for entry in range(frame.marks[a, m, 0], frame.marks[a, m, 1]):
                _expect(ring, frame, m, frame.tape.state[entry], frame.tape.value[entry])
            for slot in range(slots):
                top = frame.top[a, slot, m]
                if top != ring.zero:
                    for step in range(weights.first_at[slot], weights.first_at[slot + 1]):
                        live = times(ring, weights.first_weight[0, step], top)
                        if is_scaled(ring) and live:
                            live = hold(live, frame.floor)
                        _expect(ring, frame, m, weights.first_target[step], live)


@inlined
def _expect(ring: Ring, frame: Forecast, m: int, state: int, value: float) -> None:
    weights, predicted = frame.weights, frame.predicted
    for step in range(weights.edge_at[state], weights.edge_at[state + 1]):
        onward = times(ring, weights.edge_weight[0, step], frame.rest[weights.edge_target[step]])
        slot = weights.edge_slot[step]
        predicted[m, slot] = plus(ring, predicted[m, slot], times(ring, value, onward))


@inlined
def _run(ring: Ring, frame: Forecast, sums: Sums, x: Floats) -> None:
    _watch(ring, frame, x)
    for op in range(len(sums.weight)):
        value = times(ring, sums.weight[op], x[sums.source[op]])
        x[sums.target[op]] = plus(ring, x[sums.target[op]], value)
    _watch(ring, frame, x)


@inlined
def _watch(ring: Ring, frame: Forecast, x: Floats) -> None:
    if is_scaled(ring):
        low, high = frame.extremes[0], frame.extremes[1]
        for at in range(len(x)):
            if x[at]:
                low, high = min(low, x[at]), max(high, x[at])
                x[at] = hold(x[at], frame.floor)
        frame.extremes[0], frame.extremes[1] = low, high
