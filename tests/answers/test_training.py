import math
import random
import tracemalloc
from collections import defaultdict
from itertools import pairwise

import pytest

from pcfg_tui.answers.learning import weight_changes
from pcfg_tui.answers.training import connected_grammar, train
from pcfg_tui.engine.base.cancel import CancelledError, cancellable
from pcfg_tui.engine.base.errors import InputError, LimitError, NoAnswerError
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.evidence.pattern import parse_pattern
from pcfg_tui.formats.grammars import load_grammar, parse_grammar
from tests.random_grammars import KINDS, random_case

STARS = "astronomers saw stars with ears"


def bundled(name):
    return Model(load_grammar(name).require())


def weights(rules):
    return {str(rule): rule.weight for rule in rules.rules}


def corpus(example, patterns):
    """Sentences of the grammar; as patterns, with gaps, noisy words and a bracket."""
    rng = example.rng("corpus")
    lines = []
    # Under cycles the oracle lists rare sentences only in part.
    outcomes = [o for o in example.oracle.outcomes if o.words and o.log_tree > -14]
    for outcome in rng.choices(outcomes, k=5):
        tokens = list(outcome.words)
        if patterns:
            other = {w: next(x for x in example.rules.words if x != w) for w in tokens}
            tokens = [rng.choice([w, "_", f"{{{w}:0.6|{other[w]}:0.3}}"]) for w in tokens]
            i, j, _ = rng.choice([a for a in outcome.nodes if a[1:] != (1, 1)])
            tokens[i - 1 : i + j - 1] = ["[", *tokens[i - 1 : i + j - 1], "]"]
        lines.append(" ".join(tokens))
    return lines


def test_one_step_on_the_astronomers():
    before, after = train(bundled("astronomers"), [STARS], iterations=1)
    assert before.log_likelihood == pytest.approx(math.log(0.0015876))
    found = weights(after.rules)
    assert found["NP -> NP PP"] == pytest.approx(0.16)
    assert [found[f"NP -> '{w}'"] for w in ("astronomers", "stars", "ears", "saw")] == (
        pytest.approx([0.28, 0.28, 0.28, 0])
    )
    assert (found["VP -> V NP"], found["VP -> VP PP"]) == pytest.approx((0.7, 0.3))
    assert after.log_likelihood == pytest.approx(math.log(0.28**3 * 0.7 * (0.16 + 0.3)))
    changes = weight_changes(before.rules, after.rules, top=2)
    assert changes.column("rule") == ["NP -> NP PP", "NP -> 'astronomers'"]
    assert changes.column("change") == pytest.approx([-0.24, 0.18])


@pytest.mark.parametrize("patterns", [False, True])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "tiny" not in kind])
def test_a_step_is_the_oracles_and_the_likelihood_never_falls(kind, patterns):
    for seed in range(2):
        example = random_case(kind, seed, most=300)
        rules, lines = example.rules, corpus(example, patterns)
        steps = list(train(Model(rules), lines, iterations=4, patterns=patterns))
        for earlier, later in pairwise(steps):
            assert later.log_likelihood >= earlier.log_likelihood - 1e-9, example
            assert later.unparsed == 0

        given = [example.oracle.given(Evidence(parse_pattern(line, rules))) for line in lines]
        assert steps[0].log_likelihood == pytest.approx(sum(g.log_joint for g in given))
        counts = [sum(c) for c in zip(*(g.expected_counts() for g in given), strict=True)]
        sums = defaultdict(float)
        for rule, count in zip(rules.rules, counts, strict=True):
            sums[rule.lhs, rule.condition] += count
        for rule, count, new in zip(rules.rules, counts, steps[1].rules.rules, strict=True):
            if (total := sums[rule.lhs, rule.condition]) > 1e-6:
                assert new.weight == pytest.approx(count / total, abs=1e-7), example
        for name, values, priors in steps[1].rules.variables:
            expected = [sum(g.belief(name).get(v, 0) for g in given) / len(given) for v in values]
            assert priors == pytest.approx(expected, abs=1e-7), example


def test_brackets_decide_the_attachment():
    lines = ["astronomers saw [ stars with ears ]"]
    *_, last = train(bundled("astronomers"), lines, iterations=1, patterns=True)
    assert weights(last.rules)["VP -> VP PP"] == 0
    assert weights(last.rules)["NP -> NP PP"] == pytest.approx(0.25)


