"""The tables of `score`, `parse` and `next`, for sentences taken literally."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers.corpus import END, Progress, answer_each
from pcfg_tui.answers.frames import FramePattern
from pcfg_tui.answers.given import check_count, explains_any_token, further_sentences, read_sentence
from pcfg_tui.answers.numbers import logged, plain, tabulate
from pcfg_tui.answers.outcomes import Answered
from pcfg_tui.answers.pieces import Rows, Sink
from pcfg_tui.answers.query import ALSO, Option, query
from pcfg_tui.answers.reasons import (
    first_dead_word,
    mapping_notes,
    notes_on,
    require_possible,
)
from pcfg_tui.answers.scores import ScoresOfEach
from pcfg_tui.answers.search import (
    BY_ALIGNMENT,
    PARSE_COLUMNS,
    merit_columns,
    order_notes,
    parse_row,
    printed,
    prunes_inference,
)
from pcfg_tui.answers.segments import spell_segments
from pcfg_tui.answers.sentence import NO_NOISE, Sentence
from pcfg_tui.answers.tagged import split_tags, tagged_words, with_tags, words_are_tags
from pcfg_tui.engine import (
    Cell,
    Channel,
    InputError,
    LimitError,
    NoAnswerError,
    Pattern,
    Table,
    literal_words,
    with_words,
)
from pcfg_tui.formats.text import normalize

_UNCOUNTED = "an empty count is past a limit on size"
_SCORE_COLUMNS = ("sentence", "probability", "log_probability")


@query("score", count=Option("--count", None, "Add the exact number of parses.", "switch"))
def score_table(
    model: engine.Model,
    sentences: str | Sequence[str],
    scheduler: str | None = None,
    progress: Progress | None = None,
    count: bool = False,
    tagged: bool = False,
    sink: Sink | None = None,
    advisor: str | Path | None = None,
    scores: ScoresOfEach | None = None,
    channel: Channel = NO_NOISE,
) -> Table:
    """The probability of each sentence, summed over its trees.

    Give one SENTENCE, a file of them, or a lattice or frames, whose total is printed.
    """
    given = model, sentences, scheduler, progress, tagged, sink
    each = partial(answer_each, advisor=advisor, scores=scores, channel=channel)
    if not count:
        return each(_score, _SCORE_COLUMNS, *given)
    if channel:
        raise InputError("parses are counted for true sentences, not through a noisy channel")
    notes = ["parses that differ only in substates count apart"] * model.rules.conventions.latent

    def watch(piece: Table) -> None:
        if None in piece.column("parses") and _UNCOUNTED not in notes:
            notes.append(_UNCOUNTED)

    table = each(_count, (*_SCORE_COLUMNS, "parses"), *given, watch)
    return Table(table.columns, table.rows, (*table.notes, *notes))


def total_table(inference: engine.Inference) -> Table:
    """The table of `score` for a lattice or frames: a weighted sum over sentences."""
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
    tagged: bool = False,
    sink: Sink | None = None,
    advisor: str | Path | None = None,
    scores: ScoresOfEach | None = None,
    channel: Channel = NO_NOISE,
    prune: bool = False,
) -> Table:
    """Each sentence's k best trees."""
    check_count("k", k)
    job = partial(_parse, k, decode, prune)
    columns = (*PARSE_COLUMNS, *merit_columns(model, decode))
    given = model, sentences, scheduler, progress, tagged, sink
    columns += ("segments",) * channel.shifts
    table = answer_each(job, columns, *given, advisor=advisor, scores=scores, channel=channel)
    return Table(
        table.columns,
        table.rows,
        (*table.notes, *order_notes(model, decode, k), *[BY_ALIGNMENT] * channel.shifts),
    )


