"""Gets the engine ready in the background: first its modules, later its kernels."""

from __future__ import annotations

import threading

from pcfg_tui import engine

_importing = threading.Lock()
_warming = threading.Event()


def require_engine() -> None:
    """Import the engine, or wait for the thread that is: NumPy cannot be imported by two."""
    with _importing:
        _ = engine.Inference


def preload_engine() -> None:
    threading.Thread(target=require_engine, daemon=True).start()


def start_warming() -> None:
    """Load the kernels, which on the first run means compiling them."""
    if not _warming.is_set():
        _warming.set()
        threading.Thread(target=_warm, daemon=True).start()


def is_warming() -> bool:
    return _warming.is_set()


def _warm() -> None:
    try:
        require_engine()
        engine.warm_up(lambda model: engine.reader(model).course(["a"]))
    finally:
        _warming.clear()
