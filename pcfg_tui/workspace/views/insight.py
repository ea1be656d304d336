"""What the evidence is worth, and what may come next."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import groupby, pairwise

from pcfg_tui import engine
from pcfg_tui.answers.corpus import END
from pcfg_tui.answers.insight import (
    gaps_table,
    influence_table,
    label_sensitivity_table,
    sensitivity_table,
)
from pcfg_tui.answers.reasons import notes_on
from pcfg_tui.answers.search import complete_table
from pcfg_tui.engine import Table, labels_of
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.sheets import Column, Kinds, Row, Sheet
from pcfg_tui.workspace.wording import in_words

COMPLETIONS, COMPLETION_BUDGET = 10, 60
SENSITIVE_RULES = 200
_SHORT = 8

_NO_QUESTION = "Press w to watch a question. This pane then explains the selected one."


def best_sentences(answer: Answer) -> Sheet:
    table = complete_table(answer.inference, COMPLETIONS, COMPLETION_BUDGET)
    sheet = _sheet(answer, table, {"sentence": "text", "probability": "bar"})
    if answer.bound <= _SHORT:
        return sheet
    rank, sentence, probability = sheet.columns
    columns = (rank, sentence._replace(kind="hidden"), Column("filled in"), probability)
    rows = [Row((n, text, _filled_in(answer, str(text)), p)) for n, text, p in table.rows]
    return replace(sheet, columns=columns, rows=rows)


def _filled_in(answer: Answer, sentence: str) -> str:
    """The sentence with an ellipsis for each run of the words that were given."""
    runs = groupby(enumerate(sentence.split(" "), 1), key=lambda pair: answer.is_given(pair[0]))
    return " ".join("…" if given else " ".join(word for _, word in run) for given, run in runs)


def _sheet(answer: Answer, table: Table, kinds: Kinds, title: str = "", empty: str = "") -> Sheet:
    """Without the notes on the evidence itself, which stand under the sentence line."""
    general = notes_on(answer.inference)
    own = tuple(note for note in table.notes if note not in general)
    return Sheet.of(replace(table, notes=own), kinds, title, empty)


def known_prefix(answer: Answer) -> list[str]:
    """The grammar's words up to the first one that is not known for sure."""
    known = answer.elements[: (answer.first_unknown or len(answer.elements) + 1) - 1]
    return [word for element in known for word, _ in element.likelihoods or ()]


def next_word(answer: Answer) -> Sheet:
    prefix, others = known_prefix(answer), answer.inference.evidence.others
    found = engine.next_words(answer.grammar.model, prefix, others=others)
    rows = [Row((END if word is None else word, p), word) for word, p in found if p > 0]
    title = f'Next word after "{answer.token(len(prefix))}"' if prefix else "First word"
    columns = (Column("word"), Column("probability", "bar"))
    return Sheet(columns, rows, _unbounded(answer), title, empty="No sentence begins like this.")


def surprisal(answer: Answer) -> Sheet:
    prefix, evidence = known_prefix(answer), answer.inference.evidence
    names = [answer.token(i) for i in range(1, len(prefix) + 1)]
    closed = evidence.pattern and not evidence.pattern.open and not evidence.floats
    if closed and len(prefix) == len(answer.elements):
        names.append(END)
    steps = pairwise(engine.prefix_logs(answer.grammar.model, prefix, others=evidence.others))
    rows = [
        Row((position, name, _bits(before, after)))
        for position, (name, (before, after)) in enumerate(zip(names, steps, strict=False), 1)
    ]
    columns = (Column("position", "number"), Column("word"), Column("surprisal", "scaled"))
    hint = "Type the first words of a sentence."
    return Sheet(columns, rows, _unbounded(answer), "Surprisal in bits", empty=hint)


def _bits(before: float, after: float) -> float | None:
    return round((before - after) / math.log(2), 13) + 0.0 if before > -math.inf else None


def _unbounded(answer: Answer) -> tuple[str, ...]:
    if answer.case.lattice is not None:
        return ("Without the lattice.",)
    if answer.inference.evidence.channel:
        return ("Without what was seen; the Timeline follows that through the noise.",)
    if answer.inference.evidence.floats:
        return ("From the first words alone, as far as they have fixed positions.",)
    if answer.is_weight:
        return ("From the first words and the grammar alone.",)
    return ("From the first words alone, without findings.",) if answer.case.findings else ()


def finding_values(answer: Answer, question: str | None) -> Sheet:
    if question is None:
        return Sheet(empty=_NO_QUESTION)
    table, title = influence_table(answer.inference, question), f"What moves {question}"
    kinds: Kinds = {"evidence": "text", "without": "probability", "change": "change"}
    table = replace(table, rows=[(in_words(str(e), answer), *rest) for e, *rest in table.rows])
    return _sheet(answer, table, kinds, title, "There is no evidence.")


def telling_words(answer: Answer, question: str | None) -> Sheet:
    if question is None:
        return Sheet(empty=_NO_QUESTION)
    table, title = gaps_table(answer.inference, question), f"Bits each word would tell: {question}"
    kinds: Kinds = {"position": "number", "information": "scaled"}
    return replace(_sheet(answer, table, kinds, title, "Every word is known."), header=True)


def sensitivity(answer: Answer, question: str | None) -> Sheet:
    by_label = labels_of(answer.grammar.rules).projected
    table = (label_sensitivity_table if by_label else sensitivity_table)(
        answer.inference, question, SENSITIVE_RULES
    )
    title = f"Rules that move {question or 'P(e)'}"
    sheet = _sheet(answer, table, {"rule": "text", "elasticity": "scaled"}, title, "None does.")
    return replace(sheet, header=True)
