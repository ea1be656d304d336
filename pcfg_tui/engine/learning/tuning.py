"""The least change of weights that gives a question a target probability.

For one weight with its siblings scaled in proportion, this is the problem of Chan and Darwiche
(2002). In a network the answer is a ratio of two linear functions of the weight. A tree may use a
rule many times, so here it is one of two power series, and its roots are searched for. For all the
weights at once, sequential quadratic programming finds a local optimum. Each step costs two charts.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError, NoAnswerError
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.evidence.events import Event, Not
from pcfg_tui.engine.grammar.extension import distributions
from pcfg_tui.engine.grammar.rules import Rule, RuleSet
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.learning.tying import Tying
from pcfg_tui.engine.posteriors.expected_counts import expected_counts

_FAR, _EXACT, _WORK = 30.0, 1e-11, 2e10
"""A weight's greatest log odds; the error allowed in the answer's log odds; a search's work."""
_LEAST_TRIES = 150
"""However large the grammar, a search may try this many sets of weights."""
_STRIDES = (0.3, 0.7, 1.2, 2.0, 3.0, 4.5, 7.0, 11.0, 18.0, 2 * _FAR)

_Point: TypeAlias = tuple[float, float]


class WeightChange(NamedTuple):
    """A new weight for one rule, which is given by its index in the grammar."""

    rule: int
    weight: float
    new_weight: float


class Tuned(NamedTuple):
    """New weights for all rules. `divergence` sums KL(old || new) over distributions, in nats.

    If not `converged`, the target is reached, but perhaps not with the locally least divergence.
    """

    weights: Floats
    divergence: float
    converged: bool


