"""Which addresses can hold which symbols, from the lengths that symbols can cover.

No probabilities are needed, so this is quick for a large grammar. A set of lengths is an integer
with one bit a length. With conditions every rule counts, so a few states may have probability 0.
The same holds for a large latent grammar, whose substates are not told apart here.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from pcfg_tui.engine.addresses.outline import ChildPlace, outline, spliced_places
from pcfg_tui.engine.base.arrays import NEVER, Bools, Ints, ints
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.limits import LEVEL
from pcfg_tui.engine.compiled.elimination import on_cycles
from pcfg_tui.engine.compiled.model import PLAIN, Model

NEGLIGIBLE = 1e-12
"""Unary cycles allow any level. Levels are listed until all higher ones weigh less than this."""
CUT_NOTE = f"unary cycles allow any level; levels are listed until the rest is below {NEGLIGIBLE:g}"
_MANY_RULES = 5_000


class Structure:
    """The widths, levels and positions that each slot can have in sentences of up to `most` words.

    Only the outline's canonical slots are used, and helpers are spliced out. If `coarse`, the slots
    of one label are merged. `lexical` is a mask [slot] of those that have a lexical rule.
    """

    def __init__(self, model: Model, most: int) -> None:
        self._model, self.most, self.slots = model, most, model.symbols.slots
        symbols = model.symbols
        self.coarse = model.rules.conventions.latent and len(symbols.lhs) > _MANY_RULES
        self.canonical, self.rules = outline(model, self.coarse)
        self.start = int(self.canonical[symbols.start])
        self.lexical = np.zeros(self.slots, dtype=bool)
        _, tags = symbols.tags_above(np.flatnonzero(model.word_masses > NEVER))
        self.lexical[self.canonical[tags]] = True
        self.lexical[symbols.first_word_slot :] = False
        self._join = cache(self._sums)
        self._levels: dict[bytes, Bools] = {}
        self.cut = False
        """Whether a unary cycle made some list of levels end early."""

    def _sums(self, left: int, right: int) -> int:
        """Return the set of all sums a + b up to `most`, for a in `left` and b in `right`."""
        total, full = 0, (2 << self.most) - 1
        while left:
            lowest = left & -left
            rest = left & (left + lowest)  # Remove the lowest run of bits; add it by doubling.
            spread, added, run = right << (lowest.bit_length() - 1), 1, (left ^ rest).bit_count()
            while added < run:
                step = min(added, run - added)
                spread |= spread << step
                added += step
            total |= spread
            left = rest
        return total & full

    @lazy
    def _lengths(self) -> list[int]:
        """For each slot, the set of the numbers of words that it can cover."""
        symbols, join = self._model.symbols, self._join
        lengths = [2 * bool(word) for word in self.lexical]
        for slot in range(symbols.first_word_slot, symbols.root):
            lengths[slot] = 2
        users: list[set[int]] = [set() for _ in lengths]
        for number, (_, rhs) in enumerate(self.rules):
            for slot in rhs:
                users[slot].add(number)
        agenda = set(range(len(self.rules)))
        while agenda:
            checkpoint()
            grown = set()
            for number in agenda:
                (lhs, rhs), total = self.rules[number], 1
                for slot in rhs:
                    total = join(total, lengths[slot])
                if total & ~lengths[lhs]:
                    lengths[lhs] |= total
                    grown.add(lhs)
            agenda = set().union(*(users[slot] for slot in grown))
        return lengths

    @lazy
    def _in_rules(self) -> set[ChildPlace]:
        """The distinct `ChildPlace`s of children that can cover a word. Helpers are still there."""
        lengths, join, found = self._lengths, self._join, set()
        for lhs, rhs in self.rules:
            after = [1]
            for slot in reversed(rhs):
                after.append(join(lengths[slot], after[-1]))
            before = 1
            for slot, rest in zip(rhs, after[-2::-1], strict=True):
                if before and rest and lengths[slot] > 1:
                    found.add((lhs, slot, before, rest))
                before = join(before, lengths[slot])
        return found

    @lazy
    def _places(self) -> list[ChildPlace]:
        helper, places = self._model.symbols.helper, self._in_rules
        return sorted(
            spliced_places(places, helper.tolist(), self._join) if helper.any() else places
        )

    @lazy
    def steps(self) -> list[tuple[int, int]]:
        """The (lhs, child) pairs of `unary`, but with helpers not spliced out."""
        return _only_children(self._in_rules)

    def _bits(self, masks: list[int]) -> Bools:
        """Unpack sets of lengths into a mask [set, length]."""
        size = self.most // 8 + 1
        packed = np.frombuffer(b"".join(m.to_bytes(size, "little") for m in masks), np.uint8)
        return np.unpackbits(packed.reshape(-1, size), 1, self.most + 1, "little").astype(bool)

    @lazy
    def places(self) -> tuple[Ints, Ints, Bools, Bools]:
        """The `ChildPlace`s as arrays: lhs and child [place], before and after [place, length]."""
        lhs, child, before, after = ([place[n] for place in self._places] for n in range(4))
        return ints(lhs), ints(child), self._bits(before), self._bits(after)

    @lazy
    def unary(self) -> tuple[Ints, Ints]:
        """(lhs, child) as two arrays [pair]: the child can cover all of its parent's words.

        This includes longer rules whose other children can be empty, but not lexical rules.
        """
        pairs = _only_children(self._places)
        return ints([lhs for lhs, _ in pairs]), ints([child for _, child in pairs])

    @lazy
    def _decomposed(self) -> Bools:
        """A mask [slot, j]: the slot can have two or more non-empty children over j words."""
        masks = [0] * self.slots
        for lhs, child, before, after in self._places:
            masks[lhs] |= self._join(self._join(before & ~1, self._lengths[child] & ~1), after)
        return self._bits(masks)

    def at_levels(self, j: int) -> Bools:
        """Return a mask [k - 1, slot] of the slots that can cover j words at level k.

        If a unary cycle allows any level, the rows stop where the rest is negligible, and `cut` is
        set.
        """
        symbols = self._model.symbols
        lowest = self._decomposed[:, j].copy()
        lowest[symbols.first_word_slot : symbols.root] = j == 1
        key = lowest.tobytes() + bytes([j == 1])
        if key not in self._levels:
            (lhs, child), rows = self.unary, [lowest]
            while rows[-1].any() or (j == 1 and len(rows) == 1):
                higher = self.lexical & (j == 1 and len(rows) == 1)
                higher[lhs[rows[-1][child]]] = True
                if len(rows) > self._height and higher.any():
                    self.cut = self._endless
                    rows.append(higher)
                    break
                rows.append(higher)
            self._levels[key] = np.array(rows[:-1], dtype=bool).reshape(-1, self.slots)
        return self._levels[key]

    def levels(self, j: int) -> int:
        """Return the highest level of any node over j words, or 0 if there is none."""
        return len(self.at_levels(j))

    @lazy
    def _endless(self) -> bool:
        """False only if `coarse` and the grammar has no unary cycle, so that merging made any."""
        steps = self._model.automaton.unary
        return not self.coarse or bool(on_cycles(self.slots, steps.source, steps.target))

    @lazy
    def _height(self) -> int:
        """The most levels to list: until longer unary chains are negligible, or `LEVEL` is met."""
        model, (lhs, child) = self._model, self.unary
        if not on_cycles(self.slots, child, lhs):
            return LEVEL.most
        steps = model.automaton.unary
        if model.contexts.conditions:
            weights = model.log_weights[model.automaton.items.rule[steps.item]]
        else:
            weights = model.item_weights(PLAIN, best=False)[steps.item]
        pairs, pair = np.unique(steps.target * self.slots + steps.source, return_inverse=True)
        matrix = np.zeros(len(pairs))
        (np.maximum if model.contexts.conditions else np.add).at(matrix, pair, np.exp(weights))
        if not self._endless:
            matrix[:] = 1.0
        chance: np.typing.NDArray[Any] = np.ones(self.slots)
        for height in range(1, LEVEL.most - 1):
            chance = np.bincount(
                pairs // self.slots, matrix * chance[pairs % self.slots], self.slots
            )
            if chance.max() < NEGLIGIBLE and height > model.contexts.horizon["k"]:
                return height + 1
            chance = chance.clip(max=1.0)
        return LEVEL.most - 2

    @lazy
    def least_after(self) -> Ints:
        """[slot, words before it]: the fewest words that can follow it in a sentence.

        The value is `most` + 1 where the slot cannot start, or where more than `most` must follow.
        """
        lhs, child, before, after = self.places
        least = after.argmax(axis=1)
        keys, first, group = np.unique(
            np.column_stack([lhs, np.packbits(before, axis=1)]), True, True, axis=0
        )
        group, parents, masks = group.reshape(-1), keys[:, 0], before[first]
        none = self.most + 1
        least_after = np.full((self.slots, self.most + 1), none)
        least_after[self.start, 0] = 0
        leftmost = np.flatnonzero(before[:, 0])
        for offset in range(self.most + 1):
            checkpoint()
            column = least_after[:, offset].copy()
            earlier = np.where(masks[:, offset:0:-1], least_after[parents, :offset], none)
            np.minimum.at(column, child, earlier.min(axis=1, initial=none)[group] + least)
            while True:
                previous = column.copy()
                np.minimum.at(column, child[leftmost], column[lhs[leftmost]] + least[leftmost])
                if (previous == column).all():
                    break
            least_after[:, offset] = column
        return least_after


def _only_children(places: Iterable[ChildPlace]) -> list[tuple[int, int]]:
    return sorted({(lhs, child) for lhs, child, before, after in places if before & after & 1})


_structure = cached(Structure)


def structure_for(model: Model, bound: int) -> Structure:
    """Return a cached `Structure` that serves this bound. Nearby bounds share one."""
    return _structure(model, max(32, 2 ** (bound - 1).bit_length()))
