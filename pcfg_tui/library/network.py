"""The Bayesian network of a grammar."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pcfg_tui.answers.network import STATES_SHOWN, network_table
from pcfg_tui.engine.table import Table

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

    from pcfg_tui.engine.network import network


class Network:
    """The N and P variables of Pynadath and Wellman (1998). See `Grammar.network`."""

    def __init__(self, structure: network.Network) -> None:
        self._network = structure

    def __repr__(self) -> str:
        return f"<Network, n = {self._network.bound}>"

    def variables(self, *, top: int | None = STATES_SHOWN) -> Table:
        """Each variable with at most `top` of its states, and its parents."""
        return network_table(self._network, top)

    def to_pgmpy(self) -> DiscreteBayesianNetwork:
        """A new pgmpy model with full tables. If it would be too large, a `LimitError`."""
        from pcfg_tui.engine.network.bayes import to_pgmpy

        return to_pgmpy(self._network)

    def save(self, path: str | Path) -> None:
        """Write a .bif, .xmlbif, .net, .xdsl, .uai or .dot file atomically."""
        from pcfg_tui.formats.networks import write_network

        write_network(self._network, path)