class Tuner:
    """Searches for weights under which P(question | evidence) equals the target.

    Each distribution keeps its sum, and a rule's *share* is its fraction of that. The priors of
    outside variables do not change. `rules` are those that have the weights. In a grammar with
    ties they are the written rules, and each of `Tying`'s groups counts as a distribution.
    """

    def __init__(self, inference: Inference, question: Event, target: float) -> None:
        if not 0 < target < 1:
            raise InputError(f"the target must be a probability above 0 and below 1, not {target}")
        self.now = inference.probability(question)
        self._inference, self._question, self._goal = inference, question, _logit(target)
        packed = inference.model.rules.packed
        self._group: Ints = np.unique(distributions(packed), return_inverse=True)[1]
        self.given = np.array(packed.weight)
        self.rules: Sequence[Rule] = packed
        self._tying = tying = Tying(inference.model.rules) if inference.model.rules.ties else None
        if tying:
            if not tying.is_exact():
                raise InputError(
                    "rules with features are tuned only if each has a weight, or none has, and"
                    " those of each left side sum to 1; try --weights normalized"
                )
            self._group, self.given, self.rules = tying.group, tying.given, tying.written
        self._total = self._sums(self.given)
        self._shares = self.given / np.where(self._total > 0, self._total, 1.0)
        steps = inference.bound**3 * len(inference.model.automaton.edge.item) / 6
        self._budget = max(_LEAST_TRIES, int(_WORK / (steps + 1e3 * len(packed) + 2e6)))
        self._spent = 0

    def grammar(self, weights: Floats) -> RuleSet:
        """Return the grammar in which `rules` have these weights."""
        rules = self._inference.model.rules
        return self._tying.grammar(weights) if self._tying else rules.with_weights(weights.tolist())

    def _sums(self, values: Floats) -> Floats:
        """Replace each rule's value with the sum over its distribution."""
        return np.asarray(np.bincount(self._group, values)[self._group], np.float64)

    def _sides(self, weights: Floats) -> tuple[Inference, Inference]:
        """Return inferences under these weights, given the question and given its negation."""
        checkpoint()
        self._spent += 1
        spread = self._tying.spread(weights) if self._tying else weights
        model = self._inference.model.reweighted(spread)
        inference = Inference(model, self._inference.evidence)
        sides = inference.given(self._question), inference.given(Not(self._question))
        weakref.finalize(sides[0], model.clear_caches)
        return sides

    def _miss(self, sides: tuple[Inference, Inference]) -> float:
        """Return the question's log odds minus the target's, or NaN if there is no answer."""
        try:
            return float(np.clip(sides[0].log_joint - sides[1].log_joint - self._goal, -1e3, 1e3))
        except InputError:  # A cycle of rules has no finite sum.
            return math.nan

    def weights_with(self, rule: int, weight: float) -> Floats:
        """Return all weights after setting one, and scaling its siblings to keep the total.

        Unless it is nearly the whole total, the new weight is rounded to 11 digits first. Rounding
        the siblings would change the total, which could give a critical grammar an infinite mass.
        """
        if weight < 0.999 * self._total[rule]:
            weight = float(f"{weight:.11g}")
        return self._shifted(rule, weight / self._total[rule], 1 - weight / self._total[rule])

    def _shifted(self, rule: int, share: float, rest: float) -> Floats:
        """Return all weights, where the rule has this `share` and its siblings have the `rest`."""
        weights, siblings = self.given.copy(), self._group == self._group[rule]
        siblings[rule] = False
        weights[siblings] *= rest * self._total[rule] / weights[siblings].sum()
        weights[rule] = share * self._total[rule]
        return weights

    def single_changes(self, top: int) -> Listing[WeightChange]:
        """List up to `top` changes of one rule's weight that reach the target, the smallest first.

        The rule's siblings are scaled as in `weights_with`. A note says if some rules were not
        tried.
        """
        sides = self._sides(self.given)
        if abs(miss := self._miss(sides)) < _EXACT:
            return Listing([], ("the question has the target probability already",))
        unused = np.zeros(len(self._inference.model.rules.rules))
        counts = [expected_counts(side) if side.possible else unused for side in sides]
        if self._tying:
            counts = [self._tying.counts(self.given, own) for own in counts]
        used = counts[0] + counts[1] > 0
        movable = self._sums((used | (self.given == 0)).astype(np.float64)) > 0
        rules = np.flatnonzero(movable & (self._shares < 1) & (self._total > 0))
        guesses = self._guesses(rules, counts, miss)
        rules, most = rules[np.argsort(guesses, kind="stable")], len(rules)
        if most > self._budget / 5:  # Not all can be tried, so leave out those with little hope.
            most = min(int(np.isfinite(guesses).sum()), 2 * top) + 10
        found, roots, notes = [], dict[int, float | None](), []
        for tried, rule in enumerate(rules.tolist()):
            if self._spent > self._budget or tried >= most:
                notes.append(
                    f"only the {tried:,} most promising of {len(rules):,} rules were tried"
                )
                break
            share, group = float(self._shares[rule]), int(self._group[rule])
            if used[rule] or not share or self._tying:
                new = self._root(rule, miss)
            else:
                # An unused rule only scales its siblings, and the heaviest has the widest range.
                if group not in roots:
                    heaviest = np.argmax(self._shares * (self._group == group) * ~used)
                    new = self._root(int(heaviest), miss)
                    roots[group] = new and (1 - new) / (1 - float(self._shares[heaviest]))
                new = (scale := roots[group]) and 1 - scale * (1 - share)
                if new is not None and new <= 0:  # Too light to go that way; try the other.
                    new = self._root(rule, miss)
            if new is not None and 0 < new < 1:
                weight = new * float(self._total[rule])
                found.append(WeightChange(rule, float(self.given[rule]), weight))
        found.sort(key=lambda c: (float(f"{abs(c.new_weight - c.weight):.7g}"), c.rule))
        notes += [f"these are the first {top:,} of {len(found):,} rules"] * (len(found) > top)
        return Listing(found[:top], tuple(notes))

    def _guesses(self, rules: Ints, counts: list[Floats], miss: float) -> Floats:
        """Estimate with no chart how far each of `rules` must move its share; inf if no move works.

        `counts` is the expected counts [rule] given the question and given its negation, and `miss`
        is the present `_miss`. A count is assumed to be one of the two integers around its mean.
        """
        share, best = self._shares[rules], np.full(len(rules), math.inf)
        own, rest = [c[rules] for c in counts], [(self._sums(c) - c)[rules] for c in counts]
        odds = np.log(np.maximum(share, 1e-13)) - np.log1p(-share)
        for stride in (*np.geomspace(0.02, 20, 24), *-np.geomspace(0.02, 20, 24)):
            new = 1 / (1 + np.exp(-np.minimum(odds + stride, _FAR)))
            up, down = new / np.maximum(share, 1e-13), (1 - new) / (1 - share)
            gain = _growth(own[0], up) - _growth(own[1], up)
            gain += _growth(rest[0], down) - _growth(rest[1], down)
            best = np.where((miss + gain) * miss <= 0, np.minimum(best, abs(new - share)), best)
        return best

    def _root(self, rule: int, miss: float) -> float | None:
        """Search outwards from the rule's share for one that reaches the target; None if not found.

        `miss` is the `_miss` of the given weights.
        """
        share = float(self._shares[rule])
        start, best = _logit(share) if share else -_FAR, math.inf

        def at(odds: float) -> float:
            return self._miss(self._sides(self._shifted(rule, _logistic(odds), _logistic(-odds))))

        strides = _STRIDES if share else tuple(np.linspace(0, 2 * _FAR, 31)[1:].tolist())
        probe = at(start + strides[0])
        for sign in (1, -1) if abs(probe) < abs(miss) or probe * miss < 0 else (-1, 1):
            points = [(start, miss)]
            for odds in dict.fromkeys(max(-_FAR, min(start + sign * s, _FAR)) for s in strides):
                if abs(_logistic(points[-1][0]) - share) >= abs(best - share):
                    break
                points.append((odds, probe if odds == start + strides[0] else at(odds)))
                if (root := _crossing(at, points)) is not None:
                    best = min(best, _logistic(root), key=lambda new: abs(new - share))
                    break
        return best if best < math.inf else None

    def joint_change(self) -> Tuned:
        """Change all weights to reach the target with locally least divergence. Zeros stay zero.

        Raise `NoAnswerError` if no such weights are found.
        """
        self._spent, shares, converged = 0, self._shares, False
        sides = self._sides(self.given)
        if not (sides[0].possible and sides[1].possible):
            raise NoAnswerError(f"the question has probability {self.now:g} whatever the weights")
        for step in range(400):
            miss = self._miss(sides)
            slope = expected_counts(sides[0]) - expected_counts(sides[1])
            if self._tying:
                slope = self._tying.gradient(shares, slope)
            slope -= shares * self._sums(slope)
            # The curvature in a weight's log lies between its old and its new share.
            inverse = (shares > 0) / np.maximum(np.maximum(shares, self._shares), 1e-300)
            if (reach := float(slope @ (slope * inverse))) < 1e-18:
                break
            settle = converged or step >= 300 or self._spent > self._budget
            if settle and abs(miss) < _EXACT:
                break
            pull = (self._shares - shares) * (not settle)
            price = -(miss + float(slope @ (pull * inverse))) / reach
            move = (pull + price * slope) * inverse
            converged |= not settle and float(shares @ move**2) < 1e-10 * self._divergence(shares)
            penalty = None if settle else 2 * abs(price)
            if (taken := self._step(shares, move, miss, penalty)) is not None:
                shares, sides = taken
            elif settle:
                break
            else:
                converged = True
        if not abs(self._miss(sides)) < 1e-7:
            raise NoAnswerError("no change of the weights was found that reaches the target")
        weights = np.where(
            abs(shares - self._shares) > 1e-12 * shares, shares * self._total, self.given
        )
        return Tuned(weights, self._divergence(shares), converged)

    def _step(
        self, shares: Floats, move: Floats, miss: float, penalty: float | None
    ) -> tuple[Floats, tuple[Inference, Inference]] | None:
        """Halve `move` until it lowers divergence + penalty * |miss|. Return (shares, `_sides`).

        `move` is a step in the log of each share. With no `penalty`, only the miss counts. Return
        None if no length of step helps.
        """

        def merit(shares: Floats, miss: float) -> float:
            return abs(miss) if penalty is None else self._divergence(shares) + penalty * abs(miss)

        longest = min(1.0, 2.0 / max(float(np.abs(move).max()), 1e-300))
        for halvings in range(14):
            moved = shares * np.exp(longest / 2**halvings * move)
            moved /= np.where(self._total > 0, self._sums(moved), 1.0)
            sides = self._sides(moved * self._total)
            if merit(moved, self._miss(sides)) < merit(shares, miss):
                return moved, sides
        return None

    def _divergence(self, shares: Floats) -> float:
        old, new = self._shares[self._shares > 0], shares[self._shares > 0]
        change = (new - old) / old  # The changes sum to 0, and adding them keeps the small digits.
        return max(0.0, float(old @ (change - np.log1p(change))))


