"""Mark Johnson's CKY and inside-outside programs, given as built executables."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import OURS, Race, agree, column, output, timed
from pcfg_tui.engine.grammar.rules import RuleSet, Word
from pcfg_tui.formats.grammars import load_grammar, write_grammar

_NEVER_TRIM = {"MALLOC_TRIM_THRESHOLD_": str(2**31 - 1)}


def _translate(rules: RuleSet, sentences: Path, folder: Path, mark: str = "") -> tuple[Path, Path]:
    """Symbols by number, the start symbol's rules first, rules for words last, no X --> X.

    `mark` surrounds each word in the grammar; the CKY parser puts "_" around those it reads.
    """

    def name(symbol: str | Word) -> str:
        if isinstance(symbol, Word):
            return f"{mark}w{rules.words[symbol.text]}{mark}"
        return f"N{rules.nonterminals[symbol]}"

    kept = [rule for rule in rules.rules if rule.rhs != (rule.lhs,)]
    kept.sort(key=lambda rule: (rule.lhs != rules.start, isinstance(rule.rhs[0], Word)))
    grammar, text = folder / "peer.grammar", folder / "peer.txt"
    lines = (f"{r.weight!r} {name(r.lhs)} --> {' '.join(map(name, r.rhs))}\n" for r in kept)
    grammar.write_text("".join(lines))
    words = (line.split() for line in sentences.read_text().splitlines())
    text.write_text("".join(" ".join(f"w{rules.words[w]}" for w in line) + "\n" for line in words))
    return grammar, text


def _as_the_peers_read_it(rules: RuleSet, folder: Path) -> Path:
    """They scale each symbol's weights to sum to 1, which matters once X --> X is gone."""
    loops = {rule.lhs: rule.weight for rule in rules.rules if rule.rhs == (rule.lhs,)}
    kept = (
        rule._replace(weight=rule.weight / (1 - loops.get(rule.lhs, 0.0)))
        for rule in rules.rules
        if rule.rhs != (rule.lhs,)
    )
    path = folder / "without-loops.pcfg"
    path.write_text(write_grammar(replace(rules, rules=tuple(kept))))
    return path


def cky(program: Path, grammar: Path, sentences: Path, folder: Path) -> Iterator[Race]:
    rules = load_grammar(grammar).require()
    peer_grammar, text = _translate(rules, sentences, folder, "_")
    theirs, printed = timed(lambda: output([program, text, peer_grammar], _NEVER_TRIM))
    scores = [float(line.split("\t")[0]) for line in printed.splitlines()]
    flags = ["-i", sentences, "--format", "csv"]
    same = output([*OURS, "parse", _as_the_peers_read_it(rules, folder), *flags])
    agree("CKY", column(same, "log_probability"), scores, 1e-3)
    for cores, words in ((2, "two cores"), (1, "one core")):
        ours, _ = timed(lambda c=cores: output([*OURS, "parse", grammar, *flags], cores=c), 3)
        work = f"Best trees of {len(scores):,} sentences, whole process, {words}"
        yield Race(work, "C CKY", ours, theirs)


def inside_outside(program: Path, grammar: Path, sentences: Path, folder: Path) -> Iterator[Race]:
    """The peer is stopped after its first pass. Ours also rescores and writes the new grammar."""
    peer_grammar, text = _translate(load_grammar(grammar).require(), sentences, folder)
    command = [str(program), "-d", "1000", "-n", "1", "-g", str(peer_grammar), str(text)]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as peer:
        assert peer.stderr is not None
        first = next(line for line in peer.stderr if line.startswith(b"0\t"))
        theirs = time.perf_counter() - began
        peer.kill()
    train = [*OURS, "train", grammar, "-i", sentences, "--iterations", 1, "--format", "csv"]
    ours, table = timed(lambda: output([*train, "-o", folder / "trained.pcfg"]), 5)
    # Without X --> X and scaled to sum to 1, the grammar gives every sentence the same total.
    agree("EM", column(table, "log_likelihood")[:1], [-float(first.split()[3])], 0.1)
    work = f"One EM iteration on {len(text.read_text().splitlines())} sentences, whole process"
    yield Race(work, "C inside-outside", ours, theirs)
