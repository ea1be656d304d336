"""The workspace: a grammar, evidence cases and watched questions, with undo and redo."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, MutableSequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from pcfg_tui.engine import InputError
from pcfg_tui.formats.workspaces import Case, Finding, Saved, write_workspace
from pcfg_tui.workspace.corrector import Corrector
from pcfg_tui.workspace.document import Document, FileOnDisk
from pcfg_tui.workspace.inputs import with_sentence

HISTORY = 1_000


@dataclass(frozen=True)
class Setup:
    """All that undo covers."""

    cases: tuple[Case, ...] = (Case(automatic=False),)
    current: int = 0
    watched: tuple[str, ...] = ()
    substates: bool | None = None
    suite: tuple[str, ...] = ()


class _UndoPoint(NamedTuple):
    """What undo returns to. `text` is the grammar's, if the step rewrote it."""

    setup: Setup
    text: str | None = None


class Workspace:
    """Each change is a step, but an unbroken run of typing is one step."""

    def __init__(self, document: Document, setup: Setup, file: FileOnDisk | None = None) -> None:
        self.document = document
        self.setup = setup
        self.file = file
        self.corrector: Corrector | None = None
        """If the cases are the sentences of a file that is being corrected."""
        self.step = 0
        self.on_change: Callable[[], object] = lambda: None
        self._saved = setup
        self._past: deque[_UndoPoint] = deque(maxlen=HISTORY)
        self._future: list[_UndoPoint] = []
        self._typing_in: str | None = None

    @staticmethod
    def correcting(document: Document, corrector: Corrector) -> Workspace:
        """The file's sentences, from where the work stopped."""
        setup = Setup(*corrector.resumed(), (), corrector.substates)
        workspace = Workspace(
            replace(document, notes=(*document.notes, *corrector.file.notes)), setup
        )
        workspace.corrector = corrector
        return workspace

    @property
    def case(self) -> Case:
        return self.setup.cases[self.setup.current]

    @property
    def evidence_changed(self) -> bool:
        """Whether there is evidence to save. Without a file, a sentence and bound do not count."""
        if self.corrector is not None:
            return False
        if self.file is not None:
            return self.setup != self._saved
        return _beyond_the_sentence(self.setup) != _beyond_the_sentence(self._saved)

    def type_sentence(self, text: str) -> None:
        self.change(with_sentence(self.case, text), "sentence")

    def put_sentence(self, text: str) -> None:
        """Replace the sentence as a step of its own."""
        self.end_step()
        self.type_sentence(text)
        self.end_step()

    def type_grammar(self, text: str) -> None:
        if text != self.document.text:
            self.document.text = text
            if self._begin_step("grammar"):  # Undoing an earlier rewrite would now lose typing.
                self._past = deque((m for m in self._past if m.text is None), HISTORY)
                self._future = [moment for moment in self._future if moment.text is None]
            self.on_change()

    def rewrite_grammar(self, text: str) -> None:
        """Replace the text by one that we wrote, as a step that undo covers."""
        self._future.clear()
        self._travel(_UndoPoint(self.setup, text), self._past)

    def end_step(self) -> None:
        """What is typed from now on is a new step."""
        self._typing_in = None

    def change(self, case: Case, typing_in: str | None = None) -> None:
        """Replace the case in view."""
        cases = list(self.setup.cases)
        cases[self.setup.current] = case
        self._apply(replace(self.setup, cases=tuple(cases)), typing_in)

    def set_findings(self, entries: Iterable[Finding]) -> None:
        self.change(replace(self.case, entries=tuple(dict.fromkeys(entries))))

    def set_others(self, others: Iterable[str]) -> None:
        self.change(replace(self.case, others=tuple(others)))

    def set_watched(self, questions: Iterable[str]) -> None:
        self._apply(replace(self.setup, watched=tuple(dict.fromkeys(questions))))

    def watch(self, question: str) -> None:
        self.set_watched([*self.setup.watched, question])

    def set_suite(self, lines: Iterable[str]) -> None:
        self._apply(replace(self.setup, suite=tuple(lines)))

    def set_substates(self, substates: bool | None) -> None:
        self._apply(replace(self.setup, substates=substates))

    def add_case(self, name: str) -> None:
        """Copy the case in view under a new name, and turn to the copy."""
        cases = (*self.setup.cases, replace(self.case, name=self._free(name)))
        self._apply(replace(self.setup, cases=cases, current=len(cases) - 1))

    def set_cases(self, cases: Iterable[Case]) -> None:
        """Other cases end the correcting of a file."""
        self.corrector = None
        self._apply(replace(self.setup, cases=tuple(cases), current=0))

    def rename_case(self, name: str) -> None:
        if name.strip() != self.case.name:
            self.change(replace(self.case, name=self._free(name)))

    def delete_case(self, index: int) -> None:
        cases = tuple(case for number, case in enumerate(self.setup.cases) if number != index)
        current = max(0, self.setup.current - (index <= self.setup.current))
        if cases:
            self._apply(replace(self.setup, cases=cases, current=current))

    def turn_to(self, index: int) -> None:
        self._apply(replace(self.setup, current=index))

    def undo(self) -> bool:
        if not self._past:
            return False
        self._travel(self._past.pop(), self._future)
        return True

    def redo(self) -> bool:
        if not self._future:
            return False
        self._travel(self._future.pop(), self._past)
        return True

    def snapshot(self) -> Saved:
        """The workspace as a file holds it: with the grammar's text unless that is elsewhere."""
        document = self.document
        return Saved(
            path=document.file.path if document.file else None,
            lexicon=document.lexicon,
            bundled=document.bundled,
            text=None if document.is_elsewhere else document.text,
            dialect=document.dialect,
            start=document.start,
            weights=document.weights,
            log_weights=document.log_weights,
            encoding=document.encoding,
            cases=self.setup.cases,
            current=self.setup.current,
            watched=self.setup.watched,
            substates=self.setup.substates,
            suite=self.setup.suite,
        )

    def save(self, path: Path) -> None:
        write_workspace(self.snapshot(), path)
        self.file, self._saved = FileOnDisk.seen(path), self.setup
        self.document.kept = self.document.text

    def _free(self, name: str) -> str:
        name = name.strip()
        if not name:
            raise InputError("a case needs a name")
        if any(case.name == name for case in self.setup.cases):
            raise InputError(f"there is already a case named {name!r}")
        return name

    def _begin_step(self, typing_in: str | None) -> bool:
        begins = typing_in is None or typing_in != self._typing_in
        self._typing_in = typing_in
        self.step += begins
        return begins

    def _apply(self, setup: Setup, typing_in: str | None = None) -> None:
        if setup != self.setup:
            if self._begin_step(typing_in):
                self._past.append(_UndoPoint(self.setup))
            self._future.clear()
            self.setup = setup
            self.on_change()

    def _travel(self, to: _UndoPoint, trail: MutableSequence[_UndoPoint]) -> None:
        trail.append(_UndoPoint(self.setup, None if to.text is None else self.document.text))
        self._begin_step(None)
        self.setup = to.setup
        if to.text is not None:
            self.document.text = to.text
        self.on_change()


def _beyond_the_sentence(setup: Setup) -> Setup:
    cases = tuple(replace(case, pattern=None, bound=None, lattice=None) for case in setup.cases)
    return replace(setup, cases=cases, substates=None)
