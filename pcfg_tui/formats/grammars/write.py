"""Writing a grammar."""

from __future__ import annotations

from pcfg_tui.engine.grammar import RuleSet
from pcfg_tui.formats.escapes import visible
from pcfg_tui.formats.grammars.spelling import native_lines


def write_grammar(rules: RuleSet, dialect: str = "pcfg", comment: str = "") -> str:
    remarks = [f"# {visible(line)}".rstrip() for line in comment.splitlines()]
    return "\n".join([*remarks, *native_lines(rules), ""])
