"""The unary chains over one span, as a weighted graph from a cell's bottom to its top.

The *bottom* of a cell holds what decompositions and words give. The *top* holds what a parent
sees. A node of the graph between them is a *register*: a slot, at a level, with some flags. Only
a span that carries a finding tells levels apart, and only up to the highest that it names; the
last layer stands for all higher levels and holds the cycles. A flag says that a symbol was seen:
somewhere below (for `within`), or in this very chain (for `at`).

A helper that is spliced away is no node: a step into one keeps the level, sets no flag and has
likelihood 1. Helpers with no node below them are at level 0, and if the chain ends there the span
is absent. Conditions on k count the steps of the derivation, helpers too, so a layer has both.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats, Ints, ints
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.base.memo import lazy
from pcfg_tui.engine.compiled.contexts import Context
from pcfg_tui.engine.compiled.elimination import DivergenceError, Program, closure, join
from pcfg_tui.engine.compiled.model import Model, Weighting
from pcfg_tui.engine.compiled.spliced import Spliced
from pcfg_tui.engine.compiled.telling import Sequences, Tests, slots_named, telling_for

NOTHING = ""
"""In `marks`: this span cannot set the flag."""


class Level(NamedTuple):
    """Log likelihoods of one N variable: of named nonterminals, of the rest, of nil and nil*."""

    k: int
    named: tuple[tuple[str, float], ...]
    otherwise: float
    nil: float
    star: float


class ChainSpec(NamedTuple):
    """What distinguishes one span's chains. Names are those of findings; None is any label."""

    weightings: tuple[Weighting, ...]
    """For the unary step up to level 2, 3, ...; the last holds from there on."""
    one_word: bool = False
    """Nonterminals enter at level 2. It need not be set where levels do not matter."""
    levels: tuple[Level, ...] = ()
    required: tuple[str | None, ...] = ()
    forbidden: tuple[str | None, ...] = ()
    marks: tuple[str | None, ...] = ()
    """For each `within` flag, the symbol that sets it."""
    absent: float = 0.0
    """The log likelihood of no constituent here, if there may be none. Otherwise 0."""
    sequences: Sequences = ()
    """Those of the machine's `Telling`, if it gives helpers tags."""
    reads: Tests = ()
    """What the children of the lowest node must spell, for when they are a helper's."""


class _Layers:
    """Each layer is a number of unary steps and a level, both capped where nothing asks further."""

    def __init__(self, spec: ChainSpec, helpers: bool) -> None:
        self._last = len(spec.weightings) - 1, max([0, *(level.k for level in spec.levels)]) + 1
        self._numbers: dict[tuple[int, int], int] = {}
        self._pairs: list[tuple[int, int]] = []
        bare = helpers and bool(spec.levels or spec.reads)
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


