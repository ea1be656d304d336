"""Max-rule-product for binary grammars (Petrov and Klein 2007).

Each anchored rule of families, A -> B C over i..k..j, A -> B or A -> word, has a posterior q, in
which substates are summed out. The tree wanted has the greatest product of q over its rules.

Few items have a posterior worth mentioning, and q is at most that of each item in the rule. So
only the rules among the items above a threshold are listed and searched. A bound on every tree
that holds another item then proves the answer, or else the threshold falls. For a sentence that
costs far less than the charts; with every item it would cost as much as one more pass.

Summed over substates, q is no product of weights on spans, so this decoder has its own hypergraph.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats, Ints, ints, logs, never
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.chart.forest import ROOT, ForestNode, Hyperedge, Hyperedges, NodeType
from pcfg_tui.engine.chart.kbest import KBest, Subtrees, assemble
from pcfg_tui.engine.decoding.classes import NONE, Classes
from pcfg_tui.engine.decoding.posteriors import (
    SourceChart,
    WordRules,
    item_counts,
    summed,
    word_rules,
)
from pcfg_tui.engine.decoding.search import Candidate, best_first
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.kernels.anchored import (
    Spans,
    bound_skipped,
    collected,
    list_chain_steps,
    listed_pairs,
    relax_edges,
)
from pcfg_tui.engine.kernels.semirings import REAL, VITERBI, from_logs

FIRST_THRESHOLD = 0.01
MOST_EDGES = 1_000_000
"""Beyond this many anchored rules the threshold falls no further, and trees are not proven."""
ALMOST_ONE = 1 - 1e-9
"""A unary rule on a cycle may be expected more than once. It counts as no more than this."""
_LEAF, _ROOT = 0, -1


class _EdgeColumns(NamedTuple):
    """A hypergraph's edges, as columns. Those with one `span` and `rule` are one anchored rule.

    `span` is ((j - i) N + i) N + k, where N counts positions and k is the split, or 0 unless there
    are two children. Where `rule` is `NONE`, `chance` is final, and not summed with other edges'.
    """

    head: Ints
    left: Ints
    right: Ints
    label: Ints
    word: Ints
    span: Ints
    rule: Ints
    chance: Floats


class _EdgeLister:
    """Lists the hyperedges of one chart. Nodes are numbered from `first`, narrow cells first."""

    def __init__(self, classes: Classes, source: SourceChart, size: int, first: int) -> None:
        self._classes, self._source, self._size, self._first = classes, source, size, first
        cells = [classes.cell(chain) for chain in source.weighted.chains]
        self._inside_at = ints([cell.size - cell.cell_size for cell in cells])
        self._stride = max(cell.size for cell in cells)
        self.end = first + source.chart.nodes**2 * self._stride

    def _node(self, a: Ints | int, b: Ints, index: Ints | int) -> Ints:
        return ints(self._first + ((b - a) * self._source.chart.nodes + a) * self._stride + index)

    def _span(self, a: Ints, b: Ints) -> Ints:
        i, j = self._source.position[a], self._source.position[b]
        return ((j - i) * self._size + i) * self._size

    def _rule(self, families: Ints) -> Ints:
        size = self._classes.families.size
        return ints((families[0] * size + families[1]) * size + families[-1])

    def pairs(self, kept: Bools) -> _EdgeColumns:
        """List the binary rules whose three items are `kept`."""
        source, classes, semiring = self._source, self._classes, self._source.chart.semiring
        pairs = classes.pairs(source.weighted, semiring is REAL)
        spans = Spans(source.inside, source.chart.pre_unary_adjoints, source.position, source.row)
        (pair, a, m, b), chance = listed_pairs(semiring, spans, pairs.members, pairs.left_at, kept)
        lhs, left, right = pairs.classes[:, pair]
        return _EdgeColumns(
            self._node(a, b, lhs),
            self._node(a, m, self._inside_at[source.shape.kind[a, m]] + left),
            self._node(m, b, self._inside_at[source.shape.kind[m, b]] + right),
            lhs % classes.size,
            np.full(len(a), NONE),
            self._span(a, b) + source.position[m],
            self._rule(pairs.members.family[:, pair]),
            chance * source.share,
        )

    def chains(self, live: Bools, kept: Bools) -> Iterator[_EdgeColumns]:
        """List the steps of unary chains between `kept` items, a group of cells at a time."""
        semiring = self._source.chart.semiring
        for chain, a, b, registers, batch in self._source.groups:
            cell = self._classes.cell(chain)
            members = cell.members._replace(weight=from_logs(semiring, cell.members.weight))
            if batch is not None:
                registers = registers._replace(outside=batch.step_outside.T[None])
            work = len(a) * (len(members.at) + members.weight.size)
            run = list_chain_steps.to_run(semiring, work)
            where, chance = collected(partial(run, semiring, registers, members, live, kept))
            if batch is not None:
                allowed = batch.log_factors[cell.column[where[0]], where[1]] > NEVER
                where, chance = where[:, allowed], chance[allowed]
            step, at = where[:2]
            base, label = self._node(a[at], b[at], 0), cell.label[step]
            yield _EdgeColumns(
                base + cell.target[step],
                base + cell.source[step],
                np.full(len(step), _LEAF),
                label,
                np.full(len(step), NONE),
                self._span(a[at], b[at]),
                np.where(label == NONE, NONE, self._rule(members.family[:, step])),
                np.where(label == NONE, 1.0, chance * self._source.share),
            )

    def words(self, rules: WordRules, least: float) -> _EdgeColumns:
        arc, lhs, word, chance = rules.select(rules.chance >= least)
        a, b = self._source.arc_source[arc], self._source.shape.arc_target[arc]
        label, leaf = np.where(lhs < len(self._classes.names), lhs, NONE), np.full(len(a), _LEAF)
        head, span = self._node(a, b, lhs), self._span(a, b)
        return _EdgeColumns(head, leaf, leaf, label, word, span, leaf + NONE, chance)

    def roots(self) -> _EdgeColumns:
        a, b = np.nonzero(self._source.ends)
        root = self._inside_at[self._source.shape.kind[a, b]] + self._classes.size - 1
        inside, none = self._node(a, b, root), np.full(len(b), NONE)
        head, leaf = np.full(len(b), _ROOT), np.full(len(b), _LEAF)
        return _EdgeColumns(head, inside, leaf, none, none, b * 0, none, np.ones(len(b)))


class _Hypergraph:
    """The anchored rules among the items whose count is at least `least`, and their best trees.

    Node 0 is the root, and node 1 stands for no child.
    """

    def __init__(
        self,
        classes: Classes,
        sources: Sequence[SourceChart],
        counts: Floats,
        words: Sequence[WordRules],
        least: float,
    ) -> None:
        self._classes, self._given, size = classes, (sources, counts, words), len(counts)
        kept = counts >= least
        kept[:, :, len(classes.families.names) :] = counts[:, :, len(classes.families.names) :] > 0
        live = np.asarray(kept.any(axis=2))
        kept[:, :, -1] = True
        parts, first = [], 1
        for source, rules in zip(sources, words, strict=True):
            checkpoint()
            lister = _EdgeLister(classes, source, size, first)
            parts += [lister.pairs(kept), lister.words(rules, least), lister.roots()]
            parts += lister.chains(live, kept)
            first = lister.end
        edges = _EdgeColumns(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        chance, ruled = edges.chance, np.flatnonzero(edges.rule != NONE)
        chance[ruled] = summed(chance[ruled], edges.span[ruled], edges.rule[ruled])
        chance[ruled] = np.minimum(chance[ruled], np.where(edges.right[ruled], 1.0, ALMOST_ONE))
        order = np.argsort(edges.head, kind="stable")
        self._edges = edges = _EdgeColumns._make(column[order] for column in edges)
        nodes, ends = np.unique(np.concatenate(edges[:3]), return_inverse=True)
        self._ends, self._score = ends.reshape(3, -1), logs(edges.chance)
        self._value, self._choice = never(len(nodes)), np.zeros(len(nodes), dtype=np.int64)
        self._value[1] = 0.0
        relax = relax_edges.to_run(VITERBI, 8 * len(order))
        relax(self._ends, self._score, self._value, self._choice)
        skipped = np.where(kept, 0.0, counts).max(axis=2)
        for source, rules in zip(sources, words, strict=True):
            rare = rules.chance < least
            i = source.position[source.arc_source[rules.arc[rare]]]
            np.maximum.at(skipped, (i, i + 1), rules.chance[rare])
        self._most_skipped = float(skipped.max())
        bounds = self._bounds(logs(np.minimum(counts.max(axis=2), 1.0)), logs(skipped))
        self.bound = max(float(bounds[0, s.position[s.ends.any(axis=0)]].max()) for s in sources)
        """No tree that holds a skipped item has a greater score."""

    def _bounds(self, peak: Floats, skipped: Floats) -> Floats:
        """Return for each span an upper bound on its subtrees that hold a skipped item."""
        size, span = len(peak), self._edges.span
        width, i = np.divmod(span // size, size)
        best, bounds = never(size * size), never(size, size)
        np.maximum.at(best, i * size + i + width, self._value[self._ends[0]])
        binary = np.flatnonzero(span % size)
        binary = binary[np.argsort(span[binary])]
        run = bound_skipped.to_run(VITERBI, size**3 + len(binary))
        run(peak, skipped, best.reshape(size, size), span[binary], self._score[binary], bounds)
        return bounds

    def widened(self, score: float) -> _Hypergraph | None:
        if len(self._score) > MOST_EDGES:
            return None
        least = self._most_skipped * math.exp(-min(self.bound - score + 1.0, 7.0))
        return _Hypergraph(self._classes, *self._given, max(least, math.ulp(0.0)))

    def trees(self) -> Iterator[tuple[float, Tree]]:
        """Yield the trees, best first.

        Most callers stop at the first, so it is read from the backpointers. `KBest` takes eight
        times as long for it, which would add a tenth to the time of decoding.
        """
        if self._value[0] == NEVER:
            return
        chosen, agenda, built = list[Hyperedge](), [ROOT], list[Subtrees]()
        while agenda:
            edge = self._hyperedge(self._choice.item(agenda.pop()[3]))
            agenda += edge.children
            if edge.label is not None or len(edge.children) != 1:
                chosen.append(edge)
        for edge in reversed(chosen):
            first = len(built) - len(edge.children)
            built[first:] = [assemble(edge, built[first:], self._classes.shown)]
        ((tree,),) = built
        assert isinstance(tree, Tree)
        yield self._value.item(0), tree
        trees = KBest(self._hyperedges, True, self._classes.shown)
        yield from (found for found in trees if found[1] != tree)

    def _hyperedge(self, edge: int) -> Hyperedge:
        label, word = self._edges.label.item(edge), self._edges.word.item(edge)
        left, right = self._ends.item(1, edge), self._ends.item(2, edge)
        return Hyperedge(
            None if label == NONE else self._classes.names[label],
            tuple([(NodeType.INSIDE, 0, 0, node) for node in (left, right) if node != 1]),
            None if word == NONE else self._classes.model.symbols.words[word],
        )

    def _hyperedges(self, node: ForestNode) -> Hyperedges:
        first, last = np.searchsorted(self._ends[0], [node[3], node[3] + 1]).tolist()
        _, left, right = self._ends[:, first:last]
        scores = self._score[first:last] + self._value[left] + self._value[right]
        return Hyperedges([(scores, lambda x: self._hyperedge(first + x))])


def max_rule_trees(classes: Classes, sources: Sequence[SourceChart]) -> Iterator[Candidate | None]:
    """Yield the trees by the log product of their rules' posteriors, as `best_first` does."""
    counts, words = item_counts(classes.model, sources), word_rules(classes, sources)
    return best_first(_Hypergraph(classes, sources, counts, words, FIRST_THRESHOLD))
