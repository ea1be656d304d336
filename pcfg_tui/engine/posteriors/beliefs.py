"""Posteriors of the network's variables.

Symbols and nil* are sums of products, right to their last digits. The probability of nil is what
they leave, so it is right to about 1e-12 absolutely, and anything less is taken as zero.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, pairwise

import numpy as np

from pcfg_tui.engine.addresses.addresses import Addresses
from pcfg_tui.engine.addresses.structure import CUT_NOTE, NEGLIGIBLE, structure_for
from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import Floats, Ints, ints
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.evidence.events import (
    Address,
    Gap,
    Is,
    Moment,
    Nil,
    Production,
    Source,
    State,
    Subject,
    outside_variables,
    timed,
)
from pcfg_tui.engine.evidence.formula import address_below
from pcfg_tui.engine.evidence.pieces import gap_elements, variable_in_place
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Chance
from pcfg_tui.engine.posteriors.changing import moment_chances
from pcfg_tui.engine.posteriors.decompositions import Detail
from pcfg_tui.engine.posteriors.levels import Levels, span_levels
from pcfg_tui.engine.posteriors.productions import MOST_STATES, productions
from pcfg_tui.engine.posteriors.words import (
    length_chances,
    source_belief,
    value_chances,
    word_belief,
)

_NILS = (Nil.NIL, Nil.STAR)
_MOST_NODES, _MOST_ENTRIES = 600, 5e7
"""The size of a chart of positions and seen tokens, up to which N variables are listed."""
_ONLY_SOURCES = (
    "N variables are left out, as positions in the true sentence are slow to tell apart in so long"
    " a pattern; name one with --variable"
)


def length_belief(inference: Inference) -> list[float]:
    """P(length = L | evidence) for L = 0..bound."""
    return [float(chance) for chance in length_chances(inference)[: inference.bound + 1]]


def longer(inference: Inference) -> float:
    """Return the probability that the sentence goes on past the listed positions."""
    return float(length_chances(inference)[inference.bound + 1 :].sum())


def belief(
    inference: Inference, variable: Subject, top: int | None = None, exact_nil: bool = False
) -> Listing[Chance]:
    """List a variable's possible states, most probable first. Productions have their sizes.

    With `exact_nil`, a small probability of nil is computed on its own, which costs a chart.
    """
    variable = timed(variable_in_place(variable, inference.evidence), inference.model.rules)
    if isinstance(variable, Moment):
        return Listing(_ranked(moment_chances(inference, variable).items(), top))
    if isinstance(variable, str):
        return Listing(_ranked(value_chances(inference, variable).items(), top))
    if isinstance(variable, Gap | Source):
        return Listing(source_belief(inference, variable, top, exact_nil))
    inference.translator.check(variable)
    inference = inference.reaching(variable.i + variable.j - 1)
    if variable.kind == "P":
        return _production_belief(inference, variable, top, Detail.LEVELS, exact_nil)
    if variable.j == variable.k == 1:
        return Listing(word_belief(inference, variable.i, top))
    return Listing(_ranked(_symbol_chances(inference, variable, exact_nil).items(), top))


def rule_belief(inference: Inference, address: Address, top: int | None = None) -> Listing[Chance]:
    """List a P variable's productions, each summed over the sizes of its children."""
    inference.translator.check(address)
    inference = inference.reaching(address.i + address.j - 1)
    return _production_belief(inference, address, top, Detail.RULES, exact_nil=False)


def _ranked(chances: Iterable[tuple[State, float]], top: int | None) -> list[Chance]:
    found = [Chance(state, min(chance, 1.0)) for state, chance in chances if chance > 0]
    return sorted(found, key=lambda chance: -chance.probability)[:top]


def _with_nils(inference: Inference, levels: Levels, begins: Ints, ends: Ints) -> Floats:
    """Return posteriors as [k - 1, state, span]. The states are the labels, then nil and nil*."""
    shorter = np.append(0.0, np.cumsum(length_chances(inference)))[ends]
    star = np.zeros_like(levels.roots)
    star[1:] = np.cumsum(levels.roots, axis=0)[:-1]
    star = (star + shorter) * (begins == 0)
    nil = 1 - levels.symbols.sum(axis=1) - star
    nil[nil < NEGLIGIBLE] = 0.0
    chances = np.concatenate([levels.symbols, nil[:, None], star[:, None]], axis=1)
    only = np.count_nonzero(chances, axis=1)[:, None] == 1
    return np.where(only, chances > 0, np.minimum(chances, 1.0))


def _states(inference: Inference) -> list[State]:
    return [*inference.model.symbols.labels.numbers, *_NILS]


def _symbol_chances(inference: Inference, address: Address, exact_nil: bool) -> dict[State, float]:
    _, i, j, k = address
    begins, ends = ints([i - 1]), ints([i + j - 1])
    chances = _with_nils(inference, span_levels(inference, begins, ends, k), begins, ends)
    found = dict(zip(_states(inference), chances[k - 1, :, 0].tolist(), strict=True))
    if exact_nil and found[Nil.NIL] < 1e-3:
        found[Nil.NIL] = inference.probability(Is(address, frozenset([Nil.NIL])))
    return found


