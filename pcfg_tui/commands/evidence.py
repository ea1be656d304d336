"""The options that give a command its evidence, or its sentences."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import click

from pcfg_tui import engine
from pcfg_tui.answers.given import read_evidence, read_sentence
from pcfg_tui.answers.query import ALSO
from pcfg_tui.commands.console import notice
from pcfg_tui.commands.lattice_options import LatticeRequest, lattice_options
from pcfg_tui.commands.options import Source, bundle, click_option, file_option
from pcfg_tui.engine import Evidence, InputError, RuleSet
from pcfg_tui.formats.studies import read_study
from pcfg_tui.formats.workspaces import Case


@dataclass(frozen=True)
class Given:
    """Evidence as typed. With a workspace, findings add to its case and the rest replaces."""

    bound: float | None = None
    pattern: str | None = None
    findings: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    case: str | None = None
    lattice: LatticeRequest | None = None
    missed: float | None = None

    def saved_case(self, source: Source) -> Case:
        if saved := source.workspace():
            return saved.case(self.case)
        if self.case is not None:
            raise InputError("--case needs a workspace, and this is not one", source.grammar)
        return Case()

    def evidence(
        self, source: Source, rules: RuleSet, sentence: str | None = None, lenient: bool = False
    ) -> Evidence:
        """`sentence`, if given, is literal text that stands in for a pattern."""
        case = self.saved_case(source)
        pattern, lattice = case.pattern, case.lattice
        if (sentence, self.pattern, self.lattice) != (None, None, None):
            pattern = self.pattern
            lattice = self.lattice.open(rules, source.encoding) if self.lattice else None
        bound = case.bound if self.bound is None else self.bound
        findings, others = (*case.findings, *self.findings), (*case.others, *self.others)
        pattern = pattern if sentence is None else ""
        missed = replace(case, pattern=pattern).seen_missed if self.missed is None else self.missed
        evidence = read_evidence(
            rules, pattern, findings, bound, lattice, others, missed, lenient=lenient
        )
        evidence = replace(evidence, automatic=case.automatic)
        if sentence is not None:
            return replace(evidence, pattern=read_sentence(rules, sentence))
        return evidence

    def inference(self, source: Source, sentence: str | None = None) -> engine.Inference:
        rules = source.rules()
        return infer(rules, self.evidence(source, rules, sentence))


def infer(rules: RuleSet, evidence: Evidence) -> engine.Inference:
    """The engine is imported only now, so that a slip in the input is reported at once."""

    return engine.Inference.of(engine.Model(rules), evidence)


@dataclass(frozen=True)
class Text:
    """One sentence, or a file of them."""

    sentence: str | None = None
    path: str | None = None
    column: str | None = None
    groups: tuple[str, ...] = ()

    def read(self, source: Source) -> str | Sequence[str]:
        if self.sentence is not None and self.path is not None:
            raise click.UsageError("Give a sentence or -i FILE, not both.")
        if self.path is None and (self.column is not None or self.groups):
            raise click.UsageError("--column and --group are about a table; give one by -i FILE.")
        if self.sentence is not None:
            return self.sentence
        if self.path is None:
            raise click.UsageError("Give a sentence in quotes, or -i FILE.")
        if self.path == source.grammar == "-":
            raise click.UsageError("Standard input cannot hold both the grammar and the sentences.")
        lines = read_study(self.path, source.encoding, self.column, self.groups)
        for note in (*lines.notes, *["the input holds no sentence"] * (not lines)):
            notice(f"note: {note}")
        return replace(lines, notes=())


class _Bound(click.IntRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).lower() in ("inf", "infinity", "∞"):
            return math.inf
        return super().convert(value, param, ctx)


evidence_options = bundle(
    "given",
    Given,
    click.option(
        "-n",
        "--bound",
        metavar="N",
        type=_Bound(min=0),
        help="The length bound, or inf for none. It defaults to the pattern's length.",
    ),
    click.option(
        "-s",
        "--sentence",
        "pattern",
        metavar="PATTERN",
        help="The sentence, with _ for a gap, {a|b} for a choice, [np ...] for a constituent "
        "and ... for any words.",
    ),
    click.option(
        "-e",
        "--evidence",
        "findings",
        metavar="FINDING",
        multiple=True,
        help="A finding, such as 'pp at 3..4' or 'N[3,2,1] = pp'. May be repeated.",
    ),
    click.option(
        "--missed",
        metavar="P",
        type=float,
        help="Each word went unseen with this probability, and the pattern is what was seen.",
    ),
    click_option("others", ALSO),
    click.option("--case", metavar="NAME", help="The workspace's evidence case to use."),
    lattice_options,
)
"""Gives the command `given: Given`."""

text_options = bundle(
    "text",
    Text,
    click.argument("sentence", required=False),
    file_option(
        "-i",
        "--input",
        "path",
        help="A file with one sentence a line, FASTA, or a study's table; - is standard input.",
    ),
    click.option("--column", metavar="NAME", help="The table's column of sentences or of words."),
    click.option(
        "--group",
        "groups",
        metavar="NAME",
        multiple=True,
        help="A column that tells which rows of words form a sentence. May be repeated.",
    ),
)
"""Gives the command `text: Text`."""
