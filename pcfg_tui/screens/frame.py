"""The one screen: it places the sentence line, the page and the prompt, and keeps them in step."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from textual.app import ComposeResult
from textual.geometry import Region, Size
from textual.screen import Screen
from textual.widget import Widget

from pcfg_tui.screens import arriving, correcting, prompts
from pcfg_tui.screens.cases import Sidebar
from pcfg_tui.screens.dialogs import Dialog, Messenger
from pcfg_tui.screens.files import Files
from pcfg_tui.screens.header import LABEL, Header
from pcfg_tui.screens.inputs import Inputs
from pcfg_tui.screens.page import LATE, Page
from pcfg_tui.screens.pages import page_class
from pcfg_tui.widgets.history_input import HistoryInput
from pcfg_tui.widgets.keys import KeyFooter, TakesKeys, TakesPaste
from pcfg_tui.widgets.prompt import PromptBar
from pcfg_tui.widgets.tiling import Board
from pcfg_tui.workspace.examples import EXAMPLES
from pcfg_tui.workspace.jobs import Jobs
from pcfg_tui.workspace.session import Session
from pcfg_tui.workspace.state import Workspace
from pcfg_tui.workspace.watching import INTERVAL, Watcher


class Frame(Screen[None]):
    def __init__(
        self,
        workspace: Workspace,
        jobs: Jobs,
        page: str | None,
        welcome: bool,
        on_started: Callable[[], object],
    ) -> None:
        super().__init__()
        self.ready = asyncio.Event()
        self.session = Session(workspace, jobs, self._session_updated)
        self._bar = PromptBar(self._lay_out)
        self.messenger = Messenger(self._bar)
        self.inputs = Inputs(self.session, self.messenger, partial(self.action_show, "evidence"))
        self.files = Files(self.session, self.messenger, self.adopt, self.inputs)
        self.sentence, self.footer = HistoryInput(id="sentence"), KeyFooter()
        self.page = Page(self.session, self.messenger)
        """Blank until the first paint."""
        self.sidebar = Sidebar(self.session, self.messenger)
        self.sidebar.on_compare, self.sidebar.on_leave = self._fit, self.action_cases
        self.header = Header(self.session, self.sentence)
        self.header.page_name, tip = arriving.first_page(workspace, page)
        self.header.tip = EXAMPLES[0].tip if welcome else tip
        self._tip_page = self.header.page_name
        self._came_from: str | None = None
        """The page that sent the user to this one."""
        self._board = Board(
            self._tiles, self.header, self.sentence, self.sidebar, self._bar, self.footer
        )
        self._pages: dict[str, Page] = {}
        self._turns: deque[tuple[str, Callable[[], object]]] = deque()
        self._welcome, self._offered = welcome, False
        """`_offered`: the next workspace comes from a page, where letters were commands."""
        self._on_started: Callable[[], object] | None = on_started
        self._header_lines, self._sentence_width, self._side = 3, 0, 0
        self._grammar, self._covered = self.session.grammar, False
        self._unread = False
        """The notes on how the grammar was read are still to be shown."""
        self._alarm: asyncio.TimerHandle | None = None

    @property
    def workspace(self) -> Workspace:
        return self.session.workspace

    @property
    def page_name(self) -> str:
        return self.header.page_name

    @property
    def active(self) -> Page:
        """The page or the sidebar, whichever the keys go to."""
        return self.sidebar if self.sidebar.has_keys else self.page

    def compose(self) -> ComposeResult:
        yield self._board

    def _tiles(self, size: Size) -> dict[Widget, Region]:
        width, height = size
        rooms = zip((self.sidebar, self.page), self._rooms(size), strict=True)
        tiles: dict[Widget, Region] = {page: room for page, room in rooms if room.width}
        tiles[self.header] = Region(0, 0, width, self._header_lines)
        tiles[self.sentence] = Region(len(LABEL), 1, self.header.sentence_width(width), 1)
        if self._bar.prompt is not None:
            tiles[self._bar] = Region(
                0, max(0, height - 1 - PromptBar.HEIGHT), width, PromptBar.HEIGHT
            )
        return tiles | {self.footer: Region(0, height - 1, width, 1)}

    def _rooms(self, size: Size) -> tuple[Region, Region]:
        """Those of the sidebar and of the page."""
        lines = max(0, size.height - self._header_lines - 1)
        whole = Region(0, self._header_lines, size.width, lines)
        return whole.split_vertical(self.sidebar.width_in(size.width))

    def _fit(self) -> None:
        """Share the width between the sidebar and the page. One that gets none stops its work."""
        rooms = self._rooms(self.app.size)
        self._side = rooms[0].width
        for page, room in zip((self.sidebar, self.page), rooms, strict=True):
            page.in_view = room.width > 0 and page.is_attached and not self._covered
            if page.in_view:
                page.fit(room.size)
            else:
                page.leave()
        self._lay_out()

    def cover(self, dialog: Callable[[], Dialog]) -> None:
        """Open a dialog that hides the page, whose work stops until it is in view again."""
        self._covered = True
        self._fit()
        self.app.push_screen(dialog())

    def on_screen_resume(self) -> None:
        if self._covered:
            self._covered = False
            self._fit()

    def _lay_out(self) -> None:
        self._board.retile()
        self.footer.redraw()

    def on_resize(self) -> None:
        self._fit()
        self._show_state()

    def on_mount(self) -> None:
        sentence = self.sentence
        sentence.on_edit = lambda text: self.workspace.type_sentence(text)
        sentence.on_return, sentence.on_offer = self.action_escape, self._show_state
        sentence.on_lines = self._paste_lines
        sentence.suggest = partial(prompts.suggest_words, self.session)
        self.set_focus(sentence, scroll_visible=False)
        self._listen()
        self.call_after_refresh(self._start)
        watcher = Watcher(self.session, self.messenger.tell, self.messenger.warn)
        self.set_interval(INTERVAL, watcher.look)

    def _paste_lines(self, text: str) -> None:
        if isinstance(self.page, TakesPaste):
            self.page.take_paste(text)
        else:
            arriving.paste_lines(self.session, self.messenger, self.sentence, text)

    async def _start(self) -> None:
        await self._turn_to(self.page_name)
        if self.page_name != "grammar" and self.workspace.corrector is None:
            self.action_sentence()
        if not self.files.offer_draft() and self._welcome:
            self.files.start_view()
        self.ready.set()

    def adopt(self, workspace: Workspace, page: str | None, tip: str) -> None:
        """Show another workspace in place of this one."""
        self.session.open(workspace)
        page, advice = arriving.first_page(workspace, page)
        self.header.tip, self._tip_page = tip or advice, page
        for mounted in (*self._pages.values(), self.sidebar):
            mounted.clear()
        self._listen()
        typing = page in ("network", "evidence") or (
            page != "grammar" and not workspace.case.pattern
        )
        typing &= workspace.corrector is None
        then = self.action_sentence if typing else self.action_escape if self._offered else None
        self._offered = False
        self.action_show(page, then)

    def unaccepted(self) -> Iterator[Workspace]:
        return filter(None, (page.unaccepted() for page in self._pages.values()))

    def _listen(self) -> None:
        self.workspace.on_change = self._workspace_changed
        self._unread = True
        self._workspace_changed()

    def _workspace_changed(self) -> None:
        case = self.workspace.case
        correcting.list_in(self.sidebar, self.workspace.corrector)
        self.sentence.put(case.pattern or "")
        self.sentence.placeholder = arriving.placeholder(self.workspace)
        has_begun = self.workspace.step > 1 and self.workspace.corrector is None
        if has_begun or (case.has_evidence and self.header.tip == arriving.SAMPLES):
            self.header.tip = ""
        self.session.refresh()
        self.files.keep_draft()

    def _session_updated(self) -> None:
        session = self.session
        if not session.working:
            session.late = False
            if self._alarm is not None:
                self._alarm.cancel()
                self._alarm = None
        elif self._alarm is None:
            self._alarm = asyncio.get_running_loop().call_later(2 * LATE, self._now_late)
        if self._on_started and (session.late or not session.working):
            asyncio.get_running_loop().call_later(0.4, self._on_started)
            self._on_started = None
        if session.loaded is not None and self._unread:
            self._unread = False
            for note in (*self.workspace.document.notes, *session.loaded.notes):
                self.messenger.warn(note)
        if self._grammar is not session.grammar:
            self._grammar = session.grammar
            for page in self._pages.values():
                if self.workspace.document.is_large and not page.in_view:
                    page.let_go()
        self.sentence.mark(session.attempt.unknown_words if session.attempt else frozenset())
        self._show_state()
        self.page.refill()
        self.sidebar.refill()

    def _now_late(self) -> None:
        if self.is_attached:
            self.session.late = True
            self._session_updated()

    def _show_state(self) -> None:
        self.header.redraw()
        width = self.app.size.width
        wanted = self.header.lines_wanted(width), self.header.sentence_width(width)
        side = self.sidebar.width_in(width)
        if (*wanted, side) != (self._header_lines, self._sentence_width, self._side):
            self._header_lines, self._sentence_width = wanted
            self._fit()

    def set_focus(
        self, widget: Widget | None, scroll_visible: bool = True, from_app_focus: bool = False
    ) -> None:
        if widget is None and self.app.app_focus:
            return
        before = self.focused
        super().set_focus(widget, False, from_app_focus)
        if widget is None or widget is before:
            return
        self.workspace.end_step()
        if before is self.sentence:
            self.sentence.keep()
        if widget is not self._bar.line:
            self._bar.close()
        if isinstance(page := widget.parent, Page):
            sidebar = self.sidebar
            sidebar.has_keys = page is sidebar
            sidebar.comparing = widget is sidebar.compared or (
                sidebar.comparing and page is sidebar
            )
            self._show_state()
            page.bring_forward(widget)
            sidebar.refill()
        elif widget is self.sentence:
            self.sidebar.has_keys = self.sidebar.comparing
        self._show_state()
        self.footer.redraw()

    def _page_refilled(self) -> None:
        symbol = self.page.symbol_at_cursor() if self.session.typical else None
        self.header.follow(self.page.waiting, symbol)
        if self.focused is not self.sentence:
            self.footer.redraw()

    def _send_to(self, name: str, then: Callable[[Any], object]) -> None:
        def arrived(origin: str) -> None:
            self._came_from = origin if origin != name else None
            then(self.page)

        self.action_show(name, partial(arrived, self.page_name))

    def _offer(self, workspace: Workspace) -> None:
        def make() -> Workspace:
            self._offered = True
            return workspace

        self.files.replace_workspace(make, "grammar")

    def action_show(self, name: str, then: Callable[[], object] | None = None) -> None:
        """Turn to a page before the next key is read, and then call `then`."""
        self._turns.append((name, then or (lambda: None)))
        self.app.call_later(self.settle)

    async def settle(self) -> None:
        while self._turns:
            name, then = self._turns.popleft()
            await self._turn_to(name)
            then()
        if self.focused is not self.sentence:
            self.footer.redraw()

    async def _turn_to(self, name: str) -> None:
        if name not in self._pages:
            page = self._pages[name] = page_class(name)(self.session, self.messenger)
            page.on_refill, page.turn_to, page.adopt = (
                self._page_refilled,
                self._send_to,
                self._offer,
            )
            await self._board.mount(page)
        self.page.in_view, self._came_from = False, None
        self.header.tip = self.header.tip if name == self._tip_page else ""
        self.page.leave()
        self.page, self.header.page_name = self._pages[name], name
        self.sidebar.has_keys = self.sidebar.comparing = False
        self._fit()
        self.set_focus(self.page.front)
        self._show_state()

    def action_sentence(self) -> None:
        self.set_focus(self.sentence)

    def action_escape(self) -> None:
        """From a line of text to a pane, where letters are commands."""
        panes = [self.active.front, *self.active.panes]
        self.set_focus(next(pane for pane in panes if not isinstance(pane, TakesKeys)))

    def action_cases(self) -> None:
        if self.sidebar.has_keys:
            self.set_focus(self.page.front)
        else:
            self.set_focus(self.sidebar.cases)

    def action_turn_case(self, step: int) -> None:
        setup = self.workspace.setup
        self.workspace.turn_to(max(0, min(setup.current + step, len(setup.cases) - 1)))
