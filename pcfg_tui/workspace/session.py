"""Keeps the grammar and the answer in step with the workspace, without blocking the screen."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from pcfg_tui import engine
from pcfg_tui.answers.reasons import why_impossible
from pcfg_tui.engine import InputError, Variable, checkpoint, is_annotated, suggest_pattern
from pcfg_tui.formats.grammars import Loaded, Problem
from pcfg_tui.workspace.answer import Answer, Typical, WorkingGrammar, answer_for
from pcfg_tui.workspace.document import Document
from pcfg_tui.workspace.jobs import Jobs, Lane
from pcfg_tui.workspace.memory import give_back
from pcfg_tui.workspace.preload import require_engine
from pcfg_tui.workspace.state import Workspace

T = TypeVar("T")

PAUSE = 0.4
TYPICAL_WORDS = 8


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
        self._typical: Typical | None = None
        self._source: object = None
        self._read = False
        self._asked: tuple[object, ...] | None = None
        self._answered_step = workspace.step
        self._awaited: Callable[[Answer], object] | None = None

    def open(self, workspace: Workspace) -> None:
        for key in ("grammar", "typical", "answer", "verdict", "input", "advisor", "remark"):
            self.jobs.cancel(key)
        self.jobs.cancel("adapt")
        self.jobs.cancel("doubt")
        self._reset(workspace)

    @property
    def stale(self) -> bool:
        """Whether the grammar's text has errors."""
        return self.loaded is not None and self.loaded.rules is None

    @property
    def impossible(self) -> bool:
        return self.attempt is not None and self.attempt is not self.answer and self._read

    @property
    def typical(self) -> Typical:
        """While substates are shown: what each is used for."""
        return self._typical if self._typical and self.grammar and self.grammar.substates else {}

    @property
    def working(self) -> bool:
        return any(map(self.jobs.pending, ("grammar", "answer", "advisor")))

    def after_answer(self, work: Callable[[Answer], T], done: Callable[[T], object]) -> None:
        """Do some slow work on the answer for the present evidence, if it turns out possible."""
        self._awaited = lambda answer: self._later("remark", partial(work, answer), done)

    def refresh(self) -> None:
        """Start whatever work the workspace's changes call for."""
        document = self.workspace.document
        if (source := (document.text, document.reading)) != self._source:
            self._source = source
            work = partial(_load, replace(document), self.workspace.setup.substates, self.grammar)
            lane = Lane.GRAMMAR if document.is_large else Lane.FAST
            self.jobs.submit("grammar", work, self._take_grammar, self._unreadable, lane)
        self._catch_up()

    def _take_grammar(self, result: tuple[Loaded, WorkingGrammar | None]) -> None:
        self.loaded, grammar = result
        if grammar is not None and not (self.grammar and self.grammar.loaded is grammar.loaded):
            self.grammar, self._typical = grammar, None
            self.jobs.cancel("typical")
        elif self.workspace.document.is_large:
            self.jobs.submit("memory", give_back, lambda _: None, lambda _: None, Lane.GRAMMAR)
        self._catch_up()

    def _catch_up(self) -> None:
        """Start on the answer if it is out of date, and then on what can wait."""
        workspace, case = self.workspace, self.workspace.case
        try:
            grammar = self.grammar = self.grammar and self.grammar.viewed(workspace.setup.substates)
        except InputError as error:
            self._asked = None
            self._unreadable(str(error))
            return
        corrector, number = workspace.corrector, workspace.setup.current
        base, sentence = grammar, None if corrector is None else number
        if corrector is not None and grammar is not None:
            grammar = corrector.grammar_for(grammar, number, case)
            corrector.work_on(number, self.jobs, self._catch_up)
        asked = (base, grammar, sentence, case.findings, replace(case, name="", entries=()))
        if grammar is None or asked == self._asked:
            self._on_update()
            return
        is_new, self._asked = not self._asked or self._asked[0] is not base, asked
        self.jobs.cancel("verdict")
        self.jobs.cancel("remark")
        self._awaited = None
        work = partial(answer_for, grammar, case)
        if corrector is not None:
            work = partial(corrector.answer, grammar, number, case)
        lane = Lane.FAST if case.in_force.advisor is None else Lane.ADVISOR
        self.jobs.submit("answer", work, self._take_answer, self._unreadable, lane)
        if is_new and workspace.document.is_large:
            # The first completion sorts the vocabulary, which must not hold up a key.
            self._later("vocabulary", partial(suggest_pattern, "", grammar.rules), lambda _: None)
        if is_new and grammar.substates and self._typical is None:
            self._later("typical", partial(_typical, grammar), self._take_typical)
        if self.jobs.pending("answer"):
            self._on_update()

    def _later(self, key: str, work: Callable[[], T], done: Callable[[T], object]) -> None:
        """Work that the screen can do without, should it fail."""
        self.jobs.submit(key, work, done, lambda _: None, Lane.SLOW)

    def _unreadable(self, message: str) -> None:
        self.trouble, self.conflict, self._read = message, frozenset(), False
        self._on_update()

    def _take_answer(self, answer: Answer) -> None:
        self.attempt, self.conflict, self._read = answer, frozenset(), True
        if answer.possible:
            if self._answered_step != self.workspace.step:
                self.baseline, self._answered_step = self.answer, self.workspace.step
            old, is_large = self.answer and self.answer.grammar, self.workspace.document.is_large
            if old and old is not answer.grammar:
                # Another view has other states, and a second large grammar takes too much memory.
                if is_large or old.substates != answer.grammar.substates:
                    self.baseline = None
                if is_large:
                    self._later("memory", give_back, lambda _: None)
            if not _same_bound(self.answer, answer):
                self.log_bound = None
            self.answer, self.trouble = answer, None
            if self.workspace.corrector is not None:
                self.workspace.corrector.keep_unfinished(self.workspace.setup.current, answer)
            if self._awaited is not None:
                self._awaited(answer)
            if self.log_bound is None and self.workspace.corrector is None:
                work = partial(getattr, answer.inference, "log_bound")
                self.jobs.submit("verdict", work, self._take_bound, lambda _: None, Lane.IDLE)
        else:
            self.trouble = "The evidence is impossible."
            self._later("verdict", partial(_explain, answer), self._take_reason)
        self._on_update()

    def _take_bound(self, log_bound: float) -> None:
        self.log_bound = log_bound
        self._on_update()

    def _take_typical(self, typical: Typical) -> None:
        self._typical = typical
        self._on_update()

    def _take_reason(self, reason: tuple[str, frozenset[str]]) -> None:
        self.trouble, self.conflict = reason
        self._on_update()


