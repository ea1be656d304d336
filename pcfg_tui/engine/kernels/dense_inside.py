"""The inside pass (CKY) for a dense binary grammar, one span width at a time.

    dotted[a, b, B C]  = sum over m of  inside[a, m, B] * inside[m, b, C]
    pre_unary[a, b, A] = the arc's input + sum over B C of  w(A -> B C) * dotted[a, b, B C]
    inside[a, b]       = the unary closure of pre_unary[a, b]

The cells of one width do not depend on each other, so the second line is a matrix product, in which
a weight is loaded once for eight cells. `dotted` never leaves the registers: each tile joins its
own pairs, and is skipped if they are zero in all eight cells. Time O(M^3 pairs + M^2 rules), memory
O(M^2 S). It is always compiled, never interpreted.
"""

from __future__ import annotations

from pcfg_tui.engine.base.arrays import BLOCK, Floats, Ints
from pcfg_tui.engine.kernels.arrays import DEAD, by_address
from pcfg_tui.engine.kernels.dense_arrays import (
    COLUMNS,
    IS_LEFT,
    IS_RIGHT,
    IS_TAG,
    LEFT,
    LHS,
    RIGHT,
    TILE,
    WEIGHT_AT,
    DenseFrame,
)
from pcfg_tui.engine.kernels.kernel import Kernel, inlined
from pcfg_tui.engine.kernels.semirings import Semiring, is_scaled
from pcfg_tui.engine.kernels.unary_closure import factors_at
from pcfg_tui.engine.kernels.vectors import (
    Lanes,
    add,
    add_product,
    every,
    every_at,
    greatest,
    load,
    multiply,
    store,
)

Four = tuple[int, int, int, int]


@Kernel
def inside_width(semiring: Semiring, whole: DenseFrame, width: int) -> float:
    """Fill the cells of one width, whose inputs are in `pre_unary`. Return the greatest value."""
    frame, peak = by_address(whole), semiring.zero
    slots, base = len(frame.work.alive), len(frame.weights.tiles.role)
    for a in range(0, len(frame.kind) - width, BLOCK):
        if not gather_children(semiring, frame, width, a):
            continue
        for slot in range(slots):
            store(frame.work.sums, slot * BLOCK, every(semiring.zero))
        for lane in range(BLOCK):
            if mask_lanes(semiring, frame, width, a, lane, True):
                first = frame.weights.kinds.done_at[frame.kind[width, a + lane]]
                for left in range(0, slots, base):
                    for right in range(0, slots, base):
                        _apply_rules(semiring, frame, width, first, left, right)
        for lane in range(BLOCK):
            if mask_lanes(semiring, frame, width, a, lane, False):
                kind = frame.kind[width, a + lane]
                start_closure(semiring, frame, width, a, kind)
                peak = max(peak, _close_unary(semiring, frame, width, a, kind))
    return peak


@inlined
def gather_children(semiring: Semiring, frame: DenseFrame, width: int, a: int) -> bool:
    """Copy all possible children of the eight cells from `a` on to `work.left` and `right`.

    Return False instead if all those cells are dead.
    """
    inside, work, (nodes, lanes) = frame.bands.inside, frame.work, frame.kind.shape
    live = False
    for lane in range(BLOCK):
        live |= frame.kind[width, a + lane] != DEAD
    for slot in range(len(work.alive) * live):
        lefts, rights = sizes_of(frame, slot, width)
        left = right = every(semiring.zero)
        for m in range(1, lefts + 1):
            first = load(inside, (slot * nodes + m) * lanes + a)
            store(work.left, (slot * width + m) * BLOCK, first)
            left = add(semiring, left, first)
        for m in range(1, rights + 1):
            last = load(inside, (slot * nodes + m) * lanes + a + width - m)
            store(work.right, (slot * width + width - m) * BLOCK, last)
            right = add(semiring, right, last)
        work.alive[slot] = IS_LEFT * (greatest(left) > semiring.zero)
        work.alive[slot] += IS_RIGHT * (greatest(right) > semiring.zero)
    return live


@inlined
def _role(frame: DenseFrame, slot: int) -> int:
    roles = frame.weights.tiles.role
    return int(roles[slot if slot < len(roles) else slot % len(roles)])


