"""Someone at the keyboard: presses keys, waits for the answers, and reads the screen."""

import asyncio
from contextlib import asynccontextmanager

from textual import events
from textual.keys import key_to_character

from pcfg_tui.formats.workspaces import Case, Finding
from pcfg_tui.screens.application import Application
from pcfg_tui.workspace.opening import open_workspace
from pcfg_tui.workspace.state import Setup, Workspace

NAMES = {"?": "question_mark", "/": "slash", "[": "left_square_bracket", " ": "space"}
NAMES |= {"]": "right_square_bracket", "{": "left_curly_bracket", "}": "right_curly_bracket"}
NAMES |= {"<": "less_than_sign", ">": "greater_than_sign"}


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.bench = app, pilot, app.bench

    @property
    def case(self):
        return self.bench.workspace.case

    def send(self, *keys):
        """All at once, as when someone types ahead."""
        for key in keys:
            character = key if len(key) == 1 else key_to_character(key)
            self.app.post_message(events.Key(NAMES.get(key, key), character))

    async def caught_up(self):
        done = asyncio.Event()
        if self.app.call_later(done.set):
            while not done.is_set() and self.app.is_running and self.app.return_code is None:
                await asyncio.sleep(0.001)

    async def wait(self):
        async with asyncio.timeout(300):
            await self.bench.ready.wait()
            while self.app.return_code is None:
                await self.caught_up()
                await self.pilot.pause(0)
                if self.app.jobs.idle:
                    await self.pilot.pause(0)
                    if self.app.jobs.idle:
                        return
                await asyncio.sleep(0.005)

    async def press(self, *keys):
        for key in keys:
            self.send(key)
            await self.wait()

    async def type(self, text):
        self.send(*("enter" if c == "\n" else c for c in text))
        await self.wait()

    async def say(self, sentence):
        """Replace the sentence, and leave its line."""
        self.send("ctrl+l", "end", "ctrl+u")
        await self.type(sentence + "\n")

    async def go(self, pane):
        for _ in range(15):
            if self.app.focused.id == pane:
                return
            await self.press("tab")
        raise AssertionError(f"tab does not reach {pane}")

    def lines(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    def sees(self, pane=None):
        """The text of the screen or of one pane, with runs of spaces and bars made one space."""
        lines = self.lines()
        if pane is not None:
            widget = self.app.screen.query_one(f"#{pane}")
            lines = [strip.text for strip in widget.render_lines(widget.region.reset_offset)]
        blank = str.maketrans(dict.fromkeys("█▔▏▎▍▌▋▊▉▐│┃─━▶▷", " "))
        return "\n".join(" ".join(line.translate(blank).split()) for line in lines)

    def told(self):
        return " ".join(note.message for note in self.app._notifications)


@asynccontextmanager
async def using(grammar, sentence=None, *, findings=(), watched=(), size=(140, 40), **options):
    workspace = grammar if isinstance(grammar, Workspace) else open_workspace(str(grammar))
    if sentence or findings or watched:
        case = Case(pattern=sentence, entries=tuple(map(Finding, findings)))
        workspace = Workspace(workspace.document, Setup((case,), 0, tuple(watched)))
    app = Application(workspace, **options)
    try:
        async with app.run_test(size=size) as pilot:
            user = User(app, pilot)
            await user.wait()
            yield user
    finally:
        app.close()
    for fault in app.jobs.faults:
        raise fault
