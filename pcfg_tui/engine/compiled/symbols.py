"""Numbers for symbols and rules.

A *slot* is a place in a chart cell. In order, the slots are the user's nonterminals, a copy of a
nonterminal for each parent that its conditions name, the words that occur in rules of two or more
symbols or in a helper's rule, and one slot for "the start symbol as root". Other words never enter
a cell. So a helper has no lexical rule: `@X -> 'a'` is a unary rule over the word's slot.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import Bools, Ints, ints, offsets, runs
from pcfg_tui.engine.compiled.contexts import Contexts
from pcfg_tui.engine.compiled.fixpoint import Monomial, best_derivations
from pcfg_tui.engine.grammar.labels import is_helper, labels_of
from pcfg_tui.engine.grammar.rules import RuleSet, Symbol, Word


class Symbols:
    """The slots, and the user's rules once for each slot of their left side. No weights."""

    def __init__(self, rules: RuleSet, contexts: Contexts) -> None:
        limits.RULES.check(len(rules.rules))
        nonterminals, self.word_number = rules.nonterminals, rules.words
        self.nonterminal_number = nonterminals
        self.nonterminals = len(nonterminals)
        self.names = [*nonterminals, *self.word_number]
        """By symbol number: the nonterminals, then the words."""
        self.words = self.names[self.nonterminals :]
        self.start = nonterminals[rules.start]

        symbol = list(range(self.nonterminals))
        self.parent: list[str | None] = [None] * self.nonterminals
        self._copy: dict[tuple[str, str], int] = {}
        copies = {name: [number] for name, number in nonterminals.items()}
        for name in contexts.conditions:
            for (parent,) in dict.fromkeys(contexts.clauses(name, "parent")):
                self._copy[name, parent] = len(symbol)
                copies[name].append(len(symbol))
                symbol.append(nonterminals[name])
                self.parent.append(parent)
        self.first_word_slot = len(symbol)
        self.word_slot = np.full(len(self.words), -1)

        def slot(child: Symbol, lhs: str) -> int:
            if isinstance(child, str):
                return self.slot_under(child, lhs)
            word = self.word_number[child.text]
            if self.word_slot[word] < 0:
                self.word_slot[word] = len(symbol)
                symbol.append(self.nonterminals + word)
            return int(self.word_slot[word])

        origin, lhs_slots, lexical = list[int](), list[int](), list[tuple[int, int]]()
        self.phrasal: dict[int, tuple[int, ...]] = {}
        """The right side, as slots, of each compiled rule that is not a single word."""
        helpers = {name for name in nonterminals if is_helper(name, rules.conventions)}
        for number, rule in enumerate(rules.rules):
            rhs = rule.rhs
            word = rhs[0] if len(rhs) == 1 and rule.lhs not in helpers else None
            for lhs in copies[rule.lhs]:
                if isinstance(word, Word):
                    lexical.append((self.word_number[word.text], len(origin)))
                else:
                    self.phrasal[len(origin)] = tuple([slot(child, rule.lhs) for child in rhs])
                origin.append(number)
                lhs_slots.append(lhs)
        limits.RULE_LENGTH.check(max(map(len, self.phrasal.values()), default=0))
        self.origin = ints(origin)
        """By compiled rule: the user's rule."""
        self.lhs = ints(lhs_slots)
        self.root = len(symbol)
        self.slots = len(symbol) + 1
        self.symbol = ints([*symbol, -1])
        """By slot: the symbol's number."""

        by_word = ints(lexical).reshape(-1, 2)
        by_word = by_word[np.argsort(by_word[:, 0], kind="stable")]
        self.lexical_word, self.lexical_rule = by_word[:, 0], by_word[:, 1]
        self.lexical_at = offsets(self.lexical_word, len(self.words))
        self.nullable = self._nullable()
        self._set_labels(rules)

    def viewed(self, rules: RuleSet) -> Symbols:
        """For the same rules with another `Conventions.substates`."""
        symbols = copy(self)
        symbols._set_labels(rules)
        return symbols

    def _set_labels(self, rules: RuleSet) -> None:
        """All that depends on `Conventions.substates`."""
        self.labels = labels = labels_of(rules)
        self.label_names = [*labels.numbers, *self.words]
        """By label number: the nonterminals' names in answers, then the words."""
        shown = [labels.shown.get(name) for name in self.nonterminal_number]
        numbers = [-1 if name is None else labels.numbers[name] for name in shown]
        words = len(labels.numbers) + np.arange(len(self.words))
        self.label = np.concatenate([ints(numbers), words, [-1]])[self.symbol]
        """By slot: the label's number, or -1 for the root's slot and where `helper` holds."""
        self.helper: Bools = (self.label < 0) & (self.symbol >= 0)
        """By slot: whether it is spliced away, and so is no node of the user's tree."""

    def slot_under(self, name: str, parent: str | None) -> int:
        """The slot of a nonterminal whose parent has this name."""
        if parent is not None and (name, parent) in self._copy:
            return self._copy[name, parent]
        return self.nonterminal_number[name]

    def rules_for(self, words: Ints) -> tuple[Ints, Ints]:
        """For each rule that rewrites straight to one of the words: which word, and the rule."""
        owner, index = runs(self.lexical_at, words)
        return owner, self.lexical_rule[index]

    def name(self, slot: int) -> str:
        return self.names[int(self.symbol[slot % self.slots])]

    def label_name(self, slot: int) -> str:
        """What answers call a slot that is no helper."""
        return self.label_names[int(self.label[slot % self.slots])]

    def _nullable(self) -> Bools:
        if all(self.phrasal.values()):
            return np.zeros(self.slots, dtype=bool)
        terms = [Monomial(int(self.lhs[r]), rhs, 0.0) for r, rhs in self.phrasal.items()]
        return best_derivations(self.slots, terms)[0] >= 0.0
