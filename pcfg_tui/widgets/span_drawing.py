"""Constituents drawn across their words. A long sentence wraps into bands, as text does.

saw  the  man   with  a  telescope
VBD  DT   NN    IN    DT NN
     ├─ NP ─┤         ├─── NP ───┤
                ├────── PP ──────┤
     ├╌╌╌╌╌╌╌╌╌╌ NP .19 ╌╌╌╌╌╌╌╌╌┤
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from pcfg_tui.answers.doubts import SURE
from pcfg_tui.engine import Word
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.lines import Line, clip, length, plain, width_of, window
from pcfg_tui.workspace.views.spans import LIKELY_WORD, Bracket, Spans

_LONGEST_WORD, _FEWEST_WORDS = 24, 3


class Placed(NamedTuple):
    """The part of a bracket that lies in one band, from cell `x` on."""

    bracket: Bracket
    x: int
    line: Line


class Band(NamedTuple):
    """Words `first..last`. Row 0 has the words, and each bracket is below those that it holds.

    The rows after the first `needed` hold only brackets that pass through the whole band.
    """

    first: int
    last: int
    rows: list[list[Placed]]
    needed: int


def bands(spans: Spans, mark_of: Callable[[Bracket], str], width: int) -> list[Band]:
    captions = {b: _caption(b, spans, mark_of(b)) for b in spans.brackets}
    sizes = _column_widths(captions, len(spans.words), width)
    opened = Counter(b.at.start for b in captions)
    opened.subtract(b.at.end for b in captions)
    cuts = list(accumulate(opened[word] for word in range(len(sizes))))
    return [
        _band(first, last, sizes, captions, spans.words)
        for first, last in _wrapped(sizes, cuts, width)
    ]


def _caption(bracket: Bracket, spans: Spans, mark: str) -> Line:
    """The mark of a finding, the label or word, the probability unless it is sure, its change."""
    at, p = bracket.at, bracket.probability
    sure = p >= SURE
    if isinstance(at.symbol, Word):
        is_guess = p >= LIKELY_WORD and not spans.answer.is_given(at.start)
        name = at.symbol.text if is_guess or not bracket.chosen else spans.words[at.start - 1]
        role = "muted" if not bracket.chosen else "word strong" if sure else "warning strong"
        sure |= name == "_"
    else:
        name, role = str(at.symbol), "dim" if p < 0.01 else "symbol" if sure else "warning"
        role = role if bracket.chosen or _has_ends(bracket) or p < 0.01 else "muted"
    line = [(mark, "found"), (clip(plain(name), _LONGEST_WORD), role)]
    line += [(f"×{bracket.times}", role)] * (bracket.times > 1)
    line += [(f" {numbers.brief(p)}", role)] * (not sure)
    change, role = numbers.change(bracket.change)
    return line + [(f" {change}", role)] * bool(change)


def _column_widths(captions: dict[Bracket, Line], count: int, most: int) -> list[int]:
    """Each with the space after it. The narrowest brackets come first, and widen their words."""
    sizes = [2] * count
    for bracket, caption in captions.items():
        start, end = bracket.at.start - 1, bracket.at.end
        frame = 0 if not _has_ends(bracket) else 2 if bracket.chosen else 4
        need = min(length(caption) + frame, most) + 1
        for extra in range(need - sum(sizes[start:end])):
            sizes[end - 1 - extra % (end - start)] += 1
    return sizes


def _has_ends(bracket: Bracket) -> bool:
    """Words and their tags are drawn bare."""
    return bracket.at.start < bracket.at.end or bracket.level > 2


def _wrapped(sizes: Sequence[int], cuts: Sequence[int], width: int) -> Iterator[tuple[int, int]]:
    """The fewest bands. Each ends where it cuts the fewest brackets, within its last fifth.

    `cuts[n]` is the number of brackets that a break after n words would cut.
    """
    edges = list(accumulate(sizes, initial=0))
    reach = [max(bisect_right(edges, edge + width + 1) - 1, n + 1) for n, edge in enumerate(edges)]
    to_go = [0] * len(edges)
    for n in reversed(range(len(sizes))):
        to_go[n] = 1 + to_go[reach[n]]
    done = 0
    while to_go[done] > 1:
        ends = range(reach[done], (done + 4 * reach[done]) // 5, -1)
        end = min(ends, key=lambda n: (to_go[n], len(sizes) - n < _FEWEST_WORDS, cuts[n]))
        yield done + 1, end
        done = end
    if sizes:
        yield done + 1, len(sizes)


def _band(
    first: int, last: int, sizes: Sequence[int], captions: dict[Bracket, Line], words: Sequence[str]
) -> Band:
    edges = list(accumulate(sizes[first - 1 : last], initial=0))
    rows: list[list[Placed]] = []
    needed = 1
    for bracket, caption in captions.items():
        at = bracket.at
        if at.end < first or at.start > last:
            continue
        start, end = max(at.start, first), min(at.end, last)
        x, size = edges[start - first], edges[end - first + 1] - edges[start - first] - 1
        if _has_ends(bracket):
            outside = (words[n - 1] * (not first <= n <= last) for n in (at.start, at.end))
            caption = _across(bracket, caption, size, *outside)
        y = len(rows) if (start, end) == (first, last) else _free_row(rows, bracket, start, end)
        rows += [[]] * (y == len(rows))
        rows[y] = sorted([*rows[y], Placed(bracket, x, caption)], key=lambda placed: placed.x)
        needed = max(needed, y + 1) if at.start >= first or at.end <= last else needed
    return Band(first, last, rows, needed)


def _free_row(rows: Sequence[Sequence[Placed]], bracket: Bracket, start: int, end: int) -> int:
    """The first row with room over words `start..end`, under all that the bracket holds."""
    at, taken, lowest = bracket.at, set[int](), 0
    for y, row in enumerate(rows):
        for other in (placed.bracket for placed in row):
            if other.at.start <= end and start <= other.at.end:
                taken.add(y)
                holds = at.start <= other.at.start and other.at.end <= at.end
                lowest = y + 1 if holds and other.chosen else lowest
    return next(y for y in range(lowest, len(rows) + 1) if y not in taken)


def _across(bracket: Bracket, caption: Line, size: int, before: str, after: str) -> Line:
    """The caption in a rule of `size` cells.

    `before` and `after` are its first and last word, if those are in other bands. An arrow then
    stands at that end, with the word if there is room.
    """
    rule, role = ("─", "muted") if bracket.chosen else ("╌", "warning")
    role = "dim" if bracket.probability < 0.01 else role
    if length(caption) + 2 > size:
        caption = window(caption[:2], 0, max(0, min(length(caption[:2]), size - 2)))
    if size - length(caption) >= (4 if bracket.chosen else 6):
        caption = [(" ", ""), *caption, (" ", "")]
    left, right = (
        (f"‹{plain(before)}… " if before else "├"),
        (f" …{plain(after)}›" if after else "┤"),
    )
    if width_of(left + right) + length(caption) + 4 > size:
        left, right = left[0], right[-1]
    room = size - length(caption) - width_of(left + right)
    return [(left + rule * (room // 2), role), *caption, (rule * (room - room // 2) + right, role)]
