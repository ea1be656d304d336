"""The tables of `surprisal` and `timeline`: what is believed after each word, with no bound."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

from pcfg_tui import engine
from pcfg_tui.answers.corpus import END, Progress, answer_each
from pcfg_tui.answers.differences import design_of, difference_table
from pcfg_tui.answers.given import further_sentences
from pcfg_tui.answers.measures import (
    ENTROPIES,
    MEASURES,
    SUMMED,
    SURPRISAL_COLUMNS,
    Asked,
    Timeline,
    filled,
    stops_of,
    surprisal_rows,
)
from pcfg_tui.answers.outcomes import Answered
from pcfg_tui.answers.pieces import Rows, Sink
from pcfg_tui.answers.query import ALSO, Option, query
from pcfg_tui.answers.reasons import first_dead_word
from pcfg_tui.answers.sentence import NO_NOISE, Sentence
from pcfg_tui.engine import Cell, Channel, Evidence, InputError, LimitError, Pattern, Table
from pcfg_tui.formats.plots import MOST_TRACES, Measure, Plot, Trace, aligned, plot_svg, round_up
from pcfg_tui.formats.sentences import Study

_ASK = Option(
    "--ask",
    "EVENT",
    "A question to answer after each word, such as 'vp over now'. May be repeated.",
    "texts",
)
_OPTIONS = {
    "measures": Option(
        "--measure",
        "NAME",
        f"Add a column: {', '.join(MEASURES)}; or all. May be repeated.",
        "texts",
    ),
    "others": ALSO,
    "as_typed": Option(
        "--as-typed", None, "A row for each word as typed, even if the grammar splits it.", "switch"
    ),
    "difference": Option(
        "--difference",
        "A,B",
        "Print condition A minus condition B, by region: for each item, and the mean.",
        "text",
    ),
    "summary": Option(
        "--summary", None, "A row for each sentence, the most surprising first.", "switch"
    ),
}
_SUMMARY_COLUMNS = (
    *("sentence", "words", "surprisal", "end_surprisal"),
    *("peak_position", "peak_word", "peak_surprisal"),
)


@query("surprisal", **_OPTIONS)
def surprisal_table(
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None = None,
    progress: Progress | None = None,
    *,
    asks: Sequence[str] = (),
    measures: Sequence[str] = (),
    others: Sequence[str] = (),
    as_typed: bool = False,
    tagged: bool = False,
    sink: Sink | None = None,
    channel: Channel = NO_NOISE,
    patterns: Mapping[int, Pattern] | None = None,
    difference: str | Sequence[str] | None = None,
    summary: bool = False,
) -> Table:
    """Prefix probability and surprisal in bits, word by word.

    There is no length bound. The last row of each sentence, </s>, is for its end.
    """
    asked = Asked.of(model.rules, measures, asks, channel.shifts)
    further = further_sentences(model.rules, others)
    study, design = Study.of(sentences), None
    if difference is not None:
        if summary:
            raise InputError("ask for a difference or for a summary, not both")
        design = design_of(study, difference)
    as_typed |= study.by_word or design is not None
    job = partial(_rows, asked, channel, further, as_typed, bool(patterns))
    entropies: set[Cell] = set()
    unfinished = 0

    def watch(piece: Table) -> None:
        nonlocal unfinished
        entropies.update({math.inf}.intersection(piece.column("entropy")))
        ends = dict(zip(piece.column("sentence"), piece.column("surprisal"), strict=True))
        unfinished += list(ends.values()).count(math.inf)

    has_entropy, sink = "entropy" in asked.measures, None if design or summary else sink
    given = model, sentences, scheduler, progress, tagged, sink, watch if has_entropy else None
    table = answer_each(job, asked.columns, *given, channel, patterns)
    elements = (element for pattern in (patterns or {}).values() for element in pattern.elements)
    noisy = any(element.likelihoods is None or len(element.likelihoods) > 1 for element in elements)
    notes = [*table.notes, *entropy_notes(model, channel, list(entropies), noisy) * has_entropy]
    if unfinished:
        alone = isinstance(sentences, str) or len(sentences) == 1
        which = "the sentence" if alone else f"{unfinished:,} of the sentences"
        notes.append(f"{which} cannot end at the last word, so </s> has infinite surprisal")
    table = replace(table, notes=tuple(notes))
    scales = partial(measures_of, engine.reader(model, further, channel), asked)
    if design is not None:
        return difference_table(table, design, scales())
    if summary:
        return _summary(table, asked, study)
    told = entropy_notes(model, channel, ()) * has_entropy
    return replace(table, figures={"svg": lambda: plot_svg(_plot(table, scales(), told))})


@query("timeline", asks=_ASK, **_OPTIONS)
def timeline_table(
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None = None,
    progress: Progress | None = None,
    *,
    measures: Sequence[str] = (),
    **options: Any,
) -> Table:
    """Surprisal, entropy and questions, word by word.

    Each row is given the words so far, with no length bound. The entropy is that of the tree, in
    bits. In a question, `now` is the row's word. The last row, </s>, is for the sentence's end.
    """
    measures = *ENTROPIES, *measures
    return surprisal_table(model, sentences, scheduler, progress, measures=measures, **options)


def _rows(
    asked: Asked,
    channel: Channel,
    others: tuple[Evidence, ...],
    as_typed: bool,
    is_pattern: bool,
    model: engine.Model,
    sentence: Sentence,
) -> Answered:
    """With the entropy, a stream that cannot end where it stops is no failure: it is under way."""
    stops = stops_of(sentence, as_typed)
    if asked.measures or asked.questions:
        timeline = Timeline(engine.reader(model, others, channel), sentence, asked)
        logs, rows = timeline.logs, timeline.whole_rows(stops)
    else:
        logs = filled(
            engine.prefix_logs(model, sentence.words, others, channel), sentence, -math.inf
        )
        rows = surprisal_rows(logs, stops)
    may_go_on = "entropy" in asked.measures or not sentence.ended
    read = logs[:-1] if may_go_on else logs
    # `answer_each` can find the cause only for whole sentences of literal words that are all true.
    knows_cause = sentence.is_known and (may_go_on or is_pattern or bool(channel))
    cause = first_dead_word(read, sentence.tokens) if knows_cause else None
    return Answered(rows, read[-1] == -math.inf, cause=cause)


def _summary(table: Table, asked: Asked, study: Study) -> Table:
    """Give each sentence one row, in the order of its most surprising word.

    Its measures are taken over its words as they are over a region. The end is not among those.
    """
    width, found = len(asked.columns), []
    shared = (
        [width + n for n in study.shared] if study.by_word else range(width, len(table.columns))
    )
    for number, own in groupby(table.rows, key=itemgetter(0)):
        rows: list[tuple[Any, ...]] = list(own)
        first = rows[0]
        end = rows.pop() if rows[-1][2] == END else None
        peak = max(rows, key=lambda row: row[4] or 0.0, default=(None,) * 5)
        totals: list[Cell] = []
        for column, name in enumerate(asked.columns[4:], 4):
            cells = [row[column] for row in rows]
            if name in SUMMED:
                totals.append(
                    math.inf if math.inf in cells else None if None in cells else sum(cells)
                )
            else:
                totals.append(any(cells) if name == "unknown" else cells[-1] if cells else None)
        cells = [len(rows), totals[0], end and end[4], peak[1], peak[2], peak[4], *totals[1:]]
        found.append((number, *cells, *(first[n] for n in shared)))
    found.sort(key=lambda row: -round(row[6] or 0.0, 9))
    own_names = (table.columns[n] for n in shared)
    columns = *_SUMMARY_COLUMNS, *asked.columns[len(SURPRISAL_COLUMNS) :]
    return Table(
        (*columns, *("input_" * (n in columns) + n for n in own_names)), found, table.notes
    )


def _plot(table: Table, measures: Sequence[Measure], notes: Sequence[str]) -> Plot:
    """Plot the table's sentences over one another."""
    traces = []
    for number, own in groupby(table.rows, key=itemgetter(0)):
        rows = [row[: len(SURPRISAL_COLUMNS) - 1 + len(measures)] for row in own]
        traces.append(Trace(str(number), [str(r[2]) for r in rows], series(rows, len(measures))))
    if not 0 < len(traces) <= MOST_TRACES:
        raise LimitError(
            f"a plot holds 1 to {MOST_TRACES} sentences, and these are {len(traces):,}"
        )
    return Plot(measures, traces, aligned([trace.words for trace in traces]), tuple(notes))


