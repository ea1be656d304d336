"""One given tree's weight in a world, summed over the values of the changing variables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pcfg_tui.engine.base.arrays import NEVER, log, log_sum
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.term import ValueFindings
from pcfg_tui.engine.evidence.worlds import World
from pcfg_tui.engine.grammar.derivation import NO_FACTS, Facts
from pcfg_tui.engine.grammar.rules import Condition, Setting, Symbol, Word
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


class _Use(NamedTuple):
    """A node's production, and what its conditions see but for the variables."""

    lhs: str
    rhs: tuple[Symbol, ...]
    facts: Facts
    context: Context


def log_weight(model: Model, tree: Tree, setting: Setting) -> float:
    """The log of the product of the weights that apply at the tree's nodes."""
    return _weigh(model, _uses(model, tree), setting)


def _weigh(model: Model, uses: Iterable[_Use], setting: Setting) -> float:
    weights = model.large_memo.get(
        "by rule", lambda: {(r.lhs, r.rhs, r.condition): log(r.weight) for r in model.rules.rules}
    )
    total, choose = 0.0, model.contexts.choose
    for lhs, rhs, facts, context in uses:
        condition = choose(lhs, facts, context._replace(setting=setting) if setting else context)
        total += weights.get((lhs, rhs, condition), NEVER)
    return total


def rules_used(
    model: Model, tree: Tree, settings: Sequence[Setting] = ((),)
) -> Iterator[tuple[str, tuple[Symbol, ...], Condition]]:
    """Each node's left side and right side, and the condition that applies there.

    `settings` are by position, and the last serves all the rest.
    """
    for lhs, rhs, facts, context in _uses(model, tree):
        context = context._replace(setting=settings[: context.i][-1])
        yield lhs, rhs, model.contexts.choose(lhs, facts, context)


class Courses:
    """The ways for the changing variables to run beside one tree, summed word by word."""

    def __init__(self, model: Model, tree: Tree) -> None:
        self._model, self._words = model, tree.words
        self._uses: dict[int, list[_Use]] = defaultdict(list)
        for use in _uses(model, tree):
            self._uses[use.context.i - 1].append(use)
        self._weights: dict[tuple[int, Setting], float] = {}

    def log_weight(self, world: World, known: ValueFindings, soft: bool) -> float:
        """Unless `soft`, a likelihood only rules values out."""
        model, history, draw = self._model, History(), dict(world.starts)

        def weighed(position: int, values: Setting) -> float:
            likelihood = known.at(position, values)
            if position == len(self._words):
                likelihood += known.after(position, values)
            if (key := (position, world.setting + values)) not in self._weights:
                self._weights[key] = _weigh(model, self._uses[position], key[1])
            return self._weights[key] + (likelihood if soft or likelihood == NEVER else 0.0)

        for position, word in enumerate(self._words):
            ways, named = defaultdict(list), word if word in model.contexts.named_words else None
            for values, weight in draw.items():
                if (weight := weight + weighed(position, values)) > NEVER:
                    for new, step in model.changes.after(world.setting + values, history, named):
                        ways[new].append(weight + step)
            draw = {values: log_sum(weights) for values, weights in ways.items()}
            history = model.contexts.advance(history, word)
        return log_sum(w + weighed(len(self._words), values) for values, w in draw.items())


def _uses(model: Model, tree: Tree) -> Iterator[_Use]:
    derivation, stack = model.contexts.derivation, list[_Open]()
    position, history = 0, History()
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
            context = Context((), done.history, done.begin + 1, position - done.begin, level)
            yield _Use(done.node.label, done.rhs, done.facts, context)
            if stack and level:
                stack[-1].levels.append(level)
        if stack:
            stack[-1].place += 1
