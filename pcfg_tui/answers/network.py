"""The tables of `beta` and `network`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pcfg_tui.answers.given import check_bound, check_count
from pcfg_tui.answers.numbers import plain, tabulate
from pcfg_tui.engine.cancel import checkpoint
from pcfg_tui.engine.evidence.spelling import spell_state, spell_variable
from pcfg_tui.engine.limits import LISTED_BOUND
from pcfg_tui.engine.table import Cell, Table

if TYPE_CHECKING:
    from pcfg_tui.engine.compiled.model import Model
    from pcfg_tui.engine.network.network import Network

_EXACT = 2**53
"""A count below this is exact in a float."""


def beta_table(model: Model, n: int) -> Table:
    """The probability that a symbol is the root of a subtree of j words at level k."""
    from pcfg_tui.engine.queries.lengths import betas

    check_bound(n)
    found = betas(model, n)
    rows = [(symbol, j, k, plain(log), log) for symbol, j, k, log in found]
    return tabulate(("symbol", "j", "k", "beta", "log_beta"), rows, found.notes)


def network_table(network: Network, top: int | None = None) -> Table:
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
