"""How much memory this process may have."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress

_IF_UNKNOWN = 12 * 2**30


def machine_memory() -> int:
    """The least of the machine's memory, its container's or job's share, and `ulimit`."""
    return min((size for size in (*_system(), *group_limits()) if size > 0), default=_IF_UNKNOWN)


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
        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            yield resource.getrlimit(kind)[0]


def group_limits(root: str = "") -> Iterator[int]:
    """The limits of Linux's control groups, version 1 or 2, from this process's own upwards."""
    for line in _told(f"{root}/proc/self/cgroup").splitlines():
        kinds, _, group = line.partition(":")[2].partition(":")
        if not kinds or "memory" in kinds.split(","):
            name, steps = "memory.limit_in_bytes" if kinds else "memory.max", group.split("/")
            for depth in range(len(steps), 0, -1):
                with suppress(ValueError):
                    yield int(
                        _told(f"{root}/sys/fs/cgroup/{kinds}{'/'.join(steps[:depth])}/{name}")
                    )


def _told(path: str) -> str:
    with suppress(OSError, ValueError), open(path, encoding="utf-8") as file:
        return file.read()
    return ""
