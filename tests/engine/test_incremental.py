"""Entropies, covering symbols and partial analyses of prefixes, against listed trees."""

import itertools
import math
from collections import defaultdict

import pytest

from pcfg_tui.engine import Channel, Model, Tree, Word, goes_on_from, prefix_logs, reader
from pcfg_tui.formats.grammars import load_grammar, parse_grammar
from tests.agreement import case, for_cases, model_of
from tests.random_grammars import FINITE_KINDS, EvidenceMaker


def model(text):
    return Model(parse_grammar(text).require())


def bits(weights):
    return -sum(w / sum(weights) * math.log2(w / sum(weights)) for w in weights if w)


def fitting(oracle, seen, ended, missed):
    """Each outcome and way for it to begin with what was seen: the seen places, and the weight."""
    for outcome in oracle.outcomes:
        words = outcome.words
        for places in itertools.combinations(range(len(words)), len(seen)):
            passed = len(words) if ended else max(places, default=-1) + 1
            chance = missed ** (passed - len(seen)) * (1 - missed) ** len(seen)
            if chance and tuple(words[at] for at in places) == seen:
                yield outcome, places, chance * math.exp(outcome.log_tree + outcome.log_world)


def cut(shape, words):
    """What there is of a tree up to the end of its first so many words."""
    if isinstance(shape.label, Word):
        return shape.label.text
    children = []
    for child in shape.children:
        if words > 0:
            children.append(cut(child, words))
            words -= child.j
    return Tree(shape.label, children)


@pytest.mark.parametrize("missed", [0.0, 0.25])
@for_cases(["finite", "finite-latent", "finite-mixed"])
def test_a_finite_language(kind, seed, missed):
    chosen, grammar = case(kind, seed), model_of(kind, seed)
    words = EvidenceMaker(chosen, "prefix").target.words[: 3 if missed else None]
    name = chosen.rng("name").choice(sorted(grammar.symbols.labels.numbers))
    values = reader(grammar, channel=Channel(missed)).read(words, [name])
    for at in range(len(words) + 2):
        found = list(fitting(chosen.oracle, words[:at], at > len(words), missed))
        total = sum(weight for *_, weight in found)
        assert math.exp(values.log_prefixes[at]) == pytest.approx(total, rel=1e-9)
        if found:
            expected = bits([weight for *_, weight in found])
            assert values.entropies[at] == pytest.approx(expected, abs=1e-9), str(chosen)
        if found and 0 < at <= len(words):
            covered = sum(
                weight
                for outcome, places, weight in found
                if any(
                    node.label == name and i <= places[-1] + 1 < i + j
                    for (i, j, _), node in outcome.nodes.items()
                )
            )
            assert values.covering[0][at] == pytest.approx(covered / total, abs=1e-9)


@for_cases(FINITE_KINDS)
def test_partial_analyses_are_summed_over_their_continuations(kind, seed):
    chosen, own = case(kind, seed), reader(model_of(kind, seed))
    words = EvidenceMaker(chosen, "prefix").target.words
    logs = own.read(words).log_prefixes
    for at in range(1, len(words) + 1):
        expected = defaultdict(float)
        for outcome in chosen.oracle.outcomes:
            if outcome.words[:at] == words[:at]:
                share = math.exp(outcome.log_tree + outcome.log_world - logs[at])
                expected[cut(outcome.root, at)] += share
        found = own.analyses(words[:at], False, logs[at], 3)
        for tree, probability in found:
            assert probability == pytest.approx(expected[tree], abs=1e-9), (tree, str(chosen))
        if not found.notes:
            best = sorted(expected.values(), reverse=True)[:3]
            assert [a.probability for a in found] == pytest.approx(best, abs=1e-9), str(chosen)


@for_cases(["plain", "empty", "cycles", "empty-cycles"])
def test_the_entropy_is_a_derivative_by_an_exponent_on_the_weights(kind, seed):
    grammar, words = model_of(kind, seed), EvidenceMaker(case(kind, seed), "prefix").target.words
    step, weights = 1e-6, [rule.weight for rule in grammar.rules.rules]
    logs, *others = (
        prefix_logs(grammar.reweighted([w ** (1 + n * step) for w in weights]), words)
        for n in range(3)
    )
    slopes = [(4 * b - 3 * a - c) / (2 * step) for a, b, c in zip(logs, *others, strict=True)]
    expected = [(log - slope) / math.log(2) for log, slope in zip(logs, slopes, strict=True)]
    assert reader(grammar).read(words).entropies == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_the_worked_values():
    charniak = Model(load_grammar("charniak").require())
    words = ["swat", "flies", "like", "ants"]
    expected = [15.92961682, 12.76215636, 11.60084263, 12.34391168, 11.19328885, 1.708608040]
    assert reader(charniak).read(words).entropies == pytest.approx(expected, abs=1e-8)
    logs = reader(charniak, channel=Channel(0.1)).read(["swat", "ants"]).log_prefixes
    assert [math.exp(log) for log in logs[2:]] == pytest.approx([0.01457240705, 0.002708249575])


def test_a_critical_grammar_has_infinite_entropy_until_the_end():
    values = reader(model("S -> S S [0.5] | 'a' [0.5]")).read(["a"] * 3)
    assert values.entropies == [math.inf] * 4 + [pytest.approx(1.0)]


def test_an_analysis_that_fell_below_the_floats_comes_back():
    text = """S -> A 'x' [0.5] | B 'y' [0.25] | B 'y' C [0.25]
    A -> 'a' A [0.5] | 'a' [0.5]
    B -> 'a' B [1e-30] | 'a' [1]
    C -> 'c' [0.5] | 'd' [0.5]"""
    values = reader(model(text)).read(["a"] * 14 + ["y"])
    assert values.entropies[-2:] == pytest.approx([1.5, 0.0], abs=1e-9)


def test_a_leader_goes_on_or_changes():
    def tree(label, *children):
        return Tree(label, children)

    noun, verb = tree("np", "flies"), tree("vp", "like")
    assert goes_on_from(tree("s", noun, verb), tree("s", noun))
    assert goes_on_from(tree("s", tree("np", "flies", "like")), tree("s", noun))
    assert not goes_on_from(tree("s", tree("np", noun, "like")), tree("s", noun))
