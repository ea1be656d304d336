"""Known structures: writing them, learning from them, scoring against them, and probing data."""

import math
import random
from itertools import combinations
from pathlib import Path

import pytest

import pcfg_tui
from pcfg_tui.engine import dot_bracket, pairs_of
from pcfg_tui.formats.sentences.sequences import without_pseudoknots
from pcfg_tui.formats.trees import from_penn
from tests.cli import call, column, rows
from tests.commands.test_folding import CLOVERLEAF, RNA, TRNA

STEMS = "S -> 'G' S 'C' S [1/8] | 'A' S [1/8] | 'G' S [1/8] | 'C' S [1/8] | 'U' S [1/8] | [3/8]"
KNOTTED = (
    ">knot\nGGGGCGCAAGCCCAACC\n[((((....))))...]\n>crossed\nGGGCGCAAGCCCAAC\n((((.[..))))..]\n"
)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("extension", ["sto", "ct", "bpseq", "dbn"])
def test_written_folds_are_read_back(extension):
    Path("in.fa").write_text(f">Phe\n{TRNA}\n>bad\nACZ\n>#2 odd\nGGGCGCAAGNCC\n")
    assert call(f"fold rna -i in.fa -o out.{extension}").status == 0
    phe, odd = rows(f"fold rna -i out.{extension}")
    assert (phe["name"], phe["sequence"], phe["input_structure"]) == ("Phe", TRNA, CLOVERLEAF)
    assert (odd["input_sequence"], odd["input_structure"]) == ("GGGCGCAAGNCC", "((((....))))")
    assert column(f"evaluate rna out.{extension}", "f1") == [100]


def test_ct_has_its_six_columns():
    lines = call("fold rna GAAAC --constraint '(xxx)' --format ct").out.splitlines()
    assert [line.split() for line in lines[:2]] == [["5", "sequence", "1"], [*"1G0251"]]
    assert lines[-1].split() == [*"5C4015"]


def test_words_that_are_no_bases_are_not_written_as_bases():
    result = call("fold charniak 'swat flies' -o out.ct")
    assert (result.status, Path("out.ct").exists()) == (2, False)
    assert "a letter for each base, not 'swat'" in result.err


def test_training_counts_only_the_trees_of_the_structure():
    Path("stems.pcfg").write_text(STEMS)
    Path("k.dbn").write_text(">a\nggAcc\n(...)\n>b\nAGT\n(.)\n>c\nGNC\n(.)\n>d\nGGG\n")
    result = call("train stems.pcfg --structures k.dbn --iterations 1 -o new.pcfg")
    weights = pcfg_tui.load("new.pcfg").rules().column("weight")
    assert weights == pytest.approx([n / 10 for n in (1, 2, 2, 1, 1, 3)])
    for note in (
        "opened 1 pair",
        "1 sequence with no structure",
        "such as N; the first is at k.dbn, line 7",
    ):
        assert note in result.err


def test_the_likelihood_is_that_of_the_sequence_with_its_structure():
    Path("k.dbn").write_text(f"{TRNA}\n{CLOVERLEAF}\n")
    first, last = RNA.train_on_structures("k.dbn", iterations=1)
    assert first.log_likelihood == pytest.approx(RNA.fold(TRNA).column("log_probability")[0])
    assert last.grammar.fold(TRNA).column("log_probability") == [pytest.approx(last.log_likelihood)]


def test_pseudoknots_are_set_aside_and_counted():
    Path("folder").mkdir()
    Path("folder/k.txt").write_text(KNOTTED)
    result = call("train rna --structures folder --iterations 0 -o new.pcfg")
    assert "set aside 1 pair of pseudoknots, in 1 structure" in result.err
    scored = rows("evaluate rna folder --per-sentence")
    assert [(row["gold"], row["pseudoknot_pairs"]) for row in scored] == [(5, 0), (4, 1)]


def test_as_few_pairs_as_possible_are_set_aside():
    def nest(pairs):
        return not any(i < k < j < m for (i, j), (k, m) in combinations(sorted(pairs), 2))

    for seed in range(50):
        ends = random.Random(seed).sample(range(20), 12)
        pairs = [tuple(sorted(ends[n : n + 2])) for n in range(0, 12, 2)]
        kept = without_pseudoknots(pairs)
        assert nest(kept)
        assert set(kept) <= set(pairs)
        assert not any(map(nest, combinations(pairs, len(kept) + 1)))


