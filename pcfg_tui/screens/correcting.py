"""The keys that the Network screen gains while a file is being corrected."""

from __future__ import annotations

import asyncio
import math
from functools import partial
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.answers.correcting import removal
from pcfg_tui.engine import At, InputError, Not, PcfgError, Tree
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.screens.cases import Sidebar, Status
from pcfg_tui.screens.constituents import Constituents
from pcfg_tui.screens.observing import ObservingPage
from pcfg_tui.screens.page import Page
from pcfg_tui.widgets.keys import now
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.tiling import Place
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.corrector import Corrector
from pcfg_tui.workspace.tokens import likely_split, reworded

_ACTIONS = ("accept", "split", "join", "most_doubtful")
_NEVER_WAIT = (
    "q",
    "ctrl+q",
    "ctrl+c",
    "f1",
    "question_mark",
    "left_curly_bracket",
    "right_curly_bracket",
)
_DOUBTFUL = 2.0
_LEGEND = "✓ accepted ✎ started Numbers: expected errors"
_SPACING = 1
"""A drawing can do without a blank line between its rows of words."""
RARER_KEYS = (
    Binding("B", "split", "break", tooltip="Correcting: break the selected word, or respell it"),
    Binding("J", "join", "join", tooltip="Correcting: join the selected words, or two words"),
    Binding("D", "most_doubtful", "worst", tooltip="Correcting: go to the most doubtful tree"),
)
"""In the footer, they follow the Network screen's keys for labels and selection."""


class CorrectingPage(ObservingPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "accept", "accept", tooltip="Correcting: save this tree, and go to the next"),
    ]

    constituents: Constituents
    _told = ""
    """Why the grammar is not adapted, as the user was last told."""
    _went_to = -1
    """The sentence that `D` last went to."""
    typed_at = refused_at = 0.0
    """When the latest key was typed, and when an `a` was last refused for coming too early."""

    @property
    def _shown(self) -> Answer | None:
        """The answer that is drawn, if it is for the case as it now stands."""
        drawn = self.constituents.spans
        return drawn.answer if drawn and drawn.answer.case == self.workspace.case else None

    @property
    def is_behind(self) -> bool:
        """Whether the tree for the case as it now stands is still to come."""
        is_awaited = self.session.working or self.session.jobs.pending(self.constituents)
        return self.workspace.corrector is not None and is_awaited and self._shown is None

    def fills(self, width: int) -> bool:
        """A tree is seen before it is accepted, so the other panes give way to a tall one."""
        pane = self.constituents
        if self.workspace.corrector is None or self.front is not pane:
            return False
        room = (self.banner(width) or Place(pane)).least
        return (pane.lines_wanted(width) or 0) > room + _SPACING

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in _ACTIONS:
            is_drawn = action in ("accept", "most_doubtful") or self.constituents in self.shown
            return self.workspace.corrector is not None and is_drawn
        return super().check_action(action, parameters)

    def trees_in(self, pane: Widget) -> list[Tree]:
        if (corrector := self.workspace.corrector) is not None and pane is self.constituents:
            return corrector.accepted_trees()
        return super().trees_in(pane)

    def action_exclude(self) -> None:
        at, tree = self.pointed_at(), self._shown and self._shown.tree
        if isinstance(at, At) and tree and (event := removal(tree, at)) != Not(at):
            self.constituents.assert_all([event])
        else:
            super().action_exclude()

    def action_accept(self) -> None:
        corrector, number = self.workspace.corrector, self.workspace.setup.current
        assert corrector is not None
        try:
            if (answer := self._shown) is None:
                raise InputError(self.session.trouble or "the tree is not ready")
            if self.constituents not in self.shown:
                raise InputError("the tree is not in view")
            if self.typed_at < self.constituents.drawn_at:
                self.refused_at = now()
                raise InputError(
                    "the key came before this tree was shown. Look, and press a again."
                )
            corrector.accept(number, answer)
        except PcfgError as error:
            self.messenger.warn(f"Not accepted: {error}")
            return
        if corrector.adapter.trouble and corrector.adapter.trouble != self._told:
            self._told = corrector.adapter.trouble
            self.messenger.warn(self._told)
        if (later := corrector.next_undone(number)) is None:
            self.messenger.explain(f"All done. The trees are in {corrector.file.output}. q quits.")
            self.workspace.on_change()
        else:
            self.workspace.turn_to(later)

    def action_most_doubtful(self) -> None:
        corrector, current = self.workspace.corrector, self.workspace.setup.current
        assert corrector is not None
        if (
            worst := corrector.most_doubtful(current if current == self._went_to else None)
        ) is not None:
            self._went_to = worst
            self.workspace.turn_to(worst)

    def action_join(self) -> None:
        if words := self._words():
            at = self.constituents.selected
            start, end = min(at.start, len(words) - 1), max(at.end, at.start + 1)
            self._reword(max(start - 1, 0), end, ["".join(words[max(start - 1, 0) : end])])

    def action_split(self) -> None:
        if not (words := self._words()):
            return
        start, end = self.constituents.selected.start - 1, self.constituents.selected.end

        def answered(text: str) -> None:
            if not text:
                raise InputError("type at least one word")
            self._reword(start, end, text.split())

        guess = likely_split(words[start]) if end - start == 1 else " ".join(words[start:end])
        hint = "Spaces part the words. ← and → move, and enter is done."
        self.messenger.ask(Prompt("Break into words", answered, hint, guess, selects=False))

    def _words(self) -> tuple[str, ...]:
        return answer.tree.words if (answer := self._shown) and answer.tree else ()

    def _reword(self, start: int, end: int, new: list[str]) -> None:
        if (answer := self._shown) and (old := self._words()):
            words = [*old[:start], *new, *old[end:]]
            self.constituents.next_word = start + 1 if words != list(old) else None
            self.workspace.change(reworded(answer.case, old, words, answer.grammar))


async def admits(page: Page, key: events.Key) -> bool:
    """Hold a key that was typed ahead until its tree is drawn. Return False to drop it.

    The keys that were typed behind a refused `a` are dropped: they were for the next sentence.
    """
    if not isinstance(page, CorrectingPage) or key.key in _NEVER_WAIT:
        return True
    while page.is_behind and page.app.focused in page.panes and page.app.return_code is None:
        await asyncio.sleep(0.01)
        page.session.jobs.deliver()
    page.typed_at = key.time
    return key.time >= page.refused_at


def list_in(sidebar: Sidebar, corrector: Corrector | None) -> None:
    """Have the sidebar say what is done and how doubtful the rest is, or with None no longer."""
    sidebar.status_of = partial(_status, corrector) if corrector else sidebar.findings_of
    sidebar.heading = partial(_heading, corrector) if corrector else lambda: "Cases"
    sidebar.legend = _LEGEND if corrector else ""


def _status(corrector: Corrector, number: int, case: Case) -> Status:
    """Done or changed, or else the expected number of wrong brackets."""
    is_done, doubt = number in corrector.file.accepted, corrector.doubts.get(number)
    mark = "✎" if corrector.is_unfinished(number, case) else "✓" * is_done
    if is_done or doubt is None:
        return Status(mark, role="muted" * is_done)
    figure = "?" if math.isnan(doubt) else f"{doubt:.{int(doubt < 9.95)}f}"
    return Status(mark, figure, "" if doubt < _DOUBTFUL else "warning")


def _heading(corrector: Corrector) -> str:
    return f"✓ {len(corrector.file.accepted):,}/{len(corrector.file):,}"
