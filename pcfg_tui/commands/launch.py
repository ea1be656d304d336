"""The bare command, which opens the application."""

from __future__ import annotations

import math
import os
import sys
from dataclasses import asdict

import click

from pcfg_tui.answers.given import check_bound, check_missed
from pcfg_tui.commands.evidence import Given, evidence_options
from pcfg_tui.commands.options import Source, optional_grammar_options
from pcfg_tui.engine import InputError, nearest
from pcfg_tui.formats.grammars import bundled


@click.command("open")
@optional_grammar_options
@click.argument("extra", nargs=-1, metavar="")
@evidence_options
def command(source: Source, extra: tuple[str, ...], given: Given) -> None:
    """Open the application (the default).

    GRAMMAR is a file, a workspace, or a bundled grammar; without one it opens a worked example.
    The word `open` may be left out.
    """
    grammar: str | None = source.grammar
    if grammar is not None and extra:
        raise click.UsageError(_stray_argument(grammar, extra[0]))
    check_missed(given.missed or 0.0)
    if given.bound is not None and given.bound != math.inf:
        check_bound(given.bound)
    lattice = None
    if given.lattice is not None:
        if grammar is None or given.pattern is not None:
            raise click.UsageError("--lattice needs a grammar, and cannot go with -s.")
        rules = source.load().require()
        lattice = given.lattice.open(rules, source.encoding)
    if not (sys.stdin and sys.stdin.isatty()):
        if grammar is not None:
            source.load().require()
        raise InputError("the application needs a terminal; --help lists the commands for scripts")
    from pcfg_tui.app import run

    run(
        grammar,
        **{name: value for name, value in asdict(source).items() if name != "grammar"},
        bound=given.bound,
        pattern=given.pattern,
        findings=given.findings,
        lattice=lattice,
        others=given.others,
        missed=given.missed,
        case=given.case,
    )


def _stray_argument(first: str, second: str) -> str:
    if os.path.exists(first) or first in bundled():
        return f"Unexpected argument {second!r}. A command goes first; a sentence goes after -s."
    group = click.get_current_context().find_root()
    names = group.command.list_commands(group) if isinstance(group.command, click.Group) else []
    return f"No such command {first!r}; the nearest is {nearest(first, names)!r}."
