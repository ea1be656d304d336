"""From a Penn tree to the marked tree that `english-large` learns from."""

from __future__ import annotations

from collections.abc import Mapping

from pcfg_tui.engine import Tree

from .agreement import mark_agreement
from .dependencies import binarised, find_dependencies
from .nodes import Node

STRAIGHT = str.maketrans("‘’“”", "''\"\"")


def marked(tree: Tree, names: Mapping[str, str], final_stop: bool = True) -> Tree:
    """Mark and binarise a tree under a root, with straight quotes and perhaps no final stop.

    `names` gives `he` or `she` for first names.
    """
    root = Node.of(tree)
    for node in root.walk():
        node.word = node.word.translate(STRAIGHT)
        node.gender = node.lower if node.lower in ("he", "she") else names.get(node.word, "")
    top = root.children[0].children
    if not final_stop and len(top) > 1 and top[-1].label == ".":
        top.pop()
    find_dependencies(root)
    mark_agreement(root)
    for node in root.walk():
        if node.label == "NP":
            _mark_noun_phrase(node)
    return Tree(tree.label, binarised(root)[0].children)


def _mark_noun_phrase(phrase: Node) -> None:
    """Split the commonest labels by rule, which leaves EM's substates for finer distinctions."""
    if not phrase.marks and not phrase.with_label("NP"):
        phrase.marks = ["base"]
    for modifier in phrase.with_label("PP"):
        modifier.marks = modifier.marks or ["noun"]
