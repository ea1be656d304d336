"""Starts the application. The engine loads on another thread while the screen is painted."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable
from dataclasses import replace

from pcfg_tui.engine import InputError, use_workers
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.workspace.corrector import Corrector
from pcfg_tui.workspace.examples import EXAMPLES
from pcfg_tui.workspace.memory import share_one_heap
from pcfg_tui.workspace.opening import open_workspace
from pcfg_tui.workspace.preload import is_warming, preload_engine, start_warming
from pcfg_tui.workspace.signals import on_endings
from pcfg_tui.workspace.state import Workspace


def run(
    grammar: str | None,
    *,
    start: str | None = None,
    weights: str | None = None,
    dialect: str | None = None,
    encoding: str | None = None,
    lexicon: str | None = None,
    substates: bool | None = None,
    log_weights: str | None = None,
    amend: Callable[[Case], Case] = lambda case: case,
    case: str | None = None,
    corrector: Corrector | None = None,
) -> None:
    """Open a grammar or workspace, or with None the worked example and the start view.

    `amend` adds the command line's evidence to the case that is shown first. With a `corrector`,
    the cases are the sentences of its file.
    """
    opened = EXAMPLES[0].open() if grammar is None else open_workspace(grammar, encoding, lexicon)
    document, setup = opened.document, opened.setup
    document.start, document.weights = start or document.start, weights or document.weights
    document.dialect = dialect or document.dialect
    document.log_weights = log_weights or document.log_weights
    if corrector is not None:
        _show(Workspace.correcting(document, corrector), welcome=False)
        return
    if case is not None and opened.file is None:
        raise InputError("--case needs a workspace")
    saved = opened.snapshot().case(case)
    given = amend(saved)
    cases = tuple(given if one is saved else one for one in setup.cases)
    setup = replace(setup, cases=cases, current=setup.cases.index(saved))
    if substates is not None:
        setup = replace(setup, substates=substates)
    _show(Workspace(document, setup, opened.file), welcome=grammar is None and given == saved)


def _show(workspace: Workspace, welcome: bool) -> None:
    # Start-up makes little garbage, and looking for it would take a fifth of the time.
    gc.disable()
    # Let the screen's thread in promptly while the engine's threads run Python.
    sys.setswitchinterval(0.001)
    # An answer that follows its key by a few milliseconds need not wait a sixtieth of a second.
    os.environ.setdefault("TEXTUAL_FPS", "240")
    share_one_heap()
    use_workers(for_all=True)
    preload_engine()
    if workspace.document.is_large:
        start_warming()
    from pcfg_tui.screens.application import Application

    application = Application(workspace, page=None, welcome=welcome, on_started=_started)
    try:
        with on_endings(application.end):
            application.run()
    finally:
        gc.enable()
        finished = application.close() and not is_warming()
    if not finished:  # A kernel or a compilation cannot be interrupted, and must not be waited for.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(application.return_code or 0)
    if application.return_code:
        sys.exit(application.return_code)


def _started() -> None:
    """What start-up made is never searched again. The rest is, thoroughly: it holds charts."""
    gc.freeze()
    gc.set_threshold(10_000, 2, 2)
    gc.enable()
    start_warming()
