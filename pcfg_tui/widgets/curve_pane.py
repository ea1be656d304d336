"""A line chart in Braille dots, for the likelihood while a grammar is trained."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from pcfg_tui.engine import Table
from pcfg_tui.widgets.lines import Line, spread
from pcfg_tui.widgets.pane import Pane

_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


class CurvePane(Pane):
    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self._values: Sequence[float] = ()

    def show(self, content: Sequence[float]) -> None:
        """One log likelihood an iteration, from iteration 0."""
        self._values, self.message = content, None
        self.title = f"{self.label} {content[-1]:,.4f} at iteration {len(content) - 1}"
        self.redraw()

    def exporter(self) -> Callable[[], Table] | None:
        return partial(Table, ("iteration", "log_likelihood"), list(enumerate(self._values)))

    def body(self, width: int, height: int) -> list[Line]:
        values = [value for value in self._values if math.isfinite(value)]
        if not values or height < 2:
            return []
        low, high, rows = min(values), max(values), height - 1
        labels = {rows - 1: f"{low:,.2f}", 0: f"{high:,.2f}"}
        margin = max(map(len, labels.values())) + 1
        columns = max(1, width - margin - 2)
        cells = [[0] * columns for _ in range(rows)]
        before = None
        for x in range(2 * columns if len(values) > 1 else 1):
            index, part = divmod(x * (len(values) - 1) / (2 * columns - 1), 1)
            here, after = values[int(index)], values[min(int(index) + 1, len(values) - 1)]
            fall = (high - here - part * (after - here)) / (high - low or 1.0)
            y = max(0, min(round(fall * (4 * rows - 1)), 4 * rows - 1))
            before = y if before is None else before
            for dot in range(min(y, before), max(y, before) + 1):
                cells[dot // 4][x // 2] |= _DOTS[dot % 4][x % 2]
            before = y
        lines: list[Line] = [
            [
                (labels.get(y, "").rjust(margin) + "│", "muted"),
                ("".join(chr(0x2800 + dots) if dots else " " for dots in row), "focus"),
            ]
            for y, row in enumerate(cells)
        ]
        last = [(f"{len(self._values) - 1} ", "muted")]
        return [*lines, spread([(" " * margin + " 0", "muted")], last, width)]
