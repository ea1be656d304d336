"""The tables of the incremental chart: the rule automaton, with a layer for each sum that is asked.

The first layer of predictions holds plain weights. Each other layer holds the same derivations,
each times some count, and obeys the same linear recurrences with another input:

- The derivation's cost, as in the expectation semiring (Eisner 2002; Li and Eisner 2009), where
  (p, r) (q, s) = (p q, p s + r q). This layer alone makes pairs of the items and cells too.
- A `Count` of nodes among the predicted slot and its ancestors. Each such node adds the first
  layer's value, and its descendants inherit it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import BLOCK, NEVER, Bools, Floats, Ints, ints, offsets, unsigned
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.compiled.elimination import Program, closure, join, mark_reachable
from pcfg_tui.engine.compiled.model import PLAIN
from pcfg_tui.engine.compiled.rule_automaton import Steps
from pcfg_tui.engine.kernels.arrays import HUGE, TINY
from pcfg_tui.engine.kernels.semirings import Semiring, from_logs
from pcfg_tui.engine.prefixes.chart_kernel import ChartTables, Fans
from pcfg_tui.engine.prefixes.entropy import ExpectedCosts, charged
from pcfg_tui.engine.prefixes.prediction_kernel import Sums
from pcfg_tui.engine.prefixes.probabilities import Predictor

_LEAST_PRODUCT = 1e-290


class Count(NamedTuple):
    """A quantity to take the expectation of: how many nodes over a token have a `counted` slot.

    Both masks are by slot.
    """

    counted: Bools
    inherits: Bools
    """The slots that add their parent's count to their own."""
    is_carried: bool = True
    """If false, only the nodes that begin at the predicted token count."""


class _Layer(NamedTuple):
    """A layer's index among the predictions by slot, and among the rests by state; -1 for none."""

    slots: Ints
    states: Ints


