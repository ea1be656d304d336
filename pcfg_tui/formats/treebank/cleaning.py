"""From trees as a corpus writes them to their syntax alone: labels, and words that were said."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pcfg_tui.engine import ROOTS, Tree, category, fold, is_preterminal
from pcfg_tui.formats.treebank.brackets import Unread, tree_of

_ABOUT_THE_TREE = ("ID", "METADATA")
_CO_INDEX = re.compile(r"(?<=.)(?:[-=]\d{1,9}){1,9}$")
_REMARK = re.compile(r"(?<=.)(?:##.*##|\{.+\}$)")
_ROLE = re.compile(r"^[^a-z]+[:+](?=[a-z])|(?<=\w)(?:[;:].+|_(?:SBJ|OBJ|MOD|AJT|CMP|CNJ))$")
_TRACE = re.compile(r"\*(?:T|ICH|EXP|RNR|PPA|PRO)\*(?:-\d+)?|\*-\d+")
_UNTAGGED_TRACE = re.compile(r"\*(?:[A-Z]+|\?|pro|0)\*(?:-\d+)?|\*-\d+")
_PHRASE = re.compile(r"(?:WH)?(?:NP|PP|ADJP|ADVP)|VP|QP|SBARQ?|CP")

_BRACKETED = "words read from brackets of their own, as in (N (cats))"
_LEMMAS = "lemmas left out, as in (N cats cat)"
_PAIRS = "tags with several words, none of which is taken for a lemma"
_MARKS = "punctuation marks read as words, as in (,)"
_MARKED = "labels that lost a corpus's own marks, as in PP;*SBJ*"
_HOLLOW = "more nodes are empty than have words; is this a treebank? Read as empty rules"


class _Habits(NamedTuple):
    """How one file writes its leaves."""

    bracketed: bool
    lemmas: bool
    historical: bool
    """The Penn historical corpora, which number their trees, have no -NONE- tag."""


def cleaned(
    trees: list[Tree | Unread], function_tags: bool, root: str, tally: Counter[str]
) -> Iterator[Tree | None]:
    """The trees of one file, or None for each that has no words. `tally` counts what was done."""
    historical = _have_ids(trees)
    sample = [_without_id(tree_of(one)) for one in trees[:: 1 + len(trees) // 200]]
    habits = _Habits(*_leaves(sample, tally), historical)

    def on_word(word: str) -> Tree | str | None:
        return word

    def on_node(node: Tree, parts: list[Tree | str | None]) -> Tree | str | None:
        if habits.bracketed and node.label and _is_bottom(node):
            tally[_BRACKETED] += 1
            return " ".join([node.label, *node.words])
        children = [part for part in parts if part is not None]
        if habits.lemmas and parts[1:] and _is_bottom(node):
            tally[_LEMMAS] += 1
            del children[1:]
        elif not parts and node.label and not any(map(str.isalnum, node.label)):
            tally[_MARKS] += 1
            return Tree(node.label, [node.label])
        label, marked = _label(node.label, function_tags)
        children = [c for c in children if not isinstance(c, str) or _said(c, node, habits)]
        if (parts and not children) or not (label or children) or _is_unsaid(label, historical):
            return None
        tally[_MARKED] += marked
        return Tree(label or root, children)

    for one in trees:
        tree = fold(_without_id(tree_of(one)), on_word, on_node)
        yield tree if isinstance(tree, Tree) else None


def _have_ids(trees: list[Tree | Unread]) -> bool:
    text = next((one.text for one in trees if isinstance(one, Unread)), None)
    if text is not None and not re.search(rf"\(\s*(?:{'|'.join(_ABOUT_THE_TREE)})[\s()]", text):
        return False
    return any(_without_id(tree) is not tree for tree in map(tree_of, trees))


def _is_bottom(node: Tree) -> bool:
    return all(isinstance(child, str) for child in node.children)


def _leaves(trees: list[Tree], tally: Counter[str]) -> tuple[bool, bool]:
    """Whether words stand in brackets of their own, and whether lemmas follow them."""
    inner: set[str] = set()
    empty: list[str] = []
    filled: list[tuple[str, ...]] = []
    with_sisters = 0
    waiting = list(trees)
    while waiting:
        node = waiting.pop()
        inner.add(node.label)
        for child in node.children:
            if isinstance(child, str):
                with_sisters += 1
                filled.append((child,))
            elif not _is_bottom(child):
                waiting.append(child)
            elif child.children:
                with_sisters += len(node.children) > 1
                filled.append(child.words)
            else:
                empty.append(child.label)
    fresh = sum(label not in inner for label in empty)
    if fresh and fresh >= len(filled) and with_sisters <= len(filled) // 5:
        return True, False
    if len(empty) > max(len(filled), 10):
        tally[_HOLLOW] += len(empty)
    said = [words for words in filled if not words[0].startswith("*")]
    pairs = [words for words in said if len(words) > 1]
    if len(pairs) < 2 or len(pairs) < 0.8 * len(said):
        return False, False
    lemmas = sum(a[0].lower() == b[0].lower() for a, b, *_ in pairs) >= 0.4 * len(pairs)
    tally[_PAIRS] += 0 if lemmas else len(pairs)
    return False, lemmas


@lru_cache(maxsize=65_536)
def _label(written: str, function_tags: bool) -> tuple[str, bool]:
    """The label to keep, and whether it had more than the Penn Treebank's marks."""
    plain = _REMARK.sub("", written)
    if function_tags:
        return _CO_INDEX.sub("", plain), plain != written
    bare = _ROLE.sub("", plain)
    return category(bare), category(bare) != category(written)


def _without_id(tree: Tree) -> Tree:
    if tree.label and tree.label not in ROOTS:
        return tree
    kept = [c for c in tree.children if isinstance(c, str) or c.label not in _ABOUT_THE_TREE]
    return Tree(tree.label, kept) if 0 < len(kept) < len(tree.children) else tree


def _is_unsaid(label: str, historical: bool) -> bool:
    return label == "-NONE-" or (historical and label == "CODE")


def _said(word: str, node: Tree, habits: _Habits) -> bool:
    """Whether a word is no trace. `0` and `*` are words under a tag, and in arithmetic."""
    if word[0] not in "*0":
        return True
    label, alone = _label(node.label, False)[0], len(node.children) == 1
    if habits.historical and is_preterminal(node) and label not in ("CD", "NUM", "SYM"):
        return word != "0" and word[0] != "*"
    phrase = _PHRASE.fullmatch(label) is not None
    if word == "0":
        return not (phrase and label.startswith(("SBAR", "WH", "CP")))
    if word == "*":
        return not (phrase and alone)
    untagged = phrase or not alone or habits.lemmas
    return not (_UNTAGGED_TRACE if untagged else _TRACE).fullmatch(word)
