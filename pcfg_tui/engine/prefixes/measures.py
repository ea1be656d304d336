"""The measures of each token, given the tokens up to it, read off the incremental chart.

With `predicted` as in `probabilities.py`, and `input[B]` the weight with which slot B produces the
token, a count's expectation is the sum of `predicted'[B] input[B]` over that of `predicted[B]
input[B]`, where `predicted'` is the count's layer. A word's *tag* is the nearest node above it that
is no helper. Its distribution before the word has any word in place of `input`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats, ints
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.elimination import mark_reachable
from pcfg_tui.engine.evidence.evidence import Token
from pcfg_tui.engine.prefixes.chart import IncrementalChart
from pcfg_tui.engine.prefixes.chart_tables import Count, LayeredGrammar
from pcfg_tui.engine.prefixes.entropy import charged, expected_costs
from pcfg_tui.engine.prefixes.probabilities import next_chances, predictor_of
from pcfg_tui.engine.prefixes.seen_grammar import STRAY, SeenGrammar

NEXT = ("next_entropy", "next_word", "next_probability")
_ROUNDING = 1e-12


class Over(NamedTuple):
    """The event that one of these slots produces the token or, with `above`, is over it."""

    slots: tuple[int, ...]
    above: bool


Measure: TypeAlias = str | Over
"""An event, or one of entropy, syntactic_surprisal, depth, opened and `NEXT`."""


class MeasuredChart:
    """The tokens so far, and `values`: each measure's list by the number of tokens read.

    A value is NaN where it has no meaning, as after impossible tokens. A next word is None for the
    end. "log_prefix" is always among the values. "log_sentence" and "sentence_entropy" are those
    of the same tokens as a whole sentence.
    """

    def __init__(self, seen: SeenGrammar, measures: tuple[Measure, ...]) -> None:
        self._seen, self._measures, model = seen, measures, seen.model
        self._grammar, self._layers = grammar, layers = _layered(seen, measures)
        self._starts = np.cumsum([0, *map(len, grammar.layers[:-1])])
        strays = np.isin(slots := np.concatenate(grammar.layers), seen.stray_slots)
        for layer in layers.values():  # No node of the tree is over a stray token.
            slots[_places(grammar, layer)][strays[_places(grammar, layer)]] = model.symbols.root
        self._slots, self._first_tag = slots, grammar.parts + len(layers)
        start, seeds = model.symbols.start, [model.symbols.start]
        if "syntactic_surprisal" in measures and not seen.tags[start]:
            seeds.append(int(self._starts[-1] + np.searchsorted(grammar.layers[-1], start)))
        self.chart = IncrementalChart(grammar, seeds)
        self.tokens: list[Token] = []
        self._log_peaks = [0.0]
        self._log_mass = predictor_of(model).log_mass
        empty = model.empty_weights((), best=False)[start]
        before: dict[Measure, Any] = {"log_prefix": self._log_mass, "log_sentence": empty}
        if "entropy" in measures:
            costs = expected_costs(seen)
            before["entropy"] = self._bits(self._log_mass, costs.whole[start])
            before["sentence_entropy"] = self._bits(empty, costs.empty[start])
        self.values = {name: [_plain(before.get(name, math.nan))] for name in (*before, *measures)}

    def keep(self, count: int) -> None:
        """Forget all but the first tokens."""
        self.chart.keep(count)
        del self.tokens[count:]
        for column in (self._log_peaks, *self.values.values()):
            del column[count + 1 :]

    def extend(self, tokens: Sequence[Token]) -> None:
        if not tokens:
            return
        has_costs, first = "entropy" in self._measures, len(self.tokens)
        weights, costs, log_peaks = self._seen.inputs(tokens, has_costs)
        tops = np.nan_to_num(weights.max(axis=1), neginf=0.0)
        weights = weights - tops[:, None]
        paid = charged(weights, costs) if has_costs else weights[:, :0]
        self.chart.extend(np.hstack([weights, paid]))
        totals, whole, predicted = self.chart.since(first)
        earlier = self.values["log_prefix"][-1] if first else 0.0
        prefixes = np.cumsum([earlier, *(totals + tops)])[1:]
        peaks = np.cumsum([self._log_peaks[-1], *log_peaks])[1:]
        found: dict[Measure, Any] = {"log_prefix": prefixes, "log_sentence": prefixes + whole[:, 0]}
        with np.errstate(all="ignore"):
            shares = self._by_layer(predicted[:-1] + weights[:, self._slots]) - totals[:, None]
            for measure, layer in self._layers.items():
                found[measure] = _rounded(np.exp(shares[:, layer]), isinstance(measure, Over))
            if has_costs:
                own = predicted[:-1, : paid.shape[1]] + paid - totals[:, None]
                means = np.exp(shares[:, 1]) + np.exp(own).sum(axis=1)
                found["entropy"] = self._bits(prefixes - peaks, means)
                means = np.exp(whole[:, 1] - whole[:, 0])
                found["sentence_entropy"] = self._bits(found["log_sentence"] - peaks, means)
            if "syntactic_surprisal" in self._measures:
                before = self._by_layer(predicted[:-1] + self._seen.model.word_masses[self._slots])
                before[0] -= 0.0 if first else self._log_mass
                found["syntactic_surprisal"] = self._divergence(shares, before)
            if not set(NEXT).isdisjoint(self._measures):
                rows = map(self._next, predicted[1:], whole[:, 0])
                found |= zip(NEXT, zip(*rows, strict=True), strict=True)
        self.tokens += tokens
        self._log_peaks += peaks.tolist()
        for name, column in self.values.items():
            column += _plain(found[name])

    def _by_layer(self, terms: Floats) -> Floats:
        """Sum log terms [token, prediction] within each layer, giving [token, layer]."""
        sums: Floats = np.logaddexp.reduceat(terms, self._starts, axis=1)
        return sums

    def _bits(self, log_weight: Any, mean_cost: Any) -> Floats:
        """Return the entropy of derivations with this total weight and this expected cost."""
        with np.errstate(invalid="ignore"):
            nats = log_weight - self._log_mass + mean_cost + self._seen.setting_entropy
        return np.where(log_weight > NEVER, _rounded(nats) / math.log(2), math.nan)

    def _divergence(self, after: Floats, before: Floats) -> Floats:
        """Return the relative entropy of the tags in bits, from the logs of all layers' sums."""
        tags = np.s_[:, self._first_tag :]
        terms = np.exp(after[tags]) * (after[tags] - before[tags])
        return _rounded(np.where(after[tags] == NEVER, 0.0, terms).sum(axis=1)) / math.log(2)

    def _next(self, predicted: Floats, log_end: float) -> tuple[float, Any, float]:
        """Return the next token's entropy, the likeliest next token, and its probability.

        Of tokens that tie, the first in the grammar is chosen.
        """
        names, chances = next_chances(self._seen, predicted[: self._seen.model.symbols.slots])
        chances = np.append(chances, math.exp(log_end))
        if not chances.any():
            return math.nan, math.nan, math.nan
        best = int(np.argmax(chances >= chances.max() * (1 - _ROUNDING)))
        nats = -float(chances @ np.log(np.maximum(chances, 1e-300)))
        word = names[best] if best < len(names) else None
        return nats / math.log(2) if nats > _ROUNDING else 0.0, word, min(float(chances[best]), 1.0)


