"""The lines of a long text."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Sequence
from typing import overload

from pcfg_tui.engine import doing

_FILLED = re.compile(r"\S[^\n]*")
_STRIDE = 4096


def numbered(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """From 1. Whoever reads them can be cancelled, and shows how far it has come."""
    for before in range(0, len(lines), _STRIDE):
        with doing(f"reading line {before + 1:,} of {len(lines):,}"):
            yield from enumerate(lines[before : before + _STRIDE], before + 1)


class Lines(Sequence[str]):
    """Those that are not blank, stripped, without an object for each."""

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
