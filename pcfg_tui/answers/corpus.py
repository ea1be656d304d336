"""One job on each of some sentences, whose tokens are taken literally, and its rows as a table.

One sentence (a `str`) that fails raises `NoAnswerError`. In a sequence of sentences it gets a row
with probability zero instead, and the table's notes count such rows. A study's own columns follow
those of the job.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate, islice, takewhile
from typing import NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.answers.batches import map_batches
from pcfg_tui.answers.given import read_sentence
from pcfg_tui.answers.numbers import tabulate
from pcfg_tui.answers.reasons import dead_end, mapping_notes
from pcfg_tui.answers.search import UNPROVEN
from pcfg_tui.answers.tagged import split_tags, with_tags
from pcfg_tui.engine import (
    SENTENCE_LENGTH,
    Cell,
    Evidence,
    InputError,
    LimitError,
    NoAnswerError,
    Pattern,
    RuleSet,
    Slot,
    Table,
    groupings,
    is_nucleic,
    literal_pattern,
    literal_words,
    lookup_each,
    tokenize,
)
from pcfg_tui.formats.studies import Study
from pcfg_tui.formats.text import normalize

END = "</s>"
_FAILURES_EXPLAINED = 3
_MOST_GROUPINGS = 64

Progress: TypeAlias = Callable[[int, int], None]
Rows: TypeAlias = list[tuple[Cell, ...]]
_Pieces: TypeAlias = tuple[str, ...]


class Sentence(NamedTuple):
    """`words` are the grammar's words for `tokens`, up to the first token that it lacks."""

    tokens: list[str]
    words: list[str]
    typed: list[tuple[str, int]]
    """Each word as it was typed, with the number of tokens up to its end."""
    loose: Pattern | None = None
    """All of it, if the tokens that are not words stand for sets of bases."""

    @staticmethod
    def of(pieces: Sequence[str], rules: RuleSet) -> Sentence:
        split = [tokenize(normalize(piece), rules) for piece in pieces]
        tokens = [token for own in split for token in own]
        found = takewhile(lambda word: word is not None, lookup_each(tokens, rules))
        typed = list(zip(pieces, accumulate(map(len, split)), strict=True))
        sentence = Sentence(tokens, [word for word in found if word is not None], typed)
        if not sentence.is_known and is_nucleic(rules):
            with suppress(NoAnswerError, LimitError):
                return sentence._replace(loose=literal_pattern(" ".join(tokens), rules))
        return sentence

    @property
    def is_known(self) -> bool:
        return len(self.words) == len(self.tokens)

    @property
    def slots(self) -> tuple[Slot, ...]:
        return tuple(map(Slot.of, self.tokens, self.words))

    def inference(self, model: engine.Model) -> engine.Inference | None:
        """None if there is no parse."""
        pattern = Pattern(self.slots) if self.is_known else self.loose
        inference = pattern and engine.Inference(model, Evidence(pattern))
        return inference if inference and inference.possible else None


class Answered(NamedTuple):
    """The rows lack their first cell, the sentence's number."""

    rows: Rows
    failed: bool
    proven: bool = True
    refusal: LimitError | None = None
    mapped: tuple[Slot, ...] = ()
    cause: str | None = None
    """Of the failure, if the job knows it."""


class CutShortError(NoAnswerError):
    """A sentence fails, but `table` has the rows of its words."""

    def __init__(self, cause: str, table: Table | None = None) -> None:
        super().__init__(cause)
        self.table = table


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
    tagged: bool = False,
) -> Table:
    """A sentence that is repeated is answered once."""
    lines, by_word = _pieces(sentences), "position" in columns
    notes = list(sentences.notes) if isinstance(sentences, Study) else []
    ready: dict[_Pieces, Sentence] = {}
    if tagged:
        model, ready, told = _tagged(model, lines, by_word)
        notes += told
    elif is_by_word(sentences) and model.rules.spaced_words:  # Its rows are its words.
        ready = {line: Sentence.of(line, model.rules) for line in lines}
    engine.validate(model)
    distinct = list(dict.fromkeys(lines))
    items = [ready.get(line, line) for line in distinct]
    batches = map_batches(partial(_answer_batch, job), model, items, scheduler, progress)
    found = dict(zip(distinct, (answer for batch in batches for answer in batch), strict=True))
    answers = [found[line] for line in lines]
    if tagged:
        lines = [(*ready[line].words, *line[len(ready[line].words) :]) for line in lines]
    failures = [number for number, answer in enumerate(answers) if answer.failed]
    if failures and isinstance(sentences, str):
        so_far = (
            tabulate(columns, ((1, *row) for row in answers[0].rows), notes) if by_word else None
        )
        raise answers[0].refusal or CutShortError(_why(model, lines[0], answers[0]), so_far)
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


def _tagged(
    model: engine.Model, lines: list[_Pieces], by_word: bool
) -> tuple[engine.Model, dict[_Pieces, Sentence], list[str]]:
    """A tag that stood for any word would add weight to every prefix, so by word none does."""
    pairs = [split_tags(line, n if lines[1:] else None) for n, line in enumerate(lines, 1)]
    rules, found, notes = with_tags(model.rules, pairs, "never" if by_word else "unknown")
    ready = {}
    for line, own, words in zip(lines, pairs, found, strict=True):
        tokens = [word for word, _ in own]
        known = list(takewhile(rules.words.__contains__, words))
        ready[line] = Sentence(tokens, known, [(token, n) for n, token in enumerate(tokens, 1)])
    return engine.Model(rules), ready, notes


def _answer_batch(
    job: Job, model: engine.Model, lines: Sequence[_Pieces | Sentence]
) -> list[Answered]:
    """Where words have spaces, the first way to group the pieces that has a parse is taken."""
    answers = []
    for line in lines:
        ways: Iterator[Sentence]
        if isinstance(line, Sentence):
            ways = iter([line])
        else:
            grouped = groupings(line, model.rules) if model.rules.spaced_words else iter([line])
            ways = (Sentence.of(pieces, model.rules) for pieces in islice(grouped, _MOST_GROUPINGS))
        tried = (_answer(job, model, sentence) for sentence in ways)
        first = next(tried)
        answers.append(
            next((one for one in tried if not one.failed), first) if first.failed else first
        )
    return answers


def _answer(job: Job, model: engine.Model, sentence: Sentence) -> Answered:
    try:
        SENTENCE_LENGTH.check(len(sentence.tokens))
        answer = job(model, sentence)
    except LimitError as error:
        answer = job(model, sentence._replace(words=[], loose=None))._replace(refusal=error)
    if sentence.words != sentence.tokens:
        answer = answer._replace(mapped=tuple(s for s in sentence.slots if s.mapped))
    return answer


def _why(model: engine.Model, pieces: _Pieces, answer: Answered) -> str:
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
