"""Which features clash in a sentence that would parse without them.

The sentence is parsed with labels alone. In each of those trees, the symbols that every node can
be are found from the words upwards. A node that can be none has a clash, which is traced down the
rules' variables to the words that cause it. The tree with the fewest clashes is reported.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

from pcfg_tui import engine
from pcfg_tui.engine import (
    LABEL,
    SLASH,
    Evidence,
    FeaturePath,
    Rule,
    RuleSet,
    Symbol,
    Tree,
    Word,
    category_label,
    feature_values,
    is_variable,
    read_bundle,
    spell_feature,
)

_TREES = 50


@dataclass
class _Node:
    """Words `start..end`, the `symbols` that they can be, and the written rules that say so."""

    start: int
    end: int
    symbols: set[Symbol]
    rules: Sequence[Rule] = ()
    children: Sequence[_Node] = ()

    def values(self, path: FeaturePath) -> set[str]:
        found = (_features(symbol).get(path) for symbol in self.symbols)
        return {value for value in found if value is not None}

    def paths_below(self, path: FeaturePath) -> list[FeaturePath]:
        """The rest of each path of features that begins with this one."""
        own = {own for symbol in self.symbols for own in _features(symbol)}
        return sorted(rest[len(path) :] for rest in own if rest[: len(path)] == path)

    def cause(self, path: FeaturePath) -> _Node:
        """The lowest node from which the feature's values are passed up unchanged."""
        for rule in self.rules:
            for above, variable in _features(rule.lhs).items():
                if path[: len(above)] == above and is_variable(variable):
                    for child, below, value in reversed(_demands(rule, self.children)):
                        below += path[len(above) :]
                        if value == variable and child.values(below) == self.values(path):
                            return child.cause(below)
        return self


Clash = tuple[int, int, str, str]
"""The first and last word of a phrase, what clashes in it, and the rule that forbids that."""


def clashes(model: engine.Model, tokens: Sequence[str], words: Sequence[str]) -> list[Clash]:
    """Return the clashes in a sentence with no parse. There are none if its labels have none."""
    if model.rules.ties is None:
        return []
    finder = _finder(model)
    inference = engine.Inference(finder.without_features, Evidence.of_words(words))
    if not inference.possible:
        return []
    parses = islice(engine.decoded_trees(inference, "derivation"), _TREES)
    return min((finder.in_tree(parse.tree, tokens) for parse in parses), key=len)


def _features(symbol: Symbol) -> dict[FeaturePath, str]:
    return {} if isinstance(symbol, Word) else dict(feature_values(read_bundle(symbol)))


def _outline(symbol: Symbol) -> Symbol:
    """A category's label, with a slash if it has one."""
    if isinstance(symbol, Word):
        return symbol
    return category_label(symbol) + SLASH * (SLASH in read_bundle(symbol))


def _demands(rule: Rule, children: Sequence[_Node]) -> list[tuple[_Node, FeaturePath, str]]:
    """Each value or variable on the rule's right side, with its child and its feature."""
    pairs = zip(children, rule.rhs, strict=True)
    return [(child, *pair) for child, name in pairs for pair in _features(name).items()]


class _Finder:
    def __init__(self, rules: RuleSet) -> None:
        assert rules.ties is not None
        self._start, self._written = rules.ties.start, rules.ties.written
        self._instances: defaultdict[int, list[Rule]] = defaultdict(list)
        for place, number, _ in rules.ties.links:
            if not (instance := rules.rules[place]).lhs.startswith("@"):
                self._instances[number].append(instance)
        self._outlines: defaultdict[tuple[str, tuple[Symbol, ...]], list[int]] = defaultdict(list)
        for number, rule in enumerate(self._written):
            self._outlines[str(_outline(rule.lhs)), tuple(map(_outline, rule.rhs))].append(number)
        sizes = Counter(lhs for lhs, _ in self._outlines)
        # Weights that sum to a half leave no cycle with an infinite sum.
        plain = tuple(Rule(lhs, rhs, 0.5 / sizes[lhs]) for lhs, rhs in self._outlines)
        self.without_features = engine.Model(RuleSet(plain, str(_outline(self._start))))

    def in_tree(self, tree: Tree, tokens: Sequence[str]) -> list[Clash]:
        found: list[Clash] = []
        position = 0

        def on_word(word: str) -> _Node:
            nonlocal position
            position += 1
            return _Node(position, position, {Word(word)})

        def on_node(node: Tree, children: list[_Node]) -> _Node:
            names = tuple(Word(c) if isinstance(c, str) else c.label for c in node.children)
            numbers = self._outlines[node.label, names]
            start = children[0].start if children else position + 1
            fitting = [
                (self._written[number], instance.lhs)
                for number in numbers
                for instance in self._instances[number]
                if all(s in c.symbols for s, c in zip(instance.rhs, children, strict=True))
            ]
            if fitting:
                rules = list(dict.fromkeys(rule for rule, _ in fitting))
                return _Node(start, position, {lhs for _, lhs in fitting}, rules, children)
            rule = self._written[numbers[0]]
            if all(child.symbols for child in children):
                clash = next(_in_rule(rule, children, tokens), "no values fit all features at once")
                found.append((start, position, clash, f"{rule} (line {rule.line})"))
            return _Node(start, position, {i.lhs for n in numbers for i in self._instances[n]})

        root = engine.fold(tree, on_word, on_node)
        for clash in islice(_in_rule(Rule("", (self._start,), 1), [root], tokens), 1):
            found.append((1, position, clash, f"the start symbol {self._start}"))
        return found


@engine.cached
def _finder(model: engine.Model) -> _Finder:
    return _Finder(model.rules)


def _in_rule(rule: Rule, children: Sequence[_Node], tokens: Sequence[str]) -> Iterator[str]:
    """Describe each feature by which the children fail the rule, or fail to agree."""

    def spelled(path: FeaturePath, values: set[str]) -> str:
        names = (
            f"/{v}" if path[-2:] == (SLASH, LABEL) else spell_feature(path[-1], v) for v in values
        )
        return " or ".join(sorted(names))

    def has(child: _Node, path: FeaturePath, verb: str) -> str:
        cause = child.cause(path)
        text = " ".join(tokens[cause.start - 1 : cause.end]) or "the gap"
        return f"{text} {verb} {spelled(path, child.values(path))}"

    demands = _demands(rule, children)
    for child, path, value in demands:
        if not is_variable(value) and (own := child.values(path)) and value not in own:
            yield f"{has(child, path, 'is')}, but {spelled(path, {value})} is needed"
    for (left, one, variable), (right, other, again) in combinations(demands, 2):
        for rest in left.paths_below(one) if is_variable(variable) and variable == again else ():
            mine, theirs = left.values(one + rest), right.values(other + rest)
            if theirs and not mine & theirs:
                yield f"{has(left, one + rest, 'is')}, but {has(right, other + rest, 'needs')}"
