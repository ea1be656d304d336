"""The tables of `score`, `parse`, `surprisal` and `next`, for sentences taken literally.

One sentence (a `str`) that fails raises `NoAnswerError`. In a sequence of sentences it gets a row
with probability zero instead, and the table's notes count such rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.answers.batches import map_batches
from pcfg_tui.answers.given import check_count, read_evidence, read_sentence
from pcfg_tui.answers.numbers import logged, plain, tabulate
from pcfg_tui.answers.query import ALSO, Option, query
from pcfg_tui.answers.reasons import (
    dead_end,
    first_dead_word,
    mapping_notes,
    notes_on,
    require_possible,
)
from pcfg_tui.answers.search import (
    PARSE_COLUMNS,
    UNPROVEN,
    merit_columns,
    order_notes,
    parse_row,
    printed,
)
from pcfg_tui.engine import (
    SENTENCE_LENGTH,
    Cell,
    Evidence,
    LimitError,
    NoAnswerError,
    Pattern,
    Slot,
    Table,
    literal_words,
    lookup_each,
    tokenize,
    with_words,
)
from pcfg_tui.formats.text import normalize

END = "</s>"
_SCORE_COLUMNS = ("sentence", "probability", "log_probability")
_FAILURES_EXPLAINED = 3

Progress: TypeAlias = Callable[[int, int], None]
Rows: TypeAlias = list[tuple[Cell, ...]]


class _Sentence(NamedTuple):
    """`words` are the grammar's words for `tokens`, up to the first token that it lacks."""

    number: int
    tokens: list[str]
    words: list[str]

    @property
    def is_known(self) -> bool:
        return len(self.words) == len(self.tokens)

    @property
    def slots(self) -> tuple[Slot, ...]:
        return tuple(map(Slot.of, self.tokens, self.words))


class _Answer(NamedTuple):
    rows: Rows
    failed: bool
    proven: bool = True
    refusal: LimitError | None = None
    mapped: tuple[Slot, ...] = ()


Job: TypeAlias = Callable[["engine.Model", _Sentence], _Answer]


