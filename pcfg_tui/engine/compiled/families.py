"""Families: the chart's slots, grouped by the label, helper or word that they are substates of."""

from __future__ import annotations

import math

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Ints, ints
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.labels import is_helper, label_of


class Families:
    """Numbers the families: first labels and helpers, then words that have a slot, then the root.

    If `Conventions.substates` is set, or if not `merged`, each nonterminal is its own family and
    none is a helper.
    """

    def __init__(self, model: Model, merged: bool = True) -> None:
        symbols, conventions = model.symbols, model.rules.conventions
        raw = bool(conventions.substates) or not merged
        self.name_of = {
            name: name if raw else label_of(name, conventions)
            for name in symbols.nonterminal_number
        }
        """By nonterminal: its family's name."""
        helpers = {self.name_of[n] for n in self.name_of if not raw and is_helper(n, conventions)}
        self.numbers = {name: n for n, name in enumerate(dict.fromkeys(self.name_of.values()))}
        self.names = list(self.numbers)
        by_symbol = ints([self.numbers[name] for name in self.name_of.values()])
        others = len(self.names) + np.arange(symbols.slots - symbols.first_word_slot)
        self.of_slot: Ints = np.append(by_symbol[symbols.symbol[: symbols.first_word_slot]], others)
        self.size = len(self.names) + len(others)
        order, at = grouped(self.of_slot)
        self.sizes: list[int] = np.diff(at).tolist()
        """By family: the number of its slots."""
        self.member: Ints = np.argsort(order) - at[self.of_slot]
        """By slot: its index among the slots of its family."""
        self.helper: Bools = np.zeros(self.size, dtype=bool)
        self.helper[[self.numbers[name] for name in helpers]] = True
        self._shown = {n: None if name in helpers else name for n, name in self.name_of.items()}

    def shown(self, symbol: str) -> str | None:
        """Return a nonterminal's label in the user's tree, or None for a helper."""
        return self._shown[symbol]


@cached
def families_of(model: Model, merged: bool = True) -> Families:
    return Families(model, merged)


def grouped(*keys: Ints) -> tuple[Ints, Ints]:
    """Sort by the keys, the first key first. Return the order, and where each group begins in it.

    A group has equal keys. One more entry, the length, closes the last group.
    """
    sizes = [int(key.max(initial=0)) + 1 for key in keys]
    if len(keys) > 1 and math.prod(sizes) < 2**62 and all(key.min(initial=0) >= 0 for key in keys):
        keys = (ints(np.ravel_multi_index(keys, sizes)),)  # One key sorts several times faster.
    order = np.lexsort(keys[::-1])
    differs = np.zeros(len(order) + 1, dtype=bool)
    differs[0] = differs[-1] = True
    for key in keys:
        ordered = key[order]
        differs[1:-1] |= ordered[1:] != ordered[:-1]
    return order, np.flatnonzero(differs)
