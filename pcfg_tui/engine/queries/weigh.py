"""One given tree's weight in a world."""

from __future__ import annotations

from dataclasses import dataclass, field

from pcfg_tui.engine.base.arrays import NEVER, log
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.derivation import NO_FACTS, Facts
from pcfg_tui.engine.grammar.rules import Setting, Symbol, Word
from pcfg_tui.engine.grammar.tree import Tree, walk


@dataclass
class _Open:
    node: Tree
    begin: int
    history: History
    facts: Facts
    rhs: tuple[Symbol, ...]
    place: int = 0
    levels: list[int] = field(default_factory=list)


def log_weight(model: Model, tree: Tree, setting: Setting) -> float:
    """The log of the product of the weights that apply at the tree's nodes."""
    weights = model.large_memo.get(
        "by rule", lambda: {(r.lhs, r.rhs, r.condition): log(r.weight) for r in model.rules.rules}
    )
    derivation, stack = model.contexts.derivation, list[_Open]()
    total, position, history = 0.0, 0, History()
    for event in walk(tree):
        if isinstance(event, Tree):
            facts, rhs = (
                NO_FACTS,
                tuple(Word(c) if isinstance(c, str) else c.label for c in event.children),
            )
            if stack and event.label in derivation.asked:
                above = stack[-1]
                facts = derivation.descent(above.node.label, above.rhs, above.place).facts(
                    above.facts
                )
            stack.append(_Open(event, position, history, facts, rhs))
            continue
        if event is not None:
            position, history = position + 1, model.contexts.advance(history, event)
            stack[-1].levels.append(1)
        else:
            done = stack.pop()
            level = done.levels[0] + 1 if len(done.levels) == 1 else min(len(done.levels), 1)
            context = Context(setting, done.history, done.begin + 1, position - done.begin, level)
            condition = model.contexts.choose(done.node.label, done.facts, context)
            total += weights.get((done.node.label, done.rhs, condition), NEVER)
            if stack and level:
                stack[-1].levels.append(level)
        if stack:
            stack[-1].place += 1
    return total
