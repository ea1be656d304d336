"""The tree with the most expected correct brackets (after Goodman 1996).

A bracket is a label over some words, tags included. With p the probability that it is there, it
scores p - 1/2: half of its expected right less expected wrong. A tree that repeats a bracket in
one chain gets it right at most once, so a repeat scores -1/2. Among trees with the same score the
more probable rules win, which also fills the gaps.

No tree scores more than all brackets over 1/2 together, less those that it crosses. So the search,
one pass over the grammar of labels, leaves out the nodes that cost too much to matter.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats, Ints, ints, logs, never
from pcfg_tui.engine.compiled.chain import Chain
from pcfg_tui.engine.compiled.elimination import Program, join, on_cycles
from pcfg_tui.engine.compiled.families import families_of
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.decoding.classes import NONE, Cell, Classes, unsigned
from pcfg_tui.engine.decoding.posteriors import (
    Group,
    Source,
    WordRules,
    chain_steps,
    item_counts,
    word_rules,
)
from pcfg_tui.engine.decoding.scored import ScoredCells, ScoredChart, Scores
from pcfg_tui.engine.decoding.search import Candidate, best_first
from pcfg_tui.engine.grammar.tree import Tree, walk
from pcfg_tui.engine.kernels.anchored import Members
from pcfg_tui.engine.kernels.inside import run_program
from pcfg_tui.engine.kernels.rings import LOG, from_logs

FIRST_SLACK = 0.4
_TIE = 1e-12
"""What a log weight counts, beside the brackets."""
_ROUNDING = 1e-9
_NEGLIGIBLE = 1e-13
_WATCHED = 0.25
"""The search knows a repeat of a bracket that is more probable than this. It overrates others."""


class _Search:
    """The trees with no node that costs more than `slack`, by itself and by what it crosses."""

    def __init__(
        self,
        classes: Classes,
        sources: Sequence[tuple[Source, WordRules]],
        gains: Floats,
        slack: float,
    ) -> None:
        self._classes, self._sources, self._gains, self._slack = classes, sources, gains, slack
        worth = np.maximum(gains, 0.0).sum(axis=2)
        crossed = np.zeros_like(worth)
        for i, j in np.argwhere(np.triu(worth, 2)).tolist():
            crossed[:i, i + 1 : j] += worth[i, j]
            crossed[i + 1 : j, j + 1 :] += worth[i, j]
        loss = crossed[:, :, None] - np.minimum(gains, 0.0)
        words = np.arange(len(loss) - 1)
        loss[words, words + 1] = 0.0  # Every word needs a tag, however doubtful.
        self._most, self._open, beyond = float(worth.sum()), crossed <= slack, loss > slack
        self._allowed = np.where(beyond, NEVER, gains)
        self.bound = self._most - float(np.where(beyond, loss, math.inf).min())

    def widened(self, score: float) -> _Search:
        slack = max(self._most - score + _ROUNDING, 1.5 * self._slack)
        return _Search(self._classes, self._sources, self._gains, slack)

    def trees(self) -> Iterator[tuple[float, Tree]]:
        lists = [self._chart(*source).trees(self._classes.shown) for source in self._sources]
        waiting: list[tuple[float, int, float, Tree]] = []
        found = heapq.merge(*lists, key=lambda found: -found[0])
        for number, (bound, tree) in enumerate(found):
            score = self._score(tree)
            heapq.heappush(waiting, (-round(score, 9), number, score, tree))
            while waiting and waiting[0][2] >= bound - _ROUNDING:
                yield heapq.heappop(waiting)[2:]
        yield from (entry[2:] for entry in sorted(waiting))

    def _score(self, tree: Tree) -> float:
        named, helper = self._classes.family_named, self._classes.families.helper
        items, opened, position = Counter[tuple[int, int, int]](), list[tuple[int, int]](), 0
        for event in walk(tree):
            if isinstance(event, Tree):
                opened.append((position, named[event.label]))
            elif event is not None:
                position += 1
            elif (node := opened.pop())[0] < position and not helper[node[1]]:
                items[node[0], position, node[1]] += 1
        return math.fsum(self._gains.item(item) - (n - 1) / 2 for item, n in items.items())

    def _chart(self, source: Source, words: WordRules) -> ScoredChart:
        cells = [cells for group in source.groups for cells in self._scored(group)]
        scores = Scores(cells, _TIE * logs(words.chance), _TIE * logs(source.ends), _TIE)
        return ScoredChart(self._classes, source, words, scores)

    def _scored(self, group: Group) -> Iterator[ScoredCells]:
        """The cells, by the labels for which a register must say whether it has them below."""
        model, (*_, begin, end) = self._classes.model, group.registers
        cells = np.flatnonzero(self._open[begin, end])
        gains, cell = self._allowed[begin[cells], end[cells]], self._classes.cell(group.chain)
        cyclic = _returns(model, group.chain).family[0]
        patterns: dict[tuple[bool, ...], list[int]] = {}
        for place, watched in enumerate((gains[:, cyclic] > _WATCHED - 0.5).tolist()):
            patterns.setdefault(tuple(watched), []).append(place)
        # Two more columns serve the steps that repeat a bracket, and those that make no node.
        gains = np.hstack([gains, np.broadcast_to([-0.5, 0.0], (len(cells), 2))])
        for pattern, places in patterns.items():
            key = "marked", group.chain, self._classes, pattern
            marked, column, ties = model.memo.get(key, partial(_marked, cell, cyclic, pattern))
            mine = cells[places]
            yield ScoredCells(marked, group.a[mine], group.b[mine], gains[places][:, column] + ties)


def bracket_trees(classes: Classes, sources: Sequence[Source]) -> Iterator[Candidate | None]:
    """The trees of labels, by their score."""
    counts = item_counts(model := classes.model, sources)
    gains = counts - _repeats(model, sources, counts) - 0.5
    gains[:, :, classes.families.helper] = gains[:, :, len(classes.families.names) :] = 0.0
    gains[:, :, :-1][counts[:, :, :-1] == 0] = NEVER
    words = word_rules(classes, sources)
    return best_first(_Search(classes, list(zip(sources, words, strict=True)), gains, FIRST_SLACK))


def _repeats(model: Model, sources: Sequence[Source], counts: Floats) -> Floats:
    """[i, j, family]: how much of an item's count is of nodes above another such node."""
    repeats, kept = np.zeros_like(counts), counts > _NEGLIGIBLE
    live = np.ones(counts.shape[:2], dtype=bool)
    for source in sources:
        for group in source.groups:
            returns = _returns(model, group.chain)
            returns = returns._replace(weight=from_logs(source.chart.ring, returns.weight))
            step, cell, chance = chain_steps(source, group, returns, live, kept)
            spans = group.registers.begin[cell], group.registers.end[cell]
            np.add.at(repeats, (*spans, returns.family[0, step]), chance)
    return repeats


