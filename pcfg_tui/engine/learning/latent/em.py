"""Two schedules of EM on given trees. In both, a tree has next to no say in its own weights.

*Cross-validated EM* (Shinozaki and Ostendorf 2008) takes each fold's expected counts under the
smoothed weights that the other folds' last counts give. A tree's rare words are then as unknown as
in new text. So only distinctions that carry over between documents grow, and more steps do not
overfit. It keeps each fold's counts, and reads all the trees at each step.

*Stepwise EM* (Liang and Klein 2009) is for large treebanks. A step reads only the next few folds,
and adds their counts to running counts that fade. By the time that a fold comes round again, little
of it is left in them. Memory and the time of a step do not grow with the treebank.

A node costs the cube of the number of substates. A step's folds are worked on at once and summed in
order, so the result does not depend on the number of cores.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, distinct
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.learning.latent.corpus import Corpus, Fold
from pcfg_tui.engine.learning.latent.emissions import WordStatistics
from pcfg_tui.engine.learning.latent.passes import run_passes
from pcfg_tui.engine.learning.latent.smoothing import rule_weights
from pcfg_tui.engine.learning.latent.substates import merge_losses
from pcfg_tui.engine.learning.latent.tables import (
    Counts,
    Singles,
    TableLayout,
    row_sums,
    shares,
    singles,
    sum_rows,
)

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`, perhaps on other threads or machines."""

FOLD_WORDS = 18_000
"""The size of a fold in stepwise EM. A treebank of 32 such folds or fewer is cross-validated."""
_FLOOR = 0.015
"""The least smoothing. More would erase a new split before EM has made use of it."""
_AFTER_SPLIT, _AFTER_MERGE = 40, 10
"""The number of steps of cross-validated EM after a split, and after a merge."""
_STEP_FOLDS = 4
_KEPT_AFTER_SPLIT = (0.3,) * 30 + (0.6,) * 25 + (0.8,) * 20 + (0.9,) * 20
"""For each step of stepwise EM after a split, the part of the running counts that it keeps."""
_MERGE_STEPS = 15
"""So many of those steps, the last ones, estimate what merging would lose."""
_KEPT_AFTER_MERGE = (0.9, 0.97, 0.97)
"""The same for each pass over all the folds after a merge."""
_WORD_MEMORY = 10
"""A word's running counts stand for at least so many of its tokens, if it has as many."""


class Estimate(NamedTuple):
    """Expected counts over some trees, and the log weight of those trees."""

    counts: Counts
    log_weight: float
    losses: Floats
    """The result of `merge_losses`, or an empty array if no merge follows."""


class CrossValidated:
    """Cross-validated EM. Each method starts from some counts, and returns the treebank's."""

    least_loss = -math.inf
    """A split is undone if that loses less than this, even if it is among the better half."""

    def __init__(
        self, corpus: Corpus, emissions: WordStatistics, mapper: Mapper, on_step: Callable[[], None]
    ) -> None:
        self._corpus, self._emissions, self._map, self._on_step = corpus, emissions, mapper, on_step

    def steps(self, cycles: int) -> int:
        """Return how often `on_step` is called for the unsplit labels and so many cycles."""
        return 2 + cycles * (_AFTER_SPLIT + _AFTER_MERGE)

    def unsplit(self, counts: Counts, layout: TableLayout) -> Estimate:
        return self._run(counts, layout, 2)

    def after_split(self, counts: Counts, layout: TableLayout) -> Estimate:
        return self._run(counts, layout, _AFTER_SPLIT, merging=True)

    def after_merge(self, counts: Counts, layout: TableLayout) -> Estimate:
        return self._run(counts, layout, _AFTER_MERGE)

    def _run(
        self, counts: Counts, layout: TableLayout, steps: int, merging: bool = False
    ) -> Estimate:
        parts: list[Counts | None] = [None] * len(self._corpus.folds)
        for step in range(steps):
            expect = partial(_held_out, layout, self._emissions, merging and step == steps - 1)
            tasks = [(f, counts, own) for f, own in zip(self._corpus.folds, parts, strict=True)]
            results: list[Estimate] = list(self._map(expect, tasks))
            total = _added(_copy(results[0]), results[1:])
            parts, counts = [result.counts for result in results], total.counts
            self._on_step()
        return total


