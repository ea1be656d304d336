"""A chart as a packed forest (a hypergraph) of derivations, built only where it is visited.

Unlike the chart, the forest has a hyperedge for each unary or empty rule, so it may have cycles. In
a chart of maxima a hyperedge's score is that of its best derivation; in a chart of sums it is their
total. Scores are logs, comparable among the hyperedges into one node.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats
from pcfg_tui.engine.chart.chart import NO_FIRST_STEP, Chart
from pcfg_tui.engine.compiled.lexicon import Emissions
from pcfg_tui.engine.compiled.rule_automaton import RuleAutomaton
from pcfg_tui.engine.compiled.unary_closure import Chain
from pcfg_tui.engine.kernels.semirings import to_logs


class NodeType(IntEnum):
    """What a node stands for. A `REGISTER` is within a unary chain; an `EMPTY` has no words."""

    ROOT = 0
    INSIDE = 1
    REGISTER = 2
    PRE_UNARY = 3
    DOTTED = 4
    EMPTY = 5


ForestNode: TypeAlias = tuple[NodeType, int, int, int]
"""The type, the cell (a, b), and a slot, register or state."""
ROOT: ForestNode = (NodeType.ROOT, 0, 0, 0)


class Hyperedge(NamedTuple):
    """One way to derive a node: a word or the children's subtrees, under `label` if any."""

    label: str | None
    children: tuple[ForestNode, ...]
    word: str | None = None


_EdgeGroup: TypeAlias = tuple[Floats, Callable[[int], Hyperedge]]


class Hyperedges:
    """The hyperedges into one node, best first, without those of weight zero.

    A group is some scores, and a function that builds the hyperedge of the n-th when it is needed.
    """

    def __init__(self, groups: Sequence[_EdgeGroup]) -> None:
        self._groups = groups
        scores = groups[0][0] if len(groups) == 1 else np.concatenate([g[0] for g in groups])
        order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > NEVER)]
        self._order: list[int] = order.tolist()
        self.scores: list[float] = scores[order].tolist()
        self._made: dict[int, Hyperedge] = {}

    def __getitem__(self, rank: int) -> Hyperedge:
        if rank not in self._made:
            index = self._order[rank]
            for scores, make in self._groups:
                if index < len(scores):
                    self._made[rank] = make(index)
                    break
                index -= len(scores)
        return self._made[rank]


class ArcWords(Protocol):
    def emissions(self, number: int) -> Emissions:
        """List the ways to produce the words of this arc, with the weights of its input."""


def _skipped(
    automaton: RuleAutomaton, item: int, a: int, b: int
) -> tuple[tuple[ForestNode, ...], tuple[ForestNode, ...]]:
    """Return the empty children that a step passes over: before its child, and after it."""
    return (
        tuple((NodeType.EMPTY, a, a, slot) for slot in automaton.items.before.get(item, ())),
        tuple((NodeType.EMPTY, b, b, slot) for slot in automaton.items.after.get(item, ())),
    )


