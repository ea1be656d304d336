"""Weights that are tied: each rule as written has one, and its instances take theirs from it.

With a weight t(r) for each written rule, an instance of r with the left side A weighs
t(r) * share / Z(A), where Z(A) sums t over the written rules that A has. Left sides may have only
some rules in common, so the M step has no closed form. It is the choice model of Luce (1959), and
is solved by the minorise-maximise iteration of Hunter (2004), each step of which raises the
likelihood: t(r) = count(r) / the sum over r's left sides of count(A) / Z(A).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, Ints, ints
from pcfg_tui.engine.grammar.extension import distributions
from pcfg_tui.engine.grammar.rules import RuleSet, Ties

_STEPS = 200


class Tying:
    """Maps between the written rules of a grammar that has `ties`, and their instances.

    `group` numbers the written rules alike if they compete, directly or through others. `given`
    is their weights, and `written` the rules with those weights.
    """

    def __init__(self, rules: RuleSet) -> None:
        assert rules.ties is not None
        self._rules, self._ties, packed = rules, rules.ties, rules.packed
        instance, rule, share = zip(*rules.ties.links, strict=True)
        self._instance, self._rule = ints(instance), ints(rule)
        self._share: Floats = np.array(share)
        self._side: Ints = np.unique(distributions(packed)[self._instance], return_inverse=True)[1]
        self.group: Ints = np.unique(rules.ties.groups, return_inverse=True)[1]
        self.given = self._scaled(np.array([rule.weight for rule in rules.ties.written]))
        self.written = self.ties(self.given).written

    def _by_rule(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._rule, values, len(self.group)), np.float64)

    def _by_side(self, values: Floats) -> Floats:
        """Replace each link's value with the sum over its left side."""
        return np.asarray(np.bincount(self._side, values)[self._side], np.float64)

    def _parts(self, weights: Floats) -> Floats:
        return weights[self._rule] * self._share

    def _scaled(self, weights: Floats) -> Floats:
        """Scale each group so that the greatest sum of any of its left sides is 1."""
        most = np.zeros(len(weights))
        np.maximum.at(most, self.group[self._rule], self._by_side(self._parts(weights)))
        return _ratio(weights, np.where(abs(most - 1) * most > 1e-12, most, 1.0)[self.group])

    def sums_to_one(self) -> bool:
        """Return whether the `given` weights of each left side sum to 1 without scaling."""
        return bool(np.allclose(self._by_side(self._parts(self.given)), 1, 0, 1e-10))

    def is_exact(self) -> bool:
        """Return whether the grammar's weights are those that follow from the `given` ones."""
        return bool(np.allclose(self.spread(self.given), self._rules.packed.weight, 1e-9, 1e-300))

    def spread(self, weights: Floats) -> Floats:
        """Return the weights of the instances. A rule with no link keeps its own."""
        parts, spread = self._parts(weights), np.array(self._rules.packed.weight)
        spread[self._instance] = 0.0
        np.add.at(spread, self._instance, _ratio(parts, self._by_side(parts)))
        return spread

    def ties(self, weights: Floats) -> Ties:
        pairs = zip(self._ties.written, weights.tolist(), strict=True)
        return replace(self._ties, written=tuple(rule._replace(weight=w) for rule, w in pairs))

    def grammar(self, weights: Floats) -> RuleSet:
        return self._rules.with_weights(self.spread(weights).tolist(), self.ties(weights))

    def _link_counts(self, weights: Floats, counts: Floats) -> Floats:
        """Share each instance's count among its written rules, in proportion to their weights."""
        parts = self._parts(weights)
        whole = np.asarray(np.bincount(self._instance, parts)[self._instance], np.float64)
        return counts[self._instance] * _ratio(parts, whole)

    def counts(self, weights: Floats, counts: Floats) -> Floats:
        """Return the expected counts of the written rules, from those of the instances."""
        return self._by_rule(self._link_counts(weights, counts))

    def _exposure(self, weights: Floats, side_counts: Floats) -> Floats:
        """Return, for each written rule, the sum over its left sides of count(A) / Z(A)."""
        sums = self._by_side(self._parts(weights))
        return self._by_rule(self._share * _ratio(side_counts, sums))

    def gradient(self, weights: Floats, counts: Floats) -> Floats:
        """Return the derivative of a log probability by the log of each written rule's weight."""
        links = self._link_counts(weights, counts)
        return self._by_rule(links) - weights * self._exposure(weights, self._by_side(links))

    def maximize(self, weights: Floats, counts: Floats, pseudo_count: float) -> Floats:
        """Return the written rules' weights after an M step, from the counts of the instances.

        Each written rule's `pseudo_count` is divided evenly among its left sides. A rule whose left
        sides are all unused keeps its weight.
        """
        extra = pseudo_count * self._share / self._by_rule(self._share)[self._rule]
        links = np.maximum(self._link_counts(weights, counts) + extra, 0.0)
        own, sides = self._by_rule(links), self._by_side(links)
        weights = np.where((weights == 0) & (own > 0), 1.0, weights)
        for _ in range(_STEPS):
            exposure, old = self._exposure(weights, sides), weights
            weights = self._scaled(np.where(exposure > 0, _ratio(own, exposure), weights))
            if np.allclose(weights, old, 1e-13, 0):
                break
        return weights


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)
