import math

import pytest

from pcfg_tui import engine
from pcfg_tui.answers.doubts import doubts
from pcfg_tui.answers.given import read_evidence
from pcfg_tui.answers.spans import SpanBeliefs, aligned
from pcfg_tui.engine import At, Tree, constituents
from pcfg_tui.formats.grammars import load_grammar, parse_grammar

SEVEN = "astronomers saw stars with ears with telescopes"


def given(sentence, *findings):
    rules = load_grammar("astronomers").rules
    return engine.Inference(engine.Model(rules), read_evidence(rules, sentence, findings, None))


def entropy(*chances):
    return -sum(p * math.log2(p) for p in chances if p > 1e-15)


def test_bits_are_the_mutual_information_that_a_list_of_all_trees_gives():
    inference = given(SEVEN)
    trees = [
        (
            {
                At(n.label, i, i + j - 1)
                for i, j, _, n in constituents(p.tree)
                if isinstance(n, Tree)
            },
            math.exp(p.log_score - inference.log_joint),
        )
        for p in engine.best_trees(inference)
    ]

    def chance(*tests):
        return sum(p for nodes, p in trees if all((at in nodes) == is_in for at, is_in in tests))

    def information(one, other):
        joint = [chance((one, a), (other, b)) for a in (True, False) for b in (True, False)]
        alone = (entropy(chance((at, True)), chance((at, False))) for at in (one, other))
        return sum(alone) - entropy(*joint)

    phrases = {at for nodes, _ in trees for at in nodes if at.start < at.end}
    found = doubts(inference, [], 6)
    assert len(found) > 1
    for doubt in found:
        assert doubt.probability == pytest.approx(chance((doubt.question, True)))
        assert doubt.bits == pytest.approx(sum(information(doubt.question, at) for at in phrases))
    assert found[0].bits == pytest.approx(max(doubt.bits for doubt in found), abs=0.1)


def test_changes_follow_the_words_across_an_insertion():
    five = "astronomers saw stars with ears"
    longer = "astronomers with telescopes saw stars with ears"
    earlier = aligned(longer.split(), five.split())
    now, before = SpanBeliefs(given(longer, "NP at 5..7")), SpanBeliefs(given(five))
    expected = {At("NP", 5, 7): 3 / 7, At("VP", 4, 5): -3 / 7}
    assert now.changes(before, earlier, 0.05) == pytest.approx(expected)
    assert aligned(["a", "b", "c"], five.split()) == {}


def test_a_label_that_repeats_in_a_chain_counts_once():
    rules = parse_grammar("S -> A [.5] | 'a' 'a' [.5]\nA -> A [.5] | 'a' 'a' [.5]").rules
    inference = engine.Inference(engine.Model(rules), read_evidence(rules, "a a", [], None))
    assert SpanBeliefs(inference)[At("A", 1, 2)] == pytest.approx(0.5)


def test_a_rival_is_the_other_answer_and_not_just_any_phrase_that_gains():
    rules = parse_grammar(
        """S -> X D [0.6] | A Y [0.4]
        X -> A B C
        Y -> Z D
        Z -> B C
        A -> 'a'
        B -> 'b'
        C -> 'c'
        D -> 'd'"""
    ).rules
    inference = engine.Inference(engine.Model(rules), read_evidence(rules, "a b c d", (), None))
    (doubt,) = doubts(inference, [], 6)
    assert {doubt.question, doubt.rival[0]} == {At("X", 1, 3), At("Y", 2, 4)}
