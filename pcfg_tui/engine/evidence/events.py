"""Variables, their states, and the events that findings and questions name.

Positions count from 1 and ranges include both ends, as the user writes them.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.grammar.rules import Symbol


class Nil(Enum):
    """The states that are not symbols: no node here, and no node because the root is lower."""

    NIL = "nil"
    STAR = "nil*"

    def __str__(self) -> str:
        return self.value


class Address(NamedTuple):
    """A variable of the network: `kind` is N or P, then first word, number of words, level."""

    kind: str
    i: int
    j: int
    k: int

    def __str__(self) -> str:
        return f"{self.kind}[{self.i},{self.j},{self.k}]"


class Production(NamedTuple):
    """A state of a P variable, without the children that cover no word.

    `sizes` holds each child's (j, k); None stands for any breakdown. Names are matched by
    spelling, since a child is a word exactly when it sits at (1, 1). Above the root, `lhs` is
    nil* and the one child is nil* or the start symbol.
    """

    lhs: str | Nil
    rhs: tuple[str | Nil, ...]
    sizes: tuple[tuple[int, int], ...] | None = None

    def __str__(self) -> str:
        sizes = [f"[{j},{k}]" for j, k in self.sizes] if self.sizes else [""] * len(self.rhs)
        children = (f"{name}{size}" for name, size in zip(self.rhs, sizes, strict=True))
        return " ".join([str(self.lhs), "->", *children])


Variable: TypeAlias = Address | str
"""An address, or the name of an outside variable."""

State: TypeAlias = str | Nil | Production
"""A `str` is a word at N[i,1,1], a nonterminal at other N, and a value of an outside variable."""


@dataclass(frozen=True)
class Is:
    """The variable has one of these states."""

    variable: Variable
    states: frozenset[State]


@dataclass(frozen=True)
class Likelihood:
    """Soft evidence on a variable. Never under `Not` or `Or`.

    A production that is named with its breakdown has that weight, not its rule's.
    """

    variable: Variable
    weights: tuple[tuple[State, float], ...]
    otherwise: float = 0.0


@dataclass(frozen=True)
class At:
    """The symbol covers exactly words `start..end`, at any level. None is any nonterminal."""

    symbol: Symbol | None
    start: int
    end: int


@dataclass(frozen=True)
class Within:
    """The symbol covers some stretch of words `start..end`. With `end` None there is no end."""

    symbol: Symbol
    start: int = 1
    end: int | None = None


@dataclass(frozen=True)
class Length:
    """The number of words, compared with `value` by one of `grammar.COMPARISONS`."""

    op: str
    value: int


@dataclass(frozen=True)
class Not:
    event: Event


@dataclass(frozen=True)
class And:
    """All hold. With no events it is certain."""

    events: tuple[Event, ...]


@dataclass(frozen=True)
class Or:
    """At least one holds. With no events it is impossible."""

    events: tuple[Event, ...]


Event: TypeAlias = Is | Likelihood | At | Within | Length | Not | And | Or
