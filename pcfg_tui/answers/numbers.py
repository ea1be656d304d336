"""Probabilities as table cells. One that a float cannot hold is never shown as zero."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable, Sequence
from itertools import chain

from pcfg_tui.engine import Cell, Table

_LEAST_LOG = math.log(sys.float_info.min)
_MOST_LOG = math.log(sys.float_info.max)


class OutOfRange(float):
    """The float nearest to exp(log), which formats as the true value, such as 1e-350."""

    log: float

    def __new__(cls, log: float) -> OutOfRange:
        value = super().__new__(cls, math.exp(log) if log < 0 else math.inf)
        value.log = log
        return value

    def __getnewargs__(self) -> tuple[float]:
        return (self.log,)

    def __format__(self, spec: str) -> str:
        precision = re.search(r"\.(\d+)", spec)
        digits = min(int(precision[1]), 8) if precision else 8
        exponent, fraction = divmod(self.log / math.log(10), 1)
        mantissa, _, carry = f"{10**fraction:.{max(digits - 1, 0)}e}".partition("e")
        mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
        return f"{mantissa}e{int(exponent) + int(carry):+d}"


def plain(log: float) -> float:
    """The probability with this natural logarithm."""
    if math.isfinite(log) and not _LEAST_LOG <= log < _MOST_LOG:
        return OutOfRange(log)
    return math.exp(log)


def logged(log: float) -> float | None:
    """The cell of a `log_` column: empty for probability zero."""
    return None if log == -math.inf else float(log)


def tabulate(
    columns: Sequence[str], rows: Iterable[tuple[Cell, ...]], notes: Iterable[str] = ()
) -> Table:
    """A table with each note once, and one more if a value is out of a float's range."""
    listed, told = list(rows), list(notes)
    if OutOfRange in map(type, chain.from_iterable(listed)):
        told.append(
            "some values are beyond the range of a float, though not zero: "
            "in CSV, TSV and JSON, read the log_ columns"
        )
    return Table(tuple(columns), listed, tuple(dict.fromkeys(told)))
