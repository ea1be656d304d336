"""The grammar's source, highlighted, with each problem on its line."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.segment import Segment
from rich.text import Text
from textual import events
from textual.document._document_navigator import DocumentNavigator
from textual.geometry import Offset
from textual.strip import Strip
from textual.widgets import TextArea

from pcfg_tui.formats.grammars import Problem, highlight
from pcfg_tui.widgets.keys import TakesKeys
from pcfg_tui.widgets.lines import clip, one_for_one, plain, width_of
from pcfg_tui.widgets.long_text import LongDocument, Unwrapped
from pcfg_tui.widgets.palette import palette_of
from pcfg_tui.workspace.sheets import SEVERITY_MARKS

_ROLES = {
    "lhs": ("symbol", "strong"),
    "word": ("word",),
    "weight": ("warning",),
    "operator": ("muted",),
    "keyword": ("key",),
    "comment": ("dim",),
    "error": ("error",),
}
_LONGEST_HIGHLIGHTED, _LEFT_SIDE = 5_000, 14
_TAB_DIALECTS = ("eisner", "tabs", "tsv")


class GrammarEditor(TextArea, TakesKeys):
    DEFAULT_CSS = """
    GrammarEditor {
        border: round $foreground 35%; padding: 0; background: $background; scrollbar-size: 0 1;
        border-title-color: $foreground; border-title-style: bold;
        &:focus { border: heavy $text-primary; border-title-color: $text-primary; }
        & .text-area--cursor-line { background: $foreground 7%; }
    }
    """

    def __init__(self) -> None:
        self.dialect = "pcfg"
        self.on_edit: Callable[[], object] = lambda: None
        self._problems: dict[int, Problem] = {}
        self._row: int | None = None
        """The line that is being painted or clicked."""
        super().__init__(soft_wrap=False, show_line_numbers=True, id="editor")
        self.border_title = "Source"
        self.cursor_blink = False
        self.match_cursor_bracket = False

    def open(self, text: str) -> None:
        """Show a new text, with no history."""
        self.load_text("")
        self.document = LongDocument(text)
        self.wrapped_document = Unwrapped(self.document, tab_width=self.indent_width)
        self.navigator = DocumentNavigator(self.wrapped_document)
        self._rewrap_and_refresh_virtual_size()
        self.refresh()

    def annotate(self, dialect: str, problems: Sequence[Problem]) -> None:
        """Show one problem a line, an error before any other."""
        ordered = sorted(problems, key=lambda problem: problem.severity != "error")
        by_row = {problem.line - 1: problem for problem in reversed(ordered)}
        if (dialect, by_row) != (self.dialect, self._problems):
            self.dialect, self._problems = dialect, by_row
            self.notify_style_update()
            self.refresh()

    def rewrite(self, text: str) -> None:
        """Replace all the text, as one edit that can be undone."""
        row = self.cursor_location[0]
        self.history.checkpoint()
        self.replace(text, (0, 0), self.document.end)
        self.history.checkpoint()
        self.go_to(row + 1)

    def go_to(self, line: int, column: int = 1) -> None:
        place = self.clamp_visitable((max(line, 1) - 1, max(column, 1) - 1))
        self.move_cursor(place)
        self.call_after_refresh(self._centre_line)  # It has no size while its screen is hidden.

    def _centre_line(self) -> None:
        """The start of the line stays in view, if the cursor leaves room for it."""
        top = max(0, self.cursor_location[0] - self.size.height // 2)
        self.scroll_to(0, top, animate=False, immediate=True)
        self.scroll_cursor_visible()

    def take_key(self, event: events.Key) -> bool:
        text = event.character if event.is_printable else "\n" if event.key == "enter" else None
        if event.key == "tab" and self.dialect in _TAB_DIALECTS:
            text = "\t"
        if text:
            self.take_paste(text)
        return bool(text)

    def take_paste(self, text: str) -> None:
        self.replace(text, *self.selection, maintain_selection_offset=False)

    def update_suggestion(self) -> None:
        """TextArea calls this after every edit, undo and redo."""
        self.on_edit()

    def get_line(self, line_index: int) -> Text:
        source, palette = self.document.get_line(line_index), palette_of(self.app)
        line = Text(one_for_one(source), end="", no_wrap=True)
        for start, end, kind in highlight(source[:_LONGEST_HIGHLIGHTED], self.dialect):
            for role in _ROLES.get(kind, ()):
                line.stylize(palette.ink(role), start, end)
        if (problem := self._problems.get(line_index)) and problem.severity == "error":
            style = palette.ink("error") + palette.ink("underline")
            line.stylize(style, problem.column - 1, problem.column)
        return line

    @property
    def scroll_offset(self) -> Offset:
        """Only the cursor's line scrolls sideways, so that the others keep their left sides."""
        offset = super().scroll_offset
        return (
            offset
            if self._row is None or self._row == self.cursor_location[0]
            else Offset(0, offset.y)
        )

    @contextmanager
    def _at_line(self, y: int) -> Iterator[int]:
        self._row = y + super().scroll_offset.y
        try:
            yield self._row
        finally:
            self._row = None

    def get_target_document_location(self, event: events.MouseEvent) -> tuple[int, int]:
        with self._at_line(event.y - self.gutter.top):
            return super().get_target_document_location(event)

    def scroll_cursor_visible(self, center: bool = False, animate: bool = False) -> Offset:
        """Scroll no further sideways than the cursor needs."""
        moved = super().scroll_cursor_visible(center, animate)
        if self.scroll_x and (room := self.scrollable_content_region.width - self.gutter_width) > 0:
            self.scroll_to(max(0, self._cursor_offset[0] - room + 2), animate=False, immediate=True)
        return moved

    def _with_left_side(self, strip: Strip, row: int) -> Strip:
        """A line that is scrolled sideways still begins with its left side."""
        if not self.scroll_offset.x:
            return strip
        source = self.document.get_line(row)[:_LONGEST_HIGHLIGHTED]
        names = (source[a:b] for a, b, kind in highlight(source, self.dialect) if kind == "lhs")
        margin, text = self.gutter_width, f"{clip(plain(next(names, '')), _LEFT_SIDE)} … ".lstrip()
        pinned = Strip([Segment(text, palette_of(self.app).style("symbol strong"))])
        return Strip.join([strip.crop(0, margin), pinned, strip.crop(margin + width_of(text))])

    def render_line(self, y: int) -> Strip:
        with self._at_line(y) as row:
            return self._with_problem(self._with_left_side(super().render_line(y), row), row)

    def _with_problem(self, strip: Strip, row: int) -> Strip:
        if (problem := self._problems.get(row)) is None or row >= self.document.line_count:
            return strip
        style, mark = palette_of(self.app).style(problem.severity), SEVERITY_MARKS[problem.severity]
        margin, width = self.gutter_width, self.scrollable_content_region.width
        source = self.document.get_line(row).expandtabs(self.indent_width)
        end = min(width, margin + max(0, width_of(source) + 2 - self.scroll_offset.x))
        message = clip(f"{mark} {plain(problem.message)}", width - end)
        parts = [
            strip.crop(0, margin - 2),
            Strip([Segment(mark + " ", style)], 2),
            strip.crop_extend(margin, end, self.rich_style),
            Strip([Segment(message, style)] if message else []),
        ]
        return Strip.join(parts)
