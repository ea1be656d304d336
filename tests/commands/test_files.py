"""No output replaces an input, and a signal loses no finished work."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from pcfg_tui.commands import options
from pcfg_tui.formats.workspaces import Saved, write_workspace
from pcfg_tui.workspace.signals import endings_interrupt
from tests.cli import call

FILES = {
    "g.txt": "S -> 'a' S [0.4] | 'a' [0.6]\n",
    "corpus.txt": "a a\na\n",
    "bank/trees.mrg": "(S (A a) (A a))\n",
    "bank/more.txt": "(S (A a))\n",
}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.chdir(tmp_path)
    Path("bank").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("soft.txt").symlink_to("corpus.txt")
    Path("hard.txt").hardlink_to("corpus.txt")
    write_workspace(Saved(path=tmp_path / "g.txt"), tmp_path / "saved.json")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def start(line, **settings):
    command = [sys.executable, "-m", "pcfg_tui", *line.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **settings)


@pytest.mark.parametrize(
    "line",
    [
        "induce bank/trees.mrg -o bank/trees.mrg",
        "induce bank -o bank/trees.mrg",
        "induce bank -o bank/more.txt",
        "evaluate g.txt bank -o bank/more.txt",
        "compare bank/trees.mrg bank/more.txt -o bank/more.txt",
        "score g.txt -i corpus.txt -o bank/../corpus.txt",
        "score g.txt -i corpus.txt -o soft.txt",
        "score g.txt -i soft.txt -o hard.txt",
        "train g.txt -i corpus.txt -o corpus.txt",
        "check g.txt -o g.txt",
        "query saved.json -o saved.json",
        "query saved.json -o g.txt",
        "convert saved.json -o saved.json",
        "convert g.txt --lexicon corpus.txt -o corpus.txt",
        "query g.txt --lattice corpus.txt -o corpus.txt",
    ],
)
def test_no_output_replaces_an_input(line):
    before, result = contents(), call(line)
    assert (result.status, "would replace the input" in result.err) == (2, True)
    assert contents() == before


def test_nor_the_file_behind_standard_input():
    with open("corpus.txt") as corpus:
        _, err = start("score g.txt -i - -o corpus.txt", stdin=corpus).communicate()
    assert "would replace standard input" in err
    assert Path("corpus.txt").read_text() == FILES["corpus.txt"]


@pytest.mark.parametrize("line", ["train g.txt -i corpus.txt", "convert g.txt --cnf"])
def test_a_grammar_may_get_its_new_version(line):
    assert call(f"{line} -o g.txt").status == 0
    assert Path("g.txt").read_text() != FILES["g.txt"]


def test_an_earlier_output_in_a_treebanks_folder_is_no_input():
    assert [call("induce bank -o bank/g.pcfg").status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("line", ["score g.txt -i corpus.txt", "check g.txt", "convert g.txt"])
@pytest.mark.parametrize("output", ["none/out.csv", "bank", "corpus.txt/out.csv", "x" * 300])
def test_an_output_that_cannot_be_written_is_found_first(line, output, monkeypatch):
    monkeypatch.setattr(options, "open_grammar", lambda *_: pytest.fail("work began"))
    result = call(f"{line} -o {output}")
    assert (result.status, "cannot write it" in result.err) == (2, True)


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_keeps_the_training(name):
    number = getattr(signal, name)
    line = "train g.txt -i corpus.txt --iterations 100000000 -o new.pcfg"
    with start(line, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        assert any("iteration 2" in told for told in process.stderr)
        process.send_signal(number)
        _, err = process.communicate()
    assert (process.returncode, "stopped early" in err) == (130, True)
    assert "0.333333" in Path("new.pcfg").read_text()


@posix
def test_a_second_signal_does_not_stop_the_saving():
    saved = False
    with endings_interrupt():
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            signal.raise_signal(signal.SIGTERM)
            saved = True
    assert saved
