"""How quickly the application answers, beside a bare Textual app that echoes the key.

Both run as real processes on a pseudo-terminal. A delay is the time from writing a key (or from
starting the process) until the expected text comes out of the terminal.
"""

from __future__ import annotations

import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from benchmarks.measure import peak_megabytes

COLUMNS, LINES = 140, 40
LEFT, BACKSPACE = "\x1b[D", "\x7f"
SCREENS = {"\x1bOQ": "Summary", "\x1bOR": "Ways to", "\x1b[15~": "Best tree", "\x1b[19~": "Tree 1"}
ENGLISH = "The people who live in the _ have been waiting for a long time to see the new results ."

BARE_APP = """
from textual.app import App
from textual.widgets import Input, Static

class Echo(App):
    def compose(self):
        yield Input()
        yield Static("echo:|", markup=False)

    def on_input_changed(self, event):
        self.query_one(Static).update(f"echo:{event.value}|")

Echo().run()
"""
"""An input line and a label that repeats it. The label is painted a frame after the line."""

BAREST_APP = """
from textual.app import App
from textual.widgets import Static

class Echo(App):
    def compose(self):
        yield Static("echo:|", markup=False)

    def on_key(self, event):
        self.query_one(Static).update(f"echo:{event.character if event.is_printable else ''}|")

Echo().run()
"""
"""One label and no input line: the least that Textual can do with a key."""


class Comparison(NamedTuple):
    """Seconds for the application, and for its peer."""

    ours: float
    peer: float


class Terminal:
    """A running program, and its side of a pseudo-terminal."""

    def __init__(self, descriptor: int, process: subprocess.Popen[bytes]) -> None:
        self._descriptor, self.process = descriptor, process

    def send(self, keys: str) -> None:
        os.write(self._descriptor, keys.encode())

    def wait_for(self, text: str, timeout: float = 180.0) -> None:
        seen, deadline = b"", time.monotonic() + timeout
        while text.encode() not in seen:
            if not select.select([self._descriptor], [], [], max(0, deadline - time.monotonic()))[
                0
            ]:
                raise TimeoutError(f"{text!r} did not appear")
            seen = seen[-200:] + os.read(self._descriptor, 1 << 16)

    def wait_for_quiet(self, seconds: float) -> None:
        while select.select([self._descriptor], [], [], seconds)[0]:
            os.read(self._descriptor, 1 << 16)

    def delay(self, key: str, answer: str) -> float:
        began = time.perf_counter()
        self.send(key)
        self.wait_for(answer)
        return time.perf_counter() - began


class Typist(NamedTuple):
    """A program, what it shows once it has taken the key, and the seconds that mean it is idle."""

    terminal: Terminal
    answer: str
    rest: float


@contextmanager
def running(arguments: Sequence[str]) -> Iterator[Terminal]:
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", LINES, COLUMNS, 0, 0))
    with tempfile.TemporaryDirectory() as state:
        size = {"COLUMNS": str(COLUMNS), "LINES": str(LINES)}
        environment = os.environ | size | {"TERM": "xterm-256color", "PCFG_TUI_STATE": state}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        process = subprocess.Popen(
            [sys.executable, *arguments],
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=environment,
        )
        os.close(theirs)
        try:
            yield Terminal(ours, process)
        finally:
            process.kill()
            process.wait()
            os.close(ours)


def _application(grammar: str, words: Sequence[str]) -> list[str]:
    return ["-m", "pcfg_tui", grammar, "-s", " ".join(words)]


def _belief_in(position: int) -> str:
    """The title over a gap's states, which are painted with the grid of beliefs or after it."""
    return f'N[{position},1,1] "_"'


def _sentence(grammar: str, length: int) -> list[str]:
    """A sentence of that length, drawn from the grammar itself."""
    import pcfg_tui
    from pcfg_tui.engine.evidence.pattern import spell_token

    drawn = pcfg_tui.load(grammar).given(" ".join("_" * length)).sample(1, seed=1)
    return [spell_token(word) for word in drawn.column("sentence")[0].split(" ")]


