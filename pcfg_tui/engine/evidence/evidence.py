"""Everything that is known about one sentence."""

from __future__ import annotations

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
