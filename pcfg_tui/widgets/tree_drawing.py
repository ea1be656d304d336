"""A tree drawn top-down with box characters. Nothing recurses, so any depth can be drawn."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from pcfg_tui.engine import Tree, constituents, walk
from pcfg_tui.widgets.lines import Line, plain, width_of

FOLDED = "△"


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
    shown: list[Node] = field(default_factory=list)
    """What is drawn under it: its children, or if it is folded, its first and last words."""
    gist: str = ""
    hides_mark: bool = False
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
    """`unlike` holds the parts of another tree: those that it lacks are marked.

    `levels` holds all the nodes by depth, and `rows` those that are drawn.
    """

    def __init__(self, tree: Tree, addresses: bool, unlike: Collection[Part] | None = None) -> None:
        self.nodes = _nodes(tree)
        words = [plain(node.name) for node in self.nodes if node.is_word]
        for node in reversed(self.nodes):
            if unlike is not None and node.address:
                node.marked = (*node.address[:2], node.name) not in unlike
            node.hides_mark = any(child.marked or child.hides_mark for child in node.children)
            node.text = "◆" * node.marked + plain(node.name)
            if node.address and not node.is_word:
                node.tag = "({},{},{})".format(*node.address) * addresses
                first, count, _ = node.address
                ends = words[first - 1], words[first + count - 2]
                node.gist = ends[0] if count == 1 else " …"[count > 2].join(ends)
        self.levels: list[list[Node]] = [[] for _ in range(max(n.depth for n in self.nodes) + 1)]
        for node in self.nodes:
            self.levels[node.depth].append(node)
        self._unfold()
        self.whole_width, self.whole_height = self.width, self.height

    def fold_to(self, width: int, height: int, wanted: Node) -> None:
        """Open the way to `wanted`, and then from the top down what fits."""
        root = self.nodes[0]
        if self.whole_width <= width and self.whole_height <= height:
            self._unfold()
            return
        path = [wanted]
        while path[-1].parent is not None:
            path.append(path[-1].parent)
        _fold(root)
        for node in path[:0:-1]:
            _open(node, upwards=False)
        for node in path:
            _measure(node)
        way = set(path[1:])
        agenda = [wanted, *(c for n in path[:0:-1] for c in n.children if c not in way)]
        deepest = max((height - 1) // 2, wanted.depth + 1)
        for node in agenda:
            below = 1 + any(child.children for child in node.children)
            if node.shown is not node.children and node.depth + below <= deepest:
                before = root.width
                _open(node)
                if root.width > max(width, before):
                    _fold(node)
                    _measure_upwards(node)
                else:
                    agenda += node.children
        self._place()

    def _unfold(self) -> None:
        for node in reversed(self.nodes):
            node.shown = node.children
            _measure(node)
        self._place()

    def _place(self) -> None:
        drawn = self.nodes[:1]
        for node in drawn:
            drawn += node.shown
            left = node.left + (node.width - _side_by_side(node)) // 2
            for child in node.shown:
                child.left, left = left, left + child.width
        for node in reversed(drawn):
            half = node.size // 2
            middle = node.left + node.width // 2
            if node.shown:
                middle = (node.shown[0].centre + node.shown[-1].centre) // 2
            node.centre = max(
                node.left + half, min(middle, node.left + node.width - node.size + half - 1)
            )
        self.rows: list[list[Node]] = [[] for _ in range(drawn[-1].depth + 1)]
        for node in drawn:
            self.rows[node.depth].append(node)
        self.width, self.height = drawn[0].width, 2 * len(self.rows) - 1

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
            elif node.shown:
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
    return sum(child.width for child in node.shown)


def _measure(node: Node) -> None:
    """An odd width has a middle, so that an only child hangs straight down."""
    node.width = max(node.size + 1, _side_by_side(node)) | 1


def _measure_upwards(node: Node | None) -> None:
    while node is not None:
        _measure(node)
        node = node.parent


def _fold(node: Node) -> None:
    node.shown = node.children
    if node.gist and not (len(node.children) == 1 and node.children[0].is_word):
        text = "◆" * node.hides_mark + node.gist
        node.shown = [Node(text, True, node, node.depth + 1, text=text)]
    elif not node.gist and node.children:
        node.shown = []
    for child in node.shown:
        _measure(child)
    _measure(node)


def _open(node: Node, upwards: bool = True) -> None:
    node.shown = node.children
    for child in node.children:
        _fold(child)
    if upwards:
        _measure_upwards(node)


def _branches(node: Node) -> tuple[int, str]:
    if node.shown is not node.children:
        return node.centre, FOLDED
    below = {child.centre for child in node.children}
    start, end = min(*below, node.centre), max(*below, node.centre)
    if start == end:
        return start, "│"
    glyphs = []
    for x in range(start, end + 1):
        choices = " ┌└├" if x == start else " ┐┘┤" if x == end else "─┬┴┼"
        glyphs.append(choices[(x in below) + 2 * (x == node.centre)])
    return start, "".join(glyphs)
