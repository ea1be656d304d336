"""The tables of `entropy`, `influence`, `conflict` and `sensitivity`."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pcfg_tui import engine
from pcfg_tui.answers.given import check_count, question_on, read_variable
from pcfg_tui.answers.numbers import tabulate
from pcfg_tui.answers.query import VARIABLES, Option, query
from pcfg_tui.answers.reasons import describe, notes_on, require_possible, why_impossible
from pcfg_tui.engine import Cell, Table

_NO_EFFECT = 1e-7


@query("entropy", variables=VARIABLES)
def entropy_table(inference: engine.Inference, variables: Sequence[str] = ()) -> Table:
    """The entropy in bits of the tree and of each variable."""

    chosen = [read_variable(inference.model.rules, text) for text in variables]
    require_possible(inference)
    notes = notes_on(inference)
    if not chosen:
        everything = engine.all_beliefs(inference, 1)
        chosen = [variable for variable, _ in everything]
        notes += everything.notes
    if inference.model.symbols.labels.projected:
        notes.append("the tree's entropy counts substates and helpers too: it is an upper bound")
    if inference.evidence.channel.shifts:
        notes.append("the tree's entropy counts how its words were seen too: it is an upper bound")
    if (bits := engine.tree_entropy(inference)) == math.inf:
        notes.append("the grammar is critical, so with no bound the tree's entropy is infinite")
    rows = [
        ("tree", bits),
        *((str(v), engine.entropy(inference, v)) for v in chosen),
    ]
    return tabulate(("variable", "entropy"), rows, notes)


@query(
    "influence",
    ask=Option("--ask", "EVENT", "The question.", "text", required=True),
    gaps=Option("--gaps", None, "Show the bits that each unknown word would tell.", "switch"),
)
def influence_table(inference: engine.Inference, ask: str, gaps: bool = False) -> Table:
    """How much each word, bracket and finding moves a question."""
    if gaps:
        return gaps_table(inference, ask)

    question = question_on(inference, ask)
    require_possible(inference)
    rows = [
        (describe(piece, inference.evidence), present, absent, _change(present, absent))
        for piece, present, absent in engine.finding_values(inference, question)
    ]
    rows.sort(key=lambda row: -abs(row[3]))
    return tabulate(("evidence", "with", "without", "change"), rows, notes_on(inference))


def _change(present: float, absent: float) -> float:
    """A difference that is only rounding is none."""
    return 0.0 if math.isclose(present, absent, rel_tol=1e-12) else present - absent


def gaps_table(inference: engine.Inference, ask: str) -> Table:
    """How many bits each unknown word would tell about a question, most first."""

    question = question_on(inference, ask)
    require_possible(inference)
    rows = sorted(engine.telling_words(inference, question), key=lambda row: -row[1])
    notes = [*notes_on(inference), *engine.first_positions(inference)]
    return tabulate(("position", "information"), rows, notes)


@query("conflict")
def conflict_table(inference: engine.Inference) -> Table:
    """The smallest part of the evidence that cannot hold.

    The table is empty if the evidence is possible.
    """

    rows: list[tuple[Cell, ...]] = []
    notes = ["the evidence is possible: nothing conflicts"]
    if not inference.possible:
        pieces = engine.conflict(inference)
        rows = [(piece.kind, describe(piece, inference.evidence)) for piece in pieces]
        notes = list(pieces.notes) if rows else [why_impossible(inference)]
    return tabulate(("kind", "evidence"), rows, [*notes_on(inference), *notes])


@query(
    "sensitivity",
    ask=Option("--ask", "EVENT", "The question. Without one, the answer is P(e).", "text"),
    top=Option("--top", "K", "The number of rules.", default=20),
)
def sensitivity_table(
    inference: engine.Inference, ask: str | None = None, top: int | None = None
) -> Table:
    """The rules whose weights move an answer most.

    The elasticity is d log(answer) / d log(weight), and the derivative is d answer / d weight,
    with all other weights fixed.
    """

    check_count("top", top)
    rules = inference.model.rules
    question = None if ask is None else question_on(inference, ask)
    require_possible(inference)
    found = engine.sensitivities(inference, question)
    rows = [
        (str(rules.rules[rule]), rules.rules[rule].weight, elasticity, derivative)
        for rule, elasticity, derivative in found[:top]
    ]
    notes = notes_on(inference)
    if len(rows) < len(found):
        notes.append(f"these are the first {len(rows):,} of {len(found):,} rules")
    return tabulate(("rule", "weight", "elasticity", "derivative"), rows, notes)


def label_sensitivity_table(inference: engine.Inference, ask: str | None, top: int) -> Table:
    """The elasticity in all the rules between substates of the same labels, scaled together."""
    rules = inference.model.rules
    question = None if ask is None else question_on(inference, ask)
    sums: dict[tuple[engine.Symbol, ...], float] = {}
    for number, elasticity, _ in engine.sensitivities(inference, question):
        if abs(elasticity) < _NO_EFFECT:
            break
        rule = rules.rules[number]
        labels = tuple(
            engine.label_of(symbol, rules.conventions) if isinstance(symbol, str) else symbol
            for symbol in (rule.lhs, *rule.rhs)
        )
        sums[labels] = sums.get(labels, 0.0) + elasticity
    ranked = sorted(sums.items(), key=lambda pair: -abs(pair[1]))[:top]
    rows = [(str(engine.Rule(str(labels[0]), labels[1:], 1.0)), total) for labels, total in ranked]
    note = f"each row sums over substates, without those under {_NO_EFFECT:g}; @ marks a helper"
    return tabulate(("rule", "elasticity"), rows, [note])
