"""Classes of unknown words by shape and last letters, for any language: `%unknown suffixes`.

No list of endings is built in. A grammar has the classes that its treebank had enough examples of,
and a word stands for the most specific of those.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Container, Iterator

UNKNOWN = "<unk>"
"""The most general spelling class. The others are spelled like `<unk-cap-ing>`."""

_LONGEST_SUFFIX = 4
_SHORTEST_STEM = 2
_DIGITS = ("", "d", "dd", "ddd", "dddd")


def word_classes(word: str, first: bool) -> list[str]:
    """Return a word's classes, the most specific first. `first` says that it begins the sentence.

    `zorping` has `<unk-low-ping>`, `<unk-low-ing>`, `<unk-low-ng>`, `<unk-low-g>`, `<unk-low>`
    and `<unk>`.
    """
    shape = shape_of(word)
    if shape == "cap" and first:
        shape = "first"
    if shape in ("caps", "cap", "first", "low") and "-" in word[1:-1]:
        shape += "dash"
    if shape == "number":
        details = [_DIGITS[len(word)]] if word.isdigit() and len(word) < len(_DIGITS) else []
    else:
        # One character of Chinese or Japanese says as much as a stem elsewhere.
        is_wide = word and unicodedata.east_asian_width(word.lower()[0]) == "W"
        details = list(endings(word.lower(), 1 if is_wide else _SHORTEST_STEM))
    return [*(f"<unk-{shape}-{detail}>" for detail in reversed(details)), f"<unk-{shape}>", UNKNOWN]


def stand_ins(word: str, first: bool, known: Container[str]) -> Iterator[str]:
    """Yield replacements for an unknown word: other cases of it, then its classes.

    Other cases are tried only for a sentence's first word, a word in capitals, or a single letter.
    """
    if first or word.isupper():
        yield from (word.lower(), word.capitalize())
    elif len(word) == 1:
        yield word.upper()
    yield from word_classes(word, first)


def shape_of(word: str) -> str:
    """Classify a word as `number`, `mixed` (digits and letters), `mark`, `caps`, `cap` or `low`."""
    has_letter = any(map(str.isalpha, word))
    if any(map(str.isdigit, word)):
        return "mixed" if has_letter else "number"
    if not has_letter:
        return "mark"
    return "caps" if word.isupper() else "cap" if word[0].isupper() else "low"


def is_own_class(word: str) -> bool:
    return word == UNKNOWN or (word.startswith("<unk-") and word.endswith(">"))


def endings(word: str, stem: int) -> Iterator[str]:
    """Yield the word's suffixes of letters and combining marks, the shortest first.

    They have at most `_LONGEST_SUFFIX` characters, and leave at least `stem`.
    """
    for size in range(1, min(_LONGEST_SUFFIX, len(word) - stem) + 1):
        if unicodedata.category(word[-size])[0] not in "LM":
            return
        yield word[-size:]
