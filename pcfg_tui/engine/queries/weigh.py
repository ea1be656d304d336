"""One given tree: its weight in a world, and whether a formula holds of it."""

from __future__ import annotations

from dataclasses import dataclass, field

from pcfg_tui.engine.base.arrays import NEVER, log
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Address, At, Is, Length, Nil, State, Within
from pcfg_tui.engine.evidence.formula import TRUE, Atom, Formula, Reads, assume
from pcfg_tui.engine.grammar.rules import COMPARISONS, Setting, Word
from pcfg_tui.engine.grammar.tree import Tree, constituents, walk


@dataclass
class _Open:
    node: Tree
    begin: int
    history: History
    levels: list[int] = field(default_factory=list)


def log_weight(model: Model, tree: Tree, setting: Setting) -> float:
    """The log of the product of the weights that apply at the tree's nodes."""
    weights = model.large_memo.get(
        "by rule", lambda: {(r.lhs, r.rhs, r.condition): log(r.weight) for r in model.rules.rules}
    )
    stack: list[_Open] = []
    total, position, history = 0.0, 0, History()
    for event in walk(tree):
        if isinstance(event, Tree):
            stack.append(_Open(event, position, history))
        elif event is not None:
            position, history = position + 1, model.contexts.advance(history, event)
            stack[-1].levels.append(1)
        else:
            done = stack.pop()
            level = done.levels[0] + 1 if len(done.levels) == 1 else min(len(done.levels), 1)
            context = Context(setting, done.history, done.begin + 1, position - done.begin, level)
            lhs, parent = done.node.label, stack[-1].node.label if stack else None
            rhs = tuple(Word(c) if isinstance(c, str) else c.label for c in done.node.children)
            total += weights.get((lhs, rhs, model.contexts.choose(lhs, parent, context)), NEVER)
            if stack and level:
                stack[-1].levels.append(level)
    return total


class Facts:
    """What the network's variables are in one tree."""

    def __init__(self, tree: Tree) -> None:
        found = constituents(tree)
        self._nodes = {(c.i, c.j, c.k): c.node for c in found}
        self._root = (found[-1].j, found[-1].k) if found else (0, 0)

    def satisfy(self, formula: Formula) -> bool:
        """For a formula without outside variables. Likelihoods count as holding."""
        return assume(formula, self._truth) == TRUE

    def state(self, i: int, j: int, k: int) -> State:
        if (i, j, k) in self._nodes:
            return _name(self._nodes[i, j, k])
        return Nil.STAR if i == 1 and (j, k) > self._root else Nil.NIL

    def _spans(self, symbol: object) -> set[tuple[int, int]]:
        return {
            (i, i + j - 1)
            for (i, j, _), node in self._nodes.items()
            if (symbol in (None, node.label) if isinstance(node, Tree) else symbol == Word(node))
        }

    def _truth(self, atom: Atom) -> bool:
        match atom:
            case Is(Address(_, i, j, k), states):
                return self.state(i, j, k) in states
            case At(symbol, start, end):
                return (start, end) in self._spans(symbol)
            case Within(symbol, start, end):
                last = self._root[0] if end is None else end
                return any(start <= a and b <= last for a, b in self._spans(symbol))
            case Length(op, value):
                return COMPARISONS[op](self._root[0], value)
            case Reads(start, end, names):
                node = self._nodes.get((start, end - start + 1, 1))
                children = node.children if isinstance(node, Tree) else ()
                return names == tuple(_name(c) for c in children if isinstance(c, str) or c.words)
        return True


def _name(node: Tree | str) -> str:
    return node if isinstance(node, str) else node.label
