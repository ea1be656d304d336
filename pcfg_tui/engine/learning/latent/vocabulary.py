"""The words and classes of the grammar, and how often each is expected under each tag.

    expected(word, tag) = (count(word) - 1/2) * (count(word, tag) + k * guess) / (count(word) + k)

The guess comes from the word's most specific class, tilted towards the tags that tend to go with
those it was seen under. A class's tags are those of its rare words, backed off to the next more
general class as in Brants (2000). A class is expected as often as it has words that were seen
once, which is Good and Turing's estimate of the unseen.

A word list adds words that the treebank lacks. They take a part of what their classes would get.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.grammar.tokens import UNKNOWN, is_spelling_class
from pcfg_tui.engine.grammar.word_classes import word_classes
from pcfg_tui.engine.learning.latent.corpus import Corpus
from pcfg_tui.engine.learning.latent.emissions import (
    TaggedWord,
    WordGroups,
    WordStatistics,
    word_groups,
)
from pcfg_tui.engine.learning.latent.tables import singles

WordList: TypeAlias = Mapping[tuple[str, str], float]
"""A relative frequency for each word and tag. The treebank must have the tags."""
ClassPath: TypeAlias = tuple[str, ...]
"""A word's classes, the most general first."""

_RARE = 10
"""Words seen more often than this hardly count in the estimates for unknown words."""
_CLASS_SIZE = 3
_CLASS_PRIOR = 8.0
_GUESS = 0.7
_DISCOUNT = 0.5
_SPARE = 0.3
"""Added to the expected count of every class."""
_UNLIKELY_TAG = 0.003
"""A tag that was not seen with a word is dropped below this part of the word's likeliest tag."""
_LISTED = 0.7
"""The fraction of the unseen words of one shape that a word list is assumed to contain."""
_LIST_GUESS = 1.0
"""The strength k of the guess for a listed word. `_GUESS` is that for other words."""


class Vocabulary(NamedTuple):
    """The lexicon of the learned grammar, before its tags are split into substates."""

    emissions: WordStatistics
    pairs: list[TaggedWord]
    """Each word or class with each tag that it may have."""
    grouped: WordGroups
    expected: Floats
    """The expected count of each of the `pairs`."""
    scheme: str
    """The grammar's `Conventions.classes`."""


def vocabulary_of(corpus: Corpus, listed: WordList, spelled: bool = False) -> Vocabulary:
    """Choose the grammar's words and classes, and estimate their counts under each tag.

    With `spelled`, the classes are those of a scheme in which unknown words pay for their spelling.
    """
    tags = [n for n, label in enumerate(corpus.labels) if label.role == "tag"]
    column = {tag: n for n, tag in enumerate(tags)}
    words = list(dict.fromkeys(word for word, _ in corpus.entries))
    row = {word: n for n, word in enumerate(words)}
    rows = ints([row[word] for word, _ in corpus.entries])
    seen = np.zeros((len(words), len(tags)))
    columns = ints([column[tag] for _, tag in corpus.entries])
    seen[rows, columns] = corpus.seen
    totals = seen.sum(axis=1)
    mostly_first = 2 * np.bincount(rows, corpus.seen_first) > totals
    paths = {w: _class_path(w, first) for w, first in zip(words, mostly_first, strict=True)}
    rarity = np.where(totals <= _RARE, 1, 1e-3) / totals
    classes = _SpellingClasses(list(paths.values()), seen * rarity[:, None], totals == 1)

    guesses = _shares(np.array([classes.tags[classes.best(paths[word])] for word in words]))
    guesses = _GUESS * _shares(guesses**0.7 * _related_tags(seen, classes.tags[UNKNOWN]) ** 0.5)
    extra = _listed_tags(listed, [corpus.labels[tag].name for tag in tags])
    for word in [word for word in extra if word in row]:
        guesses[row[word]] = 0.05 * guesses[row[word]] + _LIST_GUESS * _shares(extra.pop(word))
    known = _shares(seen + guesses) * (totals - _DISCOUNT)[:, None]
    expected = dict(zip(words, known, strict=True))
    paths |= {word: _class_path(word, False) for word in extra}
    expected |= classes.share_with(extra, paths)
    # A name such as "Close" may also be a common word that begins a sentence.
    begins = np.bincount(columns, corpus.seen_first) / seen.sum(axis=0)
    for word, first in zip(words, mostly_first, strict=True):
        if word.istitle() and not first and word.lower() in expected:
            expected[word] = expected[word] + np.minimum(begins * expected[word.lower()], 1)
    for name, path in classes.paths.items():
        expected[name] = expected.get(name, 0) + classes.tags[name] * classes.unseen[name]
        paths[name] = path

    table = np.array(list(expected.values()))
    kept = table >= _UNLIKELY_TAG * table.max(axis=1, keepdims=True)
    kept[: len(words)] |= seen > 0
    names = list(expected)
    kept[names.index(UNKNOWN)] = True
    pairs = [TaggedWord(names[w], tags[t], paths[names[w]]) for w, t in np.argwhere(kept).tolist()]
    entries = [TaggedWord(word, tag, paths[word]) for word, tag in corpus.entries]
    emissions = WordStatistics(word_groups(entries, entries), singles(rarity[rows]))
    scheme = "open" if spelled else "suffixes"
    return Vocabulary(emissions, pairs, word_groups(entries, pairs), table[kept], scheme)


