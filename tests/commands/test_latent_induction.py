import re

import pytest

import pcfg_tui
from pcfg_tui.answers import batches
from pcfg_tui.formats.word_lists import read_word_list
from tests.cli import call, column
from tests.treebanks import cases_treebank


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "train.ptb").write_text(cases_treebank(80))
    (tmp_path / "dev.ptb").write_text(cases_treebank(6, seed=1))
    return tmp_path


def test_the_file_is_a_sound_grammar_that_prints_the_treebanks_labels(folder):
    result = call("induce train.ptb --latent 2 -o g.pcfg")
    assert re.search(r"cycle 2: substates \d+, held-out gain 0\.\d+ nats a word", result.err)
    assert {"%latent", "%unknown suffixes"} < set((folder / "g.pcfg").read_text().split("\n"))
    assert {"error", "warning"}.isdisjoint(column("check g.pcfg", "severity"))
    assert column("parse g.pcfg 'they see the big blorpum'", "tree") == [
        "(S (NP (P they)) (VP (V see) (NP (D the) (A big) (N blorpum))))"
    ]
    assert column("evaluate g.pcfg dev.ptb", "f1") == [100]


def test_the_number_of_cores_changes_nothing(monkeypatch):
    outputs = []
    for cores in 1, 3:
        monkeypatch.setattr(batches, "_cores", lambda cores=cores: cores)
        outputs.append(call("induce train.ptb --latent 1 --seed 5").out)
    assert outputs[0] == outputs[1] != call("induce train.ptb --latent 1").out


def test_dev_trees_choose_the_first_of_the_best_cycles():
    result = call("induce train.ptb --latent 1 --dev dev.ptb")
    assert re.findall(r"dev F1 (\S+)", result.err) == ["100.00", "100.00"]
    assert "kept cycle 0" in result.err
    assert result.out == call("induce train.ptb --latent 0").out


def test_the_library_takes_the_same_options(folder):
    (folder / "words.txt").write_text("horse N\n")
    grammar = pcfg_tui.induce("train.ptb", latent=1, seed=2, words="words.txt")
    call("induce train.ptb --latent 1 --seed 2 --words words.txt -o g.pcfg")
    sentence = "she sees the horse"
    assert grammar.score(sentence).rows == pcfg_tui.load("g.pcfg").score(sentence).rows
    assert "'horse'" in (folder / "g.pcfg").read_text()


def test_a_word_list_adds_up_its_lines(folder):
    (folder / "words.txt").write_text("# nouns\nhorse N 2.5\n\nhorse\tN\nold A 0\n")
    assert read_word_list("words.txt", {"N", "A"}) == {("horse", "N"): 3.5}


@pytest.mark.parametrize(
    ("options", "words", "message"),
    [
        ("--dev dev.ptb", "", "need --latent"),
        ("--latent 1 --parent", "", "leave those out"),
        ("--latent 9", "", "0<=x<=8"),
        ("--latent 1 --dev none.ptb", "", "none.ptb"),
        ("--latent 1 --words words.txt", "", "words.txt: the word list has no words"),
        ("--latent 1 --words words.txt", "a N\nb", "words.txt:2: expected a word, its tag"),
        ("--latent 1 --words words.txt", "a NP", "words.txt:1: .*tag 'NP'"),
        ("--latent 1 --words words.txt", "a N nan", "words.txt:1: the frequency 'nan'"),
    ],
)
def test_bad_input_is_named(folder, options, words, message):
    (folder / "words.txt").write_text(words)
    result = call(f"induce train.ptb {options}")
    assert result.status == 2
    assert re.search(message, result.err)
