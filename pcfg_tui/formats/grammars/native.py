"""The reader for the project's own syntax, for NLTK's, and for the same with unquoted words."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from pcfg_tui.engine import Condition, Rule, Symbol, Word, checkpoint
from pcfg_tui.formats.grammars import tokens
from pcfg_tui.formats.grammars.directives import read_condition, read_directive
from pcfg_tui.formats.grammars.draft import (
    ARROW,
    NO_WEIGHT,
    Draft,
    LineError,
    Spot,
    brief,
)
from pcfg_tui.formats.grammars.tokens import QUOTES, Lexeme, Style
from pcfg_tui.formats.lines import numbered

UNCLOSED = "this quote is never closed"
PRINTED = r"(?m)^[ \t]*+Grammar with ([0-9]{1,9}) productions \(start state = (\S+)\)[ \t]*+$"
"""The line that NLTK prints above a grammar."""

_PLAIN_NAME = re.compile(
    rf"(?!when$|{ARROW})[^\s|\[\\#%{QUOTES}](?:[^\s|\[\\{QUOTES}]|\|<[^\s>]*+>)*+"
).fullmatch
_PLAIN_WORD = re.compile(r"""'[^'\\]+'|"[^"\\]+\"""").fullmatch
_SWALLOWED_SYNTAX = re.compile(r"\[[0-9.]+\]\s*(?:\||$)|\s\|\s*$")
_BAD_WEIGHT = re.compile(r"\[(?:[+\-−]?[.,]?[0-9].*|.*\])")
_new = tuple.__new__


class PlainSymbols(dict[str, Symbol]):
    """The symbol for each token that means the same anywhere. Others raise KeyError."""

    quoted = True

    def __missing__(self, text: str) -> Symbol:
        symbol: Symbol
        if self.quoted and _PLAIN_WORD(text):
            symbol = _new(Word, (text[1:-1],))
        elif _PLAIN_NAME(text) and text[0] != "<":
            symbol = text
        elif text[0] == "\\" and text[1:]:
            symbol = text[1:]
        else:
            raise KeyError(text)
        self[text] = symbol
        return symbol


def _plain_spots(body: str, line: int, offset: int) -> Iterator[Spot]:
    """Where the weights are, in the right side of a plain line."""
    for alternative in body.split(" | "):
        yield Spot(line, offset + alternative.rindex("[") + 1, offset + alternative.rindex("]"))
        offset += len(alternative) + len(" | ")


def read_native(draft: Draft, text: str, quoting: str) -> None:
    if (printed := re.search(PRINTED, text[:2_000])) is None:
        _NativeReader(draft, text, quoting).read()
        return
    line = text.count("\n", 0, printed.start()) + 1
    draft.declare_start(printed[2], line, 1)
    rules = re.sub(r"(?<= )u(?=['\"])", " ", text[printed.end() :])  # Python 2 wrote u'word'.
    _NativeReader(draft, text[: printed.start()] + rules, quoting).read()
    if len(draft.rules) != int(printed[1]) and not draft.errors:
        draft.warn(line, 1, f"this promises {printed[1]} rules, but {len(draft.rules)} follow")