def _returns(model: Model, chain: Chain) -> Members:
    """For each label that a chain can repeat, the total of the paths from it to its next node."""

    def compute() -> Members:
        families, unary = families_of(model), chain.unary
        family = families.of_slot[chain.slot]
        pairs = np.unique(family[unary.source] * families.size + family[unary.target])
        labels = sorted(on_cycles(families.size, *np.divmod(pairs, families.size)))
        found = {x: _paths_back(chain, family == x) for x in labels if not families.helper[x]}
        found = {label: paths for label, paths in found.items() if len(paths.source)}
        target, source, weight = join(list(found.values()))
        at = np.cumsum([0, *(len(paths.source) for paths in found.values())])
        return Members(
            ints([list(found)] * 2), at, unsigned(np.array([target, source])), weight[None]
        )

    return model.memo.get(("returns", chain), compute)


def _paths_back(chain: Chain, own: Bools) -> Program:
    """From each of some registers to each, through none of them."""
    registers, leaves = np.flatnonzero(own), own[chain.unary.source]
    first, values = chain.unary.select(leaves), never(chain.registers, len(registers))
    places = first.target, np.searchsorted(registers, first.source)
    np.logaddexp.at(values, places, first.log_weight)
    target, source, weight = chain.paths(chain.unary.select(~leaves))
    run = run_program.to_run(LOG, len(target) * len(registers))
    run(LOG, target, source, weight, values, values)
    target_at, source_at = np.nonzero(values[registers] > NEVER)
    weights = values[registers[target_at], source_at]
    return Program(registers[target_at], registers[source_at], weights)


def _marked(cell: Cell, cyclic: Ints, watched: tuple[bool, ...]) -> tuple[Cell, Ints, Floats]:
    """A copy of the registers for each set of the watched labels.

    By step: the family whose gain it takes, or -2 for a repeat and -1 for none; and its tie-break.
    """
    labels, first = cyclic[np.flatnonzero(watched)], 2 * cell.sheet
    sets, registers = 2 ** len(labels), cell.size - first
    limits.COMPILED_ITEMS.check(sets * cell.size * 100, "break the cycle of unary rules")
    step, below = np.divmod(np.arange(len(cell.target) * sets), sets)
    possible = (cell.source[step] >= first) | (below == 0)
    step, below = step[possible], below[possible]
    family, makes_node = cell.members.family[0, step], cell.target[step] >= first
    bit = (family[:, None] == labels) @ (1 << np.arange(len(labels)))
    marked = cell._replace(
        target=cell.target[step] + makes_node * (below | bit) * registers,
        source=cell.source[step] + below * registers,
        label=cell.label[step],
        item=cell.item[step],
        size=first + sets * registers,
    )
    weights = np.append(cell.members.weight[0], 0.0)[cell.members.at[step]]
    # A cycle of helpers gains nothing, and must lose more than rounding can hide.
    ties = np.where(marked.label == NONE, 0.0, _TIE * (weights - 10))
    return marked, np.where(makes_node, np.where(below & bit, -2, family), -1), ties
