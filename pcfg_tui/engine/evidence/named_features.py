"""Whether events name features, which a chart over labels cannot test."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.evidence.events import (
    Address,
    And,
    At,
    Event,
    Is,
    Likelihood,
    Production,
    Scores,
    State,
    Within,
)
from pcfg_tui.engine.evidence.pieces import statements
from pcfg_tui.engine.grammar.labels import labels_of
from pcfg_tui.engine.grammar.rules import RuleSet


def names_hidden_features(events: Iterable[Event], rules: RuleSet) -> bool:
    """Return whether an event has a name such as `NP[NUM=pl]`, while answers show only labels."""
    if not rules.conventions.features:
        return False
    return any(map(labels_of(rules).hides, _names(events)))


def check_with_features_shown(events: Iterable[Event], rules: RuleSet) -> None:
    """Refuse the events that would mean something else once features are shown."""
    for event in statements(And(tuple(events))):
        if isinstance(event, Scores):
            raise InputError("features cannot be named together with scores on labels")
        address = event.variable if isinstance(event, Is | Likelihood) else None
        if isinstance(address, Address) and address.i == 1 < address.k and labels_of(rules).helpers:
            raise InputError(
                f"the root has one more level where features are shown, so {address} is ambiguous;"
                " to name it beside features, show them (--substates)"
            )


def _names(events: Iterable[Event]) -> Iterator[object]:
    for event in statements(And(tuple(events))):
        match event:
            case At(symbol) | Within(symbol):
                yield symbol
            case Is(Address(), states):
                yield from _in_states(states)
            case Likelihood(Address(), weights):
                yield from _in_states(state for state, _ in weights)


def _in_states(states: Iterable[State]) -> Iterator[object]:
    for state in states:
        yield from (state.lhs, *state.rhs) if isinstance(state, Production) else (state,)
