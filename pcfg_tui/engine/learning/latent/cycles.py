"""Cycles of split, EM, merge and EM (Petrov, Barrett, Thibaux and Klein 2006).

EM here is cross-validated (Shinozaki and Ostendorf 2008): the expected counts of each fold of the
treebank are taken under the smoothed weights that the *other* folds' last counts give. A tree then
has no say in its own weights, and its rare words are as unknown as in new text. So only
distinctions that carry over between documents grow, and more steps do not overfit.

A step costs the nodes of the treebank times the cube of the number of substates. The folds are
worked on at once and summed in order, so the result depends on the seed alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.learning.induce import under_one_root
from pcfg_tui.engine.learning.latent.corpus import Fold, read_corpus
from pcfg_tui.engine.learning.latent.emissions import WordStatistics
from pcfg_tui.engine.learning.latent.export import grammar_of
from pcfg_tui.engine.learning.latent.passes import run_passes
from pcfg_tui.engine.learning.latent.smoothing import rule_weights
from pcfg_tui.engine.learning.latent.substates import merge, merge_losses, split
from pcfg_tui.engine.learning.latent.tables import (
    Counts,
    TableLayout,
    lay_out,
    shares,
    singles,
    sum_rows,
    zeros,
)
from pcfg_tui.engine.learning.latent.vocabulary import WordList, vocabulary_of

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`, perhaps on other threads or machines."""

_AFTER_SPLIT, _AFTER_MERGE = 40, 10
"""The number of EM steps after a split, and after a merge."""
_FLOOR = 0.015
"""The least smoothing. More would erase a new split before EM has made use of it."""


class SplitMergeCycle(NamedTuple):
    """The result of one cycle. Calling `grammar` builds its grammar."""

    number: int
    """The cycle's number. Cycle 0 has the treebank's own labels, unsplit."""
    substates: int
    gain: float
    """What the substates add to the log probability of held-out trees, in nats a word."""
    grammar: Callable[[], RuleSet]


def latent_cycles(
    trees: Sequence[Tree],
    cycles: int,
    *,
    seed: int = 0,
    tokens: str = "spaces",
    words: WordList | None = None,
    back_off: bool = False,
    mapper: Mapper = map,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[SplitMergeCycle]:
    """Yield the result for the unsplit labels, and then that of each split-merge cycle.

    `tokens` is the grammar's `Conventions.tokens`, and `words` adds to its vocabulary. `mapper`
    runs the folds of an EM step, and `progress(done, total)` is called after each step.
    """
    corpus = read_corpus(*under_one_root(trees))
    vocabulary = vocabulary_of(corpus, words or {}, spelled=back_off)
    tags, random = vocabulary.emissions.grouped.tags, np.random.default_rng(seed)
    done = 0

    def estimate(counts: Counts, layout: TableLayout, steps: int, merging: bool = False) -> _Result:
        nonlocal done
        parts: list[Counts | None] = [None] * len(corpus.folds)
        for step in range(steps):
            expect = partial(_expect, layout, vocabulary.emissions, merging and step == steps - 1)
            tasks = [(f, counts, own) for f, own in zip(corpus.folds, parts, strict=True)]
            results: list[_Result] = list(mapper(expect, tasks))
            parts, total = [result.counts for result in results], _total(results)
            counts, done = total.counts, done + 1
            if progress is not None:
                progress(done, 2 + cycles * (_AFTER_SPLIT + _AFTER_MERGE))
        return total

    layout = lay_out(corpus.rules, np.ones(len(corpus.labels), dtype=np.int64))
    nothing = Counts(zeros(layout.cells), zeros(3, layout.cells, 1), singles(corpus.seen[:, None]))
    result = unsplit = estimate(nothing, layout, 2)
    for number in range(cycles + 1):
        if number:
            counts, layout = split(result.counts, layout, tags, random)
            result = estimate(counts, layout, _AFTER_SPLIT, merging=True)
            counts, layout = merge(result.counts, layout, tags, result.losses)
            result = estimate(counts, layout, _AFTER_MERGE)
        gain = (result.log_weight - unsplit.log_weight) / int(corpus.seen.sum())
        grammar = partial(grammar_of, corpus, vocabulary, layout, result.counts, tokens, number)
        yield SplitMergeCycle(number, int(layout.sizes.sum()) - 1, gain, grammar)


class _Result(NamedTuple):
    counts: Counts
    log_weight: float
    losses: Floats
    """The result of `merge_losses`, or an empty array if no merge follows."""


def _expect(
    layout: TableLayout,
    emissions: WordStatistics,
    merging: bool,
    task: tuple[Fold, Counts, Counts | None],
) -> _Result:
    """Run the E step on one fold, under weights estimated from the other folds.

    `task` is the fold, the counts of all folds, and the fold's own part of them. If that part is
    None, all the counts are used. With `merging`, the result includes `merge_losses`.
    """
    checkpoint()
    fold, counts, own = task
    others = counts if own is None else counts.without(own)
    ratios = emissions.ratios(others.entries, layout.live, fold.entries, _FLOOR)[fold.leaf_entries]
    passes = run_passes(fold, layout, rule_weights(others, layout, fold.rules, _FLOOR), ratios)
    posteriors = shares(ratios * passes.outside[fold.leaves])
    entries = sum_rows(posteriors, fold.entries[fold.leaf_entries], len(counts.entries))
    losses = np.zeros(0)
    if merging:
        losses = merge_losses(passes, fold.labels, counts.frequencies(layout))
    return _Result(Counts(passes.cells, passes.margins, entries), passes.log_weight, losses)


def _total(results: list[_Result]) -> _Result:
    counts = Counts(*(array.copy() for array in results[0].counts))
    for result in results[1:]:
        for whole, part in zip(counts, result.counts, strict=True):
            whole += part
    losses = np.sum([result.losses for result in results], axis=0)
    return _Result(counts, sum(result.log_weight for result in results), losses)
