import json
import math

import pytest

from pcfg_tui.commands import train as train_command
from pcfg_tui.formats.grammars import load_grammar
from tests.cli import call, column, rows

TREES = """
( (S (NP-SBJ (DT the) (JJ old) (NN dog)) (VP (VBD saw) (NP (DT the) (NN cat))) (. .)) )
( (S (NP-SBJ (DT the) (NN cat)) (VP (VBD saw) (NP (DT the) (JJ old) (JJ red) (NN hen))) (. .)) )
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trees.mrg").write_text(TREES)
    (tmp_path / "corpus.txt").write_text("astronomers saw stars with ears\n\nwith\n")
    (tmp_path / "a.fst").write_text("0 1 swat 0.5\n0 1 like 1.5\n1 2 <eps>\n2 3 ants\n3\n")


def test_an_annotated_grammar_answers_in_the_treebanks_labels():
    assert call("induce trees.mrg --parent --markov 1 --unknown -o g.pcfg").status == 0
    assert column("parse g.pcfg 'the old yak saw the cat .'", "tree") == [
        "(ROOT (S (NP (DT the) (JJ old) (NN yak)) (VP (VBD saw) (NP (DT the) (NN cat))) (. .)))"
    ]
    (score,) = rows("evaluate g.pcfg trees.mrg")
    assert [score[name] for name in ("sentences", "parsed", "f1")] == [2, 2, 100]
    assert column("evaluate g.pcfg trees.mrg --max-length 7", "sentences") == [1]


def test_train_prints_likelihoods_and_writes_the_grammar():
    table = rows("train astronomers -i corpus.txt --iterations 1 -o g.pcfg")
    assert [(row["iteration"], row["unparsed"]) for row in table] == [(0, 1), (1, 1)]
    assert table[0]["log_likelihood"] == pytest.approx(math.log(0.0015876))
    (score,) = column("score g.pcfg 'astronomers saw stars with ears'", "log_probability")
    assert score == pytest.approx(table[1]["log_likelihood"])


def test_ctrl_c_keeps_the_last_finished_iteration(monkeypatch):
    line = "train --nonterminals 2 -i corpus.txt"
    whole = column(f"{line} --iterations 2 -o two.pcfg", "log_likelihood")
    train = train_command.train

    def interrupted(*args, **options):
        for step in train(*args, **options):
            if step.number == 3:
                raise KeyboardInterrupt
            yield step

    monkeypatch.setattr(train_command, "train", interrupted)
    status, out, err = call(f"{line} -o cut.pcfg --format json")
    assert (status, "cut.pcfg holds iteration 2" in err) == (130, True)
    assert [row["log_likelihood"] for row in json.loads(out)] == pytest.approx(whole)
    assert load_grammar("cut.pcfg").require() == load_grammar("two.pcfg").require()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train -i corpus.txt -o g.pcfg", "either GRAMMAR or --nonterminals"),
        ("train astronomers -i corpus.txt -o none/g.pcfg", "no such folder"),
        ("induce corpus.txt", "corpus.txt:1:1: expected '('"),
        ("induce trees.mrg --rare 2", "needs --unknown"),
        ("arcs charniak", "--lattice"),
        ("arcs charniak --beam 3", "--beam needs --lattice"),
        ("arcs charniak --lattice a.fst --beam nan", "finite"),
    ],
)
def test_bad_input(arguments, message):
    status, _, err = call(arguments)
    assert status == 2
    assert message in err


def test_a_lattice_has_a_total_a_best_tree_and_arc_posteriors():
    swat, like = column("score charniak -i -", "probability", stdin="swat ants\nlike ants\n")
    swat, like = swat * math.exp(-0.5), like * math.exp(-1.5)
    lattice = "charniak --lattice a.fst"
    assert column(f"score {lattice}", "probability") == pytest.approx([swat + like])
    assert column(f"parse {lattice}", "tree")[0] == "(s (vp (verb swat) (np (noun ants))))"
    share = swat / (swat + like)
    assert column(f"arcs {lattice}", "posterior") == pytest.approx([share, 1 - share, 1, 1])
    assert column(f"arcs {lattice} -e 'N[1,1,1] = like'", "best") == [0, 1, 1, 1]


def test_evaluate_goes_on_past_a_sentence_that_is_too_long(tmp_path):
    long = f"( (S {'(NN dog) ' * 2001}) )\n"
    (tmp_path / "some.mrg").write_text(TREES + long + TREES)
    (tmp_path / "long.mrg").write_text(long)
    assert call("induce trees.mrg -o g.pcfg").status == 0
    assert column("evaluate g.pcfg some.mrg --per-sentence", "parsed") == [1, 1, 0, 1, 1]
    told = call("evaluate g.pcfg some.mrg").err
    assert "the first is number 3" in told
    assert "2,000" in told
    assert "--unknown" not in told
    assert call("evaluate g.pcfg long.mrg").status == 2
