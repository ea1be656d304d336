"""How often each word and each spelling class is expected under each tag.

    expected(word, tag) = (count(word) - 1/2) * (count(word, tag) + k * guess) / (count(word) + k)

The guess comes from the word's most specific class, tilted towards the tags that tend to go with
those it was seen under. A class's tags are those of its rare words, backed off to the next more
general class as in Brants (2000). A class is expected as often as it has words that were seen
once, which is Good and Turing's estimate of the unseen.

A word list adds words that the treebank lacks. They take a part of what their classes would get.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.grammar.tokens import UNKNOWN
from pcfg_tui.engine.learning.latent.corpus import Corpus

ClassPath: TypeAlias = tuple[str, ...]
"""A word's classes, the most general first."""

SPARE = 0.3
"""Added to the expected count of every class."""
_RARE = 10
"""Words seen more often than this hardly count in the estimates for unknown words."""
_CLASS_SIZE = 3
_CLASS_PRIOR = 8.0
_GUESS = 0.7
_DISCOUNT = 0.5
_LISTED = 0.7
"""The fraction of the unseen words of one shape that a word list is assumed to contain."""
_LIST_GUESS = 1.0
"""The strength k of the guess for a listed word. `_GUESS` is that for other words."""


class WordCounts:
    """The treebank's counts, with a row for each of its words and a column for each tag.

    The grammar is to lack the words that were seen at most `rare` times.
    """

    def __init__(self, corpus: Corpus, rare: int = 0) -> None:
        self.rare = rare
        self.tags = [n for n, label in enumerate(corpus.labels) if label.role == "tag"]
        self.names = [corpus.labels[tag].name for tag in self.tags]
        self.words = list(dict.fromkeys(word for word, _ in corpus.entries))
        self.row = {word: n for n, word in enumerate(self.words)}
        self.rows = ints([self.row[word] for word, _ in corpus.entries])
        """The row of each of `Corpus.entries`."""
        column = {tag: n for n, tag in enumerate(self.tags)}
        columns = ints([column[tag] for _, tag in corpus.entries])
        self.seen = np.zeros((len(self.words), len(self.tags)))
        self.seen[self.rows, columns] = corpus.seen
        self.totals = self.seen.sum(axis=1)
        self.rarity = np.where(self.totals <= _RARE, 1, 1e-3) / self.totals
        """By word: the weight of one of its tokens as an example of an unknown word."""
        self.unseen = np.where(self.totals <= rare + 1, self.totals, 0)
        """By word: how many of its tokens would be unknown if each were left out in turn."""
        self.mostly_first = 2 * np.bincount(self.rows, corpus.seen_first) > self.totals
        self._begins = np.bincount(columns, corpus.seen_first) / self.seen.sum(axis=0)

    def classes(
        self, paths: Mapping[str, ClassPath], weights: Floats | float = 1.0
    ) -> SpellingClasses:
        """Estimate the classes on the words' `paths`. Each word counts by its `weights`."""
        evidence = self.seen * (self.rarity * weights)[:, None]
        own, least = [paths[word] for word in self.words], _CLASS_SIZE * (1 + self.rare)
        return SpellingClasses(own, evidence, self.unseen * weights, least)

    def expected(
        self, classes: SpellingClasses, paths: Mapping[str, ClassPath], listed: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """Return the expected counts [tag] of the treebank's words, then of other `listed` ones."""
        guesses = proportions(np.array([classes.tags[classes.best(paths[w])] for w in self.words]))
        guesses **= 0.7
        guesses *= _related_tags(self.seen, classes.tags[UNKNOWN]) ** 0.5
        guesses = _GUESS * proportions(guesses)
        for word in listed.keys() & self.row.keys():
            row = self.row[word]
            guesses[row] = 0.05 * guesses[row] + _LIST_GUESS * proportions(listed[word])
        known = proportions(self.seen + guesses) * (self.totals - _DISCOUNT)[:, None]
        found = dict(zip(self.words, known, strict=True))
        found |= classes.share_with({w: listed[w] for w in listed if w not in self.row}, paths)
        # A name such as "Close" may also be a common word that begins a sentence.
        for word, first in zip(self.words, self.mostly_first, strict=True):
            if word.istitle() and not first and word.lower() in found:
                found[word] = found[word] + np.minimum(self._begins * found[word.lower()], 1)
        return found


def proportions(rows: Floats) -> Floats:
    found: Floats = rows / np.maximum(rows.sum(axis=-1, keepdims=True), 1e-300)
    return found


def _related_tags(seen: Floats, prior: Floats) -> Floats:
    """Score [word, tag]: the word's own tags, plus rare tags of other words that have those.

    `seen[word, tag]` is the treebank's counts, and `prior[tag]` smooths the second part.
    """
    totals = seen.sum(axis=1, keepdims=True)
    once = (seen == 1) & (totals > 1)
    together = np.einsum("ws,wt->st", seen / np.maximum(totals - 1, 1), once)
    np.fill_diagonal(together, 0)
    own = proportions(seen)
    found: Floats = own + np.einsum("ws,st->wt", own, proportions(together + 0.1 * prior))
    return found


class SpellingClasses:
    """The spelling classes that have enough examples, with their tags and expected counts.

    Each argument has one row for each treebank word. `evidence[word, tag]` is its counts, weighted
    so that a rare word sums to 1 and a common one to almost nothing. `unseen[word]` is
    how many unknown words it stands for. A class needs `least` rare words.
    """

    def __init__(
        self, paths: list[ClassPath], evidence: Floats, unseen: Floats, least: int
    ) -> None:
        members: dict[ClassPath, list[int]] = {}
        for word, path in enumerate(paths):
            for depth in range(1, len(path) + 1):
                members.setdefault(path[:depth], []).append(word)
        self.paths: dict[str, ClassPath] = {}
        self.tags: dict[str, Floats] = {}
        """For each class, P(tag | class)."""
        for path, words in members.items():
            checkpoint()
            if len(path) > 1 and len(words) < least:
                continue
            counts = evidence[words].sum(axis=0)
            if len(path) == 1:
                self.tags[UNKNOWN] = proportions(counts)
            elif counts.sum() > least - 0.01:
                self.tags[path[-1]] = proportions(counts + _CLASS_PRIOR * self.tags[path[-2]])
            else:
                continue
            self.paths[path[-1]] = path
        found = dict.fromkeys(self.paths, 0.0)
        for word in np.flatnonzero(unseen).tolist():
            found[self.best(paths[word])] += unseen[word]
        self.unseen = {name: count + SPARE for name, count in found.items()}
        """For each class, its expected count of unknown words in a text like the treebank."""
        self.left: dict[ClassPath, float] = {}
        """By shape: the part of its unknown words that a word list leaves to the classes."""

    def best(self, path: ClassPath) -> str:
        """Return the most specific class on the path that has enough examples."""
        return next(name for name in reversed(path) if name in self.tags)

    def share_with(
        self, listed: Mapping[str, Floats], paths: Mapping[str, ClassPath]
    ) -> dict[str, Floats]:
        """Return each listed word's expected counts [tag], and make room for them in `unseen`.

        `listed` has the relative frequencies [tag] of words that the treebank lacks, and `paths`
        their classes.
        """
        by_shape: dict[ClassPath, list[str]] = {}
        for word in listed:
            by_shape.setdefault(paths[word][:2], []).append(word)
        expected: dict[str, Floats] = {}
        for shape, words in by_shape.items():
            names = [name for name, path in self.paths.items() if path[:2] == shape]
            unseen = sum(self.unseen[name] for name in names) or SPARE
            # A word that the treebank lacks is not expected more often than one that it has.
            taken = min(_LISTED * unseen, _DISCOUNT * len(words))
            self.left[shape] = 1 - taken / unseen
            for name in names:
                self.unseen[name] *= self.left[shape]
            rows = np.array([listed[word] for word in words])
            rates = rows.sum(axis=1) * taken / rows.sum()
            rates /= 1 + rates / _DISCOUNT
            expected |= dict(zip(words, proportions(rows) * rates[:, None], strict=True))
        return expected