def _above_root(inference: Inference, address: Address, star: float) -> Mapping[State, float]:
    """Split `star`, the probability that N is nil* here, between P's two states for nil*.

    They are `nil* -> start`, if the root is at the next lower address, and `nil* -> nil*`.
    """
    model = inference.model
    j, k = address_below(address.j, address.k, structure_for(model, inference.bound).levels)
    roots = span_levels(inference, ints([0]), ints([j]), k).roots[:, 0]
    lengths = length_chances(inference)
    below = lengths[:j].sum() + roots[: k - 1].sum()
    starts = (
        roots[k - 1] if address.k > 1 else roots[k - 1 :].sum() + lengths[j + 1 : address.j].sum()
    )
    scale = star / (below + starts)
    return {
        Production(Nil.STAR, (model.symbols.labels.start,)): float(starts * scale),
        Production(Nil.STAR, (Nil.STAR,)): float(below * scale),
    }


def _production_belief(
    inference: Inference, address: Address, top: int | None, detail: Detail, exact_nil: bool
) -> Listing[Chance]:
    """Rank a P variable's states: its productions from a search, and those of nil and nil*."""
    inference.require_possible()
    if address.j == address.k == 1:
        return Listing([Chance(Nil.NIL, 1.0)])
    symbols = _symbol_chances(inference, address, exact_nil)
    chances: dict[State, float] = {Nil.NIL: symbols[Nil.NIL]}
    if symbols[Nil.STAR]:
        chances.update(_above_root(inference, address, symbols[Nil.STAR]))
    # No production is likelier than its left side, so the nils may fill the list without a search.
    peak = max(chance for state, chance in symbols.items() if isinstance(state, str))
    most = MOST_STATES if top is None else top - sum(chance >= peak for chance in chances.values())
    if most <= 0 or not peak:
        return Listing(_ranked(chances.items(), top))
    found = productions(inference, address, detail, most + (top is None))
    chances.update(islice(found.items, most))
    notes = found.notes
    if len(found) > most:
        notes += (f"{address} has more states than the {most:,} most probable that are listed",)
    return Listing(_ranked(chances.items(), top), notes)


