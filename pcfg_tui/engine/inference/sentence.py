"""Charts of plain sentences, which have one word at each position, and perhaps its tag.

This is the fast path for corpora: it gives the kernels their input without building an `Inference`.
A sentence with a word that the grammar lacks has probability zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, logs, never
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.span_weights import SpanWeights
from pcfg_tui.engine.chart.weighted import AutomatonSpec, CellSpec, check_memory, weighted_automaton
from pcfg_tui.engine.compiled.lexicon import Emissions
from pcfg_tui.engine.compiled.model import PLAIN, Model
from pcfg_tui.engine.compiled.unary_closure import LABELS, ChainSpec
from pcfg_tui.engine.evidence.events import Scores
from pcfg_tui.engine.evidence.evidence import Evidence, Token
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.kernels.arrays import DEAD, Shape

_SPECS = {
    (best, weighted): AutomatonSpec(
        (PLAIN,), (CellSpec(ChainSpec((PLAIN,), weighted=weighted), PLAIN),), best=best
    )
    for best, weighted in product((False, True), repeat=2)
}


class Scanned(NamedTuple):
    """A plain sentence's words, and the ways to produce them. `emissions.place` is the position."""

    words: list[str]
    emissions: Emissions
    inputs: Floats
    """[position, slot]: the log weight of producing the word."""
    log_spelling: float
    """The sum of the tokens' log likelihoods, which `emissions` and `inputs` include."""


def scan(model: Model, tokens: Sequence[Token]) -> Scanned | None:
    """Look up a plain sentence in the lexicon. Return None if the grammar lacks a word."""
    limits.SENTENCE_LENGTH.check(len(tokens))
    known = model.rules.words
    weighted = list(map(_weighted_word, tokens))
    words = [word for word, _ in weighted if word is not None and word in known]
    if len(words) < len(tokens):
        return None
    spellings = logs([likelihood for _, likelihood in weighted])
    found = model.emissions(ints([known[word] for word in words])).times(spellings)
    tags = [None if isinstance(token, str) else token.tag for token in tokens]
    if tags.count(None) < len(tags):
        untagged, wanted = np.array([tag is None for tag in tags]), np.array(tags, dtype=str)
        fits = model.symbols.tags[found.slot] == wanted[found.place]
        found = found.select(fits | untagged[found.place])
    inputs = never(len(words), model.symbols.slots)
    inputs[found.place, found.slot] = found.log_weight
    return Scanned(words, found, inputs, float(spellings.sum()))


def _weighted_word(token: Token) -> tuple[str | None, float]:
    if isinstance(token, str):
        return token, 1.0
    [(word, likelihood)] = token.likelihoods or [(None, 0.0)]
    return word, likelihood


def _sentence_shape(nodes: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the fields of a `Shape` that depend only on the sentence's length."""
    kind = np.where(np.tri(nodes, dtype=bool), DEAD, 0).astype(np.int32)
    arc_at = np.minimum(np.arange(nodes + 1), nodes - 1)
    return np.zeros(nodes, np.int64), kind, arc_at, np.arange(1, nodes)


_short_sentence_shape = cache(_sentence_shape)


def sentence_input(
    model: Model, inputs: Floats, best: bool, scores: Scores | None = None
) -> ChartInput:
    """Return the chart's input for a grammar without conditions. `best` asks for Viterbi.

    `inputs[position, slot]` is the log weight with which the slot produces the token there.
    `scores` must cover all the sentence's spans.
    """
    symbols, size = model.symbols, len(inputs) + 1
    check_memory(model, size)
    roots = never(size)
    roots[-1] = 0.0 if size > 1 else model.empty_weights((), best)[symbols.start]
    arrays = _short_sentence_shape(size) if size < 128 else _sentence_shape(size)
    weighted, spans = weighted_automaton(model, _SPECS[best, scores is not None]), None
    if scores is not None:
        (a, b), row = np.triu_indices(size, 1), np.zeros((size, size), dtype=np.int64)
        table, row[a, b] = (
            np.zeros((len(a), 2, LABELS + len(symbols.labels.numbers))),
            range(len(a)),
        )
        table[:, 1, LABELS:] = scores.log_likelihoods[a, b]
        spans = SpanWeights(weighted.chains, [table], row, arrays[1])
    return ChartInput(weighted, Shape(*arrays, inputs), roots, spans=spans)


def log_probability(model: Model, words: Sequence[Token]) -> float:
    """Return the log probability of a plain sentence, summed over its trees."""
    if (scanned := scan(model, words)) is None:
        return NEVER
    if model.contexts.conditions:
        return Inference(model, Evidence.of_words(words)).log_joint
    return solve(sentence_input(model, scanned.inputs, best=False), keep=0).log_total
