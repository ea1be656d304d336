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
    """Its scale runs from 0 to `top`. Without a unit it is a probability."""

    name: str
    top: float = 1.0
    unit: str = ""


class Trace(NamedTuple):
    """One sentence. `values` is by measure and word, with None where there is no value."""

    name: str
    words: Sequence[str]
    values: Sequence[Sequence[float | None]]
    changes: frozenset[int] = frozenset()


class Plot(NamedTuple):
    measures: Sequence[Measure]
    traces: Sequence[Trace]
    columns: Sequence[Sequence[int | None]]
    """For each place along the axis, each trace's word there."""
    notes: tuple[str, ...] = ()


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
    """In characters: the longest word of each column."""
    return [
        max(
            escapes.width(escapes.visible(trace.words[at]))
            for trace, at in zip(plot.traces, column, strict=True)
            if at is not None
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
    for number in range(len(plot.measures)):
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


def _panel(
    plot: Plot, number: int, middles: Sequence[float], left: int, right: int, base: int
) -> Iterator[str]:
    """A value above the scale is drawn at its top, with the number beside it."""
    name, top, unit = plot.measures[number]
    yield _text(f"{name} ({unit})" if unit else f"P({name})", left, base - _PANEL - 10, "start")
    for share in (0, 0.5, 1):
        y = base - share * _PANEL
        yield f'<path d="M{left} {y}H{right}" stroke="{"#ddd" if share else "#555"}"/>'
        yield _text(f"{share * top:g}", left - 6, y + 4, "end", "#555")
    for which, trace in enumerate(plot.traces):
        ink, path, joined = _INKS[which], [], False
        for x, column in zip(middles, plot.columns, strict=True):
            if (at := column[which]) is None:
                continue
            if (value := trace.values[number][at]) is not None:
                y = base - min(value / top, 1) * _PANEL
                path.append(f"{'L' if joined else 'M'}{x:.1f} {y:.1f}")
                title = f"<title>{escapes.xml(trace.words[at])}: {value:.6g}</title>"
                yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{ink}">{title}</circle>'
                if value > top:
                    told = "∞" if value == math.inf else f"{value:.3g}"
                    yield _text(f"▲{told}", x + 44 * which, y - 6, "middle", ink)
            joined = value is not None
        if path:
            yield f'<path d="{"".join(path)}" {_stroke(which)}/>'
