"""The words and classes of the learned grammar, and the tags that each may have."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats
from pcfg_tui.engine.grammar.open_vocabulary import ending_classes, tag_set
from pcfg_tui.engine.grammar.tokens import OPEN, UNKNOWN, is_spelling_class
from pcfg_tui.engine.grammar.word_classes import is_own_class, word_classes
from pcfg_tui.engine.learning.latent.corpus import Corpus
from pcfg_tui.engine.learning.latent.emissions import (
    TaggedWord,
    WordGroups,
    WordStatistics,
    word_groups,
)
from pcfg_tui.engine.learning.latent.forms import learn_forms
from pcfg_tui.engine.learning.latent.tables import singles
from pcfg_tui.engine.learning.latent.word_counts import ClassPath, SpellingClasses, WordCounts

WordList: TypeAlias = Mapping[tuple[str, str], float]
"""A relative frequency for each word and tag. The treebank must have the tags."""

_UNLIKELY_TAG = 0.003
"""A tag that was not seen with a word is dropped below this part of the word's likeliest tag."""
_UNUSUAL_TAG = 0.02
"""The same for a word under `%unknown open`, whose grammar has back-off rules for other tags."""
_SLIPS = 0.004
"""Under `%unknown open`, even a tag that was seen is dropped below this share of its word."""
_WELL_KNOWN = 12
"""Under `%unknown open`, a word that was seen this often keeps only the tags that it had."""


class Vocabulary(NamedTuple):
    """The lexicon of the learned grammar, before its tags are split into substates."""

    emissions: WordStatistics
    pairs: list[TaggedWord]
    """Each word or class with each tag that it may have.

    Under `%unknown open` the grammar should keep a rule for each, as form classes go by these tags.
    """
    grouped: WordGroups
    expected: Floats
    """The expected count of each of the `pairs`."""
    scheme: str
    """The grammar's `Conventions.classes`."""


class _Lexicon(NamedTuple):
    expected: dict[str, Floats]
    """The expected counts [tag] of each word and class. They are 0 for the tags that it lacks."""
    paths: dict[str, ClassPath]
    """The classes of those, and of all the treebank's words."""
    classed: dict[str, str]
    """The class of each of the treebank's words that the grammar lacks."""


def vocabulary_of(
    corpus: Corpus, listed: WordList, spelled: bool = False, rare: int = 0
) -> Vocabulary:
    """Choose the grammar's words and classes, and estimate their counts under each tag.

    With `spelled` the scheme is `%unknown open`. Then the words that were seen at most `rare`
    times are left to their classes, unless they are `listed`.
    """
    counts = WordCounts(corpus, rare if spelled else 0)
    choose = _open_lexicon if spelled else _suffix_lexicon
    expected, paths, classed = choose(counts, _listed_tags(listed, counts.names))
    names, table = list(expected), np.array(list(expected.values()))
    kept = table > 0
    kept[names.index(UNKNOWN)] = True
    places = np.argwhere(kept).tolist()
    pairs = [TaggedWord(names[w], counts.tags[t], paths[names[w]]) for w, t in places]
    entries = [TaggedWord(classed.get(w, w), tag, paths[w]) for w, tag in corpus.entries]
    emissions = WordStatistics(word_groups(entries, entries), singles(counts.rarity[counts.rows]))
    scheme = OPEN if spelled else "suffixes"
    return Vocabulary(emissions, pairs, word_groups(entries, pairs), table[kept], scheme)


def _suffix_lexicon(counts: WordCounts, listed: dict[str, Floats]) -> _Lexicon:
    """Return the lexicon of `%unknown suffixes`."""
    first = set(compress(counts.words, counts.mostly_first))
    paths = {w: _path(w, word_classes(w, w in first)[::-1]) for w in [*counts.words, *listed]}
    classes = counts.classes(paths)
    expected = counts.expected(classes, paths, listed)
    _add_classes(expected, classes)
    return _Lexicon(_pruned(expected, counts, _UNLIKELY_TAG), paths | classes.paths, {})


def _open_lexicon(counts: WordCounts, listed: dict[str, Floats]) -> _Lexicon:
    """Return the lexicon of `%unknown open`. Its form classes follow from the words' tags."""
    paths = {word: _path(word, ending_classes(word)) for word in [*counts.words, *listed]}
    classes = counts.classes(paths)
    expected = counts.expected(classes, paths, listed)
    for word in set(compress(counts.words, counts.totals <= counts.rare)) - listed.keys():
        del expected[word]
    expected = _pruned(expected, counts, _UNUSUAL_TAG, strict=True)
    forms = learn_forms(counts, expected, _by_tags(expected, counts.names), classes)
    expected |= _pruned(forms.words, counts, _UNUSUAL_TAG)

    # The ending classes have only the words that are no form of a known word.
    is_form = np.array([word in forms.paths for word in counts.words])
    rest = counts.classes(paths, np.where(is_form, 1e-6, 1.0))
    for name, path in rest.paths.items():
        rest.unseen[name] *= classes.left.get(path[:2], 1.0)
    lacking = (word for word in counts.words if word not in expected)
    classed = {word: forms.classed.get(word) or rest.best(paths[word]) for word in lacking}
    added = forms.classes | {name: expected[name] for name in rest.paths if name in expected}
    _add_classes(added, rest)
    expected |= _pruned(added, counts, _UNLIKELY_TAG)
    return _Lexicon(expected, paths | forms.paths | rest.paths, classed)


def _path(word: str, classes: Iterable[str]) -> ClassPath:
    """Return the word's classes, or only `<unk>` if it is itself a class."""
    return (UNKNOWN,) if is_spelling_class(word) else tuple(classes)


def _add_classes(expected: dict[str, Floats], classes: SpellingClasses) -> None:
    for name in classes.paths:
        expected[name] = expected.get(name, 0) + classes.tags[name] * classes.unseen[name]


def _pruned(
    expected: Mapping[str, Floats], counts: WordCounts, unlikely: float, strict: bool = False
) -> dict[str, Floats]:
    """Set to 0 the tags below `unlikely` times a word's likeliest one. `<unk>` keeps them all.

    A tag that was seen with the word stays. `strict` applies `_SLIPS` and `_WELL_KNOWN`.
    """
    found = {}
    for word, row in expected.items():
        kept: Bools = row >= (0 if word == UNKNOWN else unlikely * row.max())
        if (at := counts.row.get(word)) is not None:
            seen = counts.seen[at] > strict * _SLIPS * counts.totals[at]
            kept = seen if strict and counts.totals[at] >= _WELL_KNOWN else kept | seen
        found[word] = row * kept
    return found


def _by_tags(expected: Mapping[str, Floats], tags: Sequence[str]) -> dict[str, list[str]]:
    """List the words by `tag_set`, as the finished grammar will."""
    found: dict[str, list[str]] = {}
    for word, row in expected.items():
        if not is_own_class(word):
            found.setdefault(tag_set(compress(tags, row.tolist())), []).append(word)
    return found


def _listed_tags(listed: WordList, tags: Sequence[str]) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    for (word, tag), weight in listed.items():
        found.setdefault(word, np.zeros(len(tags)))[tags.index(tag)] += weight
    return found