class LayeredGrammar:
    """Builds the `ChartTables` of a grammar, with one layer for the costs and for each `Count`."""

    def __init__(self, predictor: Predictor, costs: ExpectedCosts | None, counts: list[Count]):
        self.model, self.predictor = predictor.model, predictor
        self._automaton = automaton = self.model.automaton
        self._weights = self.model.item_weights(PLAIN, best=False)
        parts = [self._weights, *([charged(self._weights, costs.past)] if costs else [])]
        self._pairs = np.column_stack(parts)
        self._by_lhs = automaton.done_by_target.step
        self._steps: dict[str, list[Program]] = defaultdict(list)
        self._factors: dict[str, list[Ints]] = defaultdict(list)
        self.layers: list[Ints] = []
        """The slots of each layer of predictions: the first, any of costs, and then the counts."""
        self.parts, self.rests = len(parts), 0
        every = np.ones(automaton.slots, dtype=bool)
        self._plain = self._add_layer(every, every, True)
        self._add_predictions(self._plain, every)
        chain = automaton.unary
        edges = Program(chain.target, chain.source, self._weights[chain.item])
        self._steps["chains"].append(chains := closure(automaton.slots, edges))
        if costs is not None:
            self._add_costs(costs, edges, chains)
        for counted, inherits, is_carried in counts:
            checkpoint()
            layer, own = self._add_layer(counted, inherits, is_carried), np.flatnonzero(counted)
            self._add("corners", layer.slots[own], own, np.zeros(len(own)))
            self._add_predictions(layer, inherits)
        weights = [part.log_weight for parts in self._steps.values() for part in parts]
        weights.append(self._pairs[self._pairs > NEVER])
        low, high = (
            min(w.min(initial=0.0) for w in weights),
            max(w.max(initial=0.0) for w in weights),
        )
        self.needs_logs = bool(low < 2 * math.log(TINY) or high > math.log(HUGE))
        self.least = math.exp((math.log(_LEAST_PRODUCT) - max(low, 2 * math.log(TINY))) / 2)
        """No product of a weight and two values underflows, if they are at least this."""

    def _add(
        self, name: str, target: Ints, source: Ints, weight: Floats, factor: Ints | None = None
    ) -> None:
        """Add steps to a table, less those of weight 0 or with an index that a layer lacks."""
        factor = np.zeros(len(weight), np.int64) if factor is None else factor
        kept = (weight > NEVER) & (target >= 0) & (source >= 0) & (factor >= 0)
        self._steps[name].append(Program(target, source, weight).select(kept))
        self._factors[name].append(factor[kept])

    def _add_layer(self, counted: Bools, inherits: Bools, is_carried: bool) -> _Layer:
        """Add a layer, and number the slots and states in which it needs a value."""
        edge, done, slots = self._automaton.edge, self._automaton.done, counted | inherits
        slots[self.model.symbols.root] = True  # It is never predicted, and no layer is empty.
        needed, reached = np.zeros((2, self._automaton.states), dtype=bool)
        needed[edge.target[inherits[edge.slot] & is_carried]] = True
        if needed.any():
            reached[done.source[slots[done.target]]] = True
            mark_reachable(needed, edge.source, edge.target)
            needed &= mark_reachable(reached, edge.target, edge.source)
        layer = _Layer(
            np.where(slots, sum(map(len, self.layers)) + np.cumsum(slots) - 1, -1),
            np.where(needed, self.rests + np.cumsum(needed) - 1, -1),
        )
        self.layers.append(np.flatnonzero(slots))
        self.rests += int(needed.sum())
        return layer

    def _add_predictions(self, layer: _Layer, inherits: Bools) -> None:
        """Add the steps by which a layer's values pass from parents to their children."""
        edge, corners = self._automaton.edge, self.predictor.corners
        if not inherits.all():
            edges = self.predictor.corner_edges
            edges = edges.select(inherits[edges.target] & (layer.slots[edges.source] >= 0))
            corners = closure(self._automaton.slots, edges) if len(edges.source) else edges
        self._add_between("corners", corners, layer.slots, layer.slots)
        if layer.states.max(initial=-1) >= 0:
            targets = np.where(inherits, layer.slots, -1)[edge.slot]
            weights = self._weights[edge.item]
            self._add(
                "carry", targets, self.parts * edge.source, weights, layer.states[edge.target]
            )
            self._add_ending(layer, layer, self._weights)
            self._add_between("finish", self.predictor.finish, layer.states, layer.states)

    def _add_between(self, name: str, steps: Program, targets: Ints, sources: Ints) -> None:
        self._add(name, targets[steps.target], sources[steps.source], steps.log_weight)

    def _add_ending(self, to: _Layer, of: _Layer, weights: Floats) -> None:
        state, lhs, item = (column[self._by_lhs] for column in self._automaton.done[:3])
        self._add("ending", to.states[state], of.slots[lhs], weights[item])

    def _add_costs(self, costs: ExpectedCosts, chain_edges: Program, chains: Program) -> None:
        """Add the layer r. A closure x = A* b becomes r = A* (b' + A' x), with A' the costs."""
        automaton, plain, edge = self._automaton, self._plain, self._automaton.edge
        every, slots, past = plain.slots >= 0, automaton.slots, self._pairs[:, 1]
        paid = chain_edges._replace(log_weight=past[automaton.unary.item])
        self._add("chains", *paid.shifted(slots, 0))
        self._add("chains", *chains.shifted(slots, slots))

        layer = self._add_layer(every, every, True)
        targets, rests = layer.slots[edge.slot], plain.states[edge.target]
        self._add("carry", targets, 2 * edge.source + 1, self._weights[edge.item], rests)
        self._add("carry", targets, 2 * edge.source, past[edge.item], rests)
        self._add_between("corners", costs.corners, layer.slots, plain.slots)
        self._add_ending(layer, plain, charged(self._weights, costs.future))
        self._add_between("finish", costs.finish, layer.states, plain.states)
        self._add_predictions(layer, every)

    @cached
    def tables(self, semiring: Semiring) -> ChartTables:
        automaton, pairs = self._automaton, self._pairs

        def sums(name: str) -> Sums:
            target, source, weight = join(self._steps[name])
            return Sums(unsigned(target), unsigned(source), from_logs(semiring, weight))

        def fans(sources: int, steps: Program, factor: Ints | None = None) -> Fans:
            """Steps that have no factor are joined by eights."""
            target, source, weight = steps._replace(log_weight=from_logs(semiring, steps[2]))
            if factor is None:
                target, source, weight = _in_blocks(semiring, target, source, weight)
                factor = target
            order = np.argsort(source, kind="stable")
            indices = offsets(source[order], sources), factor[order], target[order]
            at, factor, target = map(unsigned, indices)
            return Fans(at, factor, target, weight[order].reshape(-1))

        def inside(steps: Steps, by_eights: bool = False) -> Fans:
            used = pairs[steps.item, 0] > NEVER
            own = Program(steps.target, steps.source, pairs[steps.item]).select(used)
            return fans(len(steps.at) - 1, own, None if by_eights else steps.slot[used])

        carried = np.concatenate([ints([]), *self._factors["carry"]])
        return ChartTables(
            inside(automaton.first),
            inside(automaton.edge),
            inside(automaton.done, by_eights=True),
            sums("chains"),
            fans(self.parts * automaton.states, join(self._steps["carry"]), carried),
            sums("corners"),
            fans(sum(map(len, self.layers)), join(self._steps["ending"])),
            sums("finish"),
            automaton.slots,
            self.parts,
        )


@cached
def plain_grammar(predictor: Predictor) -> LayeredGrammar:
    """Return the grammar with its first layer alone."""
    return LayeredGrammar(predictor, None, [])


def _in_blocks(
    semiring: Semiring, target: Ints, source: Ints, weight: Floats
) -> tuple[Ints, Ints, Floats]:
    """Join consecutive steps from one source to one block of eight targets, padded with zeros."""
    block, begins = target // BLOCK, np.ones(len(target), dtype=bool)
    begins[1:] = (np.diff(source) != 0) | (np.diff(block) != 0) | (np.diff(target) <= 0)
    weights = np.full((int(begins.sum()), *weight.shape[1:], BLOCK), semiring.zero)
    weights[np.cumsum(begins) - 1, ..., target % BLOCK] = weight
    return block[begins] * BLOCK, source[begins], weights
