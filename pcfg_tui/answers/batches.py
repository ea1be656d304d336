"""Work on a corpus in batches: on this machine's cores, or on a Dask cluster.

The batches depend on the number of items alone and come back in order, so a sum over them is the
same to the last digit wherever it is computed. Only a few batches are under way at once.
"""

from __future__ import annotations

import threading
from array import array
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any, TypeVar

from pcfg_tui import engine
from pcfg_tui.answers.cluster import POLL_SECONDS, Work, Workers, cluster
from pcfg_tui.engine import LimitError, cancellable, checkpoint, cores as _cores
from pcfg_tui.formats.lines import Computed

Item = TypeVar("Item")
Result = TypeVar("Result")

_BATCHES = 64
_LARGEST_BATCH = 64
_REMEMBERED = 5_000
_LONG_SENTENCE = 500
_turn = threading.Lock()


def map_batches(
    function: Callable[[engine.Model, Sequence[Item]], Result],
    model: engine.Model,
    items: Sequence[Item],
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Generator[Result, None, None]:
    """Yield `function(model, batch)` for consecutive slices of `items`: one result a batch.

    `function` must be picklable if `scheduler`, the address of a Dask scheduler, is given.
    `progress(done, total)` counts items, and is called on the caller's thread.
    """
    pool = _workers(function, model, scheduler, min(len(items), _cores()))
    total = len(items)
    step = max(1, min(total // _BATCHES, _LARGEST_BATCH))
    starts = iter(range(0, total, step))
    under_way: deque[Callable[[], Result]] = deque()
    with pool as workers:
        for done in range(step, total + step, step):
            while len(under_way) < workers.size and (first := next(starts, None)) is not None:
                under_way.append(workers.start(items[first : first + step]))
            checkpoint()
            result = under_way.popleft()()
            if progress is not None:
                progress(min(done, total), total)
            yield result


def map_distinct(
    function: Callable[[engine.Model, Sequence[Any]], list[Result]],
    model: engine.Model,
    count: int,
    item: Callable[[int], Item],
    stand_ins: Mapping[Item, Any],
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> Generator[list[tuple[int, Result]], None, None]:
    """Yield each index below `count` with the result for `item(index)`: in order, some at a time.

    `function` gives a result for each of a batch of items, or of their `stand_ins`. An item that
    is repeated is worked on once, if it is among the first `_REMEMBERED` distinct ones.
    """
    repeats: dict[Item, int] = {}
    fresh = array("I")
    for at in range(count):
        if (one := item(at)) in repeats:
            repeats[one] += 1
        else:
            fresh.append(at)
            if len(repeats) < _REMEMBERED:
                repeats[one] = 0
    known: dict[Item, Result] = {}
    items = Computed(fresh, lambda at: stand_ins.get(own := item(at), own))
    waiting: deque[Result] = deque()
    done: list[tuple[int, Result]] = []
    with closing(map_batches(function, model, items, scheduler, progress)) as batches:
        for at in range(count):
            is_new = (one := item(at)) not in known
            if done and ((is_new and not waiting) or len(done) >= _LARGEST_BATCH):
                yield done
                done = []
            if is_new and not waiting:
                waiting.extend(next(batches))
            done.append((at, waiting.popleft() if is_new else known[one]))
            if repeats.get(one):
                known[one] = done[-1][1]
        yield done


@contextmanager
def within_memory(words: int) -> Iterator[None]:
    """For the work on one sentence. Running out of memory is then a limit like any other.

    The limit on memory is for one chart, so threads take turns at very long sentences.
    """
    takes_turn = words > _LONG_SENTENCE
    while takes_turn and not _turn.acquire(timeout=POLL_SECONDS):
        checkpoint()
    try:
        yield
    except MemoryError:
        raise LimitError(f"there is not enough memory for its {words:,} words") from None
    finally:
        if takes_turn:
            _turn.release()


@contextmanager
def mapping(scheduler: str | None) -> Iterator[Callable[..., list[Any]]]:
    """Yield a function like `map`, for many rounds of a few large tasks that need no grammar."""
    with _workers(_call, None, scheduler, _cores()) as workers:

        def each(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
            return [result() for result in [workers.start((function, item)) for item in items]]

        yield each


def _call(model: None, task: Sequence[Any]) -> Any:
    function, item = task
    return function(item)


def _workers(
    function: Work, model: engine.Model | None, scheduler: str | None, threads: int
) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return _threads(function, model, threads)
    return cluster(function, model, scheduler)


@contextmanager
def _threads(function: Work, model: engine.Model | None, count: int) -> Iterator[Workers]:
    if count <= 1:
        yield Workers(lambda batch: lambda: function(model, batch), 1)
        return
    abandoned = threading.Event()

    def run(batch: Sequence[Any]) -> Any:
        with cancellable(abandoned.is_set):
            return function(model, batch)

    def start(batch: Sequence[Any]) -> Callable[[], Any]:
        future = executor.submit(run, batch)

        def result() -> Any:
            while not wait([future], POLL_SECONDS).done:
                checkpoint()
            return future.result()

        return result

    executor = ThreadPoolExecutor(count, thread_name_prefix="batch")
    try:
        yield Workers(start, 4 * count)
    finally:
        abandoned.set()
        executor.shutdown(cancel_futures=True)
