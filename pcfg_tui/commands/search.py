"""`complete` and `sample`."""

from __future__ import annotations

import click

from pcfg_tui import engine
from pcfg_tui.answers.search import complete_table, generate_table, joint_states_table, sample_table
from pcfg_tui.commands.console import Report
from pcfg_tui.commands.evidence import Given, evidence_options, infer, variables_option
from pcfg_tui.commands.options import Source, answer, count_option, grammar_options, output_options
from pcfg_tui.engine import Evidence, Table


@click.command()
@count_option("-k", "The number of answers.", 10)
@variables_option
@count_option("--budget", "The most chart passes to spend on the search.")
@evidence_options
@grammar_options
@output_options
def complete(
    source: Source, given: Given, k: int, variables: tuple[str, ...], budget: int | None
) -> None:
    """The most probable whole sentences given the evidence, each summed over its trees.

    With --variable, the most probable joint states of those variables instead. A note says so if
    the budget ran out before the order was proven.
    """

    def work(_: Report) -> Table:
        if variables:
            return joint_states_table(given.inference(source), variables, k, budget)
        return complete_table(given.inference(source), k, budget)

    answer("searching", work)


@click.command()
@click.option(
    "--count",
    metavar="C",
    type=click.IntRange(min=0),
    default=10,
    show_default=True,
    help="The number of samples.",
)
@click.option(
    "--seed", metavar="S", type=click.IntRange(min=0), help="The same seed draws the same samples."
)
@evidence_options
@grammar_options
@output_options
def sample(source: Source, given: Given, count: int, seed: int | None) -> None:
    """Random sentences with their trees, drawn exactly given the evidence.

    With no evidence and no -n there is no length bound.
    """

    def work(_: Report) -> Table:

        rules = source.rules()
        evidence = given.evidence(source, rules)
        if evidence == Evidence():
            return generate_table(engine.Model(rules), count, seed)
        return sample_table(infer(rules, evidence), count, seed)

    answer("sampling", work)
