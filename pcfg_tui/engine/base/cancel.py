"""Cooperative cancellation: long work calls `checkpoint`, and the caller decides what it does."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_stale: ContextVar[Callable[[], bool] | None] = ContextVar("is_stale", default=None)


class CancelledError(Exception):
    """The caller no longer wants the answer."""


@contextmanager
def cancellable(is_stale: Callable[[], bool]) -> Iterator[None]:
    """Make engine work on this thread raise `CancelledError` once `is_stale()` is true."""
    token = _is_stale.set(is_stale)
    try:
        yield
    finally:
        _is_stale.reset(token)


def checkpoint() -> None:
    is_stale = _is_stale.get()
    if is_stale is not None and is_stale():
        raise CancelledError
