"""The options that give a command its evidence, or its sentences."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import click

from pcfg_tui import engine
from pcfg_tui.answers.advice import SEES_AHEAD, advised, advisor_named
from pcfg_tui.answers.corpus import spells
from pcfg_tui.answers.given import check_seen, read_case
from pcfg_tui.answers.query import ALSO
from pcfg_tui.answers.scores import NOT_WORD_BY_WORD
from pcfg_tui.commands.channel_options import Seen, channel_options
from pcfg_tui.commands.console import notice
from pcfg_tui.commands.lattice_options import LatticeRequest, lattice_options
from pcfg_tui.commands.options import (
    Decorator,
    GrammarSource,
    bundle,
    click_option,
    file_option,
    stack,
)
from pcfg_tui.engine import Evidence, InputError, RuleSet, shorten
from pcfg_tui.formats.evidence.scores import ScoreTable, read_scores
from pcfg_tui.formats.sentences import FORMATS, Request, Study, read_sentences
from pcfg_tui.formats.sentences.splitting import cut, several_in
from pcfg_tui.formats.workspaces import Case, Finding


@dataclass(frozen=True)
class Given:
    """Evidence as typed. With a workspace, findings add to its case and the rest replaces."""

    bound: float | None = None
    pattern: str | None = None
    findings: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    case: str | None = None
    lattice: LatticeRequest | None = None
    seen: Seen = field(default_factory=Seen)
    scores: str | None = None
    advisor: str | None = None

    def saved_case(self, source: GrammarSource) -> Case:
        if saved := source.workspace():
            return saved.case(self.case)
        if self.case is not None:
            raise InputError("--case needs a workspace, and this is not one", source.grammar)
        return Case()

    @property
    def is_for_any_sentence(self) -> bool:
        """Whether nothing is given but what can go with a file: scores, an advisor, a channel."""
        own = Given(seen=self.seen, scores=self.scores, advisor=self.advisor)
        return self == own and not self.has_sentence

    def for_sentences(self, source: GrammarSource) -> dict[str, Any]:
        """Those three, as the keyword arguments of a query on sentences."""
        self.seen.read_frames(source.rules, source.encoding)  # It refuses options about frames.
        channel = self.seen.channel(lambda: source.load().require(), source.encoding)
        scores = self.read_scores(source.encoding)
        return {"scores": scores, "advisor": self.advisor, "channel": channel}

    @property
    def has_sentence(self) -> bool:
        """Whether a pattern, a lattice or frames say what the words are."""
        return (self.pattern, self.lattice, self.seen.frames) != (None, None, None)

    def added_to(self, case: Case, rules: Callable[[], RuleSet], encoding: str | None) -> Case:
        """The case with this evidence. Only files need the `rules`."""
        frames, off = self.seen.read_frames(rules, encoding), set(case.switched_off)
        if self.has_sentence:
            lattice = self.lattice.open(rules(), encoding) if self.lattice else None
            case = replace(case, pattern=self.pattern, lattice=lattice, frames=frames)
            off.discard("frames")
        if (scores := self.read_scores(encoding)) is not None:
            case = replace(case, scores=scores)
            off.discard("scores")
        if self.advisor is not None:
            case = replace(case, advisor=advisor_named(self.advisor))
            off.discard("advisor")
        if (channel := self.seen.channel(rules, encoding, case.channel)) != case.channel:
            off.discard("channel")
        return replace(
            case,
            entries=(*case.entries, *map(Finding, self.findings)),
            bound=case.bound if self.bound is None else self.bound,
            others=(*case.others, *self.others),
            channel=channel,
            switched_off=frozenset(off),
        )

    def read_scores(self, encoding: str | None) -> ScoreTable | None:
        """The table of --scores, after the reader's notes have gone to standard error."""
        scores = None if self.scores is None else read_scores(self.scores, encoding)
        for note in scores.notes if scores else ():
            notice(f"note: {note}")
        return scores

    def evidence(
        self,
        source: GrammarSource,
        rules: RuleSet,
        sentence: str | None = None,
        lenient: bool = False,
        saved: Case | None = None,
    ) -> Evidence:
        """`sentence`, if given, is literal text that stands in for a pattern.

        It adds to the case `saved`, which by default is the workspace's.
        """
        given = self if sentence is None else replace(self, pattern=sentence)
        saved = saved or self.saved_case(source)
        case = given.added_to(saved, lambda: rules, source.encoding)
        if case.channel != saved.channel:
            check_seen(case.channel, case.pattern is not None or case.frames is not None)
        evidence = read_case(rules, case, lenient, literal=sentence is not None)
        return advised(rules, case.in_force.advisor, evidence)

    def inference(self, source: GrammarSource, sentence: str | None = None) -> engine.Inference:
        rules = source.rules()
        return infer(rules, self.evidence(source, rules, sentence))


def infer(rules: RuleSet, evidence: Evidence) -> engine.Inference:
    """The engine is imported only now, so that a slip in the input is reported at once."""

    return engine.Inference.of(engine.Model(rules), evidence)


