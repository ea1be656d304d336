"""Pairs of words as SVG: a dot plot of their probabilities, and a structure as arcs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from pcfg_tui.formats import escapes
from pcfg_tui.formats.svg import picture

_STEP, _MARGIN, _TITLE, _AXIS = 12, 16, 26, 44
"""In pixels."""
_INK, _FAINTEST = "#1a4f9c", 1e-4
_LEGEND = "area = probability"


class Strand(NamedTuple):
    """`pairs` has positions from 1, and probabilities."""

    name: str
    words: Sequence[str]
    pairs: Sequence[tuple[int, int, float]]


_Panel = Callable[[Strand], tuple[float, float, list[str]]]
"""Gives a strand's width, height and shapes."""


def dot_plot_svg(strands: Sequence[Strand]) -> str:
    return _stacked(_dots, strands)


def arcs_svg(strands: Sequence[Strand]) -> str:
    return _stacked(_arcs, strands)


def _stacked(panel: _Panel, strands: Sequence[Strand]) -> str:
    shapes, widest, top = [], 0.0, float(_MARGIN)
    for strand in strands:
        if strand.name:
            style = 'text-anchor="start" font-size="14" font-weight="bold"'
            shapes.append(_text(_MARGIN, top + 12, strand.name, style))
            top, widest = top + _TITLE, max(widest, 8.5 * escapes.width(strand.name))
        width, height, own = panel(strand)
        shapes += [f'<g transform="translate({_MARGIN} {top:g})">', *own, "</g>"]
        top, widest = top + height + _MARGIN, max(widest, width)
    return picture(widest + 2 * _MARGIN, top, shapes, 11)


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" {style}>{escapes.xml(text)}</text>'


def _step(strand: Strand) -> int:
    return max(_STEP, 7 * max(map(escapes.width, strand.words), default=0) + 5)


def _ticks(strand: Strand) -> Iterator[int]:
    count = len(strand.words)
    yield from range(1, count + 1) if _step(strand) > 20 else [1, *range(10, count + 1, 10)][:count]


def _dots(strand: Strand) -> tuple[float, float, list[str]]:
    """Row i and column j, as in McCaskill's plots. The words run down the diagonal as well."""
    step, grey = _step(strand), 'fill="#666"'
    side, left, top = step * len(strand.words), _AXIS - 12, 30

    def middle(position: int) -> float:
        return (position - 0.5) * step

    shapes = [f'<g transform="translate({left} {top})">']
    for at in _ticks(strand):
        m = middle(at)
        shapes.append(f'<path d="M{m:g} 0V{m - 6:g}M{m + 6:g} {m:g}H{side}" stroke="#ddd"/>')
        shapes += [_text(m, -18, str(at), grey), _text(side + step + 16, m + 4, str(at), grey)]
    for at, word in enumerate(strand.words, 1):
        m = middle(at)
        shapes += [_text(m, -5, word), _text(side + step / 2 + 2, m + 4, word)]
        shapes.append(_text(m, m + 4, word, 'fill="#999"'))
    shapes.append(f'<path d="M0 0H{side}V{side}" fill="none" stroke="#555"/>')
    for i, j, chance in strand.pairs:
        if chance >= _FAINTEST:
            size = step * chance**0.5
            place = f'x="{middle(j) - size / 2:.2f}" y="{middle(i) - size / 2:.2f}"'
            shapes.append(
                f'<rect {place} width="{size:.2f}" height="{size:.2f}" fill="{_INK}">'
                f"<title>{i}, {j}: {chance:.3g}</title></rect>"
            )
    shapes += [_text(0, side + 14, _LEGEND, f'text-anchor="start" {grey}'), "</g>"]
    return max(left + side + step + _AXIS, 170), top + side + 14, shapes


def _arcs(strand: Strand) -> tuple[float, float, list[str]]:
    step = _step(strand)
    line = max((j - i for i, j, _ in strand.pairs), default=0) * step / 3 + 2
    shapes = [
        f'<path d="M{(i - 0.5) * step:g} {line:g}a{(j - i) * step / 2:g} {(j - i) * step / 3:g}'
        f' 0 0 1 {(j - i) * step} 0" fill="none" stroke="{_INK}" stroke-width="2"/>'
        for i, j, _ in strand.pairs
    ]
    shapes += [_text((n + 0.5) * step, line + 13, word) for n, word in enumerate(strand.words)]
    shapes += [_text((n - 0.5) * step, line + 27, str(n), 'fill="#666"') for n in _ticks(strand)]
    return step * len(strand.words), line + 27, shapes
