"""A line of input that remembers what it has held."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from textual.binding import Binding, BindingType

from pcfg_tui.widgets.line_input import LineInput

_KEPT = 1_000


class HistoryInput(LineInput):
    """A line is kept when it is left, wiped or replaced. Up from the first completion recalls."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "recall(-1)", "earlier"),
        Binding("down", "recall(1)", show=False),
    ]

    def __init__(self, *, id: str | None = None) -> None:
        self._lines: list[str] = []
        self._at: int | None = None
        """Which of them is shown, until it is edited."""
        self._held = ""
        super().__init__(id=id)

    def keep(self) -> None:
        self._keep(self.value)

    def _keep(self, text: str) -> None:
        if len(text.strip()) > 1 and self._at is None:
            self._lines = [*(line for line in self._lines[-_KEPT:] if line != text), text]

    def step_through(self, lines: Sequence[str]) -> None:
        """Show the first, with the others after it."""
        self.keep()
        first = len(self._lines)
        self._lines += lines
        self._show(first)

    def watch_value(self, value: str) -> None:
        held, self._held = self._held, value
        if self._at is None or value != self._lines[self._at]:
            if self._quiet or len(value) < 2 < len(held):
                self._keep(held)
            self._at = None
        super().watch_value(value)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action != "recall":
            return super().check_action(action, parameters)
        if parameters == (1,):
            return self._at is not None
        return not self._choice and any(line != self.value for line in self._lines)

    def action_recall(self, step: int) -> None:
        if self._at is None:
            self.keep()
            self._at = len(self._lines) - (self._lines[-1] == self.value)
        self._show(max(0, min(self._at + step, len(self._lines) - 1)))

    def _show(self, at: int) -> None:
        self._at = at
        self.put(self._lines[at])
        self.on_edit(self.value)
        self.on_offer()
