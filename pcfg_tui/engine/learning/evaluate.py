"""Labelled bracket scores, as Sekine and Collins's evalb gives them under COLLINS.prm.

Tags, ROOT and TOP are not brackets. Punctuation takes no position, and a bracket over nothing else
is dropped. Function tags are ignored, PRT is ADVP, and a repeated bracket counts each time.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from pcfg_tui.engine.grammar.annotation import ROOTS, category, is_preterminal
from pcfg_tui.engine.grammar.tree import Tree, walk

_PUNCTUATION = frozenset({",", ":", "``", "''", "."})
_SAME_LABEL = {"PRT": "ADVP"}


class Score(NamedTuple):
    """Counts that add up over sentences. All from `gold` on are of parsed sentences only."""

    sentences: int = 0
    parsed: int = 0
    gold_unparsed: int = 0
    gold: int = 0
    found: int = 0
    matched: int = 0
    exact: int = 0
    words: int = 0
    tagged: int = 0
    predicted: int = 0
    """The words, punctuation too, and one end for each sentence."""
    log_probability: float = 0.0
    unproven: int = 0

    @property
    def precision(self) -> float:
        return _percent(self.matched, self.found)

    @property
    def recall(self) -> float:
        return _percent(self.matched, self.gold)

    @property
    def f1(self) -> float:
        return _percent(2 * self.matched, self.gold + self.found)

    @property
    def f1_all(self) -> float:
        """F1 with the brackets of unparsed sentences counted as missed."""
        return _percent(2 * self.matched, self.gold + self.gold_unparsed + self.found)

    @property
    def exact_match(self) -> float:
        return _percent(self.exact, self.parsed)

    @property
    def tag_accuracy(self) -> float:
        return _percent(self.tagged, self.words)

    @property
    def perplexity(self) -> float | None:
        if not self.predicted:
            return None
        nats = -self.log_probability / self.predicted
        return math.exp(nats) if nats < 709 else math.inf


def total(scores: Iterable[Score]) -> Score:
    return Score(*map(sum, zip(*scores, strict=True)))


def compare(gold: Tree, parse: Tree | None) -> Score:
    """Score a parse of the gold tree's words. The gold tags say which words are punctuation."""
    tags = _tags(gold)
    counted = [tag not in _PUNCTUATION for tag in tags]
    wanted = _brackets(gold, counted)
    if parse is None:
        return Score(sentences=1, gold_unparsed=wanted.total())
    found = _brackets(parse, counted)
    pairs = zip(tags, _tags(parse), counted, strict=True)
    return Score(
        sentences=1,
        parsed=1,
        gold=wanted.total(),
        found=found.total(),
        matched=(wanted & found).total(),
        exact=int(wanted == found),
        words=sum(counted),
        tagged=sum(counts and right == given for right, given, counts in pairs),
    )


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0


def _tags(tree: Tree) -> list[str]:
    """The label directly above each word."""
    above: list[str] = []
    tags = []
    for event in walk(tree):
        if event is None:
            above.pop()
        elif isinstance(event, str):
            tags.append(category(above[-1]))
        else:
            above.append(event.label)
    return tags


def _brackets(tree: Tree, counted: list[bool]) -> Counter[tuple[str, int, int]]:
    brackets: Counter[tuple[str, int, int]] = Counter()
    opened: list[tuple[Tree, int]] = []
    steps = iter(counted)
    position = 0
    for event in walk(tree):
        if event is None:
            node, start = opened.pop()
            label = category(node.label)
            if start < position and label not in ROOTS and not is_preterminal(node):
                brackets[_SAME_LABEL.get(label, label), start, position] += 1
        elif isinstance(event, str):
            position += next(steps)
        else:
            opened.append((event, position))
    return brackets
