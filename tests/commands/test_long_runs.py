"""Rows are written as they are finished, and outlast an interruption."""

import csv
import gzip
import itertools
import json
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import pytest

from pcfg_tui import engine
from pcfg_tui.answers import batches
from pcfg_tui.answers.sentences import parses_table, score_table
from pcfg_tui.commands import console
from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.memory import group_limits
from pcfg_tui.formats.grammars import load_grammar
from pcfg_tui.formats.lines import Lines
from pcfg_tui.formats.table_streams import IN_PIECES
from pcfg_tui.formats.tables import render
from pcfg_tui.formats.treebank import Treebank, brackets
from tests.cli import call, column, rows
from tests.commands.test_files import posix, start

MODEL = engine.Model(load_grammar("charniak").require())
LINES = ["swat moths", "swat flies like ants", "ants like flies", "swat moths", "flies swat"] * 30


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.chdir(tmp_path)
    Path("corpus.txt").write_text("\n".join(LINES))


def distinct(count, length=8):
    words = itertools.product(["swat", "flies", "like", "ants"], repeat=length)
    return "\n".join(map(" ".join, itertools.islice(words, count)))


def failing_at(monkeypatch, words, error):
    score = engine.log_probability

    def scored(model, given):
        if " ".join(given) == words:
            raise error
        return score(model, given)

    monkeypatch.setattr(engine, "log_probability", scored)


@pytest.mark.parametrize("format", sorted(IN_PIECES))
def test_pieces_make_the_same_text_as_the_whole(format):
    whole = render(parses_table(MODEL, LINES, 2), format)
    line = f"parse charniak -i corpus.txt -k 2 --format {format}"
    assert call(line).out == whole
    assert call(f"{line} -o out.gz").status == 0
    assert gzip.decompress(Path("out.gz").read_bytes()).decode() == whole
    assert sorted(path.name for path in Path().iterdir()) == ["corpus.txt", "out.gz"]


def test_repeats_beyond_those_remembered_get_their_rows(monkeypatch):
    whole = score_table(MODEL, LINES)
    monkeypatch.setattr(batches, "_REMEMBERED", 2)
    assert score_table(MODEL, LINES) == whole


@pytest.mark.parametrize("format", ["table", "json", "latex"])
def test_an_interruption_gives_the_finished_rows(format, monkeypatch):
    finished = render(score_table(MODEL, LINES[:4]), format)
    failing_at(monkeypatch, "flies swat", KeyboardInterrupt)
    assert call(f"score charniak -i corpus.txt --format {format}")[:2] == (130, finished)
    Path("out.partial.txt").write_text("earlier")
    result = call(f"score charniak -i corpus.txt --format {format} -o out.txt")
    assert "out.partial-2.txt" in result.err
    assert Path("out.partial-2.txt").read_text() == finished
    assert (Path("out.partial.txt").read_text(), Path("out.txt").exists()) == ("earlier", False)


@posix
@pytest.mark.parametrize(("name", "ending"), [("SIGINT", "csv"), ("SIGTERM", "json")])
def test_a_signal_keeps_the_old_file_and_the_finished_rows(name, ending):
    number, old, partial = getattr(signal, name), Path(f"o.{ending}"), Path(f"o.partial.{ending}")
    Path("corpus.txt").write_text(distinct(60_000))
    old.write_text("old")
    line = f"parse charniak -i corpus.txt -o {old}"
    with start(line, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        while process.poll() is None and not (partial.exists() and partial.stat().st_size > 9_000):
            time.sleep(0.02)
        process.send_signal(number)
        _, err = process.communicate()
    assert (process.returncode, old.read_text(), partial.name in err) == (130, "old", True)
    text = partial.read_text()
    found = json.loads(text) if ending == "json" else list(csv.DictReader(text.splitlines()))
    assert 0 < len(found) < 60_000
    assert [int(row["sentence"]) for row in found] == list(range(1, len(found) + 1))


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(batches, "_REMEMBERED", 10)
    monkeypatch.setattr(batches, "_LARGEST_BATCH", 4)
    monkeypatch.setattr(engine, "log_probability", lambda model, words: -1.0)

    def peak(count):
        lines = Lines(distinct(count))
        tracemalloc.start()
        try:
            score_table(MODEL, lines, sink=lambda piece: None)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(3_300) - peak(300) < 3_000 * 50


def test_a_line_that_runs_out_of_memory_gets_a_failed_row(monkeypatch):
    failing_at(monkeypatch, "flies swat", MemoryError)
    result = call("score charniak -i corpus.txt --format json")
    assert [row["probability"] > 0 for row in json.loads(result.out)] == [0, 1, 1, 0, 0] * 30
    assert "sentence 5: there is not enough memory for its 2 words" in result.err
    assert "sentence 10: there is not enough memory" in result.err


@posix
def test_the_limit_on_charts_follows_the_machine():
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30));"
        "from pcfg_tui.engine.base.limits import CHART_BYTES; print(CHART_BYTES.most)"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code])) == 2**29


