"""A table as aligned text, CSV, TSV, JSON, Markdown or LaTeX."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from pcfg_tui.engine import Cell, InputError, Table, unknown_name
from pcfg_tui.formats import escapes, structure_files
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.escapes import visible
from pcfg_tui.formats.trees import TREE_EXTENSIONS, TREE_FORMATS, from_penn, render_trees

__all__ = ["FIGURES", "FORMATS", "format_for", "render", "rendered", "visible", "write_table"]

FIGURES = (
    "svg",
    "triangle",
    *(name for name in TREE_FORMATS if name != "svg"),
    *structure_files.FORMATS,
)
"""The formats that only some tables have: their own `figures`, or those of a column of trees."""

_EXTENSIONS = {
    ".txt": "table",
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "json",
    ".md": "markdown",
    ".markdown": "markdown",
    ".tex": "latex",
    ".latex": "latex",
    **structure_files.EXTENSIONS,
    **{
        ending: name
        for ending, name in TREE_EXTENSIONS.items()
        if name in ("penn", "svg") and ending != ".txt"
    },
}
_WIDEST_PADDING = 120
_ROWS_AT_ONCE = 2_000
_NEEDS_QUOTES = re.compile(r'["\r\n]').search


def format_for(path: str | Path) -> str:
    """The format that a file's extension asks for. With no extension it is aligned text."""
    extension = Path(str(path).lower().removesuffix(".gz")).suffix
    if extension and extension not in _EXTENSIONS:
        known = ".csv, .tsv, .json, .md, .tex or .txt"
        raise InputError(f"no table format has the extension {extension}; use {known}", str(path))
    return _EXTENSIONS.get(extension, "table")


def render(table: Table, format: str) -> str:
    """The table's header and rows, ending in a line feed. Its notes are the caller's to show."""
    if format in table.figures:
        return table.figures[format]()
    if format in TREE_FORMATS and "tree" in table.columns:
        return render_trees((from_penn(text) for text in table.column("tree") if text), format)
    if format in FIGURES:
        raise InputError(f"this table cannot be written as {format}; use a table's format")
    if format not in _WRITERS:
        raise InputError(unknown_name("format", format, (*FORMATS, *FIGURES)))
    return "".join(rendered(table, format))


def rendered(table: Table, format: str) -> Iterator[str]:
    """The same for one of `FORMATS`, in parts. The rows are only gone through, never held."""
    return _WRITERS[format](table)


def write_table(table: Table, path: str | Path, format: str | None = None) -> None:
    write_atomic(path, render(table, format or format_for(path)))


def for_reading(cell: Cell, escape: Callable[[str], str]) -> str:
    if isinstance(cell, str):
        return escape(cell)
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return "" if cell is None else str(cell)


def numeric(table: Table) -> list[bool]:
    return [
        bool(table.rows) and not any(isinstance(row[index], str) for row in table.rows)
        for index in range(len(table.columns))
    ]


def _columns(table: Table) -> Iterator[list[tuple[Any, ...]]]:
    """Some rows at a time, by column: most columns are of one type, and can be treated whole."""
    rows = iter(table.rows)
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        yield list(zip(*some, strict=True))


def _text_columns(table: Table) -> Iterator[list[list[str]]]:
    def texts(cells: tuple[Any, ...]) -> list[str]:
        kinds = set(map(type, cells))
        if kinds == {str} and all(map(str.isprintable, cells)):
            return list(cells)
        if kinds == {float}:
            return [f"{cell:.10g}" for cell in cells]
        return [for_reading(cell, visible) for cell in cells]

    return (list(map(texts, columns)) for columns in _columns(table))


def _aligned(table: Table) -> Iterator[str]:
    headings = [visible(name) for name in table.columns]
    widths = list(map(escapes.width, headings))
    for columns in _text_columns(table):
        widest = (max(map(len if _is_ascii(c) else escapes.width, c)) for c in columns)
        widths = list(map(max, widths, widest))
    widths, to_right = [min(size, _WIDEST_PADDING) for size in widths], numeric(table)
    top = [[name, "-" * size] for name, size in zip(headings, widths, strict=True)]
    for columns in chain([top], _text_columns(table)):
        for cells in zip(*map(_padded, columns, widths, to_right), strict=True):
            yield "  ".join(cells).rstrip() + "\n"


def _is_ascii(texts: list[str]) -> bool:
    return all(map(str.isascii, texts))


def _padded(texts: list[str], size: int, right: bool) -> list[str]:
    pad = str.rjust if right else str.ljust
    if _is_ascii(texts):
        return [pad(text, size) for text in texts]
    return [pad(text, size + len(text) - escapes.width(text)) for text in texts]


def _exact(cell: Cell) -> Cell:
    """The cell as a plain Python value. The logarithm of zero is None."""
    if isinstance(cell, float):
        return None if math.isnan(cell) or cell == -math.inf else float(cell)
    return cell if cell is None or isinstance(cell, str | bool) else int(cell)


def _field(cell: Cell, delimiter: str) -> str:
    """Quoted as in RFC 4180, where that is needed."""
    if not isinstance(cell, str):
        return "" if (value := _exact(cell)) is None else str(value)
    text = escapes.spreadsheet(cell)
    if delimiter in text or _NEEDS_QUOTES(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _fields(cells: tuple[Any, ...], delimiter: str) -> Iterable[str]:
    kinds = set(map(type, cells))
    if kinds == {str}:
        return map({text: _field(text, delimiter) for text in set(cells)}.__getitem__, cells)
    if kinds == {int} or (kinds == {float} and math.isfinite(sum(cells))):
        return map(repr, cells)
    return [_field(cell, delimiter) for cell in cells]


def _separated(table: Table, delimiter: str) -> Iterator[str]:
    """By whole columns, which is faster than the `csv` module."""
    for columns in chain([[(name,) for name in table.columns]], _columns(table)):
        lines = map(delimiter.join, zip(*(_fields(c, delimiter) for c in columns), strict=True))
        yield "\n".join([line or '""' for line in lines]) + "\n"


def _json(table: Table) -> Iterator[str]:
    encode = json.JSONEncoder(allow_nan=False).encode
    yield "["
    for number, row in enumerate(table.rows):
        cells = (None if cell == math.inf else _exact(cell) for cell in row)
        yield (",\n  " if number else "\n  ") + encode(dict(zip(table.columns, cells, strict=True)))
    yield "\n]\n" if table.rows else "]\n"


def _markdown(table: Table) -> Iterator[str]:
    yield "| " + " | ".join(name.replace("|", r"\|") for name in table.columns) + " |\n"
    yield "|" + "|".join("---:" if right else "---" for right in numeric(table)) + "|\n"
    for row in table.rows:
        yield "| " + " | ".join(for_reading(cell, escapes.markdown) for cell in row) + " |\n"


def _latex(table: Table) -> Iterator[str]:
    yield "\\begin{tabular}{" + "".join("r" if right else "l" for right in numeric(table)) + "}\n"
    yield "\\hline\n" + " & ".join(map(escapes.latex, table.columns)) + " \\\\\n\\hline\n"
    for row in table.rows:
        yield " & ".join(for_reading(cell, escapes.latex) for cell in row) + " \\\\\n"
    yield "\\hline\n\\end{tabular}\n"


_WRITERS: dict[str, Callable[[Table], Iterator[str]]] = {
    "table": _aligned,
    "csv": partial(_separated, delimiter=","),
    "tsv": partial(_separated, delimiter="\t"),
    "json": _json,
    "markdown": _markdown,
    "latex": _latex,
}
FORMATS = tuple(_WRITERS)
