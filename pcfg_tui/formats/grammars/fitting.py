"""Changes that fit a grammar to a poorer dialect and keep every sentence's probability."""

from __future__ import annotations

import dataclasses
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from pcfg_tui.engine import InputError, Rule, RuleSet, Symbol, Word
from pcfg_tui.formats.escapes import visible
from pcfg_tui.formats.grammars.assemble import grouped

NLTK_SLACK = 0.01
"""NLTK accepts a sum only if it is nearer than this to 1."""

_LONGEST_NEW_NAME = 55
_SIGNS = {
    ",": "COMMA",
    ".": "PERIOD",
    ":": "COLON",
    ";": "SEMICOLON",
    "$": "DOLLAR",
    "#": "HASH",
    "'": "PRIME",
    "`": "GRAVE",
    '"': "QUOTE",
}


def start_first(rules: RuleSet) -> RuleSet:
    ordered = sorted(rules.rules, key=lambda rule: rule.lhs != rules.start)
    return dataclasses.replace(rules, rules=tuple(ordered))


def plain_name(name: str) -> str:
    """A name of letters, digits and underscores that recalls this one."""
    spelled = re.sub(r"\W", lambda found: f"_{_SIGNS.get(found[0], '')}_", name)
    return re.sub("_+", "_", spelled).strip("_") or "SYMBOL"


def renamed(rules: RuleSet, must_change: Callable[[str], object], notes: list[str]) -> RuleSet:
    """The grammar with new, unused names for the nonterminals that must change."""
    taken = {*rules.nonterminals, *rules.words}
    names: dict[Symbol, str] = {}
    for old in filter(must_change, rules.nonterminals):
        new = plain_name(old)
        new = new[:12] + f"_{len(taken)}" if len(new.encode()) > _LONGEST_NEW_NAME else new
        while new in taken or must_change(new):
            new = f"{new}_" if new[0].isalpha() else f"X{new}"
        taken.add(new)
        names[old] = new
    if not names:
        return rules
    notes.append(f"renamed {listed(f'{old} to {new}' for old, new in names.items())}")
    changed = tuple(
        rule._replace(
            lhs=names.get(rule.lhs, rule.lhs), rhs=tuple(names.get(s, s) for s in rule.rhs)
        )
        for rule in rules.rules
    )
    return dataclasses.replace(rules, rules=changed, start=names.get(rules.start, rules.start))


def spelled_out(rules: RuleSet, words: bool, notes: list[str]) -> RuleSet:
    """The grammar with control characters spelled out in its names, and perhaps in its words."""
    symbols: list[Symbol] = [*rules.nonterminals, *map(Word, rules.words if words else ())]
    odd = (s for s in symbols if not str(s).isprintable())
    new: dict[Symbol, Symbol] = {s: type(s)(t) for s in odd if (t := visible(str(s))) != str(s)}
    if not new:
        return rules
    if len({new.get(symbol, symbol) for symbol in symbols}) < len(symbols):
        raise InputError("with its control characters spelled out, a symbol would be another one")
    notes.append(f"control characters are spelled out: {listed(map(str, new.values()))}")
    changed = (
        rule._replace(lhs=visible(rule.lhs), rhs=tuple(new.get(s, s) for s in rule.rhs))
        for rule in rules.rules
    )
    return dataclasses.replace(rules, rules=tuple(changed), start=visible(rules.start))


def without_dead_ends(rules: RuleSet, notes: list[str]) -> RuleSet:
    """The grammar less the rules with a child that no rule expands, which would read as a word."""
    left = Counter(rule.lhs for rule in rules.rules)
    dead = [name for name in rules.nonterminals if not left[name]]
    if not dead:
        return rules
    notes.append(f"left out the rules that need {listed(dead)}, which no rule expands")
    users = defaultdict(list)
    for index, rule in enumerate(rules.rules):
        for symbol in rule.rhs:
            users[symbol].append(index)
    dropped = set()
    while dead:
        for index in users[dead.pop()]:
            if index not in dropped:
                dropped.add(index)
                lhs = rules.rules[index].lhs
                left[lhs] -= 1
                if not left[lhs]:
                    dead.append(lhs)
    if not left[rules.start]:
        raise InputError(f"every rule of {rules.start} needs a symbol that no rule expands")
    kept = tuple(rule for index, rule in enumerate(rules.rules) if index not in dropped)
    return dataclasses.replace(rules, rules=kept)


def summing_to_one(rules: RuleSet, notes: list[str]) -> RuleSet:
    """The grammar with what each left side lacks of 1 given to a symbol that yields nothing."""
    sink = "UNLISTED"
    while sink in rules.nonterminals:
        sink += "_"
    added = []
    for (lhs, _), members in grouped(rules.rules).items():
        weights = [rules.rules[index].weight for index in members]
        total = math.fsum(weights)
        if total > 1 + NLTK_SLACK - 1e-9 or max(weights) > 1:
            cause = f"NLTK refuses the weights of {lhs}, which sum to {total:.6g}"
            raise InputError(f"{cause}; use --weights normalized")
        if total < 1 - NLTK_SLACK + 1e-9:
            added.append(Rule(lhs, (sink,), round(1 - total, 15)))
    if added:
        names = listed(rule.lhs for rule in added)
        notes.append(f"NLTK needs sums of 1, so the rest of the weight of {names} goes to {sink}")
    return dataclasses.replace(rules, rules=(*rules.rules, *added))


def listed(items: Iterable[str], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more
