"""The unary chains over one span, as a weighted graph from a cell's bottom to its top.

The *bottom* of a cell holds what decompositions and words give. The *top* holds what a parent
sees. A node of the graph between them is a *register*: a slot, at a level, with some flags. Only
a span that carries a finding tells levels apart, and only up to the highest that it names; the
last layer stands for all higher levels and holds the cycles. A flag says that a symbol was seen:
somewhere below (for `within`), or in this very chain (for `at`).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.base.memo import lazy
from pcfg_tui.engine.compiled.contexts import Context
from pcfg_tui.engine.compiled.elimination import DivergenceError, Program, closure, join, on_cycles
from pcfg_tui.engine.compiled.model import Model, Weighting

ANY = -2
"""In `required` and `forbidden`: any nonterminal."""
NOTHING = -3
"""In `marks`: this span cannot set the flag."""


class Level(NamedTuple):
    """Log likelihoods of one N variable: of named nonterminals, of the rest, of nil and nil*."""

    k: int
    named: tuple[tuple[int, float], ...]
    otherwise: float
    nil: float
    star: float


class ChainSpec(NamedTuple):
    """What distinguishes one span's chains. Symbols are the user's nonterminals, by number."""

    weightings: tuple[Weighting, ...]
    """For the unary step up to level 2, 3, ...; the last holds from there on."""
    one_word: bool = False
    """Nonterminals enter at level 2. It need not be set where levels do not matter."""
    levels: tuple[Level, ...] = ()
    required: tuple[int, ...] = ()
    forbidden: tuple[int, ...] = ()
    marks: tuple[int, ...] = ()
    """For each `within` flag, the symbol that sets it."""
    absent: float = 0.0
    """The log likelihood of no constituent here, if there may be none. Otherwise 0."""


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
        slots, seen = symbols.slots, 2 ** len(spec.marks)
        sets = seen * 2 ** len(spec.required)
        layers = max([len(spec.weightings), *(level.k + 1 for level in spec.levels)])
        self.registers = layers * sets * slots
        limits.COMPILED_ITEMS.check(layers * sets * (slots + len(steps.item)))
        self.slot = np.arange(self.registers) % slots
        """By register: the slot of `Symbols`."""
        flag = self._flags(spec.marks + spec.required)
        likelihood = self._likelihoods(layers)

        def register(layer: Ints | int, flags: Ints | int, slot: Ints) -> Ints:
            return ints((layer * sets + flags) * slots + slot)

        flags, slot = np.divmod(np.arange(seen * slots), slots)
        layer = np.minimum(spec.one_word & (slot < symbols.first_word_slot), layers - 1)
        target = register(layer, flags | flag[slot], slot)
        self.enter = Program(target, np.arange(seen * slots), likelihood[layer, slot])

        flags, step = np.divmod(np.arange(sets * len(steps.item)), max(len(steps.item), 1))
        child, lhs, edges = steps.source[step], steps.target[step], []
        weights = [model.item_weights(w, best)[steps.item[step]] for w in spec.weightings]
        chosen = np.minimum(np.arange(layers), len(weights) - 1)
        for lower in range(layers):
            upper = min(lower + 1, layers - 1)
            weight = weights[chosen[lower]] + likelihood[upper, lhs]
            target = register(upper, flags | flag[lhs], lhs)
            edges.append(Program(target, register(lower, flags, child), weight))
        unary = join(edges)
        alive = unary.log_weight > NEVER
        self.unary = unary.select(alive)
        self.unary_item = np.tile(steps.item[step], layers)[alive]
        self.unary_weighting = np.repeat(chosen, len(step))[alive]

        self.leave = self._leave(layers, sets, seen)
        in_place = layers == 1 and sets == 1 and not spec.forbidden
        self.registers_at = 0 if in_place else seen * slots
        self.top_at = 0 if in_place else seen * slots + self.registers
        self.size = self.top_at + seen * slots
        paths = self.paths(self.unary)
        if in_place:
            self.program = join([paths, self.leave.select(self.leave.target == symbols.root)])
        else:
            at = self.registers_at
            parts = self.enter.shifted(at, 0), paths.shifted(at, at)
            self.program = join([*parts, self.leave.shifted(self.top_at, at)])

    @lazy
    def backward(self) -> Program:
        return self.program.transposed()

    @lazy
    def cyclic(self) -> bool:
        return bool(on_cycles(self.registers, self.unary.source, self.unary.target))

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

    def _matches(self, symbol: int) -> np.typing.NDArray[np.bool_]:
        symbols = self._model.symbols
        if symbol == ANY:
            return np.arange(symbols.slots) < symbols.first_word_slot
        return np.equal(symbols.symbol, symbol, dtype=bool)

    def _flags(self, setters: tuple[int, ...]) -> Ints:
        flag = np.zeros(self._model.symbols.slots, dtype=np.int64)
        for bit, symbol in enumerate(setters):
            flag[self._matches(symbol)] |= 1 << bit
        return flag

    def _likelihoods(self, layers: int) -> Floats:
        likelihood = np.zeros((layers, self._model.symbols.slots))
        for level in self.spec.levels:
            likelihood[level.k - 1] = level.otherwise
            for symbol, value in level.named:
                likelihood[level.k - 1, self._matches(symbol)] = value
        for symbol in self.spec.forbidden:
            likelihood[:, self._matches(symbol)] = NEVER
        return likelihood

    def _leave(self, layers: int, sets: int, seen: int) -> Program:
        symbols, spec = self._model.symbols, self.spec
        nil_above, star_above = np.zeros(layers), np.zeros(layers)
        for level in spec.levels:
            nil_above[: level.k - 1] += level.nil
            star_above[: level.k - 1] += level.star
        nil_above -= spec.absent
        register = np.arange(self.registers)
        layer, flags = np.divmod(register // symbols.slots, sets)
        child = Program(flags % seen * symbols.slots + self.slot, register, nil_above[layer])
        root = Program(np.full(self.registers, symbols.root), register, star_above[layer])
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
