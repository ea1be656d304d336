"""A grammar's rules between *classes*: the groups of slots that a search does not tell apart.

A class is a family where substates would only repeat each tree, and otherwise one slot. What the
evidence adds to a slot or a register (flags, levels) is never merged, so the trees of a search
agree with the evidence.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, offsets, runs
from pcfg_tui.engine.base.memo import Memo, lazy
from pcfg_tui.engine.chart.forest import Option
from pcfg_tui.engine.chart.kbest import Subtrees, assemble
from pcfg_tui.engine.chart.weighted import WeightedMachine
from pcfg_tui.engine.compiled.chain import Chain
from pcfg_tui.engine.compiled.elimination import Program
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.machine import PADDING, Incoming, Machine, Steps
from pcfg_tui.engine.compiled.model import Choice, Model
from pcfg_tui.engine.grammar.tree import Tree, fold
from pcfg_tui.engine.kernels.anchored import Members
from pcfg_tui.engine.kernels.maxima import Automaton
from pcfg_tui.engine.kernels.rings import Ring, from_logs

NONE = -1
"""In place of a class, a word or an item."""


def unsigned(indices: Ints) -> Ints:
    """For a kernel's inner loop, which then needs no test for an index below 0."""
    return np.ascontiguousarray(indices, dtype=np.uint32)


class Lexicon(NamedTuple):
    """Word w has the entries `word_at[w]:word_at[w + 1]`; each has a class and its `rules`."""

    word_at: Ints
    lhs: Ints
    at: Ints
    rules: Ints


class Pairs(NamedTuple):
    """The rules of two children. `classes` is (3, rules); `members` has log weights."""

    classes: Ints
    left_at: Ints
    members: Members


class Sides(NamedTuple):
    """The right sides of two or more children, as in a `Machine`. `rules` has their log weights."""

    first: Steps
    edge: Steps
    done: Steps
    rules: Automaton
    firsts_to: Incoming
    edges_to: Incoming
    dones_to: Incoming

    @staticmethod
    def of(first: Steps, edge: Steps, done: Steps, *weights: Floats) -> Sides:
        slots, states = len(first.at) - 1, len(edge.at) - 1
        rules = Automaton(
            unsigned(first.at),
            unsigned(first.target),
            weights[0],
            unsigned(edge.at),
            unsigned(edge.slot),
            unsigned(edge.target),
            weights[1],
            unsigned(done.at),
            unsigned(done.target),
            weights[2],
        )
        to_states = Incoming.of(first.target, states), Incoming.of(edge.target, states)
        return Sides(first, edge, done, rules, *to_states, Incoming.of(done.target, slots))


class Cell(NamedTuple):
    """A chain as steps within one vector: the bottom's classes, the top's, then the registers."""

    target: Ints
    source: Ints
    label: Ints
    """By step: the class of a unary rule's left side. Other steps have `NONE`."""
    item: Ints
    """By step: the machine's item for its heaviest rule."""
    members: Members
    sheet: int
    """The number of classes in the bottom, and in the top."""
    size: int


