"""The inside and outside passes over only the anchored rules that pruning has kept.

A *step* is a binary rule of families, A -> B C, over the nodes a, m and b. It stands for all its
rules of substates:

    pre_unary[a, b, A_x] += sum over y, z of  w(A_x -> B_y C_z) inside[a, m, B_y] inside[m, b, C_z]

Unary closure is not pruned, but it skips the symbols whose value is zero. Time is linear in the
number of steps and live cells. These kernels are always compiled.
"""

from __future__ import annotations

from typing import NamedTuple

from pcfg_tui.engine.base.arrays import BLOCK, Floats, Ints
from pcfg_tui.engine.kernels.arrays import Kinds, SpanFactors
from pcfg_tui.engine.kernels.kernel import Kernel, inlined
from pcfg_tui.engine.kernels.semirings import Semiring
from pcfg_tui.engine.kernels.unary_closure import factors_at
from pcfg_tui.engine.kernels.vectors import (
    add,
    add_product,
    every,
    every_at,
    greatest,
    lane_sum,
    load,
    multiply,
    store,
)


class RuleRows(NamedTuple):
    """The binary rules of substates, by their rule of families.

    A *row* has the weights of eight consecutive left sides, for one pair of children. A *stack* has
    the rows of one rule of families with the same eight left sides.
    """

    stack_at: Ints  # (rules of families + 1)
    lhs: Ints  # (stacks): the first of the eight slots
    row_at: Ints  # (stacks + 1)
    left: Ints  # (rows), like the next: a slot
    right: Ints
    weight: Floats  # (rows * 8)


class KeptSteps(NamedTuple):
    """The live cells, each after all that lie within it, and the steps that build each."""

    cell: Ints  # (3, cells): a, b and the kind
    step_at: Ints  # (cells + 1)
    rule: Ints  # (steps), like the next: a rule of families
    middle: Ints  # the node between the two children


class Programs(NamedTuple):
    """The cells' unary closures. A *run* of their operations has one source, and leaves it alone.

    An operation from a slot to itself is a run of its own.
    """

    kinds: Kinds
    run_at: Ints  # (kinds + 1)
    op_at: Ints  # (runs + 1)
    spans: SpanFactors


@inlined
def apply_rule(
    semiring: Semiring, rows: RuleRows, rule: int, left: Floats, right: Floats, into: Floats
) -> None:
    """into[A] += w(A -> B C) * left[B] * right[C], over the substates of one rule of families."""
    for stack in range(rows.stack_at[rule], rows.stack_at[rule + 1]):
        total, other = load(into, rows.lhs[stack]), every(semiring.zero)
        for row in range(rows.row_at[stack], rows.row_at[stack + 1]):
            both = every_at(left, rows.left[row]), every_at(right, rows.right[row])
            children, weights = multiply(semiring, both[0], both[1]), load(rows.weight, row * BLOCK)
            total, other = other, add_product(semiring, total, children, weights)
        store(into, rows.lhs[stack], add(semiring, total, other))


@inlined
def _weight(programs: Programs, at: int, op: int) -> float:
    """Return the weight of an operation of unary closure, in the cell whose factors are at `at`."""
    kinds = programs.kinds
    return float(
        kinds.op_weight[op] * (programs.spans.values[at + kinds.op_column[op]] if at else 1.0)
    )


@Kernel
def inside_steps(
    semiring: Semiring,
    rows: RuleRows,
    steps: KeptSteps,
    programs: Programs,
    pre_unary: Floats,
    inside: Floats,
    x: Floats,
) -> None:
    """Fill the live cells in `REAL`. Values are [a, b, slot], with eight spare slots.

    `pre_unary` comes with the inputs of the words. `x` is what unary closure runs on.
    """
    kinds, slots = programs.kinds, inside.shape[2] - BLOCK
    for cell in range(steps.cell.shape[1]):
        a, b, kind = steps.cell[0, cell], steps.cell[1, cell], steps.cell[2, cell]
        own = pre_unary[a, b]
        for step in range(steps.step_at[cell], steps.step_at[cell + 1]):
            m = steps.middle[step]
            apply_rule(semiring, rows, steps.rule[step], inside[a, m], inside[m, b], own)
        for slot in range(kinds.size[kind]):
            x[slot] = own[slot] if slot < slots else 0.0
        at = factors_at(kinds, programs.spans, kind, a, b)
        for run in range(programs.run_at[kind], programs.run_at[kind + 1]):
            value = x[kinds.op_source[programs.op_at[run]]]
            if value != 0.0:
                for op in range(programs.op_at[run], programs.op_at[run + 1]):
                    x[kinds.op_target[op]] += _weight(programs, at, op) * value
        for slot in range(slots):
            inside[a, b, slot] = x[kinds.inside_at[kind] + slot]


@Kernel
def outside_steps(
    semiring: Semiring,
    rows: RuleRows,
    steps: KeptSteps,
    programs: Programs,
    inside: Floats,
    adjoints: tuple[Floats, Floats],
    x: Floats,
) -> None:
    """Run `inside_steps` backwards. `adjoints` are those of `pre_unary` and of `inside`."""
    kinds, slots, (below, above) = programs.kinds, inside.shape[2] - BLOCK, adjoints
    for cell in range(steps.cell.shape[1] - 1, -1, -1):
        a, b, kind = steps.cell[0, cell], steps.cell[1, cell], steps.cell[2, cell]
        for slot in range(kinds.inside_at[kind]):
            x[slot] = 0.0
        for slot in range(slots):
            x[kinds.inside_at[kind] + slot] = above[a, b, slot]
        at, own = factors_at(kinds, programs.spans, kind, a, b), below[a, b]
        for run in range(programs.run_at[kind + 1] - 1, programs.run_at[kind] - 1, -1):
            source, total = kinds.op_source[programs.op_at[run]], 0.0
            if kinds.inside_at[kind] or inside[a, b, source] != 0.0:
                for op in range(programs.op_at[run], programs.op_at[run + 1]):
                    total += _weight(programs, at, op) * x[kinds.op_target[op]]
                x[source] += total
        for slot in range(slots):
            own[slot] = x[slot]
        for step in range(steps.step_at[cell], steps.step_at[cell + 1]):
            m, rule = steps.middle[step], steps.rule[step]
            left, right, to_left, to_right = inside[a, m], inside[m, b], above[a, m], above[m, b]
            for stack in range(rows.stack_at[rule], rows.stack_at[rule + 1]):
                parents = load(own, rows.lhs[stack])
                if greatest(parents) == 0.0:
                    continue
                for row in range(rows.row_at[stack], rows.row_at[stack + 1]):
                    share = lane_sum(multiply(semiring, parents, load(rows.weight, row * BLOCK)))
                    y, z = rows.left[row], rows.right[row]
                    to_left[y] += share * right[z]
                    to_right[z] += share * left[y]
