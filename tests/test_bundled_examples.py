"""What the comment of each bundled grammar says to try does what it says."""

import shlex

import pytest

import pcfg_tui
from pcfg_tui.formats.grammars import load_grammar
from tests.cli import column

VERBS = {"be", "do", "have", "make", "get", "see", "know", "say", "take"}


def ask(grammar, pattern, question):
    return column(f"query {grammar} -s '{pattern}' --ask '{question}'", "probability")[1]


def tree(grammar, sentence):
    return column(f"parse {grammar} {shlex.quote(sentence)}", "tree")[0]


@pytest.mark.parametrize(
    "name",
    [
        "english",
        "english-fine",
        "english-large",
        "rna",
        "plans",
        "day",
        "swat",
        "commute",
        "traffic",
        "agreement",
    ],
)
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
def test_typed_english_parses(sentence, part):
    assert part in tree("english", sentence)


@pytest.mark.parametrize(
    ("sentence", "part"),
    [
        ("John thinks", "(S (NP (NNP John)) (VP (VBZ thinks)))"),
        ("The cat ate the fish.", "(VP (VBD ate) (NP (DT the) (NN fish)))"),
        ("the dog barks", "(S (NP (DT the) (NN dog)) (VP (VBZ barks)))"),
        ("She said, “We’re zorping (again).”", "(PRP We)) (VP (VBP 're)"),
    ],
)
def test_english_fine_reads_everyday_sentences(sentence, part):
    assert part in tree("english-fine", sentence)


def test_english_fine_knows_everyday_words_and_agreement():
    assert {"horse", "cat", "eat", "barn", "raced"} < set(load_grammar("english-fine").rules.words)
    assert set(column("next english-fine 'I want to' --top 3", "word")) < VERBS
    assert ask("english-fine", "The dogs _ hungry .", "N[3,1,1] = are") > 0.4
    assert ask("english-fine", "The dog _ hungry .", "N[3,1,1] = are") < 0.02


def test_rna_folds_into_a_hairpin():
    hairpin = tree("rna", "GGGCGCAAGCCC")
    assert hairpin.startswith("(S (L G (F G (F G (F C (F (L G)")
    assert tree("rna", "gggcgc AAG C C C") == hairpin
    assert ask("rna", "GGGCGCAAG_CC", "N[10,1,1] = C") > 0.5


def test_plans_infers_the_goal():
    tea = ask("plans", "fill_kettle boil take_cup ...", "tea anywhere")
    assert tea == pytest.approx(0.35 * 0.9 / (0.35 * 0.9 + 0.3 * 0.6))
    assert ask("plans", "fill_kettle boil take_cup take_milk ...", "tea anywhere") > tea
    assert ask("plans", "_ _ _ grind ...", "coffee anywhere") == pytest.approx(1)


def test_what_one_swats_is_flies():
    assert ask("swat", "swat _", "N[2,1,1] = flies") == pytest.approx(0.645)
    assert ask("swat", "like _", "N[2,1,1] = flies") == pytest.approx(0.45)


def test_an_umbrella_suggests_rain():
    assert ask("commute", "take_umbrella leave ...", "weather = rain") > 0.7
    assert ask("commute", "leave run ...", "time = late") > 0.6
    assert ask("traffic", "stay left stay right ...", "ahead[2] = slow") > 0.6


def test_english_large_reads_everyday_sentences():
    parts = {
        "She bought a piano.": "(NP (DT a) (NN piano))",
        "Close the window.": "(S (VP (VB Close) (NP (DT the) (NN window)))",
        "Senators zorped it": "(NP (NNS Senators)) (VP (VBD zorped) (NP (PRP it)))",
    }
    trees = column("parse english-large -i -", "tree", "\n".join(parts))
    for part, found in zip(parts.values(), trees, strict=True):
        assert part in found


def test_english_large_knows_its_marks_and_rules_nothing_out():
    grammar = pcfg_tui.load("english-large")
    pairs = [
        "The keys to the cabinet are here . >* The keys to the cabinet is here .",
        "She hurt herself . >* She hurt himself .",
        "The boys who know the man hurt themselves . >* The boys who know the man hurt himself .",
        "I know what she bought . >* I know what she bought the piano .",
        "She has not ever won . >* She has probably ever won .",
    ]
    assert [row["accuracy"] for row in grammar.test(pairs, by_suite=True)] == [1]
    odd = grammar.given("She bought a piano .", ["DT at 4..4", "WHPP at 2..3"])
    assert odd.probability("NP at 1..1") > 0.5
