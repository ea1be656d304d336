"""What the comment of each bundled grammar says to try does what it says."""

import json

import pytest

from pcfg_tui.commands.main import run
from pcfg_tui.formats.grammars import load_grammar


@pytest.fixture
def rows(capsys):
    def rows(*arguments):
        assert run([*arguments, "--format", "json"]) == 0
        return json.loads(capsys.readouterr().out)

    return rows


@pytest.fixture
def ask(rows):
    def ask(grammar, pattern, question):
        return rows("query", grammar, "-s", pattern, "--ask", question)[1]["probability"]

    return ask


@pytest.mark.parametrize("name", ["english", "rna", "plans", "swat", "commute"])
def test_it_loads_cleanly_and_says_what_to_try(name):
    loaded = load_grammar(name)
    assert not loaded.problems
    assert loaded.text.split("\n")[1].startswith("# Try ")


@pytest.mark.parametrize(
    ("sentence", "part"),
    [
        ("The dog didn't see Mr. Quibble.", "(VBD did) (RB n't)"),
        ("She said, “We're zorping (again).”", "(PRP We)) (VP (VBP 're)"),
        ("i live in london", "(PP (IN in) (NP (NNP london)))"),
        ("It costs $3.50, John's friend thinks!", "(NP (NNP John) (POS 's))"),
    ],
)
def test_typed_english_parses(rows, sentence, part):
    assert part in rows("parse", "english", sentence)[0]["tree"]


def test_rna_folds_into_a_hairpin(rows, ask):
    tree = rows("parse", "rna", "GGGCGCAAGCCC")[0]["tree"]
    assert tree.startswith("(S (L G (F G (F G (F C (F (L G)")
    assert rows("score", "rna", "gggcgcAAGCCC") == rows("score", "rna", "G G G C G C A A G C C C")
    assert ask("rna", "GGGCGCAAG_CC", "N[10,1,1] = C") > 0.5


def test_plans_infers_the_goal(ask):
    tea = ask("plans", "fill_kettle boil take_cup ...", "tea anywhere")
    assert tea == pytest.approx(0.35 * 0.9 / (0.35 * 0.9 + 0.3 * 0.6))
    assert ask("plans", "fill_kettle boil take_cup take_milk ...", "tea anywhere") > tea
    assert ask("plans", "_ _ _ grind ...", "coffee anywhere") == pytest.approx(1)


def test_what_one_swats_is_flies(ask):
    assert ask("swat", "swat _", "N[2,1,1] = flies") == pytest.approx(0.645)
    assert ask("swat", "like _", "N[2,1,1] = flies") == pytest.approx(0.45)


def test_an_umbrella_suggests_rain(ask):
    assert ask("commute", "take_umbrella leave ...", "weather = rain") > 0.7
    assert ask("commute", "leave run ...", "time = late") > 0.6
