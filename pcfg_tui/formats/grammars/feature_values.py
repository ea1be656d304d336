"""The values that each feature can have, inferred from the rules.

A feature of a label has the atoms that are written for it, and those of every feature with which
it shares a variable. This is type inference by unification, and a type that contains itself is
a feature with no bound on its depth.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import TypeAlias

from pcfg_tui.engine import (
    FEATURE_DEPTH,
    INSTANCES,
    LABEL,
    SLASH,
    Bundle,
    InputError,
    is_variable,
)

Value: TypeAlias = "str | tuple[Value, ...]"
"""An atom, or the values of a domain's `features` in order."""
Binding: TypeAlias = dict[str, Value]

ABSENT = ""
"""The value of a slash that is not there, and of a feature for which no value is ever written."""
TOO_MANY = "use fewer features or values in it"


class Domain:
    """The values of some features: atoms, bundles of `features`, or both."""

    def __init__(self, line: int) -> None:
        self.line = line
        """The last rule that added to the domain's structure."""
        self.atoms: dict[str, None] = {}
        self.features: dict[str, Domain] = {}
        self.has_bundles = self._is_settled = False
        self._merged_into: Domain | None = None

    @property
    def current(self) -> Domain:
        """The domain that this one has become by merging."""
        domain = self
        while domain._merged_into is not None:
            domain = domain._merged_into
        return domain

    def add(self, pattern: str | Bundle, variables: dict[str, Domain], line: int) -> None:
        """Take in what a rule writes. `variables` holds the domains of that rule's variables."""
        if isinstance(pattern, dict):
            self.current.has_bundles = True
            for name, value in pattern.items():
                inner = self.current.features.setdefault(name, Domain(line))
                if name == SLASH:
                    inner.current.atoms[ABSENT] = None
                inner.add(value, variables, line)
        elif is_variable(pattern):
            variables.setdefault(pattern, self)._merge(self, line)
        else:
            self.current.atoms[pattern] = None

    def _merge(self, other: Domain, line: int) -> None:
        pairs = [(self, other)]
        while pairs:
            kept, gone = (domain.current for domain in pairs.pop())
            if kept is not gone:
                gone._merged_into, kept.line = kept, line
                kept.atoms.update(gone.atoms)
                kept.has_bundles |= gone.has_bundles
                pairs += [(kept.features.setdefault(n, d), d) for n, d in gone.features.items()]

    def settle(self, path: tuple[tuple[str, Domain], ...] = ()) -> None:
        """Put the features in order, once all rules are in. Refuse a value that contains itself."""
        if self._is_settled:
            return
        self.features = {name: self.features[name].current for name in sorted(self.features)}
        for name, inner in self.features.items():
            again = next((outer for outer, domain in path if domain is inner), None)
            if again is not None or len(path) > FEATURE_DEPTH.most:
                feature = "the slash" if (again or name) == SLASH else again or name
                cause = f"the values of {feature} are unbounded: they can nest ever deeper"
                raise InputError(
                    f"{cause}, and only finite features are supported", line=inner.line
                )
            inner.settle((*path, (name, inner)))
        self._is_settled = True

    def values(self, pattern: str | Bundle | None, binding: Mapping[str, Value]) -> list[Value]:
        """Return the values that fit a pattern, or all for None. Its variables are in `binding`."""
        if isinstance(pattern, str):
            return [binding.get(pattern, pattern)]
        if pattern is None:
            bundles = self._bundles(self.values_of_each(None, binding)) if self.has_bundles else []
            return [*self.atoms, *bundles] or [ABSENT]
        return self._bundles(self.values_of_each(pattern, binding))

    def values_of_each(
        self, pattern: Bundle | None, binding: Mapping[str, Value]
    ) -> list[list[Value]]:
        """Return each feature's values. A bundle that is written without a slash has none."""
        written = {} if pattern is None else {SLASH: ABSENT, **pattern}
        return [inner.values(written.get(name), binding) for name, inner in self.features.items()]

    @staticmethod
    def _bundles(choices: list[list[Value]]) -> list[Value]:
        INSTANCES.check(math.prod(map(len, choices)), TOO_MANY)
        return list(product(*choices))

    def fits(self, pattern: str | Bundle, value: Value, binding: Binding) -> bool:
        """Return whether the value fits the pattern, and add its variables to `binding`."""
        if isinstance(pattern, str):
            return value == (binding.setdefault(pattern, value) if pattern[0] == "?" else pattern)
        if isinstance(value, str):
            return False
        for (name, inner), own in zip(self.features.items(), value, strict=True):
            if name in pattern:
                if not inner.fits(pattern[name], own, binding):
                    return False
            elif name == SLASH and own != ABSENT:
                return False
        return True

    def bundle(self, values: Iterable[Value]) -> Bundle:
        """Return a value as a bundle, without the features that are `ABSENT`."""
        pairs = zip(self.features.items(), values, strict=True)
        return {
            name: value if isinstance(value, str) else inner.bundle(value)
            for (name, inner), value in pairs
            if value != ABSENT
        }

    @property
    def is_plain(self) -> bool:
        """Whether this is the domain of a label that has no features."""
        return self.features.keys() == {LABEL}