class _NativeReader:
    """Reads line by line. A rule may go on over several lines, so it keeps the rule in hand."""

    def __init__(self, draft: Draft, text: str, quoting: str) -> None:
        self.draft = draft
        self.text = text
        weighted = re.search(r"(?m)^[^#\n]*?\[\s*+[0-9.]", text) is not None
        self.style = Style(quoting, self._defines("#"), weighted, draft.dialect == "fcfg")
        self.quotes_are_tags = {tag for tag in ("''", '""') if self._defines(tag)}
        self.conditions: dict[frozenset[object], Condition] = {}
        self.lhs: str | None = None
        """The left side in hand: None before the first rule, and empty after a faulty one."""
        self.condition: Condition = ()
        self.unconditioned = 0
        """The first of the rules in hand that no `when` has claimed."""
        self.rhs: list[Symbol] | None = None
        """The open alternative, if the line above ended in a backslash or a bar."""
        self.backslash = False
        self.weight: float | None = None
        self.spot = Spot(0, 0, 0)

    def _defines(self, name: str) -> bool:
        lines = re.finditer(rf"{name}[ \t]*+{ARROW}.*", self.text)
        return any(
            not self.text[self.text.rfind("\n", 0, m.start()) + 1 : m.start()].strip(" \t\\")
            and not tokens.is_comment(m[0])
            for m in lines
        )

    def read(self) -> None:
        draft = self.draft
        draft.prefer_root = False
        plain = PlainSymbols()
        plain.quoted = self.style.quoting != "bare"
        symbol = plain.__getitem__
        for number, line in numbered(self.text.split("\n")):
            if len(line) > 4096:
                checkpoint()
            if not line or line.isspace():
                continue
            if self.rhs is None and self._plain_line(line, number, symbol):
                continue
            try:
                self._line(line, number)
            except LineError as error:
                self.rhs = self.weight = None
                draft.error(number, error.offset + 1, error.message)
        self._close()
        draft.names.update(known for known in plain.values() if isinstance(known, str))
        draft.words_marked |= any(isinstance(known, Word) for known in plain.values())

    def _plain_line(self, line: str, number: int, symbol: Callable[[str], Symbol]) -> bool:
        """Read the line if it is like nearly all of a large grammar, which needs no tokeniser.

        That is `lhs ->` or `|`, and then `symbols [weight]` once or with bars between.
        """
        rules = self.draft.rules
        before = len(rules)
        try:
            first, rest = line.split(None, 1)
            lhs: Symbol | None = self.lhs
            condition, unconditioned = self.condition, self.unconditioned
            if first != "|":
                lhs, condition, unconditioned = symbol(first), (), before
                rest = rest[3:] if rest[:3] == "-> " else ""
            for alternative in rest.split(" | "):
                *names, last = alternative.split()
                weight = float(last[1:-1])
                if last[0] != "[" or last[-1] != "]" or "_" in last or not 0 < weight < 1e300:
                    break
                rhs = tuple(map(symbol, names))
                rules.append(_new(Rule, (lhs, rhs, weight, condition, number, 0.0)))
            else:
                if lhs and isinstance(lhs, str):
                    self.lhs, self.condition, self.unconditioned = lhs, condition, unconditioned
                    if self.draft.spots is not None:
                        self.draft.spots += _plain_spots(rest, number, len(line) - len(rest))
                    return True
        except (KeyError, ValueError):
            pass
        del rules[before:]
        return False

    def _line(self, line: str, number: int) -> None:
        stripped = line.lstrip()
        indent = len(line) - len(stripped)
        head = tokens.head(line, self.style.features)
        if tokens.is_comment(line) and not (head and head[1] in self.draft.hashed - {"#"}):
            return
        if head:
            self._close()
            self._begin(head)
            self._body(line, head.end(), number)
        elif stripped[0] == "%":
            self._close()
            read_directive(self.draft, line, number)
        elif self.rhs is not None and (indent or self.backslash):
            self._body(line, indent, number)
        elif stripped[0] == "|" or (self.lhs is not None and re.match(r"when\s", stripped)):
            if self.lhs is None:
                raise LineError(indent, "a line that begins with | needs a rule above it")
            self._body(line, indent, number)
        else:
            self._not_a_rule(line, number)

    def _not_a_rule(self, line: str, number: int) -> None:
        first, *rest = (token for token in tokens.arguments(line, 0) if token.kind != "comment")
        if not rest and self.lhs is None and self.draft.start is None:
            self.draft.declare_start(first.value, number, first.start + 1)
            return
        self.lhs = self.lhs or ""
        if re.match(ARROW, first.text):
            raise LineError(first.start, "the rule has no left side")
        if self.style.features and line.count("[") > line.count("]"):
            raise LineError(line.index("["), "a [ on this line is never closed")
        if rest and re.search(ARROW, line):
            raise LineError(rest[0].start, "a left side is one symbol; expected -> here")
        place = rest[0].start if rest else first.end
        raise LineError(place, f"expected -> after {brief(first.text)}")

    def _begin(self, head: re.Match[str]) -> None:
        name, self.lhs = head[1], ""
        if self.style.quoting != "bare" and _PLAIN_WORD(name):
            raise LineError(head.start(1), "a left side is a nonterminal, so it takes no quotes")
        self.lhs = name[1:] if name[0] == "\\" and len(name) > 1 else name
        self.condition, self.unconditioned = (), len(self.draft.rules)
        self.draft.prefer_root |= head[2] != "->"
        self.rhs = []

    def _body(self, line: str, position: int, number: int) -> None:
        if self.weight is None:
            self.spot = Spot(number, position, position, " [", "]")
        last = None
        for token in tokens.body(line, position, self.style):
            if token.kind == "comment":
                break
            last = token.kind
            if self.rhs is None and token.kind not in ("bar", "when"):
                raise LineError(token.start, "expected a condition, such as when parent = np")
            if token.kind == "bar":
                self._close()
                self.rhs, self.spot = [], Spot(number, token.end, token.end, " [", "]")
            elif token.kind == "when":
                self._close()
                self._when(read_condition(self.draft, line, token.end, number))
            elif token.kind == "weight":
                if self.weight is not None:
                    raise LineError(token.start, "a second weight; is a | missing before it?")
                self.weight = self.draft.weight(token.text[1:-1], token.start + 1, True)
                self.spot = Spot(number, token.start + 1, token.end - 1)
            elif token.kind != "more":
                self._symbol(token, line, number)
        self.backslash = last == "more"
        if last not in ("more", "bar"):
            self._close()

    def _symbol(self, token: Lexeme, line: str, number: int) -> None:
        assert self.rhs is not None
        if token.kind == "arrow":
            raise LineError(token.start, "a second arrow; put each rule on a line of its own")
        if token.kind == "quote":
            raise LineError(token.start, f"{UNCLOSED}; for a name, write \\{token.text[:40]}")
        if token.kind == "name" and _BAD_WEIGHT.fullmatch(token.text):
            closed = token.text.endswith("]")
            cause = "is not a number" if closed else "has no closing ]"
            raise LineError(token.start, f"the weight {brief(token.text)} {cause}")
        if self.weight is None:
            self.spot = Spot(number, token.end, token.end, " [", "]")
        else:
            self.draft.warn(number, token.start + 1, "a symbol after the weight; is a | missing?")
        if token.kind in ("name", "escaped") or token.text in self.quotes_are_tags:
            self.rhs.append(name := token.value or token.text)
            self.draft.names.add(name)
        elif line[token.end : token.end + 1].strip() and _SWALLOWED_SYNTAX.search(token.value):
            raise LineError(token.start, f"{UNCLOSED} before the next word begins")
        elif token.value:
            self.rhs.append(Word(token.value))
            self.draft.words_marked = True
        else:
            message = f"{token.text} is read as no word at all; for a name, write \\{token.text}"
            self.draft.warn(number, token.start + 1, message)

    def _close(self) -> None:
        if self.rhs is not None and self.lhs:
            weight = NO_WEIGHT if self.weight is None else self.weight
            rule = Rule(self.lhs, tuple(self.rhs), weight, self.condition, self.spot.line)
            self.draft.add(rule, self.spot)
        self.rhs = self.weight = None

    def _when(self, condition: Condition) -> None:
        self.condition = self.conditions.setdefault(frozenset(condition), condition)
        rules = self.draft.rules
        for index in range(self.unconditioned, len(rules)):
            rules[index] = rules[index]._replace(condition=self.condition)
        self.unconditioned = len(rules)
