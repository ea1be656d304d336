"""`-o FILE` for the commands that write a grammar."""

from __future__ import annotations

import os

from pcfg_tui.commands.console import notice
from pcfg_tui.commands.options import GrammarSource, write_out
from pcfg_tui.engine import RuleSet
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import (
    Loaded,
    bundled,
    dialect_for,
    revised,
    tidied,
    translate,
    with_features_line,
    write_over,
    written_anew,
)
from pcfg_tui.formats.grammars.lexicons import two_parts


def check_expressible(rules: RuleSet, path: str) -> None:
    """Refuse a grammar that the file's extension cannot hold, such as conditions in a CSV file."""
    if (dialect := dialect_for(path)) != "pcfg":
        translate(rules, dialect)


def save_grammar(
    rules: RuleSet,
    path: str,
    comment: str = "",
    dialect: str | None = None,
    source: GrammarSource | None = None,
) -> None:
    """Write rules that were made from `source`.

    Over the source's own file only the weights change. If a `dialect` is asked for, it is written
    anew, and keeps its comments. A feature grammar keeps its text under another name too.
    """
    if source is None or not _is_file_of(source, path):
        as_it_was = dialect is None and dialect_for(path) == "pcfg" and rules.ties is not None
        if as_it_was and source and (loaded := _read_again(source)):
            text, anew, notes = revised(loaded, rules)
            text = text if anew else with_features_line(text)
        else:
            dialect = dialect or dialect_for(path)
            text, notes = translate(tidied(rules), dialect, comment, to_run=True)
    elif dialect is not None:
        text, _, notes = written_anew(source.load(), rules, dialect)
    else:
        _update(source, rules, path)
        return
    for note in notes:
        notice(f"note: {note}")
    if path == "-":
        write_out(text)
    else:
        write_atomic(path, text)


def _read_again(source: GrammarSource) -> Loaded | None:
    """The source, unless it is a pipe, or its text means something else without the options."""
    if not os.path.isfile(source.grammar) and source.grammar not in bundled():
        return None
    loaded = source.load()
    return None if loaded.options.start or loaded.options.weights else loaded


def _is_file_of(source: GrammarSource, path: str) -> bool:
    if path == "-" or source.grammar is None or not os.path.isfile(path):
        return False
    name = saved.path if (saved := source.workspace()) else source.grammar
    return name is not None and os.path.isfile(name) and os.path.samefile(name, path)


def _update(source: GrammarSource, rules: RuleSet, path: str) -> None:
    """A lexicon in a second file was not named as an output, so it is never written."""
    loaded = source.load()
    text, _, notes = revised(loaded, rules)
    if loaded.lexicon is not None:
        old, new = two_parts(loaded.text), two_parts(text)
        if old and new and old[1] == new[1]:
            text = new[0]
        else:
            notes += (f"{path} now holds the lexicon too; {loaded.lexicon.source} is as it was",)
    for note in notes:
        notice(f"note: {note}")
    write_over(path, text, source.encoding)
