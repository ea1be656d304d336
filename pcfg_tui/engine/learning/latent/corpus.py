"""A treebank as arrays: binary trees over numbered labels, cut into folds.

A node of three or more children becomes a right-branching chain of helpers, which remember only
the label that they continue: `NP -> DT @NP`, `@NP -> JJ NN`. A unary rule is held as a binary one
whose left child is `NOTHING`.

In *marked* trees, what follows a `+` in a label is a mark that some rule has put there, as in
`NP+plural`, and helpers may be there already. Each marked label is learned as a label of its own,
and becomes substates of the plain label in the grammar.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Ints, ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.grammar.tree import Tree, fold

NOTHING, START = 0, 1
"""The two labels that are never split. Node 0 of each fold has the label `NOTHING`."""
HELPER, MARK = "@", "+"

_FOLDS = 4
"""The folds of a small treebank. Every `_WORDS` words add as many again, to use more cores."""
_WORDS = 80_000
MOST_FOLDS = 32


class Label(NamedTuple):
    """A name in one role. In `(NP it)` and `(NP (N dogs))`, NP is two different labels."""

    name: str
    role: str
    """`start`, `phrase` or `tag`."""


class Fold(NamedTuple):
    """A cross-validation fold: a run of consecutive trees. Nodes come after their children."""

    nodes: Ints
    """[node, 3]: the node's rule (-1 for a tag), its left child and its right child."""
    labels: Ints
    """Each node's label."""
    leaves: Ints
    """The nodes that are tags."""
    entries: Ints
    """The distinct lexical entries at the leaves, as indices into `Corpus.entries`."""
    leaf_entries: Ints
    """For each leaf, the index of its entry in `entries`."""
    rules: Ints
    """The distinct rules that the fold uses."""


class Corpus(NamedTuple):
    """A binarised treebank, with its labels, rules and lexical entries numbered."""

    labels: list[Label]
    rules: Ints
    """[rule, 3], sorted: the labels of the parent, the left child and the right child."""
    entries: list[tuple[str, int]]
    """The lexical entries: each (word, tag) pair that occurs."""
    seen: Ints
    """How often each entry occurs."""
    seen_first: Ints
    """How often each entry is the first word of a sentence."""
    folds: list[Fold]
    plain: list[Label]
    """Each of the `labels` without its marks."""


def read_corpus(
    trees: Sequence[Tree], start: str, marked: bool = False, fold_words: int | None = None
) -> Corpus:
    """Binarise and number trees whose roots are all `start`, and cut them into folds.

    Nodes and trees with no words are left out. `fold_words` is the size of a fold, if the default
    would make more than `MOST_FOLDS` of them.
    """
    builder = _CorpusBuilder(start, marked)
    for tree in trees:
        checkpoint()
        builder.add(tree)
    if not builder.ends:
        raise InputError("the trees have no words")
    nodes = ints(builder.nodes).reshape(-1, 4)
    labels, entries = nodes[:, 0], nodes[:, 3]
    inner = nodes[:, 2] > 0
    triples = labels[inner], labels[nodes[inner, 1]], labels[nodes[inner, 2]]
    shape = (len(builder.labels),) * 3
    keys, numbers = np.unique(np.ravel_multi_index(triples, shape), return_inverse=True)
    rules = ints(np.column_stack(np.unravel_index(keys, shape)))
    rule = np.full(len(nodes), -1)
    rule[inner] = numbers
    seen = np.bincount(entries[entries >= 0])
    count = _FOLDS * (1 + int(seen.sum()) // _WORDS)
    if count > MOST_FOLDS:
        count = int(seen.sum()) // fold_words if fold_words else MOST_FOLDS
    ends = ints(builder.ends)
    cuts = np.unique([1, *ends[np.searchsorted(ends, np.linspace(1, ends[-1], count + 1)[1:])]])
    folds = [_fold(nodes[a:b], rule[a:b], a) for a, b in pairwise(cuts)]
    first = np.bincount(builder.first_entries, minlength=len(seen))
    named = list(builder.labels)
    plain = [Label(name.partition(MARK)[0], role) for name, role in named] if marked else named
    return Corpus(named, rules, list(builder.entries), seen, first, folds, plain)


def _fold(nodes: Ints, rule: Ints, first: int) -> Fold:
    children = np.maximum(nodes[:, 1:3] - (first - 1), 0)
    table = np.vstack([[-1, 0, 0], np.column_stack([rule, children])])
    leaves = np.flatnonzero(rule < 0)
    entries, places = np.unique(nodes[leaves, 3], return_inverse=True)
    labels = np.append(NOTHING, nodes[:, 0])
    return Fold(table, labels, leaves + 1, entries, places, np.unique(rule[rule >= 0]))


class _CorpusBuilder:
    """Binarises trees one at a time, and numbers their labels, nodes and lexical entries."""

    def __init__(self, start: str, marked: bool) -> None:
        self._marked = marked
        self.labels = {Label("", "start"): NOTHING, Label(start, "start"): START}
        self.entries: dict[tuple[str, int], int] = {}
        self.nodes = array("i", (NOTHING, 0, 0, -1))
        """Four numbers a node: its label, left child, right child and lexical entry (or -1)."""
        self.ends: list[int] = []
        self.first_entries: list[int] = []

    def add(self, tree: Tree) -> None:
        def on_node(node: Tree, parts: list[int | str]) -> int | str:
            return self._node(node.label, [part for part in parts if part != 0], node is tree)

        if node := int(fold(tree, str, on_node)):
            while self.nodes[4 * node + 3] < 0:
                node = self.nodes[4 * node + 1] or self.nodes[4 * node + 2]
            self.first_entries.append(self.nodes[4 * node + 3])
            self.ends.append(len(self.nodes) // 4)

    def _node(self, name: str, parts: list[int | str], is_root: bool) -> int:
        if name.startswith(HELPER) and not self._marked:
            cause = f"in a latent grammar a symbol that begins with {HELPER} is a helper"
            raise InputError(f"rename the label {name!r}: {cause}")
        if not parts:
            return 0
        if len(parts) == 1 and isinstance(parts[0], str) and not is_root:
            return self._leaf(name, parts[0])
        # A word with no tag above it gets a helper as its tag.
        children = [self._leaf(HELPER + name, p) if isinstance(p, str) else p for p in parts]
        right = children.pop()
        while len(children) > 1:
            right = self._append(self._label(HELPER + name, "phrase"), children.pop(), right)
        label = START if is_root else self._label(name, "phrase")
        return self._append(label, children[0] if children else 0, right)

    def _leaf(self, name: str, word: str) -> int:
        tag = self._label(name, "tag")
        return self._append(tag, 0, 0, self.entries.setdefault((word, tag), len(self.entries)))

    def _label(self, name: str, role: str) -> int:
        return self.labels.setdefault(Label(name, role), len(self.labels))

    def _append(self, label: int, left: int, right: int, entry: int = -1) -> int:
        self.nodes.extend((label, left, right, entry))
        return len(self.nodes) // 4 - 1
