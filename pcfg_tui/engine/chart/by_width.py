"""The chart that is filled by span width, with matrix products, for dense binary grammars."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pcfg_tui.engine.base.arrays import BLOCK, NEVER, Floats, Ints, log_gather, log_sum, runs
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.chart.chart import Chart, Outside
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.chart.span_weights import run_steps
from pcfg_tui.engine.chart.tiles import child_pairs
from pcfg_tui.engine.compiled.model import Model, Weighting
from pcfg_tui.engine.compiled.unary_closure import Chain
from pcfg_tui.engine.kernels.arrays import DEAD, HUGE, Adjoints, buffer
from pcfg_tui.engine.kernels.dense_arrays import (
    TILE,
    Bands,
    DenseAdjoints,
    DenseFrame,
    DenseScratch,
)
from pcfg_tui.engine.kernels.dense_inside import inside_width
from pcfg_tui.engine.kernels.dense_outside import outside_width
from pcfg_tui.engine.kernels.semirings import REAL, VITERBI, Semiring, to_logs, zeros

_DRIFT = 1e40
_LOG_UNDERFLOW = math.log(1e-290)
"""The log of an upper bound on what underflow can take from one cell."""


class WidthChart(Chart):
    """A chart filled by `dense_inside`, in `REAL` or `VITERBI`."""

    def __init__(self, chart_input: ChartInput, semiring: Semiring, floor: float = 0.0) -> None:
        super().__init__(chart_input, semiring, floor)
        nodes, shape = self.nodes, chart_input.shape
        self._weights = chart_input.weighted.dense_weights(semiring, floor)
        self._kind = np.full((nodes, -(-nodes // BLOCK) * BLOCK), DEAD, np.int32)
        a, b = np.nonzero(shape.kind != DEAD)
        self._kind[b - a, a] = shape.kind[a, b]
        self._bands, self.inside, self.pre_unary = self._new_bands()
        self._by_words = self._potentials() if semiring is REAL else self.potential
        self.potential[:], self._least_rate = self._by_words, 0.0

        self._spans = chart_input.factors(semiring, floor)
        if semiring is REAL and self._gain > HUGE:  # One width could overflow.
            self.extremes[1] = math.inf
            return
        frame, fill = self._frame(), inside_width.to_run(semiring, math.inf)
        begin, end = self.arc_source, shape.arc_target
        widths = (end - begin) * (shape.kind[begin, end] != DEAD)
        arc_widths, rate = set(widths.tolist()), 0.0
        for width in range(1, nodes):
            checkpoint()
            if width in arc_widths:
                self._read_words(np.flatnonzero(widths == width))
            peak = fill(semiring, frame, width)
            if semiring is REAL:
                self.extremes[1] = max(self.extremes[1], peak)
                if self.extremes[1] > HUGE:
                    return
                if peak and not 1 / _DRIFT < peak < _DRIFT and width < nodes - 1:
                    rate += self._rescale(width, -math.log(peak) / width)
                    self._least_rate = min(self._least_rate, rate)

    def _new_bands(self) -> tuple[Bands, Floats, Floats]:
        """Return zeroed `Bands`, and views of inside as [a, slot, b] and pre-unary as [a, b, slot].

        Where b < a, a view's index lands in the padding of the slot before, so it reads zero.
        """
        lanes, size = self._kind.shape[1], self._kind.size
        inside, pre_unary = (zeros(self.semiring, (self.slots + 1) * size)[size:] for _ in range(2))
        strides = np.array([1 - lanes, size, lanes]) * inside.itemsize
        shape = self.nodes, self.slots, self.nodes
        view, pre_unary_view = (as_strided(x, shape, strides) for x in (inside, pre_unary))
        return Bands(inside, pre_unary), view, pre_unary_view.transpose(0, 2, 1)

    def _frame(self) -> DenseFrame:
        weights, children = self._weights, self.slots * self.nodes * BLOCK
        work = DenseScratch(
            buffer("left", children, np.float64),
            buffer("right", children, np.float64),
            buffer("alive", self.slots, np.uint8),
            buffer("sums", self.slots * BLOCK, np.float64),
            buffer("vector", int(weights.kinds.size.max()) * BLOCK, np.float64),
            buffer("factors", int(weights.kinds.columns.max()) * BLOCK, np.float64),
            np.empty(BLOCK),
        )
        widest_arc = int((self.input.shape.arc_target - self.arc_source).max(initial=1))
        return DenseFrame(
            weights, self._kind, self._spans, self._bands, widest_arc, work, self.floor
        )

    @lazy
    def _gain(self) -> float:
        """The greatest possible inside value of a cell whose pairs and inputs are at most 1."""
        weighted, spans, most = self.input.weighted, self.input.spans, 1.0
        for kind, chain in enumerate(weighted.chains):
            if spans is not None and chain.spec.weighted:
                most = max(most, _unary_gain(chain, spans.tables[kind].max(axis=0)))
            else:
                most = max(most, _plain_gain(weighted.model, chain))
        return weighted.gain * most

    def _potentials(self) -> Floats:
        """Return the log scale factors that make the greatest input from each node 1."""
        shape, found = self.input.shape, [NEVER] * self.nodes
        peaks = shape.arc_input.max(axis=1).tolist()
        arcs = zip(self.arc_source.tolist(), shape.arc_target.tolist(), peaks, strict=True)
        for a, b, peak in reversed(list(arcs)):
            found[a] = max(found[a], peak + (found[b] if found[b] > NEVER else 0.0))
        return np.nan_to_num(found, neginf=0.0)

    def _read_words(self, arcs: Ints) -> None:
        """Put the scaled inputs of these arcs into their cells' pre-unary values."""
        a, b = self.arc_source[arcs], self.input.shape.arc_target[arcs]
        values = self.input.shape.arc_input[arcs] - self.scale(a, b)[:, None]
        if self.semiring is REAL:
            least = max(self.floor, 1e-300)
            values = np.exp(values.clip(math.log(least), math.log(2 * HUGE))) * (values > NEVER)
        self.pre_unary[a, b] = values

    def _rescale(self, width: int, rate: float) -> float:
        """Multiply the cells of each width w up to `width` by exp(rate * w). Return `rate`."""
        self.potential += rate * np.arange(self.nodes)
        for band in self._bands:
            filled = band.reshape(self.slots, *self._kind.shape)[:, : width + 1]
            self.extremes[0] = np.min(filled, where=filled > 0, initial=self.extremes[0])
            filled *= np.exp(rate * np.arange(width + 1))[:, None]
            if self.floor:
                np.maximum(filled, self.floor, out=filled, where=filled > 0)
            if band is self._bands.inside:
                self.extremes[1] = max(self.extremes[1], filled.max())
        return rate

    def least(self) -> float:
        found = (np.min(band, where=band > 0, initial=1.0) for band in self._bands)
        return float(min(self.extremes[0], *found))

    def total_is_safe(self) -> bool:
        """Return whether a bound on what underflow can have lost is under 1e-16 of the total.

        Let no input be over 1, and no cell multiply what it is given by more than g. A path of n
        words has fewer than 4^n bracketings of 2n cells, so an error in one cell grows to at most
        (2g)^2n times its size.
        """
        shape, ends = self.input.shape, np.flatnonzero(self.input.roots > NEVER)
        paths = np.log(np.maximum(np.diff(shape.arc_at), 1)).sum()
        growth = 2 * math.log(2 * self._gain) - self._least_rate
        first = log_sum((self.input.starts + self._by_words[: len(self.input.starts)]).tolist())
        lost = self.input.roots[ends] + first - self._by_words[ends] + growth * ends
        bound = log_sum(lost.tolist()) + paths + 2 * math.log(self.nodes) + _LOG_UNDERFLOW
        return bool(bound < self.log_total + math.log(1e-16))

    @lazy
    def reach(self) -> Ints:
        found: Ints = ((self.inside != self.semiring.zero) * np.arange(self.nodes)).max(axis=2)
        return found

    def _outside_pass(self, counting: bool) -> tuple[Outside, Adjoints]:
        frame, (bands, inside, pre_unary) = self._frame(), self._new_bands()
        self._seed_roots(inside)
        adjoints = DenseAdjoints(
            bands,
            zeros(REAL, len(self._weights.weight) * counting),
            zeros(REAL, len(frame.work.left)),
            zeros(REAL, len(frame.work.right)),
            zeros(REAL, BLOCK * (self.slots + BLOCK)),
            np.repeat([0.0] * TILE + [1.0, 0.0], BLOCK),
        )
        for width in range(self.nodes - 1, 0, -1):
            checkpoint()
            outside_width.to_run(REAL, math.inf)(REAL, frame, adjoints, width)
        arcs = pre_unary[self.arc_source, self.input.shape.arc_target]
        counts = Adjoints(inside, arcs, adjoints.weight, np.empty(0), np.empty(0))
        return Outside(inside, arcs, pre_unary), counts

    def step_counts(self) -> Iterator[tuple[Ints, Floats, Weighting]]:
        weighted, weight = self.input.weighted, self._weights.weight
        self.__dict__["adjoints"], adjoints = self._outside_pass(counting=True)
        counts = np.multiply(adjoints.done, weight, out=adjoints.done)
        for row, (key, _) in enumerate(weighted.done_rows):
            layout = weighted.tile_layout
            own = counts[row * layout.size :][layout.place]
            yield weighted.automaton.done.item[layout.step], own, key

    def dotted_values(self, a: int, b: int, states: Ints) -> Floats:
        pairs = child_pairs(self.input.weighted.automaton)
        owner, place = runs(pairs.by_state.at, states if b > a + 1 else states[:0])
        pair = pairs.by_state.step[place]
        left = np.ascontiguousarray(self.inside[a, :, a + 1 : b])[pairs.left[pair]]
        right = np.ascontiguousarray(self.inside[a + 1 : b, :, b].T)[pairs.right[pair]]
        if self.semiring is VITERBI:
            values = (left + right).max(axis=1, initial=NEVER)
        else:
            values = to_logs(REAL, np.einsum("pm,pm->p", left, right))
        return log_gather(owner, values, len(states), self.semiring is VITERBI)


def _unary_gain(chain: Chain, log_factors: Floats) -> float:
    """Return the greatest value in the unary closure of all ones, with these factors."""
    (steps, column, *_), values = chain.closure, np.ones((chain.size, 1))
    factors = np.exp(log_factors.clip(max=math.log(2 * HUGE)))[:, None]
    most = run_steps(REAL, steps, values, values, column, factors).max()
    return math.inf if math.isnan(most) else float(most)


@cached
def _plain_gain(model: Model, chain: Chain) -> float:
    return _unary_gain(chain, np.zeros(1))
