"""The grammar of what is seen: the user's grammar without conditions, composed with a channel.

Each slot X that produces words gets these rules in place of its lexical ones. In brackets are the
channel's factors, where e is `extra`, m is `missed` and D is `duration`.

    X  -> STRAYS X'          STRAYS -> stray STRAYS | nothing [1 - e]       stray -> <stray> [e]
    X' -> word [1 - m] | UNSEEN [m]                                         UNSEEN -> nothing

One more STRAYS follows the root. If words last several frames, `X' -> word` becomes

    X' -> RUN_w STOP         RUN_w -> w [1 - m] | RUN_w AGAIN_w
    AGAIN_w -> w [1 - 1/D]   STOP -> nothing [1/D]

Swaps and noisy words need no rules: they are likelihoods of the true word at a position.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, logs
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.fixpoint import Terms
from pcfg_tui.engine.compiled.flatten import Flat, flatten
from pcfg_tui.engine.compiled.mass import log_shares
from pcfg_tui.engine.compiled.model import Model, model_of
from pcfg_tui.engine.evidence.channel import Channel
from pcfg_tui.engine.evidence.events import fixed_variables
from pcfg_tui.engine.evidence.evidence import Element, Evidence, Token, element_of
from pcfg_tui.engine.grammar.rules import Conventions, Setting, Symbol, Word
from pcfg_tui.engine.inference.inference import world_priors

UNSEEN = Word("")
"""In `SeenGrammar.stands_for`: some word that was missed."""
STRAY = "\0stray"
"""The pseudo-word that is behind each stray token."""


class TokenInputs(NamedTuple):
    """The tokens as a chart's input. `log_peaks` has each token's greatest log likelihood."""

    log_weights: Floats
    """[position, slot]: the log weight with which the slot produces the token."""
    costs: Floats
    """[position, slot]: the expected cost of doing so, with -log(likelihood / peak) added.

    It is empty unless it was asked for.
    """
    log_peaks: Floats


@dataclass(frozen=True, eq=False)
class SeenGrammar:
    """A grammar without conditions, and the costs of its rules from which entropies are found.

    A derivation's costs add up to minus the log of its share of the total mass. `past` has the
    costs of the rules over the tokens so far. `future` leaves out the channel's part, since a
    prefix says nothing of how later words will be seen. Both are indexed like `Model.log_weights`.
    """

    model: Model
    words: Collection[str]
    """The words of the user's grammar."""
    stands_for: list[Symbol | None]
    """By slot: the user's symbol, or None if there is none."""
    tags: NDArray[np.str_]
    """By slot, as in `Symbols.tags`."""
    past: Floats
    future: Floats
    setting_entropy: float = 0.0
    """The outside variables' entropy in nats, if the rules' costs do not already include it."""
    channel: Channel = field(default_factory=Channel)
    stray_slots: tuple[int, ...] = ()
    settings: Sequence[Setting] = ()
    """By slot: the changing variables' values before its first word, if there are any."""

    def check_tags(self) -> None:
        """Refuse the use of tags if the channel has any noise other than missed words."""
        if replace(self.channel, missed=0.0):
            raise InputError("tags can go with missed words, but with no other kind of noise")

    def likelihoods(self, element: Element) -> tuple[dict[str, float], float]:
        """Return a token's likelihoods by true word, and its likelihood for all unlisted words."""
        if not self.channel and element.likelihoods is not None:
            return dict(element.likelihoods), 0.0
        named, otherwise, stray = self.channel.sighting(element.likelihoods, self.words)
        return (named | {STRAY: stray} if self.stray_slots else named), otherwise

    def inputs(self, tokens: Sequence[Token], with_costs: bool = False) -> TokenInputs:
        """Return the tokens' weights and costs, summed over the true words that may be behind each.

        All words are first given the likelihood of an unlisted word, and the listed ones are then
        corrected, so the time does not grow with the vocabulary.
        """
        elements, numbers = list(map(element_of, tokens)), self.model.rules.words
        shape = len(elements), self.model.symbols.slots
        found = list(map(self.likelihoods, elements))
        peaks = np.array([max([rest, *named.values()]) or 1.0 for named, rest in found])
        others = np.array([rest for _, rest in found]) / peaks
        rows = [
            (at, numbers[word], likelihood)
            for at, (named, _) in enumerate(found)
            for word, likelihood in named.items()
            if word in numbers
        ]
        table = np.array(rows).reshape(-1, 3)
        row, _, slot, rule, log_weight = self.model.emissions(ints(table[:, 1]))
        at, weight = ints(table[row, 0]), np.exp(log_weight)
        own, cell = table[row, 2] / peaks[at], at * shape[1] + slot

        def by_cell(parts: Floats) -> Floats:
            return (
                np.bincount(cell, parts, math.prod(shape)).reshape(shape).astype(float, copy=False)
            )

        weights = by_cell(change := weight * (own - others[at]))
        if has_others := others.any():
            weights += (base := np.outer(others, self._lexical_sums[0]))
            weights[weights < 1e-13 * base] = 0.0  # What the correction should have cancelled.
        for position, tag in enumerate(element.tag for element in elements):
            if tag is not None:
                self.check_tags()
                weights[position, self.tags != tag] = 0.0
        log_peaks, means = np.log(peaks), weights[:, :0]
        if with_costs:
            means = by_cell(change * self.past[rule] + weight * (_nats(own) - _nats(others)[at]))
            if has_others:
                masses, costs = self._lexical_sums
                means += np.outer(others, costs) + np.outer(_nats(others), masses)
            means = np.maximum(means, 0.0) / np.where(weights > 0, weights, math.inf)
        return TokenInputs(logs(weights) + log_peaks[:, None], means, log_peaks)

    @lazy
    def _lexical_sums(self) -> tuple[Floats, Floats]:
        """By slot: the total weight of its words, and the total of weight times cost."""
        _, _, slot, rule, log_weight = self.model.emissions()
        charged = np.bincount(slot, np.exp(log_weight) * self.past[rule], self.model.symbols.slots)
        return np.exp(self.model.word_masses), charged.astype(np.float64)


