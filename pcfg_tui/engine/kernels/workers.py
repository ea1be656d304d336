"""Other processes that compile kernels, and leave them on disk for this one to load.

None is started unless a program has called `use_workers`. A worker reads jobs from its standard
input and prints nothing. When that input ends, as it does if its parent is killed, the worker
finishes the kernel at hand and exits. If a worker fails, its parent compiles for itself.
"""

from __future__ import annotations

import os
import pickle
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pcfg_tui.engine.base.memory import cores

if TYPE_CHECKING:
    from subprocess import Popen

_IDLE_SECONDS = 15.0
"""A worker that has no job for this long exits, which frees its memory."""


class _Workers:
    may_compile_ahead = False
    """Whether a worker may still be started to compile the common kernels."""
    compile_all = False
    """Whether a worker compiles the kernels that this process waits for, too."""
    ahead: Popen[bytes] | None = None
    on_demand: Popen[bytes] | None = None
    asking = threading.Lock()


def use_workers(*, for_all: bool = False) -> None:
    """Once a kernel is missing, have a worker compile the common ones, if it has a core to use.

    With `for_all`, another worker compiles the missing one, so that this process's threads run on.
    """
    _Workers.may_compile_ahead = _Workers.ahead is None and cores() > 1
    _Workers.compile_all = for_all


def compile_ahead() -> None:
    """Start the worker that compiles the common kernels, if `use_workers` allows it, and once."""
    may, _Workers.may_compile_ahead = _Workers.may_compile_ahead, False
    if may:
        with suppress(OSError):
            _Workers.ahead = _start()
            _send(_Workers.ahead, "pcfg_tui.engine.warm_up:compile_common")


def ask_worker(job: str, *arguments: Any) -> None:
    """Have a worker call the function named `module:name`, and wait, if `use_workers` says so."""
    if _Workers.compile_all:
        with _Workers.asking, suppress(OSError, pickle.PicklingError):
            worker = _Workers.on_demand
            if worker is None or worker.poll() is not None:
                worker = _Workers.on_demand = _start()
            _send(worker, job, *arguments)
            assert worker.stdout is not None
            worker.stdout.read(1)


def _start() -> Popen[bytes]:
    """Start a worker that imports what this process does, and that the terminal cannot signal."""
    from subprocess import DEVNULL, PIPE, Popen

    worker = Popen(
        [sys.executable, "-P", "-m", __name__],
        bufsize=0,
        stdin=PIPE,
        stdout=PIPE,
        stderr=DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        process_group=0,
    )
    threading.Thread(target=worker.wait, daemon=True).start()
    return worker


def _send(worker: Popen[bytes], job: str, *arguments: Any) -> None:
    assert worker.stdin is not None
    worker.stdin.write(pickle.dumps((job, pickle.dumps(arguments))))


def _serve() -> None:
    """Do each job, and write one byte after it."""
    import gc
    from pkgutil import resolve_name
    from queue import SimpleQueue

    from numba.core.compiler_lock import global_compiler_lock

    jobs: SimpleQueue[tuple[str, bytes]] = SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        with global_compiler_lock:
            os._exit(0)

    gc.set_threshold(200_000)
    replies = os.dup(1)
    os.dup2(2, 1)
    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            job, arguments = jobs.get(timeout=_IDLE_SECONDS)
            resolve_name(job)(*pickle.loads(arguments))
            os.write(replies, b".")
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
