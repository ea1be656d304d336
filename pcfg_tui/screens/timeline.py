"""The Timeline screen: beliefs after each word, and the leading analyses of the words so far."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.widget import Widget

from pcfg_tui.answers.corpus import END
from pcfg_tui.answers.differences import design_of
from pcfg_tui.answers.given import read_seen
from pcfg_tui.answers.measures import ENTROPIES, MEASURES
from pcfg_tui.engine import Table, Tree
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.plots import CHANGE, MOST_TRACES, plot_svg
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.screens.dialogs import ChoiceDialog, Reply
from pcfg_tui.screens.loading_stimuli import StimuliLoader
from pcfg_tui.screens.page import Page
from pcfg_tui.screens.prompts import suggest_words
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.pane import TextPane
from pcfg_tui.widgets.plot_pane import PlotPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.widgets.tree_pane import TreePane, TreeView
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.stimuli import Stimuli
from pcfg_tui.workspace.views import study as studies, timeline
from pcfg_tui.workspace.views.timeline import Details, QuickPlot

_SIDE_BY_SIDE = Size(110, 28)
_LONG = 60
"""Above this many words, P(e) takes longer than the plot, so the plot does not wait for it."""


class TimelinePage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "add", "add words", tooltip="Add the words or actions that come next"),
        Binding("m", "measures", "measures", tooltip="Choose the measures that are plotted"),
        Binding(
            "d", "difference", "difference", tooltip="Compare two conditions, region by region"
        ),
        Binding("l", "load", "load stimuli", tooltip="Load a table of stimuli as the cases"),
        Binding("right_square_bracket", "step(1)", "next case", tooltip="Turn to the next case"),
        Binding("left_square_bracket", "step(-1)", show=False, tooltip="Turn to the previous case"),
        Binding("p", "pin", "pin", tooltip="Keep this sentence in the plot, or let it go"),
    ]

    def build(self) -> None:
        self.plot = PlotPane("Word by word", id="timeline")
        self.analyses = ListPane("Analyses", id="analyses")
        self.drawn = TreePane("Tree", id="analysis")
        self._slow = TextPane("")
        """A pane that is never shown. It owns the job that adds slow values to the plot."""
        self.plot.make_table, self.analyses.always_points = self._table, True

    def stacks(self, width: int) -> Sequence[Stack]:
        places = [Place(self.plot, 14, 3), Place(self.analyses, 6, 1), Place(self.drawn, 14, 3)]
        return [Stack(1, places)]

    def tiles(self, size: Size) -> dict[Widget, Region]:
        if self._pair and self.front is self.plot:
            return {self.plot: size.region}
        if self.zoomed or size.width < _SIDE_BY_SIDE.width or size.height < _SIDE_BY_SIDE.height:
            return super().tiles(size)
        above, below = size.region.split_horizontal(size.height * 11 // 20)
        left, right = below.split_vertical(size.width // 2)
        return {self.plot: above, self.analyses: left, self.drawn: right}

    def reset(self) -> None:
        self._outline: QuickPlot | None = None
        self._details: Details = {}
        self._sentences: list[tuple[str, ...]] = []
        self._pinned: Case | None = None
        self._stimuli: Stimuli | None = None
        self._unreadable = False
        self._measures: tuple[str, ...] = ENTROPIES
        self._pair: str | None = None
        """The conditions whose difference is plotted in place of the sentence."""
        self._difference: studies.Difference | None = None

    def leave(self) -> None:
        super().leave()
        self._stop_feeding(self._slow)

    def let_go(self) -> None:
        super().let_go()
        self._outline, self._details = None, {}

    def _overlaid(self) -> tuple[Case, ...]:
        """The cases whose names begin with the same word as this one's, and the pinned one."""
        case, pinned = self.workspace.case, self._pinned
        alike = [
            c for c in self.workspace.setup.cases if c.name.split()[:1] == case.name.split()[:1]
        ]
        first = alike.index(case) // MOST_TRACES * MOST_TRACES
        cases = alike[first : first + MOST_TRACES]
        if pinned is None or pinned in cases:
            return tuple(cases)
        if len(cases) == MOST_TRACES:
            cases.remove(next(other for other in cases if other is not case))
        taken = any(other.name == pinned.name for other in cases)
        return replace(pinned, name="pinned") if taken else pinned, *cases

    def update(self) -> None:
        if self._pair and self._stimuli:
            self._stop_feeding(self.analyses)
            self._fed.pop(self.analyses, None)
            self.analyses.say("Press d to go back to the sentence.", "muted")
            self.drawn.say("")
            noise = self.workspace.case.in_force.channel
            given = self.session.grammar, self._stimuli, noise, self._pair, self._measures
            self.feed(
                self.plot,
                studies.difference,
                *given,
                lane=Lane.SLOW,
                then=self._compare,
                always=True,
            )
            return
        asked = self._overlaid(), self.workspace.case, self.workspace.setup.watched, self._measures
        grammar, text = self.session.grammar, self.workspace.case.pattern or ""
        frames = self.workspace.case.in_force.frames
        lane = Lane.BESIDE if frames or text.count(" ") > _LONG else Lane.FAST
        self.feed(
            self.plot, timeline.outline, grammar, *asked, lane=lane, then=self._take, always=True
        )
        if not text.strip(". ") and not frames and len(asked[0]) == 1:
            self.plot.say("Type a sentence, or press l to load a table of stimuli.", "muted")
        if self._unreadable:
            self.plot.dim(True)
        if (shown := self._outline) is None or not shown.strands[shown.current].words:
            self.analyses.say("")
            self.drawn.say("")
            return
        strand = shown.strands[shown.current]
        room = self.shown.get(self.analyses, next(iter(self.shown.values()))).width - 12
        wanted = strand, self.plot.cursor, room
        self.feed(self.analyses, timeline.analyses, *wanted, lane=Lane.SLOW, always=True)
        if self.plot in self.shown and not self.session.jobs.pending(self.analyses):
            columns = self.plot.in_view(self.shown[self.plot].width - 2)
            self.feed(
                self._slow,
                timeline.details,
                shown,
                columns,
                lane=Lane.SEARCH,
                then=self._add,
                always=True,
            )
        self._draw()

    def _take(self, found: QuickPlot | str) -> None:
        """Show a new outline. If the sentence cannot be read just now, keep the last plot."""
        plot, self._unreadable = self.plot, isinstance(found, str)
        if isinstance(found, str):
            if self._outline is None:
                plot.say(found)
            return
        words = found.strands[found.current].words
        before, self._sentences = self._sentences, [strand.words for strand in found.strands]
        if before == self._sentences:
            onward = (column[found.current] for column in found.columns[plot.column :])
            plot.cursor = next((at for at in onward if at is not None), max(0, len(words) - 1))
        else:
            plot.cursor = max(0, len(words) - 1 - (words[-1:] == (END,)))
        self._outline, plot.current = found, found.current
        self._add(self._details)
        plot.redraw()

    def _compare(self, found: studies.Difference) -> None:
        self._difference, plot = found, self.plot
        plot.current, plot.cursor = 0, min(plot.cursor, len(found.plot.columns) - 1)
        plot.title = f"{found.plot.traces[0].name} · by region"
        plot.show(found.plot)

    def _add(self, details: Details) -> None:
        if self._outline is not None and not self._pair:
            self._details, plot = details, self._outline.plot(details)
            parts = [self.plot.label, *self._outline.terms]
            parts += [f"{CHANGE} the leader changes"] * any(trace.changes for trace in plot.traces)
            self.plot.title = " · ".join(parts)
            self.plot.show(plot)

    def _draw(self) -> None:
        listing = self.analyses
        if (tree := listing.value) is None:
            self.drawn.say("")
        elif self.drawn in self.shown:
            leader = listing.rows[0].value if listing.cursor else None
            title = f"Analysis {listing.cursor + 1}" + ": ◆ is not in the leader" * bool(leader)
            self.drawn.show(TreeView(title, tree, unlike=leader, at_end=True))
            self.drawn.dim(listing.dimmed)

    def _table(self) -> Callable[[], Table] | None:
        if self._pair:
            return (found := self._difference) and (lambda: found.table)
        if (grammar := self.session.grammar) is None or self._outline is None:
            return None
        cases, asked = self.workspace.setup.cases, self._outline.questions
        cases += tuple(case for case in self._overlaid() if case not in cases)
        return partial(timeline.table, grammar, cases, asked, self._stimuli, self._measures)

    def writer(self, pane: Widget, path: Path) -> Callable[[], object] | None:
        if pane is not self.plot or path.suffix.lower() != ".svg":
            return None
        if self._pair:
            return (found := self._difference) and (
                lambda: write_atomic(path, found.table.figures["svg"]())
            )
        return (shown := self._outline) and (
            lambda: write_atomic(path, plot_svg(timeline.whole_plot(shown)))
        )

    def extensions(self, pane: Widget) -> str:
        return "(all cases), or .svg (this plot)" if pane is self.plot else ""

    def trees_in(self, pane: Widget) -> list[Tree]:
        if pane is self.analyses:
            return [row.value for row in self.analyses.rows]
        return super().trees_in(pane)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "difference":
            return self._stimuli is not None
        return action != "step" or len(self.workspace.setup.cases) > 1

    def action_step(self, direction: int) -> None:
        setup = self.workspace.setup
        self.workspace.turn_to((setup.current + direction) % len(setup.cases))

    def action_add(self) -> None:
        """Ask for the next word again and again, until the answer is empty."""

        def add(text: str) -> None:
            if text and (grammar := self.session.grammar):
                begun = (self.workspace.case.pattern or "").rstrip().removesuffix("...").split()
                pattern = " ".join([*begun, text.removesuffix("...").strip(), "..."])
                read_seen(grammar.rules, pattern, self.workspace.case.in_force.channel)
                self.workspace.put_sentence(pattern)
                self.action_add()

        hint = "Enter adds it and asks again; esc stops."
        self.messenger.ask(Prompt("Next", add, hint, suggest=partial(suggest_words, self.session)))

    def action_measures(self) -> None:
        def toggle(name: str) -> None:
            self._measures = tuple(n for n in known if (n in self._measures) != (n == name))
            self.refill()

        known = (
            dict(zip(ENTROPIES, ("of the whole tree, in bits", "its fall"), strict=True)) | MEASURES
        )
        replies = [
            Reply(
                key, f"{'✓' if name in self._measures else ' '} {name}", partial(toggle, name), told
            )
            for key, (name, told) in zip("1234567890", known.items(), strict=True)
        ]
        self.messenger.open(ChoiceDialog("Measures", "Add one to the plot, or remove it.", replies))

    def action_difference(self) -> None:
        """Ask for two conditions, or go back from their difference to the sentence."""

        def show(pair: str | None) -> None:
            if pair and loaded:
                design_of(loaded.study, pair)
            self._pair, self._difference, self._sentences = pair or None, None, []
            self._stop_feeding(self._slow)
            self.screen.set_focus(self.plot, scroll_visible=False)
            self.bring_forward(self.plot)

        if (loaded := self._stimuli) is None or self._pair:
            show(None)
            return
        names = studies.conditions(loaded)
        hint = f"The first minus the second, of: {', '.join(names[:12])}."
        self.messenger.ask(Prompt("Two conditions", show, hint, ",".join(names[:2])))

    def action_pin(self) -> None:
        self._pinned = None if self._pinned else self.workspace.case
        if self._pinned:
            self.messenger.tell("Pinned. Change the sentence, or the case, to compare.")
        self.refill()

    def action_load(self) -> None:
        def take(stimuli: Stimuli) -> None:
            self._stimuli, self._pinned, self._pair = stimuli, None, None

        StimuliLoader(self, take).ask()
