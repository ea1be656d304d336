"""One sentence's rows in `surprisal` and `timeline`: the measures and questions, word by word."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.corpus import END
from pcfg_tui.answers.given import covered_now, mentions_now, read_question
from pcfg_tui.answers.numbers import logged
from pcfg_tui.answers.pieces import Rows
from pcfg_tui.answers.sentence import Sentence
from pcfg_tui.engine import (
    Cell,
    Element,
    Event,
    InputError,
    Listing,
    RuleSet,
    is_spelling_class,
    lookup,
    unknown_name,
)

SURPRISAL_COLUMNS = ("sentence", "position", "word", "log_prefix_probability", "surprisal")
ENTROPIES = ("entropy", "entropy_reduction")
MEASURES = {
    "syntactic_surprisal": "how far the word moves the distribution of its tag, in bits",
    "lexical_surprisal": "the rest of the surprisal",
    "depth": "the expected number of nodes above the word",
    "opened": "the expected number of nodes that begin at the word",
    "next_entropy": "the entropy of the word to come, in bits",
    "next_word": "the likeliest word to come",
    "next_probability": "the probability of that word",
    "unknown": "whether the grammar lacks the word",
}
SUMMED = ("surprisal", "syntactic_surprisal", "lexical_surprisal", "opened", "entropy_reduction")
"""Over several words these add up. `unknown` holds of any, and the others are the last's."""

_FROM = {"entropy_reduction": "entropy", "lexical_surprisal": "syntactic_surprisal", "unknown": ""}
"""The engine's measure from which another is found."""


class Stop(NamedTuple):
    """A row's word, and the number of tokens up to its end. The sentence's end is one more."""

    word: str
    tokens: int


class Asked(NamedTuple):
    """The columns after `SURPRISAL_COLUMNS`: the measures, and then the questions."""

    measures: tuple[str, ...]
    questions: tuple[str, ...]
    quick: dict[str, str | Event]
    """The questions that the incremental chart answers, in the form that it takes."""

    @staticmethod
    def of(
        rules: RuleSet, measures: Iterable[str], questions: Iterable[str], shifts: bool = False
    ) -> Asked:
        """Check the names and the questions. `all` stands for `MEASURES`."""
        names = [name for given in measures for name in (MEASURES if given == "all" else [given])]
        known = *MEASURES, *ENTROPIES
        for name in (name for name in names if name not in known):
            raise InputError(unknown_name("measure", name, known))
        quick: dict[str, str | Event] = {}
        for text in (questions := tuple(dict.fromkeys(questions))):
            events = {now: read_question(rules, text, now, shifts) for now in (1, 2)}
            if label := covered_now(rules, text):
                quick[text] = label
            elif all(engine.PrefixReader.is_about_values(e, now) for now, e in events.items()):
                quick[text] = events[1]
        return Asked(tuple(dict.fromkeys(names)), questions, quick)

    @property
    def columns(self) -> tuple[str, ...]:
        return *SURPRISAL_COLUMNS, *self.measures, *self.questions

    @property
    def of_the_chart(self) -> tuple[list[str | Event], list[str]]:
        """The questions and measures to give the engine."""
        measures = {_FROM.get(name, name) for name in self.measures} - {""}
        return list(self.quick.values()), sorted(measures)


def stops_of(sentence: Sentence, as_typed: bool = False) -> list[Stop]:
    """List a sentence's rows: its tokens, or its words as typed, and then its end if it has one."""
    words = sentence.typed if as_typed else [(t, n) for n, t in enumerate(sentence.tokens, 1)]
    return [
        *(Stop(*word) for word in words),
        *[Stop(END, len(sentence.tokens) + 1)] * sentence.ended,
    ]


def filled(values: list[Any], sentence: Sentence, impossible: float = math.nan) -> list[Any]:
    """Extend a list by position to the whole sentence, past a token that the grammar lacks."""
    lacking = len(sentence.tokens) - len(sentence.words)
    return values[:-1] + [impossible] * (lacking + 1) if lacking else values


def surprisal_rows(logs: list[float], stops: Sequence[Stop]) -> Rows:
    """The first impossible word has infinite surprisal, and the words after it have none."""
    rows: Rows = []
    before = logs[0]
    for position, (word, tokens) in enumerate(stops, 1):
        bits = None if before == -math.inf else _rounded((before - logs[tokens]) / math.log(2))
        rows.append((position, word, logged(before := logs[tokens]), bits))
    return rows


