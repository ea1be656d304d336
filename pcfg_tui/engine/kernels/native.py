"""Compiles the kernels with Numba. Only this module and those that it imports load Numba.

A sentence gives inner loops of 8 to 40 numbers. LLVM's own vectoriser only pays off on much longer
ones, so the operations of `vectors` are written here with LLVM's vector type, which it maps to
whatever the processor has.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from pcfg_tui.engine.base.arrays import BLOCK
from pcfg_tui.engine.kernels import references, vectors
from pcfg_tui.engine.kernels.arrays import by_address
from pcfg_tui.engine.kernels.disk import keep_on_disk, source_digest
from pcfg_tui.engine.kernels.pipeline import PIPELINE, register_step
from pcfg_tui.engine.kernels.semirings import VERSIONS, Real

_DIGEST = source_digest()
"""Part of each cached kernel's name."""
_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


class _Call:
    """A call being compiled. `call[n]` is the value of its n-th argument."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self._context, self.builder, self._kinds = context, builder, signature.args
        self._values = values

    def __getitem__(self, place: int) -> Any:
        return self._values[place]

    @property
    def is_real(self) -> bool:
        return self._kinds[0].instance_class is Real

    def address(self, kind: Any) -> Any:
        """Return a pointer to `call[0][call[1]]`, with no test for a negative index."""
        data = self._context.make_array(self._kinds[0])(self._context, self.builder, self[0]).data
        at = self._context.cast(self.builder, self[1], self._kinds[1], types.intp)
        return self.builder.bitcast(self.builder.gep(data, [at], inbounds=True), kind.as_pointer())

    def shuffled(self, vector: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, BLOCK)(order))

    def every(self, value: Any) -> Any:
        first = self.builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
        return self.shuffled(first, [0] * BLOCK)

    def larger(self, left: Any, right: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", left, right), left, right)


def _define(function: Callable[..., Any], result: Any, generate: Callable[[_Call], Any]) -> None:
    """Have Numba compile calls of `function` by `generate`, with `result` as their type."""
    typers = (lambda a: result), (lambda a, b: result), (lambda a, b, c: result)
    typer = (*typers, lambda a, b, c, d: result)[function.__code__.co_argcount - 1]
    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(lambda *parts: generate(_Call(*parts)))


def _store(call: _Call) -> None:
    call.builder.store(call[2], call.address(_VECTOR), align=8)


def _add(call: _Call) -> Any:
    return call.builder.fadd(call[1], call[2]) if call.is_real else call.larger(call[1], call[2])


def _add_product(call: _Call) -> Any:
    if not call.is_real:
        return call.larger(call[1], call.builder.fadd(call[2], call[3]))
    kind, name = ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{BLOCK}f64"
    fused = cgutils.get_or_insert_function(call.builder.module, kind, name)
    return call.builder.call(fused, [call[2], call[3], call[1]])


def _multiply(call: _Call) -> Any:
    return (call.builder.fmul if call.is_real else call.builder.fadd)(call[1], call[2])


def _fold(call: _Call, combine: Callable[[Any, Any], Any]) -> Any:
    """Reduce the lanes to one number, by combining halves three times."""
    vector = call[0]
    for half in (4, 2, 1):
        vector = combine(vector, call.shuffled(vector, [lane ^ half for lane in range(BLOCK)]))
    return call.builder.extract_element(vector, _INDEX(0))


_define(vectors.load, _LANES, lambda call: call.builder.load(call.address(_VECTOR), align=8))
_define(vectors.store, types.none, _store)
_define(vectors.every, _LANES, lambda call: call.every(call[0]))
_define(vectors.every_at, _LANES, lambda c: c.every(c.builder.load(c.address(_VECTOR.element))))
_define(vectors.add, _LANES, _add)
_define(vectors.add_product, _LANES, _add_product)
_define(vectors.greatest, types.float64, lambda call: _fold(call, call.larger))
_define(vectors.lane_sum, types.float64, lambda call: _fold(call, call.builder.fadd))
_define(vectors.multiply, _LANES, _multiply)
for _function, _versions in VERSIONS.items():
    register_step(_function, _versions)
references.teach(by_address)


def compiled(function: Callable[..., Any], steps: list[Callable[..., Any]], any_order: bool) -> Any:
    """Return a dispatcher that compiles `function` on first use and caches it on disk.

    The `inlined` functions in `steps` are registered first, and the list is emptied. Kernels
    allocate nothing, so reference counting is off, which is faster to run and to compile.
    """
    while steps:
        register_step(steps.pop())
    function.__qualname__ = f"{function.__name__}_{_DIGEST}"
    options = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    if any_order:
        options["fastmath"] = {"reassoc", "contract", "nsz"}
    keep_on_disk(dispatcher := njit(pipeline_class=PIPELINE, **options)(function))
    return dispatcher
