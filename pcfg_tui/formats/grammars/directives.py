"""The parts of the project's own syntax that are not rules: `%` lines and `when` conditions."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import pairwise

from pcfg_tui.engine import (
    COMPARISONS,
    DECODERS,
    DERIVATION_SUBJECTS,
    FOLD_METHODS,
    SCHEMES,
    Change,
    Clause,
    Condition,
    OutsideVariable,
    unknown_name,
)
from pcfg_tui.formats.grammars.draft import (
    NO_WEIGHT,
    WEIGHT_POLICIES,
    Draft,
    LineError,
    brief,
    is_number,
)
from pcfg_tui.formats.grammars.tokens import Lexeme, Style, arguments, body, condition_tokens

POSITIONS = ("i", "j", "k")
SUBJECTS = (*POSITIONS, "previous", *DERIVATION_SUBJECTS)
DIRECTIVE = re.compile(r"\s*+%\s*+(\w*)")

_RESERVED = (*POSITIONS, "parent", "previous", "length", "and", "or", "not", "when")
_SPELLINGS = {"==": "=", "≠": "!=", "≤": "<=", "≥": ">="}


def read_directive(draft: Draft, line: str, number: int) -> None:
    found = DIRECTIVE.match(line)
    assert found is not None
    if found[1] == "change":
        return _change(draft, line, found.end(), number)
    if found[1] not in _READERS:
        known = [f"%{name}" for name in (*_READERS, "change")]
        raise LineError(line.index("%"), unknown_name("directive", f"%{found[1][:40]}", known))
    tokens = [token for token in arguments(line, found.end()) if token.kind != "comment"]
    if found[1] == "start" and draft.dialect == "fcfg":
        tokens = [t for t in body(line, found.end(), Style(features=True)) if t.kind != "comment"]
    if found[1] in ("latent", "helpers", "features"):
        if tokens:
            raise LineError(tokens[0].start, f"%{found[1]} takes no value")
    elif not tokens:
        raise LineError(found.end(), f"%{found[1]} needs a value")
    elif found[1] != "variable" and len(tokens) > 1:
        raise LineError(tokens[1].start, f"%{found[1]} takes one value")
    return _READERS[found[1]](draft, tokens, number)


def read_condition(draft: Draft, line: str, position: int, number: int) -> Condition:
    """The clauses that follow `when`. Their names are checked once the whole file is read."""
    parts: list[list[Lexeme]] = [[]]
    ends = [position]
    for token in condition_tokens(line, position):
        if token.kind == "and":
            parts.append([])
            ends.append(token.end)
        elif token.kind != "comment":
            parts[-1].append(token)
    clauses = [_clause(part, end) for part, end in zip(parts, ends, strict=True)]
    draft.clauses += [(c, number, p[0].start + 1) for c, p in zip(clauses, parts, strict=True)]
    return tuple(dict.fromkeys(clauses))


def _clause(tokens: list[Lexeme], offset: int) -> Clause:
    if not tokens:
        raise LineError(offset, "expected a condition, such as parent = np or j >= 3")
    subject, *rest = tokens
    if not rest or rest[0].kind != "operator":
        raise LineError(subject.end, f"expected a comparison after {brief(subject.text)}")
    operator, *values = rest
    op = _SPELLINGS.get(operator.text, operator.text)
    if not values:
        raise LineError(operator.end, f"expected a value after {operator.text}")
    for token, following in pairwise(values[1:]):
        if token.text == "or" and len(values) > 3:
            raise LineError(token.start, "conditions combine with `and` only; write two lines")
        if following.text in COMPARISONS:
            raise LineError(token.start, f"expected `and` before {brief(token.text)}")
    if len(values) > 1 and subject.value not in ("previous", "following"):
        raise LineError(values[1].start, "expected `and` or the end of the line")
    if subject.value in POSITIONS:
        if not re.fullmatch("[0-9]{1,9}", values[0].text):
            raise LineError(values[0].start, f"{subject.value} is compared with a whole number")
        return Clause(subject.value, op, int(values[0].text))
    if op not in ("=", "!="):
        raise LineError(operator.start, f"only i, j and k can be compared with {op}; use = or !=")
    return Clause(subject.value, op, tuple(token.value for token in values))


def _start(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    draft.declare_start(tokens[0].value or tokens[0].text, number, tokens[0].start + 1)


def _variable(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    name, *rest = tokens
    if name.value in _RESERVED:
        raise LineError(name.start, f"{name.value} has a meaning of its own; choose another name")
    if name.value in draft.variables:
        earlier = draft.variables[name.value][1]
        raise LineError(name.start, f"line {earlier} has already declared {name.value}")
    values, weights = _draw(draft, name, rest)
    variable = OutsideVariable(name.value, tuple(token.value for token in values), weights)
    draft.variables[name.value] = variable, number


def _change(draft: Draft, line: str, position: int, number: int) -> None:
    """The variable and its values are checked once the whole file is read."""
    tokens = [token for token in arguments(line, position) if token.kind != "comment"]
    when = next((token for token in tokens if token.text == "when"), None)
    tokens = tokens[: tokens.index(when)] if when else tokens
    if not tokens:
        raise LineError(
            position, "expected a variable, as in %change lamp on when previous = press"
        )
    name, *rest = tokens
    values, weights = (rest, (1.0,)) if len(rest) == 1 else _draw(draft, name, rest)
    condition = read_condition(draft, line, when.end, number) if when else ()
    change = Change(name.value, tuple(token.value for token in values), weights, condition, number)
    draft.changes.append((change, [token.start + 1 for token in (name, *values)]))


def _draw(draft: Draft, name: Lexeme, rest: list[Lexeme]) -> tuple[list[Lexeme], tuple[float, ...]]:
    """A variable's values, each with a weight or all without."""
    if not rest:
        raise LineError(name.end, "expected values and weights, such as rain 0.3 sun 0.7")
    if any(is_number(token.text) for token in rest):
        if len(rest) % 2:
            raise LineError(rest[-1].end, "every value needs a weight, as in rain 0.3 sun 0.7")
        values, weights = rest[::2], [draft.weight(t.text, t.start) for t in rest[1::2]]
    else:
        values, weights = rest, [NO_WEIGHT] * len(rest)
    seen: dict[str, None] = {}
    for token in values:
        if token.value in seen:
            raise LineError(token.start, f"the value {brief(token.value)} is given twice")
        seen[token.value] = None
    if not any(weights):
        raise LineError(name.start, f"every value of {name.value} has weight 0")
    return values, tuple(weights)


