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
from pcfg_tui.engine.base.arrays import NEVER, Floats, ints, log_gather, log_sums, unsigned
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError, NoAnswerError
from pcfg_tui.engine.base.memo import Memo
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.weighted import extremes_of, in_ring
from pcfg_tui.engine.compiled.elimination import DivergenceError, Program, closure, join
from pcfg_tui.engine.compiled.fixpoint import Terms
from pcfg_tui.engine.compiled.flatten import flatten
from pcfg_tui.engine.compiled.mass import finite_rules, log_masses, one_word_weights
from pcfg_tui.engine.compiled.model import PLAIN, Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.kernels.predict import Forecast, Sums, predict_rows
from pcfg_tui.engine.kernels.rings import REAL, to_logs, zeros
from pcfg_tui.engine.queries.inference import world_priors
from pcfg_tui.engine.queries.sentences import sentence_input


class _Predictor:
    """For a grammar without conditions. Everything is a log."""

    def __init__(self, model: Model) -> None:
        self.model, machine = model, model.machine
        terms = finite_rules(model)
        self.log_mass = log_masses(model)[model.symbols.start]
        try:
            self._corners = closure(machine.slots, _left_corners(model, terms))
        except DivergenceError as error:
            name = model.symbols.name(error.nodes[0])
            raise InputError(f"the left recursion through {name} has no finite sum") from None
        solid = self._corners.transposed().run(one_word_weights(model))
        edge, weights = machine.edge, model.item_weights(PLAIN, best=False)
        self._finish = closure(
            machine.states, Program(edge.source, edge.target, weights[edge.item] + solid[edge.slot])
        )
        self._extremes = extremes_of(self._corners.log_weight, self._finish.log_weight)
        self._sums = Memo(3)

    def predictions(self, chart: Chart) -> Floats:
        """[m, slot]"""
        ring, floor, machine = chart.ring, chart.floor, self.model.machine

        def in_this_ring() -> list[Sums]:
            return [
                Sums(unsigned(target), unsigned(source), in_ring(ring, floor, weight))
                for target, source, weight in (self._corners, self._finish)
            ]

        corners, finish = self._sums.get((repr(ring), floor), in_this_ring)
        weights, predicted = (
            chart.input.weighted.weights(ring, floor),
            zeros(ring, chart.nodes, machine.slots),
        )
        predicted[0, self.model.symbols.start] = 1.0 if ring is REAL else 0.0
        extremes, rest = chart.extremes, np.empty(machine.states)
        extremes[:] = min(extremes[0], self._extremes[0]), max(extremes[1], self._extremes[1])
        predict = predict_rows.to_run(
            ring, chart.steps // chart.nodes + chart.nodes * len(machine.done.item)
        )
        for first_row, last_row, marks, tape in chart.tapes():
            checkpoint()
            arrays = chart.top, marks, tape, predicted, rest, extremes
            predict(ring, Forecast(weights, corners, finish, *arrays, floor), first_row, last_row)
        return to_logs(ring, predicted) + chart.scale(0, np.arange(chart.nodes))[:, None]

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


def _left_corners(model: Model, terms: Terms) -> Program:
    """From each left side to each child that can be the first to cover a word."""
    mass, empty, found = log_masses(model), model.empty_weights((), best=False), []
    for which, (lhs, *rhs) in terms.by_degree():
        weight = terms.log_weight[which]
        for place, child in enumerate(rhs):
            found.append(Program(child, lhs, sum((mass[s] for s in rhs[place + 1 :]), weight)))
            if (weight := weight + empty[child]).max() == NEVER:
                break
    return join(found).merged()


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
