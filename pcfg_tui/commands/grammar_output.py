"""`-o FILE` for the commands that write a grammar."""

from __future__ import annotations

from pcfg_tui.commands.console import notice
from pcfg_tui.commands.options import write_out
from pcfg_tui.engine import RuleSet
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import dialect_for, tidied, translate


def check_expressible(rules: RuleSet, path: str) -> None:
    """Refuse a grammar that the file's extension cannot hold, such as conditions in a CSV file."""
    if (dialect := dialect_for(path)) != "pcfg":
        translate(rules, dialect)


def save_grammar(rules: RuleSet, path: str, comment: str = "", dialect: str | None = None) -> None:
    text, notes = translate(tidied(rules), dialect or dialect_for(path), comment, to_run=True)
    for note in notes:
        notice(f"note: {note}")
    if path == "-":
        write_out(text)
    else:
        write_atomic(path, text)
