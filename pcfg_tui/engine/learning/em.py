"""The two steps of inside-outside training (Baker 1979; Lari and Young 1990).

The E step sums, over the corpus, how often each rule is expected to be used and each value of an
outside variable to be drawn. The M step makes each distribution proportional to those counts.
A distribution is the rules with one left side and one condition, or one variable's prior.
Observations may be patterns, which gives the bracketed training of Pereira and Schabes (1992).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pcfg_tui.engine.base.limits import RULES
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Symbol, Word
from pcfg_tui.engine.queries.beliefs import belief
from pcfg_tui.engine.queries.counts import expected_counts
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.sentences import add_counts, log_probability

Vector = NDArray[np.float64]
"""One number for each rule, in order, and then one for each value of each outside variable."""


def no_counts(rules: RuleSet) -> Vector:
    return np.zeros(len(rules.rules) + sum(len(v.values) for v in rules.variables))


def observe(model: Model, seen: Sequence[str] | Evidence, counts: Vector | None) -> float:
    """The log probability of words or evidence. Their expected counts go into `counts`."""
    if isinstance(seen, Evidence):
        return _observe_evidence(model, seen, counts)
    if counts is None:
        return log_probability(model, seen)
    if not model.rules.variables:
        return add_counts(model, seen, counts)
    return _observe_evidence(model, Evidence.of_words(seen), counts)


def _observe_evidence(model: Model, evidence: Evidence, counts: Vector | None) -> float:
    inference = Inference(model, evidence)
    if counts is not None and inference.possible:
        first = len(model.rules.rules)
        counts[:first] += expected_counts(inference)
        for variable in model.rules.variables:
            for state, probability in belief(inference, variable.name):
                counts[first + variable.values.index(str(state))] += probability
            first += len(variable.values)
    return inference.log_joint


class Parameters:
    """The weights of one grammar as a vector, grouped into distributions."""

    def __init__(self, model: Model) -> None:
        self._model = model
        rules = model.rules
        keys: list[object] = [(rule.lhs, rule.condition) for rule in rules.rules]
        keys += [variable.name for variable in rules.variables for _ in variable.values]
        numbers: dict[object, int] = {}
        self._distribution = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        priors = [weight for variable in rules.variables for weight in variable.weights]
        self.given: Vector = np.array([rule.weight for rule in rules.rules] + priors, np.float64)
        self._pseudo_counts = np.array([r.pseudo_count for r in rules.rules] + [0.0] * len(priors))

    @property
    def overweight(self) -> bool:
        """Whether a distribution as given sums to over 1, so that a step may lose weight."""
        return bool(self._sums(self.given).max() > 1 + 1e-9)

    def maximize(self, weights: Vector, counts: Vector, pseudo_count: float) -> Vector:
        """The M step. A distribution that nothing used keeps its `weights`."""
        counts = np.maximum(counts + self._pseudo_counts + pseudo_count, 0.0)
        return self._normalized(counts, otherwise=weights)

    def random(self, seed: Sequence[int]) -> Vector:
        """Each distribution drawn uniformly from its simplex. A weight given as zero stays zero."""
        draws = np.random.default_rng(seed).standard_exponential(len(self.given))
        return self._normalized(draws * (self.given > 0), otherwise=self.given)

    def model(self, weights: Vector) -> Model:
        """The grammar with these weights."""
        rules = self._model.rules
        values = iter(weights.tolist())
        model = self._model.reweighted([next(values) for _ in rules.rules])
        if not rules.variables:
            return model
        variables = tuple(
            variable._replace(weights=tuple(next(values) for _ in variable.values))
            for variable in rules.variables
        )
        return Model(replace(model.rules, variables=variables))

    def _sums(self, values: Vector) -> Vector:
        sums = np.bincount(self._distribution, weights=values)
        return np.asarray(sums[self._distribution], np.float64)

    def _normalized(self, values: Vector, otherwise: Vector) -> Vector:
        sums = self._sums(values)
        normalized: Vector = np.divide(values, sums, out=otherwise.copy(), where=sums > 0)
        return normalized


def fully_connected(size: int, words: Sequence[str], seed: int) -> RuleSet:
    """All rules `Xa -> Xb Xc` and `Xa -> word` over X1 to X`size`, with seeded random weights.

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
