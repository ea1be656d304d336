"""An interpolated trigram model with modified Kneser-Ney smoothing (Chen and Goodman 1998).

    P(w | h) = (count(h w) - D[count(h w)]) / count(h) + gamma(h) * P(w | h shortened)

Each order has three discounts, for counts of 1, 2 and more, and gamma(h) is the mass that they
free. Below the highest order, an n-gram's count is the number of different words before it, unless
it begins the sentence. With an even `base` this is the model that KenLM's `lmplz -o 3` estimates.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

BEGIN, END = " <s>", " </s>"
"""No token has a space."""
_ORDER = 3
_FALLBACK = (0.0, 0.5, 1.0, 1.5)
"""The discounts by count, for a text that is too small to estimate them."""

Gram = tuple[str, ...]


def _grams(sentence: Sequence[str]) -> Iterator[Gram]:
    """Yield each word, and the end, with as much of its context as there is."""
    words = (BEGIN, *sentence, END)
    return (words[max(0, end - _ORDER) : end] for end in range(2, len(words) + 1))


def _discounts(counts: Iterable[int]) -> Sequence[float]:
    n = Counter(counts)
    if not all(n[k] for k in (1, 2, 3)):
        return _FALLBACK
    y = n[1] / (n[1] + 2 * n[2])
    found = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
    return [0.0, *found] if min(found) > 0 else _FALLBACK


class _Order:
    def __init__(self, counts: Mapping[Gram, int]) -> None:
        self._counts, self._discounts = counts, _discounts(counts.values())
        self._contexts: dict[Gram, tuple[int, float]] = {}
        """By context: its count, and the sum of its discounts."""
        for gram, count in counts.items():
            total, freed = self._contexts.get(gram[:-1], (0, 0.0))
            self._contexts[gram[:-1]] = total + count, freed + self._discounts[min(count, 3)]

    def probability(self, gram: Gram, shorter: float) -> float:
        total, freed = self._contexts.get(gram[:-1], (1, 1.0))
        count = self._counts.get(gram, 0)
        return (count - self._discounts[min(count, 3)] + freed * shorter) / total


class Trigram:
    """`base` is the distribution below the unigrams, over the whole vocabulary and `END`."""

    def __init__(self, sentences: Iterable[Sequence[str]], base: Callable[[str], float]) -> None:
        counts = [Counter[Gram]() for _ in range(_ORDER + 1)]
        for sentence in sentences:
            for gram in _grams(sentence):
                counts[len(gram)][gram] += 1
        for size in range(_ORDER, 1, -1):
            counts[size - 1].update(gram[1:] for gram in counts[size])
        self._orders, self._base = list(map(_Order, counts[1:])), base

    def probability(self, gram: Gram) -> float:
        """Return P(the last word | the others)."""
        found = self._base(gram[-1])
        for size, order in enumerate(self._orders[: len(gram)], 1):
            found = order.probability(gram[-size:], found)
        return found

    def log_probability(self, sentence: Sequence[str]) -> float:
        return sum(math.log(self.probability(gram)) for gram in _grams(sentence))
