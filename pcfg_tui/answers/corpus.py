"""One job on each of some sentences, whose tokens are taken literally, and its rows as a table.

One sentence (a `str`) that fails raises `NoAnswerError`. In a sequence of sentences it gets a row
with probability zero instead, and the table's notes count such rows. A study's own columns follow
those of the job.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, takewhile
from typing import NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.answers.batches import map_batches
from pcfg_tui.answers.given import read_sentence
from pcfg_tui.answers.numbers import tabulate
from pcfg_tui.answers.reasons import dead_end, mapping_notes
from pcfg_tui.answers.search import UNPROVEN
from pcfg_tui.engine import (
    SENTENCE_LENGTH,
    Cell,
    LimitError,
    NoAnswerError,
    RuleSet,
    Slot,
    Table,
    lookup_each,
    tokenize,
)
from pcfg_tui.formats.studies import Study
from pcfg_tui.formats.text import normalize

END = "</s>"
_FAILURES_EXPLAINED = 3

Progress: TypeAlias = Callable[[int, int], None]
Rows: TypeAlias = list[tuple[Cell, ...]]
_Pieces: TypeAlias = tuple[str, ...]


class Sentence(NamedTuple):
    """`words` are the grammar's words for `tokens`, up to the first token that it lacks."""

    tokens: list[str]
    words: list[str]
    typed: list[tuple[str, int]]
    """Each word as it was typed, with the number of tokens up to its end."""

    @staticmethod
    def of(pieces: Sequence[str], rules: RuleSet) -> Sentence:
        split = [tokenize(normalize(piece), rules) for piece in pieces]
        tokens = [token for own in split for token in own]
        found = takewhile(lambda word: word is not None, lookup_each(tokens, rules))
        typed = list(zip(pieces, accumulate(map(len, split)), strict=True))
        return Sentence(tokens, [word for word in found if word is not None], typed)

    @property
    def is_known(self) -> bool:
        return len(self.words) == len(self.tokens)

    @property
    def slots(self) -> tuple[Slot, ...]:
        return tuple(map(Slot.of, self.tokens, self.words))


class Answered(NamedTuple):
    """The rows lack their first cell, the sentence's number."""

    rows: Rows
    failed: bool
    proven: bool = True
    refusal: LimitError | None = None
    mapped: tuple[Slot, ...] = ()
    cause: str | None = None
    """Of the failure, if the job knows it."""


Job: TypeAlias = Callable[["engine.Model", Sentence], Answered]


def is_by_word(sentences: str | Sequence[str]) -> bool:
    return isinstance(sentences, Study) and sentences.by_word


def answer_each(
    job: Job,
    columns: tuple[str, ...],
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None,
    progress: Progress | None,
) -> Table:
    """A sentence that is repeated is answered once."""
    engine.validate(model)
    lines = _pieces(sentences)
    distinct = list(dict.fromkeys(lines))
    batches = map_batches(partial(_answer_batch, job), model, distinct, scheduler, progress)
    found = dict(zip(distinct, (answer for batch in batches for answer in batch), strict=True))
    answers = [found[line] for line in lines]
    failures = [number for number, answer in enumerate(answers) if answer.failed]
    if failures and isinstance(sentences, str):
        raise answers[0].refusal or NoAnswerError(_why(model, lines[0], answers[0]))
    notes = list(sentences.notes) if isinstance(sentences, Study) else []
    notes += mapping_notes([slot for answer in answers for slot in answer.mapped])
    notes += [UNPROVEN for answer in answers if not answer.proven]
    for at in failures[:_FAILURES_EXPLAINED]:
        notes.append(f"sentence {at + 1}: {_why(model, lines[at], answers[at])}")
    if failures:
        refused = sum(answers[at].refusal is not None for at in failures)
        notes.append(
            f"{len(failures):,} of {len(lines):,} sentences failed and are given probability 0"
            + (f"; {refused:,} of those passed a limit and may have a parse" if refused else "")
        )
    rows = [[(n, *row) for row in answer.rows] for n, answer in enumerate(answers, 1)]
    if isinstance(sentences, Study) and sentences.columns:
        return _with_own_columns(sentences, columns, rows, notes)
    return tabulate(columns, (row for own in rows for row in own), notes)


def _pieces(sentences: str | Sequence[str]) -> list[_Pieces]:
    if isinstance(sentences, Study) and sentences.by_word:
        return [tuple(row[sentences.text] for row in rows) for rows in sentences.rows]
    lines = [sentences] if isinstance(sentences, str) else sentences
    return [tuple(normalize(line).split()) for line in lines]


def _answer_batch(job: Job, model: engine.Model, lines: Sequence[_Pieces]) -> list[Answered]:
    answers = []
    for pieces in lines:
        sentence = Sentence.of(pieces, model.rules)
        try:
            SENTENCE_LENGTH.check(len(sentence.tokens))
            answer = job(model, sentence)
        except LimitError as error:
            answer = job(model, sentence._replace(words=[]))._replace(refusal=error)
        if sentence.words != sentence.tokens:
            answer = answer._replace(mapped=tuple(s for s in sentence.slots if s.mapped))
        answers.append(answer)
    return answers


def _why(model: engine.Model, pieces: _Pieces, answer: Answered) -> str:
    if told := answer.refusal or answer.cause:
        return str(told)
    try:
        pattern = read_sentence(model.rules, " ".join(pieces))
    except NoAnswerError as error:
        return str(error)
    return dead_end(model, pattern.slots, whole=True) or "no parse"


def _with_own_columns(
    study: Study, columns: tuple[str, ...], rows: list[Rows], notes: list[str]
) -> Table:
    """Rows about a word get that word's cells, and others those about the whole sentence."""
    shared, by_word = study.shared, study.by_word and "position" in columns
    kept = range(len(study.columns)) if by_word else shared

    def carried(own: Sequence[tuple[str, ...]], count: int) -> Iterator[tuple[Cell, ...]]:
        yield from own if by_word else ()
        whole = tuple(own[0][n] if n in shared else None for n in kept)
        yield from [whole] * (count - by_word * len(own))

    names, renamed = list(columns), []
    for name in (study.columns[n] for n in kept):
        free = name
        while free.lower() in map(str.lower, names) or (free != name and free in study.columns):
            free = f"input_{free}"
        names.append(free)
        renamed += [f"{name} is {free}"] * (free != name)
    if renamed:
        notes = [*notes, f"to keep names apart, your column {', '.join(renamed)}"]
    joined = (
        row + cells
        for own, theirs in zip(rows, study.rows, strict=True)
        for row, cells in zip(own, carried(theirs, len(own)), strict=True)
    )
    return tabulate(names, joined, notes)
