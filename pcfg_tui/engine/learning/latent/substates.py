"""Splitting each substate in two, and merging back the pairs that matter least.

Both are after Petrov, Barrett, Thibaux and Klein (2006), and act on expected counts. They cost
time in the number of cells.
"""

from __future__ import annotations

import math

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.learning.latent.corpus import START
from pcfg_tui.engine.learning.latent.passes import Passes
from pcfg_tui.engine.learning.latent.tables import (
    LEFT,
    PARENT,
    RIGHT,
    Counts,
    Singles,
    TableLayout,
    lay_out,
    row_sums,
    shares,
    singles,
    sum_rows,
    zeros,
)

_NOISE = 0.7
"""The standard deviation of the log of the random factors that make two halves differ."""
_WORD_NOISE = 3
"""The multiple of `_NOISE` for common words. Rare words get none, as EM could not undo it."""
_COMMON = 1 / 300
"""A word is common if it makes up more than this fraction of the tokens."""
_INHERITED = 0.8
_MERGED = 0.5


def split(
    counts: Counts, layout: TableLayout, tags: Ints, random: np.random.Generator
) -> tuple[Counts, TableLayout]:
    """Split substate x into 2x and 2x + 1, and return the new counts and layout.

    Each half gets half of the counts, times random noise. `NOTHING` and `START` are not split.
    `tags[entry]` is each lexical entry's tag.
    """
    sizes = np.where(np.arange(len(layout.sizes)) > START, 2 * layout.sizes, 1)
    new = lay_out(layout.rules, sizes)
    halves = singles(np.arange(new.width) // 2 == np.arange(layout.width)[:, None])
    moves = [shares(halves[:old, :size]) for old, size in zip(layout.sizes, sizes, strict=True)]
    return _moved(counts, layout, new, moves, tags, random), new


def _inherit(block: Singles) -> None:
    """Bias a block [x, y, z] in place, so that a parent prefers children of its own parity.

    A feature such as number pays only once it is passed along a whole path of nodes. Independent
    noise at each step would all but cancel, and smoothing would erase what is left.
    """
    x, y, z = ((1 - 2 * (np.arange(size) % 2)) * (size > 1) for size in block.shape)
    lean = _INHERITED * x[:, None, None]
    block *= singles(1 + lean * y[:, None]) * singles(1 + lean * z)


def merge_losses(passes: Passes, labels: Ints, frequencies: Singles) -> Floats:
    """Estimate, as [label, n], the log likelihood lost by merging substates 2n and 2n + 1.

    It is summed over nodes, as if the two were merged at that node alone. `labels` is [node], and
    `frequencies` is [label, substate].
    """
    inside, outside = passes.inside, passes.outside
    share = shares(frequencies.reshape(-1, 2)).reshape(frequencies.shape)[labels]

    def paired(values: Singles) -> Singles:
        return values[:, 0::2] + values[:, 1::2]

    apart = paired(inside * outside)
    change = (paired(inside * share) * paired(outside) - apart) / np.maximum(row_sums(apart), 1e-30)
    losses = -np.log(np.maximum(1 + change, 1e-10))
    return sum_rows(losses, labels, len(frequencies)).astype(np.float64)


def merge(
    counts: Counts, layout: TableLayout, tags: Ints, losses: Floats, least: float = -math.inf
) -> tuple[Counts, TableLayout]:
    """Merge back the half of the newly split pairs with the least `losses` (see `merge_losses`).

    So are all whose loss is below `least`. Return the new counts and layout. `tags[entry]` is each
    lexical entry's tag.
    """
    pairs = np.argwhere(layout.live[:, 1::2])
    order = np.argsort(losses[pairs[:, 0], pairs[:, 1]], kind="stable")
    slight = int((losses[pairs[:, 0], pairs[:, 1]] < least).sum())
    undone = pairs[order[: max(int(_MERGED * len(pairs)), slight)]]
    stays = layout.live.astype(np.int64)
    stays[undone[:, 0], 2 * undone[:, 1] + 1] = 0
    targets = np.cumsum(stays, axis=1) - 1
    new = lay_out(layout.rules, stays.sum(axis=1))
    moves = [
        singles(np.eye(size)[to[:old]])
        for to, old, size in zip(targets, layout.sizes, new.sizes, strict=True)
    ]
    return _moved(counts, layout, new, moves, tags, None), new


def _moved(
    counts: Counts,
    old: TableLayout,
    new: TableLayout,
    moves: list[Singles],
    tags: Ints,
    random: np.random.Generator | None,
) -> Counts:
    """Return the counts in the `new` layout, with noise and `_inherit` if `random` is given.

    `moves[label][x, x']` is the part of old substate x that goes to new substate x'.
    """

    def noise(*shape: int) -> Singles:
        if random is None:
            return np.ones(shape, dtype=np.float32)
        return singles(np.exp(_NOISE * (random.standard_normal(shape, np.float32) - _NOISE / 2)))

    cells, margins = noise(new.cells), zeros(3, len(new.rules), new.width)
    for rule, (parent, left, right) in enumerate(new.rules.tolist()):
        checkpoint()
        block = new.block(cells, rule)
        moved = moves[left].T @ old.block(counts.cells, rule) @ moves[right]
        block *= (moves[parent].T @ moved.reshape(len(moved), -1)).reshape(block.shape)
        if random is not None:
            _inherit(block)
        pairs = block.sum(axis=0)
        margins[PARENT, rule, : len(block)] = block.sum(axis=(1, 2))
        margins[LEFT, rule, : pairs.shape[0]] = pairs.sum(axis=1)
        margins[RIGHT, rule, : pairs.shape[1]] = pairs.sum(axis=0)
    entries = zeros(len(tags), new.width)
    for tag in np.unique(tags):
        own = tags == tag
        entries[own, : new.sizes[tag]] = counts.entries[own, : old.sizes[tag]] @ moves[tag]
    totals = row_sums(entries)
    common = totals[:, 0] > _COMMON * totals.sum()
    shaken = entries[common] * noise(int(common.sum()), new.width) ** _WORD_NOISE
    entries[common] = shares(shaken) * totals[common]
    return Counts(cells, margins, entries)
