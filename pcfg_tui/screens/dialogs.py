"""Dialogs that lie over the bottom of the workbench, and the simplest: a choice."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.screen import ModalScreen
from textual.widget import Widget

from pcfg_tui.widgets.keys import KeyFooter, TakesKeys
from pcfg_tui.widgets.lines import wrap
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.tiling import Board
from pcfg_tui.workspace.sheets import Column, Row, Sheet


class Dialog(ModalScreen[None]):
    """`parts` are its widgets. The last of them has the focus."""

    DEFAULT_CSS = "Dialog { background: $background 25%; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "close", "close", group=KeyFooter.LAST),
        Binding("ctrl+q", "app.quit", "quit", show=False),
    ]

    def __init__(self, *parts: Widget) -> None:
        super().__init__()
        self.ready = asyncio.Event()
        self._parts, self._footer = parts, KeyFooter()

    def place(self, room: Region) -> dict[Widget, Region]:
        return {self._parts[0]: room}

    def compose(self) -> ComposeResult:
        yield Board(self._tiles, *self._parts, self._footer)

    def _tiles(self, size: Size) -> dict[Widget, Region]:
        room, footer = size.region.split_horizontal(-1)
        return {**self.place(room), self._footer: footer}

    def on_mount(self) -> None:
        self.set_focus(self._parts[-1], scroll_visible=False)
        self.ready.set()

    def action_close(self) -> None:
        if self.is_active:
            self.app.pop_screen()


def bottom(room: Region, height: int) -> Region:
    height = min(height, room.height)
    return Region(room.x, room.bottom - height, room.width, height)


class Answer(NamedTuple):
    key: str
    label: str
    run: Callable[[], object]
    detail: str = ""


class Choice(Dialog, TakesKeys):
    """Each answer has a key, and can be picked from the list too."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "pick", "choose")]

    def __init__(self, title: str, explanation: str, answers: Sequence[Answer]) -> None:
        self._list, self._answers = ListPane(title, id="choice"), answers
        super().__init__(self._list)
        rows = [Row((answer.key, answer.label, answer.detail), answer) for answer in answers]
        self._explanation = explanation
        self._list.introduction = explanation
        self._list.show(Sheet((Column("key"), Column("answer"), Column("detail")), rows))

    def place(self, room: Region) -> dict[Widget, Region]:
        above = len(wrap(self._explanation, room.width - 4))
        height = min(len(self._answers) + above + 2, max(9, room.height - 12))
        return {self._list: bottom(room, height)}

    def take_key(self, event: events.Key) -> bool:
        chosen = next((answer for answer in self._answers if answer.key == event.key), None)
        if chosen is not None:
            self.action_close()
            chosen.run()
        return chosen is not None

    def action_pick(self) -> None:
        self.action_close()
        self._list.value.run()
