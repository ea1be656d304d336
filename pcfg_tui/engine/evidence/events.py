"""Variables, their states, and the events that findings and questions name.

Positions count from 1 and ranges include both ends, as the user writes them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pcfg_tui.engine.evidence.channel import Channel
from pcfg_tui.engine.grammar.rules import OutsideVariable, RuleSet, Symbol

if TYPE_CHECKING:
    from pcfg_tui.engine.base.arrays import Floats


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


@dataclass(frozen=True)
class Gap:
    """The `Source` of the pattern's `number`-th `_`."""

    number: int

    def __str__(self) -> str:
        return f"gap[{self.number}]"


@dataclass(frozen=True)
class Source:
    """The true word behind the t-th token or frame that was seen, or nil if that is a stray.

    After a `...`, the token is the one in the pattern's leftmost match.
    """

    t: int

    def __str__(self) -> str:
        return f"source[{self.t}]"


class Moment(str):
    """`lamp[t]`: the name of a changing variable's value before word t."""

    name: str
    t: int

    def __new__(cls, name: str, t: int) -> Moment:
        moment = super().__new__(cls, f"{name}[{t}]")
        moment.name, moment.t = name, t
        return moment

    def __reduce__(self) -> tuple[Any, ...]:
        return Moment, (self.name, self.t)


def timed(variable: Subject, rules: RuleSet) -> Subject:
    """Replace a changing variable's bare name by the `Moment` of its first value."""
    return Moment(str(variable), 1) if variable in rules.changing else variable


def fixed_variables(rules: RuleSet) -> list[OutsideVariable]:
    return [variable for variable in rules.variables if variable.name not in rules.changing]


def outside_variables(rules: RuleSet, bound: int) -> list[str]:
    """List the fixed variables, then each changing one before every word and after the last."""
    fixed = [variable.name for variable in fixed_variables(rules)]
    return fixed + [Moment(name, t) for name in rules.changing for t in range(1, bound + 2)]


def values_of(variable: str, rules: RuleSet) -> tuple[str, ...]:
    """Return an outside variable's values, or none if the grammar lacks the variable."""
    name = variable.name if isinstance(variable, Moment) else variable
    return next((known.values for known in rules.variables if known.name == name), ())


Variable: TypeAlias = Address | str
"""Of the network: an address, or the name of an outside variable, which may be a `Moment`."""

Subject: TypeAlias = Variable | Gap | Source
"""Any variable that a finding or a posterior can be about."""

State: TypeAlias = str | Nil | Production
"""A `str` is a word at N[i,1,1], a nonterminal at other N, and a value of an outside variable."""


@dataclass(frozen=True)
class Is:
    """The variable has one of these states."""

    variable: Subject
    states: frozenset[State]


@dataclass(frozen=True)
class Likelihood:
    """Soft evidence on a variable. Never under `Not` or `Or`.

    A production that is named with its breakdown has that weight, not its rule's.
    """

    variable: Subject
    weights: tuple[tuple[State, float], ...]
    otherwise: float = 0.0


@dataclass(frozen=True, eq=False)
class Scores:
    """Soft evidence on spans: a tree's weight is multiplied once for each of its nodes.

    `log_likelihoods` is by [words before, words up to the end, label], with the labels as in
    `Labels.numbers`. A node that ends past the array has likelihood 1. Never under `Not` or `Or`.
    """

    log_likelihoods: Floats

    @property
    def words(self) -> int:
        return int(self.log_likelihoods.shape[1]) - 1


@dataclass(frozen=True)
class At:
    """The symbol covers exactly words `start..end`, at any level. None is any nonterminal."""

    symbol: Symbol | None
    start: int
    end: int


@dataclass(frozen=True)
class Within:
    """The symbol covers some stretch of words `start..end`. With `end` None there is no end.

    With `over`, it covers word `start`, and perhaps others. With `seen` as well, `start` counts the
    elements of the pattern, not the words of the sentence.
    """

    symbol: Symbol
    start: int = 1
    end: int | None = None
    over: bool = False
    seen: bool = False

    def covers(self, before: Any, last: Any) -> Any:
        """Whether a node over words `before + 1..last` is in range. Both may be arrays."""
        if self.over:
            return (before < self.start) & (self.start <= last)
        return (before >= self.start - 1) & (last <= (self.end or math.inf))


@dataclass(frozen=True)
class Matches:
    """The words fit a pattern, as `Pattern` describes it. An element of None takes any word.

    The evidence's own pattern has `gaps`: the elements that `gap[1]`, `gap[2]`, ... name. It alone
    may have likelihoods, or a `channel` that the words pass through before they are matched.
    """

    elements: tuple[tuple[tuple[str, float], ...] | None, ...]
    ellipses: tuple[int, ...]
    open: bool
    text: str = field(compare=False)
    gaps: tuple[int, ...] | None = None
    channel: Channel = field(default_factory=Channel)

    @property
    def weighted(self) -> list[int]:
        """The elements after a `...` that have likelihoods, as an unknown word's spelling has."""
        first = min(self.ellipses, default=len(self.elements))
        floating = enumerate(self.elements[first:], first)
        return [at for at, words in floating if any(p not in (0, 1) for _, p in words or ())]

    def leftmost(self, words: Sequence[str]) -> list[int] | None:
        """Return each element's place (from 0) in the leftmost match with no channel, or None."""
        places: list[int] = []
        cuts = sorted({0, *self.ellipses, len(self.elements)})
        for first, last in pairwise(cuts):
            at, most = places[-1] + 1 if places else 0, len(words) - (last - first)
            starts = range(at, most + 1) if first in self.ellipses else range(at, min(at, most) + 1)
            for start in starts[-1:] if last == cuts[-1] and not self.open else starts:
                pairs = zip(self.elements[first:last], words[start:], strict=False)
                if all(element is None or dict(element).get(word) for element, word in pairs):
                    places += range(start, start + last - first)
                    break
            else:
                return None
        return places if self.open or (places or [-1])[-1] == len(words) - 1 else None


@dataclass(frozen=True)
class Pair:
    """One rule produces both words: they have the same parent. `start` is before `end`."""

    start: int
    end: int


@dataclass(frozen=True)
class Apart:
    """The chart's test for a `Pair` that fails: some node covers just one of the two words.

    It is used as a `Within` is, of any nonterminal.
    """

    start: int
    end: int
    symbol = None
    seen = False

    def covers(self, before: Any, last: Any) -> Any:
        first, second = ((before < word) & (word <= last) for word in (self.start, self.end))
        return first != second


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


Event: TypeAlias = Is | Likelihood | Scores | At | Within | Pair | Matches | Length | Not | And | Or
