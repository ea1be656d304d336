"""The relative-frequency grammar of a treebank: P(A -> b) = count(A -> b) / count(A)."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.base.limits import RULE_LENGTH, RULES
from pcfg_tui.engine.grammar.labels import ROOTS, annotate, check_label
from pcfg_tui.engine.grammar.rules import Conventions, Rule, RuleSet, Symbol, Word
from pcfg_tui.engine.grammar.tokens import UNKNOWN, respell, spelling_classes
from pcfg_tui.engine.grammar.tree import Tree, right_side, walk

Counts = dict[str, defaultdict[tuple[Symbol, ...], float]]

_CLASS_SIZE = 5
"""A spelling class with fewer examples than this is replaced by a more general one."""


def induce(trees: Iterable[Tree], conventions: Conventions, rare: int = 1) -> RuleSet:
    """Return the relative-frequency grammar of the trees, annotated by the conventions.

    With `conventions.unknown`, words seen at most `rare` times give way to their spelling classes.
    `trees` must not be a one-shot iterator: it is read again if a later tree changes the start
    symbol.
    """
    counts: Counts = defaultdict(lambda: defaultdict(float))
    roots: set[str] = set()
    starts: list[str] = []
    for tree in trees:
        roots.add(tree.label)
        if [start := _start(roots)] != starts[-1:]:
            starts.append(start)
        if len(starts) == 1:
            _count(rooted(tree, start), conventions, counts)
    if not starts:
        raise InputError("there are no trees to count")
    if len(starts) > 1:
        counts.clear()
        for tree in trees:
            _count(rooted(tree, start), conventions, counts)
    if conventions.unknown:
        _add_classes(counts, rare)
    RULES.check(sum(map(len, counts.values())))
    RULE_LENGTH.check(max(len(rhs) for table in counts.values() for rhs in table))
    return RuleSet(_relative_frequencies(counts, start), start, conventions=conventions)


def under_one_root(trees: Sequence[Tree]) -> tuple[list[Tree], str]:
    """Give all trees the same root label, adding a root if needed. Return them and the label."""
    if not trees:
        raise InputError("there are no trees to count")
    start = _start({tree.label for tree in trees})
    return [rooted(tree, start) for tree in trees], start


def _start(roots: set[str]) -> str:
    return min(roots) if len(roots) == 1 else next((r for r in ROOTS if r in roots), ROOTS[0])


def rooted(tree: Tree, start: str) -> Tree:
    """Return the tree with this label at its root, in place of ROOT or TOP, or else above it."""
    if tree.label == start:
        return tree
    return Tree(start, tree.children if tree.label in ROOTS else [tree])


def _count(tree: Tree, conventions: Conventions, counts: Counts) -> None:
    checkpoint()
    if conventions.parent or conventions.markov is not None:
        for label in {node.label for node in walk(tree) if isinstance(node, Tree)}:
            check_label(label, conventions)
    for node in walk(annotate(tree, conventions)):
        if isinstance(node, Tree):
            counts[node.label][right_side(node)] += 1


def _relative_frequencies(counts: Counts, start: str) -> tuple[Rule, ...]:
    """Normalise the counts into rules, with each left side's commonest first.

    The start symbol comes first, then the phrases and then the tags, each sorted by name.
    """

    def is_tag(lhs: str) -> bool:
        return all(isinstance(symbol, Word) for rhs in counts[lhs] for symbol in rhs)

    rules: list[Rule] = []
    for lhs in sorted(counts, key=lambda lhs: (lhs != start, is_tag(lhs), lhs)):
        total = sum(counts[lhs].values())
        ranked = sorted(counts[lhs].items(), key=lambda item: -item[1])
        rules.extend(Rule(lhs, rhs, count / total) for rhs, count in ranked)
    return tuple(rules)


def _add_classes(counts: Counts, rare: int) -> None:
    """Move the counts of rare words to the classes or spellings that `lookup` will give them.

    A word is rare if seen at most `rare` times. If that is 0, words seen once are copied, not
    moved.
    """
    entries = [
        (tag, rhs[0].text, count)
        for tag, table in counts.items()
        for rhs, count in table.items()
        if len(rhs) == 1 and isinstance(rhs[0], Word)
    ]
    if not entries:
        raise InputError("classes for unknown words need trees with a tag above each word")
    seen: defaultdict[str, float] = defaultdict(float)
    for _, word, count in entries:
        seen[word] += count
    kept = {word for word, count in seen.items() if count > rare}
    examples = [entry for entry in entries if seen[entry[1]] <= max(rare, 1)]
    sizes = Counter(name for _, word, _ in examples for name in spelling_classes(word))
    for tag, word, count in examples:
        stand_in = None
        if word not in kept:
            del counts[tag][Word(word),]
            stand_in = respell(word, kept)
        classes = (name for name in spelling_classes(word) if sizes[name] >= _CLASS_SIZE)
        counts[tag][Word(stand_in or next(classes, UNKNOWN)),] += count
    # One further word, shared among the examples' tags, gives any spelling a class to fall back on.
    sharers = examples or entries
    for tag, _, _ in sharers:
        counts[tag][Word(UNKNOWN),] += 1 / len(sharers)
