"""The learned counts as an ordinary grammar: pruned, proper and consistent.

Exact parsing costs time in the size of the grammar, so rules that are hardly ever expected are
dropped. The start symbol can also derive any sequence of phrases and tags, with a tiny weight.
"""

from __future__ import annotations

from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.base.limits import RULES
from pcfg_tui.engine.compiled.elimination import mark_reachable
from pcfg_tui.engine.grammar.labels import label_of
from pcfg_tui.engine.grammar.rules import Conventions, PackedRules, RuleSet
from pcfg_tui.engine.learning.latent.corpus import HELPER, NOTHING, START, Corpus, Label
from pcfg_tui.engine.learning.latent.smoothing import rule_weights
from pcfg_tui.engine.learning.latent.tables import PARENT, Counts, TableLayout
from pcfg_tui.engine.learning.latent.vocabulary import Vocabulary

_FLOOR = 0.03
"""The least smoothing."""
_RARE_CHILDREN = 0.05
"""A -> B_y C_z is dropped, for all substates of A, if its expected count is below this."""
_RARE_WORD = 0.002
"""A lexical rule T_x -> word is dropped if its expected count is below this."""
_MOST_PHRASAL, _MOST_LEXICAL = 150_000, 200_000
"""The thresholds rise until about this many rules are left. Cycles past the fourth double it."""
_RULES_A_WORD = 12
"""A large vocabulary may exceed `_MOST_LEXICAL`, up to this many rules a word."""
_FRAGMENTS = 1e-7
"""The weight of the start symbol's fallback rule, which derives a sequence of fragments."""
_SMALLEST = 1e-12
_DIGITS = 4
_NEWTON_STEPS = 200


class _Rules(NamedTuple):
    """Rules as columns [rule]. Symbols are the substates, numbered label after label.

    A unary rule has `left` 0, and a lexical rule for word n also has `right` -1 - n.
    """

    parent: Ints
    left: Ints
    right: Ints
    weight: Floats

    def where(self, kept: Bools | Ints) -> _Rules:
        return _Rules(self.parent[kept], self.left[kept], self.right[kept], self.weight[kept])

    def normalised(self) -> _Rules:
        return self._replace(
            weight=self.weight / np.bincount(self.parent, self.weight)[self.parent]
        )


def grammar_of(
    corpus: Corpus,
    vocabulary: Vocabulary,
    layout: TableLayout,
    counts: Counts,
    tokens: str,
    cycle: int,
) -> RuleSet:
    """Smooth, prune and normalise the expected counts of a cycle into a grammar.

    `tokens` is its `Conventions.tokens`. Each `cycle` past the fourth doubles the rules it may
    keep.
    """
    room = 2 ** max(0, cycle - 4)
    first = np.cumsum(layout.sizes) - layout.sizes
    words: dict[str, int] = {}
    numbers = ints([words.setdefault(pair.word, len(words)) for pair in vocabulary.pairs])
    most = room * max(_MOST_LEXICAL, _RULES_A_WORD * len(words))
    lexical = _lexical(vocabulary, numbers, layout, counts, first, most)
    phrasal = _phrasal(layout, counts, first, room * _MOST_PHRASAL)
    labels = [label for label, n in zip(corpus.labels, layout.sizes, strict=True) for _ in range(n)]
    fragments = _fragments(labels, counts.frequencies(layout)[layout.live > 0].astype(np.float64))
    labels.append(Label(HELPER + labels[START].name, "phrase"))
    rules = _joined([phrasal, fragments, lexical])
    RULES.check(len(rules.weight), "ask for fewer cycles")
    rules = _consistent(rules.where(_reachable(rules, len(labels))[rules.parent]).normalised())

    conventions = Conventions(
        True, tokens, latent=True, decode="brackets", classes=vocabulary.scheme
    )
    names = _names(labels, np.unique(rules.parent), conventions)
    return RuleSet(_packed(rules, names, list(words)), names[START], conventions=conventions)


