"""`query`, `posteriors` and `chart`."""

from __future__ import annotations

import click

from pcfg_tui.answers.beliefs import ENGINES, chart_table, posteriors_table, query_table
from pcfg_tui.commands.evidence import Given, evidence_options, variables_option
from pcfg_tui.commands.options import Source, answer, count_option, grammar_options, output_options


@click.command()
@click.option("--ask", "asks", metavar="EVENT", multiple=True, help="A question. May be repeated.")
@click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="chart",
    show_default=True,
    help="pgmpy gives a second opinion by variable elimination, for small length bounds.",
)
@evidence_options
@grammar_options
@output_options
def query(source: Source, given: Given, asks: tuple[str, ...], engine: str) -> None:
    """The probability of the evidence, and of events given it.

    The first row holds P(e | length <= n) and, as joint, P(e, length <= n). Each question adds a
    row with P(event | e) and P(event, e, length <= n). With a workspace and no --ask, its watched
    questions are asked.
    """
    if not asks and (saved := source.workspace()):
        asks = saved.watched
    answer("querying", lambda _: query_table(given.inference(source), asks, engine))


@click.command()
@variables_option
@count_option("--top", "Only the K most probable states of each variable.")
@evidence_options
@grammar_options
@output_options
def posteriors(source: Source, given: Given, variables: tuple[str, ...], top: int | None) -> None:
    """The belief in each variable's states, given the evidence.

    By default: every N variable and outside variable, with all its non-zero states.
    """
    answer("inferring", lambda _: posteriors_table(given.inference(source), variables, top))


@click.command()
@evidence_options
@grammar_options
@output_options
def chart(source: Source, given: Given) -> None:
    """Inside, outside, Viterbi and posterior for each nonterminal and span.

    The posterior is P(symbol at start..end | e).
    """
    answer("filling the chart", lambda _: chart_table(given.inference(source)))
