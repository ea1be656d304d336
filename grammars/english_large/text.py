"""Choose and tokenise the sentences to learn from, and hold some documents out."""

from __future__ import annotations

import random
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pcfg_tui.engine import RuleSet, tokenize

from .sources import SOURCES, sentences

SPLITS = ("train", "dev", "test")
_SHORTEST, _LONGEST = 3, 50
_HELD_OUT = 60
"""Of every so many documents, one is for dev and one for test."""
_SHARED_RUN = 10
"""A document that shares a run of so many words with a forbidden sentence is left out."""
_NOT_PROSE = re.compile(r"@|https?:|www\.|[=<>|{}\\^~\ufffd]|\d{3}[-. ]\d{4}|[^\x20-\u017f–—…€]")


def _runs(words: Sequence[str]) -> Iterator[tuple[str, ...]]:
    plain = [word.lower() for word in words if word.isalpha()]
    return zip(*(plain[at:] for at in range(_SHARED_RUN)), strict=False)


def _is_prose(words: Sequence[str]) -> bool:
    return (
        _SHORTEST <= len(words) <= _LONGEST
        and not words[0].islower()
        and 2 * sum(map(str.isupper, words)) < len(words)
        and 2 * sum(map(str.isalpha, words)) > len(words)
        and max(map(len, words)) < 25
    )


def chosen(
    root: Path, rules: RuleSet, forbidden: Iterable[Sequence[str]]
) -> Iterator[tuple[str, str, list[str]]]:
    """Yield each source's name with each split and its sentences. No sentence comes twice.

    `rules` says how to tokenise. The `forbidden` sentences are those kept for evaluation.
    """
    forbidden = list(forbidden)
    seen = {" ".join(words) for words in forbidden}
    runs = {run for words in forbidden for run in _runs(words)}
    for name, (documents, most_words) in SOURCES.items():
        found: dict[str, list[str]] = {split: [] for split in SPLITS}
        for number, document in enumerate(documents(root)):
            split = {7: "dev", 17: "test"}.get(number % _HELD_OUT, "train")
            tokenised = [
                tokenize(s, rules) for s in sentences(document) if not _NOT_PROSE.search(s)
            ]
            if all(runs.isdisjoint(_runs(words)) for words in tokenised):
                lines = dict.fromkeys(" ".join(words) for words in tokenised if _is_prose(words))
                found[split] += [line for line in lines if line not in seen]
                seen.update(lines)
        rate = most_words / sum(line.count(" ") + 1 for line in found["train"])
        draw = random.Random(0)
        for split, lines in found.items():
            yield name, split, [line for line in lines if draw.random() < rate]