@dataclass(frozen=True)
class Text:
    """One sentence, or a file of them and how to read it."""

    sentence: str | None = None
    path: str | None = None
    columns: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    no_group: bool = False
    sheet: str | None = None
    input_format: str | None = None
    split: bool = False
    region_mark: str | None = None
    region_columns: str | None = None

    def read(self, source: GrammarSource) -> str | Study:
        if self.sentence is not None and self.path is not None:
            raise click.UsageError("Give a sentence or -i FILE, not both.")
        if self.sentence is not None and self == Text(self.sentence):
            if words := several_in(self.sentence):
                told = f"this seems to hold several sentences, as at {shorten(words)!r}"
                notice(f"warning: {told}, but is read as one; --split finds them")
            return self.sentence
        if self.sentence is not None and self == Text(self.sentence, **self._cutting):
            return _told(cut(Study([self.sentence]), Request(**self._cutting), "the text"))
        if self == Text():
            raise click.UsageError("Give a sentence in quotes, or -i FILE.")
        return self.study(source)

    @property
    def _cutting(self) -> dict[str, Any]:
        return {"split": self.split, "region_mark": self.region_mark}

    def study(self, source: GrammarSource) -> Study:
        """The file's sentences, after the reader's notes have gone to standard error."""
        if self.path is None:
            raise click.UsageError(
                "--column, --group and their like are about a file; give one by -i FILE."
            )
        if self.path == source.grammar == "-":
            raise click.UsageError("Standard input cannot hold both the grammar and the sentences.")
        if self.no_group and self.groups:
            raise click.UsageError("Give --group or --no-group, not both.")
        groups = None if self.no_group else self.groups

        def is_sentence(line: str) -> bool:
            return bool(source.grammar) and spells(source.load().require(), line)

        how = source.encoding, self.columns, groups, self.sheet, self.input_format, is_sentence
        request = Request(*how, region_columns=self.region_columns, **self._cutting)
        return _told(read_sentences(self.path, request))


def _told(study: Study) -> Study:
    for note in (*study.notes, *["the input holds no sentence"] * (not study)):
        notice(f"{'warning' if note in study.warnings else 'note'}: {note}")
    return study.without_notes()


class _Bound(click.IntRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).lower() in ("inf", "infinity", "∞"):
            return math.inf
        return super().convert(value, param, ctx)


scores_option = file_option(
    "--scores",
    help="Likelihoods of labels on spans: a table with start, end, symbol and likelihood (or"
    " log_likelihood), and beside -i also sentence.",
)
advisor_option = file_option(
    "--advisor",
    help="Add a neural model's judgement of spans, tags and gaps: a file from `pcfg-tui advisor`,"
    " or english. It needs the neural extra.",
)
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
    click_option("others", ALSO),
    click.option("--case", metavar="NAME", help="The workspace's evidence case to use."),
    scores_option,
    advisor_option,
    channel_options,
    lattice_options,
)
"""Gives the command `given: Given`."""

weighing_options = bundle(
    "given", Given, scores_option, advisor_option, channel_options, lattice_options
)
"""The same without a pattern, findings or a bound."""


def _refused(flag: str, cause: str) -> Decorator:
    def refuse(_context: click.Context, _option: click.Parameter, value: str | None) -> None:
        if value is not None:
            raise InputError(cause)

    return click.option(flag, hidden=True, expose_value=False, callback=refuse)


no_scores_option = stack(_refused("--scores", NOT_WORD_BY_WORD), _refused("--advisor", SEES_AHEAD))
"""For the commands that go word by word."""

reading_options = stack(
    click.option(
        "--column",
        "columns",
        metavar="NAME",
        multiple=True,
        help="The heading or number of a table's column of text. Repeat it to read several.",
    ),
    click.option(
        "--group",
        "groups",
        metavar="NAME",
        multiple=True,
        help="A column that tells which rows form a sentence. May be repeated.",
    ),
    click.option("--no-group", is_flag=True, help="Join no rows: each is a sentence."),
    click.option("--split", is_flag=True, help="Find the sentences in running text."),
    click.option("--region-mark", metavar="MARK", help="What stands between regions, such as *."),
    click.option(
        "--region-columns",
        metavar="FIRST..LAST",
        help="These columns are each a region of a row's sentence.",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of an .xlsx workbook."),
    click.option(
        "--input-format",
        type=click.Choice(FORMATS),
        metavar="NAME",
        help=f"How to read the file, if it is not recognised: {', '.join(FORMATS)}.",
    ),
)


def input_options(what: str, *before: Decorator, required: bool = False) -> Decorator:
    """`-i` and how to read it. They give the command `text: Text`."""
    described = f"{what}; - is standard input."
    path = file_option("-i", "--input", "path", required=required, help=described)
    return bundle("text", Text, *before, path, reading_options)


text_options = input_options(
    "A file of sentences: one a line, a table, JSON Lines, CoNLL-U, trees, FASTA and others",
    click.argument("sentence", required=False),
)
