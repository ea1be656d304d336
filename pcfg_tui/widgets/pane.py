"""A framed, scrolling pane, and the plainest one: wrapped text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from textual import events
from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.engine import Table
from pcfg_tui.widgets.canvas import Canvas, Hotspots
from pcfg_tui.widgets.lines import Line, Span, clip, inset, length, plain, window, with_role, wrap
from pcfg_tui.workspace.flags import without_flags

_LIGHT, _HEAVY = "╭╮╰╯─│", "┏┓┗┛━┃"
_FAR = 10**9
WORKING = "Working…"


class Pane(Canvas, can_focus=True):
    """Subclasses give `body`, and set `extent` to the number of lines that there are in all."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(0, -1)", show=False),
        Binding("down", "move(0, 1)", show=False),
        Binding("left", "move(-1, 0)", show=False),
        Binding("right", "move(1, 0)", show=False),
        Binding("pageup", "turn(-1)", show=False),
        Binding("pagedown", "turn(1)", show=False),
        Binding("home", "to_end(-1)", show=False),
        Binding("end", "to_end(1)", show=False),
    ]

    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.label = label
        self.title = label
        self.notes: tuple[str, ...] = ()
        self.message: Span | None = ("…", "muted")
        """Shown in place of the body."""
        self.dimmed = False
        self.behind: Sequence[tuple[str, Widget]] = ()
        """Panes that did not fit, named in the bottom edge."""
        self.on_move: Callable[[], object] = lambda: None
        self.top = self.extent = 0
        self.room = 1
        self._tabs = Hotspots()

    @property
    def is_active(self) -> bool:
        """Whether the keys go here."""
        return self.screen.focused is self

    @property
    def is_blank(self) -> bool:
        """Whether it has nothing to show yet."""
        return self.message is not None and self.message[0] in ("", "…", WORKING)

    @property
    def _remarks(self) -> str:
        ended = (note if note.endswith(".") else f"{note};" for note in self.notes[:-1])
        return without_flags(" ".join([*ended, *self.notes[-1:]]))

    def body(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def show(self, content: Any) -> None:
        raise NotImplementedError

    def body_lines(self, width: int) -> int | None:
        """How many lines the body would fill, if that is known."""
        return None

    def lines_wanted(self, width: int) -> int | None:
        """With the frame and the notes. None while the first content is awaited."""
        if self.message is not None:
            awaited = self.message[0] in ("…", WORKING)
            return None if awaited else 2 + len(wrap(self.message[0], width - 4))
        if (body := self.body_lines(width - 2)) is None:
            return None
        notes = len(wrap(self._remarks, width - 4)) if self.notes else 0
        return 2 + max(body + notes, 3 * notes)

    def exporter(self) -> Callable[[], Table] | None:
        """What makes a table of the content as it is now, on any thread."""
        return None

    def point_at(self, x: int, y: int) -> None:
        """Move the cursor to this place in the body."""

    def say(self, message: str, role: str = "warning") -> None:
        if (message := without_flags(message), role) != self.message:
            self.message, self.notes, self.title = (message, role), (), self.label
            self.redraw()

    def dim(self, dimmed: bool) -> None:
        if dimmed != self.dimmed:
            self.dimmed = dimmed
            self.redraw()

    def reveal(self, line: int, height: int) -> None:
        self.top = max(min(self.top, line, self.extent - height), line - height + 1, 0)

    def paint(self, width: int, height: int) -> list[Line]:
        inner, rows = width - 2, height - 2
        if inner < 4 or rows < 1:
            return [[(" " * width, "")] for _ in range(height)]
        focused = self.is_active
        corners, role = (_HEAVY, "focus") if focused else (_LIGHT, "frame")
        lines = self._content(inner, rows)
        thumb = range(0)
        if self.message is None and self.extent > self.room:
            size = max(1, rows * self.room // self.extent)
            start = -(-(rows - size) * self.top // (self.extent - self.room))
            thumb = range(start, start + size)
        side = (corners[5], role)
        title = f" {clip(plain(self.title) + ' (out of date)' * self.dimmed, inner - 2)} "
        return [
            self._edge([(title, "strong focus" if focused else "strong")], corners[:2], inner),
            *(
                [side, *window(line, 0, inner), ("▐", role) if y in thumb else side]
                for y, line in enumerate(lines)
            ),
            self._edge(self.bottom_edge(inner), corners[2:4], inner),
        ]

    def _content(self, width: int, height: int) -> list[Line]:
        if self.message is not None:
            lines = inset(wrap(self.message[0], width - 2, self.message[1]))
            return (lines + [[]] * height)[:height]
        notes = wrap(self._remarks, width - 2, "muted") if self.notes else []
        if len(notes) > (most := height // 3):
            notes = notes[:most]
            if notes:
                notes[-1] = [(clip(notes[-1][0][0] + " …", width - 2), "muted")]
        self.room = room = height - len(notes)
        lines = (self.body(width, room) + [[]] * room)[:room]
        if self.dimmed:
            lines = [with_role(line, "dim") for line in lines]
        return lines + inset(notes)

    def _edge(self, text: Line, ends: str, inner: int) -> Line:
        rule, role = (_HEAVY[4], "focus") if ends[0] in _HEAVY else (_LIGHT[4], "frame")
        filled = window([*text, (rule * inner, role)], 0, inner)
        return [(ends[0], role), *filled, (ends[1], role)]

    def bottom_edge(self, width: int) -> Line:
        """What is written in the frame under the pane: the names of those that wait behind."""
        self._tabs = Hotspots()
        line: Line = [(" tab", "key")] if self.behind else []
        for number, (name, _) in enumerate(self.behind):
            start, rest = length(line) + 1, len(self.behind) - number
            last = number > 0 and start + len(name) + 2 + 5 * (rest > 1) > width
            line.append((f"{'·' if number else ''} {f'+{rest}' if last else name} ", "muted"))
            self._tabs.add(start, length(line) + 1, str(number))
            if last:
                break
        return line

    def action_move(self, dx: int, dy: int) -> None:
        self.top = max(0, min(self.top + dy, self.extent - self.room))
        self.redraw()

    def action_turn(self, direction: int) -> None:
        self.action_move(0, direction * max(1, self.room - 1))

    def action_to_end(self, direction: int) -> None:
        self.action_move(0, direction * _FAR)

    def watch_has_focus(self, _has_focus: bool) -> None:
        self.redraw()

    def on_click(self, event: events.Click) -> None:
        width, height = self.outer_size
        if event.y == height - 1:
            if (number := self._tabs.at(event.x)) is not None:
                self.screen.set_focus(self.behind[int(number)][1], scroll_visible=False)
        elif event.x == width - 1:
            self.action_turn(1 if event.y * 2 >= height else -1)
        elif event.y > 0 and self.message is None:
            self.point_at(event.x - 1, event.y - 1)
            if event.chain == 2:
                self.app.post_message(events.Key("enter", None))

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.action_move(*((1, 0) if event.shift else (0, 2)))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.action_move(*((-1, 0) if event.shift else (0, -2)))


class Item(NamedTuple):
    """A term, and text that wraps beside it."""

    term: str
    text: str


class TextPane(Pane):
    """Paragraphs. A plain string or an `Item` is wrapped; a line of spans is shown as it is."""

    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self._paragraphs: Sequence[str | Line | Item] = ()

    def show(self, content: Sequence[str | Line | Item]) -> None:
        if self.message or content != self._paragraphs:
            self._paragraphs, self.message = content, None
            self.redraw()

    def _wrapped(self, width: int) -> list[Line]:
        lines: list[Line] = []
        for paragraph in self._paragraphs:
            if isinstance(paragraph, Item):
                term, text = paragraph
                for n, line in enumerate(wrap(text, width - 2 - len(term))):
                    lines.append([(" " * len(term) if n else term, "key"), *line])
            elif isinstance(paragraph, str):
                lines += wrap(without_flags(paragraph), width - 2)
            else:
                lines.append(paragraph)
        return lines

    def body_lines(self, width: int) -> int:
        return len(self._wrapped(width))

    def body(self, width: int, height: int) -> list[Line]:
        lines = self._wrapped(width)
        self.extent = len(lines)
        self.top = max(0, min(self.top, self.extent - height))
        return inset(lines[self.top : self.top + height])