def test_a_jobs_share_of_memory_is_found(tmp_path):
    files = {
        "proc/self/cgroup": "4:memory:/old\n1:cpu:/\n0::/job/step\n",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "700\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        "sys/fs/cgroup/job/memory.max": "500\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(group_limits(str(tmp_path))) == [700, 500]


@pytest.mark.parametrize("more", ["", "--variable N[3,1,1] --variable P[3,2,1]"])
def test_posteriors_above_a_least_probability(more):
    line = f"posteriors charniak -s 'swat flies _ ants' {more}"
    whole = rows(line)
    likely = [row for row in whole if row["probability"] >= 0.1]
    assert rows(f"{line} --min 0.1") == likely != whole
    assert set(column(f"{line} --min 1", "probability")) <= {1.0}
    assert call(f"{line} --min nan").status == 2


def test_too_many_posteriors_are_refused_before_any_chart(monkeypatch):
    monkeypatch.setattr(limits, "CHART_BYTES", limits.CHART_BYTES._replace(most=0))
    monkeypatch.setattr(limits, "LISTED_VARIABLES", limits.LISTED_VARIABLES._replace(most=100))
    result = call("posteriors charniak -n 20")
    assert (result.status, "variables in one table" in result.err) == (2, True)


@pytest.mark.parametrize(
    "trees",
    [
        "(S (NP (N a)) (V b))\n(NP (N a))\n(TOP (S (V b)))\n",
        "( (S (N a) (V 0)) (ID x,1))\n" * 12 + "( (S (N a\n( (S (V b)) (ID x,2))\n",
        "(S (N \\() (V b))\n(S (N a))\n",
    ],
)
def test_trees_that_are_not_held_give_the_same_grammar(trees, monkeypatch):
    Path("trees.mrg").write_text(trees)
    held = call("induce trees.mrg --parent --skip-bad")
    assert held.status == 0
    monkeypatch.setattr(brackets, "_HELD_TEXT", 0)
    assert call("induce trees.mrg --parent --skip-bad") == held
    assert call("induce - --parent --skip-bad", trees).out == held.out


def test_induce_holds_no_trees(monkeypatch):
    monkeypatch.setattr(brackets, "_HELD_TEXT", 0)
    Path("trees.mrg").write_text(f"(S {'(NP (D the) (N cat)) ' * 5})\n" * 2_000)
    tracemalloc.start()
    try:
        treebank = iter(Treebank(["trees.mrg"]))
        assert len(next(treebank).words) == 10
        assert tracemalloc.get_traced_memory()[0] < 2_000 * 1_000
    finally:
        tracemalloc.stop()


def test_long_work_says_so_once(monkeypatch, capsys):
    clock = itertools.count(0, 2)
    monkeypatch.setattr(console, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with console.progress("sentences") as report:
        for done in range(10, 100, 10):
            report(done, 3_030)
    assert capsys.readouterr().err == "note: sentences 60 of 3,030; about 10 minutes to go\n"
