"""Changes that other programs need before they run a grammar. Sentences keep their probability."""

from __future__ import annotations

import dataclasses
import re
from itertools import count

from pcfg_tui import engine
from pcfg_tui.engine import InputError, Rule, RuleSet, Symbol, Word
from pcfg_tui.formats.grammars.draft import brief
from pcfg_tui.formats.grammars.fitting import listed, plain_name, renamed

PROGRAMS = {"johnson": "Johnson's program", "eisner": "Eisner's parser", "earleyx": "EarleyX"}

_JOHNSON_LONGEST = 62
"""Of a right side, in symbols, and of a symbol, in bytes."""


def runnable(rules: RuleSet, dialect: str, notes: list[str]) -> RuleSet:
    """None of the programs takes an empty rule, and only EarleyX marks its words."""
    program = PROGRAMS[dialect]
    longest = _JOHNSON_LONGEST if dialect == "johnson" else float("inf")
    if not all(0 < len(rule.rhs) <= longest for rule in rules.rules):
        kind = "very long" if all(rule.rhs for rule in rules.rules) else "empty"
        notes.append(
            f"{program} takes no {kind} rule, so this is the Chomsky normal form, "
            "which has other trees and no empty sentence"
        )
        rules = engine.to_cnf(rules)
    if dialect == "earleyx":
        return rules
    for word in rules.words:
        if word.split() != [word] or len(word.encode()) > longest:
            raise InputError(f"{program} cannot read the word {brief(word)}")
    if dialect == "johnson":
        rules = _tagged(_without_loops(rules, notes), notes)
    words = rules.words

    def misread(name: str) -> bool:
        """Johnson's program takes a sign or a digit at the start of a line for a number."""
        odd = len(name.encode()) > longest or re.match("[-+0-9]", name) is not None
        return name in words or (odd and dialect == "johnson")

    return renamed(rules, misread, notes)


def _without_loops(rules: RuleSet, notes: list[str]) -> RuleSet:
    """Any number of turns of `A -> A`, of weight p, multiply A's other rules by 1 / (1 - p)."""
    loops = {rule.lhs: rule.weight for rule in rules.rules if rule.rhs == (rule.lhs,)}
    if not loops:
        return rules
    if (name := max(loops, key=loops.__getitem__)) and loops[name] >= 1:
        raise InputError(f"the unary cycle {name} -> {name} has weight 1 or more")
    cycles = listed(f"{name} -> {name}" for name in loops)
    notes.append(f"Johnson's program stops at {cycles}, so that weight goes to the other rules")
    kept = (rule for rule in rules.rules if rule.rhs != (rule.lhs,))
    scaled = (rule._replace(weight=rule.weight / (1 - loops.get(rule.lhs, 0))) for rule in kept)
    return dataclasses.replace(rules, rules=tuple(scaled))


def _tagged(rules: RuleSet, notes: list[str]) -> RuleSet:
    """The grammar with a new tag for each word that has a sister."""
    taken = {*rules.nonterminals, *rules.words}
    tags: dict[Symbol, str] = {}
    for word in (s for rule in rules.rules if rule.rhs[1:] for s in rule.rhs):
        if isinstance(word, Word) and word not in tags:
            stem = f"WORD_{plain_name(word.text)[:12]}"
            names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
            taken.add(tags.setdefault(word, next(name for name in names if name not in taken)))
    if not tags:
        return rules
    notes.append(f"Johnson's program needs a tag above each word: added {listed(tags.values())}")
    changed = (
        rule._replace(rhs=tuple(map(tags.get, rule.rhs, rule.rhs))) if rule.rhs[1:] else rule
        for rule in rules.rules
    )
    added = (Rule(tag, (word,), 1.0) for word, tag in tags.items())
    return dataclasses.replace(rules, rules=(*changed, *added))
