"""The rules that a grammar must gain to derive some trees.

If the trees show the whole derivation, those are simply their rules. With substates or helpers, the
inside pass runs over each tree, and makes up rules wherever a node cannot be derived. They are
binary, as in `induce --latent`, and go from each substate of the label to the likeliest substates
of the children.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import product
from math import prod

import numpy as np

from pcfg_tui.engine.base.arrays import Floats
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.labels import is_helper
from pcfg_tui.engine.grammar.rules import Conventions, Rule, Symbol, Word
from pcfg_tui.engine.grammar.tree import Tree, fold, right_side, walk
from pcfg_tui.engine.trees.fixed_tree import InsidePass, Insides
from pcfg_tui.engine.trees.tree_counts import every_scenario

_WEIGHT = 1e-12
"""A new rule weighs so little that it is used only where no old one will do."""
_SUBSTATES = 3
"""How many substates of each child the new rules name."""

_Choices = list[tuple[Symbol, float]]


def missing_rules(model: Model, trees: Iterable[Tree], frequencies: Floats) -> Iterator[Rule]:
    """Yield rules with which the grammar derives the trees. It may have some of them already.

    The grammar must know the trees' words. `frequencies` are those of its nonterminals.
    """
    for tree in trees:
        checkpoint()
        if model.rules.conventions.splices:
            with np.errstate(under="ignore"):
                found = _MendingPass(model, tree, frequencies).rules()
            yield from found
        else:
            for node in (event for event in walk(tree) if isinstance(event, Tree)):
                yield Rule(node.label, right_side(node), _WEIGHT)


def new_symbol(label: str, conventions: Conventions) -> str:
    """Name the one symbol of a label that the grammar lacks."""
    return f"{label}_0" if conventions.latent else label


class _MendingPass(InsidePass):
    """An inside pass that invents rules wherever the grammar cannot derive a node.

    Each node's values are rescaled, so only the ratios among its substates mean anything.
    """

    def __init__(self, model: Model, tree: Tree, frequencies: Floats) -> None:
        super().__init__(model, tree, every_scenario(model), in_logs=False)
        self._frequencies, self._found = frequencies, list[Rule]()

    def rules(self) -> list[Rule]:
        fold(self._tree, self._word, self._node)
        return self._found

    def _node(self, node: Tree, children: list[tuple[Insides, int]]) -> tuple[Insides, int]:
        if is_helper(node.label, self._model.rules.conventions):
            raise InputError(f"rename the label {node.label!r}: in this grammar it is a helper")
        items, begin = super()._node(node, children)
        if self._derives(items, node is self._tree):
            return _scaled(items), begin
        row = [(name, *child) for name, child in zip(right_side(node), children, strict=True)]
        while len(row) > 2:
            helper = "@" + node.label
            row[-2:] = [(helper, self._joined(helper, row[-2:]), row[-2][2])]
        return self._joined(node.label, row, node is self._tree), begin

    def _derives(self, items: Insides, is_root: bool) -> bool:
        start = self._families.member[self._model.symbols.start]
        return any((inside[start] if is_root else inside).any() for inside in items.values())

    def _joined(
        self, label: str, row: list[tuple[Symbol, Insides, int]], is_root: bool = False
    ) -> Insides:
        """Return a family's items over the children in `row`, by new rules if no old one fits.

        Each child is its label or word, its items, and the position before it.
        """
        family, end = self._families.numbers.get(label), self._position
        positions = [*(begin for *_, begin in row), end]
        if family is not None:
            chart = [*({p + 1: items} for p, (_, items, _) in enumerate(row)), {}]
            items = self._complete({family}, chart, positions, 0, len(row))
            if self._derives(items, is_root):
                return _scaled(items)
        parents = self._symbols(label)
        for children in product(*(self._choices(name, items) for name, items, _ in row)):
            rhs, weight = tuple(s for s, _ in children), _WEIGHT * prod(p for _, p in children)
            self._found += [Rule(parent, rhs, weight) for parent in parents]
        if family is None:
            return {}
        sizes = len(self._values[positions[0]]), len(self._values[end])
        return {
            (family, int(positions[0] < end)): np.ones((len(parents), len(self._scenarios), *sizes))
        }

    def _symbols(self, label: str) -> list[str]:
        """Return a label's substates in the order of `Families.member`, or a new symbol."""
        if (family := self._families.numbers.get(label)) is None:
            return [new_symbol(label, self._model.rules.conventions)]
        slots = np.flatnonzero(self._families.of_slot == family).tolist()
        return list(map(self._model.symbols.name, slots))

    def _choices(self, child: Symbol, items: Insides) -> _Choices:
        """Return a child's likeliest substates, with weights in proportion to their frequencies."""
        if isinstance(child, Word):
            return [(child, 1.0)]
        names, numbers = self._symbols(child), self._model.rules.nonterminals
        if not items:
            return [(names[0], 1.0)]
        priors = self._frequencies[[numbers[name] for name in names]] + 1e-9
        chances = priors * sum(inside.sum(axis=(1, 2, 3)) for inside in items.values())
        best = [n for n in np.argsort(-chances)[:_SUBSTATES].tolist() if chances[n] > 0]
        return [(names[n], float(priors[n] / priors[best].sum())) for n in best]


def _scaled(items: Insides) -> Insides:
    peak = max(float(inside.max()) for inside in items.values())
    return {key: inside / peak for key, inside in items.items() if inside.any()}
