"""Word lists for `induce --words`: a word, its tag and perhaps a frequency on each line."""

from __future__ import annotations

import math
from collections.abc import Collection
from pathlib import Path

from pcfg_tui.engine import InputError, unknown_name
from pcfg_tui.formats.text import read_text

_LARGEST = 1e100


def read_word_list(
    path: str | Path, tags: Collection[str], encoding: str | None = None
) -> dict[tuple[str, str], float]:
    """The frequency of each word under each tag, which must be one of `tags`.

    A missing frequency is 1, repeated lines add up, and a line that begins with `#` is a comment.
    """
    decoded = read_text(path, encoding)
    found: dict[tuple[str, str], float] = {}
    for number, line in enumerate(decoded.text.split("\n"), 1):
        fields = line.split()
        if not fields or fields[0].startswith("#"):
            continue
        if len(fields) not in (2, 3):
            cause = "expected a word, its tag and perhaps a frequency, with spaces or tabs between"
            raise InputError(cause, decoded.source, number)
        word, tag, written = (*fields, "1")[:3]
        if tag not in tags:
            cause = f"{unknown_name('tag', tag, tags)}; a list may use only the tags of the trees"
            raise InputError(cause, decoded.source, number)
        if not 0 <= (frequency := _number(written)) < _LARGEST:
            cause = f"the frequency {written[:40]!r} is not a number from 0 to {_LARGEST:g}"
            raise InputError(cause, decoded.source, number)
        if frequency:
            found[word, tag] = found.get((word, tag), 0) + frequency
    if not found:
        raise InputError("the word list has no words", decoded.source)
    return found


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
