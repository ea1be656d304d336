"""Posteriors of the words, the sources of seen tokens, the length and the outside variables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.addresses.structure import NEGLIGIBLE
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.errors import InputError, unknown_name
from pcfg_tui.engine.chart.layout import ArcGroup
from pcfg_tui.engine.compiled.lexicon import Emissions
from pcfg_tui.engine.evidence.events import Gap, Is, Likelihood, Nil, Source
from pcfg_tui.engine.evidence.pieces import element_number
from pcfg_tui.engine.inference.alternatives import Conjunction
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Chance
from pcfg_tui.engine.kernels.semirings import to_logs


class Flow(NamedTuple):
    """An arc's posterior, split by its `words`, and in `chances` by its `emissions`."""

    words: Floats
    emissions: Emissions
    chances: Floats


def arc_flow(conjunction: Conjunction, index: int) -> Flow:
    layout, chart = conjunction.layout, conjunction.chart
    arc, emissions = layout.graph.arcs[index], layout.emissions(index)
    outside = to_logs(chart.semiring, chart.adjoints.arc[index]) - chart.scale(
        arc.source, arc.target
    )
    chances = np.exp(emissions.log_weight + outside[emissions.slot])
    words = np.bincount(emissions.place, chances, len(arc.words.numbers)).astype(np.float64)
    return Flow(words, emissions, chances)


def _outside(conjunction: Conjunction, group: ArcGroup, some: slice = slice(None)) -> Floats:
    """Return [arc, column]: the log posterior of some arcs, divided by their steps' weights."""
    chart, arcs = conjunction.chart, group.arcs[some]
    scale = chart.scale(chart.arc_source[arcs], chart.input.shape.arc_target[arcs])
    outside = to_logs(chart.semiring, chart.adjoints.arc[arcs[:, None], group.slot])
    return np.asarray(outside - scale[:, None] + group.log_weight)


def _shared_out(group: ArcGroup, by_column: Floats) -> Flow:
    """Divide the posterior of each column among its emissions, in proportion to their weights."""
    total = np.where(group.log_weight > NEVER, group.log_weight, 0.0)
    chances = by_column[group.column] * np.exp(group.emissions.log_weight - total[group.column])
    words = np.bincount(group.emissions.place, chances, len(group.words.numbers))
    return Flow(words.astype(np.float64), group.emissions, chances)


def arc_flows(conjunction: Conjunction, arcs: Iterable[int]) -> Iterator[tuple[Ints, Flow]]:
    """Yield word numbers and a `Flow` for each arc, or under a channel each `ArcGroup`."""
    graph = conjunction.layout.graph
    if graph.channel is None:
        yield from ((graph.arcs[n].words.numbers, arc_flow(conjunction, n)) for n in arcs)
        return
    for group in conjunction.layout.groups(arcs):
        by_column = np.zeros(len(group.slot))
        for some in group.batches():
            steps = graph.channel.weights[group.steps[some]][:, group.word_class]
            by_column += np.exp(_outside(conjunction, group, some) + steps).sum(axis=0)
        yield group.words.numbers, _shared_out(group, by_column)


def expected_log_likelihood(conjunction: Conjunction) -> float:
    """Return the posterior mean of the log likelihoods on the arcs of a chart with a channel."""
    graph, chart, expected = conjunction.layout.graph, conjunction.chart, 0.0
    assert graph.channel is not None
    for group in conjunction.layout.groups(range(len(graph.arcs))):
        for some in group.batches():
            steps = graph.channel.weights[group.steps[some]][:, group.word_class]
            chances = np.exp(_outside(conjunction, group, some) + steps)
            expected += chances[chances > 0] @ steps[chances > 0]
            expected += _shared_out(group, chances.sum(axis=0)).words @ group.words.log_likelihoods
    ends = np.exp(chart.log_roots - chart.log_total)
    finals = graph.channel.finals[[node.state for node in graph.nodes]]
    return float(expected + ends[ends > 0] @ finals[ends > 0])


@cached
def word_chances(inference: Inference, i: int) -> Floats:
    """By word number: the probability that it is word i."""
    chances = np.zeros(len(inference.model.rules.words))
    for conjunction, share in inference.positioned.shares.items():
        arcs, others = conjunction.layout.graph.arcs, []
        for index in np.flatnonzero(conjunction.layout.arc_position == i - 1).tolist():
            if len(numbers := arcs[index].words.numbers) == 1 and not conjunction.best_word_at:
                chances[numbers] += share * conjunction.arc_chances[index]
            else:
                others.append(index)
        for numbers, flow in arc_flows(conjunction, others):
            chances[numbers] += share * flow.words
    return chances


