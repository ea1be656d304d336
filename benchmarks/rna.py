"""The probabilities of all base pairs, beside ViennaRNA. The models differ, so only time counts."""

from __future__ import annotations

import random
import sys
from collections.abc import Iterator, Sized

import pcfg_tui
from benchmarks.measure import OURS, Race, output, row, timed

_THEIRS = "import RNA, sys; f = RNA.fold_compound(sys.argv[1]); f.pf(); f.plist_from_probs(1e-3)"
_PEAK = (
    "import sys, pcfg_tui; from benchmarks.measure import peak_megabytes;"
    "pcfg_tui.load('rna').pairs(sys.argv[1]); print(peak_megabytes())"
)


def pairs(length: int = 1_000) -> Iterator[object]:
    """ViennaRNA is spared the fold of least energy, by which its programs first choose a scale."""
    import RNA

    bases, grammar = "".join(random.Random(0).choices("ACGU", k=length)), pcfg_tui.load("rna")

    def vienna() -> Sized:
        fold = RNA.fold_compound(bases)
        fold.pf()
        return fold.plist_from_probs(1e-3)

    grammar.pairs(bases[:200])
    ours, table = timed(lambda: grammar.pairs(bases), 5)
    theirs, found = timed(vienna, 3)
    if min(len(table), len(found)) < length // 2:
        raise SystemExit("pairs: one of the two found too few")
    work = f"Pair probabilities, {length:,} bases"
    yield Race(work, "ViennaRNA", ours, theirs)
    ours, _ = timed(lambda: output([*OURS, "pairs", "rna", bases, "--format", "tsv"]), 3)
    theirs, _ = timed(lambda: output([sys.executable, "-c", _THEIRS, bases]), 3)
    yield Race("The same, whole process", "ViennaRNA", ours, theirs)
    peak = float(output([sys.executable, "-c", _PEAK, bases]))
    yield row("Its peak memory", "", f"{peak:.0f} MB", "", "")
