"""The two steps of inside-outside training (Baker 1979; Lari and Young 1990).

The E step sums, over the corpus, how often each rule is expected to be used and each value of an
outside variable to be drawn. The M step makes each distribution proportional to those counts.
A distribution is the rules with one left side and one condition, one variable's prior, or a change.
Observations may be patterns, which gives the bracketed training of Pereira and Schabes (1992).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.base.limits import RULES
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Evidence, Token
from pcfg_tui.engine.grammar.extension import distributions
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Symbol, Word
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.sentence import log_probability
from pcfg_tui.engine.learning.tying import Tying
from pcfg_tui.engine.posteriors.beliefs import belief
from pcfg_tui.engine.posteriors.changing import change_counts
from pcfg_tui.engine.posteriors.expected_counts import RuleCounts, tally_sentence

Vector: TypeAlias = Floats
"""One number for each rule, in order, and then one for each value of each variable and change."""


class Expectation:
    """Accumulates the E step over observations. Counts are kept only if `counting`."""

    def __init__(self, model: Model, counting: bool) -> None:
        self._model, self._tally = model, RuleCounts(model) if counting else None
        self._values = {v.name: dict.fromkeys(v.values, 0.0) for v in model.rules.variables}
        self._changes = np.zeros(sum(len(change.values) for change in model.rules.changes))

    def observe(self, seen: Sequence[Token] | Evidence) -> float:
        """Add the expected counts of a sentence or of evidence, and return its log probability.

        An impossible observation adds nothing, and gives -inf.
        """
        model, tally = self._model, self._tally
        if not isinstance(seen, Evidence):
            if tally is None:
                return log_probability(model, seen)
            if not self._values:
                return tally_sentence(model, seen, tally)
            seen = Evidence.of_words(seen)
        inference = Inference(model, seen)
        if tally is not None and inference.possible:
            tally.add_inference(inference)
            self._changes += change_counts(inference)
            for name, counts in self._values.items():
                for state, probability in belief(inference, name):
                    counts[str(state)] += probability
        return inference.log_joint

    def counts(self) -> Vector | None:
        values = [count for counts in self._values.values() for count in counts.values()]
        if self._tally is None:
            return None
        return np.concatenate([self._tally.by_rule(), values, self._changes])


class Parameters:
    """The weights of one grammar as a `Vector`, grouped into distributions.

    `given` is the weights that the grammar came with. Where its rules are tied, weights are those
    of the written rules, though counts are still those of their instances.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._latest: Model | None = None
        rules = model.rules
        packed = rules.packed
        draws = [*(v.weights for v in rules.variables), *(c.weights for c in rules.changes)]
        sizes = list(map(len, draws))
        self._tying = tying = Tying(rules) if rules.ties else None
        own = tying.group if tying else distributions(packed)
        self._rules = len(own)
        keys = np.append(own, np.repeat(-1 - np.arange(len(sizes)), sizes))
        self._distribution = np.unique(keys, return_inverse=True)[1]
        priors = [weight for draw in draws for weight in draw]
        self.given: Vector = np.append(tying.given if tying else packed.weight, priors)
        self._pseudo_counts = np.append(packed.pseudo_count, np.zeros(len(priors)))

    @property
    def overweight(self) -> bool:
        """Whether a given distribution sums to over 1, so that EM may lower the likelihood."""
        packed = self._model.rules.packed
        rules = np.bincount(distributions(packed), packed.weight)
        draws = np.bincount(self._distribution[self._rules :], self.given[self._rules :])
        return bool(np.append(rules, draws).max() > 1 + 1e-9)

    def maximize(self, weights: Vector, counts: Vector, pseudo_count: float) -> Vector:
        """Return new weights by the M step: the counts plus pseudo-counts, normalised.

        `pseudo_count` is added to every count, besides each rule's own. A distribution whose total
        is still 0 keeps its `weights`.
        """
        if self._tying:
            size, instances = self._rules, len(self._model.rules.rules)
            rules = self._tying.maximize(weights[:size], counts[:instances], pseudo_count)
            draws = np.maximum(counts[instances:] + pseudo_count, 0.0)
            return np.append(rules, normalized(self._distribution[size:], draws, weights[size:]))
        counts = np.maximum(counts + self._pseudo_counts + pseudo_count, 0.0)
        return normalized(self._distribution, counts, otherwise=weights)

    def random(self, seed: Sequence[int]) -> Vector:
        """Draw each distribution uniformly from its simplex. A given zero stays zero."""
        draws = np.random.default_rng(seed).standard_exponential(len(self.given))
        return normalized(self._distribution, draws * (self.given > 0), otherwise=self.given)

    def model(self, weights: Vector) -> Model:
        """Return the model with these weights, and clear the caches of the previous one."""
        if self._latest is not None:
            self._latest.clear_caches()
        rules = self._model.rules
        own, tying = weights[: self._rules], self._tying
        reweighted = self._model.reweighted
        self._latest = reweighted(tying.spread(own), tying.ties(own)) if tying else reweighted(own)
        if rules.variables:
            ends = np.cumsum([len(one.weights) for one in rules.variables + rules.changes])
            parts = (tuple(part.tolist()) for part in np.split(weights[self._rules :], ends))
            variables = tuple(one._replace(weights=next(parts)) for one in rules.variables)
            changes = tuple(one._replace(weights=next(parts)) for one in rules.changes)
            self._latest = Model(replace(self._latest.rules, variables=variables, changes=changes))
        return self._latest


def normalized(distribution: Ints, values: Vector, otherwise: Vector) -> Vector:
    """Divide each value by the sum over its distribution. Where that is 0, use `otherwise`."""
    sums = np.bincount(distribution, values)[distribution]
    shares: Vector = np.divide(values, sums, out=otherwise.copy(), where=sums > 0)
    return shares


def fully_connected(size: int, words: Sequence[str], seed: int) -> RuleSet:
    """Build all rules `Xa -> Xb Xc` and `Xa -> word` over X1 to X`size`, with random weights.

    Equal weights would be a saddle point, from which the symbols could never grow apart.
    """
    RULES.check(size**3 + size * len(words), "ask for fewer nonterminals")
    names = [f"X{number}" for number in range(1, size + 1)]
    pairs: list[tuple[Symbol, ...]] = [(left, right) for left in names for right in names]
    singles: list[tuple[Symbol, ...]] = [(Word(word),) for word in words]
    generator = np.random.default_rng(seed)
    rules: list[Rule] = []
    for lhs in names:
        # Branching less than half of the time keeps the grammar consistent.
        for sides, share in (pairs, 0.45), (singles, 0.55):
            draws = generator.standard_exponential(len(sides)).tolist()
            scale = share / math.fsum(draws)
            rules.extend(Rule(lhs, rhs, d * scale) for rhs, d in zip(sides, draws, strict=True))
    return RuleSet(tuple(rules), names[0])
