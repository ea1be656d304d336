"""The chart of a dense binary grammar that has only the anchored rules that pruning kept."""

from __future__ import annotations

import math
from typing import NoReturn

import numpy as np

from pcfg_tui.engine.base.arrays import BLOCK, Floats, Ints, ints, offsets, unsigned
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.chart.chart import Chart, Outside
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.chart.weighted import WeightedAutomaton
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.projection import coarse_grammar
from pcfg_tui.engine.kernels.anchored import Members
from pcfg_tui.engine.kernels.arrays import Adjoints, SpanFactors
from pcfg_tui.engine.kernels.pruned import (
    KeptSteps,
    Programs,
    RuleRows,
    inside_steps,
    outside_steps,
)
from pcfg_tui.engine.kernels.semirings import REAL, Semiring, from_logs, zeros


class StepChart(Chart):
    """Sums over the trees whose binary rules are all among `steps`. It counts no rules.

    `potential` scales its values, which are not checked for underflow.
    """

    def __init__(self, chart_input: ChartInput, steps: KeptSteps, potential: Floats) -> None:
        super().__init__(chart_input, REAL, 0.0)
        self.steps_kept, self.potential = steps, potential
        weighted, shape = chart_input.weighted, chart_input.shape
        programs = _programs(weighted)._replace(spans=chart_input.factors(REAL))
        self._arguments = REAL, rule_rows(weighted.model, REAL), steps, programs
        self._vector = np.empty(programs.kinds.size.max())
        pre_unary, self._inside, self.pre_unary, self.inside = self._new_cells()
        a, b = self.arc_source, shape.arc_target
        self.pre_unary[a, b] = np.exp(shape.arc_input - self.scale(a, b)[:, None])
        fill = inside_steps.to_run(REAL, math.inf)
        fill(*self._arguments, pre_unary, self._inside, self._vector)

    def _new_cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return zeros for pre-unary and inside values, as kernels and as `Chart` index them."""
        below, above = np.zeros((2, self.nodes, self.nodes, self.slots + BLOCK))
        return below, above, below[:, :, :-BLOCK], above[:, :, :-BLOCK].transpose(0, 2, 1)

    def _outside_pass(self, counting: bool) -> tuple[Outside, Adjoints]:
        assert not counting
        below, above, pre_unary, inside = self._new_cells()
        self._seed_roots(inside)
        run = outside_steps.to_run(REAL, math.inf)
        run(*self._arguments, self._inside, (below, above), self._vector)
        arcs, none = pre_unary[self.arc_source, self.input.shape.arc_target], np.empty(0)
        return Outside(inside, arcs, pre_unary), Adjoints(inside, arcs, none, none, none)

    def dotted_values(self, a: int, b: int, states: Ints) -> NoReturn:
        raise AssertionError("a pruned chart has no dotted items")


@cached
def family_rules(model: Model) -> tuple[Members, Ints]:
    """Return the coarse grammar's binary rules, and where those of each left child begin."""
    coarse = coarse_grammar(model)
    rules, slots = coarse.symbols.by_length[2]
    order = np.lexsort((slots[0], slots[2], slots[1]))
    slots, weights = np.ascontiguousarray(slots[:, order]), coarse.log_weights[rules[order]]
    members = Members(slots, np.arange(len(order) + 1), unsigned(slots), np.exp(weights)[None])
    return members, offsets(slots[1], coarse.symbols.slots)


@cached
def rule_rows(model: Model, semiring: Semiring) -> RuleRows:
    rows, place = _row_layout(model)
    weight = zeros(semiring, BLOCK * len(rows.left))
    rules = model.symbols.by_length[2][0]
    add = np.add if semiring is REAL else np.maximum
    add.at(weight, place, from_logs(semiring, model.log_weights[rules]))
    return rows._replace(weight=weight)


@cached
def _row_layout(model: Model) -> tuple[RuleRows, Ints]:
    """Return the rows without their weights, and each binary rule's place among those."""
    family, (lhs, left, right) = families_of(model).of_slot, model.symbols.by_length[2][1]
    first = np.unique(family, return_index=True)[1][family[lhs]]
    lane = (lhs - first) % BLOCK
    order, at = grouped(family[left], family[right], family[lhs], lhs - lane, left, right)
    place = np.empty_like(lane)
    place[order] = np.repeat(np.arange(len(at) - 1), np.diff(at)) * BLOCK + lane[order]
    one = order[at[:-1]]
    lhs, left, right, start = lhs[one], left[one], right[one], (lhs - lane)[one]
    _, row_at = grouped(family[left], family[right], family[lhs], start)
    _, stack_at = grouped(*(family[slots[row_at[:-1]]] for slots in (left, right, lhs)))
    stacks = unsigned(stack_at), unsigned(start[row_at[:-1]]), unsigned(row_at)
    return RuleRows(*stacks, unsigned(left), unsigned(right), np.empty(0)), place


@cached
def _programs(weighted: WeightedAutomaton) -> Programs:
    """Return the `Programs` of a chart with no weights on spans."""
    kinds = weighted.kinds(REAL, 0.0, 0)
    begins = np.diff(ints(kinds.op_source), prepend=-1, append=-1) != 0
    loops = np.flatnonzero(kinds.op_source == kinds.op_target)
    begins[kinds.op_at] = begins[loops] = begins[loops + 1] = True
    op_at = np.flatnonzero(begins)
    no_spans = SpanFactors(ints([[]]), np.ones(1))
    return Programs(kinds, np.searchsorted(op_at, kinds.op_at), unsigned(op_at), no_spans)
