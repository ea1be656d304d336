"""Rules of low weight by which every tree over the grammar's labels is possible, for any words.

They are ordinary rules through five labels of helpers, so no query needs to know of them. For a
phrase label A, a tag T, and any label B:

    A_x -> @row_A                 two children or more; also from A's helpers of binarisation
    @row_A -> @child_first @row_rest | @child_first @child_later     and likewise @row_rest
    A_x -> @child_only            one child, whose label is below A
    @child_.. -> @node_B | @node_any      the labels that are usual there in an A, or any other
    @node_B -> B_y                by the substates' frequencies
    @node_any -> B_y | A_n        A_n -> @node_any, where A_n is one more substate of A
    T_x -> @word_T -> @words_U -> word    a word whose usual tag is U

The phrase labels are put in an order that most unary rules descend. So the only cycle that these
rules add is that of `@node_any`, which keeps unary closure cheap. The weights are Good and Turing's
estimates of the unseen, and the choices follow the treebank: a likelier repair weighs more.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints
from pcfg_tui.engine.learning.latent.columns import Rules, joined
from pcfg_tui.engine.learning.latent.corpus import HELPER, NOTHING, START, Corpus, Label
from pcfg_tui.engine.learning.latent.tables import LEFT

_NEW_RULE, _NEW_TAG = 0.1, 0.05
"""The parts of Good and Turing's estimates that go to the back-off. Smoothing covers the rest."""
_MOST = 0.02
"""The most that a symbol gives to one back-off rule."""
_USUAL = 0.02
"""A child with a smaller share is chosen through `@node_any`, which saves rules."""
_ANOTHER = 0.4
"""The chance that a row goes on after its second or a later child."""
_CHAIN = 0.001
"""The part of `@node_any` that goes to the extra substates."""
_RARE_CYCLE = 0.003
"""A unary rule that does not descend is left to the back-off, below this share of its label."""


class BackOff:
    """The back-off of a treebank. Here a *kind* is the number of a label without its marks."""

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
        """Say which of the treebank's rules are rare ones that would close a unary cycle."""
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
        new = _Symbols(len(label))
        kind, nodes = self._kind[label], np.append(self._phrases, self._tags)
        totals = np.bincount(kind, frequencies + 0.1)
        within = (frequencies + 0.1) / totals[kind]
        node = {b: new.helper("node") for b in nodes.tolist()}
        for b, symbol in node.items():
            new.choose(symbol, np.flatnonzero(kind == b), within[kind == b])
        any_node, real = new.helper("node"), np.flatnonzero(np.isin(kind, nodes))
        extra = [new.add(self._labels[a]) for a in self._phrases]
        new.choose(any_node, real, (within * np.sqrt(totals[kind]))[real], 1 - _CHAIN)
        new.choose(any_node, extra, np.sqrt(totals[self._phrases]), _CHAIN)
        new.lead(ints(extra), any_node, 1.0)

        opens = ~self._helper[self._parent] & ~self._unary
        first, only = self._table(opens, self._left), self._table(self._unary, self._right)
        later = self._table(~opens, self._left) + self._table(~self._unary, self._right)
        novel = self._novel(~self._unary)[label] + dropped, self._novel(self._unary)[label]
        for a in (START, *self._phrases.tolist()):
            row, rest, begin, go_on = map(new.helper, ("row", "row", "child", "child"))
            new.usually(begin, first[a], node, any_node)
            new.usually(go_on, later[a], node, any_node)
            for parent, child in (row, begin), (rest, go_on):
                new.pair(parent, child, rest, _ANOTHER)
                new.pair(parent, child, go_on, 1 - _ANOTHER)
            new.lead(own := np.flatnonzero(self._owner[kind] == a), row, novel[0][own])
            one = any_node
            if a != START:
                below = nodes[self._height[nodes] < self._height[a]]
                one, prior = new.helper("child"), np.sqrt(totals[below] / totals[below].max())
                new.choose(one, [node[b] for b in below], np.sqrt(only[a, below]) + prior)
            new.lead(own := np.flatnonzero(kind == a), one, novel[1][own])
        self._add_words(new, kind, self._kind[word_tags])
        return joined(new.rules), new.labels

    def _add_words(self, new: _Symbols, kind: Ints, word_tags: Ints) -> None:
        """Add the rules that give any tag any word. `kind` is by substate, `word_tags` by word."""
        usual, sizes = np.unique(word_tags, return_counts=True)
        words = [new.helper("words") for _ in usual]
        for u, symbol in zip(usual, words, strict=True):
            new.choose(symbol, -1 - np.flatnonzero(word_tags == u))
        slips, totals = self._slips()
        for t in self._tags.tolist():
            prior = (sizes + 10) / (sizes + 10).sum()
            new.choose(symbol := new.helper("word"), words, slips[t, usual] + 2 * prior)
            weight = min(_NEW_TAG * (slips[t].sum() + 0.5) / totals[t], _MOST)
            new.lead(np.flatnonzero(kind == t), symbol, weight)

    def _slips(self) -> tuple[Floats, Floats]:
        """Count as [T, U] the words that have the tag T once, and U more often. Also count tags."""
        words: dict[str, int] = {}
        word = ints([words.setdefault(text, len(words)) for text, _ in self._corpus.entries])
        seen = np.zeros((len(words), len(self._labels)), np.float32)
        np.add.at(seen, (word, self._kind[[t for _, t in self._corpus.entries]]), self._corpus.seen)
        word, tag = np.nonzero((seen == 1) & (seen.max(axis=1, keepdims=True) > 1))
        slips = np.zeros((len(self._labels),) * 2)
        np.add.at(slips, (tag, seen.argmax(axis=1)[word]), 1)
        return slips, seen.sum(axis=0, dtype=np.float64)

    def _table(self, which: Bools, child: Ints) -> Floats:
        """Count some rules as [phrase, child], by kinds. `child` is by rule."""
        table = np.zeros((len(self._labels),) * 2)
        np.add.at(table, (self._owner[self._parent][which], child[which]), self._used[which])
        return table

    def _novel(self, which: Bools) -> Floats:
        """Estimate, by label, the chance of a rule like these that the treebank lacks."""
        size = len(self._labels)
        once = np.bincount(self._parent, which & (self._used == 1), size)
        totals = np.bincount(self._parent, self._used, size)
        found: Floats = np.minimum(_NEW_RULE * (once + 0.5) / (totals + 1), _MOST)[self._kind]
        return found

    def _heights(self) -> Ints:
        """Number the phrases from 1 so that few unary rules lead to a higher one. Tags have 0."""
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

    def usually(self, parent: int, counts: Floats, symbols: Mapping[int, int], other: int) -> None:
        """Choose among the `symbols` of the kinds with high `counts[kind]`, or else `other`."""
        own = counts[list(symbols)]
        usual = own > _USUAL * own.sum()
        rest = own[~usual].sum() + 1 + _USUAL * own.sum()
        self.choose(
            parent, [*ints(list(symbols.values()))[usual], other], np.append(own[usual], rest)
        )
