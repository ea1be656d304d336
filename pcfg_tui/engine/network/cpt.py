"""A variable of the written-out network, with its table."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.base.arrays import Floats
from pcfg_tui.engine.evidence.events import State, Variable


class Helper(NamedTuple):
    """A variable that findings cannot name."""

    name: str

    def __str__(self) -> str:
        return self.name


Vertex: TypeAlias = Variable | Helper


class Cpt(NamedTuple):
    """`values` is indexed [state, state of the first parent, ...]."""

    variable: Vertex
    states: tuple[State, ...]
    parents: tuple[Vertex, ...]
    values: Floats
