"""A grammar with all that is compiled from it, each part when it is first needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Bools, Floats, Ints, ints, logs, never
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.base.cancel import doing
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.changes import Changes
from pcfg_tui.engine.compiled.contexts import Context, Contexts
from pcfg_tui.engine.compiled.elimination import mark_reachable
from pcfg_tui.engine.compiled.fixpoint import Terms, best_derivations, log_totals
from pcfg_tui.engine.compiled.lexicon import Emissions
from pcfg_tui.engine.compiled.rule_automaton import RuleAutomaton, build_automaton
from pcfg_tui.engine.compiled.symbols import Symbols
from pcfg_tui.engine.evidence.formula import Formula
from pcfg_tui.engine.evidence.worlds import World, worlds
from pcfg_tui.engine.grammar.extension import appended, no_rules
from pcfg_tui.engine.grammar.labels import viewed
from pcfg_tui.engine.grammar.rules import Condition, Conventions, RuleSet, Ties

Choice: TypeAlias = tuple[Condition, ...]
"""For each slot whose rules have conditions, the condition that selects its rules."""


class Weighting(NamedTuple):
    """The `Choice` at a step's own node, and those for empty children before and after it."""

    own: Choice
    before: Choice
    after: Choice


PLAIN = Weighting((), (), ())
"""The weighting of every step in a grammar without conditions."""


class Empties(NamedTuple):
    """The rules that can derive the empty string, and each slot's log weight of doing so."""

    rules: Ints
    terms: Terms
    log_total: Floats
    log_best: Floats


