"""SIGTERM and SIGHUP, by which clusters and closed terminals end a job, act as Ctrl+C."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
INTERRUPTED = 130
"""The exit status."""


def endings_interrupt() -> AbstractContextManager[None]:
    return on_endings(_interrupt)


@contextmanager
def on_endings(act: Callable[[], object]) -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, stays so."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [
        number for number in _ENDINGS if is_main and signal.getsignal(number) == signal.SIG_DFL
    ]
    for number in taken:
        signal.signal(number, lambda _number, _frame: act())
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def interrupting_signal() -> signal.Signals:
    """One that raises `KeyboardInterrupt`. A shell's background job ignores SIGINT."""
    return signal.SIGINT if callable(signal.getsignal(signal.SIGINT)) else signal.SIGTERM


def _interrupt() -> None:
    """These signals often come twice, and the second must not stop the saving of work."""
    handled = sys.exception()
    while handled is not None:
        if isinstance(handled, KeyboardInterrupt):
            return
        handled = handled.__context__
    raise KeyboardInterrupt
