"""The Learn screen: train or induce from a file, watch it happen, then accept or discard."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType

from pcfg_tui.answers.given import question_on
from pcfg_tui.engine import InputError
from pcfg_tui.formats.grammars import Loaded, Revision
from pcfg_tui.screens import prompts
from pcfg_tui.screens.grammar import GrammarPage
from pcfg_tui.screens.page import Page
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.widgets.curve_pane import CurvePane
from pcfg_tui.widgets.lines import Line
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.pane import TextPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace import learning, revisions
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.document import Document
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.learning import OPTIONS, LearningOption, Listener, Proposal
from pcfg_tui.workspace.places import line_of
from pcfg_tui.workspace.sheets import Column, Row, Sheet
from pcfg_tui.workspace.state import Workspace
from pcfg_tui.workspace.views import suite

_JOB = "learning"
_TARGET = LearningOption("tune", "target", "the target", float, 0.6)
_INTRODUCTION = Sheet(
    (Column("key"), Column("does")),
    [
        Row(("t", "train on a file of sentences")),
        Row(("i", "induce a grammar from Penn trees")),
        Row(("g", "tune a question to a target")),
        Row(("m", "one EM step on the sentence in view")),
        Row(("N", "Chomsky normal form")),
    ],
    title="Ways to change the grammar",
)


class LearnPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "accept", "accept", tooltip="Put the new grammar in the editor"),
        Binding("d", "discard", "discard", tooltip="Discard the new grammar"),
        Binding("x", "stop", "stop", tooltip="Stop, and keep the last finished iteration or cycle"),
        Binding("t", "train", "train", tooltip="Train the weights on a file of sentences"),
        Binding("i", "induce", "induce", tooltip="Induce a grammar from a treebank"),
        Binding(
            "g", "tune", "tune", tooltip="Tune: the least change that brings a question to a target"
        ),
        Binding(
            "m", "step", "EM step", tooltip="Show expected counts, and one EM step on the sentence"
        ),
        Binding("N", "normal_form", "normal form", tooltip="Show the Chomsky normal form"),
        Binding("enter,space", "change", "change", tooltip="Change the selected option"),
    ]

    def build(self) -> None:
        self.options = ListPane("Options", id="options")
        self.status = TextPane("Status", id="status")
        self.curve = CurvePane("Progress", id="curve")
        self.changes = ListPane("Weights that moved most", id="changes")
        self._values = {option: option.default for option in OPTIONS}
        self._proposal: Proposal | None = None
        self._remark = ""
        self._revising = False
        """The work is on the grammar and sentence in view, so it has no options and no curve."""
        self._previewed: tuple[object, ...] = ()
        self._preview: Sequence[str] = ()

    def stacks(self, width: int) -> Sequence[Stack]:
        side, revising = max(35, width // 4) - 7 * (self._revising and width < 100), self._revising
        left = [Place(self.options, 12, 0, quiet=revising), Place(self.status, 6, 1)]
        curve = self._proposal and self._proposal.curve
        right = [Place(self.curve, 8, quiet=not curve), Place(self.changes, 8)]
        return Stack(side, left), Stack(max(width - side, 1), right)

    @property
    def _chosen(self) -> Proposal | None:
        """What `a` would accept. Where there are several ways, that is the selected row's."""
        proposal = self._proposal
        listed = proposal and self.changes.sheet is proposal.changes
        if listed and isinstance(row := self.changes.value, Proposal):
            proposal = row
        return proposal if proposal and proposal.rules else None

    def let_go(self) -> None:
        super().let_go()
        if self._revising:
            self.action_discard()

    def save_caveat(self) -> str:
        return "The new grammar is not in it: press a to accept that." if self._chosen else ""

    def unaccepted(self) -> Workspace | None:
        if self._revising or (proposal := self._chosen) is None:
            return None
        revision, old = proposal.revision(), self.workspace.document
        new = Document(revision.text)
        if not revision.anew:
            new.dialect, new.log_weights = old.dialect, old.log_weights
            new.start, new.weights = old.start, old.weights
        return Workspace(new, self.workspace.setup)

    def reset(self) -> None:
        self.action_discard()

    def update(self) -> None:
        self.options.show(learning.option_sheet(self._values))
        proposal = self._proposal
        if proposal and proposal.revises and proposal.revises.text != self.workspace.document.text:
            self.action_discard()
            return
        if proposal is None and self.session.jobs.pending(_JOB):
            self.changes.say("")
        elif proposal is None:
            self.changes.show(_INTRODUCTION)
        elif self.changes.message or self.changes.sheet is not proposal.changes:
            self.changes.show(proposal.changes)
        told, chosen = [[self._remark]] if self._remark else [], self._chosen
        if chosen and (self._revising or not self.session.jobs.pending(_JOB)):
            told.append(["Press a to accept the new grammar, or d to discard it."])
            told.append([*self._against_suite(chosen)])
        told.append([*chosen.notes] if chosen else [])
        paragraphs: list[str | Line] = []
        for group in filter(None, told):
            paragraphs += [[], *group] if paragraphs and self._revising else group
        self.status.show(paragraphs or ["Nothing changes until you accept."])
        if proposal and proposal.curve:
            self.curve.show(proposal.curve)
        else:
            self.curve.say("Training and latent cycles draw a curve here.", "muted")

    def _against_suite(self, proposal: Proposal) -> Sequence[str]:
        grammar, lines = self.session.grammar, self.workspace.setup.suite
        if not lines or grammar is None or proposal.rules is None:
            return ()

        def arrived(preview: Sequence[str]) -> None:
            self._preview = preview
            self.refill()

        if self._previewed != (proposal.rules, grammar, lines):
            self._previewed, self._preview = (
                (proposal.rules, grammar, lines),
                ["Testing the suite…"],
            )
            work = partial(suite.preview, grammar, proposal.rules, lines)
            self.session.jobs.submit(
                "preview", work, arrived, lambda why: arrived([why]), Lane.SLOW
            )
        return self._preview

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return {
            "accept": self._chosen is not None,
            "normal_form": self.session.grammar is not None,
            "discard": self._proposal is not None,
            "stop": self.session.jobs.pending(_JOB),
            "train": self.session.grammar is not None,
            "change": self.front is self.options and self.options.value is not None,
        }.get(action, True)

    def action_change(self) -> None:
        option = self.options.value
        now = self._values[option]

        def change(value: object) -> None:
            self._values[option] = value
            self.refill()

        if option.kind is bool:
            change(not now)
        elif option.kind is not Path:
            title, text = option.label.capitalize(), "off" if now is None else str(now)
            self.messenger.ask(
                Prompt(title, lambda new: change(option.read(new)), option.hint, text)
            )
        elif now is None:
            self.messenger.open(FilePicker(option.hint, change, folders=True))
        else:
            change(None)

    def action_train(self) -> None:
        def train(path: Path) -> None:
            if (grammar := self.session.grammar) is not None:
                self._start(partial(learning.train_grammar, path, grammar, dict(self._values)))

        self.messenger.open(FilePicker("Sentences to train on", train))

    def action_induce(self) -> None:
        def induce(path: Path) -> None:
            grammar, values = self.session.grammar, dict(self._values)
            self._start(partial(learning.induce_grammar, path, grammar, values))

        self.messenger.open(FilePicker("Trees: a file or a folder", induce, folders=True))

    def _current(self) -> tuple[Answer, Loaded] | None:
        session = self.session
        if (
            session.working
            or session.stale
            or session.trouble
            or not (session.answer and session.loaded)
        ):
            self.messenger.warn(f"This needs an answer. {session.trouble or 'There is none yet.'}")
            return None
        return session.answer, session.loaded

    def action_tune(self, question: str = "") -> None:
        def aimed(ask: str, text: str) -> None:
            target = _TARGET.read(text)
            if not 0 < target < 1:
                raise InputError("the target is a probability above 0 and below 1")
            if current := self._current():
                self._start(partial(revisions.tune, *current, ask, target), revising=True)

        def asked(ask: str) -> None:
            if ask and (current := self._current()):
                question_on(current[0].inference, ask)
                hint = "Its probability, given the evidence. Above 0.5, it wins."
                self.messenger.ask(Prompt(f"Bring {ask} to", partial(aimed, ask), hint, "0.6"))

        text = question or next(iter(self.workspace.setup.watched), "")
        watch = prompts.question(self.session)
        self.messenger.ask(
            watch._replace(title="Tune the probability of", answered=asked, text=text)
        )

    def action_step(self) -> None:
        if current := self._current():
            self._start(partial(revisions.em_step, *current), revising=True)

    def action_normal_form(self) -> None:
        grammar, loaded = self.session.grammar, self.session.loaded
        if grammar is None or loaded is None or self.session.stale:
            self.messenger.warn("Mend the grammar's errors first.")
        else:
            self._start(partial(revisions.normal_form, grammar, loaded), revising=True)

    def _start(self, learn: Callable[[Listener], None], revising: bool = False) -> None:
        jobs, self._revising = self.session.jobs, revising
        self.screen.set_focus(self.changes if revising else self.options, scroll_visible=False)
        listener = Listener(
            lambda proposal: jobs.report(_JOB, partial(self._propose, proposal)),
            lambda remark: jobs.report(_JOB, partial(self._say, remark)),
        )
        self._proposal = None
        work = partial(learn, listener)
        jobs.submit(
            _JOB, work, lambda _: self._say("" if revising else "Finished."), self._say, Lane.LONG
        )
        self._say("Working…" if revising else "Reading…")

    def _propose(self, proposal: Proposal) -> None:
        self._proposal = proposal
        self.refill()

    def _say(self, remark: str) -> None:
        self._remark = remark
        self.refill()

    def action_stop(self) -> None:
        self.session.jobs.cancel(_JOB)
        self._say("Stopped.")

    def action_discard(self) -> None:
        self.session.jobs.cancel(_JOB)
        self.session.jobs.cancel("preview")
        self._proposal, self._revising, self._previewed = None, False, ()
        self._say("")

    def action_accept(self) -> None:
        if (proposal := self._chosen) is not None:
            self.action_stop()
            self._say("Writing the new grammar…")
            done = partial(self._accept, proposal, self._proposal, self.rule_at_cursor())
            work = proposal.revision
            self.session.jobs.submit("accept", work, done, self.messenger.warn, Lane.FILES)

    def _accept(
        self, proposal: Proposal, among: Proposal | None, rule: str | None, revision: Revision
    ) -> None:
        def rewrite(page: GrammarPage) -> None:
            page.rewrite(revision)
            if rule and proposal is not among and (grammar := proposal.trained_from):
                page.go_to_rule(line_of(grammar.rules, rule), rule)
            page.leave_editor()
            self.messenger.tell("The change is in the editor. ctrl+z undoes it.")

        if among is not self._proposal:
            return
        if proposal.trained_from is None:
            self.adopt(Workspace(Document(revision.text), self.workspace.setup))
        else:
            self.action_discard()
            self.turn_to("grammar", rewrite)
