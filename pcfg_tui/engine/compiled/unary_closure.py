"""Unary closure: the unary chains over one span as a weighted graph, compiled to a program.

A cell's *pre-unary* values come from words and from rules of two or more children. Its *inside*
values, which a parent sees, add the unary rules. A node of the graph between them is a *register*:
a slot, at a level, with some flags. Only a span that carries a finding tells levels apart, and only
up to the highest that it names; the last layer stands for all higher levels and holds the cycles. A
flag says that a symbol was seen: somewhere below (for `within`), or in this very chain (for `at`).

A chain knows the form of a span's findings but not their numbers. Those are the cell's *factors*,
a table [level, column] with the columns `ONE`, `HELPER`, `AS_CHILD`, `AS_ROOT` and then one for
each label. A step that makes a node takes its label's factor. A chain that ends at some level takes
`AS_CHILD` if it has a parent, and `AS_ROOT` if not.

A helper that is spliced away is no node: a step into one keeps the level and sets no flag. Helpers
with no node below them are at level 0, and if the chain ends there the span is absent. Conditions
on k count the steps of the derivation, helpers too, so a layer has both.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Bools, Ints, distinct, ints
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.child_matcher import Sequences, Tests, child_matcher, slots_named
from pcfg_tui.engine.compiled.contexts import Context
from pcfg_tui.engine.compiled.elimination import (
    Closure,
    DivergenceError,
    Program,
    closure,
    closure_by_cell,
    join,
    mark_reachable,
    on_cycles,
)
from pcfg_tui.engine.compiled.model import Model, Weighting
from pcfg_tui.engine.compiled.spliced import Spliced

NOTHING = ""
"""In `marks`: this span cannot set the flag."""


ONE, HELPER, AS_CHILD, AS_ROOT, LABELS = range(5)
"""The columns of one level's factors. Label number n has the column `LABELS + n`."""


class ChainSpec(NamedTuple):
    """What a span's unary chains depend on. Names are those in findings; None is any label."""

    weightings: tuple[Weighting, ...]
    """For the unary step up to level 2, 3, ...; the last holds from there on."""
    one_word: bool = False
    """The span has one word, which is level 1, so nonterminals enter at level 2.

    It need not be set where levels do not matter.
    """
    weighted: bool = False
    """The cells have factors."""
    height: int = 0
    """The highest level that has factors of its own. The next has those of all above it."""
    present: bool = False
    """The span must be a constituent."""
    required: tuple[str | None, ...] = ()
    marks: tuple[str | None, ...] = ()
    """For each `within` flag, the symbol that sets it."""
    sequences: Sequences = ()
    """Those of the `ChildMatcher`, if it gives helpers variants."""
    reads: Tests = ()
    """Tests on the children of the chain's lowest node, for when a helper holds them."""
    once: tuple[tuple[int, ...], ...] = ()
    """Sets of label numbers. Within a chain, a set's nodes after the first take other factors.

    Those are in a second block of label columns, after the first.
    """
    by_edge: bool = False
    """In place of the table by level, each of `Chain.edges` has a column, after `ONE`."""


class _Layers:
    """The layers of registers: pairs of a count of unary steps and a level, both capped."""

    def __init__(self, spec: ChainSpec, helpers: bool) -> None:
        self._last = len(spec.weightings) - 1, spec.height + 1
        self._numbers: dict[tuple[int, int], int] = {}
        self._pairs: list[tuple[int, int]] = []
        bare = helpers and bool(spec.height or spec.reads)
        self.of_word = self._number(0, 1)
        self.of_node = self._number(1, 2) if spec.one_word else self.of_word
        self.of_helper = self._number(0, 0) if bare else self.of_word
        self.above = [
            (self._number(steps + 1, level + 1), self._number(steps + 1, level + (not bare)))
            for steps, level in self._pairs
        ]
        """By layer: where a step into a node leads, and a step into a helper."""
        self.steps, self.level = ints(self._pairs).T

    def _number(self, steps: int, level: int) -> int:
        pair = min(steps, self._last[0]), min(level, self._last[1])
        if pair not in self._numbers:
            self._numbers[pair] = len(self._pairs)
            self._pairs.append(pair)
        return self._numbers[pair]


