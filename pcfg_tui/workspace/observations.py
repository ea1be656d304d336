"""Findings made by pointing at a state. The key that made one also retracts it."""

from __future__ import annotations

from collections.abc import Sequence

from pcfg_tui.engine import (
    Address,
    And,
    At,
    Event,
    Is,
    Likelihood,
    Not,
    State,
    Subject,
    affirmed_span,
    chain_in,
    cross,
    spell,
)
from pcfg_tui.formats.workspaces import Finding
from pcfg_tui.workspace.answer import WorkingGrammar

OBSERVED, EXCLUDED, WEIGHTED = "●", "✕", "~"


class Observations:
    """The findings of a case, by what they mean."""

    def __init__(self, entries: Sequence[Finding], grammar: WorkingGrammar) -> None:
        self._entries = [(entry, grammar.event(entry.text)) for entry in entries]
        self._events = [event for entry, event in self._entries if entry.enabled and event]
        self.marks: dict[Subject, dict[State, str]] = {}
        chains = (
            part for e in self._events if isinstance(e, And) and chain_in(e) for part in e.events
        )
        for event in (*self._events, *chains):
            match event:
                case Is(variable, states):
                    self._mark(variable, list(states), OBSERVED)
                case Not(Is(variable, states)):
                    self._mark(variable, list(states), EXCLUDED)
                case Likelihood(variable, weights):
                    self._mark(variable, [state for state, _ in weights], WEIGHTED)

    def _mark(self, variable: Subject, states: Sequence[State], mark: str) -> None:
        self.marks.setdefault(variable, {}).update(dict.fromkeys(states, mark))

    def mark(self, event: Event) -> str:
        """How the event stands among the findings."""
        return OBSERVED if event in self._events else EXCLUDED if Not(event) in self._events else ""

    def toggled(self, event: Event) -> list[Finding]:
        """The findings without this one, or else with it in place of those that it overrules."""
        if event in self._events:
            return [entry for entry, own in self._entries if own != event]
        return self.asserted([event])

    def asserted(self, events: Sequence[Event]) -> list[Finding]:
        """The findings with these, in place of those that they overrule."""
        kept = [
            entry
            for entry, own in self._entries
            if not any(_overrules(event, own, entry.enabled) for event in events)
        ]
        return [*kept, *(Finding(spell(event)) for event in events)]

    @property
    def constituents(self) -> tuple[At, ...]:
        """Those that a finding observes, excludes or weighs."""
        events = (event.event if isinstance(event, Not) else event for event in self._events)
        named = [event for event in events if isinstance(event, At)]
        for address, states in self.marks.items():
            if isinstance(address, Address) and address.kind == "N" and address[2:] != (1, 1):
                first, last = address.i, address.i + address.j - 1
                named += [At(state, first, last) for state in states if isinstance(state, str)]
        return tuple(named)

    def weighted(self, variable: Subject, state: State, weight: float | None) -> list[Finding]:
        """The findings with this likelihood for the state, or with none. Other states keep 1."""
        kept: list[Finding] = []
        weights: dict[State, float] = {}
        otherwise = 1.0
        for entry, event in self._entries:
            soft = event if entry.enabled and isinstance(event, Likelihood) else None
            own = dict(soft.weights) if soft and soft.variable == variable else {}
            if soft and own and not weights and (weight is not None or state in own):
                weights, otherwise = own, soft.otherwise
            else:
                kept.append(entry)
        weights.pop(state, None)
        if weight is not None:
            weights[state] = weight
        if weights:
            kept.append(Finding(spell(Likelihood(variable, tuple(weights.items()), otherwise))))
        return kept


def _overrules(new: Event, old: Event | None, enabled: bool) -> bool:
    if old == new:
        return True
    return old is not None and enabled and overrules(new, old)


def overrules(new: Event, old: Event) -> bool:
    """Whether a finding takes the place of an earlier one, which it repeats or contradicts."""
    if isinstance(new, Is) and isinstance(old, Is):
        return new.variable == old.variable
    own, other = (affirmed_span(e.event if isinstance(e, Not) else e) for e in (new, old))
    if own and other:
        if own == other and (chain_in(new) or chain_in(old)):
            return True
        if cross(own, other) and not isinstance(new, Not) and not isinstance(old, Not):
            return True
    return old in (new, Not(new)) or new == Not(old)
