"""The keys that turn what is under the cursor into a finding or a question."""

from __future__ import annotations

import math
import weakref
from typing import ClassVar

from textual.binding import Binding, BindingType

from pcfg_tui.engine import (
    Address,
    At,
    Event,
    Gap,
    InputError,
    Is,
    Not,
    Source,
    State,
    Subject,
    spell,
)
from pcfg_tui.screens.page import Page
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.observations import WEIGHTED
from pcfg_tui.workspace.sheets import Sheet
from pcfg_tui.workspace.views import beliefs
from pcfg_tui.workspace.wording import in_words

_FIRST_ROWS = 100


class ObservingPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y,enter", "observe", "yes", tooltip="Observe what is selected, or retract it"),
        Binding("x", "exclude", "no", tooltip="Exclude what is selected, or retract that"),
        Binding("l", "weigh", "weigh", tooltip="Give the state a likelihood, or retract it"),
        Binding("W", "watch", "watch it", show=False, tooltip="Watch what is selected"),
    ]

    def pointed_at(self) -> Event | None:
        """The event under the cursor of the front pane."""
        raise NotImplementedError

    def weighed(self) -> Is | None:
        """The state under the cursor, to which a likelihood would be given."""
        return event if isinstance(event := self.pointed_at(), Is) else None

    def symbol_at_cursor(self) -> object:
        event = self.pointed_at()
        if isinstance(event, Is):
            is_word = isinstance(event.variable, Gap | Source) or event.variable[2:] == (1, 1)
            return None if is_word else next(iter(event.states))
        return event.symbol if isinstance(event, At) else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "weigh":
            return self.weighed() is not None
        return action not in ("observe", "exclude", "watch") or self.pointed_at() is not None

    def hold_cursors(self) -> None:
        """A finding reorders the lists, and the same key must find the same row again."""
        for pane in self.query(StatesPane):
            pane.hold()

    def action_observe(self) -> None:
        self.hold_cursors()
        self.toggle(self.pointed_at())

    def action_exclude(self) -> None:
        if event := self.pointed_at():
            self.hold_cursors()
            self.toggle(Not(event))

    def action_watch(self) -> None:
        if event := self.pointed_at():
            self.workspace.watch(spell(event))

    def action_weigh(self) -> None:
        event, observations = self.weighed(), self.observations
        if event is None or observations is None:
            return
        variable, (state,) = event.variable, event.states
        self.hold_cursors()

        def weigh(text: str) -> None:
            self.workspace.set_findings(observations.weighted(variable, state, _weight(text)))

        if observations.marks.get(variable, {}).get(state) == WEIGHTED:
            self.workspace.set_findings(observations.weighted(variable, state, None))
        else:
            hint = "Against 1 for the other states: 3 triples its odds, and 0.5 halves them."
            subject = in_words(spell(event), self.session.answer)
            self.messenger.ask(Prompt(f"Likelihood that {subject}", weigh, hint))


class StatesPane(ListPane):
    """One variable's states. `variable` is the one whose states have arrived."""

    def __init__(self, page: Page) -> None:
        super().__init__("States", id="states")
        self.variable: Subject | None = None
        self._page = page
        self.always_points = True
        self._marks: dict[State, str] = {}
        self._glimpsed: object = None
        """The answer and variable whose first rows are here. The rest come with the focus."""
        self.mark_of = lambda row: self._marks.get(row.value, "")

    @property
    def event(self) -> Is | None:
        if self.variable is None or self.value is None:
            return None
        return Is(self.variable, frozenset([self.value]))

    def follow(self, variable: Subject, by_rule: bool = False, always: bool = True) -> None:
        page, observations = self._page, self._page.observations
        marks = observations.marks.get(variable, {}) if observations else {}
        if marks != self._marks:
            self._marks = marks
            self.redraw()
        answer = page.session.answer
        subject = (weakref.ref(answer) if answer else None, variable)
        is_word = isinstance(variable, Address) and variable == ("N", variable.i, 1, 1)
        in_place = self.variable == variable and (self._moved or self.filter)
        typical = None if is_word else page.session.typical
        rest = subject == self._glimpsed and self.is_active
        top = _FIRST_ROWS if is_word and not in_place and not rest else None

        def arrived(sheet: Sheet) -> None:
            if beliefs.FIRST_LOOK in sheet.notes:
                self._glimpsed = subject
            self.variable = variable
            self.show(sheet)
            self.notes = tuple(note for note in sheet.notes if note != beliefs.FIRST_LOOK)

        arguments = (answer, page.session.baseline, variable, tuple(marks), by_rule, top, typical)
        lane = Lane.SLOW if rest else Lane.FAST
        page.feed(self, beliefs.states, *arguments, lane=lane, then=arrived, always=always)
        if self.variable != variable and page.session.jobs.pending(self):
            self.variable = None


class WatchingPane(ListPane):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("delete,backspace,d", "unwatch", "remove", tooltip="Stop watching the question"),
    ]

    def __init__(self, page: Page) -> None:
        super().__init__("Watching", id="watching")
        self._page = page

    def follow(self) -> None:
        session, watched = self._page.session, self._page.workspace.setup.watched
        self._page.feed(
            self, beliefs.watching, session.answer, session.baseline, watched, lane=Lane.SLOW
        )

    def action_unwatch(self) -> None:
        workspace = self._page.workspace
        workspace.set_watched(q for q in workspace.setup.watched if q != self.value)


def _weight(text: str) -> float:
    try:
        weight = float(text)
    except ValueError:
        weight = math.nan
    if not 0 <= weight < math.inf:
        raise InputError("a likelihood is a number, 0 or more")
    return weight
