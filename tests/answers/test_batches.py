import socket
import sys
import threading

import pytest
from distributed import LocalCluster

from pcfg_tui.answers import cluster
from pcfg_tui.answers.batches import map_batches
from pcfg_tui.answers.learning import induce_from
from pcfg_tui.commands.main import run
from pcfg_tui.engine.base.cancel import CancelledError, cancellable, checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.learning.latent import em
from pcfg_tui.formats.grammars import load_grammar
from tests.treebanks import cases_treebank

MODEL = Model(load_grammar("charniak").require())


def listed(model, batch):
    return list(batch)


def refuse(model, batch):
    raise InputError("no", "here", 3)


def local_cluster(workers, folder):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(folder),
    )


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with local_cluster(2, tmp_path_factory.mktemp("dask")) as local:
        yield local.scheduler_address


@pytest.mark.parametrize("count", [0, 1, 63, 129, 5_000])
def test_every_item_comes_back_in_order(count):
    reports = []
    batches = map_batches(listed, MODEL, range(count), progress=lambda *r: reports.append(r))
    assert [item for batch in batches for item in batch] == list(range(count))
    assert reports[-1:] == [(count, count)][:count]


def test_cancelling_stops_the_batches_under_way():
    started = threading.Event()

    def endless(model, batch):
        started.set()
        while True:
            checkpoint()

    with cancellable(started.is_set), pytest.raises(CancelledError):
        list(map_batches(endless, MODEL, range(10)))


@pytest.mark.parametrize("command", ["score", "parse", "surprisal", "train"])
def test_a_cluster_gives_the_same_answers(command, scheduler, tmp_path, capsys):
    corpus, output = tmp_path / "corpus.txt", tmp_path / "out.pcfg"
    corpus.write_text("swat flies like ants\nants like flies\nswat moths\nflies swat\n" * 3)
    arguments = [command, "charniak", "-i", str(corpus), "--format", "json"]
    if command == "train":
        arguments += ["--iterations", "2", "-o", str(output)]

    def answer(*more):
        assert run([*arguments, *more]) == 0
        return capsys.readouterr().out, command == "train" and output.read_text()

    assert answer("--scheduler", scheduler) == answer()


def test_an_error_on_a_worker_keeps_its_place(scheduler):
    with pytest.raises(InputError, match="here:3: no"):
        list(map_batches(refuse, MODEL, [1], scheduler))


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            list(map_batches(listed, MODEL, [1], f"tcp://127.0.0.1:{held.getsockname()[1]}"))


@pytest.mark.parametrize("address", ["", "::", "tcp://", "127.0.0.1", "127.0.0.1:x", "no://a:1"])
def test_a_malformed_address_is_refused_before_connecting(address):
    with pytest.raises(InputError, match="is not a scheduler's address"):
        list(map_batches(listed, MODEL, [1], address))


def test_without_dask_the_extra_is_named(monkeypatch, scheduler):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pcfg-tui\[dask\]"):
        list(map_batches(listed, MODEL, [1], scheduler))


def test_a_cluster_learns_the_same_substates(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(em, "_AFTER_SPLIT", 2)
    monkeypatch.setattr(em, "_AFTER_MERGE", 1)
    (tmp_path / "trees.ptb").write_text(cases_treebank(3))
    here = induce_from([tmp_path], latent=1)
    assert induce_from([tmp_path], latent=1, scheduler=scheduler) == here
    monkeypatch.setattr(cluster, "_LARGEST_MESSAGE", 0)
    assert induce_from([tmp_path], latent=1, scheduler=scheduler) == here


def started_with(model, batch):
    return [(model.rules.start, item) for item in batch]


def test_the_only_worker_restarts(tmp_path):
    with local_cluster(1, tmp_path) as local:
        found = []
        for batch in map_batches(started_with, MODEL, range(12), local.scheduler_address):
            found += batch
            if len(found) in (2, 7):
                local.scale(0)
                local.sync(local._correct_state)
                local.scale(1)
    assert found == [("s", item) for item in range(12)]


def test_a_worker_with_another_version_gets_one_line(scheduler, monkeypatch, capsys):
    entry = cluster._entry
    monkeypatch.setattr(cluster, "_entry", lambda version: entry("another"))
    assert run(["score", "charniak", "swat flies", "--scheduler", scheduler]) == 2
    assert capsys.readouterr().err.splitlines()[-1] == (
        f"error: {scheduler}: a worker has another version of pcfg-tui; "
        "install this one on every worker, and restart them"
    )
