"""Sequences in FASTA format, wrapped or not, each perhaps with a structure under it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from pcfg_tui.engine import InputError
from pcfg_tui.formats.text import Decoded

_HEADING = re.compile(r"(?:\s*[;#].*\n)*\s*>")
_LETTERS = re.compile(r"[A-Za-z]{2}")
_STRUCTURE = re.compile(r"([.x|<>\[\]{}]*[().][().x|<>\[\]{}]*)(?:\s+[({]\s*[-+]?[\d.]+.*)?")
_LAYOUT = re.compile(r"[\s\d\u200b\ufeff]+|\*$")
_ALIGNMENT = re.compile(r"[-.~]")
_STRANGE = re.compile(r"[^A-Za-z\s\d\u200b\ufeff.~*-]|\*(?!\s*$)")


@dataclass
class Record:
    name: str
    line: int
    parts: list[str] = field(default_factory=list)
    structure: str = ""

    @property
    def sequence(self) -> str:
        return "".join(self.parts)


def is_fasta(text: str) -> bool:
    """It opens with `>`, and the other lines are unspaced runs of letters, or nearly all bases.

    Sentences that begin with `>`, as in quoted mail, have words with spaces between them instead.
    """
    if not _HEADING.match(text):
        return False
    lines = [line for line in map(str.strip, text[:100_000].split("\n")) if line]
    body = [line for line in lines if line[0] not in ">;#" and not _STRUCTURE.fullmatch(line)]
    letters = re.sub(r"[^A-Z]", "", "".join(body).upper())
    unspaced = all(len(line.split()) == 1 for line in body) and _LETTERS.search("".join(body))
    return bool(unspaced) or 0 < 0.9 * len(letters) <= sum(map(letters.count, "ACGTUN"))


def read_fasta(decoded: Decoded) -> tuple[list[Record], list[str]]:
    """The records, and notes. Spaces, numbering and the gaps of an alignment are left out."""
    records: list[Record] = []
    aligned = False
    for number, whole in enumerate(decoded.text.split("\n"), 1):
        if not (line := whole.strip()) or line[0] in ";#":
            continue
        if line[0] == ">":
            records.append(Record(" ".join(line[1:].split()), number))
        elif records[-1].parts and (found := _structure(line, records[-1])):
            records[-1].structure += found
        elif strange := _STRANGE.search(whole):
            cause = f"{strange[0]!r} is not a letter of a sequence"
            raise InputError(cause, decoded.source, number, strange.start() + 1)
        else:
            letters, gaps = _ALIGNMENT.subn("", _LAYOUT.sub("", line))
            records[-1].parts.append(letters)
            aligned |= bool(gaps)
    notes = [f"{decoded.source}: the gaps of an alignment were left out"] * aligned
    if empty := [record.line for record in records if not record.sequence]:
        more = f" and {len(empty) - 1:,} more" if empty[1:] else ""
        notes.append(f"{decoded.source}: left out line {empty[0]}{more}, with no sequence under it")
    return [record for record in records if record.sequence], notes


def lines_of(decoded: Decoded) -> list[str]:
    """Of any text. In FASTA each sequence takes the line of its name, and the rest are blank."""
    lines = decoded.text.removesuffix("\n").split("\n")
    if not is_fasta(decoded.text):
        return lines
    sequences = {record.line: record.sequence for record in read_fasta(decoded)[0]}
    return [sequences.get(number, "") for number in range(1, len(lines) + 1)]


def _structure(line: str, record: Record) -> str | None:
    """A line of dots alone may be part of an alignment, unless it goes with the whole sequence."""
    if not (found := _STRUCTURE.fullmatch(line)):
        return None
    sure = record.structure or found[1].strip(".") or len(found[1]) == len(record.sequence)
    return found[1] if sure else None
