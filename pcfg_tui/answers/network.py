"""The tables of `beta` and `network`."""

from __future__ import annotations

from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers.given import check_bound, check_count
from pcfg_tui.answers.numbers import plain, tabulate
from pcfg_tui.answers.query import Option, query
from pcfg_tui.engine import LISTED_BOUND, Cell, Table, checkpoint, spell_state, spell_variable

_EXACT = 2**53
"""A count below this is exact in a float."""


@query("beta")
def beta_table(model: engine.Model, n: int) -> Table:
    """The probability of a subtree by symbol, length and level."""

    check_bound(n)
    found = engine.betas(model, n)
    rows = [(symbol, j, k, plain(log), log) for symbol, j, k, log in found]
    return tabulate(("symbol", "j", "k", "beta", "log_beta"), rows, found.notes)


@query("network", top=Option("--top", "K", "Also list up to K states of each variable."))
def network_table(network: engine.Network, top: int | None = None) -> Table:
    """List the Bayesian network's variables, or write it to a file.

    With -o, the extensions .bif, .xmlbif, .net, .xdsl, .uai and .dot write the network itself.
    """
    check_count("top", top)
    LISTED_BOUND.check(network.bound)
    rows: list[tuple[Cell, ...]] = []
    for variable in network.variables():
        checkpoint()
        size = network.size(variable)
        parents = " ".join(map(spell_variable, network.parents(variable)))
        row: tuple[Cell, ...] = (str(variable), int(size) if size < _EXACT else size, parents)
        if top is not None:
            states = [*map(spell_state, network.domain(variable, top + 1))]
            row += (", ".join(states[:top] + ["..."] * (len(states) > top)),)
        rows.append(row)
    columns = ("variable", "states", "parents", *(() if top is None else ("domain",)))
    return tabulate(columns, rows, network.notes)


def save_network(network: engine.Network, path: str | Path) -> tuple[str, ...]:
    """Write the network in the format that the extension names, and return any notes on it."""
    from pcfg_tui.formats.networks import write_network  # It needs NumPy.

    return write_network(network, path)
