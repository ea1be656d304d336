"""Prefix probabilities without a length bound (Jelinek and Lafferty 1991; Stolcke 1995).

The probability of a prefix is the mass of the finite sentences that begin with it. Let
`predicted[m, B]` be the weight of all ways to derive the first m words, then a B that covers at
least one word, then anything finite. A B is predicted by a partly built rule that ends at m, or as
the left corner of another prediction there. One chart gives every prefix: O(n^3) in all.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, ints, log_gather, log_sums, never, runs
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError, NoAnswerError
from pcfg_tui.engine.chart.chart import Chart, solve
from pcfg_tui.engine.chart.rows import read_row
from pcfg_tui.engine.compiled.elimination import DivergenceError, Program, closure
from pcfg_tui.engine.compiled.flatten import flatten
from pcfg_tui.engine.compiled.mass import finite_rules, log_masses, one_word_weights
from pcfg_tui.engine.compiled.model import PLAIN, Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.kernels.inside import run_program
from pcfg_tui.engine.kernels.rings import LOG
from pcfg_tui.engine.queries.inference import world_priors
from pcfg_tui.engine.queries.sentences import sentence_input


class _Predictor:
    """For a grammar without conditions. Everything is a log."""

    def __init__(self, model: Model) -> None:
        self.model, machine = model, model.machine
        terms = finite_rules(model)
        mass, empty = log_masses(model).tolist(), model.empty_weights((), best=False).tolist()
        self.log_mass = mass[model.symbols.start]
        corners = []
        for lhs, rhs, weight in terms:
            for place, child in enumerate(rhs):
                corners.append((child, lhs, weight + sum(mass[s] for s in rhs[place + 1 :])))
                if (weight := weight + empty[child]) == NEVER:
                    break
        try:
            self._corners = closure(machine.slots, Program.of(corners))
        except DivergenceError as error:
            name = model.symbols.name(error.nodes[0])
            raise InputError(f"the left recursion through {name} has no finite sum") from None
        solid = _run(self._corners.transposed(), one_word_weights(model))
        weights = model.item_weights(PLAIN, best=False)
        edge = machine.edge
        self._finish = closure(
            machine.states, Program(edge.source, edge.target, weights[edge.item] + solid[edge.slot])
        )
        self._edge_weight, self._done_weight = weights[edge.item], weights[machine.done.item]

    def predictions(self, chart: Chart) -> Floats:
        """[m, slot]"""
        machine, nodes = self.model.machine, chart.nodes
        edge, done, slots = machine.edge, machine.done, machine.slots
        predicted = never(nodes, slots)
        predicted[0, self.model.symbols.start] = 0.0
        for a in range(nodes):
            checkpoint()
            predicted[a] = _run(self._corners, predicted[a])
            ending = self._done_weight + predicted[a, done.target]
            rest = _run(self._finish, log_gather(done.source, ending, machine.states))
            row = read_row(chart, a)
            owner, steps = runs(edge.at, row.state)
            values = (row.value + chart.scale(a, row.end))[owner]
            values += (self._edge_weight + rest[edge.target])[steps]
            later = predicted[a + 1 :]
            cells = (row.end[owner] - a - 1) * slots + edge.slot[steps]
            np.logaddexp(
                later, log_gather(cells, values, later.size).reshape(later.shape), out=later
            )
        return predicted

    def read(self, words: Sequence[str]) -> tuple[Floats, Floats]:
        """For known words: what `prefix_logs` returns, and the predictions after the last."""
        chart_input = sentence_input(
            self.model, ints([self.model.rules.words[w] for w in words]), False
        )
        found: dict[Chart, Floats] = {}

        def measure(chart: Chart) -> Floats:
            if chart not in found:
                predicted = self.predictions(chart)
                prefixes = log_sums(predicted[:-1] + chart_input.shape.arc_input, axis=1)
                found[chart] = np.concatenate(
                    [[self.log_mass], prefixes, [chart.log_total], predicted[-1]]
                )
            return found[chart]

        def totals(chart: Chart) -> Floats:
            return measure(chart)[: len(words) + 2]

        values = measure(solve(chart_input, measure=totals))
        return values[: len(words) + 2], values[len(words) + 2 :]


def _run(program: Program, values: Floats) -> Floats:
    column = values.reshape(-1, 1).copy()
    run_program.to_run(LOG, 4 * len(program.source))(LOG, *program, column, column)
    return column[:, 0]


def _predictor(model: Model, others: Sequence[Evidence]) -> _Predictor:
    flat = flatten(model, world_priors(model, others) if others else None).model
    return flat.large_memo.get("predictor", lambda: _Predictor(flat))


def prefix_logs(model: Model, words: Sequence[str], others: Sequence[Evidence] = ()) -> list[float]:
    """The log probabilities of the empty prefix, of each prefix, and of the whole sentence."""
    limits.SENTENCE_LENGTH.check(len(words))
    predictor = _predictor(model, others)
    known = next(
        (n for n, w in enumerate(words) if w not in predictor.model.rules.words), len(words)
    )
    logs: list[float] = predictor.read(words[:known])[0].tolist()
    return logs if known == len(words) else logs[:-1] + [NEVER] * (len(words) - known + 1)


def next_words(
    model: Model, words: Sequence[str], others: Sequence[Evidence] = ()
) -> list[tuple[str | None, float]]:
    """The words that can follow, most probable first. None is the end of the sentence."""
    limits.SENTENCE_LENGTH.check(len(words))
    predictor = _predictor(model, others)
    symbols, weights = predictor.model.symbols, predictor.model.log_weights
    impossible = NoAnswerError("no sentence begins with these words")
    if not all(word in symbols.word_number for word in words):
        raise impossible
    logs, predicted = predictor.read(words)
    if (prefix := logs[-2]) == NEVER:
        raise impossible
    rules = symbols.lexical_rule
    values = log_gather(
        symbols.lexical_word, weights[rules] + predicted[symbols.lhs[rules]], len(symbols.words)
    )
    values = np.logaddexp(
        values, np.where(symbols.word_slot >= 0, predicted[symbols.word_slot], NEVER)
    )
    chances = [*np.exp(values - prefix).tolist(), math.exp(logs[-1] - prefix)]
    found = [
        (w, min(p, 1.0)) for w, p in zip([*symbols.words, None], chances, strict=True) if p > 0
    ]
    return sorted(found, key=lambda pair: -pair[1])
