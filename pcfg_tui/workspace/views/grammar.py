"""What a grammar is like, apart from any evidence."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Sequence
from operator import itemgetter

from pcfg_tui import engine
from pcfg_tui.answers.checks import problems
from pcfg_tui.engine import InputError, label_of, labels_of
from pcfg_tui.formats.grammars import Loaded, Problem
from pcfg_tui.formats.grammars.assemble import describe
from pcfg_tui.formats.grammars.draft import Group
from pcfg_tui.workspace.answer import Typical, WorkingGrammar
from pcfg_tui.workspace.sheets import SEVERITY_MARKS, Column, Row, Sheet
from pcfg_tui.workspace.views.beliefs import with_typical_words

SAMPLES, LONGEST = 30, 30


def all_problems(loaded: Loaded, grammar: WorkingGrammar | None) -> list[Problem]:
    if loaded.rules is None or grammar is None:
        return list(loaded.problems)
    found = problems(loaded, grammar.model)
    return [p for p in found if p.severity != "info" or p.message in loaded.notes]


def problem_list(found: Sequence[Problem], dialect: str) -> Sheet:
    rows = [
        Row((p.line, p.severity, p.message), p, SEVERITY_MARKS[p.severity], p.severity)
        for p in sorted(found, key=lambda problem: problem.severity != "error")
    ]
    columns = (Column("line", "number"), Column("severity", "hidden"), Column("message"))
    return Sheet(columns, rows, empty=f"None. The dialect is {dialect}.")


def summary(grammar: WorkingGrammar) -> Sheet:
    rules, labels = grammar.rules, labels_of(grammar.rules)
    notes: tuple[str, ...] = ()
    facts: list[tuple[str, str | float]] = []
    try:
        facts.append(("total mass", mass := engine.masses(grammar.model)[rules.start]))
        if 0 < mass < math.inf:
            facts.append(("expected length", engine.expected_length(grammar.model)))
    except InputError as error:
        notes = (str(error),)
    facts += [
        ("rules", len(rules.ties.written if rules.ties else rules.rules)),
        *([("instances", len(rules.rules))] if rules.ties else []),
        ("nonterminals", len(rules.nonterminals)),
        *([("labels", len(labels.numbers))] if labels.projected else []),
        ("words", len(rules.words)),
        ("start symbol", rules.ties.start if rules.ties else rules.start),
    ]
    return Sheet((Column("quantity"), Column("value", "number")), list(map(Row, facts)), notes)


def sums(grammar: WorkingGrammar, typical: Typical) -> Sheet:
    """Each distribution's sum as written. A row's value is its left side and condition."""
    rows = []
    for (lhs, condition), total in grammar.loaded.sums.items():
        name = describe((lhs, condition))
        mark, role = ("", "") if abs(total - 1) < 1e-6 else ("!", "warning")
        rows.append(Row((name, float(total)), (lhs, condition), mark, role))
    return with_typical_words(
        Sheet((Column("left side"), Column("sum", "number")), rows), typical, 0
    )


def first_line(grammar: WorkingGrammar, group: Group) -> int:
    return next((r.line for r in grammar.rules.rules if (r.lhs, r.condition) == group), 1)


def first_lines(grammar: WorkingGrammar | None) -> dict[str, int]:
    """The line that first expands each nonterminal or label, or else first uses a symbol."""
    if grammar is None:
        return {}
    packed, lines = grammar.rules.packed, dict[str, int]()
    for lhs, line in sorted(_firsts(packed.lhs, packed.line).items()):
        lines[packed.names[lhs]] = line
    for name, line in list(lines.items()):
        lines.setdefault(label_of(name, grammar.rules.conventions), line)
    for symbol, at in sorted(
        _firsts(packed.rhs, range(len(packed.rhs))).items(), key=itemgetter(1)
    ):
        name = packed.words[~symbol] if symbol < 0 else packed.names[symbol]
        lines.setdefault(name, packed.line[bisect(packed.rhs_at, at) - 1])
    return lines


def _firsts(keys: Sequence[int], values: Sequence[int]) -> dict[int, int]:
    return dict(zip(reversed(keys), reversed(values), strict=True))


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
