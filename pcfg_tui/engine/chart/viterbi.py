"""The Viterbi backtrace of a plain sentence, read straight from its chart of maxima.

This allows weights on spans in a chart filled by rows, but never findings, conditions or empty
rules. `KBest` gives the same tree for any evidence, but its first tree takes from once to nine
times as long as filling the chart, and these backtraces under a fifth. There is one for each way to
fill a chart: a dense chart has no tape, and filling it by rows to get one would take three times as
long.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Ints
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.chart.by_rows import RowChart
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.kbest import Rename, Subtrees
from pcfg_tui.engine.chart.tiles import child_pairs
from pcfg_tui.engine.chart.weighted import WeightedAutomaton
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.rule_automaton import Incoming
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.kernels.backtrace import UNARY, Backtrace, trace_best
from pcfg_tui.engine.kernels.semirings import VITERBI

_TracedNode: TypeAlias = Sequence[int]
"""A slot and its number of children, as `trace_best` lists them."""


def best_tree(chart: Chart, words: Sequence[str], rename: Rename | None = None) -> Tree:
    """Return the best derivation, with its nodes renamed or spliced away by `rename`."""
    nodes = _from_tape(chart) if isinstance(chart, RowChart) else list(_from_pairs(chart))
    return traced_tree(chart.input.weighted.model, nodes, words, rename)


def traced_tree(
    model: Model, nodes: Sequence[_TracedNode], words: Sequence[str], rename: Rename | None
) -> Tree:
    """Build a tree from its nodes in preorder."""
    symbols, left, built = model.symbols, list(words), list[Subtrees]()
    for slot, children in reversed(nodes):
        below = [x for _ in range(abs(children)) for x in built.pop()] or [left.pop()]
        label = symbols.name(slot) if slot < symbols.first_word_slot else None
        label = rename(label) if rename and label else label
        built.append(tuple(below) if label is None else (Tree(label, below),))
    assert isinstance(built[0][0], Tree)
    return built[0][0]


def _from_tape(chart: RowChart) -> list[_TracedNode]:
    """List the best tree's nodes in preorder, from a chart that was filled by rows."""
    weighted, automaton = chart.input.weighted, chart.input.weighted.automaton
    size = int(weighted.chain_edges.inside_at.max()) + automaton.slots
    stack = np.empty((2 * chart.nodes, 3), dtype=np.int64)
    nodes = np.empty((2 * chart.nodes * size, 2), dtype=np.int32)
    mark, vector = np.zeros(automaton.states, np.int64), np.empty(size)
    backpointer = np.empty(size, np.int64)
    edges = weighted.chain_edges, *automaton.edge_by_target, automaton.edge.source
    arrays = Backtrace(*edges, mark, vector, backpointer, stack, nodes)
    stack[0], depth, count = (0, chart.nodes - 1, weighted.model.symbols.start), 1, 0
    for first_row, last_row, _ in chart.segments:
        trace, frame = trace_best.to_run(VITERBI, chart.steps), chart.frame(chart.tape(first_row))
        depth, count = trace(frame, arrays, last_row, depth, count)
    return list(nodes[:count].tolist())


@cached
def _children(model: Model, weighted: WeightedAutomaton) -> tuple[Incoming, Ints, Ints]:
    """Return the unary edges by their left side, and the two children of each done step."""
    automaton, pairs = weighted.automaton, child_pairs(weighted.automaton)
    pair = pairs.by_state.step[pairs.by_state.at[automaton.done.source]]
    left, right = pairs.left[pair], pairs.right[pair]
    return Incoming.of(weighted.chains[0].unary.target, automaton.slots), left, right


def _from_pairs(chart: Chart) -> Iterator[_TracedNode]:
    """Yield the best tree's nodes in preorder, from a chart that was filled by width."""
    weighted, inside = chart.input.weighted, chart.inside
    model, automaton, unary = weighted.model, weighted.automaton, weighted.chains[0].unary
    unaries, left, right = _children(model, weighted)
    stack = [(0, chart.nodes - 1, model.symbols.start)]
    while stack:
        a, b, slot = stack.pop()
        while inside[a, slot, b] > chart.pre_unary[a, b, slot]:
            yield slot, UNARY
            edges = unaries.to(slot)
            scores = unary.log_weight[edges] + inside[a, unary.source[edges], b]
            slot = int(unary.source[edges[scores.argmax()]])
        if b > a + 1:
            steps = automaton.done_by_target.to(slot)
            scores = np.ascontiguousarray(inside[a, :, a + 1 : b]).take(left[steps], axis=0)
            scores += np.ascontiguousarray(inside[a + 1 : b, :, b].T).take(right[steps], axis=0)
            scores += weighted.done_weight[0, steps, None]
            rule, m = divmod(int(scores.argmax()), b - a - 1)
            m, step = a + 1 + m, steps[rule]
            stack += [(m, b, int(right[step])), (a, m, int(left[step]))]
        yield slot, 2 * (b > a + 1)
