"""Array types, and sums of numbers that are kept as logarithms."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

NEVER = -math.inf
"""The logarithm of zero."""
BLOCK = 8
"""How many numbers the kernels' vector code takes at once."""


def ints(values: ArrayLike) -> Ints:
    return np.asarray(values, dtype=np.int64)


def unsigned(values: Ints) -> Ints:
    """Indices for a kernel, which then needs no test for a negative one."""
    return values.astype(np.uint32)


def never(*shape: int) -> Floats:
    return np.full(shape, NEVER)


def log(value: float) -> float:
    return math.log(value) if value > 0 else NEVER


def logs(values: ArrayLike) -> Floats:
    """Zeros cost next to nothing, and most of a chart is zeros."""
    plain = np.asarray(values, dtype=np.float64)
    found: Floats = np.log(plain, out=np.full_like(plain, NEVER), where=plain != 0)
    return found


def log_sum(values: Iterable[float]) -> float:
    terms = list(values)
    peak = max(terms, default=NEVER)
    if math.isinf(peak):
        return peak
    return peak + math.log(math.fsum(math.exp(term - peak) for term in terms))


def log_sums(values: Floats, axis: int) -> Floats:
    """`log_sum` along an axis."""
    peak = np.max(values, axis=axis, keepdims=True, initial=NEVER)
    peak[peak == NEVER] = 0.0
    totals: Floats = logs(np.exp(values - peak).sum(axis=axis)) + peak.squeeze(axis)
    return totals


def log_gather(groups: Ints, values: Floats, size: int, best: bool = False) -> Floats:
    """The `log_sum` of the values of each group in `range(size)`, or their maximum if `best`."""
    peak = never(size)
    np.maximum.at(peak, groups, values)
    if best:
        return peak
    peak[peak == NEVER] = 0.0
    return logs(np.bincount(groups, np.exp(values - peak[groups]), size)) + peak


def distinct(values: Ints) -> Ints:
    """Ascending. `np.unique` is several times slower, and imports more on first use."""
    values = np.sort(values)
    return np.compress(np.diff(values, prepend=values[:1] - 1) != 0, values)


def offsets(sorted_keys: Ints, size: int) -> Ints:
    """Where each key's run begins in a sorted array; one more entry closes the last run."""
    return np.searchsorted(sorted_keys, np.arange(size + 1))


def runs(starts: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """The runs of `keys`, laid end to end: for each member, which key it is of, and its index."""
    begin = starts[keys].astype(np.int64)
    counts = starts[keys + 1] - begin
    owner = np.repeat(np.arange(len(keys)), counts)
    return owner, np.arange(len(owner)) + (begin - (np.cumsum(counts) - counts))[owner]
