"""Parse trees. Nothing here recurses, so a tree may be as deep as memory allows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from pcfg_tui.engine.base.table import shown_in_notebook
from pcfg_tui.engine.grammar.rules import Symbol, Word

T = TypeVar("T")


class Tree:
    """A nonterminal and its children. A word is a `str`; an empty rule leaves no children."""

    __slots__ = ("children", "label")
    _repr_mimebundle_ = shown_in_notebook

    def __init__(self, label: str, children: Sequence[Tree | str] = ()) -> None:
        self.label = label
        self.children: tuple[Tree | str, ...] = tuple(children)

    @property
    def words(self) -> tuple[str, ...]:
        """The leaves, left to right."""
        return tuple(event for event in walk(self) if isinstance(event, str))

    def __str__(self) -> str:
        """Penn brackets on one line. In names, brackets become -LRB- and -RRB-, and spaces `_`."""
        parts = []
        for event in walk(self):
            if event is None:
                parts.append(")")
            elif isinstance(event, str):
                parts.append(" " + _penn(event))
            else:
                parts.append(" (" + _penn(event.label))
        return "".join(parts)[1:]

    def __repr__(self) -> str:
        return f"<Tree {self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and _flat(self) == _flat(other)

    def __hash__(self) -> int:
        return hash(_flat(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_flat, (_flat(self),)


class Constituent(NamedTuple):
    """A node or word with its address: first word i (from 1), number of words j, and level k.

    k is 1 for a word or a branching node, and the child's k + 1 for a node with one non-empty
    child.
    """

    i: int
    j: int
    k: int
    node: Tree | str


def walk(tree: Tree) -> Iterator[Tree | str | None]:
    """Traverse depth first. Yield each node on entering it, each word, and None on leaving."""
    stack: list[Tree | str | None] = [tree]
    while stack:
        event = stack.pop()
        yield event
        if isinstance(event, Tree):
            stack.append(None)
            stack.extend(event.children[::-1])


def fold(tree: Tree, on_word: Callable[[str], T], on_node: Callable[[Tree, list[T]], T]) -> T:
    """Compute a value bottom-up, left to right, and return the root's.

    A word's value is `on_word(word)`, and a node's is `on_node(node, its children's values)`.
    """
    nodes: list[Tree] = []
    values: list[list[T]] = [[]]
    for event in walk(tree):
        if event is None:
            value = on_node(nodes.pop(), values.pop())
            values[-1].append(value)
        elif isinstance(event, str):
            values[-1].append(on_word(event))
        else:
            nodes.append(event)
            values.append([])
    return values[0][0]


def rebuild(
    tree: Tree,
    on_node: Callable[[str, list[Tree | str]], Tree] = Tree,
    on_word: Callable[[str], Tree | str] = str,
) -> Tree:
    """Copy a tree bottom-up, by `on_node(label, new children)` and `on_word(word)`."""
    root = fold(tree, on_word, lambda node, children: on_node(node.label, children))
    assert isinstance(root, Tree)
    return root


def right_side(node: Tree) -> tuple[Symbol, ...]:
    """Return the right side of the rule that is used at a node."""
    return tuple(Word(c) if isinstance(c, str) else c.label for c in node.children)


def with_words(tree: Tree, words: Iterable[str]) -> Tree:
    """Return a copy of the tree whose leaves are replaced by `words`, left to right."""
    leaves = iter(words)
    return rebuild(tree, on_word=lambda _: next(leaves))


def constituents(tree: Tree) -> list[Constituent]:
    """List the words and the non-empty nodes with their addresses, children first."""
    found: list[Constituent] = []

    def on_word(word: str) -> Constituent | None:
        found.append(Constituent(found[-1].i + found[-1].j if found else 1, 1, 1, word))
        return found[-1]

    def on_node(node: Tree, children: list[Constituent | None]) -> Constituent | None:
        solid = [child for child in children if child is not None]
        if not solid:
            return None
        level = solid[0].k + 1 if len(solid) == 1 else 1
        found.append(Constituent(solid[0].i, sum(child.j for child in solid), level, node))
        return found[-1]

    fold(tree, on_word, on_node)
    return found


@lru_cache(maxsize=65_536)
def _penn(text: str) -> str:
    return "_".join(text.replace("(", "-LRB-").replace(")", "-RRB-").split()) or "_"


def _flat(tree: Tree) -> tuple[tuple[str] | str | None, ...]:
    """Return the events of `walk` as a flat tuple, to compare, hash and pickle a deep tree."""
    return tuple((e.label,) if isinstance(e, Tree) else e for e in walk(tree))


def _from_flat(events: tuple[tuple[str] | str | None, ...]) -> Tree | str:
    labels: list[str] = []
    children: list[list[Tree | str]] = [[]]
    for event in events:
        if event is None:
            node = Tree(labels.pop(), children.pop())
            children[-1].append(node)
        elif isinstance(event, str):
            children[-1].append(event)
        else:
            labels.append(event[0])
            children.append([])
    return children[0][0]
