"""Measures plotted against the words of some sentences, and the plot as an SVG file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate, zip_longest
from typing import NamedTuple

from pcfg_tui.formats import escapes
from pcfg_tui.formats.svg import picture

CHANGE = "◆"
"""Marks a word at which the leading analysis changes."""

MOST_TRACES = 4

_INKS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
_DASHES = ("none", "7 4", "2 3", "9 3 2 3")
_LETTER, _LINE, _PANEL, _ABOVE, _MARGIN, _AXIS = 8, 20, 110, 36, 16, 44
"""In pixels."""


class Measure(NamedTuple):
    """Its scale runs up to `top`, from 0 or, if it `is_signed`, from `-top`."""

    name: str
    top: float = 1.0
    unit: str = ""
    """Without one, the values are probabilities."""
    is_text: bool = False
    """Its values are words, which are written and not drawn."""
    is_signed: bool = False
    is_question: bool = False

    def share(self, value: float) -> float:
        """Return how far up the scale a value is: 0 at its foot and 1 at its top."""
        return (value / self.top + 1) / 2 if self.is_signed else value / self.top


class Trace(NamedTuple):
    """One sentence. `values` is by measure and word, with None where there is no value."""

    name: str
    words: Sequence[str]
    values: Sequence[Sequence[float | str | None]]
    changes: frozenset[int] = frozenset()
    intervals: Sequence[Sequence[tuple[float, float] | None]] = ()
    """Like `values`, if they have intervals."""


class Plot(NamedTuple):
    measures: Sequence[Measure]
    traces: Sequence[Trace]
    columns: Sequence[Sequence[int | None]]
    """For each place along the axis, each trace's word there."""
    notes: tuple[str, ...] = ()


def round_up(value: float) -> float:
    """Return the least round number that is no less than a positive value."""
    unit = 10.0 ** math.floor(math.log10(value))
    return next(n * unit for n in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15) if n * unit >= value)


def aligned(sentences: Sequence[Sequence[str]]) -> list[tuple[int | None, ...]]:
    """Columns in which the words that the sentences share stand together."""
    columns: list[tuple[int | None, ...]] = []
    heads: list[str] = []
    for number, sentence in enumerate(sentences):
        words = [word.lower() for word in sentence]
        edits = SequenceMatcher(None, heads, words, autojunk=False).get_opcodes()
        pairs = [pair for _, a, b, c, d in edits for pair in zip_longest(range(a, b), range(c, d))]
        columns = [(*((None,) * number if at is None else columns[at]), own) for at, own in pairs]
        heads = [words[own] if at is None else heads[at] for at, own in pairs]
    return columns


def column_widths(plot: Plot) -> list[int]:
    """In characters: the longest word of each column, with those that are values."""
    texts = [n for n, measure in enumerate(plot.measures) if measure.is_text]
    return [
        max(
            escapes.width(escapes.visible(str(word or "")))
            for trace, at in zip(plot.traces, column, strict=True)
            if at is not None
            for word in (trace.words[at], *(trace.values[n][at] for n in texts))
        )
        for column in plot.columns
    ]


