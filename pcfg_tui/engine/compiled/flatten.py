"""A grammar with conditions as a plain one, for questions that have no length bound.

A symbol is copied for each world and each pair of states before and after its words, a state being
the history and the position as far as conditions see them (Bar-Hillel, Perles and Shamir 1961).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.worlds import World, worlds
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Setting, Symbol, Word

_State: TypeAlias = tuple[History, int]


class Flat(NamedTuple):
    """The user's nonterminals are in `model` too, standing for a node at the first word.

    `labels` gives the user's name for each copy. Without conditions it is None.
    """

    model: Model
    labels: dict[str, str] | None
    settings: Mapping[Symbol, Setting] = {}
    """By copy."""


def depends_on_span(model: Model) -> bool:
    return bool(model.contexts.horizon["j"] or model.contexts.horizon["k"])


def flatten(model: Model, priors: Sequence[tuple[World, float]] | None = None) -> Flat:
    """`priors` are the worlds with their log probabilities, if not the grammar's own."""
    if not model.contexts.conditions:
        return Flat(model, None)
    if depends_on_span(model):
        raise InputError(
            "weights that depend on j or k give no probability to sentences of unbounded length;"
            " ask with a bound instead, as in: posteriors -n 10 -s 'the words so far ...'"
        )
    if priors is None:
        priors = [(w, w.log_prior) for w in worlds(model.rules, model.contexts.named_values, [])]
    settings: dict[Setting, float] = defaultdict(float)
    for world, weight in priors:
        settings[world.setting] += math.exp(weight)
    return model.large_memo.get(
        ("flat", *settings.items()), lambda: _Builder(model).build(settings)
    )


class _Builder:
    def __init__(self, model: Model) -> None:
        self._model, self._symbols = model, model.symbols
        self._rules: list[Rule] = []
        self._names: dict[Hashable, str] = {}
        self._labels: dict[str, str] = {}
        self._settings: dict[Symbol, Setting] = {}
        self._first: _State = ((), min(1, model.contexts.horizon["i"]))
        self._states: list[_State] = [self._first]
        seen = set(self._states)
        for state in self._states:
            fresh = {
                self._after(state, word) for word in [None, *model.contexts.named_words]
            } - seen
            self._states += sorted(fresh)
            seen |= fresh
            limits.CYCLE_SYMBOLS.check(
                len(seen) ** 2 // 4, "name fewer positions and previous words"
            )
        self._lhs: list[int] = self._symbols.lhs.tolist()
        words = [self._symbols.words[word] for word in self._symbols.lexical_word.tolist()]
        self._lexical = list(zip(self._symbols.lexical_rule.tolist(), words, strict=True))
        self._ends = self._possible_ends()

    def _after(self, state: _State, word: str | None) -> _State:
        contexts = self._model.contexts
        return contexts.advance(state[0], word), min(state[1] + 1, contexts.horizon["i"])

    def _possible_ends(self) -> dict[tuple[_State, int], set[_State]]:
        symbols = self._symbols
        ends: dict[tuple[_State, int], set[_State]] = defaultdict(set)
        slots = [
            (slot, symbols.name(slot)) for slot in range(symbols.first_word_slot, symbols.root)
        ]
        for state in self._states:
            for slot, word in [*slots, *((self._lhs[rule], word) for rule, word in self._lexical)]:
                ends[state, slot].add(self._after(state, word))
        grown = True
        while grown:
            grown = False
            for state in reversed(self._states):
                checkpoint()
                for rule, rhs in symbols.phrasal.items():
                    reached = {state}
                    for slot in rhs:
                        reached = {end for middle in reached for end in ends[middle, slot]}
                    if not reached <= ends[state, self._lhs[rule]]:
                        ends[state, self._lhs[rule]] |= reached
                        grown = True
        return ends

    def _name(self, key: Hashable) -> str:
        return self._names.setdefault(key, f"\0{len(self._names)}")

    def _copy(self, setting: Setting, begin: _State, slot: int, end: _State) -> Symbol:
        if slot >= self._symbols.first_word_slot:
            return Word(self._symbols.name(slot))
        name = self._name((setting, begin, slot, end))
        self._labels[name], self._settings[name] = self._symbols.name(slot), setting
        return name

    def build(self, settings: dict[Setting, float]) -> Flat:
        for setting, prior in settings.items():
            for slot in range(self._symbols.nonterminals):
                for end in sorted(self._ends[self._first, slot]):
                    copy = self._copy(setting, self._first, slot, end)
                    self._rules.append(Rule(self._symbols.name(slot), (copy,), prior))
            for state in self._states:
                self._add_rules(setting, state)
        rules = RuleSet(tuple(self._rules), self._model.rules.start)
        return Flat(Model(rules), self._labels, self._settings)

    def _add_rules(self, setting: Setting, state: _State) -> None:
        model = self._model
        weights = model.rule_weights(model.choice(Context(setting, *state))).tolist()
        sides = [
            (r, [((Word(w),), self._after(state, w))])
            for r, w in self._lexical
            if weights[r] > NEVER
        ]
        for rule, rows in sides:
            self._emit(setting, state, rule, rows, weights[rule])
        for rule, rhs in self._symbols.phrasal.items():
            if weights[rule] > NEVER:
                self._emit(setting, state, rule, self._rows(setting, state, rhs), weights[rule])

    def _emit(
        self,
        setting: Setting,
        state: _State,
        rule: int,
        rows: Sequence[tuple[tuple[Symbol, ...], _State]],
        log_weight: float,
    ) -> None:
        for row, end in rows:
            lhs = str(self._copy(setting, state, self._lhs[rule], end))
            self._rules.append(Rule(lhs, row, math.exp(log_weight)))
        limits.RULES.check(len(self._rules), "the conditions multiply the rules; give a bound")

    def _rows(
        self, setting: Setting, state: _State, rhs: tuple[int, ...]
    ) -> list[tuple[tuple[Symbol, ...], _State]]:
        """The copies of a right side. Where they grow too many, helpers stand for their starts."""
        checkpoint()
        rows: list[tuple[tuple[Symbol, ...], _State]] = [((), state)]
        for place, slot in enumerate(rhs):
            if len(rows) > 8 * len(self._states):
                keys = {end: (setting, state, rhs[:place], end) for _, end in rows}
                if any(key not in self._names for key in keys.values()):
                    self._rules += [Rule(self._name(keys[end]), row, 1.0) for row, end in rows]
                rows = [((self._name(key),), end) for end, key in keys.items()]
            rows = [
                ((*row, self._copy(setting, middle, slot, end)), end)
                for row, middle in rows
                for end in sorted(self._ends[middle, slot])
            ]
        return rows