def _phrasal(layout: TableLayout, counts: Counts, first: Ints, most: int) -> _Rules:
    """Return the phrasal rules, pruned to about `most` or fewer.

    `first[label]` is the label's first symbol. Pruning keeps the total weight of each A_x -> B C,
    and at least one pair of child substates.
    """
    every = np.arange(len(layout.rules))
    weights, frequencies = rule_weights(counts, layout, every, _FLOOR), counts.frequencies(layout)
    frequencies[START, 0] = counts.margins[PARENT, layout.rules[:, PARENT] == START].sum()
    blocks = [layout.block(weights, rule).astype(np.float64) for rule in every.tolist()]
    expected = [
        np.einsum("x,xyz->yz", frequencies[parent, : len(block)], block)
        for parent, block in zip(layout.rules[:, PARENT], blocks, strict=True)
    ]
    costs = np.repeat(layout.blocks[:, PARENT], [table.size for table in expected])
    bound = max(_RARE_CHILDREN, _bound(np.concatenate(expected, axis=None), costs, most))
    parts = []
    for (a, b, c), block, table in zip(first[layout.rules], blocks, expected, strict=True):
        checkpoint()
        y, z = np.nonzero(table >= min(bound, table.max()))
        kept = block[:, y, z]
        kept *= (block.sum(axis=(1, 2)) / kept.sum(axis=1))[:, None]
        x, pair = np.divmod(np.arange(kept.size), len(y))
        parts.append(_Rules(a + x, b + y[pair], c + z[pair], kept.ravel()))
    return _joined(parts)


def _lexical(
    vocabulary: Vocabulary, words: Ints, layout: TableLayout, counts: Counts, first: Ints, most: int
) -> _Rules:
    """Return the lexical rules, pruned to about `most` or fewer, with expected counts as weights.

    Each word and each substate keeps its likeliest rule. `words` numbers the word of each of
    `vocabulary.pairs`, and `first[label]` is the label's first symbol.
    """
    tags = vocabulary.grouped.tags
    preferences, _ = vocabulary.emissions.preferences(
        counts.entries, layout.live, vocabulary.grouped, _FLOOR
    )
    pair, x = np.nonzero(layout.live[tags])
    expected = np.maximum(preferences[pair, x] * vocabulary.expected[pair], 1e-30)
    rules = _Rules(first[tags[pair]] + x, np.zeros_like(x), -1 - words[pair], expected)
    # A word that is expected less than once is judged as if it were expected half a time.
    merit = expected / np.minimum(2 * np.bincount(words, vocabulary.expected), 1)[words[pair]]
    kept = merit >= max(_RARE_WORD, _bound(merit, np.ones_like(x), most))
    for groups in rules.parent, words[pair]:
        best = np.zeros(groups.max() + 1)
        np.maximum.at(best, groups, expected)
        kept |= expected == best[groups]
    return rules.where(kept)


def _bound(merits: Floats, costs: Ints, most: int) -> float:
    """Return the merit of the first item, best first, that takes the total cost past `most`.

    Return 0 if all items fit.
    """
    order = np.argsort(-merits)
    fitting = int(np.searchsorted(np.cumsum(costs[order]), most, side="right"))
    return float(merits[order[fitting]]) if fitting < len(order) else 0.0


def _fragments(labels: list[Label], frequencies: Floats) -> _Rules:
    """Return start -> F, F -> X F and F -> X, for a new helper F and each phrase or tag X.

    `labels` and `frequencies` have one entry a symbol. F is symbol `len(labels)`; X is no helper.
    """
    helper = len(labels)
    pieces = np.flatnonzero(
        [r == "tag" or (r == "phrase" and not name.startswith(HELPER)) for name, r in labels]
    )
    count, share = len(pieces), (frequencies[pieces] + 1) / (frequencies[pieces] + 1).sum()
    return _Rules(
        ints([START, *[helper] * (2 * count)]),
        ints([NOTHING, *pieces, *[NOTHING] * count]),
        ints([helper, *[helper] * count, *pieces]),
        np.concatenate([[_FRAGMENTS], share / 2, share / 2]),
    )


def _joined(parts: list[_Rules]) -> _Rules:
    return _Rules(*map(np.concatenate, zip(*parts, strict=True)))


def _reachable(rules: _Rules, symbols: int) -> Bools:
    parent, left, right, _ = rules.where(rules.right > 0)
    return mark_reachable(np.arange(symbols) == START, np.tile(parent, 2), np.append(left, right))


