"""Where a workspace opens, and what becomes of several lines pasted into the sentence line."""

from __future__ import annotations

import re
from functools import lru_cache
from pathlib import Path

from pcfg_tui.engine import PcfgError
from pcfg_tui.formats.sentences import sequences_in
from pcfg_tui.formats.sentences.study import counted
from pcfg_tui.formats.text import Decoded, normalize, unix_lines
from pcfg_tui.screens.dialogs import Messenger
from pcfg_tui.widgets.history_input import HistoryInput
from pcfg_tui.workspace.session import Session
from pcfg_tui.workspace.state import Workspace
from pcfg_tui.workspace.stimuli import as_cases

SAMPLES = "Some of the grammar's sentences. Type your own; F4 draws its rival readings."
_CORRECTING = "a accepts · space selects, then y, x or t · B breaks, J joins · } skips"
_QUOTED_WORD = re.compile(r"""(?<!\S)(['"])(\S+?)\1(?!\S)""")
_SMALL = 200_000


def first_page(workspace: Workspace, page: str | None) -> tuple[str, str]:
    """The page that was asked for, or the one that has most to show, and a tip."""
    case, text = workspace.case, workspace.document.text
    if not text.strip():
        return "grammar", ""
    if workspace.corrector is not None:
        return "network", _CORRECTING
    if page is not None:
        return page, ""
    if case.in_force.frames is not None:
        return "evidence", ""
    if _looks_nucleic(text):
        return "fold", "T is read as U, N as a gap. After esc, enter makes a pair a finding."
    return ("network", "") if case.has_evidence else ("trees", SAMPLES)


def placeholder(workspace: Workspace) -> str:
    if (frames := workspace.case.in_force.frames) is not None:
        return f"{counted(len(frames.rows), 'frame')} from {Path(frames.source).name}"
    if (lattice := workspace.case.lattice) is not None:
        return f"A lattice of {lattice.size} nodes"
    if _looks_nucleic(workspace.document.text):
        return "Type or paste bases, with N for any"
    return "Type words, with _ for an unknown one"


def _looks_nucleic(text: str) -> bool:
    """This is asked at each key, and before the grammar has been read."""
    return len(text) < _SMALL and _has_just_the_bases(text)


@lru_cache(1)
def _has_just_the_bases(text: str) -> bool:
    rules = re.sub(r"(?m)^\s*#.*", "", text)
    return {word.upper().replace("T", "U") for _, word in _QUOTED_WORD.findall(rules)} == {*"ACGU"}


def paste_lines(session: Session, messenger: Messenger, line: HistoryInput, text: str) -> None:
    """Named sequences, as in FASTA, become cases. Other lines wait in the history."""
    workspace, lines = session.workspace, [one.strip() for one in text.splitlines() if one.strip()]
    try:
        pasted = Decoded(normalize(unix_lines(text)), (), "utf-8", "the pasted text")
        if (study := sequences_in(pasted)) is None:
            line.step_through(lines)
            messenger.tell(f"{len(lines):,} sentences were pasted. ↓ and ↑ go through them.")
            return
        cases = as_cases(study, workspace.case, "the pasted text").cases
    except PcfgError as error:
        messenger.warn(str(error))
        return
    workspace.set_cases(cases)
    told = [f"The cases are now these {len(cases):,} sequences; ctrl+z undoes that."]
    if remarks := [*told * (len(cases) > 1), *study.notes]:
        messenger.tell(" ".join(remarks))