@query("next", top=Option("--top", "K", "Only the K most probable words."), others=ALSO)
def next_table(
    model: engine.Model,
    prefix: str | Pattern,
    top: int | None = None,
    others: Sequence[str] = (),
    tagged: bool = False,
    channel: Channel = NO_NOISE,
) -> Table:
    """The distribution of the word after a prefix.

    There is no length bound. The end of the sentence, </s>, is among the words. Where words
    are missed, stray or swapped, it is the distribution of the next token that is seen.
    """
    check_count("top", top)
    further = further_sentences(model.rules, others)
    if isinstance(prefix, Pattern):
        elements = Sentence.of_pattern(prefix).elements
    elif tagged:
        pairs = split_tags(normalize(prefix).split())
        elements = tagged_words(model, pairs, with_tags(model, [pairs]).sentences[0])
        tagged = not words_are_tags(model, {tag for _, tag in pairs})
    elif explains_any_token(channel):
        elements = Sentence.of([prefix], model.rules, channel).elements
    else:
        literal_words(pattern := read_sentence(model.rules, prefix))
        elements = pattern.elements
    try:
        found = engine.next_words(model, elements, further, channel, tagged)
    except NoAnswerError as error:
        logs = engine.prefix_logs(model, elements, further, channel)[:-1]
        cause = first_dead_word(logs, [element.text for element in elements])
        raise NoAnswerError(cause or str(error)) from None
    rows = [(END if word is None else word, probability) for word, probability in found[:top]]
    notes = prefix.notes if isinstance(prefix, FramePattern) else ()
    return tabulate(
        ("word", "probability"), rows, [*notes, *mapping_notes(() if tagged else elements)]
    )


def _score(model: engine.Model, sentence: Sentence) -> Answered:
    if sentence.loose or sentence.scores or sentence.channel:
        log = inference.log_joint if (inference := sentence.inference(model)) else -math.inf
    else:
        log = engine.log_probability(model, sentence.words) if sentence.is_known else -math.inf
    return Answered([(plain(log), logged(log))], log == -math.inf, cause=_unseen(sentence))


def _count(model: engine.Model, sentence: Sentence) -> Answered:
    scored = _score(model, sentence)
    if sentence.loose and not scored.failed:  # It stands for several sentences.
        return scored._replace(rows=[(*scored.rows[0], None)])
    try:
        found = 0 if scored.failed else engine.count_parses(model, sentence.words)
        parses: Cell = "infinite" if found is None else found
    except LimitError:
        parses = None
    return scored._replace(rows=[(*scored.rows[0], parses)])


def _parse(
    k: int, decode: str | None, prune: bool, model: engine.Model, sentence: Sentence
) -> Answered:
    merits, parses = len(merit_columns(model, decode)), []
    inference, shifts = None, sentence.channel.shifts
    if k > 1 or sentence.loose or sentence.channel:
        if inference := sentence.inference(model, prunes_inference(model, decode, prune)):
            parses = list(islice(engine.decoded_trees(inference, decode), k))
    elif sentence.is_known:
        words, scores = sentence.words, sentence.scores
        best, _ = engine.decoded_sentence(model, words, decode, scores=scores, prune=prune)
        if best and words != sentence.tokens:
            best = best._replace(tree=with_words(best.tree, sentence.tokens))
        parses = [best] if best else []
    shown = (parse._replace(tree=printed(model, parse.tree)) for parse in parses)
    rows = [
        parse_row(1, rank, parse)[1:] + (parse.merit,) * merits
        for rank, parse in enumerate(shown, 1)
    ]
    if inference and shifts:
        rows = [
            (*row, spell_segments(inference, p.tree)) for row, p in zip(rows, parses, strict=True)
        ]
    proven = all(parse.proven for parse in parses)
    blank: Rows = [(1, None, 0.0, None) + (None,) * (merits + shifts)]
    cause, pruned = _unseen(sentence), parses[0].pruned if prune and parses else None
    return Answered(rows or blank, not rows, proven or shifts, cause=cause, pruned=pruned)


def _unseen(sentence: Sentence) -> str | None:
    """Why a sentence would fail under a channel, where its first dead word tells nothing."""
    is_seen = sentence.channel and sentence.is_known
    return "no parse: no sentence can be seen as this" if is_seen else None
