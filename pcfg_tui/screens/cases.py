"""The sidebar of cases, which stands beside every screen, and their comparison."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple, overload

from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.widget import Widget

from pcfg_tui.engine import Tree
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.screens.page import Page
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.sheets import Column, Row, Sheet
from pcfg_tui.workspace.views.cases import comparison

_NARROW, _WIDE, _ROOMY = 14, 32, 120
_COMPARED = 8


class Status(NamedTuple):
    """What the sidebar says of a case: a mark of one cell, and a short figure."""

    mark: str = ""
    figure: str = ""
    role: str = ""


class _LazyRows(Sequence[Row]):
    """Rows that are made as they come into view, since there may be thousands."""

    def __init__(self, count: int, row: Callable[[int], Row]) -> None:
        self._numbers, self._row = range(count), row

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        found = self._numbers[index]
        return self._row(found) if isinstance(found, int) else list(map(self._row, found))


class Sidebar(Page):
    """It shows while there are several cases, or it has the focus."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "use", "use", tooltip="Put the selected case in use on every screen"),
        Binding("a", "add", "add", tooltip="Copy the case in use under a new name"),
        Binding("r", "rename", "rename", tooltip="Rename the selected case"),
        Binding("delete,d", "delete", "delete", tooltip="Delete the selected case"),
        Binding("m", "compare", "compare", tooltip="Show the cases side by side, or the screen"),
    ]

    def build(self) -> None:
        self.cases = ListPane("Cases", id="cases")
        self.compared = ListPane("Side by side", id="compared")
        self.status_of: Callable[[int, Case], Status] = self.findings_of
        """Asked for the cases in view, at each `refill`."""
        self.heading: Callable[[], str] = lambda: "Cases"
        self.legend = ""
        """What the marks and figures of `status_of` mean."""
        self.on_compare: Callable[[], object] = lambda: None
        self.on_leave: Callable[[], object] = lambda: None
        self.has_keys = self.comparing = self._is_narrow = False

    def reset(self) -> None:
        self._current: tuple[int, int] | None = None

    def width_in(self, width: int) -> int:
        """How much of the screen's width it takes."""
        if self.comparing:
            return width
        if self.has_keys:
            return min(_WIDE, width // 2)
        return 0 if len(self.workspace.setup.cases) < 2 else _WIDE if width >= _ROOMY else _NARROW

    def stacks(self, width: int) -> Sequence[Stack]:
        return [Stack(1, [Place(self.cases), Place(self.compared, quiet=True)])]

    def tiles(self, size: Size) -> dict[Widget, Region]:
        self._is_narrow = size.width <= _NARROW
        if not self.comparing:
            return {self.cases: size.region}
        left, right = size.region.split_vertical(min(_WIDE, size.width // 4))
        return {self.cases: left, self.compared: right}

    def findings_of(self, number: int, case: Case) -> Status:
        count = len(case.findings)
        return Status("●" * (number == self.workspace.setup.current), f"+{count}" * bool(count))

    def update(self) -> None:
        setup, is_narrow = self.workspace.setup, self._is_narrow

        def row(number: int) -> Row:
            case = setup.cases[number]
            mark, figure, role = self.status_of(number, case)
            sentence = case.pattern or "(lattice)" * bool(case.lattice)
            if self.workspace.corrector is not None:  # Its patterns have only words.
                sentence = " ".join(token.removeprefix("\\") for token in sentence.split())
            role = "strong" if number == setup.current else role
            return Row((case.name, sentence, figure), number, mark, role)

        kinds = Column("case"), Column("sentence", "hidden" if is_narrow else "text")
        notes = ("a adds a case, to change and compare.",) * (len(setup.cases) < 2)
        notes = (self.legend,) if self.legend else notes
        rows = _LazyRows(len(setup.cases), row)
        self.cases.label = self.heading()
        self.cases.show(Sheet((*kinds, Column("status", "number")), rows, notes))
        if self._current != (current := (setup.current, len(setup.cases))) or not self.has_keys:
            self._current = current
            self.cases.select(setup.current)
        self.cases.behind = [("compare", self.compared)] * (self.has_keys and not self.comparing)
        first = max(0, min(setup.current - _COMPARED // 2, len(setup.cases) - _COMPARED))
        asked = (setup.cases[first : first + _COMPARED], setup.watched, self.session.chosen)
        self.feed(self.compared, comparison, self.session.grammar, *asked, lane=Lane.SEARCH)

    def trees_in(self, pane: Widget) -> list[Tree]:
        corrector = self.workspace.corrector
        return corrector.accepted_trees() if corrector and pane is self.cases else []

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("add", "rename", "delete") and self.workspace.corrector is not None:
            return False
        if action == "delete" and len(self.workspace.setup.cases) == 1:
            return False
        return action in ("add", "compare") or self.cases.value is not None

    def action_compare(self) -> None:
        self.comparing = not self.comparing
        self.screen.set_focus(self.cases)
        self.on_compare()

    def action_add(self) -> None:
        name = f"case {len(self.workspace.setup.cases) + 1}"
        hint = "It starts as a copy of the case in use."
        self.messenger.ask(Prompt("New case", self.workspace.add_case, hint, name))

    def action_use(self) -> None:
        self.workspace.turn_to(self.cases.value)
        if self.workspace.corrector is not None:  # The next key is about its tree.
            self.on_leave()

    def action_rename(self) -> None:
        self.action_use()
        workspace = self.workspace
        self.messenger.ask(Prompt("Name", workspace.rename_case, text=workspace.case.name))

    def action_delete(self) -> None:
        self.workspace.delete_case(self.cases.value)
