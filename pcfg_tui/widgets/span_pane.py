"""The drawing of constituents, with a selection that is a bracket or any stretch of words."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import accumulate, compress, islice
from string import ascii_letters, digits
from typing import ClassVar

from textual.binding import Binding, BindingType

from pcfg_tui.answers.doubts import SURE
from pcfg_tui.answers.spans import lowest_level
from pcfg_tui.engine import Address, At, Table, Word
from pcfg_tui.formats.sentences.study import counted
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.lines import Line, clip, length, plain, window, with_role
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.widgets.span_drawing import Band, Placed, bands
from pcfg_tui.workspace.observations import EXCLUDED, OBSERVED, WEIGHTED
from pcfg_tui.workspace.views.spans import Bracket, Spans, name_of
from pcfg_tui.workspace.wording import fitted

LETTERS = ascii_letters + digits


class SpanPane(Pane):
    """`selected` has no symbol if it is a stretch of words that was picked without a bracket."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("shift+right", "stretch(0, 1)", show=False),
        Binding("shift+left", "stretch(0, -1)", show=False),
        Binding("less_than_sign", "stretch(-1, 0)", show=False),
        Binding("greater_than_sign", "stretch(1, 0)", show=False),
    ]

    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.spans: Spans | None = None
        self.selected = At(None, 1, 1)
        self.held = False
        """The user has chosen the selection. Until then it rests on what is most in doubt."""
        self.mark_of: Callable[[Bracket], str] = lambda bracket: ""
        self.letters: dict[str, int] = {}
        """While words are being picked: the position that each letter stands for."""
        self._word = 1
        """The word that the cursor is over, as it goes up and down."""
        self._by_place: dict[At, Bracket] = {}
        self._bands: dict[int, list[Band]] = {}
        self._painted_rows: list[list[Placed]] = []

    @property
    def bracket(self) -> Bracket | None:
        return self._by_place.get(self.selected) if self.spans else None

    @property
    def address(self) -> Address:
        at = self.selected
        level = 1 if isinstance(at.symbol, Word) else lowest_level(at)
        return (
            b.address
            if (b := self.bracket)
            else Address("N", at.start, at.end - at.start + 1, level)
        )

    def show(self, content: Spans) -> None:
        self.spans, count, at = content, len(content.words), self.selected
        self._by_place = {bracket.at: bracket for bracket in content.brackets}
        self.message = None if count else ("The sentence has no words.", "muted")
        if count and (not self.held or at.end > count):
            self.held = False
            self._put(max(content.brackets, key=_doubt).at)
        self.draw_anew()

    def paint(self, width: int, height: int) -> list[Line]:
        """The title explains as many of the marks in the drawing as it has room for."""
        if self.spans is not None and not self.message:
            titles = list(accumulate(self._legend(self.spans), "{}, {}".format))
            room = width - 4 - len(" (out of date)") * self.dimmed
            self.title = max((t for t in titles if len(t) <= room), key=len, default=titles[0])
        return super().paint(width, height)

    def _legend(self, shown: Spans) -> list[str]:
        brackets, marks = shown.brackets, set(map(self.mark_of, shown.brackets))
        solid = "your tree" if shown.answer.tree else "best tree" if shown.tree else "likely"
        is_drawn = {
            f"{self.label}: ── {solid}": True,
            "╌╌ rival": any(not b.chosen and b.level + b.at.end > 1 + b.at.start for b in brackets),
            f"{shown.hidden} more with h": shown.hidden > 0,
            f"{OBSERVED} yes": OBSERVED in marks,
            f"{EXCLUDED} no": EXCLUDED in marks,
            f"{WEIGHTED} weighted": WEIGHTED in marks,
            "▲▼ moved": any(b.change for b in brackets),
            "° unknown word": bool(shown.answer.unknown_words),
            "numbers are probabilities": any(b.probability < SURE for b in brackets),
        }
        return list(compress(is_drawn, is_drawn.values()))

    def draw_anew(self) -> None:
        self._bands = {}
        self.redraw()

    def exporter(self) -> Callable[[], Table] | None:
        return self.spans.table if self.spans else None

    def select(self, at: At) -> None:
        self.held = True
        self._put(at)
        self.on_move()

    def select_words(self, start: int, end: int) -> None:
        """Select the likeliest bracket over just these words, or else the words alone."""
        start, end = sorted((start, end))
        brackets = self.spans.brackets if self.spans else ()
        own = [b for b in brackets if (b.at.start, b.at.end) == (start, end) and not _is_word(b)]
        best = max(own, key=lambda b: (b.chosen, round(b.probability, 2)), default=None)
        self.select(best.at if best else At(None, start, end))

    def select_address(self, address: Address) -> None:
        brackets = self.spans.brackets if self.spans else ()
        if own := next((b for b in brackets if b.address == address), None):
            self.select(own.at)
        else:
            self.select_words(address.i, address.i + address.j - 1)

    def _put(self, at: At) -> None:
        self.selected = at
        self._word = self._word if at.start <= self._word <= at.end else at.start
        self.redraw()

    def show_letters(self) -> None:
        """Give letters to the words around the cursor, which in most sentences is all."""
        count = len(self.spans.words) if self.spans else 0
        first = max(1, min(self._word - len(LETTERS) // 2, count - len(LETTERS) + 1))
        self.letters = dict(zip(LETTERS, range(first, count + 1), strict=False))
        self.redraw()

    def hide_letters(self) -> None:
        self.letters = {}
        self.redraw()

    def _column(self, word: int) -> list[Bracket]:
        """The brackets over a word, from the top down."""
        drawn = self._laid_out(self.outer_size.width - 2)
        band = next((band for band in drawn if band.first <= word <= band.last), None)
        placed = (placed.bracket for row in (band.rows if band else ()) for placed in row)
        return [b for b in placed if b.at.start <= word <= b.at.end]

    def action_move(self, dx: int, dy: int) -> None:
        """Up and down is narrower and wider. Sideways is the neighbour that is most like this."""
        if self.spans is None or self.message:
            return
        at, own = self.selected, self.bracket
        if dx:
            edge = max(1, min((at.end if dx > 0 else at.start) + dx, len(self.spans.words)))
            self._word, column = edge, self._column(edge)
            if _rank(at, own) > (0, 2):
                beside = [b for b in column if b.at.start > at.end or b.at.end < at.start]
                column = [b for b in beside if b.chosen][::-1] or column
            elif not isinstance(at.symbol, Word):
                column = [b for b in column if not _is_word(b)] or column
            self.select(column[0].at)
            return
        column = self._column(self._word)
        if own is None:
            index = sum(_rank(b.at, b) <= _rank(at, None) for b in column) - (dy > 0)
        else:
            index = column.index(own)
        self.select(column[max(0, min(index + dy, len(column) - 1))].at)

    def action_stretch(self, first: int, last: int) -> None:
        """Move the first or the last word. Where they would cross, the other one moves."""
        if self.spans is not None and not self.message:
            ends = (self.selected.start + first, self.selected.end + last)
            start, end = (max(1, min(end, len(self.spans.words))) for end in ends)
            self._word = end if last else start
            self.select_words(start, end)

    def action_to_end(self, direction: int) -> None:
        if self.spans is not None and not self.message:
            word = len(self.spans.words) if direction > 0 else 1
            self.select_words(word, word)

    def action_turn(self, direction: int) -> None:
        """To the next band of words, or the previous."""
        firsts = [band.first for band in self._laid_out(self.outer_size.width - 2)]
        if firsts:
            index = sum(first <= self._word for first in firsts) - 1 + direction
            word = firsts[max(0, min(index, len(firsts) - 1))]
            self.select_words(word, word)

    def point_at(self, x: int, y: int) -> None:
        for placed in self._painted_rows[y] if y < len(self._painted_rows) else ():
            if placed.x < x <= placed.x + length(placed.line) + 1:
                self.select(placed.bracket.at)

    def _laid_out(self, width: int) -> list[Band]:
        if self.spans is not None and width not in self._bands:
            self._bands[width] = bands(self.spans, self.mark_of, max(width - 2, 8))
        return self._bands.get(width, [])

    def body_lines(self, width: int) -> int | None:
        drawn = self._laid_out(width)
        return sum(len(band.rows) + 1 for band in drawn) - 1 if drawn else None

    def body(self, width: int, height: int) -> list[Line]:
        drawn = self._laid_out(width)
        here = max(0, sum(band.first <= self._word for band in drawn) - 1)
        heads = 1 + bool(self.letters)
        shares = _share_rows(drawn, here, height - (heads - 1) * len(drawn))
        spaced = sum(shares) + heads * len(drawn) - 1 <= height
        lines: list[Line] = []
        self._painted_rows, focus = [], (0, 0)
        for number, (band, share) in enumerate(zip(drawn, shares, strict=True)):
            top, rows = len(lines), self._rows_in_view(band, share, number == here)
            if self.letters:
                lines.append(self._lettered(band))
                self._painted_rows.append([])
            lines += [self._line(row) for row in rows]
            if (left_out := band.needed - len(rows)) > 0:
                lines[-1] = _with_remark(lines[-1], f"+{counted(left_out, 'row')}", width)
            lines += [[]] * spaced
            self._painted_rows += rows + [[]] * spaced
            focus = (top, len(lines) - 1 - spaced) if number == here else focus
        self.extent = len(lines) - spaced
        for line in reversed(focus):
            self.reveal(line, height)
        del self._painted_rows[: self.top]
        return lines[self.top :]

    def _rows_in_view(self, band: Band, count: int, has_cursor: bool) -> list[list[Placed]]:
        """The words, and as many rows as fit. They scroll to keep the selection in view."""
        found = (y for y, row in enumerate(band.rows) for p in row if p.bracket.at == self.selected)
        skipped = max(0, next(found, 0) + 1 - count) if has_cursor else 0
        return [band.rows[0], *band.rows[1 + skipped : count + skipped]]

    def _line(self, row: list[Placed]) -> Line:
        line: Line = []
        at, cursor = self.selected, "cursor" if self.is_active else "resting"
        for bracket, x, drawn in row:
            is_word = _is_word(bracket) and bracket.chosen
            gap: Line = [(" " * (x + 1 - length(line)), "")]
            covered = is_word and at.start <= bracket.at.start <= at.end
            if bracket.at == at or (covered and self.bracket is None):
                if bracket.at.start == at.start or not is_word:
                    gap = [(gap[0][0][1:], ""), ("▶", "key")]
                drawn = with_role(drawn, cursor)
            elif covered:
                drawn = with_role(drawn, "resting underline")
            if covered and bracket.at.start > at.start and line:
                gap = with_role(gap, cursor if self.bracket is None else "resting underline")
            line += gap + drawn
        return line

    def _lettered(self, band: Band) -> Line:
        letters, text = {position: letter for letter, position in self.letters.items()}, ""
        for placed in band.rows[0]:
            text = text.ljust(placed.x + 1) + letters.get(placed.bracket.at.start, "")
        return [(text, "key")]

    def bottom_edge(self, width: int) -> Line:
        """The selection in words, with its probability and its address."""
        behind = super().bottom_edge(width // 3) if self.behind else []
        if self.spans is None or self.message:
            return behind
        at, spans, own = self.selected, self.spans, self.bracket
        if own is not None:
            figures = numbers.probability(own.probability, 2)
        elif at.symbol is not None:
            figures = (
                "" if isinstance(at.symbol, Word) else numbers.probability(spans.beliefs[at], 2)
            )
        else:
            labels = islice(spans.beliefs.over(at.start, at.end).items(), 2)
            figures = ", ".join(f"{name} {numbers.probability(p, 2)}" for name, p in labels if p)
            figures = figures or "can be no constituent"
        rest = [(f" {plain(figures)} ", "strong"), (f"· {self.address} ", "muted")]
        room = width - length(behind) - length(rest) - 1
        name = clip(plain(fitted(partial(name_of, at, spans.words), room)), room)
        return [*behind, (f" {name}", ""), *rest]


def _is_word(bracket: Bracket) -> bool:
    return isinstance(bracket.at.symbol, Word)


def _rank(at: At, bracket: Bracket | None) -> tuple[int, int]:
    return at.end - at.start, bracket.level if bracket else lowest_level(at)


def _doubt(bracket: Bracket) -> tuple[bool, int, float]:
    """Greatest for the widest bracket that is in doubt, or if all is sure for the widest."""
    p = bracket.probability
    return 0.1 < p < 0.9 or (_is_word(bracket) and p < 0.9), bracket.at.end - bracket.at.start, p


def _share_rows(drawn: list[Band], here: int, height: int) -> list[int]:
    """Every band shows its words. The cursor's band is served first, and then the others evenly."""
    shares = [1] * len(drawn)
    spare = height - min(len(drawn), max(height // 3, 1))
    others = [n for n in range(len(drawn)) if n != here]
    for served, whole in ([here], False), (others, False), ([here, *others], True):
        wanted = {n: len(drawn[n].rows) if whole else drawn[n].needed for n in served}
        while spare > 0 and (hungry := [n for n in served if shares[n] < wanted[n]][:spare]):
            for n in hungry:
                shares[n] += 1
            spare -= len(hungry)
    return shares


def _with_remark(line: Line, remark: str, width: int) -> Line:
    """With a remark at the right end, if there is room."""
    if length(line) + len(remark) >= width:
        return line
    return [*window(line, 0, width - len(remark)), (remark, "dim")]
