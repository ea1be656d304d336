"""The states that one given tree gives to the network's variables, and the findings it decides."""

from __future__ import annotations

from pcfg_tui.engine.compiled.child_matcher import is_literal
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import (
    Address,
    Apart,
    At,
    Is,
    Length,
    Matches,
    Nil,
    Scores,
    State,
    Within,
)
from pcfg_tui.engine.evidence.formula import FALSE, Atom, Formula, Reads, assume
from pcfg_tui.engine.evidence.matching import Matcher
from pcfg_tui.engine.grammar.rules import COMPARISONS, Symbol, Word
from pcfg_tui.engine.grammar.tree import Tree, constituents, with_words
from pcfg_tui.engine.inference.inference import Inference


class TreeVariables:
    """A tree's nodes by their addresses. Labels and states have the names that answers show."""

    def __init__(self, model: Model, tree: Tree) -> None:
        self.words = tree.words
        self._model, self._labels = model, model.symbols.labels
        found = constituents(tree)
        self._nodes = {(c.i, c.j, c.k): c.node for c in found}
        self._root = (found[-1].j, found[-1].k) if found else (0, 0)

    def state(self, i: int, j: int, k: int) -> State:
        """The state of the variable N[i,j,k]."""
        if (i, j, k) in self._nodes:
            return _name(self._nodes[i, j, k])
        return Nil.STAR if i == 1 and (j, k) > self._root else Nil.NIL

    def spans(self, symbol: Symbol | None) -> set[tuple[int, int]]:
        """The first and last word of each node with this symbol. None is any nonterminal."""
        return {(i, i + j - 1) for (i, j, _), n in self._nodes.items() if self._is(n, symbol)}

    def log_likelihood(self, scores: Scores) -> float:
        """The sum of the log scores of the nodes that cover words."""
        return sum(
            float(scores.log_likelihoods[i - 1, i + j - 1, self._labels.numbers[node.label]])
            for (i, j, _), node in self._nodes.items()
            if isinstance(node, Tree) and i + j - 1 <= scores.words
        )

    def satisfy(self, formula: Formula) -> bool:
        """Whether the formula can hold of the tree, as far as the tree decides its atoms."""
        return assume(formula, self.truth) != FALSE

    def truth(self, atom: Atom) -> bool | None:
        """Whether the atom holds of the tree, or None if that takes more than the tree to say.

        None is for likelihoods, outside variables, and the evidence's own pattern with its
        elements.
        """
        match atom:
            case Is(Address(_, i, j, k), states):
                return self.state(i, j, k) in states
            case Matches(gaps=None):
                return Matcher(atom).matches(self.words)
            case At(symbol, start, end):
                return (start, end) in self.spans(symbol)
            case Within(seen=False) | Apart():
                return any(atom.covers(a - 1, b) for a, b in self.spans(atom.symbol))
            case Length(op, value):
                return COMPARISONS[op](len(self.words), value)
            case Reads(start, end, names):
                node = self._nodes.get((start, end - start + 1, 1))
                return isinstance(node, Tree) and self._has_children(node, names)
        return None

    def _is(self, node: Tree | str, symbol: Symbol | None) -> bool:
        if isinstance(node, str) or isinstance(symbol, Word):
            return symbol == (node,)
        return symbol is None or node.label in self._labels.shown_as(symbol)

    def _has_children(self, node: Tree, names: tuple[str, ...]) -> bool:
        """Whether the node's nonempty children have these names, which may leave out helpers."""
        children = _nonempty_children(node)
        if is_literal(self._model, names):
            return names == tuple(map(_name, children))
        waiting, children = children[::-1], []
        while waiting:
            child = waiting.pop()
            if isinstance(child, Tree) and child.label in self._labels.helpers:
                waiting += _nonempty_children(child)[::-1]
            else:
                children.append(child)
        return len(children) == len(names) and all(
            child == name or self._is(child, name)
            for child, name in zip(children, names, strict=True)
        )


def agrees(inference: Inference, tree: Tree) -> bool:
    """Whether the findings on a plain sentence hold of a tree, whose words may be as typed."""
    words = (word for element in inference.evidence.placed for word, _ in element.likelihoods or ())
    return TreeVariables(inference.model, with_words(tree, words)).satisfy(inference.formula)


def _nonempty_children(node: Tree) -> list[Tree | str]:
    return [child for child in node.children if isinstance(child, str) or child.words]


def _name(node: Tree | str) -> str:
    return node if isinstance(node, str) else node.label
