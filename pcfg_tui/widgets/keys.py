"""Key bindings: the one source for what a key does, the footer, the help and the palette.

Keys are handled one after another as they arrive, not through each widget's queue, so that what
is typed ahead always reaches the prompt or pane that the earlier keys opened.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from textual import events
from textual.binding import Binding
from textual.dom import DOMNode
from textual.screen import Screen

from pcfg_tui.widgets.canvas import Canvas, Hotspots
from pcfg_tui.widgets.lines import Line, length, spread, with_role

_NAMES = {
    "question_mark": "?",
    "slash": "/",
    "minus": "-",
    "up": "↑",
    "left_square_bracket": "[",
    "right_square_bracket": "]",
    "left_curly_bracket": "{",
    "right_curly_bracket": "}",
    "less_than_sign": "<",
    "greater_than_sign": ">",
    "colon": ":",
    "escape": "esc",
    "delete": "del",
    "backspace": "bksp",
}


_ROOMY = 100


class TakesPaste:
    """Pasted text goes to the nearest of these around the focus."""

    def take_paste(self, text: str) -> None:
        """Only a widget that holds text has a use for it."""


class TakesKeys(TakesPaste):
    """A widget or dialog that gets each key before the bindings do."""

    def take_key(self, event: events.Key) -> bool:
        raise NotImplementedError


def key_name(key: str) -> str:
    if key[0] == "f" and key[1:].isdecimal():
        return key.upper()
    return _NAMES.get(key, key).replace("ctrl+", "^")


@cache
def bindings_of(kind: type, own_first: bool = False) -> tuple[Binding, ...]:
    """The bindings that the class inherits, and its own. One may name several keys."""
    return tuple(
        binding if isinstance(binding, Binding) else Binding(*binding)
        for base in kind.__mro__[:: 1 if own_first else -1]
        for binding in vars(base).get("BINDINGS", ())
    )


@cache
def _by_key(kind: type) -> dict[str, list[Binding]]:
    found: dict[str, list[Binding]] = {}
    for binding in bindings_of(kind, own_first=True):
        for key in binding.key.split(","):
            found.setdefault(key.strip(), []).append(binding)
    return found


def _chain(screen: Screen[Any]) -> list[DOMNode]:
    """From the focused widget up to the screen."""
    return (screen.focused or screen).ancestors_with_self[:-1]


def now() -> float:
    """The time by the clock that stamps each key as it is typed."""
    return events.Event().time


async def handle_key(screen: Screen[Any], event: events.Key | events.Paste) -> bool:
    if isinstance(event, events.Paste):
        if taker := next((node for node in _chain(screen) if isinstance(node, TakesPaste)), None):
            taker.take_paste(event.text)
        return True
    if event.key == "ctrl+j":  # a line feed, as in text pasted without brackets
        event = events.Key("enter", "\r")
    chain = _chain(screen)
    if any(isinstance(node, TakesKeys) and node.take_key(event) for node in chain):
        return True
    bound = [(n, b) for n in chain for b in _by_key(type(n)).get(event.key, ())]
    for node, binding in sorted(bound, key=lambda pair: not pair[1].priority):
        if await screen.app.run_action(binding.action, node):
            return True
    return False


def _offered(screen: Screen[Any]) -> Iterator[tuple[str, Binding]]:
    """Each shown binding that can run now, with the first of its keys that is free."""
    typing = isinstance(screen.focused, TakesKeys)
    taken: set[str] = set()
    for node in _chain(screen):
        for binding in bindings_of(type(node)):
            if not binding.show or not node.check_action(binding.action.partition("(")[0], ()):
                continue
            keys = [key for key in binding.key.split(",") if key not in taken]
            taken.update(keys)
            free = [
                key
                for key in keys
                if not (typing and len(name := key_name(key)) == 1 and name.isascii())
            ]
            if free:
                yield free[0], binding


class KeyFooter(Canvas):
    """As many keys as fit. Those of the group `LAST` stand at the right, or two of them."""

    LAST = Binding.Group("last")

    def __init__(self) -> None:
        super().__init__()
        self._spots = Hotspots()

    def paint(self, width: int, height: int) -> list[Line]:
        self._spots = Hotspots()
        offered = list(_offered(self.screen))
        last = [(key, binding) for key, binding in offered if binding.group is self.LAST]
        if width < _ROOMY and len(last) > 2:
            del last[1:-1]
        edge = width - sum(length(_label(*pair)) for pair in last)
        left = self._lay_out([pair for pair in offered if pair[1].group is not self.LAST], 0, edge)
        right = self._lay_out(last, max(edge, 0), width)
        return [with_role(spread(left, right, width), "strip")] * height

    def _lay_out(self, offered: list[tuple[str, Binding]], x: int, edge: int) -> Line:
        line: Line = []
        for key, binding in offered:
            label = _label(key, binding)
            if x + (size := length(label)) > edge:
                break
            self._spots.add(x, x + size, key)
            line, x = line + label, x + size
        return line

    def on_click(self, event: events.Click) -> None:
        if key := self._spots.at(event.x):
            self.app.post_message(events.Key(key, None))


def _label(key: str, binding: Binding) -> Line:
    return [(f" {key_name(key)}", "key"), (f" {binding.description} ", "")]
