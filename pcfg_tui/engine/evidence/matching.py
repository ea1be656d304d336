"""Patterns as automata in which a sentence has at most one accepting path, so it counts once.

The `...` cut a pattern into stretches. Taking the leftmost match of each in turn loses no sentence.
While it looks for a stretch, a state holds the partial matches so far (the subset construction).
Where the words of the match itself matter, it guesses where the match begins instead, and dies if
an earlier *rival* is completed.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pcfg_tui.engine.base.arrays import NEVER, log
from pcfg_tui.engine.evidence.events import Matches
from pcfg_tui.engine.evidence.term import Factor


class MatchState(NamedTuple):
    """A state of a `Matcher`, in which `read` elements are matched.

    `rivals` has a bit for the next element of each earlier partial match. A `searching` state is in
    a `...`, before the next stretch.
    """

    read: int
    rivals: int = 0
    searching: bool = False


_FAILED = MatchState(-1)


class Matcher:
    """A weighted automaton for the sentences that match a pattern, or if not `holds` the others.

    After a `...`, `MatchState.read` may jump over a whole stretch once it has matched. In a stretch
    with an element in `watched`, or one with likelihoods, it advances word by word, which shows
    which word fills that element.
    """

    def __init__(self, event: Matches, holds: bool = True, watched: Iterable[int] = ()) -> None:
        self._holds = holds
        self._size, self._open, self._floats = len(event.elements), event.open, event.ellipses
        self._elements = [None if s is None else {w: p for w, p in s if p} for s in event.elements]
        self._ends = [*event.ellipses, self._size]
        self._guessed = {self._end(at) for at in (*watched, *event.weighted) if at < self._size}
        self.start = self._enter(0)

    def _enter(self, read: int) -> MatchState:
        return MatchState(read, 0, read in self._floats)

    def _end(self, read: int) -> int:
        return self._ends[bisect(self._ends, read)]

    def _fits(self, at: int, word: str | None) -> bool:
        words = self._elements[at]
        return words is None or word in words

    def accepts(self, state: MatchState) -> bool:
        return (state.read == self._size or bool(state.rivals >> self._size)) == self._holds

    def _waiting(self, rivals: int, end: int) -> Iterator[int]:
        """Yield the next elements of the partial matches: the set bits of `rivals` below `end`."""
        while rivals and (at := (rivals & -rivals).bit_length() - 1) < end:
            yield at
            rivals &= rivals - 1

    def _after(self, state: MatchState, word: str | None) -> Iterator[tuple[MatchState, float]]:
        """Yield the states after a word, with its log likelihood. None is any unnamed word."""
        read, rivals, searching = state
        end = self._end(read)
        waiting = self._waiting(rivals | searching << read, end)
        moved = sum(2 << at for at in waiting if self._fits(at, word))
        if searching:
            last = end == self._size and not self._open
            if (last or end in self._guessed) and self._holds:
                yield from self._after(MatchState(read, rivals), word)
                if last or not moved >> end:
                    yield MatchState(read, 0 if last else moved, True), 0.0
            else:
                found = moved >> end and not last
                yield self._enter(end) if found else MatchState(read, moved, True), 0.0
        elif not self._fits(read, word):
            yield from [(_FAILED, 0.0)] * (not self._holds)
        elif not moved >> end:
            words = self._elements[read]
            weight = 0.0 if words is None or word is None else log(words[word])
            yield self._enter(end) if read + 1 == end else MatchState(read + 1, moved), weight

    def steps(self, state: MatchState) -> dict[MatchState, Factor]:
        """The next states, each with the log likelihoods of the words that lead there."""
        read = state.read
        if state == _FAILED or (read == self._size and self._open):
            return {state: Factor({}, 0.0)}
        if read == self._size:
            return {} if self._holds else {_FAILED: Factor({}, 0.0)}
        waiting = self._waiting(state.rivals | 1 << read, self._end(read))
        named = [*dict.fromkeys(word for at in waiting for word in self._elements[at] or ()), None]
        weights: dict[MatchState, dict[str | None, float]] = {}
        for word in named:
            for target, weight in self._after(state, word):
                if target not in weights:
                    weights[target] = dict.fromkeys(named, NEVER)
                weights[target][word] = weight
        return {
            target: Factor({w: v for w, v in row.items() if w and v != row[None]}, row[None])
            for target, row in weights.items()
        }

    def matches(self, words: Sequence[str]) -> bool:
        """Whether the sentence has an accepting path."""
        reached = {self.start}
        for word in words:
            steps = (step for state in reached for step in self.steps(state).items())
            reached = {target for target, factor in steps if factor.at(word) > NEVER}
        return any(map(self.accepts, reached))
