"""The test suite's results, and what an edit or a proposal does to them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from pcfg_tui import engine
from pcfg_tui.answers.given import read_pattern
from pcfg_tui.answers.suites import expectation, suite_table
from pcfg_tui.engine import RuleSet, Table, spell_token, viewed
from pcfg_tui.workspace.answer import WorkingGrammar
from pcfg_tui.workspace.sheets import Column, Row, Sheet

EMPTY = "Press t to add a sentence that must parse, or paste some. They are tested at each edit."
_NAMED = 5


def results(grammar: WorkingGrammar, suite: Sequence[str]) -> Table:
    return suite_table(grammar.model, suite)


def _verdicts(table: Table) -> dict[str, bool]:
    return {row["text"]: row["passed"] for row in table}


@dataclass
class Tally:
    """Lines stay marked as just broken until an edit of a later step changes some verdict."""

    verdicts: dict[str, bool] = field(default_factory=dict)
    broken: set[str] = field(default_factory=set)
    step: int = 0

    def sheet(self, table: Table, step: int) -> Sheet:
        """Failures first. A row's value is its place in the suite."""
        now = _verdicts(table)
        if changed := {
            text for text, passed in now.items() if self.verdicts.get(text, passed) != passed
        }:
            self.broken, self.step = changed | (self.broken if step == self.step else set()), step
        self.verdicts, self.broken = now, {text for text in self.broken if not now.get(text, True)}
        rows = []
        for row in sorted(table, key=lambda row: (row["passed"], row["text"] not in self.broken)):
            text = f"{row['text']} ← {row['reason']}" if row["reason"] else row["text"]
            mark = "✓" if row["passed"] else "▼" if row["text"] in self.broken else "✕"
            role = "muted" if row["passed"] else "error"
            rows.append(Row((*row.values(), text), row["line"] - 1, mark, role))
        broke = sum(row.mark == "▼" for row in rows)
        title = f"{sum(table.column('passed'))} of {len(rows)}"
        title = f"{title}, {broke} just broke" if broke else f"Suite: {title} pass"
        columns = (*(Column(name, "hidden") for name in table.columns), Column("result"))
        return Sheet(columns, rows, title=title if rows else "", empty=EMPTY)


def sentence_of(line: str, rules: RuleSet) -> str:
    """The line's words, without its star, brackets, rival and comment."""
    test = expectation(line, rules)
    pattern = read_pattern(rules, test.pattern if test else "", lenient=True)
    if test and not pattern.brackets:
        return test.pattern
    return " ".join(
        element.text
        if element.likelihoods is None or element.text[0] == "{"
        else spell_token(element.text)
        for element in pattern.elements
    )


def preview(
    grammar: WorkingGrammar, rules: Callable[[], RuleSet], suite: Sequence[str]
) -> list[str]:
    """What the suite would say of other rules."""
    before = _verdicts(results(grammar, suite))
    new = rules()
    new = viewed(new, grammar.substates) if new.conventions.latent else new
    after = suite_table(engine.Model(new), suite)
    changed = [row for row in after if before.get(row["text"]) != row["passed"]]
    broken = [f"▼ {row['text']}" for row in changed if not row["passed"]]
    mended = [f"▲ {row['text']}" for row in changed if row["passed"]]
    told = f"Suite: {sum(after.column('passed'))} of {len(after)} would pass"
    told += f", {len(broken)} would break." if broken else ", and none would break."
    return [told, *broken[:_NAMED], *mended[:_NAMED]]
