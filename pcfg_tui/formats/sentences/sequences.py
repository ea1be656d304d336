"""Named sequences with their structures, as all the formats for RNA give them."""

from __future__ import annotations

import string
from array import array
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from pcfg_tui.engine import InputError
from pcfg_tui.formats.lines import Computed
from pcfg_tui.formats.sentences.study import Cells, Study, some_lines

GAPS = "-.~_"
_OPENING = "([{<" + string.ascii_uppercase
_CLOSING = ")]}>" + string.ascii_lowercase
_NO_GAPS = str.maketrans("", "", GAPS)

Pair = tuple[int, int]
"""Two positions from 0, the smaller first."""


class Record(NamedTuple):
    """`structure` is in dot-bracket form, or empty."""

    name: str
    line: int
    sequence: str
    structure: str = ""


def study_of(records: Sequence[Record], source: str, notes: Iterable[str] = ()) -> Study:
    """A table of the names, and of the structures if there are any."""
    told = [f"{source}: {note}" for note in notes]
    if empty := [record.line for record in records if not record.sequence]:
        told.append(f"{source}: left out {some_lines(empty)}, with no sequence under it")
    found = [record for record in records if record.sequence]
    columns = ("name", "structure")[: 1 + any(record.structure for record in found)]
    study = Study(
        [record.sequence for record in found],
        tuple(told),
        columns,
        Computed(range(len(found)), partial(_rows, found, len(columns))),
        -1,
        naming=[0],
        lines=array("I", (record.line for record in found)),
        kind="letters",
    )
    if odd := [r.line for r in found if r.structure and len(r.structure) != len(r.sequence)]:
        return study.warned(
            f"{source}: at {some_lines(odd)}, a structure and its sequence differ in length"
        )
    return study


def _rows(records: Sequence[Record], width: int, at: int) -> list[Cells]:
    return [(records[at].name, records[at].structure)[:width]]


def without_gaps(aligned: str) -> str:
    return aligned.translate(_NO_GAPS)


def pairs_in(marks: str) -> tuple[list[Pair], list[Pair]]:
    """The pairs of brackets, and those of letters such as `A` and `a`, which are pseudoknots.

    This is WUSS notation, of which dot-bracket form is a part. Other marks are unpaired.
    """
    opened: dict[int, list[int]] = {}
    found: tuple[list[Pair], list[Pair]] = [], []
    for at, mark in enumerate(marks):
        if (kind := _OPENING.find(mark)) >= 0:
            opened.setdefault(kind, []).append(at)
        elif (kind := _CLOSING.find(mark)) >= 0:
            if opened.get(kind):
                found[mark.isalpha()].append((opened[kind].pop(), at))
            elif not mark.isalpha():
                raise InputError(
                    f"the {mark!r} at position {at + 1} of the structure closes nothing"
                )
    for at in (stack[-1] for stack in opened.values() if stack and not marks[stack[-1]].isalpha()):
        raise InputError(f"the {marks[at]!r} at position {at + 1} of the structure is never closed")
    return found


def without_pseudoknots(pairs: Sequence[Pair]) -> list[Pair]:
    """Return a largest set of the pairs in which no two cross, in order."""
    import numpy as np

    ends = sorted(at for pair in pairs for at in pair)
    place = {at: n for n, at in enumerate(ends)}
    partner = {place[i]: place[j] for i, j in pairs}
    # most[a, b] is the size of the largest such set among ends a to b - 1.
    most = np.zeros((len(ends) + 1, len(ends) + 1), dtype=np.uint16)
    for a in reversed(range(len(ends))):
        most[a] = most[a + 1]
        if (b := partner.get(a)) is not None:
            kept = 1 + most[a + 1, b] + most[b + 1, b + 1 :]
            most[a, b + 1 :] = np.maximum(most[a, b + 1 :], kept)
    found, limits = [], [len(ends)]
    for a in range(len(ends)):
        b, limit = partner.get(a, len(ends)), limits[-1]
        if a == limit:
            limits.pop()
        elif b < limit and most[a, limit] == 1 + most[a + 1, b] + most[b + 1, limit]:
            found.append((ends[a], ends[b]))
            limits.append(b)
    return found


def structure_of(aligned: str, pairs: Sequence[Pair], knots: Sequence[Pair] = ()) -> str:
    """The structure of one sequence of an alignment. A base that pairs with a gap is unpaired."""
    places = {at: n for n, at in enumerate(a for a, base in enumerate(aligned) if base not in GAPS)}
    own = (
        [(places[i], places[j]) for i, j in p if i in places and j in places]
        for p in (pairs, knots)
    )
    return dot_bracket(len(places), *own)


def dot_bracket(length: int, pairs: Sequence[Pair], knots: Sequence[Pair] = ()) -> str:
    """`knots`, and pairs that cross an earlier one, get `[]`, then `{}`, `<>`, `Aa` and so on."""
    marks, left, later = ["."] * length, sorted(pairs), list(knots)
    for opening, closing in zip(_OPENING, _CLOSING, strict=True):
        ends: list[int] = []
        for i, j in left:
            while ends and ends[-1] < i:
                ends.pop()
            if ends and ends[-1] < j:
                later.append((i, j))
            else:
                marks[i], marks[j] = opening, closing
                ends.append(j)
        left, later = sorted(later), []
    if left:
        raise InputError(f"more than {len(_OPENING)} pairs of the structure all cross each other")
    return "".join(marks)
