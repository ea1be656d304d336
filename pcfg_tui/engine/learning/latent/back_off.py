"""Rules of low weight by which every tree over the grammar's labels is possible, for any words.

They are ordinary rules through five labels of helpers, so no query needs to know of them. For a
phrase label A, a tag T, and any label B:

    A_x -> @row_A                 two children or more; also from A's helpers of binarisation
    @row_A -> @child_first @row_rest | @child_first @child_later     and likewise @row_rest
    @child_.. -> @node_B | @node_any      the labels that are usual there in an A, or any other
    A_x -> @child_only -> @node_B | @node_tag     one child: a usual one below A, or any tag
    @node_B -> B_y                by the substates' frequencies
    @node_any -> B_y | A_n        A_n -> @node_any, where A_n is one more substate of A
    T_x -> @word_T -> @words_U -> word    a word whose usual tag is U

Rare labels share these helpers. The phrase labels are put in an order that most unary rules
descend, so the only cycle that the back-off adds is that of `@node_any`, and unary closure stays
cheap. The weights follow Good and Turing's estimates of the unseen, and the choices follow the
treebank: a likelier repair weighs more.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints
from pcfg_tui.engine.learning.latent.columns import Rules, joined
from pcfg_tui.engine.learning.latent.corpus import HELPER, NOTHING, START, Corpus, Label
from pcfg_tui.engine.learning.latent.tables import LEFT

_NEW_RULE, _NEW_TAG = 0.05, 0.2
"""The parts of Good and Turing's estimates that go to the back-off. Smoothing covers the rest."""
_MOST = 0.02
"""The most that a symbol gives to one back-off rule."""
_USUAL = 0.02
"""Labels with a smaller share have helpers in common. Every helper slows every cell."""
_ANOTHER = 0.4
"""The chance that another child follows a node's second or later child."""
_CHAIN = 0.001
"""The part of `@node_any` that goes to the extra substates."""
_RARE_CYCLE = 0.003
"""A unary rule to a label of no lower rank is dropped if it has less than this share."""


