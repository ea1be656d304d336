"""Counts of parses, near sentences, outside ways and tuning, against lists of all trees."""

import math
import os
from collections import Counter, defaultdict

import numpy as np
import pytest

from pcfg_tui import engine
from pcfg_tui.engine import At, Model, Word
from tests.random_grammars import literal, random_case


def cases(*kinds, first=0):
    seeds = range(first, first + int(os.environ.get("PCFG_SWEEP", "1")))
    return pytest.mark.parametrize(("kind", "seed"), [(k, s) for k in kinds for s in seeds])


def by_sentence(case):
    found = defaultdict(list)
    for outcome in case.oracle.outcomes:
        found[outcome.words].append(outcome)
    return dict(sorted(found.items(), key=lambda item: -len(item[1])))


def weight(outcome):
    return math.exp(outcome.log_tree + outcome.log_world)


@cases("plain", "empty", "tiny", "position", "outside", "mixed-empty", "latent", "binary-latent")
def test_the_number_of_parses(kind, seed):
    case = random_case(kind, seed)
    model = Model(case.rules)
    for words, outcomes in list(by_sentence(case).items())[:6]:
        assert engine.count_parses(model, words) == len({o.derivation for o in outcomes}), words


def distance(one, other):
    row = list(range(len(other) + 1))
    for i, word in enumerate(one, 1):
        above, row = row, [i]
        for j, theirs in enumerate(other, 1):
            row.append(min(above[j] + 1, row[-1] + 1, above[j - 1] + (word != theirs)))
    return row[-1]


@cases("finite", "finite-latent", "finite-mixed", first=1)
def test_the_nearest_sentences(kind, seed):
    case = random_case(kind, seed)
    model, rng = Model(case.rules), case.rng("nearest")
    language = {words: sum(map(weight, found)) for words, found in by_sentence(case).items()}
    for _ in range(4):
        typed = rng.choices([*case.rules.words, None], k=rng.randint(0, 4))
        ranked = sorted((distance(typed, words), -chance) for words, chance in language.items())
        reach = ranked[0][0] and ranked[0][0] + 3
        wanted = [pair for pair in ranked if pair[0] <= reach][:3]
        found = engine.nearest_sentences(model, typed, 3).items
        assert [n.edits for n in found] == [edits for edits, _ in wanted]
        assert [-math.exp(n.log_probability) for n in found] == pytest.approx(
            [p for _, p in wanted]
        )
        for words, edits, log in found:
            assert (distance(typed, words), language[words]) == (
                edits,
                pytest.approx(math.exp(log)),
            )


def uses_in(outcome):
    """Each nonterminal's place, with its parent's rule and spans."""
    yield (outcome.root.label, 1, outcome.root.j), (outcome.root.label, (), ())
    for (i, _, _), node in outcome.nodes.items():
        solid = [] if isinstance(node.label, Word) else [c for c in node.children if c.j]
        starts = np.cumsum([i, *(child.j for child in solid)]).tolist()
        spans = tuple((a, a + child.j - 1) for a, child in zip(starts, solid, strict=False))
        for child, span in zip(solid, spans, strict=True):
            if not isinstance(child.label, Word):
                yield (child.label, *span), (node.label, tuple(str(c.label) for c in solid), spans)


@cases("plain", "empty", "cycles", "mixed", "latent", "latent-cycles")
def test_the_ways_of_an_outside_value(kind, seed):
    case = random_case(kind, seed)
    words, outcomes = next(iter(by_sentence(case).items()))
    expected = defaultdict(Counter)
    for outcome in outcomes:
        for entry, way in uses_in(outcome):
            expected[entry][way] += weight(outcome)
    inference = engine.Inference(Model(case.rules), literal(words))
    for (symbol, start, end), ways in list(expected.items())[:6]:
        found = engine.uses(inference, start, end, symbol, top=1000)
        shares = defaultdict(float, {(*w.production[:2], w.spans): w.share for w in found})
        for way in {*ways, *shares}:
            assert shares[way] == pytest.approx(ways[way] / ways.total(), abs=1e-7), way


