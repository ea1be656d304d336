"""A trie of the non-lexical rules, keyed by the families of their children.

A node is built on its first visit, so a large grammar costs little more than the rules in use.
"""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache

import numpy as np

from pcfg_tui.engine.base.arrays import Ints, distinct, runs
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.compiled.elimination import mark_reachable
from pcfg_tui.engine.compiled.families import Families, families_of, grouped
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.symbols import Symbols


class TrieNode:
    """The rules whose first `dot` children have the same families.

    `rules` are indices into `Symbols.phrasal_rule`.
    """

    def __init__(self, symbols: Symbols, families: Families, rules: Ints, dot: int) -> None:
        self._symbols, self._families, self._rules, self._dot = symbols, families, rules, dot

    @lazy
    def branches(self) -> tuple[dict[int, TrieNode], dict[int, tuple[Ints, Ints]]]:
        """The child nodes by next family, and the rules that end here by left side's family.

        The latter are pairs: the compiled rules, and the `Families.member` of their slots as
        [left side and children, rule].
        """
        symbols, families, dot, after, complete = self._symbols, self._families, self._dot, {}, {}
        first, compiled = symbols.rhs_at[self._rules], symbols.phrasal_rule[self._rules]
        goes_on, slots = first + dot < symbols.rhs_at[self._rules + 1], symbols.lhs[compiled]
        slots[goes_on] = symbols.rhs[first[goes_on] + dot]
        order, at = grouped(goes_on.view(np.int8), family := families.of_slot[slots])
        for some in np.split(order, at[1:-1]) if len(order) else ():
            key = int(family[some[0]])
            if goes_on[some[0]]:
                after[key] = TrieNode(symbols, families, self._rules[some], dot + 1)
            else:
                sides = [slots[some], *(symbols.rhs[first[some] + place] for place in range(dot))]
                complete[key] = compiled[some], families.member[np.array(sides)]
        return after, complete


class RuleTrie:
    """The trie's `root`, and an index of where each family's rules use helpers."""

    def __init__(self, symbols: Symbols, families: Families) -> None:
        every = np.arange(len(symbols.phrasal_rule))
        self.root = TrieNode(symbols, families, every, 0)
        self.helpers_under = lru_cache(1_024)(self._helpers_under)
        self._uses: dict[int, list[list[int]]] = defaultdict(list)
        """By left side: each helper in its rules, whether a child precedes it, and one follows."""
        self._wide: set[int] = set()
        """The helpers that can cover more than one child."""
        if families.helper.any():
            rule, place = runs(symbols.rhs_at, every)
            lhs = families.of_slot[symbols.lhs[symbols.phrasal_rule]]
            child = families.of_slot[symbols.rhs]
            sides = place > symbols.rhs_at[rule], place + 1 < symbols.rhs_at[rule + 1]
            shape = families.size, families.size, 2, 2
            keys = np.ravel_multi_index((lhs[rule], child, *sides), shape)[families.helper[child]]
            for parent, *use in np.transpose(np.unravel_index(distinct(keys), shape)).tolist():
                self._uses[parent].append(use)
            wide, above, below = (
                np.zeros(families.size, dtype=bool),
                lhs[rule],
                families.helper[child],
            )
            wide[lhs[np.diff(symbols.rhs_at) > 1]] = True
            self._wide = set(
                np.flatnonzero(mark_reachable(wide, child[below], above[below])).tolist()
            )

    def _helpers_under(self, label: int, size: int) -> tuple[list[tuple[int, int, set[int]]], bool]:
        """Find the helpers that can stand between a node of family `label` and its `size` children.

        Returns runs p..q of children, each with helpers that may cover it and that need only what
        comes earlier in the list. If the second result is true, a helper can be empty or lead to
        itself alone, and each run's sums need iterating.
        """
        places, alone = [(label, False, False)], set[tuple[int, int]]()
        for parent, late, early in places:
            for helper, preceded, followed in self._uses.get(parent, ()):
                place = helper, late or bool(preceded), early or bool(followed)
                places += [place] * (place not in places)
                alone |= {(parent, helper)} if not (preceded or followed) else set()
        left, layers = {helper for helper, _, _ in places[1:]}, []
        while lowest := left - {parent for parent, helper in alone if helper in left}:
            layers.append(lowest)
            left = left - lowest
        if cyclic := bool(left) or any(h in self.root.branches[1] for h, _, _ in places[1:]):
            every = {helper for helper, _, _ in places[1:]}
            return [(p, q, every) for p in range(size, -1, -1) for q in range(p, size + 1)], cyclic
        found = []
        for p in range(size - 1, -1, -1):
            for q in range(p + 1, size + 1):
                fit = {h for h, late, early in places[1:] if (late, early) == (p > 0, q < size)}
                fit &= self._wide if q > p + 1 else fit
                found += [(p, q, some) for layer in layers if (some := layer & fit)]
        return found, False


@cached
def rule_trie(model: Model, merged: bool) -> RuleTrie:
    return RuleTrie(model.symbols, families_of(model, merged))
