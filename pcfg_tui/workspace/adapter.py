"""Adapts the grammar to the accepted trees, in the background."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.correcting import MANY_RULES, insisted
from pcfg_tui.engine import Tree
from pcfg_tui.workspace.answer import WorkingGrammar
from pcfg_tui.workspace.jobs import Jobs, Lane
from pcfg_tui.workspace.memory import give_back

_COUNTED, _CHECKED = 100, 10
"""How many trees are counted at a time, and how many parsed again. The latest go first."""


class _Progress(NamedTuple):
    """`grammar` is `base` with the counts of the `taught` trees, by their sentences' numbers."""

    base: WorkingGrammar
    grammar: WorkingGrammar
    counted: engine.CountedGrammar | None = None
    taught: Mapping[int, Tree] = {}
    unchecked: tuple[Tree, ...] = ()
    """The trees that were counted, and that the grammar may still get wrong."""


class Adapter:
    """The grammar counts for as much as `keep` trees. With infinity it stays as it is."""

    def __init__(self, keep: float) -> None:
        self.keep = keep
        self.trouble = ""
        """Why the grammar cannot be adapted."""
        self._progress: _Progress | None = None

    def latest(self, base: WorkingGrammar) -> WorkingGrammar:
        """The grammar as far as it has been adapted. An edited `base` starts afresh."""
        if self._progress is None or self._progress.base is not base:
            self._progress, self.trouble = _Progress(base, base), ""
        return self._progress.grammar

    def catch_up(
        self, trees: Mapping[int, Tree], labels: Set[str], jobs: Jobs, then: Callable[[], object]
    ) -> None:
        """Start on the trees that are not yet counted, unless that is under way.

        The new grammar will name all the `labels`, so that it need not be compiled again for them.
        """
        progress = self._progress
        if progress is None or self.trouble or self.keep == float("inf") or jobs.pending("adapt"):
            return

        def done(later: _Progress) -> None:
            if self._progress is progress:
                self._progress = later
            then()

        def failed(cause: str) -> None:
            self.trouble = f"The grammar is not adapted to the accepted trees: {cause}"
            then()

        if progress.taught != trees or progress.unchecked:
            work = partial(_advanced, progress, dict(trees), labels, self.keep)
            jobs.submit("adapt", work, done, failed, Lane.LONG)


def _advanced(
    progress: _Progress, trees: Mapping[int, Tree], labels: Set[str], keep: float
) -> _Progress:
    """Count some new trees, or with none left, stress some that are still parsed wrongly.

    Counts cannot be taken back, so if a tree was accepted anew, all are counted again.
    """
    base, grammar, counted, taught, unchecked = progress
    if len(base.rules.rules) > MANY_RULES:
        give_back()
    if counted is None or any(trees[number] != tree for number, tree in taught.items()):
        counted, taught, unchecked = engine.CountedGrammar.of(base.model, keep), {}, ()
    if new := {n: trees[n] for n in [n for n in trees if n not in taught][-_COUNTED:]}:
        counted = counted.plus(list(new.values()))
        counted = replace(counted, rules=engine.with_labels(counted.rules, labels))
        model = engine.Model(counted.rules)
        unchecked = (*unchecked, *new.values())
    else:
        counted, model = insisted(counted, grammar.model, unchecked[-_CHECKED:])
        unchecked = unchecked[:-_CHECKED]
    if model is not grammar.model:
        engine.log_probability(model, next(iter(trees.values())).words[:2])  # This compiles it,
        engine.lookup("unheard-of", model.rules)  # and this its classes of unknown words.
        grammar = WorkingGrammar(base.loaded, model)
    return _Progress(base, grammar, counted, {**taught, **new}, unchecked)
