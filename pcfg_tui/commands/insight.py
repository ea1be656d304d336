"""`entropy`, `influence`, `conflict` and `sensitivity`."""

from __future__ import annotations

import click

from pcfg_tui.answers.insight import (
    conflict_table,
    entropy_table,
    gaps_table,
    influence_table,
    sensitivity_table,
)
from pcfg_tui.commands.evidence import Given, evidence_options, variables_option
from pcfg_tui.commands.options import Source, answer, count_option, grammar_options, output_options


@click.command()
@variables_option
@evidence_options
@grammar_options
@output_options
def entropy(source: Source, given: Given, variables: tuple[str, ...]) -> None:
    """The entropy in bits of the whole tree and of each variable, given the evidence."""
    answer("inferring", lambda _: entropy_table(given.inference(source), variables))


@click.command()
@click.option("--ask", metavar="EVENT", required=True, help="The question.")
@click.option("--gaps", is_flag=True, help="Show the bits that each unknown word would tell.")
@evidence_options
@grammar_options
@output_options
def influence(source: Source, given: Given, ask: str, gaps: bool) -> None:
    """The answer to a question with each word, bracket and finding, and without it."""
    table = gaps_table if gaps else influence_table
    answer("inferring", lambda _: table(given.inference(source), ask))


@click.command()
@evidence_options
@grammar_options
@output_options
def conflict(source: Source, given: Given) -> None:
    """The smallest set of words, brackets and findings that cannot all hold.

    The table is empty if the evidence is possible.
    """
    answer("searching", lambda _: conflict_table(given.inference(source)))


@click.command()
@click.option("--ask", metavar="EVENT", help="The question. Without one, the answer is P(e).")
@count_option("--top", "The number of rules.", 20)
@evidence_options
@grammar_options
@output_options
def sensitivity(source: Source, given: Given, ask: str | None, top: int) -> None:
    """The rules whose weights move an answer most.

    The elasticity is d log(answer) / d log(weight), and the derivative is d answer / d weight,
    with all other weights fixed.
    """
    answer("inferring", lambda _: sensitivity_table(given.inference(source), ask, top))
