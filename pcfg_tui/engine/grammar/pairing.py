"""Grammars whose rules pair words, as those of RNA do: bases, pairs and dot-bracket form."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise, product
from typing import TypeAlias

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.grammar.labels import labels_of
from pcfg_tui.engine.grammar.rules import RuleSet, Word
from pcfg_tui.engine.grammar.tree import Tree, walk

Pairs: TypeAlias = tuple[tuple[int, int], ...]
"""Sorted pairs (i, j) of word positions, counted from 1."""

_LONGEST_PAIRING = 8
_CODES = {
    "A": "A",
    "C": "C",
    "G": "G",
    "U": "U",
    "T": "U",
    "N": "ACGU",
    "R": "AG",
    "Y": "CU",
    "S": "CG",
    "W": "AU",
    "K": "GU",
    "M": "AC",
    "B": "CGU",
    "D": "AGU",
    "H": "ACU",
    "V": "ACG",
}
"""IUPAC's letters for nucleotides."""


def is_nucleic(rules: RuleSet) -> bool:
    """Return whether the words are exactly the four bases, in either case, with U or T."""
    return len(rules.words) == 4 and {_CODES.get(w.upper()) for w in rules.words} == set("ACGU")


def is_sequence(text: str) -> bool:
    return set(text.upper()) <= _CODES.keys()


def bases_for(letter: str, rules: RuleSet) -> tuple[str, ...]:
    """Return the words that an IUPAC letter stands for; none unless the grammar is nucleic."""
    if not is_nucleic(rules):
        return ()
    meant = _CODES.get(letter.upper(), "")
    return tuple(word for word in rules.words if _CODES[word.upper()] in meant)


def word_counts(rules: RuleSet) -> set[int]:
    """Return the distinct counts of words per right side, such as {2} for `F -> 'G' F 'C'`.

    Rules with no word, or with only one symbol, are left out.
    """
    packed = rules.packed
    rhs = packed.rhs
    long = (rhs[a:b] for a, b in pairwise(packed.rhs_at) if b - a > 1)
    return {sum(symbol < 0 for symbol in side) for side in long if min(side) < 0}


def pairing_children(rules: RuleSet) -> tuple[tuple[str, ...], ...] | None:
    """List the rows of children that pair two words, such as (G, F, C) for `F -> 'G' F 'C'`.

    Words i and j pair exactly when a node over i..j has one of these rows. If the grammar has empty
    rules, each row is also listed with inner children left out.

    Return None if the grammar has helpers, or if a rule with several words has any but first and
    last, is too long, or has a word that is spelled like a label.
    """
    labels, found = labels_of(rules), dict[tuple[str, ...], None]()
    if labels.helpers:
        return None
    absent = [()] * any(not rule.rhs for rule in rules.rules)
    for rhs in (rule.rhs for rule in rules.rules if len(rule.rhs) > 1):
        if len(words := [symbol.text for symbol in rhs if isinstance(symbol, Word)]) < 2:
            continue
        ends = [Word(word) for word in words if word not in labels.members]
        if ends != [rhs[0], rhs[-1]] or len(words) > 2 or len(rhs) > _LONGEST_PAIRING:
            return None
        for inner in product(*([(labels.shown[str(s)],), *absent] for s in rhs[1:-1])):
            found[words[0], *sum(inner, ()), words[1]] = None
    return tuple(found)


def pairs_of(tree: Tree) -> Pairs:
    """Return the positions of a tree's paired words.

    Among the words directly under a node, the first pairs with the last, and so on inwards.
    """
    found: list[tuple[int, int]] = []
    words: list[list[int]] = []
    position = 0
    for event in walk(tree):
        if isinstance(event, Tree):
            words.append([])
        elif event is None:
            own = words.pop()
            found += zip(own[: len(own) // 2], reversed(own), strict=False)
        else:
            words[-1].append(position := position + 1)
    return tuple(sorted(found))


def dot_bracket(pairs: Iterable[tuple[int, int]], length: int) -> str:
    marks = ["."] * length
    for i, j in pairs:
        marks[i - 1], marks[j - 1] = "()"
    return "".join(marks)


def read_dot_bracket(text: str) -> Pairs:
    """Return the pairs of a dot-bracket string. Marks other than `(` and `)` are skipped."""
    found, opened = [], []
    for position, mark in enumerate(text, 1):
        if mark == "(":
            opened.append(position)
        elif mark == ")":
            if not opened:
                raise InputError(f"the ')' of word {position} closes nothing", column=position)
            found.append((opened.pop(), position))
    if opened:
        raise InputError(f"the '(' of word {opened[-1]} is never closed", column=opened[-1])
    return tuple(sorted(found))


def with_marked_words(rules: RuleSet) -> RuleSet:
    """Return the same rules, in order, with each word followed by its dot-bracket mark.

    `F -> 'G' F 'C'` becomes `F -> 'G(' F 'C)'`, and `L -> 'A'` becomes `L -> 'A.'`. Brackets match
    in only one way, so the trees of a marked sentence are exactly those with its structure.
    """
    helpers, marked = labels_of(rules).helpers, []
    if rules.ties is not None:
        raise InputError("known structures cannot be used with a feature grammar")
    clauses = (*rules.clauses, *(clause for one in rules.changes for clause in one.condition))
    if any(clause.subject == "previous" for clause in clauses):
        raise InputError("known structures cannot be used with conditions on the previous word")
    for rule in rules.rules:
        count = sum(isinstance(symbol, Word) for symbol in rule.rhs)
        if count and rule.lhs in helpers:
            raise InputError(f"known structures cannot be used if a helper has words, as in {rule}")
        marks = iter("(" * (count // 2) + "." * (count % 2) + ")" * (count // 2))
        rhs = (Word(s.text + next(marks)) if isinstance(s, Word) else s for s in rule.rhs)
        marked.append(rule._replace(rhs=tuple(rhs)))
    conventions = rules.conventions._replace(tokens="spaces", unknown=False)
    return replace(rules, rules=tuple(marked), conventions=conventions)


def word_pairs(rules: RuleSet) -> set[tuple[str, str]]:
    """Return the words that some rule pairs, as `pairs_of` pairs them."""
    sides = ([s.text for s in rule.rhs if isinstance(s, Word)] for rule in rules.rules)
    return {(own[n], own[-1 - n]) for own in sides for n in range(len(own) // 2)}
