"""A table whose rows are printed as they come, each as one whole line."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from pcfg_tui.engine import InputError, Table
from pcfg_tui.formats import escapes
from pcfg_tui.formats.tables import for_reading, render

_FORMATS = ("table", "csv", "tsv", "json")


class LiveTable:
    """Writes the header at once. In JSON, the comma between two rows begins the later line."""

    def __init__(
        self,
        format: str,
        columns: Sequence[str],
        widths: Mapping[str, int],
        write: Callable[[str], None],
    ) -> None:
        """`widths` are for aligned text, by column. A negative one aligns to the left."""
        if format not in _FORMATS:
            raise InputError(f"rows cannot be printed one by one as {format}; use csv or json")
        self._format, self._write, self._rows = format, write, 0
        names = [escapes.visible(name) for name in columns]
        self._widths = [
            (max(escapes.width(name), abs(widths[column])), widths[column] < 0)
            for name, column in zip(names, columns, strict=True)
        ]
        self._header = render(Table(tuple(columns), []), format)
        if format == "table":
            write(self._aligned(names) + self._aligned(["-" * size for size, _ in self._widths]))
        else:
            write("[\n" if format == "json" else self._header)

    def add(self, piece: Table) -> None:
        for row in piece.rows:
            if self._format == "table":
                text = self._aligned([for_reading(cell, escapes.visible) for cell in row])
            elif self._format == "json":
                own = render(Table(piece.columns, [row]), "json").strip()[1:-1].strip()
                text = f"{',' if self._rows else ' '} {own}\n"
            else:
                text = render(Table(piece.columns, [row]), self._format).removeprefix(self._header)
            self._write(text)
            self._rows += 1

    def close(self) -> None:
        if self._format == "json":
            self._write("]\n")

    def _aligned(self, texts: Sequence[str]) -> str:
        cells = (
            text + padding if to_left else padding + text
            for text, (size, to_left) in zip(texts, self._widths, strict=True)
            for padding in [" " * (size - escapes.width(text))]
        )
        return "  ".join(cells).rstrip() + "\n"
