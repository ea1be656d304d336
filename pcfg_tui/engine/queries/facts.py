"""What the network's variables are in one tree, and whether a formula holds of it."""

from __future__ import annotations

from dataclasses import replace

from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.telling import is_literal
from pcfg_tui.engine.evidence.events import (
    Address,
    Apart,
    At,
    Gap,
    Is,
    Length,
    Likelihood,
    Matches,
    Moment,
    Nil,
    State,
    Subject,
    Within,
)
from pcfg_tui.engine.evidence.formula import TRUE, Atom, Formula, Reads, assume, atoms
from pcfg_tui.engine.evidence.matching import Matcher
from pcfg_tui.engine.grammar.rules import COMPARISONS, Symbol, Word
from pcfg_tui.engine.grammar.tree import Tree, constituents


class Facts:
    """The tree and the states are in the names that answers use.

    `evidence` is the formula with the pattern that `gap[m]` and 'over seen' refer to.
    """

    def __init__(self, model: Model, tree: Tree, evidence: Formula = TRUE) -> None:
        self.words = tree.words
        patterns = (atom for atom in atoms(evidence) if isinstance(atom, Matches))
        self._pattern = next((atom for atom in patterns if atom.gaps is not None), None)
        self._model, self._labels = model, model.symbols.labels
        found = constituents(tree)
        self._nodes = {(c.i, c.j, c.k): c.node for c in found}
        self._root = (found[-1].j, found[-1].k) if found else (0, 0)

    def satisfy(self, formula: Formula) -> bool:
        """For a formula without outside variables. Likelihoods count as holding."""
        return assume(formula, self._truth) == TRUE

    def settle(self, formula: Formula) -> Formula:
        """What the formula still says of the changing variables."""
        return assume(formula, lambda atom: None if is_timed(atom) else self._truth(atom))

    def state(self, i: int, j: int, k: int) -> State:
        if (i, j, k) in self._nodes:
            return _name(self._nodes[i, j, k])
        return Nil.STAR if i == 1 and (j, k) > self._root else Nil.NIL

    def value(self, variable: Subject) -> State:
        """Of an N variable or a gap."""
        if isinstance(variable, Address):
            return self.state(*variable[1:])
        assert isinstance(variable, Gap)
        gaps = (self._pattern and self._pattern.gaps) or ()
        position = self._position(gaps[variable.number - 1])
        return self.words[position - 1] if position else Nil.NIL

    def _position(self, slot: int) -> int:
        """Of a slot of the pattern, from 1; or 0 if the words do not match."""
        assert self._pattern is not None
        if self._pattern.missed:
            raise InputError(
                "with missed words, a tree does not tell which of them were seen, so trees cannot"
                " be ranked under findings on gap[m] or 'over seen'"
            )
        places = self._pattern.leftmost(self.words)
        return places[slot] + 1 if places else 0

    def _is(self, node: Tree | str, symbol: Symbol | None) -> bool:
        if isinstance(node, str) or isinstance(symbol, Word):
            return symbol == (node,)
        return symbol is None or node.label in self._labels.shown_as(symbol)

    def _spans(self, symbol: Symbol | None) -> set[tuple[int, int]]:
        return {(i, i + j - 1) for (i, j, _), n in self._nodes.items() if self._is(n, symbol)}

    def _spells(self, node: Tree, names: tuple[str, ...]) -> bool:
        children = _solid(node)
        if is_literal(self._model, names):
            return names == tuple(map(_name, children))
        waiting, children = children[::-1], []
        while waiting:
            child = waiting.pop()
            if isinstance(child, Tree) and child.label in self._labels.helpers:
                waiting += _solid(child)[::-1]
            else:
                children.append(child)
        return len(children) == len(names) and all(
            child == name or self._is(child, name)
            for child, name in zip(children, names, strict=True)
        )

    def _truth(self, atom: Atom) -> bool:
        match atom:
            case Is(Address() | Gap() as variable, states):
                return self.value(variable) in states
            case Matches():
                return Matcher(atom).log_weight(self.words) > NEVER
            case At(symbol, start, end):
                return (start, end) in self._spans(symbol)
            case Within(symbol, start, seen=seen):
                within = replace(atom, start=self._position(start - 1)) if seen else atom
                return any(within.covers(a - 1, b) for a, b in self._spans(symbol))
            case Apart():
                return any(atom.covers(a - 1, b) for a, b in self._spans(None))
            case Length(op, value):
                return COMPARISONS[op](self._root[0], value)
            case Reads(start, end, names):
                node = self._nodes.get((start, end - start + 1, 1))
                return isinstance(node, Tree) and self._spells(node, names)
        return True


def is_timed(atom: Atom) -> bool:
    return isinstance(atom, Is | Likelihood) and isinstance(atom.variable, Moment)


def _solid(node: Tree) -> list[Tree | str]:
    return [child for child in node.children if isinstance(child, str) or child.words]


def _name(node: Tree | str) -> str:
    return node if isinstance(node, str) else node.label