class BackOff:
    """Builds the back-off rules for a treebank. A *kind* numbers a label without its marks."""

    def __init__(self, corpus: Corpus, used: Floats) -> None:
        """`used[rule]` is the count of each of `corpus.rules`."""
        self._corpus, self._used = corpus, np.round(used)
        numbers = {label: n for n, label in enumerate(dict.fromkeys(corpus.plain))}
        self._labels = list(numbers)
        self._kind = ints([numbers[label] for label in corpus.plain])
        self._helper = np.array([n.startswith(HELPER) and r == "phrase" for n, r in self._labels])
        self._owner = ints(
            [
                numbers.get(Label(name.removeprefix(HELPER), role), START) if helper else kind
                for kind, ((name, role), helper) in enumerate(
                    zip(numbers, self._helper, strict=True)
                )
            ]
        )
        """By kind: the phrase that a helper continues, or else the kind itself."""
        roles = np.array([role for _, role in self._labels])
        self._tags = np.flatnonzero(roles == "tag")
        self._phrases = np.flatnonzero((roles == "phrase") & ~self._helper)
        self._parent, self._left, self._right = self._kind[corpus.rules].T
        self._unary = corpus.rules[:, LEFT] == NOTHING
        self._height = self._heights()

    def replaces(self) -> Bools:
        """Mark the treebank's rare unary rules that would close a cycle, and so are dropped."""
        totals = np.bincount(self._parent, self._used)[self._parent]
        rare = (
            self._table(self._unary, self._right)[self._parent, self._right] < _RARE_CYCLE * totals
        )
        climbs = self._height[self._right] >= self._height[self._parent]
        return np.asarray(self._unary & rare & climbs)

    def rules(
        self, sizes: Ints, frequencies: Floats, dropped: Floats, word_tags: Ints
    ) -> tuple[Rules, list[Label]]:
        """Return the rules, and the labels of the new symbols, which follow the substates.

        `sizes[label]` is its number of substates. By substate, `frequencies` is its count, and
        `dropped` the weight of the rules that it lost in pruning. `word_tags[word]` is the label
        of each word's likeliest tag. The weights of a substate's rules are to be added to 1.
        """
        label = np.repeat(np.arange(len(sizes)), sizes)
        new, kind = _Symbols(len(label)), self._kind[label]
        totals = np.bincount(kind, frequencies + 0.1).astype(np.float64)
        weight = (frequencies + 0.1) / np.sqrt(totals[kind])

        def node_of(kinds: Ints, total: float = 1.0) -> int:
            own = np.flatnonzero(np.isin(kind, kinds))
            new.choose(symbol := new.helper("node"), own, weight[own], total)
            return symbol

        any_tag = node_of(self._tags)
        any_node = node_of(np.append(self._phrases, self._tags), 1 - _CHAIN)
        extra = [new.add(self._labels[a]) for a in self._phrases]
        new.choose(any_node, extra, np.sqrt(totals[self._phrases]), _CHAIN)
        new.lead(ints(extra), any_node, 1.0)
        node = cache(lambda b: node_of(ints([b])))

        opens = ~self._helper[self._parent] & ~self._unary
        first, only = self._table(opens, self._left), self._table(self._unary, self._right)
        later = self._table(~opens, self._left) + self._table(~self._unary, self._right)
        first[:, self._helper] = later[:, self._helper] = later[:, NOTHING] = 0
        novel = self._novel(~self._unary)[label] + dropped, self._novel(self._unary)[label]
        for group in _groups(np.append(self._phrases, START), totals):
            row, rest = new.helper("row"), new.helper("row")
            begin, go_on = (
                new.usually("child", t[group].sum(0), node, any_node) for t in (first, later)
            )
            for parent, child in (row, begin), (rest, go_on):
                new.pair(parent, child, rest, _ANOTHER)
                new.pair(parent, child, go_on, 1 - _ANOTHER)
            new.lead(own := np.flatnonzero(np.isin(self._owner[kind], group)), row, novel[0][own])
            below = (only[group].sum(axis=0) + _USUAL * totals / totals.max()) * (
                self._height < self._height[group].min()
            )
            below[self._helper] = below[NOTHING] = 0
            own = np.flatnonzero(np.isin(kind, group) & (kind != START))
            new.lead(own, new.usually("child", np.sqrt(below), node, any_tag), novel[1][own])
        new.lead(ints([START]), any_node, novel[1][START])
        self._add_words(new, kind, self._kind[word_tags])
        return joined(new.rules), new.labels

    def _add_words(self, new: _Symbols, kind: Ints, word_tags: Ints) -> None:
        """Add the rules that give any tag any word. `kind` is by substate, `word_tags` by word."""
        sizes = np.bincount(word_tags, minlength=len(self._labels)).astype(np.float64)
        lists = _groups(np.flatnonzero(sizes), sizes)
        words = [new.helper("words") for _ in lists]
        for symbol, usual in zip(words, lists, strict=True):
            new.choose(symbol, -1 - np.flatnonzero(np.isin(word_tags, usual)))
        slips, totals = self._slips()
        chances = np.minimum(_NEW_TAG * (slips.sum(axis=1) + 0.5) / (totals + 1), _MOST)
        for group in _groups(self._tags, slips.sum(axis=1)):
            counts = slips[group].sum(axis=0) + 2 * sizes / sizes.sum()
            new.choose(
                symbol := new.helper("word"), words, np.array([counts[u].sum() for u in lists])
            )
            new.lead(own := np.flatnonzero(np.isin(kind, group)), symbol, chances[kind[own]])

    def _slips(self) -> tuple[Floats, Floats]:
        """Return counts of unusual tags as [T, U], and the number of tokens of each tag.

        Entry [T, U] is the number of words that have the tag T just once, and U most often.
        """
        words: dict[str, int] = {}
        word = ints([words.setdefault(text, len(words)) for text, _ in self._corpus.entries])
        seen = np.zeros((len(words), len(self._labels)), np.float32)
        np.add.at(seen, (word, self._kind[[t for _, t in self._corpus.entries]]), self._corpus.seen)
        word, tag = np.nonzero((seen == 1) & (seen.max(axis=1, keepdims=True) > 1))
        slips = np.zeros((len(self._labels),) * 2)
        np.add.at(slips, (tag, seen.argmax(axis=1)[word]), 1)
        return slips, seen.sum(axis=0, dtype=np.float64)

    def _table(self, which: Bools, child: Ints) -> Floats:
        """Sum the counts of the rules marked `which`, as [parent's kind, `child[rule]`]."""
        table = np.zeros((len(self._labels),) * 2)
        np.add.at(table, (self._owner[self._parent][which], child[which]), self._used[which])
        return table

    def _novel(self, which: Bools) -> Floats:
        """Estimate for each label the chance of an unseen rule of the type that `which` marks.

        This is a part of Good and Turing's estimate: the share of such rules that were seen once.
        """
        size = len(self._labels)
        once = np.bincount(self._parent, which & (self._used == 1), size)
        totals = np.bincount(self._parent, self._used, size)
        found: Floats = np.minimum(_NEW_RULE * (once + 0.5) / (totals + 1), _MOST)[self._kind]
        return found

    def _heights(self) -> Ints:
        """Rank the phrases from 1, so that most unary rules lead to a lower rank. Tags are 0."""
        unary, height = self._table(self._unary, self._right), np.zeros(len(self._labels), np.int64)
        np.fill_diagonal(unary, 0)
        left = self._phrases.tolist()
        while left:
            among = unary[np.ix_(left, left)]
            lowest = left.pop(int(np.argmin((among.sum(axis=1) + 0.01) / (among.sum(axis=0) + 1))))
            height[lowest] = height.max() + 1
        height[START] = height.max() + 1
        return height


