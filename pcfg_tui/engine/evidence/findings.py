"""Findings and questions: statements on variables and spans, joined by not, and, or."""

from __future__ import annotations

import re

from pcfg_tui.engine.base.errors import InputError, NoAnswerError, unknown_name
from pcfg_tui.engine.base.limits import BOOLEAN_TERMS, NESTING
from pcfg_tui.engine.evidence.events import (
    And,
    At,
    Event,
    Gap,
    Is,
    Length,
    Likelihood,
    Moment,
    Not,
    Or,
    Source,
    Subject,
    Within,
)
from pcfg_tui.engine.evidence.pairs import read_pairing
from pcfg_tui.engine.evidence.pattern import parse_pattern
from pcfg_tui.engine.evidence.scanner import RUN, Name, Scanner, shorten, unescape
from pcfg_tui.engine.evidence.states import ADDRESS, StateReader
from pcfg_tui.engine.grammar.bundles import category_label
from pcfg_tui.engine.grammar.rules import RuleSet, Symbol, Word


def _keyword(word: str) -> re.Pattern[str]:
    return re.compile(rf"(?:{word})(?=[\s({{)\"]|$)")


_NOT, _AND, _OR, _IN = map(_keyword, ("not", "and", "or", "in"))
_NOT_IN = _keyword(r"not\s+in")
_PLACE = _keyword("at|within|over|anywhere")
_SEEN = _keyword("seen")
_GAP = re.compile(r"gap\s*\[(?=\s*(?:[-0-9]|$))")
_SOURCE = re.compile(r"source\s*\[(?=\s*(?:[-0-9]|$))")
_MATCHES = re.compile(r"matches(?=\s*[\"'“]|\s*$)")
_PATTERN = re.compile(r"""\"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|“[^”]*”""", re.DOTALL)
_WHOLE_PLACE = re.compile(
    r"\s+(?:(?:at|within|over(?:\s+seen)?)\s+[0-9]|anywhere(?:\s*(?:$|\))|\s+(?:and|or)[\s(]))"
)
_LENGTH = re.compile(r"length\s*(?:[<>=!≤≥≠]|$)")
_COMPARISON = re.compile(r"<=|>=|!=|==|[<>=≤≥≠]")
_EQUAL = re.compile("==?")
_UNEQUAL = re.compile("!=|≠")
_RELATION = re.compile(r"\s*(?:[=~≠]|!=)|\s+(?:not\s+)?in\s*\{")
_AFTER_SUBJECT = re.compile(r"\s|$|[=~≠]|!=|\[(?=\s*(?:[-0-9]|now|$))")
_TIME = re.compile(r"\[(?=\s*(?:[-0-9]|now|$))")
_AFTER_SYMBOL = re.compile(r"\s|$")
_ASCII = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}


def parse_finding(text: str, rules: RuleSet) -> Event:
    """Read one finding. Any fault is an `InputError` with its column."""
    return _FindingReader(text, rules).read(soft=True)


def parse_question(text: str, rules: RuleSet) -> Event:
    """Read a finding as a question, in which likelihoods (~) are an `InputError`."""
    return _FindingReader(text, rules).read(soft=False)


def parse_variable(text: str, rules: RuleSet) -> Subject:
    """Read `N[i,j,k]`, `P[i,j,k]`, `gap[m]`, `source[t]`, `lamp[t]` or an outside variable."""
    reader = _FindingReader(text, rules)
    variable = reader.variable()
    if not reader.scanner.ended():
        raise reader.scanner.expected("nothing after the variable")
    return variable