class Stepwise(CrossValidated):
    """Stepwise EM. `after_split` returns running counts, and the others the whole treebank's."""

    least_loss = 100.0

    def steps(self, cycles: int) -> int:
        epoch = len(self._epoch())
        return 2 * epoch + cycles * (len(_KEPT_AFTER_SPLIT) + epoch * len(_KEPT_AFTER_MERGE))

    def unsplit(self, counts: Counts, layout: TableLayout) -> Estimate:
        return self._pass(self._pass(counts, layout, 0.9).counts, layout, 0.9)

    def after_split(self, counts: Counts, layout: TableLayout) -> Estimate:
        for part in counts[:2]:
            part *= np.float32(1 / len(self._epoch()))
        losses = np.zeros((len(layout.sizes), layout.width // 2))
        for step, (folds, kept) in enumerate(zip(cycle(self._epoch()), _KEPT_AFTER_SPLIT)):
            merging = step >= len(_KEPT_AFTER_SPLIT) - _MERGE_STEPS
            fresh = self._step(counts, layout, folds, kept, merging)
            losses += fresh.losses if merging else 0
        return Estimate(counts, fresh.log_weight, losses)

    def after_merge(self, counts: Counts, layout: TableLayout) -> Estimate:
        for kept in _KEPT_AFTER_MERGE[:-1]:
            self._pass(counts, layout, kept)
        return self._pass(counts, layout, _KEPT_AFTER_MERGE[-1])

    def _pass(self, counts: Counts, layout: TableLayout, kept: float) -> Estimate:
        """Make one pass over all folds, a step at a time, and return the sum of their counts."""
        steps = (self._step(counts, layout, folds, kept) for folds in self._epoch())
        return _added(next(steps), steps)

    def _epoch(self) -> list[list[Fold]]:
        """Group the folds into the steps of one pass. Neighbours are alike, so they go apart."""
        folds = self._corpus.folds
        steps = len(folds) // _STEP_FOLDS
        return [list(islice(folds, first, None, steps)) for first in range(steps)]

    def _step(
        self,
        counts: Counts,
        layout: TableLayout,
        folds: list[Fold],
        kept: float,
        merging: bool = False,
    ) -> Estimate:
        """Count the folds, update the running `counts` in place, and return the folds' own.

        The running counts of a lexical entry always sum to its count in the treebank.
        """
        seen = singles(self._corpus.seen[:, None])
        tokens = np.concatenate([fold.entries[fold.leaf_entries] for fold in folds])
        elsewhere = seen - singles(np.bincount(tokens, minlength=len(seen))[:, None])
        entries, rules = distinct(tokens), distinct(np.concatenate([f.rules for f in folds]))
        ratios = self._emissions.ratios(
            counts.entries * (elsewhere / seen), layout.live, entries, _FLOOR
        )
        weights = rule_weights(counts, layout, rules, _FLOOR)
        frequencies = counts.frequencies(layout) if merging else None
        tasks = [(fold, ratios[np.searchsorted(entries, fold.entries)]) for fold in folds]
        results = iter(self._map(partial(_expect, layout, weights, frequencies, len(seen)), tasks))
        fresh = _added(next(results), results)

        for running, part in zip(counts[:2], fresh.counts[:2], strict=True):
            running *= np.float32(kept)
            running += part
        usual = seen[entries] * (len(tokens) / self._corpus.seen.sum() * kept / (1 - kept))
        memory = np.minimum(elsewhere[entries], np.maximum(usual, _WORD_MEMORY))
        old = counts.entries[entries]
        mixed = old * (memory / row_sums(old)) + fresh.counts.entries[entries]
        counts.entries[entries] = shares(mixed) * seen[entries]
        self._on_step()
        return fresh


def _held_out(
    layout: TableLayout,
    emissions: WordStatistics,
    merging: bool,
    task: tuple[Fold, Counts, Counts | None],
) -> Estimate:
    """Run the E step on one fold, under weights estimated from the other folds.

    `task` is the fold, the counts of all folds, and the fold's own part of them. If that part is
    None, all the counts are used. With `merging`, the result includes `merge_losses`.
    """
    fold, counts, own = task
    others = counts if own is None else counts.without(own)
    ratios = emissions.ratios(others.entries, layout.live, fold.entries, _FLOOR)
    weights = rule_weights(others, layout, fold.rules, _FLOOR)
    frequencies = counts.frequencies(layout) if merging else None
    return _expect(layout, weights, frequencies, len(counts.entries), (fold, ratios))


def _expect(
    layout: TableLayout,
    weights: Singles,
    frequencies: Singles | None,
    entries: int,
    task: tuple[Fold, Singles],
) -> Estimate:
    """Run the E step on one fold. `task` is the fold and `WordStatistics.ratios` of its entries.

    `entries` is the number of the treebank's entries. Given the substates' `frequencies`, the
    result includes `merge_losses`.
    """
    checkpoint()
    fold, ratios = task[0], task[1][task[0].leaf_entries]
    passes = run_passes(fold, layout, weights, ratios)
    posteriors = shares(ratios * passes.outside[fold.leaves])
    lexical = sum_rows(posteriors, fold.entries[fold.leaf_entries], entries)
    losses = np.zeros(0) if frequencies is None else merge_losses(passes, fold.labels, frequencies)
    return Estimate(Counts(passes.cells, passes.margins, lexical), passes.log_weight, losses)


def _copy(estimate: Estimate) -> Estimate:
    return estimate._replace(counts=Counts(*(array.copy() for array in estimate.counts)))


def _added(total: Estimate, more: Iterable[Estimate]) -> Estimate:
    """Return the sum of the estimates. It reuses the arrays of `total`."""
    for counts, log_weight, losses in more:
        for whole, part in zip(total.counts, counts, strict=True):
            whole += part
        total = Estimate(total.counts, total.log_weight + log_weight, total.losses + losses)
    return total
