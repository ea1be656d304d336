"""A one-line question at the bottom of the screen."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.widget import Widget

from pcfg_tui.engine import PcfgError
from pcfg_tui.widgets.line_input import LineInput, Suggest
from pcfg_tui.widgets.lines import Line, Span, inset, wrap
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.widgets.tiling import Tiled
from pcfg_tui.workspace.flags import without_flags


class Prompt(NamedTuple):
    """`answered` may raise a `PcfgError`: the prompt then stays open and shows it."""

    title: str
    answered: Callable[[str], object]
    hint: str = ""
    text: str = ""
    suggest: Suggest | None = None
    spaced: bool = True
    edited: Callable[[str], object] = lambda text: None
    cancelled: Callable[[], object] = lambda: None
    letters: int | None = None
    """So many letters are an answer, with no need for `enter`."""
    selects: bool = True
    """What is typed replaces `text`, and does not add to it."""


class _PromptBox(Pane, can_focus=False):
    def __init__(self, line: LineInput) -> None:
        super().__init__("")
        self.message, self.remark, self._line = None, ("", ""), line

    @property
    def is_active(self) -> bool:
        return True

    def body(self, width: int, height: int) -> list[Line]:
        text, role = self.remark
        below = wrap(text, width - 2, role)
        if self._line.offers and role != "error":
            below.insert(0, self._line.offer_line(width - 2))
        return [[], *inset(below)]


class PromptBar(Tiled):
    HEIGHT = 5
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "answer", "done", priority=True),
        Binding("escape", "cancel", "cancel"),
        Binding("tab,shift+tab,down,up", "stay", show=False),
    ]

    def __init__(self, on_toggle: Callable[[], object]) -> None:
        super().__init__()
        self.prompt: Prompt | None = None
        self.line = LineInput(id="prompt")
        self._frame = _PromptBox(self.line)
        self._on_toggle = on_toggle
        self._came_from: Widget | None = None
        self.line.on_edit, self.line.on_offer = self._edited, self._offered
        self.line.on_lines = self._pasted

    def compose(self) -> ComposeResult:
        yield from (self._frame, self.line)

    def tiles(self, size: Size) -> dict[Widget, Region]:
        return {self._frame: size.region, self.line: Region(2, 1, max(1, size.width - 4), 1)}

    def ask(self, prompt: Prompt) -> None:
        if self.prompt is None:
            self._came_from = self.screen.focused
        self.prompt, self._frame.title = prompt, prompt.title
        self.line.suggest, self.line.spaced = prompt.suggest, prompt.spaced
        self.line.put(prompt.text)
        self.line.offer()
        if prompt.selects:
            self.line.select_all()
        self._remark((prompt.hint, "muted"))
        self.screen.set_focus(self.line, scroll_visible=False)
        self._on_toggle()

    def close(self) -> None:
        if self.prompt is not None:
            self.prompt = None
            if self.screen.focused is self.line:
                self.screen.set_focus(self._came_from, scroll_visible=False)
            self._on_toggle()

    def action_answer(self) -> None:
        if (prompt := self.prompt) is not None:
            text = self.line.value
            self.close()
            try:
                prompt.answered(text.strip())
            except PcfgError as error:
                self.ask(prompt._replace(text=text))
                self.line.cursor_position = len(text)
                self._remark((without_flags(str(error)), "error"))

    def action_cancel(self) -> None:
        if (prompt := self.prompt) is not None:
            self.close()
            prompt.cancelled()

    def action_stay(self) -> None:
        """These keys would otherwise leave the prompt."""

    def _edited(self, text: str) -> None:
        if self.prompt is not None:
            self._remark((self.prompt.hint, "muted"))
            self.prompt.edited(text)
            if len(text) == self.prompt.letters:
                self.action_answer()

    def _pasted(self, text: str) -> None:
        self.line.take_paste(text.strip().splitlines()[0])
        self._remark(("This takes one line: only the first was pasted.", "warning"))

    def _offered(self) -> None:
        self._frame.redraw()

    def _remark(self, remark: Span) -> None:
        self._frame.remark = remark
        self._frame.redraw()
