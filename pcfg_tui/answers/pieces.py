"""A long table, made a piece at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from pcfg_tui.answers.numbers import tabulate
from pcfg_tui.engine import Cell, Table

PIECE_ROWS = 2_000

Rows: TypeAlias = list[tuple[Cell, ...]]
Sink: TypeAlias = Callable[[Table], None]
"""Takes consecutive pieces of a table. A function that is given one returns only the other rows."""


def poured(
    columns: Sequence[str], pieces: Iterable[Rows], sink: Sink | None, watch: Sink | None = None
) -> Table:
    """The pieces as a table, which has no rows if `sink` takes them. `watch` only sees each."""
    kept: Rows = []
    notes: dict[str, None] = {}
    for rows in filter(None, pieces):
        piece = tabulate(columns, rows)
        notes.update(dict.fromkeys(piece.notes))
        if watch is not None:
            watch(piece)
        if sink is None:
            kept += rows
        else:
            sink(piece)
    return Table(tuple(columns), kept, tuple(notes))


def noted(table: Table, notes: Iterable[str]) -> Table:
    """The table with these notes before its own, each once."""
    return Table(table.columns, table.rows, tuple(dict.fromkeys([*notes, *table.notes])))