@query("score")
def score_table(
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Table:
    """The probability of each sentence, summed over its trees.

    Give one SENTENCE, a file of them, or a lattice, whose total over all paths is printed.
    """
    return _run(_score, _SCORE_COLUMNS, model, sentences, scheduler, progress)


def total_table(inference: engine.Inference) -> Table:
    """The table of `score` for a lattice: the sum over its paths of weight times probability."""
    require_possible(inference)
    row = (1, plain(inference.log_joint), inference.log_joint)
    return tabulate(_SCORE_COLUMNS, [row], notes_on(inference))


def parses_table(
    model: engine.Model,
    sentences: str | Sequence[str],
    k: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    decode: str | None = None,
) -> Table:
    """Each sentence's k best trees."""
    check_count("k", k)
    job, columns = partial(_parse, k, decode), (*PARSE_COLUMNS, *merit_columns(model, decode))
    table = _run(job, columns, model, sentences, scheduler, progress)
    return Table(table.columns, table.rows, (*table.notes, *order_notes(model, decode, k)))


@query("surprisal", others=ALSO)
def surprisal_table(
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None = None,
    progress: Progress | None = None,
    others: Sequence[str] = (),
) -> Table:
    """Prefix probability and surprisal in bits, word by word.

    There is no length bound. The last row of each sentence, </s>, is for its end.
    """
    columns = ("sentence", "position", "word", "log_prefix_probability", "surprisal")
    job = partial(_surprisal, _further(model, others))
    return _run(job, columns, model, sentences, scheduler, progress)


@query("next", top=Option("--top", "K", "Only the K most probable words."), others=ALSO)
def next_table(
    model: engine.Model, prefix: str, top: int | None = None, others: Sequence[str] = ()
) -> Table:
    """The distribution of the word after a prefix.

    There is no length bound. The end of the sentence, </s>, is among the words.
    """

    check_count("top", top)
    further = _further(model, others)
    pattern = read_sentence(model.rules, prefix)
    words = literal_words(pattern)
    try:
        found = engine.next_words(model, words, others=further)
    except NoAnswerError as error:
        logs = engine.prefix_logs(model, words, others=further)[:-1]
        cause = first_dead_word(logs, [slot.text for slot in pattern.slots])
        raise NoAnswerError(cause or str(error)) from None
    rows = [(END if word is None else word, probability) for word, probability in found[:top]]
    return tabulate(("word", "probability"), rows, mapping_notes(pattern.slots))


def _further(model: engine.Model, patterns: Sequence[str]) -> tuple[Evidence, ...]:
    return read_evidence(model.rules, None, (), None, others=patterns).others


def _run(
    job: Job,
    columns: tuple[str, ...],
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None,
    progress: Progress | None,
) -> Table:
    engine.validate(model)
    lines = list(enumerate([sentences] if isinstance(sentences, str) else sentences, 1))
    batches = map_batches(partial(_answer_batch, job), model, lines, scheduler, progress)
    answers = [answer for batch in batches for answer in batch]
    failures = [
        (line, answer) for line, answer in zip(lines, answers, strict=True) if answer.failed
    ]
    if failures and isinstance(sentences, str):
        raise answers[0].refusal or NoAnswerError(_why(model, sentences))
    notes = mapping_notes([slot for answer in answers for slot in answer.mapped])
    notes += [UNPROVEN for answer in answers if not answer.proven]
    for (number, text), answer in failures[:_FAILURES_EXPLAINED]:
        notes.append(f"sentence {number}: {answer.refusal or _why(model, text)}")
    if failures:
        refused = sum(answer.refusal is not None for _, answer in failures)
        notes.append(
            f"{len(failures):,} of {len(lines):,} sentences failed and are given probability 0"
            + (f"; {refused:,} of those passed a limit and may have a parse" if refused else "")
        )
    return tabulate(columns, (row for answer in answers for row in answer.rows), notes)


def _answer_batch(job: Job, model: engine.Model, lines: Sequence[tuple[int, str]]) -> list[_Answer]:
    answers = []
    for number, text in lines:
        tokens = tokenize(normalize(text), model.rules)
        found = takewhile(lambda word: word is not None, lookup_each(tokens, model.rules))
        sentence = _Sentence(number, tokens, [word for word in found if word is not None])
        try:
            SENTENCE_LENGTH.check(len(tokens))
            answer = job(model, sentence)
        except LimitError as error:
            answer = job(model, sentence._replace(words=[]))._replace(refusal=error)
        if sentence.words != tokens:
            answer = answer._replace(mapped=tuple(s for s in sentence.slots if s.mapped))
        answers.append(answer)
    return answers


def _why(model: engine.Model, text: str) -> str:
    try:
        pattern = read_sentence(model.rules, text)
    except NoAnswerError as error:
        return str(error)
    return dead_end(model, pattern.slots, whole=True) or "no parse"


def _score(model: engine.Model, sentence: _Sentence) -> _Answer:

    log = engine.log_probability(model, sentence.words) if sentence.is_known else -math.inf
    return _Answer([(sentence.number, plain(log), logged(log))], log == -math.inf)


def _parse(k: int, decode: str | None, model: engine.Model, sentence: _Sentence) -> _Answer:
    merits, parses = len(merit_columns(model, decode)), []
    if sentence.is_known and k > 1:
        inference = engine.Inference(model, Evidence(Pattern(sentence.slots)))
        if inference.possible:
            parses = list(islice(engine.decoded_trees(inference, decode), k))
    elif sentence.is_known and (best := engine.decoded_sentence(model, sentence.words, decode)[0]):
        mapped = sentence.words != sentence.tokens
        parses = [best._replace(tree=with_words(best.tree, sentence.tokens)) if mapped else best]
    shown = (parse._replace(tree=printed(model, parse.tree)) for parse in parses)
    rows = [
        parse_row(sentence.number, rank, parse) + (parse.merit,) * merits
        for rank, parse in enumerate(shown, 1)
    ]
    proven = all(parse.proven for parse in parses)
    return _Answer(
        rows or [(sentence.number, 1, None, 0.0, None) + (None,) * merits], not rows, proven
    )


def _surprisal(others: tuple[Evidence, ...], model: engine.Model, sentence: _Sentence) -> _Answer:
    """The first impossible word has infinite surprisal, and the words after it have none."""

    logs = engine.prefix_logs(model, sentence.words, others=others)
    if not sentence.is_known:
        logs = logs[:-1] + [-math.inf] * (len(sentence.tokens) - len(sentence.words) + 1)
    rows: Rows = []
    for position, token in enumerate([*sentence.tokens, END], 1):
        before, after = logs[position - 1], logs[position]
        bits = None if before == -math.inf else max(0.0, (before - after) / math.log(2))
        rows.append((sentence.number, position, token, logged(after), bits))
    return _Answer(rows, logs[-1] == -math.inf)
