"""The lines of a long text, without an object for each."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Sequence
from typing import overload

_FILLED = re.compile(r"\S[^\n]*")


class Lines(Sequence[str]):
    """Those that are not blank, stripped."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._starts = array("I", (found.start() for found in _FILLED.finditer(text)))

    def __len__(self) -> int:
        return len(self._starts)

    def __iter__(self) -> Iterator[str]:
        return map(self._from, self._starts)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        if isinstance(at, slice):
            return list(map(self._from, self._starts[at]))
        return self._from(self._starts[at])

    def _from(self, start: int) -> str:
        end = self._text.find("\n", start)
        return self._text[start : end if end >= 0 else None].rstrip()
