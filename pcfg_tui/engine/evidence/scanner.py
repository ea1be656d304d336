"""A cursor over one line of evidence, whose errors name the column."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from pcfg_tui.engine.base.errors import InputError, LimitError
from pcfg_tui.engine.base.limits import Limit
from pcfg_tui.engine.grammar.bundles import CATEGORY

QUOTED = re.compile(r'"(?:[^"\\]|\\.)+"|“(?:[^”\\]|\\.)+”', re.DOTALL)
SINGLE_QUOTED = re.compile(r"'(?:[^'\\]|\\.)+'", re.DOTALL)
RUN = re.compile(r"\S+")
ANYTHING = re.compile("")

_SPACE = re.compile(r"\s*")
_INTEGER = re.compile(r"[0-9]+")
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WEIGHT = re.compile(rf"({_NUMBER})(?:/({_NUMBER}))?")
_LONGEST_BARE_NAME = 500
_MOST_BARE_READINGS = 12
_LONGEST_INTEGER = 15


class Name(NamedTuple):
    """A name read at offset `at`. `quote` is the mark around it, or empty if it is bare."""

    text: str
    quote: str
    at: int

    def is_bare(self, *keywords: str) -> bool:
        return not self.quote and self.text in keywords


def unescape(text: str, only: str | None = None) -> str:
    """Remove backslash escapes. With `only`, remove just those before its characters."""
    return re.sub(
        r"\\(.)", lambda m: m[1] if only is None or m[1] in only else m[0], text, flags=re.DOTALL
    )


def quote(name: str, mark: str = '"') -> str:
    return mark + name.replace("\\", "\\\\").replace(mark, "\\" + mark) + mark


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


class Scanner:
    """Reads `text` from left to right. Every method skips the spaces before what it reads."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0

    def skip(self) -> int:
        """Pass any spaces, and return the new offset."""
        if spaces := _SPACE.match(self.text, self.at):
            self.at = spaces.end()
        return self.at

    def ended(self) -> bool:
        return self.skip() == len(self.text)

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.skip())

    def category(self) -> re.Match[str] | None:
        """Match a label with features, such as `NP[NUM=pl, PER=3]`, if one comes next."""
        return self.peek(re.compile(CATEGORY))

    def take(self, pattern: re.Pattern[str] | str) -> str | None:
        """Consume and return a literal string or a match. Return None if it does not come next."""
        if isinstance(pattern, str):
            found = pattern if self.text.startswith(pattern, self.skip()) else None
        else:
            found = match[0] if (match := self.peek(pattern)) else None
        self.at += len(found or "")
        return found

    def expect(self, pattern: re.Pattern[str] | str, what: str = "") -> str:
        found = self.take(pattern)
        if found is None:
            raise self.expected(what or repr(pattern))
        return found

    def error(self, cause: str, at: int | None = None) -> InputError:
        return InputError(cause, column=(self.at if at is None else at) + 1)

    def expected(self, what: str) -> InputError:
        found = self.peek(RUN)
        return self.error(
            f"expected {what}, found {shorten(found[0])!r}" if found else f"expected {what}"
        )

    def check(self, limit: Limit, value: int) -> None:
        try:
            limit.check(value)
        except LimitError as error:
            raise LimitError(error.cause, column=self.at + 1) from None

    def integer(self, what: str, least: int = 1) -> int:
        start = self.skip()
        digits = self.expect(_INTEGER, what)
        if len(digits) > _LONGEST_INTEGER:
            raise self.error(f"{what} is too large", start)
        if int(digits) < least:
            raise self.error(f"{what} counts from {least}", start)
        return int(digits)

    def likelihood(self) -> float:
        """Read a non-negative number or fraction, such as `0.7` or `9/20`."""
        match = self.peek(_WEIGHT)
        if match is None:
            raise self.expected("a likelihood of 0 or more, such as 0.7")
        over, under = float(match[1]), float(match[2] or 1)
        value = over / under if under else math.inf
        written_as_zero = not re.search("[1-9]", match[1].lower().partition("e")[0])
        if not math.isfinite(value) or (value == 0 and not written_as_zero):
            raise self.error(f"the likelihood {shorten(match[0])} is out of range")
        self.at = match.end()
        return value

    def name(
        self,
        what: str,
        known: Callable[[str], bool],
        follow: re.Pattern[str],
        *,
        closers: str = "",
    ) -> Name:
        """Read a quoted or bare name that is followed by a match of `follow`.

        A bare name may hold any punctuation, so the longest known one wins, unless a known one
        ends at one of `closers`. If none is known, return the simplest for the error message.
        """
        start, text = self.skip(), self.text
        run = RUN.match(text, start, start + _LONGEST_BARE_NAME)
        if run is None:
            raise self.expected(what)
        spaced = self.category() if "[" in run[0] else None
        if spaced and spaced.end() > run.end() and known(spaced[0]):
            self.at = spaced.end()
            return Name(spaced[0], "", start)
        stops = (end for end in range(start + 1, run.end() + 1) if follow.match(text, end))
        ends = list(islice(stops, _MOST_BARE_READINGS))
        bare = [(Name(text[start:end], "", start), end) for end in ends]
        double, single = self._quoted(QUOTED, '"', follow), self._quoted(SINGLE_QUOTED, "'", follow)
        longer = [reading for reading in single if reading[1] > run.end()]
        closed = [(name, end) for name, end in bare if end < len(text) and text[end] in closers]
        readings = [*double, *longer, *closed, *reversed(bare), *single]
        plainest = [*double, *single, *bare, *self._quoted(QUOTED, '"', ANYTHING)]
        fallback = plainest[0] if plainest else (Name(run[0], "", start), run.end())
        name, self.at = next((reading for reading in readings if known(reading[0].text)), fallback)
        return name

    def _quoted(
        self, quoted: re.Pattern[str], mark: str, follow: re.Pattern[str]
    ) -> list[tuple[Name, int]]:
        match = self.peek(quoted)
        if match is None or not follow.match(self.text, match.end()):
            return []
        return [(Name(unescape(match[0][1:-1]), mark, self.at), match.end())]
