import threading

import pytest

from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.workspace.jobs import Jobs, Lane


@pytest.fixture
def jobs():
    woken = threading.Semaphore(0)
    jobs = Jobs(woken.release)

    def finish():
        while not jobs.idle:
            assert woken.acquire(timeout=30)
            jobs.deliver()

    jobs.finish = finish
    yield jobs
    jobs.close()


def test_a_late_result_never_replaces_a_newer_one(jobs):
    started, release, results = threading.Event(), threading.Event(), []

    def slow():
        started.set()
        return release.wait(30) and "old"

    jobs.submit("key", slow, results.append, results.append, Lane.LONG)
    assert started.wait(30)
    jobs.submit("key", lambda: "new", results.append, results.append)
    jobs.finish()
    release.set()
    jobs.submit("after", lambda: "last", results.append, results.append, Lane.LONG)
    jobs.finish()
    assert results == ["new", "last"]


def test_stale_work_stops_at_a_checkpoint(jobs):
    started, results = threading.Event(), []

    def endless():
        started.set()
        while True:
            checkpoint()

    jobs.submit("key", endless, results.append, results.append)
    assert started.wait(30)
    jobs.submit("key", lambda: 1, results.append, results.append)
    jobs.finish()
    assert results == [1]


def test_errors_are_reported_and_the_lane_goes_on(jobs):
    def refuse():
        raise InputError("no such thing")

    messages = []
    jobs.submit(1, refuse, print, messages.append)
    jobs.submit(2, lambda: 1 / 0, print, messages.append)
    jobs.finish()
    assert messages == ["no such thing", "internal error (ZeroDivisionError: division by zero)"]
    assert len(jobs.faults) == 1


def test_closing_does_not_wait_for_work_that_cannot_stop(jobs):
    started, release = threading.Event(), threading.Event()
    jobs.submit(1, lambda: started.set() or release.wait(30), print, print, Lane.LONG)
    assert started.wait(30)
    assert not jobs.close()
    release.set()
    assert jobs.close(timeout=30)
