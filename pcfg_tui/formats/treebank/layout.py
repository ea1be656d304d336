"""A whole file of bracketed trees.

If its brackets balance, they alone say where each tree ends. Only in a file with a broken tree
does the layout of the lines decide where the next one begins.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from pcfg_tui.engine import ROOTS, Tree, checkpoint
from pcfg_tui.formats.treebank.brackets import (
    BracketError,
    Unread,
    held,
    label_at,
    line_of,
    next_tree,
    read_tree,
    read_trees,
)
from pcfg_tui.formats.treebank.tally import ChangeCounts

_OPENING_LINE = re.compile(r"(?m)^(?:[^\s()]++\t|<[^<>\n]*+>)?([ \t]*+)\(")
_SEPARATOR = re.compile(r"[ \t]*+(?:$|(?:#|;|%|//|<|\*x\*|/~?\*)(?!.*\)\s*$))")
_WRAPPERS = ("", *ROOTS)
_NESTED = "lines inside a tree that begin like another tree; check that no ')' is missing there"

_Hold = Callable[[Tree, Unread], Tree | Unread]


def read_brackets(
    text: str,
    syntaxes: Sequence[re.Pattern[str]],
    skip_bad: bool,
    tally: ChangeCounts,
    places: bool = False,
) -> list[Tree | Unread | BracketError]:
    """The trees under the first token pattern that balances the text.

    If none does, the trees and errors under the one with the fewest errors. Without `skip_bad`
    the list ends at its first error. With `places`, each tree is given as its place.
    """
    hold = (lambda _, place: place) if places else held
    for tokens in syntaxes:
        try:
            return [*_balanced(text, tokens, tally, hold)]
        except BracketError:
            continue
    layout = _Recovery(text, hold)
    whole = skip_bad or len(syntaxes) > 1
    readings = (layout.read(tokens, whole) for tokens in syntaxes)
    return min(readings, key=lambda found: sum(isinstance(one, BracketError) for one in found))


def _balanced(
    text: str, tokens: re.Pattern[str], tally: ChangeCounts, hold: _Hold
) -> Iterator[Tree | Unread]:
    """Also counts the places where one lost ')' and one spare ')' may have joined trees."""
    tops: set[str] = set()
    at_margin: list[int] = []
    for tree, begin, end in read_trees(text, tokens):
        tops.add(tree.label)
        at_margin += (begin + line.start() + 1 for line in re.finditer(r"\n\(", text[begin:end]))
        yield hold(tree, Unread(text, tokens, begin))
    if nested := [at for at in at_margin if label_at(text, at) in tops]:
        tally.add(_NESTED, f"line {line_of(text, nested[0]):,}", len(nested))


class _BracketLine(NamedTuple):
    """A line that begins with a bracket. It is `apart` after a blank line or a comment."""

    indent: int
    apart: bool


class _Recovery:
    """Finds the sound trees among broken ones, by where the lines begin."""

    def __init__(self, text: str, hold: _Hold) -> None:
        self.text, self._hold = text, hold
        self.lines: dict[int, _BracketLine] = {}
        for match in _OPENING_LINE.finditer(text):
            before = text[text.rfind("\n", 0, max(match.start() - 1, 0)) + 1 : match.start()]
            apart = _SEPARATOR.match(before.rstrip("\n")) is not None
            self.lines[match.end() - 1] = _BracketLine(len(match[1].expandtabs()), apart)
        self.offsets = list(self.lines)

    def read(self, tokens: re.Pattern[str], whole: bool) -> list[Tree | Unread | BracketError]:
        """The trees and an error for each broken one: all, or up to the first error."""
        text = self.text
        found: list[Tree | Unread | BracketError] = []
        # A spare ')' cuts a tree into pieces. `first` is where they begin, and `kept` counts what
        # was found before them.
        first = begin = next_tree(text, 0)
        kept = 0
        while begin < len(text):
            checkpoint()
            if self._may_follow(first, begin) or self._is_stray_line(begin):
                first, kept = begin, len(found)
            try:
                tree, end = read_tree(text, tokens, begin, partial(self._must_follow, begin))
            except BracketError as error:
                if text[begin] == "(":
                    first, kept = begin, len(found)
                found[kept:] = [error]
                if not whole:
                    break
                first = begin = self._resume(first, begin)
                kept = len(found)
            else:
                found.append(self._hold(tree, Unread(text, tokens, begin)))
                begin = next_tree(text, end)
        return found

    def _indent(self, at: int) -> int:
        """That of the last line that began with a bracket at or before this offset."""
        index = bisect_right(self.offsets, at)
        return self.lines[self.offsets[index - 1]].indent if index else 0

    def _is_stray_line(self, at: int) -> bool:
        return self.text[at] not in "()" and self.text[at - 1 : at] == "\n"

    def _must_follow(self, tree: int, at: int) -> bool:
        """Whether the bracket at `at` can only begin a new tree, not a child of that at `tree`."""
        label, line = label_at(self.text, tree), self.lines.get(at)
        if line is None:
            return label in ROOTS and label_at(self.text, at) == label
        same = label_at(self.text, at) == label
        if line.indent > self._indent(tree):
            # `((` may be a doubled bracket, in a file whose trees begin with `( (`.
            return (
                same and label in _WRAPPERS and self.text.startswith(self.text[tree : tree + 2], at)
            )
        return same or line.apart

    def _may_follow(self, tree: int, at: int) -> bool:
        """Whether the bracket at `at` stands where the tree after the one at `tree` could."""
        line = self.lines.get(at)
        if line is not None and (line.apart or line.indent <= self._indent(tree)):
            return True
        return self.text[at] == "(" and self._must_follow(tree, at)

    def _resume(self, tree: int, position: int) -> int:
        """Where the next tree begins after `position`, which is in the broken tree at `tree`."""
        text = self.text
        brackets = (match.start() for match in re.compile(r"\(").finditer(text, position + 1))
        possible = next((at for at in brackets if self._may_follow(tree, at)), len(text))
        wrapped = text[tree] == "(" and label_at(text, tree) in _WRAPPERS
        if not wrapped or self._must_follow(tree, possible):
            return possible
        # Lines at the margin are children of the broken tree if they close its brackets.
        certain = next((at for at in brackets if self._must_follow(tree, at)), len(text))
        closes = text.count(")", possible, certain) > text.count("(", possible, certain)
        return certain if closes else possible
