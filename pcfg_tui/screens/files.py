"""Opening, saving and quitting. Nothing typed is dropped, and no file replaced, without asking."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pcfg_tui.engine import PcfgError
from pcfg_tui.formats.workspaces import Saved, read_workspace
from pcfg_tui.screens.dialogs import Answer, Choice
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.widgets.prompt import Question
from pcfg_tui.workspace.document import Document, FileOnDisk, would_overwrite
from pcfg_tui.workspace.examples import EXAMPLES
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.opening import from_saved, open_workspace
from pcfg_tui.workspace.paths import entries, writable_path
from pcfg_tui.workspace.recovery import Drafts, discard
from pcfg_tui.workspace.state import Setup, Workspace

if TYPE_CHECKING:
    from pcfg_tui.screens.workbench import Workbench

Next = Callable[[], object]


def _nothing() -> None:
    pass


class Files:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._drafts = Drafts()
        self._drafted: str | None = None
        self._let_go = self._warned = False

    # Drafts

    def keep_draft(self) -> None:
        document = self._bench.workspace.document
        if (unsaved := document.text if document.changed else None) != self._drafted:
            self._drafted = unsaved
            work = partial(self._drafts.keep, self._draft())
            self._bench.session.jobs.submit(
                "draft", work, lambda _: None, self._no_draft, Lane.FILES
            )

    def _draft(self) -> Saved | None:
        workspace = self._bench.workspace
        return workspace.snapshot() if workspace.document.changed and not self._let_go else None

    def _no_draft(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            self._bench.warn(f"Unsaved text will not survive a crash: {message}")

    def close(self) -> None:
        workspace = self._bench.workspace
        worth_keeping = workspace.step > 0 and not self._let_go
        self._drafts.close(self._draft(), workspace.snapshot() if worth_keeping else None)

    def offer_draft(self) -> bool:
        """Offer the newest text that an earlier run left unsaved, if there is any."""
        for path in self._drafts.abandoned():
            try:
                workspace = from_saved(read_workspace(path))
            except PcfgError:
                continue
            if not workspace.document.changed:
                discard(path)
                continue
            answers = [
                Answer("r", "Restore it", partial(self._restore, workspace, path)),
                Answer("d", "Discard it", partial(discard, path)),
                Answer("l", "Ask again at the next start", _nothing),
            ]
            told = f"An earlier run left unsaved changes to {workspace.document.name}."
            self._bench.app.push_screen(Choice("Unsaved grammar", told, answers))
            return True
        return False

    def _restore(self, workspace: Workspace, draft: Path) -> None:
        self._drafts.take_over(draft)
        self._bench.adopt(workspace, "grammar")

    # Opening

    def start_view(self) -> None:
        answers = [
            Answer(
                str(n % 10),
                e.idea,
                partial(self.replace_workspace, e.open, e.page, e.tip),
                e.sentence,
            )
            for n, e in enumerate(EXAMPLES, 1)
        ]
        answers.append(Answer("o", "Open a grammar or workspace", self.pick))
        blank = partial(self.replace_workspace, lambda: Workspace(Document(), Setup()), "grammar")
        answers.append(Answer("n", "Write a new grammar", blank))
        if (last := self._drafts.last_session).is_file():
            resume = partial(self.replace_workspace, lambda: from_saved(read_workspace(last)))
            answers.append(Answer("c", "Continue the last session", resume))
        told = "Choose an example, or press o to open a file or n to write a grammar."
        self._bench.app.push_screen(Choice("Start", told, answers))

    def pick(self) -> None:
        def picked(path: Path) -> None:
            self.replace_workspace(partial(open_workspace, str(path)))

        self._bench.app.push_screen(FilePicker("Open a grammar or a workspace", picked))

    def replace_workspace(
        self, make: Callable[[], Workspace], page: str | None = None, tip: str = ""
    ) -> None:
        def replace() -> None:
            try:
                self._bench.adopt(make(), page, tip)
            except PcfgError as error:
                self._bench.warn(str(error))

        self._unless_unsaved(replace, replace)

    # Saving

    def save(self, grammar_only: bool, then: Next = _nothing) -> None:
        """Save the grammar if it has a file of its own, and the workspace unless `grammar_only`."""
        workspace = self._bench.workspace
        document = workspace.document
        if grammar_only and (document.file or not workspace.file):
            self._save_grammar(then)
        elif document.changed and document.file:
            self._save_grammar(partial(self._save_workspace, then))
        else:
            self._save_workspace(then)

    def _save_grammar(self, then: Next) -> None:
        document = self._bench.workspace.document
        if document.file is None:
            self.save_grammar_as(then)
        else:
            self._write(
                document.file.path, document.file, document.save, then, self.save_grammar_as
            )

    def _save_workspace(self, then: Next) -> None:
        workspace = self._bench.workspace
        if workspace.file is None:
            self.save_workspace_as(then)
        else:
            again = self.save_workspace_as
            self._write(workspace.file.path, workspace.file, workspace.save, then, again)

    def save_grammar_as(self, then: Next = _nothing) -> None:
        document = self._bench.workspace.document
        name = document.name if document.file else f"{document.name}.pcfg"
        save = partial(self._write, known=document.file, write=document.save, then=then)
        self.ask_path("Save the grammar as", name, partial(save, again=self.save_grammar_as))

    def save_workspace_as(self, then: Next = _nothing) -> None:
        workspace = self._bench.workspace
        name = f"{Path(workspace.document.name).stem}.workspace.json"
        save = partial(self._write, known=workspace.file, write=workspace.save, then=then)
        hint = "It holds the grammar or its path, the cases and the watched questions."
        self.ask_path(
            "Save the workspace as", name, partial(save, again=self.save_workspace_as), hint
        )

    def ask_path(
        self, title: str, name: str, use: Callable[[Path], object], hint: str = ""
    ) -> None:
        def answered(text: str) -> None:
            use(writable_path(text))

        self._bench.ask(Question(title, answered, hint, name, entries, spaced=False))

    def confirm(self, path: Path, known: FileOnDisk | None, write: Next, other_name: Next) -> None:
        """Write, but ask first if that would replace something that this run has not seen."""
        if (reason := would_overwrite(path, known)) is None:
            write()
        else:
            answers = [
                Answer("n", "Use another name", other_name),
                Answer("o", "Overwrite it", write),
            ]
            self._bench.app.push_screen(Choice("Overwrite?", reason, answers))

    def _write(
        self,
        path: Path,
        known: FileOnDisk | None,
        write: Callable[[Path], object],
        then: Next,
        again: Callable[[Next], object],
    ) -> None:
        def go_on() -> None:
            try:
                write(path)
            except PcfgError as error:
                self._bench.warn(str(error))
                again(then)
                return
            self._bench.tell(f"Saved {path.name}.")
            self._bench.workspace.on_change()
            then()

        self.confirm(path, known, go_on, partial(again, then))

    # Leaving

    def quit(self) -> None:
        def let_go() -> None:
            self._let_go = True
            self._bench.app.exit()

        self._unless_unsaved(self._bench.app.exit, let_go)

    def _unless_unsaved(self, go_on: Next, drop: Next) -> None:
        workspace = self._bench.workspace
        grammar, evidence = workspace.document.changed, workspace.evidence_changed
        if not grammar and not evidence:
            go_on()
            return
        what = " and ".join(["the grammar"] * grammar + ["the evidence"] * evidence)
        answers = [
            Answer("s", "Save", partial(self.save, not evidence, go_on)),
            Answer("d", "Discard the changes", drop),
            Answer("c", "Cancel", _nothing),
        ]
        self._bench.app.push_screen(Choice("Unsaved changes", f"You have changed {what}.", answers))