def plot_svg(plot: Plot) -> str:
    """A panel for each measure, and under them each sentence's words."""
    named = len(plot.traces) > 1
    names = max(escapes.width(trace.name) for trace in plot.traces) * _LETTER + 44 if named else 0
    widths = [max(width + 2, 5) * _LETTER for width in column_widths(plot)]
    edges = list(accumulate(widths, initial=_MARGIN + max(_AXIS, names)))
    middles = [edge + width / 2 for edge, width in zip(edges, widths, strict=False)]
    shapes: list[str] = []
    y = 0
    for number, measure in enumerate(plot.measures):
        if measure.is_text:
            shapes += _words(plot, number, middles, edges[0], y + _ABOVE)
            y += _ABOVE + _LINE * len(plot.traces)
        else:
            y += _ABOVE + _PANEL
            shapes += _panel(plot, number, middles, edges[0], edges[-1], y)
    for number, trace in enumerate(plot.traces):
        y += _LINE + 6 * (not number)
        ink = _INKS[number]
        if named:
            key = f'<path d="M{_MARGIN} {y - 4}h30" {_stroke(number)}/>'
            shapes += [key, _text(trace.name, _MARGIN + 36, y, "start", ink)]
        for x, column in zip(middles, plot.columns, strict=True):
            if (at := column[number]) is not None:
                shapes.append(
                    _text(CHANGE * (at in trace.changes) + trace.words[at], x, y, fill=ink)
                )
    legend = [f"{CHANGE} the leading analysis changes"] * any(t.changes for t in plot.traces)
    for note in (*legend, *plot.notes):
        y += _LINE
        shapes.append(_text(note, _MARGIN, y + 6, "start", "#555"))
    texts = (*(m.name + m.unit + " " * 10 for m in plot.measures), *legend, *plot.notes)
    width = max(edges[-1], _MARGIN + _LETTER * max(map(escapes.width, texts))) + _MARGIN
    return picture(width, y + _LINE, shapes, 13)


def _text(text: str, x: float, y: float, anchor: str = "middle", fill: str = "black") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{fill}">{escapes.xml(text)}</text>'


def _stroke(trace: int) -> str:
    ink, dashes = _INKS[trace], _DASHES[trace]
    return f'fill="none" stroke="{ink}" stroke-width="2" stroke-dasharray="{dashes}"'


def _words(plot: Plot, number: int, middles: Sequence[float], left: int, top: int) -> Iterator[str]:
    yield _text(plot.measures[number].name, left, top - 10, "start")
    for which, trace in enumerate(plot.traces):
        for x, column in zip(middles, plot.columns, strict=True):
            if (at := column[which]) is not None and (word := trace.values[number][at]):
                yield _text(str(word), x, top + _LINE * (which + 0.5), fill=_INKS[which])


def _panel(
    plot: Plot, number: int, middles: Sequence[float], left: int, right: int, base: int
) -> Iterator[str]:
    """A value above the scale is drawn at its top, with the number beside it."""
    measure = plot.measures[number]
    name, top, unit = measure[:3]
    title = f"{name} ({unit})" if unit else f"P({name})" if measure.is_question else name

    def height(value: float) -> float:
        return base - min(measure.share(value), 1) * _PANEL

    yield _text(title, left, base - _PANEL - 10, "start")
    for mark in (-top, 0, top) if measure.is_signed else (0, top / 2, top):
        yield f'<path d="M{left} {height(mark)}H{right}" stroke="{"#ddd" if mark else "#555"}"/>'
        yield _text(f"{mark:g}", left - 6, height(mark) + 4, "end", "#555")
    for which, trace in enumerate(plot.traces):
        ink, path, joined = _INKS[which], [], False
        for x, column in zip(middles, plot.columns, strict=True):
            if (at := column[which]) is None:
                continue
            if trace.intervals and (interval := trace.intervals[number][at]):
                low, high = (f"{height(end):.1f}" for end in interval)
                bar = f"M{x - 5:.1f} {low}h10m-5 0V{high}m-5 0h10"
                yield f'<path d="{bar}" fill="none" stroke="{ink}"/>'
            if isinstance(value := trace.values[number][at], float):
                y = height(value)
                path.append(f"{'L' if joined else 'M'}{x:.1f} {y:.1f}")
                title = f"<title>{escapes.xml(trace.words[at])}: {value:.6g}</title>"
                yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{ink}">{title}</circle>'
                if value > top:
                    told = "∞" if value == math.inf else f"{value:.3g}"
                    yield _text(f"▲{told}", x + 44 * which, y - 6, "middle", ink)
            joined = value is not None
        if path:
            yield f'<path d="{"".join(path)}" {_stroke(which)}/>'
