"""The best derivation of a plain sentence, read from the tape of a chart of maxima."""

from __future__ import annotations

from typing import NamedTuple

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.kernels.frames import Cells, Frame, Tape, Weights, by_address
from pcfg_tui.engine.kernels.kernel import Kernel, inlined

_LOWEST = -1e308


class Trail(NamedTuple):
    incoming: Ints  # the edges by target, then source
    incoming_at: Ints  # (T + 1)
    edge_source: Ints
    mark: Ints  # (T + S), zeros
    vector: Floats  # (S)
    stack: Ints  # (2 M, 3)
    chains: Ints  # (2 M, 3), the result


@Kernel
def trace_best(whole: Frame, own: Trail, last_row: int, depth: int, count: int) -> tuple[int, int]:
    """List the tree's unary chains in reading order, as far as they begin in this tape's rows.

    `depth` cells (a, b, slot) wait on the stack and `count` chains are listed; both are returned.

    A chain is its top slot, its bottom slot, and its number of children (0 over a word).
    """
    frame, trail = by_address(whole), by_address(own)
    weights, cells, tape = frame.weights, frame.cells, frame.tape
    stack, chains = trail.stack, trail.chains
    while depth and stack[depth - 1, 0] <= last_row:
        depth -= 1
        a, b, goal, below = stack[depth, 0], stack[depth, 1], stack[depth, 2], depth
        bottom = _chain_bottom(weights, cells, trail, a, b, goal)
        state = _last_state(weights, cells, tape, a, b, bottom)
        while state >= 0:
            m, edge, is_first = _last_child(weights, cells, tape, trail, a, b, state)
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = m, b, weights.edge_slot[edge]
            depth, b, state = depth + 1, m, trail.edge_source[edge]
            if is_first:
                slot = _first_child(weights, cells, a, b, state)
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = a, b, slot
                depth, state = depth + 1, -1
        chains[count, 0], chains[count, 1], chains[count, 2] = goal, bottom, depth - below
        count += 1
    return depth, count


@inlined
def _top(cells: Cells, a: int, b: int, slot: int) -> float:
    nodes, slots = cells.reach.shape
    value: float = cells.top[(a * slots + slot) * (len(cells.top) // (nodes * slots)) + b]
    return value


@inlined
def _chain_bottom(weights: Weights, cells: Cells, trail: Trail, a: int, b: int, goal: int) -> int:
    """The slot at which the best chain up to `goal` begins."""
    vector, mark, origin = trail.vector, trail.mark, len(trail.incoming_at) - 1
    for slot in range(len(vector)):
        vector[slot], mark[origin + slot] = cells.bottom[a, b, slot], slot
    for op in range(len(weights.op_weight)):
        value = weights.op_weight[op] + vector[weights.op_source[op]]
        if value > vector[weights.op_target[op]]:
            vector[weights.op_target[op]] = value
            mark[origin + weights.op_target[op]] = mark[origin + weights.op_source[op]]
    return int(mark[origin + goal])


@inlined
def _last_state(weights: Weights, cells: Cells, tape: Tape, a: int, b: int, lhs: int) -> int:
    """The state from which the best rule for `lhs` ends, or -1 over a word."""
    best, found = _LOWEST, -1
    for entry in range(cells.marks[a, b, 0], cells.marks[a, b, 1]):
        state = tape.state[entry]
        for step in range(weights.done_at[state], weights.done_at[state + 1]):
            value = weights.done_weight[step] + tape.value[entry]
            if weights.done_target[step] == lhs and value > best:
                best, found = value, state
    return found


@inlined
def _last_child(
    weights: Weights, cells: Cells, tape: Tape, trail: Trail, a: int, b: int, state: int
) -> tuple[int, int, bool]:
    """Where the last child of `state` begins, its edge, and whether only one child precedes it."""
    mark, incoming, source = trail.mark, trail.incoming, trail.edge_source
    begin, end = trail.incoming_at[state], trail.incoming_at[state + 1]
    for place in range(end - 1, begin - 1, -1):
        mark[source[incoming[place]]] = place + 1
    best, middle, edge, is_first = _LOWEST, 0, 0, False
    for m in range(a + 1, b):
        for entry in range(cells.marks[a, m, 0], cells.marks[a, m, 2]):
            place = mark[tape.state[entry]] - 1
            while 0 <= place < end and source[incoming[place]] == tape.state[entry]:
                step = incoming[place]
                value = tape.value[entry] + weights.edge_weight[0, step]
                value += _top(cells, m, b, weights.edge_slot[step])
                if value > best:
                    best, middle, edge, is_first = value, m, step, entry >= cells.marks[a, m, 1]
                place += 1
    for place in range(begin, end):
        mark[source[incoming[place]]] = 0
    return middle, edge, is_first


@inlined
def _first_child(weights: Weights, cells: Cells, a: int, b: int, state: int) -> int:
    best, found = _LOWEST, 0
    for slot in range(cells.reach.shape[1]):
        for step in range(weights.first_at[slot], weights.first_at[slot + 1]):
            value = weights.first_weight[0, step] + _top(cells, a, b, slot)
            if weights.first_target[step] == state and value > best:
                best, found = value, slot
    return found
