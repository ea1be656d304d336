"""The lists under the drawing of constituents: what is in doubt, and what moved."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from pcfg_tui.answers.doubts import Doubt
from pcfg_tui.engine import At
from pcfg_tui.screens.page import Page
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.views import spans
from pcfg_tui.workspace.views.spans import Spans

_BESIDE_TEXT, _CHANGE = 9, 5
"""The cells that the frame and a probability take, and those of a change."""


def _room(page: Page, pane: ListPane) -> int:
    return page.shown[pane].width - _BESIDE_TEXT if pane in page.shown else 0


class MovedPane(ListPane):
    def __init__(self, page: Page) -> None:
        super().__init__("Moved", id="moved")
        self._page = page

    def follow(self, shown: Spans | None, dimmed: bool) -> None:
        if shown is None:
            self.say("")
        else:
            self.show(spans.moved(shown, _room(self._page, self) - _CHANGE))
            self.dim(dimmed)


class DoubtsPane(ListPane):
    def __init__(self, page: Page) -> None:
        super().__init__("In doubt", id="doubts")
        self._page = page
        self._found: tuple[Sequence[Doubt], Sequence[str]] = (), ()
        """The doubts, and the words of their sentence."""

    def follow(self, shown: Spans | None, always: bool) -> None:
        """With `always`, the doubts are worked out even if the pane is out of view."""
        page = self._page
        if shown is None:
            page.feed(self, spans.questions, None, always=True)
        elif shown.answer is page.session.answer:
            arrived = partial(self._arrived, shown.words)
            page.feed(
                self, spans.questions, shown.answer, lane=Lane.SLOW, then=arrived, always=always
            )
        if self.message is None:
            self.show(spans.in_doubt(*self._found, _room(page, self)))

    def _arrived(self, words: Sequence[str], found: Sequence[Doubt]) -> None:
        self._found, self.cursor, self._moved = (found, words), 0, False
        self.show(spans.in_doubt(found, words, _room(self._page, self)))

    def step(self, at: At | None) -> At | None:
        """Go to the question after this one, or else to the first, and return it."""
        questions = [row.value for row in self.rows if row.mark and self.message is None]
        if not questions:
            return None
        found: At = questions[(questions.index(at) + 1) % len(questions) if at in questions else 0]
        self.cursor = next(n for n, row in enumerate(self.rows) if row.mark and row.value == found)
        self.hold()
        self.reveal(self.cursor + 1, self.room)
        self.redraw()
        return found
