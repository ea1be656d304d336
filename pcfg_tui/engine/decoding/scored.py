"""A chart of maxima in which every cell has scores of its own, and its forest.

It has the shape of a chart of sums, so its trees agree with that chart's evidence. The parts of a
tree that cover no word are those of the most probable derivation, and score nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, Ints, ints, never
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.memo import Memo
from pcfg_tui.engine.chart.forest import Node, Option, Options, Sort
from pcfg_tui.engine.chart.kbest import KBest, Rename
from pcfg_tui.engine.compiled.fixpoint import Terms, best_derivations
from pcfg_tui.engine.compiled.machine import Incoming
from pcfg_tui.engine.decoding.classes import NONE, Cell, Classes
from pcfg_tui.engine.decoding.posteriors import Source, WordRules
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.kernels.maxima import Automaton, Grid, fill_best_row
from pcfg_tui.engine.kernels.rings import BEST

_Group = tuple[Floats, Callable[[int], Option]]


class ScoredCells(NamedTuple):
    """The cells (a, b) have these steps, with `scores` by cell and step."""

    cell: Cell
    a: Ints
    b: Ints
    scores: Floats


class Scores(NamedTuple):
    cells: Sequence[ScoredCells]
    words: Floats
    """By word rule."""
    roots: Floats
    """By the node at which the sentence ends."""
    weight: float
    """What the log weight of a rule of two or more children is multiplied by."""


class ScoredChart:
    def __init__(self, classes: Classes, source: Source, words: WordRules, scores: Scores) -> None:
        self._classes, self._source, self._words, self._scores = classes, source, words, scores
        self._sides = sides = classes.sides(source.weighted)
        first, edge, done = sides.first, sides.edge, sides.done
        self._rules = Automaton(
            first.at,
            first.target,
            sides.first_weight * scores.weight,
            edge.at,
            edge.slot,
            edge.target,
            sides.edge_weight * scores.weight,
            done.at,
            done.target,
            sides.done_weight * scores.weight,
        )
        self._slots, self._states = len(first.at) - 1, len(edge.at) - 1
        self._edges, self._dones = (
            Incoming.of(edge.target, self._states),
            Incoming.of(done.target, self._slots),
        )
        self._group = np.zeros_like(source.row)
        self._grid = grid = self._empty_grid()
        cells = grid.at[source.arc_source[words.arc], source.shape.arc_target[words.arc], 0]
        self._word_place = cells + words.lhs
        np.maximum.at(grid.values, self._word_place, scores.words)
        self._parts = Memo(max(2, 2**23 // (source.chart.nodes * self._states + 1)))
        for a in range(source.chart.nodes - 2, -1, -1):
            self._row(a)

    def _empty_grid(self) -> Grid:
        source, groups, nodes = self._source, self._scores.cells, self._source.chart.nodes
        at = np.zeros((nodes, nodes, 4), dtype=np.int64)
        values = steps = scored = 0
        for number, (cell, a, b, scores) in enumerate(groups):
            place, count = np.arange(len(a)), len(cell.target)
            self._group[a, b] = number
            at[a, b, 0], at[a, b, 1] = values + place * cell.size, steps
            at[a, b, 2], at[a, b, 3] = scored + place * count, count
            values, steps, scored = values + len(a) * cell.size, steps + count, scored + scores.size
        return Grid(
            ints(source.shape.node_class),
            source.row,
            ints(source.weighted.closed[source.shape.kind]),
            at,
            np.hstack([ints([[], []]), *([g.cell.target, g.cell.source] for g in groups)]),
            np.concatenate([[], *(group.scores.reshape(-1) for group in groups)]),
            never(values),
            never(nodes, nodes, self._slots),
            np.zeros((nodes, self._slots), dtype=np.int64),
        )

    def _row(self, a: int) -> Floats:
        """Fills the row, which changes nothing the second time. [b, state]: its partial rules."""

        def fill() -> Floats:
            checkpoint()
            nodes = len(self._group)
            part, work = never(nodes, self._states), nodes**2 * len(self._sides.edge.slot)
            run = fill_best_row.to_run(BEST, work + 4 * len(self._grid.score) // nodes)
            run(self._rules, self._grid, a, part, np.empty(self._states))
            return part

        return self._parts.get(a, fill)

    def trees(self, rename: Rename | None) -> Iterator[tuple[float, Tree]]:
        return iter(KBest(self._options, True, rename))

    def _options(self, node: Node) -> Options:
        sort, a, b, index = node
        if sort is Sort.ROOT:
            return Options([self._root()])
        if sort is Sort.EMPTY:
            return Options([(np.zeros(1), lambda _: self._empty(a, index))])
        if sort is Sort.PART:
            return Options(self._part(a, b, index))
        return Options(
            self._bottom(a, b, index) if index < self._slots else self._step(a, b, index)
        )

    def _name(self, slot: int) -> str | None:
        names, number = self._classes.names, slot % self._classes.size
        return names[number] if number < len(names) else None

    def _top(self, a: int, b: int, slot: int) -> Node:
        return Sort.REGISTER, a, b, self._slots + slot

    def _skipped(self, item: int, a: int, b: int) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
        if not self._classes.model.has_empties:
            return (), ()
        items = self._source.weighted.machine.items
        return (
            tuple((Sort.EMPTY, a, a, slot) for slot in items.before.get(item, ())),
            tuple((Sort.EMPTY, b, b, slot) for slot in items.after.get(item, ())),
        )

    def _root(self) -> _Group:
        root, start = self._classes.size - 1, self._classes.model.symbols.start
        scores = self._scores.roots + np.append(0.0, self._grid.top[0, 1:, root])
        empty: Node = Sort.EMPTY, 0, 0, start
        return scores, lambda b: Option(None, (self._top(0, b, root) if b else empty,))

    def _empty(self, a: int, slot: int) -> Option:
        model, choice = self._classes.model, self._source.empty_choices[a]
        terms = model.empties(choice).terms
        best = model.memo.get(
            ("best empties", choice),
            lambda: best_derivations(model.symbols.slots, Terms.of(terms))[1],
        )
        return Option(self._name(slot), tuple((Sort.EMPTY, a, a, s) for s in terms[best[slot]].rhs))

    def _step(self, a: int, b: int, index: int) -> list[_Group]:
        cell = self._scores.cells[self._group[a, b]].cell
        values_at, _, scores_at, _ = self._grid.at[a, b]
        steps = np.flatnonzero(cell.target == index)
        scores = self._grid.values[values_at + cell.source[steps]]

        def make(x: int) -> Option:
            label, child = int(cell.label[steps[x]]), int(cell.source[steps[x]])
            before, after = self._skipped(int(cell.item[steps[x]]), a, b)
            children = *before, (Sort.REGISTER, a, b, child), *after
            return Option(None if label == NONE else self._name(label), children)

        return [(scores + self._grid.score[scores_at + steps], make)]

    def _bottom(self, a: int, b: int, slot: int) -> list[_Group]:
        if self._source.position[b] - self._source.position[a] == 1:
            rules = np.flatnonzero(self._word_place == self._grid.at[a, b, 0] + slot)
            words, texts = self._words.word[rules], self._classes.model.symbols.words
            return [
                (self._scores.words[rules], lambda x: Option(self._name(slot), (), texts[words[x]]))
            ]
        done, steps = self._sides.done, self._dones.to(slot)
        scores = self._row(a)[b, done.source[steps]]

        def make(x: int) -> Option:
            _, after = self._skipped(int(done.item[steps[x]]), a, b)
            return Option(self._name(slot), ((Sort.PART, a, b, int(done.source[steps[x]])), *after))

        return [(scores + self._rules.done_score[self._source.row[a, b], steps], make)]

    def _part(self, a: int, b: int, state: int) -> list[_Group]:
        """The last child begins at m. Before it is a partial rule, or else the first child."""
        grid, (first, edge, *_), steps = self._grid, self._sides, self._edges.to(state)
        middles, sources = np.arange(a + 1, b)[:, None], edge.source[steps]
        last = grid.top[middles, b, edge.slot[steps]]
        last += self._rules.edge_score[grid.node_class[middles], steps]
        built = np.where(grid.closed[a, middles], -np.inf, self._row(a)[middles, sources])
        firsts, onward = np.nonzero(first.target[:, None] == sources)
        begun = grid.top[a, middles, first.source[firsts]]
        begun += self._rules.first_score[grid.node_class[a], firsts]

        def ending(left: tuple[Node, ...], m: int, step: int) -> Option:
            between, _ = self._skipped(int(edge.item[step]), m, m)
            return Option(None, (*left, *between, self._top(m, b, int(edge.slot[step]))))

        def longer(x: int) -> Option:
            m, place = divmod(x, len(steps))
            return ending(
                ((Sort.PART, a, a + 1 + m, int(sources[place])),), a + 1 + m, steps[place]
            )

        def second(x: int) -> Option:
            m, place = divmod(x, len(firsts))
            before, _ = self._skipped(int(first.item[firsts[place]]), a, a)
            child = self._top(a, a + 1 + m, int(first.source[firsts[place]]))
            return ending((*before, child), a + 1 + m, steps[onward[place]])

        return [
            ((built + last).reshape(-1), longer),
            ((begun + last[:, onward]).reshape(-1), second),
        ]
