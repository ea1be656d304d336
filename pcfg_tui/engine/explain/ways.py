"""The terms whose sum is a chart entry's inside value (`ways`) or outside value (`uses`).

A term of inside(X, i..j) is a rule of X with a split of the span. A term of outside(X, i..j) is
outside(parent) x weight x the siblings' inside values, and its share is its expected count over
that of X. The parents' spans are searched, the likeliest first, in a chart given X at i..j.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, log_gather, log_sum, never
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.chart.chart import Batch
from pcfg_tui.engine.chart.forest import Forest, NodeType
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.evidence.events import Address, At, Production
from pcfg_tui.engine.explain.entries import chart_values
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Way
from pcfg_tui.engine.kernels.semirings import to_logs
from pcfg_tui.engine.posteriors.decompositions import Detail, best_decompositions
from pcfg_tui.engine.posteriors.earley import SpanParse
from pcfg_tui.engine.posteriors.productions import (
    cells_at,
    ending,
    lexical_terms,
    productions,
    unary_terms,
)
from pcfg_tui.engine.posteriors.words import length_chances

_SPANS, _FEWEST_A_SPAN, _STEPS = 60, 20, 1e8


class _SpanCells(NamedTuple):
    """A label in one context: the cells over its span, its slots, and its inside value."""

    log_inside: float
    layout: Layout
    cells: list[Batch]
    slots: list[int]


def ways(inference: Inference, start: int, end: int, symbol: str, top: int = 20) -> Listing[Way]:
    """List the `top` greatest terms of the symbol's inside value over words `start..end`.

    With conditions, they are those of the context in which the inside value is greatest.
    """
    model = inference.model
    contexts = [c for c in _contexts(inference, start, end, symbol) if c.log_inside > NEVER]
    if not contexts:
        return Listing([])
    total, layout, cells, slots = max(contexts, key=lambda context: context.log_inside)
    chart, a = cells[0].chart, int(cells[0].a[0])
    shares, endings = np.zeros(len(model.symbols.label_names)), {}
    for batch in cells:
        b = int(batch.b[0])
        units = np.where(np.isin(batch.chain.slot, slots), chart.scale(a, b) - total, NEVER)
        endings[b] = ending(batch, units)
        terms = unary_terms(batch, units, batch.inside), *lexical_terms(layout, batch, units)
        for _, children, values in terms:
            np.add.at(shares, children, values)
    by_name: dict[str, float] = {}
    for child in np.flatnonzero(shares).tolist():
        name = model.symbols.label_names[child]
        by_name[name] = by_name.get(name, 0.0) + float(shares[child])
    found = [Way(Production(symbol, (name,)), ((start, end),), p) for name, p in by_name.items()]
    splits = best_decompositions(
        model, {SpanParse(chart, a, endings): layout}, Detail.WIDTHS, top + 1
    )
    found += [_way(production, start, share) for production, share in splits]
    found.sort(key=lambda way: -way.share)
    more = (f"only the {top} greatest are listed",) if len(found) > top else ()
    return Listing(found[:top], splits.notes + more)


def best_way(inference: Inference, start: int, end: int, symbol: str) -> Way | None:
    """Return the backpointer of the symbol's Viterbi value: the top of its best derivation."""
    symbols, found = inference.model.symbols, []
    number = symbols.labels.numbers[symbol]
    for conjunction in dict.fromkeys(a.conjunction for a in inference.conjunctive.alternatives):
        chart = conjunction.best_chart
        for a, b in conjunction.best_layout.cells_over(start - 1, end):
            batch = chart.batch(a, b)
            values = to_logs(chart.semiring, batch.inside[:, 0]) + chart.scale(a, b)
            values = np.where(symbols.label[batch.chain.slot] == number, values, NEVER)
            found.append(
                (values.max(), conjunction, (NodeType.REGISTER, a, b, int(values.argmax())))
            )
    if not found or (best := max(found, key=lambda entry: entry[0]))[0] == NEVER:
        return None
    _, conjunction, top = best
    forest = Forest(conjunction.best_layout, conjunction.best_chart)
    position, waiting = conjunction.best_layout.position.tolist(), [top]
    nodes: list[tuple[str, tuple[int, int]]] = []
    while waiting:
        kind, a, b, _ = node = waiting.pop()
        if kind != NodeType.EMPTY:
            label, children, word = forest.hyperedges(node)[0]
            name, is_top = symbols.labels.shown.get(label or ""), not nodes
            nodes += [(name, (position[a] + 1, position[b]))] if name else []
            if is_top or not name:
                nodes += [(word, (position[a] + 1, position[b]))] if word is not None else []
                waiting += reversed(children)
    names, spans = zip(*nodes[1:], strict=True)
    return Way(Production(symbol, names), spans, 1.0)


