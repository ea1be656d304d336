"""The Grammar screen: the source, its problems, and what the grammar is like."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import SuspendNotSupported
from textual.binding import Binding, BindingType

from pcfg_tui.engine import InputError, spell_token, unknown_name
from pcfg_tui.formats.grammars import Loaded, Problem, Revision, normalised
from pcfg_tui.formats.text import read_text
from pcfg_tui.screens.page import Page
from pcfg_tui.screens.suite import SuitePane
from pcfg_tui.screens.system import run_editor
from pcfg_tui.widgets.editor import GrammarEditor
from pcfg_tui.widgets.keys import TakesPaste
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace.document import Document
from pcfg_tui.workspace.flags import without_flags
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.views import grammar as views
from pcfg_tui.workspace.views.suite import Tally


class GrammarPage(Page, TakesPaste):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "go", "go", tooltip="Edit the selected line, or take the sentence"),
        Binding("t", "test", "test", tooltip="Add a sentence to the test suite"),
        Binding("g", "jump", "jump", tooltip="Jump to a symbol, a word or a line"),
        Binding(
            "N", "normalise", "normalise", tooltip="Scale each left side's weights to sum to 1"
        ),
        Binding("E", "external", "$EDITOR", tooltip="Edit the grammar in $EDITOR"),
        Binding("m", "resample", "resample", tooltip="Draw new sample sentences"),
    ]

    def build(self) -> None:
        self.editor = GrammarEditor()
        self.problems = ListPane("Problems", id="problems")
        self.problems.unfolds = True
        self.suite = SuitePane(self)
        self.summary = ListPane("Summary", id="summary")
        self.sums = ListPane("Sums", id="sums")
        self.lengths = ListPane("Lengths", id="lengths")
        self.samples = ListPane("Samples", id="samples")
        self._document: Document | None = None
        self._text = ""
        """What the editor holds."""
        self._seed = 1
        self._checked: Loaded | None = None
        self.editor.on_edit = self._edited

    def stacks(self, width: int) -> Sequence[Stack]:
        tests = Place(self.suite, 12, 6, snug=True, quiet=not self.workspace.setup.suite)
        facts = [tests, Place(self.summary, 8, 0), Place(self.sums, 6, 2)]
        draws = [Place(self.lengths, 6, 2), Place(self.samples, 6, 2)]
        source = [Place(self.editor, 12, 5), Place(self.problems, 5, 1, snug=True)]
        if width >= 180:
            return Stack(5, source), Stack(2, facts), Stack(3, draws)
        side = max(28, width * 3 // 10)
        return Stack(max(width - side, 1), source), Stack(side, facts + draws)

    def update(self) -> None:
        document, session = self.workspace.document, self.session
        if document is not self._document:
            self._document = None
            self.editor.open(document.text)
            self._document, self._text = document, document.text
        elif document.text != self._text:  # It was accepted, undone or read again from disk.
            self._text = document.text
            self.editor.rewrite(document.text)
        self.suite.follow()
        loaded, grammar = session.loaded, session.grammar
        if loaded is not None and loaded is not self._checked:
            self._checked = loaded
            if loaded.rules is None or self.problems.message:
                self._show_problems(loaded.problems)
            work = partial(views.all_problems, loaded, grammar)
            session.jobs.submit("problems", work, self._show_problems, self.problems.say, Lane.SLOW)
        self.feed(self.sums, views.sums, grammar, session.typical)
        self.feed(self.summary, views.summary, grammar, lane=Lane.SLOW)
        self.feed(self.samples, views.sentences, grammar, self._seed, lane=Lane.SLOW)
        self.feed(self.lengths, views.lengths, grammar, lane=Lane.SLOW)

    def leave(self) -> None:
        super().leave()
        if self.session.jobs.pending("problems"):
            self.session.jobs.cancel("problems")
            self._checked = None

    def reset(self) -> None:
        self.session.jobs.cancel("problems")
        self.suite.tally = Tally()
        self.editor.annotate("pcfg", ())

    def _show_problems(self, problems: Sequence[Problem]) -> None:
        if self._checked is not None:
            problems = problems if self._checked.text.strip() else ()
            problems = [p._replace(message=without_flags(p.message)) for p in problems]
            self.editor.annotate(self._checked.dialect, problems)
            self.problems.show(views.problem_list(problems, self._checked.dialect))

    def _edited(self) -> None:
        if self._document is self.workspace.document:
            self._text = self.editor.text
            self.workspace.type_grammar(self._text)

    def take_paste(self, text: str) -> None:
        self.suite.add(text)

    def action_test(self) -> None:
        self.suite.ask()

    def go_to_rule(self, line: int, rule: str) -> None:
        """A line may hold several rules, so the cursor goes to the right side if it is found."""
        source = self.editor.document.get_line(min(line, self.editor.document.line_count) - 1)
        symbols = r"\s+".join(map(re.escape, rule.partition(" ->")[2].split()))
        found = re.search(rf"[>|]\s*({symbols})\s*([\[|]|$)", source)
        self._go_to(line, found.start(1) + 1 if found else 1)

    def rewrite(self, revision: Revision) -> None:
        """Replace the text by one that we wrote, as one step to undo, here or on any screen."""
        if revision.anew:
            self.workspace.document.dialect = self.workspace.document.log_weights = None
        self.workspace.rewrite_grammar(revision.text)

    def leave_editor(self) -> None:
        """So that the next key is a command, and not typed into the grammar."""
        self.screen.set_focus(self.problems)

    def symbol_at_cursor(self) -> object:
        return self.sums.value[0] if self.front is self.sums and self.sums.value else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "go" or self.front in (self.problems, self.sums, self.samples)

    def action_go(self) -> None:
        if self.front is self.samples and self.samples.value:
            self.workspace.put_sentence(" ".join(map(spell_token, self.samples.value)))
        elif self.front is self.problems and not self.problems.value:
            self.screen.set_focus(self.editor)
        elif self.front is self.problems and self.problems.value:
            self._go_to(*self.problems.value[:2])
        elif self.front is self.sums and self.sums.value and self.session.grammar:
            self._go_to(views.first_line(self.session.grammar, self.sums.value))

    def _go_to(self, line: int, column: int = 1) -> None:
        self.screen.set_focus(self.editor, scroll_visible=False)
        self.editor.go_to(line, column)

    def action_jump(self) -> None:
        lines = views.first_lines(self.session.grammar)

        def jump(name: str) -> None:
            if name not in lines and not (name.isdecimal() and len(name) < 10):
                raise InputError(unknown_name("symbol", name, lines))
            self._go_to(lines[name] if name in lines else int(name))

        def suggest(text: str) -> tuple[int, list[str]]:
            return 0, [name for name in lines if name.startswith(text)][:50]

        hint = "A nonterminal, a word or a line number."
        self.messenger.ask(Prompt("Jump to", jump, hint, suggest=suggest, spaced=False))

    def action_resample(self) -> None:
        self._seed += 1
        self.bring_forward(self.front if self.samples in self.shown else self.samples)

    def action_normalise(self) -> None:
        if (loaded := self.session.loaded) is None:
            return

        def arrived(revision: Revision) -> None:
            if self.workspace.document.text != loaded.text:
                self.messenger.warn("The grammar changed meanwhile, so it was not normalised.")
            elif revision.text == loaded.text:
                self.messenger.tell("Every left side already sums to 1.")
            else:
                self.rewrite(revision)

        work = partial(normalised, loaded)
        self.session.jobs.submit("normalise", work, arrived, self.messenger.warn, Lane.GRAMMAR)

    def action_external(self) -> None:
        document = self.workspace.document
        command = os.environ.get("VISUAL") or os.environ.get("EDITOR")
        if not command:
            self.messenger.warn("Set $EDITOR to the command that starts your editor.")
            return
        try:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, document.name.removesuffix(".gz"))
                path.write_text(document.text, encoding="utf-8")
                with self.app.suspend():
                    trouble = run_editor(command, path)
                text = read_text(path).text
        except (OSError, ValueError, SuspendNotSupported) as error:
            trouble, text = str(error), document.text
        if trouble:
            self.messenger.warn(f"Editing with {command} failed: {trouble}")
        if text != document.text:
            self.workspace.end_step()
            self.editor.rewrite(text)
