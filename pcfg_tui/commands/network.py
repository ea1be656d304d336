"""`beta` and `network`."""

from __future__ import annotations

from pathlib import Path

import click

from pcfg_tui import engine
from pcfg_tui.answers.given import check_bound
from pcfg_tui.answers.network import beta_table, network_table
from pcfg_tui.commands.console import notice, progress
from pcfg_tui.commands.options import (
    Source,
    answer,
    count_option,
    grammar_options,
    output_options,
    output_path,
)

_NETWORK_FILES = (".bif", ".xmlbif", ".net", ".xdsl", ".uai", ".dot")

_bound_option = click.option(
    "-n", "--bound", metavar="N", type=click.IntRange(min=0), help="The length bound."
)


def _bound(source: Source, bound: int | None) -> int:
    if bound is None and (saved := source.workspace()):
        bound = saved.case().bound
    if bound is None:
        raise click.UsageError("Give the length bound, such as -n 4.")
    check_bound(bound)
    return bound


@click.command()
@_bound_option
@grammar_options
@output_options
def beta(source: Source, bound: int | None) -> None:
    """The probability that a symbol is the root of a subtree of j words at level k."""
    n = _bound(source, bound)
    answer("summing", lambda _: beta_table(source.model(), n))


@click.command()
@_bound_option
@count_option("--top", "Also list up to K states of each variable.")
@grammar_options
@output_options
def network(source: Source, bound: int | None, top: int) -> None:
    """List the variables of the Bayesian network, or write the network to a file.

    With -o, the extensions .bif, .xmlbif, .net, .xdsl, .uai and .dot write the network itself.
    """

    n, path = _bound(source, bound), output_path()
    if path is None or Path(path).suffix.lower() not in _NETWORK_FILES:
        answer(
            "building the network", lambda _: network_table(engine.Network(source.model(), n), top)
        )
        return
    from pcfg_tui.formats.networks import write_network

    with progress("building the network"):
        built = engine.Network(source.model(), n)
        notes = write_network(built, path)
    for note in dict.fromkeys([*built.notes, *notes]):
        notice(f"note: {note}")
