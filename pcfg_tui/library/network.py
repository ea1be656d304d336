"""The Bayesian network of a grammar."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pcfg_tui import engine
from pcfg_tui.answers.network import network_table, save_network
from pcfg_tui.engine import Table

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork


class Network:
    """The N and P variables of Pynadath and Wellman (1998). See `Grammar.network`."""

    def __init__(self, structure: engine.Network) -> None:
        self._network = structure

    def __repr__(self) -> str:
        return f"<Network, n = {self._network.bound}>"

    def variables(self, *, top: int | None = None) -> Table:
        """Each variable with its number of states and its parents. `top` lists states too."""
        return network_table(self._network, top)

    def to_pgmpy(self) -> DiscreteBayesianNetwork:
        """A new pgmpy model with full tables. If it would be too large, a `LimitError`."""

        return engine.to_pgmpy(self._network)

    def save(self, path: str | Path) -> tuple[str, ...]:
        """Write a .bif, .xmlbif, .net, .xdsl, .uai or .dot file, and return any notes on it."""
        return save_network(self._network, path)
