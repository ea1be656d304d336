"""The inside recurrence, one row of the chart at a time, from the last row to the first.

    part[a, b, t]   = sum over m and edges (s, B, t) of  w * live[a, m, s] * top[m, b, B]
    bottom[a, b, A] = the arc's input + sum over done steps (t, A) of  w * part[a, b, t]
    top[a, b]       = the cell's chain program on bottom[a, b]
    live[a, b, t]   = part[a, b, t] + sum over first steps (B, t) of  w * top[a, b, B]

A finished cell pushes its live states along the rest of its row, so dead states cost nothing and
only one row of `part` exists at a time. Time O(M^3 edges), memory O(M^2 S + M T).
"""

from __future__ import annotations

import math

from pcfg_tui.engine.base.arrays import BLOCK, Floats, Ints
from pcfg_tui.engine.kernels.frames import (
    CLOSED,
    DEAD,
    DONE_ROW,
    HUGE,
    OPS_FROM,
    OPS_TO,
    SIZE,
    TOP_AT,
    Cells,
    Scratch,
    Shape,
    Tape,
    Weights,
)
from pcfg_tui.engine.kernels.kernel import Kernel
from pcfg_tui.engine.kernels.rings import Ring, is_scaled, plus, times
from pcfg_tui.engine.kernels.vectors import push

_DRIFT = 1e15
_CEILING = 2 * HUGE
"""A chart that gets here is thrown away; infinity times zero would spoil the scratch for good."""


