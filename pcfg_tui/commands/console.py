"""Standard error: notices, and progress when someone is watching."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

from pcfg_tui.formats.tables import visible

Report: TypeAlias = Callable[[int, int], None]

GRAMMAR_NAME = f"{__name__}.grammar"
"""Where a command's context keeps the name of its grammar, for messages."""

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.25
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


@contextmanager
def progress(label: str) -> Iterator[Report]:
    """Show a status line on a terminal once the work has taken a second.

    Yields `report(done, total)`. Work that never calls it shows only the time taken.
    """
    count = ""
    finished = threading.Event()
    began = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal count
        count = f" {done:,} of {total:,}"

    def draw() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        with suppress(OSError):
            while not finished.is_set():
                sys.stderr.write(f"{_CLEAR_LINE}{label}{count} ({time.monotonic() - began:.0f} s)")
                sys.stderr.flush()
                finished.wait(_REDRAW_SECONDS)
            sys.stderr.write(_CLEAR_LINE)
            sys.stderr.flush()

    if not _is_watched():
        yield report
        return
    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield report
    finally:
        finished.set()
        painter.join()


def _is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
