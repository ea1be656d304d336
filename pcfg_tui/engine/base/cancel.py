"""Long work can be cancelled at each `checkpoint`, and says what it is `doing`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_stale: ContextVar[Callable[[], bool] | None] = ContextVar("is_stale", default=None)
_stages: ContextVar[list[str] | None] = ContextVar("stages", default=None)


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


@contextmanager
def followed(stages: list[str]) -> Iterator[None]:
    """Keep in `stages` what work on this thread is doing, the innermost last."""
    token = _stages.set(stages)
    try:
        yield
    finally:
        _stages.reset(token)


@contextmanager
def doing(stage: str) -> Iterator[None]:
    checkpoint()
    if (stages := _stages.get()) is None:
        yield
        return
    stages.append(stage)
    try:
        yield
    finally:
        stages.remove(stage)
