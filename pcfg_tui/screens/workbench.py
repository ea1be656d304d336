"""What the keys do that work on every page."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from textual.binding import BindingType

from pcfg_tui.engine import PcfgError, is_annotated
from pcfg_tui.screens import exporting, prompts
from pcfg_tui.screens.frame import Frame
from pcfg_tui.screens.help import Help
from pcfg_tui.screens.keymap import KEYMAP
from pcfg_tui.screens.opinion import Opinion
from pcfg_tui.widgets.keys import TakesKeys
from pcfg_tui.widgets.span_pane import SpanPane
from pcfg_tui.workspace.places import line_of


class Workbench(Frame):
    BINDINGS: ClassVar[list[BindingType]] = [*KEYMAP]

    def run_command(self, page: str | None, action: str) -> None:
        """Run a command of the palette, on its own page."""

        async def run() -> None:
            if page == "cases":
                self.set_focus(self.sidebar.cases)
            elif page is not None:
                await self._turn_to(page)
            if not await self.app.run_action(action, self.active if page else self):
                self.messenger.warn("That command does not apply to what is selected.")
            await self.settle()

        self.app.call_later(run)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._bar.prompt is not None:
            return action in ("quit", "help", "show")
        if action == "rule":
            return self.page.in_view and self.page.rule_at_cursor() is not None
        if action == "filter":
            return self.active.in_view and self.active.filtered is not None
        rules = self.session.grammar.rules if self.session.grammar else None
        if action == "other_sentence":
            return bool(rules and rules.variables)
        if action == "advisor":
            return rules is not None
        if action == "substates":
            return (
                rules is not None
                and is_annotated(rules.conventions)
                and not self.workspace.corrector
            )
        if action in ("escape", "sentence"):
            return isinstance(self.focused, TakesKeys) or action == "sentence"
        if action == "back":
            return self._way_back() is not None
        return action != "opinion" or self.session.answer is not None

    def _way_back(self) -> Callable[[], object] | None:
        """It never leads into a line of text, where the next command would be typed."""
        if self.sidebar.has_keys:
            return self.action_cases
        if self.page.zoomed:
            return self.action_zoom
        if self._came_from not in (None, "grammar"):
            return partial(self.action_show, self._came_from)
        first = next((pane for pane in self.page.panes if not isinstance(pane, TakesKeys)), None)
        return None if first in (None, self.focused) else partial(self.set_focus, first)

    def action_back(self) -> None:
        if way := self._way_back():
            way()

    def action_cycle(self, step: int) -> None:
        ring = [self.sentence, *self.active.panes]
        at = ring.index(self.focused) if self.focused in ring else 0
        self.set_focus(ring[(at + step) % len(ring)])

    def action_zoom(self) -> None:
        self.page.zoomed = not self.page.zoomed
        self.page.bring_forward(self.page.front)

    def action_filter(self) -> None:
        if (pane := self.active.filtered) is not None:
            self.set_focus(pane)
            self.messenger.ask(prompts.row_filter(pane))

    def action_ask(self, what: str) -> None:
        self.messenger.ask(getattr(prompts, what)(self.session))

    def action_other_sentence(self) -> None:
        self.action_ask("other_sentence")

    def action_file(self, what: str) -> None:
        getattr(self.files, what)()

    def action_save(self) -> None:
        if (corrector := self.workspace.corrector) and self.page_name != "grammar":
            self.messenger.tell(f"Each accepted tree is in {corrector.file.output.name} already.")
            return
        self.files.caveat = self.page.save_caveat
        self.files.save(grammar_only=self.page_name == "grammar")

    def action_save_as(self, what: str) -> None:
        self.files.caveat = self.page.save_caveat
        self.files.save_as(self.workspace.document if what == "grammar" else self.workspace)

    def action_quit(self) -> None:
        self._bar.close()
        self.files.quit(self.app.exit)

    def action_undo(self) -> None:
        if not self.workspace.undo():
            self.messenger.tell("There is nothing to undo.")

    def action_redo(self) -> None:
        if not self.workspace.redo():
            self.messenger.tell("There is nothing to redo.")

    def action_rule(self) -> None:
        if (rule := self.page.rule_at_cursor()) and (grammar := self.session.grammar):
            try:
                line = line_of(grammar.rules, rule)
            except PcfgError as error:
                self.messenger.warn(str(error))
                return
            self._send_to("grammar", lambda page: page.go_to_rule(line, rule))

    def action_substates(self) -> None:
        if self.session.grammar is not None:
            self.workspace.set_substates(self.session.grammar.other_view)

    def action_advisor(self) -> None:
        self.inputs.switch_advisor()

    def action_clear(self) -> None:
        self.workspace.set_findings(())

    def action_export(self) -> None:
        exporting.export(self.active, self.files)

    def action_copy(self) -> None:
        exporting.copy(self.active)

    def action_help(self) -> None:
        page = "cases" if self.sidebar.has_keys else self.page_name
        pointing = any(isinstance(pane, SpanPane) for pane in self.active.shown)
        self.cover(partial(Help, page, pointing, self.workspace.corrector is not None))

    def action_opinion(self) -> None:
        if self.session.answer is not None:
            self.app.push_screen(Opinion(self.session, self.session.answer))