class _FindingReader:
    """A recursive-descent parser for findings. `not` binds tightest, then `and`, then `or`."""

    def __init__(self, text: str, rules: RuleSet) -> None:
        self.scanner = Scanner(text)
        self.rules = rules
        self.states = StateReader(self.scanner, rules)
        self.outside = {variable.name for variable in rules.variables}
        self.soft: list[int] = []  # the offset of each `~` so far
        self.terms = 0

    def read(self, *, soft: bool) -> Event:
        event = self._either(0)
        if not self.scanner.ended():
            raise self.scanner.expected("'and', 'or' or the end")
        if self.soft and not soft:
            raise self.scanner.error("likelihoods (~) are evidence, not a question", self.soft[0])
        return event

    def variable(self) -> Subject:
        if self.scanner.peek(ADDRESS):
            return self.states.address()
        if self.scanner.take(_GAP):
            number = self.scanner.integer("the number of a gap")
            self.scanner.expect("]")
            return Gap(number)
        if "source" not in self.rules.changing and self.scanner.take(_SOURCE):
            t = self.scanner.integer("the number of a seen word or frame")
            self.scanner.expect("]")
            return Source(t)
        what = "a variable such as N[1,2,1]"
        name = self.scanner.name(what, self.outside.__contains__, _AFTER_SUBJECT)
        if name.text not in self.outside:
            cause = unknown_name("variable", shorten(name.text), sorted(self.outside))
            raise self.scanner.error(
                f"{cause}; the network's are like N[1,2,1] and P[1,2,1]", name.at
            )
        if not _TIME.match(self.scanner.text, self.scanner.at):
            return name.text
        self.scanner.expect("[")
        t = self.scanner.integer("the position of a word")
        self.scanner.expect("]")
        return Moment(name.text, t) if name.text in self.rules.changing else name.text

    def _either(self, depth: int) -> Event:
        before = len(self.soft)
        events = [self._both(depth)]
        while self.scanner.take(_OR):
            events.append(self._both(depth))
        if len(events) == 1:
            return events[0]
        self._refuse_soft(before, "or")
        return Or(tuple(events))

    def _both(self, depth: int) -> Event:
        events = [self._term(depth)]
        while self.scanner.take(_AND):
            events.append(self._term(depth))
        return events[0] if len(events) == 1 else And(tuple(events))

    def _term(self, depth: int) -> Event:
        scanner = self.scanner
        scanner.check(NESTING, depth)
        if not self._symbol_is_next():
            start = scanner.skip()
            if pairing := read_pairing(scanner, self.rules):
                self.soft += [start] * isinstance(pairing, Likelihood)
                return pairing
            if scanner.take(_NOT):
                before = len(self.soft)
                event = self._term(depth + 1)
                self._refuse_soft(before, "not")
                return Not(event)
            if scanner.take("("):
                outer, self.states.grouped = self.states.grouped, True
                event = self._either(depth + 1)
                self.states.grouped = outer
                scanner.expect(")", "'and', 'or' or ')'")
                return event
        self.terms += 1
        scanner.check(BOOLEAN_TERMS, self.terms)
        return self._statement()

    def _refuse_soft(self, before: int, keyword: str) -> None:
        if len(self.soft) > before:
            cause = f"likelihoods (~) cannot stand under '{keyword}'"
            raise self.scanner.error(cause, self.soft[before])

    def _symbol_is_next(self) -> bool:
        """Whether a symbol and its place follow, so that `not at 2..2` is about the word."""
        named = self.scanner.category() if self.rules.conventions.features else None
        is_label = named and "(" not in category_label(named[0])
        if named and is_label and _WHOLE_PLACE.match(self.scanner.text, named.end()):
            return bool(self.states.symbol(Name(named[0], "", named.start())))
        run = self.scanner.peek(RUN)
        if run is None or not self.states.is_symbol(run[0]):
            return False
        return _WHOLE_PLACE.match(self.scanner.text, run.end()) is not None

    def _statement(self) -> Event:
        scanner = self.scanner
        if scanner.ended():
            raise scanner.expected("a finding, such as 'np at 1..2' or 'N[1,1,1] = word'")
        if self._symbol_is_next():
            return self._placed()
        if scanner.peek(_LENGTH):
            scanner.expect("length")
            op = scanner.expect(_COMPARISON, "=, !=, <, <=, > or >=")
            return Length(_ASCII.get(op, op), scanner.integer("a number of words", least=0))
        if scanner.take(_MATCHES):
            return self._matches()
        if scanner.peek(ADDRESS) or scanner.peek(_GAP) or scanner.peek(_SOURCE):
            return self._relation(self.variable())
        start = scanner.at
        name = scanner.name("a name", self.outside.__contains__, _AFTER_SUBJECT)
        related = _RELATION.match(scanner.text, scanner.at) is not None
        placed = scanner.peek(_PLACE) is not None
        related |= bool(self.rules.changes and _TIME.match(scanner.text, scanner.at))
        scanner.at = start
        if related or (name.text in self.outside and not placed):
            return self._relation(self.variable())
        return self._placed()

    def _matches(self) -> Event:
        scanner = self.scanner
        start = scanner.skip()
        text = unescape(scanner.expect(_PATTERN, "a pattern in quotes")[1:-1], "\"'\\")
        try:
            pattern = parse_pattern(text, self.rules, spelled=False)
        except InputError as error:
            raise type(error)(error.cause, column=start + 1 + (error.column or 0)) from None
        except NoAnswerError as error:
            raise scanner.error(str(error), start) from None
        weights = {
            weight for element in pattern.elements for _, weight in element.likelihoods or ()
        }
        if pattern.brackets or not weights <= {0, 1}:
            what = "brackets" if pattern.brackets else "likelihoods"
            raise scanner.error(
                f"'matches' is true or false of the words: it takes no {what}", start
            )
        return pattern.matches(text)

    def _relation(self, variable: Subject) -> Event:
        scanner, states = self.scanner, self.states
        start = scanner.skip()
        if scanner.take(_EQUAL):
            return Is(variable, frozenset([states.one(variable)]))
        if scanner.take(_UNEQUAL):
            return Not(Is(variable, frozenset([states.one(variable)])))
        if scanner.take(_IN):
            return Is(variable, states.several(variable))
        if scanner.take(_NOT_IN):
            return Not(Is(variable, states.several(variable)))
        scanner.expect("~", "'=', '!=', 'in' or '~'")
        self.soft.append(start)
        return Likelihood(variable, *states.likelihoods(variable))

    def _placed(self) -> Event:
        scanner = self.scanner
        name = scanner.name("a symbol", self.states.is_symbol, _AFTER_SYMBOL)
        symbol = None if name.is_bare("_") else self._symbol(name)
        place = scanner.expect(_PLACE, "'at', 'within', 'over' or 'anywhere'")
        if place == "at":
            return At(symbol, *self._span())
        if symbol is None:
            raise scanner.error("'_' stands for any constituent only before 'at'", name.at)
        if place == "over":
            seen = scanner.take(_SEEN) is not None
            if seen and isinstance(symbol, Word):
                raise scanner.error(
                    "'over seen' is for nonterminals; for a word, use source[t] or gap[m]", name.at
                )
            at = scanner.integer("a position")
            return Within(symbol, at, at, over=True, seen=seen)
        return Within(symbol) if place == "anywhere" else Within(symbol, *self._span())

    def _symbol(self, name: Name) -> Symbol:
        text = self.states.symbol(name)
        is_word = text in self.rules.words and name.quote == "'"
        return text if text in self.states.labels and not is_word else Word(text)

    def _span(self) -> tuple[int, int]:
        scanner = self.scanner
        start = scanner.skip()
        first = scanner.integer("a position")
        last = scanner.integer("a position") if scanner.take("..") else first
        if last < first:
            raise scanner.error(f"the span {first}..{last} ends before it begins", start)
        return first, last
