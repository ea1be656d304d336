"""Asks for a file of stimuli and how to read it, and makes its sentences the cases."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from pcfg_tui.engine import RuleSet
from pcfg_tui.formats.sentences.study import counted
from pcfg_tui.screens.dialogs import ChoiceDialog, Reply
from pcfg_tui.screens.page import Page
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.stimuli import Stimuli, load_stimuli, text_columns
from pcfg_tui.workspace.views import study as studies

T = TypeVar("T")


class StimuliLoader:
    def __init__(self, page: Page, then: Callable[[Stimuli], object]) -> None:
        """`then` is given the stimuli just before they become the cases."""
        self._page, self._then = page, then

    def ask(self) -> None:
        picker = FilePicker("Load stimuli: a table, or a sentence a line", self._picked)
        self._page.messenger.open(picker)

    @property
    def _rules(self) -> RuleSet | None:
        return None if (grammar := self._page.session.grammar) is None else grammar.rules

    def _picked(self, path: Path) -> None:
        def offer(columns: Sequence[str]) -> None:
            ways = [(name, partial(self._load, path, name)) for name in columns]
            self._choose("Which column holds the text?", ways) if ways else self._load(path, None)

        self._read(partial(text_columns, path, self._rules), offer)

    def _load(self, path: Path, column: str | None) -> None:
        like, take = self._page.workspace.case, partial(self._take, path)

        def offer(stimuli: Stimuli) -> None:
            ways: list[tuple[str, Callable[[], object]]] = [
                (name, partial(self._read, partial(studies.cut_up, stimuli, how, like, path), take))
                for name, how in studies.ways_to_cut(stimuli.study).items()
            ]
            if ways:
                ways.append(("Read it as it is", partial(take, stimuli)))
                self._choose("How is the text to be read?", ways)
            else:
                take(stimuli)

        self._read(partial(load_stimuli, path, like, column, self._rules), offer)

    def _take(self, path: Path, stimuli: Stimuli) -> None:
        page, study = self._page, stimuli.study
        self._then(stimuli)
        page.workspace.set_cases(stimuli.cases)
        page.bring_forward(page.front)
        told = f"{path.name} gave {counted(len(study), 'case')}; e exports their figures."
        notes = [n.removeprefix(f"{path}: ") for n in study.notes if n not in study.warnings]
        how = "; ".join(note.partition("; --")[0] for note in notes)
        page.messenger.tell(told + f" ({how})" * bool(how))
        for warning in study.warnings:
            page.messenger.warn(warning)

    def _choose(self, question: str, ways: Sequence[tuple[str, Callable[[], object]]]) -> None:
        replies = [Reply(str(number), *way) for number, way in enumerate(ways, 1)]
        self._page.messenger.open(ChoiceDialog("Stimuli", question, replies))

    def _read(self, work: Callable[[], T], done: Callable[[T], object]) -> None:
        page = self._page
        page.session.jobs.submit("stimuli", work, done, page.messenger.warn, Lane.FILES)
