"""The first tree of a plain sentence from its pruned chart, by brackets or by derivation.

So few rules are left that the search can be among substates. It therefore never puts together a
tree that they do not allow, and needs none of the exact decoders' bounds and second tries.
"""

from __future__ import annotations

import math

import numpy as np

from pcfg_tui.engine.base.arrays import BLOCK, NEVER, Floats, ints, never, unsigned
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.chart.by_steps import StepChart, family_rules, rule_rows
from pcfg_tui.engine.chart.viterbi import traced_tree
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.decoding.classes import classes_of
from pcfg_tui.engine.decoding.posteriors import SourceChart, item_counts
from pcfg_tui.engine.decoding.search import Candidate
from pcfg_tui.engine.kernels.anchored import Members
from pcfg_tui.engine.kernels.pruned_search import SearchCells, SearchRules, search_steps
from pcfg_tui.engine.kernels.semirings import VITERBI

_UNIT = 1e9
"""What a whole bracket gains, so that the log weights of rules only break ties."""
_LEAST_COUNTS = 1e-3, 0.0
"""Brackets are sought among the items of a greater expected count than each of these in turn."""


def pruned_tree(source: SourceChart, decoder: str) -> Candidate | None:
    """Return the best tree that the search finds, if any. `source.chart` must be a `StepChart`."""
    chart, model = source.chart, source.weighted.model
    assert isinstance(chart, StepChart)
    (a, b, _), families = chart.steps_kept.cell, families_of(model)
    gains = np.zeros((len(a), families.size))
    labelled = np.flatnonzero(~families.helper[: len(families.names)])
    if decoder == "derivation":
        if (spans := chart.input.spans) is not None and (table := spans.given[0]) is not None:
            family = classes_of(model, True).family_of_label
            gains[:, family] = table[spans.row[a, b], 1, -len(family) :]
        return _search(source, chart, gains, None)
    counts = item_counts(model, [source])[a, b]
    gains[:, labelled] = np.minimum(counts[:, labelled], 1.0) - 0.5
    found = (np.where(counts > least, gains * _UNIT, NEVER) for least in _LEAST_COUNTS)
    return next(filter(None, (_search(source, chart, some, gains) for some in found)), None)


def _search(
    source: SourceChart, chart: StepChart, gains: Floats, merits: Floats | None
) -> Candidate | None:
    """Find the best tree under these gains. Its score is the sum of its `merits`, if given."""
    model, steps, size = source.weighted.model, chart.steps_kept, chart.nodes
    rules, (a, b, _) = _search_rules(model), steps.cell
    number, best = np.zeros((size, size), dtype=np.int64), never(len(a), chart.slots + BLOCK)
    number[a, b] = np.arange(len(a))
    best[number.diagonal(1), :-BLOCK] = source.shape.arc_input
    cells = SearchCells(number, gains, best, np.full((len(a), chart.slots), -1, dtype=np.int32))
    stack = np.empty((size, 2), dtype=np.int64)
    stack[0] = root = number[0, -1], model.symbols.start
    nodes = np.empty((2 * size * chart.slots, 3), dtype=np.int32)
    search = search_steps.to_run(VITERBI, math.inf)
    if not (count := search(VITERBI, rules, steps, cells, stack, nodes)):
        return None
    (slot, _, cell), shown = nodes[:count].T, families_of(model).shown
    score = best[root] if merits is None else merits[cell, rules.family[slot]].sum()
    tree = traced_tree(model, nodes[:count, :2].tolist(), source.sentence, shown)
    return Candidate(float(score), tree)


@cached
def _search_rules(model: Model) -> SearchRules:
    family = families_of(model).of_slot
    rules, slots = model.symbols.by_length.get(1, (ints([]), ints([[], []])))
    order, at = grouped(*family[slots])
    sides, slots = (np.ascontiguousarray(slots[:, some]) for some in (order[at[:-1]], order))
    unary = Members(family[sides], at, unsigned(slots), model.log_weights[rules[order]][None])
    return SearchRules(family, family_rules(model)[0].family, rule_rows(model, VITERBI), unary)