class Chain:
    """`enter` leads from bottom slots to registers, `unary` among them, `leave` to top slots.

    `program` does all three in one vector of `size` numbers, which begins with the bottom, has the
    registers from `registers_at` and the top from `top_at`. Without findings the three coincide.
    Where a span may be absent, `leave` divides by that likelihood; the root's weight restores it.
    """

    def __init__(self, model: Model, spec: ChainSpec, best: bool) -> None:
        self.spec, self.best, self._model = spec, best, model
        symbols, steps = model.symbols, model.machine.unary
        limits.SOMEWHERE.check(len(spec.required), "name fewer symbols over one span")
        self._telling = telling_for(model, spec.sequences) if spec.sequences else None
        self._width = width = symbols.slots * (self._telling.tags if self._telling else 1)
        self._seen = seen = 2 ** len(spec.marks)
        self._sets = sets = seen * 2 ** len(spec.required)
        self._layers = layers = _Layers(spec, bool(symbols.helper.any()))
        self.registers = len(layers.level) * sets * width
        limits.COMPILED_ITEMS.check(len(layers.level) * sets * (width + len(steps.item)))
        self.slot = np.arange(self.registers) % symbols.slots
        """By register: the slot of `Symbols`."""
        self._flag = self._flags(spec.marks + spec.required)
        self._likelihood = self._likelihoods()

        flags, tagged = np.divmod(np.arange(seen * width), width)
        slot = tagged % symbols.slots
        layer = np.where(slot < symbols.first_word_slot, layers.of_node, layers.of_word)
        layer[symbols.helper[slot]] = layers.of_helper
        target, weight = self._arrive(layer, flags, tagged)
        self.enter = Program(target, np.arange(seen * width), weight)
        self.unary, self.unary_item, self.unary_weighting = self._unary()
        self.leave = self._leave()

        in_place = len(layers.level) == 1 and sets == 1 and not spec.forbidden
        self.registers_at = 0 if in_place else seen * width
        self.top_at = 0 if in_place else seen * width + self.registers
        self.size = self.top_at + seen * width
        paths = self.paths(self.unary)
        if in_place:
            self.program = join([paths, self.leave.select(self.leave.target == symbols.root)])
        else:
            at = self.registers_at
            parts = self.enter.shifted(at, 0), paths.shifted(at, at)
            self.program = join([*parts, self.leave.shifted(self.top_at, at)])

    def _arrive(self, layer: Ints, flags: Ints, tagged: Ints) -> tuple[Ints, Floats]:
        """The registers that steps into these slots lead to, and the likelihoods that they take."""
        slot = tagged % self._model.symbols.slots
        register = (layer * self._sets + (flags | self._flag[slot])) * self._width + tagged
        return ints(register), self._likelihood[self._layers.level[layer], slot]

    def _unary(self) -> tuple[Program, Ints, Ints]:
        """The edges, and the item and the weighting of each."""
        model, layers, telling = self._model, self._layers, self._telling
        helper, slots, steps = model.symbols.helper, model.symbols.slots, model.machine.unary
        columns = telling.unary() if telling else (steps.source, steps.target, steps.item)
        child, lhs, item = (np.tile(column, self._sets) for column in columns)
        flags = np.repeat(np.arange(self._sets), len(columns[0]))
        weights = [model.item_weights(w, self.best)[item] for w in self.spec.weightings]
        into_helper, edges = helper[lhs % slots], []
        for lower, (node_layer, helper_layer) in enumerate(layers.above):
            target, weight = self._arrive(
                np.where(into_helper, helper_layer, node_layer), flags, lhs
            )
            if not layers.level[lower]:
                weight[~helper[child % slots]] = NEVER
                if telling:
                    weight[~into_helper & ~telling.passing_slots(self.spec.reads)[child]] = NEVER
            source = (lower * self._sets + flags) * self._width + child
            edges.append(Program(target, ints(source), weight + weights[layers.steps[lower]]))
        unary = join(edges)
        alive = unary.log_weight > NEVER
        items, weightings = np.tile(item, len(edges)), np.repeat(layers.steps, len(item))
        return unary.select(alive), items[alive], weightings[alive]

    @lazy
    def gain(self) -> float:
        """The most that any value can be when no bottom is over 1."""
        x, (target, source, weight) = [1.0] * self.size, self.program
        for to, of, factor in zip(
            target.tolist(), source.tolist(), np.exp(weight).tolist(), strict=True
        ):
            x[to] += factor * x[of]
        return max(x)

    @lazy
    def backward(self) -> Program:
        return self.program.transposed()

    @lazy
    def spliced(self) -> Spliced:
        return Spliced(self.enter, self.unary, self.leave, self._model.symbols.helper[self.slot])

    def paths(self, edges: Program) -> Program:
        """The closure of some of the unary edges."""
        try:
            return closure(self.registers, edges, self.best)
        except DivergenceError as error:
            inside = np.isin(self.unary.source, error.nodes) & np.isin(
                self.unary.target, error.nodes
            )
            compiled = self._model.machine.items.rule[self.unary_item[inside]]
            origins = sorted(set(self._model.symbols.origin[compiled].tolist()))
            rules = [self._model.rules.rules[origin] for origin in origins]
            listed = ", ".join(map(str, rules[:8])) + (", ..." if len(rules) > 8 else "")
            cause = f"a unary cycle has weight 1 or more, so its sum is infinite: {listed}"
            raise InputError(cause, line=rules[0].line or None) from None

    def _matches(self, name: str | None) -> Bools:
        symbols = self._model.symbols
        if name is None:
            return (np.arange(symbols.slots) < symbols.first_word_slot) & ~symbols.helper
        return slots_named(self._model, name)

    def _flags(self, setters: tuple[str | None, ...]) -> Ints:
        flag = np.zeros(self._model.symbols.slots, dtype=np.int64)
        for bit, name in enumerate(setters):
            flag[self._matches(name)] |= 1 << bit
        return flag

    def _likelihoods(self) -> Floats:
        """[level, slot]"""
        symbols = self._model.symbols
        likelihood = np.zeros((self._layers.level.max() + 1, symbols.slots))
        for level in self.spec.levels:
            likelihood[level.k, ~symbols.helper] = level.otherwise
            for name, value in level.named:
                likelihood[level.k, symbols.label == symbols.labels.numbers[name]] = value
        for banned in self.spec.forbidden:
            likelihood[:, self._matches(banned)] = NEVER
        return likelihood

    def _leave(self) -> Program:
        symbols, spec, sets, seen = self._model.symbols, self.spec, self._sets, self._seen
        nil_above, star_above = np.zeros((2, len(self._likelihood)))
        for level in spec.levels:
            nil_above[: level.k] += level.nil
            star_above[: level.k] += level.star
        nil_above -= spec.absent
        if any(holds for _, holds in spec.reads):
            nil_above[0] = NEVER
        register = np.arange(self.registers)
        sheet, tagged = np.divmod(register, self._width)
        height, flags = self._layers.level[sheet // sets], sheet % sets
        child = Program(flags % seen * self._width + tagged, register, nil_above[height])
        root = Program(np.full(self.registers, symbols.root), register, star_above[height])
        leave = join(
            [
                child.select((flags >= sets - seen) & (self.slot != symbols.root)),
                root.select((flags == sets - 1) & (self.slot == symbols.start)),
            ]
        )
        return leave.select(leave.log_weight > NEVER)


def chain_for(model: Model, spec: ChainSpec, best: bool) -> Chain:
    if best:
        chain_for(model, spec, best=False)  # A best tree is no answer where the sum diverges.
    return model.memo.get((spec, best), lambda: Chain(model, spec, best))


def plain_chain(model: Model, best: bool) -> Chain:
    """The chains of a span without findings, where no word or variable is known."""
    context = Context(j=1, k=max(model.contexts.horizon["k"], 2))
    empty = model.empty_choice(context)
    return chain_for(model, ChainSpec((Weighting(model.choice(context), empty, empty),)), best)


def validate(model: Model) -> None:
    """Raise the `InputError` that the first query would, if some cycle has no finite sum."""
    plain_chain(model, best=False)