def _all_spans(inference: Inference, height: int = 1) -> Iterator[tuple[Ints, Ints, Floats, bool]]:
    """Yield batches of spans by width: begins, ends, `_with_nils`, whether levels were cut off."""
    inference.require_possible()
    begins, ends = np.triu_indices(inference.bound + 1, 1)
    order = np.argsort(ends - begins, kind="stable")
    step = max(inference.bound, 2**18 // len(inference.model.symbols.labels.numbers), 1)
    widths = (ends - begins)[order]
    edges = np.unique(np.searchsorted(widths, widths[::step])).tolist()
    for first, last in pairwise([*edges, len(order)]):
        some = begins[order[first:last]], ends[order[first:last]]
        levels = span_levels(inference, *some, height)
        yield *some, _with_nils(inference, levels, *some), levels.cut


class Grid:
    """The most probable state of every N variable."""

    def __init__(self, inference: Inference) -> None:
        self._states = _states(inference)
        self._spans: dict[tuple[int, int], tuple[int, Ints, Floats]] = {}
        self._height = [0] * (inference.bound + 1)
        self._peaks: dict[tuple[int, int], float] = {}
        self._words = [word_belief(inference, i + 1, 1) for i in range(inference.bound)]
        self._shorter = np.cumsum(length_chances(inference)).tolist()
        self.notes: tuple[str, ...] = ()
        for begins, ends, chances, cut in _all_spans(inference):
            symbols = chances[:, :-2]
            best = symbols.argmax(axis=1)
            numbers = np.concatenate([symbols.max(axis=1)[:, None], chances[:, -2:]], axis=1)
            there = numbers[:, 0] > (NEGLIGIBLE if cut else 0.0)
            heights = (there * np.arange(1, len(there) + 1)[:, None]).max(axis=0).tolist()
            for column, (begin, end) in enumerate(zip(begins.tolist(), ends.tolist(), strict=True)):
                self._spans[begin + 1, end - begin] = column, best, numbers
                self._height[end - begin] = max(self._height[end - begin], heights[column])
            for j in np.unique(ends - begins).tolist():
                for k, peak in enumerate(numbers[:, 0, ends - begins == j].max(axis=1).tolist(), 1):
                    self._peaks[j, k] = max(self._peaks.get((j, k), 0.0), peak)
            self.notes = (CUT_NOTE,) if cut else self.notes

    def levels(self, j: int) -> int:
        """The highest level in use over j words; at least 1."""
        return max(self._height[j], 1)

    def peak(self, j: int, k: int) -> float:
        """The greatest probability of any symbol at this j and k, over all i. It is 1 for words."""
        return 1.0 if j == k == 1 else self._peaks.get((j, k), 0.0)

    def _choices(self, i: int, j: int, k: int) -> list[Chance]:
        if j == k == 1:
            return self._words[i - 1]
        column, best, numbers = self._spans[i, j]
        if k > len(best):
            star = min(self._shorter[j], 1.0) if i == 1 else 0.0
            return [Chance(Nil.NIL, 1 - star), Chance(Nil.STAR, star)]
        states = self._states[best[k - 1, column]], *_NILS
        return list(map(Chance, states, numbers[k - 1, :, column].tolist()))

    def leader(self, i: int, j: int, k: int) -> Chance:
        return max(self._choices(i, j, k), key=lambda chance: chance.probability)


@cached
def grid(inference: Inference) -> Grid:
    return Grid(inference)


def all_beliefs(
    inference: Inference, top: int | None = None
) -> Listing[tuple[Subject, list[Chance]]]:
    """List the posteriors of the N variables by j, k and i, then those of the other variables."""
    beliefs = BeliefStream(inference, top)
    return Listing(list(beliefs), beliefs.notes)


class BeliefStream:
    """Yields `all_beliefs` one by one, without states below `least`, and then sets `notes`.

    Too many are refused at once, before any chart is made. Under a channel, or with `sources`,
    the source of each seen token follows. Where the pattern is long and has strays or durations,
    the variables with positions are left out, since each position multiplies the chart's nodes.
    """

    def __init__(
        self,
        inference: Inference,
        top: int | None = None,
        least: float = 0.0,
        sources: bool = False,
    ) -> None:
        self._inference, self._top, self._least = inference, top, least
        pattern, channel = inference.evidence.pattern, inference.evidence.channel
        self._sources = len(pattern.elements) if pattern and (sources or channel) else 0
        nodes = self._sources * inference.bound if channel.stretches else 0
        entries = nodes**2 * inference.model.symbols.slots
        self._positions = nodes <= _MOST_NODES and entries <= _MOST_ENTRIES
        self._network = Addresses(inference.model, inference.bound)
        self.notes: tuple[str, ...] = ()
        count = 0
        for j in range(1, inference.bound + 1):
            count += int(self._network.exists(j).sum())
            if count > limits.LISTED_VARIABLES.most:
                limits.LISTED_VARIABLES.refuse("this needs more; name the variables that you want")

    def __iter__(self) -> Iterator[tuple[Subject, list[Chance]]]:
        inference = self._inference
        inference.require_possible()
        if self._positions:
            yield from self._addresses()
        rules = inference.model.rules
        others: list[Subject] = [
            *outside_variables(rules, inference.bound if self._positions else -1)
        ]
        if inference.evidence.floats:
            others += (Gap(m + 1) for m in range(len(gap_elements(inference.evidence))))
        for other in others + [Source(t + 1) for t in range(self._sources)]:
            yield other, self._likely(belief(inference, other, self._top))
        self.notes += first_positions(inference) if self._positions else (_ONLY_SOURCES,)

    def _addresses(self) -> Iterator[tuple[Subject, list[Chance]]]:
        inference, network = self._inference, self._network
        for i in range(1, inference.bound + 1):
            if network.has(word := Address("N", i, 1, 1)) or inference.positioned.endless:
                yield word, word_belief(inference, i, self._top, self._least)
        height = max((network.levels(j) for j in range(1, inference.bound + 1)), default=1)
        for begins, ends, chances, cut in _all_spans(inference, max(height, 1)):
            self.notes = (CUT_NOTE,) if cut else self.notes
            for j in np.unique(ends - begins).tolist():
                columns = np.flatnonzero(ends - begins == j)
                yield from self._of_width(j, begins[columns], chances[:, :, columns])

    def _likely(self, chances: Iterable[Chance]) -> list[Chance]:
        return [chance for chance in chances if chance.probability >= self._least]

    def _of_width(
        self, j: int, begins: Ints, chances: Floats
    ) -> Iterator[tuple[Address, list[Chance]]]:
        listed = chances[:, :-2].sum(axis=1) > NEGLIGIBLE  # Findings can force a higher level.
        listed[: self._network.levels(j)] |= self._network.exists(j)[:, begins]
        listed[0] &= j > 1
        level, column = np.nonzero(listed)
        table = chances[level, :, column]
        ranks = np.argsort(-table, axis=1, kind="stable")[:, : self._top]
        table = np.take_along_axis(table, ranks, axis=1)
        kept = (table > 0) & (table >= self._least)
        states = np.array(_states(self._inference), dtype=object)[ranks[kept]]
        flat = list(map(Chance, states.tolist(), table[kept].tolist()))
        bounds = pairwise([0, *np.cumsum(kept.sum(axis=1)).tolist()])
        places = (begins[column] + 1).tolist(), (level + 1).tolist()
        for i, k, (first, last) in zip(*places, bounds, strict=True):
            yield Address("N", i, j, k), flat[first:last]


def first_positions(inference: Inference) -> tuple[str, ...]:
    """Return a note that only the first positions are listed, if sentences may be longer."""
    note = f"there is no length bound: only the first {inference.bound} positions are listed"
    return (note,) * inference.positioned.endless
