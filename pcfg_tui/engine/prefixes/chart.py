"""A chart that grows by a token at a time, and loses nothing to underflow.

It sums scaled numbers, and drops those that are too small to multiply. That gives lower bounds.
Once it has dropped any, a second chart, which raises small values, follows it with upper bounds. If
the two ever differ, the chart is filled again with logarithms, as in `chart/solve.py`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import BLOCK, NEVER, Floats
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.kernels.arrays import TINY
from pcfg_tui.engine.kernels.semirings import LOG, REAL, Semiring, aligned, from_logs, to_logs
from pcfg_tui.engine.prefixes.chart_kernel import OVERFLOW, UNDERFLOW, Columns, fill_columns
from pcfg_tui.engine.prefixes.chart_tables import LayeredGrammar, plain_grammar

_STEPS_AT_ONCE = 50_000_000
_MOST_GROWTH = 8
_MARGIN = 1e20
"""The upper bound raises values that are not yet dropped, since their other layers may be."""
_BY_COLUMN = ("inputs", "totals", "whole", "predicted")


class IncrementalChart:
    """The Earley chart of the tokens so far. It switches to logarithms if scaling fails."""

    def __init__(self, grammar: LayeredGrammar, seeds: list[int]) -> None:
        """`seeds` are the predictions that are 1 before any token. The first is the start's."""
        self._grammar, self._seeds = grammar, seeds
        self._inputs: list[Floats] = []
        self._own = _Chart(grammar, seeds, LOG if grammar.needs_logs else REAL)
        self._upper: _Chart | None = None

    @property
    def nbytes(self) -> int:
        return self._own.nbytes + (self._upper.nbytes if self._upper else 0)

    @property
    def is_slow(self) -> bool:
        """Whether an underflow has made it keep a second chart, or use logarithms."""
        return bool(self._upper) or (self._own.semiring is LOG and not self._grammar.needs_logs)

    def keep(self, count: int) -> None:
        """Forget all but the first tokens."""
        del self._inputs[count:]
        for chart in filter(None, (self._own, self._upper)):
            chart.length = count

    def extend(self, inputs: Floats) -> None:
        """Add tokens, as [token, part * slots + slot]: the log weight of producing each."""
        first = len(self._inputs)
        self._inputs += list(inputs)
        if self._own.semiring is LOG:
            self._own.extend(inputs)
        elif not self._extend_scaled(inputs, first):
            self._own, self._upper = _Chart(self._grammar, self._seeds, LOG), None
            self._own.extend(np.array(self._inputs))

    def _extend_scaled(self, inputs: Floats, first: int) -> bool:
        """Extend the charts of scaled numbers. Return whether their sums can be trusted."""
        if np.abs(inputs[inputs > NEVER]).max(initial=0.0) > -math.log(TINY):
            return False
        own, slots = self._own, self._grammar.model.symbols.slots
        own.extend(inputs)
        if own.columns.flags[OVERFLOW] or not own.columns.flags[UNDERFLOW]:
            return not own.columns.flags[OVERFLOW]
        if self._upper is None:
            plain, floor = plain_grammar(self._grammar.predictor), self._grammar.least * _MARGIN
            self._upper = _Chart(plain, self._seeds[:1], REAL, floor)
        upper = self._upper
        upper.extend(np.array(self._inputs[upper.length :])[:, :slots])
        least, most = (
            np.append(totals, whole[:, 0])
            for totals, whole in (c.sums(first) for c in (own, upper))
        )
        return not upper.columns.flags[OVERFLOW] and np.allclose(least, most, rtol=0.0, atol=1e-12)

    def since(self, first: int) -> tuple[Floats, Floats, Floats]:
        """Return (token weights, inside values, predictions) as logs, from token `first` + 1 on.

        A token's weight is conditional on the tokens before it. The inside values are the start
        symbol's, up to each token, as [token, part]. The predictions are those before each token
        and after the last. Both are divided by the weight of the prefix that they follow.
        """
        own = self._own
        return *own.sums(first), to_logs(
            own.semiring, own.columns.predicted[first : own.length + 1]
        )


