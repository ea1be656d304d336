"""A grammar's folds scored against known structures, pair by pair."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.corpus import Progress
from pcfg_tui.answers.folding import folds_table
from pcfg_tui.answers.known_structures import Known
from pcfg_tui.engine import Cell, InputError, Listing, Pairs, Table, read_dot_bracket
from pcfg_tui.formats.sentences import Study

_COLUMNS = (
    *("sentences", "parsed", "precision", "recall", "f1", "mean_f1", "exact_match"),
    *("matched", "gold", "found", "pseudoknot_pairs"),
)


class PairScore(NamedTuple):
    """Counts of pairs in one sequence. Both ends of a pair must be right for it to match."""

    parsed: bool
    matched: int
    gold: int
    found: int
    pseudoknots: int

    @staticmethod
    def of(known: Known, found: Pairs | None) -> PairScore:
        pairs = found or ()
        counts = len(set(pairs) & set(known.pairs)), len(known.pairs), len(pairs)
        return PairScore(found is not None, *counts, known.pseudoknots)

    @property
    def f1(self) -> float:
        """In per cent. To find no pairs where there are none is wholly right."""
        both = self.gold + self.found
        return 200 * self.matched / both if both else 100.0 * self.parsed


def fold_scores_table(
    model: engine.Model,
    structures: Listing[Known],
    *,
    method: str | None = None,
    gamma: float | None = None,
    max_length: int | None = None,
    per_sentence: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Table:
    """Fold each sequence as `fold` does, and score its pairs. Scores are percentages."""
    notes = list(structures.notes)
    chosen = {
        number: known
        for number, known in enumerate(structures, 1)
        if max_length is None or len(known.sequence) <= max_length
    }
    if not chosen:
        raise InputError(f"all {len(structures):,} sequences are longer than {max_length} bases")
    if longer := len(structures) - len(chosen):
        notes.append(f"sequences of more than {max_length} bases left out: {longer:,}")
    sequences = Study([" ".join(known.sequence) for known in chosen.values()], kind="letters")
    folds = folds_table(model, sequences, method, gamma, scheduler=scheduler, progress=progress)
    scores = [
        PairScore.of(known, None if marks is None else read_dot_bracket(marks))
        for known, marks in zip(chosen.values(), folds.column("structure"), strict=True)
    ]
    if failed := [k for k, score in zip(chosen.values(), scores, strict=True) if not score.parsed]:
        told = f"sequences with no fold, whose pairs count as missed: {len(failed):,}"
        notes.append(f"{told}; the first is at {failed[0].place}")
    if not per_sentence:
        return Table(_COLUMNS, [summary(scores)], tuple(notes))
    rows = [
        (number, *summary([score]), len(known.sequence), known.name)
        for (number, known), score in zip(chosen.items(), scores, strict=True)
    ]
    return Table(("sentence", *_COLUMNS, "length", "name"), rows, tuple(notes))


def summary(scores: Sequence[PairScore]) -> tuple[Cell, ...]:
    """Return the cells of `_COLUMNS`. `f1` pools all pairs; `mean_f1` weighs sequences alike."""
    parsed, matched, gold, found, pseudoknots = map(sum, zip(*scores, strict=True))
    shares = (100 * matched / n if n else None for n in (found, gold, (found + gold) / 2))
    means = fmean(s.f1 for s in scores), fmean(100 * (s.f1 == 100) for s in scores)
    return len(scores), parsed, *shares, *means, matched, gold, found, pseudoknots
