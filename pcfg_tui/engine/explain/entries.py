"""The textbook's chart: inside, outside, Viterbi and posterior for each symbol and span.

Inside sums the subtrees that agree with the findings on the span's own words; disjunctions belong
to no span, and count outside. Outside is such that inside x outside / P(evidence) is the expected
number of times that the symbol covers the span. With unary cycles that can exceed the posterior,
which is the probability that it does so at all. With conditions, inside and Viterbi are those of
the context in which they are greatest. A label's inside is the sum of its substates', and its
Viterbi is that of their best derivation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, log, log_sums, never
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.chart.chart import Batch, Chart
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.compiled.grouping import by_label, by_symbol
from pcfg_tui.engine.evidence.events import At, Nil
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import ChartEntry
from pcfg_tui.engine.kernels.semirings import products, to_logs


@dataclass(frozen=True, eq=False)
class ChartValues:
    """The chart as arrays [start - 1, end, label]. Entries exist where inside is not zero.

    `symbols[label]` is the label's name. Spans `start..end` count from 1 and include both ends.
    """

    symbols: Sequence[str]
    log_inside: Floats
    log_outside: Floats
    log_viterbi: Floats
    posterior: Floats

    def entries(self) -> list[ChartEntry]:
        """Return all entries, narrowest span first."""
        begin, end, symbol = np.nonzero(self.log_inside > NEVER)
        order = np.argsort(end - begin, kind="stable")
        return self._made(begin[order], end[order], symbol[order])

    def cell(self, start: int, end: int) -> list[ChartEntry]:
        if not 0 < start <= end < self.log_inside.shape[1]:
            return []
        (symbol,) = np.nonzero(self.log_inside[start - 1, end] > NEVER)
        return self._made(np.full_like(symbol, start - 1), np.full_like(symbol, end), symbol)

    def get(self, at: At) -> ChartEntry | None:
        return next((e for e in self.cell(at.start, at.end) if e.symbol == at.symbol), None)

    def __contains__(self, at: At) -> bool:
        return self.get(at) is not None

    def __getitem__(self, at: At) -> ChartEntry:
        if (entry := self.get(at)) is None:
            raise KeyError(at)
        return entry

    def _made(self, begin: Ints, end: Ints, symbol: Ints) -> list[ChartEntry]:
        names = [self.symbols[number] for number in symbol.tolist()]
        arrays = self.log_inside, self.log_outside, self.log_viterbi, self.posterior
        columns = (array[begin, end, symbol].tolist() for array in arrays)
        return list(map(ChartEntry, (begin + 1).tolist(), end.tolist(), names, *columns))

    def largest_spans(self) -> list[tuple[int, int]]:
        """Return (start, end) of each span with an entry that no other contains, longest first."""
        filled = (self.log_inside > NEVER).any(axis=2)
        ends = (filled * np.arange(filled.shape[1])).max(axis=1)
        (begins,) = np.nonzero(ends > np.maximum.accumulate(np.append(0, ends[:-1])))
        spans = zip((begins + 1).tolist(), ends[begins].tolist(), strict=True)
        return sorted(spans, key=lambda span: span[0] - span[1])

    def heat(self, measure: str) -> Floats:
        """Return each span's greatest value of the field `measure` in 0..1, as [start - 1, end].

        Logarithms are mapped linearly: the lowest of these maxima to 0, and the highest to 1.
        """
        best: Floats = getattr(self, measure).max(axis=2)
        if measure != "posterior" and len(finite := best[np.isfinite(best)]):
            best = (best - finite.min()) / (np.ptp(finite) or 1.0)
        return best.clip(0, 1)

    def fullest(self, least: float = 0.0) -> int:
        """Return the most entries in any one cell, counting those with posterior >= `least`."""
        return int(((self.log_inside > NEVER) & (self.posterior >= least)).sum(axis=2).max())

    def in_no_tree(self, unknown: Iterable[int]) -> ChartValues:
        """Return a copy for evidence with no tree, in which outside values and posteriors are zero.

        Entries that cover one of the `unknown` positions (from 1) are dropped.
        """
        inside, viterbi = self.log_inside.copy(), self.log_viterbi.copy()
        for at in unknown:
            inside[:at, at:] = viterbi[:at, at:] = NEVER
        outside, posterior = (np.broadcast_to(value, inside.shape) for value in (NEVER, 0.0))
        return replace(
            self, log_inside=inside, log_outside=outside, log_viterbi=viterbi, posterior=posterior
        )


def chart_entries(inference: Inference) -> list[ChartEntry]:
    """Return the entries whose inside value is not zero, narrowest span first."""
    return chart_values(inference).entries()


def chart_values(inference: Inference, partial: bool = False) -> ChartValues:
    """Compute the chart. With `partial`, impossible evidence gives inside values, not an error."""
    if not partial:
        inference.require_possible()
    model, size = inference.model, inference.bound + 1 + inference.open_ended
    inside, viterbi, count = never(3, size, size, len(model.symbols.labels.numbers))
    for conjunction in dict.fromkeys(a.conjunction for a in inference.conjunctive.alternatives):
        subtrees = _subtrees(conjunction.layout)
        _collect(inside, conjunction.layout, conjunction.chart, subtrees, np.maximum)
        _collect(viterbi, conjunction.best_layout, conjunction.best_chart, subtrees, np.maximum)
    for conjunction, share in inference.positioned.shares.items() if inference.possible else ():
        _collect(count, conjunction.layout, conjunction.chart, _visits(share, False), np.logaddexp)
    absent = inside == NEVER
    count[absent] = viterbi[absent] = NEVER
    np.subtract(count + inference.log_joint, inside, out=count, where=~absent)
    inside, count, viterbi = (array[:, : inference.bound + 1] for array in (inside, count, viterbi))
    posterior = np.where(inside == NEVER, 0.0, span_posteriors(inference))
    return ChartValues(model.symbols.label_names, inside, count, viterbi, posterior)


@cached
def span_posteriors(inference: Inference, least: float = 0.0) -> Floats:
    """Return the probability that each label covers each span, as [start - 1, end, label].

    A value under `least` may be the expected count instead, which a unary cycle makes larger. That
    spares a closure for each such label.
    """
    size = inference.bound + 1 + inference.open_ended
    logs = never(size, size, len(inference.model.symbols.labels.numbers))
    for conjunction, share in inference.positioned.shares.items() if inference.possible else ():
        _collect(
            logs, conjunction.layout, conjunction.chart, _visits(share, True, least), np.logaddexp
        )
    np.exp(np.minimum(logs, 0.0, out=logs), out=logs)
    return logs[:, : inference.bound + 1]


def _subtrees(layout: Layout) -> Callable[[Batch], Floats]:
    """Return a function from a batch to its unscaled log inside values, as [register, cell].

    It puts back the likelihoods of nil on narrower spans, which the chart keeps at the root.
    """

    def values(batch: Batch) -> Floats:
        begin, end = layout.position[batch.a], layout.position[batch.b]
        scale = batch.chart.scale(batch.a, batch.b)
        for (first, last), span in layout.term.spans.items():
            if (absent := span.without(Nil.NIL)) > NEVER:
                scale += absent * ((begin <= first) & (last <= end) & (last - first < end - begin))
        return to_logs(batch.chart.semiring, batch.inside) + scale

    return values


def _visits(share: float, first_only: bool, least: float = 0.0) -> Callable[[Batch], Floats]:
    """Return a function from a batch to log expected counts, or posteriors if `first_only`."""

    def values(batch: Batch) -> Floats:
        semiring, visits = batch.chart.semiring, batch.chain.first_visits if first_only else {}
        if visits and least:
            counts = products(semiring, batch.inside, batch.outside)
            visits = {n: v for n, v in visits.items() if counts[v.registers].sum(0).max() >= least}
        inside = batch.first_inside(visits) if visits else batch.inside
        return to_logs(semiring, inside) + to_logs(semiring, batch.outside) + log(share)

    return values


def _collect(
    into: Floats, layout: Layout, chart: Chart, values: Callable[[Batch], Floats], across: np.ufunc
) -> None:
    """Gather the logs [register, cell] that `values` gives into [begin, end, label].

    `across` combines the different contexts of one span.
    """
    model, position = layout.model, layout.position
    within = np.maximum if layout.best else np.logaddexp
    size, distinct = model.symbols.first_word_slot, len(set(position.tolist())) == chart.nodes

    def by_labels(found: Floats) -> Floats:
        found, labels = by_symbol(model).reduce(across, found), by_label(model, copies=False)
        return labels.reduce(within, found) if layout.best else labels.log_sums(found)

    # Where each span has one cell, labels can take the place of slots at once.
    by_start = never(into.shape[2] if distinct else size, chart.nodes, into.shape[1])
    for batch in chart.batches():
        layers = values(batch).reshape(-1, model.symbols.slots, len(batch.a))[:, :size]
        found = layers.max(axis=0) if layout.best or len(layers) == 1 else log_sums(layers, 0)
        if distinct:
            by_start[:, batch.a, position[batch.b]] = by_labels(found)
        else:
            within.at(by_start.T, (position[batch.b], batch.a), found.T)
    by_start = by_start if distinct else by_labels(by_start)
    for node, begin in enumerate(position.tolist()):
        across(into[begin], by_start[:, node].T, out=into[begin])
