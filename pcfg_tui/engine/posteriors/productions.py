"""The posteriors of a P variable: which production of the user's tree is at an address."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, log, offsets, runs
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.chart.chart import Batch, Chart
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.compiled.elimination import Program
from pcfg_tui.engine.evidence.events import Address, Production
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.kernels.semirings import to_logs
from pcfg_tui.engine.posteriors.decompositions import Detail, best_decompositions
from pcfg_tui.engine.posteriors.earley import SpanParse
from pcfg_tui.engine.posteriors.levels import inside_by_level

MOST_STATES = 10_000


def productions(
    inference: Inference, address: Address, detail: Detail, most: int
) -> Listing[tuple[Production, float]]:
    """Return the `most` likeliest productions at the address, with their posteriors.

    The states nil and nil* are left out. A note says if the search stopped early.
    """
    if address.k > 1:
        sizes = None if detail is Detail.RULES else ((address.j, address.k - 1),)
        best = _unary_productions(inference, address, most)
        return Listing([(Production(lhs, (child,), sizes), p) for lhs, child, p in best])
    endings: dict[tuple[Layout, Chart, int], dict[int, Program]] = defaultdict(dict)
    for layout, batch, outside in cells_at(inference, address.i - 1, address.i + address.j - 1):
        endings[layout, batch.chart, int(batch.a[0])][int(batch.b[0])] = ending(batch, outside)
    parses = {SpanParse(chart, a, ends): layout for (layout, chart, a), ends in endings.items()}
    return best_decompositions(inference.model, parses, detail, most)


def ending(batch: Batch, weights: Floats) -> Program:
    """Return the steps from one cell's pre-unary slots to labels, for `SpanParse.endings`.

    `weights[register]` is a log factor for the node that is made there, such as its outside value.
    """
    chain = batch.chain
    register, slot, weight = chain.spliced.enter
    label = batch.chart.input.weighted.model.symbols.label[chain.slot[register]]
    return Program(
        label, slot, weight + (weights + batch.log_factors[chain.node_column, 0])[register]
    )


def unary_terms(batch: Batch, weights: Floats, inside: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the parent's label, the child's label and the value of each unary step in one cell.

    The value is the step's weight times the parent's factor in `weights`, as for `ending`, times
    the child's value in `inside[register, 1]`. With outside values, it is an expected count.
    """
    chain, (target, source, weight) = batch.chain, batch.chain.spliced.unary
    label = batch.chart.input.weighted.model.symbols.label[chain.slot]
    above = (weights + batch.log_factors[chain.node_column, 0])[target]
    below = to_logs(batch.chart.semiring, inside[source, 0])
    return label[target], label[source], np.exp(above + below + weight)


def lexical_terms(
    layout: Layout, batch: Batch, weights: Floats
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the tag, the word and the value of each lexical rule over one cell, an arc at a time.

    Values and `weights` are as in `unary_terms`, and words are numbered as in `label_names`. A word
    from a word list counts for each tag above that list.
    """
    chart, steps = batch.chart, ending(batch, weights)
    steps = steps.select((steps.target >= 0) & (steps.log_weight > NEVER))  # The root has no label.
    slot, label, weight = steps.transposed().merged()
    at, scale = offsets(slot, chart.slots), chart.scale(batch.a, batch.b)
    here = (chart.arc_source == batch.a[0]) & (chart.input.shape.arc_target == batch.b[0])
    for arc in np.flatnonzero(here).tolist():
        _, words, slots, _, emitted = layout.emissions(arc).by_rules()
        way, step = runs(at, slots)
        words = len(layout.model.symbols.labels.numbers) + words[way]
        yield label[step], words, np.exp(weight[step] + emitted[way] - scale)


def cells_at(inference: Inference, begin: int, end: int) -> Iterator[tuple[Layout, Batch, Floats]]:
    """Yield each cell over words `begin + 1..end`, with the log outside value of each register.

    The values are multiplied by their chart's probability given the evidence.
    """
    for conjunction, share in inference.positioned.shares.items():
        for a, b in conjunction.layout.cells_over(begin, end):
            batch = conjunction.chart.batch(a, b)
            outside = to_logs(batch.chart.semiring, batch.outside[:, 0]) + log(share)
            yield conjunction.layout, batch, outside


def _unary_productions(
    inference: Inference, address: Address, most: int
) -> list[tuple[str, str, float]]:
    """Return the likeliest unary and lexical rules at the address, as (lhs, child, posterior)."""
    _, i, j, k = address
    names, found = inference.model.symbols.label_names, [(ints([]), ints([]), np.zeros(0))]
    for layout, batch, outside in cells_at(inference, i - 1, i + j - 1):
        for below in islice(inside_by_level(batch, layout), k - 2, k - 1):
            found.append(unary_terms(batch, outside, below))
        if (j, k) == (1, 2):
            found += lexical_terms(layout, batch, outside)
    lhs, child, values = map(np.concatenate, zip(*found, strict=True))
    keys = lhs * len(names) + child
    pairs, pair = np.unique(keys[values > 0], return_inverse=True)
    totals = np.bincount(pair, values[values > 0])
    best = np.argsort(-totals, kind="stable")[:most].tolist()
    return [
        (names[pairs[n] // len(names)], names[pairs[n] % len(names)], float(totals[n]))
        for n in best
    ]