def _source_chances(inference: Inference, at: int) -> Floats:
    """Return for each word the probability that it caused element `at` (from 0) of the pattern."""
    chances = np.zeros(len(inference.model.rules.words))
    for conjunction, share in inference.shares.items():
        if conjunction.linear:
            chances += share * conjunction.linear.sources[at]
            continue
        for group, by_slot in _source_columns(conjunction):
            if by_slot[at].any():
                chances[group.words.numbers] += share * _shared_out(group, by_slot[at]).words
    return chances


@cached
def _source_columns(conjunction: Conjunction) -> list[tuple[ArcGroup, Floats]]:
    """Return each group of arcs, with its posteriors as [element of the pattern, column]."""
    layout, channel = conjunction.layout, conjunction.layout.graph.channel
    assert channel is not None
    return [
        (group, channel.element_shares(group.steps, _outside(conjunction, group), group.word_class))
        for group in layout.groups(range(len(layout.graph.arcs)))
    ]


@cached
def length_chances(inference: Inference) -> Floats:
    """Return P(length = L | evidence) for L = 0..bound. If `open_ended`, one more has the rest."""
    chances = np.zeros(inference.bound + 1 + inference.open_ended)
    for conjunction, share in inference.positioned.shares.items():
        roots = np.exp(conjunction.chart.log_roots - conjunction.chart.log_total)
        np.add.at(chances, conjunction.layout.position, roots * share)
    chances /= chances.sum()
    return chances


def value_chances(inference: Inference, name: str) -> dict[str, float]:
    """Return a fixed outside variable's posterior. Values in one world share it by their priors."""
    variables = {variable.name: variable for variable in inference.model.rules.variables}
    if name not in variables:
        raise InputError(unknown_name("outside variable", name, variables))
    prior = dict(zip(variables[name].values, variables[name].weights, strict=True))
    chances = dict.fromkeys(prior, 0.0)
    for alternative, share in inference.alternative_shares:
        values = alternative.world.values[name]
        total = sum(prior[value] for value in values)
        for value in values:
            chances[value] += share * prior[value] / total
    return chances


def source_belief(
    inference: Inference, variable: Gap | Source, top: int | None, exact_nil: bool
) -> list[Chance]:
    """Rank the states of a source. With `exact_nil`, a small nil is computed on its own."""
    inference.check_elements([Is(variable, frozenset())])
    channel, at = inference.evidence.channel, element_number(variable, inference.evidence)
    if not channel and isinstance(variable, Source):  # A finding makes the chart watch the element.
        inference = inference.given(Likelihood(variable, (), 1.0))
    words = _source_chances(inference, at)
    stray = 1 - words.sum() if channel.extra else 0.0
    if channel.extra and exact_nil and stray < 1e-3:
        stray = inference.probability(Is(variable, frozenset([Nil.NIL])))
    elif stray < NEGLIGIBLE:
        stray = 0.0
    return _ranked_words(inference, np.append(words, stray), Nil.NIL, top)


def word_belief(inference: Inference, i: int, top: int | None, least: float = 0.0) -> list[Chance]:
    """Rank the states of word i, without those below `least`."""
    chances = np.append(word_chances(inference, i), length_chances(inference)[:i].sum())
    return _ranked_words(inference, chances, Nil.STAR if i == 1 else Nil.NIL, top, least)


def _ranked_words(
    inference: Inference, chances: Floats, nil: Nil, top: int | None, least: float = 0.0
) -> list[Chance]:
    """Rank the words by their probabilities. The last of the `chances` is that of `nil`."""
    states = inference.model.symbols.words
    numbers = np.flatnonzero(chances > 0)
    values = np.ones(1) if len(numbers) == 1 else np.minimum(chances[numbers], 1.0)
    if top is not None and 0 < top < len(numbers):
        least = max(least, np.partition(values, -top)[-top])
    numbers, values = numbers[values >= least], values[values >= least]
    order = np.argsort(-values, kind="stable")[:top]
    named = (states[n] if n < len(states) else nil for n in numbers[order].tolist())
    return list(map(Chance, named, values[order].tolist()))
