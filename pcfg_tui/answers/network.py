"""The tables of `beta` and `network`."""

from __future__ import annotations

from pcfg_tui import engine
from pcfg_tui.answers.given import check_bound, check_count
from pcfg_tui.answers.numbers import plain, tabulate
from pcfg_tui.engine import LISTED_BOUND, Cell, Table, checkpoint, spell_state, spell_variable

_EXACT = 2**53
"""A count below this is exact in a float."""


def beta_table(model: engine.Model, n: int) -> Table:
    """The probability that a symbol is the root of a subtree of j words at level k."""

    check_bound(n)
    found = engine.betas(model, n)
    rows = [(symbol, j, k, plain(log), log) for symbol, j, k, log in found]
    return tabulate(("symbol", "j", "k", "beta", "log_beta"), rows, found.notes)


def network_table(network: engine.Network, top: int | None = None) -> Table:
    """Each variable with its number of states and its parents; with `top`, that many states too."""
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
