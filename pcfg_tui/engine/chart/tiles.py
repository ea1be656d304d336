"""Lays out a dense grammar's binary rules as the tiles that the dense kernels multiply."""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.base.arrays import BLOCK, Bools, Ints, distinct, ints, runs, unsigned
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.compiled.elimination import mark_reachable
from pcfg_tui.engine.compiled.rule_automaton import Incoming, RuleAutomaton
from pcfg_tui.engine.kernels.dense_arrays import IS_LEFT, IS_RIGHT, IS_TAG, TILE, Tiles

_MOST_COLUMNS = 64
_SHARED = 0.25
"""Neighbouring left sides are in one panel if they share this much of the rarer one's pairs."""


class ChildPairs:
    """Each pair of children that some rule has: its `left` and `right` slots, and its `state`."""

    def __init__(self, automaton: RuleAutomaton) -> None:
        first, edge = automaton.first, automaton.edge
        owner, step = runs(edge.at, first.target)
        self.left, self.right, self.state = first.source[owner], edge.slot[step], edge.target[step]
        self.by_state = Incoming.of(self.state, automaton.states)


@cached
def child_pairs(automaton: RuleAutomaton) -> ChildPairs:
    return ChildPairs(automaton)


class TileLayout:
    """The `tiles` of a dense automaton without flags, and where their weights go.

    The weights are a flat array of `size` numbers. Done step `step[n]` has the one at `place[n]`.
    A *panel* is some neighbouring left sides, such as the substates of a label. Each pair that
    leads to a panel is a row of one of its tiles.
    """

    def __init__(self, automaton: RuleAutomaton) -> None:
        pairs, done, slots = child_pairs(automaton), automaton.done, automaton.slots
        is_tag = ~_covers_several(automaton)
        role = is_tag * IS_TAG
        role[pairs.left] |= IS_LEFT
        role[pairs.right] |= IS_RIGHT
        # Pairs with the same tag tend to be zero together, and their tiles are then skipped.
        tag = np.where(is_tag[pairs.left], pairs.left, pairs.right * is_tag[pairs.right])
        shape = 2 * is_tag[pairs.left] + is_tag[pairs.right]
        order = np.lexsort((pairs.right, pairs.left, tag))

        number, self.step = runs(done.at, pairs.state[order])
        lhs = done.target[self.step]
        keys = ((shape[order][number] * slots + _panels(automaton)[lhs]) * len(order)) + number
        rows = distinct(keys)
        group, pair = np.divmod(rows, len(order))
        within = np.arange(len(rows)) - np.searchsorted(group, group)
        starts = np.flatnonzero(within % TILE == 0)
        tile, row = np.cumsum(within % TILE == 0) - 1, np.searchsorted(rows, keys)

        low, high = np.full(len(starts), slots), np.zeros(len(starts), dtype=np.int64)
        np.minimum.at(low, tile[row], lhs)
        np.maximum.at(high, tile[row], lhs + 1)
        weight_at = np.append(0, np.cumsum(TILE * (high - low)))
        row_at = weight_at[tile] + within % TILE * (high - low)[tile] - low[tile]
        self.place, self.size = row_at[row] + lhs, int(weight_at[-1]) // BLOCK * BLOCK + 2 * BLOCK

        members = np.repeat(order[pair[starts], None], TILE, axis=1)  # Spare rows weigh nothing.
        members[tile, within % TILE] = order[pair]
        columns = pairs.left[members], pairs.right[members], low, high - low, weight_at[:-1]
        shape_at = np.searchsorted(group[starts] // slots, np.arange(5))
        self.tiles = Tiles(unsigned(np.column_stack(columns)), shape_at, ints(role))


@cached
def tile_layout(automaton: RuleAutomaton) -> TileLayout:
    return TileLayout(automaton)


def _covers_several(automaton: RuleAutomaton) -> Bools:
    """Return by slot whether it can cover more than one word."""
    unary, found = automaton.unary, np.zeros(len(automaton.unary.at) - 1, dtype=bool)
    found[automaton.done.target % len(found)] = found[-1] = True  # The last slot is the root.
    return np.resize(mark_reachable(found, unary.source, unary.target), automaton.slots)


def _panels(automaton: RuleAutomaton) -> Ints:
    """Return each slot's panel."""
    done, slot = automaton.done, np.arange(automaton.slots)
    rules = np.bincount(done.target, minlength=automaton.slots)
    neighbours = (np.diff(done.source) == 0) & (np.diff(done.target) == 1)
    shared = np.bincount(done.target[1:][neighbours], minlength=automaton.slots)
    begins = shared <= _SHARED * np.minimum(rules, np.roll(rules, 1))
    begins |= (slot - np.maximum.accumulate(slot * begins)) % _MOST_COLUMNS == 0
    return np.cumsum(begins) - 1
