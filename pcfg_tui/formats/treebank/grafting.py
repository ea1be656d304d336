"""Puts a corrected tree in the place of a written one, and keeps all that a grammar never saw.

A new node *continues* an old one that has its label and span; or else its span; or else its label
and one of its ends. It then keeps the old node's function tags, indices and layout. Empty elements
and metadata stay between the same words, under the lowest of their ancestors that is continued.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from pcfg_tui.engine import ROOTS, Tree, category, is_preterminal, moved_boundaries, walk
from pcfg_tui.formats.treebank.written import Written


@dataclass(eq=False)
class _Node:
    """A node or word over the words `start:end`. Its `label` is None for a word, or if silent."""

    written: Written
    start: int
    end: int
    parent: _Node | None = None
    label: str | None = None
    is_tag: bool = False
    children: list[_Node] = field(default_factory=list)


def graft(
    old: Written, cleaned: Mapping[int, Tree], new: Tree, spell: Callable[[str], str]
) -> Written:
    """Return the tree `new`, written as much like `old` as can be.

    `cleaned` has what became of each node of `old` when it was read, by the `id` of its `read`.
    `spell` escapes a new word or label.
    """
    old_nodes, old_words, silent = _dissected(old, cleaned)
    was = cleaned[id(old.read)].words
    moved = moved_boundaries(was, new.words)
    for node in (*old_nodes, *old_words, *silent):
        node.start, node.end = moved[node.start], moved[node.end]
    nodes, words = _built(new, spell)
    continued = _continued(old_nodes, nodes)
    same = {(word.start, text): word for word, text in zip(old_words, was, strict=True)}
    for word, text in zip(words, new.words, strict=True):
        if (earlier := same.get((word.start, text))) is not None:
            continued[earlier] = word
    for earlier, node in continued.items():
        stays = earlier.parent is None or continued.get(earlier.parent) is node.parent
        column = earlier.written.column if stays else None
        node.written = replace(earlier.written, text=_spelling(earlier, node), column=column)
    _lay_out(nodes, set(continued.values()))
    for item in silent:
        _put_back(item, continued, nodes[0])
    for node in nodes:
        node.written.children = [child.written for child in node.children]
    for earlier, node in continued.items():
        if earlier.written.children == [] and node.label == earlier.label:  # A mark such as (,)
            node.written.children = []
    nodes[0].written.gap = ""
    return nodes[0].written


def _dissected(
    root: Written, cleaned: Mapping[int, Tree]
) -> tuple[list[_Node], list[_Node], list[_Node]]:
    """Return a written tree's nodes, its words, and its largest parts that have no word."""
    nodes, words, silent = list[_Node](), list[_Node](), list[_Node]()
    waiting: list[tuple[Written, Tree | str | None, _Node | None]]
    waiting = [(root, cleaned[id(root.read)], None)]
    while waiting:
        written, result, parent = waiting.pop()
        size = len(result.words) if isinstance(result, Tree) else int(result is not None)
        node = _Node(written, len(words), len(words) + size, parent)
        (silent if not size else nodes if isinstance(result, Tree) else words).append(node)
        if not size or not isinstance(result, Tree):
            continue
        node.label, node.is_tag = result.label, is_preterminal(result)
        kept, below = list(result.children), []
        for child in written.children or [Written(written.text, read=result.label)]:
            own = cleaned.get(id(child.read)) if isinstance(child.read, Tree) else child.read
            is_kept = bool(kept) and (kept[0] == own if isinstance(own, str) else kept[0] is own)
            below.append((child, kept.pop(0) if is_kept else None, node))
        waiting += reversed(below)
    return nodes, words, silent


def _built(tree: Tree, spell: Callable[[str], str]) -> tuple[list[_Node], list[_Node]]:
    """Return a tree's nodes that cover words, the root first, and its words."""
    nodes, words, path = list[_Node](), list[_Node](), list[_Node]()
    for event in walk(tree):
        if event is None:
            (node := path.pop()).end = len(words)
            if node.start == node.end:
                path[-1].children.pop()
                nodes.pop()
            continue
        parent, at = path[-1] if path else None, len(words)
        if isinstance(event, str):
            words.append(node := _Node(Written(spell(event)), at, at + 1, parent))
        else:
            written = Written(spell(event.label), [])
            nodes.append(node := _Node(written, at, at, parent, event.label, is_preterminal(event)))
            path.append(node)
        if parent is not None:
            parent.children.append(node)
    return nodes, words


def _continued(old: list[_Node], new: list[_Node]) -> dict[_Node, _Node]:
    """Map each old node to the new one that continues it, if there is one."""
    keys: list[Callable[[_Node], object]] = [
        lambda node: (node.start, node.end, node.label),
        lambda node: (node.start, node.end, node.is_tag),
        lambda node: (node.start, node.label, node.is_tag),
        lambda node: (node.end, node.label, node.is_tag),
    ]
    found = {old[0]: new[0]} if old[0].label in ROOTS else {}
    for key in keys:
        taken, free = set(found.values()), dict[object, list[_Node]]()
        for node in new:
            free.setdefault(key(node), []).extend([node] * (node not in taken))
        for node in old:
            if node not in found and node.start < node.end and (rivals := free.get(key(node))):
                size = node.end - node.start
                found[node] = min(rivals, key=lambda rival: abs(rival.end - rival.start - size))
                rivals.remove(found[node])
    return found


def _spelling(old: _Node, new: _Node) -> str:
    """A new label gets the old one's function tags, unless it has its own."""
    if new.label is None or old.label is None or new.label == old.label or not old.written.text:
        return old.written.text
    if category(new.label) != new.label or not old.written.text.startswith(old.label):
        return new.written.text
    return new.written.text + old.written.text[len(old.label) :]


def _lay_out(nodes: list[_Node], continuing: set[_Node]) -> None:
    """A new node begins a line where its first child did. Nothing may run into a label or word."""
    for node in reversed(nodes):
        first = node.children[0].written
        if node not in continuing:
            node.written.gap, first.gap = first.gap, " "
        before = node.written.text
        for child in (child.written for child in node.children):
            child.gap = child.gap or " " * bool(before and child.children is None)
            before = child.text * (child.children is None)


def _put_back(item: _Node, continued: Mapping[_Node, _Node], root: _Node) -> None:
    owner, at = item.parent, item.start
    if owner is not None and owner.is_tag and owner not in continued:
        return  # It is the lemma of a word that is gone.
    while owner and not (
        owner in continued and continued[owner].start <= at <= continued[owner].end
    ):
        owner = owner.parent
    home = continued[owner] if owner else root
    while inner := [child for child in home.children if child.start < at < child.end]:
        home = inner[0]
    if item.parent is None or continued.get(item.parent) is not home:
        item.written = replace(item.written, gap=item.written.gap or " ", column=None)
    home.children.insert(sum(child.end <= at for child in home.children), item)
