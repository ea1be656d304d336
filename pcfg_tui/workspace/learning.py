"""Inducing or training a grammar from the application. The result waits to be accepted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.corpus import spells
from pcfg_tui.answers.learning import MOST_CYCLES, induce_from, weight_changes
from pcfg_tui.answers.training import train
from pcfg_tui.engine import InputError, RuleSet
from pcfg_tui.formats.grammars import Loaded, Revision, revised, tidied, write_grammar
from pcfg_tui.formats.sentences import Request, read_sentences
from pcfg_tui.workspace.answer import WorkingGrammar
from pcfg_tui.workspace.sheets import Column, Curve, Kinds, Row, Sheet

CHANGES_SHOWN = 500
_CYCLES_HINT = "Each splits labels into substates and merges the least useful. Try 4."
_CHANGES: Kinds = {
    "rule": "text",
    "before": "probability",
    "after": "probability",
    "change": "change",
}


class LearningOption(NamedTuple):
    """An argument of `train` or `induce_from`. None stands for off."""

    method: str
    name: str
    label: str
    kind: type
    default: Any
    latent: bool | None = None
    """Whether it applies only with latent cycles, or only without."""
    hint: str = ""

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
        if self.name == "latent" and value > MOST_CYCLES:
            raise InputError(f"there can be at most {MOST_CYCLES} cycles")
        return value


OPTIONS = (
    LearningOption("train", "iterations", "iterations", int, 20),
    LearningOption("train", "tolerance", "tolerance", float, None),
    LearningOption("train", "pseudo_count", "pseudo-count", float, 0.0),
    LearningOption("train", "patterns", "lines are patterns", bool, False),
    LearningOption("train", "random_start", "random start", bool, False),
    LearningOption("train", "seed", "seed", int, 0),
    LearningOption("induce", "latent", "latent cycles", int, None, hint=_CYCLES_HINT),
    LearningOption("induce", "unknown", "unknown words", bool, False, latent=False),
    LearningOption("induce", "parent", "parent labels", bool, False, latent=False),
    LearningOption("induce", "markov", "Markov order", int, None, latent=False),
    LearningOption(
        "induce", "dev", "dev trees", Path, None, latent=True, hint="Trees that choose the cycle"
    ),
    LearningOption("induce", "seed", "seed", int, 0, latent=True),
)


Values = dict[LearningOption, Any]


def _applying(values: Values) -> Values:
    latent = any(o.name == "latent" and value is not None for o, value in values.items())
    return {o: value for o, value in values.items() if o.latent in (None, latent)}


def option_sheet(values: Values) -> Sheet:
    def shown(value: Any) -> str:
        if isinstance(value, Path):
            return value.name
        return "on" if value is True else "off" if value is None or value is False else str(value)

    rows = [Row((o.method, o.label, shown(value)), o) for o, value in _applying(values).items()]
    return Sheet((Column("task"), Column("option"), Column("value")), rows)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A new grammar, which is made only if it is accepted. `trained_from` is None if induced.

    `revises` is the text that it was made for, if it lapses when that is edited. With no `rules`
    there is nothing to accept.
    """

    rules: Callable[[], RuleSet] | None
    source: Path
    changes: Sheet
    notes: tuple[str, ...]
    curve: Curve | None = None
    trained_from: WorkingGrammar | None = None
    revises: Loaded | None = None

    def revision(self) -> Revision:
        """The new text. Of a grammar that was trained or tuned, only the weights change."""
        assert self.rules is not None
        if self.trained_from is not None:
            return revised(self.revises or self.trained_from.loaded, self.rules())
        comment = f"Induced from {self.source.name}."
        return Revision(write_grammar(tidied(self.rules()), comment=comment), anew=True)


class Listener(NamedTuple):
    """Hears of each grammar that could be accepted, and how far the work has come."""

    propose: Callable[[Proposal], object]
    say: Callable[[str], object]


def induce_grammar(path: Path, old: WorkingGrammar | None, values: Values, to: Listener) -> None:
    notes: list[str] = []
    cycles: list[tuple[engine.SplitMergeCycle, float | None]] = []

    def progress(done: int, total: int) -> None:
        to.say(f"Learning: step {done:,} of {total:,}.")

    def on_cycle(cycle: engine.SplitMergeCycle, f1: float | None) -> None:
        cycles.append((cycle, f1))
        to.propose(_best_cycle(path, cycles))

    arguments = _arguments(values, "induce")
    if dev := arguments.pop("dev", None):
        arguments["dev"] = [dev]
    arguments["back_off"] = arguments["latent"] is not None
    rules = induce_from(
        [path], note=notes.append, progress=progress, on_cycle=on_cycle, **arguments
    )
    told = tuple(note for note in notes if not note.startswith("cycle "))
    if cycles:
        to.propose(replace(_best_cycle(path, cycles), rules=lambda: rules, notes=told))
    else:
        before = old.rules if old else replace(rules, rules=())
        to.propose(Proposal(lambda: rules, path, _changes(before, rules), told))


def _best_cycle(
    path: Path, cycles: Sequence[tuple[engine.SplitMergeCycle, float | None]]
) -> Proposal:
    """The first with the best F1 on the dev trees, or without those the last."""
    best, f1 = max(cycles, key=lambda pair: pair[0].number if pair[1] is None else pair[1])
    rows = [Row((c.number, c.substates, c.gain, f), mark="●" * (c is best)) for c, f in cycles]
    columns = [Column(name, "number") for name in ("cycle", "substates", "gain")]
    columns.append(Column("dev F1", "hidden" if f1 is None else "number"))
    note = "Gain: nats a word that substates add on held-out trees. ● is the one to accept."
    sheet = Sheet(tuple(columns), rows, (note,), "Cycles", header=True)
    values = tuple(cycle.gain if score is None else score for cycle, score in cycles)
    curve = Curve("Gain" if f1 is None else "Dev F1", "cycle", values, digits=2)
    return Proposal(best.grammar, path, sheet, (), curve)


def train_grammar(path: Path, old: WorkingGrammar, values: Values, to: Listener) -> None:
    """Proposes each finished iteration."""

    def progress(done: int, total: int) -> None:
        to.say(f"Training: sentence {done:,} of {total:,}.")

    lines = read_sentences(path, Request(is_sentence=partial(spells, old.rules)))
    notes: tuple[str, ...] = ()
    curve = Curve("Log likelihood", "iteration", ())
    arguments = _arguments(values, "train")
    for step in train(old.model, lines, progress=progress, source=path.name, **arguments):
        notes, curve = (
            notes + step.notes,
            curve._replace(values=(*curve.values, step.log_likelihood)),
        )
        changes, rules = _changes(old.rules, step.best), partial(getattr, step, "best")
        to.propose(Proposal(rules, path, changes, notes, curve, old))


def _arguments(values: Values, method: str) -> dict[str, Any]:
    return {o.name: value for o, value in _applying(values).items() if o.method == method}


def _changes(old: RuleSet, new: RuleSet) -> Sheet:
    table = weight_changes(old, new, CHANGES_SHOWN)
    return Sheet.of(table, _CHANGES, empty="None yet.")
