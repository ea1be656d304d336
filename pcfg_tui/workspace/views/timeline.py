"""What the Timeline shows: the plot, what is slow to add to it, and a word's partial analyses."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.answers.corpus import END
from pcfg_tui.answers.given import further_sentences, read_question, read_seen
from pcfg_tui.answers.measures import ENTROPIES, Asked, Timeline, stops_of
from pcfg_tui.answers.sentence import Sentence
from pcfg_tui.answers.timeline import measures_of, series, surprisal_table
from pcfg_tui.engine import (
    Channel,
    InputError,
    LimitError,
    Pattern,
    PcfgError,
    RuleSet,
    Table,
    checkpoint,
    with_words,
)
from pcfg_tui.formats.plots import Measure, Plot, Trace, aligned
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.workspace.answer import WorkingGrammar
from pcfg_tui.workspace.sheets import Column, Row, Sheet
from pcfg_tui.workspace.stimuli import Stimuli, as_study
from pcfg_tui.workspace.views.analysis_texts import in_brackets, spelled

ANALYSES = 5
_STATES = 4

Details: TypeAlias = Mapping[Hashable, "float | str | None"]
"""By `CaseCurve.key`: a slow answer, 1.0 if the leader changes, or the reason why there is none."""


class CaseCurve(NamedTuple):
    """The values of one case, word by word. Places count from 0."""

    case: Case
    timeline: Timeline
    words: tuple[str, ...]
    figures: Sequence[Sequence[float | str | None]]

    def key(self, at: int, question: str | None) -> Hashable:
        """Return a key that is the same for any sentence that begins with the same words."""
        return self.timeline.reader, tuple(self.timeline.sentence.words[: at + 1]), at, question

    def is_possible(self, at: int) -> bool:
        return self.timeline.logs[at + 1] > -math.inf


class QuickPlot(NamedTuple):
    """The part of the plot that is quick to find: one pass over each case gives it."""

    strands: tuple[CaseCurve, ...]
    current: int
    measures: tuple[Measure, ...]
    columns: Sequence[Sequence[int | None]]
    notes: tuple[str, ...]

    @property
    def terms(self) -> list[str]:
        """Short remarks for the plot's title, on what the numbers mean."""
        reader = self.strands[self.current].timeline.reader
        has_entropy = any(measure.name in ("entropy", "reduction") for measure in self.measures)
        latent = ["entropy of derivations"] * reader.model.rules.conventions.latent * has_entropy
        channel = reader.channel
        rates = {"missed": channel.missed, "extra": channel.extra, "swapped": channel.swapped}
        return [
            *latent,
            *(f"{rate * 100:g}% {name}" for name, rate in rates.items() if rate),
            *["confusions"] * bool(channel.confusions),
            *[f"duration {channel.duration:g}"] * (channel.duration > 1),
        ]

    @property
    def questions(self) -> list[str]:
        return [measure.name for measure in self.measures if measure.is_question]

    def plot(self, details: Details) -> Plot:
        traces = [_trace(strand, self.questions, details) for strand in self.strands]
        troubles = (value for value in details.values() if isinstance(value, str))
        return Plot(self.measures, traces, self.columns, (*self.notes, *dict.fromkeys(troubles)))


def _trace(strand: CaseCurve, asked: Sequence[str], details: Details) -> Trace:
    timeline, places = strand.timeline, range(len(strand.words))

    def value(at: int, question: str | None) -> float | None:
        if question is not None and timeline.is_quick(question):
            return timeline.answer(question, at + 1)
        found = details.get(strand.key(at, question))
        return None if isinstance(found, str) else found

    answers = [[value(at, question) for at in places] for question in asked]
    changes = frozenset(at for at in places if value(at, None))
    return Trace(strand.case.name, strand.words, [*strand.figures, *answers], changes)