def _class_path(word: str, first: bool) -> ClassPath:
    """Return the word's classes, most general first; only `<unk>` if it is itself a class."""
    return (UNKNOWN,) if is_spelling_class(word) else tuple(word_classes(word, first)[::-1])


def _shares(rows: Floats) -> Floats:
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
    own = _shares(seen)
    found: Floats = own + np.einsum("ws,st->wt", own, _shares(together + 0.1 * prior))
    return found


def _listed_tags(listed: WordList, tags: Sequence[str]) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    for (word, tag), weight in listed.items():
        found.setdefault(word, np.zeros(len(tags)))[tags.index(tag)] += weight
    return found


class _SpellingClasses:
    """The spelling classes that have enough examples, with their tags and expected counts.

    Each argument has one row for each treebank word. `evidence[word, tag]` is its counts, weighted
    so that a rare word sums to 1 and a common one to almost nothing.
    """

    def __init__(self, paths: list[ClassPath], evidence: Floats, seen_once: Sequence[bool]) -> None:
        members: dict[ClassPath, list[int]] = {}
        for word, path in enumerate(paths):
            for depth in range(1, len(path) + 1):
                members.setdefault(path[:depth], []).append(word)
        self.paths: dict[str, ClassPath] = {}
        self.tags: dict[str, Floats] = {}
        """For each class, P(tag | class)."""
        for path, words in members.items():
            checkpoint()
            if len(path) > 1 and len(words) < _CLASS_SIZE:
                continue
            counts = evidence[words].sum(axis=0)
            if len(path) == 1:
                self.tags[UNKNOWN] = _shares(counts)
            elif counts.sum() > _CLASS_SIZE - 0.01:
                self.tags[path[-1]] = _shares(counts + _CLASS_PRIOR * self.tags[path[-2]])
            else:
                continue
            self.paths[path[-1]] = path
        once = Counter(self.best(c) for c, rare in zip(paths, seen_once, strict=True) if rare)
        self.unseen = {name: once[name] + _SPARE for name in self.paths}
        """For each class, its expected count of unknown words in a text like the treebank."""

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
            unseen = sum(self.unseen[name] for name in names) or _SPARE
            # A word that the treebank lacks is not expected more often than one that it has.
            taken = min(_LISTED * unseen, _DISCOUNT * len(words))
            for name in names:
                self.unseen[name] *= 1 - taken / unseen
            rows = np.array([listed[word] for word in words])
            rates = rows.sum(axis=1) * taken / rows.sum()
            rates /= 1 + rates / _DISCOUNT
            expected |= dict(zip(words, _shares(rows) * rates[:, None], strict=True))
        return expected