@Kernel
def fill_rows(
    ring: Ring,
    weights: Weights,
    shape: Shape,
    cells: Cells,
    tape: Tape,
    scratch: Scratch,
    row: int,
    floor: float,
    replay: bool,
) -> tuple[int, int]:
    """Fill rows from `row` down while the tape has room; return the next row and the tape's end.

    Values that are not zero are raised to `floor`. A `replay` keeps the potentials that it finds.
    """
    nodes, slots = cells.reach.shape
    states = len(scratch.until)
    width = len(cells.top) // (nodes * slots)
    part, until, active, vector = scratch.part, scratch.until, scratch.active, scratch.vector
    top, potential, zero = cells.top, cells.potential, ring.zero
    for state in range(states):
        until[state] = 0
    used, clock, a = 0, 0, row
    while a >= 0 and used + (nodes - a) * (states + len(weights.first_target)) < len(tape.state):
        arc, arcs_end = shape.arc_at[a], shape.arc_at[a + 1]
        if is_scaled(ring) and not replay:
            largest = -math.inf
            for other in range(arc, arcs_end):
                for slot in range(slots):
                    value = shape.arc_input[other, slot] + potential[shape.arc_target[other]]
                    largest = max(largest, value)
            potential[a] = largest if largest > -math.inf else 0.0
        row_begin, waiting, low, high, peak = used, 0, 1.0, 1.0, 1.0
        clock += nodes
        for m in range(a + 1, nodes):
            # Take column m out of `part`, and forget the states that reach no further.
            begin, kept = used, 0
            column = m // BLOCK * states * BLOCK + m % BLOCK
            for place in range(waiting):
                state = active[place]
                value = part[column + state * BLOCK]
                part[column + state * BLOCK] = zero
                tape.state[used], tape.value[used] = state, value
                used += value != zero
                active[kept] = state
                kept += until[state] > clock + m
            waiting = kept
            has_arc = arc < arcs_end and shape.arc_target[arc] == m
            arc += has_arc
            kind = shape.kind[a, m]
            if kind == DEAD or (used == begin and not has_arc):
                used = begin
                cells.marks[a, m, 0] = cells.marks[a, m, 1] = cells.marks[a, m, 2] = used
                continue

            for slot in range(weights.kinds[kind, SIZE]):
                vector[slot] = zero
            if has_arc:
                for slot in range(slots):
                    value = shape.arc_input[arc - 1, slot]
                    if is_scaled(ring):
                        if value == -math.inf:
                            continue
                        value = max(math.exp(value + potential[m] - potential[a]), floor)
                        low = min(low, value)
                    vector[slot] = value
            row_at = weights.kinds[kind, DONE_ROW] * len(weights.done_target)
            for entry in range(begin, used):
                state, value = tape.state[entry], tape.value[entry]
                if is_scaled(ring):
                    low, high = min(low, value), max(high, value)
                    value = tape.value[entry] = min(max(value, floor), _CEILING)
                for step in range(weights.done_at[state], weights.done_loose[state], BLOCK):
                    lhs = weights.done_target[step]
                    push(ring, vector, lhs, value, weights.done_weight, row_at + step)
                for step in range(weights.done_loose[state], weights.done_at[state + 1]):
                    lhs, weight = weights.done_target[step], weights.done_weight[row_at + step]
                    vector[lhs] = plus(ring, vector[lhs], times(ring, weight, value))
            for slot in range(slots):
                cells.bottom[a, m, slot] = vector[slot]
            for op in range(weights.kinds[kind, OPS_FROM], weights.kinds[kind, OPS_TO]):
                value = times(ring, weights.op_weight[op], vector[weights.op_source[op]])
                vector[weights.op_target[op]] = plus(ring, vector[weights.op_target[op]], value)

            middle, top_at, largest = used, weights.kinds[kind, TOP_AT], 0.0
            for slot in range(slots):
                value = vector[top_at + slot]
                if value == zero:
                    continue
                if is_scaled(ring):
                    low, largest = min(low, value), max(largest, value)
                    value = min(max(value, floor), _CEILING)
                top[(a * slots + slot) * width + m] = value
                cells.reach[a, slot] = max(cells.reach[a, slot], m)
                for step in range(weights.first_at[slot], weights.first_at[slot + 1]):
                    live = times(ring, weights.first_weight[shape.node_class[a], step], value)
                    if is_scaled(ring) and live != zero:
                        low, high = min(low, live), max(high, live)
                        live = min(max(live, floor), _CEILING)
                    tape.state[used], tape.value[used] = weights.first_target[step], live
                    used += 1
            if largest > 0.0:
                peak, high = min(largest, _CEILING), max(high, largest)
            cells.marks[a, m, 0], cells.marks[a, m, 1], cells.marks[a, m, 2] = begin, middle, used

            # Queue the edges whose symbol can begin at m, without a branch, then push them.
            queued, node_class = 0, shape.node_class[m]
            for entry in range(middle if weights.kinds[kind, CLOSED] else begin, used):
                state, value = tape.state[entry], tape.value[entry]
                for step in range(weights.edge_at[state], weights.edge_at[state + 1]):
                    scratch.queue[queued], scratch.factor[queued] = step, value
                    queued += cells.reach[m, weights.edge_slot[step]] != 0
            for place in range(queued):
                step = scratch.queue[place]
                slot, state = weights.edge_slot[step], weights.edge_target[step]
                value = times(ring, scratch.factor[place], weights.edge_weight[node_class, step])
                reach = cells.reach[m, slot]
                active[waiting] = state
                waiting += until[state] <= clock + m
                until[state] = max(until[state], clock + reach)
                start = (m * slots + slot) * width
                for block in range((m + 1) // BLOCK, reach // BLOCK + 1):
                    at = (block * states + state) * BLOCK
                    push(ring, part, at, value, top, start + block * BLOCK)

        # The whole row is proportional to its first word, so it can be rescaled as one.
        if is_scaled(ring) and not replay:
            if not 1 / _DRIFT < peak < _DRIFT:
                potential[a] += math.log(peak)
                low, high = min(low, low / peak), max(high, high / peak)
                for entry in range(row_begin, used):
                    tape.value[entry] /= peak
                for m in range(a + 1, nodes):
                    for slot in range(slots):
                        cells.bottom[a, m, slot] /= peak
                        at = (a * slots + slot) * width + m
                        if top[at] != zero:
                            top[at] = min(max(top[at] / peak, floor), _CEILING)
            cells.extremes[0] = min(cells.extremes[0], low)
            cells.extremes[1] = max(cells.extremes[1], high)
        a -= 1
    return a, used


@Kernel
def run_program(
    ring: Ring, target: Ints, source: Ints, weight: Floats, values: Floats, into: Floats
) -> None:
    """`into[target] += weight * values[source]`, step by step, for all columns at once."""
    for step in range(len(target)):
        to, of, factor = target[step], source[step], weight[step]
        for column in range(values.shape[1]):
            into[to, column] = plus(ring, into[to, column], times(ring, factor, values[of, column]))
