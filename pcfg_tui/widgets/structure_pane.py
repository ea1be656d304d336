"""A sequence with structures under it in dot-bracket form, wrapped in blocks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pcfg_tui.engine import Table
from pcfg_tui.widgets.lines import Line, fit, plain
from pcfg_tui.widgets.pane import Pane


class Structures(NamedTuple):
    """The first is the one that is exported."""

    words: Sequence[str]
    named: Mapping[str, str]
    table: Callable[[], Table]


class StructurePane(Pane):
    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.view = Structures((), {}, lambda: Table((), ()))
        self._pair: tuple[int, ...] = ()
        self._follow = False

    def show(self, content: Structures) -> None:
        self.view, self.message = content, None
        self.redraw()

    def mark(self, pair: tuple[int, ...]) -> None:
        if pair != self._pair:
            self._pair, self._follow = pair, True
            self.redraw()

    def exporter(self) -> Callable[[], Table]:
        return self.view.table

    def _blocks(self, width: int) -> tuple[int, int]:
        """The margin for names, which gives way if the words then fit, and the words a block."""
        count, margin = len(self.view.words), 2 + max(map(len, self.view.named), default=0)
        if count <= width:
            return (margin if margin + count <= width else min(1, width - count)), max(count, 1)
        return margin, max(1, (width - margin) // 10 * 10 or width - margin)

    def body_lines(self, width: int) -> int:
        return -(-len(self.view.words) // self._blocks(width)[1]) * (2 + len(self.view.named))

    def body(self, width: int, height: int) -> list[Line]:
        view, (margin, size) = self.view, self._blocks(width)
        letters = "".join(fit(plain(word)[:1], 1) for word in view.words)
        tall, self.extent = 2 + len(view.named), self.body_lines(width)
        if self._follow and self._pair:
            self.top, self._follow = (self._pair[0] - 1) // size * tall, False
        height = height // tall * tall or height
        self.top = max(0, min(self.top, self.extent - height))
        lines = []
        for y in range(self.top, min(self.top + height, self.extent)):
            first = y // tall * size
            tens = range(first + 10, min(first + size, len(letters)) + 1, 10)
            rows = [("", letters, "word"), *((name, s, "") for name, s in view.named.items())]
            if y % tall:
                name, text, role = rows[y % tall - 1]
                cells = enumerate(text[first : first + size], first + 1)
                line = [(c, "cursor underline" if at in self._pair else role) for at, c in cells]
                lines.append([(fit(" " + name * (margin > 1), margin), "muted"), *line])
            else:
                lines.append([(" " * margin + "".join(f"{n:>10}" for n in tens), "muted")])
        return lines
