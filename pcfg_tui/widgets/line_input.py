"""One line of input, with completion."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias

from rich.cells import cell_len
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Offset, Region
from textual.widgets import Input

from pcfg_tui.widgets.keys import TakesKeys
from pcfg_tui.widgets.lines import Line, length, one_for_one, plain
from pcfg_tui.widgets.palette import palette_of

Suggest: TypeAlias = Callable[[str], tuple[int, Sequence[str]]]
"""From the text before the cursor: where the completions start, and what they are."""


class LineInput(Input, TakesKeys):
    DEFAULT_CSS = """
    LineInput, LineInput:focus {
        border: none; padding: 0; height: 1; background: $surface; background-tint: transparent;
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "complete", "complete"),
        Binding("down", "choose(1)", show=False),
        Binding("up", "choose(-1)", show=False),
    ]

    def __init__(self, *, id: str | None = None) -> None:
        self.on_edit: Callable[[str], object] = lambda text: None
        self.on_return: Callable[[], object] = lambda: None
        self.on_offer: Callable[[], object] = lambda: None
        self.on_lines: Callable[[str], object] = lambda text: None
        """Takes a paste of several lines."""
        self.suggest: Suggest | None = None
        self.spaced = True
        """A completion is followed by a space."""
        self._marked: frozenset[str] = frozenset()
        self.offers: Sequence[str] = ()
        self._offered_at = self._choice = 0
        self._quiet = False
        super().__init__(select_on_focus=False, highlighter=self._highlight, id=id)  # type: ignore[arg-type]
        self.cursor_blink = False

    @property
    def content_width(self) -> int:
        """In large steps, because each change of it lays out the screen anew."""
        return (super().content_width // 256 + 1) * 256

    def scroll_to_region(self, region: Region, *_: Any, **__: Any) -> Offset:
        """Follow the cursor at once, and never scroll further than the text needs."""
        if width := self.size.width:
            most = max(0, super().content_width - width)
            self.scroll_x = min(
                most, max(0, region.x - 2), max(self.scroll_x, region.right - width)
            )
        return Offset()

    def on_resize(self) -> None:
        self.scroll_to_region(Region(cell_len(self.value[: self.cursor_position]) + 1, 0, 1, 1))

    def put(self, text: str) -> None:
        """Show this text without reporting an edit."""
        if text != self.value:
            self._quiet = True
            self.value, self.cursor_position, self._quiet = text, len(text), False
            self.offers = ()

    def mark(self, words: frozenset[str]) -> None:
        """Underline these words."""
        if words != self._marked:
            self._marked = words
            self.refresh()

    def take_key(self, event: events.Key) -> bool:
        if event.is_printable and event.character:
            self.replace(event.character, *self.selection)
        return event.is_printable

    def take_paste(self, text: str) -> None:
        if len(lines := [line for line in text.splitlines() if line.strip()]) > 1:
            self.on_lines(text)
        else:
            self.replace("".join(lines), *self.selection)

    def validate(self, value: str) -> None:
        """Nothing is invalid here; the default would restyle the widget at every key."""

    def watch_value(self, value: str) -> None:
        if not self._quiet:
            self.on_edit(value)

    def watch_selection(self) -> None:
        self.offer()

    def offer(self) -> None:
        before, self._choice = self.offers, 0
        self._offered_at, self.offers = 0, ()
        at_end_of_word = not self.value[self.cursor_position :][:1].isalnum()
        if self.suggest is not None and not self._quiet and at_end_of_word:
            self._offered_at, self.offers = self.suggest(self.value[: self.cursor_position])
        if before or self.offers:
            self.on_offer()

    def offer_line(self, width: int) -> Line:
        """The completions, from far enough along that the chosen one shows."""
        spans = [(f" {plain(text)} ", "muted") for text in self.offers[: self._choice + width // 3]]
        spans[self._choice] = (f"▶{spans[self._choice][0][1:]}", "cursor")
        first = max(0, self._choice - width // 3)
        while first < self._choice and length(spans[first : self._choice + 1]) > width:
            first += 1
        return spans[first:]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return bool(self.offers) or action not in ("complete", "choose")

    def action_complete(self) -> None:
        text, end = self.offers[self._choice], self.cursor_position
        closed = text.endswith(("/", "[", "{", "(")) or self.value[end:] or not self.spaced
        self.replace(text if closed else text + " ", self._offered_at, end)

    def action_choose(self, step: int) -> None:
        self._choice = (self._choice + step) % len(self.offers)
        self.on_offer()

    async def action_submit(self) -> None:
        self.on_return()

    def _highlight(self, text: Text) -> Text:
        shown = Text(one_for_one(self.value), no_wrap=True, overflow="ignore", end="")
        if self._marked:
            palette = palette_of(self.app)
            pattern = "|".join(map(re.escape, sorted(self._marked, key=len, reverse=True)))
            style = palette.ink("warning") + palette.ink("underline")
            shown.highlight_regex(rf"(?<!\w)(?:{pattern})(?!\w)", style)
        return shown
