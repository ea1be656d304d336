"""The table of `why`: what is left of a sentence with no parse, and what would mend it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pcfg_tui import engine
from pcfg_tui.answers.clashes import clashes
from pcfg_tui.answers.corpus import END
from pcfg_tui.answers.given import check_count
from pcfg_tui.answers.numbers import plain, tabulate
from pcfg_tui.answers.partial import partial_chart, unknown_words
from pcfg_tui.answers.query import Option, query
from pcfg_tui.answers.reasons import first_dead_word, mapping_notes
from pcfg_tui.engine import (
    SENTENCE_LENGTH,
    Cell,
    Element,
    Evidence,
    InputError,
    NoAnswerError,
    Pattern,
    Table,
    is_nucleic,
    literal_pattern,
    literal_words,
    log_spelling,
    lookup_each,
    tokenize,
)
from pcfg_tui.formats.text import normalize

WHY_COLUMNS = ("kind", "start", "end", "text", "edits", "probability", "detail")
_SYMBOLS_NAMED = 4


@query("why", k=Option("-k", "K", "The number of expected words and of sentences.", default=5))
def why_table(model: engine.Model, sentence: str, k: int = 5) -> Table:
    """Why a sentence has no parse.

    It lists the largest fragments, the words that could have come where it fails, and the nearest
    sentences that parse: by fewest insertions, deletions and replacements, then by probability.
    In a feature grammar, it first names the features that clash.
    """
    check_count("k", k)
    engine.validate(model)
    tokens = tokenize(normalize(sentence), model.rules)
    SENTENCE_LENGTH.check(len(tokens))
    if is_nucleic(model.rules):
        with suppress(NoAnswerError):
            literal_words(literal_pattern(" ".join(tokens), model.rules))
    return explain(model, tokens, list(lookup_each(tokens, model.rules)), k)


def explain(
    model: engine.Model, tokens: Sequence[str], words: Sequence[str | None], k: int
) -> Table:
    """`words` are the grammar's for the tokens, or None."""
    rules, pairs = model.rules, zip(tokens, words, strict=True)
    elements = tuple(
        Element(t, ()) if word is None else Element.spelled(t, word, rules) for t, word in pairs
    )
    nearest = engine.nearest_sentences(model, words, k)
    notes = [*mapping_notes(elements), *nearest.notes]
    rows: list[tuple[Cell, ...]] = []
    if any(not neighbour.edits for neighbour in nearest):
        notes.insert(0, "the sentence has a parse")
    else:
        evidence = Evidence(Pattern(elements))
        expected, (cause, *told) = _expected(model, tokens, words, k)
        rows = [*_fragments(partial_chart(model, evidence).values, tokens), *expected]
        known = [word for word in words if word is not None]
        found = clashes(model, tokens, known) if len(known) == len(words) else []
        rows[:0] = [("clash", i, j, text, None, None, rule) for i, j, text, rule in found]
        notes = [cause, *unknown_words(model, evidence), *told, *notes]
    for neighbour in nearest:
        text, detail = _edited(tokens, words, neighbour.words)
        probability = plain(neighbour.log_probability + log_spelling(text, neighbour.words, rules))
        rows.append(("nearest", None, None, " ".join(text), neighbour.edits, probability, detail))
    return tabulate(WHY_COLUMNS, rows, notes)


def _fragments(values: engine.ChartValues, tokens: Sequence[str]) -> Iterator[tuple[Cell, ...]]:
    """The spans that lie within no other, the longest first, with their greatest inside value."""
    for start, end in values.largest_spans():
        cell = sorted(values.cell(start, end), key=lambda entry: -entry.log_inside)
        names = [entry.symbol for entry in cell]
        detail = " ".join(names[:_SYMBOLS_NAMED]) + " …" * (len(names) > _SYMBOLS_NAMED)
        inside = plain(cell[0].log_inside)
        yield "fragment", start, end, " ".join(tokens[start - 1 : end]), None, inside, detail


def _expected(
    model: engine.Model, tokens: Sequence[str], words: Sequence[str | None], k: int
) -> tuple[list[tuple[Cell, ...]], list[str]]:
    """The rows for the first word at which no sentence can go on, and the notes that name it."""
    known = [str(word) for word in words[: [*words, None].index(None)]]
    try:
        logs = engine.prefix_logs(model, known)
        logs = logs if len(known) == len(words) else [*logs[:-1], -math.inf]
        at = [*logs, -math.inf].index(-math.inf)
        following = engine.next_words(model, known[: at - 1])
    except (InputError, NoAnswerError) as error:
        return [], ["no parse", f"the words that could have come are not listed: {error}"]
    detail = f"in place of {tokens[at - 1]!r}" if at <= len(tokens) else "in place of the end"
    rows: list[tuple[Cell, ...]] = [
        ("expected", at, at, END if word is None else word, None, probability, detail)
        for word, probability in following[:k]
    ]
    notes = [f"these are {k} of {len(following):,} words that could come"] * (len(following) > k)
    return rows, [first_dead_word(logs, tokens) or "no parse", *notes]


def _edited(
    tokens: Sequence[str], words: Sequence[str | None], new: Sequence[str]
) -> tuple[list[str], str]:
    """The new sentence with the user's tokens where they are kept, and the edits that make it."""
    cost = [[i + j for j in range(len(new) + 1)] for i in range(len(words) + 1)]
    for i, word in enumerate(words):
        for j, other in enumerate(new):
            both = cost[i][j] + (word != other)
            cost[i + 1][j + 1] = min(both, cost[i][j + 1] + 1, cost[i + 1][j] + 1)
    i, j, text, edits = len(words), len(new), list(new), []
    while i or j:
        if i and j and cost[i][j] == cost[i - 1][j - 1] + (words[i - 1] != new[j - 1]):
            i, j = i - 1, j - 1
            if words[i] == new[j]:
                text[j] = tokens[i]
            else:
                edits.append(f"replace word {i + 1} by {new[j]!r}")
        elif i and cost[i][j] == cost[i - 1][j] + 1:
            i -= 1
            edits.append(f"delete word {i + 1}")
        else:
            j -= 1
            edits.append(f"insert {new[j]!r} " + (f"after word {i}" if i else "first"))
    return text, "; ".join(reversed(edits))