def _seen(grammar: WorkingGrammar, case: Case) -> tuple[Pattern, Channel, list[str]]:
    """Return the case's pattern up to any `...`, its channel, and notes on what is left out."""
    case = replace(case, pattern=case.pattern or "...").in_force
    pattern = read_seen(grammar.rules, case.frames or case.pattern, case.channel) or Pattern()
    elements = pattern.elements[: min(pattern.ellipses, default=None)]
    notes = ["The plot stops at the first '...'."] * bool(pattern.ellipses)
    notes += ["Findings and brackets play no part here."] * bool(case.findings or pattern.brackets)
    notes += ["Scores and the advisor play no part here."] * bool(case.scores or case.advisor)
    ended = bool(elements) and not pattern.open and not pattern.ellipses
    return Pattern(elements, open=not ended), _exact(case), notes


def _exact(case: Case) -> Channel:
    """Return the case's channel without its approximation, which looks at later frames."""
    return replace(case.in_force.channel, boundaries=None)


def _states(rules: RuleSet, watched: Sequence[str]) -> list[str]:
    """Questions on the changing variables that none of the user's follows already."""
    found = []
    for name, (_, *values), _ in rules.variables:
        now = engine.spell_variable(engine.Moment(name, 1)).removesuffix("1]") + "now]"
        if name in rules.changing and not any(now in text for text in watched):
            found += [f"{now} = {engine.spell_state(value)}" for value in values]
    return found[:_STATES]


def outline(
    grammar: WorkingGrammar,
    cases: Sequence[Case],
    current: Case,
    watched: Sequence[str],
    measures: Sequence[str] = ENTROPIES,
) -> QuickPlot | str:
    """Read each case word by word. If the current one cannot be read, return the reason."""
    strands, notes, questions = [], [], []
    shifts = any(case.in_force.channel.shifts for case in cases)
    for text in (*watched, *_states(grammar.rules, watched)):
        try:
            read_question(grammar.rules, text, shifts=shifts)
            questions.append(text)
        except PcfgError as error:
            notes.append(f"{error}.")
    if "opened" in measures and any(
        c.in_force.channel.missed or c.in_force.channel.extra for c in cases
    ):
        measures = [name for name in measures if name != "opened"]
        notes.append("The measure opened cannot go with missed words or stray tokens.")
    asked = Asked.of(grammar.rules, measures, questions, shifts)
    for case in cases:
        try:
            pattern, channel, told = _seen(grammar, case)
            sentence = Sentence.of_pattern(pattern)
            others = further_sentences(grammar.rules, case.others)
            timeline = Timeline(engine.reader(grammar.model, others, channel), sentence, asked)
        except PcfgError as error:
            if case == current:
                return str(error)
            notes.append(f"{case.name}: {error}.")
            continue
        stops = stops_of(sentence)
        figures = series(timeline.rows(stops), 1 + len(asked.measures))
        strands.append(CaseCurve(case, timeline, tuple(stop.word for stop in stops), figures))
        notes += told
    at = next(n for n, strand in enumerate(strands) if strand.case == current)
    scales = measures_of(strands[at].timeline.reader, asked)
    columns = aligned([strand.words for strand in strands])
    return QuickPlot(tuple(strands), at, scales, columns, tuple(dict.fromkeys(notes)))


def details(shown: QuickPlot, columns: Iterable[int]) -> Details:
    """Find the values that need a chart for each word, in these columns. They are cached."""
    found: dict[Hashable, float | str | None] = {}
    for column in columns:
        for strand, at in zip(shown.strands, shown.columns[column], strict=True):
            if at is None or not strand.is_possible(at):
                continue
            for question in (
                *(q for q in shown.questions if not strand.timeline.is_quick(q)),
                None,
            ):
                checkpoint()
                try:
                    found[strand.key(at, question)] = _detail(strand.timeline, at + 1, question)
                except (InputError, LimitError) as error:
                    found[strand.key(at, question)] = f"{question or 'Analyses'}: {error}."
    return found