class FirstVisits:
    """The `registers` of a label on a unary cycle."""

    def __init__(self, registers: Bools) -> None:
        self.registers = registers
        self._closure: Closure | None = None

    def closure(self, chain: Chain) -> Closure:
        """Return the chain's closure without the edges out of the registers. It is made once."""
        if self._closure is None:
            unary, leads = chain.unary, self.registers.copy()
            usable = ~self.registers[unary.source]
            mark_reachable(leads, unary.target[usable], unary.source[usable])
            self._closure = chain.paths(usable & leads[unary.target])
        return self._closure


class Chain:
    """The graph of a span's unary chains, and its `closure`.

    `enter` leads from pre-unary values to registers, `unary` among registers, and `leave` to inside
    values. `closure` does all three in one vector of `size` numbers: the pre-unary values, the
    registers from `registers_at`, and the inside values from `inside_at`. If there are no factors
    or flags and only one layer, the three coincide and both offsets are 0.
    """

    def __init__(self, model: Model, spec: ChainSpec, best: bool) -> None:
        self.spec, self.best, self._model = spec, best, model
        symbols, steps = model.symbols, model.automaton.unary
        limits.SOMEWHERE.check(len(spec.required), "name fewer symbols over one span")
        self._matcher = child_matcher(model, spec.sequences) if spec.sequences else None
        self._width = width = symbols.slots * (self._matcher.variants if self._matcher else 1)
        self._seen = seen = 2 ** len(spec.marks)
        self._needed = seen * 2 ** len(spec.required)
        self._sets = sets = self._needed * 2 ** len(spec.once)
        self._layers = layers = _Layers(spec, bool(symbols.helper.any()))
        self.registers, self.cell_size = len(layers.level) * sets * width, seen * width
        """`cell_size` is the number of a cell's pre-unary values, and of its inside values."""
        limits.COMPILED_ITEMS.check(len(layers.level) * sets * (width + len(steps.item)))
        self.slot = np.arange(self.registers) % symbols.slots
        """By register: the slot of `Symbols`."""
        self._flag = self._flags()
        self._number_columns()

        flags, slot_copy = np.divmod(np.arange(self.cell_size), width)
        slot = slot_copy % symbols.slots
        layer = np.where(slot < symbols.first_word_slot, layers.of_node, layers.of_word)
        is_list = np.isin(slot, np.flatnonzero(symbols.word_list))
        layer[symbols.helper[slot]] = np.where(is_list, layers.of_word, layers.of_helper)[
            symbols.helper[slot]
        ]
        target = self._register(layer, flags, slot_copy)
        self.enter = Program(target, np.arange(self.cell_size), np.zeros(self.cell_size))
        self.unary, self.unary_item, self.unary_weighting = self._unary()
        self.leave = self._leave()
        self.enter_column, self.unary_column, self.leave_column = self._edge_columns()

        in_place = len(layers.level) == 1 and sets == 1 and not spec.weighted
        self.registers_at = 0 if in_place else self.cell_size
        self.inside_at = 0 if in_place else self.cell_size + self.registers
        self.size = self.inside_at + self.cell_size
        paths, at = self.paths(), self.registers_at
        if in_place:
            program = join([paths.steps, self.leave.select(self.leave.target == symbols.root)])
            self.closure = Closure(program, program.source * 0)
        else:
            parts = self.enter.shifted(at, 0), paths.steps.shifted(at, at)
            self.closure = paths._replace(
                steps=join([*parts, self.leave.shifted(self.inside_at, at)]),
                column=np.concatenate([self.enter_column, paths.column, self.leave_column]),
            )

    def _number_columns(self) -> None:
        """Give each register the columns of its factors: as a node, a child and the root."""
        symbols, spec = self._model.symbols, self.spec
        self._labels = len(symbols.labels.numbers)
        per_level = LABELS + self._labels * (2 if spec.once else 1)
        self.columns = (spec.height + 2) * per_level if spec.weighted else 1
        first = np.repeat(self._layers.level, self._sets * self._width) * per_level
        label = symbols.label[self.slot]
        node = np.where((label >= 0) & (label < self._labels), LABELS + label, ONE)
        node[symbols.helper[self.slot]] = HELPER
        self.node_column, self.child_column, self.root_column = (
            ints((first + own) * spec.weighted) for own in (node, AS_CHILD, AS_ROOT)
        )

    def _edge_columns(self) -> list[Ints]:
        """Return the column of each edge of `enter`, of `unary` and of `leave`."""
        enter, unary, leave = self.enter, self.unary, self.leave
        if self.spec.by_edge:
            cuts = np.cumsum([len(edges.source) for edges in (enter, unary, leave)])
            self.columns = 1 + int(cuts[-1])
            return np.split(np.arange(1, self.columns), cuts[:-1])
        below = unary.source // self._width % self._sets
        repeats = below & self._flag[self.slot[unary.target]] >= self._needed
        is_root = leave.target == self._model.symbols.root
        return [
            self.node_column[enter.target],
            self.node_column[unary.target] + repeats * self._labels,
            np.where(is_root, self.root_column[leave.source], self.child_column[leave.source]),
        ]

    def _register(self, layer: Ints, flags: Ints, slot_copy: Ints) -> Ints:
        """Return the register of each slot in this layer, with its own flags added to `flags`."""
        slot = slot_copy % self._model.symbols.slots
        return ints((layer * self._sets + (flags | self._flag[slot])) * self._width + slot_copy)

    def _unary(self) -> tuple[Program, Ints, Ints]:
        """Return the unary edges, and each one's `StepItems` number and index in `weightings`."""
        model, layers, matcher = self._model, self._layers, self._matcher
        helper, slots, steps = model.symbols.helper, model.symbols.slots, model.automaton.unary
        columns = matcher.unary() if matcher else (steps.source, steps.target, steps.item)
        child, lhs, item = (np.tile(column, self._sets) for column in columns)
        flags = np.repeat(np.arange(self._sets), len(columns[0]))
        weights = [model.item_weights(w, self.best)[item] for w in self.spec.weightings]
        into_helper, edges = helper[lhs % slots], []
        for lower, (node_layer, helper_layer) in enumerate(layers.above):
            target = self._register(np.where(into_helper, helper_layer, node_layer), flags, lhs)
            weight = weights[layers.steps[lower]].copy()
            if not layers.level[lower]:
                weight[~helper[child % slots]] = NEVER
                if matcher:
                    weight[~into_helper & ~matcher.passing_slots(self.spec.reads)[child]] = NEVER
            source = (lower * self._sets + flags) * self._width + child
            edges.append(Program(target, ints(source), weight))
        unary = join(edges)
        alive = unary.log_weight > NEVER
        items, weightings = np.tile(item, len(edges)), np.repeat(layers.steps, len(item))
        return unary.select(alive), items[alive], weightings[alive]

    def _leave(self) -> Program:
        """Return the edges to inside values from the registers that satisfy the findings."""
        symbols, register = self._model.symbols, np.arange(self.registers)
        layer_set, slot_copy = np.divmod(register, self._width)
        level, flags = self._layers.level[layer_set // self._sets], layer_set % self._needed
        complete = (flags >= self._needed - self._seen) & (level >= self.spec.present)
        child = Program(flags % self._seen * self._width + slot_copy, register, register * 0.0)
        root = child._replace(target=np.full(self.registers, symbols.root))
        is_root = (flags == self._needed - 1) & (self.slot == symbols.start)
        return join([child.select(complete & (self.slot != symbols.root)), root.select(is_root)])

    def _flags(self) -> Ints:
        """Return for each slot the flags that a node in it sets."""
        symbols, spec = self._model.symbols, self.spec
        setters = [slots_named(self._model, name) for name in spec.marks + spec.required]
        setters += [np.isin(symbols.label, labels) for labels in spec.once]
        flag = np.zeros(symbols.slots, dtype=np.int64)
        for bit, slots in enumerate(setters):
            flag[slots] |= 1 << bit
        return flag

    @lazy
    def edges(self) -> Program:
        """`enter`, `unary` and `leave`, over one vector in which the three parts are apart."""
        at, inside_at = self.cell_size, self.cell_size + self.registers
        parts = self.enter.shifted(at, 0), self.unary.shifted(at, at)
        return join([*parts, self.leave.shifted(inside_at, at)])

    @lazy
    def edge_column(self) -> Ints:
        return np.concatenate([self.enter_column, self.unary_column, self.leave_column])

    @lazy
    def backward(self) -> Closure:
        """The closure's steps in reverse, which carry outside values down the chains."""
        steps, column, *_ = self.closure
        return self.closure._replace(steps=steps.transposed(), column=column[::-1])

    @lazy
    def spliced(self) -> Spliced:
        return Spliced(self.enter, self.unary, self.leave, self._model.symbols.helper[self.slot])

    @lazy
    def first_visits(self) -> dict[int, FirstVisits]:
        """By label, for those on a unary cycle."""
        return self.stopping_at(self._model.symbols.label[self.slot])

    def stopping_at(self, group: Ints) -> dict[int, FirstVisits]:
        """Return `first_visits` by group, where `group` is by register and negative for none."""
        count = int(group.max()) + 1
        spliced = Spliced(self.enter, self.unary, self.leave, group < 0).unary
        pairs = distinct(group[spliced.source] * count + group[spliced.target])
        cyclic = sorted(on_cycles(count, *np.divmod(pairs, count)))
        return {number: FirstVisits(group == number) for number in cyclic}

    def paths(self, which: Bools | slice = slice(None)) -> Closure:
        """Return the closure of some of the unary edges, over the registers."""
        edges = self.unary.select(which)
        if self.spec.weighted:
            return closure_by_cell(self.registers, edges, self.unary_column[which], self.columns)
        try:
            steps = closure(self.registers, edges, self.best)
        except DivergenceError as error:
            self.refuse_cycle(error.nodes)
        return Closure(steps, steps.source * 0)

    def refuse_cycle(self, registers: Sequence[int] | Ints, scored: bool = False) -> NoReturn:
        """Raise the error that names the rules of a cycle whose sum is infinite.

        `scored` says that the weights on spans took part in the sum.
        """
        inside = np.isin(self.unary.source, registers) & np.isin(self.unary.target, registers)
        compiled = self._model.automaton.items.rule[self.unary_item[inside]]
        origins = sorted(set(self._model.symbols.origin[compiled].tolist()))
        rules = [self._model.rules.rules[origin] for origin in origins]
        listed = ", ".join(map(str, rules[:8])) + (", ..." if len(rules) > 8 else "")
        cause = f"a unary cycle has weight 1 or more, so its sum is infinite: {listed}"
        cause = "with the weights on spans, " * scored + cause
        raise InputError(cause, line=rules[0].line or None) from None


@cached
def chain_for(model: Model, spec: ChainSpec, best: bool) -> Chain:
    """Return the cached `Chain`. Raise an `InputError` if a unary cycle has no finite sum."""
    if best and not spec.weighted:
        chain_for(model, spec, best=False)  # A best tree is no answer where the sum diverges.
    return Chain(model, spec, best)


def plain_chain(model: Model, best: bool) -> Chain:
    """Return the `Chain` of a span without findings, where no word or variable is known."""
    context = Context(j=1, k=max(model.contexts.horizon["k"], 2))
    empty = model.empty_choice(context)
    return chain_for(model, ChainSpec((Weighting(model.choice(context), empty, empty),)), best)


def validate(model: Model) -> None:
    """Raise an `InputError` now if some cycle of unary or empty rules has no finite sum."""
    plain_chain(model, best=False)
