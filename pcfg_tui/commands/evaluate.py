"""`evaluate`: a grammar's best parses against a treebank."""

from __future__ import annotations

import click

from pcfg_tui.answers.evaluation import evaluate_table
from pcfg_tui.answers.query import DECODE
from pcfg_tui.commands.options import (
    Source,
    answer,
    click_option,
    grammar_options,
    output_options,
    scheduler_option,
)


@click.command("evaluate")
@grammar_options
@click.argument("trees", nargs=-1, required=True, type=click.Path(readable=False))
@click.option(
    "--max-length", metavar="N", type=click.IntRange(1), help="Leave out longer sentences."
)
@click_option("decode", DECODE)
@scheduler_option
@output_options
def command(
    source: Source,
    trees: tuple[str, ...],
    max_length: int | None,
    decode: str | None,
    scheduler: str | None,
) -> None:
    """Score best parses against TREES: Penn-bracket files and folders.

    Labelled bracket precision, recall and F1 in per cent, by evalb's usual conventions, and
    perplexity a word.
    """
    answer(
        "parsing",
        lambda report: evaluate_table(
            source.model(),
            trees,
            max_length=max_length,
            encoding=source.encoding,
            scheduler=scheduler,
            progress=report,
            decode=decode,
        ),
    )