def _choice(token: Lexeme, *choices: str) -> str:
    if token.value not in choices:
        raise LineError(token.start, f"expected {' or '.join(choices)}, not {brief(token.value)}")
    return token.value


def _weights(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    draft.weights = _choice(tokens[0], *WEIGHT_POLICIES)


def _unknown(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    scheme = _choice(tokens[0], *SCHEMES)
    draft.conventions = draft.conventions._replace(unknown=True, classes=scheme)


def _tokens(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    kind = _choice(tokens[0], "spaces", "english", "characters")
    draft.conventions = draft.conventions._replace(tokens=kind)


def _annotation(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    _choice(tokens[0], "parent")
    draft.conventions = draft.conventions._replace(parent=True)


def _markov(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    if not re.fullmatch("[0-9]{1,9}", tokens[0].text):
        raise LineError(tokens[0].start, "%markov takes a whole number")
    draft.conventions = draft.conventions._replace(markov=int(tokens[0].text))


def _contexts(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    is_pooled = _choice(tokens[0], "first", "pooled") == "pooled"
    draft.conventions = draft.conventions._replace(pooled=is_pooled)


def _latent(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    draft.conventions = draft.conventions._replace(latent=True)


def _helpers(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    draft.conventions = draft.conventions._replace(helpers=True)


def _features(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    """The line has already chosen the dialect, unless the user has named another."""
    if draft.dialect != "fcfg":
        raise LineError(0, f"the {draft.dialect} dialect has no features")


def _decode(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    draft.conventions = draft.conventions._replace(decode=_choice(tokens[0], *DECODERS))


def _fold(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    draft.conventions = draft.conventions._replace(fold=_choice(tokens[0], *FOLD_METHODS))


def _gamma(draft: Draft, tokens: list[Lexeme], number: int) -> None:
    text = tokens[0].text
    if not (re.fullmatch(r"[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?", text) and 0 < float(text) < 1e100):
        raise LineError(tokens[0].start, "%gamma takes a positive number")
    draft.conventions = draft.conventions._replace(gamma=float(text))


_READERS: dict[str, Callable[[Draft, list[Lexeme], int], None]] = {
    "start": _start,
    "variable": _variable,
    "weights": _weights,
    "unknown": _unknown,
    "tokens": _tokens,
    "annotation": _annotation,
    "markov": _markov,
    "contexts": _contexts,
    "latent": _latent,
    "helpers": _helpers,
    "features": _features,
    "decode": _decode,
    "fold": _fold,
    "gamma": _gamma,
}
