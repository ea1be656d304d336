"""The oracle itself, against values from the literature and from sums done on paper."""

import math

import pytest

from pcfg_tui.answers.given import read_evidence, read_question
from pcfg_tui.engine.evidence.events import Address
from pcfg_tui.formats.grammars import load_grammar, parse_grammar
from tests.oracle import Oracle


def posterior(rules, pattern, n, findings=(), cut=0.0):
    return Oracle(rules, n, cut).given(read_evidence(rules, pattern, findings, n))


def test_charniak():
    rules = load_grammar("charniak").require()
    given = posterior(rules, "swat flies like ants", 4)
    assert math.exp(given.log_bound) == pytest.approx(0.36176)
    assert sorted(math.exp(score) for _, score in given.scores) == pytest.approx(
        [0.00003456, 0.000256, 0.000288, 0.000432]
    )
    assert given.belief(Address("N", 3, 2, 1))["pp"] == pytest.approx(0.9658011400)
    assert given.probability(read_question(rules, "np at 2..4")) == pytest.approx(0.4274857505)


def test_the_states_above_the_root():
    rules = load_grammar("charniak").require()
    given = posterior(rules, None, 4, ["N[1,4,2] = nil*"])
    given.oracle.ladder = [(j, k) for j in (2, 3, 4) for k in (1, 2)]
    question = read_question(rules, "P[1,4,2] = nil* -> s")
    assert given.probability(question) == pytest.approx(0.2435597190)


def test_a_cycle_is_cut_within_its_slack():
    rules = parse_grammar("S -> A [0.5] | 'a' [0.5]\nA -> S [1]").require()
    given = posterior(rules, "a", 1, cut=1e-14)
    assert 1 - math.exp(given.log_joint) <= given.oracle.slack < 1e-13
    assert given.probability(read_question(rules, "A at 1..1")) == pytest.approx(0.5)


def test_the_first_condition_that_holds_wins():
    text = """
        S -> A A B [1]
        A -> 'a' [0.5] | 'b' [0.5]
        A -> 'b' [0.25] | 'a' [0.75] when previous = a
        A -> 'b' [1] when i = 2
        B -> 'b' [1]
        B -> [0.125] | 'b' [0.875] when j = 0 and i = 3 and parent = S
    """
    given = posterior(parse_grammar(text).require(), "_ _", 2)
    weights = {outcome.words: math.exp(score) for outcome, score in given.scores}
    assert weights == pytest.approx({("a", "a"): 3 / 64, ("a", "b"): 1 / 64, ("b", "b"): 4 / 64})
