"""How many states the P variables have, counted without listing them."""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.addresses.outline import Outline
from pcfg_tui.engine.addresses.structure import Structure
from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints
from pcfg_tui.engine.base.cache import lazy
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.graphs import reachable_from
from pcfg_tui.engine.compiled.model import Model

_MOST = 1e100


class Sizes:
    """Counts the productions that can be at an address, over the rules of an `Outline`.

    A canonical slot s counts as `names[s]` symbols. A production that empty children or helpers can
    make in several ways is counted once for each, so the counts are upper bounds.
    """

    def __init__(
        self, model: Model, structure: Structure, bound: int, outline: Outline, names: Ints
    ) -> None:
        self._model, self._symbols = model, model.symbols
        self._structure, self._size = structure, bound + 1
        self._canonical, self._rules, self._names = outline.canonical, outline.rules, names

    def _name_counts(self, slots: Bools) -> Floats:
        """Turn a mask [..., slot] into `names[s]` at each marked slot's canonical s, else 0."""
        found = np.zeros(slots.shape, dtype=bool)
        np.logical_or.at(found.T, self._canonical, slots.T)
        return np.multiply(found, self._names, dtype=np.float64)

    def decompositions(self, here: Bools, j: int) -> float:
        """Count the productions over j words with several children, and a left side in `here`.

        `here` is a mask [slot].
        """
        return float(self._name_counts(here) @ self._breakdowns[:, j])

    def unary_productions(self, here: Bools, below: Bools) -> float:
        lhs, child = self._structure.unary
        usable = here[lhs] & below[child]
        pairs = np.unique(self._canonical[[lhs[usable], child[usable]]], axis=1)
        return float(self._names[pairs].prod(axis=0).sum())

    def words(self, here: Bools) -> float:
        usable = here[self._structure.canonical[self._lexical[0]]]
        lhs, word = self._lexical[:, usable]
        used = self._canonical[np.unique(self._canonical[lhs] + word * len(here)) % len(here)]
        return float(self._names[used].sum())

    @lazy
    def _lexical(self) -> Ints:
        emissions = self._model.emissions().by_rules()
        index, tags = self._symbols.tags_above(self._structure.canonical[emissions.slot])
        return ints([tags, emissions.word[index]])

    @lazy
    def _breakdowns(self) -> Floats:
        """[slot, j]: the number of productions with several children over j words.

        Two productions differ if any child's name, j or k does.
        """
        symbols, structure = self._symbols, self._structure
        levels = [
            self._name_counts(structure.at_levels(j)).sum(axis=0) for j in range(1, self._size)
        ]
        ways = np.array([self._name_counts(symbols.nullable) > 0, *levels], dtype=np.float64).T
        helper = symbols.helper
        if not helper.any():
            return self._counts(ways, self._size)
        lhs, child = self._helper_steps()
        opens = helper[child]
        counts = np.zeros_like(ways)
        for j in range(1, self._size):
            counts[:, j] = own = self._counts(ways, j + 1)[:, j]
            np.add.at(counts[:, j], lhs[opens], (own * self._names)[child[opens]])
            single = np.bincount(lhs[~opens], ways[child[~opens], j], len(ways))
            ways[helper, j] = ((counts[:, j] + single) * self._names)[helper].clip(max=_MOST)
        return counts

    def _helper_steps(self) -> Ints:
        """Return as [2, pair] each (lhs, child) joined by unary steps with only helpers between."""
        below: dict[int, set[int]] = {}
        for lhs, child in self._canonical[ints(self._structure.steps).reshape(-1, 2)].tolist():
            below.setdefault(lhs, set()).add(child)
        helpers = {lhs: below[lhs] for lhs in below if self._symbols.helper[lhs]}
        pairs = [(lhs, c) for lhs in below for c in reachable_from(below[lhs], helpers) - {lhs}]
        return ints(pairs).reshape(-1, 2).T

    def _counts(self, ways: Floats, size: int) -> Floats:
        """Count each slot's productions with several children over j < `size` words, as [slot, j].

        `ways[slot, j]` is the number of different children over j words that a slot can be.
        """
        counts = np.zeros((len(ways), size))
        for lhs, children in self._by_length:
            checkpoint()
            rows = ways[children[0], :size]
            for child in children[1:]:
                longer = np.zeros_like(rows)
                for width in range(size):
                    longer[:, width:] += rows[:, : size - width] * ways[child, width, None]
                rows = longer.clip(max=_MOST)
            np.add.at(counts, lhs, rows)
        return counts

    @lazy
    def _by_length(self) -> list[tuple[Ints, Ints]]:
        """For each rule length above 1: the left sides, and the children as [position, rule]."""
        groups: dict[int, list[tuple[int, ...]]] = {}
        for lhs, rhs in self._rules:
            groups.setdefault(len(rhs), []).append((lhs, *rhs))
        tables = [ints(rows).T for length, rows in groups.items() if length > 1]
        return [(table[0], table[1:]) for table in tables]
