"""What a reader collects from a grammar's text, and what loading returns."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from pcfg_tui.engine import (
    Change,
    Clause,
    Condition,
    Conventions,
    InputError,
    LimitError,
    OutsideVariable,
    Rule,
    RuleSet,
    Symbol,
)

DIALECTS = (
    "pcfg",
    "nltk",
    "eisner",
    "tabs",
    "johnson",
    "columbia",
    "arrow",
    "parens",
    "brackets",
    "earleyx",
    "csv",
    "tsv",
)
"""The dialects that are written as well as read."""
WITH_LEXICON = ("berkeley", "bubs")
READ_DIALECTS = (*DIALECTS, *WITH_LEXICON, "discodop", "textbook", "bnf", "ebnf", "jsgf", "fcfg")
WEIGHT_POLICIES = ("as-written", "normalized")

ARROW = r"(?:-->|->|==>|=>|::=|[–—]>|[→⇒⟶⟹\uf0e0\uf0ae])"
"""The last two are the arrows of the Wingdings and Symbol fonts, as pasted from slides."""
_DECIMAL = r"(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eE][+\-−]?[0-9]++)?"
NUMBER = rf"[+\-−]?{_DECIMAL}(?:/{_DECIMAL}|%)?"
is_number = re.compile(NUMBER).fullmatch
_is_ordinary = re.compile(r"[0-9]{1,20}(?:\.[0-9]{1,30})?(?:e-[0-9]{1,2})?").fullmatch
_SIGNS = str.maketrans("−⁄", "-/")

NO_WEIGHT = -math.inf
"""The weight of a drafted rule that has none written."""
MOST_ERRORS = 1_000

Severity: TypeAlias = Literal["error", "warning", "info"]
Group: TypeAlias = tuple[str, Condition]
"""A left side and a condition: the rules that share them form one distribution."""
Choices: TypeAlias = dict[tuple[Symbol, ...], float]
"""The right sides that one with optional parts stands for, each with its share."""


class Problem(NamedTuple):
    """Something to tell about a grammar. `line` and `column` count from 1."""

    line: int
    column: int
    severity: Severity
    message: str


class Options(NamedTuple):
    """What the user has said about how to read a text."""

    dialect: str | None = None
    start: str | None = None
    weights: str | None = None
    log_weights: str | None = None


class LexiconFile(NamedTuple):
    """A file of words, whose lines come after the first `offset` lines of a grammar's text."""

    source: str
    offset: int


@dataclass(frozen=True)
class Loaded:
    """A grammar's text and what came of it. `rules` is None if any problem is an error.

    `sums` holds each distribution's sum as written; where no weight is written it is 1.
    Unless `words_marked`, the words are the names that no rule expands.
    `notes` are the messages of the problems that are no faults, but that every user should hear.
    If `indirect`, the text is not just rules with weights, so a copy is in the `pcfg` dialect.
    """

    rules: RuleSet | None
    dialect: str
    problems: tuple[Problem, ...]
    get_text: Callable[[], str] = field(compare=False, repr=False)
    source: str | None
    sums: dict[Group, float]
    past_limit: bool = False
    words_marked: bool = True
    notes: tuple[str, ...] = ()
    indirect: bool = False
    lexicon: LexiconFile | None = None
    options: Options = field(default_factory=Options, compare=False)

    @cached_property
    def text(self) -> str:
        """A grammar from the cache reads its files only when this is asked for."""
        return self.get_text()

    @property
    def written_dialect(self) -> str:
        """The dialect for a changed copy: its own, if that can be written."""
        return self.dialect if self.dialect in DIALECTS and not self.indirect else "pcfg"

    def place(self, line: int) -> tuple[str | None, int]:
        """The file that a line of the text is from, and its number there."""
        if self.lexicon is not None and line > self.lexicon.offset:
            return self.lexicon.source, line - self.lexicon.offset
        return self.source, line

    def require(self) -> RuleSet:
        """The rules, or the first error, raised."""
        if self.rules is not None:
            return self.rules
        first, *others = (problem for problem in self.problems if problem.severity == "error")
        more = f" (and {len(others):,} more; `check` lists them)" if others else ""
        kind = LimitError if self.past_limit else InputError
        raise kind(first.message + more, *self.place(first.line), first.column)


class Spot(NamedTuple):
    """Where a weight stands or could stand, and what to write around a new one.

    `start` and `end` count from the start of `line`, and may lie in a later one.
    """

    line: int
    start: int
    end: int
    before: str = ""
    after: str = ""


class Expansion(NamedTuple):
    """An alternative as written, with the share of each plain rule that it stands for."""

    weight: float
    shares: dict[int, float]
    """By their places in `Draft.rules`."""
    whole: Spot | None


class LineError(Exception):
    """A line cannot be read. `offset` counts from 0."""

    def __init__(self, offset: int, message: str) -> None:
        super().__init__(message)
        self.offset = offset
        self.message = message


class GiveUpError(Exception):
    """There are so many errors that reading on would help nobody."""