def test_pairs_are_scored_in_all_and_by_sequence():
    Path("k.dbn").write_text(">a\nGGGCGCAAGCCC\n.((......)).\n>b\nGGZCC\n(...)\n>c\nAAAA\n....\n")
    [row] = rows("evaluate rna k.dbn")
    assert [row[name] for name in ("parsed", "matched", "gold", "found")] == [2, 2, 3, 4]
    assert (row["precision"], row["f1"]) == (50, pytest.approx(400 / 7))
    assert row["mean_f1"] == pytest.approx((400 / 6 + 0 + 100) / 3)
    assert list(RNA.evaluate_structures("k.dbn")) == [row]
    assert column("evaluate rna - --structures", "gold", "GAAAC\n(...)\n") == [1]


@pytest.mark.parametrize(
    ("line", "text", "cause"),
    [
        ("evaluate rna k.dbn", ">a\nGGAAACC\n", "no known structures"),
        ("evaluate rna k.dbn", ">a\nGGAAACC\n((..))\n", "7 bases, but its structure has 6"),
        ("evaluate rna k.dbn", ">a\nGGAAACC\n((....)\n", "never closed"),
        ("evaluate rna k.dbn --evalb", KNOTTED, "--evalb is for treebanks"),
        ("train rna --structures k.dbn --patterns -o n.pcfg", KNOTTED, "cannot go with"),
        ("train charniak --structures k.dbn -o n.pcfg", KNOTTED, "nothing pairs"),
        ("fold rna GAAAC --probing k.dbn", "position,unpaired\n1,1.5\n", "from 0 to 1"),
        ("fold rna GAAAC --probing k.dbn", "position,unpaired\n1,1\n1,0\n", "listed twice"),
        ("fold rna GAAAC --probing k.dbn", "position,unpaired\n9,0.4\n", "past the"),
        ("fold rna -i k.dbn --probing good.csv", KNOTTED, "about one sequence"),
        ("fold rna GAAAC -e 'not unpaired 2 ~ 0.5'", "", "cannot stand under 'not'"),
        ("fold k.dbn A", "%gamma 0\nS -> 'A'", "positive number"),
    ],
)
def test_bad_input_says_why(line, text, cause):
    Path("k.dbn").write_text(text)
    Path("good.csv").write_text("position,unpaired\n1,0.5\n")
    result = call(line)
    assert result.status == 2
    assert cause in result.err


@pytest.mark.parametrize(
    "table",
    ["position,unpaired\n1,0.9\n2,NA\n5,0.2\n", "position\tunpaired\tpaired\n1\t9\t1\n5\t1\t4\n"],
)
def test_probing_data_weigh_each_structure(table):
    Path("p.txt").write_text(table)
    weights = {}
    for parse in RNA.given("GGAACC").parse(1000):
        marks = dot_bracket(pairs_of(from_penn(parse["tree"])), 6)
        likelihood = (0.9 if marks[0] == "." else 0.1) * (0.2 if marks[4] == "." else 0.8)
        weights[pairs_of(from_penn(parse["tree"]))] = (
            math.exp(parse["log_probability"]) * likelihood
        )
    found = rows("pairs rna GGAACC --probing p.txt")
    assert len(found) == 6
    for row in found:
        own = sum(w for pairs, w in weights.items() if (row["start"], row["end"]) in pairs)
        assert row["probability"] == pytest.approx(own / sum(weights.values()))


def test_a_grammar_names_its_own_method_and_gamma():
    own = pcfg_tui.loads(f"%fold accuracy\n%gamma 0.01\n{RNA.to_text()}")
    for grammar in own, pcfg_tui.loads(own.to_text()):
        assert grammar.fold(TRNA).rows == RNA.fold(TRNA, method="accuracy", gamma=0.01).rows
    assert own.fold(TRNA, gamma=3).rows == RNA.fold(TRNA, method="accuracy", gamma=3).rows
    assert own.fold(TRNA, method="tree").rows == RNA.fold(TRNA).rows
    assert RNA.fold(TRNA, method="accuracy").rows == RNA.fold(TRNA, method="accuracy", gamma=1).rows
