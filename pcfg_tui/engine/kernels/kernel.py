"""Kernels: plain Python functions that are compiled once that is worth the wait.

Loading Numba takes some tenths of a second, and the first compilation seconds. A textbook example
is done long before that, so small jobs are interpreted until they have cost about as much as
loading would. Both ways give the same digits. The dense kernels and those with `any_order` are
always compiled.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, Generic, TypeVar, cast

import numpy as np

from pcfg_tui.engine.kernels.arrays import forget_buffers
from pcfg_tui.engine.kernels.semirings import Semiring
from pcfg_tui.engine.kernels.workers import ask_worker, compile_ahead

F = TypeVar("F", bound=Callable[..., Any])

_SMALL_JOB = 60_000
STEPS: list[Callable[..., Any]] = []
"""The functions marked `inlined` that are not yet registered with Numba."""
_loading = threading.Lock()


class _Policy:
    """The state by which all kernels decide between interpreting and compiling."""

    allowance: float = 400_000
    """How many more operations may be interpreted before Numba is loaded."""
    warming = 0
    """How many threads are compiling ahead of need. Meanwhile small jobs are interpreted."""
    local = threading.local()


@contextmanager
def compiling(wait: bool = True) -> Iterator[None]:
    """Within this block, this thread compiles the kernels that it calls, even for small jobs.

    Unless it is to `wait`, it interprets those that another process is compiling, and those that
    could not be kept on disk.
    """
    _Policy.local.forced, _Policy.local.waits = True, wait
    _Policy.warming += 1
    try:
        yield
    finally:
        _Policy.warming -= 1
        _Policy.local.forced, _Policy.local.waits = False, True


def inlined(function: F) -> F:
    """Mark a function that kernels call. The compiler puts its body in place of each call."""
    STEPS.append(function)
    return function


class Kernel(Generic[F]):
    """Decorates a function that runs interpreted or compiled, as `to_run` decides."""

    def __init__(self, function: F, *, any_order: bool = False) -> None:
        """With `any_order` the compiler may regroup sums, so that it can vectorise plain loops.

        The last digits then differ from Python's, so such a kernel is never interpreted.
        """
        self.function = function
        self._any_order = any_order
        self._native: Any = None
        self._ready: set[type] = set()

    def to_run(self, semiring: Semiring, steps: float) -> F:
        """Return the interpreted or compiled function, for a job of about `steps` steps."""
        if type(semiring) in self._ready:
            return cast(F, self._native)
        forced = self._any_order or getattr(_Policy.local, "forced", False)
        if steps <= _SMALL_JOB and not forced:
            _Policy.allowance -= steps
            if _Policy.allowance >= 0 or _Policy.warming:
                return cast(F, self._interpreted)

        def first_call(*arguments: Any) -> Any:
            with _loading:
                from numba import typeof
            if not self._load(tuple(map(typeof, arguments))):
                return self._interpreted(*arguments)
            result = self._native(*arguments)
            self._ready.add(type(semiring))
            _Policy.allowance = 0
            return result

        return cast(F, first_call)

    def _load(self, signature: tuple[Any, ...]) -> bool:
        """Have the code for these types compiled if need be. Return False if it is skipped."""
        with _loading:
            from pcfg_tui.engine.kernels import disk, native

            self._native = self._native or native.compiled(self.function, STEPS, self._any_order)
        if signature in self._native.overloads or disk.is_on_disk(self._native, signature):
            return True
        wait = getattr(_Policy.local, "waits", True)
        if disk.has_folder(self._native):
            compile_ahead()
            name = self.function.__module__, self.function.__name__
            ask_worker(f"{__name__}:compile_kernel", *name, self._any_order, signature)
        elif not wait:
            return False
        with disk.claimed(self._native, signature, wait) as is_free:
            if is_free or wait:
                self._native.compile(signature)
        return is_free or wait

    def _interpreted(self, *arguments: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        except BaseException:  # ctrl+c can leave a row half done
            forget_buffers()
            raise


def compile_kernel(module: str, name: str, any_order: bool, signature: tuple[Any, ...]) -> None:
    """Compile the function or kernel of this name, as a worker does for another process."""
    found = getattr(import_module(module), name)
    (found if isinstance(found, Kernel) else Kernel(found, any_order=any_order))._load(signature)
