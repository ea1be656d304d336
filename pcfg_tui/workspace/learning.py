"""Inducing or training a grammar from the application. The result waits to be accepted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from pcfg_tui.answers.learning import induce_from, weight_changes
from pcfg_tui.answers.training import train
from pcfg_tui.engine import InputError, RuleSet
from pcfg_tui.formats.grammars import highlight, write_grammar
from pcfg_tui.formats.text import read_text
from pcfg_tui.workspace.answer import WorkingGrammar
from pcfg_tui.workspace.sheets import Column, Kinds, Row, Sheet

CHANGES_SHOWN = 500
_CHANGES: Kinds = {
    "rule": "text",
    "before": "probability",
    "after": "probability",
    "change": "change",
}


class Option(NamedTuple):
    """An argument of `train` or `induce_from`. None stands for off."""

    method: str
    name: str
    label: str
    kind: type
    default: Any

    def read(self, text: str) -> Any:
        if text in ("", "off") and self.default is None:
            return None
        try:
            value = self.kind(text)
        except ValueError:
            value = -1
        if not 0 <= value < math.inf:
            kind = "whole number" if self.kind is int else "number"
            raise InputError(f"{self.label} must be a {kind}, 0 or more")
        return value


OPTIONS = (
    Option("train", "iterations", "iterations", int, 20),
    Option("train", "tolerance", "tolerance", float, None),
    Option("train", "pseudo_count", "pseudo-count", float, 0.0),
    Option("train", "patterns", "lines are patterns", bool, False),
    Option("train", "random_start", "random start", bool, False),
    Option("train", "seed", "seed", int, 0),
    Option("induce", "unknown", "unknown words", bool, False),
    Option("induce", "parent", "parent labels", bool, False),
    Option("induce", "markov", "Markov order", int, None),
)


def option_sheet(values: dict[Option, Any]) -> Sheet:
    def shown(value: Any) -> str:
        return "on" if value is True else "off" if value is None or value is False else str(value)

    rows = [Row((o.method, o.label, shown(value)), o) for o, value in values.items()]
    return Sheet((Column("task"), Column("option"), Column("value")), rows)


@dataclass(frozen=True)
class Proposal:
    """A new grammar. `trained_from` is None if it was induced."""

    rules: RuleSet
    source: Path
    changes: Sheet
    notes: tuple[str, ...]
    trained_from: WorkingGrammar | None = None
    likelihoods: tuple[float, ...] = ()

    def text(self) -> str:
        """A trained grammar keeps its dialect and its comments."""
        if self.trained_from is None:
            return write_grammar(self.rules, comment=f"Induced from {self.source.name}.")
        loaded = self.trained_from.loaded
        comments = [
            line[start:].lstrip("#").removeprefix(" ")
            for line in loaded.text.split("\n")
            if "#" in line
            for start, _, kind in highlight(line, loaded.dialect)
            if kind == "comment"
        ]
        comment = "\n".join([*comments, f"Trained on {self.source.name}."])
        return write_grammar(self.rules, loaded.written_dialect, comment)


def induced(
    path: Path, old: WorkingGrammar | None, values: dict[Option, Any]
) -> Iterator[Proposal]:
    notes: list[str] = []
    rules = induce_from([path], note=notes.append, **_arguments(values, "induce"))
    before = old.rules if old else replace(rules, rules=())
    yield Proposal(rules, path, _changes(before, rules), tuple(notes))


def trained(
    path: Path, old: WorkingGrammar, values: dict[Option, Any], progress: Callable[[int, int], None]
) -> Iterator[Proposal]:
    """One proposal for each finished iteration."""
    text, notes, *_ = read_text(path)
    likelihoods: tuple[float, ...] = ()
    arguments = _arguments(values, "train")
    for step in train(
        old.model, text.split("\n"), progress=progress, source=path.name, **arguments
    ):
        notes, likelihoods = notes + step.notes, (*likelihoods, step.log_likelihood)
        yield Proposal(step.best, path, _changes(old.rules, step.best), notes, old, likelihoods)


def _arguments(values: dict[Option, Any], method: str) -> dict[str, Any]:
    return {option.name: value for option, value in values.items() if option.method == method}


def _changes(old: RuleSet, new: RuleSet) -> Sheet:
    table = weight_changes(old, new, CHANGES_SHOWN)
    return Sheet.of(table, _CHANGES, empty="None yet.")
