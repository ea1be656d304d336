"""Sentences whose words come with their tags.

Each word that is the only child of a symbol is renamed `word/TAG`, after that symbol's label. The
new grammar gives a tagged sentence the probability that the old one gives its words with those
tags, so every query works on it unchanged.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine import (
    SCHEMES,
    InputError,
    Rule,
    RuleSet,
    Word,
    is_helper,
    label_of,
    labels_of,
    lookup,
    shorten,
    unknown_name,
)
from pcfg_tui.formats.grammars.draft import Group

Pairs: TypeAlias = Sequence[tuple[str, str]]
"""A sentence's words, each with its tag."""


class Tagged(NamedTuple):
    """A grammar, and each sentence in its words. Those that it lacks are still `word/TAG`."""

    rules: RuleSet
    sentences: list[list[str]]
    notes: list[str]


def split_tags(tokens: Sequence[str], number: int | None = None) -> Pairs:
    """The tag follows the last slash, as in `1/2/CD`."""
    pairs = [token.rpartition("/")[::2] for token in tokens]
    for token, pair in zip(tokens, pairs, strict=True):
        if not all(pair):
            where = None if number is None else f"sentence {number}"
            raise InputError(f"--tagged expects word/TAG, not {shorten(token)!r}", where)
    return [(word, tag) for word, tag in pairs]


def with_tags(rules: RuleSet, sentences: Sequence[Pairs], alone: str = "never") -> Tagged:
    """`alone` says when a tag stands for any of its words: `never`, for an `unknown` word, or
    `always` where the grammar lacks the pair. Such a grammar's weights sum to more than 1."""
    tags = {tag for sentence in sentences for _, tag in sentence}
    labels = labels_of(rules).members
    if sum(tag in rules.words for tag in tags) > sum(tag in labels for tag in tags):
        note = "the grammar's words are tags, so only the tags are read"
        return Tagged(rules, [[tag for _, tag in sentence] for sentence in sentences], [note])
    of_changes = (clause for change in rules.changes for clause in change.condition)
    if any(clause.subject == "previous" for clause in (*rules.clauses, *of_changes)):
        raise InputError("tags cannot go with conditions on previous words; use -e 'noun at 1..1'")
    if tags and tags.isdisjoint(labels):
        raise InputError(unknown_name("tag", min(tags), labels))
    renamed, totals = _renamed(rules)
    known = {str(rule.rhs[0]) for rule in renamed if _is_lexical(rule)}
    untagged = (r for r in renamed if r.rhs[1:] or is_helper(r.lhs, rules.conventions))
    bare = {symbol.text for rule in untagged for symbol in rule.rhs if isinstance(symbol, Word)}
    lacking: dict[str, str] = {}

    def word_for(word: str, tag: str, first: bool) -> str:
        found = (f"{form}/{tag}" for form in _forms(word, first, rules))
        if (pair := next((pair for pair in found if pair in known), None)) is not None:
            return pair
        if word in bare:
            return word
        is_open = rules.conventions.unknown or lookup(word, rules, first) is None
        if tag in totals and (alone == "always" or (alone == "unknown" and is_open)):
            lacking[f"{word}/{tag}"] = tag
            return f"/{tag}"
        return f"{word}/{tag}"

    words = [[word_for(*pair, not n) for n, pair in enumerate(pairs)] for pairs in sentences]
    for tag in dict.fromkeys(lacking.values()):
        any_word = (Word(f"/{tag}"),)
        renamed += (Rule(lhs, any_word, total, when) for (lhs, when), total in totals[tag].items())
    plain = rules.conventions._replace(unknown=False, tokens="spaces")
    notes = [
        f"the grammar lacks {len(lacking):,} of the pairs, such as {pair}; each is read as any "
        "word with that tag"
        for pair in list(lacking)[:1]
    ]
    return Tagged(dataclasses.replace(rules, rules=tuple(renamed), conventions=plain), words, notes)


def _is_lexical(rule: Rule) -> bool:
    return len(rule.rhs) == 1 and isinstance(rule.rhs[0], Word)


def _renamed(rules: RuleSet) -> tuple[list[Rule], dict[str, dict[Group, float]]]:
    """The rules in their order, and by tag the weight that each distribution gives to words."""
    conventions, renamed = rules.conventions, []
    tag_of = {
        n: label_of(n, conventions) for n in rules.nonterminals if not is_helper(n, conventions)
    }
    totals: dict[str, dict[Group, float]] = defaultdict(lambda: defaultdict(float))
    for rule in rules.rules:
        if _is_lexical(rule) and (tag := tag_of.get(rule.lhs)):
            totals[tag][rule.lhs, rule.condition] += rule.weight
            rule = Rule(rule.lhs, (Word(f"{rule.rhs[0]}/{tag}"),), *rule[2:])
        renamed.append(rule)
    return renamed, totals


def _forms(word: str, first: bool, rules: RuleSet) -> Iterator[str]:
    """The word as the grammar spells it, and then all that may stand for it."""
    yield lookup(word, rules, first) or word
    if rules.conventions.unknown:
        yield from SCHEMES[rules.conventions.classes].stand_ins(word, first, rules.words)
