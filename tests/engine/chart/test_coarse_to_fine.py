"""A pruned chart that keeps every rule is the exact one, and one that loses all gives way to it."""

import math
import random

import numpy as np
import pytest

import pcfg_tui
from pcfg_tui import engine
from pcfg_tui.engine import Evidence, Inference, Model, Scores
from pcfg_tui.engine.chart import pruning
from pcfg_tui.engine.compiled import rule_automaton
from pcfg_tui.engine.compiled.projection import coarse_grammar
from pcfg_tui.engine.trees.fixed_tree import log_tree_weight
from tests import agreement
from tests.engine.given import given
from tests.engine.kernels.test_dense import blocks


@pytest.fixture
def latent(monkeypatch):
    monkeypatch.setattr(rule_automaton, "DENSE_RULES", 0)
    monkeypatch.setattr(rule_automaton, "DENSE_SHARING", 0)
    return Model(blocks(1, True))


@pytest.fixture
def whole(monkeypatch):
    monkeypatch.setattr(pruning, "THRESHOLD", 0.0)


def sentences(model):
    chance = random.Random(0)
    drawn = ([chance.choice("abc") for _ in range(n)] for n in range(1, 12) for _ in range(3))
    return [words for words in drawn if engine.log_probability(model, words) > -math.inf]


@pytest.mark.parametrize("kind", ["latent", "binary-latent"])
@pytest.mark.parametrize("seed", [1, 3, 5])
def test_with_no_threshold_any_evidence_gets_the_exact_answers(whole, kind, seed):
    pruned = 0
    for trial in agreement.trials(kind, seed, "pruning"):
        exact, rough = trial.engine, trial.engine.pruned()
        assert rough.log_joint == pytest.approx(exact.log_joint)
        assert engine.span_posteriors(rough) == pytest.approx(engine.span_posteriors(exact))
        pruned += rough.is_pruned
    assert pruned or not engine.can_prune(agreement.model_of(kind, seed))


@pytest.mark.parametrize("decoder", engine.DECODERS)
def test_with_no_threshold_a_sentence_gets_the_exact_tree(latent, whole, decoder):
    same = []
    for words in sentences(latent):
        exact, total = engine.decoded_sentence(latent, words, decoder, total=True)
        rough, kept = engine.decoded_sentence(latent, words, decoder, prune=True)
        assert rough.pruned
        assert not exact.pruned
        assert kept == pytest.approx(total)
        assert rough.log_probability == pytest.approx(log_tree_weight(latent, rough.tree))
        same.append(rough.tree == exact.tree)
        if decoder != "brackets":
            assert rough.merit == pytest.approx(exact.merit)
    # A pruned search by brackets takes expected counts for posteriors, and A and B form a cycle.
    assert len(same) > 10
    assert np.mean(same) >= (0.8 if decoder == "brackets" else 1.0)


def test_scores_weigh_a_pruned_derivation(latent, whole):
    for words in sentences(latent):
        shape = len(words) + 1, len(words) + 1, len(latent.symbols.labels.numbers)
        scores = Scores(-np.random.default_rng(0).random(shape))
        exact, rough = (
            engine.decoded_sentence(latent, words, "derivation", scores=scores, prune=prune)[0]
            for prune in (False, True)
        )
        assert (rough.tree, rough.pruned) == (exact.tree, True)
        assert rough.log_score == pytest.approx(exact.log_score)


def test_pruning_only_takes_weight_away(latent, monkeypatch):
    monkeypatch.setattr(pruning, "THRESHOLD", 0.02)
    exact = given(latent, "b a _ c b a b b", "A at 2..5")
    rough = exact.pruned()
    assert rough.is_pruned
    assert -math.inf < rough.log_joint < exact.log_joint - 1e-6
    (conjunction,) = rough.shares
    assert (conjunction.chart.input.shape.kind >= 0).sum() < 36


@pytest.mark.parametrize("decoder", engine.DECODERS)
def test_a_sentence_that_loses_every_tree_is_parsed_exactly(latent, monkeypatch, decoder):
    monkeypatch.setattr(pruning, "THRESHOLD", 2.0)
    words = sentences(latent)[-1]
    exact = engine.decoded_sentence(latent, words, decoder, total=True)
    assert engine.decoded_sentence(latent, words, decoder, total=True, prune=True) == exact
    inference = Inference(latent, Evidence.of_words(words)).pruned()
    assert inference.log_joint == pytest.approx(exact[1])
    assert not inference.is_pruned


def test_the_coarse_grammar_weighs_substates_by_their_use():
    text = """%latent
    S_0 -> X_0 X_0 [0.75] | X_1 X_1 [0.25]
    X_0 -> T_0 T_0 [1]
    X_1 -> T_0 [1]
    T_0 -> 'a' [1]"""
    rules = coarse_grammar(Model(pcfg_tui.loads(text)._rules)).rules.rules
    assert [rule.weight for rule in rules] == pytest.approx([1, 0.75, 0.25], abs=1e-5)
