"""Everything that is known about one sentence."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pcfg_tui.engine.evidence.events import At, Event


class Slot(NamedTuple):
    """One position of a pattern."""

    text: str
    """The token as the user gave it."""
    likelihoods: tuple[tuple[str, float], ...] | None
    """The grammar's words that may stand here, or None for a gap."""
    mapped: bool = False
    """`text` is an unknown word, and `likelihoods` holds its class."""

    @staticmethod
    def of(token: str, word: str) -> Slot:
        """A token that stands for this one word of the grammar."""
        return Slot(token, ((word, 1.0),), mapped=word != token)


@dataclass(frozen=True)
class Pattern:
    """A sentence with gaps, noisy words and known constituents. If `open`, more may follow."""

    slots: tuple[Slot, ...] = ()
    brackets: tuple[At, ...] = ()
    open: bool = False


class Arc(NamedTuple):
    """A step of a lattice. `word` is None on a null arc. `log_weight` is a natural logarithm."""

    source: int
    target: int
    word: str | None
    log_weight: float


@dataclass(frozen=True)
class Lattice:
    """An acyclic weighted automaton of words, with nodes numbered so that source < target.

    An arc whose word the grammar lacks is on no path. `finals` pairs nodes with log weights.
    """

    size: int
    arcs: tuple[Arc, ...]
    start: int
    finals: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Evidence:
    """A pattern or a lattice, findings, and a length bound (None asks for the default).

    `others` are further sentences that share the outside variables. Answers are conditioned on
    them: they change the distribution of those variables, and nothing else.
    """

    pattern: Pattern | None = None
    findings: tuple[Event, ...] = ()
    bound: int | None = None
    lattice: Lattice | None = None
    others: tuple[Evidence, ...] = ()

    @staticmethod
    def of_words(words: Iterable[str]) -> Evidence:
        """A whole sentence of the grammar's own words."""
        return Evidence(Pattern(tuple(Slot.of(word, word) for word in words)))

    def as_typed(self, words: Iterable[str]) -> tuple[str, ...]:
        """A sentence that fits, with the user's unknown words in place of their classes."""
        slots = self.pattern.slots if self.pattern else ()
        typed = {at: slot.text for at, slot in enumerate(slots) if slot.mapped}
        return tuple(typed.get(at, word) for at, word in enumerate(words))
