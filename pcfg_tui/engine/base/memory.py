"""How much memory and how many cores this process may have."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress

_IF_UNKNOWN = 12 * 2**30


def machine_memory() -> int:
    """Return the usable bytes: the least of physical memory, cgroup limits and `ulimit`."""
    return min((size for size in (*_system(), *group_limits()) if size > 0), default=_IF_UNKNOWN)


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _system() -> Iterator[int]:
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the total.
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield status[1]
    else:
        import resource

        with suppress(OSError, ValueError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        for limit in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            yield resource.getrlimit(limit)[0]


def group_limits(root: str = "") -> Iterator[int]:
    """Yield the memory limits of this process's Linux cgroup (v1 or v2) and of its ancestors."""
    for line in _read(f"{root}/proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            steps = group.split("/")
            for depth in range(len(steps), 0, -1):
                path = f"{root}/sys/fs/cgroup/{controllers}{'/'.join(steps[:depth])}/{name}"
                with suppress(ValueError):
                    yield int(_read(path))


def _read(path: str) -> str:
    with suppress(OSError, ValueError), open(path, encoding="utf-8") as file:
        return file.read()
    return ""
