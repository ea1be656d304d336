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
) -> Loaded:
    if is_workspace(source):
        return read_workspace(source).load(start, weights, dialect, lexicon)
    return load_grammar(
        source, start=start, weights=weights, dialect=dialect, encoding=encoding, lexicon=lexicon
    )


def warnings_of(loaded: Loaded) -> list[str]:
    """The reader's warnings, each after its file and line."""

    def told(problem: Problem) -> str:
        source, line = loaded.place(problem.line)
        prefix = f"{source}:" if source else "line "
        return f"{prefix}{line}: {problem.message}" if line else problem.message

    return [told(problem) for problem in loaded.problems if problem.severity == "warning"]
