"""One given tree's weight in a world."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from pcfg_tui.engine.base.arrays import NEVER, log
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.rules import Condition, Setting, Symbol, Word
from pcfg_tui.engine.grammar.tree import Tree, walk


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
    return sum(weights.get(rule, NEVER) for rule in rules_used(model, tree, setting))


def rules_used(
    model: Model, tree: Tree, setting: Setting = ()
) -> Iterator[tuple[str, tuple[Symbol, ...], Condition]]:
    """Each node's left side and right side, and the condition that applies there."""
    stack: list[_Open] = []
    position, history = 0, History()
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
            yield lhs, rhs, model.contexts.choose(lhs, parent, context)
            if stack and level:
                stack[-1].levels.append(level)
