"""What a list or a curve shows. It keeps full precision, for export."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from pcfg_tui.engine import Cell, Table

SEVERITY_MARKS = {"error": "✕", "warning": "!", "info": "i"}

Kind = Literal[
    "text", "number", "probability", "brief", "bar", "scaled", "change", "tiny", "hidden"
]
Kinds = Mapping[str, Kind]


class Column(NamedTuple):
    """`brief` is a probability in two digits, `bar` one with a bar, and `scaled` any number with
    one. `tiny` is for values of any order of magnitude. A `hidden` column is only exported."""

    name: str
    kind: Kind = "text"


class Row(NamedTuple):
    """`value` is what the row stands for: the cursor follows it when the sheet changes."""

    cells: tuple[Cell, ...]
    value: Any = None
    mark: str = ""
    role: str = ""


def magnitude(cell: Cell) -> float:
    return abs(cell) if isinstance(cell, float) and math.isfinite(cell) else 0.0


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
    def of(cls, table: Table, kinds: Kinds, title: str = "", empty: str = "") -> Sheet:
        """A command's table, showing the columns named in `kinds`. A row's value is its cells."""
        columns = tuple(Column(name, kinds.get(name, "hidden")) for name in table.columns)
        rows = [Row(row, row) for row in table.rows]
        return cls(columns, rows, table.notes, title, len(kinds) > 2, empty)

    @cached_property
    def wholes(self) -> list[float]:
        """By column: what fills a bar, whichever rows are in view."""
        return [
            (kind == "scaled" and max((magnitude(r.cells[n]) for r in self.rows), default=0)) or 1.0
            for n, (_, kind) in enumerate(self.columns)
        ]

    def with_column(self, name: str, text_of: Callable[[Row], str]) -> Sheet:
        """With a further column of text, unless that would be blank."""
        rows = [row._replace(cells=(*row.cells, text_of(row))) for row in self.rows]
        if not any(row.cells[-1] for row in rows):
            return self
        return replace(self, columns=(*self.columns, Column(name)), rows=rows)

    def table(self, rows: Sequence[Row]) -> Table:
        """These rows, for export."""
        return Table(tuple(c.name for c in self.columns), [row.cells for row in rows], self.notes)


class Curve(NamedTuple):
    """One value of a measure for each step, from step 0."""

    measure: str
    step: str
    values: tuple[float, ...]
    digits: int = 4
