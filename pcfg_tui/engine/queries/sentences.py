"""Plain sentences, with as little work around the kernels as can be: for corpora.

`words` are the grammar's own; a sentence with any other has probability zero. What the short cut
does not cover goes through `Inference`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, never
from pcfg_tui.engine.chart.chart import Chart, solve
from pcfg_tui.engine.chart.forest import Incoming
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.chart.weighted import CellSpec, MachineSpec, check_memory, weighted_machine
from pcfg_tui.engine.compiled.chain import ChainSpec, plain_chain
from pcfg_tui.engine.compiled.fixpoint import Monomial, best_derivations
from pcfg_tui.engine.compiled.model import PLAIN, Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.kernels.frames import DEAD, Shape
from pcfg_tui.engine.kernels.rings import BEST, to_logs
from pcfg_tui.engine.kernels.trace import Trail, trace_best
from pcfg_tui.engine.queries.counts import Tally, expected_counts
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.results import Parse
from pcfg_tui.engine.queries.trees import best_trees

_SPECS = [
    MachineSpec((PLAIN,), (CellSpec(ChainSpec((PLAIN,)), PLAIN),), best=b) for b in (False, True)
]


def _numbers(model: Model, words: Sequence[str]) -> Ints | None:
    limits.SENTENCE_LENGTH.check(len(words))
    known = model.rules.words
    return ints([known[word] for word in words]) if all(word in known for word in words) else None


def sentence_input(model: Model, numbers: Ints, best: bool) -> ChartInput:
    """For a grammar without conditions."""
    symbols, size = model.symbols, len(numbers) + 1
    check_memory(model, size)
    inputs = never(size - 1, symbols.slots)
    position, rules = symbols.rules_for(numbers)
    inputs[position, symbols.lhs[rules]] = model.log_weights[rules]
    if symbols.first_word_slot < symbols.root:
        slots = symbols.word_slot[numbers]
        inputs[slots >= 0, slots[slots >= 0]] = 0.0

    def frame() -> tuple[Ints, Ints, Ints, Ints]:
        kind = np.where(np.tri(size, dtype=bool), DEAD, 0).astype(np.int32)
        arc_at = np.minimum(np.arange(size + 1), size - 1)
        return np.zeros(size, np.int64), kind, arc_at, np.arange(1, size)

    roots = never(size)
    roots[-1] = 0.0 if size > 1 else model.empty_weights((), best)[symbols.start]
    arrays = model.memo.get(("frame", size), frame) if size < 128 else frame()
    return ChartInput(weighted_machine(model, _SPECS[best]), Shape(*arrays, inputs), roots)


def log_probability(model: Model, words: Sequence[str]) -> float:
    if (numbers := _numbers(model, words)) is None:
        return NEVER
    if model.contexts.conditions:
        return Inference(model, Evidence.of_words(words)).log_joint
    return solve(sentence_input(model, numbers, best=False), keep=0).log_total


def add_counts(model: Model, words: Sequence[str], counts: Floats) -> float:
    """Add each rule's expected count to `counts`, and return the sentence's log probability."""
    if (numbers := _numbers(model, words)) is None:
        return NEVER
    if model.contexts.conditions or not words:
        inference = Inference(model, Evidence.of_words(words))
        if inference.possible:
            counts += expected_counts(inference)
        return inference.log_joint
    chart = solve(sentence_input(model, numbers, best=False))
    if chart.log_total > NEVER:
        symbols, tally = model.symbols, Tally(model)
        tally.add_chart(chart, 1.0)
        position, rules = symbols.rules_for(numbers)
        outside = to_logs(chart.ring, chart.adjoints.arc[position, symbols.lhs[rules]])
        uses = np.exp(model.log_weights[rules] + outside - chart.scale(position, position + 1))
        np.add.at(tally.compiled, rules, uses)
        counts += tally.by_rule()
    return chart.log_total


def best_parse(model: Model, words: Sequence[str]) -> Parse | None:
    if (numbers := _numbers(model, words)) is None:
        return None
    if words and not model.contexts.conditions and not model.has_empties:
        chart = Chart(sentence_input(model, numbers, best=True), BEST)
        if chart.log_total == NEVER:
            return None
        return Parse(_traced(model, chart, words), chart.log_total, chart.log_total)
    inference = Inference(model, Evidence.of_words(words))
    if all(
        alternative.conjunction.best_chart.log_total == NEVER
        for alternative in inference.alternatives
    ):
        return None
    return next(best_trees(inference))


def _traced(model: Model, chart: Chart, words: Sequence[str]) -> Tree:
    machine = model.machine
    incoming = model.large_memo.get("edges in", lambda: Incoming.of(machine.edge, machine.states))
    mark = np.zeros(machine.states + machine.slots, dtype=np.int64)
    stack, chains = np.empty((2, 2 * chart.nodes, 3), dtype=np.int64)
    trail = Trail(*incoming, machine.edge.source, mark, np.empty(machine.slots), stack, chains)
    stack[0], depth, count = (0, chart.nodes - 1, model.symbols.start), 1, 0
    for first_row, last_row, _ in chart.segments:
        trace, frame = trace_best.to_run(BEST, chart.steps), chart.frame(chart.tape(first_row))
        depth, count = trace(frame, trail, last_row, depth, count)
    labels: dict[tuple[int, int], list[str]] = model.large_memo.get("chain labels", dict)
    left, built = list(words), list[Tree | str]()
    for top, bottom, children in chains[:count][::-1].tolist():
        if (top, bottom) not in labels:
            labels[top, bottom] = _chain_labels(model, top, bottom)
        below = [built.pop() for _ in range(children)] or [left.pop()]
        for label in labels[top, bottom]:
            below = [Tree(label, below)]
        built += below
    assert isinstance(built[0], Tree)
    return built[0]


def _chain_labels(model: Model, top: int, bottom: int) -> list[str]:
    """The nonterminals of the best unary chain between two slots, from the bottom up."""
    symbols, path = model.symbols, [top]
    if top != bottom:
        target, source, weight = (column.tolist() for column in plain_chain(model, best=True).unary)

        def search() -> list[int]:
            terms = [Monomial(t, (s,), w) for t, s, w in zip(target, source, weight, strict=True)]
            return best_derivations(symbols.slots, [*terms, Monomial(bottom, (), 0.0)])[1]

        choice = model.memo.get(("chains from", bottom), search)
        while path[-1] != bottom:
            path.append(source[choice[path[-1]]])
    return [symbols.name(slot) for slot in reversed(path) if slot < symbols.first_word_slot]
