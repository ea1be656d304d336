import math
import random

import numpy as np
import pytest

from pcfg_tui.engine import Model, Tree, latent_cycles, lookup_each, with_words
from pcfg_tui.engine.learning.latent import columns, cycles, em
from pcfg_tui.engine.trees.fixed_tree import log_tree_weight
from pcfg_tui.formats.stages import StageFolder
from pcfg_tui.formats.treebank import parse_trees
from pcfg_tui.library.grammar import Grammar
from tests.engine.learning.test_latent import assert_sound
from tests.treebanks import cases_treebank

TREES = list(parse_trees(cases_treebank()))


def learn(trees=TREES, count=1, **options):
    return list(latent_cycles(trees, count, back_off=True, **options))


@pytest.fixture(scope="module")
def rules():
    return learn(count=2)[-1].grammar()


def weight(model, tree):
    tree = next(parse_trees(tree)) if isinstance(tree, str) else tree
    return log_tree_weight(model, with_words(tree, lookup_each(tree.words, model.rules)))


def any_tree(chance, words, depth=0):
    if depth > 3 or chance.random() < 0.45:
        return Tree(chance.choice("PVDAN"), [chance.choice(words)])
    children = [any_tree(chance, words, depth + 1) for _ in range(chance.choice([1, 1, 2, 3, 5]))]
    return Tree(chance.choice(["NP", "VP"]), children)


def test_the_grammar_is_proper_and_consistent(rules):
    assert_sound(rules)


def test_every_tree_over_the_labels_is_possible(rules):
    chance, model = random.Random(0), Model(rules)
    words = ["she", "the", "sees", "zorpum", "Zorp", "42", "§", *list(rules.words)[-3:]]
    for _ in range(60):
        tree = Tree("S", [any_tree(chance, words) for _ in range(chance.randint(1, 3))])
        assert weight(model, tree) > -math.inf, tree


def test_words_of_the_back_off_take_no_slots(rules):
    symbols = Model(rules).symbols
    assert symbols.word_list.any()
    assert symbols.first_word_slot == symbols.root


def test_a_repair_with_usual_children_weighs_more(rules):
    def row(first, word):
        return f"(S (NP (P she)) (VP (V sees) (NP ({first} {word}) (D the) (N zorpum))))"

    model = Model(rules)
    assert weight(model, row("D", "the")) > weight(model, row("V", "sees")) + 1


def test_one_forced_tag_leaves_the_rest_of_the_tree(rules):
    given = Grammar(rules, ()).given("she sees the they", "N at 4..4")
    assert given.probability("VP at 2..4 and NP at 3..4 and NP at 1..1") > 0.9


def test_marks_become_substates():
    def marked(mark, subject, verb):
        rest = Tree(f"@S+{mark}", [Tree(f"V+{mark}", [verb]), Tree("O", ["it"])])
        return Tree("S", [Tree(f"NP+{mark}", [Tree(f"P+{mark}", [subject])]), rest])

    trees = [marked("sg", "she", "sees"), marked("pl", "we", "see")] * 30
    model = Model(learn(trees, 0, marked=True)[0].grammar())
    assert not any("+" in name for name in model.rules.nonterminals)
    good, bad = (f"(S (NP (P she)) (V {verb}) (O it))" for verb in ("sees", "see"))
    assert weight(model, good) > weight(model, bad) + 2 > -math.inf


def test_many_like_weights_are_rounded_to_a_distribution():
    size = 60_000
    ones = np.ones(size, dtype=np.int64)
    rules = columns.Rules(ones, 0 * ones, -1 - np.arange(size), np.full(size, 1 / size))
    weights = np.array(columns.packed(rules, {1: "T"}, list(map(str, range(size))), 3).weight)
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert weights == pytest.approx(1 / size, rel=0.01)


@pytest.fixture
def stepwise(monkeypatch):
    """Makes the small treebank count as a large one."""
    monkeypatch.setattr("pcfg_tui.engine.learning.latent.corpus._WORDS", 50)
    monkeypatch.setattr(cycles, "FOLD_WORDS", 25)
    monkeypatch.setattr(em.Stepwise, "least_loss", 1.0)
    monkeypatch.setattr(em.CrossValidated, "_run", None)


def test_stepwise_em_learns_the_case_that_the_labels_hide(stepwise):
    steps = []
    found = learn(count=2, progress=lambda *step: steps.append(step))
    model, tree = Model(found[-1].grammar()), "(S (NP (P {})) (VP (V sees) (NP (P {}))))"
    assert_sound(model.rules)
    assert weight(model, tree.format("she", "him")) > weight(model, tree.format("him", "she")) + 3
    assert found[-1].gain > 0.2
    assert steps == [(n + 1, len(steps)) for n in range(len(steps))]


@pytest.mark.parametrize("is_large", [False, True])
def test_a_stopped_run_goes_on_to_the_same_grammar(is_large, request, tmp_path):
    if is_large:
        request.getfixturevalue("stepwise")
    whole, resumed = [], []
    expected = learn(count=2, progress=lambda *step: whole.append(step))[-1]
    learn(count=1, stages=StageFolder(tmp_path))
    last = learn(count=2, stages=StageFolder(tmp_path), progress=lambda *s: resumed.append(s))[-1]
    assert (last.gain, last.grammar().packed) == (expected.gain, expected.grammar().packed)
    assert len(resumed) < 0.7 * len(whole)
    assert resumed[-1] == whole[-1]


def test_stages_of_other_trees_and_damaged_ones_are_not_used(tmp_path):
    expected = learn()[-1].gain
    learn(TREES[1:], stages=StageFolder(tmp_path))
    learn(seed=1, stages=StageFolder(tmp_path))
    assert learn(stages=StageFolder(tmp_path))[-1].gain == expected
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:300])
    assert learn(stages=StageFolder(tmp_path))[-1].gain == expected


@pytest.mark.parametrize(
    "text",
    [
        "(S a)",
        "(S (A a) (B b))",
        "(S a (X b c) d)",
        "(S (S (S (A a))))",
        "(S (NP it) (NP (N dogs)))",
        "(S (row (node a) (word b)) (child (words c)))",
        "(S (A (B (A (B (T a))))))",
    ],
)
def test_one_odd_tree_is_possible_in_its_sound_grammar(text):
    rules = learn(list(parse_trees(text)))[-1].grammar()
    assert_sound(rules)
    assert weight(Model(rules), text) > -math.inf
