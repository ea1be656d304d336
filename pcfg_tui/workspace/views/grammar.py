"""What a grammar is like, apart from any evidence."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pcfg_tui import engine
from pcfg_tui.answers.checks import problems
from pcfg_tui.engine import InputError
from pcfg_tui.formats.grammars import Loaded, Problem
from pcfg_tui.formats.grammars.assemble import describe
from pcfg_tui.workspace.answer import WorkingGrammar
from pcfg_tui.workspace.sheets import SEVERITY_MARKS, Column, Row, Sheet

SAMPLES, LONGEST = 30, 30


def all_problems(loaded: Loaded, grammar: WorkingGrammar | None) -> list[Problem]:
    if loaded.rules is None or grammar is None:
        return list(loaded.problems)
    return [p for p in problems(loaded, grammar.model) if p.severity != "info"]


def problem_list(found: Sequence[Problem], dialect: str) -> Sheet:
    rows = [
        Row((p.line, p.severity, p.message), p, SEVERITY_MARKS[p.severity], p.severity)
        for p in sorted(found, key=lambda problem: problem.severity != "error")
    ]
    columns = (Column("line", "number"), Column("severity", "hidden"), Column("message"))
    return Sheet(columns, rows, empty=f"None. The dialect is {dialect}.")


def summary(grammar: WorkingGrammar) -> Sheet:
    rules = grammar.rules
    notes: tuple[str, ...] = ()
    facts: list[tuple[str, str | float]] = []
    try:
        facts.append(("total mass", mass := engine.masses(grammar.model)[rules.start]))
        if 0 < mass < math.inf:
            facts.append(("expected length", engine.expected_length(grammar.model)))
    except InputError as error:
        notes = (str(error),)
    facts += [
        ("rules", len(rules.rules)),
        ("nonterminals", len(rules.nonterminals)),
        ("words", len(rules.words)),
        ("start symbol", rules.start),
    ]
    return Sheet((Column("quantity"), Column("value", "number")), list(map(Row, facts)), notes)


def sums(grammar: WorkingGrammar) -> Sheet:
    """Each distribution's sum as written. A row's value is its name and first line."""
    first: dict[object, int] = {}
    for rule in grammar.rules.rules:
        first.setdefault((rule.lhs, rule.condition), rule.line)
    rows = []
    for (lhs, condition), total in grammar.loaded.sums.items():
        name = describe((lhs, condition))
        mark, role = ("", "") if abs(total - 1) < 1e-6 else ("!", "warning")
        rows.append(Row((name, float(total)), (name, first.get((lhs, condition), 1)), mark, role))
    return Sheet((Column("left side"), Column("sum", "number")), rows)


def first_lines(grammar: WorkingGrammar | None) -> dict[str, int]:
    """The line that first expands each nonterminal, or else first uses a symbol."""
    rules = grammar.rules.rules if grammar else ()
    lines: dict[str, int] = {}
    for rule in rules:
        lines.setdefault(rule.lhs, rule.line)
    for rule in rules:
        for symbol in rule.rhs:
            lines.setdefault(str(symbol), rule.line)
    return lines


def lengths(grammar: WorkingGrammar) -> Sheet:
    found = engine.length_distribution(grammar.model, LONGEST)
    rows = [Row((length, chance)) for length, chance in enumerate(found) if chance > 0]
    columns = (Column("length", "number"), Column("probability", "scaled"))
    empty = f"No sentence has up to {LONGEST} words."
    return Sheet(columns, rows, title=f"Lengths up to {LONGEST}", empty=empty)


def sentences(grammar: WorkingGrammar, seed: int) -> Sheet:
    trees = engine.generate(grammar.model, SAMPLES, seed)
    rows = [Row((" ".join(tree.words) or "(no words)",), tree.words) for tree in trees]
    return Sheet((Column("sentence"),), rows, trees.notes)
