"""The tree with the most expected correct brackets (after Goodman 1996).

A bracket is a label over some words, tags included. With p the probability that it is there, it
scores p - 1/2: half of the chance that it is right minus the chance that it is wrong. A tree that
repeats a bracket in one chain gets it right at most once, so a repeat scores -1/2. Among trees with
the same score the more probable rules win, which also fills the gaps.

These scores are weights on spans, so the search is Viterbi decoding. No tree scores more than all
brackets with p > 1/2 together, less those that it crosses. So the search can prune a node whose own
score and crossed brackets lose too much.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.compiled.families import families_of
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.projection import grammar_of_labels
from pcfg_tui.engine.compiled.unary_closure import HELPER, LABELS, Chain, FirstVisits
from pcfg_tui.engine.decoding.classes import Classes
from pcfg_tui.engine.decoding.posteriors import SourceChart, WordRules, item_counts, word_rules
from pcfg_tui.engine.decoding.rescoring import Rescoring, ScoredCells
from pcfg_tui.engine.decoding.search import Candidate, best_first
from pcfg_tui.engine.grammar.tree import Tree, walk
from pcfg_tui.engine.kernels.semirings import products

FIRST_SLACK = 0.4
_TIE = 1e-12
"""A tree's log weight is added to its score with this factor, to break ties."""
_ROUNDING = 1e-9
_NEGLIGIBLE = 1e-13
_HELPER = -10.0
"""The log weight of a helper's node, so that a cycle of helpers loses more than rounding hides."""
_WATCHED = 0.25
"""The chart penalises repeats only of brackets this probable. `_score` corrects for the rest."""


class _BracketSearch:
    """A `Search` that prunes each node whose score and crossed brackets lose over `slack`.

    `counts` is [i, j, family], from `item_counts`. A bracket's *gain* is its score, p - 1/2.
    """

    def __init__(
        self,
        classes: Classes,
        sources: Sequence[tuple[SourceChart, WordRules]],
        counts: Floats,
        slack: float,
    ) -> None:
        self._classes, self._sources, self._counts, self._slack = classes, sources, counts, slack
        families, words = classes.families, np.arange(len(counts) - 1)
        wanted = counts >= max(0.5 - slack, _NEGLIGIBLE)
        self._gains = gains = counts - 0.5
        for source, _ in sources:
            _subtract_repeats(gains, source, wanted)
        gains[:, :, families.helper] = gains[:, :, len(families.names) :] = 0.0
        gains[counts == 0] = NEVER
        worth = np.maximum(gains, 0.0).sum(axis=2)
        crossed = np.zeros_like(worth)
        for i, j in np.argwhere(np.triu(worth, 2)).tolist():
            crossed[:i, i + 1 : j] += worth[i, j]
            crossed[i + 1 : j, j + 1 :] += worth[i, j]
        loss = crossed[:, :, None] - np.minimum(gains, 0.0)
        # Every word needs a tag, however doubtful. A family on a unary cycle is seldom one.
        cyclic = [family for source, _ in sources for family in _cyclic(source)]
        tags = np.setdiff1d(np.arange(families.size), cyclic)
        loss[words[:, None], words[:, None] + 1, tags] = 0.0
        self._most, self._open, beyond = float(worth.sum()), crossed <= slack, loss > slack
        self._allowed = np.where(beyond, NEVER, gains)
        self.bound = self._most - float(np.where(beyond, loss, math.inf).min())

    def widened(self, score: float) -> _BracketSearch:
        slack = max(self._most - score + _ROUNDING, 1.5 * self._slack)
        return _BracketSearch(self._classes, self._sources, self._counts, slack)

    def trees(self) -> Iterator[tuple[float, Tree]]:
        """Yield the trees by exact score. The chart's score is only an upper bound on it."""
        lists = [self._rescoring(*source).trees() for source in self._sources]
        waiting: list[tuple[float, int, float, Tree]] = []
        found = heapq.merge(*lists, key=lambda found: -found[0])
        for number, (bound, tree) in enumerate(found):
            score = self._score(tree)
            heapq.heappush(waiting, (-round(score, 9), number, score, tree))
            while waiting and waiting[0][2] >= bound - _ROUNDING:
                yield heapq.heappop(waiting)[2:]
        yield from (entry[2:] for entry in sorted(waiting))

    def _score(self, tree: Tree) -> float:
        """Return the sum of the gains of a tree's brackets, less 1/2 for each repeat."""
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

    def _rescoring(self, source: SourceChart, words: WordRules) -> Rescoring:
        """Return the Viterbi search over one chart, with the gains as weights on spans."""
        classes, given = self._classes, source.chart.input
        model = grammar_of_labels(classes.model) if classes.merged else classes.model
        kinds = range(len(given.weighted.chains))
        cells = [cells for kind in kinds for cells in self._cells(source, kind)]
        rename = classes.families.shown if model.symbols.labels.projected else None
        return Rescoring(model, source, cells, words, given.starts, given.roots, rename, _TIE)

    def _cells(self, source: SourceChart, kind: int) -> Iterator[ScoredCells]:
        """Yield one kind's unpruned cells, grouped by the families whose repeats are penalised."""
        model, position, spans = self._classes.model, source.position, source.chart.input.spans
        spec, chain = source.weighted.spec.cells[kind], source.weighted.chains[kind]
        a, b = np.nonzero((source.shape.kind == kind) & self._open[position[:, None], position])
        gains, family = self._allowed[position[a], position[b]], self._classes.family_of_label
        is_helper = self._classes.families.helper[family]
        own = np.where(is_helper, _HELPER, 0.0) + gains[:, family] / _TIE
        factors = np.zeros((len(a), chain.spec.height + 2, LABELS + 2 * len(family)))
        once, again = np.split(factors[:, :, LABELS:], 2, axis=2)
        factors[:, :, HELPER], once[:], again[:] = _HELPER, own[:, None], -0.5 / _TIE
        if spans is not None and (given := spans.given[kind]) is not None:
            ruled_out = given[spans.row[a, b]] == NEVER
            factors[np.concatenate([ruled_out, ruled_out[:, :, LABELS:]], axis=2)] = NEVER
        cyclic = list(_first_visits(model, chain))
        patterns: dict[tuple[int, ...], list[int]] = {}
        for cell, watched in enumerate((gains[:, cyclic] > _WATCHED - 0.5).tolist()):
            patterns.setdefault(tuple(compress(cyclic, watched)), []).append(cell)
        for pattern, cells in sorted(patterns.items()):
            labels = tuple(tuple(np.flatnonzero(family == number).tolist()) for number in pattern)
            scored = spec._replace(chain=spec.chain._replace(weighted=True, once=labels))
            table = factors[cells, :, : None if pattern else LABELS + len(family)]
            yield ScoredCells(scored, a[cells], b[cells], table)


