"""Containers that say exactly where each child goes, and stacks of panes that share a column."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from textual.geometry import NULL_OFFSET, NULL_SPACING, Region, Size
from textual.layout import ArrangeResult, Layout, WidgetPlacement
from textual.widget import Widget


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
        wanted = (place for pane in recent for place in stack.places if place.pane is pane)
        front = next(wanted, stack.places[0])
        spare, shown = size.height - front.least, []
        for place in stack.places:
            if place is front or place.least <= spare:
                spare -= 0 if place is front else place.least
                shown.append(place)
        y = 0
        for place, extra in zip(shown, share(spare, [p.weight for p in shown]), strict=True):
            regions[place.pane] = Region(x, y, width, max(0, place.least + extra))
            y += place.least + extra
        x += width
    return regions