class Timeline:
    """One sentence's figures. A question that is not `Asked.quick` costs a chart a word.

    If `values` are given, the sentence is the latest part of one that began with `earlier`.
    """

    def __init__(
        self,
        reader: engine.PrefixReader,
        sentence: Sentence,
        asked: Asked,
        values: engine.PrefixValues | None = None,
        earlier: Sequence[engine.Token] = (),
    ) -> None:
        self.reader, self.sentence, self._asked, self._earlier = reader, sentence, asked, earlier
        values = values or reader.read(sentence.words, *asked.of_the_chart)
        self.logs: list[float] = filled(values.log_prefixes, sentence, -math.inf)
        self._values = {name: filled(own, sentence) for name, own in values.measures.items()}
        self._values["entropy"] = filled(values.entropies, sentence)
        self._covering = dict(zip(asked.quick, values.covering, strict=True))

    def rows(self, stops: Sequence[Stop]) -> Rows:
        """Return the rows up to the last measure, without the sentence's number."""
        begins = [0, *(stop.tokens for stop in stops)]
        return [
            (*row, *(self._cell(name, begin, stop.tokens) for name in self._asked.measures))
            for row, begin, stop in zip(
                surprisal_rows(self.logs, stops), begins, stops, strict=False
            )
        ]

    def whole_rows(self, stops: Sequence[Stop]) -> Rows:
        """Return the `rows` with the answers to the questions."""
        return [
            (*row, *(self.answer(text, stop.tokens) for text in self._asked.questions))
            for row, stop in zip(self.rows(stops), stops, strict=True)
        ]

    def _cell(self, name: str, begin: int, end: int) -> Cell:
        """Return a measure of the tokens after the first `begin`, up to the first `end`."""
        if name == "unknown":
            return any(self._are_unknown[begin:end])
        if self.logs[end] == -math.inf:
            return None
        values = self._values[_FROM.get(name, name)]
        if name == "entropy_reduction":  # A rise, or a fall within rounding error, counts as 0.
            value = 0.0 if values[begin] < values[end] + 1e-11 else values[begin] - values[end]
        else:
            value = math.fsum(values[begin + 1 : end + 1]) if name in SUMMED else values[end]
        if name == "lexical_surprisal":
            value = _rounded((self.logs[begin] - self.logs[end]) / math.log(2) - value, 1e-11)
        if isinstance(value, float):
            return None if math.isnan(value) else value
        return END if value is None else str(value)

    @cached_property
    def _are_unknown(self) -> list[bool]:
        """By token: whether the grammar has it in no spelling, or only a class for it."""
        rules, elements = self.reader.model.rules, list(self.sentence.elements)
        for token in self.sentence.tokens[len(elements) :]:
            elements.append(Element.of(token, lookup(token, rules) or token))
        return [
            element.is_unknown(rules.words)
            or (element.mapped and any(is_spelling_class(w) for w, _ in element.likelihoods or ()))
            for element in elements
        ]

    def is_quick(self, text: str) -> bool:
        return text in self._covering

    def answer(self, text: str, tokens: int) -> float | None:
        """A question's probability after so many tokens. Once they have ended, no word is `now`."""
        ended = tokens > len(self.sentence.tokens)
        if self.logs[tokens] == -math.inf or (ended and mentions_now(text)):
            return None
        if text in self._covering:
            return self._covering[text][tokens]
        now, reader = len(self._earlier) + tokens, self.reader
        event = read_question(reader.model.rules, text, now, reader.channel.shifts)
        return reader.chance(*self._so_far(tokens), event)

    def analyses(self, tokens: int, k: int) -> Listing[engine.Analysis]:
        """Return the k most probable analyses of the first `tokens`, which must be possible."""
        return self.reader.analyses(*self._so_far(tokens), self.logs[tokens], k)

    def _so_far(self, tokens: int) -> tuple[list[engine.Token], bool]:
        """The words, and whether the sentence has ended."""
        return [*self._earlier, *self.sentence.words[:tokens]], tokens > len(self.sentence.tokens)


def _rounded(bits: float, above: float = 0.0) -> float:
    """Make 0 of a rounding error. Only likelihoods above 1 make a surprisal negative."""
    return 0.0 if -1e-7 < bits <= above else bits
