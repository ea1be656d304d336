"""Workers compile for other processes, never the same kernel twice, and do not stay behind."""

import math
import os
import subprocess
import sys

import numba
import pytest

from pcfg_tui.engine.kernels import disk, workers
from pcfg_tui.engine.kernels.kernel import Kernel, compiling, inlined
from pcfg_tui.engine.kernels.semirings import REAL

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no locks")


@inlined
def double(x):
    return 2 * x


def add_doubles(a, b):
    return double(a) + double(b)


@pytest.fixture(autouse=True)
def new_install(tmp_path, monkeypatch):
    """An empty folder for kernels, and no worker so far."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(workers, "_Workers", type("Workers", (workers._Workers,), {}))
    monkeypatch.setattr(workers, "cores", lambda: 1)
    yield
    if (worker := workers._Workers.on_demand) is not None:
        worker.kill()


def compiled_here():
    """Runs the kernel as a new process would, and says whether this process compiled it."""
    kernel = Kernel(add_doubles)
    assert kernel.to_run(REAL, math.inf)(1, 0.25) == 2.5
    return bool(kernel._native.stats.cache_misses)


def test_the_library_starts_no_worker():
    assert compiled_here()
    assert (workers._Workers.ahead, workers._Workers.on_demand) == (None, None)


def test_a_worker_compiles_in_silence_and_leaves_with_its_parent(capfd):
    workers.use_workers(for_all=True)
    assert not compiled_here()
    worker = workers._Workers.on_demand
    worker.stdin.close()  # as the system does when the parent is killed
    assert worker.wait(120) == 0
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("program", ["false", "/no/such/python"])
def test_without_a_worker_the_process_compiles_for_itself(monkeypatch, program):
    monkeypatch.setattr(sys, "executable", program)
    workers.use_workers(for_all=True)
    assert compiled_here()


@pytest.mark.parametrize(("cores", "expected"), [(1, 0), (2, 1)])
def test_only_a_missing_kernel_starts_the_worker_for_the_common_ones(monkeypatch, cores, expected):
    jobs = []
    monkeypatch.setattr(workers, "cores", lambda: cores)
    monkeypatch.setattr(workers, "_start", object)
    monkeypatch.setattr(workers, "_send", lambda worker, job: jobs.append(job))
    compiled_here()
    workers.use_workers()
    assert (compiled_here(), jobs) == (False, [])
    for arguments in (0.5, 0.5), (1, 1):
        Kernel(add_doubles).to_run(REAL, math.inf)(*arguments)
    assert len(jobs) == expected


def test_a_kernel_that_another_process_compiles_is_skipped_or_waited_for(monkeypatch):
    disk.keep_on_disk(other := numba.njit(add_doubles))
    with disk.claimed(other, (numba.int64, numba.float64), wait=False) as is_free:
        assert is_free
        with compiling(wait=False):
            assert not compiled_here()
        monkeypatch.setattr(disk, "_MOST_WAIT", 0.1)
        assert compiled_here()


def test_a_command_that_needs_no_kernel_starts_no_process(tmp_path):
    script = (
        "import subprocess, sys\n"
        "subprocess.Popen = None\n"
        "from pcfg_tui.commands.main import main\n"
        "sys.argv[1:] = 'parse', 'charniak', 'swat flies'\n"
        "main()"
    )
    environment = os.environ | {"PCFG_TUI_CACHE": str(tmp_path)}
    assert b"(vp" in subprocess.check_output([sys.executable, "-c", script], env=environment)