def _detail(timeline: Timeline, tokens: int, question: str | None) -> float | None:
    if question is not None:
        return timeline.answer(question, tokens)
    if tokens == 1:
        return 0.0
    later, earlier = (timeline.analyses(n, ANALYSES).items for n in (tokens, tokens - 1))
    best = earlier[0].probability * (1 - 1e-9)
    leaders = [analysis.tree for analysis in earlier if analysis.probability >= best]
    return float(not any(engine.goes_on_from(later[0].tree, leader) for leader in leaders))


def whole_plot(shown: QuickPlot) -> Plot:
    plot = shown.plot(details(shown, range(len(shown.columns))))
    return plot._replace(notes=(*shown.terms, *plot.notes))


def analyses(strand: CaseCurve, at: int, width: int) -> Sheet:
    """List the leading analyses at a word. Each row's value is its tree."""
    timeline, word = strand.timeline, strand.words[at]
    title = "Trees of the whole sentence" if word == END else f'Analyses at word {at + 1} "{word}"'
    if not strand.is_possible(at):
        cause = "The sentence cannot end here." if word == END else "No sentence begins like this."
        return Sheet(title=title, empty=cause)
    found, elements = timeline.analyses(at + 1, ANALYSES), timeline.sentence.elements
    trees = [with_words(tree, list(map(spelled, elements, tree.words))) for tree, _ in found]
    texts = in_brackets(trees, word == END, width)
    rows = [
        Row((rank, analysis.probability, text, str(tree)), tree)
        for rank, (analysis, tree, text) in enumerate(zip(found, trees, texts, strict=True), 1)
    ]
    columns = (
        Column("rank", "hidden"),
        Column("probability", "probability"),
        Column("analysis"),
        Column("tree", "hidden"),
    )
    return Sheet(
        columns,
        rows,
        ("Found by best derivations: a likelier one may be missing.",) * bool(found.notes),
        title,
    )


def table(
    grammar: WorkingGrammar,
    cases: Sequence[Case],
    asked: Sequence[str],
    loaded: Stimuli | None,
    measures: Sequence[str] = ENTROPIES,
) -> Table:
    """The `timeline` command's table for all the cases, with a row for each word as typed."""
    readings = [_reading(grammar, case) for case in cases]
    if len({(own, case.others) for (_, own), case in zip(readings, cases, strict=True)}) > 1:
        raise InputError("for one table, the cases must agree on the noise and other sentences")
    texts = [
        _literal(grammar.rules, case, own) for (own, _), case in zip(readings, cases, strict=True)
    ]
    patterns = {at: own for at, (own, _) in enumerate(readings) if own and texts[at] is None}
    whole = surprisal_table(
        grammar.model,
        as_study(cases, [text or "" for text in texts], loaded),
        asks=asked,
        measures=measures,
        others=cases[0].others,
        as_typed=True,
        channel=readings[0][1],
        patterns=patterns,
    )
    last = {row[0]: n for n, row in enumerate(whole.rows)}
    unended = (
        at for at, (own, _) in enumerate(readings) if own and own.open and at not in patterns
    )
    dropped = {last[at + 1] for at in unended}
    return replace(whole, rows=[row for n, row in enumerate(whole.rows) if n not in dropped])


def _reading(grammar: WorkingGrammar, case: Case) -> tuple[Pattern | None, Channel]:
    """As `_seen`, but with None for a pattern that cannot be read."""
    try:
        return _seen(grammar, case)[:2]
    except PcfgError:
        return None, _exact(case)


def _literal(rules: RuleSet, case: Case, pattern: Pattern | None) -> str | None:
    """Return the case's words as literal text, or None if it has gaps, choices or frames."""
    chunks = (case.pattern or "").split()
    if pattern is None:
        return " ".join(chunks)
    if any(not s.mapped and s.likelihoods != ((s.text, 1.0),) for s in pattern.elements):
        return None
    plain, tokens = (
        chunks[: -1 if chunks[-1:] == ["..."] else None],
        [s.text for s in pattern.elements],
    )
    return " ".join(plain if Sentence.of(plain, rules).tokens == tokens else tokens)
