"""A grammar as the user means it: rules with their final weights, conditions and variables."""

from __future__ import annotations

import operator
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from itertools import accumulate, chain
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias, overload


class Word(NamedTuple):
    """A terminal. A nonterminal is a plain `str`, so the two may be spelled alike."""

    text: str

    def __str__(self) -> str:
        return self.text


Symbol: TypeAlias = str | Word

COMPARISONS: dict[str, Callable[[Any, int], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Clause(NamedTuple):
    """One test of a `when` condition.

    `subject` is `i`, `j` or `k` with any of `COMPARISONS` and a number. Otherwise `op` is `=` or
    `!=` and `value` is a tuple of names: the words for `previous` and the symbols for `following`,
    in reading order; else one symbol, or one value for the name of an outside variable.
    """

    subject: str
    op: str
    value: int | tuple[str, ...]

    def __str__(self) -> str:
        value = self.value if isinstance(self.value, int) else " ".join(self.value)
        return f"{self.subject} {self.op} {value}"


Condition: TypeAlias = tuple[Clause, ...]


class Rule(NamedTuple):
    """A production. Rules with the same `lhs` and `condition` form one distribution."""

    lhs: str
    rhs: tuple[Symbol, ...]
    weight: float
    condition: Condition = ()
    line: int = 0
    pseudo_count: float = 0.0

    def __str__(self) -> str:
        rhs = (repr(s.text) if isinstance(s, Word) else s for s in self.rhs)
        when = ["when", " and ".join(map(str, self.condition))] if self.condition else []
        return " ".join([self.lhs, "->", *rhs, *when])


class OutsideVariable(NamedTuple):
    """A variable that is drawn before the first word. Only a `Change` gives it another value."""

    name: str
    values: tuple[str, ...]
    weights: tuple[float, ...]


class Change(NamedTuple):
    """A `%change`: a distribution from which a variable is redrawn after a word.

    Of a variable's changes, the first whose condition holds is used.
    """

    variable: str
    values: tuple[str, ...]
    weights: tuple[float, ...]
    condition: Condition = ()
    line: int = 0

    def __str__(self) -> str:
        when = " and ".join(map(str, self.condition))
        return f"%change {self.variable}" + f" when {when}" * bool(when)


Setting: TypeAlias = tuple[tuple[str, str], ...]
"""(variable, value) pairs. A fixed variable is left out unless a condition names its value."""

Draw: TypeAlias = tuple[tuple[Setting, float], ...]
"""Joint values of the changing variables, with their log weights."""

UNCHANGING: Draw = (((), 0.0),)
"""The `Draw` of a grammar without changes: no values, with probability 1."""

DECODERS = ("derivation", "brackets", "rules")
FOLD_METHODS = ("tree", "accuracy")


class Conventions(NamedTuple):
    """How the grammar's symbols relate to the user's text and to a treebank's labels."""

    unknown: bool = False
    """A word that the grammar lacks stands for its spelling class."""
    tokens: str = "spaces"
    """How typed text splits into words: `spaces`, `english` or `characters`."""
    parent: bool = False
    """Labels carry their parent's label."""
    markov: int | None = None
    """Long rules are split, and the helper labels remember this many siblings."""
    latent: bool = False
    """`NP_3` is a substate of the label NP, and a symbol that begins with `@` is a helper."""
    decode: str | None = None
    """How a tree is chosen unless the user says: one of `DECODERS`."""
    classes: str = "spelling"
    """The scheme of spelling classes that `unknown` uses."""
    substates: bool | None = None
    """Whether answers show the grammar's own symbols. The user chooses this, not the file."""
    pooled: bool = False
    """The rules came from `pooled`, so the conditions are combinations of the file's own."""
    helpers: bool = False
    """A symbol that begins with `@` is a helper, though no symbol is a substate."""
    features: bool = False
    """If `latent`: a substate is named by its features, as `NP[NUM=pl]`, and not by a number."""
    fold: str | None = None
    """How a set of pairs is chosen unless the user says: one of `FOLD_METHODS`."""
    gamma: float | None = None
    """How many times a paired word counts for `accuracy`, unless the user says."""

    @property
    def splices(self) -> bool:
        """Whether symbols that begin with `@` are helpers, which answers hide by default."""
        return self.latent or self.helpers


@dataclass(frozen=True, eq=False)
class PackedRules(Sequence[Rule]):
    """Rules as columns, so that a large grammar is stored and compiled without an object for each.

    Rule r has the right side `rhs[rhs_at[r]:rhs_at[r + 1]]`. In `lhs` and `rhs`, n >= 0 stands for
    `names[n]`, and n < 0 for `words[~n]`. `condition[r]` is an index into `conditions`.
    """

    names: tuple[str, ...]
    words: tuple[str, ...]
    conditions: tuple[Condition, ...]
    lhs: array[int]
    rhs_at: array[int]
    rhs: array[int]
    weight: array[float]
    condition: array[int]
    line: array[int]
    pseudo_count: array[float]

    @staticmethod
    def of(rules: Sequence[Rule], start: str) -> PackedRules:
        """Pack rules. Left sides are numbered first, in file order, then the start symbol."""
        lhs, rhs, weight, condition, line, pseudo_count = (
            list(map(itemgetter(column), rules)) for column in range(len(Rule._fields))
        )
        children = list(chain.from_iterable(rhs))
        symbols = dict.fromkeys(chain(lhs, [start], children))
        names = [symbol for symbol in symbols if isinstance(symbol, str)]
        words = [symbol for symbol in symbols if isinstance(symbol, Word)]
        number: dict[Symbol, int] = {name: place for place, name in enumerate(names)}
        number.update((word, ~place) for place, word in enumerate(words))
        conditions = {one: place for place, one in enumerate(dict.fromkeys(condition))}
        return PackedRules(
            tuple(names),
            tuple(word.text for word in words),
            tuple(conditions),
            array("i", map(number.__getitem__, lhs)),
            array("i", accumulate(map(len, rhs), initial=0)),
            array("i", map(number.__getitem__, children)),
            array("d", weight),
            array("i", map(conditions.__getitem__, condition)),
            array("i", line),
            array("d", pseudo_count),
        )

    @cached_property
    def _symbols(self) -> list[Symbol]:
        """The symbols, indexed by the numbers in `rhs`. Those of words are negative."""
        return [*self.names, *map(Word, reversed(self.words))]

    def checksum(self) -> int:
        """Return a number that changes with the rules' symbols and order, but not their weights."""
        return zlib.crc32(self.rhs, zlib.crc32(self.rhs_at, zlib.crc32(self.lhs)))

    def __len__(self) -> int:
        return len(self.lhs)

    @overload
    def __getitem__(self, at: int) -> Rule: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[Rule]: ...
    def __getitem__(self, at: int | slice) -> Rule | Sequence[Rule]:
        if isinstance(at, slice):
            return tuple(self)[at]
        at = range(len(self))[at]
        rhs = tuple([self._symbols[s] for s in self.rhs[self.rhs_at[at] : self.rhs_at[at + 1]]])
        rest = self.conditions[self.condition[at]], self.line[at], self.pseudo_count[at]
        return Rule(self.names[self.lhs[at]], rhs, self.weight[at], *rest)

    def __iter__(self) -> Iterator[Rule]:
        children = tuple(map(self._symbols.__getitem__, self.rhs))
        columns = zip(
            map(self.names.__getitem__, self.lhs),
            map(children.__getitem__, map(slice, self.rhs_at, self.rhs_at[1:])),
            self.weight,
            map(self.conditions.__getitem__, self.condition),
            self.line,
            self.pseudo_count,
            strict=True,
        )
        return map(partial(tuple.__new__, Rule), columns)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, PackedRules):
            return all(getattr(self, f.name) == getattr(other, f.name) for f in fields(self))
        return isinstance(other, tuple) and len(self) == len(other) and tuple(self) == other

    def __hash__(self) -> int:
        return hash(tuple(self))


@dataclass(frozen=True)
class Ties:
    """The rules as they were written, where each stands for several of a grammar's rules."""

    written: tuple[Rule, ...]
    start: str
    """The start symbol as written."""
    groups: tuple[int, ...]
    """By written rule: a number that it shares with those that compete with it for a left side."""
    links: tuple[tuple[int, int, float], ...]
    """The place of an instance, that of its written rule, and its share of that rule's weight."""
    checksum: int = 0
    """The instances' `PackedRules.checksum`. A grammar whose rules differ drops these ties."""


@dataclass(frozen=True)
class RuleSet:
    """A grammar: its distinct rules in file order, with their final weights."""

    rules: Sequence[Rule]
    """A tuple, or `PackedRules`."""
    start: str
    variables: tuple[OutsideVariable, ...] = ()
    conventions: Conventions = field(default_factory=Conventions)
    changes: tuple[Change, ...] = ()
    ties: Ties | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.ties is not None and self.ties.checksum != self.packed.checksum():
            object.__setattr__(self, "ties", None)

    @cached_property
    def packed(self) -> PackedRules:
        if isinstance(self.rules, PackedRules) and self.start in self.rules.names:
            return self.rules
        return PackedRules.of(self.rules, self.start)

    def with_weights(self, weights: bytes | Iterable[float], ties: Ties | None = None) -> RuleSet:
        """Return a copy with other weights, and with the `ties` that they follow from, if given."""
        packed = replace(self.packed, weight=array("d", weights))
        return replace(self, rules=packed, ties=ties or self.ties)

    def __reduce__(self) -> tuple[Any, ...]:
        rest = self.variables, self.conventions, self.changes, self.ties
        return RuleSet, (self.packed, self.start, *rest)

    @cached_property
    def nonterminals(self) -> dict[str, int]:
        """Every nonterminal with its number: left sides in file order, then the others."""
        return {name: number for number, name in enumerate(self.packed.names)}

    @cached_property
    def words(self) -> dict[str, int]:
        """Every word with its number, in file order."""
        return {text: number for number, text in enumerate(self.packed.words)}

    @cached_property
    def spaced_words(self) -> dict[tuple[str, ...], str]:
        """The words that contain spaces, keyed by their space-separated parts."""
        parted = ((tuple(word.split()), word) for word in self.packed.words if not word.isalnum())
        return {parts: word for parts, word in parted if parts and parts != (word,)}

    @cached_property
    def changing(self) -> tuple[str, ...]:
        """The variables that have a change, in the order of their declarations."""
        changed = {change.variable for change in self.changes}
        return tuple(variable.name for variable in self.variables if variable.name in changed)

    @cached_property
    def clauses(self) -> tuple[Clause, ...]:
        """The distinct clauses of the rules' conditions."""
        return tuple(dict.fromkeys(chain.from_iterable(self.packed.conditions)))