def test_an_open_pattern_has_a_bound_that_stays():
    model = bundled("charniak")
    steps = list(train(model, ["swat flies ...", "ants like _"], iterations=3, patterns=True))
    assert "up to 10 words" in steps[0].notes[0]
    assert all(a.log_likelihood <= b.log_likelihood for a, b in pairwise(steps))
    (only,) = train(model, ["swat flies ..."], iterations=0, patterns=True, bound=2)
    assert only.log_likelihood == pytest.approx(math.log(0.019 * 0.2147368421))


def test_pseudo_counts_and_unused_distributions():
    rules = parse_grammar("S -> 'a' [0.5] | B [0.5]\nB -> 'b' [0.9] | 'c' [0.1]").require()
    *_, plain = train(Model(rules), ["a", "a"], iterations=1)
    assert [rule.weight for rule in plain.rules.rules] == [1, 0, 0.9, 0.1]
    *_, smooth = train(Model(rules), ["a", "a"], iterations=1, pseudo_count=1)
    assert [rule.weight for rule in smooth.rules.rules] == pytest.approx([0.75, 0.25, 0.5, 0.5])


def test_the_tolerance_ends_a_run():
    steps = list(train(bundled("astronomers"), [STARS], iterations=500, tolerance=1e-4))
    gains = [1 - b.log_likelihood / a.log_likelihood for a, b in pairwise(steps)]
    assert gains[-1] <= 1e-4 < min(gains[:-1])


def test_restarts_are_seeded_and_the_best_is_kept():
    lines = ["a b", "a a b b", "a a a b b b", "a b"]

    def steps(seed):
        model = Model(connected_grammar(3, lines, seed=seed))
        return list(train(model, lines, iterations=5, restarts=3, seed=seed))

    first = steps(1)
    assert first == steps(1)
    assert first[-1].log_likelihood != steps(2)[-1].log_likelihood
    assert len(first[0].rules.rules) == 3**3 + 3 * 2
    ends = [step for step in first if step.number == 5]
    assert len({step.log_likelihood for step in ends}) == 4
    assert first[-1].best == max(ends, key=lambda step: step.log_likelihood).rules


def test_a_connected_grammar_takes_its_words_from_patterns():
    lines = ["[ a _ ] {b:0.7|c:0.3} ...", r"[ d e] \_ {f | 'g h'}"]
    rules = connected_grammar(2, lines, patterns=True)
    assert list(rules.words) == ["a", "b", "c", "d", "e", "_", "f", "g h"]
    assert next(train(Model(rules), lines, patterns=True)).unparsed == 0
    with pytest.raises(LimitError):
        connected_grammar(1_000, ["a"])


def test_sentences_that_fail_are_reported_once_by_line():
    lines = [STARS] * 200 + ["", "astronomers saw moons", "with with"]
    first, second = train(bundled("astronomers"), lines, iterations=1)
    assert first.log_likelihood == pytest.approx(200 * math.log(0.0015876))
    assert "line 202: unknown word 'moons'; line 203: no parse" in first.notes[0]
    assert (first.unparsed, second.unparsed, second.notes) == (2, 2, ())


def test_corpora_that_cannot_be_used():
    model = bundled("astronomers")
    with pytest.raises(NoAnswerError, match="line 1: no parse"):
        next(train(model, ["with"]))
    with pytest.raises(InputError, match="no sentences"):
        next(train(model, ["", " "]))
    with pytest.raises(InputError, match="pseudo-count"):
        next(train(model, [STARS], pseudo_count=math.nan))
    with pytest.raises(InputError, match=r"corpus:131:7: this '\[' is never closed"):
        next(train(model, ["saw"] * 130 + ["stars [ saw", "saw"], patterns=True, source="corpus"))


def test_training_can_be_cancelled():
    steps = train(bundled("astronomers"), [STARS] * 50)
    next(steps)
    with cancellable(lambda: True), pytest.raises(CancelledError):
        next(steps)


def test_memory_does_not_grow_with_the_corpus():
    rng = random.Random(0)
    model = Model(connected_grammar(2, ["a b c d e f g h"]))

    def peak(count):
        lines = [" ".join(rng.choices("abcdefgh", k=4)) for _ in range(count)]
        tracemalloc.start()
        try:
            next(train(model, lines))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(1_500) < peak(150) + 100_000
