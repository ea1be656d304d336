"""`evaluate`: a grammar's best parses against a treebank, or its folds against structures."""

from __future__ import annotations

from typing import Any

import click

from pcfg_tui.answers.evaluation import Scoring, evaluate_table
from pcfg_tui.answers.fold_scores import fold_scores_table
from pcfg_tui.answers.known_structures import hold_sequences, read_structures
from pcfg_tui.answers.query import DECODE, FOLD_METHOD, GAMMA, PRUNE
from pcfg_tui.commands.evidence import advisor_option
from pcfg_tui.commands.options import (
    GrammarSource,
    answer,
    click_option,
    grammar_options,
    output_options,
    refuse_options,
    scheduler_option,
    skip_bad_option,
    stack,
)
from pcfg_tui.formats.treebank import NOTATIONS

_FOR_PARSING = ("gold_tags", "advisor", "decode", "prune")
_FOR_TREES = ("unlabelled", "evalb", "skip_bad", "notation", *_FOR_PARSING)

notation_option = click.option(
    "--notation",
    type=click.Choice(tuple(NOTATIONS)),
    help="Read the trees so, not by the signs of a corpus. as-written drops and merges nothing.",
)
scoring_options = stack(
    click.option(
        "--max-length", metavar="N", type=click.IntRange(1), help="Leave out longer sentences."
    ),
    click.option("--unlabelled", is_flag=True, help="Compare brackets by their spans alone."),
    click.option("--per-sentence", is_flag=True, help="A row for each sentence."),
    click.option("--evalb", is_flag=True, help="Give exactly evalb's numbers under COLLINS.prm."),
    skip_bad_option,
    notation_option,
)
"""The fields of `Scoring`, but for the encoding."""


@click.command("evaluate")
@grammar_options
@click.argument("trees", nargs=-1, required=True, type=click.Path(readable=False))
@scoring_options
@click.option("--gold-tags", is_flag=True, help="Give the parser the treebank's tags.")
@advisor_option
@click_option("decode", DECODE)
@click_option("prune", PRUNE)
@click.option(
    "--structures", is_flag=True, help="The files hold RNA structures, if not recognised."
)
@click_option("method", FOLD_METHOD)
@click_option("gamma", GAMMA)
@scheduler_option
@output_options
def command(
    source: GrammarSource,
    trees: tuple[str, ...],
    gold_tags: bool,
    advisor: str | None,
    decode: str | None,
    prune: bool,
    structures: bool,
    method: str | None,
    gamma: float | None,
    scheduler: str | None,
    **scoring: Any,
) -> None:
    """Score best parses against TREES: treebank files and folders.

    Labelled bracket precision, recall and F1 in per cent, and perplexity a word.

    Given Stockholm, CT, bpseq or dot-bracket files, score the pairs of `fold` against theirs.
    """
    if structures or hold_sequences(trees, source.encoding):
        refuse_options(_FOR_TREES, "is for treebanks, not for known structures")
        answer(
            "folding",
            lambda report: fold_scores_table(
                source.model(),
                read_structures(trees, source.encoding),
                method=method,
                gamma=gamma,
                max_length=scoring["max_length"],
                per_sentence=scoring["per_sentence"],
                scheduler=scheduler,
                progress=report,
            ),
        )
        return
    refuse_options(("method", "gamma"), "is for known structures, not for treebanks")
    answer(
        "parsing",
        lambda report: evaluate_table(
            source.model(),
            trees,
            Scoring(**scoring, encoding=source.encoding),
            scheduler=scheduler,
            progress=report,
            decode=decode,
            prune=prune,
            gold_tags=gold_tags,
            advisor=advisor,
        ),
    )
