"""A grid with a cursor and fixed headings, for the network and the chart."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import ClassVar, NamedTuple

from textual.binding import Binding, BindingType

from pcfg_tui.engine import Table
from pcfg_tui.widgets.grid_overview import Label, Scale, miniature, ruler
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
    mark_role: str = ""
    more: tuple[tuple[str, str], ...] = ()
    """Further labels with their values, of which the cell lists as many as fit."""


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
    """The width of a cell when the grid scrolls."""
    tightest: int = 10
    """The least width of a cell, if that lets all columns fit."""
    tallest: int = 4
    notes: tuple[str, ...] = ()
    notable: Callable[[], Sequence[tuple[int, int]]] | None = None
    """The cells for an overview, the most important first. With it, a long grid opens on one."""


class GridPane(Pane):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("minus", "overview", "overview/detail")]

    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.view: GridView | None = None
        self.row = self.column = self.left = 0
        self._margin, self.cell_width, self._pitch = 0, 1, 1
        self._overview: bool | None = None
        """As the user chose."""
        self._scale: Scale | None = None
        self._fits = True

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
        if y > 0 and x >= self._margin and (scale := self._scale):
            self.place(
                math.ceil((y - 1) / scale.down), int((x - self._margin + 0.999) / scale.across)
            )
            self.moved()
        elif y > 0 and x >= self._margin:
            column = self.left + (x - self._margin) // self.cell_width
            self.place(self.top + (y - 1) // self._pitch, column)
            self.moved()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "overview" or not self._fits

    def action_overview(self) -> None:
        self._overview = self._scale is None
        self.redraw()

    def body_lines(self, width: int) -> int | None:
        return self.view and 1 + len(self.view.rows)

    def lines_within(self, most: int) -> int:
        """With the frame and the heads: the height that gives rows most room and wastes none."""
        if (view := self.view) is None or not (rows := len(view.rows)):
            return most
        return min(most, 3 + rows * max(1, min(view.tallest, (most - 3) // rows)))

    def fits(self, width: int, height: int) -> bool:
        """Whether every cell would be in view in a body of this size."""
        if (view := self.view) is None or not view.rows:
            return True
        return _across(view, width) == max(view.lengths) and len(view.rows) < height

    def _whole(self, view: GridView, width: int, height: int) -> list[Line]:
        count, room = max(view.lengths), width - self._margin
        self._scale = scale = Scale.to_fit(count, len(view.rows), room - 1, height - 1)
        self.extent = self.top = 0
        every = ((row, n) for row, length in enumerate(view.lengths) for n in range(length))
        here = self.row, self.column
        own, cursor = view.cell(*here), "cursor" if self.is_active else "resting"
        labels = [Label(*here, "▶" + own.label.strip("·"), own.value, cursor)]
        for place in view.notable() if view.notable else every:
            if (cell := view.cell(*place)).role not in ("dim", "frame", "muted"):
                labels.append(Label(*place, cell.label, cell.value, f"{cell.role} {cell.paper}"))
        names = {scale.place(row, 0)[0]: name for row, name in enumerate(view.rows)}
        heads = ruler(scale, count, room, view.heads)
        lines = [[(fit(" " + view.corner, self._margin) + heads, "muted")]]
        for y, line in enumerate(miniature(scale, list(view.lengths), labels, room)):
            lines.append([(fit(" " + names[y], self._margin), "muted"), *line])
        return lines

    def body(self, width: int, height: int) -> list[Line]:
        if (view := self.view) is None:
            return []
        self._margin = margin = _margin(view)
        count, across = max(view.lengths), _across(view, width)
        self._fits, self._scale = self.fits(width, height), None
        by_default = view.notable is not None and 3 * across < count
        if not self._fits and (by_default if self._overview is None else self._overview):
            return self._whole(view, width, height)
        self.cell_width = size = max(4, min((width - margin) // across, _WIDEST))
        self.left = max(min(self.left, self.column, count - across), self.column - across + 1, 0)
        columns = range(self.left, self.left + across)
        room = max(1, height - 1)
        self._pitch = max(1, min(room // len(view.rows), view.tallest))
        self.extent, self.room = len(view.rows), room // self._pitch
        self.reveal(self.row, self.room)
        heads = "".join(fit(" " + plain(head), size) for head in view.heads[self.left :][:across])
        corner = fit(" " + view.corner, margin - 1) + ("‹" if self.left else " ")
        more = "›" if columns.stop < count else " "
        lines = [[(corner + fit(heads.rstrip(), width - margin - 1) + more, "muted")]]
        cursor = "cursor" if self.is_active else "resting"
        for row in range(self.top, min(self.top + self.room, len(view.rows))):
            labels = [view.rows[row], *[""] * (self._pitch - 1)]
            band: list[Line] = [[(fit(" " + label, margin), "muted")] for label in labels]
            for column in range(self.left, min(columns.stop, view.lengths[row])):
                cell, hidden_mark = view.cell(row, column), ""
                if (row, column) == (self.row, self.column):
                    hidden_mark = "" if cell.mark_role else cell.mark
                    cell = cell._replace(mark="▶", mark_role="", paper=cursor)
                for line, part in zip(
                    band, _draw(cell, size, self._pitch, hidden_mark), strict=True
                ):
                    line += part
            lines += band
        return lines


def _margin(view: GridView) -> int:
    return max(map(width_of, [view.corner, *view.rows])) + 2


def _across(view: GridView, width: int) -> int:
    """How many columns are in view."""
    count, room = max(view.lengths), width - _margin(view)
    return max(1, count if count * view.tightest <= room else min(count, room // view.narrowest))


@lru_cache(4096)
def _draw(cell: GridCell, size: int, pitch: int, hidden_mark: str = "") -> list[Line]:
    """The mark, label and value; under them a bar, or more of the background. Then a gap."""
    value = cell.value and " " + cell.value.rjust(3)
    inner = size - 1 - (size > 16)
    label = fit(hidden_mark.strip() + plain(cell.label), inner - 1 - len(value))
    lines: list[Line] = [[(cell.mark + label + value, cell.role)]]
    if cell.mark_role:
        lines[0] = [(cell.mark, cell.mark_role), (label + value, cell.role)]
    for number, (name, figure) in enumerate(cell.more[: pitch - 1], 1):
        figure = " " + figure.rjust(3)
        more = "…" if number == pitch - 1 < len(cell.more) else " "
        lines.append([(more + fit(plain(name), inner - 1 - len(figure)) + figure, cell.role)])
    listed = len(lines)
    lines += [[(" " * inner, "")]] * (pitch - listed)
    if cell.share is not None and pitch > 1:
        filled = round(cell.share * (inner - 1))
        ink = "frame" if cell.role == "muted" else "bar"
        lines[1] = [(" " + "▔" * filled + " " * (inner - 1 - filled), ink)]
    papered = 1 if cell.share is not None or pitch == 2 else max(1, pitch - 1)
    papered = max(papered, listed)
    if cell.paper:
        lines[:papered] = [with_role(line, cell.paper) for line in lines[:papered]]
    gap = (" " * (size - inner), "" if cell.paper else cell.role)
    return [[*line, gap] for line in lines]
