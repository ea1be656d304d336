"""A timeline that is fed one word at a time."""

from __future__ import annotations

from pcfg_tui.answers.following import Follower
from pcfg_tui.engine import Table


class Stream:
    """Made by `Grammar.follow`. Each word extends one chart, and gives its rows of `timeline`."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower

    def feed(self, word: str) -> Table:
        """Read the next word or action. It gets one row, unless the grammar splits it."""
        if not isinstance(word, str):
            raise TypeError(f"expected text, not {type(word).__name__}")
        return self._follower.feed(word)

    def end(self) -> Table:
        """End the sequence, and return its row `</s>`. The next word begins another."""
        return self._follower.end()
