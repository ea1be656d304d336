"""Imports the engine on one thread. Others wait for it, since NumPy and Numba must not be
imported by two threads at once."""

from __future__ import annotations

import threading
from importlib import import_module

_importing = threading.Lock()


def preload_engine() -> None:
    threading.Thread(target=require_engine, daemon=True).start()


def require_engine() -> None:
    with _importing:
        import_module("pcfg_tui.engine.queries.inference")
