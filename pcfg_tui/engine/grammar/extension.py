"""A grammar with more rules or fewer, made from its columns with no object for each rule."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, Ints, ints, runs
from pcfg_tui.engine.grammar.rules import PackedRules, Rule, RuleSet, Word

_BY_RULE = ("lhs", "weight", "condition", "line", "pseudo_count")


def no_rules(names: Iterable[str], words: Iterable[str]) -> PackedRules:
    """Return empty columns over these nonterminals and words, for `appended` to fill."""
    return replace(PackedRules.of([], ""), names=(*names,), words=(*words,), conditions=((),))


def appended(
    packed: PackedRules,
    lhs: Ints,
    lengths: Ints,
    rhs: Ints,
    weight: Floats,
    condition: Ints | int = 0,
) -> PackedRules:
    """Add rules at the end, numbered as in `PackedRules`. `lengths` cuts `rhs` into right sides."""
    zeros, ends = np.zeros(len(lhs)), len(packed.rhs) + np.cumsum(lengths)
    new = {"lhs": lhs, "rhs_at": ends, "rhs": rhs, "weight": weight}
    new |= {"condition": zeros + condition, "line": zeros, "pseudo_count": zeros}
    return _with_columns(packed, {n: np.append(getattr(packed, n), new[n]) for n in new})


def distributions(packed: PackedRules) -> Ints:
    """By rule: a number that it shares with the other rules of its left side and condition."""
    return ints(packed.lhs) * len(packed.conditions) + ints(packed.condition)


def selected(rules: RuleSet, which: Ints) -> RuleSet:
    """Return the grammar with only these rules, in this order. Its symbols keep their numbers."""
    packed = rules.packed
    columns = {name: np.asarray(getattr(packed, name))[which] for name in _BY_RULE}
    columns["rhs"] = np.asarray(packed.rhs)[runs(ints(packed.rhs_at), which)[1]]
    columns["rhs_at"] = np.append(0, np.cumsum(np.diff(packed.rhs_at)[which]))
    return replace(rules, rules=_with_columns(packed, columns))


def only_children(packed: PackedRules) -> tuple[Ints, Ints]:
    """Return the rules that have one child, and the number of that child."""
    which = np.flatnonzero(np.diff(packed.rhs_at) == 1)
    return which, ints(packed.rhs)[ints(packed.rhs_at)[which]]


def with_words_like(rules: RuleSet, models: Mapping[str, str | None]) -> tuple[RuleSet, Ints]:
    """Add new words, each with a copy of the rules that produce its model word, if it has one.

    The copies come last. Also return the rule that each is a copy of.
    """
    which, child = only_children(rules.packed)
    order = np.argsort(~child, kind="stable")
    at = np.searchsorted((~child)[order], np.arange(len(rules.words) + 2))
    likes = ints([len(rules.words) if w is None else rules.words[w] for w in models.values()])
    word, place = runs(at, likes)
    originals = which[order][place]
    packed = selected(rules, np.append(np.arange(len(rules.rules)), originals)).packed
    np.asarray(packed.rhs)[len(rules.packed.rhs) :] = ~(len(rules.words) + word)
    np.asarray(packed.pseudo_count)[len(rules.rules) :] = 0.0
    return replace(rules, rules=replace(packed, words=(*packed.words, *models))), originals


def with_rules(rules: RuleSet, wanted: Iterable[Rule]) -> RuleSet:
    """Add rules to every distribution of their left sides. Those that the grammar lacks come last.

    A rule that it has keeps the greater of its two weights. Symbols and words may be new.
    """
    packed, names, words = rules.packed, dict(rules.nonterminals), dict(rules.words)
    count = max(len(packed.conditions), 1)
    conditions: dict[int, list[int]] = {}
    for key in np.flatnonzero(np.bincount(distributions(packed))).tolist():
        conditions.setdefault(key // count, []).append(key % count)
    tests = (*packed.conditions, *[()] * (() not in packed.conditions))

    def number(symbol: str | Word) -> int:
        if isinstance(symbol, Word):
            return ~words.setdefault(symbol.text, len(words))
        return names.setdefault(symbol, len(names))

    added: dict[tuple[int, ...], float] = {}
    for rule in wanted:
        lhs, rhs = number(rule.lhs), tuple(map(number, rule.rhs))
        for condition in {tests.index(()), *conditions.get(lhs, ())}:
            added[lhs, condition, *rhs] = rule.weight
    weights = np.array(packed.weight)
    for at in _perhaps_among(packed, added).tolist():
        children = packed.rhs[packed.rhs_at[at] : packed.rhs_at[at + 1]]
        weight = added.pop((packed.lhs[at], packed.condition[at], *children), 0.0)
        weights[at] = max(weights[at], weight)
    packed = replace(packed, names=tuple(names), words=tuple(words), conditions=tests)
    packed = _with_columns(packed, {"weight": weights})
    sides, numbers = ints([key[:2] for key in added]).reshape(-1, 2).T
    lengths, right = ints([len(key) - 2 for key in added]), ints([c for k in added for c in k[2:]])
    weights = np.array([*added.values()])
    return replace(rules, rules=appended(packed, sides, lengths, right, weights, numbers))


def _perhaps_among(packed: PackedRules, keys: Iterable[tuple[int, ...]]) -> Ints:
    """Return the rules that may equal one of the `keys`, by a quick checksum.

    A key is (left side, condition, children...). No equal rule is missed.
    """
    sums = np.append(0, np.cumsum(ints(packed.rhs) ** 2))[ints(packed.rhs_at)]
    own = ints(packed.lhs) + 100_003 * np.diff(sums)
    theirs = [key[0] + 100_003 * sum(child**2 for child in key[2:]) for key in keys]
    return np.flatnonzero(np.isin(own, ints(theirs)))


def _with_columns(packed: PackedRules, columns: Mapping[str, Ints | Floats]) -> PackedRules:
    codes = {name: getattr(packed, name).typecode for name in columns}
    arrays = {
        n: array(codes[n], values.astype(codes[n]).tobytes()) for n, values in columns.items()
    }
    return replace(packed, **arrays)  # type: ignore[arg-type]
