"""The Network screen: beliefs as constituents over the words, or in the (i,j,k) grid."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.answers.given import read_variable
from pcfg_tui.engine import Address, At, Event, Gap, InputError, Is, Moment, Source, Variable
from pcfg_tui.screens.constituents import Constituents
from pcfg_tui.screens.correcting import RARER_KEYS, CorrectingPage
from pcfg_tui.screens.doubts import DoubtsPane, MovedPane
from pcfg_tui.screens.network_grid import NetworkGrid
from pcfg_tui.screens.observing import StatesPane, WatchingPane
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.pane import TextPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.sheets import Sheet
from pcfg_tui.workspace.views import network

NETWORK_FILES = (".bif", ".xmlbif", ".net", ".xdsl", ".uai", ".dot")
_UNDER_GRID, _WIDE = 6, 120
_PAPERS_GRAMMARS, _SMALL = ("charniak", "swat"), 6


def _side(width: int) -> int:
    return max(28, min(width * 3 // 10, 56))


class NetworkPage(CorrectingPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("t", "label", "label", tooltip="Type a label for the selected words"),
        Binding("space", "pick", "select", tooltip="Select any words, by a letter for each end"),
        *RARER_KEYS,
        Binding("d", "doubt", "doubt", tooltip="Select the next thing that is in doubt"),
        Binding("m", "view", "grid", tooltip="Turn between the constituents and the grid"),
        Binding("m", "words", "constituents"),
        Binding("enter", "follow", "follow", tooltip="Go along the selected edge"),
        Binding("g", "go_to", "go to", tooltip="Go to the variable at i,j,k"),
        Binding("p", "switch", "N/P", tooltip="Switch between symbols (N) and productions (P)"),
        Binding("h", "hide", "more", tooltip="Show more or fewer rivals, or rows of the grid"),
        Binding("left_square_bracket", "step('↑')", show=False, tooltip="Go to the first parent"),
        Binding("right_square_bracket", "step('↓')", show=False, tooltip="Go to the first child"),
        Binding("b", "group", "by rule", tooltip="Group the states of P by rule, or split them"),
    ]

    def build(self) -> None:
        self.constituents = Constituents(self)
        self.grid = NetworkGrid(self)
        self.doubts = DoubtsPane(self)
        self.moved = MovedPane(self)
        self.meaning = TextPane("What it means", id="meaning")
        self.table = ListPane("Table", id="table")
        self.states = StatesPane(self)
        self.edges = ListPane("Edges", id="edges")
        self.watching = WatchingPane(self)
        self.shows_grid = self._by_rule = False

    def stacks(self, width: int) -> Sequence[Stack]:
        asked = [Place(self.edges, 7, 1, quiet=True), Place(self.table, 8, 2, quiet=True)]
        watching = Place(self.watching, 5, 1, snug=True, quiet=not self.workspace.setup.watched)
        moved = Place(self.moved, 5, 1, snug=True, quiet=self.moved.row is None)
        states, doubts = Place(self.states, 6, 3), Place(self.doubts, 6, 1)
        if not self.shows_grid:
            answer = self.session.answer
            guesses = width >= _WIDE and answer is not None and answer.first_unknown is not None
            states = states._replace(quiet=not (guesses or self._addressed))
            beside = [states, moved, watching] if self._addressed else [moved, watching, states]
            beside += asked
            if all(place.quiet and place.pane not in self._recent[:1] for place in beside):
                return [Stack(1, [doubts, *beside])]
            return Stack(3, [doubts]), Stack(2, beside)
        side, meaning = _side(width), Place(self.meaning, 4, 0)
        beside = [moved, watching, doubts._replace(quiet=True)]
        if self.banner(width):
            return Stack(1, [states]), Stack(1, [*beside, *asked, meaning])
        left = [Place(self.grid, 12, 5), meaning, asked[1]]
        return Stack(max(width - side, 1), left), Stack(side, [states, *beside, asked[0]])

    def banner(self, width: int) -> Place | None:
        """The grid takes the whole width if that is what lets all of it be seen."""
        if not self.shows_grid:
            lines = max(self.constituents.lines_wanted(width) or 0, self.lines * 2 // 5)
            under = max(_UNDER_GRID, self.lines // 9 * 2)
            return Place(self.constituents, max(4, min(lines, self.lines - under)), 0)
        lines = self.grid.lines_wanted(width) or 0
        if self.grid.fits(width - _side(width) - 2, lines) or not self.grid.fits(width - 2, lines):
            return None
        return Place(self.grid, lines, 3) if lines <= self.lines - _UNDER_GRID else None

    @property
    def panes(self) -> list[Widget]:
        rest = [self.edges, self.table, self.moved, self.watching]
        if self.shows_grid:
            return [self.grid, self.states, *rest, self.doubts, self.meaning]
        return [self.constituents, self.doubts, self.states, *rest]

    @property
    def filtered(self) -> ListPane | None:
        return self.states if self.front is self.constituents else super().filtered

    @property
    def all_panes(self) -> list[Widget]:
        return list(dict.fromkeys([*self.panes, self.constituents, self.grid, self.meaning]))

    def reset(self) -> None:
        self.grid.reset()
        self.constituents.reset()
        self._wants_grid: bool | None = None
        self._edges_of: Variable | None = None
        self._awaited: Callable[[], object] | None = None
        """A key's action that waits for the list which it needs."""
        self._listed_at: object = None
        self._addressed = False
        """The user has gone to a variable by its address, and so wants to see its states."""
        self.states.variable = None

    def leave(self) -> None:
        super().leave()
        self._awaited = None
        self.session.jobs.cancel("rules")

    def let_go(self) -> None:
        super().let_go()
        self.grid.overview = self.grid.view = None
        self.grid.say("…", "muted")
        self.constituents.reset()

    @property
    def variable(self) -> Variable | None:
        if self.shows_grid:
            return self.grid.variable
        return None if self.constituents.message else self.constituents.address

    def _opens_on_grid(self) -> bool:
        """For the papers' small examples, and for outside variables, which only the grid shows."""
        grammar, answer = self.session.grammar, self.session.answer
        if self.workspace.corrector is not None:
            return False
        if grammar is not None and grammar.rules.variables:
            return True
        is_small = answer is None or len(answer.elements) <= _SMALL
        return is_small and Path(self.workspace.document.name).stem in _PAPERS_GRAMMARS

    def _turn(self, grid: bool) -> None:
        if grid != self.shows_grid:
            old, had_focus = self.panes[0], self.screen.focused in self.panes
            self._stop_feeding(old)
            self.shows_grid = grid
            self._recent = [pane for pane in self._recent if pane in self.panes]
            self.bring_forward(self.panes[0])
            if had_focus:
                self.screen.set_focus(self.panes[0])

    def update(self) -> None:
        self._turn(self._opens_on_grid() if self._wants_grid is None else self._wants_grid)
        if not self.shows_grid or self.session.baseline or self.doubts in self.shown:
            self.constituents.follow()
        else:
            self.constituents.reset()
            self._fed.pop(self.constituents, None)
        if self.shows_grid:
            self.grid.follow()
        self._follow_lists()
        shown = self.grid.overview if self.shows_grid else self.constituents.spans
        if (variable := self.variable) is None or shown is None:
            for pane in (self.states, self.edges, self.table, self.meaning):
                pane.say("")
        else:
            answer = shown.answer
            self.session.chosen = variable
            if answer is self.session.answer:
                is_resting = not (self.shows_grid or self.constituents.held)
                gap = answer.first_unknown if is_resting else None
                listed = Address("N", gap, 1, 1) if gap else variable
                self.states.follow(listed, self._by_rule, always=self.shows_grid)
            self.meaning.show([network.meaning(variable)])
            where = (answer.grammar, answer.bound, variable)
            arrived, marked = partial(self._edges_arrived, variable), self.shows_grid
            self.feed(
                self.edges, network.edges, *where, lane=Lane.SLOW, then=arrived, always=marked
            )
            self.feed(self.table, network.conditional_table, *where, lane=Lane.SLOW)
            self.grid.mark_edges(self.edges.sheet.rows if self._edges_of == variable else ())
        self.watching.follow()
        if self._awaited and not self.session.working and not self._is_busy:
            awaited, self._awaited = self._awaited, None
            awaited()

    @property
    def _is_busy(self) -> bool:
        waiting = (self.constituents, self.grid, self.doubts, self.edges)
        return any(map(self.session.jobs.pending, waiting))

    def _follow_lists(self) -> None:
        """While In doubt or Moved has the focus, the selection follows its cursor."""
        shown = None if self.constituents.message else self.constituents.spans
        self.moved.follow(shown, self.constituents.dimmed)
        self.doubts.follow(shown, always=self._awaited == self._next_doubt)
        at = next((pane.value for pane in (self.doubts, self.moved) if pane is self.front), None)
        cursor = (self.front, self.doubts.cursor, self.moved.cursor) if at else None
        if cursor != self._listed_at:
            self._listed_at = cursor
            if at is not None:
                self.select(at)

    def select(self, at: At) -> None:
        self.constituents.select(at)
        if self.shows_grid:
            self.grid.go_to(self.constituents.address)

    def _edges_arrived(self, variable: Variable, sheet: Sheet) -> None:
        self._edges_of = variable
        self.edges.show(sheet)

    @property
    def _points_at_words(self) -> bool:
        return self.front in (self.constituents, self.doubts, self.moved)

    def pointed_at(self) -> Event | None:
        if self._points_at_words:
            return None if self._awaited else self.constituents.event
        return self.states.event if self.front in (self.grid, self.states) else None

    def weighed(self) -> Is | None:
        at = self.pointed_at()
        return self.constituents.state if isinstance(at, At) else super().weighed()

    def hold_cursors(self) -> None:
        if self._points_at_words:
            self.constituents.held = True
        else:
            super().hold_cursors()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "follow":
            return self.front is self.edges
        if action == "weigh" and self._points_at_words:
            return self.pointed_at() is not None
        if action in ("label", "pick", "doubt"):
            return not (self.shows_grid or self.constituents.message)
        if action in ("view", "words"):
            return self.shows_grid == (action == "words")
        if action == "group":
            return self.shows_grid and self.grid.kind == "P"
        return super().check_action(action, parameters)

    def extensions(self, pane: Widget) -> str:
        return " ".join(NETWORK_FILES) if pane is self.panes[0] else ""

    def writer(self, pane: Widget, path: Path) -> Callable[[], object] | None:
        if (answer := self.session.answer) is None or path.suffix.lower() not in NETWORK_FILES:
            return None
        return partial(network.export, answer.grammar, answer.bound, path)

    def action_view(self) -> None:
        """The selection goes along."""
        variable = self.variable
        self._wants_grid = not self.shows_grid
        self._turn(self._wants_grid)
        if variable is not None:
            self._go_to_variable(variable)

    action_words = action_view

    def _go_to_variable(self, variable: Variable) -> None:
        if self.shows_grid or not isinstance(variable, Address) or variable.kind == "P":
            self._wants_grid = True
            self._turn(True)
            self.grid.go_to(variable)
        else:
            self.constituents.select_address(variable)

    def _in_grid(self) -> None:
        if not self.shows_grid:
            self.action_view()

    def action_label(self) -> None:
        self.messenger.ask(self.constituents.label_prompt())

    def action_pick(self) -> None:
        self.screen.set_focus(self.constituents)
        self.constituents.pick()

    def action_doubt(self) -> None:
        """After a step it starts again from the most informative question."""
        self._awaited = self._next_doubt
        self.refill()

    def _next_doubt(self) -> None:
        if at := self.doubts.step(self.constituents.selected if self.constituents.held else None):
            self.select(at)

    def action_follow(self) -> None:
        if self.edges.value is not None:
            self._go_to_variable(self.edges.value)

    def action_step(self, mark: str) -> None:
        self._in_grid()
        if self._is_busy:
            self._awaited = partial(self.action_step, mark)
            return
        rows = self.edges.sheet.rows if self._edges_of == self.grid.variable else ()
        if row := next((row for row in rows if row.mark == mark), None):
            self.grid.go_to(row.value)

    def action_switch(self) -> None:
        self._in_grid()
        self.grid.switch()

    def action_hide(self) -> None:
        if self.shows_grid:
            self.grid.hide_rows()
        else:
            self.constituents.turn_rivals()

    def action_group(self) -> None:
        self._by_rule = not self._by_rule
        self.refill()

    def action_go_to(self) -> None:
        hint = "i,j,k: the first word, the number of words, the level. Also P[1,4,1]."
        self.messenger.ask(Prompt("Go to", self._go_to, hint))

    def _go_to(self, text: str) -> None:
        if (answer := self.session.answer) is None:
            raise InputError("there is no network yet")
        if re.fullmatch(r"\d+[ ,]+\d+[ ,]+\d+", text):
            text = (
                f"{self.grid.kind if self.shows_grid else 'N'}[{','.join(re.split('[ ,]+', text))}]"
            )
        variable = read_variable(answer.grammar.rules, text)
        if isinstance(variable, Gap | Source):
            raise InputError(f"{variable} is not in the network; the Evidence screen lists it")
        bound = answer.bound
        if isinstance(variable, Address) and (last := variable.i + variable.j - 1) > bound:
            raise InputError(f"word {last} is past the length bound, {bound}")
        if variable in answer.grammar.rules.changing:
            variable = Moment(str(variable), 1)
        if isinstance(variable, Moment):
            variable = Moment(variable.name, min(variable.t, bound + 1))
        self._addressed = True
        self._go_to_variable(variable)