@dataclass
class Draft:
    """Rules as written: perhaps repeated, without weights, or with words not yet told apart."""

    dialect: str
    spots: list[Spot] | None = None
    """If wanted, the place of each written rule's weight."""
    new_heading: Spot | None = None
    """In a table that has no column of weights, where the heading of one would stand."""
    decimal_comma: bool = False
    """The file has a number such as 0,8, so 1,250 is not a count of over a thousand."""
    rules: list[Rule] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: int = 0
    past_limit: bool = False
    start: tuple[str, int, int] | None = None
    """The declared start symbol, with its line and column."""
    prefer_root: bool = True
    words_marked: bool = False
    """Words are quoted or marked, so a name that no rule expands is not a word."""
    variables: dict[str, tuple[OutsideVariable, int]] = field(default_factory=dict)
    changes: list[tuple[Change, list[int]]] = field(default_factory=list)
    """With the columns of the variable and of each value."""
    clauses: list[tuple[Clause, int, int]] = field(default_factory=list)
    conventions: Conventions = field(default_factory=Conventions)
    weights: str | None = None
    named: bool = False
    """The user has named the dialect."""
    plain: bool = False
    """The text has the form in which `convert` writes."""
    in_programs_format: bool = False
    log_unit: float | None = None
    """If the weights are written as logarithms: the natural logarithm that 1 stands for."""
    hashed: frozenset[str] = frozenset()
    """Names that begin as a comment or a directive does, and that are some rule's children."""
    negative: int | None = None
    """The offset in its line of the first negative weight."""
    indirect: bool = False
    has_lexicon: bool = False
    parts: dict[int, Choices] = field(default_factory=dict)
    """By their places in `rules`: the right sides that have yet to be written out."""
    wholes: dict[int, Spot] = field(default_factory=dict)
    """Where those right sides stand."""
    expansions: list[Expansion] = field(default_factory=list)
    """Once parts are written out: what became of each written rule."""
    helpers: list[Rule] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    """All the names in the rules, if the reader has them at hand."""
    strays: dict[str, Rule] = field(default_factory=dict)
    """The unmarked names that no rule expands, each with a rule that has it, if possible long."""
    oddities: dict[str, str] = field(default_factory=dict)
    """The strays that look like syntax, each with what it looks like."""
    unused: set[str] = field(default_factory=set)
    """The left sides that are no rule's child."""

    def every_rule(self) -> Iterator[Rule]:
        """The rules as far as their symbols go, with all parts written out."""
        yield from (*self.rules, *self.helpers)
        for index, choices in self.parts.items():
            yield from (self.rules[index]._replace(rhs=rhs) for rhs in choices)

    def error(self, line: int, column: int, message: str) -> None:
        self.errors += 1
        if self.errors > MOST_ERRORS:
            message = f"stopped after {MOST_ERRORS:,} errors; is this a grammar?"
            self.problems.append(Problem(line, column, "error", message))
            raise GiveUpError
        self.problems.append(Problem(line, column, "error", message))

    def warn(self, line: int, column: int, message: str) -> None:
        self.problems.append(Problem(line, column, "warning", message))

    def note(self, line: int, message: str) -> None:
        self.problems.append(Problem(line, 1, "info", message))
        self.notes.append(message)

    def inform(self, line: int, column: int, message: str) -> None:
        """Tell of something that only `check` and the editor show."""
        self.problems.append(Problem(line, column, "info", message))

    def says(self, message: str) -> bool:
        return any(message in problem.message for problem in self.problems)

    def add(self, rule: Rule, spot: Spot) -> None:
        self.rules.append(rule)
        if self.spots is not None:
            self.spots.append(spot)

    def weight(self, text: str, offset: int, signed: bool = False) -> float:
        """A rule's weight is `signed`: it may turn out to be a logarithm."""
        if _is_ordinary(text):
            return float(text)
        if not self.decimal_comma and re.fullmatch(r"\s*[1-9][0-9]{0,2},[0-9]{3}\s*", text):
            readings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
            raise LineError(offset, f"the weight {text} could be {readings}; write which")
        value = _read_weight(text, offset)
        if value < 0 and not signed:
            raise LineError(offset, f"the weight {brief(text)} is negative")
        if value < 0 and self.negative is None:
            self.negative = offset
        return value

    def declare_start(self, name: str, line: int, column: int) -> None:
        if self.start is not None and self.start[0] != name:
            earlier, place, _ = self.start
            self.error(line, column, f"line {place} has already made {earlier} the start symbol")
        self.start = (name, line, column)


def brief(text: str) -> str:
    """Text to quote in a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _read_weight(text: str, offset: int) -> float:
    """The value of `0.8`, `0,8`, `8e-1`, `4/5` or `80%`."""
    plain = "".join(unicodedata.normalize("NFKC", text).split()).translate(_SIGNS)
    if not is_number(plain) or re.search(r"\d\s+[\d.]|\d[²³¹⁰-⁹¼-¾⅐-⅞]", text):
        raise LineError(offset, f"the weight {brief(text)} is not a number")
    above, _, below = plain.replace(",", ".").replace("%", "/100").partition("/")
    divisor = float(below or 1)
    if divisor == 0:
        raise LineError(offset, f"the weight {brief(text)} divides by zero")
    value = float(above) / divisor
    if not math.isfinite(value):
        raise LineError(offset, f"the weight {brief(text)} is too large")
    if value == 0 and re.match(r"[^eE/]*[1-9]", above):
        raise LineError(offset, f"the weight {brief(text)} is too small to tell from 0")
    return value or 0.0
