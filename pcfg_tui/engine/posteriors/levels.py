"""The posteriors of N variables above the words: each label at each level k of a unary chain.

The chart sums over whole unary chains. Taking one unary step at a time from a cell's pre-unary
values gives the inside value at each level. The outside value does not depend on the level.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.addresses.structure import NEGLIGIBLE
from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import Floats, Ints, ints
from pcfg_tui.engine.chart.chart import Batch
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.compiled.grouping import by_label
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.kernels.semirings import products


class Levels(NamedTuple):
    """The posteriors of some spans, split by level."""

    symbols: Floats
    """[k - 1, label, span]: the probability that the label covers the span at level k."""
    roots: Floats
    """[k - 1, span]: the probability that the tree's root is at that address."""
    cut: bool
    """Whether higher levels are possible, but were left out as negligible."""


def inside_by_level(batch: Batch, layout: Layout) -> Iterator[Floats]:
    """Yield the inside values [register, cell] at levels 1, 2, ..., in the chart's semiring.

    It stops when all are zero, or at the limit on levels. Over one word, level 1 is the word.
    """
    chain, zero, symbols = batch.chain, batch.chart.semiring.zero, layout.model.symbols
    steps = chain.spliced.from_nodes
    entered = batch.climb(chain.enter, batch.pre_unary)
    one_word = layout.position[batch.b] - layout.position[batch.a] == 1
    late = (chain.slot < symbols.first_word_slot)[:, None] & one_word
    values = np.where(late, zero, entered)
    yield values
    values = batch.climb(steps, values)
    if one_word.any():
        add = np.add if zero == 0 else np.logaddexp
        values = add(values, np.where(late, entered, zero))
    for _ in range(limits.LEVEL.most - 1):
        if values.max() == zero:
            return
        yield values
        values = batch.climb(steps, values)


def _add_columns(into: Floats, columns: Ints, values: Floats, distinct: bool) -> None:
    """Do `into[..., columns] += values`, where a column may be repeated unless `distinct`."""
    if distinct:
        into[..., columns] += values
    else:
        np.add.at(into.T, columns, values.T)


def span_levels(inference: Inference, begins: Ints, ends: Ints, at_least: int = 1) -> Levels:
    """Compute the spans' posteriors for `at_least` levels, and on until the rest is negligible.

    Span n covers the words after the first `begins[n]`, up to word `ends[n]`.
    """
    symbols, count = inference.model.symbols, len(begins)
    labels, grouping = len(symbols.labels.numbers), by_label(inference.model)
    found: list[Floats] = []
    roots: list[Floats] = []
    cut = False
    for conjunction, share in inference.positioned.shares.items():
        layout, chart = conjunction.layout, conjunction.chart
        size = len(layout.term.lengths)
        span = np.full((size, size), -1)  # [begin, end]: the span's index in the arguments
        span[begins, ends] = np.arange(count)
        wanted = span[layout.position[:, None], layout.position] >= 0
        distinct = len(set(layout.position.tolist())) == chart.nodes
        for batch in chart.batches(*np.nonzero(wanted & (layout.input.shape.kind >= 0))):
            columns = span[layout.position[batch.a], layout.position[batch.b]]
            to_root = batch.chain.leave.select(batch.chain.leave.target == symbols.root)
            to_root = to_root._replace(target=ints(to_root.target * 0))
            for k, values in enumerate(inside_by_level(batch, layout)):
                chances = products(chart.semiring, values, batch.outside)
                if len(chances) > symbols.slots:
                    chances = chances.reshape(-1, symbols.slots, len(columns)).sum(axis=0)
                chances = grouping.reduce(np.add, chances) * share
                rest = chances.sum(axis=0).max()
                if k >= max(at_least, 2) and rest <= NEGLIGIBLE * batch.chain.spliced.cyclic:
                    cut = cut or bool(rest > 0)
                    break
                if k == len(found):
                    found.append(np.zeros((labels, count)))
                    roots.append(np.zeros(count))
                _add_columns(found[k], columns, chances, distinct)
                as_root = batch.apply(to_root, batch.weighed(values, batch.chain.root_column), 1)[0]
                as_root = products(chart.semiring, as_root, batch.inside_adjoint[symbols.root])
                _add_columns(roots[k], columns, as_root * share, distinct)
            else:
                cut = cut or len(found) >= limits.LEVEL.most
    height = max(len(found), at_least)
    levels = Levels(np.zeros((height, labels, count)), np.zeros((height, count)), cut)
    if found:
        levels.symbols[: len(found)], levels.roots[: len(found)] = found, roots
    return levels
