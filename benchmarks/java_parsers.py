"""The Berkeley parser and BUBS, given as Java class paths, on a grammar with latent substates."""

from __future__ import annotations

import math
import re
import resource
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.measure import OURS, Race, column, output, row, timed
from pcfg_tui.engine.grammar.rules import RuleSet, Word
from pcfg_tui.formats.grammars import load_grammar
from pcfg_tui.formats.grammars.berkeley_marks import DIVIDER
from pcfg_tui.formats.treebank import read_treebank

_LONGEST = 40
_BERKELEY = "edu.berkeley.nlp.PCFGLA"
_BUBS = "edu.ohsu.cslu.parser.ParserDriver"
_BEAM = ("maxBeamWidth=30", "lexicalRowBeamWidth=60", "lexicalRowUnaries=20", "maxLocalDelta=15")
"""The defaults of BUBS's own jar."""


def _java(classes: str, main: str, *arguments: object) -> list[object]:
    return ["java", "-Dfile.encoding=UTF-8", "-cp", classes, main, *arguments]


def _cpu_time(command: Sequence[object], runs: int = 3) -> tuple[float, str]:
    """The median of a whole process's time on all cores, and what it printed."""
    times = []
    for _ in range(runs):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        printed = output(command)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return statistics.median(times), printed


def _sentences(trees: Path, folder: Path) -> tuple[Path, int]:
    lines = [" ".join(t.words) for t in read_treebank([trees]) if len(t.words) <= _LONGEST]
    path = folder / "held-out.txt"
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return path, len(lines)


def _for_bubs(rules: RuleSet, folder: Path) -> Path:
    above, below = [], []
    for rule in rules.rules:
        line = f"{rule.lhs} -> {' '.join(map(str, rule.rhs))} {math.log(rule.weight):.10f}"
        (below if isinstance(rule.rhs[0], Word) else above).append(line)
    path = folder / "bubs.grammar"
    lines = [f"format=Berkeley start={rules.start}", *above, DIVIDER, *below, ""]
    path.write_text("\n".join(lines), "utf-8")
    return path


def bubs(classes: str, grammar: Path, trees: Path, folder: Path) -> Iterator[object]:
    """Its beam may lose the best derivation, but it must never find a better one than ours."""
    sentences, count = _sentences(trees, folder)
    translated = _for_bubs(load_grammar(grammar).require(), folder)
    options = [part for option in _BEAM for part in ("-O", option)]
    peer = _java(classes, _BUBS, "-g", translated, "-if", "token", *options)
    theirs, _ = _cpu_time([*peer, sentences])
    flags = ["-i", sentences, "--decode", "derivation", "--format", "csv"]
    ours, _ = _cpu_time([*OURS, "parse", grammar, *flags])
    # A tree's probability is summed over substates, unless the answer shows them.
    best = column(output([*OURS, "parse", grammar, *flags, "--substates"]), "log_probability")
    found = re.findall(r"inside=(\S+)", output([*peer, "-v", "2", sentences]))
    losses = [a - float(b) for a, b in zip(best, found, strict=True)]
    if min(losses) < -0.01:
        raise SystemExit(f"BUBS: its derivation is better than ours by {-min(losses):g}")
    missed = sum(loss > 0.01 for loss in losses)
    work = f"Best derivations of {count:,} sentences, latent grammar, whole process, CPU time"
    yield Race(work, "BUBS", ours, theirs)
    yield row("Of those, not the best", "BUBS", 0, missed, "")


def berkeley_decoding(
    jar: str, serialised: Path, grammar: Path, trees: Path, folder: Path
) -> Iterator[Race]:
    """The two prune and smooth differently, so only the number of trees is compared."""
    sentences, count = _sentences(trees, folder)
    peer = _java(jar, f"{_BERKELEY}.BerkeleyParser", "-gr", serialised, "-inputFile", sentences)
    theirs, printed = _cpu_time(peer)
    works = {
        "rules": f"Max-rule trees of {count:,} sentences, latent grammar, whole process, CPU time",
        "brackets": "The same, with ours decoded by brackets",
    }
    for decode, work in works.items():
        flags = ["-i", sentences, "--decode", decode, "--format", "csv"]
        ours, table = _cpu_time([*OURS, "parse", grammar, *flags])
        if not len(printed.splitlines()) == len(column(table, "log_probability")) == count:
            raise SystemExit(f"decoding by {decode}: some sentences have no tree")
        yield Race(work, "Berkeley parser", ours, theirs)


def berkeley_training(jar: str, trees: Path, folder: Path) -> Iterator[Race]:
    flags = ["-path", trees, "-treebank", "SINGLEFILE", "-SMcycles", 4, "-out", folder / "peer.gr"]
    theirs, _ = timed(lambda: output(_java(jar, f"{_BERKELEY}.GrammarTrainer", *flags)))
    induce = [*OURS, "induce", trees, "--latent", 4, "-o", folder / "latent.pcfg"]
    ours, _ = timed(lambda: output(induce), 3)
    work = f"Four split-merge cycles on {len(read_treebank([trees])):,} trees, whole process"
    yield Race(work, "Berkeley parser", ours, theirs)
