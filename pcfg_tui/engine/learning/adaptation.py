"""Adapts a grammar to trees by merging counts (Bacchiani, Riley, Roark and Sproat 2006).

    weight(A -> b)  is proportional to  N * E[count(A -> b) in a sentence] + count(A -> b) in trees

The first expectation is exact, over all finite trees. The second count is an expectation too, where
the trees do not show the substates or helpers. Outside variables keep their weights.

A new word shares the expected counts of the word that stood for it, usually its spelling class, so
it can still have the tags that the trees did not give it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.flatten import depends_on_span
from pcfg_tui.engine.compiled.mass import log_shares, log_visits
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.extension import (
    distributions,
    only_children,
    selected,
    with_rules,
    with_words_like,
)
from pcfg_tui.engine.grammar.labels import ROOTS, annotate, is_helper, label_of, viewed
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.tokens import log_spelling, lookup_each
from pcfg_tui.engine.grammar.tree import Tree, with_words
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.learning.em import normalized
from pcfg_tui.engine.learning.induce import rooted
from pcfg_tui.engine.learning.missing import missing_rules
from pcfg_tui.engine.posteriors.expected_counts import RuleCounts, expected_counts, tally_sentence
from pcfg_tui.engine.trees.tree_counts import tally_tree

_NEW_WORD = 0.1
"""A new word takes over so many of its class's expected occurrences, or an equal share if less."""
_BACK_OFF = 1e-3
"""A rule from a label to a lone helper that weighs less than this is a way to back off."""
_BACK_OFF_HELPER = re.compile(r"@(row|child|node|word)_[0-9]+")
"""So is any unary rule to one of these helpers of `induce --back-off`."""
_NEGLIGIBLE = 1e-4
"""A new rule is left out if it has less than this share of a node or of a word's occurrences."""


@dataclass(frozen=True, eq=False)
class CountedGrammar:
    """A grammar, and for each rule the count that its weight is in proportion to."""

    rules: RuleSet
    counts: Floats

    @staticmethod
    def of(model: Model, sentences: float) -> CountedGrammar:
        """The grammar with the counts that it expects in so many sentences."""
        counts = _counts_in_a_sentence(model) * sentences if sentences else 0.0
        return CountedGrammar(model.rules, np.zeros(len(model.rules.rules)) + counts)

    def plus(
        self, trees: Sequence[Tree], progress: Callable[[int, int], None] | None = None
    ) -> CountedGrammar:
        """Add the trees' counts, and with them any words, rules and labels that are new.

        The grammar's ways to back off are not used, so a tree that needs one gets its own rules.
        """
        trees = [_as_derived(tree, self.rules) for tree in trees]
        rules, counts = self._with_words(trees)
        frequencies = np.bincount(rules.packed.lhs, counts, len(rules.nonterminals)).astype(float)
        with _counting(rules) as (model, _):
            rules = with_rules(rules, missing_rules(model, trees, frequencies))
        seen = np.zeros(len(rules.rules))
        with _counting(rules) as (model, direct):
            found = np.zeros(len(direct))
            for done, tree in enumerate(trees, 1):
                checkpoint()
                tally_tree(model, tree, found)
                if progress is not None:
                    progress(done, len(trees))
            seen[direct] = found
        old = len(self.counts)
        seen[old:][seen[old:] < _NEGLIGIBLE] = 0.0
        seen[: len(counts)] += counts
        weights = np.append(self.rules.packed.weight, np.zeros(len(seen) - old))
        weights = normalized(distributions(rules.packed), seen, otherwise=weights)
        order = _in_file_order(rules, old, np.flatnonzero(seen[old:]) + old)
        return CountedGrammar(selected(rules.with_weights(weights.tobytes()), order), seen[order])

    def stressed(self, trees: Sequence[Tree], times: float, model: Model) -> CountedGrammar:
        """Add, so many `times`, what sets each tree apart from its sentence's other trees.

        That is each rule's count in the tree less that in the sentence, where it is positive. The
        trees must have been added already, and `model` must be that of these rules.
        """
        counts = self.counts.copy()
        with _counting(self.rules) as (direct_model, direct):
            for tree in trees:
                checkpoint()
                own, expected = np.zeros(len(direct)), RuleCounts(model)
                tally_tree(direct_model, _as_derived(tree, self.rules), own)
                tally_sentence(model, tree.words, expected)
                counts[direct] += times * np.maximum(own - expected.by_rule()[direct], 0.0)
        packed = self.rules.packed
        weights = normalized(distributions(packed), counts, otherwise=np.array(packed.weight))
        return CountedGrammar(self.rules.with_weights(weights.tobytes()), counts)

    def _with_words(self, trees: Sequence[Tree]) -> tuple[RuleSet, Floats]:
        """Return the grammar with the trees' new words, and the counts as shared out to them."""
        old, likes = self.rules, dict[str, str | None]()
        for words in (tree.words for tree in trees):
            for word, like in zip(words, lookup_each(words, old), strict=True):
                if word != like:
                    likes.setdefault(word, like)
        rules, originals = with_words_like(old, likes)
        which, child = only_children(old.packed)
        totals = np.bincount(~child[child < 0], self.counts[which[child < 0]], len(old.words))
        sharers = np.bincount(ints([old.words[w] for w in likes.values() if w is not None]))
        copied = ~ints(old.packed.rhs)[ints(old.packed.rhs_at)[originals]]
        parts = self.counts[originals] / np.maximum(totals[copied], 1e-300)
        parts[(parts < _NEGLIGIBLE) & ~_helpers(old)[ints(old.packed.lhs)[originals]]] = 0.0
        shares = parts * np.minimum(_NEW_WORD, totals[copied] / (1 + sharers[copied]))
        kept = self.counts - np.bincount(originals, shares, len(self.counts))
        return rules, np.append(kept, shares)