def _plain(values: Any) -> Any:
    return values.tolist() if isinstance(values, np.ndarray | np.generic) else values


def _rounded(values: Floats, is_probability: bool = False) -> Floats:
    """Set values below `_ROUNDING` to 0, and cap a probability at 1."""
    values = np.minimum(values, 1.0) if is_probability else values
    return np.where(values < _ROUNDING, 0.0, values)


def _places(grammar: LayeredGrammar, layer: int) -> slice:
    start = sum(map(len, grammar.layers[:layer]))
    return slice(start, start + len(grammar.layers[layer]))


@cached
def _layered(
    seen: SeenGrammar, measures: tuple[Measure, ...]
) -> tuple[LayeredGrammar, dict[Measure, int]]:
    """Return the grammar, and the layer of each measure that is a count. The tags' come last."""
    is_node, every = seen.tags != "", np.ones(len(seen.tags), dtype=bool)
    counts: dict[Measure, Count] = {}
    for measure in measures:
        if isinstance(measure, Over):
            own = np.isin(np.arange(len(every)), ints(measure.slots))
            counts[measure] = Count(own, ~own & measure.above)
        elif measure in ("depth", "opened"):
            counts[measure] = Count(is_node, every, is_carried=measure == "depth")
    if "opened" in measures and (seen.channel.missed or seen.channel.extra):
        raise InputError("the measure 'opened' cannot go with missed words or stray tokens")
    tags = list(_tag_counts(seen)) if "syntactic_surprisal" in measures else []
    costs = expected_costs(seen) if "entropy" in measures else None
    grammar = LayeredGrammar(predictor_of(seen.model), costs, [*counts.values(), *tags])
    return grammar, {measure: layer for layer, measure in enumerate(counts, grammar.parts)}


def _tag_counts(seen: SeenGrammar) -> Iterator[Count]:
    """Yield for each tag a `Count` that is 1 if the token has that tag, and otherwise 0.

    A stray token has a tag of its own. So have words with only helpers above them, whose count
    comes last.
    """
    model, tags = seen.model, seen.tags.astype(object)
    tags[list(seen.stray_slots)] = STRAY
    terms = model.symbols.terms(model.log_weights)
    parents, children = terms.lhs[terms.owner], terms.rhs
    is_helper: Bools = tags == ""
    parents, children = parents[is_helper[children]], children[is_helper[children]]
    has_words = mark_reachable(model.word_masses > NEVER, children, parents)
    parents, children = parents[has_words[children]], children[has_words[children]]

    def below(marked: Bools) -> Bools:
        return mark_reachable(marked.copy(), parents, children) & is_helper

    for tag in dict.fromkeys(tags[has_words & ~is_helper].tolist()):
        yield Count(own := (tags == tag) & has_words, below(own))
    if is_helper[start := model.symbols.start]:
        yield Count(np.zeros_like(is_helper), below(np.arange(len(tags)) == start))
