"""Writing the project's own syntax, which can express any grammar."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache

from pcfg_tui.engine import (
    Change,
    Clause,
    Conventions,
    InputError,
    OutsideVariable,
    RuleSet,
    Symbol,
    Word,
)
from pcfg_tui.formats.grammars.assemble import HIGHEST_SUM
from pcfg_tui.formats.grammars.draft import ARROW, brief
from pcfg_tui.formats.grammars.tokens import QUOTES
from pcfg_tui.formats.text import normalize

_SAFE_NAME = re.compile(
    rf"(?!when$|{ARROW})[^\s|\[\\#%<{QUOTES}](?:[^\s|\[\\{QUOTES}]|\|<[^\s>]*+>|\[[^\W\d])*+'?"
).fullmatch
_SAFE_VALUE = re.compile(r"(?!and$|or$|when$)[^\W\d][\w$^-]*").fullmatch


def number(weight: float) -> str:
    """The shortest text that reads back as exactly this weight."""
    return repr(float(weight))


def spell_word(text: str) -> str:
    quote = '"' if "'" in text and '"' not in text else "'"
    text = text.replace("\\", "\\\\").replace(quote, "\\" + quote)
    if not text.isprintable() or normalize(text) != text:
        text = "".join(c if " " <= c <= "~" or c > "\uffff" else f"\\u{ord(c):04x}" for c in text)
    return quote + text + quote


def spell_name(name: str) -> str:
    if name.split() != [name]:
        raise InputError(f"the nonterminal {brief(name)} cannot be written: a name has no spaces")
    is_part = name[0] in "({" or name[-1] in ")}*+?"
    return name if _SAFE_NAME(name) and not is_part else "\\" + name


def spell_symbol(symbol: Symbol) -> str:
    return spell_word(symbol.text) if isinstance(symbol, Word) else spell_name(symbol)


def needs_as_written(rules: RuleSet) -> bool:
    """Whether some weights sum to so much that a reader would take them for counts."""
    packed = rules.packed
    groups: defaultdict[tuple[int, int], list[float]] = defaultdict(list)
    for lhs, condition, weight in zip(packed.lhs, packed.condition, packed.weight, strict=True):
        groups[lhs, condition].append(weight)
    sums = map(math.fsum, groups.values())
    draws = map(sum, [v.weights for v in rules.variables] + [c.weights for c in rules.changes])
    return any(total > HIGHEST_SUM for total in (*sums, *draws))


def native_lines(
    rules: RuleSet, spell: Callable[[Symbol], str] = spell_symbol, as_written: bool = True
) -> Iterator[str]:
    """The grammar's lines. If `as_written`, a directive keeps large weights from being scaled."""
    yield f"%start {spell_name(rules.start)}"
    yield from _directives(rules, as_written)
    spell = cache(spell)
    for rule in rules.rules:
        parts = [spell(rule.lhs), "->", *map(spell, rule.rhs), f"[{number(rule.weight)}]"]
        if rule.condition:
            parts += ["when", " and ".join(map(_clause, rule.condition))]
        yield " ".join(parts)


def _directives(rules: RuleSet, as_written: bool) -> Iterator[str]:
    if as_written and needs_as_written(rules):
        yield "%weights as-written"
    yield from convention_lines(rules.conventions)
    yield from map(spell_variable, rules.variables)
    yield from map(spell_change, rules.changes)


def convention_lines(conventions: Conventions) -> Iterator[str]:
    if conventions.unknown:
        yield f"%unknown {conventions.classes}"
    if conventions.tokens != "spaces":
        yield f"%tokens {conventions.tokens}"
    if conventions.parent:
        yield "%annotation parent"
    if conventions.markov is not None:
        yield f"%markov {conventions.markov}"
    if conventions.latent:
        yield "%latent"
    if conventions.helpers:
        yield "%helpers"
    if conventions.decode is not None:
        yield f"%decode {conventions.decode}"
    if conventions.fold is not None:
        yield f"%fold {conventions.fold}"
    if conventions.gamma is not None:
        yield f"%gamma {number(conventions.gamma)}"


def spell_variable(variable: OutsideVariable) -> str:
    name, values, weights = variable
    pairs = (f"{_value(v)} {number(w)}" for v, w in zip(values, weights, strict=True))
    return " ".join(["%variable", _value(name), *pairs])


def spell_change(change: Change) -> str:
    draw = spell_variable(OutsideVariable(*change[:3])).removeprefix("%variable")
    when = " and ".join(map(_clause, change.condition))
    return f"%change{draw}" + f" when {when}" * bool(when)


def _value(text: str) -> str:
    return text if _SAFE_VALUE(text) else spell_word(text)


def _clause(clause: Clause) -> str:
    value = clause.value if isinstance(clause.value, int) else " ".join(map(_value, clause.value))
    return f"{_value(clause.subject)} {clause.op} {value}"
