"""`check`: what is wrong with a grammar."""

from __future__ import annotations

import click

from pcfg_tui.commands.options import Source, emit, grammar_options, output_options


@click.command("check")
@grammar_options
@output_options
def command(source: Source) -> None:
    """List a grammar's errors and doubtful rules, with its total mass and expected length.

    The exit status is 1 if there is an error; warnings leave it 0.
    """
    from pcfg_tui.answers.checks import check_table

    table = check_table(source.load())
    emit(table)
    if "error" in table.column("severity"):
        raise click.exceptions.Exit(1)
