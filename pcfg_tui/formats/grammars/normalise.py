"""Scaling a grammar's weights in its own text."""

from __future__ import annotations

import math
from dataclasses import replace

from pcfg_tui.engine import RuleSet
from pcfg_tui.formats.grammars.assemble import ROUNDING, grouped
from pcfg_tui.formats.grammars.draft import NO_WEIGHT, Draft, Loaded
from pcfg_tui.formats.grammars.load import parse_grammar
from pcfg_tui.formats.grammars.reading import read_draft
from pcfg_tui.formats.grammars.spelling import spell_change, spell_variable
from pcfg_tui.formats.grammars.tokens import arguments
from pcfg_tui.formats.grammars.write import write_grammar
from pcfg_tui.formats.text import normalize, unix_lines


def normalised_text(loaded: Loaded) -> str:
    """The grammar's text with each distribution scaled to sum to 1.

    Only the weights that change are touched, so comments and layout stay. If that cannot be done,
    as in a table whose cells span lines, the grammar is written anew in its dialect.
    """
    if loaded.indirect or loaded.written_dialect != loaded.dialect:
        return write_grammar(_normalised(loaded.require()))
    start = loaded.require().start
    wanted = parse_grammar(loaded.text, dialect=loaded.dialect, start=start, weights="normalized")
    if (rules := wanted.rules) is None or wanted.indirect:
        return write_grammar(_normalised(loaded.require()), loaded.dialect)
    text = normalize(unix_lines(loaded.text))
    draft = read_draft(text, loaded.dialect, want_spots=True)
    lines = text.split("\n")
    _scale_rules(draft, lines)
    _scale_variables(draft, rules, lines)
    edited = "\n".join(lines)
    result = parse_grammar(edited, dialect=loaded.dialect, start=start, weights="as-written").rules
    return edited if result and alike(result, rules) else write_grammar(rules, loaded.dialect)


def _normalised(rules: RuleSet) -> RuleSet:
    every = list(rules.rules)
    weights = [rule.weight for rule in every]
    for members in grouped(every).values():
        for index, weight in zip(members, _scaled([weights[n] for n in members]), strict=False):
            weights[index] = weight
    scaled = (
        v._replace(weights=tuple(_scaled([*v.weights]) or v.weights)) for v in rules.variables
    )
    changes = (c._replace(weights=tuple(_scaled([*c.weights]) or c.weights)) for c in rules.changes)
    return replace(rules.with_weights(weights), variables=tuple(scaled), changes=tuple(changes))


def _scale_rules(draft: Draft, lines: list[str]) -> None:
    weights: dict[int, float] = {}
    for members in grouped(draft.rules).values():
        weights.update(
            zip(members, _scaled([draft.rules[n].weight for n in members]), strict=False)
        )
    put_weights(draft, weights, lines)


def put_weights(draft: Draft, weights: dict[int, float], lines: list[str]) -> None:
    """Write the weights of these drafted rules into the lines that they were read from."""
    assert draft.spots is not None
    changes = [(draft.spots[index], weight) for index, weight in weights.items()]
    for (line, start, end, before, after), weight in sorted(changes, reverse=True):
        old = lines[line - 1]
        spelled = f"{weight:.15g}" if weight not in (0, 1) else f"{weight:.1f}"
        if draft.decimal_comma and draft.dialect in ("csv", "tsv") and "," not in before[-1:]:
            spelled = spelled.replace(".", ",")
        lines[line - 1] = old[:start] + before + spelled + after + old[end:]


def _scaled(weights: list[float]) -> list[float]:
    """The weights scaled to sum to 1, or none if they need no change."""
    missing = weights.count(NO_WEIGHT)
    total = math.fsum(weight for weight in weights if weight > 0)
    if missing == len(weights) or abs(total - 1) <= ROUNDING or not (total or missing):
        return []
    if missing:
        share, total = max(0.0, 1 - total) / missing, max(total, 1.0)
        weights = [share if weight == NO_WEIGHT else weight for weight in weights]
    return [weight / total for weight in weights]


def _scale_variables(draft: Draft, rules: RuleSet, lines: list[str]) -> None:
    draws = [
        (v.weights, line, spell_variable(new))
        for (v, line), new in zip(draft.variables.values(), rules.variables, strict=True)
    ]
    pairs = zip(draft.changes, rules.changes, strict=True)
    draws += [(change.weights, change.line, spell_change(new)) for (change, _), new in pairs]
    for written, number, text in draws:
        if _scaled(list(written)):
            last = arguments(lines[number - 1], 0)[-1]
            lines[number - 1] = text + (f"  {last.text}" if last.kind == "comment" else "")


def alike(one: RuleSet, other: RuleSet) -> bool:
    return len(one.rules) == len(other.rules) and all(
        (a.lhs, a.rhs, a.condition) == (b.lhs, b.rhs, b.condition)
        and math.isclose(a.weight, b.weight, rel_tol=1e-9, abs_tol=1e-15)
        for a, b in zip(one.rules, other.rules, strict=True)
    )
