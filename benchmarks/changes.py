"""What changing variables cost: all posteriors of a long drive, with 12 joint states and none."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pcfg_tui
from benchmarks.application import keystroke_in
from benchmarks.measure import Race, agree, peak_megabytes, row, timed

_SPEED = """
%variable speed steady 0.7 hurried 0.3
%change speed steady 0.9 hurried 0.1 when speed = steady
%change speed steady 0.3 hurried 0.7
overtake -> 'stay' [0.9] | 'stay' overtake [0.1] when speed = hurried
"""


def drive(actions: int) -> list[str]:
    cycle = ["stay", "left", "stay", "stay", "right"]
    return [*(cycle * actions)[: actions - 5], *cycle[1:], "exit"]


def _posteriors(text: str, actions: int) -> tuple[float, float]:
    grammar, sentence = pcfg_tui.loads(text), " ".join(drive(actions))
    grammar.given(sentence).posteriors()
    seconds, table = timed(lambda: grammar.given(sentence).posteriors(), 3)
    count = len(set(table.column("variable")))
    agree("posteriors that sum to 1", [math.fsum(table.column("probability"))], [count], 1e-6)
    return seconds, peak_megabytes()


def joint_states(actions: int = 100) -> Iterator[object]:
    """The same rules serve without state, each once and with equal weights."""
    text = pcfg_tui.loads(pcfg_tui.load("traffic").to_text() + _SPEED).to_text()
    plain = "\n".join(dict.fromkeys(re.findall(r"^\w+ -> [^[]*", text, re.MULTILINE)))
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        (ours, peak), (theirs, _) = pool.map(_posteriors, (text, plain), [actions] * 2)
    yield Race(f"All posteriors, {actions} actions, 12 joint states", "no state", ours, theirs)
    yield row("Its peak memory", "", f"{peak:.0f} MB", "", "")
    words = drive(40)
    words[20] = "_"
    yield Race(
        "Key to posteriors, 40 actions, traffic", "echo app", *keystroke_in("traffic", words)
    )
