"""Drafts of unsaved grammar text, which outlive a kill or a closed terminal."""

from __future__ import annotations

import contextlib
import os
import platform
import threading
import time
from collections.abc import Iterable
from pathlib import Path

from platformdirs import user_state_path

from pcfg_tui.engine import InputError
from pcfg_tui.formats.workspaces import Saved, write_workspace


def state_folder() -> Path:
    return Path(os.environ.get("PCFG_TUI_STATE") or user_state_path("pcfg-tui", appauthor=False))


class Drafts:
    """Each running application keeps one draft: a workspace file named after its process."""

    def __init__(self) -> None:
        self.folder = state_folder()
        self.last_session = self.folder / "last-session.json"
        self._own = self._new_path()
        self._writing = threading.Lock()
        self._closed = False

    def keep(self, draft: Saved | None) -> None:
        """Write the draft, or remove it because nothing is unsaved."""
        with self._writing:
            if self._closed:
                return
            if draft is None:
                discard(self._own)
            else:
                self._write(draft, self._own)

    def close(
        self, draft: Saved | None, session: Saved | None, others: Iterable[Saved] = ()
    ) -> None:
        """Leave these drafts for the next start, and this session for its start view."""
        if self._closed:
            return
        with contextlib.suppress(InputError):
            self.keep(draft)
            if session is not None:
                self._write(session, self.last_session)
            for other in others:
                self._write(other, self._new_path())
        self._closed = True

    def take_over(self, draft: Path) -> None:
        """Make an abandoned draft this run's own."""
        with self._writing, contextlib.suppress(OSError):
            draft.replace(self._own)

    def abandoned(self) -> list[Path]:
        """The drafts of applications that are no longer running, newest first."""
        found = []
        with contextlib.suppress(OSError):
            for path in self.folder.glob("draft-*-*.json"):
                process, started = path.stem.split("-")[1:3]
                if process.isdecimal() and path != self._own and not _is_running(int(process)):
                    found.append((started, path))
        return [path for _, path in sorted(found, reverse=True)]

    def _new_path(self) -> Path:
        return self.folder / f"draft-{os.getpid()}-{time.time_ns()}.json"

    def _write(self, saved: Saved, path: Path) -> None:
        with contextlib.suppress(OSError):  # the write says what is wrong
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_workspace(saved, path)


def discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _is_running(process: int) -> bool:
    if process == os.getpid():
        return False
    try:
        if platform.system() == "Windows":  # There, signal 0 is Ctrl+C.
            import psutil

            return bool(psutil.pid_exists(process))
        os.kill(process, 0)
    except (OSError, OverflowError):
        return False
    return True
