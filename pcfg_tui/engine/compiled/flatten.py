"""Compiles a grammar with conditions into one without, for questions with no length bound.

A symbol is copied for each world and each pair of states before and after its words, a state being
the history, the position and the changing variables' values, as far as conditions see them
(Bar-Hillel, Perles and Shamir 1961).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.worlds import World
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Setting, Symbol, Word

_ContextState: TypeAlias = tuple[History, int, Setting]
_Side: TypeAlias = tuple[tuple[Symbol, ...], _ContextState]
"""A right side, or its beginning, and the state after it."""


class Flat(NamedTuple):
    """A grammar without conditions, whose nonterminals are copies of the user's, one per context.

    The user's own names remain, for subtrees that begin at the first word of the sentence.

    `labels` gives the user's name for each copy of a symbol. It is None if nothing was copied.
    """

    model: Model
    labels: dict[str, str] | None
    settings: Mapping[Symbol, Setting] = {}
    """For each copy, the values of the variables that never change."""
    values: Mapping[Symbol, Setting] = {}
    """For each copy, also of a word, the changing variables' values before its first word."""


def depends_on_span(model: Model) -> bool:
    return bool(model.contexts.horizon["j"] or model.contexts.horizon["k"])


def flatten(model: Model, priors: Sequence[tuple[World, float]] | None = None) -> Flat:
    """Return the `Flat` grammar. `priors` replace the worlds' own log probabilities.

    Raise an `InputError` if a condition tests j or k.
    """
    if not model.contexts.conditions and not model.rules.changes:
        return Flat(model, None)
    if depends_on_span(model):
        raise InputError(
            "weights that depend on j or k give no probability to sentences of unbounded length;"
            " ask with a bound instead, as in: posteriors -n 10 -s 'the words so far ...'"
        )
    if priors is None:
        priors = [(w, w.log_prior) for w in model.worlds()]
    settings: dict[tuple[Setting, Setting], float] = defaultdict(float)
    for world, weight in priors:
        for values, first in world.starts:
            settings[world.setting, values] += math.exp(weight + first)
    return _flattened(model, tuple(settings.items()))


@cached
def _flattened(model: Model, priors: tuple[tuple[tuple[Setting, Setting], float], ...]) -> Flat:
    return _Flattener(model, dict(priors)).build()


