"""Run one job on each of some sentences, and gather its rows into a table.

One sentence (a `str`) that fails raises `NoAnswerError`. In a sequence of sentences it gets a row
with probability zero instead, and the table's notes count such rows. A study's own columns follow
those of the job.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, TypeAlias

from pcfg_tui import engine
from pcfg_tui.answers.advice import NEEDS_TRUE_WORDS, advisor_notes, sentence_scores
from pcfg_tui.answers.batches import map_distinct, within_memory
from pcfg_tui.answers.frames import FramePattern
from pcfg_tui.answers.numbers import tabulate
from pcfg_tui.answers.outcomes import Answered, Failures, why_failed, why_tagged
from pcfg_tui.answers.own_columns import OwnColumns
from pcfg_tui.answers.pieces import Rows, Sink, noted, poured
from pcfg_tui.answers.scores import WEIGHTS, ScoresOfEach, SpanScores, for_each, scores_on
from pcfg_tui.answers.sentence import NO_NOISE, Sentence
from pcfg_tui.answers.tagged import split_tags, with_tags
from pcfg_tui.engine import (
    SENTENCE_LENGTH,
    Channel,
    Element,
    Evidence,
    InputError,
    LimitError,
    NoAnswerError,
    Pattern,
    RuleSet,
    Scores,
    Table,
    Token,
    groupings,
    tokenize,
)
from pcfg_tui.formats.sentences import Study
from pcfg_tui.formats.text import normalize

END = "</s>"
_MOST_GROUPINGS = 64

Progress: TypeAlias = Callable[[int, int], None]
_TypedParts: TypeAlias = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Scored:
    """A sentence with scores of its own, so that it is never taken for a repeat of another."""

    line: _TypedParts | Sentence
    scores: SpanScores

    def given_to(self, sentence: Sentence, rules: RuleSet) -> Sentence:
        if len(sentence.tokens) > SENTENCE_LENGTH.most:
            return sentence
        gaps = Pattern((Element("_", None),) * len(sentence.tokens))
        scores = scores_on(rules, self.scores, Evidence(gaps, channel=sentence.channel))
        return sentence._replace(scores=scores)


class CutShortError(NoAnswerError):
    """A sentence fails, but `table` has the rows of its words."""

    def __init__(self, cause: str, table: Table | None = None) -> None:
        super().__init__(cause)
        self.table = table


Job: TypeAlias = Callable[["engine.Model", Sentence], Answered]


def spells(rules: RuleSet, line: str) -> bool:
    """Whether each token of the line is a word of the grammar, with no class standing in."""
    return all(token in rules.words for token in tokenize(line, rules))


def answer_each(
    job: Job,
    columns: tuple[str, ...],
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None,
    progress: Progress | None,
    tagged: bool = False,
    sink: Sink | None = None,
    watch: Sink | None = None,
    channel: Channel = NO_NOISE,
    patterns: Mapping[int, Pattern] | None = None,
    advisor: str | Path | None = None,
    scores: ScoresOfEach | None = None,
) -> Table:
    """Run the job on each sentence. Rows go to `sink` and `watch` in order, as in `poured`.

    Tokens are literal, but `patterns` take the place of the sentences with those indices. The job
    gets each sentence with the channel, and with its `scores` and those of the `advisor`.
    """

    def pieces(at: int) -> _TypedParts:
        return ("", str(at)) if patterns and at in patterns else _pieces(sentences, at)

    by_word = "position" in columns
    count = 1 if isinstance(sentences, str) else len(sentences)
    notes = list(sentences.notes) if isinstance(sentences, Study) else []
    ready: dict[_TypedParts, Sentence] = {}
    if tagged:
        model, ready, told = _tagged(model, list(map(pieces, range(count))), by_word)
        notes += told
    elif (
        isinstance(sentences, Study) and sentences.by_word and model.rules.spaced_words
    ):  # Its rows are its words.
        ready = {
            line: Sentence.of(line, model.rules, channel) for line in map(pieces, range(count))
        }
    for at, pattern in (patterns or {}).items():
        ready[pieces(at)] = Sentence.of_pattern(pattern)
        notes += pattern.notes if isinstance(pattern, FramePattern) else ()
    engine.validate(model)
    item: Callable[[int], Any] = pieces
    if scores is not None:
        each = for_each(model.rules, scores, count)
        item = [
            _Scored(ready.get(pieces(at), pieces(at)), each[at]) for at in range(count)
        ].__getitem__
        notes.append(WEIGHTS)
    if advisor is not None:
        if channel:
            raise InputError(NEEDS_TRUE_WORDS)
        notes += advisor_notes(model.rules, advisor)
        job = partial(_advised, job, advisor)
    own, tally = OwnColumns(sentences, columns), Failures()

    def why(at: int, answer: Answered) -> str:
        line = pieces(at)
        return (
            why_tagged(model, line, ready[line], answer)
            if tagged
            else why_failed(model, line, answer)
        )

    def rows(answers: list[tuple[int, Answered]]) -> Rows:
        for at, answer in answers:
            if answer.failed and isinstance(sentences, str):
                so_far = tabulate(columns, ((1, *row) for row in answer.rows), notes)
                raise answer.refusal or CutShortError(why(0, answer), so_far if by_word else None)
            tally.add(at, answer)
        return [row for at, answer in answers for row in own.rows(at, answer.rows)]

    work = partial(_answer_batch, job, channel)
    found = map_distinct(work, model, count, item, ready, scheduler, progress)
    with closing(found):
        table = poured(own.names, map(rows, found), None if count == 1 else sink, watch)
    return noted(table, [*notes, *tally.notes(model, count, why), *own.notes])


def _pieces(sentences: str | Sequence[str], at: int) -> _TypedParts:
    if isinstance(sentences, Study) and sentences.by_word:
        return sentences.pieces(at)
    return tuple(normalize(sentences if isinstance(sentences, str) else sentences[at]).split())


def _tagged(
    model: engine.Model, lines: list[_TypedParts], by_word: bool
) -> tuple[engine.Model, dict[_TypedParts, Sentence], list[str]]:
    """A tag that stood for any word would add weight to every prefix, so by word none does."""
    pairs = [split_tags(line, n if lines[1:] else None) for n, line in enumerate(lines, 1)]
    model, found, notes = with_tags(model, pairs, "never" if by_word else "unknown")
    ready = {}
    for line, own, elements in zip(lines, pairs, found, strict=True):
        tokens = [word for word, _ in own]
        known: list[Token] = [*takewhile(lambda element: element.likelihoods, elements)]
        ready[line] = Sentence(tokens, known, [(token, n) for n, token in enumerate(tokens, 1)])
    return model, ready, notes


def _advised(job: Job, advisor: str | Path, model: engine.Model, sentence: Sentence) -> Answered:
    tokens = sentence.tokens if sentence.is_known else ()
    if advice := sentence_scores(model.rules, advisor, tokens):
        own = sentence.scores.log_likelihoods if sentence.scores else 0.0
        sentence = sentence._replace(scores=Scores(advice.log_likelihoods + own))
    return job(model, sentence)


def _answer_batch(
    job: Job,
    channel: Channel,
    model: engine.Model,
    lines: Sequence[_TypedParts | Sentence | _Scored],
) -> list[Answered]:
    """Where words have spaces, the first way to group the pieces that has a parse is taken."""
    answers = []
    for item in lines:
        line = item.line if isinstance(item, _Scored) else item
        ways: Iterator[Sentence]
        if isinstance(line, Sentence):
            ways = iter([line])
        else:
            grouped = groupings(line, model.rules) if model.rules.spaced_words else iter([line])
            some = islice(grouped, _MOST_GROUPINGS)
            ways = (Sentence.of(pieces, model.rules, channel) for pieces in some)
        if channel:
            ways = (sentence._replace(channel=channel) for sentence in ways)
        if isinstance(item, _Scored):
            ways = map(partial(item.given_to, rules=model.rules), ways)
        tried = (_answer(job, model, sentence) for sentence in ways)
        first = next(tried)
        answers.append(
            next((one for one in tried if not one.failed), first) if first.failed else first
        )
    return answers


def _answer(job: Job, model: engine.Model, sentence: Sentence) -> Answered:
    try:
        SENTENCE_LENGTH.check(len(sentence.tokens))
        with within_memory(len(sentence.tokens)):
            answer = job(model, sentence)
    except LimitError as error:
        refusal = LimitError(error.cause, error.source, error.line)  # A traceback holds charts.
        answer = job(model, sentence._replace(words=[], loose=None))._replace(refusal=refusal)
    if sentence.words != sentence.tokens:
        answer = answer._replace(
            mapped=tuple(s for s in sentence.elements if s.mapped and not s.tag)
        )
    return answer
