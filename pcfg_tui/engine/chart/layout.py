"""One term of the evidence, in one world, laid out for the kernels.

A span that must be a constituent kills every cell that crosses it. Its own cell is *closed*: a
partly built rule over exactly those words may not go on, or `vp -> verb np pp` would pass for a
tree in which "verb np" is a constituent.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats, Ints, ints, never, offsets
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.chart.graph import Components, Graph, WordArc, any_word
from pcfg_tui.engine.chart.weighted import (
    CellSpec,
    MachineSpec,
    WeightedMachine,
    check_memory,
    weighted_machine,
)
from pcfg_tui.engine.compiled.chain import NOTHING, ChainSpec, Level
from pcfg_tui.engine.compiled.contexts import Context
from pcfg_tui.engine.compiled.model import Choice, Model, Weighting
from pcfg_tui.engine.compiled.telling import telling_for
from pcfg_tui.engine.evidence.events import Apart, Nil, Within
from pcfg_tui.engine.evidence.term import Factor, SpanFindings, Term
from pcfg_tui.engine.grammar.rules import Setting
from pcfg_tui.engine.kernels.frames import DEAD, Shape

K = TypeVar("K", bound=Hashable)


class ChartInput(NamedTuple):
    """A tree from node a to b has the log weight `starts[a] + roots[b]`, and is empty if a = b."""

    weighted: WeightedMachine
    shape: Shape
    roots: Floats
    components: Components | None = None
    starts: Floats = np.zeros(1)


class WordRules(NamedTuple):
    """The compiled rules that rewrite straight to an arc's words.

    `owner` is the word's place on the arc, and `log_weight` includes its likelihood.
    """

    rule: Ints
    lhs: Ints
    owner: Ints
    word: Ints
    log_weight: Floats


class Layout:
    """Builds the `ChartInput`, and keeps what is needed to read its chart in the user's terms.

    At the positions (from 1) in `best_word_at`, a tag counts only its best word, even in sums.
    """

    def __init__(
        self,
        model: Model,
        graph: Graph,
        term: Term,
        setting: Setting,
        best: bool,
        best_word_at: frozenset[int] = frozenset(),
    ) -> None:
        self.model, self.graph, self.term, self.best = model, graph, term, best
        self.position = ints([node.position for node in graph.nodes])
        self.read = ints([node.progress[0].read if node.progress else 0 for node in graph.nodes])
        """By node: how many slots of the evidence's pattern lie behind it, if they float."""
        self._known_inputs: dict[tuple[int, Choice, bool], Floats] = {}
        self._contexts = [
            Context(setting + node.effect.values, node.effect.history, node.position + 1)
            for node in graph.nodes
        ]
        self._sequences = tuple(
            dict.fromkeys(names for span in term.spans.values() for names, _ in span.reads)
        )
        tags = telling_for(model, self._sequences).tags if self._sequences else 1
        self._tagged = self._sequences if tags > 1 else ()
        check_memory(model, len(graph.nodes), len(term.somewhere), tags)
        self.empty_choice = [model.empty_choice(context) for context in self._contexts]
        """By node: the choice for empty children there."""
        # First steps and edges only carry rules without conditions, so any choice serves them.
        own = model.choice(Context())
        classes, node_class = _numbered([Weighting(own, e, e) for e in self.empty_choice])
        cells, kind = self._kinds()
        weighted = weighted_machine(
            model, MachineSpec(classes, cells, self._sequences, len(term.somewhere), best)
        )

        inputs = never(len(graph.arcs), weighted.machine.slots)
        for row, arc in zip(inputs, graph.arcs, strict=True):
            row[: model.symbols.slots] = self._inputs(
                arc, best or self.position[arc.source] + 1 in best_word_at
            )
        sources = ints([arc.source for arc in graph.arcs])
        targets = ints([arc.target for arc in graph.arcs])
        self.arc_position = self.position[sources]
        shape = Shape(node_class, kind, offsets(sources, len(graph.nodes)), targets, inputs)
        roots = graph.finals.copy()
        for a, choice in enumerate(self.empty_choice[: len(graph.starts)]):
            empty = model.empty_weights(choice, best)[model.symbols.start]
            roots[a] += NEVER if term.somewhere else empty
        self.input = ChartInput(weighted, shape, roots, graph.components, graph.starts)

    def word_choice(self, arc: WordArc) -> Choice:
        """The choice for rules that rewrite straight to the arc's word."""
        return self.model.choice(self._contexts[arc.source]._replace(j=1, k=2))

    def word_weights(self, arc: WordArc) -> Floats:
        return self.model.rule_weights(self.word_choice(arc))

    def word_rules(self, arc: WordArc) -> WordRules:
        """A gap has every lexical rule, so its list is kept."""

        def compute() -> WordRules:
            numbers, likelihoods = arc.words
            owner, rules = self.model.symbols.rules_for(numbers)
            weights = self.word_weights(arc)[rules] + likelihoods[owner]
            return WordRules(rules, self.model.symbols.lhs[rules], owner, numbers[owner], weights)

        if arc.words is any_word(self.model):
            return self.model.large_memo.get(("gap rules", self.word_choice(arc)), compute)
        return compute()

    def cells_over(self, begin: int, end: int) -> list[tuple[int, int]]:
        """The cells that cover the words after the first `begin`, up to word `end`."""
        sources, targets = (np.flatnonzero(self.position == p).tolist() for p in (begin, end))
        kind = self.input.shape.kind
        return [(a, b) for a in sources for b in targets if kind[a, b] != DEAD]

    def _inputs(self, arc: WordArc, best: bool) -> Floats:
        model, choice = self.model, self.word_choice(arc)

        def compute() -> Floats:
            return model.word_inputs(*arc.words, choice, best)

        if arc.words is any_word(model):
            return model.memo.get(("gap", choice, best), compute)
        if len(numbers := arc.words.numbers) == 1:
            certain = partial(model.word_inputs, numbers, np.zeros(1), choice, best)
            inputs = model.memo.get(("word", int(numbers[0]), choice, best), certain)
            return inputs + arc.words.log_likelihoods
        if (key := (id(arc.words), choice, best)) not in self._known_inputs:
            self._known_inputs[key] = compute()
        return self._known_inputs[key]

    def _kinds(self) -> tuple[tuple[CellSpec, ...], Ints]:
        """Cells that agree in every feature are of one kind, worked out for one of them."""
        term, contexts, size = self.term, self.model.contexts, len(self.position)
        begin, end = self.position[:, None], self.position[None, :]
        alive = end > begin if self.graph.positional else ~np.tri(size, dtype=bool)
        a, b = np.ogrid[:size, :size]
        if term.beyond is not None:
            alive |= (begin == term.beyond) & (b >= self._first_ends()[:, None])
        banned: dict[Hashable, Bools] = {}
        for w in term.nowhere:
            banned[w.symbol] = banned.get(w.symbol, False) | self._covers(w, a, b)
        features: list[Ints | Bools] = [self._covers(w, a, b) for w in term.somewhere]
        features += banned.values()
        if term.spans:
            number = np.zeros((len(term.lengths),) * 2, dtype=np.int64)
            for count, ((first, last), span) in enumerate(term.spans.items(), 1):
                number[first, last] = count
                if span.without(Nil.NIL) == NEVER:
                    alive &= ~((begin < first) & (first < end) & (end < last))
                    alive &= ~((first < begin) & (begin < last) & (last < end))
            features.append(number[begin, end])
        if contexts.conditions:
            _, place = _numbered([contexts.reduced(context) for context in self._contexts])
            _, after = _numbered(self.empty_choice)
            width = np.clip(end - begin, 0, max(contexts.horizon["j"], 2))
            features += [place[:, None], after[None, :], width]
        kind = np.where(alive, 0, DEAD).astype(np.int32)
        sources, targets = np.nonzero(alive)
        code, examples = np.zeros(len(sources), dtype=np.int64), ints([0])
        for feature in features:
            checkpoint()
            values = ints(np.broadcast_to(feature, alive.shape)[sources, targets])
            combined = code * (int(values.max(initial=0)) + 1) + values
            _, examples, code = np.unique(combined, return_index=True, return_inverse=True)
        if not len(sources):
            return (self._spec(0, 0),), kind
        specs, merged = _numbered([self._spec(sources[x], targets[x]) for x in examples])
        kind[sources, targets] = merged[code]
        return specs, kind

    def _first_ends(self) -> Ints:
        """By node: the first that a path from it may end at."""
        if self.graph.components is None:
            return np.arange(len(self.position)) + 1
        first, looping = self.graph.components
        return np.repeat(first[:-1] + (looping == 0), np.diff(first))

    def _covers(self, within: Within | Apart, a: int | Ints, b: int | Ints) -> Bools:
        count = self.read if within.seen else self.position
        found: Bools = within.covers(count[a], count[b])
        return found

    def _spec(self, a: int, b: int) -> CellSpec:
        model, term, begin, end = self.model, self.term, self.position[a], self.position[b]
        context = self._contexts[a]._replace(j=int(end - begin))
        sides = self.empty_choice[a], self.empty_choice[b]
        done, *unary = (
            Weighting(model.choice(context._replace(k=k)), *sides)
            for k in range(1, max(model.contexts.horizon["k"], 2) + 1)
        )
        while len(unary) > 1 and unary[-1] == unary[-2]:
            unary.pop()
        span = term.spans.get((int(begin), int(end)), SpanFindings())
        known = model.symbols.labels.numbers

        def level(k: int, factor: Factor) -> Level:
            named = ((str(s), v) for s, v in factor.named.items() if s in known)
            nils = factor.at(Nil.NIL), factor.at(Nil.STAR)
            return Level(k, tuple(sorted(named)), factor.otherwise, *nils)

        levels = tuple(level(k, factor) for k, factor in sorted(span.levels.items()))
        banned = {w.symbol and str(w.symbol) for w in term.nowhere if self._covers(w, a, b)}
        reads = tuple((self._sequences.index(names), holds) for names, holds in span.reads)
        absent = span.without(Nil.NIL)
        chain = ChainSpec(
            tuple(unary),
            context.j == 1 and (bool(levels) or len(unary) > 1),
            levels,
            tuple(sorted(span.required, key=repr)),
            tuple(sorted(span.forbidden | banned, key=repr)),
            tuple(
                (w.symbol and str(w.symbol)) if self._covers(w, a, b) else NOTHING
                for w in term.somewhere
            ),
            0.0 if absent == NEVER else absent,
            self._tagged,
            reads if model.symbols.helper.any() else (),
        )
        return CellSpec(chain, done, reads, absent == NEVER)


def _numbered(values: Sequence[K]) -> tuple[tuple[K, ...], Ints]:
    """The distinct values, and each value's place among them."""
    numbers: dict[K, int] = {}
    places = ints([numbers.setdefault(value, len(numbers)) for value in values])
    return tuple(numbers), places
