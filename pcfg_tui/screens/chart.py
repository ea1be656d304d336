"""The Chart screen: the parse triangle as a heat map, and what lies behind each value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.engine import At, Event
from pcfg_tui.formats.tables import write_table
from pcfg_tui.screens.observing import ObservingPage
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.grid_pane import GridCell, GridPane, GridView
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.palette import HEAT_STEPS
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.places import rule_among
from pcfg_tui.workspace.views import chart
from pcfg_tui.workspace.views.chart import FAINT, MEASURES, Triangle

_SHADES, _TALLEST, _FEW = "▁▂▄▆█", 8, 4
_WIDE, _UNDER = 130, 6


class ChartPage(ObservingPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "follow", "follow", tooltip="Go to the selected child"),
        Binding("enter", "take", "take", tooltip="Take the near sentence, or go to the fragment"),
        Binding(
            "m",
            "measure",
            "measure",
            tooltip="Show posterior, inside, outside or Viterbi values",
        ),
        Binding("backspace", "back", "back", tooltip="Go back to the entry you came from"),
    ]

    def build(self) -> None:
        self.grid = GridPane("Chart", id="chart")
        self.symbols = ListPane("Symbols", id="symbols")
        self.symbols.always_points = True
        self.ways = ListPane("Ways", id="ways")
        self.beta = ListPane("Beta", id="beta")
        self.beta.unfolds = True
        self._chosen = "posterior"

    def stacks(self, width: int) -> Sequence[Stack]:
        symbols, rest = Place(self.symbols, 8, 1), [Place(self.ways, 10, 2)]
        rest.append(Place(self.beta, 8, 1, quiet=not self._failed))
        side = 30 if self._failed else 45 if width < _WIDE else max(52, width * 3 // 10)
        if self._failed:  # The pane of beta then says why, and comes first.
            rest.reverse()
        if width < _WIDE or not self._failed:
            return Stack(side, [symbols]), Stack(max(35, width - side), rest)
        last = 40
        return Stack(side, [symbols]), Stack(width - side - last, rest[:1]), Stack(last, rest[1:])

    def banner(self, width: int) -> Place:
        most = self.lines * 16 // 25
        if most < (whole := self.grid.lines_wanted(0) or 0) <= self.lines - _UNDER:
            most = whole
        return Place(self.grid, max(8, self.grid.lines_within(most)), 0)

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

    @property
    def _failed(self) -> bool:
        return self._triangle is not None and not self._triangle.answer.possible

    @property
    def _measure(self) -> str:
        """A partial chart has no outside values and no posteriors."""
        return "inside" if self._failed and self._chosen != "Viterbi" else self._chosen

    def _fails(self) -> bool:
        """Whether there is no parse. A last word that may be half typed does not count."""
        session, case = self.session, self.workspace.case
        if session.impossible or not session.trouble or session.grammar is None:
            return session.impossible and bool(case.pattern or case.lattice or case.in_force.frames)
        unknown = chart.unknown_words(session.grammar, case)
        typing = self.screen.focused not in self.panes and not (case.pattern or "").endswith(" ")
        return any(unknown[:-1] if typing else unknown)

    def _span(self, row: int, column: int) -> tuple[int, int]:
        assert self._triangle is not None
        return column + 1, column + self._triangle.answer.bound - row

    def update(self) -> None:
        feed = partial(self.feed, self.grid, then=self._arrived, always=True)
        if self._fails():
            feed(chart.partial_triangle, self.session.grammar, self.workspace.case)
        else:
            feed(chart.triangle, self.session.answer)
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
        entry, answer = self.symbols.value, triangle.answer
        room = self.shown[self.ways].width - 12 if self.ways in self.shown else 0
        behind = (triangle, entry, self._measure, room)
        self.feed(self.ways, chart.ways_behind, *behind, lane=Lane.SLOW)
        if self._failed:
            self.feed(self.beta, chart.why, triangle, lane=Lane.SEARCH)
        else:
            self.feed(self.beta, chart.betas, answer.grammar, answer.bound, lane=Lane.SLOW)
        for pane in (self.ways, self.beta)[: 1 + self._failed] if self.grid.dimmed else ():
            pane.dim(True)

    def _arrived(self, triangle: Triangle) -> None:
        if self._triangle is None or self._failed or not triangle.answer.possible:
            spans = triangle.values.largest_spans()
            spans = [span for span in spans if span[0] == 1 or not triangle.answer.possible]
            start, end = spans[0] if spans else (1, 0)
            self.grid.row = triangle.answer.bound - (end - start + 1) if end else 0
            self.grid.column = start - 1
            self.beta.label = "Beta" if triangle.answer.possible else "Why"
            self.beta.say("…", "muted")
            self._fed.pop(self.beta, None)
        self._triangle, self._listed, answer = triangle, None, triangle.answer
        sizes, label = range(answer.bound, 0, -1), answer.grammar.label_width
        beside, listed = 6 if self._measure == "posterior" else 9, triangle.values.fullest()
        if self._measure == "posterior" and listed > _FEW:
            listed = max(_FEW, triangle.values.fullest(FAINT))
        view = GridView(
            title=f"{'Partial chart' if self._failed else 'Chart'}: {self._measure}",
            corner="j",
            heads=[f"{i} {answer.token(i)}" for i in range(1, answer.bound + 1)],
            rows=[str(size) for size in sizes],
            lengths=[answer.bound - size + 1 for size in sizes],
            cell=self._cell,
            table=partial(triangle.table, self._measure),
            tallest=min(listed + 1, _TALLEST),
            notable=cache(partial(chart.notable, triangle, self._measure)),
            narrowest=max(label, 4) + beside,
            tightest=min(label, 4) + beside,
        )
        self.grid.show(view)

    def _cell(self, row: int, column: int) -> GridCell:
        if (triangle := self._triangle) is None:
            return GridCell("")
        (start, end), measure = self._span(row, column), self._measure
        if not (entries := triangle.cell(start, end, measure)):
            return GridCell("·", role="dim")
        if measure == "posterior":
            if len(entries) > _FEW:  # A treebank fills every cell.
                entries[1:] = [entry for entry in entries[1:] if entry.posterior >= FAINT]
            spell: Callable[[float], str] = numbers.brief
        else:
            room = self.grid.cell_width - triangle.answer.grammar.label_width - 4
            spell = partial(numbers.within, room=room)
        listed = ((e.symbol, spell(getattr(e, MEASURES[measure]))) for e in entries[: _TALLEST + 1])
        (symbol, text), *more = listed
        if measure == "posterior" and entries[0].posterior < FAINT:
            return GridCell(symbol, text, role="frame", more=tuple(more))
        step = min(int(triangle.heat(measure)[start - 1, end] * HEAT_STEPS), HEAT_STEPS - 1)
        return GridCell(
            symbol, text, _SHADES[step], "", f"heat{step}", None, "warning", tuple(more)
        )

    def rule_at_cursor(self) -> str | None:
        """That of the way which the cursor of Ways is in."""
        if self.front is self.beta or self.ways.message or self.ways not in self.shown:
            return None
        return rule_among(row.cells[0] for row in self.ways.rows[self.ways.cursor :: -1])

    def writer(self, pane: Widget, path: Path) -> Callable[[], object] | None:
        if pane is not self.grid or self._triangle is None or path.suffix.lower() != ".tex":
            return None
        table = partial(self._triangle.table, self._measure)
        return lambda: write_table(table(), path, "triangle")

    def extensions(self, pane: Widget) -> str:
        return "(the triangle: .tex, .svg)" if pane is self.grid else ""

    def pointed_at(self) -> Event | None:
        pointing = self.front in (self.grid, self.symbols) and not self._failed
        return self.symbols.value if pointing else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "take":
            return self._failed and self.front is self.beta and self.beta.value is not None
        if action in ("follow", "back"):
            return self.front is self.ways if action == "follow" else bool(self._trail)
        return super().check_action(action, parameters)

    def action_measure(self) -> None:
        names = ["inside", "Viterbi"] if self._failed else list(MEASURES)
        self._chosen = names[(names.index(self._measure) + 1) % len(names)]
        if self._triangle is not None:
            self._arrived(self._triangle)
        self.refill()

    def action_follow(self) -> None:
        if self.ways.value is not None and self.symbols.value is not None:
            self._trail.append(self.symbols.value)
            self._go_to(self.ways.value)

    def action_take(self) -> None:
        if isinstance(found := self.beta.value, At):
            self._go_to(found)
        else:
            self.workspace.put_sentence(found)
        self.screen.set_focus(self.grid, scroll_visible=False)

    def action_back(self) -> None:
        self._go_to(self._trail.pop())

    def _go_to(self, entry: At) -> None:
        if self._triangle is not None:
            size = entry.end - entry.start + 1
            self.grid.place(self._triangle.answer.bound - size, entry.start - 1)
            self.refill()
            self.symbols.select(entry)
            self.refill()
