"""Viterbi decoding under other weights: the search that the decoders share.

A decoder turns posteriors into weights on spans. The ordinary chart of maxima and its forest then
give the best trees. The chart has the cells of the one that gave the posteriors, so its trees agree
with the same evidence. The parts of a tree that cover no word are those of the best derivation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, logs, never
from pcfg_tui.engine.chart.by_rows import RowChart
from pcfg_tui.engine.chart.forest import Forest, ForestNode, Hyperedges, NodeType
from pcfg_tui.engine.chart.kbest import KBest, Rename
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.chart.span_weights import SpanWeights
from pcfg_tui.engine.chart.viterbi import best_tree
from pcfg_tui.engine.chart.weighted import CellSpec, weighted_automaton
from pcfg_tui.engine.compiled.lexicon import NO_RULE, Emissions
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.decoding.posteriors import SourceChart, WordRules
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.kernels.arrays import DEAD
from pcfg_tui.engine.kernels.semirings import VITERBI


class ScoredCells(NamedTuple):
    """The cells (a[n], b[n]), of the kind `spec`. Cell n has the log factors `factors[n]`."""

    spec: CellSpec
    a: Ints
    b: Ints
    factors: Floats


class Rescoring(NamedTuple):
    """A Viterbi search of a source chart's cells under new weights. Unlisted cells are dead.

    `model` may be the grammar of labels in place of the source's own. `words` replace the lexicon,
    each with the log of its `chance` as its weight. Trees are listed with `unit` times their log
    weight, and with their nodes renamed by `rename`.
    """

    model: Model
    source: SourceChart
    cells: Sequence[ScoredCells]
    words: WordRules
    starts: Floats
    roots: Floats
    rename: Rename | None
    unit: float = 1.0

    def emissions(self, number: int) -> Emissions:
        arc, slot, word, chance = self.words.select(self.words.arc == number)
        return Emissions(arc, word, slot, np.full(len(arc), NO_RULE), logs(chance))

    def trees(self) -> Iterator[tuple[float, Tree]]:
        """Yield each tree with its score, best first."""
        if not self.cells and self.roots[: len(self.starts)].max() == NEVER:
            return
        chart, first = self._chart(), None
        if chart.log_total == NEVER:
            return
        if (sentence := self.source.sentence) and not self.model.has_empties:
            first = best_tree(chart, sentence, self.rename)
            yield chart.log_total * self.unit, first
        forest = Forest(self, chart, self.unit)

        def hyperedges(node: ForestNode) -> Hyperedges:
            found = forest.hyperedges(node)
            if node[0] is NodeType.EMPTY:
                del found.scores[1:]
            return found

        yield from (found for found in KBest(hyperedges, True, self.rename) if found[1] != first)

    def _chart(self) -> RowChart:
        """Fill the chart by rows whatever the grammar, since most of its cells are dead."""
        shape, spec = self.source.shape, self.source.weighted.spec
        specs = tuple(cells.spec for cells in self.cells) or spec.cells[:1]
        weighted = weighted_automaton(self.model, spec._replace(cells=specs, best=True))
        kind, row = np.full_like(shape.kind, DEAD), np.zeros(shape.kind.shape, dtype=np.int64)
        for number, (_, a, b, _) in enumerate(self.cells):
            kind[a, b], row[a, b] = number, np.arange(len(a))
        inputs = never(len(shape.arc_target), weighted.automaton.slots)
        np.maximum.at(inputs, (self.words.arc, self.words.lhs), logs(self.words.chance))
        factors = [cells.factors for cells in self.cells]
        spans = SpanWeights(weighted.chains, factors, row, kind) if factors else None
        shape = shape._replace(kind=kind, arc_input=inputs)
        return RowChart(ChartInput(weighted, shape, self.roots, None, self.starts, spans), VITERBI)
