"""Parent annotation (Johnson 1998) and horizontal Markovization (Klein and Manning 2003).

Labels are spelled as NLTK spells them: `NP^<S>` is an NP under an S, and `NP|<DT-JJ>` is the rest
of an NP after a DT and a JJ. `labels.project` is the inverse of `annotate`.
"""

from __future__ import annotations

import re

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.grammar.labels import PARENT_MARK, REST_MARK
from pcfg_tui.engine.grammar.rules import Conventions
from pcfg_tui.engine.grammar.tree import Tree, fold

ROOTS = ("ROOT", "TOP")
"""Labels that stand above a sentence and say nothing about it."""

_CATEGORY = re.compile(r"-[^-]+-|[-=].*|(?:<[^<>]*>|[^-=])*")


def category(label: str) -> str:
    """The label without function tags and co-indices: `NP-SBJ=2` is `NP`, and `-LRB-` stays."""
    found = _CATEGORY.match(label)
    return found.group() if found else label


def is_preterminal(node: Tree) -> bool:
    return len(node.children) == 1 and isinstance(node.children[0], str)


def annotate(tree: Tree, conventions: Conventions) -> Tree:
    """The tree in the labels of a grammar with these conventions. Word tags stay as they are."""
    if conventions.parent:
        tree = _rebuilt(fold(tree, _same, _mark_parents))
    if (order := conventions.markov) is not None:
        tree = _rebuilt(fold(tree, _same, lambda node, kids: _split(node.label, kids, order)))
    return tree


def check_label(label: str, conventions: Conventions) -> None:
    """Refuse a treebank label that `project` would take for an annotation."""
    marks = (PARENT_MARK, conventions.parent), (REST_MARK, conventions.markov is not None)
    for mark, used in marks:
        if used and mark in label:
            raise InputError(f"the label {label!r} is annotated already: it holds {mark!r}")


def _same(word: str) -> Tree | str:
    return word


def _rebuilt(root: Tree | str) -> Tree:
    assert isinstance(root, Tree)
    return root


def _plain(label: str) -> str:
    return label.partition(PARENT_MARK)[0] or label


def _mark_parents(node: Tree, children: list[Tree | str]) -> Tree | str:
    def marked(child: Tree | str) -> Tree | str:
        if isinstance(child, str) or is_preterminal(child):
            return child
        return Tree(f"{child.label}{PARENT_MARK}{node.label}>", child.children)

    return Tree(node.label, [marked(child) for child in children])


def _split(label: str, children: list[Tree | str], order: int) -> Tree | str:
    """A right-branching chain in which each helper remembers the `order` siblings before it."""
    if len(children) <= 2:
        return Tree(label, children)
    plain = _plain(label)
    names = [child if isinstance(child, str) else _plain(child.label) for child in children]
    rest = children[-1]
    for done in range(len(children) - 2, 0, -1):
        history = "-".join(names[max(0, done - order) : done])
        rest = Tree(f"{plain}{REST_MARK}{history}>{label[len(plain) :]}", (children[done], rest))
    return Tree(label, (children[0], rest))
