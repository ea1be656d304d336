"""The grid of the Network screen: which rows show, what each cell says, and the selection."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from pcfg_tui.answers.beliefs import state_name
from pcfg_tui.engine import Address, Chance, Moment, Nil, State, Subject, Variable
from pcfg_tui.screens.page import Page
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.grid_pane import GridCell, GridPane, GridView
from pcfg_tui.widgets.lines import Line
from pcfg_tui.workspace.observations import OBSERVED
from pcfg_tui.workspace.sheets import Row
from pcfg_tui.workspace.views import network
from pcfg_tui.workspace.views.network import Overview

UNLIKELY, _MOVED, _LONGEST_WORD = 0.005, 0.05, 10
_HIDING = {UNLIKELY: "", 0.0: ", without rows that are surely nil", -1.0: ", all rows"}
_SURELY = {Nil.NIL: GridCell("·", role="dim"), Nil.STAR: GridCell("*", role="dim")}


class NetworkGrid(GridPane):
    def __init__(self, page: Page) -> None:
        super().__init__("Network", id="network")
        self.kind = "N"
        self.overview: Overview | None = None
        self._page = page
        self._threshold = UNLIKELY
        self._rows: list[tuple[int, int]] = []
        """Each a j and a k, or else 0 and its place in `_outside`."""
        self._outside: list[list[str]] = []
        """The variables that never change, if there are any, then a row for each that does."""
        self._chosen: Variable | None = None
        """Where the user has gone. Until then the cursor rests on the first unknown word."""
        self._findings: dict[Subject, dict[State, str]] = {}
        self._edges: dict[Variable, tuple[str, str]] = {}
        self._cells: dict[tuple[int, int], tuple[Variable, GridCell]] = {}
        self._rules: dict[Address, Chance] = {}
        self._missing: list[Address] = []

    @property
    def variable(self) -> Variable | None:
        return self._variable_at(self.row, self.column) if self._rows and not self.message else None

    def reset(self) -> None:
        self.overview, self._chosen, self._rows, self.kind = None, None, [], "N"

    def follow(self) -> None:
        page, observations = self._page, self._page.observations
        if (found := observations.marks if observations else {}) != self._findings:
            self._findings = found
            self._forget_cells()
        whole = self._threshold < 0
        asked = (page.session.answer, page.session.baseline, whole)
        page.feed(self, network.overview, *asked, then=self._arrived, always=True)

    def mark_edges(self, edges: Sequence[Row]) -> None:
        marks: dict[Variable, tuple[str, str]] = {}
        for edge in edges:
            marks.setdefault(
                _place(edge.value), ("+" if edge.cells[2] else edge.mark, str(edge.cells[0]))
            )
        if marks != self._edges:
            self._edges = marks
            self.redraw()

    def _forget_cells(self) -> None:
        self._cells, self._missing = {}, []
        self.redraw()

    def go_to(self, variable: Variable) -> None:
        self._chosen = variable
        if isinstance(variable, Address):
            self.kind = variable.kind
        self._lay_out()
        self.on_move()

    def switch(self) -> None:
        self._chosen, self.kind = self.variable or self._chosen, "P" if self.kind == "N" else "N"
        if isinstance(self._chosen, Address) and self._chosen[2:] == (1, 1) and self.kind == "P":
            self._chosen = self._chosen._replace(k=2)  # a word has no production
        self._lay_out()
        self.on_move()

    def hide_rows(self) -> None:
        thresholds = list(_HIDING)
        self._threshold = thresholds[(thresholds.index(self._threshold) + 1) % len(thresholds)]
        self._lay_out()
        self.on_move()

    def moved(self) -> None:
        self._chosen = self.variable
        super().moved()

    def _arrived(self, overview: Overview) -> None:
        self.overview, self._rules = overview, {}
        self._lay_out()

    def _lay_out(self) -> None:
        if (overview := self.overview) is None:
            return
        answer, outside = overview.answer, list(overview.outside)
        chosen = self._chosen
        if chosen is None or (isinstance(chosen, str) and chosen not in outside):
            gap = answer.first_unknown
            chosen = Address("N", gap, 1, 1) if gap else Address("N", 1, answer.bound, 1)
        kept = {(v.j, v.k) for v in (chosen, *self._findings) if isinstance(v, Address)} | {(1, 1)}
        wanted = {row for row, peak in overview.peaks.items() if peak > self._threshold}
        rows = sorted((row for row in wanted | kept if 0 < row[0] <= answer.bound), reverse=True)
        hidden = len(overview.peaks.keys() - set(rows))
        by_name = groupby(outside, lambda v: v.name if isinstance(v, Moment) else None)
        self._outside = [list(variables) for _, variables in by_name]
        self._rows = rows = [(0, n) for n in range(len(self._outside))] + rows
        names = [v.name if isinstance(v, Moment) else "var" for v, *_ in self._outside]
        fixed = [name for name in outside if not isinstance(name, Moment)]
        title = "Symbols N[i,j,k]" if self.kind == "N" else "Productions P[i,j,k]"
        if self._threshold == UNLIKELY and hidden:
            title += f", without {hidden} unlikely row{'s' * (hidden > 1)}"
        label = max(answer.grammar.label_width, 5) * (3 if self.kind == "P" else 1)
        unknown = [i for i in range(1, answer.bound + 1) if not answer.is_given(i)]
        word = max((len(str(overview.grid.leader(i, 1, 1).state)) for i in unknown), default=0)
        narrowest = max([label + 6, *(len(name) + 12 for name in fixed)])
        tightest = narrowest - 2 if fixed or self.kind == "P" else min(narrowest - 2, 11)
        widest = min(word, _LONGEST_WORD) + 6 if word > 5 else 0
        digits = len(str(answer.bound))
        view = GridView(
            title=title + _HIDING[self._threshold],
            corner=f"{'j':>{digits}} k",
            heads=[f"i={i} {answer.token(i)}" for i in range(1, answer.bound + 1)]
            + ["after"] * (outside != fixed),
            rows=[f"{j:>{digits}} {k}" if j else names[k] for j, k in rows],
            lengths=[answer.bound - j + 1 if j else len(self._outside[k]) for j, k in rows],
            cell=self._cell,
            table=partial(network.symbol_table, overview, self._threshold),
            narrowest=max(narrowest, widest),
            tightest=max(tightest, widest),
            notes=overview.grid.notes if self._threshold < UNLIKELY else (),
        )
        if self.kind == "P":
            view = view._replace(table=partial(network.production_table, overview, self._threshold))
        self._forget_cells()
        self.show(view)
        if isinstance(chosen, str):
            row = next(n for n, variables in enumerate(self._outside) if chosen in variables)
            self.place(row, self._outside[row].index(chosen))
        elif rows:
            below = (n for n, row in enumerate(rows) if row[0] and row <= chosen[2:])
            self.place(next(below, len(rows) - 1), chosen.i - 1)

    def _variable_at(self, row: int, column: int) -> Variable:
        j, k = self._rows[row]
        kind = "N" if j == k == 1 else self.kind
        return Address(kind, column + 1, j, k) if j else self._outside[k][column]

    def _cell(self, row: int, column: int) -> GridCell:
        if (known := self._cells.get((row, column))) is None:
            variable = self._variable_at(row, column)
            known = self._cells[row, column] = _place(variable), self._belief_in(variable)
        place, cell = known
        if (edge := self._edges.get(place)) is None:
            return cell
        mark = cell.mark if cell.role == "found" or cell.mark_role else edge[0]
        return cell._replace(mark=mark, paper=edge[1])

    def _belief_in(self, variable: Variable) -> GridCell:
        assert self.overview is not None
        answer, found = self.overview.answer, self._findings.get(variable)
        if isinstance(variable, str):
            state, chance = self.overview.outside[variable]
            label = str(state) if isinstance(variable, Moment) else f"{variable}={state}"
            role = "warning"
        else:
            kind, i, j, k = variable
            if j == k == 1 and answer.is_given(i):
                return GridCell(answer.token(i), "", OBSERVED, "word")
            state, chance = self.overview.grid.leader(i, j, k)
            if isinstance(state, Nil) and chance > 1 - UNLIKELY and not found:
                return self._with_change(_SURELY[state], variable)
            role = "muted" if isinstance(state, Nil) else "word" if j == k == 1 else ""
            if kind == "P":
                if variable not in self._rules:
                    self._missing.append(variable)
                    return GridCell("…", role="dim")
                state, chance = self._rules[variable]
                role = "muted" if isinstance(state, Nil) else ""
            label = state_name(state)
        cell = GridCell(label, numbers.brief(chance), " ", role, share=round(chance, 2))
        if found:
            return cell._replace(mark=next(iter(found.values())), role="found")
        return self._with_change(cell, variable)

    def _with_change(self, cell: GridCell, variable: Variable) -> GridCell:
        if self.overview is None or not isinstance(variable, Address) or variable.kind == "P":
            return cell
        if abs(change := self.overview.change(variable)) < _MOVED:
            return cell
        text, role = numbers.change(change)
        return cell._replace(mark=text[0], mark_role=role)

    def body(self, width: int, height: int) -> list[Line]:
        """Productions are computed only for the cells that come into view."""
        lines = super().body(width, height) if self._rows else []
        jobs = self._page.session.jobs
        if self._missing and self.overview is not None and not jobs.pending("rules"):
            work = partial(network.leading_rules, self.overview.answer, list(self._missing))
            done = partial(self._rules_arrived, self._rules)
            self.call_later(jobs.submit, "rules", work, done, self.say)
        return lines

    def _rules_arrived(self, known: dict[Address, Chance], found: dict[Address, Chance]) -> None:
        known.update(found)
        self._forget_cells()


def _place(variable: Variable) -> Variable:
    """N and P at one address share a cell."""
    return Address("N", *variable[1:]) if isinstance(variable, Address) else variable
