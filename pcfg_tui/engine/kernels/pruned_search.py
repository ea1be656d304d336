"""Viterbi search among substates over the steps of a pruned chart, with a gain for each node.

A tree scores its log weight plus `gain[cell, family]` for each of its nodes. Gains may be positive,
so a unary chain never repeats a family, and chains are found by relaxation (Bellman-Ford).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcfg_tui.engine.base.arrays import BLOCK, Floats, Ints
from pcfg_tui.engine.kernels.anchored import Members
from pcfg_tui.engine.kernels.backtrace import UNARY
from pcfg_tui.engine.kernels.kernel import Kernel, inlined
from pcfg_tui.engine.kernels.pruned import KeptSteps, RuleRows, apply_rule
from pcfg_tui.engine.kernels.semirings import Semiring

_ROUNDS = 8


class SearchRules(NamedTuple):
    family: Ints  # (S): by slot
    binary: Ints  # (3, rules of families): the left side and the children
    rows: RuleRows
    unary: Members


class SearchCells(NamedTuple):
    """The arrays of one search. The live cells are numbered as in `KeptSteps`."""

    number: Ints  # (M, M)
    gain: Floats  # (cells, families): -inf where there may be no node
    best: Floats  # (cells, S + 8): it comes with the log inputs of the words
    below: Ints  # (cells, S): the slot under this one in its best unary chain; it comes as -1


@Kernel
def search_steps(
    semiring: Semiring,
    rules: SearchRules,
    steps: KeptSteps,
    cells: SearchCells,
    stack: Ints,
    nodes: Ints,
) -> int:
    """List the best tree's nodes in preorder, and return their number, which is 0 if it has none.

    `stack` is (M, 2), and its first row has the root's cell and slot. A row of `nodes` gets a slot,
    its number of children or `UNARY`, and its cell.
    """
    for cell in range(steps.cell.shape[1]):
        own = cells.best[cell]
        for step in range(steps.step_at[cell], steps.step_at[cell + 1]):
            left, right = _children(rules, steps, cells, cell, step)
            if left >= 0:
                rule = steps.rule[step]
                apply_rule(semiring, rules.rows, rule, cells.best[left], cells.best[right], own)
        for slot in range(len(rules.family)):
            own[slot] += cells.gain[cell, rules.family[slot]]
        for _ in range(_ROUNDS):
            if not _relax_unary(rules, cells, cell):
                break
    depth, count = int(cells.best[stack[0, 0], stack[0, 1]] > -math.inf), 0
    while depth:
        depth -= 1
        cell, slot = stack[depth, 0], stack[depth, 1]
        while cells.below[cell, slot] >= 0:
            nodes[count, 0], nodes[count, 1], nodes[count, 2] = slot, UNARY, cell
            count, slot = count + 1, cells.below[cell, slot]
        children = _push_best_children(rules, steps, cells, cell, slot, stack[depth:])
        nodes[count, 0], nodes[count, 1], nodes[count, 2] = slot, children, cell
        count, depth = count + 1, depth + children
    return count


@inlined
def _children(
    rules: SearchRules, steps: KeptSteps, cells: SearchCells, cell: int, step: int
) -> tuple[int, int]:
    """Return the cells of a step's children, or -1 for the first if a node of it is ruled out."""
    a, m, b, rule = steps.cell[0, cell], steps.middle[step], steps.cell[1, cell], steps.rule[step]
    left, right = cells.number[a, m], cells.number[m, b]
    gain = cells.gain[left, rules.binary[1, rule]] + cells.gain[right, rules.binary[2, rule]]
    return (left if gain + cells.gain[cell, rules.binary[0, rule]] > -math.inf else -1), right


@inlined
def _relax_unary(rules: SearchRules, cells: SearchCells, cell: int) -> bool:
    """Try each unary rule once in a cell, and return whether a value rose."""
    unary, own, below, changed = rules.unary, cells.best[cell], cells.below[cell], False
    for group in range(len(unary.at) - 1):
        family = unary.family[0, group]
        gain = cells.gain[cell, family]
        if gain + cells.gain[cell, unary.family[1, group]] == -math.inf:
            continue
        for rule in range(unary.at[group], unary.at[group + 1]):
            parent, child = unary.slot[0, rule], unary.slot[1, rule]
            value, slot = own[child] + unary.weight[0, rule] + gain, int(child)
            if value > own[parent]:
                while slot >= 0 and rules.family[slot] != family:
                    slot = below[slot]
                if slot < 0:
                    own[parent], below[parent], changed = value, child, True
    return changed


@inlined
def _push_best_children(
    rules: SearchRules, steps: KeptSteps, cells: SearchCells, cell: int, slot: int, into: Ints
) -> int:
    """Write the cells and slots of a node's children, the right one first. Return their number."""
    rows, most = rules.rows, -math.inf
    for step in range(steps.step_at[cell], steps.step_at[cell + 1]):
        rule, (left, right) = steps.rule[step], _children(rules, steps, cells, cell, step)
        if left < 0 or rules.binary[0, rule] != rules.family[slot]:
            continue
        for stack in range(rows.stack_at[rule], rows.stack_at[rule + 1]):
            lane, first = slot - rows.lhs[stack], rows.row_at[stack]
            for row in range(first, rows.row_at[stack + 1] if 0 <= lane < BLOCK else first):
                y, z = rows.left[row], rows.right[row]
                value = cells.best[left, y] + cells.best[right, z] + rows.weight[row * BLOCK + lane]
                if value > most:
                    most, into[0, 0], into[0, 1], into[1, 0], into[1, 1] = value, right, z, left, y
    return 2 * (most > -math.inf)
