"""Containers that say exactly where each child goes, and stacks of panes that share a column."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from textual.geometry import NULL_OFFSET, NULL_SPACING, Region, Size
from textual.layout import ArrangeResult, Layout, WidgetPlacement
from textual.widget import Widget

from pcfg_tui.widgets.pane import Pane


class Tiled(Widget):
    """A child that gets no region is not shown. A later region lies over an earlier one.

    The container itself is hidden, which saves painting it under its children in every frame.
    """

    DEFAULT_CSS = """
    Tiled, Tiled > Tiled { width: 100%; height: 100%; visibility: hidden; }
    Tiled > * { visibility: visible; }
    """

    def tiles(self, size: Size) -> dict[Widget, Region]:
        raise NotImplementedError

    def retile(self) -> None:
        """Ask `tiles` again. Textual forgets an arrangement only when a child asks it to."""
        for child in self.children[:1]:
            child.refresh(layout=True, repaint=False)

    @property
    def layout(self) -> Layout:
        return _TILES


class Board(Tiled):
    """A container whose owner places the children."""

    def __init__(self, tiles: Callable[[Size], dict[Widget, Region]], *children: Widget) -> None:
        super().__init__(*children)
        self._tiles = tiles

    def tiles(self, size: Size) -> dict[Widget, Region]:
        return self._tiles(size)


class _Tiles(Layout):
    name = "tiles"

    def arrange(
        self, parent: Widget, children: list[Widget], size: Size, greedy: bool = True
    ) -> ArrangeResult:
        assert isinstance(parent, Tiled)
        return [
            WidgetPlacement(region, NULL_OFFSET, NULL_SPACING, widget, order)
            for order, (widget, region) in enumerate(parent.tiles(size).items())
            if widget in children
        ]


_TILES = _Tiles()


class Place(NamedTuple):
    """A pane needs `least` lines, and takes a share of those left over by its `weight`."""

    pane: Widget
    least: int = 6
    weight: int = 1
    snug: bool = False
    """It takes no more lines than its content fills. Not for one that follows a cursor."""
    quiet: bool = False
    """It has nothing to say now, and waits behind unless it has the focus."""


class Stack(NamedTuple):
    """A column. It shows as many of its panes as fit, and the others wait behind."""

    weight: int
    places: Sequence[Place]


def share(total: int, weights: Sequence[int]) -> list[int]:
    if not any(weights):
        weights = [1] * len(weights)
    ends = [total * sum(weights[: n + 1]) // sum(weights) for n in range(len(weights))]
    return [end - start for start, end in zip([0, *ends], ends, strict=False)]


def tile(stacks: Sequence[Stack], size: Size, recent: Sequence[Widget]) -> dict[Widget, Region]:
    """Each stack shows its pane that comes first in `recent`, then others from its top down."""
    regions: dict[Widget, Region] = {}
    x = 0
    for stack, width in zip(stacks, share(size.width, [s.weight for s in stacks]), strict=True):
        places = [p for p in stack.places if not p.quiet or p.pane in recent[:1]]
        places = places or list(stack.places[:1])
        most = {p.pane: _lines_wanted(p, width) or size.height for p in places}
        wanted = (place for pane in recent for place in places if place.pane is pane)
        front = next(wanted, places[0])
        spare, heights = size.height - min(front.least, most[front.pane]), {}
        for place in places:
            if (least := min(place.least, most[place.pane])) <= spare or place is front:
                spare -= 0 if place is front else least
                heights[place] = least
        y = 0
        for place, height in _grown(heights, most, spare).items():
            regions[place.pane] = Region(x, y, width, max(0, height))
            y += height
        x += width
    return regions


def tile_under(
    banner: Place, stacks: Sequence[Stack], size: Size, recent: Sequence[Widget]
) -> dict[Widget, Region]:
    """The banner has `weight` fifths of the lines, and one more fifth if its content needs it."""
    least = max(banner.least, size.height * banner.weight // 5)
    wanted = _lines_wanted(banner, size.width) or least
    lines = min(max(least, min(wanted, size.height * (banner.weight + 1) // 5)), size.height)
    below = tile(stacks, Size(size.width, size.height - lines), recent)
    moved = {pane: region.translate((0, lines)) for pane, region in below.items()}
    return {banner.pane: Region(0, 0, size.width, lines), **moved}


def _lines_wanted(place: Place, width: int) -> int | None:
    return place.pane.lines_wanted(width) if place.snug and isinstance(place.pane, Pane) else None


def _grown(heights: dict[Place, int], most: dict[Widget, int], spare: int) -> dict[Place, int]:
    """Spare lines go by weight to those that can use them, and what is left then to the last."""
    while spare > 0 and (hungry := [p for p in heights if heights[p] < most[p.pane]]):
        for place, extra in zip(hungry, share(spare, [p.weight for p in hungry]), strict=True):
            heights[place] += (taken := min(extra, most[place.pane] - heights[place]))
            spare -= taken
    heights[[*heights][-1]] += spare
    return heights
