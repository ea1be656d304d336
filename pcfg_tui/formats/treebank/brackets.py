"""Trees in brackets, as they are written."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from pcfg_tui.engine import ROOTS, InputError, Tree, checkpoint
from pcfg_tui.formats.treebank.graphs import Found, in_word_order

# Under their own tags, parentheses are sometimes left unescaped: (-LRB- () and (-RRB- )).
_BARE = r"(?P<word>(?<=\(-LRB- )\((?=\))|(?<=\(-RRB- )\)(?=\)))|[()]"
_TOKEN = re.compile(rf"{_BARE}|[^\s()]+")
_ESCAPED_TOKEN = re.compile(rf"{_BARE}|(?:\\[()\\]|[^\s()])++")
# What may stand between trees: comments, the Penn Treebank's banner, SGML tags, a tree's number.
_BETWEEN = re.compile(
    r"(?:\s+|(?:#|;|%|//|\*x\*)[^\n]*|/\*.*?\*/|/~\*.*?\*~/|<[^<>\n]*>"
    r"|(?<![^\n])[^\s()]++\t(?=\())*+",
    re.DOTALL,
)
_INDEXED = re.compile(r"\s0=[^\s()]++\)")
_HELD_TEXT = 2**21
"""Trees take twenty times the memory of their text, so those of a longer text are not held."""


class Unread(NamedTuple):
    """Where a sound tree begins."""

    text: str
    tokens: re.Pattern[str]
    begin: int


def tree_of(one: Tree | Unread) -> Tree:
    if isinstance(one, Tree):
        return one
    return next(_trees(one.text, "", one.tokens, one.begin, len(one.text)))[1]


def begins_with_tree(text: str) -> bool:
    return text.startswith("(", _next_tree(text, 0, len(text)))


def parse_trees(text: str, source: str = "") -> Iterator[Tree]:
    """The trees of a text that has no broken one."""
    return (tree for _, tree in _trees(text, source, _TOKEN, 0, len(text)))


def read_brackets(
    text: str, source: str, skip_bad: bool, tally: Counter[str]
) -> Iterator[Found | Unread]:
    """The trees and the errors. An unlabelled bracket has the label ""."""
    found = _read(text, source, _TOKEN, skip_bad)
    if "\\(" in text or ("\\)" in text and _errors(found)):
        escaped = _read(text, source, _ESCAPED_TOKEN, skip_bad)
        found = min(escaped, found, key=_errors)
    indexed = _INDEXED.search(text) is not None
    for one in found:
        yield (
            in_word_order(tree_of(one), tally)
            if indexed and not isinstance(one, InputError)
            else one
        )


def _errors(found: list[Found | Unread]) -> int:
    return sum(isinstance(one, InputError) for one in found)


def _read(text: str, source: str, tokens: re.Pattern[str], skip_bad: bool) -> list[Found | Unread]:
    """Where the layout shows where trees begin, a lost ')' is not made up for by a later tree."""
    edges, whole = _edges(text)
    if whole < 0.9 or len(edges) < 10:
        found = _stretch(text, source, tokens, 0, len(text))
        if not (skip_bad and _errors(found)):
            return found
    found = []
    for begin, end in pairwise(edges):
        checkpoint()
        part = _stretch(text, source, tokens, begin, end)
        found += part[-1:] if _errors(part) else part
        if _errors(part) and not skip_bad:
            break
    return found


def _edges(text: str) -> tuple[list[int], float]:
    """Where lines begin as the first tree's does, and the share of whole trees between those."""
    first = _next_tree(text, 0, len(text))
    indent = text[text.rfind("\n", 0, first) + 1 : first]
    margin = r"[^\s()]++\t" if indent.strip() else indent
    label = re.compile(r"\(\s*+[^\s()]*+").match(text, first)
    for opening in (r"\(", re.escape(label[0].strip()) + r"[\s(]" if label else r"\("):
        starts = (m.start() for m in re.finditer(rf"(?m)^{margin}{opening}", text))
        edges = [0, *(start for start in starts if start > first), len(text)]
        counts = [(text.count("(", a, b), text.count(")", a, b)) for a, b in pairwise(edges)]
        whole = sum(opened == closed > 1 for opened, closed in counts) / len(counts)
        if whole >= 0.5:
            break
    return edges, whole * (not re.search(r"/~?\*", text))


def _stretch(
    text: str, source: str, tokens: re.Pattern[str], begin: int, end: int
) -> list[Found | Unread]:
    found: list[Found | Unread] = []
    try:
        for at, tree in _trees(text, source, tokens, begin, end):
            found += [tree if len(text) <= _HELD_TEXT else Unread(text, tokens, at)]
    except InputError as error:
        found.append(error)
    return found


def _trees(
    text: str, source: str, tokens: re.Pattern[str], position: int, end: int
) -> Iterator[tuple[int, Tree]]:
    def error(cause: str, at: int) -> InputError:
        return InputError(cause, source, line_of(at), at - text.rfind("\n", 0, at))

    def line_of(at: int) -> int:
        return text.count("\n", 0, at) + 1

    escapes = tokens is _ESCAPED_TOKEN
    while (begin := _next_tree(text, position, end)) < end:
        if text[begin] == ")":
            raise error("this ')' closes nothing: the tree before it has one too many", begin)
        if text[begin] != "(":
            stray = text[begin : begin + 40].split()[0]
            raise error(f"expected '(' to begin a tree, but found {stray!r}", begin)
        labels: list[str] = []
        children: list[list[Tree | str]] = []
        for match in tokens.finditer(text, begin, end):
            token = match.group()
            if match["word"]:
                children[-1].append(labels[-1])
            elif token == "(":
                labels.append("")
                children.append([])
                opened = match.start()
            elif token == ")":
                node = Tree(labels.pop(), children.pop())
                if not labels:
                    break
                if labels[-1] and not node.label:
                    cause = "a bracket has no label; as words, write -LRB- and -RRB- for ( and )"
                    raise error(cause, opened)
                children[-1].append(node)
            elif labels[-1] or children[-1]:
                children[-1].append(_unescaped(token) if escapes else token)
            else:
                labels[-1] = _unescaped(token) if escapes else token
            if len(labels) > 1 and token in ROOTS and text[opened - 1] == "\n" and not children[-1]:
                cause = f"a ')' is missing before the next tree, on line {line_of(opened)}"
                raise error(f"this tree is not closed: {cause}", begin)
            if token == "(" and len(labels) > 2 and not labels[-2]:
                cause = f"the bracket before the one on line {line_of(opened)} has no label"
                raise error(f"this tree is not closed, or {cause}", begin)
        else:
            raise error(f"this tree is not closed: it lacks {len(labels):,} ')'", begin)
        position = match.end()
        yield begin, node


def _unescaped(token: str) -> str:
    return re.sub(r"\\([()\\])", r"\1", token)


def _next_tree(text: str, position: int, end: int) -> int:
    between = _BETWEEN.match(text, position, end)
    return between.end() if between else position
