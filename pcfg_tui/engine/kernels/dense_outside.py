"""The outside pass for a dense binary grammar: `dense_inside` differentiated. `REAL` only."""

from __future__ import annotations

from pcfg_tui.engine.base.arrays import BLOCK, Ints
from pcfg_tui.engine.kernels.arrays import by_address
from pcfg_tui.engine.kernels.dense_arrays import (
    COLUMNS,
    LEFT,
    LHS,
    RIGHT,
    TILE,
    WEIGHT_AT,
    DenseAdjoints,
    DenseFrame,
)
from pcfg_tui.engine.kernels.dense_inside import (
    add_to,
    can_cover,
    gather_children,
    is_alive,
    join_pairs,
    mask_lanes,
    op_weights,
    parent_copy,
    places,
    sizes_of,
    splits_of,
    start_closure,
)
from pcfg_tui.engine.kernels.kernel import Kernel, inlined
from pcfg_tui.engine.kernels.semirings import Semiring
from pcfg_tui.engine.kernels.vectors import (
    Lanes,
    add,
    add_product,
    every,
    every_at,
    load,
    multiply,
    store,
)


@Kernel
def outside_width(
    semiring: Semiring, whole: DenseFrame, results: DenseAdjoints, width: int
) -> None:
    """Pass the adjoints from the cells of one width to their children."""
    frame, adjoints = by_address(whole), by_address(results)
    slots, base = len(frame.work.alive), len(frame.weights.tiles.role)
    for a in range(0, len(frame.kind) - width, BLOCK):
        if not gather_children(semiring, frame, width, a):
            continue
        for slot in range(slots):
            store(frame.work.sums, slot * BLOCK, every(0.0))
        for lane in range(BLOCK):
            if mask_lanes(semiring, frame, width, a, lane, False):
                kind = frame.kind[width, a + lane]
                start_closure(semiring, frame, width, a, kind)
                _close_unary_outside(semiring, frame, adjoints, width, a, kind)
        for at in range(slots * BLOCK * (len(adjoints.weight) > 0)):
            adjoints.by_lane[at % BLOCK * (slots + BLOCK) + at // BLOCK] = frame.work.sums[at]
        for lane in range(BLOCK):
            if mask_lanes(semiring, frame, width, a, lane, True):
                first = frame.weights.kinds.done_at[frame.kind[width, a + lane]]
                for left in range(0, slots, base):
                    for right in range(0, slots, base):
                        _apply_rules_outside(semiring, frame, adjoints, width, first, left, right)
        _scatter_children(semiring, frame, adjoints, width, a)


@inlined
def _close_unary_outside(
    semiring: Semiring, frame: DenseFrame, adjoints: DenseAdjoints, width: int, a: int, kind: int
) -> None:
    """Run unary closure backwards on the masked lanes, into the pre-unary adjoints and `sums`."""
    kinds, bands, vector = frame.weights.kinds, adjoints.bands, frame.work.vector
    (nodes, lanes), mask, sums = frame.kind.shape, load(frame.work.mask, 0), frame.work.sums
    for slot in range(len(frame.work.alive)):
        if can_cover(frame, slot, width):
            outside = multiply(
                semiring, mask, load(bands.inside, (slot * nodes + width) * lanes + a)
            )
            store(vector, (kinds.inside_at[kind] + slot) * BLOCK, outside)
    for op in range(int(kinds.op_at[kind + 1]) - 1, int(kinds.op_at[kind]) - 1, -1):
        at, above = kinds.op_source[op] * BLOCK, load(vector, kinds.op_target[op] * BLOCK)
        add_to(semiring, vector, at, above, op_weights(semiring, frame, op))
    for slot in range(len(frame.work.alive)):
        if can_cover(frame, slot, width):
            outside = add(semiring, load(sums, slot * BLOCK), load(vector, slot * BLOCK))
            store(sums, slot * BLOCK, outside)
            store(bands.pre_unary, (slot * nodes + width) * lanes + a, outside)


@inlined
def _apply_rules_outside(
    semiring: Semiring,
    frame: DenseFrame,
    adjoints: DenseAdjoints,
    width: int,
    first: int,
    left: int,
    right: int,
) -> None:
    """Pass the adjoints in `sums` to the children's, in `adjoints.left` and `right`."""
    tiles, work, parent = frame.weights.tiles, frame.work, parent_copy(frame, left, right)
    for shape in range(4):
        splits = splits_of(frame, shape, width)
        for n in range(tiles.shape_at[shape], tiles.shape_at[shape + 1] * (splits[0] < splits[1])):
            tile = tiles.tile[n]
            if not is_alive(frame, tile, left, right):
                continue
            lefts, rights = places(tile, LEFT, left, width), places(tile, RIGHT, right, width)
            if len(adjoints.weight):
                dotted = join_pairs(semiring, frame, lefts, rights, splits)
                for row in range(TILE):
                    store(adjoints.pairs, row * BLOCK, dotted[row])
                _count_rules(semiring, frame, adjoints, tile, first, parent)
            pairs = _pair_adjoints(semiring, frame, tile, first, parent)
            for row in range(TILE):
                pair, y, z = (
                    multiply(semiring, pairs[row], load(work.mask, 0)),
                    lefts[row],
                    rights[row],
                )
                for m in range(splits[0], splits[1], BLOCK):
                    add_to(semiring, adjoints.left, y + m, pair, load(work.right, z + m))
                    add_to(semiring, adjoints.right, z + m, pair, load(work.left, y + m))


@inlined
def _pair_adjoints(
    semiring: Semiring, frame: DenseFrame, tile: Ints, first: int, parent: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return for each of a tile's pairs the sum over A of w(A -> B C) * sums[A]."""
    weight, columns = frame.weights.weight, int(tile[COLUMNS])
    w = x = y = z = every(0.0)
    for column in range(columns):
        above = load(frame.work.sums, (parent + tile[LHS] + column) * BLOCK)
        at = first + tile[WEIGHT_AT] + column
        w = add_product(semiring, w, above, every_at(weight, at))
        x = add_product(semiring, x, above, every_at(weight, at + columns))
        y = add_product(semiring, y, above, every_at(weight, at + 2 * columns))
        z = add_product(semiring, z, above, every_at(weight, at + 3 * columns))
    return w, x, y, z


@inlined
def _count_rules(
    semiring: Semiring,
    frame: DenseFrame,
    adjoints: DenseAdjoints,
    tile: Ints,
    first: int,
    parent: int,
) -> None:
    """adjoint of w(A -> B C) += the sum over the lanes of dotted[B C] * sums[A], for one tile."""
    pairs, counts, columns = adjoints.pairs, adjoints.weight, int(tile[COLUMNS])
    for column in range(0, columns, BLOCK):
        w = x = y = z = every(0.0)
        for lane in range(BLOCK):
            at = lane * (len(frame.work.alive) + BLOCK) + parent + tile[LHS] + column
            above = load(adjoints.by_lane, at)
            w = add_product(semiring, w, above, every_at(pairs, lane))
            x = add_product(semiring, x, above, every_at(pairs, BLOCK + lane))
            y = add_product(semiring, y, above, every_at(pairs, 2 * BLOCK + lane))
            z = add_product(semiring, z, above, every_at(pairs, 3 * BLOCK + lane))
        used = load(pairs, (TILE + 1) * BLOCK - min(columns - column, BLOCK))
        at = first + tile[WEIGHT_AT] + column
        add_to(semiring, counts, at, w, used)
        add_to(semiring, counts, at + columns, x, used)
        add_to(semiring, counts, at + 2 * columns, y, used)
        add_to(semiring, counts, at + 3 * columns, z, used)


@inlined
def _scatter_children(
    semiring: Semiring, frame: DenseFrame, adjoints: DenseAdjoints, width: int, a: int
) -> None:
    """Add the children's adjoints to their cells, and clear them."""
    inside, (nodes, lanes) = adjoints.bands.inside, frame.kind.shape
    for slot in range(len(frame.work.alive)):
        lefts, rights = sizes_of(frame, slot, width)
        for m in range(1, lefts + 1):
            at, own = (slot * nodes + m) * lanes + a, (slot * width + m) * BLOCK
            store(inside, at, add(semiring, load(inside, at), load(adjoints.left, own)))
            store(adjoints.left, own, every(0.0))
        for m in range(1, rights + 1):
            at, own = (slot * nodes + m) * lanes + a + width - m, (slot * width + width - m) * BLOCK
            store(inside, at, add(semiring, load(inside, at), load(adjoints.right, own)))
            store(adjoints.right, own, every(0.0))
