"""Keeps a long session with a large grammar from growing. Only glibc has these two controls."""

from __future__ import annotations

import contextlib
import ctypes
import gc

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Call before any thread starts. Else what one lane has freed is of no use to the others."""
    _call("mallopt", _M_ARENA_MAX, 1)


def give_back() -> None:
    """Free a grammar that has been replaced, and return the free memory to the system."""
    gc.unfreeze()
    gc.collect()
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    with contextlib.suppress(OSError, AttributeError):
        getattr(ctypes.CDLL("libc.so.6"), name)(*arguments)
