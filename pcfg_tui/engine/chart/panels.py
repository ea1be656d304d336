"""A dense machine's rules as the matrices that the kernels by width multiply."""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.base.arrays import BLOCK, distinct, offsets, runs, unsigned
from pcfg_tui.engine.compiled.machine import Incoming, Machine
from pcfg_tui.engine.kernels.bands import TILE, Pairs, Panels

_MOST_COLUMNS = 64
_SHARED = 0.25
"""Neighbouring left sides are in one panel if they share this much of the rarer one's pairs."""


class Matrices:
    """`place` gives each done step's place among the `size` weights of the panels."""

    def __init__(self, machine: Machine) -> None:
        first, edge, done = machine.first, machine.edge, machine.done
        begun, step = runs(edge.at, first.target)
        pairs = first.source[begun], edge.slot[step], edge.target[step]
        self.pairs = Pairs(*map(unsigned, pairs))
        self.pairs_to = Incoming.of(pairs[2], machine.states)

        rules = np.bincount(done.target, minlength=machine.slots)
        neighbours = (np.diff(done.source) == 0) & (np.diff(done.target) == 1)
        shared = np.bincount(done.target[1:][neighbours], minlength=machine.slots)
        begins = shared <= _SHARED * np.minimum(rules, np.roll(rules, 1))
        slot = np.arange(machine.slots)
        begins |= (slot - np.maximum.accumulate(slot * begins)) % _MOST_COLUMNS == 0
        lhs = np.flatnonzero(begins)
        columns = np.diff(lhs, append=machine.slots)[rules[lhs] > 0]
        lhs = lhs[rules[lhs] > 0]

        panel = np.searchsorted(lhs, done.target, side="right") - 1
        keys = panel * machine.states + done.source
        rows = distinct(keys)
        owner, state = np.divmod(rows, machine.states)
        weight_at = np.append(0, np.cumsum(-(-columns[owner] // TILE) * TILE))
        arrays = lhs, columns, offsets(owner, len(lhs)), state, weight_at
        self.panels = Panels(*map(unsigned, arrays))
        self.place = weight_at[np.searchsorted(rows, keys)] + done.target - lhs[panel]
        self.size = (int(weight_at[-1]) // BLOCK + _MOST_COLUMNS // BLOCK + 1) * BLOCK
