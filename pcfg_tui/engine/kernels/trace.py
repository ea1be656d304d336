"""The best derivation of a plain sentence, read straight from a chart of maxima.

This is the short cut for a corpus. It takes one kind of cell and no empty rules;
`forest` and `kbest` serve everything else.
"""

from __future__ import annotations

from typing import NamedTuple

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.kernels.frames import Cells, Tape, Weights
from pcfg_tui.engine.kernels.kernel import Kernel


class Trail(NamedTuple):
    incoming: Ints  # the edges by target, then source
    incoming_at: Ints  # (T + 1)
    edge_source: Ints
    mark: Ints  # (T + S), zeros
    vector: Floats  # (S)
    stack: Ints  # (2 M, 3)
    chains: Ints  # (2 M, 3), the result


@Kernel
def trace_best(
    weights: Weights, cells: Cells, tape: Tape, trail: Trail, last_row: int, depth: int, count: int
) -> tuple[int, int]:
    """List the tree's unary chains in reading order, as far as they begin in this tape's rows.

    `depth` cells (a, b, slot) wait on the stack and `count` chains are listed; both are returned.

    A chain is its top slot, its bottom slot, and its number of children (0 over a word).
    """
    nodes, slots = cells.reach.shape
    width = len(cells.top) // (nodes * slots)
    mark, vector, stack, top = trail.mark, trail.vector, trail.stack, cells.top
    origin = len(trail.incoming_at) - 1
    lowest = -1e308
    while depth and stack[depth - 1, 0] <= last_row:
        depth -= 1
        a, b, goal = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        for slot in range(slots):
            vector[slot], mark[origin + slot] = cells.bottom[a, b, slot], slot
        for op in range(len(weights.op_weight)):
            value = weights.op_weight[op] + vector[weights.op_source[op]]
            if value > vector[weights.op_target[op]]:
                vector[weights.op_target[op]] = value
                mark[origin + weights.op_target[op]] = mark[origin + weights.op_source[op]]
        bottom, below = mark[origin + goal], depth

        best, state = lowest, -1
        for entry in range(cells.marks[a, b, 0], cells.marks[a, b, 1]):
            for step in range(
                weights.done_at[tape.state[entry]], weights.done_at[tape.state[entry] + 1]
            ):
                value = weights.done_weight[step] + tape.value[entry]
                if weights.done_target[step] == bottom and value > best:
                    best, state = value, tape.state[entry]
        while state >= 0:
            # Find the last child of `state` over (a, b), and go on with the state before it.
            begin, end = trail.incoming_at[state], trail.incoming_at[state + 1]
            for place in range(end - 1, begin - 1, -1):
                mark[trail.edge_source[trail.incoming[place]]] = place + 1
            best, middle, edge, is_first = lowest, 0, 0, False
            for m in range(a + 1, b):
                for entry in range(cells.marks[a, m, 0], cells.marks[a, m, 2]):
                    place = mark[tape.state[entry]] - 1
                    while (
                        0 <= place < end
                        and trail.edge_source[trail.incoming[place]] == tape.state[entry]
                    ):
                        step = trail.incoming[place]
                        value = tape.value[entry] + weights.edge_weight[0, step]
                        value += top[(m * slots + weights.edge_slot[step]) * width + b]
                        if value > best:
                            best, middle, edge, is_first = (
                                value,
                                m,
                                step,
                                entry >= cells.marks[a, m, 1],
                            )
                        place += 1
            for place in range(begin, end):
                mark[trail.edge_source[trail.incoming[place]]] = 0
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = middle, b, weights.edge_slot[edge]
            depth, b, state = depth + 1, middle, trail.edge_source[edge]
            if is_first:
                best = lowest
                for slot in range(slots):
                    for step in range(weights.first_at[slot], weights.first_at[slot + 1]):
                        value = weights.first_weight[0, step] + top[(a * slots + slot) * width + b]
                        if weights.first_target[step] == state and value > best:
                            best, stack[depth, 0], stack[depth, 1], stack[depth, 2] = (
                                value,
                                a,
                                b,
                                slot,
                            )
                depth, state = depth + 1, -1
        trail.chains[count, 0], trail.chains[count, 1], trail.chains[count, 2] = (
            goal,
            bottom,
            depth - below,
        )
        count += 1
    return depth, count
