"""Feature grammars are read as NLTK reads them, and weighed as the manual says."""

import itertools
import math
import random
from collections import defaultdict

import pytest
from nltk.grammar import FeatureGrammar
from nltk.parse import FeatureChartParser

from pcfg_tui import engine
from pcfg_tui.formats.grammars import highlight, load_grammar, normalised, parse_grammar
from tests.oracle import Oracle

OTTERS = """% start S
S -> NP[NUM=?n] VP[NUM=?n]
NP[NUM=sg] -> 'otter'
NP[NUM=pl] -> 'otters'
VP[NUM=sg] -> 'dives'
VP[NUM=pl] -> 'dive'
"""
GAPS = """%start S
S[-Q] -> NP[AGR=?a] VP[AGR=?a]
S[+Q] -> Wh S[-Q]/NP
S[-Q]/?x -> NP[AGR=?a] VP[AGR=?a]/?x
VP[AGR=?a] -> V[AGR=?a] NP
VP[AGR=?a]/?x -> V[AGR=?a] NP/?x
NP/NP ->
NP[AGR=[NUM='sg', PER=1]] -> 'I'
NP[AGR = [ PER=3 ]]->'fish'
V[AGR=[NUM=sg, PER=3,]] -> 'eats'
V[AGR=[PER=1]] -> 'eat'
V[AGR=[NUM=pl]] -> 'eat'
Wh -> 'what'
"""


def read(text):
    return parse_grammar(text, dialect="fcfg")


def weights(text):
    return {str(rule): rule.weight for rule in read(text).require().rules}


def probability(model, words):
    return math.exp(engine.Inference(model, engine.Evidence.of_words(words)).log_joint)


def random_grammar(seed):
    rng = random.Random(seed)

    def category(label):
        values = ["a", "b", "?x", "?y"]
        inner = rng.choice(["?z", f"[F={rng.choice(values)}]", f"[G={rng.choice(values)}]"])
        features = [f"F={rng.choice(values)}", f"H={inner}", rng.choice(["+B", "-B"])]
        slash = rng.choice(["", "", "", "", "", "/A", "/?s"]) * (label != "S")
        return f"{label}[{', '.join(rng.sample(features, rng.randint(0, 2)))}]{slash}"

    shapes = ["SAB", "SBA", "SABB", "ABC", "ACC", "BCC", "AC", "BC", "BC"]
    lines = [f"{category(s[0])} -> {' '.join(map(category, s[1:]))}" for s in shapes]
    lines += [f"{category(label)} -> '{rng.choice('uv')}'" for label in "ABCCC"]
    return "\n".join(["%start S", *lines])


@pytest.mark.parametrize("text", [OTTERS, GAPS, *map(random_grammar, (0, 1, 3, 4, 6, 7, 9))])
def test_the_sentences_are_nltks_and_their_probabilities_the_oracles(text):
    rules = read(text).require()
    model, theirs = engine.Model(rules), FeatureChartParser(FeatureGrammar.fromstring(text))
    expected = defaultdict(float)
    for outcome in Oracle(rules, 3, most=200_000).outcomes:
        expected[tuple(outcome.words)] += math.exp(outcome.log_tree)
    for length in 1, 2, 3:
        for words in itertools.product(rules.words, repeat=length):
            ours = probability(model, words)
            assert (ours > 0) == any(True for _ in theirs.parse(words)), words
            assert ours == pytest.approx(expected[words], rel=1e-9, abs=0)


def test_a_line_or_the_files_name_turns_features_on(tmp_path):
    for name, text in ("a.fcfg", OTTERS), ("b.pcfg", "%features\n" + OTTERS):
        (tmp_path / name).write_text(text)
        model = engine.Model(load_grammar(tmp_path / name).require())
        assert probability(model, ["otter", "dives"]) == pytest.approx(0.5)
        assert probability(model, ["otter", "dive"]) == 0
    plain = parse_grammar("S -> NP[sg] NP[NUM=sg]\nNP[sg] -> 'a'\nNP[NUM=sg] -> 'b'").require()
    assert list(engine.labels_of(plain).numbers) == ["S", "NP[sg]", "NP[NUM=sg]"]


