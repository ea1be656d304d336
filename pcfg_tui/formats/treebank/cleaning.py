"""From trees as a corpus writes them to their syntax alone: labels, and words that were said."""

from __future__ import annotations

import re
from functools import cache

from pcfg_tui.engine import Tree, category, fold, is_preterminal
from pcfg_tui.formats.treebank.cgel import from_cgel
from pcfg_tui.formats.treebank.graphs import in_word_order
from pcfg_tui.formats.treebank.notations import Notation, is_bottom, metadata_of
from pcfg_tui.formats.treebank.tally import ChangeCounts

_CO_INDEX = re.compile(r"(?<=.)(?:[-=]\d{1,9}){1,9}$")
_TRACE = re.compile(r"\*(?:T|ICH|EXP|RNR|PPA|PRO)\*(?:-\d+)?|\*-\d+")
_BARE_TRACE = re.compile(r"\*(?:T|ICH|EXP|RNR|PPA|PRO|U|NOT|OP|\?|pro|0)\*(?:-\d+)?|\*-\d+")
_PHRASE = re.compile(r"(?:WH)?(?:NP|PP|ADJP|ADVP)|VP|QP|SBARQ?|CP")
_ATTRIBUTES = ("lemma", "exp_seg", "exp_abbrev")

_OFF = "; --notation as-written keeps them"
_CUT = f"labels that lost function tags or other marks{_OFF}"
_INDICES = f"labels that lost an index or a remark{_OFF}"
_EMPTY = f"empty elements left out{_OFF}"
_METADATA = f"nodes of metadata or markup left out{_OFF}"
_LEMMAS = f"lemmas and other attributes left out{_OFF}"
_EMPTY_RULES = "; --notation as-written reads empty rules"
_BRACKETED = f"words read from brackets of their own{_EMPTY_RULES}"
_MARKS = f"punctuation marks read as words{_EMPTY_RULES}"


class Cleaner:
    """Reads the trees of one file by its notation, and counts in `tally` all that it changes.

    With `function_tags`, labels keep their function tags and roles. An unlabelled root becomes
    `root`. A `record` is given what became of each node, by the node's `id`.
    """

    def __init__(
        self,
        notation: Notation,
        function_tags: bool,
        root: str,
        tally: ChangeCounts,
        record: dict[int, Tree] | None = None,
    ) -> None:
        self._notation, self._root, self._tally = notation, root, tally
        self._function_tags, self._record = function_tags, record
        self._label = cache(self._kept_label)

    def clean(self, tree: Tree) -> Tree | None:
        """None if nothing is left of the tree."""
        notation, written = self._notation, tree
        if notation.cgel:
            tree = from_cgel(tree, self._tally)
        if notation.metadata and (about := metadata_of(tree)):
            for node in about:
                self._tally.add(_METADATA, node)
            tree = Tree(tree.label, [c for c in tree.children if id(c) not in map(id, about)])
        if notation.numbered:
            tree = in_word_order(tree, self._tally)
        if (record := self._record) is None:
            cleaned = fold(tree, _same, self._node)
        else:

            def recorded(node: Tree, parts: list[Tree | str | None]) -> Tree | str | None:
                if isinstance(result := self._node(node, parts), Tree):
                    record[id(written if node is tree else node)] = result
                return result

            cleaned = fold(tree, _same, recorded)
        return cleaned if isinstance(cleaned, Tree) else None

    def _node(self, node: Tree, parts: list[Tree | str | None]) -> Tree | str | None:
        """What becomes of a node, given what became of its children."""
        notation, tally = self._notation, self._tally
        if notation.bracketed_words and node.label and is_bottom(node):
            tally.add(_BRACKETED, node)
            return " ".join([node.label, *node.words])
        if notation.bracketed_marks and not parts and _is_punctuation(node.label):
            tally.add(_MARKS, node)
            return Tree(node.label, [node.label])
        label = self._label(node.label)
        # evalb, which keeps labels whole, knows -NONE- only as a tag.
        is_empty = label == "-NONE-" and (notation.function_tags or is_preterminal(node))
        if notation.empty_elements and is_empty:
            tally.add(_EMPTY, node)
            return None
        if notation.code and label == "CODE":
            tally.add(_METADATA, node)
            return None
        children = [part for part in parts if part is not None]
        if children[1:] and isinstance(children[0], str):
            children = self._without_lemmas(node, children)
        children = [c for c in children if isinstance(c, Tree) or self._is_said(c, node)]
        if (parts and not children) or not (label or children):
            return None
        if label != node.label:
            tally.add(_INDICES if self._function_tags else _CUT, node.label)
        return Tree(label or self._root, children)

    def _kept_label(self, label: str) -> str:
        notation = self._notation
        if not notation.function_tags:
            return label
        for pattern in notation.remarks + (() if self._function_tags else notation.roles):
            label = re.sub(pattern, "", label)
        return _CO_INDEX.sub("", label) if self._function_tags else category(label)

    def _without_lemmas(self, node: Tree, children: list[Tree | str]) -> list[Tree | str]:
        kept = children
        if self._notation.lemmas and is_bottom(node):
            kept = children[:1]
        elif self._notation.attributes:
            kept = [c for c in children if isinstance(c, str) or c.label not in _ATTRIBUTES]
        if len(kept) < len(children):
            self._tally.add(_LEMMAS, node, len(children) - len(kept))
        return kept

    def _is_said(self, word: str, parent: Tree) -> bool:
        if word[0] in "*0" and self._is_trace(word, parent):
            self._tally.add(_EMPTY, word)
            return False
        return True

    def _is_trace(self, word: str, parent: Tree) -> bool:
        """`0` and `*` are words under a tag, and in arithmetic."""
        notation, alone = self._notation, len(parent.children) == 1
        label = category(self._label(parent.label))
        if notation.historical and is_preterminal(parent) and label not in ("CD", "NUM", "SYM"):
            return word == "0" or word[0] == "*"
        if notation.traces and alone and _TRACE.fullmatch(word):
            return True
        if not notation.bare_traces:
            return False
        phrase = _PHRASE.fullmatch(label) is not None
        if word == "0":
            return phrase and label.startswith(("SBAR", "WH", "CP"))
        if word == "*":
            return phrase and alone
        return (phrase or not alone or notation.lemmas) and bool(_BARE_TRACE.fullmatch(word))


def _same(word: str) -> Tree | str | None:
    return word


def _is_punctuation(label: str) -> bool:
    return bool(label) and not any(map(str.isalnum, label))
