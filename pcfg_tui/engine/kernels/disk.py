"""Numba's cache of compiled kernels, made safe: any trouble with it means compiling again.

Numba has no public interface for this. Should a release lack a part that is used here, kernels are
compiled in every process and still run.
"""

from __future__ import annotations

import pickle
from contextlib import suppress
from importlib.resources import files
from typing import Any
from zlib import crc32

from numba import version_info
from numba.core.serialize import dumps

_LOADS_WITHOUT_REFRESH = (0, 68)
"""Before it loads a cached kernel, Numba imports its whole compiler and SciPy's linear algebra,
which takes longer than most commands. These kernels need neither. That is skipped only in the
version that it was tried with."""


def source_digest() -> str:
    """Of all that goes into the kernels. Numba itself would notice a change in only one file."""
    engine = files("pcfg_tui.engine")
    own = sorted((f for f in (engine / "kernels").iterdir() if f.name.endswith(".py")), key=str)
    return f"{crc32(b''.join(f.read_bytes() for f in (*own, engine / 'base' / 'arrays.py'))):08x}"


class _Checked:
    """Entries with a checksum, since damaged machine code would run."""

    def __init__(self, entries: Any) -> None:
        self._entries = entries

    def flush(self) -> None:
        self._entries.flush()

    def save(self, key: Any, data: Any) -> None:
        packed = dumps(data)
        self._entries.save(key, (crc32(packed), packed))

    def load(self, key: Any) -> Any:
        checksum, packed = self._entries.load(key) or (None, b"")
        return pickle.loads(packed) if checksum == crc32(packed) else None


def keep_on_disk(dispatcher: Any) -> None:
    try:
        dispatcher.enable_caching()
    except (RuntimeError, OSError):  # no folder can be written
        return
    cache = dispatcher._cache
    skipping, save = version_info.short == _LOADS_WITHOUT_REFRESH, cache.save_overload
    load = cache._load_overload if skipping else cache.load_overload

    def loaded(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:
            with suppress(Exception):
                cache.flush()  # or the damaged index would stop the next save too
            return None

    def saved(signature: Any, data: Any) -> None:
        with suppress(Exception):
            save(signature, data)

    cache._cache_file = _Checked(getattr(cache, "_cache_file", None))
    cache.load_overload, cache.save_overload = loaded, saved
