"""The base of all that the application draws itself, a line at a time."""

from __future__ import annotations

import asyncio
from itertools import groupby
from operator import itemgetter

from rich.segment import Segment
from textual.geometry import Region, Size
from textual.messages import Update
from textual.strip import Strip
from textual.widget import Widget

from pcfg_tui.widgets.lines import Line
from pcfg_tui.widgets.palette import Palette, palette_of


class Canvas(Widget):
    """Paints only what is in view, repaints only the lines that changed, and never asks for a
    new layout."""

    ALLOW_SELECT = False

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._lines: list[Line] = []
        self._strips: dict[int, Strip] = {}
        self._painted: tuple[Size, Palette] | None = None
        self._redraw_due = False

    def paint(self, width: int, height: int) -> list[Line]:
        """`height` lines of `width` cells."""
        raise NotImplementedError

    def redraw(self) -> None:
        """Paint again, once, when the present event has been dealt with."""
        if self._painted is not None and not self._redraw_due:
            self._redraw_due = True
            asyncio.get_running_loop().call_soon(self._repaint)

    def _repaint(self) -> None:
        self._redraw_due = False
        if self._painted is None or not self.is_attached:
            return
        width, height = self._painted[0]
        old, self._lines = self._lines, self.paint(width, height)
        changed = [y for y, line in enumerate(self._lines) if line != old[y]]
        for y in changed:
            self._strips.pop(y, None)
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))
            # Now, not when this widget is next idle: that would miss the frame that is due.
            self.screen.post_message(Update(self))

    def render_lines(self, crop: Region) -> list[Strip]:
        size, palette = self.outer_size, palette_of(self.app)
        if self._painted != (size, palette):
            self._painted, self._strips = (size, palette), {}
            self._lines = self.paint(*size)
        strips = [self._strip(y, size.width, palette) for y in crop.line_range]
        if crop.column_span == (0, size.width):
            return strips
        return [strip.crop(*crop.column_span) for strip in strips]

    def _strip(self, y: int, width: int, palette: Palette) -> Strip:
        if y not in self._strips:
            line = self._lines[y] if y < len(self._lines) else [(" " * width, "")]
            runs = groupby(line, key=itemgetter(1))
            joined = (("".join([text for text, _ in run]), roles) for roles, run in runs)
            segments = [Segment(text, palette.style(roles)) for text, roles in joined if text]
            self._strips[y] = Strip(segments, width)
        return self._strips[y]


class Hotspots:
    """The stretches of a line that run an action when clicked."""

    def __init__(self) -> None:
        self._spots: list[tuple[int, int, str]] = []

    def add(self, start: int, end: int, action: str) -> None:
        self._spots.append((start, end, action))

    def at(self, x: int) -> str | None:
        return next((action for start, end, action in self._spots if start <= x < end), None)
