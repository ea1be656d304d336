"""A whole grid at once, however large: only the labels of the cells that matter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.lines import Line, fit, plain

_LONGEST_LABEL, _SHORTEST_HEAD = 6, 7


class Scale(NamedTuple):
    """Screen cells for a column and for a row; under 1 where several share one."""

    across: float
    down: float

    @staticmethod
    def to_fit(columns: int, rows: int, width: int, height: int) -> Scale:
        return Scale(max(width, 1) / max(columns, 1), min(1.0, max(height, 1) / max(rows, 1)))

    def place(self, row: int, column: int) -> tuple[int, int]:
        return int(row * self.down), int(column * self.across)


class Label(NamedTuple):
    row: int
    column: int
    name: str
    value: str
    role: str


def miniature(scale: Scale, lengths: list[int], labels: Iterable[Label], width: int) -> list[Line]:
    """A label hides later ones in its place."""
    lines: list[Line] = []
    for row, count in enumerate(lengths):
        lines += [[(" ", "")] * width] * (scale.place(row, 0)[0] == len(lines))
        if row + 1 == len(lengths) or scale.place(row + 1, 0)[0] == len(lines):
            dots = {scale.place(row, column)[1] for column in range(count)}
            lines[-1] = [("·" if x in dots else " ", "frame") for x in range(width)]
    chosen: dict[tuple[int, int], Label] = {}
    for label in labels:
        y, x = scale.place(label.row, label.column)
        if chosen.keys().isdisjoint([(y, x - 1), (y, x), (y, x + 1)]):
            chosen[y, x] = label
    for (y, x), label in chosen.items():
        end = next((at - 1 for at in range(x + 1, width) if (y, at) in chosen), width)
        text = _fitted(label, end - x, max(_LONGEST_LABEL, int(scale.across) - 1))
        cells = [(fit(letter, 1), label.role) for letter in text]
        lines[y][x : x + len(cells) + 1] = [*cells, (" ", "")]
    return lines


def _fitted(label: Label, room: int, longest: int) -> str:
    """The name, and its value if there is room for all of that."""
    name = plain(label.name)[:longest]
    texts = (f"{name} {value}" for value in (label.value, numbers.shortest(label.value)) if value)
    return next((text for text in texts if len(text) <= room), name[:room])


def ruler(scale: Scale, count: int, width: int, heads: Sequence[str] = ()) -> str:
    """The heads if there is room, else the numbers of as many columns as fit, each one whole."""
    if heads and scale.across >= _SHORTEST_HEAD:
        edges = pairwise(scale.place(0, column)[1] for column in range(count + 1))
        sized = zip(heads, edges, strict=False)
        return "".join(fit(plain(head), end - start - 1) + " " for head, (start, end) in sized)
    steps = (size * 10**power for power in range(4) for size in (1, 2, 5))
    step = next((s for s in steps if s * scale.across >= len(str(count)) + 1), count)
    text = ""
    for number in [1, *range(max(step, 2), count + 1, step)]:
        x = min(scale.place(0, number - 1)[1], width - len(str(number)))
        if x > len(text) or not text:
            text = text.ljust(x) + str(number)
    return text
