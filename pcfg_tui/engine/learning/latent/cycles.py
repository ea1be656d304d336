"""Cycles of split, EM, merge and EM (Petrov, Barrett, Thibaux and Klein 2006)."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple, Protocol

import numpy as np

from pcfg_tui.engine.base.arrays import Ints
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.learning.induce import under_one_root
from pcfg_tui.engine.learning.latent.corpus import MOST_FOLDS, Corpus, read_corpus
from pcfg_tui.engine.learning.latent.em import FOLD_WORDS, CrossValidated, Mapper, Stepwise
from pcfg_tui.engine.learning.latent.export import grammar_of
from pcfg_tui.engine.learning.latent.substates import merge, split
from pcfg_tui.engine.learning.latent.tables import Counts, lay_out, singles, zeros
from pcfg_tui.engine.learning.latent.vocabulary import WordList, vocabulary_of


class SplitMergeCycle(NamedTuple):
    """The result of one cycle. Calling `grammar` builds its grammar."""

    number: int
    """The cycle's number. Cycle 0 has the treebank's own labels, unsplit."""
    substates: int
    gain: float
    """What the substates add to the log probability of held-out trees, in nats a word."""
    grammar: Callable[[], RuleSet]


class Stages(Protocol):
    """Where finished cycles are kept. A name tells apart all that the arrays depend on."""

    def load(self, name: str) -> Mapping[str, Any] | None: ...
    def save(self, name: str, arrays: Mapping[str, Any]) -> None: ...


def latent_cycles(
    trees: Sequence[Tree],
    cycles: int,
    *,
    seed: int = 0,
    tokens: str = "spaces",
    words: WordList | None = None,
    back_off: bool = False,
    marked: bool = False,
    rare: int = 0,
    stages: Stages | None = None,
    mapper: Mapper = map,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[SplitMergeCycle]:
    """Yield the result for the unsplit labels, and then that of each split-merge cycle.

    `tokens` is the grammar's `Conventions.tokens`, and `words` adds to its vocabulary. With
    `back_off` every tree is possible, unknown words pay for their spelling, and a large treebank
    is learned by stepwise EM. `marked` is as in `read_corpus`, and `rare` as in `vocabulary_of`. A
    cycle that `stages` has is not run again. `mapper` runs the folds of an EM step, and
    `progress(done, total)` is called after each step.
    """
    corpus = read_corpus(*under_one_root(trees), marked, FOLD_WORDS if back_off else None)
    del trees
    vocabulary = vocabulary_of(corpus, words or {}, back_off, rare)
    tags, random = vocabulary.emissions.grouped.tags, np.random.default_rng(seed)
    done = count(1)

    def on_step() -> None:
        if progress is not None:
            progress(next(done), em.steps(cycles))

    em = (Stepwise if len(corpus.folds) > MOST_FOLDS else CrossValidated)(
        corpus, vocabulary.emissions, mapper, on_step
    )
    digest = _digest(corpus, vocabulary.emissions.grouped.groups, seed) if stages else ""
    layout = lay_out(corpus.rules, np.ones(len(corpus.labels), dtype=np.int64))
    nothing = Counts(zeros(layout.cells), zeros(3, layout.cells, 1), singles(corpus.seen[:, None]))
    counts, unsplit, _ = em.unsplit(nothing, layout)
    log_weight = unsplit
    for number in range(cycles + 1):
        name = f"cycle-{number}-{digest}"
        if number and stages and (kept := stages.load(name)):
            counts = Counts(*(kept[field] for field in Counts._fields))
            layout, log_weight = lay_out(corpus.rules, kept["sizes"]), float(kept["log_weight"])
            random.bit_generator.state = json.loads(str(kept["random"]))
            done = count(em.steps(number) + 1)
        elif number:
            counts, layout = split(counts, layout, tags, random)
            counts, _, losses = em.after_split(counts, layout)
            counts, layout = merge(counts, layout, tags, losses, em.least_loss)
            counts, log_weight, _ = em.after_merge(counts, layout)
            if stages:
                state = json.dumps(random.bit_generator.state)
                more = {"sizes": layout.sizes, "log_weight": log_weight, "random": state}
                stages.save(name, counts._asdict() | more)
        gain = (log_weight - unsplit) / int(corpus.seen.sum())
        grammar = partial(grammar_of, corpus, vocabulary, layout, counts, tokens, number, back_off)
        yield SplitMergeCycle(number, int(layout.sizes.sum()) - 1, gain, grammar)


def _digest(corpus: Corpus, word_groups: Ints, seed: int) -> str:
    """Return a short digest of all that the counts of a cycle depend on."""
    digest = hashlib.sha256(repr((seed, corpus.labels, corpus.entries)).encode())
    for array in (corpus.rules, word_groups, *(part for fold in corpus.folds for part in fold)):
        digest.update(array.tobytes())
    return digest.hexdigest()[:12]
