"""Numbers for symbols and rules.

A *slot* is a place in a chart cell. In order, the slots are the user's nonterminals, their copies
for what conditions see of the derivation, the words that occur in rules of two or more
symbols or in a helper's rule, and one slot for "the start symbol as root". Other words never enter
a cell. So a helper has no lexical rule: `@X -> 'a'` is a unary rule over the word's slot.

The exception is a *word list*: a helper whose rules are all single words, and which only unary
rules lead to from a node. It is a part of the lexicon that several tags share, as in a back-off.
Its rules are lexical, and `tags_above` names the nodes whose words they are.
"""

from __future__ import annotations

from copy import copy

import numpy as np
from numpy.typing import NDArray

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, distinct, ints, offsets, runs
from pcfg_tui.engine.base.cache import lazy
from pcfg_tui.engine.compiled.contexts import Contexts
from pcfg_tui.engine.compiled.elimination import mark_reachable
from pcfg_tui.engine.compiled.fixpoint import Terms, best_derivations
from pcfg_tui.engine.compiled.lexicon import NO_RULE, Lexicon
from pcfg_tui.engine.grammar.derivation import Descent
from pcfg_tui.engine.grammar.labels import is_helper, label_of, labels_of
from pcfg_tui.engine.grammar.rules import Clause, RuleSet

MANY_WORDS = 64
"""Helpers are word lists only if they have so many rules together. Fewer words can have slots."""


