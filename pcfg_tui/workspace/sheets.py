"""What a list pane shows. It keeps full precision, so an export holds the numbers on screen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from pcfg_tui.answers.numbers import logged, plain
from pcfg_tui.engine import Cell, Table

SEVERITY_MARKS = {"error": "✕", "warning": "!", "info": "i"}

Kind = Literal["text", "number", "probability", "bar", "scaled", "change", "log", "hidden"]


class Column(NamedTuple):
    """`bar` is a probability with a bar, and `scaled` any number with one. A `log` column holds
    logarithms and shows plain values. A `hidden` column is only exported."""

    name: str
    kind: Kind = "text"


class Row(NamedTuple):
    """`value` is what the row stands for: the cursor follows it when the sheet changes."""

    cells: tuple[Cell, ...]
    value: Any = None
    mark: str = ""
    role: str = ""


@dataclass(frozen=True)
class Sheet:
    columns: tuple[Column, ...] = ()
    rows: Sequence[Row] = ()
    notes: tuple[str, ...] = ()
    title: str = ""
    header: bool = False
    empty: str = ""
    """What to say when there is no row."""

    @classmethod
    def of(cls, table: Table, kinds: Sequence[Kind], title: str = "", empty: str = "") -> Sheet:
        """A command's table, with a kind for each column. A row's value is its cells."""
        columns = tuple(Column(*pair) for pair in zip(table.columns, kinds, strict=True))
        header = sum(kind != "hidden" for kind in kinds) > 2
        return cls(
            columns, [Row(row, row) for row in table.rows], table.notes, title, header, empty
        )

    def table(self, rows: Sequence[Row]) -> Table:
        """These rows for export. A `log` column becomes the plain value and its logarithm."""
        names: list[str] = []
        for name, kind in self.columns:
            names += [name, f"log_{name}"] if kind == "log" else [name]
        return Table(tuple(names), [self._exported(row) for row in rows], self.notes)

    def _exported(self, row: Row) -> tuple[Cell, ...]:
        cells: list[Cell] = []
        for column, cell in zip(self.columns, row.cells, strict=True):
            if column.kind != "log":
                cells.append(cell)
            elif isinstance(cell, float):
                cells += [plain(cell), logged(cell)]
            else:
                cells += [None, None]
        return tuple(cells)
