import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest

from pcfg_tui.engine import (
    CancelledError,
    InputError,
    Model,
    Tree,
    Word,
    best_parse,
    cancellable,
    latent_cycles,
    log_probability,
    lookup,
    lookup_each,
    reachable,
    runaway_symbols,
)
from pcfg_tui.engine.grammar.word_classes import word_classes
from pcfg_tui.engine.learning.latent import columns, export
from pcfg_tui.engine.learning.latent.corpus import read_corpus
from pcfg_tui.engine.learning.latent.passes import run_passes
from pcfg_tui.engine.learning.latent.smoothing import rule_weights
from pcfg_tui.engine.learning.latent.substates import merge, split
from pcfg_tui.engine.learning.latent.tables import Counts, lay_out, singles, sum_rows
from pcfg_tui.formats.treebank import parse_trees
from tests.treebanks import cases_treebank

SMALL = "(S (NP (D a) (J b) (N c)) (VP (V d)))"


def learn(text, cycles=1, **options):
    return list(latent_cycles(list(parse_trees(text)), cycles, **options))


def parse(rules, sentence):
    found = best_parse(Model(rules), list(lookup_each(sentence.split(), rules)))
    return str(found.tree)


@pytest.fixture(scope="module")
def cycles():
    return learn(cases_treebank(), 2)


def random_passes():
    """The passes over SMALL with two or three substates a label, and random weights."""
    corpus = read_corpus(list(parse_trees(SMALL)), "S")
    layout = lay_out(corpus.rules, np.array([1, 1, 2, 3, 2, 2, 3, 2, 2]))
    random = np.random.default_rng(0)
    (fold,) = corpus.folds
    weights = singles(random.random(layout.cells) + 0.1)
    emissions = singles((random.random((4, 3)) + 0.1) * layout.live[fold.labels[fold.leaves]])
    return fold, layout, weights, emissions, run_passes(fold, layout, weights, emissions)


def random_counts():
    fold, layout, _, emissions, passes = random_passes()
    counts = Counts(passes.cells, passes.margins, emissions * passes.outside[fold.leaves])
    return counts, layout, fold.labels[fold.leaves]


def test_the_passes_agree_with_listing_every_choice_of_substates():
    fold, layout, weights, emissions, passes = random_passes()
    total, cells = 0.0, np.zeros(layout.cells)
    for states in itertools.product(*map(range, layout.sizes[fold.labels])):
        used = [
            layout.block(np.arange(layout.cells), rule)[states[node], states[left], states[right]]
            for node, (rule, left, right) in enumerate(fold.nodes)
            if rule >= 0
        ]
        words = [emissions[n, states[leaf]] for n, leaf in enumerate(fold.leaves)]
        weight = math.prod(map(float, [*weights[used], *words]))
        total += weight
        cells[used] += weight
    assert passes.log_weight == pytest.approx(math.log(total), abs=1e-5)
    assert passes.cells == pytest.approx(cells / total, abs=1e-5)
    for rule in range(len(layout.rules)):
        block = layout.block(cells / total, rule)
        for side, axes in enumerate([(1, 2), (0, 2), (0, 1)]):
            margin = passes.margins[side, rule, : block.shape[side]]
            assert margin == pytest.approx(block.sum(axis=axes), abs=1e-5)


def test_smoothed_weights_are_distributions():
    counts, layout, _ = random_counts()
    weights = rule_weights(counts, layout, np.arange(len(layout.rules)), 0.01)
    sums = np.zeros(layout.live.shape)
    for rule, parent in enumerate(layout.rules[:, 0]):
        sums[parent, : layout.sizes[parent]] += layout.block(weights, rule).sum(axis=(1, 2))
    phrases = np.unique(layout.rules[:, 0])
    assert sums[phrases] == pytest.approx(layout.live[phrases], abs=1e-5)


def test_merging_undoes_the_half_of_the_splits_that_lose_least():
    counts, layout, tags = random_counts()
    halves, doubled = split(counts, layout, tags, np.random.default_rng(0))
    assert doubled.sizes.tolist() == [1, 1, 4, 6, 4, 4, 6, 4, 4]
    losses = np.arange(27.0).reshape(9, 3)
    merged, fewer = merge(halves, doubled, tags, losses)
    assert fewer.sizes.tolist() == [1, 1, 2, 3, 2, 3, 6, 4, 4]
    assert merged.cells.sum() == pytest.approx(halves.cells.sum())
    assert sum_rows(merged.entries, tags, 9).sum() == pytest.approx(4)


def odds(cycle, good, bad):
    model = Model(cycle.grammar())
    return math.exp(log_probability(model, good.split()) - log_probability(model, bad.split()))


def test_substates_learn_the_case_that_the_labels_hide(cycles):
    assert odds(cycles[0], "she sees him", "him sees she") == pytest.approx(1)
    assert odds(cycles[-1], "she sees him", "him sees she") > 20
    assert [cycle.number for cycle in cycles] == [0, 1, 2]
    assert cycles[0].gain == 0
    assert cycles[-1].gain > 0.3


def test_some_seed_finds_agreement_across_five_nodes():
    grammars = (learn(cases_treebank(), 3, seed=seed)[-1] for seed in range(1, 12))
    assert any(odds(cycle, "they see him", "they sees him") > 4 for cycle in grammars)


