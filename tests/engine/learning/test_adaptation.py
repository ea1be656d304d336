"""Counts in a given tree against the oracle, and adapted weights against sums done by hand."""

import math
import os
from collections import defaultdict

import numpy as np
import pytest

import pcfg_tui
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.rules import Conventions, Word
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.learning.adaptation import CountedGrammar, log_tree_likelihoods
from pcfg_tui.engine.learning.induce import induce
from pcfg_tui.engine.trees.tree_counts import tally_tree
from pcfg_tui.formats.treebank import parse_trees
from tests.oracle import log_sum
from tests.random_grammars import FINITE_KINDS, random_case

seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("PCFG_SWEEP", "2"))))
LATENT = """%latent
S_0 -> NP_0 V_0 [0.6] | NP_1 V_0 [0.4]
NP_0 -> D_0 @NP_0 [0.5] | N_0 [0.5]
NP_1 -> D_0 @NP_0 [0.25] | N_1 [0.75]
@NP_0 -> A_0 N_0
D_0 -> 'the'
A_0 -> 'old'
N_0 -> 'dogs'
N_1 -> 'dogs' [0.5] | 'cats' [0.5]
V_0 -> 'sleep'"""


def tree_of(shape):
    if isinstance(shape.label, Word):
        return shape.label.text
    return Tree(shape.label, map(tree_of, shape.children))


def adapted(text, trees, keep):
    rules = pcfg_tui.loads(text)._rules if isinstance(text, str) else text
    return CountedGrammar.of(Model(rules), keep).plus(list(parse_trees(trees))).rules


def weights(rules):
    return {str(rule): rule.weight for rule in rules.rules}


@seeds
@pytest.mark.parametrize(
    "kind", ["empty", "tiny", "state", "latent", "latent-tiny", "latent-history", "latent-mixed"]
)
def test_the_counts_in_a_tree_are_the_oracles(kind, seed):
    case, by_tree = random_case(kind, seed), defaultdict(list)
    model = Model(case.rules)
    for outcome in case.oracle.outcomes:
        by_tree[outcome.root].append(outcome)
    for root in sorted(by_tree, key=lambda root: -len(by_tree[root]))[:8]:
        total = log_sum(o.log_tree + o.log_world for o in by_tree[root])
        expected, counts = np.zeros((2, len(case.rules.rules)))
        for o in by_tree[root]:
            np.add.at(expected, o.used, math.exp(o.log_tree + o.log_world - total))
        assert tally_tree(model, tree_of(root), counts) == pytest.approx(total)
        assert counts == pytest.approx(expected, abs=1e-9)


@seeds
@pytest.mark.parametrize("kind", FINITE_KINDS)
def test_the_counts_in_n_sentences_are_the_oracles(kind, seed):
    case = random_case(kind, seed)
    total = log_sum(o.log_tree + o.log_world for o in case.oracle.outcomes)
    expected = np.zeros(len(case.rules.rules))
    for o in case.oracle.outcomes:
        np.add.at(expected, o.used, 7 * math.exp(o.log_tree + o.log_world - total))
    assert CountedGrammar.of(Model(case.rules), 7).counts == pytest.approx(expected, abs=1e-9)


@seeds
@pytest.mark.parametrize("kind", ["finite", "finite-history", "finite-state", "finite-latent"])
@pytest.mark.parametrize("keep", [0, 5])
def test_any_tree_becomes_possible_and_no_rule_is_repeated(kind, keep, seed):
    rules = random_case(kind, seed).rules
    trees = "(S (A a) (NEW (B b) z (A (A a)) (C)) (S b a)) (S (S (A q)) (A a) (A a) (B b))"
    new = adapted(rules, trees, keep)
    assert min(log_tree_likelihoods(new, parse_trees(trees))) > -60
    assert len({(r.lhs, r.rhs, r.condition) for r in new.rules}) == len(new.rules)


