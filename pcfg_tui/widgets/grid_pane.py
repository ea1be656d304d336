"""A grid with a cursor and fixed headings, for the network and the chart."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pcfg_tui.engine.table import Table
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.lines import Line, fit, plain, width_of, with_role
from pcfg_tui.widgets.pane import Pane

_WIDEST = 34


class GridCell(NamedTuple):
    """`share` is drawn as a bar where there is room; `paper` is the role of the background."""

    label: str
    value: str = ""
    mark: str = " "
    role: str = ""
    paper: str = ""
    share: float | None = None


class GridView(NamedTuple):
    """Row `r` has `lengths[r]` cells."""

    title: str
    corner: str
    heads: Sequence[str]
    rows: Sequence[str]
    lengths: Sequence[int]
    cell: Callable[[int, int], GridCell]
    table: Callable[[], Table]
    narrowest: int = 12
    notes: tuple[str, ...] = ()


class GridPane(Pane):
    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.view: GridView | None = None
        self.row = self.column = self.left = 0
        self._margin, self._cell_width, self._pitch = 0, 1, 1

    def show(self, content: GridView) -> None:
        self.view, self.title, self.notes = content, content.title, content.notes
        self.message = None if content.rows else ("The sentence has no words.", "muted")
        self.place(self.row, self.column)

    def place(self, row: int, column: int) -> None:
        if self.view is not None and self.view.rows:
            self.row = max(0, min(row, len(self.view.rows) - 1))
            self.column = max(0, min(column, self.view.lengths[self.row] - 1))
        self.redraw()

    def exporter(self) -> Callable[[], Table] | None:
        return self.view.table if self.view else None

    def action_move(self, dx: int, dy: int) -> None:
        self.place(self.row + dy, self.column + dx)
        self.moved()

    def moved(self) -> None:
        """The user has moved the cursor."""
        self.on_move()

    def action_to_end(self, direction: int) -> None:
        self.action_move(direction * 10**9, 0)

    def point_at(self, x: int, y: int) -> None:
        if y > 0 and x >= self._margin:
            column = self.left + (x - self._margin) // self._cell_width
            self.place(self.top + (y - 1) // self._pitch, column)
            self.moved()

    def body(self, width: int, height: int) -> list[Line]:
        if (view := self.view) is None:
            return []
        self._margin = margin = max(map(width_of, [view.corner, *view.rows])) + 2
        count = max(view.lengths)
        across = max(1, min(count, (width - margin) // view.narrowest))
        self._cell_width = size = max(4, min((width - margin) // across, _WIDEST))
        self.left = max(min(self.left, self.column, count - across), self.column - across + 1, 0)
        columns = range(self.left, self.left + across)
        room = max(1, height - 1)
        self._pitch = max(1, min(room // len(view.rows), 3))
        self.extent, self.room = len(view.rows), room // self._pitch
        self.reveal(self.row, self.room)
        heads = "".join(fit(" " + plain(head), size) for head in view.heads[self.left :][:across])
        corner = fit(" " + view.corner, margin - 1) + ("‹" if self.left else " ")
        more = "›" if columns.stop < count else " "
        lines = [[(corner + fit(heads.rstrip(), width - margin - 1) + more, "muted")]]
        cursor = "cursor" if self.is_active else "resting"
        for row in range(self.top, min(self.top + self.room, len(view.rows))):
            line: Line = [(fit(" " + view.rows[row], margin), "muted")]
            for column in range(self.left, min(columns.stop, view.lengths[row])):
                cell = view.cell(row, column)
                if (row, column) == (self.row, self.column):
                    line += _draw(cell._replace(mark="▶", paper=cursor), size, cell.mark)
                else:
                    line += _draw(cell, size)
            lines += [line, *[[]] * (self._pitch - 1)]
        return lines


def _draw(cell: GridCell, size: int, hidden_mark: str = " ") -> Line:
    """The mark, the label, a bar if there is room, the value, and a space."""
    value = cell.value.rjust(3) if cell.value else ""
    label = hidden_mark.strip() + plain(cell.label)
    room = size - 2 - len(value) - bool(value)
    if cell.share is not None and room >= 16:
        text = fit(label, max(room // 2, min(width_of(label), room - 5)))
        drawn = numbers.bar(cell.share, room - width_of(text) - 1)
        line = [(cell.mark + text, cell.role), (f" {drawn} ", "bar"), (value, cell.role)]
    else:
        line = [(cell.mark + fit(label, room) + (value and " " + value), cell.role)]
    return [*(with_role(line, cell.paper) if cell.paper else line), (" ", "")]
