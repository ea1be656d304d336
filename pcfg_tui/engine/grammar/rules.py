"""A grammar as the user means it: rules with their final weights, conditions and variables."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias


class Word(NamedTuple):
    """A terminal. A nonterminal is a plain `str`, so the two may be spelled alike."""

    text: str

    def __str__(self) -> str:
        return self.text


Symbol: TypeAlias = str | Word

COMPARISONS: dict[str, Callable[[int, int], bool]] = {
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
    `!=` and `value` is a tuple of names: one nonterminal for `parent`, the words in reading order
    for `previous`, and one value for the name of an outside variable.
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
    """A variable that is drawn once for the sentence."""

    name: str
    values: tuple[str, ...]
    weights: tuple[float, ...]


Setting: TypeAlias = tuple[tuple[str, str], ...]
"""The outside variables whose value some clause names, each with that value."""


DECODERS = ("derivation", "brackets", "rules")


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


@dataclass(frozen=True)
class RuleSet:
    """Rules in file order, none repeated, with the weights that the engine uses unchanged."""

    rules: tuple[Rule, ...]
    start: str
    variables: tuple[OutsideVariable, ...] = ()
    conventions: Conventions = field(default_factory=Conventions)

    @cached_property
    def nonterminals(self) -> dict[str, int]:
        """Every nonterminal with its number: left sides in file order, then the others."""
        names = dict.fromkeys(rule.lhs for rule in self.rules)
        names.setdefault(self.start)
        names.update((s, None) for rule in self.rules for s in rule.rhs if isinstance(s, str))
        return {name: number for number, name in enumerate(names)}

    @cached_property
    def words(self) -> dict[str, int]:
        """Every word with its number, in file order."""
        texts = dict.fromkeys(s.text for r in self.rules for s in r.rhs if isinstance(s, Word))
        return {text: number for number, text in enumerate(texts)}

    @cached_property
    def clauses(self) -> tuple[Clause, ...]:
        """The distinct clauses of all conditions."""
        return tuple(dict.fromkeys(clause for rule in self.rules for clause in rule.condition))
