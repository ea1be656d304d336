"""What a job gives for one sentence of a corpus, and the notes on those that fail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.given import read_sentence
from pcfg_tui.answers.pieces import Rows
from pcfg_tui.answers.reasons import dead_end, mapping_notes
from pcfg_tui.answers.search import UNPROVEN, pruning_note
from pcfg_tui.answers.sentence import Sentence
from pcfg_tui.answers.tagged import split_tags, tagged_words
from pcfg_tui.engine import (
    Element,
    Evidence,
    InputError,
    LimitError,
    NoAnswerError,
    literal_words,
)

_FAILURES_EXPLAINED = 3


class Answered(NamedTuple):
    """A job's result for one sentence. The rows lack their first cell, the sentence's number."""

    rows: Rows
    failed: bool
    proven: bool = True
    refusal: LimitError | None = None
    mapped: tuple[Element, ...] = ()
    cause: str | None = None
    """Why the sentence failed, if the job knows."""
    pruned: bool | None = None
    """Whether it was parsed with pruning, if that was asked for and it has a parse."""


class Failures:
    """Collects the failures and unknown words of all the sentences, for the table's notes."""

    def __init__(self) -> None:
        self._mapped: dict[Element, None] = {}
        self._first_failures: list[tuple[int, Answered]] = []
        self._first_refusals: list[tuple[int, Answered]] = []
        self._failed = self._refused = 0
        self._proven = True
        self._pruned = Counter[bool | None]()

    def add(self, at: int, answer: Answered) -> None:
        self._mapped.update(dict.fromkeys(answer.mapped))
        self._proven &= answer.proven
        self._pruned[answer.pruned] += 1
        if answer.failed:
            self._failed += 1
            self._refused += answer.refusal is not None
            self._first_failures += [(at, answer)] * (self._failed <= _FAILURES_EXPLAINED)
            if answer.refusal is not None and self._refused <= _FAILURES_EXPLAINED:
                self._first_refusals.append((at, answer))

    def notes(
        self, model: engine.Model, count: int, why: Callable[[int, Answered], str]
    ) -> Iterator[str]:
        if parsed := self._pruned[True] + self._pruned[False]:
            yield pruning_note(model, self._pruned[True], parsed)
        yield from mapping_notes(list(self._mapped))
        yield from [UNPROVEN] * (not self._proven)
        for at, answer in dict(self._first_failures + self._first_refusals).items():
            yield f"sentence {at + 1}: {why(at, answer)}"
        if self._failed:
            refused = f"; {self._refused:,} of those passed a limit and may have a parse"
            yield (
                f"{self._failed:,} of {count:,} sentences failed and are given probability 0"
                + refused * bool(self._refused)
            )


def why_failed(model: engine.Model, pieces: Sequence[str], answer: Answered) -> str:
    if told := answer.refusal or answer.cause:
        return str(told)
    try:
        pattern = read_sentence(model.rules, " ".join(pieces))
    except NoAnswerError as error:
        return str(error)
    try:
        literal_words(pattern)
    except InputError as error:
        return str(error) if engine.Inference(model, Evidence(pattern)).possible else "no parse"
    return dead_end(model, pattern.elements, whole=True) or "no parse"


def why_tagged(
    model: engine.Model, line: Sequence[str], sentence: Sentence, answer: Answered
) -> str:
    if told := answer.refusal or answer.cause:
        return str(told)
    pairs = split_tags(line)
    lacking = (Element(word, (), tag=tag) for word, tag in pairs[len(sentence.words) :])
    try:
        elements = tagged_words(model, pairs, [*sentence.elements, *lacking])
    except NoAnswerError as error:
        return str(error)
    return dead_end(model, elements, whole=True) or "no parse"
