"""The base of the screens: panes in columns, each fed by background work only while in view."""

from __future__ import annotations

import asyncio
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from textual.app import ComposeResult
from textual.geometry import Region, Size
from textual.widget import Widget

from pcfg_tui.engine import Event, Tree
from pcfg_tui.screens.dialogs import Messenger
from pcfg_tui.widgets.grid_pane import GridPane
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.pane import WORKING, Pane
from pcfg_tui.widgets.tiling import Place, Stack, Tiled, tile, tile_under
from pcfg_tui.widgets.tree_pane import TreePane
from pcfg_tui.workspace.answer import Answer, WorkingGrammar
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.observations import Observations
from pcfg_tui.workspace.places import rule_among
from pcfg_tui.workspace.session import Session
from pcfg_tui.workspace.state import Workspace

LATE = 0.25
"""Seconds after which a pane that still waits for its answer is dimmed."""


class Page(Tiled):
    """Subclasses give `build`, `stacks` and `update`. `update` runs after every change and every
    move of a cursor, and says what each pane should hold; `feed` works out what needs computing."""

    def __init__(self, session: Session, messenger: Messenger) -> None:
        super().__init__()
        self.session, self.messenger = session, messenger
        self.on_refill: Callable[[], object] = lambda: None
        self.turn_to: Callable[[str, Callable[[Any], object]], object] = lambda name, then: None
        """Shows another page before the next key is read, and hands that page to `then`."""
        self.adopt: Callable[[Workspace], object] = lambda workspace: None
        """Asks for this workspace in place of the open one."""
        self.in_view = self.zoomed = False
        self.shown: dict[Widget, Region] = {}
        self._recent: list[Widget] = []
        self._fed: dict[Widget, object] = {}
        self._size_given = Size(80, 20)
        self._wants: object = None
        self._updating = self._again = False
        self.build()
        self.reset()

    def build(self) -> None:
        """Make the panes."""

    def stacks(self, width: int) -> Sequence[Stack]:
        """The same panes at any width, in the order of the tab key."""
        return ()

    def banner(self, width: int) -> Place | None:
        """A pane that lies across the top of the stacks. `panes` must then list it."""
        return None

    def fills(self, width: int) -> bool:
        """Whether the pane in front needs the whole page, as if it were zoomed."""
        return False

    def update(self) -> None:
        raise NotImplementedError

    def reset(self) -> None:
        """Set what starts afresh with each workspace."""

    def let_go(self) -> None:
        """Out of view, the grammar has changed: drop what holds the old one in memory."""
        self._fed.clear()

    def save_caveat(self) -> str:
        """What to add when a file is saved, if the page shows work that is not in it."""
        return ""

    def unaccepted(self) -> Workspace | None:
        """Long work that this page alone holds, to be left as a draft when the application ends."""
        return None

    def symbol_at_cursor(self) -> object:
        """If this is a substate, the header says what it is used for."""
        return None

    def rule_at_cursor(self) -> str | None:
        """The rule of the selected row or node, as text."""
        if isinstance(pane := self.front, TreePane) and (node := pane.node) and not pane.message:
            node = node.parent if node.is_word and node.parent else node
            names = (repr(c.name) if c.is_word else c.name for c in node.children if c.address)
            return " ".join([node.name, "->", *names])
        pane = self.filtered or pane
        return rule_among(pane.row.cells) if isinstance(pane, ListPane) and pane.row else None

    def writer(self, pane: Widget, path: Path) -> Callable[[], object] | None:
        """What writes this pane to a file whose extension is not that of a table."""
        return None

    def extensions(self, pane: Widget) -> str:
        """The formats that `writer` knows, for the prompt."""
        return ""

    def trees_in(self, pane: Widget) -> list[Tree]:
        return [pane.view.tree] if isinstance(pane, TreePane) and pane.view else []

    @property
    def lines(self) -> int:
        """The height that the panes share."""
        return self._size_given.height

    @property
    def workspace(self) -> Workspace:
        return self.session.workspace

    @property
    def waiting(self) -> bool:
        """Whether a pane has been dimmed because its answer is slow to come."""
        jobs = self.session.jobs
        return any(isinstance(p, Pane) and p.dimmed and jobs.pending(p) for p in self.shown)

    @property
    def filtered(self) -> ListPane | None:
        """The list that the filter key acts on: the one in front, or the one after a grid."""
        pane = self.panes[1] if isinstance(self.front, GridPane) else self.front
        return pane if isinstance(pane, ListPane) else None

    @property
    def panes(self) -> list[Widget]:
        return [p.pane for stack in self.stacks(self._size_given.width) for p in stack.places]

    @property
    def all_panes(self) -> list[Widget]:
        """`panes`, and those of the page's other views."""
        return self.panes

    @property
    def front(self) -> Widget:
        """The pane that has the focus, or had it last."""
        return self._recent[0] if self._recent else self.panes[0]

    def compose(self) -> ComposeResult:
        for pane in self.all_panes:
            if isinstance(pane, Pane):
                pane.on_move = self.refill
            yield pane

    def tiles(self, size: Size) -> dict[Widget, Region]:
        if self.zoomed or self.fills(size.width):
            return {self.front: size.region}
        if banner := self.banner(size.width):
            return tile_under(banner, self.stacks(size.width), size, self._recent)
        return tile(self.stacks(size.width), size, self._recent)

    def bring_forward(self, pane: Widget) -> None:
        self._recent = [pane, *(other for other in self._recent if other is not pane)]
        self.fit(self._size_given)

    def fit(self, size: Size) -> None:
        """Work out which panes are in view, and fill those that have come into it."""
        self._size_given = size
        self._arrange(self.tiles(size))
        self.refill()

    def _arrange(self, shown: dict[Widget, Region]) -> None:
        size = self._size_given
        for stack in self.stacks(size.width):
            column = (
                self.panes
                if self.zoomed or self.fills(size.width)
                else [place.pane for place in stack.places]
            )
            panes = [pane for pane in column if isinstance(pane, Pane)]
            ring = (pane for pane in self.panes if isinstance(pane, Pane) and pane in panes)
            hidden = [(pane.label, pane) for pane in ring if pane not in shown]
            in_view = [pane for pane in panes if pane in shown]
            for pane in in_view:
                pane.behind = hidden if pane is in_view[-1] else ()
                pane.redraw()
        if shown != self.shown:
            self.shown = shown
            self.retile()

    def refill(self) -> None:
        """Run `update`, and again if a result has arrived meanwhile or made room for a pane."""
        self._again = True
        if self._updating or not self.in_view:
            return
        self._updating = True
        try:
            while self._again:
                self._again = False
                self.update()
                self._fit_to_content()
        finally:
            self._updating = False
        self.on_refill()

    def _fit_to_content(self) -> None:
        size = self._size_given
        stacks, banner = self.stacks(size.width), self.banner(size.width)
        places = [banner, *(place for stack in stacks for place in stack.places)]
        snug = [p.pane for p in places if p and p.snug and isinstance(p.pane, Pane)]
        wants = (
            stacks,
            banner,
            self.fills(size.width),
            [pane.lines_wanted(self.shown.get(pane, size).width) for pane in snug],
        )
        if wants != self._wants:
            self._wants, shown = wants, self.tiles(size)
            self._again |= shown.keys() != self.shown.keys()
            self._arrange(shown)

    def is_out_of_date(self, pane: Pane) -> bool:
        """Whether the pane shows what an earlier grammar or evidence gave, or is about to."""
        pending = self.session.jobs.pending
        return pane.dimmed or self.session.working or pending(pane) or pending(self.panes[0])

    def leave(self) -> None:
        """Stop the work that was for this page."""
        for pane in self.all_panes:
            self._stop_feeding(pane)

    def _stop_feeding(self, pane: Widget) -> None:
        if self.session.jobs.pending(pane):
            self.session.jobs.cancel(pane)
            self._fed.pop(pane, None)

    def clear(self) -> None:
        self.leave()
        self._fed.clear()
        self._recent.clear()
        for pane in self.all_panes:
            if isinstance(pane, Pane):
                pane.say("…", "muted")
        self.reset()

    def feed(
        self,
        pane: Pane,
        function: Callable[..., Any],
        *arguments: object,
        lane: Lane = Lane.FAST,
        then: Callable[[Any], object] | None = None,
        always: bool = False,
    ) -> None:
        """Show `function(*arguments)` in the pane, or hand it to `then`, unless it is there.

        The first argument is the answer or grammar; while there is none, the pane says why.
        `always` computes it even if the pane is out of view, because other panes depend on it.
        """
        session = self.session
        if pane not in self.shown and not always:
            self._stop_feeding(pane)
            return
        if arguments[0] is None:
            self._fed.pop(pane, None)
            pane.say(self._why_empty(), "muted")
            return
        is_outdated = isinstance(arguments[0], Answer) and session.jobs.pending("answer")
        if is_outdated and lane is not Lane.FAST:
            was_waiting = session.jobs.pending(pane) or pane not in self._fed
            self._stop_feeding(pane)
            pane.dim(was_waiting or session.late or pane.dimmed)
            return
        key = (
            function,
            *(weakref.ref(a) if isinstance(a, Answer | WorkingGrammar) else a for a in arguments),
        )
        stale = session.stale or (
            isinstance(arguments[0], Answer)
            and (session.late or bool(session.trouble))
            and not (session.impossible and arguments[0] is session.attempt)
        )
        if self._fed.get(pane) != key:
            self._fed[pane] = key
            work = partial(function, *arguments)
            done = partial(self._hand_over, then or pane.show)
            session.jobs.submit(pane, work, done, partial(self._hand_over, pane.say), lane)
            if session.jobs.pending(pane):
                asyncio.get_running_loop().call_later(LATE, self._dim_if_waiting, pane, key)
        if stale or not session.jobs.pending(pane):
            pane.dim(stale)

    def _hand_over(self, show: Callable[[Any], object], result: object) -> None:
        show(result)
        self.refill()

    def _dim_if_waiting(self, pane: Pane, key: object) -> None:
        if self._fed.get(pane) is key and self.session.jobs.pending(pane):
            pane.dim(True)
            if pane.is_blank:
                pane.say(WORKING, "muted")
            self.on_refill()

    def _why_empty(self) -> str:
        if self.session.grammar is None:
            return "No grammar yet." if self.session.stale else "…"
        return f"No answer: {self.session.trouble}" if self.session.trouble else "…"

    @property
    def observations(self) -> Observations | None:
        grammar, answer = self.session.grammar, self.session.answer
        if answer and self.workspace.corrector:  # Its grammar has the new labels.
            grammar = answer.grammar
        return Observations(self.workspace.case.entries, grammar) if grammar else None

    def toggle(self, event: Event | None) -> None:
        """Make the event a finding, or retract it."""
        if event is not None and (observations := self.observations):
            self.workspace.set_findings(observations.toggled(event))
