"""Expected counts of rules in one given tree: the outside pass of `fixed_tree`.

The inside pass records each application of rules, and the record is read backwards. With B_n the
inside value of child n, an application of A -> B_1 .. B_m adds

    count       += sum of  outside[A] * weight * B_1 @ .. @ B_m
    outside[B_n] += (B_1 @ .. @ B_n-1)' @ (outside[A] * weight) @ (B_n+1 @ .. @ B_m)'

The root's outside value is divided by the tree's weight, so the counts are posteriors: expectations
over the substates, helpers and outside variables that the tree does not show.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, log_sum
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.trees.fixed_tree import Application, InsidePass, Insides, Scenario


def tally_tree(model: Model, tree: Tree, counts: Floats | None = None) -> float:
    """Add a tree's expected counts to `counts`, by the user's rules. Return its log probability.

    A tree that the grammar cannot derive adds nothing, and gives -inf.
    """
    known = all(word in model.rules.words for word in tree.words)
    if not known or tree.label != model.symbols.labels.start:
        return NEVER
    with suppress(FloatingPointError), np.errstate(under="raise", over="raise"):
        return _OutsidePass(model, tree, in_logs=False).tally(counts)
    return _OutsidePass(model, tree, in_logs=True).tally(counts)


def every_scenario(model: Model) -> list[Scenario]:
    return [Scenario(world.setting, world.starts) for world in model.worlds()]


class _OutsidePass(InsidePass):
    """An `InsidePass` that records each rule application, so that it can be run backwards."""

    def __init__(self, model: Model, tree: Tree, in_logs: bool) -> None:
        super().__init__(model, tree, every_scenario(model), in_logs)
        self._tape: list[tuple[Floats, Application]] = []
        self._outsides: dict[int, Floats] = {}
        """By the identity of an item's array of inside values."""

    def _apply(self, items: Insides, key: tuple[int, int], applied: Application) -> None:
        super()._apply(items, key, applied)
        self._tape.append((items[key], applied))

    def tally(self, counts: Floats | None) -> float:
        """Add the expected rule counts to `counts`, if given. Return the log probability."""
        priors = np.array([world.log_prior for world in self._model.worlds()])
        total = log_sum((priors + self.totals()).tolist())
        if counts is None or total == NEVER:
            return total
        start = self._families.member[self._model.symbols.start]
        ends = self._product(_turned(self._steps[0]), _turned(self._steps[-1]))
        shares = self._from_logs(priors - total)[:, None, None]
        for root in self._roots.values():
            self._outside(root)[start] = self._times(ends, shares)
        with np.errstate(under="ignore"):
            found = [self._reverse(*step) for step in self._tape[::-1]]
        for (_, applied), uses in zip(self._tape[::-1], found, strict=True):
            if uses is not None:
                np.add.at(counts, self._model.symbols.origin[applied.rules], uses)
        return total

    def _outside(self, item: Floats) -> Floats:
        if id(item) not in self._outsides:
            self._outsides[id(item)] = self._zeros(*item.shape)
        return self._outsides[id(item)]

    def _reverse(self, item: Floats, applied: Application) -> Floats | None:
        """Pass an item's outside values down one application, and return its rules' counts."""
        if id(item) not in self._outsides:
            return None
        above = self._times(self._outside(item).take(applied.members[0], 0), applied.weights)
        parts = applied.parts()
        uses = self._times(above, self._below(parts, applied.begin))
        for n, child in enumerate(applied.children):
            down = above
            for later in parts[:n:-1]:
                down = self._product(down, _turned(later))
            self._add(self._outside(child), applied.members[n + 1], down)
            above = self._product(_turned(parts[n]), above)
        return np.asarray((np.exp(uses) if self._in_logs else uses).sum(axis=(1, 2, 3)))


def _turned(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)
