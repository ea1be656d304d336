"""The findings about pairs: `pair 10 25`, `unpaired 7`, and a structure in dot-bracket form."""

from __future__ import annotations

import re

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.base.limits import SENTENCE_LENGTH
from pcfg_tui.engine.evidence.events import (
    Address,
    And,
    At,
    Event,
    Length,
    Likelihood,
    Nil,
    Not,
    Pair,
)
from pcfg_tui.engine.evidence.scanner import Scanner
from pcfg_tui.engine.grammar.labels import labels_of
from pcfg_tui.engine.grammar.pairing import read_dot_bracket, word_counts
from pcfg_tui.engine.grammar.rules import RuleSet

_PAIR, _UNPAIRED = (re.compile(rf"{word}(?=\s+[-0-9]|\s*$)") for word in ("pair", "unpaired"))
_STRUCTURE = re.compile(r"structure(?=\s+[\"'().x|]|\s*$)")
_MARKS = re.compile(r"\"[^\"]*\"|'[^']*'|\S+")
_ALONE = re.compile(r"\s*(?=.*[.x])(?=.*[()x|])[().x|]{3,}\s*")
_BETWEEN = re.compile(r",|\.\.")
_LIKELY, _NUMBER = re.compile("~"), re.compile(r"[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?")


def read_pairing(scanner: Scanner, rules: RuleSet) -> Event | None:
    """Read a finding about pairs. Return None, and consume nothing, if the text is not one."""
    start = scanner.skip()
    if scanner.take(_PAIR):
        first = scanner.integer("a position")
        scanner.take(_BETWEEN)
        if (second := scanner.integer("a second position")) == first:
            raise scanner.error(f"word {first} cannot pair with itself", start)
        return Pair(min(first, second), max(first, second))
    if scanner.take(_UNPAIRED):
        _require_lone_words(scanner, rules, start)
        at = scanner.integer("a position")
        return _likely_unpaired(scanner, at) if scanner.take(_LIKELY) else At(None, at, at)
    if scanner.take(_STRUCTURE) or _ALONE.fullmatch(scanner.text):
        return _structure(scanner, rules)
    return None


def _likely_unpaired(scanner: Scanner, at: int) -> Likelihood:
    """Read p of `unpaired 7 ~ p`. A paired word has no node just above it, and gets 1 - p."""
    start, text = scanner.skip(), scanner.expect(_NUMBER, "a likelihood from 0 to 1")
    if (chance := float(text)) > 1:
        raise scanner.error(f"expected a likelihood from 0 to 1, not {text}", start)
    return Likelihood(Address("N", at, 1, 2), ((Nil.NIL, 1 - chance),), chance)


def _structure(scanner: Scanner, rules: RuleSet) -> Event:
    """Read a dot-bracket constraint. As in ViennaRNA, a dot leaves its word unconstrained."""
    start, text = scanner.skip(), scanner.expect(_MARKS, "a structure such as ((..xx..))")
    if text[0] in "\"'" and text[1:].endswith(text[0]):
        start, text = start + 1, text[1:-1]
    scanner.check(SENTENCE_LENGTH, len(text))
    if odd := re.search(r"[^().x|]", text):
        cause = f"expected ( or ) of a pair, x for unpaired, | for paired or a dot, not {odd[0]!r}"
        raise scanner.error(cause, start + odd.start())
    try:
        events = _events(text)
    except InputError as error:
        raise scanner.error(error.cause, start + (error.column or 1) - 1) from None
    if lone := re.search("[x|]", text):
        _require_lone_words(scanner, rules, start + lone.start())
    return And(events)


def _events(marks: str) -> tuple[Event, ...]:
    pairs = [Pair(*pair) for pair in read_dot_bracket(marks)]
    alone = ((At(None, at, at), mark) for at, mark in enumerate(marks, 1) if mark in "x|")
    return *pairs, *(at if mark == "x" else Not(at) for at, mark in alone), Length("=", len(marks))


def spell_structure(events: tuple[Event, ...]) -> str | None:
    """Return the dot-bracket string that stands for exactly these events, or None."""
    if not (events and isinstance(events[0], Pair) and isinstance(events[-1], Length)):
        return None
    marks: dict[int, str] = {}
    for event in events:
        match event:
            case Pair(start, end):
                marks |= {start: "(", end: ")"}
            case At(_, at, _) | Not(At(_, at, _)):
                marks[at] = "x" if isinstance(event, At) else "|"
    length = min(events[-1].value, SENTENCE_LENGTH.most)
    text = "".join(marks.get(at, ".") for at in range(1, length + 1))
    try:
        return text if _events(text) == events else None
    except InputError:
        return None


def _require_lone_words(scanner: Scanner, rules: RuleSet, at: int) -> None:
    """Refuse a grammar unless a word is unpaired exactly when it is a constituent by itself."""
    if labels_of(rules).helpers or 1 in word_counts(rules):
        raise scanner.error(
            "to say that a word is unpaired, the grammar must have no helpers and give each such"
            " word a rule to itself: S -> L S and L -> 'a', not S -> 'a' S",
            at,
        )
