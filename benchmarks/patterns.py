"""Patterns with no length bound, beside the charts that have one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pcfg_tui
from benchmarks.measure import Race, agree, timed
from pcfg_tui.engine import spell_token

_FRAGMENTS = [f"... {verb} the case ..." for verb in ("heard", "made", "took", "saw", "found")]


def no_bound(path: Path, sentences: Path) -> Iterator[Race]:
    """The grammar's own loop is solved by then. Each fragment is new, so its loop is not."""
    grammar = pcfg_tui.load(path)
    lines = [line.split() for line in sentences.read_text().splitlines()][:50]
    closed = [" ".join(map(spell_token, words)) for words in lines]

    def totals(patterns: list[str], n: float | None = None) -> list[float]:
        return [grammar.given(pattern, n=n).log_joint for pattern in patterns]

    totals([closed[0], "... the court ..."])
    theirs, _ = timed(partial(totals, closed), 3)
    ours, found = timed(partial(totals, [f"{pattern} ..." for pattern in closed], math.inf), 3)
    tables = (grammar.surprisal(" ".join(words)) for words in lines)
    agree("surprisal", found, [t.column("log_prefix_probability")[-2] for t in tables], 1e-9)
    yield Race(f"{len(lines)} prefixes with no bound", "the closed sentences", ours, theirs)

    theirs, _ = timed(partial(totals, ["_ " * 40]), 5)
    fragments = iter(_FRAGMENTS)
    ours, _ = timed(lambda: totals([next(fragments)]), len(_FRAGMENTS))
    yield Race(f"`{_FRAGMENTS[0]}` with no bound", "the chart of 40 gaps", ours, theirs)
