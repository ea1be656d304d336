"""A writer's commands on grammars with features."""

import math
import pickle
import re
import shlex

import pytest

import pcfg_tui
from pcfg_tui.formats.grammars import load_grammar
from tests.cli import call, column, rows
from tests.formats.grammars.test_features import GAPS

SHARED = """# Two left sides share one rule.
S -> D[NUM=?n] N[NUM=?n]
D -> 'the'   # either number
D[NUM=sg] -> 'a'
D[NUM=pl] -> 'many'
N[NUM=sg] -> 'dog'
N[NUM=pl] -> 'dogs'
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gaps.fcfg").write_text(GAPS)
    (tmp_path / "shared.fcfg").write_text(SHARED)
    return tmp_path


def ask(grammar, pattern, question):
    return column(f"query {grammar} -s '{pattern}' --ask {shlex.quote(question)}", "probability")[1]


def test_answers_show_labels_unless_features_are_asked_for(files):
    assert column("parse gaps.fcfg 'what I eat'", "tree") == [
        "(S (Wh what) (S (NP I) (VP (V eat) (NP))))"
    ]
    assert "(N[NUM=pl] dogs)" in column("parse shared.fcfg 'the dogs' --substates", "tree")[0]
    assert set(column("chart shared.fcfg -s 'the dogs'", "symbol")) == {"S", "D", "N"}


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("NP[NUM=pl] at 1..2", 0.5),
        ("not NP[NUM=pl, CASE=nom] at 1..2", 0.5),
        ("not(NP[NUM=pl] at 1..2)", 0.5),
        ("NP[CASE=acc] anywhere", 0),
        ("N[NUM=pl] at 2..2 and VP[NUM=sg] at 3..3", 0),
        ("(N[NUM=pl] at 2..2 or VP[NUM=sg] at 3..3)", 1),
        ("V[-TRANS] over 3", 1),
        ("N[1,2,1] = NP[NUM=sg]", 0.5),
        ("P[1,2,1] = NP -> Det[NUM=pl] Nom", 0.5),
    ],
)
def test_a_question_may_name_some_features(question, expected):
    assert ask("agreement", "the sheep slept", question) == pytest.approx(expected)


def test_a_finding_may_name_features():
    assert ask("agreement", "[NP[NUM=pl] the sheep] _", "N[3,1,1] = bark") == pytest.approx(1 / 3)
    refused = call("query agreement -s 'the sheep slept' -e 'NP[NUM=du] at 1..2'")
    assert refused.status == 2
    assert "no NP has the features of NP[NUM=du]" in refused.err


def test_the_root_has_the_features_of_its_instance(files):
    asked = ask("gaps.fcfg", "_ _ _", "S[+Q] at 1..3")
    assert 0 < asked == pytest.approx(ask("gaps.fcfg", "_ _ _", "N[1,1,1] = what"))
    assert ask("gaps.fcfg", "_ _ _", "VP/NP anywhere") == pytest.approx(asked)
    assert "ambiguous" in call("query gaps.fcfg -n 3 -e 'N[1,3,2] = nil and S[+Q] at 1..3'").err


@pytest.mark.parametrize(
    ("grammar", "sentence", "expected"),
    [
        ("agreement", "the dogs barks", ["dogs is NUM=pl, but barks needs NUM=sg"]),
        ("agreement", "they sees the cat", ["they is NUM=pl, but sees needs NUM=sg"]),
        ("agreement", "her sleeps", ["her is CASE=acc, but CASE=nom is needed"]),
        ("agreement", "sleeps she", []),
        ("gaps.fcfg", "what I eats", ["I is PER=1, but eats needs PER=3"]),
    ],
)
def test_why_names_the_features_that_clash(files, grammar, sentence, expected):
    found = rows(f"why {grammar} '{sentence}' -k 1")
    assert [row["text"] for row in found if row["kind"] == "clash"] == expected


def test_check_speaks_of_rules_as_written(files):
    (files / "lost.fcfg").write_text(SHARED + "X[NUM=?n] -> N[NUM=?n]\n")
    warned = [row["message"] for row in rows("check lost.fcfg") if row["severity"] == "warning"]
    assert warned == ["X[NUM=?n] is never reached from the start symbol S"]


def test_contrast_speaks_of_rules_as_written():
    found = rows("contrast agreement -s 'she sees the dog near the cat'")
    assert {row["rule"]: row["ratio"] for row in found} == pytest.approx(
        {
            "VP[NUM=?n] -> VP[NUM=?n] PP": 0.3,
            "Nom[NUM=?n] -> Nom[NUM=?n] PP": 5,
            "first / second": 1.5,
        }
    )


def without_weights(text):
    return re.sub(r" \[[0-9.]+\]|%weights normalized\n|%features\n", "", text)


@pytest.mark.parametrize("output", ["shared.fcfg", "other.pcfg"])
def test_training_finds_the_best_tied_weights_and_keeps_the_text(files, output):
    counts = {"the dog": 1, "a dog": 3, "the dogs": 2, "many dogs": 1}
    (files / "text").write_text("".join(f"{line}\n" * n for line, n in counts.items()))
    logs = column(f"train shared.fcfg -i text -o {output}", "log_likelihood")
    assert without_weights((files / output).read_text()) == SHARED
    assert not load_grammar(output).problems
    best = {"the dog": 1 / 8, "a dog": 3 / 8, "the dogs": 1 / 3, "many dogs": 1 / 6}
    assert logs[-1] == pytest.approx(sum(counts[s] * math.log(p) for s, p in best.items()))
    for sentence, expected in best.items():
        assert column(f"score {output} '{sentence}'", "probability") == [pytest.approx(expected)]


def test_the_instances_of_a_rule_stay_tied(files):
    (files / "text").write_text("she sleeps\nshe sleeps\nshe sleeps\nthey see them\n")
    rows("train agreement -i text -o new.pcfg")
    weights = {str(rule): rule.weight for rule in load_grammar("new.pcfg").rules.rules}
    for number in "sg", "pl":
        assert weights[f"VP[NUM={number}] -> V[NUM={number},-TRANS]"] == pytest.approx(0.75)


def test_tuning_reaches_the_target_with_written_rules(files):
    question = "N[1,1,1] = the"
    found = rows(f"tune shared.fcfg -s '_ _' --ask '{question}' --target 0.7 --save shared.fcfg")
    assert without_weights((files / "shared.fcfg").read_text()) == SHARED
    assert ask("shared.fcfg", "_ _", question) == pytest.approx(0.7)
    # With x for 'the', the two others have (1.5 - x) / 2 each.
    alone = {row["rule"]: row["new_weight"] for row in found}
    assert alone["D -> 'the'"] == pytest.approx(1.05 / 1.3)


def test_every_way_of_writing_keeps_the_probabilities(files):
    expected = column("score gaps.fcfg 'what fish eat'", "probability")
    for options in "-o a.pcfg", "--cnf -o b.fcfg", "--to nltk -o c.cfg":
        assert call(f"convert gaps.fcfg {options}").status == 0
        found = column(f"score {options.split()[-1]} 'what fish eat'", "probability")
        assert found == pytest.approx(expected)
    assert "VP[AGR=?a]/?x -> V[AGR=?a] NP/?x" in (files / "a.pcfg").read_text()
    assert "D -> 'the'" in pcfg_tui.load("shared.fcfg").to_text()


def test_ties_go_to_other_processes():
    rules = load_grammar("agreement").rules
    assert pickle.loads(pickle.dumps(rules)).ties == rules.ties is not None