def _percentile_95(delays: Sequence[float]) -> float:
    return statistics.quantiles(delays, n=20)[-1]


@contextmanager
def _at_gap(grammar: str, words: Sequence[str]) -> Iterator[Typist]:
    """The application, with its cursor just after the first gap."""
    first = words.index("_")
    with running(_application(grammar, words)) as app:
        app.wait_for(_belief_in(first + 1))
        app.send(LEFT * len("".join(f" {word}" for word in words[first + 1 :])))
        app.wait_for_quiet(1.5)
        yield Typist(app, _belief_in(first + 1), 0.1 if len(words) < 10 else 0.3)


def _take_turns(ours: Typist, peer: Typist, keys: int) -> Comparison:
    """The timed key types the gap; a backspace takes it out again. The 95th percentiles."""
    delays: tuple[list[float], list[float]] = ([], [])
    for _ in range(keys + 3):
        for (terminal, answer, rest), own in zip((ours, peer), delays, strict=True):
            terminal.send(BACKSPACE)
            terminal.wait_for_quiet(rest)
            own.append(terminal.delay("_", answer))
            terminal.wait_for_quiet(0.05)
    return Comparison(*(_percentile_95(own[3:]) for own in delays))


def keystroke(
    grammar: str, length: int = 4, gaps: int = 1, keys: int = 100, peer: str = BARE_APP
) -> Comparison:
    """Key to repainted posteriors, in a sentence of `length` words with `gaps` gaps."""
    words = _sentence(grammar, length)
    for n in range(gaps):
        words[length * (n + 1) // (gaps + 1)] = "_"
    return keystroke_in(grammar, words, keys, peer)


def keystroke_against(grammar: str, other: str, keys: int = 60) -> tuple[Comparison, float]:
    """The same key on 20 words of English under two grammars, and the first one's megabytes."""
    words = ENGLISH.split(" ")
    with _at_gap(grammar, words) as ours, _at_gap(other, words) as peer:
        return _take_turns(ours, peer, keys), peak_megabytes(ours.terminal.process.pid)


def keystroke_in(
    grammar: str, words: Sequence[str], keys: int = 60, peer: str = BARE_APP
) -> Comparison:
    """The same at the first gap of these words, against the echo app."""
    with _at_gap(grammar, words) as app, running(["-c", peer]) as echo:
        echo.wait_for("echo:|")
        return _take_turns(app, Typist(echo, "echo:_|", 0.1), keys)


def launch(grammar: str = "charniak", runs: int = 7) -> Comparison:
    """Start to first answer on screen, against the bare app's first paint. Medians."""
    words = _sentence(grammar, 4)
    words[2] = "_"

    def time_to(arguments: Sequence[str], answer: str) -> float:
        began = time.perf_counter()
        with running(arguments) as terminal:
            terminal.wait_for(answer)
            return time.perf_counter() - began

    pairs = [
        (time_to(_application(grammar, words), _belief_in(3)), time_to(["-c", BARE_APP], "echo:|"))
        for _ in range(runs + 1)
    ]
    return Comparison(*map(statistics.median, zip(*pairs[1:], strict=True)))


def peak_memory(grammar: str, length: int = 40) -> float:
    """Peak megabytes, on Linux, after an edit, a question and a visit to each main screen."""
    words = _sentence(grammar, length)
    for at in (length // 4, length // 2, 3 * length // 4):
        words[at] = "_"
    with running(_application(grammar, words)) as app:
        app.wait_for(_belief_in(length // 4 + 1))
        app.send(BACKSPACE * len(words[-1]) + "_\rwlength > 1 and _ at 1..2\r")
        app.wait_for_quiet(2.0)
        for key, sign in SCREENS.items():
            app.delay(key, sign)
            app.wait_for_quiet(3.0)
        return peak_megabytes(app.process.pid)