class Symbols:
    """Numbers the slots and the *compiled rules*: a rule once for each slot of its left side."""

    def __init__(self, rules: RuleSet, contexts: Contexts) -> None:
        limits.RULES.check(len(rules.rules))
        nonterminals, self.word_number = rules.nonterminals, rules.words
        self.nonterminal_number = nonterminals
        self.nonterminals = len(nonterminals)
        self.names = [*nonterminals, *self.word_number]
        """By symbol number: the nonterminals, then the words."""
        self.words = self.names[self.nonterminals :]
        self.start = nonterminals[rules.start]

        self._derivation = contexts.derivation
        self._slot = {copy: slot for slot, copy in enumerate(contexts.derivation.copies)}
        self.facts = [facts for _, facts in self._slot]
        """By slot of a nonterminal: what holds of the derivation there."""
        self.first_word_slot = len(self.facts)
        symbol = ints([nonterminals[name] for name, _ in self._slot])
        copied = np.bincount(symbol)[ints(rules.packed.lhs)].sum()
        limits.RULES.check(copied, "the conditions on the derivation multiply the rules")

        packed, copies = rules.packed, np.argsort(symbol, kind="stable")
        origin, which = runs(offsets(symbol[copies], self.nonterminals), ints(packed.lhs))
        self.origin, self.lhs = origin, copies[which]
        """By compiled rule: the user's rule, and the slot of its left side."""
        rule, place = runs(ints(packed.rhs_at), origin)
        children, lengths = ints(packed.rhs)[place], np.diff(packed.rhs_at)[origin]
        limits.RULE_LENGTH.check(lengths.max(initial=0))
        helper = np.array([is_helper(name, rules.conventions) for name in nonterminals])
        self.word_list = _word_lists(rules, helper & (not contexts.conditions))[symbol]
        """By slot of a nonterminal: whether it is a word list."""
        lexical = (children < 0) & ((lengths == 1) & (~helper[symbol] | self.word_list)[self.lhs])[
            rule
        ]
        lexical_word, lexical_rule = ~children[lexical], rule[lexical]
        self.phrasal_rule = np.delete(np.arange(len(origin)), lexical_rule)
        """The compiled rules that do not rewrite straight to a word."""
        self.rhs_at = np.append(0, np.cumsum(lengths[self.phrasal_rule]))
        children, place, parents = children[~lexical], place[~lexical], self.lhs[rule[~lexical]]
        words = ints(list(dict.fromkeys((~children[children < 0]).tolist())))
        self.word_slot = np.full(len(self.words), -1)
        self.word_slot[words] = self.first_word_slot + np.arange(len(words))
        self.lexicon = Lexicon(
            np.append(lexical_word, words),
            np.append(self.lhs[lexical_rule], self.word_slot[words]),
            np.append(lexical_rule, np.full(len(words), NO_RULE)),
            len(self.words),
        )
        self.rhs = self._slots_of(rules, children, place, parents)
        """Rule `phrasal_rule[n]` has the slots `rhs[rhs_at[n]:rhs_at[n + 1]]` on its right side."""
        self.symbol = np.concatenate([symbol, self.nonterminals + words, [-1]])
        """By slot: the symbol's number."""
        self.slots, self.root = len(self.symbol), len(self.symbol) - 1
        tags = np.where(helper, "", [label_of(name, rules.conventions) for name in nonterminals])
        self.tags: NDArray[np.str_] = np.append(tags[symbol], [""] * (len(words) + 1))
        """By slot: the tag of its words. It is "" for a helper, a word's own slot and the root."""
        self.nullable = self._nullable()
        self._set_labels(rules)

    def viewed(self, rules: RuleSet) -> Symbols:
        """Return a copy for the same rules with another `Conventions.substates`."""
        symbols = copy(self)
        symbols._set_labels(rules)
        return symbols

    def _slots_of(self, rules: RuleSet, children: Ints, places: Ints, parents: Ints) -> Ints:
        """Return the slot of each child. Conditions on the derivation may select a copy.

        `children` and `places` are values and indices of `rules.packed.rhs`. `parents` are slots.
        """
        slots, derivation = children.copy(), self._derivation
        slots[children < 0] = self.word_slot[~children[children < 0]]
        if self.first_word_slot == self.nonterminals:
            return slots
        numbers: dict[Descent | None, int] = {None: 0}
        by_place = [
            numbers.setdefault(derivation.descent(lhs, rhs, place), len(numbers))
            if derivation.asked.get(child)
            else 0
            for lhs, rhs, *_ in rules.rules
            for place, child in enumerate(rhs)
        ]
        descents, kinds = list(numbers), ints(by_place)[places]
        keys, group = np.unique(parents * len(descents) + kinds, return_inverse=True)
        parent, kind = np.divmod(keys, len(descents))
        pairs = ((descents[k], self.facts[p]) for k, p in zip(kind, parent, strict=True))
        copies = [self._slot[one.child, one.facts(above)] if one else 0 for one, above in pairs]
        return np.where(kinds > 0, ints(copies)[group], slots)

    def terms(self, log_weights: Floats) -> Terms:
        """Return the phrasal rules as monomials, with these log weights by compiled rule."""
        rules = self.phrasal_rule
        return Terms(self.lhs[rules], self.rhs_at, self.rhs, log_weights[rules])

    @lazy
    def phrasal(self) -> dict[int, tuple[int, ...]]:
        """By compiled phrasal rule: its children's slots. `by_length` is faster to build."""
        rhs, at = tuple(self.rhs.tolist()), self.rhs_at.tolist()
        sides = map(rhs.__getitem__, map(slice, at, at[1:]))
        return dict(zip(self.phrasal_rule.tolist(), sides, strict=True))

    @lazy
    def by_length(self) -> dict[int, tuple[Ints, Ints]]:
        """By number of children: the rules, and their slots as [left side and children, rule]."""
        groups = self.terms(np.zeros(len(self.lhs))).by_degree()
        return {len(slots) - 1: (self.phrasal_rule[which], slots) for which, slots in groups}

    def _set_labels(self, rules: RuleSet) -> None:
        """Set the attributes that depend on `Conventions.substates`."""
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

    def tags_above(self, slots: Ints) -> tuple[Ints, Ints]:
        """Return the tags of the words that `slots` produce, as (index in `slots`, tag's slot).

        A slot is its own tag, unless it is a word list. Then the tags are the nearest nodes above
        it.
        """
        index, spliced = np.arange(len(slots)), self.helper[slots]
        found = [(index[~spliced], slots[~spliced])]
        for helper in distinct(slots[spliced]).tolist():
            parent, child = self.by_length[1][1]
            above = mark_reachable(
                np.arange(self.slots) == helper, *(e[self.helper[child]] for e in (child, parent))
            )
            own, nodes = index[slots == helper], np.flatnonzero(above & ~self.helper)
            found.append((np.repeat(own, len(nodes)), np.tile(nodes, len(own))))
        index, slots = map(np.concatenate, zip(*found, strict=True))
        return index, slots

    def slot_under(self, name: str, parent: str | None) -> int:
        """Return a nonterminal's slot under this parent, if conditions test only parents."""
        facts = frozenset([Clause("parent", "=", (parent or "",))])
        return self._slot.get((name, facts), self.nonterminal_number[name])

    @property
    def tells_more(self) -> bool:
        """Whether slots distinguish more than the labels of a node and its parent."""
        return self.labels.projected or self._derivation.beyond_parent

    def name(self, slot: int) -> str:
        return self.names[int(self.symbol[slot % self.slots])]

    def label_name(self, slot: int) -> str:
        """Return the name that answers show for a slot that is not a helper."""
        return self.label_names[int(self.label[slot % self.slots])]

    def _nullable(self) -> Bools:
        if np.diff(self.rhs_at).all():
            return np.zeros(self.slots, dtype=bool)
        return best_derivations(self.slots, self.terms(np.zeros(len(self.lhs))))[0] >= 0.0


def _word_lists(rules: RuleSet, helper: Bools) -> Bools:
    """Mark the helpers that are word lists (see the module). Only binary grammars have any."""
    packed, size = rules.packed, len(helper)
    lhs, at, rhs = ints(packed.lhs), ints(packed.rhs_at), ints(packed.rhs)
    lengths = np.diff(at)
    if not helper.any() or lengths.min() < 1 or lengths.max() > 2:
        return np.zeros(size, dtype=bool)
    first, last, unary = rhs[at[:-1]], rhs[at[1:] - 1], lengths == 1
    has_sister = np.zeros(size, dtype=bool)
    for children in first[~unary], last[~unary]:
        has_sister[children[children >= 0]] = True
    down = unary & (first >= 0) & helper[lhs]
    mark_reachable(has_sister, lhs[down], first[down])
    lists: Bools = helper & ~has_sister
    lists[lhs[~unary | (first >= 0)]] = False
    return lists if lists[lhs].sum() >= MANY_WORDS else np.zeros(size, dtype=bool)
