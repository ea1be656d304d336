"""Events and states as text that the finding parser reads back."""

from __future__ import annotations

import re

from pcfg_tui.engine.base.limits import LENGTH_BOUND
from pcfg_tui.engine.evidence.events import (
    And,
    At,
    Event,
    Is,
    Length,
    Likelihood,
    Matches,
    Moment,
    Nil,
    Not,
    Or,
    Pair,
    Production,
    Scores,
    State,
    Subject,
    Within,
)
from pcfg_tui.engine.evidence.pairs import spell_structure
from pcfg_tui.engine.evidence.scanner import quote
from pcfg_tui.engine.grammar.rules import Symbol, Word

_RESERVED = {"nil", "nil*", "not", "and", "or", "else", "length", "matches", "_"}
_ODD = re.compile(r"""[\s"“\\(){},:=~≠→]|->|^['\[]|\[[0-9]|\[$|^.{400}""")


def spell_name(name: str) -> str:
    """A word, nonterminal or value, in double quotes if it could be taken for syntax."""
    return quote(name) if name in _RESERVED or _ODD.search(name) else name


def spell_variable(variable: Subject) -> str:
    if isinstance(variable, Moment):
        return f"{spell_name(variable.name)}[{variable.t}]"
    return spell_name(variable) if isinstance(variable, str) else str(variable)


def spell_state(state: State) -> str:
    if isinstance(state, Nil):
        return state.value
    if isinstance(state, Production):
        children = tuple(map(spell_state, state.rhs))
        return str(Production(spell_state(state.lhs), children, state.sizes))
    return spell_name(state)


def spell(event: Event) -> str:
    """Write an event as the text of a finding."""
    match event:
        case Is(variable, states):
            return _relation(variable, states, "=", "in") if states else "length < 0"
        case Not(Is(variable, states)) if states:
            return _relation(variable, states, "!=", "not in")
        case Likelihood(variable, weights, otherwise):
            parts = [f"{spell_state(state)}: {_number(weight)}" for state, weight in weights]
            if otherwise or not parts:
                parts.append(f"else: {_number(otherwise)}")
            return f"{spell_variable(variable)} ~ {{{', '.join(parts)}}}"
        case Scores():
            return "the scores on spans"
        case At(symbol, start, end):
            return f"{'_' if symbol is None else _symbol(symbol)} at {start}..{end}"
        case Matches(text=text):
            return f"matches {quote(text)}"
        case Within(symbol, start, over=True, seen=seen):
            return f"{_symbol(symbol)} over {'seen ' * seen}{start}"
        case Within(symbol, 1, None):
            return f"{_symbol(symbol)} anywhere"
        case Within(symbol, start, end):
            return f"{_symbol(symbol)} within {start}..{end or LENGTH_BOUND.most}"
        case Pair(start, end):
            return f"pair {start} {end}"
        case Length(op, value):
            return f"length {op} {value}"
        case Not(inner):
            return f"not {_grouped(inner, (And, Or))}"
        case And(events) if marks := spell_structure(events):
            return f'structure "{marks}"'
        case And(events):
            return " and ".join(_grouped(e, (And, Or)) for e in events) or "length >= 0"
        case Or(events):
            return " or ".join(_grouped(e, (Or,)) for e in events) or "length < 0"


def _grouped(event: Event, loose: tuple[type, ...]) -> str:
    return f"({spell(event)})" if isinstance(event, loose) else spell(event)


def _relation(variable: Subject, states: frozenset[State], one: str, several: str) -> str:
    names = sorted(map(spell_state, states))
    right = f"{one} {names[0]}" if len(names) == 1 else f"{several} {{{', '.join(names)}}}"
    return f"{spell_variable(variable)} {right}"


def _symbol(symbol: Symbol) -> str:
    """A word is in single quotes, as in a grammar, since a nonterminal may be spelled alike."""
    return quote(symbol.text, "'") if isinstance(symbol, Word) else spell_name(symbol)


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