class Model:
    """A compiled grammar. Weights are logs. A method's `best` asks for maxima in place of sums."""

    def __init__(self, rules: RuleSet) -> None:
        self.rules = rules

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.rules,)

    def clear_caches(self) -> None:
        """Drop the cached values, so that the model is freed as soon as it is unused.

        Cached values refer back to their model, and Python looks for such cycles by the number of
        new objects, not by their size.
        """
        self.__dict__.pop("cache", None)

    def reweighted(self, weights: Sequence[float] | Floats, ties: Ties | None = None) -> Model:
        """Return a model of the same rules with other weights, sharing what is unweighted."""
        model = Model(
            self.rules.with_weights(np.asarray(weights, dtype=np.float64).tobytes(), ties)
        )
        for part in ("contexts", "symbols", "automaton", "_distributions"):
            model.__dict__[part] = getattr(self, part)
        return model

    @cached
    def viewed(self, substates: bool | None) -> Model:
        """Return a model with another `Conventions.substates`, sharing what is compiled."""
        model = Model(viewed(self.rules, substates))
        shared = {"contexts", "automaton", "log_weights", "_distributions"} & self.__dict__.keys()
        model.__dict__.update({part: self.__dict__[part] for part in shared})
        if "symbols" in self.__dict__:
            model.__dict__["symbols"] = self.symbols.viewed(model.rules)
        return model

    @lazy
    def contexts(self) -> Contexts:
        return Contexts(self.rules)

    @lazy
    def changes(self) -> Changes:
        return Changes(self.rules, self.contexts)

    def worlds(self, formulas: Sequence[Formula] = ()) -> list[World]:
        return worlds(self.rules, self.contexts.named_values, self.changes.starts, formulas)

    @lazy
    def symbols(self) -> Symbols:
        return Symbols(self.rules, self.contexts)

    @lazy
    def automaton(self) -> RuleAutomaton:
        with doing("compiling the grammar"):
            return build_automaton(self.symbols, set(self._distributions))

    @lazy
    def log_weights(self) -> Floats:
        """The log weight of each compiled rule. Index `PADDING` has -inf, and `NO_RULE` has 0."""
        return np.append(logs(self.rules.packed.weight)[self.symbols.origin], [NEVER, 0.0])

    @lazy
    def _distributions(self) -> dict[int, dict[Condition, Ints]]:
        """For each conditioned slot, its compiled rules by condition."""
        found: dict[int, dict[Condition, list[int]]] = {}
        if self.contexts.conditions:
            pairs = zip(self.symbols.lhs.tolist(), self.symbols.origin.tolist(), strict=True)
            for compiled, (slot, origin) in enumerate(pairs):
                rule = self.rules.rules[origin]
                if rule.lhs in self.contexts.conditions:
                    found.setdefault(slot, {}).setdefault(rule.condition, []).append(compiled)
        return {slot: {c: ints(r) for c, r in groups.items()} for slot, groups in found.items()}

    def choice(self, context: Context) -> Choice:
        """Return for each conditioned slot the condition that applies in this context."""
        return self._choice(self.contexts.reduced(context)) if self._distributions else ()

    @cached
    def _choice(self, context: Context) -> Choice:
        name, facts = self.symbols.name, self.symbols.facts
        return tuple(self.contexts.choose(name(s), facts[s], context) for s in self._distributions)

    def empty_choice(self, context: Context) -> Choice:
        """Return the `choice` for a node with no words here, or () if no symbol can be empty."""
        return self.choice(context._replace(j=0, k=0)) if self.has_empties else ()

    @lazy
    def has_empties(self) -> bool:
        return bool(self.symbols.nullable.any())

    def rule_weights(self, choice: Choice) -> Floats:
        """Return `log_weights` with -inf for the rules whose distribution is not chosen."""
        return self._chosen_weights(choice) if choice else self.log_weights

    @cached
    def _chosen_weights(self, choice: Choice) -> Floats:
        weights = self.log_weights.copy()
        for groups, chosen in zip(self._distributions.values(), choice, strict=True):
            for condition, rules in groups.items():
                if condition != chosen:
                    weights[rules] = NEVER
        return weights

    @cached
    def empties(self, choice: Choice) -> Empties:
        """Solve for the weights of empty derivations. Raise an `InputError` if infinite."""
        symbols = self.symbols
        terms = symbols.terms(self.rule_weights(choice))
        rules = np.setdiff1d(np.arange(len(terms.lhs)), terms.owner[~symbols.nullable[terms.rhs]])
        total = log_totals(symbols.slots, terms := terms.select(rules))
        if len(endless := np.flatnonzero(total == np.inf)):
            rule = self.rules.rules[symbols.origin[symbols.lhs == endless[0]][0]]
            cause = f"the ways for {rule.lhs} to be empty have no finite sum; lower its weights"
            raise InputError(cause, line=rule.line or None)
        best = best_derivations(symbols.slots, terms)[0]
        return Empties(symbols.phrasal_rule[rules], terms, total, best)

    def empty_weights(self, choice: Choice, best: bool) -> Floats:
        """Return each slot's log weight of deriving the empty string."""
        if not self.has_empties:
            return never(self.symbols.slots)
        return self.empties(choice).log_best if best else self.empties(choice).log_total

    @lazy
    def covers_words(self) -> Bools:
        """By slot: whether it can derive at least one word."""
        terms = self.symbols.terms(self.log_weights)
        terms = terms.select(terms.log_weight > NEVER)
        return mark_reachable(self.word_masses > NEVER, terms.rhs, terms.lhs[terms.owner])

    def item_weights(self, weighting: Weighting, best: bool) -> Floats:
        """Return the log weight of each of the automaton's `StepItems`.

        That is its rule's weight times the weights of the empty children that it skips.
        """
        items = self.automaton.items
        weights = self.rule_weights(weighting.own)[items.rule]
        if self.has_empties:
            for skips, choice in zip(items.skips, weighting[1:], strict=True):
                np.add.at(weights, skips[:, 0], self.empty_weights(choice, best)[skips[:, 1]])
            unary = self.automaton.unary
            weights[unary.item[~self.covers_words[unary.source]]] = NEVER
        return weights

    def emissions(self, words: Ints | None = None, choice: Choice = ()) -> Emissions:
        """List the ways in which slots produce the words with these numbers, or all if None.

        With no `choice`, rules count whatever their condition.
        """
        if words is None:
            return self._all_emissions(choice)
        return self.symbols.lexicon.emissions(words, self.rule_weights(choice))

    @cached
    def _all_emissions(self, choice: Choice) -> Emissions:
        return self.symbols.lexicon.emissions(None, self.rule_weights(choice))

    @lazy
    def word_masses(self) -> Floats:
        """By slot: the log weight of producing some word."""
        return self.emissions().by_slot(self.symbols.slots)

    @lazy
    def shortest(self) -> int:
        """The length of the shortest sentence if every condition could hold; 0 if there is none."""
        symbols = self.symbols
        words = never(symbols.slots)
        words[self.emissions().slot] = -1
        terms = symbols.terms(np.zeros(len(symbols.lhs))).plus(words)
        best = best_derivations(symbols.slots, terms)[0][symbols.start]
        return 0 if best == NEVER else int(-best)


def model_of(
    names: Sequence[str],
    words: Sequence[str],
    parts: Sequence[Terms],
    start: int,
    conventions: Conventions,
) -> Model:
    """Build a model from rules in columns, where `names` and `words` name the numbers.

    The rules are those of all `parts`. On a right side, word number n is written `~n`.
    """
    lhs, _, rhs, log_weights = map(np.concatenate, zip(*parts, strict=True))
    lengths = np.concatenate([np.diff(part.rhs_at) for part in parts])
    packed = appended(no_rules(names, words), lhs, lengths, rhs, np.exp(log_weights))
    return Model(RuleSet(packed, names[start], conventions=conventions))
