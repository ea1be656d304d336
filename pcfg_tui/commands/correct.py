"""`correct`: the application, on a file of sentences or trees."""

from __future__ import annotations

import math
import sys
from dataclasses import asdict
from pathlib import Path

import click

from pcfg_tui.answers.adapting import KEEP
from pcfg_tui.commands.evaluate import notation_option
from pcfg_tui.commands.evidence import Text, reading_options
from pcfg_tui.commands.options import GrammarSource, bundle, file_option, grammar_options
from pcfg_tui.engine import InputError
from pcfg_tui.formats.corrections import default_output
from pcfg_tui.formats.sentences import Request
from pcfg_tui.workspace.corrector import Corrector


@click.command("correct")
@grammar_options
@bundle(
    "text",
    Text,
    click.argument("path", metavar="FILE", type=click.Path(readable=False)),
    reading_options,
)
@file_option("-o", "--output", help="The file of trees.  [default: FILE's name with .corrected]")
@click.option(
    "--keep",
    metavar="N",
    type=click.FloatRange(0, min_open=True),
    default=KEEP,
    help=f"The grammar counts for as much as N trees; with inf it is fixed.  [default: {KEEP}]",
)
@notation_option
def command(
    source: GrammarSource, text: Text, output: str | None, keep: float, notation: str | None
) -> None:
    """Correct the trees of sentences, or a treebank, in the application.

    FILE has sentences, in any form that `parse` reads, or trees. Each accepted tree is written at
    once, and the same command resumes the work. The grammar learns from the accepted trees.
    """
    if "-" in (text.path, output):
        raise click.UsageError("FILE and -o must name files, as the application takes the terminal")
    if math.isnan(keep):
        raise click.UsageError("--keep must be a number")
    if source.substates:
        raise click.UsageError("trees are corrected by their labels, so --substates has no use")
    path = Path(str(text.path))
    trees = default_output(path) if output is None else Path(output)
    groups = None if text.no_group else text.groups
    request = Request(source.encoding, text.columns, groups, text.sheet, text.input_format)
    corrector = Corrector(source.rules(), path, trees, request, notation, keep)
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError("the application needs a terminal; --help lists the commands for scripts")
    from pcfg_tui.app import run

    run(**asdict(source), corrector=corrector)
