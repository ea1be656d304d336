"""A dot plot of the probabilities of pairs, at whatever scale fits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pcfg_tui.engine import Table
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.grid_overview import Scale, ruler
from pcfg_tui.widgets.lines import Line, fit, plain
from pcfg_tui.widgets.pane import Pane

_GRADES = ((0.9, "█", "found"), (0.5, "■", "symbol"), (0.1, "▪", ""), (0.0, "·", "frame"))
"""From what probability on: the mark where each word has a column, and the ink."""
_BRAILLE = ((1, 8), (2, 16), (4, 32), (64, 128))
_FINE_LEAST = 0.1
"""Dots that are all of one size are drawn only from this probability on."""
_FAINT = 0.02

_Cells = dict[tuple[int, int], tuple[str, str]]


class Dots(NamedTuple):
    """`pairs` are in order, with positions from 1."""

    words: Sequence[str]
    pairs: Sequence[tuple[int, int, float]]
    table: Callable[[], Table]


class DotPane(Pane):
    """Row i, column j. Up and down go from pair to pair; left and right from stem to stem."""

    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.view = Dots((), (), lambda: Table((), ()))
        self.pair: tuple[int, int] | None = None
        self._stops: list[tuple[int, int]] = []
        self._margin, self._across, self._down = 0, 1.0, 1.0
        """The last two are in cells a word."""

    def show(self, content: Dots) -> None:
        self.view, self.message = content, None
        likely = [(i, j) for i, j, p in content.pairs if p >= _FINE_LEAST]
        few = len(content.words) <= 30 or not likely
        self._stops = [pair[:2] for pair in content.pairs] if few else likely
        if self.pair is None or self.pair[1] > len(content.words):
            best = max(content.pairs, key=lambda pair: pair[2], default=None)
            self.pair = best and best[:2]
        self.go_to(self.pair)

    def go_to(self, pair: tuple[int, int] | None) -> None:
        self.pair, self.title = pair, self.label
        if pair is not None:
            chance = next((p for i, j, p in self.view.pairs if (i, j) == pair), None)
            first, second = (f"{self.view.words[at - 1]}{at}" for at in pair)
            told = "unlikely" if chance is None else numbers.probability(chance)
            self.title = f"{self.label}: {first} with {second}, {told}"
        self.redraw()

    def exporter(self) -> Callable[[], Table]:
        return self.view.table

    def action_move(self, dx: int, dy: int) -> None:
        if (here := self.pair) is None:
            return
        known = set(self._stops)
        stops = [(i, j) for i, j in self._stops if dy or (i - 1, j + 1) not in known]
        forward = dx + dy > 0
        ahead = [pair for pair in stops if pair != here and (pair > here) == forward]
        if ahead := ahead[:: 1 if forward else -1][: abs(dx + dy)]:
            self.go_to(ahead[-1])
            self.on_move()

    def point_at(self, x: int, y: int) -> None:
        def distance(pair: tuple[int, int]) -> int:
            row, column = self._cell(*pair)
            return 2 * abs(row + 1 - y) + abs(column + self._margin - x)

        self.go_to(min(self._stops, key=distance, default=self.pair))
        self.on_move()

    def _cell(self, i: int, j: int) -> tuple[int, int]:
        return int((i - 1) * self._down), int((j - 1) * self._across)

    def body(self, width: int, height: int) -> list[Line]:
        count = max(len(self.view.words), 1)
        self._margin = margin = len(str(count)) + 2
        room = max(1, width - margin - 1)
        self._down = min(1.0, max(1, height - 1) / max(count - 1, 1))  # The last row has no pair.
        across = min(2.0, room / count, 4 * self._down)
        self._across = int(across) or across
        whole = self._across >= 1
        cells = self._marks() if whole else self._dots()
        if self.pair is not None:
            glyph = cells.get(place := self._cell(*self.pair), (" ", ""))[0]
            cells[place] = glyph, "cursor underline" if self.is_active else "resting underline"
        rows, columns = (end + 1 for end in self._cell(count, count))
        labels = {self._cell(i, i)[0]: i for i in range(count, 0, -1)}
        heads = ruler(Scale(self._across, self._down), count, width - margin)
        lines = [[(" " * margin + heads, "muted")]]
        for row in range(rows):
            label = fit(str(labels.get(row, "")), margin - 1, right=True) + " "
            lines.append(
                [(label, "muted"), *(cells.get((row, x), (" ", "")) for x in range(columns))]
            )
        return self._with_legend(lines[:height], whole)

    def _marks(self) -> _Cells:
        """A cell shows its likeliest pair. The words run down the diagonal."""
        cells: _Cells = {}
        for at, word in enumerate(self.view.words, 1):
            letter = plain(word)[:1]
            cells[self._cell(at, at)] = letter if letter.isascii() else "?", "word"
        rising = sorted(self.view.pairs, key=lambda pair: pair[2])
        shown = (pair for pair in rising if self._down == 1 or pair[2] >= _FAINT)
        return cells | {self._cell(i, j): _grade(chance) for i, j, chance in shown}

    def _dots(self) -> _Cells:
        """Eight to a cell, in Braille. A cell has the ink of its likeliest pair."""
        found: dict[tuple[int, int], tuple[int, float]] = {}
        diagonal = [(i, i, 0.0) for i in range(1, len(self.view.words) + 1)]
        for i, j, chance in [*diagonal, *(p for p in self.view.pairs if p[2] >= _FINE_LEAST)]:
            y, x = int((i - 1) * self._down * 4), int((j - 1) * self._across * 2)
            bits, most = found.get(place := (y // 4, x // 2), (0, 0.0))
            found[place] = bits | _BRAILLE[y % 4][x % 2], max(most, chance)
        return {at: (chr(0x2800 + bits), _grade(most)[1]) for at, (bits, most) in found.items()}

    def _with_legend(self, lines: list[Line], whole: bool) -> list[Line]:
        """In the empty corner, if the diagonal leaves room."""
        grades = _GRADES if whole else _GRADES[:-1]
        if self._cell(at := int((len(lines) - 1 - len(grades)) / self._down), at)[1] < 9:
            return lines
        for line, (least, mark, ink) in zip(lines[-len(grades) :], grades, strict=True):
            text = f" ≥ {least:g}" if least else " less"
            line[1:9] = [(mark if whole else "⠶", ink), (text.ljust(7), "muted")]
        return lines


def _grade(chance: float) -> tuple[str, str]:
    return next((mark, ink) for least, mark, ink in _GRADES if chance >= least)
