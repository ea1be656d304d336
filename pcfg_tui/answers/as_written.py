"""From a tree of a feature grammar to the rules, as they were written, that it uses."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

from pcfg_tui import engine
from pcfg_tui.engine import Rule, RuleSet, Symbol, Tree, Word, category_label, labels_of

_Best = dict[Symbol, tuple[float, Counter[int]]]
"""By symbol: the log weight of its best derivation of a subtree, and the instances in that."""


def written_uses(rules: RuleSet, tree: Tree) -> Counter[Rule]:
    """Count the written rules in the tree's most probable derivation. Conditions are not tested.

    An instance of several written rules counts for the one that gives it most.
    """
    assert rules.ties is not None
    written, projected = engine.Tying(rules).written, labels_of(rules).projected

    def shown(symbol: Symbol) -> Symbol:
        if isinstance(symbol, Word) or not projected:
            return symbol
        return category_label(symbol.removeprefix("@"))

    fitting = defaultdict(list)
    for place, rule in enumerate(rules.rules):
        if rule.weight:
            fitting[shown(rule.lhs), tuple(map(shown, rule.rhs))].append((place, rule))

    def on_word(word: str) -> _Best:
        return {Word(word): (0.0, Counter())}

    def on_node(node: Tree, children: list[_Best]) -> _Best:
        best: _Best = {}
        names = tuple(Word(c) if isinstance(c, str) else c.label for c in node.children)
        for place, rule in fitting[node.label, names]:
            parts = [own[name] for own, name in zip(children, rule.rhs, strict=True) if name in own]
            log = math.log(rule.weight) + sum(part[0] for part in parts)
            is_root = projected and rule.lhs.startswith("@")
            lhs = rules.start if is_root else rule.lhs
            if is_root and node is not tree:
                continue
            if len(parts) == len(children) and log > best.get(lhs, (-math.inf,))[0]:
                best[lhs] = log, sum((part[1] for part in parts), Counter([place]))
        return best

    used = engine.fold(tree, on_word, on_node)[rules.start][1]
    links = sorted(rules.ties.links, key=lambda link: written[link[1]].weight * link[2])
    source = {place: written[number] for place, number, _ in links}
    return Counter(source[place] for place in used.elements() if place in source)