def series(rows: Rows, count: int) -> list[list[float | str | None]]:
    """Return the last `count` columns, with a truth value as a number."""
    columns = ([row[n] for row in rows] for n in range(-count, 0))
    return [[float(cell) if isinstance(cell, int) else cell for cell in own] for own in columns]


def measures_of(reader: engine.PrefixReader, asked: Asked) -> tuple[Measure, ...]:
    """List what is plotted. Scales depend on the grammar alone, so a new word moves no bar."""
    entropy = reader.read(()).entropies[0] if set(ENTROPIES) & {*asked.measures} else 1.0
    entropy = max(entropy, 1.0) if math.isfinite(entropy) else 100.0
    rules = reader.model.rules
    choice = math.log2(len(rules.words) + 1)
    surprise, is_large = round_up(max(1.4 * choice, 10.0)), len(rules.nonterminals) > 20
    scales = {
        "entropy": (round_up(1.5 * entropy), "bits"),
        "entropy_reduction": (round_up(entropy / 3), "bits"),
        "syntactic_surprisal": (round_up(surprise / 2), "bits"),
        "lexical_surprisal": (surprise, "bits"),
        "next_entropy": (round_up(max(choice, 1.0)), "bits"),
        "depth": (20.0 if is_large else 10.0, "nodes"),
        "opened": (5.0, "nodes"),
    }
    return (
        Measure("surprisal", surprise, "bits"),
        *(
            Measure(name.replace("entropy_", ""), *scales.get(name, (1.0, "")), name == "next_word")
            for name in asked.measures
        ),
        *(Measure(text, is_question=True) for text in asked.questions),
    )


def entropy_notes(
    model: engine.Model, channel: Channel, entropies: Sequence[Cell], noisy: bool = False
) -> list[str]:
    """Say what the entropy counts besides the tree. `noisy` is for gaps, choices and frames."""
    notes = []
    if model.rules.conventions.latent:
        notes.append(
            "the entropy is the derivation's, with its substates; the tree's is no greater"
        )
    uncertain = {
        "which of the words so far were missed": channel.missed,
        "which tokens were stray": channel.extra,
        "which true word is behind each token": noisy or channel.swapped or channel.confusions,
        "how long each word so far has lasted": channel.duration > 1,
    }
    if counted := [what for what, holds in uncertain.items() if holds]:
        notes.append(f"the entropy also counts {', and '.join(counted)}")
    if math.inf in entropies:
        notes.append("some entropies are infinite, since the grammar is critical")
    return notes