def bracket_trees(classes: Classes, sources: Sequence[SourceChart]) -> Iterator[Candidate | None]:
    """Yield the trees of labels, best score first, as `best_first` does."""
    counts, words = item_counts(classes.model, sources), word_rules(classes, sources)
    pairs = list(zip(sources, words, strict=True))
    return best_first(_BracketSearch(classes, pairs, counts, FIRST_SLACK))


@cached
def _first_visits(model: Model, chain: Chain) -> dict[int, FirstVisits]:
    """Return `Chain.first_visits` by family, for the families that are not helpers."""
    families = families_of(model)
    family = families.of_slot[chain.slot]
    return chain.stopping_at(np.where(families.helper[family], -1, family))


def _cyclic(source: SourceChart) -> list[int]:
    """Return the families that can repeat in one of the chart's unary chains."""
    model, chains = source.weighted.model, source.weighted.chains
    return list({family for chain in chains for family in _first_visits(model, chain)})


def _subtract_repeats(gains: Floats, source: SourceChart, wanted: Bools) -> None:
    """Subtract from `gains` the expected repeats of a bracket within one unary chain.

    That turns its expected count into the probability that it occurs. `gains` and `wanted` are
    [i, j, family]. Spans with no wanted family on a unary cycle are skipped.
    """
    chart, position, model = source.chart, source.position, source.weighted.model
    repeatable = wanted[:, :, _cyclic(source)].max(axis=2, initial=False)
    cells = repeatable[position[:, None], position] & (source.row >= 0)
    for batch in chart.batches(*np.nonzero(cells)):
        spans = position[batch.a], position[batch.b]
        some = set(np.nonzero(wanted[spans])[1].tolist())
        visits = {f: way for f, way in _first_visits(model, batch.chain).items() if f in some}
        first = batch.first_inside(visits)
        for family, visit in visits.items():
            registers = visit.registers
            inside, outside = batch.inside[registers], batch.outside[registers]
            repeats = products(chart.semiring, inside, outside)
            repeats -= products(chart.semiring, first[registers], outside)
            np.subtract.at(gains[:, :, family], spans, repeats.sum(axis=0) * source.share)
