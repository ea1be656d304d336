"""Some rows of a sheet as text in aligned columns, with bars where there is room."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pcfg_tui.answers.numbers import OutOfRange
from pcfg_tui.engine import Cell
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.lines import Line, Span, fit, plain, width_of
from pcfg_tui.workspace.sheets import Kind, Row, Sheet, magnitude

_LONGEST_BAR, _NARROWEST_TEXT, _SHIFT_STEP = 40, 8, 12


@dataclass
class _FittedColumn:
    name: str
    kind: Kind
    cells: list[Cell]
    whole: float
    """The value of a full bar."""

    def measure(self, digits: int) -> None:
        self.texts = [_text(cell, self.kind, digits) for cell in self.cells]
        self.need = max(width_of(text) for text, _ in self.texts)
        self.has_bar = self.kind in ("bar", "scaled")
        self.size = self.need if self.has_bar else max(self.need, width_of(self.name))

    def share(self, index: int) -> float:
        return magnitude(self.cells[index]) / self.whole


class Columns:
    """To fit, text is cut first, then digits, then whole columns; never part of a number.

    Each step of `shift`, up to `steps`, brings more of what is left out into view. `bar` is the
    room that bars had on the first page: they keep it, so that they can be compared.
    """

    def __init__(
        self, sheet: Sheet, rows: Sequence[Row], width: int, shift: int, bar: int | None = None
    ) -> None:
        self._rows = rows
        self._columns = columns = [
            _FittedColumn(
                plain(name) * sheet.header, kind, [row.cells[n] for row in rows], sheet.wholes[n]
            )
            for n, (name, kind) in enumerate(sheet.columns)
            if kind != "hidden"
        ]
        bars = sum(column.kind in ("bar", "scaled") for column in columns)
        bar = None if bar is None else bar * (bar > 3)
        width -= (bar or 0) * bars
        if self._squeeze(width, digits=4) < 0:
            self._squeeze(width, digits=2)
        self._skipped = self._dropped = 0
        while self._spare(width) < 0 and len(columns) > 2:
            skip = self._skipped < shift
            del columns[1 if skip else -1]
            self._skipped, self._dropped = self._skipped + skip, self._dropped + (not skip)
        cut = max(column.need - column.size for column in columns)
        self.steps = self._skipped + self._dropped + max(0, -(-cut // _SHIFT_STEP))
        self._shift = _SHIFT_STEP * max(0, min(shift, self.steps) - self._skipped)
        spare, bars = self._spare(width), sum(column.has_bar for column in columns)
        self._gap = "  " if spare >= len(columns) + 14 * bars * (bar is None) else " "
        spare -= (len(self._gap) - 1) * len(columns)
        self.bar = max(0, min(spare // bars, _LONGEST_BAR)) if bars else 0
        self.bar = self.bar if bar is None else bar

    def _spare(self, width: int) -> int:
        return width - sum(column.size + 1 for column in self._columns)

    def _squeeze(self, width: int, digits: int) -> int:
        for column in self._columns:
            column.measure(digits)
            column.size = min(column.size, width)
        texts = [column for column in self._columns if column.kind == "text"]
        headings = sum(
            min(8, max(0, width_of(c.name) - c.size)) for c in self._columns if c.has_bar
        )
        for _ in range(headings - self._spare(width) if texts else 0):
            if (widest := max(texts, key=lambda column: column.size)).size > _NARROWEST_TEXT:
                widest.size -= 1
        return self._spare(width)

    def header(self) -> Line:
        names = (
            fit(c.name, c.size + self.bar * c.has_bar, right=c.kind != "text")
            for c in self._columns
        )
        return [(self._gap.join(names), "muted"), ("›" * bool(self._dropped), "key")]

    def text(self, index: int) -> str:
        """The row without alignment, and with nothing cut."""
        return " ".join(column.texts[index][0] for column in self._columns)

    def line(self, index: int) -> Line:
        own, line = self._rows[index].role, []
        for column in self._columns:
            text, role = column.texts[index]
            if column.has_bar:
                share = column.share(index) if self.bar > 3 and own != "muted" else 0.0
                line.append((numbers.bar(share, max(self.bar - 1, 0)).ljust(self.bar), "bar"))
            text = text[self._shift :] if column.size < column.need else text
            line.append(
                (fit(text, column.size, right=column.kind != "text") + self._gap, role or own)
            )
        return line


def _text(cell: Cell, kind: Kind, digits: int) -> Span:
    if cell is None or isinstance(cell, str):
        return plain(cell or ""), ""
    if kind == "change":
        return numbers.change(cell)
    if kind == "brief":
        return numbers.brief(cell), ""
    if kind == "tiny":
        log = cell.log if isinstance(cell, OutOfRange) else math.log(cell) if cell else -math.inf
        return numbers.scientific(log, digits), ""
    if kind in ("bar", "probability"):
        return numbers.probability(cell), ""
    return numbers.number(cell), ""
