import pytest

from pcfg_tui.engine.learning.evaluate import compare, total
from pcfg_tui.formats.treebank import parse_trees


def score(gold, parse):
    return compare(next(parse_trees(gold)), parse and next(parse_trees(parse)))


def counts(gold, parse):
    found = score(gold, parse)
    return found.gold, found.found, found.matched


def test_roots_and_tags_are_not_brackets():
    gold = "(ROOT (S (NP (N a)) (VP (V b) (NP (N c)))))"
    found = score(gold, "(TOP (S (NP (N a) (N b)) (VP (V c))))")
    assert (found.gold, found.found, found.matched, found.exact) == (4, 3, 1, 0)
    assert (found.precision, found.recall, found.f1) == pytest.approx((100 / 3, 25, 200 / 7))
    assert found.tag_accuracy == pytest.approx(100 / 3)


def test_punctuation_takes_no_position():
    gold = "(S (NP (N a)) (X (, ,)) (VP (V b)) (. .))"
    assert counts(gold, "(S (NP (N a) (N ,)) (VP (V b) (. .)))") == (3, 3, 3)


def test_prt_is_advp_and_function_tags_are_ignored():
    assert counts("(VP (V a) (PRT (RP b)))", "(VP=1 (V a) (ADVP-DIR (RB b)))") == (2, 2, 2)


def test_a_repeated_bracket_counts_each_time():
    assert counts("(NP (NP (D a) (N b)))", "(NP (D a) (N b))") == (2, 1, 1)


def test_an_unparsed_sentence_counts_only_in_f1_all():
    tree = "(S (NP (N a)) (VP (V b)))"
    both = total([score(tree, tree), score(tree, None)])
    assert (both.sentences, both.parsed, both.f1, both.exact_match) == (2, 1, 100, 100)
    assert both.f1_all == pytest.approx(200 / 3)
    assert total([score(tree, None)]).f1 == 0
