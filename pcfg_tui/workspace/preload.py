"""Gets the engine ready in the background: first its modules, later its kernels."""

from __future__ import annotations

import threading
import time

from pcfg_tui import engine
from pcfg_tui.workspace.jobs import Jobs

_MOST_PAUSE = 60.0
_importing = threading.Lock()
_warming = threading.Event()


def require_engine() -> None:
    """Import the engine, or wait for the thread that is: NumPy cannot be imported by two."""
    with _importing:
        _ = engine.Inference


def preload_engine() -> None:
    threading.Thread(target=require_engine, daemon=True).start()


def start_warming() -> None:
    """Load the kernels, which on the first run means waiting for workers to compile them."""
    if not _warming.is_set():
        _warming.set()
        threading.Thread(target=_warm, daemon=True).start()


def is_warming() -> bool:
    return _warming.is_set()


def _give_way() -> None:
    """To the answers that are waited for, which may need kernels of their own."""
    give_up = time.monotonic() + _MOST_PAUSE
    while Jobs.anywhere and time.monotonic() < give_up:
        time.sleep(0.02)


def _warm() -> None:
    try:
        require_engine()
        engine.warm_up(pause=_give_way)
    finally:
        _warming.clear()
