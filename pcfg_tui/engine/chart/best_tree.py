"""The best derivation of a plain sentence, read straight from its chart of maxima.

This is the short cut for a corpus. It takes one kind of cell and no empty rules.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Ints
from pcfg_tui.engine.chart.by_rows import RowChart
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.compiled.chain import plain_chain
from pcfg_tui.engine.compiled.fixpoint import Monomial, Terms, best_derivations
from pcfg_tui.engine.compiled.machine import Incoming
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.kernels.rings import BEST
from pcfg_tui.engine.kernels.trace import Trail, trace_best

_Chain: TypeAlias = tuple[list[int], int]
"""The slots of a unary chain from its top down, and the number of children under it."""


def best_tree(chart: Chart, words: Sequence[str]) -> Tree:
    symbols, left, built = chart.input.weighted.model.symbols, list(words), list[Tree | str]()
    chains = _from_tape(chart) if isinstance(chart, RowChart) else _from_pairs(chart)
    for slots, children in reversed(list(chains)):
        below = [built.pop() for _ in range(children)] or [left.pop()]
        for slot in reversed(slots):
            if slot < symbols.first_word_slot:
                below = [Tree(symbols.name(slot), below)]
        built += below
    assert isinstance(built[0], Tree)
    return built[0]


def _from_tape(chart: RowChart) -> Iterator[_Chain]:
    model, machine = chart.input.weighted.model, chart.input.weighted.machine
    mark = np.zeros(machine.states + machine.slots, dtype=np.int64)
    stack, chains = np.empty((2, 2 * chart.nodes, 3), dtype=np.int64)
    vector = np.empty(machine.slots)
    trail = Trail(*machine.edges_to, machine.edge.source, mark, vector, stack, chains)
    stack[0], depth, count = (0, chart.nodes - 1, model.symbols.start), 1, 0
    for first_row, last_row, _ in chart.segments:
        trace, frame = trace_best.to_run(BEST, chart.steps), chart.frame(chart.tape(first_row))
        depth, count = trace(frame, trail, last_row, depth, count)
    paths: dict[tuple[int, int], list[int]] = model.large_memo.get("best chains", dict)
    for top, bottom, children in chains[:count].tolist():
        if (top, bottom) not in paths:
            paths[top, bottom] = _best_chain(model, top, bottom)
        yield paths[top, bottom], children


def _best_chain(model: Model, top: int, bottom: int) -> list[int]:
    path = [top]
    if top != bottom:
        target, source, weight = (column.tolist() for column in plain_chain(model, best=True).unary)

        def search() -> list[int]:
            terms = [Monomial(t, (s,), w) for t, s, w in zip(target, source, weight, strict=True)]
            terms.append(Monomial(bottom, (), 0.0))
            return best_derivations(model.symbols.slots, Terms.of(terms))[1]

        choice = model.memo.get(("chains from", bottom), search)
        while path[-1] != bottom:
            path.append(source[choice[path[-1]]])
    return path


def _from_pairs(chart: Chart) -> Iterator[_Chain]:
    """For a dense machine, in which a state has one pair of children."""
    weighted, top = chart.input.weighted, chart.top
    model, machine, unary = weighted.model, weighted.machine, weighted.chains[0].unary

    def children_by_rule() -> tuple[Incoming, Ints, Ints]:
        matrices = weighted.matrices
        pairs = matrices.pairs_to.step[matrices.pairs_to.at[machine.done.source]]
        left, right, _ = (column[pairs].astype(np.intp) for column in matrices.pairs)
        return Incoming.of(unary.target, machine.slots), left, right

    unaries, left, right = model.large_memo.get("children by rule", children_by_rule)
    stack = [(0, chart.nodes - 1, model.symbols.start)]
    while stack:
        a, b, slot = stack.pop()
        path = [slot]
        while top[a, slot, b] > chart.bottoms[a, b, slot]:
            edges = unaries.to(slot)
            scores = unary.log_weight[edges] + top[a, unary.source[edges], b]
            path.append(slot := int(unary.source[edges[scores.argmax()]]))
        if b > a + 1:
            steps = machine.dones_to.to(slot)
            scores = np.ascontiguousarray(top[a, :, a + 1 : b]).take(left[steps], axis=0)
            scores += np.ascontiguousarray(top[a + 1 : b, :, b].T).take(right[steps], axis=0)
            scores += weighted.done_weight[0, steps, None]
            rule, m = divmod(int(scores.argmax()), b - a - 1)
            stack += [
                (a + 1 + m, b, int(right[steps[rule]])),
                (a, a + 1 + m, int(left[steps[rule]])),
            ]
        yield path, 2 * (b > a + 1)
