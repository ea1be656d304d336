"""A chart of maxima in which every cell has scores of its own, and its forest.

It has the shape of a chart of sums, so its trees agree with that chart's evidence. The parts of a
tree that cover no word are those of the most probable derivation, and score nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, never, runs
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.memo import Memo
from pcfg_tui.engine.chart.forest import Node, Option, Options, Sort, skipped
from pcfg_tui.engine.chart.kbest import Rename
from pcfg_tui.engine.compiled.fixpoint import Terms, best_derivations
from pcfg_tui.engine.decoding.classes import NONE, Cell, Classes, unsigned
from pcfg_tui.engine.decoding.posteriors import Source, WordRules
from pcfg_tui.engine.decoding.search import listed
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.kernels.maxima import Grid, Row, fill_best_row
from pcfg_tui.engine.kernels.rings import BEST

_Group = tuple[Floats, Callable[[int], Option]]
_Nodes = tuple[Node, ...]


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
    """By the nodes at which the sentence begins and ends."""
    weight: float
    """What the log weight of a rule of two or more children is multiplied by."""


class ScoredChart:
    """Cells that have no scores are dead."""

    def __init__(self, classes: Classes, source: Source, words: WordRules, scores: Scores) -> None:
        self._classes, self._source, self._words, self._scores = classes, source, words, scores
        self._sides = sides = classes.sides(source.weighted)
        self._rules = sides.rules._replace(
            first_score=sides.rules.first_score * scores.weight,
            edge_score=sides.rules.edge_score * scores.weight,
            done_score=sides.rules.done_score * scores.weight,
        )
        self._nodes, self._slots = source.chart.nodes, len(sides.first.at) - 1
        self._group = np.full_like(source.row, NONE)
        self._grid = grid = self._empty_grid()
        cells = grid.at[source.arc_source[words.arc], source.shape.arc_target[words.arc], 0]
        self._word_place = cells + words.lhs
        np.maximum.at(grid.values, self._word_place, scores.words)
        self._rows = Memo(max(2, 2**23 // (self._nodes * len(sides.edge.at))))
        for a in range(self._nodes - 2, -1, -1):
            self._row(a)
        tops = grid.top[: len(scores.roots), :, classes.size - 1].copy()
        np.fill_diagonal(tops, 0.0)
        self._ends = (scores.roots + tops).reshape(-1)

    def _empty_grid(self) -> Grid:
        source, groups = self._source, self._scores.cells
        at = np.zeros((self._nodes, self._nodes, 4), dtype=np.int64)
        values = steps = scored = 0
        for number, (cell, a, b, scores) in enumerate(groups):
            count = len(cell.target)
            self._group[a, b] = number
            strides = np.arange(len(a))[:, None] * (cell.size, 0, count, 0)
            at[a, b] = strides + (values, steps, scored, count)  # noqa: RUF005
            values, steps, scored = values + len(a) * cell.size, steps + count, scored + scores.size
        return Grid(
            ints(source.shape.node_class),
            np.where(self._group == NONE, NONE, source.row),
            source.weighted.closed[source.shape.kind],
            at,
            unsigned(
                np.hstack([ints([[], []]), *([g.cell.target, g.cell.source] for g in groups)])
            ),
            np.concatenate([[], *(group.scores.reshape(-1) for group in groups)]),
            never(values),
            np.empty(values, dtype=np.int32),
            never(self._nodes, self._nodes, self._slots),
        )

    def _row(self, a: int) -> Row:
        """Fills the row, which changes nothing in the grid the second time."""

        def fill() -> Row:
            checkpoint()
            states, edges = len(self._sides.edge.at) - 1, len(self._sides.edge.slot)
            row = Row(
                never(self._nodes, states),
                np.empty((self._nodes, states), dtype=np.int64),
                np.empty(states),
                np.empty(states, dtype=np.int64),
                np.empty((2, edges), dtype=np.uint32),
            )
            work = self._nodes**2 * edges + 4 * len(self._grid.score) // self._nodes
            fill_best_row.to_run(BEST, work)(self._rules, self._grid, row, a)
            return row

        return self._rows.get(a, fill)

    def trees(self, rename: Rename | None) -> Iterator[tuple[float, Tree]]:
        return listed(float(self._ends.max()), self._best, self._options, rename)

    def _best(self, node: Node) -> Option:
        sort, a, b, index = node
        if sort is Sort.PART:
            code, first = divmod(
                self._row(a).choice.item(b, index), len(self._sides.first.item) + 1
            )
            return self._by_edge(a, b, *divmod(code, self._nodes), first - 1)
        if sort is not Sort.REGISTER or (index < self._slots and self._is_word(a, b)):
            return self._options(node)[0]
        step = self._grid.choice.item(self._grid.at.item(a, b, 0) + index)
        return self._by_done(a, b, step) if index < self._slots else self._by_step(a, b, step)

    def _options(self, node: Node) -> Options:
        sort, a, b, index = node
        if sort is Sort.ROOT:
            return Options([(self._ends, self._by_end)])
        if sort is Sort.EMPTY:
            return Options([(np.zeros(1), lambda _: self._empty(a, index))])
        if sort is Sort.PART:
            return Options(self._edges(a, b, index))
        bottom = self._word_rules if self._is_word(a, b) else self._dones
        return Options([(bottom if index < self._slots else self._steps)(a, b, index)])

    def _is_word(self, a: int, b: int) -> bool:
        return bool(self._source.position.item(b) - self._source.position.item(a) == 1)

    def _cell(self, a: int, b: int) -> Cell:
        return self._scores.cells[int(self._group.item(a, b))].cell

    def _steps(self, a: int, b: int, index: int) -> _Group:
        cell, grid = self._cell(a, b), self._grid
        steps = np.flatnonzero(cell.target == index)
        scores = grid.values[grid.at[a, b, 0] + cell.source[steps]]
        return scores + grid.score[grid.at[a, b, 2] + steps], lambda x: self._by_step(
            a, b, steps[x]
        )

    def _word_rules(self, a: int, b: int, slot: int) -> _Group:
        rules = np.flatnonzero(self._word_place == self._grid.at.item(a, b, 0) + slot)
        name, texts = self._name(slot), self._classes.model.symbols.words
        return self._scores.words[rules], lambda x: Option(
            name, (), texts[self._words.word[rules[x]]]
        )

    def _dones(self, a: int, b: int, slot: int) -> _Group:
        steps = self._sides.dones_to.to(slot)
        scores = self._row(a).part[b, self._sides.done.source[steps]]
        scores += self._rules.done_score[self._source.row[a, b], steps]
        return scores, lambda x: self._by_done(a, b, steps[x])

    def _edges(self, a: int, b: int, state: int) -> list[_Group]:
        """The last child begins at m. Before it is a partial rule, or else the first child."""
        grid, sides, steps = self._grid, self._sides, self._sides.edges_to.to(state)
        middles, sources = np.arange(a + 1, b)[:, None], sides.edge.source[steps]
        last = grid.top[middles, b, sides.edge.slot[steps]]
        last += self._rules.edge_score[grid.node_class[middles], steps]
        built = np.where(grid.closed[a, middles], NEVER, self._row(a).part[middles, sources])
        onward, places = runs(sides.firsts_to.at, sources)
        firsts = sides.firsts_to.step[places]
        begun = grid.top[a, middles, sides.first.source[firsts]]
        begun += self._rules.first_score[grid.node_class[a], firsts]

        def longer(x: int) -> Option:
            m, place = divmod(x, len(steps))
            return self._by_edge(a, b, steps[place], a + 1 + m, NONE)

        def second(x: int) -> Option:
            m, place = divmod(x, len(firsts))
            return self._by_edge(a, b, steps[onward[place]], a + 1 + m, firsts[place])

        return [((built + last).ravel(), longer), ((begun + last[:, onward]).ravel(), second)]

    def _name(self, slot: int) -> str | None:
        names, number = self._classes.names, slot % self._classes.size
        return names[number] if number < len(names) else None

    def _top(self, a: int, b: int, slot: int) -> Node:
        return Sort.REGISTER, a, b, self._slots + slot

    def _skipped(self, items: Ints, step: int, a: int, b: int) -> tuple[_Nodes, _Nodes]:
        if not self._classes.model.has_empties:
            return (), ()
        return skipped(self._source.weighted.machine, items.item(step), a, b)

    def _by_end(self, cell: int) -> Option:
        a, b = divmod(cell, self._nodes)
        empty: Node = Sort.EMPTY, a, a, self._classes.model.symbols.start
        return Option(None, (self._top(a, b, self._classes.size - 1) if a < b else empty,))

    def _by_step(self, a: int, b: int, step: int) -> Option:
        cell = self._cell(a, b)
        label, (before, after) = cell.label.item(step), self._skipped(cell.item, step, a, b)
        children = *before, (Sort.REGISTER, a, b, cell.source.item(step)), *after
        return Option(None if label == NONE else self._name(label), children)

    def _by_done(self, a: int, b: int, step: int) -> Option:
        done = self._sides.done
        part, (_, after) = (
            (Sort.PART, a, b, done.source.item(step)),
            self._skipped(done.item, step, a, b),
        )
        return Option(self._name(done.target.item(step)), (part, *after))

    def _by_edge(self, a: int, b: int, step: int, m: int, first_step: int) -> Option:
        first, edge = self._sides.first, self._sides.edge
        left: _Nodes = ((Sort.PART, a, m, edge.source.item(step)),)
        if first_step != NONE:
            before, _ = self._skipped(first.item, first_step, a, a)
            left = *before, self._top(a, m, first.source.item(first_step))
        between, _ = self._skipped(edge.item, step, m, m)
        return Option(None, (*left, *between, self._top(m, b, edge.slot.item(step))))

    def _empty(self, a: int, slot: int) -> Option:
        model, choice = self._classes.model, self._source.empty_choices[a]
        terms = model.empties(choice).terms

        def search() -> list[int]:
            return best_derivations(model.symbols.slots, Terms.of(terms))[1]

        rhs = terms[model.memo.get(("best empties", choice), search)[slot]].rhs
        return Option(self._name(slot), tuple((Sort.EMPTY, a, a, child) for child in rhs))
