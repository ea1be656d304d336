"""Evidence as a list of separate findings, and the length bound that it calls for."""

from __future__ import annotations

from typing import Literal, NamedTuple

from pcfg_tui.engine.evidence.events import (
    Address,
    And,
    At,
    Event,
    Is,
    Length,
    Likelihood,
    Not,
    Or,
    Within,
)
from pcfg_tui.engine.evidence.evidence import Evidence, Lattice


class Piece(NamedTuple):
    """One thing that is known. `index` is its place among the slots, brackets or findings."""

    kind: Literal["word", "bracket", "end", "finding"]
    index: int  # type: ignore[assignment]
    event: Event


def pieces(evidence: Evidence) -> list[Piece]:
    """The pattern's words, brackets and length, then the findings. A gap is no finding."""
    found = []
    if (pattern := evidence.pattern) is not None:
        for index, slot in enumerate(pattern.slots):
            address = Address("N", index + 1, 1, 1)
            if slot.likelihoods is None:
                continue
            if all(weight == 1 for _, weight in slot.likelihoods):
                words = frozenset(word for word, _ in slot.likelihoods)
                found.append(Piece("word", index, Is(address, words)))
            else:
                found.append(Piece("word", index, Likelihood(address, slot.likelihoods)))
        found += [Piece("bracket", index, at) for index, at in enumerate(pattern.brackets)]
        if pattern.slots or not pattern.open:
            found.append(Piece("end", 0, Length(">=" if pattern.open else "=", len(pattern.slots))))
    return found + [Piece("finding", index, event) for index, event in enumerate(evidence.findings)]


def words_named(event: Event) -> int:
    """The last position that the event speaks of."""
    match event:
        case And(events) | Or(events):
            return max(map(words_named, events), default=0)
        case Not(inner):
            return words_named(inner)
        case Is(Address(_, i, j, _)) | Likelihood(Address(_, i, j, _)):
            return i + j - 1
        case At(_, _, end):
            return end
        case Within(_, start, _):
            return start
        case Length(op, value):
            return value + (op == ">")
    return 0


def longest_path(lattice: Lattice) -> int:
    """The greatest number of words on a path from the start to a final node."""
    words = {lattice.start: 0}
    for arc in sorted(lattice.arcs, key=lambda arc: arc.source):
        if arc.source in words:
            count = words[arc.source] + (arc.word is not None)
            words[arc.target] = max(words.get(arc.target, 0), count)
    return max((words.get(node, 0) for node, _ in lattice.finals), default=0)
