"""Opening, saving and quitting. Nothing typed is dropped, and no file replaced, without asking."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias

from pcfg_tui.advisor import SUFFIX
from pcfg_tui.engine import PcfgError, shorten
from pcfg_tui.formats.corrections import default_output
from pcfg_tui.formats.evidence.kinds import EvidenceKind, kind_of
from pcfg_tui.formats.workspaces import Saved, read_workspace
from pcfg_tui.screens.dialogs import ChoiceDialog, Messenger, Reply
from pcfg_tui.screens.inputs import Inputs
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.workspace.document import Document, FileOnDisk, would_overwrite
from pcfg_tui.workspace.examples import EXAMPLES
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.opening import (
    best_english,
    from_saved,
    holds_sentences,
    open_corrections,
    open_grammar,
    open_workspace,
)
from pcfg_tui.workspace.paths import entries, shortest, writable_path
from pcfg_tui.workspace.recovery import Drafts, discard
from pcfg_tui.workspace.session import Session
from pcfg_tui.workspace.state import Setup, Workspace

Next = Callable[[], object]
ShowWorkspace = Callable[[Workspace, str | None, str], object]
"""Shows another workspace, on this page and with this tip."""
_GRAMMAR_SUFFIXES = (
    *(".pcfg", ".cfg", ".fcfg", ".gr", ".gram", ".grammar", ".rules", ".lt"),
    *(".bnf", ".ebnf", ".jsgf", ".csv", ".tsv", ".txt"),
)


_Kind: TypeAlias = EvidenceKind | Literal["sentences"] | None


def _nothing() -> None:
    pass


def _kind_of(path: Path) -> _Kind:
    """None for a grammar, a workspace or an advisor."""
    return kind_of(path) or (
        "sentences" if path.suffix != SUFFIX and holds_sentences(path) else None
    )


class Files:
    def __init__(
        self, session: Session, messenger: Messenger, adopt: ShowWorkspace, inputs: Inputs
    ) -> None:
        self._session, self._messenger, self._adopt = session, messenger, adopt
        self._drafts, self._inputs = Drafts(), inputs
        self._drafted: str | None = None
        self._let_go = self._warned = False
        self.caveat: Callable[[], str] = str
        """Says what is in view but is not saved."""

    # Drafts

    def keep_draft(self) -> None:
        document = self._session.workspace.document
        if (unsaved := document.text if document.changed else None) != self._drafted:
            self._drafted = unsaved
            work = partial(self._drafts.keep, self._draft())
            # A large text is drafted after it has been read, as both take much memory.
            lane = Lane.GRAMMAR if document.is_large else Lane.FILES
            self._session.jobs.submit("draft", work, lambda _: None, self._no_draft, lane)

    def _draft(self) -> Saved | None:
        workspace = self._session.workspace
        return workspace.snapshot() if workspace.document.changed and not self._let_go else None

    def _no_draft(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            self._messenger.warn(f"Unsaved text will not survive a crash: {message}")

    def close(self, unaccepted: Iterable[Workspace]) -> None:
        workspace = self._session.workspace
        worth_keeping = workspace.step > 0 and not self._let_go and not workspace.corrector
        others = () if self._let_go else (other.snapshot() for other in unaccepted)
        self._drafts.close(self._draft(), workspace.snapshot() if worth_keeping else None, others)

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
            replies = [
                Reply("r", "Restore it", partial(self._restore, workspace, path)),
                Reply("d", "Discard it", partial(discard, path)),
                Reply("l", "Ask again at the next start", _nothing),
            ]
            told = f"An earlier run left unsaved changes to {workspace.document.name}."
            self._messenger.open(ChoiceDialog("Unsaved grammar", told, replies))
            return True
        return False

    def _restore(self, workspace: Workspace, draft: Path) -> None:
        self._drafts.take_over(draft)
        self._adopt(workspace, "grammar", "")

    # Opening

    def start_view(self) -> None:
        replace = self.replace_workspace
        replies = [
            Reply(key, e.idea, partial(replace, e.open, e.page, e.tip), e.sentence)
            for key, e in zip("1234567890abdefg", EXAMPLES, strict=False)
        ]
        replies.append(Reply("o", "Open a grammar or workspace", self.pick))
        replies.append(Reply("t", "Correct the trees of sentences or a treebank", self.pick_trees))
        blank = partial(replace, lambda: Workspace(Document(), Setup()), "grammar")
        replies.append(Reply("n", "Write a new grammar", blank))
        if (last := self._drafts.last_session).is_file():
            resume = partial(replace, lambda: from_saved(read_workspace(last)))
            replies.append(Reply("c", "Continue the last session", resume))
        told = "Choose an example, or press o to open a file or n to write a grammar."
        self._messenger.open(ChoiceDialog("Start", told, replies))

    def pick(self) -> None:
        def picked(path: Path) -> None:
            work, done = partial(_kind_of, path), partial(self._open, path)
            self._session.jobs.submit("input", work, done, self._messenger.warn, Lane.FILES)

        title = "Open a grammar, a workspace, sentences, trees, scores, confusions or frames"
        self._messenger.open(FilePicker(title, picked))

    def pick_trees(self) -> None:
        title = "Open sentences or a treebank to correct"
        self._messenger.open(FilePicker(title, self._offer_correcting))

    def _offer_correcting(self, path: Path, *others: Reply) -> None:
        """Ask for the grammar: the one that is open, or the best bundled one for English."""
        document, english = self._session.workspace.document, best_english()
        replies = []
        if self._session.grammar is not None:
            use = partial(self._correct, path, lambda: document)
            replies.append(Reply("c", f"Correct its trees with {document.name}", use))
        if document.name != english:
            use = partial(self._correct, path, partial(open_grammar, english))
            replies.append(Reply("e", f"Correct its trees with {english}", use))
        told = "Each sentence is shown with a tree, for you to correct and accept."
        self._messenger.open(ChoiceDialog(path.name, told, [*replies, *others]))

    def _correct(self, path: Path, grammar: Callable[[], Document]) -> None:
        def begin(output: Path) -> None:
            work = partial(open_corrections, grammar(), path, output)
            self._session.jobs.submit("input", work, opened, self._messenger.warn, Lane.FILES)

        def opened(workspace: Workspace) -> None:
            self.replace_workspace(lambda: workspace)

        hint = "If it has some of them already, the work resumes."
        self.ask_path("Write the trees to", shortest(default_output(path)), begin, hint)

    def _open(self, path: Path, kind: _Kind) -> None:
        """Evidence joins the case in use. Anything else takes the workspace's place."""
        if kind == "sentences":
            mend = partial(self.replace_workspace, partial(open_workspace, str(path)))
            self._offer_correcting(path, Reply("g", "Open it as a grammar", mend))
        elif kind is None and path.suffix != SUFFIX:
            self.replace_workspace(partial(open_workspace, str(path)))
        elif self._session.grammar is None:
            self._messenger.warn(f"{path.name} holds evidence. Open a grammar first.")
        elif kind is None:
            self._inputs.consult(path)
        else:
            self._inputs.open(path, kind)

    def replace_workspace(
        self, make: Callable[[], Workspace], page: str | None = None, tip: str = ""
    ) -> None:
        def replace() -> None:
            try:
                self._adopt(make(), page, tip)
            except PcfgError as error:
                self._messenger.warn(str(error))

        self._unless_unsaved(replace, replace)

    # Saving

    def save(self, grammar_only: bool, then: Next = _nothing) -> None:
        """Save the grammar if it has a file of its own, and the workspace unless `grammar_only`."""
        workspace = self._session.workspace
        document = workspace.document
        if grammar_only and (document.file or not workspace.file):
            self._save(document, then)
        elif document.changed and document.file:
            self._save(document, partial(self._save, workspace, then))
        else:
            self._save(workspace, then)

    def _save(self, what: Document | Workspace, then: Next) -> None:
        if what.file is None:
            self.save_as(what, then)
        else:
            self._write(what, then, what.file.path)

    def save_as(self, what: Document | Workspace, then: Next = _nothing) -> None:
        write = partial(self._write_named, what, then)
        if isinstance(what, Document):
            self.ask_path("Save the grammar as", what.name + ".pcfg" * (not what.file), write)
        else:
            name = f"{Path(what.document.name).stem}.workspace.json"
            hint = "It holds the grammar or its path, and the cases. NAME.pcfg saves the grammar."
            self.ask_path("Save the workspace as", name, write, hint)

    def ask_path(
        self, title: str, name: str, use: Callable[[Path], object], hint: str = ""
    ) -> None:
        prompt = Prompt(title, lambda text: use(writable_path(text)), hint, name, entries, False)
        self._messenger.ask(prompt)

    def confirm(self, path: Path, known: FileOnDisk | None, write: Next, other_name: Next) -> None:
        """Write, but ask first if that would replace something that this run has not seen."""
        if (reason := would_overwrite(path, known)) is None:
            write()
        else:
            replies = [
                Reply("n", "Use another name", other_name),
                Reply("o", "Overwrite it", write),
            ]
            self._messenger.open(ChoiceDialog("Overwrite?", reason, replies))

    def _write_named(self, what: Document | Workspace, then: Next, path: Path) -> None:
        """Write what the name stands for, whichever of the two was asked for."""
        workspace, suffix = self._session.workspace, Path(path.name.removesuffix(".gz")).suffix
        if suffix.lower() == ".json" or (workspace.file and workspace.file.path == path.absolute()):
            what = what if workspace.document.is_at(path) else workspace
        elif what is workspace and (
            suffix.lower() in _GRAMMAR_SUFFIXES or workspace.document.is_at(path)
        ):
            what = workspace.document
            if then is not _nothing and workspace.evidence_changed:  # It is about to be dropped.
                then = partial(self._save, workspace, then)
        self._write(what, then, path)

    def _write(self, what: Document | Workspace, then: Next, path: Path) -> None:
        def go_on() -> None:
            try:
                what.save(path)
            except PcfgError as error:
                self._messenger.warn(str(error))
                self.save_as(what, then)
                return
            self._messenger.tell(f"Saved {path.name}. {self.caveat()}".rstrip())
            self._session.workspace.on_change()
            then()

        self.confirm(path, what.file, go_on, partial(self.save_as, what, then))

    # Leaving

    def quit(self, leave: Next) -> None:
        def let_go() -> None:
            self._let_go = True
            leave()

        self._unless_unsaved(leave, let_go)

    def _unless_unsaved(self, go_on: Next, drop: Next) -> None:
        workspace = self._session.workspace
        grammar, evidence = workspace.document.changed, workspace.evidence_changed
        corrector, cases = workspace.corrector, enumerate(workspace.setup.cases)
        unsaved = [case.name for n, case in cases if corrector and corrector.is_unsaved(n, case)]
        if unsaved and not grammar:
            told = f"Corrections are not saved in sentence {shorten(', '.join(unsaved))}."
            replies = [Reply("c", "Go back to them", _nothing), Reply("d", "Discard them", drop)]
            self._messenger.open(ChoiceDialog("Unsaved corrections", told, replies))
            return
        if not grammar and not evidence:
            go_on()
            return
        what = " and ".join(["the grammar"] * grammar + ["the evidence"] * evidence)
        replies = [
            Reply("s", "Save", partial(self.save, not evidence, go_on)),
            Reply("d", "Discard the changes", drop),
            Reply("c", "Cancel", _nothing),
        ]
        self._messenger.open(ChoiceDialog("Unsaved changes", f"You have changed {what}.", replies))
