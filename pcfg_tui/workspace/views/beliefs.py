"""Beliefs as bars, with their change since the last step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.beliefs import state_name
from pcfg_tui.answers.given import question_on
from pcfg_tui.engine import Address, Chance, Gap, Length, Listing, PcfgError, Source, State, Subject
from pcfg_tui.workspace.answer import Answer, Typical
from pcfg_tui.workspace.sheets import Column, Row, Sheet

PRODUCTIONS_SHOWN = 200
FIRST_LOOK = "More follow."

_FEW_TOKENS = 12
_BELIEF = (Column("probability", "bar"), Column("change", "change"))


class Topics(NamedTuple):
    """What there is something to say about."""

    asked: bool = False
    unsure: bool = False
    """A word or an outside variable."""
    open: bool = False
    """The first words are given, and more may follow."""
    choice: bool = False
    """Among several unknown words."""
    segments: bool = False
    advised: bool = False
    slow: bool = False
    """Explaining a question would take long."""


def topics(answer: Answer | None, asked: bool) -> Topics:
    if answer is None:
        return Topics(asked)
    lengths = answer.is_open or not answer.elements or answer.inference.evidence.floats
    unknown = sum(not answer.is_given(at) for at in range(1, len(answer.elements) + 1))
    unsure = lengths or unknown > 0 or bool(answer.grammar.rules.variables)
    choice = (lengths or unknown > 1) and not _only_sources(answer)
    is_ahead = answer.is_open and not answer.inference.evidence.floats
    given = is_ahead, choice, answer.has_segments, answer.advised
    return Topics(asked, unsure, *given, answer.is_long_stream)


def _only_sources(answer: Answer) -> bool:
    """Whether the positions of the true sentence are left out, as `posteriors` does."""
    return answer.inference.evidence.channel.duration > 1 or answer.stretched_tokens > _FEW_TOKENS


def variable_title(answer: Answer, variable: Subject) -> str:
    if isinstance(variable, Source) and (pattern := answer.inference.evidence.pattern):
        return " ".join(
            [str(variable), *(f'"{s.text}"' for s in pattern.elements[variable.t - 1 : variable.t])]
        )
    if not isinstance(variable, Address):
        return str(variable)
    return f'{variable} "{answer.tokens(variable.i, variable.i + variable.j - 1)}"'


def states(
    answer: Answer,
    baseline: Answer | None,
    variable: Subject,
    marked: Sequence[State] = (),
    by_rule: bool = False,
    top: int | None = None,
    typical: Typical | None = None,
) -> Sheet:
    """The states that are possible, those that were, and those that a finding names.

    `top` gives a quick first look at a long list, whose changes are right only as far as shown.
    """
    listing = _belief(answer, variable, by_rule, top)
    now, before = dict(listing), _belief_before(baseline, variable, by_rule, top and 4 * top)
    if len(listing) == top:
        listing = Listing(listing.items, (FIRST_LOOK,))
    if not listing.notes:
        fallen = [state for state, chance in (before or {}).items() if chance >= 0.005]
        now |= {state: 0.0 for state in (*marked, *fallen) if state not in now}
    name = str(variable)
    rows = [
        Row((name, state_name(s), p, None if before is None else p - before.get(s, 0.0)), s)
        for s, p in now.items()
    ]
    columns = (Column("variable", "hidden"), Column("state"), *_BELIEF)
    sheet = Sheet(columns, rows, listing.notes, variable_title(answer, variable))
    return with_typical_words(sheet, typical or {}, 1, most=3)


def _belief(answer: Answer, variable: Subject, by_rule: bool, top: int | None) -> Listing[Chance]:
    if not isinstance(variable, Address) or variable.kind == "N":
        return engine.belief(answer.inference, variable, top)
    if by_rule:
        return engine.rule_belief(answer.inference, variable, PRODUCTIONS_SHOWN)
    return engine.belief(answer.inference, variable, top=PRODUCTIONS_SHOWN)


def _belief_before(
    baseline: Answer | None, variable: Subject, by_rule: bool = False, top: int | None = None
) -> dict[State, float] | None:
    """None if the variable was not there."""
    try:
        return None if baseline is None else dict(_belief(baseline, variable, by_rule, top))
    except PcfgError:
        return None


def word_variables(answer: Answer) -> list[Subject]:
    """The outside variables, the gaps that float or the sources of what was seen, and the words."""
    outside: list[Subject] = [variable.name for variable in answer.grammar.rules.variables]
    pattern, channel = answer.inference.evidence.pattern, answer.inference.evidence.channel
    gaps = [
        at
        for at, element in enumerate(pattern.elements if pattern else ())
        if not element.likelihoods
    ]
    if pattern and channel.shifts:
        outside += [Source(t) for t in range(1, len(pattern.elements) + 1)]
    else:
        outside += [Gap(m) for m, at in enumerate(gaps, 1) if at >= len(answer.elements)]
    positions = 0 if _only_sources(answer) else answer.bound
    return outside + [Address("N", i, 1, 1) for i in range(1, positions + 1)]


def words(answer: Answer, baseline: Answer | None) -> Sheet:
    """The leading state of each word and outside variable, and its entropy."""
    rows, only_sources = [], _only_sources(answer)
    for variable in word_variables(answer):
        position = variable.i if isinstance(variable, Address) else 0
        name = str(
            variable.t if only_sources and isinstance(variable, Source) else position or variable
        )
        if position and answer.is_given(position):
            rows.append(
                Row((name, answer.token(position), 1.0, None, None), variable, "●", "muted")
            )
            continue
        state, chance = engine.belief(answer.inference, variable, top=1).items[0]
        before = _belief_before(baseline, variable, top=20)
        if before is not None and state not in before:
            before = _belief_before(baseline, variable)
        moved = None if before is None else chance - before.get(state, 0.0)
        bits = round(engine.entropy(answer.inference, variable), 13)
        rows.append(Row((name, state_name(state), chance, moved, bits), variable))
    has_sources = answer.inference.evidence.channel.shifts  # Their names need the room.
    bits_column = Column("bits", "hidden" if has_sources else "number")
    columns = (Column("t" if only_sources else "at"), Column("word"), *_BELIEF, bits_column)
    title = "Words: source[t]" * only_sources
    return Sheet(columns, rows, (), title, header=True, empty="The sentence has no words.")


def lengths(answer: Answer, baseline: Answer | None) -> Sheet:
    before = None if baseline is None else dict(enumerate(engine.length_belief(baseline.inference)))
    rows = [
        Row(
            (length, p, None if before is None else p - before.get(length, 0.0)),
            Length("=", length),
        )
        for length, p in enumerate(engine.length_belief(answer.inference))
        if p > 0
    ]
    if answer.inference.unbounded and (longer := engine.longer(answer.inference)) > 0:
        rows.append(Row((f"> {answer.bound}", longer, None), Length(">", answer.bound)))
    return Sheet((Column("length", "number"), *_BELIEF), rows)


def probability_of(answer: Answer, question: str) -> float:
    return answer.inference.probability(question_on(answer.inference, question))


def watching(answer: Answer, baseline: Answer | None, questions: Sequence[str]) -> Sheet:
    rows, notes = [], []
    for question in questions:
        now = moved = None
        try:
            now = probability_of(answer, question)
            moved = None if baseline is None else now - probability_of(baseline, question)
        except PcfgError as error:
            if now is None:
                notes.append(str(error))
        rows.append(Row((question, now, moved), question, "!" if now is None else ""))
    hint = "Press w to watch the probability of any question."
    return Sheet((Column("question"), *_BELIEF), rows, tuple(notes), empty=hint)


def second_opinion(answer: Answer, variable: Subject | None, questions: Sequence[str]) -> Sheet:
    """The chart's answers beside those of pgmpy's variable elimination on the network."""
    inference = answer.inference.bounded
    events = [question_on(answer.inference, question) for question in questions]
    evidence, theirs = engine.second_opinion(inference, events)
    pairs = [
        ("evidence, given the bound", math.exp(inference.log_joint - inference.log_bound), evidence)
    ]
    pairs += zip(questions, map(inference.probability, events), theirs, strict=True)
    if variable is not None:
        other = dict(engine.second_belief(inference, variable))
        for state, chance in engine.belief(inference, variable):
            pairs.append((f"{variable} = {state_name(state)}", chance, other.get(state, 0.0)))
    gap = max(abs(ours - other) for _, ours, other in pairs)
    columns = (Column("question"), Column("chart", "number"), Column("pgmpy", "number"))
    note = f"The largest difference is {gap:.1e}."
    if answer.inference.unbounded:
        note += f" pgmpy needs a bound, so both columns are for n = {answer.bound}."
    return Sheet(columns, [Row(pair) for pair in pairs], (note,), header=True)


def with_typical_words(
    sheet: Sheet, typical: Typical, column: int, most: int | None = None
) -> Sheet:
    """Beside each substate that this column names, the words that most often begin it."""

    def words_of(row: Row) -> str:
        found = typical.get(str(row.cells[column]))
        return " ".join(found.words[:most]) if found else ""

    return sheet.with_column("typical words", words_of) if typical else sheet
