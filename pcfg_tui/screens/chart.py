"""The Chart screen: the parse triangle as a heat map, and what lies behind each value."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.answers.beliefs import chart_table
from pcfg_tui.engine import At, Event
from pcfg_tui.screens.observing import ObservingPage
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.grid_pane import GridCell, GridPane, GridView
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.palette import HEAT_STEPS
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.views import chart
from pcfg_tui.workspace.views.chart import MEASURES, Triangle

_SHADES = "▁▂▄▆█"


class ChartPage(ObservingPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "follow", "follow", tooltip="Go to the selected child"),
        Binding("m", "measure", "measure", tooltip="Show posterior, inside, outside or Viterbi"),
        Binding("backspace", "back", "back", tooltip="Go back to the entry you came from"),
    ]

    def build(self) -> None:
        self.grid = GridPane("Chart", id="chart")
        self.symbols = ListPane("Symbols", id="symbols")
        self.symbols.always_points = True
        self.ways = ListPane("Ways", id="ways")
        self.beta = ListPane("Beta", id="beta")
        self._measure = "posterior"

    def stacks(self, width: int) -> Sequence[Stack]:
        symbols, rest = Place(self.symbols, 8, 1), [Place(self.ways, 10, 2), Place(self.beta, 8, 1)]
        if self.banner(width):
            return Stack(45, [symbols]), Stack(max(35, width - 45), rest)
        return Stack(width - 58, [Place(self.grid)]), Stack(58, [symbols, *rest])

    def banner(self, width: int) -> Place | None:
        return Place(self.grid, 8, 2, snug=True) if width < 130 else None

    @property
    def panes(self) -> list[Widget]:
        return [self.grid, self.symbols, self.ways, self.beta]

    def reset(self) -> None:
        self._triangle: Triangle | None = None
        self._trail: list[At] = []
        self._listed: object = None
        self.grid.row = self.grid.column = 0

    def let_go(self) -> None:
        super().let_go()
        self._triangle = self.grid.view = None
        self.grid.say("…", "muted")

    def _span(self, row: int, column: int) -> tuple[int, int]:
        assert self._triangle is not None
        return column + 1, column + self._triangle.answer.bound - row

    def update(self) -> None:
        self.feed(self.grid, chart.triangle, self.session.answer, then=self._arrived, always=True)
        if (triangle := self._triangle) is None or self.grid.message:
            self.symbols.say("")
            self.ways.say("")
            self._listed = None
            return
        listed = (*self._span(self.grid.row, self.grid.column), self._measure)
        if listed != self._listed:
            self._listed = listed
            self.symbols.show(chart.symbols(triangle, *listed))
        if observations := self.observations:
            self.symbols.mark_of = lambda row: observations.mark(row.value)
        self.symbols.dim(self.grid.dimmed)
        self.symbols.redraw()
        self.feed(self.ways, chart.ways_behind, triangle.answer, self.symbols.value, lane=Lane.SLOW)
        answer = triangle.answer
        self.feed(self.beta, chart.betas, answer.grammar, answer.bound, lane=Lane.SLOW)

    def _arrived(self, triangle: Triangle) -> None:
        if self._triangle is None:
            longest = max((end for start, end in triangle.cells if start == 1), default=0)
            self.grid.row = triangle.answer.bound - longest if longest else 0
        self._triangle, self._listed, answer = triangle, None, triangle.answer
        sizes = range(answer.bound, 0, -1)
        view = GridView(
            title=f"Chart: the largest {self._measure} of each span",
            corner="j",
            heads=[f"{i} {answer.token(i)}" for i in range(1, answer.bound + 1)],
            rows=[str(size) for size in sizes],
            lengths=[answer.bound - size + 1 for size in sizes],
            cell=self._cell,
            table=partial(chart_table, answer.inference),
            tallest=8,
            notable=cache(partial(chart.notable, triangle, self._measure)),
            narrowest=answer.grammar.label_width + (6 if self._measure == "posterior" else 11),
        )
        self.grid.show(view)

    def _cell(self, row: int, column: int) -> GridCell:
        if self._triangle is None:
            return GridCell("")
        found = self._triangle.leaders[self._measure].get(self._span(row, column))
        if found is None:
            return GridCell("·", role="dim")
        entry, heat = found
        value = MEASURES[self._measure](entry)
        if self._measure != "posterior":
            text = numbers.scientific(value, 2)
        else:
            text = numbers.brief(value)
        if self._measure == "posterior" and value < 0.01:
            return GridCell(entry.symbol, text, role="frame")
        step = min(int(heat * HEAT_STEPS), HEAT_STEPS - 1)
        return GridCell(entry.symbol, text, _SHADES[step], paper=f"heat{step}", mark_role="warning")

    def pointed_at(self) -> Event | None:
        return self.symbols.value if self.front in (self.grid, self.symbols) else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("follow", "back"):
            return self.front is self.ways if action == "follow" else bool(self._trail)
        return super().check_action(action, parameters)

    def action_measure(self) -> None:
        names = list(MEASURES)
        self._measure = names[(names.index(self._measure) + 1) % len(names)]
        if self._triangle is not None:
            self._arrived(self._triangle)
        self.refill()

    def action_follow(self) -> None:
        if self.ways.value is not None and self.symbols.value is not None:
            self._trail.append(self.symbols.value)
            self._go_to(self.ways.value)

    def action_back(self) -> None:
        self._go_to(self._trail.pop())

    def _go_to(self, entry: At) -> None:
        if self._triangle is not None:
            size = entry.end - entry.start + 1
            self.grid.place(self._triangle.answer.bound - size, entry.start - 1)
            self.refill()
            self.symbols.select(entry)
            self.refill()
