"""A tree drawn top-down with box characters. Nothing recurses, so any depth can be drawn."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from pcfg_tui.engine import Tree, constituents, walk
from pcfg_tui.widgets.lines import Line, plain, width_of


@dataclass(eq=False)
class Node:
    """A label at its place. `address` is (i, j, k), or None for a node that covers no word."""

    name: str
    is_word: bool
    parent: Node | None
    depth: int
    address: tuple[int, int, int] | None = None
    children: list[Node] = field(default_factory=list)
    marked: bool = False
    text: str = ""
    tag: str = ""
    width: int = 0
    left: int = 0
    centre: int = 0

    @property
    def size(self) -> int:
        return width_of(self.text) + len(self.tag)

    @property
    def x(self) -> int:
        return self.centre - self.size // 2


Part = tuple[int, int, str]
"""A constituent apart from its level: first word, number of words, label."""


def parts(tree: Tree) -> set[Part]:
    return {(i, j, n if isinstance(n, str) else n.label) for i, j, _, n in constituents(tree)}


class Drawing:
    """`unlike` holds the parts of another tree: those that it lacks are marked."""

    def __init__(self, tree: Tree, addresses: bool, unlike: Collection[Part] | None = None) -> None:
        self.nodes = _nodes(tree)
        for node in reversed(self.nodes):
            if unlike is not None and node.address:
                node.marked = (*node.address[:2], node.name) not in unlike
            node.text = "◆" * node.marked + plain(node.name)
            if addresses and node.address and not node.is_word:
                node.tag = "({},{},{})".format(*node.address)
            # An odd width has a middle, so that an only child hangs straight down.
            node.width = max(node.size + 1, _side_by_side(node)) | 1
        for node in self.nodes:
            left = node.left + (node.width - _side_by_side(node)) // 2
            for child in node.children:
                child.left, left = left, left + child.width
        self.rows: list[list[Node]] = [[] for _ in range(max(n.depth for n in self.nodes) + 1)]
        for node in reversed(self.nodes):
            half = node.size // 2
            middle = node.left + node.width // 2
            if node.children:
                middle = (node.children[0].centre + node.children[-1].centre) // 2
            node.centre = max(
                node.left + half, min(middle, node.left + node.width - node.size + half - 1)
            )
        for node in self.nodes:
            self.rows[node.depth].append(node)
        self.width, self.height = self.nodes[0].width, 2 * len(self.rows) - 1

    def line(self, y: int, cursor: Node | None = None, cursor_role: str = "cursor") -> Line:
        line: Line = []
        x = 0
        for node in self.rows[y // 2]:
            if y % 2 == 0:
                role = "found" if node.marked else "word" if node.is_word else "symbol"
                paper = f" {cursor_role} underline" if node is cursor else ""
                line += [(" " * (node.x - x), ""), (node.text, role + paper)]
                line.append((node.tag, "muted" + paper))
                x = node.x + node.size
            elif node.children:
                start, branches = _branches(node)
                line += [(" " * (start - x), ""), (branches, "muted")]
                x = start + len(branches)
        return line


def _nodes(tree: Tree) -> list[Node]:
    """The nodes in reading order, with their addresses."""
    addresses = iter(constituents(tree))
    nodes: list[Node] = []
    path: list[Node] = []
    for event in walk(tree):
        if event is None:
            node = path.pop()
            if any(child.address for child in node.children):
                node.address = next(addresses)[:3]
            continue
        is_word = isinstance(event, str)
        name = event if isinstance(event, str) else event.label
        nodes.append(node := Node(name, is_word, path[-1] if path else None, len(path)))
        if path:
            path[-1].children.append(node)
        if is_word:
            node.address = next(addresses)[:3]
        else:
            path.append(node)
    return nodes


def _side_by_side(node: Node) -> int:
    return sum(child.width for child in node.children)


def _branches(node: Node) -> tuple[int, str]:
    below = {child.centre for child in node.children}
    start, end = min(*below, node.centre), max(*below, node.centre)
    if start == end:
        return start, "│"
    glyphs = []
    for x in range(start, end + 1):
        choices = " ┌└├" if x == start else " ┐┘┤" if x == end else "─┬┴┼"
        glyphs.append(choices[(x in below) + 2 * (x == node.centre)])
    return start, "".join(glyphs)
