"""Drops a trained grammar's least used rules, for a given loss of likelihood."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.training import BatchTotals, TrainingText
from pcfg_tui.engine import NoAnswerError, RuleSet

_NEGLIGIBLE = 1e-6
_STEPS = 10


class Pruned(NamedTuple):
    rules: RuleSet
    note: str
    """It says what was dropped, and what that cost."""


def pruned(rules: RuleSet, corpus: TrainingText, loss: float) -> Pruned:
    """Drop rules in the order of their expected counts in the corpus, the rarest first.

    The log likelihood may fall by `loss` times its size, and no sentence may lose its parse. The
    number of rules to drop is found by bisection, so a larger one may be possible too.
    """
    before = corpus.tally(engine.Model(rules), counting=True)
    counts = _counts(before, rules)
    order = sorted(range(len(counts)), key=counts.__getitem__, reverse=True)
    too_few, enough = 0, sum(count > 0 for count in counts)
    for _ in range(_STEPS):
        if (size := (too_few + enough) // 2) == too_few:
            break
        if _is_within(_only(rules, order[:size]), corpus, before, loss):
            enough = size
        else:
            too_few = size
    rules = _only(rules, order[:enough])
    used = _counts(corpus.tally(engine.Model(rules), counting=True), rules)
    rules = _only(rules, [n for n, count in enumerate(used) if count > 0])
    old, new = (
        before.log_likelihood,
        corpus.tally(engine.Model(rules), counting=False).log_likelihood,
    )
    share = f", {'a gain' if new > old else 'a loss'} of {abs(new / old - 1):.2%}" if old else ""
    return Pruned(
        rules,
        f"pruning kept {len(rules.rules):,} of {len(counts):,} rules; the log likelihood goes from"
        f" {old:.2f} to {new:.2f}{share}, and no sentence loses its parse",
    )


def offer(rules: RuleSet) -> list[str]:
    """Return a note that suggests pruning, if a tenth of the rules weigh next to nothing."""
    count = sum(weight < _NEGLIGIBLE for weight in rules.packed.weight)
    told = f"{count:,} of {len(rules.rules):,} rules weigh under {_NEGLIGIBLE:g}"
    advice = "--prune 0.01 drops the rarest rules, for at most 1% of the log likelihood"
    return [f"{told}; {advice}"] * (10 * count >= len(rules.rules))


def _counts(tally: BatchTotals, rules: RuleSet) -> list[float]:
    assert tally.counts is not None
    return list(tally.counts[: len(rules.rules)].tolist())


def _is_within(rules: RuleSet, corpus: TrainingText, before: BatchTotals, loss: float) -> bool:
    if all(rule.lhs != rules.start for rule in rules.rules):
        return False
    try:
        after = corpus.tally(engine.Model(rules), counting=False)
    except NoAnswerError:
        return False
    least = before.log_likelihood - loss * abs(before.log_likelihood)
    return after.unparsed <= before.unparsed and after.log_likelihood >= least


def _only(rules: RuleSet, numbers: Sequence[int]) -> RuleSet:
    """Return the grammar with only these rules, and each distribution scaled to sum to 1."""
    kept, totals = [rules.rules[n] for n in sorted(numbers)], defaultdict[object, float](float)
    for rule in kept:
        totals[rule.lhs, rule.condition] += rule.weight
    scaled = (rule._replace(weight=rule.weight / totals[rule.lhs, rule.condition]) for rule in kept)
    return replace(rules, rules=tuple(scaled))
