"""Probing data: a table of positions, with the likelihood that the base there is unpaired."""

from __future__ import annotations

import math

from pcfg_tui.engine import Listing
from pcfg_tui.formats.evidence.cells import Records, Tabular, read_records
from pcfg_tui.formats.sentences.grid import TableRow

_NO_DATA = ("", "na", "nan", "-999")


def read_probing(given: Tabular, encoding: str | None = None) -> Listing[str]:
    """Return a finding such as `unpaired 7 ~ 0.9` for each position that has data.

    The likelihood of being paired is in a column `paired`, or else is 1 less that of `unpaired`.
    """
    table = read_records(given, "probing", ("position", "unpaired"), encoding)
    position, unpaired = table.required("position"), table.required("unpaired")
    paired, lines, findings = table.column("paired"), dict[int, int](), []
    for row in table.rows:
        if (at := table.position(row, position)) in lines:
            raise table.error(row, f"position {at} is listed twice, first on line {lines[at]}")
        lines[at] = row.line
        if row.cells[unpaired].lower() not in _NO_DATA:
            findings.append(f"unpaired {at} ~ {_share(table, row, unpaired, paired)!r}")
    notes = [f"{table.source}: no position has data"] * (not findings)
    return Listing(findings, (*table.notes, *notes))


def _share(table: Records, row: TableRow, unpaired: int, paired: int | None) -> float:
    alone = table.number(row, unpaired)
    if paired is None:
        if not 0 <= alone <= 1:
            cause = (
                f"unpaired must be from 0 to 1, not {alone:g}, unless there is a column 'paired'"
            )
            raise table.error(row, cause)
        return alone
    other = table.number(row, paired)
    if min(alone, other) < 0 or not 0 < alone + other < math.inf:
        raise table.error(row, "the two likelihoods must be finite, from 0 up, and not both 0")
    return alone / (alone + other)
