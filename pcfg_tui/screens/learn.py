"""The Learn screen: train or induce from a file, watch it happen, then accept or discard."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType

from pcfg_tui.screens.grammar import GrammarPage
from pcfg_tui.screens.page import Adopt, Page, Turn
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.widgets.curve_pane import CurvePane
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.pane import TextPane
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.workspace import learning
from pcfg_tui.workspace.document import Document
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.learning import OPTIONS, Listener, Proposal
from pcfg_tui.workspace.state import Workspace

_JOB = "learning"
_INTRODUCTION = (
    "t trains this grammar's weights on a file of sentences, one a line.",
    "i induces a new grammar from a file or folder of Penn trees.",
    "Nothing changes until you accept.",
)


class LearnPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "accept", "accept", tooltip="Put the new grammar in the editor"),
        Binding("d", "discard", "discard", tooltip="Discard the new grammar"),
        Binding("x", "stop", "stop", tooltip="Stop, and keep the last finished iteration or cycle"),
        Binding("t", "train", "train", tooltip="Train the weights on a file of sentences"),
        Binding("i", "induce", "induce", tooltip="Induce a grammar from a treebank"),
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

    def stacks(self, width: int) -> Sequence[Stack]:
        side = max(35, width // 4)
        left = Stack(side, [Place(self.options, 12, 0), Place(self.status, 6, 1)])
        return left, Stack(max(width - side, 1), [Place(self.curve, 8), Place(self.changes, 8)])

    def reset(self) -> None:
        self.action_discard()

    def update(self) -> None:
        self.options.show(learning.option_sheet(self._values))
        proposal = self._proposal
        told = [self._remark] if self._remark else []
        if proposal and not self.session.jobs.pending(_JOB):
            told.append("Press a to accept the new grammar, or d to discard it.")
        self.status.show([*told, *(proposal.notes if proposal else ())] or _INTRODUCTION)
        if proposal is None:
            self.changes.say("")
        elif self.changes.message or self.changes.sheet is not proposal.changes:
            self.changes.show(proposal.changes)
        if proposal and proposal.curve:
            self.curve.show(proposal.curve)
        else:
            self.curve.say("Training and latent cycles draw a curve here.", "muted")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return {
            "accept": self._proposal is not None,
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

    def _start(self, learn: Callable[[Listener], None]) -> None:
        jobs = self.session.jobs
        listener = Listener(
            lambda proposal: jobs.report(_JOB, partial(self._propose, proposal)),
            lambda remark: jobs.report(_JOB, partial(self._say, remark)),
        )
        self._proposal = None
        work = partial(learn, listener)
        jobs.submit(_JOB, work, lambda _: self._say("Finished."), self._say, Lane.LONG)
        self._say("Reading…")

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
        self._proposal = None
        self._say("")

    def action_accept(self) -> None:
        if (proposal := self._proposal) is not None:
            self.action_stop()
            done = partial(self._accept, proposal)
            self.session.jobs.submit("accept", proposal.text, done, self.messenger.warn, Lane.FILES)

    def _accept(self, proposal: Proposal, text: str) -> None:
        def rewrite(page: GrammarPage) -> None:
            page.rewrite(text)
            self.messenger.tell("The trained weights are in the editor, where ctrl+z undoes them.")

        if proposal is not self._proposal:
            return
        if proposal.trained_from is None:
            self.post_message(Adopt(Workspace(Document(text), self.workspace.setup)))
        else:
            self.action_discard()
            self.post_message(Turn("grammar", rewrite))
