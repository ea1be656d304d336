"""`induce`: a grammar from a treebank."""

from __future__ import annotations

from typing import Any

import click

from pcfg_tui.answers.learning import MOST_CYCLES, induce_from
from pcfg_tui.commands.console import notice, progress
from pcfg_tui.commands.evaluate import notation_option
from pcfg_tui.commands.grammar_output import save_grammar
from pcfg_tui.commands.options import (
    encoding_option,
    file_option,
    scheduler_option,
    skip_bad_option,
)
from pcfg_tui.engine import TOKEN_STYLES

_COMMENT = "A relative-frequency grammar, made by `pcfg-tui induce`."
_LATENT_COMMENT = "A grammar with latent substates, made by `pcfg-tui induce --latent`."
_TEXT_COMMENT = "\nSome of its trees were model-labelled: an advisor parsed raw text."


@click.command("induce")
@click.argument("trees", nargs=-1, required=True, type=click.Path(readable=False))
@file_option("-o", "--output", default="-", help="Write the grammar here, not to standard output.")
@click.option(
    "--latent",
    metavar="CYCLES",
    type=click.IntRange(0, MOST_CYCLES),
    help="Learn substates of each label, in so many cycles of splitting and merging. Try 4.",
)
@click.option(
    "--back-off",
    is_flag=True,
    help="With --latent: make every tree possible, and make unknown words pay for their spelling.",
)
@click.option(
    "--text",
    metavar="FILES",
    multiple=True,
    type=click.Path(readable=False),
    help="With --latent: learn from this file or folder of raw text too. May be repeated.",
)
@click.option(
    "--advisor", metavar="FILE", help="The advisor that parses --text, or the bundled `english`."
)
@click.option(
    "--stages",
    metavar="FOLDER",
    help="With --latent: keep finished work here, so that the same command goes on from it.",
)
@click.option(
    "--dev",
    metavar="TREES",
    multiple=True,
    type=click.Path(readable=False),
    help="With --latent: keep the cycle that parses this file or folder best. May be repeated.",
)
@file_option(
    "--words",
    help="With --latent: more words, as lines of a word, its tag and perhaps a frequency.",
)
@click.option(
    "--seed", metavar="S", type=click.IntRange(0), default=0, help="Seeds the splits of --latent."
)
@scheduler_option
@click.option("--parent", is_flag=True, help="Mark each phrase with its parent's label.")
@click.option(
    "--markov",
    metavar="H",
    type=click.IntRange(0, 1_000),
    help="Split long rules into steps that remember H earlier siblings.",
)
@click.option("--unknown", is_flag=True, help="Add classes for unknown words, by spelling.")
@click.option(
    "--rare",
    metavar="N",
    type=click.IntRange(0),
    help="With --unknown: words seen at most N times become their class.  [default: 1]",
)
@click.option(
    "--tokens",
    type=click.Choice(TOKEN_STYLES),
    default="spaces",
    help="How text for this grammar splits into words.",
)
@click.option("--function-tags", is_flag=True, help="Keep function tags, as in NP-SBJ.")
@click.option("--comment", metavar="TEXT", default=_COMMENT, help="The grammar's opening comment.")
@skip_bad_option
@notation_option
@encoding_option
def command(
    trees: tuple[str, ...], output: str, comment: str, rare: int | None, **choices: Any
) -> None:
    """Make a grammar from TREES: treebank files and folders.

    The weights are relative frequencies. `--latent 4 --back-off` learns a far more accurate
    grammar, in which every tree is possible. Function tags and empty elements are removed. The
    grammar records its options, so other commands map unknown words and print the treebank's own
    labels.
    """
    if rare is not None and not choices["unknown"]:
        raise click.UsageError("--rare needs --unknown")
    latent = choices["latent"] is not None
    steps = "sentences parsed, then steps of EM" if choices["text"] else "steps of EM"
    with progress(steps if latent else "counting rules") as report:
        rare = 1 if rare is None else rare
        rules = induce_from(trees, rare=rare, note=notice, progress=report, **choices)
    if latent and comment == _COMMENT:
        comment = _LATENT_COMMENT + _TEXT_COMMENT * bool(choices["text"])
    save_grammar(rules, output, comment)
