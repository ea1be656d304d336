"""From the nodes of a tree, or a production in an answer, to the grammar's rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from pcfg_tui.engine.base.arrays import ints
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.derivation import NO_FACTS, Facts
from pcfg_tui.engine.grammar.labels import labels_of
from pcfg_tui.engine.grammar.rules import Condition, Rule, RuleSet, Setting, Symbol, Word
from pcfg_tui.engine.grammar.tree import Tree, right_side, walk


def rules_used(
    model: Model, tree: Tree, settings: Sequence[Setting] = ((),)
) -> Iterator[tuple[str, tuple[Symbol, ...], Condition]]:
    """Yield each node's left side, right side and the condition that applies, children first.

    `settings[n]` has the outside variables' values after n words. The last holds from there on.
    """
    contexts, position = model.contexts, 0
    histories = list(accumulate(tree.words, contexts.advance, initial=History()))
    # For each open node: its rule, its facts, the words before it, its finished children's levels.
    stack: list[tuple[str, tuple[Symbol, ...], Facts, int, list[int]]] = []
    for event in walk(tree):
        if isinstance(event, Tree):
            facts = NO_FACTS
            if stack and event.label in contexts.derivation.asked:
                lhs, rhs, above, _, levels = stack[-1]
                facts = contexts.derivation.descent(lhs, rhs, len(levels)).facts(above)
            stack.append((event.label, right_side(event), facts, position, []))
        elif event is not None:
            position += 1
            stack[-1][-1].append(1)
        else:
            lhs, rhs, facts, begin, levels = stack.pop()
            levels = [k for k in levels if k]
            k = levels[0] + 1 if len(levels) == 1 else min(len(levels), 1)
            setting = settings[: begin + 1][-1]
            context = Context(setting, histories[begin], begin + 1, position - begin, k)
            yield lhs, rhs, contexts.choose(lhs, facts, context)
            if stack:
                stack[-1][-1].append(k)


def find_rule(
    rules: RuleSet, lhs: str, rhs: Sequence[Symbol], condition: Condition | None = None
) -> Rule | None:
    """Return the heaviest rule that has these symbols, or substates of these labels.

    Rules with `condition` are preferred. A plain name in `rhs` may also be a word. If none fits, as
    when helpers or empty children hide it, return the first rule of `lhs`, or None if it has none.
    """
    packed, members, numbers = rules.packed, labels_of(rules).members, rules.nonterminals

    def codes(symbol: Symbol) -> list[int]:
        names = () if isinstance(symbol, Word) else members.get(symbol, [symbol])
        word = [~rules.words[str(symbol)]] if str(symbol) in rules.words else []
        return [numbers[name] for name in names if name in numbers] + word

    own = np.flatnonzero(np.isin(np.asarray(packed.lhs), codes(lhs)))
    at, children = np.asarray(packed.rhs_at), np.asarray(packed.rhs)
    fitting = own[at[own + 1] - at[own] == len(rhs)]
    for place, symbol in enumerate(rhs):
        fitting = fitting[np.isin(children[at[fitting] + place], codes(symbol))]
    if condition in packed.conditions:
        holds = ints(packed.condition)[fitting] == packed.conditions.index(condition)
        fitting = fitting[holds] if holds.any() else fitting
    if not len(fitting):
        return packed[int(own[0])] if len(own) else None
    return packed[int(fitting[np.asarray(packed.weight)[fitting].argmax()])]
