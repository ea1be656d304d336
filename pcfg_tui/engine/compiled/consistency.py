"""Which symbols make a grammar inconsistent: those whose recursion may go on for ever."""

from __future__ import annotations

from collections import defaultdict

from pcfg_tui.engine.compiled.mass import masses
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.rules import Rule, RuleSet
from pcfg_tui.engine.grammar.shape import recursions, useful

NEGLIGIBLE = 1e-6
"""Mass is called lost only beyond this, since a critical grammar's mass has half the digits."""


def runaway_symbols(model: Model) -> list[list[str]]:
    """The recursive groups that lose mass by their own rules, not through others or missing weight.

    In a trial grammar each group stands alone, and whatever leaves the group or is missing from a
    sum ends the derivation. Its mass is then below 1 exactly where a group is supercritical.
    Conditions tie a group to its context, so with them every group that loses mass is listed.
    """
    rules = model.rules
    live = useful(rules.rules, rules.start)
    groups = [list(dict.fromkeys(rule.lhs for rule in inner)) for inner in recursions(live)]
    if not groups:
        return []
    mass = masses(model if rules.clauses else Model(_trial(live, groups)))
    return [group for group in groups if any(mass[name] < 1 - NEGLIGIBLE for name in group)]


def _trial(live: list[Rule], groups: list[list[str]]) -> RuleSet:
    place: dict[object, int] = {name: n for n, group in enumerate(groups) for name in group}
    members = [rule for rule in live if rule.lhs in place]
    sums: dict[str, float] = defaultdict(float)
    for rule in members:
        sums[rule.lhs] += rule.weight
    weights: dict[tuple[str, tuple[str, ...]], float] = defaultdict(float)
    weights.update(((name, ()), max(0.0, 1 - total)) for name, total in sums.items())
    for rule in members:
        inner = tuple(sorted(str(s) for s in rule.rhs if place.get(s) == place[rule.lhs]))
        weights[rule.lhs, inner] += rule.weight / max(1.0, sums[rule.lhs])
    trial = tuple(Rule(lhs, rhs, weight) for (lhs, rhs), weight in weights.items())
    return RuleSet(trial, groups[0][0])
