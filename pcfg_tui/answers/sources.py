"""A grammar from whatever the user names: a file, a bundled grammar or a workspace."""

from __future__ import annotations

from pathlib import Path

from pcfg_tui.formats.grammars import Loaded, load_grammar
from pcfg_tui.formats.workspaces import is_workspace, read_workspace


def open_grammar(
    source: str | Path,
    start: str | None = None,
    weights: str | None = None,
    dialect: str | None = None,
    encoding: str | None = None,
) -> Loaded:
    if is_workspace(source):
        return read_workspace(source).load(start, weights, dialect)
    return load_grammar(source, start=start, weights=weights, dialect=dialect, encoding=encoding)


def warnings_of(loaded: Loaded) -> list[str]:
    """The reader's warnings, each after its file and line."""
    prefix = f"{loaded.source}:" if loaded.source else "line "
    return [
        f"{prefix}{problem.line}: {problem.message}" if problem.line else problem.message
        for problem in loaded.problems
        if problem.severity == "warning"
    ]
