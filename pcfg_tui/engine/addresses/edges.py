"""All edges of the network: those of the papers, and those that conditions and changes add."""

from __future__ import annotations

import itertools
import math
from typing import cast

import numpy as np

from pcfg_tui.engine.addresses.addresses import Addresses
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import (
    Address,
    Moment,
    Variable,
    outside_variables,
    timed,
)

_LOOKS_AT = {
    "parent": ("N", 1, 1),
    "grandparent": ("N", 2, 2),
    "ancestor": ("N", 1, math.inf),
    "left": ("P", 1, 1),
    "following": ("P", 1, math.inf),
}
"""By subject: which variables of the nodes above tell it, from how near to how far."""


class Edges(Addresses):
    def __init__(self, model: Model, n: int) -> None:
        super().__init__(model, n)
        self._overs: dict[tuple[int, int, int], list[Address]] = {}

    def parents(self, variable: Variable) -> list[Variable]:
        if not self.has(variable):
            return []
        if isinstance(variable, str):
            return self._causes(variable) if isinstance(variable, Moment) else []
        if variable.kind == "P":
            return [variable._replace(kind="N"), *self.context_parents(variable)]
        return list(self.outside) if variable == self.top else list(self.placers(variable))

    def tested(self, address: Address, subject: str) -> list[tuple[str, ...]]:
        """What the conditions of the symbols at the address compare `subject` with."""
        contexts = self.model.contexts
        if not contexts.conditions or address.j == address.k == 1:
            return []
        symbols = self.model.symbols
        here = np.unique(symbols.symbol[self.slots(*address[1:])[self.structure.kind]]).tolist()
        return [names for lhs in here for names in contexts.clauses(symbols.names[lhs], subject)]

    def previous_words(self, address: Address) -> list[Address]:
        depth = max(map(len, self.tested(address, "previous")), default=0)
        return [Address("N", i, 1, 1) for i in range(max(1, address.i - depth), address.i)]

    def seen_before(self, address: Address) -> list[Variable]:
        """The words before the address, and the values there, that its conditions look at."""
        tested = (name for name in self.model.rules.changing if self.tested(address, name))
        return [*self.previous_words(address), *(Moment(name, address.i) for name in tested)]

    def _causes(self, moment: Moment) -> list[Variable]:
        """The value before, the word between if there is one, and what the changes look at."""
        rules, t = self.model.rules, moment.t - 1
        clauses = [c for own in rules.changes if own.variable == moment.name for c in own.condition]
        names = dict.fromkeys([moment.name, *(c.subject for c in clauses if c[0] != "previous")])
        runs = (c.value for c in clauses if c.subject == "previous")
        depth = max([1, *(len(run) for run in runs if not isinstance(run, int))])
        words = (Address("N", i, 1, 1) for i in range(max(1, t - depth + 1), t + 1))
        values = (Moment(name, t) if name in rules.changing else name for name in names)
        return [*values, *filter(self.has, words)] if t else []

    def context_parents(self, address: Address) -> list[Variable]:
        """The edges that conditions add to a P variable (section IV.A of the 1998 paper).

        A P variable's table holds the betas of its children, so every one depends on the outside
        variables that conditions name.
        """
        if address.kind != "P" or not self.has(address):
            return []
        return [*self._seen_above(address), *self.seen_before(address), *self.outside]

    def _seen_above(self, address: Address) -> list[Address]:
        """The N variables above that conditions look at, and the P variables that tell siblings."""
        found: dict[Address, None] = {}
        for subject, (kind, nearest, furthest) in _LOOKS_AT.items():
            if subject in self.model.contexts.derivation.subjects and self.tested(address, subject):
                above = [address]
                for distance in itertools.count(1):
                    above = list(dict.fromkeys(p for a in above for p in self._over(a[1:])))
                    if not above or distance > furthest:
                        break
                    found.update(
                        (p._replace(kind=kind), None) for p in above if distance >= nearest
                    )
        return list(found)

    def _over(self, place: tuple[int, int, int]) -> list[Address]:
        if place not in self._overs:
            placers = self.placers(Address("N", *place))
            self._overs[place] = [p for p in placers if self.slots(*p[1:]).any()]
        return self._overs[place]

    def children(self, variable: Variable) -> list[Variable]:
        if not self.has(variable := cast(Variable, timed(variable, self.model.rules))):
            return []
        outside = outside_variables(self.model.rules, self.bound)
        return [*self._below(variable), *(v for v in outside if variable in self.parents(v))]

    def _productions_from(self, first: int, last: int) -> list[Address]:
        found = (
            Address("P", i, j, k)
            for i in range(first, last + 1)
            for j in range(1, self.bound - i + 2)
            for k in range(1, self.levels(j) + 1)
        )
        return list(filter(self.has, found))

    def _below(self, variable: Variable) -> list[Address]:
        if isinstance(variable, Moment):
            here = self._productions_from(variable.t, variable.t)
            return [p for p in here if self.tested(p, variable.name)]
        if isinstance(variable, str):
            productions = (v for v in self.variables() if isinstance(v, Address) and v.kind == "P")
            return [self.top, *productions] if variable in self.outside else []
        if variable.kind == "P":
            return [*self.placed(variable), *self._seeing(variable)]
        own = variable._replace(kind="P")
        if self.has(own):
            return [own, *self._seeing(variable)]
        depth = self.model.contexts.longest_history
        later = self._productions_from(variable.i + 1, variable.i + depth)
        return [p for p in later if variable in self.previous_words(p)]

    def _seeing(self, variable: Address) -> list[Address]:
        """The P variables whose conditions look at this one, which is above them."""
        derivation, (_, i, j, _) = self.model.contexts.derivation, variable
        if derivation.beyond_parent:
            spans = [(a, width) for a in range(i, i + j) for width in range(1, i + j - a + 1)]
            below = [Address("P", *s, k + 1) for s in spans for k in range(self.levels(s[1]))]
        else:
            placed = self.placed(variable._replace(kind="P")) if derivation.asked else []
            below = [n._replace(kind="P") for n in placed]
        return [p for p in below if self.has(p) and variable in self._seen_above(p)]
