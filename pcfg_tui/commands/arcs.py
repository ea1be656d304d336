"""`arcs`: the posterior of each arc of a lattice."""

from __future__ import annotations

import click

from pcfg_tui.answers.lattices import arcs_table
from pcfg_tui.commands.evidence import Given, evidence_options
from pcfg_tui.commands.options import Source, answer, grammar_options, output_options


@click.command("arcs")
@grammar_options
@evidence_options
@output_options
def command(source: Source, given: Given) -> None:
    """The probability that the path takes each arc of the lattice, given the grammar.

    The column `best` marks the path of the best tree. `score` gives the lattice's total, and
    `parse` the tree.
    """
    answer("parsing the lattice", lambda _: arcs_table(given.inference(source)))
