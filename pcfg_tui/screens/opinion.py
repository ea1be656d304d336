"""pgmpy's second opinion on the answers in view."""

from __future__ import annotations

from functools import partial

from textual.geometry import Region
from textual.widget import Widget

from pcfg_tui.screens.dialogs import Dialog, bottom
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.session import Session
from pcfg_tui.workspace.views.beliefs import second_opinion


class Opinion(Dialog):
    def __init__(self, session: Session, answer: Answer) -> None:
        self._pane = ListPane("Second opinion: variable elimination in pgmpy", id="opinion")
        super().__init__(self._pane)
        self._jobs = session.jobs
        self._pane.say("Asking pgmpy. It takes a few seconds to load.", "info")
        work = partial(second_opinion, answer, session.chosen, session.workspace.setup.watched)
        self._jobs.submit(self, work, self._pane.show, self._pane.say, Lane.LONG)

    def place(self, room: Region) -> dict[Widget, Region]:
        return {self._pane: bottom(room, max(10, room.height // 2))}

    def on_unmount(self) -> None:
        self._jobs.cancel(self)