class _Chart:
    """The arrays of one chart, which grow as they are filled. `length` counts its tokens."""

    def __init__(
        self, grammar: LayeredGrammar, seeds: list[int], semiring: Semiring, floor: float = 0.0
    ) -> None:
        self.semiring, self.length, self._start = semiring, 0, seeds[0]
        self._tables = tables = grammar.tables(semiring)
        self._waiting = int(np.count_nonzero(np.diff(tables.edge.at)))
        width, nothing = tables.parts * tables.slots, np.zeros(0)
        self.columns = Columns(
            np.zeros((0, width)),
            nothing,
            np.zeros((0, width)),
            np.zeros((0, len(tables.ending.at) - 1)),
            nothing,
            np.zeros((1, 2), np.int64),
            np.zeros((0, 3), np.int64),
            nothing,
            nothing,
            np.zeros((len(tables.edge.at) - 1, 2), np.int64),
            np.zeros(0, np.uint8),
            _grown(nothing, width + BLOCK, semiring.zero),
            _grown(nothing, (grammar.rests // BLOCK + 1) * BLOCK),
            np.zeros(2, np.uint8),
            floor or grammar.least,
            floor,
        )
        self._make_room(0)
        self.columns.predicted[0, seeds] = 1.0 if semiring is REAL else 0.0
        self._fill(0, 0)

    @property
    def nbytes(self) -> int:
        return sum(getattr(array, "nbytes", 0) for array in self.columns)

    def extend(self, inputs: Floats) -> None:
        first, last = self.length, self.length + len(inputs)
        self._make_room(last)
        self.columns.inputs[first:last] = from_logs(self.semiring, inputs)
        self._fill(first + 1, last)
        self.length = last

    def sums(self, first: int) -> tuple[Floats, Floats]:
        """Return the first two results of `IncrementalChart.since`."""
        rows = slice(first + 1, self.length + 1)
        whole = self.columns.whole[rows, self._start :: self._tables.slots]
        return to_logs(self.semiring, self.columns.totals[rows]), to_logs(self.semiring, whole)

    def _fill(self, m: int, last: int) -> None:
        tables = self._tables
        cell = len(self.columns.blocks) + tables.slots + len(tables.chains.target)
        cell += tables.parts * (
            len(tables.done.target) + len(tables.edge.target) * (last // 16 + 1)
        )
        steps = (last + 2) * cell
        while m <= last:
            checkpoint()
            stop = min(last, m + _STEPS_AT_ONCE // steps, m + 2 * BLOCK)
            self._make_room_for_items(m, stop, last)
            fill = fill_columns.to_run(self.semiring, steps * (last + 1 - m))
            fill(self.semiring, tables, self.columns, m, stop)
            m = stop + 1

    def _make_room(self, last: int) -> None:
        old, zero = self.columns, self.semiring.zero
        if last >= len(old.totals):
            size = (max(last, 3 * len(old.totals) // 2) // BLOCK + 1) * BLOCK
            items = len(old.blocks) * self._tables.parts
            widths = 2 * old.inputs.shape[1], old.predicted.shape[1], len(old.rest), items
            self._check_memory((size - len(old.totals)) * sum(widths))
            rows: dict[str, Any] = {n: _grown(getattr(old, n), size, zero) for n in _BY_COLUMN}
            self.columns = old._replace(
                **rows,
                rests=_grown(old.rests, size * len(old.rest), zero),
                marks=_grown(old.marks, size + 1, 0),
                pending=_grown(old.pending[:0], size * items, zero),
                is_live=np.zeros(size // BLOCK, np.uint8),
            )

    def _make_room_for_items(self, first: int, stop: int, last: int) -> None:
        """Grow the item arrays to fit columns `first..stop`, with an estimate for up to `last`."""
        entries, ahead = (stop + 1 - first) * self._waiting + 1, (last + 1) / (first + 1)
        values = entries * (stop // BLOCK + 1) * self._tables.parts * BLOCK
        needs = zip(("entries", "values"), (entries, values), (ahead, ahead**2), strict=True)
        for used, (name, new, growth) in zip(self.columns.marks[first], needs, strict=True):
            if used + new > len(old := getattr(self.columns, name)):
                size = int(used * min(max(growth, 1.5), _MOST_GROWTH) + new)
                self._check_memory(size - len(old))
                grown: dict[str, Any] = {name: _grown(old[:used], size)}
                self.columns = self.columns._replace(**grown)

    def _check_memory(self, more_numbers: int) -> None:
        limits.CHART_BYTES.check(self.nbytes + 8 * more_numbers, "use a shorter sentence")


def _grown(array: NDArray[Any], rows: int, filler: float | None = None) -> NDArray[Any]:
    """Return a cache-aligned copy with so many rows. The new ones hold `filler`, if it is given."""
    size = rows * math.prod(array.shape[1:])
    found = aligned(np.empty(size + 64, array.dtype), size).reshape(rows, *array.shape[1:])
    found[: len(array)] = array
    if filler is not None:
        found[len(array) :] = filler
    return found
