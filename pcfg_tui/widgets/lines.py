"""Lines of styled text, measured in terminal cells. Nothing here is ever read as markup."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

from rich.cells import cell_len, chop_cells, set_cell_size

from pcfg_tui.formats.tables import visible

Span: TypeAlias = tuple[str, str]
"""Text, and its roles in the palette with spaces between them."""
Line: TypeAlias = list[Span]


def plain(text: str) -> str:
    """The user's text with its control characters made visible."""
    return text if text.isprintable() else visible(text)


width_of = lru_cache(8192)(cell_len)


def length(line: Iterable[Span]) -> int:
    return sum(width_of(text) for text, _ in line)


def clip(text: str, width: int) -> str:
    """At most `width` cells, with an ellipsis if something is left out."""
    if width_of(text) <= width:
        return text
    return set_cell_size(text, width - 1) + "…" if width > 0 else ""


def fit(text: str, width: int, *, right: bool = False) -> str:
    """Exactly `width` cells."""
    text = clip(text, width)
    padding = " " * (width - width_of(text))
    return padding + text if right else text + padding


def window(line: Iterable[Span], start: int, width: int) -> Line:
    """Cells `start` to `start + width` of the line, padded to that width."""
    kept: Line = []
    for text, role in line:
        size = width_of(text)
        if start >= size:
            start -= size
            continue
        if start:
            size -= start
            text, start = set_cell_size(text[::-1], size)[::-1], 0
        if size >= width:
            return [*kept, (set_cell_size(text, width), role)] if width > 0 else kept
        kept.append((text, role))
        width -= size
    return [*kept, (" " * width, "")]


def spread(left: Line, right: Line, width: int) -> Line:
    """One part at each end. The left one is cut if both do not fit."""
    return window([*window(left, 0, width - length(right)), *right], 0, width)


def wrap(text: str, width: int, role: str = "") -> list[Line]:
    width = max(width, 2)
    rows = [""]
    for word in plain(text).split(" "):
        if rows[-1] and width_of(rows[-1]) + 1 + width_of(word) <= width:
            rows[-1] += " " + word
        else:
            rows[len(rows) - (not rows[-1]) :] = chop_cells(word, width) or [""]
    return [[(row, role)] for row in rows]


def inset(lines: Iterable[Line]) -> list[Line]:
    """The lines, a space away from a pane's frame."""
    return [[(" ", ""), *line] for line in lines]


def with_role(line: Iterable[Span], role: str) -> Line:
    return [(text, f"{own} {role}") for text, own in line]


def one_for_one(text: str) -> str:
    """The text with a picture in place of each control character but tab, for an editor."""
    if text.isprintable():
        return text
    return "".join(
        c if c == "\t" or visible(c) == c else chr(0x2400 + ord(c)) if c < " " else "�"
        for c in text
    )
