"""A character 4-gram model that spells words of one shape backwards, from the last character.

It is interpolated Kneser-Ney with one discount D (Chen and Goodman 1998):

    P(c | h) = (max(count(h c) - D, 0) + D * followers(h) * P(c | h shortened)) / count(h)

Each example word counts once. Below the empty context comes the same estimate from the characters
of all words, and then an equal share for every Unicode character. Grammars that are already stored
depend on this definition.
"""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from operator import itemgetter

_CONTEXT = 3
_DISCOUNT = 0.75
_EDGE = "\n"
"""Stands before and after a word."""


class _Level:
    """The counts of the n-grams of one length."""

    def __init__(self, counts: Mapping[str, int]) -> None:
        self.counts = counts
        self._followers = Counter(gram[:-1] for gram in counts)
        self._totals = dict.fromkeys(self._followers, 0)
        for gram, count in counts.items():
            self._totals[gram[:-1]] += count

    def probability(self, gram: str, shorter: float) -> float:
        """Return P(last character | the others), given that for a context one shorter."""
        if not (total := self._totals.get(context := gram[:-1])):
            return shorter
        own = max(self.counts.get(gram, 0) - _DISCOUNT, 0)
        return (own + _DISCOUNT * self._followers[context] * shorter) / total


class CharacterModel:
    """A distribution over the strings for which `fits` is true.

    `examples` are words that fit. `alphabet` counts the characters of all words.
    """

    def __init__(
        self, examples: Iterable[str], alphabet: Mapping[str, int], fits: Callable[[str], bool]
    ) -> None:
        self._fits = fits
        text = "".join(f"{_EDGE}{word}{_EDGE * _CONTEXT}" for word in examples)[::-1]
        grams = Counter(zip(*(text[at:] for at in range(_CONTEXT + 1)), strict=False))
        counts = {"".join(g): n for g, n in grams.items() if g[-2:] != (_EDGE, _EDGE)}
        counts = {g: n for g, n in counts.items() if _EDGE not in g[:-1].lstrip(_EDGE)}
        self._levels = [_Level(counts)]
        for _ in range(_CONTEXT):
            self._levels.insert(0, _Level(Counter(map(_shortened, self._levels[0].counts))))
        self._alphabet = _Level({**alphabet, _EDGE: 1 + sum(alphabet.values()) // 8})
        self._next = cache(self._estimate)

    def ending(self, text: str) -> float:
        """Return the probability that a word ends with the text, or is the text."""
        context, found = _EDGE * _CONTEXT, 1.0
        for at in range(len(text), 0, -1):
            found *= self._next(context + text[at - 1])
            if at == len(text) or not self._fits(text[at:]):
                found /= 1 - self._next(context + _EDGE)
            if not found:
                break
            context = context[1:] + text[at - 1]
        return found

    def word(self, text: str) -> float:
        """Return the probability of a word that fits."""
        context = (text + _EDGE * _CONTEXT)[_CONTEXT - 1 :: -1]
        return self.ending(text) * self._next(context + _EDGE)

    def _estimate(self, gram: str) -> float:
        found = self._alphabet.probability(gram[-1], 1 / (sys.maxunicode + 1))
        for size, level in enumerate(self._levels, 1):
            found = level.probability(gram[-size:], found)
        return found


_shortened = itemgetter(slice(1, None))
