"""Standard error: notices and progress."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

from pcfg_tui.engine import followed
from pcfg_tui.formats.tables import visible

Report: TypeAlias = Callable[[int, int], None]

GRAMMAR_NAME = f"{__name__}.grammar"
"""Where a command's context keeps the name of its grammar, for messages."""

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.25
_LOG_SECONDS = 60.0
_SAMPLE_SECONDS = 10.0
_LONG_SECONDS = 120.0
_CLEAR_LINE = "\r\x1b[K"


def notice(message: str) -> None:
    """Write a line to standard error, with any control characters made visible."""
    if sys.stderr is not None:
        with suppress(OSError):
            text = "\n".join(map(visible, message.split("\n")))
            sys.stderr.write(f"{_CLEAR_LINE if _is_watched() else ''}{text}\n")


def clear_status() -> None:
    """Make room for output on the terminal that shows progress."""
    if _is_watched():
        with suppress(OSError):
            sys.stderr.write(_CLEAR_LINE)
            sys.stderr.flush()


class _Status:
    """How far the work is. A count that goes back begins a new pass."""

    def __init__(self, label: str) -> None:
        self._label, self._count, self._warned = label, "", False
        self._began = time.monotonic()
        self._first: tuple[float, int] | None = None
        self._done = 0
        self.stages: list[str] = []

    def report(self, done: int, total: int) -> None:
        now, self._count = time.monotonic(), f" {done:,} of {total:,}"
        if self._first is None or done <= self._done:  # The first batch also loads and compiles.
            self._first = now, done
        self._done, (since, then) = done, self._first
        if not self._warned and done > then and now - since >= _SAMPLE_SECONDS:
            left = (now - since) * (total - done) / (done - then)
            if left >= _LONG_SECONDS:
                self._warned = True
                notice(f"note: {self._label}{self._count}; about {left / 60:,.0f} minutes to go")

    def __str__(self) -> str:
        stage = "".join(f": {stage}" for stage in self.stages[-1:])
        return f"{self._label}{self._count}{stage} ({time.monotonic() - self._began:.0f} s)"


@contextmanager
def progress(label: str) -> Iterator[Report]:
    """Show a status line: on a terminal once the work has taken a second, in a log each minute.

    Yields `report(done, total)`. What the work says it is `doing` is shown too.
    """
    status, finished = _Status(label), threading.Event()

    def draw() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        with suppress(OSError):
            while not finished.is_set():
                sys.stderr.write(f"{_CLEAR_LINE}{status}")
                sys.stderr.flush()
                finished.wait(_REDRAW_SECONDS)
        clear_status()

    def log() -> None:
        while not finished.wait(_LOG_SECONDS):
            notice(f"progress: {status}")

    painter = threading.Thread(target=draw if _is_watched() else log, daemon=True)
    painter.start()
    try:
        with followed(status.stages):
            yield status.report
    finally:
        finished.set()
        painter.join()


def _is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
