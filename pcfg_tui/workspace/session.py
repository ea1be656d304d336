"""Keeps the grammar and the answer in step with the workspace, without blocking the screen."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pcfg_tui import engine
from pcfg_tui.answers.reasons import why_impossible
from pcfg_tui.engine import InputError, Variable, checkpoint
from pcfg_tui.formats.grammars import Loaded, Problem, parse_grammar
from pcfg_tui.workspace.answer import Answer, WorkingGrammar, answer_for
from pcfg_tui.workspace.document import Document
from pcfg_tui.workspace.jobs import Jobs, Lane
from pcfg_tui.workspace.preload import require_engine
from pcfg_tui.workspace.state import Workspace

SMALL_TEXT = 20_000
"""Up to this many characters a grammar is read again at every key; a larger one after a pause."""
PAUSE = 0.4


class Session:
    """Text that does not load leaves the last good `grammar`, and evidence that cannot be read or
    is impossible leaves the last good `answer`, with `trouble` saying why."""

    def __init__(self, workspace: Workspace, jobs: Jobs, on_update: Callable[[], object]) -> None:
        self.jobs = jobs
        self.late = False
        """The grammar or the answer has been awaited for long enough to say so."""
        self._on_update = on_update
        self._reset(workspace)

    def _reset(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.loaded: Loaded | None = None
        self.grammar: WorkingGrammar | None = None
        self.answer: Answer | None = None
        self.baseline: Answer | None = None
        """The answer before the present step."""
        self.attempt: Answer | None = None
        """For the last evidence that could be read, possible or not."""
        self.trouble: str | None = None
        self.conflict: frozenset[str] = frozenset()
        """The findings among the smallest set that cannot hold together."""
        self.log_bound: float | None = None
        self.chosen: Variable | None = None
        """The variable last selected in the network."""
        self._text: str | None = None
        self._read = False
        self._asked: object = None
        self._answered_step = workspace.step

    def open(self, workspace: Workspace) -> None:
        for key in ("grammar", "answer", "verdict"):
            self.jobs.cancel(key)
        self._reset(workspace)

    @property
    def stale(self) -> bool:
        """Whether the grammar's text has errors."""
        return self.loaded is not None and self.loaded.rules is None

    @property
    def impossible(self) -> bool:
        return self.attempt is not None and self.attempt is not self.answer and self._read

    @property
    def working(self) -> bool:
        return self.jobs.pending("grammar") or self.jobs.pending("answer")

    def refresh(self) -> None:
        """Start whatever work the workspace's changes call for."""
        document = self.workspace.document
        if document.text != self._text:
            small, self._text = len(document.text) <= SMALL_TEXT, document.text
            pause = 0.0 if small or self.loaded is None else PAUSE
            work = partial(_load, replace(document), self.grammar, pause)
            lane = Lane.FAST if small else Lane.GRAMMAR
            self.jobs.submit("grammar", work, self._take_grammar, self._unreadable, lane)
        if not self._ask():
            self._on_update()

    def _take_grammar(self, result: tuple[Loaded, WorkingGrammar | None]) -> None:
        self.loaded, self.grammar = result[0], result[1] or self.grammar
        if not self._ask():
            self._on_update()

    def _ask(self) -> bool:
        """Start on the answer if it is out of date. Returns whether it has arrived already."""
        case = self.workspace.case
        asked = (self.grammar, case.pattern, case.findings, case.bound, case.others, case.lattice)
        if self.grammar is None or asked == self._asked:
            return False
        self._asked = asked
        self.jobs.cancel("verdict")
        work = partial(answer_for, self.grammar, case)
        self.jobs.submit("answer", work, self._take_answer, self._unreadable)
        return not self.jobs.pending("answer")

    def _unreadable(self, message: str) -> None:
        self.trouble, self.conflict, self._read = message, frozenset(), False
        self._on_update()

    def _take_answer(self, answer: Answer) -> None:
        self.attempt, self.conflict, self._read = answer, frozenset(), True
        if answer.possible:
            if self._answered_step != self.workspace.step:
                self.baseline, self._answered_step = self.answer, self.workspace.step
            if not _same_bound(self.answer, answer):
                self.log_bound = None
            self.answer, self.trouble = answer, None
            if self.log_bound is None:
                work = partial(getattr, answer.inference, "log_bound")
                self.jobs.submit("verdict", work, self._take_bound, lambda _: None, Lane.SLOW)
        else:
            self.trouble = "The evidence is impossible."
            explain = partial(_explain, answer)
            self.jobs.submit("verdict", explain, self._take_reason, lambda _: None, Lane.SLOW)
        self._on_update()

    def _take_bound(self, log_bound: float) -> None:
        self.log_bound = log_bound
        self._on_update()

    def _take_reason(self, reason: tuple[str, frozenset[str]]) -> None:
        self.trouble, self.conflict = reason
        self._on_update()


def _same_bound(old: Answer | None, new: Answer) -> bool:
    if old is None:
        return False
    return (old.grammar, old.bound, old.case.others) == (new.grammar, new.bound, new.case.others)


def _load(
    document: Document, old: WorkingGrammar | None, pause: float
) -> tuple[Loaded, WorkingGrammar | None]:
    require_engine()
    for _ in range(round(pause / 0.02)):
        time.sleep(0.02)
        checkpoint()
    loaded = parse_grammar(
        document.text,
        source=document.name,
        dialect=document.dialect,
        start=document.start,
        weights=document.weights,
    )
    if loaded.rules is None:
        return loaded, None
    if old is not None and loaded.rules == old.rules:
        return loaded, old
    checkpoint()
    try:
        model = engine.Model(loaded.rules)
        engine.validate(model)
    except InputError as error:
        problem = Problem(error.line or 1, error.column or 1, "error", error.cause)
        return replace(loaded, rules=None, problems=(problem, *loaded.problems)), None
    return loaded, WorkingGrammar(loaded, model)


def _explain(answer: Answer) -> tuple[str, frozenset[str]]:
    findings = answer.case.findings
    pieces = engine.conflict(answer.inference) if findings else ()
    guilty = frozenset(findings[piece.index] for piece in pieces if piece.kind == "finding")
    return why_impossible(answer.inference), guilty
