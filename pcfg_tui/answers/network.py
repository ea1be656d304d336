"""The tables of `beta` and `network`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pcfg_tui.answers.given import check_bound, check_count
from pcfg_tui.answers.numbers import plain, tabulate
from pcfg_tui.engine.cancel import checkpoint
from pcfg_tui.engine.evidence.spelling import spell_state, spell_variable
from pcfg_tui.engine.table import Cell, Table

if TYPE_CHECKING:
    from pcfg_tui.engine.compiled.model import Model
    from pcfg_tui.engine.network.network import Network

STATES_SHOWN = 100


def beta_table(model: Model, n: int) -> Table:
    """The probability that a symbol is the root of a subtree of j words at level k."""
    from pcfg_tui.engine.queries.entries import betas

    check_bound(n)
    found = betas(model, n)
    rows = [(symbol, j, k, plain(log), log) for symbol, j, k, log in found]
    return tabulate(("symbol", "j", "k", "beta", "log_beta"), rows, found.notes)


def network_table(network: Network, top: int | None = STATES_SHOWN) -> Table:
    """Each variable with at most `top` of its states, as findings spell them, and its parents."""
    check_count("top", top)
    rows: list[tuple[Cell, ...]] = []
    cut = 0
    for variable in network.variables():
        checkpoint()
        domain = network.domain(variable, top)
        cut += bool(domain.notes)
        states = [*map(spell_state, domain), *["..."] * bool(domain.notes)]
        parents = " ".join(map(spell_variable, network.parents(variable)))
        rows.append((str(variable), ", ".join(states), parents))
    notes = [f"{cut:,} lists of states are cut short, and end in '...'"] if cut else []
    return tabulate(("variable", "states", "parents"), rows, [*network.notes, *notes])
