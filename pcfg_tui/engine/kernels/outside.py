"""The outside recurrence: the inside recurrence differentiated, step by step in reverse.

With the root's adjoint set to 1 / total, a value times its adjoint is an expected count
(Eisner 2016). Time and memory are those of the inside pass.
"""

from __future__ import annotations

from pcfg_tui.engine.base.arrays import BLOCK
from pcfg_tui.engine.kernels.frames import (
    CLOSED,
    DONE_ROW,
    OPS_FROM,
    OPS_TO,
    SIZE,
    TOP_AT,
    Adjoints,
    Cells,
    Scratch,
    Shape,
    Tape,
    Weights,
)
from pcfg_tui.engine.kernels.kernel import Kernel
from pcfg_tui.engine.kernels.rings import Ring, plain, plus, times
from pcfg_tui.engine.kernels.vectors import dot, push


@Kernel
def unfill_rows(
    ring: Ring,
    weights: Weights,
    shape: Shape,
    cells: Cells,
    tape: Tape,
    scratch: Scratch,
    adjoints: Adjoints,
    first_row: int,
    last_row: int,
) -> None:
    """Carry the adjoints through the rows on this tape. All earlier rows must be finished."""
    nodes, slots = cells.reach.shape
    states = len(scratch.until)
    width = len(cells.top) // (nodes * slots)
    part, until, vector, onward = scratch.part, scratch.until, scratch.vector, scratch.factor
    top, zero, stride = cells.top, ring.zero, states * BLOCK
    counting = len(adjoints.done) > 0
    for state in range(states):
        until[state] = 0
    for a in range(first_row, last_row + 1):
        arc = shape.arc_at[a + 1] - 1
        for m in range(nodes - 1, a, -1):
            has_arc = arc >= shape.arc_at[a] and shape.arc_target[arc] == m
            arc -= has_arc
            begin, middle, end = cells.marks[a, m, 0], cells.marks[a, m, 1], cells.marks[a, m, 2]
            kind = shape.kind[a, m]
            if kind < 0 or (begin == end and not has_arc):
                continue

            # `onward` is each live state's adjoint; `part` holds those of the later cells.
            node_class, near = shape.node_class[m], (m + 1) // BLOCK
            for entry in range(begin, end):
                total, state, value = zero, tape.state[entry], tape.value[entry]
                if entry >= middle or not weights.kinds[kind, CLOSED]:
                    for step in range(weights.edge_at[state], weights.edge_at[state + 1]):
                        slot, target = weights.edge_slot[step], weights.edge_target[step]
                        reach = min(cells.reach[m, slot], until[target])
                        if reach == 0:
                            continue
                        blocks, weight = (
                            reach // BLOCK + 1 - near,
                            weights.edge_weight[node_class, step],
                        )
                        at = near * stride + target * BLOCK
                        start = (m * slots + slot) * width + near * BLOCK
                        rest = times(ring, weight, dot(ring, part, at, stride, top, start, blocks))
                        total = plus(ring, total, rest)
                        adjoints.edge_counts[node_class, step] += plain(
                            ring, times(ring, value, rest)
                        )
                        factor = times(ring, value, weight)
                        for block in range(blocks):
                            into = start + block * BLOCK
                            push(ring, adjoints.top, into, factor, part, at + block * stride)
                onward[entry - begin] = total

            for slot in range(weights.kinds[kind, SIZE]):
                vector[slot] = zero
            entry, node_class = middle, shape.node_class[a]
            for slot in range(slots):
                at = (a * slots + slot) * width + m
                if top[at] == zero:
                    adjoints.top[at] = zero
                    continue
                for step in range(weights.first_at[slot], weights.first_at[slot + 1]):
                    # A rescaled value can underflow after its first steps went on the tape.
                    while tape.state[entry] != weights.first_target[step]:
                        entry += 1
                    rest = times(
                        ring, weights.first_weight[node_class, step], onward[entry - begin]
                    )
                    adjoints.top[at] = plus(ring, adjoints.top[at], rest)
                    adjoints.first_counts[node_class, step] += plain(
                        ring, times(ring, top[at], rest)
                    )
                    entry += 1
                vector[weights.kinds[kind, TOP_AT] + slot] = adjoints.top[at]
            for step in range(weights.kinds[kind, OPS_FROM], weights.kinds[kind, OPS_TO]):
                op = weights.kinds[kind, OPS_TO] - 1 - (step - weights.kinds[kind, OPS_FROM])
                value = times(ring, weights.op_weight[op], vector[weights.op_target[op]])
                vector[weights.op_source[op]] = plus(ring, vector[weights.op_source[op]], value)
            if has_arc:
                for slot in range(slots):
                    adjoints.arc[arc + 1, slot] = vector[slot]

            row_at = weights.kinds[kind, DONE_ROW] * len(weights.done_target)
            column = m // BLOCK * stride + m % BLOCK
            for entry in range(begin, middle):
                total, state, value = onward[entry - begin], tape.state[entry], tape.value[entry]
                first, loose = weights.done_at[state], weights.done_loose[state]
                if loose > first:
                    lhs, blocks = weights.done_target[first], (loose - first) // BLOCK
                    rest = dot(
                        ring, vector, lhs, BLOCK, weights.done_weight, row_at + first, blocks
                    )
                    total = plus(ring, total, rest)
                    for step in range(first, loose if counting else first, BLOCK):
                        push(ring, adjoints.done, row_at + step, value, vector, lhs + step - first)
                for step in range(loose, weights.done_at[state + 1]):
                    at, rest = row_at + step, vector[weights.done_target[step]]
                    total = plus(ring, total, times(ring, weights.done_weight[at], rest))
                    if counting:
                        adjoints.done[at] = plus(ring, adjoints.done[at], times(ring, value, rest))
                part[column + state * BLOCK] = total
                until[state] = max(until[state], m if total != zero else 0)

        for m in range(a + 1, nodes):
            column = m // BLOCK * stride + m % BLOCK
            for entry in range(cells.marks[a, m, 0], cells.marks[a, m, 1]):
                part[column + tape.state[entry] * BLOCK] = zero
                until[tape.state[entry]] = 0
