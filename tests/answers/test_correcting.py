"""Corrections reach every tree, and the rest of the tree follows them."""

from functools import cache

import pytest

import pcfg_tui
from benchmarks.corrector import corrected, edits_by_hand
from pcfg_tui import engine
from pcfg_tui.answers.correcting import Revisions, doubt, labelling, removal, workable
from pcfg_tui.answers.given import read_evidence
from pcfg_tui.engine import At, Evidence, Not
from pcfg_tui.formats.trees import from_penn

LOW = "(S (NP astronomers) (VP (V saw) (NP (NP stars) (PP (P with) (NP ears)))))"
HIGH = "(S (NP astronomers) (VP (VP (V saw) (NP stars)) (PP (P with) (NP ears))))"
LATENT = """%latent
ROOT -> S_0
S_0 -> NP_0 VP_0 [0.6] | NP_1 VP_0 [0.4]
NP_0 -> D_0 @NP_0 [0.5] | N_0 [0.5]
NP_1 -> D_0 N_1 [0.25] | N_1 [0.75]
@NP_0 -> A_0 N_0
VP_0 -> V_0 [0.5] | V_0 NP_0 [0.5]
D_0 -> 'the'
A_0 -> 'old'
N_0 -> 'dogs'
N_1 -> 'dogs' [0.5] | 'old' [0.5]
V_0 -> 'sleep' [0.9] | 'dogs' [0.1]"""
ODD_TREES = [
    "(ROOT (S (NP (D the) (A old)) (VP (V dogs) (NP (N sleep)))))",
    "(ROOT (NP (NP (NP (D the) (N dogs))) (S (VP (S (V sleep))))))",
    "(ROOT (NEW (TAG dogs) (NEW (NEW (V snore)))) (NP (NP (D old))))",
    "(ROOT (S (NP the (N (N old))) (NP dogs)))",
    "(ROOT (V dogs))",
]


class Sentence:
    def __init__(self, given=None, young=()):
        rules = engine.with_labels(pcfg_tui.load("astronomers")._rules, young)
        self.model, self.young, self.revisions = engine.Model(rules), young, Revisions(given)

    def under(self, *findings, text="astronomers saw stars with ears"):
        pattern = read_evidence(self.model.rules, text, (), None, lenient=True).pattern
        infer = cache(lambda found: workable(self.model, Evidence(pattern, found), self.young))
        return str(self.revisions.tree(text.split(), findings, infer, self.young))


@pytest.mark.parametrize("keep", [None, 10])
@pytest.mark.parametrize("plain", [False, True])
def test_every_tree_is_reached(plain, keep):
    grammar = pcfg_tui.loads(LATENT)
    if plain:
        tree = from_penn("(ROOT (S (NP (D the) (A old) (N dogs)) (VP (V sleep))))")
        grammar = pcfg_tui.Grammar(engine.induce([tree], engine.Conventions(parent=True, markov=1)))
    tally = corrected(grammar, list(map(from_penn, ODD_TREES)), keep)
    assert tally.reached == len(ODD_TREES)
    assert 0 < tally.findings <= 2 * tally.edits


@pytest.mark.parametrize("given", [None, from_penn(LOW)])
def test_the_rest_follows_one_finding_and_its_retraction(given):
    sentence = Sentence(given)
    assert sentence.under() == LOW
    assert sentence.under(Not(At("NP", 3, 5))) == HIGH
    assert sentence.under() == LOW
    assert edits_by_hand(from_penn(LOW), from_penn(HIGH)) == 2


def test_a_files_tree_keeps_what_the_grammar_would_not_have():
    own = LOW.replace("(NP astronomers)", "(NP (N astronomers))")
    sentence = Sentence(from_penn(own), ("N",))
    assert sentence.under() == own
    assert sentence.under(At("VP", 2, 3)) == HIGH.replace("astronomers", "(N astronomers)")


