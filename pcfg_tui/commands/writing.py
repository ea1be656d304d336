"""The inputs and exit statuses of the commands for those who write grammars."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

from pcfg_tui.answers import beliefs, weights
from pcfg_tui.commands.console import Report, notice
from pcfg_tui.commands.evidence import Given, Text, evidence_options, reading_options
from pcfg_tui.commands.grammar_output import check_expressible, save_grammar
from pcfg_tui.commands.options import (
    Callback,
    Decorator,
    GrammarSource,
    answer,
    bundle,
    file_option,
    scheduler_option,
)
from pcfg_tui.engine import Table
from pcfg_tui.formats.sentences import files_at


def _chart(table: Callback, source: GrammarSource, given: Given, partial: bool) -> None:
    def work(_: Report) -> Table:
        if not partial:
            return beliefs.chart_table(given.inference(source))
        model = source.model()
        return beliefs.partial_table(model, given.evidence(source, model.rules, lenient=True))

    answer("inferring", work)


def _why(table: Callback, source: GrammarSource, **options: Any) -> None:
    answer("searching", lambda _: table(source.model(), **options))


def _test(
    table: Callback,
    source: GrammarSource,
    text: Text,
    paths: tuple[str, ...],
    more: tuple[str, ...],
    scheduler: str | None,
    by_suite: bool,
) -> None:
    suites: list[Sequence[str]]
    if files := [file for path in (*paths, *more) for file in files_at(path)]:
        suites = [replace(text, path=file).study(source) for file in files]
    elif text == Text() and (saved := source.workspace()) and saved.suite:
        suites = [saved.suite]
    else:
        raise click.UsageError("Give the suite with -i FILE, or a workspace that has one.")
    first, *rest = suites
    results = answer(
        "testing", lambda report: table(source.model(), first, scheduler, report, by_suite, rest)
    )
    if not all(row["passed"] == row.get("tests", True) for row in results):
        raise click.exceptions.Exit(1)


def _tune(
    table: Callback,
    source: GrammarSource,
    given: Given,
    save: str | None,
    top: int,
    **question: Any,
) -> None:
    def work(_: Report) -> Table:
        inference = given.inference(source)
        if save is not None:
            check_expressible(inference.model.rules, save)
            rules, note = weights.tuned(inference, **question)
            comment = f"Tuned so that {question['ask']} has probability {question['target']}."
            save_grammar(rules, save, f"{comment}\n{note[0].upper()}{note[1:]}.", source=source)
            notice(f"note: wrote {save}: {note}")
        found: Table = table(inference, top=top, **question)
        return found

    if save == "-":
        raise click.UsageError("--save needs a file; the table goes to standard output.")
    answer("tuning", work)


_save_option = file_option(
    "--save",
    help="Also write the grammar that reaches the target with the least summed KL divergence"
    " over all left sides. It is a local optimum. Over GRAMMAR itself, only the weights change.",
)
_suite_options: list[Decorator] = [
    file_option(
        "-i",
        "--input",
        "paths",
        multiple=True,
        help="A suite, or a folder of them; - is standard input. More may follow it.",
    ),
    click.argument("more", nargs=-1, metavar="[FILE]..."),
    bundle("text", Text, reading_options),
]

ASKED_OF: dict[str, tuple[Callback, list[Decorator]]] = {
    "chart": (_chart, [evidence_options]),
    "why": (_why, [click.argument("sentence")]),
    "test": (_test, [*_suite_options, scheduler_option]),
    "tune": (_tune, [_save_option, evidence_options]),
}
