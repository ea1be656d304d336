"""The posteriors of a P variable: which production of the user's tree is at an address."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, log, log_gather, offsets, runs
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.chart.chart import Batch
from pcfg_tui.engine.compiled.elimination import Program
from pcfg_tui.engine.compiled.lexicon import NO_RULE
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Address, Production
from pcfg_tui.engine.inference.alternatives import Conjunction
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.kernels.semirings import to_logs
from pcfg_tui.engine.posteriors.decompositions import Detail, best_decompositions
from pcfg_tui.engine.posteriors.earley import SpanParse
from pcfg_tui.engine.posteriors.levels import inside_by_level
from pcfg_tui.engine.posteriors.words import arc_flows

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
    parses = {}
    for conjunction, share in inference.positioned.shares.items():
        endings: dict[int, dict[int, Program]] = defaultdict(dict)
        for a, b in conjunction.layout.cells_over(address.i - 1, address.i + address.j - 1):
            batch = conjunction.chart.batch(a, b)
            outside = to_logs(batch.chart.semiring, batch.outside[:, 0])
            endings[a][b] = ending(batch, outside + log(share))
        for a, ends in endings.items():
            parses[SpanParse(conjunction.chart, a, ends)] = conjunction.layout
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


def unary_counts(model: Model, batch: Batch, inside: Floats) -> tuple[Ints, Ints, Floats]:
    """Return the parent's label, the child's label and the expected count of each unary step.

    `batch` is one cell. `inside` is [register, 1]: the children's inside values.
    """
    (target, source, weight), semiring = batch.chain.spliced.unary, batch.chart.semiring
    label = model.symbols.label[batch.chain.slot]
    both = to_logs(semiring, inside[source, 0]) + to_logs(semiring, batch.step_outside[target, 0])
    return label[target], label[source], np.exp(both + weight)


def _unary_productions(
    inference: Inference, address: Address, most: int
) -> list[tuple[str, str, float]]:
    """Return the likeliest unary and lexical rules at the address, as (lhs, child, posterior)."""
    _, i, j, k = address
    symbols, found = inference.model.symbols, [(ints([]), np.zeros(0))]
    names, first_word = symbols.label_names, len(symbols.labels.numbers)
    for conjunction, share in inference.positioned.shares.items():
        for a, b in conjunction.layout.cells_over(i - 1, i + j - 1):
            batch = conjunction.chart.batch(a, b)
            for below in islice(inside_by_level(batch, conjunction.layout), k - 2, k - 1):
                lhs, child, counts = unary_counts(inference.model, batch, below)
                found.append((lhs * len(names) + child, counts * share))
            for lhs, words, counts in (
                _lexical_counts(conjunction, batch) if j == 1 == k - 1 else ()
            ):
                found.append((lhs * len(names) + first_word + words, counts * share))
    keys, values = map(np.concatenate, zip(*found, strict=True))
    pairs, pair = np.unique(keys[values > 0], return_inverse=True)
    totals = np.bincount(pair, values[values > 0])
    best = np.argsort(-totals, kind="stable")[:most].tolist()
    return [
        (names[pairs[n] // len(names)], names[pairs[n] % len(names)], float(totals[n]))
        for n in best
    ]


def _lexical_counts(conjunction: Conjunction, batch: Batch) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the tags, words and posteriors of the lexical rules in one cell, some at a time."""
    chart, size = conjunction.chart, len(conjunction.layout.model.symbols.label_names)
    slots = conjunction.layout.model.symbols.slots
    steps = ending(batch, to_logs(chart.semiring, batch.outside[:, 0]))
    steps = steps.select((steps.target >= 0) & (steps.source < slots))  # The root has no label.
    label, slot, weight = steps.select(steps.log_weight > NEVER)
    # Only a word list has several tags above it, which share its posterior.
    keys, key = np.unique(slot * size + label, return_inverse=True)
    shares = np.bincount(key, np.exp(weight - log_gather(slot, weight, slots)[slot]))
    here = (chart.arc_source == batch.a[0]) & (chart.input.shape.arc_target == batch.b[0])
    for _, flow in arc_flows(conjunction, np.flatnonzero(here).tolist()):
        own = np.flatnonzero(flow.emissions.rule != NO_RULE)
        way, tag = runs(offsets(keys // size, slots), flow.emissions.slot[own])
        yield keys[tag] % size, flow.emissions.word[own[way]], flow.chances[own[way]] * shares[tag]
