"""The textbook's chart: inside, outside, Viterbi and posterior for each symbol and span.

Inside sums the subtrees that agree with the findings on the span's own words; disjunctions belong
to no span, and count outside. Outside is such that inside x outside / P(evidence) is the expected
number of times that the symbol covers the span. With unary cycles that can exceed the posterior,
which is the probability that it does so at all. With conditions, inside and Viterbi are those of
the context in which they are greatest.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, log, log_sum, log_sums, never
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.chart.chart import Batch, Chart
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.compiled.chain import Chain
from pcfg_tui.engine.compiled.elimination import Program, on_cycles
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Nil, Production
from pcfg_tui.engine.kernels.rings import to_logs
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.productions import best_decompositions
from pcfg_tui.engine.queries.results import ChartEntry, Way
from pcfg_tui.engine.queries.splits import Detail, Origin


def chart_entries(inference: Inference) -> list[ChartEntry]:
    """The entries whose inside value is not zero, narrowest span first."""
    inference.require_possible()
    model, size = inference.model, inference.bound + 1
    inside, viterbi, count, occurs = (
        never(size, size, model.symbols.nonterminals) for _ in range(4)
    )
    for conjunction in dict.fromkeys(
        alternative.conjunction for alternative in inference.conjunctive.alternatives
    ):
        _collect(
            inside, conjunction.layout, conjunction.chart, _subtrees(conjunction.layout), np.maximum
        )
        _collect(
            viterbi,
            conjunction.best_layout,
            conjunction.best_chart,
            _subtrees(conjunction.layout),
            np.maximum,
        )
    for conjunction, share in inference.positioned.shares.items():
        _collect(
            count, conjunction.layout, conjunction.chart, _visits(model, share, False), np.logaddexp
        )
        _collect(
            occurs, conjunction.layout, conjunction.chart, _visits(model, share, True), np.logaddexp
        )
    begin, end, symbol = np.nonzero(inside > NEVER)
    order = np.argsort(end - begin, kind="stable")
    at = begin, end, symbol = begin[order], end[order], symbol[order]
    outside = count[at] + inference.log_joint - inside[at]
    names = [model.symbols.names[number] for number in symbol.tolist()]
    columns = inside[at], outside, viterbi[at], np.exp(np.minimum(occurs[at], 0.0))
    return list(
        map(ChartEntry, (begin + 1).tolist(), end.tolist(), names, *(c.tolist() for c in columns))
    )


def _subtrees(layout: Layout) -> Callable[[Batch], Floats]:
    def values(batch: Batch) -> Floats:
        begin, end = layout.position[batch.a], layout.position[batch.b]
        scale = batch.chart.scale(batch.a, batch.b)
        for (first, last), span in layout.term.spans.items():
            if (absent := span.without(Nil.NIL)) > NEVER:
                scale += absent * ((begin <= first) & (last <= end) & (last - first < end - begin))
        return to_logs(batch.chart.ring, batch.inside) + scale

    return values


def _visits(model: Model, share: float, first_only: bool) -> Callable[[Batch], Floats]:
    def values(batch: Batch) -> Floats:
        chain, inside = batch.chain, batch.inside.copy()
        for registers, paths in _first_visits(model, chain) if first_only else ():
            entered = batch.apply(chain.enter, batch.bottom, chain.registers)
            inside[registers] = batch.apply(paths, entered)[registers]
        ring = batch.chart.ring
        return to_logs(ring, inside) + to_logs(ring, batch.outside) + log(share)

    return values


def _first_visits(model: Model, chain: Chain) -> list[tuple[np.typing.NDArray[np.bool_], Program]]:
    """For each symbol that a chain can repeat: its registers, and the paths that stop at them."""

    def compute() -> list[tuple[np.typing.NDArray[np.bool_], Program]]:
        symbol = model.symbols.symbol[chain.slot]
        source, target = symbol[chain.unary.source], symbol[chain.unary.target]
        below = source < model.symbols.nonterminals
        repeats = on_cycles(model.symbols.nonterminals, source[below], target[below])
        return [
            (symbol == x, chain.paths(chain.unary.select(source != x))) for x in sorted(repeats)
        ]

    return model.memo.get(("first visits", chain), compute)


def _collect(
    into: Floats, layout: Layout, chart: Chart, values: Callable[[Batch], Floats], across: np.ufunc
) -> None:
    """Gather logs by register into [begin, end, nonterminal], combining contexts by `across`."""
    symbols, position = layout.model.symbols, layout.position
    size, within = symbols.first_word_slot, np.maximum if layout.best else np.logaddexp
    by_start = never(chart.nodes, into.shape[1], size)
    distinct = len(set(position.tolist())) == chart.nodes
    for batch in chart.batches():
        layers = values(batch).reshape(-1, symbols.slots, len(batch.a))[:, :size]
        found = (layers.max(axis=0) if layout.best or len(layers) == 1 else log_sums(layers, 0)).T
        if distinct:
            by_start[batch.a, position[batch.b]] = found
        else:
            within.at(by_start, (batch.a, position[batch.b]), found)
    for slot in range(symbols.nonterminals, size):
        symbol = symbols.symbol[slot]
        by_start[:, :, symbol] = across(by_start[:, :, symbol], by_start[:, :, slot])
    for node, begin in enumerate(position.tolist()):
        across(into[begin], by_start[node, :, : symbols.nonterminals], out=into[begin])


def ways(inference: Inference, start: int, end: int, symbol: str, top: int = 20) -> Listing[Way]:
    """The rules and splits that make up an entry's inside value, greatest first."""
    symbols = inference.model.symbols
    slots = np.flatnonzero(symbols.symbol == symbols.nonterminal_number[symbol]).tolist()
    contexts: dict[tuple[Layout, Chart, int, int], list[tuple[Batch, float]]] = defaultdict(list)
    for conjunction in dict.fromkeys(
        alternative.conjunction for alternative in inference.conjunctive.alternatives
    ):
        for a, b in conjunction.layout.cells_over(start - 1, end):
            batch = conjunction.chart.batch(a, b)
            values = to_logs(conjunction.chart.ring, batch.inside[:, 0]) + conjunction.chart.scale(
                a, b
            )
            for slot in slots:
                value = log_sum(values[batch.chain.slot == slot].tolist())
                contexts[conjunction.layout, conjunction.chart, a, slot].append((batch, value))
    totals = {key: log_sum(value for _, value in cells) for key, cells in contexts.items()}
    if max(totals.values(), default=NEVER) == NEVER:
        return Listing([])
    layout, chart, a, slot = key = max(totals, key=totals.__getitem__)

    shares: dict[str, float] = defaultdict(float)
    seeds: dict[int, Floats] = {}
    for batch, _ in contexts[key]:
        chain, b = batch.chain, int(batch.b[0])
        unit = float(chart.scale(a, b)) - totals[key]
        unary = chain.unary.select(chain.slot[chain.unary.target] == slot)
        values = unary.log_weight + to_logs(chart.ring, batch.inside[unary.source, 0]) + unit
        for child, value in zip(unary.source.tolist(), values.tolist(), strict=True):
            shares[symbols.name(child)] += math.exp(value)
        seeds[b] = np.where(
            chain.slot[chain.enter.target] == slot, chain.enter.log_weight + unit, NEVER
        )
    for arc in layout.graph.arcs:
        if arc.source == a and arc.target in seeds:
            owner, rules = symbols.rules_for(arc.words.numbers)
            values = layout.word_weights(arc)[rules]
            values += arc.words.log_likelihoods[owner] - chart.scale(a, arc.target)
            values += seeds[arc.target][symbols.lhs[rules]]
            for x in np.flatnonzero(values > NEVER).tolist():
                shares[symbols.words[arc.words.numbers[owner[x]]]] += math.exp(values[x])
    found = [Way(Production(symbol, (c,)), ((start, end),), p) for c, p in shares.items() if p > 0]
    splits = best_decompositions(
        [Origin(layout, chart, a, seeds)], symbols.names, Detail.WIDTHS, top + 1
    )
    for production, share in splits:
        edges = np.cumsum([start, *(width for width, _ in production.sizes or ())]).tolist()
        spans = tuple((first, after - 1) for first, after in zip(edges, edges[1:], strict=False))  # noqa: RUF007
        found.append(Way(production._replace(sizes=None), spans, share))
    found.sort(key=lambda way: -way.share)
    more = (f"only the {top} greatest are listed",) if len(found) > top else ()
    return Listing(found[:top], splits.notes + more)
