"""Coarse-to-fine pruning (Charniak and others 2006; Petrov and Klein 2007).

The evidence is first parsed with the `coarse_grammar`, which has no substates. The anchored binary
rules whose posterior there is under `THRESHOLD` are masked, and so are the cells that are left with
none. The chart of substates then visits only the rest. Its answers are approximate.
"""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, logs, offsets
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.chart.by_rows import RowChart
from pcfg_tui.engine.chart.by_steps import StepChart, family_rules
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.chart.span_weights import SpanWeights
from pcfg_tui.engine.chart.weighted import weighted_automaton
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.projection import coarse_grammar, substate_shares
from pcfg_tui.engine.kernels.anchored import Spans, listed_pairs
from pcfg_tui.engine.kernels.arrays import DEAD, HUGE
from pcfg_tui.engine.kernels.pruned import KeptSteps
from pcfg_tui.engine.kernels.semirings import REAL

THRESHOLD = 1e-4
"""It was chosen on GUM dev, with three grammars."""


def can_prune(model: Model) -> bool:
    """Return whether the grammar is large and binary, and has substates that answers sum out."""
    return model.automaton.dense and model.symbols.labels.projected


def pruned_chart(fine: ChartInput) -> StepChart | None:
    """Return a pruned chart of sums, or None if the input cannot be pruned or no tree is left."""
    model = fine.weighted.model
    if not can_prune(model) or fine.components or fine.weighted.automaton is not model.automaton:
        return None
    try:
        coarse = RowChart(_coarse_input(fine), REAL)
    except InputError:  # A unary cycle of families may have no sum, where those of substates do.
        return None
    if not _has_trees(coarse):
        return None
    steps = _kept_steps(model, coarse)
    kind = np.full_like(fine.shape.kind, DEAD)
    kind[steps.cell[0], steps.cell[1]] = steps.cell[2]
    with np.errstate(all="ignore"):
        kept = fine._replace(shape=fine.shape._replace(kind=kind))
        chart = StepChart(kept, steps, coarse.potential)
        return chart if _has_trees(chart) else None


def _has_trees(chart: Chart) -> bool:
    """Return whether there is a tree, and the scaled total is far from the ends of a float."""
    totals = chart.inside[:, chart.input.weighted.model.symbols.root, : chart.nodes]
    totals = totals[: len(chart.input.starts), chart.input.roots > NEVER]
    return bool(HUGE**-2 < totals.sum() < HUGE**2 and chart.extremes[1] <= HUGE)


def _coarse_input(fine: ChartInput) -> ChartInput:
    """Return the same evidence for the coarse grammar."""
    model, shape, spans = fine.weighted.model, fine.shape, fine.spans
    weighted = weighted_automaton(coarse_grammar(model), fine.weighted.spec)
    order, at, shares = _by_family(model)
    peak = np.nan_to_num(shape.arc_input.max(axis=1, keepdims=True), neginf=0.0)
    inputs = np.exp(shape.arc_input[:, order] - peak) * shares
    shape = shape._replace(arc_input=logs(np.add.reduceat(inputs, at, axis=1)) + peak)
    spans = spans and SpanWeights(weighted.chains, spans.given, spans.row, shape.kind)
    return fine._replace(weighted=weighted, shape=shape, spans=spans)


@cached
def _by_family(model: Model) -> tuple[Ints, Ints, Floats]:
    """Return the slots in order of family, where each family begins, and the slots' shares."""
    order, at = grouped(families_of(model).of_slot)
    return order, at[:-1], substate_shares(model)[order]


def _kept_steps(model: Model, coarse: Chart) -> KeptSteps:
    """List the anchored rules with enough posterior, and the cells that they or words fill."""
    nodes, kind = coarse.nodes, coarse.input.shape.kind
    inside, outside = coarse.inside[:, :, :nodes].transpose(0, 2, 1), coarse.pre_unary_adjoints
    kept = inside * outside >= THRESHOLD
    chart = Spans(inside, outside, np.arange(nodes), ints(np.minimum(kind, 0)))
    rule, a, m, b = listed_pairs(REAL, chart, *family_rules(model), kept, THRESHOLD)[0]
    live = np.zeros_like(kind, dtype=bool)
    live[a, b] = live[coarse.arc_source, coarse.input.shape.arc_target] = True
    live &= kind != DEAD
    rows, ends = np.nonzero(live[::-1])
    cells = ints([nodes - 1 - rows, ends, kind[::-1][rows, ends]])
    number = (np.cumsum(live[::-1]).reshape(nodes, nodes)[::-1] - 1)[a, b]
    usable = np.flatnonzero(live[a, m] & live[m, b])
    usable = usable[np.argsort(number[usable], kind="stable")]
    return KeptSteps(cells, offsets(number[usable], len(ends)), rule[usable], m[usable])
