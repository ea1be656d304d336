"""Addresses and states in the text of a finding."""

from __future__ import annotations

import re
from collections.abc import Iterable

from pcfg_tui.engine.base.errors import InputError, unknown_name
from pcfg_tui.engine.base.limits import LEVEL, RULE_LENGTH
from pcfg_tui.engine.evidence.events import (
    Address,
    Gap,
    Nil,
    Production,
    Source,
    State,
    Subject,
    values_of,
)
from pcfg_tui.engine.evidence.scanner import Name, Scanner, shorten
from pcfg_tui.engine.grammar.bundles import category_label, read_bundle
from pcfg_tui.engine.grammar.labels import labels_of
from pcfg_tui.engine.grammar.rules import RuleSet

ADDRESS = re.compile(r"[NPnp]\s*\[(?=\s*(?:[-0-9]|$))")

_NILS = tuple(nil.value for nil in Nil)
_SIZE = r"\[\s*[0-9]+\s*,\s*[0-9]+\s*\]"
_ARROW = re.compile("-?->|→")
_ELSE = re.compile(r"else(?=\s*:)")
_ALONE = re.compile(r"\s|$|\)")
_IN_SET = re.compile(r"\s*(?:[,}]|$)")
_WEIGHED = re.compile(r"\s*(?:[:,}]|$)")
_LEFT_SIDE = re.compile(r"\s|$|[),:}]|-?->|→")
_CHILD = re.compile(rf"\s|$|\)|{_SIZE}")
_CHILD_IN_SET = re.compile(rf"\s|$|[,}}]|{_SIZE}")
_SIZE_OPENS = re.compile(r"\[(?=\s*[0-9]+\s*,)")
_RULE_ENDS = re.compile(rf"$|\)(?!{_SIZE})|(?:and|or)(?:[\s(]|$)")
_RULE_ENDS_IN_SET = re.compile(rf"$|[,}}](?!{_SIZE})")
_RULE_ENDS_WEIGHED = re.compile(rf"$|[:,}}](?!{_SIZE})")
_CHILD_WEIGHED = re.compile(rf"\s|$|[:,}}]|{_SIZE}")
_PLAIN_WEIGHT = re.compile(
    r"\s*(?!nil:|else:)(\w+): +((?:[1-9]\d{0,9}\.?|0?\.0{0,30}[1-9])\d{0,30}(?:e-\d\d?)?)(?=[,}])",
    re.A,
)
"""A name and a likelihood that can be read in only one way, and are so much quicker to read."""
_CLOSERS = {_IN_SET: "}", _WEIGHED: "}", _CHILD_IN_SET: ",}", _CHILD_WEIGHED: ":"}


def unknown_symbol(kind: str, name: str, known: Iterable[str], rules: RuleSet) -> str:
    """Why a name cannot be used: the grammar lacks it, or the user's tree does not show it."""
    if kind != "word" and rules.conventions.features and (cause := _unknown_features(name, rules)):
        return cause
    if kind == "word" or name not in rules.nonterminals:
        return unknown_name(kind, shorten(name), known)
    label = labels_of(rules).shown.get(name)
    what = "a helper, which trees leave out" if label is None else f"a substate of {label}"
    return f"{shorten(name)} is {what}; to name it, show substates (--substates)"


def _unknown_features(name: str, rules: RuleSet) -> str | None:
    """Why a known label with features names no symbol. None if the label is what is unknown."""
    if not (symbols := labels_of(rules).members.get(label := category_label(name))):
        return None
    try:
        read_bundle(name)
    except InputError as error:
        return f"in {shorten(name)}: {error.cause}"
    return f"no {label} has the features of {shorten(name)}; one that there is: {symbols[0]}"


