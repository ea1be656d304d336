"""Prefix probabilities without a length bound (Jelinek and Lafferty 1991; Stolcke 1995).

The probability of a prefix is the mass of the finite sentences that begin with it. Let
`predicted[m, B]` be the weight of all ways to derive the first m words, then a B that covers at
least one word, then anything finite. A B is predicted by a partly built rule that ends at m, or as
the left corner of another prediction there. One chart gives every prefix: O(n^3) in all.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import (
    NEVER,
    Floats,
    Ints,
    ints,
    log_sums,
    never,
    unsigned,
)
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError, NoAnswerError
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.weighted import extremes_of, in_semiring
from pcfg_tui.engine.compiled.elimination import DivergenceError, Program, closure
from pcfg_tui.engine.compiled.fixpoint import Terms
from pcfg_tui.engine.compiled.mass import finite_rules, log_masses
from pcfg_tui.engine.compiled.model import PLAIN, Model
from pcfg_tui.engine.evidence.channel import Channel
from pcfg_tui.engine.evidence.evidence import Element, Evidence, Token
from pcfg_tui.engine.inference.sentence import scan, sentence_input
from pcfg_tui.engine.kernels.semirings import REAL, Semiring, to_logs, zeros
from pcfg_tui.engine.prefixes.prediction_kernel import PredictionTables, Sums, predict_rows
from pcfg_tui.engine.prefixes.seen_grammar import SeenGrammar, seen_grammar


class Predictor:
    """The closures that prediction needs, in logs, for a grammar without conditions."""

    def __init__(self, model: Model) -> None:
        self.model, automaton = model, model.automaton
        self.corner_edges = left_corners(model)[0].merged()
        self.log_mass = log_masses(model)[model.symbols.start]
        try:
            self.corners = closure(automaton.slots, self.corner_edges)
        except DivergenceError as error:
            name = model.symbols.name(error.nodes[0])
            raise InputError(f"the left recursion through {name} has no finite sum") from None
        self.nonempty = self.corners.transposed().run(model.word_masses)
        """By slot: the total weight of its derivations that cover at least one word."""
        edge, weights = automaton.edge, model.item_weights(PLAIN, best=False)
        self.finish_edges = Program(
            edge.source, edge.target, weights[edge.item] + self.nonempty[edge.slot]
        )
        self.finish = closure(automaton.states, self.finish_edges)
        self._extremes = extremes_of(self.corners.log_weight, self.finish.log_weight)

    @cached
    def _in_semiring(self, semiring: Semiring, floor: float) -> tuple[Sums, Sums]:
        first, second = (
            Sums(unsigned(target), unsigned(source), in_semiring(semiring, floor, weight))
            for target, source, weight in (self.corners, self.finish)
        )
        return first, second

    def predictions(self, chart: Chart) -> Floats:
        """Return the logs of `predicted`, as [node m, slot]."""
        semiring, floor, automaton = chart.semiring, chart.floor, self.model.automaton
        corners, finish = self._in_semiring(semiring, floor)
        weights = chart.input.weighted.weights(semiring, floor)
        predicted = zeros(semiring, chart.nodes, automaton.slots)
        predicted[0, self.model.symbols.start] = 1.0 if semiring is REAL else 0.0
        extremes, rest = chart.extremes, np.empty(automaton.states)
        extremes[:] = min(extremes[0], self._extremes[0]), max(extremes[1], self._extremes[1])
        predict = predict_rows.to_run(
            semiring, chart.steps // chart.nodes + chart.nodes * len(automaton.done.item)
        )
        for first_row, last_row, marks, tape in chart.tapes():
            checkpoint()
            arrays = chart.inside, marks, tape, predicted, rest, extremes
            predict(
                semiring,
                PredictionTables(weights, corners, finish, *arrays, floor),
                first_row,
                last_row,
            )
        return to_logs(semiring, predicted) + chart.scale(0, np.arange(chart.nodes))[:, None]

    def read(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Fill one chart. `inputs[position, slot]` is the log weight of producing the token there.

        Return the log probabilities of the empty prefix, of each prefix and of the whole sentence,
        and each slot's log prediction after the last token.
        """
        length = int(np.append((inputs > NEVER).any(axis=1), False).argmin())
        rest, inputs = len(inputs) - length, inputs[:length]  # No slot produces the next token.

        @cache
        def prefixes(chart: Chart) -> tuple[Floats, Floats]:
            predicted = self.predictions(chart)
            logs = log_sums(predicted[:-1] + inputs, axis=1)
            end = never(rest + 1) if rest else [chart.log_total]
            return np.concatenate([[self.log_mass], logs, end]), predicted[-1]

        chart_input = sentence_input(self.model, inputs, best=False)
        return prefixes(solve(chart_input, measure=lambda chart: prefixes(chart)[0]))


def sums_around(terms: Terms, values: Floats) -> tuple[Floats, Floats]:
    """By child in `terms.rhs`: the sums of `values[slot]` over its left and right siblings."""
    before, after = np.zeros((2, len(terms.rhs)))
    for which, (_, *rhs) in terms.by_degree():
        if len(rhs) > 1:
            places, own = terms.rhs_at[which] + np.arange(len(rhs))[:, None], values[ints(rhs)]
            with np.errstate(invalid="ignore"):
                before[places[1:]] = np.cumsum(own, axis=0)[:-1]
                after[places[:-1]] = np.cumsum(own[::-1], axis=0)[-2::-1]
    return before, after


