"""A line chart in Braille dots, for the progress of learning."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from pcfg_tui.engine import Table
from pcfg_tui.widgets.lines import Line, spread
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.workspace.sheets import Curve

_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


class CurvePane(Pane):
    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self._curve = Curve("", "", ())

    def show(self, content: Curve) -> None:
        self._curve, self.message = content, None
        measure, step, values, digits = content
        self.title = f"{measure} {values[-1]:,.{digits}f} at {step} {len(values) - 1}"
        self.redraw()

    def exporter(self) -> Callable[[], Table] | None:
        measure, step, values, _ = self._curve
        return partial(Table, (step, measure.lower().replace(" ", "_")), list(enumerate(values)))

    def body(self, width: int, height: int) -> list[Line]:
        values = [value for value in self._curve.values if math.isfinite(value)]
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
        last = [(f"{len(self._curve.values) - 1} ", "muted")]
        return [*lines, spread([(" " * margin + " 0", "muted")], last, width)]
