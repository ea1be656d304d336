"""`compare`: one file of trees against another."""

from __future__ import annotations

from typing import Any

import click

from pcfg_tui.answers.evaluation import Scoring, compare_table
from pcfg_tui.commands.evaluate import scoring_options
from pcfg_tui.commands.options import answer, encoding_option, output_options


@click.command("compare")
@click.argument("gold", type=click.Path(readable=False))
@click.argument("guess", type=click.Path(readable=False))
@scoring_options
@encoding_option
@output_options
def command(gold: str, guess: str, **scoring: Any) -> None:
    """Score the trees of GUESS against those of GOLD, in their order.

    The columns are those of `evaluate`. Write (()) for a sentence with no parse.
    """
    answer("comparing", lambda _: compare_table(gold, guess, Scoring(**scoring)))
