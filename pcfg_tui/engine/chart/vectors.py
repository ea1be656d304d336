"""The kernels' inner loops, over blocks of eight numbers.

A sentence gives loops of one to five blocks. LLVM's own vectoriser only pays off on much longer
ones, so these are written with its vector type, which it maps to whatever the processor has.
Arrays are read as flat memory: `at` is the first number, and `stride` leads to the next block.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pcfg_tui.engine.chart.rings import Ring, by_ring, plus, times

BLOCK = 8
_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK)
_FUSED = ("contract",)


def _block(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _lanes(indices: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), indices)


def _updater(combine: Callable[[Any, Any, Any, Any], Any]) -> Any:
    def update(typing: Any, into: Any, at: Any, factor: Any, source: Any, start: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            target = _block(context, builder, into, values[0], values[1])
            block = builder.load(_block(context, builder, source, values[3], values[4]), align=8)
            one = builder.insert_element(_VECTOR(ir.Undefined), values[2], ir.IntType(32)(0))
            spread = builder.shuffle_vector(one, one, _lanes([0] * BLOCK))
            builder.store(combine(builder, builder.load(target, align=8), spread, block), target, 8)

        return types.void(into, types.intp, types.float64, source, types.intp), generate

    return intrinsic(update)


def _add_product(builder: Any, old: Any, factor: Any, block: Any) -> Any:
    return builder.fadd(old, builder.fmul(factor, block, flags=_FUSED), flags=_FUSED)


def _keep_larger(builder: Any, old: Any, factor: Any, block: Any) -> Any:
    new = builder.fadd(factor, block)
    return builder.select(builder.fcmp_ordered(">", old, new), old, new)


def _dot(typing: Any, left: Any, at: Any, stride: Any, right: Any, start: Any, blocks: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = cgutils.alloca_once_value(builder, _VECTOR([0.0] * BLOCK))
        with cgutils.for_range(builder, values[5]) as loop:
            here = builder.add(values[1], builder.mul(loop.index, values[2]))
            there = builder.add(values[4], builder.mul(loop.index, loop.index.type(BLOCK)))
            x = builder.load(_block(context, builder, left, values[0], here), align=8)
            y = builder.load(_block(context, builder, right, values[3], there), align=8)
            builder.store(_add_product(builder, builder.load(total), x, y), total)
        folded = builder.load(total)
        for half in (4, 2, 1):
            swapped = _lanes([lane ^ half for lane in range(BLOCK)])
            folded = builder.fadd(folded, builder.shuffle_vector(folded, folded, swapped))
        return builder.extract_element(folded, ir.IntType(32)(0))

    index = types.intp
    return types.float64(left, index, index, right, index, index), generate


_add_block, _max_block, _dot_blocks = (
    _updater(_add_product),
    _updater(_keep_larger),
    intrinsic(_dot),
)


def _push_real(ring: Ring, into: Any, at: int, factor: float, source: Any, start: int) -> None:
    _add_block(into, at, factor, source, start)


def _push_best(ring: Ring, into: Any, at: int, factor: float, source: Any, start: int) -> None:
    _max_block(into, at, factor, source, start)


def _push_any(ring: Ring, into: Any, at: int, factor: float, source: Any, start: int) -> None:
    for lane in range(BLOCK):
        into[at + lane] = plus(ring, into[at + lane], times(ring, factor, source[start + lane]))


def _dot_real(ring: Ring, x: Any, at: int, stride: int, y: Any, start: int, blocks: int) -> Any:
    return _dot_blocks(x, at, stride, y, start, blocks)


def _dot_any(ring: Ring, x: Any, at: int, stride: int, y: Any, start: int, blocks: int) -> Any:
    total = ring.zero
    for block in range(blocks):
        for lane in range(BLOCK):
            product = times(ring, x[at + block * stride + lane], y[start + block * BLOCK + lane])
            total = plus(ring, total, product)
    return total


push = by_ring(_push_real, _push_any, _push_best)
"""into[at:at + 8] += factor * source[start:start + 8]"""

dot = by_ring(_dot_real, _dot_any, _dot_any)
"""The sum of products over `blocks` blocks; those of `y` are adjacent."""
