"""A drawn tree with a cursor that walks its nodes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from pcfg_tui.engine import Table, Tree
from pcfg_tui.widgets.lines import Line, window
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.widgets.tree_drawing import FOLDED, Drawing, Node, parts

_HINT = f" {FOLDED} is folded: arrows open it, z zooms"


class TreeView(NamedTuple):
    """The constituents that `unlike` lacks are marked."""

    title: str
    tree: Tree
    addresses: bool = False
    unlike: Tree | None = None
    at_end: bool = False
    """The cursor begins on the last word."""


class TreePane(Pane):
    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.view: TreeView | None = None
        self.node: Node | None = None
        self._drawing: Drawing | None = None
        self._left = 0
        self._fitted: object = None
        self._in_sight = True
        """Without the focus, the whole tree counts for more than the way to the cursor."""

    def show(self, content: TreeView) -> None:
        if content == self.view and self.message is None:
            return
        self.view, self.title, self.message = content, content.title, None
        unlike = None if content.unlike is None else parts(content.unlike)
        self._drawing = Drawing(content.tree, content.addresses, unlike)
        nodes, was = self._drawing.nodes, self.node
        same = (n for n in nodes if was and (n.address, n.name) == (was.address, was.name))
        marked = (n for n in nodes if n.marked and not self.is_active)
        self.node = next(marked, None) or next(same, nodes[0])
        if content.at_end:
            self.node = max(nodes, key=lambda node: (node.is_word, node.centre))
        self.redraw()

    def exporter(self) -> Callable[[], Table] | None:
        nodes = self._drawing.nodes if self._drawing else []
        rows = [(*node.address, node.name) for node in nodes if node.address]
        return partial(Table, ("i", "j", "k", "symbol"), rows)

    def action_move(self, dx: int, dy: int) -> None:
        if (node := self.node) is None or self._drawing is None:
            return
        for _ in range(min(abs(dy), self._drawing.whole_height)):
            node = (node.parent if dy < 0 else next(iter(node.children), None)) or node
        row = self._drawing.levels[node.depth]
        self.node = row[max(0, min(row.index(node) + dx, len(row) - 1))]
        self.redraw()
        self.on_move()

    def point_at(self, x: int, y: int) -> None:
        if self._drawing is not None and (depth := (self.top + y) // 2) < len(self._drawing.rows):
            node = min(self._drawing.rows[depth], key=lambda n: abs(n.centre - self._left - x))
            self.node = node if node in self._drawing.nodes else node.parent
            self.redraw()
            self.on_move()

    def body_lines(self, width: int) -> int | None:
        drawing = self._drawing
        return None if drawing is None else drawing.whole_height + (drawing.whole_width > width)

    def body(self, width: int, height: int) -> list[Line]:
        """A tree that is too large is folded, but for the way to the cursor."""
        drawing, node = self._drawing, self.node
        if drawing is None or node is None:
            return []
        folds = drawing.whole_width > width or drawing.whole_height > height
        followed = self.is_active or bool(self.view and self.view.at_end)
        if (wanted := (drawing, width, height, folds and (node, followed))) != self._fitted:
            self._fitted = wanted
            drawing.fold_to(width, height - folds, node)
            self._in_sight = followed or (
                drawing.width <= width and drawing.height <= height - folds
            )
            if not self._in_sight:
                drawing.fold_to(width, height - folds, drawing.nodes[0])
        node = node if self._in_sight else drawing.nodes[0]
        if not folds or height < 4:
            return self._window(drawing, node, width, height)
        lines = self._window(drawing, node, width, height - 1)
        return [*lines, *[[]] * (height - 1 - len(lines)), [(_HINT, "muted")]]

    def _window(self, drawing: Drawing, node: Node, width: int, height: int) -> list[Line]:
        self.extent = drawing.height
        self.reveal(min(2 * node.depth + min(2, height - 1), drawing.height - 1), height)
        self.reveal(2 * node.depth, height)
        if drawing.width <= width:
            self._left = -((width - drawing.width) // 2)
        elif not 0 <= self._left <= node.x <= self._left + width - node.size:
            self._left = max(0, min(node.centre - width // 2, drawing.width - width))
        indent = (" " * max(0, -self._left), "")
        cursor = node if self.is_active else None
        lines = [
            window([indent, *drawing.line(y, cursor)], max(0, self._left), width)
            for y in range(self.top, min(self.top + height, drawing.height))
        ]
        if drawing.width > width and lines:
            more = (
                "‹" if self._left > 0 else " ",
                "›" if self._left + width < drawing.width else " ",
            )
            lines[0] = [(more[0], "key"), *window(lines[0], 1, width - 2), (more[1], "key")]
        return lines
