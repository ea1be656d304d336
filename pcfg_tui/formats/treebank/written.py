"""One tree with its spelling and layout in a file, so that an edit changes only what it must."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pcfg_tui.engine import Tree, walk

_LINE_END = re.compile("[\n\r\x85\u2028\u2029]")
_HANGING = 2


@dataclass(eq=False)
class Written:
    """A node, or a word if `children` is None. `text` is its label or word as the file spells it.

    `gap` is the space before it, `opening` that before its label, and `closing` that before its
    closing bracket. `column` is where it stood, and `step` how far it indented its children.
    """

    text: str
    children: list[Written] | None = None
    gap: str = " "
    opening: str = ""
    closing: str = ""
    column: int | None = None
    step: int | None = None
    read: Tree | str | None = field(default=None, repr=False)
    """What the reader of brackets made of it."""

    @property
    def begins_line(self) -> bool:
        return _LINE_END.search(self.gap) is not None


def as_written(tree: Tree, text: str, tokens: re.Pattern[str]) -> Written | None:
    """Pair a tree with the text that it was read from. None if their tokens do not agree."""
    pieces, end, column = [], 0, 0
    for match in tokens.finditer(text):
        gap, end = text[end : match.start()], match.end()
        pieces.append((gap, match.group(), column := _advanced(column, gap)))
        column += len(match.group())
    needed = sum(1 + (isinstance(event, Tree) and bool(event.label)) for event in walk(tree))
    if len(pieces) != needed:
        return None
    waiting, top = iter(pieces), Written("", [])
    path = [top]
    for event in walk(tree):
        gap, token, column = next(waiting)
        if event is None:
            path.pop().closing = gap
            continue
        node, parent = Written(token, gap=gap, column=column, read=event), path[-1]
        assert parent.children is not None
        parent.children.append(node)
        if node.begins_line and parent.step is None:
            parent.step = column - (parent.column or 0)
        if isinstance(event, Tree):
            node.opening, node.text, _ = next(waiting) if event.label else ("", "", 0)
            node.children = []
            path.append(node)
    assert top.children
    return top.children[0]


def text_of(root: Written) -> str:
    """Write a tree. A node that began a line still does, and is indented under its new parent."""
    nodes = (node for node in descendants(root) if node.children and node.text)
    hanging = any(node.children[0].begins_line for node in nodes if node.children)
    parts, column = [], 0
    waiting: list[tuple[Written, Written, int] | str] = [(root, root, 0)]
    while waiting:
        if isinstance(entry := waiting.pop(), str):
            parts.append(entry)
            column = _advanced(column, entry)
            continue
        node, parent, margin = entry
        gap = node.gap
        in_place = margin == parent.column and node.column is not None
        if node.begins_line and not in_place:
            step = parent.step or (_HANGING if hanging else len(parent.text) + 2)
            gap = gap.rstrip(" \t") + " " * (margin + step)
        parts.append(gap)
        column = _advanced(column, gap)
        if node.children is None:
            waiting.append(node.text)
        else:
            waiting.append(node.closing + ")")
            waiting += ((child, node, column) for child in reversed(node.children))
            waiting.append(f"({node.opening}{node.text}")
    return "".join(parts)


def descendants(root: Written) -> Iterator[Written]:
    """Yield the node and all below it, in the order of the text."""
    waiting = [root]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(node.children or ())


def _advanced(column: int, text: str) -> int:
    """The column after some text that begins at this column."""
    *earlier, last = _LINE_END.split(text)
    return len((last if earlier else " " * column + last).expandtabs())
