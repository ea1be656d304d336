"""A learned grammar's rules as columns of numbers: making them consistent, naming and packing."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.elimination import mark_reachable
from pcfg_tui.engine.grammar.extension import appended, no_rules
from pcfg_tui.engine.grammar.labels import label_of
from pcfg_tui.engine.grammar.rules import Conventions, PackedRules
from pcfg_tui.engine.learning.latent.corpus import HELPER, NOTHING, START, Label

_SMALLEST = 1e-12
_NEWTON_STEPS = 200


class Rules(NamedTuple):
    """Rules as columns [rule]. Symbols are the substates, numbered label after label.

    A unary rule has `left` 0, and a lexical rule for word n also has `right` -1 - n.
    """

    parent: Ints
    left: Ints
    right: Ints
    weight: Floats

    def where(self, kept: Bools | Ints) -> Rules:
        return Rules(self.parent[kept], self.left[kept], self.right[kept], self.weight[kept])

    def normalised(self) -> Rules:
        return self._replace(
            weight=self.weight / np.bincount(self.parent, self.weight)[self.parent]
        )


def joined(parts: list[Rules]) -> Rules:
    return Rules(*map(np.concatenate, zip(*parts, strict=True)))


def reachable(rules: Rules, symbols: int) -> Bools:
    parent, left, right, _ = rules.where(rules.right > 0)
    return mark_reachable(np.arange(symbols) == START, np.tile(parent, 2), np.append(left, right))


def consistent(rules: Rules) -> Rules:
    """Reweight the rules so that the finite trees have all the mass, in proportion (Chi 1999).

    With Z the mass of a symbol's finite trees, A -> B C is weighted by Z(B) Z(C) / Z(A). Z is 1
    already, unless smoothing made the grammar inconsistent. Newton's method finds it from below.
    `compiled.fixpoint` takes three times as long on a large grammar, and limits a cycle's symbols.
    """
    size = int(rules.parent.max()) + 1
    parent, left, right = rules.parent, rules.left, np.maximum(rules.right, NOTHING)
    mass = np.zeros(size)
    mass[NOTHING] = 1
    for _ in range(_NEWTON_STEPS):
        checkpoint()
        weight = rules.weight * mass[left] * mass[right]
        residual = np.bincount(parent, weight, size) - mass
        residual[NOTHING] = 0
        if np.abs(residual).max() < 1e-12:
            return rules._replace(weight=weight).normalised()
        slopes = np.bincount(parent * size + left, rules.weight * mass[right], size * size)
        slopes += np.bincount(parent * size + right, rules.weight * mass[left], size * size)
        mass[1:] += np.linalg.solve(
            (np.eye(size) - slopes.reshape(size, size))[1:, 1:], residual[1:]
        )
    raise InputError("the learned grammar could not be made consistent; try another seed")


def symbol_names(labels: list[Label], used: Ints, conventions: Conventions) -> dict[int, str]:
    """Name the used symbols, like `NP_3`, in file order: the start symbol, phrases, then tags."""
    start = labels[START].name
    tags = {name for name, role in labels if role == "tag"}
    names, taken = {}, Counter[str]()

    def place(symbol: int) -> tuple[bool, bool, str, str]:
        name = labels[symbol].name
        return name != start, name in tags, name.removeprefix(HELPER), name

    for symbol in sorted(used.tolist(), key=place):
        name = labels[symbol].name
        if symbol == START and label_of(name, conventions) == name:
            names[symbol] = name
        else:
            names[symbol] = f"{name}_{taken[name]}"
            taken[name] += 1
    return names


def packed(rules: Rules, names: dict[int, str], words: list[str], digits: int) -> PackedRules:
    """Pack the rules in the order of `names`, with each symbol's likeliest rule first."""
    # By symbol, its number in the result. Words count from the end, in order of appearance.
    numbers = np.zeros(max(names) + 1 + len(words), dtype=np.int64)
    numbers[list(names)] = np.arange(len(names))
    rules = rules.where(np.lexsort((-rules.weight, numbers[rules.parent])))
    used = list(dict.fromkeys(rules.right[rules.right < 0].tolist()))
    numbers[used] = ~np.arange(len(used))
    children = np.column_stack([rules.left, rules.right])
    present = children != NOTHING
    empty = no_rules(names.values(), (words[~word] for word in used))
    sides = numbers[rules.parent], present.sum(axis=1), numbers[children[present]]
    return appended(empty, *sides, _rounded(rules, digits))


def _rounded(rules: Rules, digits: int) -> Floats:
    """Return the weights rounded to `digits` significant digits, none below `_SMALLEST`.

    Each symbol's first rule, which must be its largest, takes up the error so that the sum is 1.
    Where many like weights would make that error large, they keep all their digits.
    """
    weights = np.maximum(rules.weight, _SMALLEST)
    places = np.minimum(digits - 1 - np.floor(np.log10(weights)), -np.log10(_SMALLEST))
    units = np.round(np.round(weights * 10**places) * (1 / _SMALLEST / 10**places))
    symbols, largest = np.unique(rules.parent, return_index=True)
    error = round(1 / _SMALLEST) - np.bincount(rules.parent, units)[symbols]
    is_flat = np.isin(rules.parent, symbols[np.abs(error) > units[largest] / 4])
    units[is_flat] = np.round(weights[is_flat] / _SMALLEST)
    units[largest] += round(1 / _SMALLEST) - np.bincount(rules.parent, units)[symbols]
    found: Floats = units / round(1 / _SMALLEST)
    return found
