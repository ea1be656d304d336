"""`-o FILE` for the commands that write a grammar."""

from __future__ import annotations

import os

from pcfg_tui.commands.console import notice
from pcfg_tui.commands.options import write_out
from pcfg_tui.engine import InputError, RuleSet
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import dialect_for, tidied, translate


def check_writable(path: str) -> None:
    """Refuse a file that cannot be written before the work starts, not after."""
    if path == "-":
        return
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or not path:
        raise InputError("cannot write it: -o must name a file, not a folder", path)
    if not os.path.isdir(folder):
        raise InputError("cannot write it: no such folder", path)
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError("cannot write it: permission denied", path)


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