def _contexts(inference: Inference, start: int, end: int, label: str) -> list[_SpanCells]:
    """Return the label's `_SpanCells` for each chart, and each node that the span can begin at."""
    symbols, found = inference.model.symbols, []
    mine = np.flatnonzero(symbols.label == symbols.labels.numbers[label]).tolist()
    for conjunction in dict.fromkeys(a.conjunction for a in inference.conjunctive.alternatives):
        layout, chart = conjunction.layout, conjunction.chart
        cells = layout.cells_over(start - 1, end)
        for node in dict.fromkeys(a for a, _ in cells):
            batches = [chart.batch(a, b) for a, b in cells if a == node]
            inside = never(symbols.slots)
            for batch in batches:
                values = to_logs(chart.semiring, batch.inside[:, 0]) + chart.scale(batch.a, batch.b)
                inside = np.logaddexp(inside, log_gather(batch.chain.slot, values, symbols.slots))
            best: dict[int, int] = {}
            for slot in sorted(mine, key=lambda slot: -inside[slot]):
                best.setdefault(int(symbols.symbol[slot]), slot)
            slots = list(best.values())
            found.append(_SpanCells(log_sum(inside[slots].tolist()), layout, batches, slots))
    return found


def uses(inference: Inference, start: int, end: int, symbol: str, top: int = 20) -> Listing[Way]:
    """List the `top` greatest terms found of the symbol's outside value over words `start..end`.

    Each is a production with the symbol as a child, or one with no children if it is the root. Only
    the likeliest parents are searched, so a note says how much of the value is covered, if not all.
    With no length bound, only parents that end within the listed positions are found.
    """
    given = inference.given(At(symbol, start, end))
    if not given.possible:
        return Listing([])
    values, labels = chart_values(given), inference.model.symbols.labels
    entry = values[At(symbol, start, end)]
    expected = math.exp(entry.log_inside + entry.log_outside - given.log_joint)
    around = values.posterior[:start, end : inference.bound + 1].sum(axis=2)
    around[-1, 0] = 0.0
    likeliest = np.unravel_index(np.argsort(-around, None, "stable")[:_SPANS], around.shape)
    mass = {(a + 1, b + end): around[a, b] for a, b in np.transpose(likeliest).tolist()}
    parents = np.zeros(len(labels.numbers))
    for _, batch, outside in cells_at(given, start - 1, end):
        above, below, counts = unary_terms(batch, outside, batch.inside)
        np.add.at(parents, above, counts * (below == labels.numbers[symbol]))
    unary = zip(labels.numbers, parents.tolist(), strict=True)
    found = [Way(Production(lhs, (symbol,)), ((start, end),), n / expected) for lhs, n in unary]
    if start == 1 and symbol == labels.start:
        found.append(Way(Production(symbol, ()), (), float(length_chances(given)[end]) / expected))
    most = max(_FEWEST_A_SPAN, min(200, int(_STEPS / 500 / (len(given.model.rules.rules) + 1))))
    for first, last in (span for span in mass if mass[span] > 0):
        shares = sorted((way.share for way in found), reverse=True)
        left = min(1 - math.fsum(shares), mass[first, last] / expected)
        if left < (shares[top - 1] if len(shares) >= top else 0.0):
            break
        parent = Address("P", first, last - first + 1, 1)
        for production, chance in productions(given, parent, Detail.WIDTHS, most):
            way = _way(production, first, chance / expected)
            if (symbol, (start, end)) in zip(production.rhs, way.spans, strict=True):
                found.append(way)
    found = sorted((way for way in found if way.share > 0), key=lambda way: -way.share)[:top]
    covered = math.fsum(way.share for way in found)
    short = f"these make up {math.floor(covered * 1000) / 10:g}% of the outside value"
    if inference.unbounded and inference.positioned.endless:
        short += f"; parents that end after word {inference.bound} are not listed"
    return Listing(found, (short,) * (covered < 1 - 1e-9))


def _way(production: Production, start: int, share: float) -> Way:
    """Turn the widths of a production's children into spans, the first of which is at `start`."""
    edges = np.cumsum([start, *(width for width, _ in production.sizes or ())]).tolist()
    spans = tuple((first, after - 1) for first, after in pairwise(edges))
    return Way(production._replace(sizes=None), spans, share)
