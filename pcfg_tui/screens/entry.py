"""Prompts for evidence and questions, and completion in the sentence line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from pcfg_tui.answers.given import check_bound, read_evidence, read_pattern, read_question
from pcfg_tui.engine import InputError, RuleSet, suggest_finding, suggest_pattern
from pcfg_tui.formats.workspaces import Finding
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.prompt import Question

if TYPE_CHECKING:
    from pcfg_tui.screens.workbench import Workbench

_EVENTS = "X at 3..4 | X anywhere | N[3,2,1] = X | length > 3 | not, and, or"


class Entry:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench

    @property
    def _rules(self) -> RuleSet:
        if (grammar := self._bench.session.grammar) is None:
            raise InputError("there is no grammar yet")
        return grammar.rules

    def suggest_words(self, text: str) -> tuple[int, Sequence[str]]:
        """Nothing for a word that is complete or not begun, so that tab then moves on."""
        grammar = self._bench.session.grammar
        if grammar is None or not text[-1:].strip() or text[-1] in "_.":
            return 0, ()
        if text.rpartition(" ")[2] in grammar.rules.words:
            return 0, ()
        start, found = suggest_pattern(text, grammar.rules)
        return start, () if text[start:] in found else found

    def _suggest_finding(self, text: str) -> tuple[int, Sequence[str]]:
        grammar = self._bench.session.grammar
        return suggest_finding(text, grammar.rules) if grammar else (0, ())

    def finding(self, old: Finding | None = None) -> None:
        """Ask for a new finding, or for a change to one."""
        workspace = self._bench.workspace

        def answered(text: str) -> None:
            if text:
                read_evidence(self._rules, None, [text], None)
            entries = list(workspace.case.entries)
            at = entries.index(old) if old in entries else len(entries)
            entries[at : at + 1] = [Finding(text)] if text else []
            workspace.set_findings(entries)

        text = old.text if old else ""
        self._bench.ask(Question("Finding", answered, _EVENTS, text, self._suggest_finding))

    def question(self) -> None:
        workspace = self._bench.workspace

        def answered(text: str) -> None:
            if text:
                read_question(self._rules, text)
                workspace.set_watched([*workspace.setup.watched, text])

        title = "Watch the probability of"
        self._bench.ask(Question(title, answered, _EVENTS, suggest=self._suggest_finding))

    def other_sentence(self) -> None:
        workspace = self._bench.workspace

        def answered(text: str) -> None:
            if text:
                read_pattern(self._rules, text)
                workspace.set_others([*workspace.case.others, text])

        hint = "It shares the outside variables, so it changes beliefs about this one."
        self._bench.ask(Question("Another sentence", answered, hint, suggest=self.suggest_words))

    def bound(self) -> None:
        workspace = self._bench.workspace

        def answered(text: str) -> None:
            if text and not (text.isdecimal() and len(text) < 16):
                raise InputError("the length bound is a whole number")
            if text:
                check_bound(int(text))
            workspace.change(replace(workspace.case, bound=int(text) if text else None))

        now = "" if workspace.case.bound is None else str(workspace.case.bound)
        hint = "The most words that a sentence may have. Leave it empty to follow the sentence."
        self._bench.ask(Question("Length bound n", answered, hint, now))

    def filter(self, pane: ListPane) -> None:
        question = Question(
            f"Filter {pane.sheet.title or pane.label}",
            pane.set_filter,
            "Rows that hold this text stay.",
            pane.filter,
            edited=pane.set_filter,
            cancelled=lambda: pane.set_filter(""),
        )
        self._bench.ask(question)