class StateReader:
    """Reads the parts of a finding that name a variable or its states."""

    def __init__(self, scanner: Scanner, rules: RuleSet) -> None:
        self.scanner = scanner
        self.rules = rules
        self.labels = labels_of(rules).members
        self.grouped = False
        """Whether a parenthesis is open, so that `a)` closes it even if `a)` is a word."""

    def is_symbol(self, text: str) -> bool:
        return text in self.labels or text in self.rules.words

    def symbol(self, name: Name, kind: str = "symbol") -> str:
        """Return the name's text if it is a label or word. Else raise, suggesting one of `kind`."""
        if self.is_symbol(name.text):
            return name.text
        words, labels = self.rules.words, self.labels
        known = {"word": [*words], "nonterminal": [*labels], "symbol": [*words, *labels]}[kind]
        cause = unknown_symbol("word" if kind == "word" else "symbol", name.text, known, self.rules)
        raise self.scanner.error(cause, name.at)

    def address(self) -> Address:
        scanner = self.scanner
        kind = scanner.expect(ADDRESS, "N[i,j,k] or P[i,j,k]")[0].upper()
        i = scanner.integer("the first word i")
        scanner.expect(",")
        return Address(kind, i, *self._size())

    def one(self, variable: Subject) -> State:
        if _is_production(variable):
            return self._production(_CHILD, _RULE_ENDS)
        return self._value(variable, _ALONE)

    def several(self, variable: Subject) -> frozenset[State]:
        self.scanner.expect("{")
        states: set[State] = set()
        while not states or self.scanner.take(","):
            if _is_production(variable):
                states.add(self._production(_CHILD_IN_SET, _RULE_ENDS_IN_SET))
            else:
                states.add(self._value(variable, _IN_SET))
        self.scanner.expect("}", "',' or '}'")
        return frozenset(states)

    def likelihoods(self, variable: Subject) -> tuple[tuple[tuple[State, float], ...], float]:
        """The listed states with their likelihoods, and the likelihood of the rest."""
        scanner = self.scanner
        scanner.expect("{")
        weights: dict[State | None, float] = {}
        of_symbols = isinstance(variable, Address) and variable.kind == "N"
        while not weights or scanner.take(","):
            plain = of_symbols and _PLAIN_WEIGHT.match(scanner.text, scanner.at)
            if plain and plain[1] in self.labels and plain[1] not in weights:
                weights[plain[1]], scanner.at = float(plain[2]), plain.end()
                continue
            start = scanner.skip()
            state: State | None
            if scanner.take(_ELSE):
                state = None
            elif _is_production(variable):
                state = self._production(_CHILD_WEIGHED, _RULE_ENDS_WEIGHED)
            else:
                state = self._value(variable, _WEIGHED)
            if state in weights:
                raise scanner.error("this state has a likelihood already", start)
            scanner.expect(":", "':' and a likelihood")
            weights[state] = scanner.likelihood()
        scanner.expect("}", "',' or '}'")
        listed = tuple((state, w) for state, w in weights.items() if state is not None)
        return listed, weights.get(None, 0.0)

    def _size(self) -> tuple[int, int]:
        scanner = self.scanner
        j = scanner.integer("the number of words j")
        scanner.expect(",")
        k = scanner.integer("the level k")
        scanner.check(LEVEL, k)
        scanner.expect("]")
        return j, k

    def _value(self, variable: Subject, follow: re.Pattern[str]) -> str | Nil:
        if isinstance(variable, Gap | Source):
            return self._symbol_or_nil(follow, "word")
        if isinstance(variable, Address):
            is_word = (variable.j, variable.k) == (1, 1)
            return self._symbol_or_nil(follow, "word" if is_word else "nonterminal")
        values = values_of(variable, self.rules)
        name = self.scanner.name(f"a value of {variable}", values.__contains__, follow)
        if name.text not in values:
            raise self.scanner.error(unknown_name("value", shorten(name.text), values), name.at)
        return name.text

    def _symbol_or_nil(self, place: re.Pattern[str], kind: str, *, left: bool = False) -> str | Nil:
        """Read a symbol, nil or nil*, which a match of `place` must follow.

        With `left` it is a production's left side, and `place` is what may follow the children.
        """
        what = "a word" if kind == "word" else "a symbol"
        name = self.scanner.name(
            what,
            lambda text: text in _NILS or self.is_symbol(text) or text in self.rules.nonterminals,
            _LEFT_SIDE if left else place,
            closers=_CLOSERS.get(place, ")" * self.grouped),
        )
        if name.text[0] in ")}" and not name.quote and not self.is_symbol(name.text):
            self.scanner.at = name.at
            raise self.scanner.expected(what)
        return Nil(name.text) if name.is_bare(*_NILS) else self.symbol(name, kind)

    def _production(self, follow: re.Pattern[str], ends: re.Pattern[str]) -> State:
        scanner = self.scanner
        start = scanner.skip()
        lhs = self._symbol_or_nil(follow, "nonterminal", left=True)
        if lhs is Nil.NIL or (lhs is Nil.STAR and not scanner.peek(_ARROW)):
            return lhs
        scanner.expect(_ARROW, "'->': a state of P is a production, such as s -> np vp")
        children: list[str | Nil] = []
        sizes: list[tuple[int, int] | None] = []
        while not children or not scanner.peek(ends):
            children.append(self._symbol_or_nil(follow, "symbol"))
            sizes.append(self._size() if scanner.take(_SIZE_OPENS) else None)
            scanner.check(RULE_LENGTH, len(children))
        if not any(sizes):
            return Production(lhs, tuple(children))
        for child, size in zip(children, sizes, strict=True):
            if size is None and (isinstance(child, Nil) or child in self.labels):
                raise scanner.error("give [j,k] for every child or for none", start)
        return Production(lhs, tuple(children), tuple(size or (1, 1) for size in sizes))


def _is_production(variable: Subject) -> bool:
    return isinstance(variable, Address) and variable.kind == "P"
