"""A sheet as a list with a cursor and a filter. Only the rows in view are formatted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, ClassVar

from textual.binding import Binding, BindingType

from pcfg_tui.engine import Table
from pcfg_tui.widgets.columns import Columns
from pcfg_tui.widgets.lines import Line, inset, with_role, wrap
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.workspace.sheets import Row, Sheet

_MEASURED_ROWS = 30
"""Columns are as wide as the first rows and those in view need."""


class ListPane(Pane):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "unfilter", "all rows")]

    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.sheet = Sheet()
        self.rows: Sequence[Row] = ()
        self.cursor = 0
        self.filter = ""
        self.mark_of: Callable[[Row], str] = lambda row: row.mark
        self.always_points = False
        """The cursor shows from the start, because keys of another pane act on its row."""
        self.unfolds = False
        """The cursor's row wraps if it is too long."""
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
        if self.message is None and (content is self.sheet or content == self.sheet):
            return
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
        """The row's present place is tried first, and then the one that a number would have."""
        likely = [n for n in (self.cursor, value) if isinstance(n, int) and 0 <= n < len(self.rows)]
        found = (n for n in chain(likely, range(len(self.rows))) if self.rows[n].value == value)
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

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "unfilter" or bool(self.filter)

    def action_unfilter(self) -> None:
        value = self.value
        self.set_filter("")
        self.select(value)

    def action_move(self, dx: int, dy: int) -> None:
        self._shift = max(0, self._shift + dx)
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

    def body_lines(self, width: int) -> int:
        above = len(wrap(self.introduction, width - 2)) if self.introduction else 0
        if not self.sheet.rows:
            return above + len(wrap(self.sheet.empty, width - 2))
        return above + self.sheet.header + len(self.sheet.rows) + 2 * self.unfolds

    def body(self, width: int, height: int) -> list[Line]:
        above = wrap(self.introduction, width - 2) if self.introduction else []
        self._above = len(above) + self.sheet.header
        return inset(above) + self._table(width, height - len(above))

    def _table(self, width: int, height: int) -> list[Line]:
        self.extent = len(self.rows)
        if not self.rows:
            text = "Nothing matches." if self.filter else self.sheet.empty
            return inset(wrap(text, width - 2, "muted"))
        self.room = height = max(1, height - self.sheet.header)
        self.reveal(self.cursor, height)
        shown = self.rows[self.top : self.top + height]
        measured = [*shown, *self.rows[: min(self.top, _MEASURED_ROWS)]]
        bar = None
        if self.top:
            bar = Columns(self.sheet, [*self.rows[:height], self.rows[-1]], width - 2, 0).bar
        columns = Columns(self.sheet, [*measured, self.rows[-1]], width - 2, self._shift, bar)
        self._shift = min(self._shift, columns.steps)
        lines = [[("  ", ""), *columns.header()]] if self.sheet.header else []
        focused = self.is_active or not self.can_focus
        for index, row in enumerate(shown, self.top):
            pointer = "▶" if focused else "▷" if self._moved or self.always_points else " "
            pointer = pointer if index == self.cursor else " "
            mark = (self.mark_of(row) or " ", row.role or "found")
            line = [(pointer, ""), mark, *columns.line(index - self.top)]
            if pointer != " ":
                line = with_role([*line, (" " * width, "")], "cursor" if focused else "resting")
            lines.append(line)
            if self.unfolds and index == self.cursor and columns.steps:
                first, *rest = wrap(columns.text(index - self.top), width - 3, row.role)
                lines[-1:] = [
                    [*line[:2], *with_role(first, "strong")],
                    *([("  ", ""), *r] for r in rest),
                ]
                del lines[: max(0, min(len(lines) - height, index - self.top))]
        return lines