def open_weights(model: Model) -> Floats:
    """By child of a phrasal rule: the log of the rule's weight times its later children's mass.

    It is `NEVER` in a rule that no finite tree of the start symbol uses.
    """
    terms, mass = model.symbols.terms(model.log_weights), log_masses(model)
    usable = np.isin(terms.lhs, finite_rules(model).lhs) & (terms.products(mass) > NEVER)
    weights = (
        terms.log_weight[terms.owner] + sums_around(terms, np.where(np.isfinite(mass), mass, 0))[1]
    )
    return np.where(usable[terms.owner], weights, NEVER)


def left_corners(model: Model) -> tuple[Program, Ints]:
    """Return the left-corner relation, and the index in `Terms.rhs` of each edge's child.

    An edge leads from a rule's left side to a child whose left siblings can all be empty.
    """
    terms, empty = model.symbols.terms(model.log_weights), model.empty_weights((), best=False)
    weights = open_weights(model) + sums_around(terms, empty)[0]
    covers = model.covers_words[terms.rhs] if model.has_empties else True
    places = np.flatnonzero((weights > NEVER) & covers)
    return Program(terms.rhs[places], terms.lhs[terms.owner[places]], weights[places]), places


@cached
def predictor_of(model: Model) -> Predictor:
    return Predictor(model)


def _read(
    model: Model, words: Sequence[Token], others: Sequence[Evidence], channel: Channel | None
) -> tuple[SeenGrammar, Floats, Floats]:
    limits.SENTENCE_LENGTH.check(len(words))
    seen = seen_grammar(model, tuple(others), channel or Channel())
    is_plain = not seen.channel and all(isinstance(word, str) for word in words)
    scanned = scan(seen.model, words) if is_plain else None  # It is quicker, where it applies.
    inputs = scanned.inputs if scanned else seen.inputs(words).log_weights
    return seen, *predictor_of(seen.model).read(inputs)


def prefix_logs(
    model: Model,
    words: Sequence[Token],
    others: Sequence[Evidence] = (),
    channel: Channel | None = None,
) -> list[float]:
    """Return the log probabilities of the empty prefix, each prefix, and the whole sentence."""
    return list(_read(model, words, others, channel)[1].tolist())


def next_words(
    model: Model,
    words: Sequence[Token],
    others: Sequence[Evidence] = (),
    channel: Channel | None = None,
    tagged: bool = False,
) -> list[tuple[str | None, float]]:
    """List the possible next tokens with their probabilities, highest first. None is the end.

    With `tagged`, a word is listed once for each of its tags, as `word/TAG`.
    """
    seen, logs, predicted = _read(model, words, others, channel)
    if (prefix := logs[-2]) == NEVER:
        raise NoAnswerError("no sentence begins with these words")
    chances: dict[str, float] = defaultdict(float)
    if tagged:
        seen.check_tags()
        _, word, slot, rule, weight = seen.model.emissions()
        shares, names = np.exp(weight + predicted[slot] - prefix), seen.model.symbols.words
        ways = np.flatnonzero(shares)[np.argsort(rule[shares > 0], kind="stable")]
        columns = word[ways].tolist(), seen.tags[slot[ways]].tolist(), shares[ways].tolist()
        for number, tag, share in zip(*columns, strict=True):
            chances[f"{names[number]}/{tag}" if tag else names[number]] += share
    else:
        tokens, shares = next_chances(seen, predicted - prefix)
        chances = dict(zip(tokens, shares.tolist(), strict=True))
    found = [*chances.items(), (None, math.exp(logs[-1] - prefix))]
    return sorted(((w, min(p, 1.0)) for w, p in found if p > 0), key=lambda pair: -pair[1])


def next_chances(seen: SeenGrammar, log_predicted: Floats) -> tuple[Sequence[str], Floats]:
    """Return the tokens that can be seen, and their probabilities given the slots' predictions."""
    word, slot, shares = _word_shares(seen.model)
    names, channel = seen.model.symbols.words, seen.channel
    by_slot = np.exp(log_predicted + seen.model.word_masses)
    true: Floats = np.bincount(word, shares * by_slot.take(slot), len(names)).astype(np.float64)
    if not (channel.extra or channel.swapped or channel.confusions):
        return names, true
    tokens, otherwise, token, behind, change = _sightings(seen)
    return tokens, otherwise * true.sum() + np.bincount(token, change * true[behind], len(tokens))


@cached
def _word_shares(model: Model) -> tuple[Ints, Ints, Floats]:
    """For each way to produce a word: the word, the slot, and its share of the slot's words."""
    _, word, slot, _, weight = model.emissions()
    return word, slot, np.exp(weight - np.nan_to_num(model.word_masses, neginf=0.0)[slot])


@cached
def _sightings(seen: SeenGrammar) -> tuple[list[str], Floats, Ints, Ints, Floats]:
    """Return the tokens that the channel can show, and P(token | true word) in sparse form.

    The second result has each token's likelihood for all true words but the exceptions. The last
    three list those: a token, a true word, and what to add to that likelihood.
    """
    tokens = list(dict.fromkeys([*seen.words, *(pair.seen for pair in seen.channel.confusions)]))
    found, numbers = [seen.likelihoods(Element.of(t, t)) for t in tokens], seen.model.rules.words
    rows = [
        (at, numbers[word], own - otherwise)
        for at, (named, otherwise) in enumerate(found)
        for word, own in named.items()
        if word in numbers
    ]
    token, behind, change = np.array(rows).reshape(-1, 3).T
    return tokens, np.array([rest for _, rest in found]), ints(token), ints(behind), change