class Classes:
    def __init__(self, model: Model, merged: bool) -> None:
        self.model, self.families = model, families_of(model)
        symbols, families = model.symbols, self.families
        self.of_slot = families.of_slot if merged else np.arange(symbols.slots)
        self.family = np.arange(families.size) if merged else families.of_slot
        self.size = len(self.family)
        names = [symbols.name(slot) for slot in range(symbols.first_word_slot)]
        if symbols.labels.projected:
            names = [families.name_of[name] for name in names]
        self.names = families.names if merged else names
        """What the trees of a search call the nonterminals' classes."""
        self.family_named = dict(zip(self.names, self.family.tolist(), strict=False))
        self._merged, self._cells, self._pairs, self._rings = merged, Memo(64), Memo(6), Memo(12)

    def of(self, slots: Ints) -> Ints:
        """For a machine's slots or a chain's registers, which come in sheets of all slots."""
        sheet, slot = np.divmod(slots, len(self.of_slot))
        return ints(sheet * self.size + self.of_slot[slot])

    def family_of(self, classes: Ints) -> Ints:
        return self.family[classes % self.size]

    def shown(self, name: str) -> str | None:
        """The name in a listed tree; None for a helper that is spliced away."""
        families = self.families
        spliced = self.model.symbols.labels.projected and families.helper[families.numbers[name]]
        return None if spliced else name

    def listed(self, tree: Tree) -> Tree:
        """The tree without the helpers that `shown` splices away."""

        def on_node(node: Tree, parts: list[Subtrees]) -> Subtrees:
            return assemble(Option(node.label, ()), parts, self.shown)

        (root,) = fold(tree, lambda word: (word,), on_node)
        assert isinstance(root, Tree)
        return root

    @lazy
    def lexicon(self) -> Lexicon:
        symbols = self.model.symbols
        lhs = self.of_slot[symbols.lhs[symbols.lexical_rule]]
        order, at = grouped(symbols.lexical_word * self.size + lhs)
        word_at = offsets(symbols.lexical_word[order[at[:-1]]], len(symbols.words))
        return Lexicon(word_at, lhs[order[at[:-1]]], at, symbols.lexical_rule[order])

    def word_members(self, choice: Choice, ring: Ring) -> Members:
        """The lexicon's entries with their weights."""

        def compute() -> Members:
            _, lhs, at, rules = self.lexicon
            weights = from_logs(ring, self.model.rule_weights(choice)[rules])
            slots = unsigned(self.model.symbols.lhs[rules])
            return Members(self.family[lhs][None], at, slots[None], weights[None])

        return self._cells.get((choice, type(ring).__name__), compute)

    def cell(self, chain: Chain) -> Cell:
        return self._cells.get(chain, lambda: self._cell(chain))

    def _cell(self, chain: Chain) -> Cell:
        slots = len(self.of_slot)
        sheet = (chain.size - chain.top_at) // slots * self.size

        def ends(steps: Program, target_at: int, source_at: int) -> Ints:
            alive = steps.select(steps.log_weight > NEVER)
            pairs = np.array([self.of(alive.target) + target_at, self.of(alive.source) + source_at])
            order, at = grouped(*pairs)
            return ints(pairs[:, order[at[:-1]]])

        enter, leave = ends(chain.enter, 2 * sheet, 0), ends(chain.leave, sheet, 2 * sheet)
        heaviest = np.argsort(-chain.unary.log_weight, kind="stable")
        unary = chain.unary.select(heaviest)
        both = np.array([self.of(unary.target), self.of(unary.source)])
        order, at = grouped(*both)
        unary, rules = unary.select(order), both[:, order[at[:-1]]]
        target, source = steps = np.hstack([enter, rules + 2 * sheet, leave])
        pad = enter.shape[1], leave.shape[1]
        members = Members(
            self.family_of(steps),
            np.pad(at, pad, "edge"),
            unsigned(np.array([unary.target, unary.source])),
            unary.log_weight[None],
        )
        label = np.pad(rules[0] % self.size, pad, constant_values=NONE)
        item = np.pad(chain.unary_item[heaviest[order[at[:-1]]]], pad, constant_values=NONE)
        size = 2 * sheet + chain.registers // slots * self.size
        return Cell(target, source, label, item, members, sheet, size)

    def pairs(self, weighted: WeightedMachine) -> Pairs:
        """For a machine that `is_binary`."""
        key = weighted.machine, tuple(weighted.done_rows)
        return self._pairs.get(key, lambda: self._weighted_pairs(weighted))

    def _weighted_pairs(self, weighted: WeightedMachine) -> Pairs:
        machine = weighted.machine
        owner, edge = runs(machine.edge.at, machine.first.target)
        which, done = runs(machine.done.at, machine.edge.target[edge])
        real = machine.items.rule[machine.done.item[done]] != PADDING
        first, edge, done = owner[which[real]], edge[which[real]], done[real]
        slots = np.array(
            [machine.done.target[done], machine.first.source[first], machine.edge.slot[edge]]
        )
        lhs, left, right = classes = self.of(slots)
        size = machine.slots // len(self.of_slot) * self.size
        order, at = grouped((self.family_of(left) * size + left) * size + right, lhs)
        weights = weighted.first_weight[0, first] + weighted.edge_weight[0, edge]
        weights = np.ascontiguousarray((weights + weighted.done_weight[:, done])[:, order])
        classes = np.ascontiguousarray(classes[:, order[at[:-1]]])
        slots = unsigned(slots[:, order])
        members = Members(self.family_of(classes), at, slots, weights)
        return Pairs(classes, offsets(members.family[1], self.families.size), members)

    def sides(self, weighted: WeightedMachine) -> Sides:
        """A rule of merged classes weighs what the heaviest of its rules does."""
        key = weighted.machine, tuple(weighted.done_rows), weighted.spec.nodes
        return self._pairs.get(key, lambda: self._sides(weighted))

    def _sides(self, weighted: WeightedMachine) -> Sides:
        if not self._merged:
            machine = weighted.machine
            weights = weighted.first_weight, weighted.edge_weight, weighted.done_weight
            return Sides.of(machine.first, machine.edge, machine.done, *weights)
        (lhs, left, right), _, members = self.pairs(weighted)
        size = weighted.machine.slots // len(self.of_slot) * self.size
        sides, side = np.unique(left * size + right, return_inverse=True)
        slots, states = np.arange(size), size + np.arange(len(sides))
        first, edge, done = (
            Steps.of(np.column_stack(np.broadcast_arrays(*columns)), sources)
            for *columns, sources in (
                (slots, slots, 0, 0, size),
                (sides // size, states, 0, sides % size, size + len(sides)),
                (size + side, lhs, np.arange(len(lhs)), 0, size + len(sides)),
            )
        )
        heaviest = np.maximum.reduceat(members.weight, members.at[:-1], axis=1)
        free = np.zeros((1, size)), np.zeros((1, len(sides)))
        return Sides.of(first, edge, done, *free, np.ascontiguousarray(heaviest[:, done.item]))

    def in_ring(self, members: Members, ring: Ring) -> Members:
        """Kept with the log weights, so that their identity can be the key."""

        def convert() -> tuple[Floats, Members]:
            return members.weight, members._replace(weight=from_logs(ring, members.weight))

        return self._rings.get((id(members.weight), type(ring).__name__), convert)[1]


def classes_of(model: Model, merged: bool) -> Classes:
    key = "classes", merged, model.rules.conventions
    return model.large_memo.get(key, lambda: Classes(model, merged))


def is_binary(model: Model, machine: Machine) -> bool:
    """Whether every rule has one child or two, and none of them can be empty."""

    def check() -> bool:
        return not model.has_empties and not np.diff(machine.edge.at)[machine.edge.target].any()

    return model.memo.get(("binary", machine), check)
