"""A file picker: type a path, or walk the folders with the arrow keys."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.widget import Widget

from pcfg_tui.screens.dialogs import Dialog, bottom
from pcfg_tui.widgets.line_input import LineInput
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.workspace.paths import entries, typed_path
from pcfg_tui.workspace.sheets import Column, Row, Sheet


class FilePicker(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "pick", "open", priority=True),
        Binding("tab", "extend", "complete", priority=True),
        Binding("down", "move(1)", show=False, priority=True),
        Binding("up", "move(-1)", show=False, priority=True),
        Binding("pagedown", "move(10)", show=False),
        Binding("pageup", "move(-10)", show=False),
    ]

    def __init__(self, title: str, picked: Callable[[Path], object], folders: bool = False) -> None:
        self._list, self._line = ListPane(title, id="files"), LineInput(id="path")
        super().__init__(self._list, self._line)
        self._picked, self._folders = picked, folders
        self._list.can_focus, self._list.introduction = False, " "
        self._line.placeholder = "Type a path, or choose below"
        self._line.on_edit = self._list_files
        self._list_files("")

    def place(self, room: Region) -> dict[Widget, Region]:
        box = bottom(room, max(12, room.height * 2 // 3))
        return {self._list: box, self._line: Region(2, box.y + 1, max(1, box.width - 4), 1)}

    def _list_files(self, text: str) -> None:
        start, names = entries(text, anywhere=True)
        folder = text[:start]
        rows = [Row((name,), folder + name, role="symbol" * name.endswith("/")) for name in names]
        if start == len(text):
            rows.append(Row(("../",), folder + "../", role="symbol"))
            if self._folders:
                rows.insert(0, Row(("(this folder)",), folder + "."))
        self._list.show(Sheet((Column("name"),), rows, empty="No such file."))
        self._list.set_filter("")

    def action_move(self, step: int) -> None:
        self._list.action_move(0, step)

    def action_extend(self) -> None:
        if (text := self._list.value) is not None:
            self._line.value, self._line.cursor_position = text, len(text)

    def action_pick(self) -> None:
        text = self._list.value
        if text is None or text.endswith(("/", os.sep)):
            self.action_extend()
        else:
            self.action_close()
            self._picked(typed_path(text).absolute())