@inlined
def can_cover(frame: DenseFrame, slot: int, width: int) -> bool:
    """Return whether the slot can have a value in a cell of this width."""
    return width <= frame.widest_arc or _role(frame, slot) & IS_TAG == 0


@inlined
def sizes_of(frame: DenseFrame, slot: int, width: int) -> tuple[int, int]:
    """Return the greatest width of a left child in this slot, and of a right one; 0 for none."""
    role = _role(frame, slot)
    most = min(frame.widest_arc, width - 1) if role & IS_TAG else width - 1
    return most * (role & IS_LEFT > 0), most * (role & IS_RIGHT > 0)


@inlined
def splits_of(frame: DenseFrame, shape: int, width: int) -> tuple[int, int]:
    """Return the range of the left child's width in tiles of one shape, times eight."""
    most = min(frame.widest_arc, width - 1)
    return BLOCK * (width - most if shape & 1 else 1), BLOCK * (most + 1 if shape & 2 else width)


@inlined
def mask_lanes(
    semiring: Semiring, frame: DenseFrame, width: int, a: int, lane: int, by_weights: bool
) -> bool:
    """Mask those of the eight cells from `a` on that have this lane's kind, or its binary weights.

    Return False instead if the lane is dead, or an earlier lane is like it.
    """
    kind, done_at = frame.kind[width, a + lane], frame.weights.kinds.done_at
    for other in range(BLOCK):
        its = frame.kind[width, a + other]
        alike = its == kind or (by_weights and its != DEAD and done_at[its] == done_at[kind])
        if kind == DEAD or (alike and other < lane):
            return False
        frame.work.mask[other] = (1.0 if is_scaled(semiring) else 0.0) if alike else semiring.zero
    return True


@inlined
def is_alive(frame: DenseFrame, tile: Ints, left: int, right: int) -> bool:
    """Return whether a tile has a pair that is not zero. Its children's copies begin as given."""
    alive, found = frame.work.alive, 0
    for row in range(TILE):
        found |= alive[left + tile[LEFT + row]] & alive[right + tile[RIGHT + row]] >> 1
    return found != 0


@inlined
def places(tile: Ints, field: int, copy: int, width: int) -> Four:
    """Return where a tile's four left or right children begin in `work.left` or `right`."""
    size = width * BLOCK
    p, q = (copy + tile[field]) * size, (copy + tile[field + 1]) * size
    return p, q, (copy + tile[field + 2]) * size, (copy + tile[field + 3]) * size