def _nats(p: Floats) -> Floats:
    """Return -p log p, which is 0 at 0."""
    return -p * np.log(np.where(p > 0, p, 1.0))


@cached
def seen_grammar(model: Model, others: tuple[Evidence, ...], channel: Channel) -> SeenGrammar:
    """Return the model without its conditions, composed with the channel.

    `others` are further sentences that share the outside variables, and so change their priors.
    """
    if not channel:
        return _with_costs(model, flatten(model, world_priors(model, others) if others else None))
    if channel.duration > 1:
        limits.LASTING_WORDS.check(len(model.rules.words), "use a duration of 1")
    true = replace(seen_grammar(model, others, Channel()), channel=channel)
    return _composed(true) if channel.shifts else true


def _with_costs(user: Model, flat: Flat) -> SeenGrammar:
    """Wrap the flattened grammar with its costs: -log of each rule's renormalised probability."""
    model, symbols = flat.model, flat.model.symbols
    costs = np.append(np.nan_to_num(-log_shares(model), posinf=0.0).clip(0.0), [0.0, 0.0])
    if flat.labels is not None:  # The start symbol's rules draw the setting.
        for rule in np.flatnonzero(symbols.lhs == symbols.start).tolist():
            costs[rule] += _unnamed_entropy(user, flat.settings[model.rules.rules[rule].rhs[0]])
    names = [symbols.name(slot) for slot in range(symbols.root)]
    own = names[: symbols.first_word_slot]
    stands_for: list[Symbol | None] = [
        *(own if flat.labels is None else map(flat.labels.get, own)),
        *map(Word, names[len(own) :]),
        None,
    ]
    # A nonterminal's number is its first slot, and the last slot has no tag.
    numbers = [user.rules.nonterminals[s] if isinstance(s, str) else -1 for s in stands_for]
    entropy = _unnamed_entropy(user, ()) * (flat.labels is None)
    tags = user.symbols.tags[numbers]
    settings = [flat.values.get(name, ()) for name in own] if user.rules.changes else ()
    return SeenGrammar(
        model, user.rules.words, stands_for, tags, costs, costs, entropy, settings=settings
    )