def test_instances_that_derive_something_share_the_weight():
    text = """S -> A[F=?x] B[F=?x] [0.6] | B [0.4]
    A[F=1] -> 'a'
    A[F=2] -> 'a'
    B -> 'b' [3]
    B[F=3] -> 'c' [1]"""
    assert weights(text) == pytest.approx(
        {
            "S -> A[F=1] B[F=1]": 0.3,
            "S -> A[F=2] B[F=2]": 0.3,
            **{f"S -> B[F={n}]": 0.4 / 3 for n in (1, 2, 3)},
            "A[F=1] -> 'a'": 1,
            "A[F=2] -> 'a'": 1,
            "B[F=1] -> 'b'": 1,
            "B[F=2] -> 'b'": 1,
            "B[F=3] -> 'b'": 0.75,
            "B[F=3] -> 'c'": 0.25,
        }
    )
    assert [problem.line for problem in read(text).problems] == [4, 4]


def test_an_instance_of_two_rules_adds_up_without_a_warning():
    text = "S -> A[F=?x] | A[F=1]\nA[F=1] -> 'a'\nA[F=2] -> 'b'"
    assert weights(text)["S -> A[F=1]"] == 0.75
    assert not read(text).problems


def test_the_start_symbol_may_have_features():
    model = engine.Model(read(GAPS.replace("%start S", "%start S[ +Q ]")).require())
    assert probability(model, ["what", "I", "eat"]) > 0
    assert probability(model, ["I", "eat", "fish"]) == 0


WIDE = ", ".join(f"F{n}=a" for n in range(40))


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (r"A[SEM=<\x.(p(x) -> q(x))>] -> 'a'", "SEM is a logical expression; semantics"),
        ("A[F=(?x + ?y)] -> 'a'", "F is a sequence"),
        ("A[F={a, b}] -> 'a'", "F is a set"),
        ("A[F=[G=?x]] -> A[F=?x]", "are unbounded"),
        ("A[sg] -> 'a'", "the feature sg has no value"),
        ("A[F=a, F=b] -> 'a'", "given twice"),
        ("A[F=a G=b] -> 'a'", "expected ','"),
        ("A[F=a, G=b -> 'a'", "never closed"),
        ("A -> A[F=a, G=b", "expected"),
        ("A -> (A) A", "optional and repeated parts"),
        ("A -> 'a' when parent = S", "a condition on parent"),
        (f"A[F={'[F=' * 8}a{']' * 8}] -> 'a'", "depth of a bundle"),
        (f"B -> B[{WIDE}] B[{WIDE.replace('=a', '=b')}]\nB -> 'b'", "200,000; the rule B -> 'b'"),
        ("A -> " + "B " * 20 + "\nB[F=1] -> 'b'\nB[F=2] -> 'b'", "200,000; the rule A -> B B"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_rule(rule, cause):
    loaded = read(f"S -> A\nA -> 'z'\n{rule}")
    with pytest.raises(engine.InputError, match=cause) as raised:
        loaded.require()
    assert raised.value.line == (4 if "B -> 'b'" in rule else 3)


def test_rules_and_features_that_do_nothing_are_told_of():
    text = OTTERS + "S -> NP[NUM=du] VP | Np VP\nS -> NP[NUN=sg] VP"
    assert [(p.line, p.message.rpartition(": ")[2]) for p in read(text).problems] == [
        (7, "nothing is derived from NP[NUM=du]"),
        (7, "no rule has Np on the left; the nearest is NP"),
        (8, "no left side gives NP the feature NUN, so any NP fits"),
    ]


def test_normalising_adds_a_line():
    loaded = read("# Half.\nS -> A[F=1] [0.5] | A[F=2] [0.5]\nA[F=1] -> 'a'")
    assert weights(normalised(loaded).text)["S -> A[F=1]"] == 1


def test_a_category_is_coloured_as_one_name():
    line = "NP[A=1, B='x'] -> N[A=1, +C]/?x 'w' [0.5]"
    parts = [line[start:end] for start, end, _ in highlight(line, "fcfg")]
    assert parts == ["NP[A=1, B='x']", "->", "N[A=1, +C]/?x", "'w'", "[0.5]"]
