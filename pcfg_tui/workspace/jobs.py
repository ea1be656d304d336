"""Background work whose results arrive on the screen's thread, and never out of date.

A job has a key. A newer job with the same key cancels the older one at the engine's next
checkpoint, and the older one's result is dropped if it finishes regardless.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from time import monotonic
from typing import Any, ClassVar, TypeVar

from pcfg_tui.engine import CancelledError, PcfgError, cancellable

T = TypeVar("T")

PATIENCE = 0.012
"""Seconds that the screen waits for quick jobs, so that a key and its answer share a frame."""
QUIET = 0.025
"""Seconds after fast work in which slow work leaves the interpreter to the painting."""


class Lane(Enum):
    """Each lane is one thread, which takes its jobs in order. `_AFTER` says which wait."""

    FAST = auto()
    BESIDE = auto()
    SLOW = auto()
    SEARCH = auto()
    IDLE = auto()
    GRAMMAR = auto()
    FILES = auto()
    LONG = auto()
    ADVISOR = auto()


_AFTER = {
    Lane.SLOW: (Lane.FAST,),
    Lane.SEARCH: (Lane.FAST, Lane.SLOW),
    Lane.IDLE: (Lane.FAST, Lane.BESIDE, Lane.SLOW, Lane.SEARCH),
}
"""A job of these lanes starts only when those have no work, and no cancelled job is still running.

So the memory and the time of several large answers are not asked for at once.
"""


@dataclass(eq=False)
class _PendingJob:
    key: Hashable
    work: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Callable[[str], object]
    lane: Lane
    stale: bool = False
    gave_way: float = 0.0


class Jobs:
    """`wake` is called from any thread, and must get `deliver` called on the screen's."""

    anywhere: ClassVar[set[_PendingJob]] = set()
    """The jobs that are running in this process, but for long ones such as training."""

    def __init__(self, wake: Callable[[], object]) -> None:
        self.faults: deque[Exception] = deque(maxlen=20)
        """Errors that no input should cause. The panes report them, and the work goes on."""
        self._wake = wake
        self._changed = threading.Condition()
        self._queues: dict[Lane, deque[_PendingJob]] = {}
        self._current: dict[Hashable, _PendingJob] = {}
        self._running: set[_PendingJob] = set()
        self._ready: deque[tuple[_PendingJob, bool, Callable[[], object]]] = deque()
        self._took: dict[Hashable, float] = {}
        self._fast_at = 0.0
        self._delivering = self._closed = False

    def submit(
        self,
        key: Hashable,
        work: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[str], object],
        lane: Lane = Lane.FAST,
    ) -> None:
        self.cancel(key)
        job = self._current[key] = _PendingJob(key, work, done, failed, lane)
        with self._changed:
            if lane not in self._queues:
                self._queues[lane] = deque()
                threading.Thread(target=self._serve, args=(lane,), daemon=True).start()
            self._queues[lane].append(job)
            if lane is Lane.FAST:
                self._fast_at = monotonic()
            self._changed.notify_all()
        if lane is Lane.FAST:
            self.deliver()

    def report(self, key: Hashable, progress: Callable[[], object]) -> None:
        """From within the job of this key: run `progress` on the screen's thread."""
        for job in list(self._running):
            if job.key == key:
                self._ready.append((job, False, progress))
                self._wake()

    def cancel(self, key: Hashable) -> None:
        if job := self._current.pop(key, None):
            job.stale = True

    def pending(self, key: Hashable) -> bool:
        return key in self._current

    @property
    def idle(self) -> bool:
        return not self._current

    def deliver(self) -> None:
        """Hand over the finished results, and those that are about to finish."""
        if self._delivering:
            return
        self._delivering = True
        deadline = monotonic() + PATIENCE
        try:
            while self._ready or self._await_quick(deadline):
                job, final, hand_over = self._ready.popleft()
                if not job.stale:
                    if final:
                        del self._current[job.key]
                    hand_over()
        finally:
            self._delivering = False

    def close(self, timeout: float = 0.0) -> bool:
        """Cancel everything. Returns whether all threads left their work in time."""
        for key in list(self._current):
            self.cancel(key)
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            return self._changed.wait_for(lambda: not self._running, timeout)

    def _await_quick(self, deadline: float) -> bool:
        first = next((job for job in self._current.values() if job.lane is Lane.FAST), None)
        if first is None or self._took.get(first.key, 0.0) > PATIENCE:
            return False
        with self._changed:
            return self._changed.wait_for(lambda: bool(self._ready), deadline - monotonic())

    def _may_start(self, lane: Lane) -> bool:
        if not (queue := self._queues[lane]) or queue[0].stale or lane not in _AFTER:
            return bool(queue)
        first = _AFTER[lane]
        busy = (job.lane in first or (job.stale and job.lane in _AFTER) for job in self._running)
        return not any(busy) and not any(self._queues.get(other) for other in first)

    def _serve(self, lane: Lane) -> None:
        queue = self._queues[lane]
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._may_start(lane))
                if self._closed:
                    return
                self._running.add(job := queue.popleft())
            self._run(job)
            del job

    def _run(self, job: _PendingJob) -> None:
        began = monotonic()
        self.anywhere.update([job] * (job.lane is not Lane.LONG))
        outcome = None if self._check(job) else self._attempt(job)
        self.anywhere.discard(job)
        with self._changed:
            self._running.discard(job)
            if outcome is not None:
                self._ready.append((job, True, outcome))
            if job.lane is Lane.FAST:
                self._fast_at = monotonic()
                if outcome is not None:
                    self._took[job.key] = self._fast_at - began
            self._changed.notify_all()
        if outcome is not None and not self._closed:
            self._wake()

    def _attempt(self, job: _PendingJob) -> Callable[[], object] | None:
        try:
            with cancellable(partial(self._check, job)):
                return partial(job.done, job.work())
        except CancelledError:
            return None
        except PcfgError as error:
            return partial(job.failed, str(error))
        except MemoryError:
            return partial(job.failed, "not enough memory for this answer")
        except Exception as error:
            self.faults.append(error)
            return partial(job.failed, f"internal error ({type(error).__name__}: {error})")

    def _check(self, job: _PendingJob) -> bool:
        """Whether the job is stale. A slow job first gives way to recent fast work, briefly."""
        if job.lane in _AFTER and job.gave_way < self._fast_at:
            with self._changed:
                give_up = monotonic() + 10 * QUIET
                while not job.stale and (now := monotonic()) < give_up:
                    busy = any(other.lane is Lane.FAST for other in self._running)
                    if not busy and now >= self._fast_at + QUIET:
                        break
                    self._changed.wait(QUIET if busy else self._fast_at + QUIET - now)
            job.gave_way = monotonic()
        return job.stale
