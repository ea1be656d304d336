from collections import Counter
from itertools import product

import pytest

from pcfg_tui.engine import Conventions, Rule, RuleSet, Word, lookup
from pcfg_tui.engine.learning.latent.corpus import read_corpus
from pcfg_tui.engine.learning.latent.vocabulary import vocabulary_of
from pcfg_tui.formats.treebank import parse_trees

STEMS = ["".join(letters) for letters in product("bdfgk", "aeiou", "lmnr", "pt")]
NOUNS, VERBS, NAMES = STEMS[:60], STEMS[60:120], [s.title() for s in STEMS[120:]]


def treebank():
    """In this language -ek makes both the plural of a noun and the past of a verb."""
    pairs = [(noun, "N+sg") for noun in NOUNS] * 12 + [(verb, "V") for verb in VERBS] * 12
    pairs += [(noun + "ek", "NS+pl") for noun in NOUNS[:20]] + [(name, "NAME") for name in NAMES]
    pairs += [(verb + "ek", "VD") for verb in VERBS[:20]]
    pairs += [("herself", "PRO+sg"), ("themselves", "PRO+pl")] * 400 + [("herself", "V")]
    return list(parse_trees("".join(f"(S (X go) ({tag} {word}))" for word, tag in pairs)))


class Learned:
    def __init__(self, listed=(), rare=0):
        corpus = read_corpus(treebank(), "S")
        vocabulary = vocabulary_of(corpus, dict(listed), spelled=True, rare=rare)
        self.counts = {}
        for pair, count in zip(vocabulary.pairs, vocabulary.expected, strict=True):
            self.counts.setdefault(pair.word, Counter())[corpus.labels[pair.tag].name] = count
        rules = {
            Rule(tag.partition("+")[0], (Word(word),), 1.0)
            for word, tags in self.counts.items()
            for tag in tags
        }
        self.rules = RuleSet(tuple(rules), "X", (), Conventions(True, classes=vocabulary.scheme))

    def tag(self, token):
        return self.counts[lookup(token, self.rules)].most_common(1)[0][0]


@pytest.mark.parametrize("rare", [0, 1])
def test_unseen_forms_lean_on_their_lemma_and_case(rare):
    learned = Learned(rare=rare)
    assert learned.tag(NOUNS[-1] + "ek") == "NS+pl"
    assert learned.tag(VERBS[-1] + "ek") == "VD"
    assert learned.tag(VERBS[-1].title()) == "V"
    assert learned.tag("Quux") == "NAME"
    assert (learned.tag("Herself"), learned.tag("Themselves")) == ("PRO+sg", "PRO+pl")


def test_rare_words_are_left_to_their_classes_which_get_their_counts():
    whole, small = Learned(), Learned(rare=1)
    assert NAMES[0] in whole.counts
    assert NAMES[0] not in small.counts
    assert small.counts[lookup(NOUNS[0] + "ek", small.rules)]["NS+pl"] == pytest.approx(20, abs=2)


def test_a_slip_of_the_tagger_is_dropped():
    assert set(Learned().counts["herself"]) == {"PRO+sg"}


def test_a_list_adds_words_and_fills_in_the_tags_of_rare_ones():
    learned = Learned({("piano", "N+sg"): 5.0, (NOUNS[0] + "ek", "VD"): 1.0}, rare=1)
    assert set(learned.counts["piano"]) == {"N+sg"}
    assert learned.tag("pianoek") == "NS+pl"
    assert set(learned.counts[NOUNS[0] + "ek"]) == {"NS+pl", "VD"}


def test_a_treebank_whose_words_are_all_rare_has_only_classes():
    corpus = read_corpus(list(parse_trees("(S (A a) (B b))")), "S")
    assert {pair.word for pair in vocabulary_of(corpus, {}, True, rare=1).pairs} == {"<unk>"}