def _consistent(rules: _Rules) -> _Rules:
    """Reweight the rules so that the finite trees have all the mass, in proportion (Chi 1999).

    With Z the mass of a symbol's finite trees, A -> B C is weighted by Z(B) Z(C) / Z(A). Z is 1
    already, unless smoothing made the grammar inconsistent. Newton's method finds it from below.
    """
    size = int(rules.parent.max()) + 1
    parent, left, right = rules.parent, rules.left, np.maximum(rules.right, NOTHING)
    mass = np.zeros(size)
    mass[NOTHING] = 1
    for _ in range(_NEWTON_STEPS):
        checkpoint()
        weight = rules.weight * mass[left] * mass[right]
        residual = np.bincount(parent, weight, size) - mass
        residual[NOTHING] = 0
        if np.abs(residual).max() < 1e-12:
            return rules._replace(weight=weight).normalised()
        slopes = np.bincount(parent * size + left, rules.weight * mass[right], size * size)
        slopes += np.bincount(parent * size + right, rules.weight * mass[left], size * size)
        mass[1:] += np.linalg.solve(
            (np.eye(size) - slopes.reshape(size, size))[1:, 1:], residual[1:]
        )
    raise InputError("the learned grammar could not be made consistent; try another seed")


def _names(labels: list[Label], used: Ints, conventions: Conventions) -> dict[int, str]:
    """Name the used symbols, like `NP_3`, in file order: the start symbol, phrases, then tags."""
    start = labels[START].name
    tags = {name for name, role in labels if role == "tag"}
    names, taken = {}, Counter[str]()

    def place(symbol: int) -> tuple[bool, bool, str, str]:
        name = labels[symbol].name
        return name != start, name in tags, name.removeprefix(HELPER), name

    for symbol in sorted(used.tolist(), key=place):
        name = labels[symbol].name
        if symbol == START and label_of(name, conventions) == name:
            names[symbol] = name
        else:
            names[symbol] = f"{name}_{taken[name]}"
            taken[name] += 1
    return names


def _packed(rules: _Rules, names: dict[int, str], words: list[str]) -> PackedRules:
    """Pack the rules in the order of `names`, with each symbol's likeliest rule first."""
    # By symbol, its number in the result. Words count from the end, in order of appearance.
    numbers = np.zeros(max(names) + 1 + len(words), dtype=np.int64)
    numbers[list(names)] = np.arange(len(names))
    rules = rules.where(np.lexsort((-rules.weight, numbers[rules.parent])))
    used = list(dict.fromkeys(rules.right[rules.right < 0].tolist()))
    numbers[used] = ~np.arange(len(used))
    children = np.column_stack([rules.left, rules.right])
    present = children != NOTHING

    def column(values: Ints) -> array[int]:
        return array("i", values.astype(np.intc).tobytes())

    return PackedRules(
        names=tuple(names.values()),
        words=tuple(words[~word] for word in used),
        conditions=((),),
        lhs=column(numbers[rules.parent]),
        rhs_at=column(np.append(0, np.cumsum(present.sum(axis=1)))),
        rhs=column(numbers[children[present]]),
        weight=array("d", _rounded(rules).tobytes()),
        condition=array("i", [0]) * len(children),
        line=array("i", [0]) * len(children),
        pseudo_count=array("d", [0]) * len(children),
    )


def _rounded(rules: _Rules) -> Floats:
    """Return the weights rounded to `_DIGITS` significant digits, none below `_SMALLEST`.

    Each symbol's first rule, which must be its largest, takes up the error so that the sum is 1.
    """
    weights = np.maximum(rules.weight, _SMALLEST)
    places = np.minimum(_DIGITS - 1 - np.floor(np.log10(weights)), -np.log10(_SMALLEST))
    units = np.round(np.round(weights * 10**places) * (1 / _SMALLEST / 10**places))
    symbols, largest = np.unique(rules.parent, return_index=True)
    units[largest] += round(1 / _SMALLEST) - np.bincount(rules.parent, units)[symbols]
    found: Floats = units / round(1 / _SMALLEST)
    return found
