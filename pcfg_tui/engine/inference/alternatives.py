"""The disjoint ways for evidence to hold, each of which one chart answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Floats
from pcfg_tui.engine.base.cache import lazy
from pcfg_tui.engine.chart.by_rows import TAPE_ENTRIES
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.forward_backward import ForwardBackward, forward_backward
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.chart.pruning import pruned_chart
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.word_graph import all_sentences, intersect, lattice_paths
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Lattice
from pcfg_tui.engine.evidence.term import Term
from pcfg_tui.engine.evidence.worlds import World
from pcfg_tui.engine.grammar.rules import Draw, Setting


@dataclass(eq=False)
class Conjunction:
    """One term under one setting of the outside variables, with its charts of sums and maxima."""

    model: Model
    lattice: Lattice | None
    term: Term
    setting: Setting
    starts: Draw
    positional: bool
    best_word_at: frozenset[int]
    word_tags: tuple[str | None, ...] = ()
    prune: bool = False
    keep: int = TAPE_ENTRIES

    def _layout(self, best: bool) -> Layout:
        model, lattice = self.model, self.lattice
        paths = all_sentences(model) if lattice is None else lattice_paths(model, lattice, best)
        positional = self.positional or self.term.positional
        graph = intersect(model, paths, self.term, positional, self.setting, self.starts, best)
        return Layout(
            model, graph, self.term, self.setting, best, self.best_word_at, self.word_tags
        )

    def linear_pass(self, best: bool) -> ForwardBackward | None:
        """Return a forward-backward pass that can replace the chart of frames, or None."""
        needs_chart = self.lattice or self.best_word_at or self.word_tags
        return None if needs_chart else forward_backward(self.model, self.term, best)

    @lazy
    def linear(self) -> ForwardBackward | None:
        return self.linear_pass(best=False)

    @property
    def log_total(self) -> float:
        return (self.linear or self.chart).log_total

    @lazy
    def layout(self) -> Layout:
        return self._layout(best=False)

    @lazy
    def chart(self) -> Chart:
        pruned = pruned_chart(self.layout.input) if self.prune else None
        return pruned or solve(self.layout.input, self.keep)

    @lazy
    def arc_chances(self) -> Floats:
        """By arc: the probability that the sentence takes it."""
        return np.asarray(np.exp(self.chart.log_arc_shares()).sum(1))

    @lazy
    def log_starts(self) -> dict[Setting, float]:
        """For each first setting of the changing variables: the log weight of its trees."""
        totals = np.logaddexp.reduce(self.chart.log_trees, axis=1).tolist()
        return {n.effect.values: w for n, w in zip(self.layout.graph.nodes, totals, strict=False)}

    @lazy
    def best_layout(self) -> Layout:
        return self._layout(best=True)

    @lazy
    def best_chart(self) -> Chart:
        if self.best_layout.graph.components is not None:
            _ = self.chart  # A best tree is no answer where the sum diverges.
        return solve(self.best_layout.input, self.keep)


class Alternative(NamedTuple):
    """A conjunction in one world, with that world's log prior and log likelihood."""

    conjunction: Conjunction
    world: World
    log_prior: float
    log_likelihood: float

    @property
    def log_weight(self) -> float:
        return self.log_prior + self.log_likelihood

    @property
    def log_joint(self) -> float:
        return self.log_weight + self.conjunction.log_total
