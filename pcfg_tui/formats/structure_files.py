"""Sequences with their structures, written as Stockholm, CT, bpseq or dot-bracket files."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator

from pcfg_tui.engine import InputError, shorten
from pcfg_tui.formats.escapes import visible
from pcfg_tui.formats.structures import Strand

EXTENSIONS = {
    **dict.fromkeys((".sto", ".stk", ".stockholm"), "stockholm"),
    ".ct": "ct",
    ".bpseq": "bpseq",
    ".dbn": "dot-bracket",
}


def structure_file(format: str, strands: Iterable[Strand]) -> str:
    """Write one record after another. A strand with no words, as of a failed fold, is left out."""
    lines: list[str] = []
    for number, strand in enumerate(strands, 1):
        for word in (word for word in strand.words if not re.fullmatch("[A-Za-z_]", word)):
            raise InputError(f"{format} needs a letter for each base, not {shorten(word)!r}")
        if strand.words:
            name = visible(" ".join(strand.name.split())) or f"sequence {number}"
            bases = "".join(strand.words).replace("_", "N")
            lines += _WRITERS[format](name, bases, _partners(strand))
    return "".join(f"{line}\n" for line in lines)


def _partners(strand: Strand) -> dict[int, int]:
    """Map each position to that of its partner, or to 0."""
    partners = dict.fromkeys(range(1, len(strand.words) + 1), 0)
    for i, j, _ in strand.pairs:
        partners[i], partners[j] = j, i
    return partners


def _marks(partners: dict[int, int], brackets: str) -> str:
    return "".join(brackets[other < at] if other else "." for at, other in partners.items())


def _stockholm(name: str, bases: str, partners: dict[int, int]) -> Iterator[str]:
    """Each sequence is an alignment by itself. A name is one word, and is not taken for markup."""
    name = re.sub(r" |^(?=#|//)", "_", name)
    heading = f"#=GR {name} SS"
    yield from ("# STOCKHOLM 1.0", "", f"{name:{len(heading)}} {bases}")
    yield from (f"{heading} {_marks(partners, '<>')}", "//")


def _ct(name: str, bases: str, partners: dict[int, int]) -> Iterator[str]:
    yield f"{len(bases):5} {name}"
    for at, base in enumerate(bases, 1):
        following = at + 1 if at < len(bases) else 0
        yield f"{at:5} {base} {at - 1:5} {following:5} {partners[at]:5} {at:5}"


def _bpseq(name: str, bases: str, partners: dict[int, int]) -> Iterator[str]:
    yield f"# {name}"
    yield from (f"{at} {base} {partners[at]}" for at, base in enumerate(bases, 1))


def _dot_bracket(name: str, bases: str, partners: dict[int, int]) -> Iterator[str]:
    yield from (f">{name}", bases, _marks(partners, "()"))


_WRITERS: dict[str, Callable[[str, str, dict[int, int]], Iterator[str]]] = {
    "stockholm": _stockholm,
    "ct": _ct,
    "bpseq": _bpseq,
    "dot-bracket": _dot_bracket,
}
FORMATS = tuple(_WRITERS)
