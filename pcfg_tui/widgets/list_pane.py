"""A sheet as a list with a cursor and a filter. Only the rows in view are formatted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from pcfg_tui.engine.table import Cell, Table
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.lines import Line, Span, fit, plain, width_of, with_role, wrap
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.workspace.sheets import Column, Kind, Row, Sheet

_BARS = ("bar", "scaled")
_MEASURED_ROWS = 30
"""Columns are as wide as the first rows and those in view need."""


class ListPane(Pane):
    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.sheet = Sheet()
        self.rows: Sequence[Row] = ()
        self.cursor = 0
        self.filter = ""
        self.mark_of: Callable[[Row], str] = lambda row: row.mark
        self.introduction = ""
        """Text above the rows."""
        self._shift = self._above = 0
        self._moved = False

    @property
    def row(self) -> Row | None:
        return self.rows[self.cursor] if self.rows and self.message is None else None

    @property
    def value(self) -> Any:
        return None if self.row is None else self.row.value

    def show(self, content: Sheet) -> None:
        """Where the user has put the cursor, it stays with its row. A new subject resets it."""
        if content.title.partition(' "')[0] != self.sheet.title.partition(' "')[0]:
            self.filter, self.cursor, self._shift, self._moved = "", 0, 0, False
        kept = self.value if self._moved else None
        self.sheet, self.notes, self.message = content, content.notes, None
        self._apply_filter()
        if kept is not None:
            self._put_cursor_on(kept)

    def set_filter(self, text: str) -> None:
        self.filter, self.cursor, self._moved = text, 0, False
        self._apply_filter()
        self.on_move()

    def select(self, value: object) -> None:
        self._moved = True
        self._put_cursor_on(value)
        self.redraw()

    def hold(self) -> None:
        """Keep the cursor with its row from now on, as if the user had moved it there."""
        self._moved = True

    def rest_on(self, index: int) -> None:
        """Where the cursor stands until the user moves it."""
        if not self._moved and not self.filter:
            self.cursor = index

    def exporter(self) -> Callable[[], Table] | None:
        return partial(self.sheet.table, self.rows) if self.sheet.columns else None

    def _put_cursor_on(self, value: object) -> None:
        found = (index for index, row in enumerate(self.rows) if row.value == value)
        self.cursor = next(found, self.cursor)

    def _apply_filter(self) -> None:
        self.rows, self.title = self.sheet.rows, self.sheet.title or self.label
        if wanted := self.filter.casefold():
            texts = [n for n, column in enumerate(self.sheet.columns) if column.kind == "text"]
            self.rows = [
                row
                for row in self.rows
                if any(wanted in str(row.cells[n]).casefold() for n in texts or [0])
            ]
            self.title = f"/{self.filter} ({len(self.rows):,}) {self.title}"
        self.cursor = max(0, min(self.cursor, len(self.rows) - 1))
        self.redraw()

    def action_move(self, dx: int, dy: int) -> None:
        self._shift = max(0, self._shift + 12 * dx)
        self.cursor = max(0, min(self.cursor + dy, len(self.rows) - 1))
        self._moved = True
        self.redraw()
        if dy:
            self.on_move()

    def point_at(self, x: int, y: int) -> None:
        if 0 <= (index := self.top + y - self._above) < len(self.rows):
            self.cursor, self._moved = index, True
            self.redraw()
            self.on_move()

    def body(self, width: int, height: int) -> list[Line]:
        above = wrap(self.introduction, width - 2) if self.introduction else []
        self._above = len(above) + self.sheet.header
        return [[(" ", ""), *line] for line in above] + self._table(width, height - len(above))

    def _table(self, width: int, height: int) -> list[Line]:
        self.extent = len(self.rows)
        if not self.rows:
            text = "Nothing matches." if self.filter else self.sheet.empty
            return [[(" ", ""), *line] for line in wrap(text, width - 2, "muted")]
        self.room = height = max(1, height - self.sheet.header)
        self.reveal(self.cursor, height)
        shown = self.rows[self.top : self.top + height]
        measured = [*shown, *self.rows[: min(self.top, _MEASURED_ROWS)]]
        columns = [(n, c) for n, c in enumerate(self.sheet.columns) if c.kind != "hidden"]
        texts = [[_text(row.cells[n], c.kind) for n, c in columns] for row in measured]
        sizes = [max(width_of(row[n][0]) for row in texts) for n in range(len(columns))]
        if self.sheet.header:
            sizes = [
                max(s, width_of(plain(c.name))) for s, (_, c) in zip(sizes, columns, strict=True)
            ]
        wanted = list(sizes)
        bar_width = _share_out(sizes, [column for _, column in columns], width - 2)
        self._shift = min(self._shift, max(w - s for w, s in zip(wanted, sizes, strict=True)))
        scales = {n: _largest(measured, n) if c.kind == "scaled" else 1.0 for n, c in columns}

        def draw(spans: Sequence[Span], cells: Sequence[Cell] | None) -> Line:
            line: Line = []
            for (n, column), (text, role), size, need in zip(
                columns, spans, sizes, wanted, strict=True
            ):
                if column.kind in _BARS and bar_width:
                    cell = cells[n] if cells else None
                    share = abs(cell) / scales[n] if isinstance(cell, float) else 0.0
                    line.append((numbers.bar(share, bar_width) + " ", "bar"))
                text = text[self._shift :] if size < need else text
                line.append((fit(text, size, right=column.kind != "text") + " ", role))
            return line

        lines: list[Line] = []
        if self.sheet.header:
            names = [(plain(column.name), "muted") for _, column in columns]
            lines.append([("  ", ""), *draw(names, None)])
        focused = self.is_active or not self.can_focus
        for index, (row, spans) in enumerate(zip(shown, texts, strict=False), self.top):
            line = draw([(text, role or row.role) for text, role in spans], row.cells)
            here = index == self.cursor
            pointer = ("▶" if focused else "▷" if self._moved else " ") if here else " "
            line = [(pointer, ""), (self.mark_of(row) or " ", row.role or "found"), *line]
            if pointer != " ":
                line = with_role([*line, (" " * width, "")], "cursor" if focused else "resting")
            lines.append(line)
        return lines


def _text(cell: Cell, kind: Kind) -> Span:
    if cell is None or isinstance(cell, str):
        return plain(cell or ""), ""
    if kind == "change":
        return numbers.change(cell)
    if kind == "log":
        return numbers.scientific(cell), ""
    if kind in ("bar", "probability"):
        return numbers.probability(cell), ""
    return numbers.number(cell), ""


def _largest(rows: Sequence[Row], column: int) -> float:
    sizes = (abs(cell) for row in rows if isinstance(cell := row.cells[column], float))
    return max((size for size in sizes if size < float("inf")), default=0.0) or 1.0


def _share_out(sizes: list[int], columns: Sequence[Column], width: int) -> int:
    """Narrow the widest text columns until the row fits. Returns the width left for each bar."""
    bars = sum(column.kind in _BARS for column in columns)
    texts = [n for n, column in enumerate(columns) if column.kind == "text"]
    for n in texts:
        sizes[n] = min(sizes[n], width)
    spare = width - sum(sizes) - len(sizes)
    while spare < 0 and texts and sizes[widest := max(texts, key=sizes.__getitem__)] > 3:
        sizes[widest] -= 1
        spare += 1
    return min(spare // bars - 1, 40) if bars and spare // bars > 2 else 0
