"""A shorter way through Numba's compiler, which takes a third of the time for the same loops.

Numba optimises each function that a kernel calls and makes machine code of it, and then does both
again for each caller. Here a step is only translated to LLVM's language. The kernel is optimised
once, with its steps inlined. The passes for features that kernels do not use are left out: `with`,
closures, comprehensions and array expressions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompilerBase, compile_extra
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from pcfg_tui.engine.kernels.disk import IS_TRIED_NUMBA


class _StepCode(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM module of a step. It is only ever linked into those of its callers."""

    def add_linking_library(self, library: Any) -> None:
        if library.name != "nrt":  # Numba's allocator, which kernels do not call
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        """Put variables in registers, which leaves far less code to link and to inline."""
        module.data_layout = self._codegen._data_layout
        builder = self._codegen._pass_builder(opt=0)
        for function in module.functions:
            if not function.is_declaration:
                passes = binding.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCode(_StepCode):
    """The LLVM module of a kernel, from which machine code is made."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith("_ZN7cpython"):  # It only unpacks Python's arguments.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)

    _finalize_final_module = JITCodeLibrary._finalize_final_module


class _ShortPipeline(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state, passes = self.state, PassManager("kernel")
        code = _StepCode if state.flags.no_compile else _KernelCode
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        for one in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.GenericRewrites,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.InlineOverloads,
            typed_passes.IRLegalization,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(one)
        passes.finalize()
        return [passes]


PIPELINE = _ShortPipeline if IS_TRIED_NUMBA else Compiler


def _widened(kind: Any) -> Any:
    """Return int64 for a constant or a narrower integer, so that one step serves them all."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.bitwidth < 64 else kind


def register_step(
    function: Callable[..., Any], versions: dict[type, Callable[..., Any]] | None = None
) -> None:
    """Let kernels call `function`, or the one of its `versions` for their first argument's class.

    It is compiled with its caller's options, and inlined.
    """
    done: dict[object, Any] = {}

    def compiled(kinds: tuple[Any, ...]) -> Any:
        flags = ConfigStack().top().copy()
        flags.no_compile = flags.no_cpython_wrapper = flags.forceinline = True
        if (key := (kinds, bool(flags.fastmath))) not in done:
            contexts = cpu_target.typing_context, cpu_target.target_context
            chosen = versions[kinds[0].instance_class] if versions else function
            done[key] = compile_extra(
                *contexts, chosen, kinds, None, flags, {}, pipeline_class=PIPELINE
            )
        return done[key]

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, kinds: tuple[Any, ...], named: object) -> Any:
            return compiled(tuple(map(_widened, kinds))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        step = compiled(signature.args)
        context.add_linking_libs([step.library])
        return context.call_internal(builder, step.fndesc, signature, values)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(call)
