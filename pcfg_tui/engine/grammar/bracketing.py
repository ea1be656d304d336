"""A tree as labels on spans, in which form it is easy to edit and to compare.

A span is (words before it, words up to its end). Nodes that cover no word are left out.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from itertools import accumulate
from typing import TypeAlias

from pcfg_tui.engine.grammar.tree import Tree, constituents

Span: TypeAlias = tuple[int, int]
Chains: TypeAlias = dict[Span, tuple[str, ...]]
"""For each span that is a constituent, the labels of its unary chain from the top down."""


def chains_of(tree: Tree) -> Chains:
    chains: Chains = {}
    for i, j, _, node in constituents(tree):
        if isinstance(node, Tree):
            span = i - 1, i - 1 + j
            chains[span] = (node.label, *chains.get(span, ()))
    return chains


def brackets_of(tree: Tree) -> Counter[tuple[Span, str]]:
    """Count each label over each span, tags included."""
    return Counter((span, label) for span, chain in chains_of(tree).items() for label in chain)


def tree_from(words: Sequence[str], chains: Mapping[Span, Sequence[str]]) -> Tree:
    """The inverse of `chains_of`. No spans may cross, and all the words must be a constituent."""
    found: list[tuple[int, Tree | str]] = []
    spans = {*chains, *((at, at + 1) for at in range(len(words)))}
    for start, end in sorted(spans, key=lambda span: (span[1], -span[0])):
        first = bisect_left(found, start, key=lambda entry: entry[0])
        row = found[first:] or [(start, words[start])]
        for label in reversed(chains.get((start, end), ())):
            row = [(start, Tree(label, [child for _, child in row]))]
        found[first:] = row
    [(_, root)] = found
    assert isinstance(root, Tree)
    return root


def cross(one: Span, other: Span) -> bool:
    (a, b), (c, d) = sorted((one, other))
    return a < c < b < d


def moved_boundaries(old: Sequence[str], new: Sequence[str]) -> list[int]:
    """For each boundary between the old words, from 0, return its place among the new words.

    The words may have been split, joined or edited. A boundary that is gone moves to the next one.
    """
    blocks = [(0, len(old), 0, len(new))]
    if "".join(old) != "".join(new):
        blocks = [op[1:] for op in SequenceMatcher(None, old, new, autojunk=False).get_opcodes()]
    moved: list[int] = []
    for a, b, c, d in blocks:
        if b - a == d - c and "".join(old[a:b]) != "".join(new[c:d]):
            moved += range(c, d)
        else:
            letters = list(accumulate(map(len, new[c:d]), initial=0))
            before = list(accumulate(map(len, old[a:b]), initial=0))[:-1]
            moved += (min(c + bisect_left(letters, count), d) for count in before)
    return [0, *moved[1:], len(new)]