@inlined
def join_pairs(
    semiring: Semiring, frame: DenseFrame, lefts: Four, rights: Four, splits: tuple[int, int]
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return dotted[B C] = the sum over m of left[B, m] * right[C, m], in the masked lanes."""
    left, right, mask = frame.work.left, frame.work.right, load(frame.work.mask, 0)
    w = x = y = z = every(semiring.zero)
    for m in range(splits[0], splits[1], BLOCK):
        w = add_product(semiring, w, load(left, lefts[0] + m), load(right, rights[0] + m))
        x = add_product(semiring, x, load(left, lefts[1] + m), load(right, rights[1] + m))
        y = add_product(semiring, y, load(left, lefts[2] + m), load(right, rights[2] + m))
        z = add_product(semiring, z, load(left, lefts[3] + m), load(right, rights[3] + m))
    w, x = multiply(semiring, w, mask), multiply(semiring, x, mask)
    return w, x, multiply(semiring, y, mask), multiply(semiring, z, mask)


@inlined
def parent_copy(frame: DenseFrame, left: int, right: int) -> int:
    """Return where the copy of the slots begins that has the flags of both children's copies."""
    base = len(frame.weights.tiles.role)
    return (left // base | right // base) * base


@inlined
def _apply_rules(
    semiring: Semiring, frame: DenseFrame, width: int, first: int, left: int, right: int
) -> None:
    """sums[A] += w(A -> B C) * dotted[B C], with the weights from `first` on."""
    tiles, weight, sums = frame.weights.tiles, frame.weights.weight, frame.work.sums
    parent = parent_copy(frame, left, right)
    for shape in range(4):
        splits = splits_of(frame, shape, width)
        for n in range(tiles.shape_at[shape], tiles.shape_at[shape + 1] * (splits[0] < splits[1])):
            tile = tiles.tile[n]
            if not is_alive(frame, tile, left, right):
                continue
            lefts, rights = places(tile, LEFT, left, width), places(tile, RIGHT, right, width)
            w, x, y, z = join_pairs(semiring, frame, lefts, rights, splits)
            at, columns, into = first + tile[WEIGHT_AT], int(tile[COLUMNS]), parent + tile[LHS]
            for column in range(columns):
                total, own = load(sums, (into + column) * BLOCK), at + column
                total = add_product(semiring, total, w, every_at(weight, own))
                total = add_product(semiring, total, x, every_at(weight, own + columns))
                total = add_product(semiring, total, y, every_at(weight, own + 2 * columns))
                total = add_product(semiring, total, z, every_at(weight, own + 3 * columns))
                store(sums, (into + column) * BLOCK, total)


@inlined
def start_closure(semiring: Semiring, frame: DenseFrame, width: int, a: int, kind: int) -> None:
    """Gather the factors of the cells of this kind, and clear the vector."""
    work = frame.work
    for lane in range(BLOCK):
        at = 0
        if frame.kind[width, a + lane] == kind:
            at = factors_at(frame.weights.kinds, frame.spans, kind, a + lane, a + lane + width)
        for column in range(frame.weights.kinds.columns[kind]):
            work.factors[column * BLOCK + lane] = frame.spans.values[at + column * (at > 0)]
    for register in range(frame.weights.kinds.size[kind]):
        store(work.vector, register * BLOCK, every(semiring.zero))


@inlined
def _close_unary(semiring: Semiring, frame: DenseFrame, width: int, a: int, kind: int) -> float:
    """Close the masked lanes under unary rules, store them, and return the greatest value."""
    kinds, bands, vector = frame.weights.kinds, frame.bands, frame.work.vector
    (nodes, lanes), mask, peak = frame.kind.shape, load(frame.work.mask, 0), semiring.zero
    slots = len(frame.work.alive)
    for slot in range(slots):
        if can_cover(frame, slot, width):
            at = (slot * nodes + width) * lanes + a
            pre_unary = load(bands.pre_unary, at)
            pre_unary = add_product(semiring, pre_unary, mask, load(frame.work.sums, slot * BLOCK))
            store(bands.pre_unary, at, pre_unary)
            store(vector, slot * BLOCK, multiply(semiring, mask, pre_unary))
    _raise_to_floor(vector, 0, slots, frame.floor)
    for op in range(kinds.op_at[kind], kinds.op_at[kind + 1]):
        at, source = kinds.op_target[op] * BLOCK, load(vector, kinds.op_source[op] * BLOCK)
        add_to(semiring, vector, at, source, op_weights(semiring, frame, op))
    _raise_to_floor(vector, kinds.inside_at[kind], slots, frame.floor)
    for slot in range(slots):
        at = (slot * nodes + width) * lanes + a
        inside = load(vector, (kinds.inside_at[kind] + slot) * BLOCK)
        largest = greatest(inside)
        if largest != semiring.zero:
            store(bands.inside, at, add(semiring, load(bands.inside, at), inside))
            peak = max(peak, largest)
    return peak


@inlined
def op_weights(semiring: Semiring, frame: DenseFrame, op: int) -> Lanes:
    """Return the weight of a step of unary closure in each lane, with that cell's factor."""
    factors = load(frame.work.factors, frame.weights.kinds.op_column[op] * BLOCK)
    return multiply(semiring, factors, every_at(frame.weights.kinds.op_weight, op))


@inlined
def add_to(semiring: Semiring, array: Floats, at: int, left: Lanes, right: Lanes) -> None:
    store(array, at, add_product(semiring, load(array, at), left, right))


@inlined
def _raise_to_floor(vector: Floats, first: int, count: int, floor: float) -> None:
    for at in range(first * BLOCK, (first + count * (floor > 0.0)) * BLOCK):
        vector[at] = max(vector[at], floor) if vector[at] else 0.0