class Reading:
    """P(question | sentence) for any weights, from the rules that each tree uses."""

    def __init__(self, case):
        self.rules = case.rules.rules
        self.given = np.array([rule.weight for rule in self.rules])
        groups = [(rule.lhs, rule.condition) for rule in self.rules]
        self.group = np.array([groups.index(group) for group in groups])
        options = (
            (words, outcomes, At(node.label, i, i + j - 1))
            for words, outcomes in by_sentence(case).items()
            for (i, j, _), node in outcomes[0].nodes.items()
            if isinstance(node.label, str)
        )
        for words, outcomes, self.question in options:
            self.holds = np.array([o.likelihood(self.question) for o in outcomes])
            self.used = np.array([np.bincount(o.used, minlength=len(groups)) for o in outcomes])
            self.world = np.array([o.log_world for o in outcomes])
            self.inference = engine.Inference(Model(case.rules), literal(words))
            if (
                0.02 < (now := self.at(self.given)) < 0.98
                and abs(self.at(self.given**2) - now) > 1e-3
            ):
                return
        pytest.skip("no sentence is ambiguous enough")

    def at(self, weights):
        logs = np.log(weights) @ self.used.T + self.world
        chances = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return chances @ self.holds / chances.sum(axis=-1)

    def sums(self, weights):
        return np.bincount(self.group, weights)[self.group]

    def moved(self, rule, new):
        total = self.given[mine := self.group == self.group[rule]].sum()
        weights = np.tile(self.given, (len(new), 1))
        weights[:, mine] *= ((total - new) / (total - self.given[rule]))[:, None]
        weights[:, rule] = new
        return weights

    def divergence(self, weights):
        totals = self.sums(self.given)
        return float(self.given / totals @ np.log(self.given / weights))


@cases("plain", "empty", "parent", "latent")
def test_tuning(kind, seed):
    reading = Reading(random_case(kind, seed))
    factors = np.exp(np.random.default_rng(seed).normal(size=len(reading.given)))
    target = reading.at(
        reading.given
        * factors
        * reading.sums(reading.given)
        / reading.sums(reading.given * factors)
    )
    tuner = engine.Tuner(reading.inference, reading.question, target)
    listing = tuner.single_changes(1000)
    found, cheapest = {change.rule: change.new_weight for change in listing}, math.inf
    assert not listing.notes
    for rule, old in enumerate(reading.given):
        total = reading.given[reading.group == reading.group[rule]].sum()
        grid = total / (1 + np.exp(-np.linspace(-20, 20, 4001)))
        misses = reading.at(reading.moved(rule, grid)) - target if old < total else np.ones(2)
        roots = grid[np.flatnonzero(misses[1:] * misses[:-1] <= 0)]
        assert (rule in found) == bool(len(roots)), reading.rules[rule]
        if rule in found:
            assert abs(found[rule] - old) == pytest.approx(np.abs(roots - old).min(), abs=0.003)
            [weights] = reading.moved(rule, np.array([found[rule]]))
            assert reading.at(weights) == pytest.approx(target, abs=1e-8)
            assert tuner.weights_with(rule, found[rule]) == pytest.approx(weights)
            cheapest = min(cheapest, reading.divergence(weights))
    sizes = [abs(change.new_weight - change.weight) for change in listing]
    assert sizes == pytest.approx(sorted(sizes), abs=1e-6)

    weights, divergence, converged = tuner.joint_change()
    assert (reading.at(weights), converged) == (pytest.approx(target, abs=1e-8), True)
    assert divergence == pytest.approx(reading.divergence(weights))
    assert divergence <= cheapest + 1e-9
    # At an optimum, any small move changes the divergence in one proportion to the answer.
    moves = np.exp(1e-6 * np.random.default_rng(seed).normal(size=(12, len(weights))))
    sums = [reading.sums(w) for w in (weights, *(moves * weights))]
    near = moves * weights * sums[0] / np.array(sums[1:])
    costs = np.array([reading.divergence(w) - divergence for w in near])
    gains = reading.at(near) - reading.at(weights)
    assert costs == pytest.approx(gains * (costs @ gains) / (gains @ gains), abs=2e-3 * costs.std())
