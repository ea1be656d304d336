"""The tables of `query`, `posteriors` and `chart`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from pcfg_tui import engine
from pcfg_tui.answers.given import check_count, read_question, read_variable
from pcfg_tui.answers.numbers import logged, plain, tabulate
from pcfg_tui.answers.query import VARIABLES, Option, query
from pcfg_tui.answers.reasons import notes_on, require_possible
from pcfg_tui.engine import (
    Cell,
    ChartEntry,
    Event,
    InputError,
    State,
    Table,
    spell_name,
    unknown_name,
)

ENGINES = ("chart", "pgmpy")


def state_name(state: State) -> str:
    """A state as the grammar spells it. Only a symbol that is spelled like nil is quoted."""
    return spell_name(state) if isinstance(state, str) and state in ("nil", "nil*") else str(state)


@query(
    "query",
    asks=Option("--ask", "EVENT", "A question. May be repeated.", "texts"),
    method=Option(
        "--engine",
        None,
        "pgmpy gives a second opinion by variable elimination, for small length bounds.",
        ENGINES,
        "chart",
    ),
)
def query_table(inference: engine.Inference, asks: Sequence[str], method: str = "chart") -> Table:
    """The probability of the evidence, and of events given it.

    The first row holds P(e | length <= n) and, as joint, P(e, length <= n). Each question adds a
    row with P(event | e) and P(event, e, length <= n). With a workspace and no --ask, its watched
    questions are asked.
    """
    if method not in ENGINES:
        raise InputError(unknown_name("engine", method, ENGINES))
    events = [read_question(inference.model.rules, ask) for ask in asks]
    require_possible(inference)
    if method == "pgmpy":
        log_evidence, log_joints = _by_elimination(inference, events)
    else:
        log_evidence = inference.log_joint
        log_joints = [inference.given(event).log_joint for event in events]
    rows: list[tuple[Cell, ...]] = [
        ("evidence", plain(log_evidence - inference.log_bound), plain(log_evidence), log_evidence)
    ]
    for ask, log in zip(asks, log_joints, strict=True):
        rows.append((ask, plain(min(log - log_evidence, 0.0)), plain(log), logged(log)))
    return tabulate(("event", "probability", "joint", "log_joint"), rows, notes_on(inference))


def _by_elimination(
    inference: engine.Inference, events: Sequence[Event]
) -> tuple[float, list[float]]:

    given_bound, answers = engine.second_opinion(inference, events)
    if not given_bound > 0:
        raise InputError("the evidence is too rare for pgmpy's arithmetic; use the chart engine")
    log_evidence = math.log(given_bound) + inference.log_bound
    return log_evidence, [log_evidence + math.log(p) if p > 0 else -math.inf for p in answers]


@query(
    "posteriors",
    variables=VARIABLES,
    top=Option("--top", "K", "Only the K most probable states of each variable."),
)
def posteriors_table(
    inference: engine.Inference, variables: Sequence[str] = (), top: int | None = None
) -> Table:
    """The belief in each variable's states, given the evidence.

    By default: every N variable and outside variable, with all its non-zero states.
    """

    check_count("top", top)
    chosen = [read_variable(inference.model.rules, text) for text in variables]
    require_possible(inference)
    if chosen:
        listings = {variable: engine.belief(inference, variable, top) for variable in chosen}
        beliefs = [(variable, list(listing)) for variable, listing in listings.items()]
        notes = [note for listing in listings.values() for note in listing.notes]
    else:
        everything = engine.all_beliefs(inference, top)
        beliefs, notes = list(everything), list(everything.notes)
    rows: list[tuple[Cell, ...]] = []
    for variable, chances in beliefs:
        name = str(variable)
        rows += [(name, state_name(state), probability) for state, probability in chances]
    return tabulate(("variable", "state", "probability"), rows, [*notes_on(inference), *notes])


@query("chart")
def chart_table(inference: engine.Inference) -> Table:
    """Inside, outside, Viterbi and posterior for each span.

    The posterior is P(symbol at start..end | e).
    """

    require_possible(inference)
    return entries_table(engine.chart_entries(inference), notes_on(inference))


def entries_table(entries: Iterable[ChartEntry], notes: Sequence[str] = ()) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for entry in entries:
        logs = (entry.log_inside, entry.log_outside, entry.log_viterbi)
        place = (entry.start, entry.end, entry.symbol)
        rows.append((*place, *map(plain, logs), entry.posterior, *map(logged, logs)))
    values = ("inside", "outside", "viterbi")
    columns = ("start", "end", "symbol", *values, "posterior", *(f"log_{v}" for v in values))
    return tabulate(columns, rows, notes)
