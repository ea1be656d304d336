"""A grammar with rules of low weight added, so that it allows any tree over one sentence.

Whoever corrects a parser must be able to reach trees that its grammar rules out. The weights then
sum to a little more than 1, and the old trees keep their proportions.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pcfg_tui.engine.base.arrays import ints
from pcfg_tui.engine.grammar.extension import only_children, with_rules
from pcfg_tui.engine.grammar.labels import is_helper, label_of, labels_of
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Word
from pcfg_tui.engine.learning.missing import new_symbol

_NEW_TAG, _NEW_RULE, _ODD = 1e-4, 1e-6, 1e-12
"""The weights of a tag that a word never had, of any children, and of a tag as a phrase."""
_CHILD, _REST = "@any.child", "@any.rest"


def with_labels(rules: RuleSet, labels: Iterable[str]) -> RuleSet:
    """Add those of the labels that the grammar lacks, with no rules, so findings can name them."""
    new = sorted(set(labels) - labels_of(rules).members.keys())
    if not new:
        return rules
    names = (*rules.packed.names, *(new_symbol(label, rules.conventions) for label in new))
    return replace(rules, rules=replace(rules.packed, names=names))


def with_any_tags(rules: RuleSet, words: Sequence[str]) -> RuleSet:
    """Let every tag produce each of the words. A word that is new prefers the open classes."""
    packed = rules.packed
    which, child = only_children(packed)
    weight = np.asarray(packed.weight)[which]
    is_lexical = (child < 0) & (weight > 0)
    tag, word, weight = ints(packed.lhs)[which[is_lexical]], ~child[is_lexical], weight[is_lexical]
    types, rarest = np.bincount(tag), np.ones(len(packed.names))
    np.minimum.at(rarest, tag, weight)
    tags = [n for n in np.flatnonzero(types).tolist() if not _is_helper(rules, n)]

    def added() -> Iterator[Rule]:
        for text in dict.fromkeys(words):
            usual = weight[word == rules.words.get(text, -1)].max(initial=0.0)
            for n in tags:
                chance = min(usual, rarest[n]) or (types[n] - 1) * rarest[n] + 1e-3
                yield Rule(packed.names[n], (Word(text),), _NEW_TAG * chance)

    return with_rules(rules, added())


def with_any_rules(rules: RuleSet, words: Sequence[str]) -> RuleSet:
    """Let every label have any children, through two helpers. The children may be these words."""
    packed, conventions = rules.packed, rules.conventions
    lhs, rhs, lengths = ints(packed.lhs), ints(packed.rhs), np.diff(packed.rhs_at)
    owner = np.repeat(np.arange(len(lhs)), lengths)
    phrases, below = set(lhs[owner[(rhs >= 0) | (lengths[owner] > 1)]].tolist()), set(rhs.tolist())
    symbols = [n for n in np.unique(lhs).tolist() if not _is_helper(rules, n)]
    children = [packed.names[n] for n in symbols if n in below or packed.names[n] != rules.start]
    labels = [label_of(name, conventions) for name in children]
    share = 1 / (len(set(labels)) + 1)
    bare = share / len(words) if ((rhs < 0) & (lengths[owner] > 1)).any() else _ODD
    added = [Rule(_REST, (_CHILD, _REST), 0.4), Rule(_REST, (_CHILD,), 0.6)]
    for name, label in zip(children, labels, strict=True):
        added.append(Rule(_CHILD, (name,), share / labels.count(label)))
    added += [Rule(_CHILD, (Word(text),), bare) for text in words]
    added += [Rule(packed.names[n], (_REST,), _NEW_RULE if n in phrases else _ODD) for n in symbols]
    helpers = conventions._replace(helpers=not conventions.latent)
    return with_rules(replace(rules, rules=packed, conventions=helpers), added)


def _is_helper(rules: RuleSet, number: int) -> bool:
    return is_helper(rules.packed.names[number], rules.conventions)
