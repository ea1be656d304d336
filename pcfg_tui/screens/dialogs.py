"""Dialogs that lie over the bottom of the workbench, and how any part speaks to the user."""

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
from pcfg_tui.widgets.lines import plain, wrap
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.prompt import Prompt, PromptBar
from pcfg_tui.widgets.tiling import Board
from pcfg_tui.workspace.flags import without_flags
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


class Reply(NamedTuple):
    key: str
    label: str
    run: Callable[[], object]
    detail: str = ""


class ChoiceDialog(Dialog, TakesKeys):
    """Each reply has a key, and can be picked from the list too."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "pick", "choose")]

    def __init__(self, title: str, explanation: str, replies: Sequence[Reply]) -> None:
        self._list, self._answers = ListPane(title, id="choice"), replies
        super().__init__(self._list)
        rows = [Row((reply.key, reply.label, reply.detail), reply) for reply in replies]
        self._list.introduction = explanation
        self._list.show(Sheet((Column("key"), Column("reply"), Column("detail")), rows))

    def place(self, room: Region) -> dict[Widget, Region]:
        above = len(wrap(self._list.introduction, room.width - 4))
        height = min(len(self._answers) + above + 2, max(9, room.height - 12))
        return {self._list: bottom(room, height)}

    def take_key(self, event: events.Key) -> bool:
        chosen = next((reply for reply in self._answers if reply.key == event.key), None)
        if chosen is not None:
            self.action_close()
            chosen.run()
        return chosen is not None

    def action_pick(self) -> None:
        self.action_close()
        self._list.value.run()


class Messenger:
    """Asks for a line of text or a choice, and shows notices."""

    def __init__(self, bar: PromptBar) -> None:
        self._bar = bar

    def ask(self, prompt: Prompt) -> None:
        self._bar.ask(prompt)

    @property
    def is_asking(self) -> bool:
        return self._bar.prompt is not None

    def open(self, dialog: Dialog) -> None:
        self._bar.app.push_screen(dialog)

    def tell(self, message: str) -> None:
        self._bar.notify(plain(without_flags(message)), markup=False, timeout=3)

    def explain(self, message: str) -> None:
        """A notice that takes a while to read."""
        self._bar.notify(plain(without_flags(message)), markup=False, timeout=8)

    def warn(self, message: str) -> None:
        self._bar.notify(plain(without_flags(message)), markup=False, severity="warning", timeout=8)
