"""Prompts for evidence and questions, and completion in the sentence line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pcfg_tui.answers.given import (
    check_bound,
    read_evidence,
    read_pattern,
    read_question,
)
from pcfg_tui.engine import InputError, RuleSet, suggest_finding, suggest_pattern, unknown_name
from pcfg_tui.formats.grammars import READ_DIALECTS, WEIGHT_POLICIES
from pcfg_tui.formats.workspaces import Finding
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.workspace import inputs
from pcfg_tui.workspace.document import READING
from pcfg_tui.workspace.session import Session

_READ_AS = {"dialect": tuple(READ_DIALECTS), "weights": WEIGHT_POLICIES}
_EVENTS = "X at 3..4 | X anywhere | N[3,2,1] = X | length > 3 | not, and, or"


def rules_of(session: Session) -> RuleSet:
    if session.grammar is None:
        raise InputError("there is no grammar yet")
    return session.grammar.rules


def suggest_words(session: Session, text: str) -> tuple[int, Sequence[str]]:
    """Nothing for a word that is complete or not begun, so that tab then moves on."""
    grammar = session.grammar
    if grammar is None or not text[-1:].strip() or text[-1] in "_.":
        return 0, ()
    if text.rpartition(" ")[2] in grammar.rules.words:
        return 0, ()
    start, found = suggest_pattern(text, grammar.rules)
    return start, () if text[start:] in found else found


def _suggest_event(session: Session, text: str) -> tuple[int, Sequence[str]]:
    return suggest_finding(text, session.grammar.rules) if session.grammar else (0, ())


def finding(session: Session, old: Finding | None = None) -> Prompt:
    """For a new finding, or for a change to one."""

    def answered(text: str) -> None:
        if text:
            read_evidence(rules_of(session), None, [text], None)
        entries = list(session.workspace.case.entries)
        at = entries.index(old) if old in entries else len(entries)
        entries[at : at + 1] = [Finding(text)] if text else []
        session.workspace.set_findings(entries)

    text = old.text if old else ""
    return Prompt("Finding", answered, _EVENTS, text, partial(_suggest_event, session))


def question(session: Session) -> Prompt:
    def answered(text: str) -> None:
        if text:
            read_question(rules_of(session), text)
            session.workspace.watch(text)

    suggest = partial(_suggest_event, session)
    return Prompt("Watch the probability of", answered, _EVENTS, suggest=suggest)


def other_sentence(session: Session) -> Prompt:
    def answered(text: str) -> None:
        if text:
            read_pattern(rules_of(session), text)
            session.workspace.set_others([*session.workspace.case.others, text])

    hint = "It shares the outside variables, so it changes beliefs about this one."
    return Prompt("Another sentence", answered, hint, suggest=partial(suggest_words, session))


def bound(session: Session) -> Prompt:
    workspace = session.workspace

    def answered(text: str) -> None:
        value: float | None = math.inf if text.lower() in ("inf", "∞") else None
        if text and value is None:
            if not (text.isdecimal() and len(text) < 16):
                raise InputError("the length bound is a whole number, or inf")
            value = check_bound(int(text))
        workspace.change(replace(workspace.case, bound=value))

    now = "" if workspace.case.bound is None else str(workspace.case.bound)
    hint = "The most words that a sentence may have, or inf. Empty follows the sentence."
    return Prompt("Length bound n", answered, hint, now)


def channel(session: Session) -> Prompt:
    workspace = session.workspace

    def answered(text: str) -> None:
        workspace.change(inputs.with_part(workspace.case, "channel", inputs.parse_channel(text)))

    def suggest(text: str) -> tuple[int, Sequence[str]]:
        begun = text.rpartition(" ")[2]
        names = [name for name in inputs.SETTINGS if begun and name.startswith(begun)]
        return len(text) - len(begun), names

    hint = "Any of: missed 0.1  extra 0.05  swapped 0.05  duration 20  boundaries 200."
    hint += " The sentence line is what was seen."
    return Prompt("Noise", answered, hint, inputs.spell_channel(workspace.case.channel), suggest)


def reading(session: Session) -> Prompt:
    workspace = session.workspace

    def answered(text: str) -> None:
        names, values = text.split()[::2], text.split()[1::2]
        for name in names:
            if name not in READING:
                raise InputError(unknown_name("setting", name, READING))
        if len(values) < len(names):
            raise InputError(f"{names[-1]} needs a value after it")
        settings = dict(zip(names, values, strict=True))
        for name, known in _READ_AS.items():
            if settings.get(name, known[0]) not in known:
                raise InputError(unknown_name(name, settings[name], known))
        workspace.document.read_as(settings)
        workspace.on_change()

    def suggest(text: str) -> tuple[int, Sequence[str]]:
        *before, begun = text.split(" ")
        known = _READ_AS.get(before[-1], ()) if len(before) % 2 else READING
        return len(text) - len(begun), [name for name in known if name.startswith(begun)]

    hint = "Any of: start NP  dialect textbook  weights normalized  log-weights e."
    now = " ".join(f"{name} {value}" for name, value in workspace.document.reading.items())
    return Prompt("Read the grammar with", answered, hint, now, suggest)


def row_filter(pane: ListPane) -> Prompt:
    title, hint = f"Filter {pane.sheet.title or pane.label}", "Rows that hold this text stay."
    apply = pane.set_filter
    return Prompt(title, apply, hint, pane.filter, edited=apply, cancelled=partial(apply, ""))
