"""Time and peak memory as the sentence or the grammar grows, and the cost of the first run."""

from __future__ import annotations

import json
import random
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pcfg_tui
from benchmarks.measure import OURS, duration, header, output, peak_megabytes, row, timed
from pcfg_tui.engine.grammar.rules import Rule, Word
from pcfg_tui.formats.grammars import load_grammar, write_grammar


def _measure(grammar: str, sentence: str) -> None:
    """In a process of its own, so that the peak is this work's."""
    from pcfg_tui.engine.evidence.pattern import spell_token

    loading, loaded = timed(lambda: pcfg_tui.load(grammar))
    pattern = " ".join(map(spell_token, sentence.split()))
    jobs = (
        lambda: loaded.score(sentence),
        lambda: loaded.parse(sentence),
        lambda: loaded.given(pattern).belief("N[1,2,1]"),
    )
    times = [timed(job, 3)[0] for job in jobs]
    print(json.dumps([loading, *times, peak_megabytes()]))


def _row(name: str, grammar: object, words: list[str]) -> str:
    printed = output([sys.executable, "-m", "benchmarks.growth", grammar, " ".join(words)])
    *times, peak = json.loads(printed)
    return row(name, len(words), *map(duration, times), f"{peak:.0f} MB")


def _tenfold(grammar: Path, folder: Path) -> Path:
    """Ten copies of each symbol. A copy of a rule draws a copy of each of its children."""
    rules, chance = load_grammar(grammar).require(), random.Random(0)
    copies = [Rule("START", (f"{rules.start}.{n}",), 0.1) for n in range(10)]
    for copy in range(10):
        for lhs, rhs, weight, *_ in rules.rules:
            children = (s if isinstance(s, Word) else f"{s}.{chance.randrange(10)}" for s in rhs)
            copies.append(Rule(f"{lhs}.{copy}", tuple(children), weight))
    path = folder / "tenfold.pcfg"
    path.write_text(write_grammar(replace(rules, rules=tuple(copies), start="START")))
    return path


def growth(grammar: Path, sentences: Path, folder: Path) -> Iterator[str]:
    yield header(
        "Grammar", "Words", "Load", "Probability", "Best tree", "Inside and outside", "Peak memory"
    )
    lines = [line.split() for line in sentences.read_text().splitlines()]
    joined = [word for line in lines for word in [*line[:-1], ","]]
    for length in (10, 20, 40, 80, 160, 300):
        words = next((line for line in lines if len(line) == length), [*joined[: length - 1], "."])
        yield _row(grammar.name, grammar, words)
    twenty = next(line for line in lines if len(line) == 20)
    yield _row("ten times its size", _tenfold(grammar, folder), twenty)
    yield _row("rna", "rna", random.Random(0).choices("ACGU", k=1000))


def single_figures(grammar: Path, sentences: Path) -> Iterator[str]:
    from pcfg_tui.engine.evidence.pattern import spell_token

    yield header("Work", "Time")
    charniak, large = pcfg_tui.load("charniak"), pcfg_tui.load(grammar)
    seconds, _ = timed(lambda: charniak.given(n=100).posteriors(), 9)
    yield row("All posteriors, charniak, n = 100, as a table", duration(seconds))
    lines = [line.split() for line in sentences.read_text().splitlines()]
    words = next(line for line in lines if len(line) == 20)
    gaps = " ".join("_" if i % 5 == 4 and i < 15 else spell_token(w) for i, w in enumerate(words))
    seconds, _ = timed(lambda: large.given(gaps).posteriors(top=1), 9)
    yield row("The best state of every variable, 20 words with three gaps", duration(seconds))
    thirty = " ".join(next(line for line in lines if len(line) == 30))
    for k in (1, 2, 100):
        seconds, _ = timed(lambda k=k: large.parse(thirty, k), 9)
        yield row(f"`parse -k {k}`, 30 words, after loading", duration(seconds))
    for k in (1, 100):
        seconds, _ = timed(lambda k=k: output([*OURS, "parse", grammar, thirty, "-k", k]), 5)
        yield row(f"`parse -k {k}`, 30 words, whole process", duration(seconds))
    for name, pattern in (("charniak", "swat flies _ ants"), (grammar, gaps)):
        with tempfile.TemporaryDirectory() as empty:
            command = [*OURS, "posteriors", name, "-s", pattern, "--top", 1]
            for when in ("first run, nothing compiled", "later runs"):
                seconds, _ = timed(lambda c=command, e=empty: output(c, {"NUMBA_CACHE_DIR": e}))
                yield row(
                    f"`posteriors`, {Path(name).name}, whole process, {when}", duration(seconds)
                )


if __name__ == "__main__":
    _measure(*sys.argv[1:])
