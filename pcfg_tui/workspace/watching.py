"""Notices when another program changes the grammar's files."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from pcfg_tui.workspace.document import Document, FileOnDisk
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.opening import open_grammar
from pcfg_tui.workspace.session import Session

INTERVAL = 0.5
"""Seconds between looks. A look costs one `stat` for each file."""


class Watcher:
    def __init__(
        self, session: Session, tell: Callable[[str], object], warn: Callable[[str], object]
    ) -> None:
        self._session, self._tell, self._warn = session, tell, warn
        self._seen: object = None

    def look(self) -> None:
        """Reload the grammar if it has changed on disk, unless that would lose edits."""
        document = self._session.workspace.document
        if (file := document.file) is None or file.digest is None:
            return
        try:
            stamps = [_stamp(path) for path in (file.path, document.lexicon) if path]
        except OSError:  # An editor may take a file away for a moment as it saves.
            return
        if (seen := (file, stamps, document.is_elsewhere)) != self._seen:
            self._seen = seen
            work = partial(_reread, file, document.encoding, document.lexicon)
            done = partial(self._arrived, document, file)
            self._session.jobs.submit("reload", work, done, self._warn, Lane.FILES)

    def _arrived(self, document: Document, file: FileOnDisk, new: Document | None) -> None:
        workspace = self._session.workspace
        if new is None or workspace.document is not document or document.file != file:
            return
        if new.text == document.origin:
            document.file = new.file
        elif document.is_elsewhere or new.text == document.text:
            document.file, document.origin, document.kept = new.file, new.text, new.text
            workspace.type_grammar(new.text)
            workspace.end_step()
            self._tell(f"{document.name} changed on disk, and was read again.")
        else:
            self._warn(f"{document.name} changed on disk. Your unsaved edits are kept.")


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size, status.st_ino


def _reread(file: FileOnDisk, encoding: str | None, lexicon: Path | None) -> Document | None:
    if lexicon is None and FileOnDisk.seen(file.path) == file:
        return None
    return open_grammar(str(file.path), encoding, str(lexicon) if lexicon else None)