def test_plain_counts_are_added_with_new_words_rules_and_labels():
    # A sentence has 1.5 nodes S, of which 0.25 branch.
    text = "S -> S S [1/6] | N [5/6]\nN -> 'a' [0.8] | 'b' [0.2]\nUnused -> 'a' [0.5]"
    found = weights(adapted(text, "(ROOT (S (S (N c)) (V a)))", 8))
    assert found == pytest.approx(
        {
            "S -> S S": 2 / 14,
            "S -> N": 11 / 14,
            "S -> S V": 1 / 14,
            "N -> 'a'": 8 / 11,
            "N -> 'b'": 2 / 11,
            "N -> 'c'": 1 / 11,
            "Unused -> 'a'": 0.5,
            "V -> 'a'": 1.0,
        }
    )


def test_a_latent_grammar_counts_substates_and_helpers_by_their_posteriors():
    found = weights(adapted(LATENT, "(S (NP (D the) (A old) (N dogs)) (V sleep))", 10))
    assert len(found) == len(pcfg_tui.loads(LATENT).rules())
    assert found["S_0 -> NP_0 V_0"] == pytest.approx((6 + 0.75) / 11)
    assert found["NP_1 -> D_0 @NP_0"] == pytest.approx((1 + 0.25) / 4.25)


def test_new_rules_of_a_latent_grammar_are_binary():
    trees = "(S (NP (D the) (Q two) (A old) (N cats)) (V snore) (ADV here))"
    new = adapted(LATENT, trees, 10)
    assert max(len(rule.rhs) for rule in new.rules) == 2
    assert {"Q_0", "ADV_0", "@S_0"} < set(new.nonterminals)
    assert log_tree_likelihoods(new, parse_trees(trees))[0] > -15


def test_a_tree_that_needs_to_back_off_gets_rules_of_its_own():
    text = LATENT + "\nS_0 -> @ANY [1e-6]\n@ANY -> V_0 NP_0"
    found = weights(adapted(text, "(S (V sleep) (NP (N dogs)))", 10))
    assert found["S_0 -> @ANY"] < 1e-6
    assert found["S_0 -> V_0 NP_0"] + found["S_0 -> V_0 NP_1"] == pytest.approx(1 / 11, rel=1e-4)


def test_a_grammar_with_a_back_off_learns_rules_and_still_allows_every_tree(tmp_path):
    nouns = "".join(f"(ROOT (S (NP (D the) (N n{k})) (VP (V v{k % 3}))))" * 2 for k in range(70))
    (path := tmp_path / "trees.mrg").write_text(nouns)
    old = pcfg_tui.induce(path, latent=0, back_off=True)._rules
    new = adapted(old, "(ROOT (S (VP (V n1)) (NP (N blorf))))", 100)
    assert weights(new)["S_0 -> VP_0 NP_0"] == pytest.approx(1 / 101, rel=0.05)
    odd = "(ROOT (NP (NP (D blorf) (V the) (S (N v1)))))"
    assert log_tree_likelihoods(new, parse_trees(odd))[0] > -math.inf


def test_a_new_word_keeps_a_share_of_its_class():
    text = "%unknown spelling\nS -> N [0.5] | V [0.5]\nN -> 'a' [0.5] | '<unk>' [0.5]\nV -> '<unk>'"
    found = weights(adapted(text, "(S (N blorf))", 12))
    assert found["N -> 'a'"] == pytest.approx(3 / 7)
    assert found["N -> 'blorf'"] == pytest.approx((1 + 0.1 / 3) / 7)
    assert found["V -> 'blorf'"] == pytest.approx(0.2 / 3 / 6)


@pytest.mark.parametrize("conventions", [Conventions(), Conventions(parent=True, markov=1)])
def test_adapting_to_more_trees_is_inducing_from_all(conventions):
    first = "(S (NP (D the) (A old) (N dogs)) (VP (V sleep))) (S (NP (N cats)) (VP (V purr)))"
    more = "(S (NP (N dogs)) (VP (V chase) (NP (D the) (N cats)) (ADV away)))"
    new = adapted(induce(list(parse_trees(first)), conventions), more, 2)
    both = induce(list(parse_trees(first + more)), conventions)
    assert weights(new) == pytest.approx(weights(both))
    assert new.conventions == conventions


def test_a_critical_grammar_is_refused():
    with pytest.raises(pcfg_tui.InputError, match="critical"):
        adapted("S -> S S [0.5] | 'a' [0.5]", "(S a)", 1)
