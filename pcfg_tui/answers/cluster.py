"""Batches on a Dask cluster. Its workers need this package installed."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.engine import InputError, checkpoint

CONNECT_SECONDS = 10.0
POLL_SECONDS = 0.05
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
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'pcfg-tui[dask]'") from None

    def start(batch: Sequence[Any]) -> Callable[[], Any]:
        # Bytes, because Dask would look through a list for the names of its own tasks.
        task = pickle.dumps((function, batch))
        sent = client.scatter(task, hash=False) if len(task) > _LARGEST_MESSAGE else task
        future = client.submit(_run, grammar, sent, pure=False)

        def result() -> Any:
            while True:
                checkpoint()
                try:
                    return future.result(POLL_SECONDS)
                except TimeoutError:
                    if client.status != "running":
                        raise InputError("the connection was lost", address) from None
                except (KilledWorker, FutureCancelledError, ImportError, OSError) as error:
                    raise InputError(f"the cluster failed on a batch: {error}", address) from None

        return result

    _check_address(address)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler: {error}", address) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError("the Dask scheduler has no workers", address) from None
        grammar = None
        if model is not None:
            grammar = client.scatter(pickle.dumps(model.rules), broadcast=True, hash=False)
        yield Workers(start, 4 * sum(client.nthreads().values()))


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
