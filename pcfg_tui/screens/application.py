"""The Textual application: one workbench, and the dialogs that open over it."""

from __future__ import annotations

import asyncio
import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from textual import events
from textual.app import App, SystemCommand
from textual.screen import Screen

from pcfg_tui.screens.correcting import admits
from pcfg_tui.screens.dialogs import Dialog
from pcfg_tui.screens.help import commands
from pcfg_tui.screens.workbench import Workbench
from pcfg_tui.widgets.keys import handle_key
from pcfg_tui.workspace.jobs import Jobs
from pcfg_tui.workspace.signals import INTERRUPTED
from pcfg_tui.workspace.state import Workspace

_EXIT_SECONDS = 3.0


class Application(App[None]):
    TITLE = "pcfg-tui"
    AUTO_FOCUS = None
    CSS = "Toast { padding: 0 1; width: auto; max-width: 90%; }"

    def __init__(
        self,
        workspace: Workspace,
        *,
        page: str | None = "network",
        welcome: bool = False,
        on_started: Callable[[], object] = lambda: None,
    ) -> None:
        super().__init__()
        self.animation_level, self._is_closing = "none", False
        self.jobs: Jobs = Jobs(lambda: self.call_later(self.jobs.deliver))
        self.bench = Workbench(workspace, self.jobs, page, welcome, on_started)

    def get_default_screen(self) -> Screen[Any]:
        return self.bench

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        if screen is self.bench:
            for page, title, binding, keys in commands():
                run = partial(self.bench.run_command, page, binding.action)
                yield SystemCommand(title, keys, run)
        yield SystemCommand("Choose a theme", "Any of Textual's themes", self.action_change_theme)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.Paste) and not event.is_forwarded:
            screen = self.screen
            if isinstance(screen, Workbench | Dialog):
                await screen.ready.wait()
                if isinstance(event, events.Key) and not await admits(self.bench.page, event):
                    return
                handled = await handle_key(screen, event)
                await self.bench.settle()
                if handled:
                    return
        await super().on_event(event)

    async def action_quit(self) -> None:
        while self.screen is not self.bench:
            self.pop_screen()
        self.bench.action_quit()

    def close(self) -> bool:
        """Stop all work, and leave drafts of what is unsaved. Returns whether it has stopped."""
        self._is_closing = True
        stopped = self.jobs.close(timeout=0.1)
        self.bench.files.close(self.bench.unaccepted())
        return stopped

    def end(self) -> None:
        """For a signal. Saving comes first: giving back a terminal that is gone may never end."""
        if self._is_closing:
            return
        self.close()
        give_up = threading.Timer(_EXIT_SECONDS, os._exit, [INTERRUPTED])
        give_up.daemon = True
        give_up.start()
        with suppress(RuntimeError):  # The loop is not running yet.
            asyncio.get_running_loop().call_soon_threadsafe(self.exit, None, INTERRUPTED)
