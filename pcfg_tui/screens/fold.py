"""The Fold screen: the secondary structure, and a dot plot of the pairs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.engine import Event, Pair
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.screens.observing import ObservingPage
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.widgets.dot_pane import DotPane, Dots
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.structure_pane import StructurePane, Structures
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.sheets import Column, Row, Sheet
from pcfg_tui.workspace.stimuli import Stimuli, load_stimuli
from pcfg_tui.workspace.views import fold

_NO_SEQUENCE = "Type or paste a sequence or FASTA above, or press esc and then i to open a file."


class FoldPage(ObservingPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "use", "use", tooltip="Turn to the selected sequence"),
        Binding("i", "load", "open FASTA", tooltip="Load a file of sequences as the cases"),
        Binding("m", "method", "method", tooltip="Put the other structure first, for export"),
    ]

    def build(self) -> None:
        self.structure = StructurePane("Structure", id="structure")
        self.plot = DotPane("Dot plot", id="dot-plot")
        self.pairs = ListPane("Pairs", id="pairs")
        self.sequences = ListPane("Sequences", id="sequences")
        self.pairs.always_points, self._swapped = True, False

    def banner(self, width: int) -> Place:
        return Place(self.structure, 6, 0, snug=True)

    def stacks(self, width: int) -> Sequence[Stack]:
        side, alone = max(28, min(width * 3 // 10, 44)), len(self.workspace.setup.cases) < 2
        lists = [Place(self.pairs, 7, 3), Place(self.sequences, 6, 1, snug=True, quiet=alone)]
        return Stack(max(width - side, 1), [Place(self.plot)]), Stack(side, lists)

    @property
    def panes(self) -> list[Widget]:
        return [self.plot, self.pairs, self.sequences, self.structure]

    def reset(self) -> None:
        self._folded: fold.Folded | None = None
        self.plot.pair = None

    def let_go(self) -> None:
        super().let_go()
        self.reset()

    def update(self) -> None:
        session, setup = self.session, self.workspace.setup
        rows = [Row((c.name,), n, "●" * (n == setup.current)) for n, c in enumerate(setup.cases)]
        self.sequences.show(Sheet((Column("name"),), rows))
        case = self.workspace.case.in_force
        if (case.pattern or "").strip() or case.lattice or case.frames:
            answers = session.answer, session.baseline
            self.feed(
                self.plot, fold.folded, *answers, lane=Lane.SLOW, then=self._arrived, always=True
            )
        else:
            self.leave()
            self._fed.clear()
            self.plot.say(_NO_SEQUENCE, "muted")
        if self.plot.message:
            self.structure.say("")
            self.pairs.say("")
            return
        if self.front is self.pairs and (chosen := self.pairs.value):
            self.plot.go_to((chosen.start, chosen.end))
        elif self.plot.pair:
            self.pairs.select(pair := Pair(*self.plot.pair))
            self.pairs.always_points = self.pairs.value == pair
        if observations := self.observations:
            self.pairs.mark_of = lambda row: observations.mark(row.value)
        self.structure.mark(self.plot.pair or ())
        self.structure.dim(self.plot.dimmed)
        self.pairs.dim(self.plot.dimmed)

    def _arrived(self, folded: fold.Folded) -> None:
        self._folded, found = folded, self.observations
        if (pair := self.plot.pair) and all(pair != one[:2] for one in folded.pairs):
            self.plot.pair = pair if found and found.mark(Pair(*pair)) else None
        self.plot.show(Dots(folded.words, folded.pairs, folded.pairs_table))
        self.pairs.show(folded.listing)
        methods = list(folded.structures)[:: -1 if self._swapped else 1]
        named = {folded.titles[method]: folded.structures[method] for method in methods}
        subject = "Structure" if folded.name == Case().name else folded.name
        self.structure.title = f"{subject}: {', then '.join(named)}"
        table = partial(folded.fold_table, methods[0])
        self.structure.show(Structures(folded.words, named, table))

    def pointed_at(self) -> Event | None:
        pointing = self.front in (self.plot, self.pairs) and not self.plot.message
        return Pair(*self.plot.pair) if pointing and self.plot.pair else None

    def extensions(self, pane: Widget) -> str:
        if pane is self.structure:
            return ".svg .sto .ct .bpseq .dbn"
        return ".svg" if pane is self.plot else ""

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("use", "method"):
            return self.front is (self.sequences if action == "use" else self.structure)
        return super().check_action(action, parameters)

    def action_use(self) -> None:
        self.plot.pair = None
        self.workspace.turn_to(self.sequences.value)

    def action_method(self) -> None:
        self._swapped = not self._swapped
        if self._folded is not None and not self.plot.message:
            self._arrived(self._folded)

    def action_load(self) -> None:
        def take(stimuli: Stimuli) -> None:
            self.plot.pair = None
            self.workspace.set_cases(stimuli.cases)
            for note in stimuli.study.notes:
                self.messenger.warn(note)

        def picked(path: Path) -> None:
            work = partial(load_stimuli, path, self.workspace.case)
            self.session.jobs.submit("stimuli", work, take, self.messenger.warn, Lane.FILES)

        self.messenger.open(
            FilePicker("Open FASTA, Stockholm, CT, bpseq or a sequence a line", picked)
        )