def _logit(share: float) -> float:
    return math.log(share) - math.log1p(-share)


def _logistic(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))


def _growth(count: Floats, factor: Floats) -> Floats:
    """Return log E[factor ** N], where N is one of the two integers around the mean `count`."""
    part, whole = np.modf(np.maximum(count, 0.0))
    return np.asarray(whole * np.log(factor) + np.log1p(part * (factor - 1)), np.float64)


def _crossing(at: Callable[[float], float], points: list[_Point]) -> float | None:
    """Find a zero of `at` near the last of the (x, at(x)) `points`, or return None.

    It looks between the last two if they differ in sign, or else in a dip of the last three.
    """
    if points[-1][1] * points[-2][1] <= 0:
        return _zero(at, points[-2], points[-1])
    if len(points) < 3:
        return None
    near, low, far = points[-3:]
    for _ in range(12):
        rise = min(abs(near[1]), abs(far[1])) - abs(low[1])
        if not rise > 1e-9 or abs(low[1]) > 2 * (max(abs(near[1]), abs(far[1])) - abs(low[1])):
            break
        outward = abs(far[0] - low[0]) > abs(near[0] - low[0])
        x = low[0] + 0.382 * ((far if outward else near)[0] - low[0])
        if (new := (x, at(x)))[1] * low[1] <= 0:
            return _zero(at, low if outward else near, new)
        if abs(new[1]) < abs(low[1]):
            near, low, far = (low, new, far) if outward else (near, new, low)
        else:
            near, far = (near, new) if outward else (new, far)
    return None


def _zero(at: Callable[[float], float], one: _Point, other: _Point) -> float | None:
    """Find a zero of `at` between two (x, at(x)) points of opposite sign, or return None.

    It uses the Illinois method, and gives up at a NaN or after 80 steps.
    """
    (a, at_a), (b, at_b) = one, other
    for _ in range(80):
        if abs(at_b) < _EXACT:
            return b
        x = b - at_b * (b - a) / (at_b - at_a)
        if math.isnan(at_x := at(x)):
            break
        a, at_a = (b, at_b) if at_x * at_b < 0 else (a, at_a / 2)
        b, at_b = x, at_x
    return None
