"""A grammar from whatever the user names: a file, a bundled grammar or a workspace."""

from __future__ import annotations

from pathlib import Path

from pcfg_tui.formats.grammars import Loaded, Problem, load_grammar
from pcfg_tui.formats.workspaces import is_workspace, read_workspace


def open_grammar(
    source: str | Path,
    start: str | None = None,
    weights: str | None = None,
    dialect: str | None = None,
    encoding: str | None = None,
    lexicon: str | Path | None = None,
    log_weights: str | float | None = None,
) -> Loaded:
    base = None if log_weights is None else str(log_weights)
    if is_workspace(source):
        return read_workspace(source).load(start, weights, dialect, lexicon, base, encoding)
    return load_grammar(
        source,
        start=start,
        weights=weights,
        dialect=dialect,
        encoding=encoding,
        lexicon=lexicon,
        log_weights=base,
    )


def warnings_of(loaded: Loaded) -> list[str]:
    """The reader's warnings, each after its file and line."""

    def told(problem: Problem) -> str:
        source, line = loaded.place(problem.line)
        prefix = f"{source}:" if source else "line "
        return f"{prefix}{line}: {problem.message}" if line else problem.message

    return [told(problem) for problem in loaded.problems if problem.severity == "warning"]
