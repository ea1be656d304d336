"""Numba's cache of compiled kernels, made safe: any trouble with it means compiling again.

Numba has no public interface for this. Should a release lack a part that is used here, kernels are
compiled in every process and still run.
"""

from __future__ import annotations

import os
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.resources import files
from typing import Any
from zlib import crc32

from numba import version_info
from numba.core.serialize import dumps

from pcfg_tui.engine.base.cancel import checkpoint

IS_TRIED_NUMBA = version_info.short == (0, 68)
"""Short cuts through Numba's internals are taken only in the version they were tried with."""
_MOST_WAIT = 60.0
"""Seconds to wait for another process's compilation. That process may have been suspended."""


def source_digest() -> str:
    """Return a checksum of all kernel sources. Numba would only watch a kernel's own file."""
    engine = files("pcfg_tui.engine")
    own = sorted((f for f in (engine / "kernels").iterdir() if f.name.endswith(".py")), key=str)
    return f"{crc32(b''.join(f.read_bytes() for f in (*own, engine / 'base' / 'arrays.py'))):08x}"


_DIGEST = source_digest()


class _Checked:
    """Wraps Numba's cache file, so that an entry is used only if its key and checksum match.

    Numba's index maps a key to a numbered file, and picks the number without a lock. So two
    processes may write different entries to one file.
    """

    def __init__(self, entries: Any, kernel: tuple[object, ...]) -> None:
        self._entries, self._kernel = entries, kernel

    def flush(self) -> None:
        self._entries.flush()

    def save(self, key: Any, data: Any) -> None:
        """Store `data` under Numba's key: the signature, processor and bytecode hash."""
        packed = dumps(((self._kernel, key), data))
        self._entries.save(key, (crc32(packed), packed))

    def load(self, key: Any) -> Any:
        checksum, packed = self._entries.load(key) or (None, b"")
        if checksum != crc32(packed):
            return None
        made_for, data = pickle.loads(packed)
        return data if made_for == (self._kernel, key) else None


def _identity(dispatcher: Any) -> tuple[object, ...]:
    """Return what a kernel's compiled code depends on, besides Numba's own cache key."""
    function = dispatcher.py_func
    options = {
        name: sorted(value) if isinstance(value, set) else value
        for name, value in dispatcher.targetoptions.items()
    }
    compiler = version_info.full, sys.implementation.cache_tag
    return function.__module__, function.__qualname__, _DIGEST, options, compiler


def keep_on_disk(dispatcher: Any) -> None:
    """Let the dispatcher load its compiled code from disk, and save it there."""
    try:
        dispatcher.enable_caching()
    except (RuntimeError, OSError):  # no folder can be written
        return
    cache = dispatcher._cache
    save = cache.save_overload
    # `load_overload` imports the whole compiler and SciPy, which takes longer than most commands.
    load = cache._load_overload if IS_TRIED_NUMBA else cache.load_overload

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

    cache._cache_file = _Checked(getattr(cache, "_cache_file", None), _identity(dispatcher))
    cache.load_overload, cache.save_overload = loaded, saved


def has_folder(dispatcher: Any) -> bool:
    """Return whether `keep_on_disk` found a folder that it can write to."""
    return isinstance(getattr(dispatcher._cache, "_cache_file", None), _Checked)


def is_on_disk(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    with suppress(Exception):
        key = dispatcher._cache._index_key(signature, dispatcher.targetctx.codegen())
        return dispatcher._cache._cache_file.load(key) is not None
    return False


@contextmanager
def claimed(dispatcher: Any, signature: tuple[Any, ...], wait: bool) -> Iterator[bool]:
    """Lock a kernel against other processes, so that no two compile the same one.

    Yield False if another still has the lock. The system frees a lock when its process ends. Where
    there are no locks, as on Windows, yield True.
    """
    if not has_folder(dispatcher):
        yield True
        return
    with ExitStack() as held:
        is_free, give_up = True, time.monotonic() + _MOST_WAIT * wait
        with suppress(OSError, ImportError):
            import fcntl

            name = f"{dispatcher.py_func.__name__}-{crc32(str(signature).encode()):08x}.lock"
            file = held.enter_context(open(os.path.join(dispatcher._cache.cache_path, name), "ab"))
            while True:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                if time.monotonic() >= give_up:
                    is_free = False
                    break
                checkpoint()
                time.sleep(0.02)
        yield is_free