def _same_bound(old: Answer | None, new: Answer) -> bool:
    if old is None:
        return False
    same = old.inference.unbounded == new.inference.unbounded and old.bound == new.bound
    return same and (old.grammar, old.case.others) == (new.grammar, new.case.others)


def _load(
    document: Document, substates: bool | None, old: WorkingGrammar | None
) -> tuple[Loaded, WorkingGrammar | None]:
    require_engine()
    if (old is not None or document.changed) and document.is_large:
        for _ in range(round(PAUSE / 0.02)):
            time.sleep(0.02)
            checkpoint()
        give_back()
    loaded = document.parse()
    if loaded.rules is None:
        return loaded, None
    if old is not None and loaded.rules == old.loaded.rules:
        return replace(loaded, rules=old.loaded.rules), old
    checkpoint()
    try:
        grammar = WorkingGrammar(loaded, engine.Model(loaded.rules)).viewed(substates)
        engine.validate(grammar.model)
    except InputError as error:
        problem = Problem(error.line or 1, error.column or 1, "error", error.cause)
        return replace(loaded, rules=None, problems=(problem, *loaded.problems)), None
    return loaded, grammar


def _typical(grammar: WorkingGrammar) -> Typical:
    if not is_annotated(grammar.rules.conventions):
        return {}
    return {
        substate.symbol: substate for substate in engine.substates(grammar.model, TYPICAL_WORDS)
    }


def _explain(answer: Answer) -> tuple[str, frozenset[str]]:
    findings = answer.case.findings
    pieces = engine.conflict(answer.inference) if findings else ()
    numbers = {piece.index for piece in pieces if piece.kind == "finding"}
    guilty = frozenset(text for number, text in enumerate(findings) if number in numbers)
    return why_impossible(answer.inference), guilty