def test_where_the_grammar_disagreed_only_the_finding_is_applied():
    sentence = Sentence(
        from_penn("(S (NP astronomers) (VP (V saw) (NP stars) (P with) (NP ears)))")
    )
    flat = "(S (NP astronomers) (VP (V saw) (NP stars) (PP (P with) (NP ears))))"
    assert sentence.under(At("PP", 4, 5)) == flat


def test_the_grammar_fills_in_where_a_wrong_bracket_was():
    wrong = "(S (NP astronomers) (VP (V saw) (NP (PP (NP stars) (P with)) (NP ears))))"
    assert Sentence(from_penn(wrong)).under(Not(At("PP", 3, 4))) == LOW


def test_a_new_label_and_a_repeated_one():
    sentence, tree = Sentence(young=("ADV",)), from_penn(LOW)
    first = labelling(tree, At("PP", 4, 5), ["ADV"], {"ADV"})
    assert sentence.under(*first) == LOW.replace("(PP", "(ADV")
    twice = labelling(tree, At("NP", 3, 5), ["NP"], (), adds=True)
    tree = from_penn(sentence.under(*first, *twice))
    assert engine.chains_of(tree)[2, 5] == ("NP", "NP")
    assert sentence.under(*first, removal(tree, At("NP", 3, 5))) == LOW.replace("(PP", "(ADV")


def test_a_files_tree_outlasts_a_split_and_a_join():
    sentence = Sentence(from_penn(HIGH.replace("(NP ears)", "(NP (X ears))")), ("X",))
    split = sentence.under(text="astronomers saw stars with ea rs")
    assert split == HIGH.replace("(NP ears)", "(NP (X ea) (X rs))")
    assert sentence.under(text="astronomers saw stars withears").endswith("(PP (NP withears))))")


def test_doubt_is_the_expected_number_of_wrong_brackets():
    model = Sentence().model
    inference = workable(model, Evidence.of_words(from_penn(LOW).words))
    assert [doubt(inference), doubt(inference, from_penn(LOW))] == pytest.approx([2 * 3 / 7] * 2)
    assert doubt(inference, from_penn(HIGH)) == pytest.approx(2 * 4 / 7)


def beliefs(text, doubtful=()):
    """A grammar that has this tree, and is sure of it but for some labels."""
    tree = from_penn(text)
    sure = dict.fromkeys(engine.brackets_of(tree), 1.0)
    return engine.ParseBeliefs(tree, sure | dict(doubtful))


@pytest.mark.parametrize(("chance", "follows"), [(0.95, False), (0.999, True)])
def test_a_phrase_around_a_correction_changes_only_if_the_grammar_is_all_but_sure(chance, follows):
    high = HIGH.replace("(NP stars)", "(X stars)")
    after = beliefs(high, {((1, 3), "VP"): chance, ((2, 5), "NP"): 1 - chance})
    tree = engine.followed_tree(from_penn(LOW), [At("X", 3, 3)], beliefs(LOW), after, 0.05)
    assert str(tree) == (high if follows else LOW.replace("(NP stars)", "(X stars)"))


@pytest.mark.parametrize(("chance", "follows"), [(0.55, False), (0.7, True)])
def test_within_an_affirmed_bracket_a_likely_phrase_comes_in(chance, follows):
    flat = "(S (NP astronomers) (VP (V saw) (NP stars) (P with) (NP ears)))"
    after = beliefs(LOW, {((3, 5), "PP"): chance})
    tree = engine.followed_tree(from_penn(flat), [At("NP", 3, 5)], beliefs(flat), after, 0.05)
    assert engine.chains_of(tree)[2, 5] == ("NP",)
    assert ((3, 5) in engine.chains_of(tree)) == follows


def test_a_denial_does_not_bring_in_a_doubtful_way_around_it():
    after = beliefs(HIGH, {((1, 3), "VP"): 0.8})
    tree = engine.followed_tree(from_penn(LOW), [Not(At("NP", 3, 5))], beliefs(LOW), after, 0.05)
    assert str(tree) == "(S (NP astronomers) (VP (V saw) (NP stars) (PP (P with) (NP ears))))"