class Forest:
    """The forest of a chart. Its scores are the chart's log weights times `unit`."""

    def __init__(self, words: ArcWords, chart: Chart, unit: float = 1.0) -> None:
        self.chart, self._arc_words, self._unit = chart, words, unit
        self._weighted, self._shape = chart.input.weighted, chart.input.shape
        self._model, self._automaton = self._weighted.model, self._weighted.automaton
        cells = zip(chart.arc_source.tolist(), self._shape.arc_target.tolist(), strict=True)
        self._arcs = {cell: number for number, cell in enumerate(cells)}
        self._cells: dict[tuple[int, int], tuple[Floats, Floats, Floats]] = {}

    def hyperedges(self, node: ForestNode) -> Hyperedges:
        """Return the hyperedges into a node. Callers cache them, to avoid a reference cycle."""
        expand = (
            self._root,
            self._inside,
            self._register,
            self._pre_unary,
            self._dotted,
            self._empty,
        )
        groups = expand[node[0]](*node[1:])
        return Hyperedges(groups if self._unit == 1 else [(s * self._unit, m) for s, m in groups])

    def _chain(self, a: int, b: int) -> Chain:
        return self._weighted.chains[int(self._shape.kind[a, b])]

    def _cell(self, a: int, b: int) -> tuple[Floats, Floats, Floats]:
        """Return the logs of a cell's pre-unary values, of its registers and of its factors."""
        if (a, b) not in self._cells:
            batch, semiring = self.chart.batch(a, b), self.chart.semiring
            pre_unary = to_logs(semiring, batch.pre_unary[:, 0])
            inside = to_logs(semiring, batch.inside[:, 0])
            self._cells[a, b] = pre_unary, inside, batch.log_factors[:, 0]
        return self._cells[a, b]

    def _child(self, a: int, b: int, slot: int) -> ForestNode:
        """Return the node that a parent uses for this slot over (a, b)."""
        return NodeType.INSIDE if self._chain(a, b).inside_at else NodeType.REGISTER, a, b, slot

    def _root(self, *_: int) -> list[_EdgeGroup]:
        symbols = self._model.symbols

        def make(x: int) -> Hyperedge:
            a, b = divmod(x, self.chart.nodes)
            if a < b:
                return Hyperedge(None, ((NodeType.INSIDE, a, b, symbols.root),))
            return Hyperedge(None, ((NodeType.EMPTY, a, a, symbols.start),))

        return [(self.chart.log_trees.reshape(-1), make)]

    def _inside(self, a: int, b: int, slot: int) -> list[_EdgeGroup]:
        chain, (_, inside, factors) = self._chain(a, b), self._cell(a, b)
        edges = np.flatnonzero(chain.leave.target == slot)
        sources = chain.leave.source[edges]
        scores = factors[chain.leave_column[edges]] + inside[sources]
        return [(scores, lambda x: Hyperedge(None, ((NodeType.REGISTER, a, b, int(sources[x])),)))]

    def _register(self, a: int, b: int, register: int) -> list[_EdgeGroup]:
        """Derive a register from a pre-unary value, or by a unary rule from another register."""
        chain, (pre_unary, inside, factors) = self._chain(a, b), self._cell(a, b)
        slots = np.flatnonzero(chain.enter.target == register)
        edges = np.flatnonzero(chain.unary.target == register)
        weights = chain.unary.log_weight[edges] + factors[chain.unary_column[edges]]

        def entered(x: int) -> Hyperedge:
            return Hyperedge(None, ((NodeType.PRE_UNARY, a, b, int(slots[x])),))

        def rewritten(x: int) -> Hyperedge:
            before, after = _skipped(self._automaton, int(chain.unary_item[edges[x]]), a, b)
            child = NodeType.REGISTER, a, b, int(chain.unary.source[edges[x]])
            return Hyperedge(self._model.symbols.name(register), (*before, child, *after))

        return [
            (factors[chain.enter_column[slots]] + pre_unary[slots], entered),
            (weights + inside[chain.unary.source[edges]], rewritten),
        ]

    def _pre_unary(self, a: int, b: int, slot: int) -> list[_EdgeGroup]:
        """Derive a pre-unary value from a word, or by completing a dotted item."""
        groups = [self._words(a, b, slot)] if (a, b) in self._arcs else []
        done, steps = self._automaton.done, self._automaton.done_by_target.to(slot)
        middles = self.chart.middles(a, b)
        if middles.start >= middles.stop or not len(steps):
            return groups or [(np.empty(0), lambda _: Hyperedge(None, ()))]
        weights = self._weighted.done_weights(self._shape.kind[a, b])[steps]

        def make(x: int) -> Hyperedge:
            _, after = _skipped(self._automaton, int(done.item[steps[x]]), a, b)
            item = NodeType.DOTTED, a, b, int(done.source[steps[x]])
            return Hyperedge(self._model.symbols.name(slot), (item, *after))

        return [*groups, (weights + self.chart.dotted_values(a, b, done.source[steps]), make)]

    def _words(self, a: int, b: int, slot: int) -> _EdgeGroup:
        symbols, emissions = self._model.symbols, self._arc_words.emissions(self._arcs[a, b])
        _, words, _, _, weights = emissions.select(np.flatnonzero(emissions.slot == slot))
        label = symbols.name(slot) if slot < symbols.first_word_slot else None
        scores = weights - self.chart.scale(a, b)
        return scores, lambda x: Hyperedge(label, (), symbols.words[words[x]])

    def _dotted(self, a: int, b: int, state: int) -> list[_EdgeGroup]:
        """Derive a dotted item from a shorter one, or a first child, and its last child."""
        automaton, steps = self._automaton, self._automaton.edge_by_target.to(state)
        last_children = self.chart.inside[self.chart.middles(a, b), :, b]
        ends_at_b = (last_children != self.chart.semiring.zero).any(axis=0)
        steps = steps[ends_at_b[automaton.edge.slot[steps]]]
        items = self.chart.dotted_items(a, b, automaton.edge.source[steps])
        owner, middles, scores, first_steps = items
        steps, slots = steps[owner], automaton.edge.slot[steps[owner]]
        scores = scores + self._weighted.edge_weight[self._shape.node_class[middles], steps]
        scores += to_logs(self.chart.semiring, self.chart.inside[middles, slots, b])

        def make(x: int) -> Hyperedge:
            m, first = int(middles[x]), int(first_steps[x])
            source = int(automaton.edge.source[steps[x]])
            left: tuple[ForestNode, ...] = ((NodeType.DOTTED, a, m, source),)
            if first != NO_FIRST_STEP:
                before, _ = _skipped(self._automaton, int(automaton.first.item[first]), a, a)
                left = (*before, self._child(a, m, int(automaton.first.source[first])))
            between, _ = _skipped(self._automaton, int(automaton.edge.item[steps[x]]), m, m)
            return Hyperedge(None, (*left, *between, self._child(m, b, int(slots[x]))))

        return [(scores, make)]

    def _empty(self, a: int, b: int, slot: int) -> list[_EdgeGroup]:
        model, choice = self._model, self._weighted.spec.nodes[self._shape.node_class[a]].before
        weights = model.empty_weights(choice, self._weighted.spec.best)
        terms = model.empties(choice).terms
        terms = terms.select(terms.lhs == slot)

        def make(x: int) -> Hyperedge:
            rhs = terms.rhs[terms.rhs_at[x] : terms.rhs_at[x + 1]].tolist()
            return Hyperedge(
                model.symbols.name(slot), tuple((NodeType.EMPTY, a, a, s) for s in rhs)
            )

        return [(terms.products(weights), make)]
