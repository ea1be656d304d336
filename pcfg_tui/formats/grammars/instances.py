"""The instances of rules with features: all ways to give every feature a value.

They are found from the words upwards, so one that can derive nothing is never built. They are
counted before they are listed, so that too many are refused quickly.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from pcfg_tui.engine import (
    INSTANCES,
    Bundle,
    LimitError,
    Rule,
    Symbol,
    Word,
    category_label,
    checkpoint,
    feature_values,
    is_variable,
    read_bundle,
    spell_bundle,
)
from pcfg_tui.formats.grammars.feature_values import TOO_MANY, Binding, Domain, Value

Instances = dict[str, list[tuple[Symbol, ...]]]
"""The right sides of one written rule's instances, by their left side."""
_Partial = tuple[Binding, tuple[Sequence[Symbol], ...]]
"""Values of variables, and the symbols that each child so far may then be."""


def _variables(pattern: Bundle) -> list[str]:
    return sorted({value for _, value in feature_values(pattern) if is_variable(value)})


class _Matches:
    """The symbols that fit one written category, by the values of its `variables`."""

    def __init__(self, category: str) -> None:
        self.pattern = read_bundle(category)
        self.variables = _variables(self.pattern)
        self.symbols: dict[tuple[Value, ...], list[str]] = {}
        self.tried = 0


class Expander:
    """Expands the rules. Raises `InputError` or `LimitError` with the line of the rule at fault."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = rules
        self._domains: dict[str, Domain] = {}
        self._variables: list[dict[str, Domain]] = [{} for _ in rules]
        self._derived: defaultdict[str, list[tuple[str, Value]]] = defaultdict(list)
        """By label: the symbols that are known to derive something, with their values."""
        self._names: dict[Value, str] = {}
        self._matches: dict[str, _Matches] = {}
        for rule, variables in zip(rules, self._variables, strict=True):
            for name in (rule.lhs, *rule.rhs):
                if isinstance(name, str):
                    domain = self._domains.setdefault(category_label(name), Domain(rule.line))
                    domain.add(read_bundle(name), variables, rule.line)
        for domain in self._domains.values():
            domain.settle()
        self._derive()

    def _derive(self) -> None:
        """Apply the rules until no symbol is new. A rule is tried again if a child has grown."""
        users = defaultdict(list)
        for number, rule in enumerate(self._rules):
            for child in rule.rhs:
                if isinstance(child, str):
                    users[category_label(child)].append(number)
        counts, total = [0] * len(self._rules), 0
        waiting = dict.fromkeys(range(len(self._rules)))
        while waiting:
            batch, grown = waiting, dict[str, None]()
            for number in batch:
                checkpoint()
                rule, known, count = self._rules[number], len(self._names), 0
                try:
                    for lefts, children in self._applications(number):
                        count += len(lefts) * math.prod(map(len, children))
                        if total - counts[number] + count > INSTANCES.most:
                            counts[number] = count
                            rule = self._rules[counts.index(max(counts))]
                            INSTANCES.refuse("")
                except LimitError:
                    why = f"the rule {rule} has too many; {TOO_MANY}"
                    limit = f"the limit on {INSTANCES.name} is {INSTANCES.most:,}"
                    raise LimitError(f"{limit}; {why}", line=rule.line) from None
                total, counts[number] = total - counts[number] + count, count
                if len(self._names) > known:
                    grown[category_label(rule.lhs)] = None
            waiting = dict.fromkeys(number for label in grown for number in users[label])

    def _matching(self, category: str) -> _Matches:
        if (matches := self._matches.get(category)) is None:
            matches = self._matches[category] = _Matches(category)
        label = category_label(category)
        for name, value in self._derived[label][matches.tried :]:
            binding: Binding = {}
            if self._domains[label].fits(matches.pattern, value, binding):
                key = tuple(binding[variable] for variable in matches.variables)
                matches.symbols.setdefault(key, []).append(name)
        matches.tried = len(self._derived[label])
        return matches

    def symbols(self, category: str) -> list[str]:
        """Return the symbols that fit a written category and derive something."""
        return [name for names in self._matching(category).symbols.values() for name in names]

    def _joined(self, partials: list[_Partial], child: Symbol) -> list[_Partial]:
        """Extend each partial instance by the child's symbols that agree with its variables."""
        if isinstance(child, Word):
            return [(binding, (*children, [child])) for binding, children in partials]
        matches = self._matching(child)
        shared = [name for name in matches.variables if partials and name in partials[0][0]]
        agreeing = defaultdict(list)
        for key, names in matches.symbols.items():
            own = dict(zip(matches.variables, key, strict=True))
            agreeing[tuple(own[name] for name in shared)].append((own, names))
        found = [agreeing[tuple(binding[name] for name in shared)] for binding, _ in partials]
        INSTANCES.check(sum(map(len, found)))
        return [
            (binding | own, (*children, names))
            for (binding, children), options in zip(partials, found, strict=True)
            for own, names in options
        ]

    def _applications(self, number: int) -> Iterator[tuple[list[str], Sequence[Sequence[Symbol]]]]:
        """Yield left sides and each child's symbols, such that every combination is an instance."""
        rule, partials = self._rules[number], list[_Partial]([({}, ())])
        if not all(isinstance(child, Word) or self._matching(child).symbols for child in rule.rhs):
            return
        for child in rule.rhs:
            partials = self._joined(partials, child)
        pattern, label = read_bundle(rule.lhs), category_label(rule.lhs)
        free = [name for name in _variables(pattern) if partials and name not in partials[0][0]]
        choices = [self._variables[number][name].current.values(None, {}) for name in free]
        INSTANCES.check(math.prod(map(len, choices)))
        for (binding, children), chosen in product(partials, product(*choices)):
            values = self._domains[label].values(
                pattern, binding | dict(zip(free, chosen, strict=True))
            )
            INSTANCES.check(len(values) * math.prod(map(len, children)))
            yield [self._name(label, value) for value in values], children

    def _name(self, label: str, value: Value) -> str:
        if value not in self._names:
            domain = self._domains[label]
            self._names[value] = label if domain.is_plain else spell_bundle(domain.bundle(value))
            self._derived[label].append((self._names[value], value))
        return self._names[value]

    def instances(self, number: int) -> Instances:
        found: Instances = {}
        for lefts, children in self._applications(number):
            for lhs in lefts:
                found.setdefault(lhs, []).extend(product(*children))
        return found
