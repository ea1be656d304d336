"""The network's variables and edges for one bound (Pynadath and Wellman 1998, section III.C).

Nothing is built until it is asked for, so it opens at once for a large grammar. An address has
variables if some tree within the bound has a node there or, for i = 1, its root lower down.
"""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.addresses.outline import outline
from pcfg_tui.engine.addresses.sizes import Sizes
from pcfg_tui.engine.addresses.structure import CUT_NOTE, structure_for
from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Bools
from pcfg_tui.engine.base.cache import lazy
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import (
    Address,
    Moment,
    Nil,
    State,
    Variable,
    fixed_variables,
    outside_variables,
    values_of,
)
from pcfg_tui.engine.evidence.formula import address_below

_HIDDEN = "variables also depend on each other through substates, which an export has as hidden_*"
_COARSE = "states and parents are found from labels alone, so some may have probability 0"


def _boolean_product(rows: Bools, columns: Bools) -> Bools:
    """Multiply Boolean matrices, by way of floats, for which NumPy has fast code."""
    return np.greater(rows.astype(np.float32) @ columns.astype(np.float32), 0)


class Addresses:
    """The N and P variables of the network for sentences of at most `n` words.

    N[i,j,k] is the symbol over j words from word i at level k, and P[i,j,k] is its production. The
    state nil means that no node is there, and nil* that the tree's root is lower down.
    """

    def __init__(self, model: Model, n: int) -> None:
        limits.LENGTH_BOUND.check(n)
        if n < 0:
            raise InputError(f"the length bound cannot be {n}")
        self.model, self.bound = model, n
        self.structure = structure_for(model, n)
        self._exists: dict[int, Bools] = {}
        self.named = [
            v.name for v in fixed_variables(model.rules) if v.name in model.contexts.named_values
        ]
        """The outside variables that conditions name, and that never change."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Caveats for the user: levels cut off, hidden substates, states of probability 0."""
        for j in range(1, self.bound + 1):
            self.levels(j)
        projected, structure = self.model.symbols.labels.projected, self.structure
        return (CUT_NOTE,) * structure.cut + (_HIDDEN,) * projected + (_COARSE,) * structure.coarse

    def levels(self, j: int) -> int:
        """Return the highest level k of any node over j words, or 0 if there is none."""
        return self.structure.levels(j) if 1 <= j <= self.bound else 0

    @lazy
    def apex(self) -> Address:
        """The highest address with i = 1. Its N variable is the network's root."""
        return Address("N", 1, *address_below(self.bound + 1, 1, self.levels))

    @lazy
    def _lowest_root(self) -> tuple[int, int]:
        """The least (j, k) at which a tree can have its root.

        It is (0, 0) if the sentence can be empty, and (bound + 1, 0) if no tree fits the bound.
        """
        start = self.structure.start
        if self.model.symbols.nullable[self.model.symbols.start]:
            return 0, 0
        for j in range(1, self.bound + 1):
            if (levels := self.structure.at_levels(j)[:, start]).any():
                return j, int(levels.argmax()) + 1
        return self.bound + 1, 0

    def can_be_above_root(self, address: Address) -> bool:
        """Return whether i = 1 and some tree has its root lower down, so that nil* is a state."""
        return address.i == 1 and (address.j, address.k) > self._lowest_root

    def below(self, address: Address) -> Address:
        """Return the next lower N variable with i = 1, in the order of (j, k)."""
        return Address("N", 1, *address_below(address.j, address.k, self.levels))

    def slots(self, i: int, j: int, k: int) -> Bools:
        """Return a mask [slot] of the canonical slots that some tree has at the address.

        At j = k = 1 it omits the words that only lexical rules produce, as they have no slot.
        """
        if not (i >= 1 and i + j - 1 <= self.bound and 1 <= k <= self.levels(j)):
            return np.zeros(self.structure.slots, dtype=bool)
        fits: Bools = self.structure.least_after[:, i - 1] <= self.bound - (i + j - 1)
        fits &= self.structure.at_levels(j)[k - 1]
        return fits

    def exists(self, j: int) -> Bools:
        """Return a mask [k - 1, i - 1] of the addresses of width j that have an N variable."""
        if j not in self._exists:
            count = self.bound - j + 1
            fits = self.structure.least_after[:, :count] <= count - 1 - np.arange(count)
            found = _boolean_product(self.structure.at_levels(j), fits)
            if j == 1 and len(found):
                found[0] |= _boolean_product(self.structure.lexical, fits)
            above = [(j, k + 1) > self._lowest_root for k in range(len(found))]
            found[:, 0] |= np.array(above, bool)
            self._exists[j] = found
        return self._exists[j]

    def has(self, variable: Variable) -> bool:
        if isinstance(variable, str):
            late = isinstance(variable, Moment) and variable.t > self.bound + 1
            return bool(values_of(variable, self.model.rules)) and not late
        kind, i, j, k = variable
        inside = i >= 1 and i + j - 1 <= self.bound and 1 <= k <= self.levels(j)
        return inside and (kind == "N" or j > 1 or k > 1) and bool(self.exists(j)[k - 1, i - 1])

    def variables(self) -> list[Variable]:
        """List all variables: the outside ones, then N and P in the order of j, k and i."""
        found: list[Variable] = [*outside_variables(self.model.rules, self.bound)]
        for j in range(1, self.bound + 1):
            checkpoint()
            for k, i in (np.argwhere(self.exists(j)) + 1).tolist():
                found += [Address(kind, i, j, k) for kind in ("N" if j == k == 1 else "NP")]
        return found

    def symbols_at(self, address: Address) -> list[str]:
        """Return the labels, or the words, that an N variable can take."""
        symbols, canonical, (_, i, j, k) = self.model.symbols, self.structure.canonical, address
        numbers = symbols.label[self.slots(i, j, k)[canonical]]
        if j == k == 1:
            _, words, slots, _, weights = self.model.emissions().by_rules()
            index, tags = symbols.tags_above(np.arange(symbols.slots))
            usable = np.bincount(index, self.slots(i, 1, 2)[canonical[tags]], symbols.slots) > 0
            used = usable[slots] & (weights > NEVER)
            numbers = np.append(numbers, len(symbols.labels.numbers) + words[used])
        return [symbols.label_names[number] for number in np.unique(numbers).tolist()]

    def nils_at(self, address: Address) -> list[State]:
        star = [Nil.STAR] if self.can_be_above_root(address) else []
        return [*star, *([] if address[1:] == self.apex[1:] else [Nil.NIL])]

    def states(self, variable: Variable) -> list[State]:
        """Return the states of an N variable or of an outside variable."""
        if isinstance(variable, str):
            return [*values_of(variable, self.model.rules)]
        return [*self.symbols_at(variable), *self.nils_at(variable)]

    def placers(self, address: Address) -> list[Address]:
        """Return the P variables that can put a symbol or nil* at this N variable, by (j, k, i)."""
        _, i, j, k = address
        structure, here = self.structure, self.slots(i, j, k)
        found = []
        above = Address("P", i, j, k + 1)
        if i == 1 and k == self.levels(j):
            wider = next((w for w in range(j + 1, self.bound + 1) if self.levels(w)), 0)
            above = Address("P", 1, wider, 1)
        if self._rewrites_to(i, j, k) or (self.has(above) and self.can_be_above_root(above)):
            found.append(above)
        lhs, child, before, after = structure.places
        spare, useful = self.bound - (i + j - 1), here[child]
        possible = np.zeros((i, spare + 1), dtype=bool)
        for parent in np.unique(lhs[useful]).tolist():
            mine = useful & (lhs == parent)
            fits = structure.least_after[parent, i - 1 :: -1][:i, None] <= spare - np.arange(
                spare + 1
            )
            possible |= fits & _boolean_product(before[mine, :i].T, after[mine, : spare + 1])
        possible[0, 0] = False
        found += [Address("P", i - o, j + o + r, 1) for o, r in np.argwhere(possible).tolist()]
        return sorted(set(found), key=lambda p: (p.j, p.k, p.i))

    def _rewrites_to(self, i: int, j: int, k: int) -> bool:
        """Return whether a node at (i, j, k + 1) can have its only child at (i, j, k)."""
        (lhs, child), upper = self.structure.unary, self.slots(i, j, k + 1)
        lexical = j == k == 1 and (upper & self.structure.lexical).any()
        return bool(lexical or (upper[lhs] & self.slots(i, j, k)[child]).any())

    def placed(self, address: Address) -> list[Address]:
        """Return the N variables at which a P variable can put a child, or nil*."""
        _, i, j, k = address
        found = {self.below(address)} if self.can_be_above_root(address) else set()
        if k > 1:
            found.update([Address("N", i, j, k - 1)] * self._rewrites_to(i, j, k - 1))
        lhs, child, before, after = self.structure.places
        mine = self.slots(i, j, k)[lhs] & (k == 1)
        child, before, after = child[mine], before[mine], after[mine]
        for width in range(1, j):
            offsets = before[:, : j - width + 1] & after[:, j - width :: -1]
            places = np.argwhere(
                _boolean_product(self.structure.at_levels(width)[:, child], offsets)
            )
            found.update(Address("N", i + o, width, level + 1) for level, o in places.tolist())
        return sorted(found, key=lambda n: (n.i, n.j, n.k))

    def size(self, variable: Variable) -> float:
        """Return the variable's number of states. For a P variable it is an upper bound."""
        if isinstance(variable, str) or variable.kind == "N":
            return len(self.states(variable))
        return self.count_productions(variable, self.label_sizes)

    def count_productions(self, variable: Address, sizes: Sizes) -> float:
        """Return an upper bound on a P variable's number of states, those of nil and nil* included.

        `sizes` is `symbol_sizes` or `label_sizes`.
        """
        _, i, j, k = variable
        here = self.slots(i, j, k)
        if k == 1:
            count = sizes.decompositions(here, j)
        else:
            count = sizes.unary_productions(here, self.slots(i, j, k - 1))
            count += sizes.words(here) if (j, k) == (1, 2) else 0
        if self.can_be_above_root(variable):
            lower = self.below(variable)
            count += self.can_be_above_root(lower)
            count += bool(self.slots(*lower[1:])[self.structure.start])
        return count + (variable[1:] != self.apex[1:])

    @lazy
    def symbol_sizes(self) -> Sizes:
        """The counter of productions that distinguishes all of the grammar's symbols."""
        rules = outline(self.model, self.structure.coarse)
        return Sizes(self.model, self.structure, self.bound, rules, np.bincount(rules.canonical))

    @lazy
    def label_sizes(self) -> Sizes:
        """The counter of productions that distinguishes only the names shown in answers."""
        if not self.model.symbols.labels.projected:
            return self.symbol_sizes
        once = np.ones_like(self.structure.canonical)
        return Sizes(self.model, self.structure, self.bound, outline(self.model, True), once)
