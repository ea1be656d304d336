import pytest

from pcfg_tui import engine
from pcfg_tui.answers.arithmetic import best_products
from pcfg_tui.answers.given import read_evidence
from pcfg_tui.answers.insight import label_sensitivity_table
from pcfg_tui.engine import At
from pcfg_tui.formats.grammars import parse_grammar

PLAIN = """S -> S S [.2] | A 'b' S [.3] | A [.4] | S E 'a' [.1]
A -> 'a' [.5] | S [.2] | 'a' 'b' [.3]\nE -> [1]"""
LATENT = """%latent\nS_0 -> A_0 @S_0 [.6] | A_1 @S_0 [.4]\n@S_0 -> A_1 A_0
A_0 -> 'a' [.9] | 'b' [.1]\nA_1 -> 'a' [.2] | 'b' [.8]"""


def chart(text, sentence):
    rules = parse_grammar(text).rules
    inference = engine.Inference(engine.Model(rules), read_evidence(rules, sentence, [], None))
    return inference, engine.chart_values(inference)


def test_no_way_beats_the_backpointer_and_its_product_is_the_viterbi_value():
    inference, values = chart(PLAIN, "a b a b a")
    for entry in values.entries():
        at = At(entry.symbol, entry.start, entry.end)
        best, *others = best_products(inference, values, at, 50)
        assert not best.merged or best.rule == "S -> S 'a'"
        product = best.log_weight + sum(log for _, log in best.factors)
        assert product == pytest.approx(entry.log_viterbi)
        assert all(other.log_value <= best.log_value + 1e-9 for other in others)


def test_a_backpointer_leaves_out_helpers_and_substates():
    way = engine.best_way(chart(LATENT, "a b a")[0], 1, 3, "S")
    assert (str(way.production), way.spans) == ("S -> A A A", ((1, 1), (2, 2), (3, 3)))


def test_elasticities_of_labels_are_the_expected_uses_of_their_rules():
    table = label_sensitivity_table(chart(LATENT, "a b a")[0], None, 10)
    expected = {"A -> 'a'": 2, "A -> 'b'": 1, "S -> A @S": 1, "@S -> A A": 1}
    assert dict(table.rows) == pytest.approx(expected)