def log_tree_likelihoods(rules: RuleSet, trees: Iterable[Tree]) -> list[float]:
    """Return the log probability of each tree, with unknown words read as their classes."""
    model, found = Model(viewed(rules, not rules.conventions.splices)), []
    for tree in trees:
        checkpoint()
        words = zip(lookup_each(tree.words, rules), tree.words, strict=True)
        known = with_words(tree, (word if like is None else like for like, word in words))
        spelling = log_spelling(tree.words, known.words, rules)
        found.append(tally_tree(model, _as_derived(known, rules)) + spelling)
    model.clear_caches()
    return found


def under_start(tree: Tree, rules: RuleSet) -> Tree:
    """Return a treebank's tree with the grammar's start symbol at its root."""
    start = label_of(rules.start, rules.conventions)
    match tree.children:
        case [Tree() as only] if tree.label in ROOTS and tree.label != start == only.label:
            return only
    return rooted(tree, start)


def _as_derived(tree: Tree, rules: RuleSet) -> Tree:
    """Return the tree with any parent annotation and Markovization that the grammar has."""
    tree = under_start(tree, rules)
    return tree if rules.conventions.splices else annotate(tree, rules.conventions)


def _counts_in_a_sentence(model: Model) -> Floats:
    """By rule: its expected count in one sentence, given that the derivation ends."""
    if depends_on_span(model):
        raise InputError("weights that depend on j or k give no expected counts in a sentence")
    if model.contexts.conditions or model.rules.changes:
        return expected_counts(Inference(model, Evidence(bound=math.inf)))
    if (visits := log_visits(model)) is None:
        raise InputError("the grammar is critical: it expects infinitely many rules in a sentence")
    return np.exp(visits[model.symbols.lhs] + log_shares(model))


@contextmanager
def _counting(rules: RuleSet) -> Iterator[tuple[Model, Ints]]:
    """Give a model without the ways to back off, and the numbers of the rules that it has."""
    packed, conventions = rules.packed, rules.conventions
    helper = _helpers(rules)
    named = np.array([bool(_BACK_OFF_HELPER.fullmatch(name)) for name in packed.names])
    which, child = only_children(packed)
    which, child = which[child >= 0], child[child >= 0]
    is_light = np.asarray(packed.weight)[which] < _BACK_OFF
    backs_off = helper[child] & (named[child] | (is_light & ~helper[ints(packed.lhs)[which]]))
    direct = np.delete(np.arange(len(packed)), which[backs_off])
    model = Model(viewed(selected(rules, direct), not conventions.splices))
    try:
        yield model, direct
    finally:
        model.clear_caches()


def _helpers(rules: RuleSet) -> Bools:
    """By nonterminal: whether it is a helper that the trees do not show."""
    own = rules.conventions
    return np.array([own.splices and is_helper(name, own) for name in rules.nonterminals])


def _in_file_order(rules: RuleSet, old: int, new: Ints) -> Ints:
    """Order the first `old` rules as they are, with each new one after those of its left side."""
    lhs, last = ints(rules.packed.lhs), old + np.arange(len(rules.nonterminals))
    last[lhs[:old]] = np.arange(old)
    places = np.append(np.arange(old), last[lhs[new]])
    return np.append(np.arange(old), new)[np.argsort(places, kind="stable")]