def assert_sound(rules):
    sums = defaultdict(float)
    for rule in rules.rules:
        sums[rule.lhs] += rule.weight
        assert rule.weight >= 1e-12
        assert len(rule.rhs) == 1 or [type(symbol) for symbol in rule.rhs] == [str, str]
    assert sums == pytest.approx(dict.fromkeys(rules.nonterminals, 1.0), abs=1e-11)
    assert max(Counter(rule[:2] for rule in rules.rules).values()) == 1
    assert set(reachable(rules.rules, rules.start)) >= set(rules.nonterminals)
    assert not runaway_symbols(Model(rules))


def test_each_cycles_grammar_is_proper_and_consistent(cycles):
    for cycle in cycles:
        assert_sound(cycle.grammar())


def test_the_seed_decides_the_grammar(cycles):
    assert learn(cases_treebank())[1].grammar() == cycles[1].grammar()
    assert learn(cases_treebank(), seed=1)[1].grammar() != cycles[1].grammar()


def test_unknown_words_are_tagged_by_endings_that_were_learned(cycles):
    rules = cycles[-1].grammar()
    assert lookup("blorpum", rules) == "<unk-low-um>"
    assert "(N <unk-low-um>)" in parse(rules, "she sees the blorpum")
    assert "(A <unk-low-ig>) (N <unk-low-um>)" in parse(rules, "she sees the florpig blorpum")


def test_case_is_ignored_only_where_place_or_emphasis_explains_it(cycles):
    found = list(lookup_each(["She", "SEES", "Him"], cycles[0].grammar()))
    assert found == ["she", "sees", "<unk>"]


@pytest.mark.parametrize(
    ("word", "first", "classes"),
    [
        ("zorping", False, "low-ping low-ing low-ng low-g low"),
        ("Ivy", True, "first-y first"),
        ("Ivy", False, "cap-y cap"),
        ("x-ray", False, "lowdash-ray lowdash-ay lowdash-y lowdash"),
        ("UN", True, "caps"),
        ("1984", False, "number-dddd number"),
        ("3rd", False, "mixed-d mixed"),
        ("§", False, "mark"),
        ("hús", False, "low-s low"),
        ("大学", False, "low-学 low"),
    ],
)
def test_word_classes(word, first, classes):
    assert word_classes(word, first) == [*(f"<unk-{c}>" for c in classes.split()), "<unk>"]


def test_any_row_of_words_has_a_parse(cycles):
    assert parse(cycles[-1].grammar(), "the the sees") == "(S (D the) (D the) (V sees))"


def test_listed_words_are_known_and_told_apart():
    words = {("horse", "N"): 9.0, ("barn", "N"): 1.0, ("old", "A"): 3.0}
    rules = learn(cases_treebank(), words=words)[-1].grammar()
    assert_sound(rules)
    assert "(A old) (N horse)" in parse(rules, "she sees the old horse")
    horse, barn = (
        log_probability(Model(rules), ["she", "sees", "the", noun]) for noun in ("horse", "barn")
    )
    assert horse > barn + 0.5


@pytest.mark.parametrize(
    "tree",
    [
        SMALL,
        "(S hello)",
        "(S the (N dog) barks (ADV now))",
        "(S_1 (NP_3 (N_0 a)) (NP (N b)) (S_1 (N_0 c)))",
        "(S (X (X a)) (X b))",
    ],
)
def test_one_odd_tree_comes_back_from_its_grammar(tree):
    rules = learn(tree, 2)[-1].grammar()
    assert_sound(rules)
    assert parse(rules, " ".join(next(parse_trees(tree)).words)) == tree


def test_empty_nodes_are_left_out():
    assert parse(learn("(S (A a) (B) (C (D)))")[-1].grammar(), "a") == "(S (A a))"


def test_a_very_deep_tree_gives_a_consistent_grammar():
    tree = Tree("W", ["end"])
    for _ in range(3_000):
        tree = Tree("S", [Tree("W", ["on"]), tree])
    assert_sound(list(latent_cycles([tree], 1))[-1].grammar())


def test_mass_lost_to_infinite_trees_is_given_back():
    # S -> S S [0.75] | 'a' [0.25] has the mass 1/3.
    rules = [1, 1], [1, 0], [1, -1], [0.75, 0.25]
    repaired = columns.consistent(columns.Rules(*map(np.array, rules)))
    assert repaired.weight == pytest.approx([0.25, 0.75])


def test_a_budget_prunes_rules_but_no_word(cycles, monkeypatch):
    whole = cycles[-1].grammar()
    monkeypatch.setattr(export, "_MOST_PHRASAL", 20)
    monkeypatch.setattr(export, "_MOST_LEXICAL", 20)
    monkeypatch.setattr(export, "_RULES_A_WORD", 0)
    pruned = cycles[-1].grammar()
    assert_sound(pruned)
    assert set(pruned.words) == set(whole.words)
    lexical = [sum(isinstance(r.rhs[0], Word) for r in g.rules) for g in (pruned, whole)]
    assert len(pruned.words) <= lexical[0] < 0.8 * lexical[1]


def test_a_label_that_looks_like_a_helper_is_refused():
    with pytest.raises(InputError, match="rename the label '@NP'"):
        learn("(S (@NP (N a)))")


def test_learning_reports_progress_and_can_be_cancelled():
    reports = []
    learn(SMALL, progress=lambda *report: reports.append(report))
    assert reports == [(done + 1, len(reports)) for done in range(len(reports))]
    reports.clear()
    with cancellable(lambda: len(reports) >= 3), pytest.raises(CancelledError):
        learn(SMALL, progress=lambda *report: reports.append(report))
    assert len(reports) == 3
