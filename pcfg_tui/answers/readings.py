"""Trees grouped into readings: those that differ only in their tags are one reading."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pcfg_tui.engine import Parse, Tree, fold, is_preterminal

_TREES_A_READING = 3


class Readings(NamedTuple):
    """Each group has its trees in the decoder's order. `more` says that the list was cut off."""

    groups: list[list[Parse]]
    more: bool


def readings(parses: Iterable[Parse], count: int, by_tags: bool) -> Readings:
    """Group `count` trees, or a few times as many if that is needed for half as many readings.

    With `by_tags`, or if all would be one reading, each tree is a group of its own.
    """
    groups: dict[object, list[Parse]] = {}
    more = False
    for seen, parse in enumerate(parses):
        if seen >= count and (2 * len(groups) >= count or seen >= _TREES_A_READING * count):
            more = True
            break
        groups.setdefault(seen if by_tags else _without_tags(parse.tree), []).append(parse)
    found = list(groups.values())
    return Readings([[parse] for parse in found[0]] if len(found) == 1 else found, more)


def _without_tags(tree: Tree) -> Tree | str:
    def on_node(node: Tree, children: list[Tree | str]) -> Tree | str:
        return children[0] if is_preterminal(node) else Tree(node.label, children)

    return fold(tree, str, on_node)
