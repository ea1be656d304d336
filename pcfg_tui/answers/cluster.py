"""Batches on a Dask cluster. Its workers need this package installed."""

from __future__ import annotations

import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from zlib import crc32

from pcfg_tui import engine
from pcfg_tui.engine import InputError, checkpoint

CONNECT_SECONDS = 10.0
RESTART_SECONDS = 120.0
POLL_SECONDS = 0.05
_ATTEMPTS = 5
_LARGEST_MESSAGE = 2**20
"""A larger task goes to a worker as data, so that the scheduler does not keep it."""

Work: TypeAlias = Callable[[Any, Sequence[Any]], Any]
"""What a worker does with the model and a batch."""


class Workers(NamedTuple):
    """`start(batch)` begins a batch and returns a function that waits for its result."""

    start: Callable[[Sequence[Any]], Callable[[], Any]]
    size: int


@contextmanager
def cluster(function: Work, model: engine.Model | None, address: str) -> Iterator[Workers]:
    """Connect to the scheduler, and send the grammar to each worker once."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'pcfg-tui[dask]'") from None
    _check_address(address)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler: {error}", address) from None
    with client:
        sender = _Sender(client, address, function, model)
        sender.wait_for_a_worker(CONNECT_SECONDS)
        yield Workers(sender.start, 4 * max(1, sum(client.nthreads().values())))


class _Sender:
    """Data lives only on the workers. When it is lost with one, it is sent again."""

    def __init__(
        self, client: Any, address: str, function: Work, model: engine.Model | None
    ) -> None:
        self._client, self._address, self._function, self._model = client, address, function, model
        self._grammar: Any = None
        self._entry = _entry(_version())

    def wait_for_a_worker(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise InputError("the Dask scheduler has no workers", self._address)
            self._pause(threading.Event())

    def start(self, batch: Sequence[Any]) -> Callable[[], Any]:
        from distributed import KilledWorker

        def result() -> Any:
            future = first
            for attempt in range(_ATTEMPTS):
                try:
                    if attempt or future is None:
                        self.wait_for_a_worker(RESTART_SECONDS)
                        future = self._submit(batch)
                    return self._awaited(future)
                except (CancelledError, OSError) as error:
                    cause: BaseException = error
                    self._pause(threading.Event())
                except KilledWorker as error:
                    cause = error
                    break
                except ImportError as error:
                    raise InputError(str(error), self._address) from None
            raise InputError(f"the cluster failed on a batch: {cause}", self._address)

        try:
            first = self._submit(batch)
        except (CancelledError, OSError):
            first = None
        return result

    def _submit(self, batch: Sequence[Any]) -> Any:
        client = self._client
        is_there = self._grammar is not None and self._grammar.status == "finished"
        if self._model is not None and not is_there:
            self._grammar = self._scatter(pickle.dumps(self._model.rules), broadcast=True)
        # Bytes, because Dask would look through a list for the names of its own tasks.
        task = pickle.dumps((self._function, batch))
        sent = self._scatter(task) if len(task) > _LARGEST_MESSAGE else task
        return client.submit(self._entry, self._grammar, sent, pure=False)

    def _scatter(self, data: bytes, broadcast: bool = False) -> Any:
        self.wait_for_a_worker(RESTART_SECONDS)
        return self._client.scatter(data, broadcast=broadcast, hash=False)

    def _awaited(self, future: Any) -> Any:
        """`result(timeout)` will not do: running out while it fetches breaks the next call."""
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not future.done():
            self._pause(done)
            done.clear()
        return future.result()

    def _pause(self, until: threading.Event) -> None:
        until.wait(POLL_SECONDS)
        checkpoint()
        if self._client.status != "running":
            raise InputError("the connection was lost", self._address)


@cache
def _version() -> str:
    """A checksum of the source, since installs from different commits may share a number."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    source = b"".join(file.read_bytes() for file in files).replace(b"\r", b"")
    return f"{crc32(source):08x}"


def _entry(version: str) -> Callable[[bytes | None, bytes], Any]:
    """A nested function travels as code, so it runs on a worker that has any version, or none."""
    module = __name__

    def batch(grammar: bytes | None, task: bytes) -> Any:
        try:
            there = import_module(module)
        except ImportError as error:
            raise ImportError(f"a worker cannot import pcfg-tui ({error}); install it") from None
        if getattr(there, "_version", str)() != version:
            raise ImportError(
                "a worker has another version of pcfg-tui; install this one on every worker, "
                "and restart them"
            )
        return there._run(grammar, task)

    return batch


def _check_address(address: str) -> None:
    """A client that is given a malformed address leaves a traceback behind when it is collected."""
    from distributed.comm.addressing import get_address_host_port

    try:
        host, port = get_address_host_port(address)
    except (ValueError, TypeError, ImportError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://host:8786")


def _run(grammar: bytes | None, task: bytes) -> Any:
    function, batch = pickle.loads(task)
    return function(None if grammar is None else _model(grammar), batch)


@lru_cache(maxsize=2)
def _model(grammar: bytes) -> engine.Model:
    return engine.Model(pickle.loads(grammar))
