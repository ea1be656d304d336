"""The tree with the most expected correct brackets (after Goodman 1996).

A bracket is a label over some words, tags included. With p the probability that it is there, it
scores p - 1/2: half of its expected right less expected wrong. A tree that repeats a bracket in
one chain gets it right at most once, so a repeat scores -1/2. Among trees with the same score the
more probable rules win, which also fills the gaps. The search is exact, and costs about one pass
over the grammar of labels.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, logs
from pcfg_tui.engine.compiled.chain import Chain
from pcfg_tui.engine.compiled.elimination import Program, on_cycles
from pcfg_tui.engine.compiled.families import families_of
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.decoding.classes import NONE, Cell, Classes, classes_of, is_binary
from pcfg_tui.engine.decoding.posteriors import Group, Source, item_counts, word_rules
from pcfg_tui.engine.decoding.scored import ScoredCells, ScoredChart, Scores
from pcfg_tui.engine.grammar.tree import Tree, constituents
from pcfg_tui.engine.kernels.rings import products

_TIE = 1e-12
"""What a log weight counts, beside the brackets."""
_SLACK = 1e-9
_NEGLIGIBLE = 1e-13
_WATCHED = 0.25
"""The search knows a repeat of a bracket that is more probable than this. It overrates others."""


def bracket_trees(model: Model, sources: Sequence[Source]) -> Iterator[tuple[float, Tree, bool]]:
    """Each tree of labels with its score, best first."""
    merged = all(is_binary(model, source.weighted.machine) for source in sources)
    classes, chances = classes_of(model, merged), bracket_chances(model, sources)
    gains = np.where(chances > 0, chances - 0.5, NEVER)
    no_bracket = classes.families.helper.copy()
    no_bracket[len(classes.families.names) :] = True
    gains[(chances > 0) & no_bracket] = 0.0
    lists = []
    for source, words in zip(sources, word_rules(classes, sources), strict=True):
        cells = [c for group in source.groups for c in _scored(classes, group, gains)]
        scores = Scores(cells, _TIE * logs(words.chance), _TIE * logs(source.ends), _TIE)
        lists.append(ScoredChart(classes, source, words, scores).trees(classes.shown))
    waiting: list[tuple[float, int, float, Tree]] = []
    ticket = count()
    for bound, tree in heapq.merge(*lists, key=lambda found: -found[0]):
        score = _score(classes, gains, tree)
        heapq.heappush(waiting, (-round(score, 9), next(ticket), score, tree))
        while waiting and waiting[0][2] >= bound - _SLACK:
            yield *heapq.heappop(waiting)[2:], True
    yield from ((score, tree, True) for _, _, score, tree in sorted(waiting))


def _score(classes: Classes, gains: Floats, tree: Tree) -> float:
    nodes = (c for c in constituents(tree) if isinstance(c.node, Tree))
    named, helper = classes.family_named, classes.families.helper
    found = Counter((c.i - 1, c.i + c.j - 1, named[c.node.label]) for c in nodes)  # type: ignore[union-attr]
    return math.fsum(gains[item] - (n - 1) / 2 for item, n in found.items() if not helper[item[2]])


def bracket_chances(model: Model, sources: Sequence[Source]) -> Floats:
    """[i, j, family]: `item_counts`, but a label that a chain repeats counts only at its lowest."""
    chances, families = item_counts(model, sources), families_of(model)
    chains = {group.chain for source in sources for group in source.groups}
    for family in sorted({family for chain in chains for family in _cyclic(model, chain)}):
        doubtful = chances[:, :, family] > _NEGLIGIBLE
        chances[doubtful, family] = 0.0
        for source in sources:
            position, chart = source.position, source.chart
            cells = np.nonzero(doubtful[position[:, None], position] & (source.row >= 0))
            for batch in chart.batches(*cells):
                chain = batch.chain
                entered = batch.apply(chain.enter, batch.bottom, chain.registers)
                mine = families.of_slot[chain.slot] == family
                lowest = batch.apply(_paths_below(model, chain, family), entered)[mine]
                found = products(chart.ring, lowest, batch.outside[mine]).sum(axis=0)
                spans = position[batch.a], position[batch.b], family
                np.add.at(chances, spans, found * source.share)
    return chances


def _cyclic(model: Model, chain: Chain) -> Ints:
    """The labels that a chain can repeat."""

    def compute() -> Ints:
        families = families_of(model)
        family = families.of_slot[chain.slot]
        pairs = np.unique(family[chain.unary.source] * families.size + family[chain.unary.target])
        found = on_cycles(families.size, *np.divmod(pairs, families.size))
        return ints(sorted(label for label in found if not families.helper[label]))

    return model.memo.get(("cyclic labels", chain), compute)


def _paths_below(model: Model, chain: Chain, family: int) -> Program:
    """The unary paths that stop where they first reach the family."""

    def compute() -> Program:
        below = families_of(model).of_slot[chain.slot[chain.unary.source]]
        return chain.paths(chain.unary.select(below != family))

    return model.memo.get(("paths below", chain, family), compute)


def _scored(classes: Classes, group: Group, gains: Floats) -> Iterator[ScoredCells]:
    """The cells, by the labels for which a register must say whether it has them below."""
    gains = gains[group.registers.begin, group.registers.end]
    cyclic, cell = _cyclic(classes.model, group.chain), classes.cell(group.chain)
    weights = np.append(cell.members.weight[0], 0.0)[cell.members.at[:-1]]
    ties = np.where(cell.label == NONE, 0.0, _TIE * (weights - 10))
    watched = gains[:, cyclic] > _WATCHED - 0.5
    for pattern in sorted(set(map(tuple, watched.tolist()))):
        members = np.flatnonzero((watched == pattern).all(axis=1))
        marked, step, repeat = _marked(cell, cyclic[np.flatnonzero(pattern)])
        scores = np.where(repeat, -0.5, gains[members[:, None], cell.members.family[0, step]])
        scores = np.where(cell.target[step] >= 2 * cell.sheet, scores + ties[step], 0.0)
        yield ScoredCells(marked, group.a[members], group.b[members], scores)


def _marked(cell: Cell, labels: Ints) -> tuple[Cell, Ints, np.typing.NDArray[np.bool_]]:
    """A copy of the registers for each set of the labels; each step's original, and its repeats."""
    first, sets = 2 * cell.sheet, 2 ** len(labels)
    limits.COMPILED_ITEMS.check(sets * cell.size * 100, "break the cycle of unary rules")
    step, below = np.divmod(np.arange(len(cell.target) * sets), sets)
    possible = (cell.source[step] >= first) | (below == 0)
    step, below = step[possible], below[possible]
    bit = (cell.members.family[0, step, None] == labels) @ (1 << np.arange(len(labels)))
    registers = cell.size - first
    marked = cell._replace(
        target=cell.target[step] + (cell.target[step] >= first) * (below | bit) * registers,
        source=cell.source[step] + below * registers,
        label=cell.label[step],
        item=cell.item[step],
        size=first + sets * registers,
    )
    return marked, step, below & bit > 0
