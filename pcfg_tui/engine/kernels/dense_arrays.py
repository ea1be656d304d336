"""The arrays of the kernels for dense binary grammars, which fill a chart by span width.

They work on eight cells of one width at a time, one in each lane. M is the number of nodes and S of
slots. Here a *tag* is any slot that covers only one word.
"""

from __future__ import annotations

from typing import NamedTuple

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.kernels.arrays import Kinds, SpanFactors

TILE = 4
"""How many pairs of children are joined together, in the processor's registers."""
LEFT, RIGHT, LHS, COLUMNS, WEIGHT_AT = 0, TILE, 2 * TILE, 2 * TILE + 1, 2 * TILE + 2
"""The fields of a tile: its left children and its right ones, its first left side, the number of
those, and where its weights begin."""
IS_LEFT, IS_RIGHT, IS_TAG = 1, 2, 4
"""The bits of a slot's role."""


class Tiles(NamedTuple):
    """The binary rules as small dense matrices, each of four pairs of children by some left sides.

    With `within` findings, the chart has a copy of each slot for each set of flags. The tiles and
    roles are those of the first copy.
    """

    tile: Ints  # (tiles, fields)
    shape_at: Ints  # (5): where the tiles begin with no tag, a right one, a left one, and two
    role: Ints  # by slot


class DenseWeights(NamedTuple):
    """A dense grammar's binary rules and unary closures, weighted in one semiring."""

    tiles: Tiles
    weight: Floats  # a kind of cell has those from `kinds.done_at` on
    kinds: Kinds


class Bands(NamedTuple):
    """Values as [slot, width, a], flat, with zeros where a + width is past the last node."""

    inside: Floats
    pre_unary: Floats


class DenseScratch(NamedTuple):
    """One thread's working memory. Each entry of a float array but `mask` is eight lanes."""

    left: Floats  # [slot, m]: the inside values of the left children, of m words each
    right: Floats  # [slot, m]: those of the right children beside them
    alive: Ints  # (S): `IS_LEFT` if the slot's `left` is not all zero, and likewise `IS_RIGHT`
    sums: Floats  # (S): the cells' pre-unary values, or their adjoints
    vector: Floats  # what the unary closure runs on
    factors: Floats  # by column: the weights on spans of the block's cells
    mask: Floats  # one in the lanes that are being worked on, and zero in the others


class DenseFrame(NamedTuple):
    """All the arrays of the dense kernels. Nonzero values under `floor` are raised to it."""

    weights: DenseWeights
    kind: Ints  # (M, lanes): by width and a
    spans: SpanFactors
    bands: Bands
    widest_arc: int  # 1 for a sentence; an arc of a lattice may pass over nodes
    work: DenseScratch
    floor: float


class DenseAdjoints(NamedTuple):
    """The adjoints of the arrays of the same names in `DenseFrame`."""

    bands: Bands
    weight: Floats  # empty if they are not wanted
    left: Floats  # like those of `DenseScratch`
    right: Floats
    by_lane: Floats  # (8, S + 8): `sums` as [lane, slot]
    pairs: Floats  # a tile's four pairs; then eight ones and eight zeros