def _unnamed_entropy(model: Model, setting: Setting) -> float:
    """The entropy, in nats, of the outside variables' values that no condition tells apart."""
    total = 0.0
    for name, values, priors in fixed_variables(model.rules):
        if name not in dict(setting):
            named = model.contexts.named_values.get(name, ())
            alike = [p for value, p in zip(values, priors, strict=True) if p and value not in named]
            total -= sum(p / sum(alike) * math.log(p / sum(alike)) for p in alike)
    return total


def _composed(true: SeenGrammar) -> SeenGrammar:
    """Return the grammar with the channel's rules, as the module describes them.

    Each slot becomes a nonterminal with the same number. Only lexical and empty rules have a
    channel's factor. Any other rule may still be open at the end of a prefix, where it is charged
    its future cost.
    """
    model, symbols, channel = true.model, true.model.symbols, true.channel
    stands_for = [*true.stands_for[:-1], UNSEEN]
    parts = [symbols.terms(model.log_weights)]
    future, fees = [true.future[symbols.phrasal_rule]], [np.zeros(len(symbols.phrasal_rule))]

    def new_slots(count: int = 1) -> Ints:
        stands_for.extend([None] * count)
        return np.arange(len(stands_for) - count, len(stands_for))

    def add(
        *sides: Ints, factor: float = 1.0, weight: Floats | float = 0.0, cost: Floats | float = 0.0
    ) -> None:
        """Add rules, given as a column of left sides and then a column for each child."""
        lhs, *rhs = np.broadcast_arrays(*sides)
        zeros, children = np.zeros(len(lhs)), ints(rhs).T.reshape(-1)
        bounds = np.arange(len(lhs) + 1) * len(rhs)
        parts.append(Terms(lhs, bounds, children, zeros + weight + math.log(factor)))
        future.append(zeros + cost)
        fees.append(zeros - math.log(factor))

    _, words, slots, rules, weights = model.emissions()
    producing = np.flatnonzero(model.word_masses > NEVER)
    start, primed, stray = ints([symbols.start]), np.arange(symbols.slots), ints([])
    if channel.extra:
        primed[producing] = new_slots(len(producing))
        root, strays, stray = new_slots(), new_slots(), new_slots()
        add(producing, strays, primed[producing])
        add(root, start, strays)
        add(strays, stray, strays)
        add(strays, factor=1 - channel.extra)
        add(stray, ints([~len(symbols.words)]), factor=channel.extra)
        start = root
    if channel.missed:
        totals, unseen = model.word_masses, ints([symbols.root])
        shares = np.exp(weights - np.nan_to_num(totals, neginf=0.0)[slots])
        means = np.bincount(slots, shares * true.future[rules], symbols.slots)[producing]
        add(primed[producing], unseen, weight=totals[producing], cost=means.astype(np.float64))
        add(unseen, factor=channel.missed)
    seen = 1 - channel.missed
    if channel.duration > 1:
        each = np.arange(len(symbols.words))
        run, again, stop = new_slots(len(each)), new_slots(len(each)), new_slots()
        add(primed[slots], run[words], stop, weight=weights, cost=true.future[rules])
        add(run, ~each, factor=seen)
        add(run, run, again)
        add(again, ~each, factor=1 - 1 / channel.duration)
        add(stop, factor=1 / channel.duration)
    else:
        add(primed[slots], ~words, factor=seen, weight=weights, cost=true.future[rules])
    names = [str(slot) for slot in range(len(stands_for))]
    vocabulary = [*symbols.words, *[STRAY] * len(stray)]
    costs = np.concatenate([*future, np.zeros(2)])
    return replace(
        true,
        model=model_of(names, vocabulary, parts, int(start[0]), Conventions()),
        stands_for=[*stands_for, None],
        tags=np.append(true.tags, [""] * (len(names) + 1 - len(true.tags))),
        past=costs + np.concatenate([*fees, np.zeros(2)]),
        future=costs,
        stray_slots=tuple(stray.tolist()),
    )


def unary(lhs: Ints, child: Ints, log_weight: Floats) -> Terms:
    """Return rules with one child each."""
    return Terms(lhs, np.arange(len(lhs) + 1), child, log_weight)