class _Flattener:
    """Builds the intersection of a grammar with the automaton of its contexts."""

    def __init__(self, model: Model, priors: dict[tuple[Setting, Setting], float]) -> None:
        """`priors` are keyed by the values of the fixed variables and of the changing ones."""
        self._model, self._symbols, self._priors = model, model.symbols, priors
        self._fixed = list(dict.fromkeys(setting for setting, _ in priors))
        self._named = set(model.contexts.named_words)
        self._known: dict[tuple[_ContextState, str | None], set[_ContextState]] = {}
        self._rules: list[Rule] = []
        self._names: dict[Hashable, str] = {}
        self._labels: dict[str, str] = {}
        self._settings: dict[Symbol, Setting] = {}
        self._values: dict[Symbol, Setting] = {}
        self._states = list(dict.fromkeys(self._first(values) for _, values in priors))
        seen = set(self._states)
        for state in self._states:
            fresh = {end for w in (None, *self._named) for end in self._any_after(state, w)} - seen
            self._states += sorted(fresh)
            seen |= fresh
            limits.CYCLE_SYMBOLS.check(
                len(seen) ** 2 // 4, "name fewer positions, previous words and values"
            )
        symbols = self._symbols
        self._lhs: list[int] = symbols.lhs.tolist()
        self._words = [(s, symbols.name(s)) for s in range(symbols.first_word_slot, symbols.root)]
        _, words, slots, rules, _ = model.emissions().by_rules()
        texts = [self._symbols.words[word] for word in words.tolist()]
        self._lexical = list(zip(slots.tolist(), texts, rules.tolist(), strict=True))
        self._ends = self._possible_ends()

    def _first(self, values: Setting) -> _ContextState:
        return (), min(1, self._model.contexts.horizon["i"]), values

    def _after(
        self, setting: Setting, state: _ContextState, word: str | None
    ) -> dict[_ContextState, float]:
        """Return the states that can follow a word, with their log probabilities."""
        contexts, (history, i, old) = self._model.contexts, state
        named = word if word in self._named else None
        draw = self._model.changes.after(setting + old, history, named)
        later = contexts.advance(history, word), min(i + 1, contexts.horizon["i"])
        return {(*later, values): weight for values, weight in draw}

    def _any_after(self, state: _ContextState, word: str | None) -> set[_ContextState]:
        """Return the states that can follow a word in any world."""
        if (key := (state, word if word in self._named else None)) not in self._known:
            self._known[key] = {end for fixed in self._fixed for end in self._after(fixed, *key)}
        return self._known[key]

    def _possible_ends(self) -> dict[tuple[_ContextState, int], set[_ContextState]]:
        """Return for each state and slot the states in which a subtree from there can end."""
        symbols = self._symbols
        ends: dict[tuple[_ContextState, int], set[_ContextState]] = defaultdict(set)

        for state in self._states:
            for slot, word in [*self._words, *(entry[:2] for entry in self._lexical)]:
                ends[state, slot] |= self._any_after(state, word)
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

    def _copy(
        self, setting: Setting, begin: _ContextState, slot: int, end: _ContextState
    ) -> Symbol:
        """Return a slot's copy between two states. A word has copies only if variables change."""
        if slot >= self._symbols.first_word_slot and not self._model.rules.changes:
            return Word(self._symbols.name(slot))
        name = self._name((setting, begin, slot, end))
        self._values[name] = begin[2]
        if slot >= self._symbols.first_word_slot:
            return name
        self._labels[name], self._settings[name] = self._symbols.name(slot), setting
        return name

    def build(self) -> Flat:
        for (setting, values), prior in self._priors.items():
            first = self._first(values)
            for slot in range(self._symbols.nonterminals):
                for end in sorted(self._ends[first, slot]):
                    copy = self._copy(setting, first, slot, end)
                    self._rules.append(Rule(self._symbols.name(slot), (copy,), prior))
        for setting in self._fixed:
            for state in self._states:
                self._add_rules(setting, state)
        rules = RuleSet(tuple(self._rules), self._model.rules.start)
        return Flat(Model(rules), self._labels, self._settings, self._values)

    def _add_rules(self, setting: Setting, state: _ContextState) -> None:
        """Add the copies of all rules that begin in this state."""
        model, symbols, (history, i, values) = self._model, self._symbols, state
        weights = model.rule_weights(model.choice(Context(setting + values, history, i))).tolist()
        words = [(slot, word, weights[r]) for slot, word, r in self._lexical if weights[r] > NEVER]
        if model.rules.changes:
            words += [(slot, word, 0.0) for slot, word in self._words]
        for slot, word, weight in words:
            for end, step in self._after(setting, state, word).items():
                self._emit(setting, state, slot, [((Word(word),), end)], weight + step)
        for rule, rhs in symbols.phrasal.items():
            if weights[rule] > NEVER:
                rows = self._rows(setting, state, rhs)
                self._emit(setting, state, self._lhs[rule], rows, weights[rule])

    def _emit(
        self,
        setting: Setting,
        state: _ContextState,
        slot: int,
        rows: Sequence[_Side],
        log_weight: float,
    ) -> None:
        for row, end in rows:
            lhs = str(self._copy(setting, state, slot, end))
            self._rules.append(Rule(lhs, row, math.exp(log_weight)))
        limits.RULES.check(len(self._rules), "the conditions multiply the rules; give a bound")

    def _rows(self, setting: Setting, state: _ContextState, rhs: tuple[int, ...]) -> list[_Side]:
        """Return the copies of a right side that begin in `state`, each with its end state.

        If they are many, new helpers replace their prefixes, and the helpers' rules are added.
        """
        checkpoint()
        rows: list[_Side] = [((), state)]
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
