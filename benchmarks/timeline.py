"""What `timeline` costs beside `surprisal`, and whether its screen keeps up with typing."""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import pcfg_tui
from benchmarks.application import LEFT, running
from benchmarks.measure import (
    OURS,
    Race,
    agree,
    column,
    duration,
    output,
    peak_megabytes,
    row,
    timed,
)

_TIMELINE_KEY = "\x1b[21~"
_ENGLISH = (
    "The court heard the case and the man who was in the house said that it was not his problem"
)
_GOALS = [f"{goal} over now" for goal in ("tea", "coffee", "pasta", "omelette")]
_ROUND = (
    "fill_kettle boil take_cup add_teabag pour chop fill_kettle boil add_pasta stir drain"
    " grind add_coffee fill_kettle boil take_cup pour crack_egg whisk take_pan pour stir"
)
_TYPED = 10


def command(grammar: Path, sentences: Path) -> Iterator[Race]:
    flags = [grammar, "-i", sentences, "--format", "csv"]
    theirs, plain = timed(lambda: output([*OURS, "surprisal", *flags]), 3)
    ours, full = timed(lambda: output([*OURS, "timeline", *flags]), 3)
    agree("surprisal", column(full, "surprisal"), column(plain, "surprisal"), 1e-9)
    yield Race("`timeline` with no question, whole process", "our `surprisal`", ours, theirs)
    lines, loaded = sentences.read_text().splitlines(), pcfg_tui.load(grammar)
    loaded.timeline(" ".join(lines[0].split()[:-1]))
    ours, theirs = timed(lambda: loaded.timeline(lines)), timed(lambda: loaded.surprisal(lines))
    yield Race("The same, once the grammar is loaded", "our `surprisal`", ours[0], theirs[0])
    yield _measures(loaded, lines)
    yield from _following()


def _measures(loaded: pcfg_tui.Grammar, lines: Sequence[str]) -> Race:
    def seconds(*measures: str) -> float:
        loaded.timeline(" ".join(lines[0].split()[:-1]), measures=measures)
        return timed(lambda: loaded.timeline(lines, measures=measures), 1, time.process_time)[0]

    return Race(
        "`timeline --measure all`, in CPU time", "our `timeline`", seconds("all"), seconds()
    )


def _following() -> Iterator[Race]:
    stream = (_ROUND.split() * 50)[:1_021]
    fed, rest = pcfg_tui.load("day").follow(_GOALS, measures="next_word"), iter(stream[1_000:])
    for action in stream[:1_000]:
        fed.feed(action)
    one, last = timed(lambda: fed.feed(next(rest)), 21)
    day = pcfg_tui.load("day")
    day.timeline("chop", _GOALS, measures="next_word")
    anew, whole = timed(lambda: day.timeline(" ".join(stream), _GOALS, measures="next_word"))
    agree("following", last.column("entropy"), whole.column("entropy")[-2:-1], 1e-9)
    yield Race("`--follow`, one more action after 1,000", "our `timeline` of them all", one, anew)


def typing() -> Iterator[str]:
    stream = (_ROUND.split() * 14)[:300]
    yield _typing("20 words of `english-fine`", "english-fine", _ENGLISH.split())
    yield _typing("300 actions, four goals watched", "day", stream, _GOALS)
    yield _typing("300 actions, some missed", "day", stream, _GOALS, missed=0.1)


def _typing(
    name: str, grammar: str, words: Sequence[str], watched: Sequence[str] = (), missed: float = 0.0
) -> str:
    """From a word's last letter to its entropy on screen, and to its analyses. Medians."""
    entropies = pcfg_tui.load(grammar).timeline(" ".join(words), missed=missed).column("entropy")
    begun, plots, analyses = len(words) - _TYPED, [], []
    pattern = " ".join([*words[:begun], "..."])
    with running(["-m", "pcfg_tui", grammar, "-s", pattern, "--missed", str(missed)]) as app:
        app.wait_for("P(e)")
        app.send(f"{_TIMELINE_KEY}{''.join(f'w{question}{chr(13)}' for question in watched)}")
        app.wait_for(f"at word {begun} ")
        app.wait_for_quiet(3.0)
        app.send("s" + LEFT * len(" ..."))
        for at in range(begun, len(words)):
            app.send(f" {words[at][:-1]}")
            app.wait_for_quiet(1.0)
            began = time.perf_counter()
            plots.append(app.delay(words[at][-1], f"{entropies[at]:.2f}"))
            app.wait_for(f'at word {at + 1} "{words[at]}"')
            analyses.append(time.perf_counter() - began)
        app.wait_for_quiet(1.0)
        peak = peak_megabytes(app.process.pid)
    plot, rest = (duration(statistics.median(delays)) for delays in (plots, analyses))
    return row(f"Timeline, key to plot, {name}", "", plot, "", f"analyses {rest}; {peak:.0f} MB")