class _Symbols:
    """The back-off's new symbols, numbered from `first`, and its rules so far."""

    def __init__(self, first: int) -> None:
        self._first = first
        self.labels: list[Label] = []
        self.rules: list[Rules] = []

    def add(self, label: Label) -> int:
        self.labels.append(label)
        return self._first + len(self.labels) - 1

    def helper(self, name: str) -> int:
        return self.add(Label(HELPER + name, "phrase"))

    def pair(self, parent: int, left: int, right: int, weight: float) -> None:
        self.rules.append(Rules(ints([parent]), ints([left]), ints([right]), np.array([weight])))

    def lead(self, parents: Ints, child: int, weights: Floats | float) -> None:
        """Add a unary rule from each of the `parents` to one child."""
        ones = np.ones_like(parents)
        self.rules.append(Rules(parents, NOTHING * ones, child * ones, weights * (1.0 * ones)))

    def choose(
        self,
        parent: int,
        children: Sequence[int] | Ints,
        counts: Floats | None = None,
        total: float = 1.0,
    ) -> None:
        """Add a unary rule to each child. They share `total` by their `counts`, or evenly."""
        ones = np.ones(len(children), dtype=np.int64)
        sizes = np.ones(len(children)) if counts is None else counts
        weights = total * sizes / max(sizes.sum(), 1e-300)
        self.rules.append(Rules(parent * ones, NOTHING * ones, ints(children), weights))

    def usually(self, name: str, counts: Floats, symbol: Callable[[int], int], other: int) -> int:
        """Add and return a helper that chooses among children by `counts[kind]`.

        A frequent kind has a rule to `symbol(kind)`. All the rare ones share a rule to `other`.
        """
        usual = counts > _USUAL * counts.sum()
        rest = counts[~usual].sum() + _USUAL * (counts.sum() + 1)
        children = [*map(symbol, np.flatnonzero(usual).tolist()), other]
        self.choose(parent := self.helper(name), children, np.append(counts[usual], rest))
        return parent


def _groups(kinds: Ints, counts: Floats) -> list[Ints]:
    """Put each kind with a high `counts[kind]` in a group of its own, and all others in one."""
    usual = counts[kinds] > _USUAL * counts[kinds].sum()
    return [group for group in (*kinds[usual, None], kinds[~usual]) if len(group)]
