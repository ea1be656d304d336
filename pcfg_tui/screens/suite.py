"""The test suite beside the editor."""

from __future__ import annotations

from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType

from pcfg_tui.answers.suites import suite_lines
from pcfg_tui.engine import PcfgError, Table
from pcfg_tui.screens.page import Page
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.stimuli import read_for
from pcfg_tui.workspace.views import suite

_HINT = (
    "It must parse, with any [X brackets] in its best tree. After a leading * it must not."
    " GOOD >* BAD is a minimal pair."
)


class SuitePane(ListPane):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(
            "enter", "study", "study", tooltip="Show the test's sentence in the chart or its trees"
        ),
        Binding("space", "edit", "edit", tooltip="Edit the selected test"),
        Binding("d,delete,backspace", "remove", "remove", tooltip="Remove the selected test"),
        Binding("i", "load", "from file", tooltip="Add the tests of a file to the suite"),
    ]

    def __init__(self, page: Page) -> None:
        super().__init__("Suite", id="suite")
        self.unfolds, self.tally = True, suite.Tally()
        self._page = page

    @property
    def _tests(self) -> tuple[str, ...]:
        return self._page.workspace.setup.suite

    def body_lines(self, width: int) -> int:
        """With room for the reason of a failure."""
        return super().body_lines(width) + 3 * any(row.role == "error" for row in self.rows[:1])

    def follow(self) -> None:
        def arrived(table: Table) -> None:
            self.show(self.tally.sheet(table, page.workspace.step))

        page = self._page
        page.feed(
            self, suite.results, page.session.grammar, self._tests, lane=Lane.SLOW, then=arrived
        )

    def add(self, text: str) -> None:
        """Each line that the suite lacks."""
        lines = dict.fromkeys(filter(None, map(str.strip, text.splitlines())))
        new = [line for line in lines if line not in self._tests]
        self._page.workspace.set_suite([*self._tests, *new])
        self.screen.set_focus(self, scroll_visible=False)
        if len(lines) > 1 or len(new) < len(lines):
            self._page.messenger.tell(f"Added {len(new):,} of {len(lines):,} lines to the suite.")

    def ask(self) -> None:
        """The sentence in view is offered, unless it is there already."""
        sentence = (self._page.workspace.case.pattern or "").strip()
        text = "" if sentence in self._tests else sentence
        self._page.messenger.ask(Prompt("Add to the suite", self.add, _HINT, text))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("study", "edit", "remove"):
            return self.row is not None and self._tests[self.value :][:1] == self.row.cells[1:2]
        return super().check_action(action, parameters)

    def _put(self, at: int, text: str) -> None:
        lines = [*self._tests[:at], *[text] * bool(text), *self._tests[at + 1 :]]
        self._page.workspace.set_suite(lines)

    def action_edit(self) -> None:
        at = self.value
        prompt = Prompt("Test", lambda text: self._put(at, text.strip()), _HINT, self._tests[at])
        self._page.messenger.ask(prompt)

    def action_remove(self) -> None:
        self._put(self.value, "")

    def action_study(self) -> None:
        page, row = self._page, self.row
        if page.session.grammar is None or row is None:
            return
        try:
            page.workspace.put_sentence(
                suite.sentence_of(self._tests[row.value], page.session.grammar.rules)
            )
        except PcfgError as error:
            page.messenger.warn(str(error))
            return
        reason = str(row.cells[3])
        has_trees = reason.startswith(("the best tree", "it parses"))
        page.turn_to("trees" if has_trees else "chart", lambda _: None)

    def action_load(self) -> None:
        def load(path: Path) -> None:
            try:
                grammar = self._page.session.grammar
                study = read_for(None if grammar is None else grammar.rules, path)
                self.add("\n".join(line for _, line in suite_lines(study)))
            except PcfgError as error:
                self._page.messenger.warn(str(error))
                return
            for note in study.notes:
                self._page.messenger.warn(note)

        self._page.messenger.open(FilePicker("A suite: one sentence a line", load))
