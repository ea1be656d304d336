"""The learned counts as an ordinary grammar: pruned, proper and consistent.

Exact parsing costs time in the size of the grammar, so rules that are hardly ever expected are
dropped. With a `BackOff`, every tree stays possible. Without one, the start symbol can derive any
sequence of phrases and tags, with a tiny weight.
"""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.limits import RULES
from pcfg_tui.engine.grammar.rules import Conventions, RuleSet
from pcfg_tui.engine.grammar.tokens import OPEN
from pcfg_tui.engine.learning.latent.back_off import BackOff
from pcfg_tui.engine.learning.latent.columns import (
    Rules,
    consistent,
    joined,
    packed,
    reachable,
    symbol_names,
)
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
_MOST_WITH_BACK_OFF, _RULES_A_TOKEN = 75_000, 0.2
"""In place of `_MOST_PHRASAL`: fewer, to pay for every tag being live at every word, but at least
so many for each token of a large treebank."""
_RULES_A_WORD, _RULES_A_WORD_WITH_BACK_OFF = 12, 9
"""A large vocabulary may exceed `_MOST_LEXICAL`, up to this many rules a word."""
_FRAGMENTS = 1e-7
"""The weight of the start symbol's fallback rule, which derives a sequence of fragments."""
_RARE_CELL = 0.002
"""With a back-off, A_x -> B_y C_z is dropped if its expected count is below this."""
_PAIR = 8
"""In a chart, a pair of children costs about as much as so many rules."""
_NEEDED, _MAIN_PAIR = 0.03, 0.2
"""A rule that has `_NEEDED` of some label's nodes keeps its main pairs of child substates: those
whose count is at least `_MAIN_PAIR` times the greatest."""
_DIGITS, _DIGITS_WITH_BACK_OFF = 4, 3


def grammar_of(
    corpus: Corpus,
    vocabulary: Vocabulary,
    layout: TableLayout,
    counts: Counts,
    tokens: str,
    cycle: int,
    back_off: bool,
) -> RuleSet:
    """Smooth, prune and normalise the expected counts of a cycle into a grammar.

    `tokens` is its `Conventions.tokens`. Each `cycle` past the fourth doubles the rules it may
    keep.
    """
    room = 2 ** max(0, cycle - 4)
    first = np.cumsum(layout.sizes) - layout.sizes
    words: dict[str, int] = {}
    numbers = ints([words.setdefault(pair.word, len(words)) for pair in vocabulary.pairs])
    a_word = _RULES_A_WORD_WITH_BACK_OFF if back_off else _RULES_A_WORD
    most = room * max(_MOST_LEXICAL, a_word * len(words))
    lexical = _lexical(vocabulary, numbers, layout, counts, first, most)
    labels = [label for label, n in zip(corpus.plain, layout.sizes, strict=True) for _ in range(n)]
    frequencies = counts.frequencies(layout)[layout.live > 0].astype(np.float64)
    if back_off:
        backing = BackOff(corpus, counts.margins[PARENT].sum(axis=1, dtype=np.float64))
        most = max(room * _MOST_WITH_BACK_OFF, int(_RULES_A_TOKEN * corpus.seen.sum()))
        phrasal = _phrasal(layout, counts, first, most, backing.replaces())
        dropped = np.maximum(1 - np.bincount(phrasal.parent, phrasal.weight, len(labels)), 0)
        likeliest = np.empty(len(words), dtype=np.int64)
        order = np.argsort(vocabulary.expected, kind="stable")
        likeliest[numbers[order]] = vocabulary.grouped.tags[order]
        fallback, more = backing.rules(layout.sizes, frequencies, dropped, likeliest)
        lexical = lexical.normalised()
    else:
        phrasal = _phrasal(layout, counts, first, room * _MOST_PHRASAL)
        fallback = _fragments(labels, frequencies)
        more = [Label(HELPER + labels[START].name, "phrase")]
    labels += more
    rules = joined([phrasal, fallback, lexical])
    RULES.check(len(rules.weight), "ask for fewer cycles")
    rules = consistent(rules.where(reachable(rules, len(labels))[rules.parent]).normalised())

    conventions = Conventions(
        True, tokens, latent=True, decode="brackets", classes=vocabulary.scheme
    )
    names = symbol_names(labels, np.unique(rules.parent), conventions)
    digits = _DIGITS_WITH_BACK_OFF if back_off else _DIGITS
    return RuleSet(packed(rules, names, list(words), digits), names[START], conventions=conventions)


def _phrasal(
    layout: TableLayout, counts: Counts, first: Ints, most: int, replaced: Bools | None = None
) -> Rules:
    """Return the phrasal rules, pruned to about `most` or fewer.

    `first[label]` is the label's first symbol. Pruning keeps the total weight of each A_x -> B C,
    and at least one pair of child substates. If a back-off has `replaced` some A -> B C, the rarest
    others go too, by `_bounds`.
    """
    every = np.arange(len(layout.rules))
    weights, frequencies = rule_weights(counts, layout, every, _FLOOR), counts.frequencies(layout)
    frequencies[START, 0] = counts.margins[PARENT, layout.rules[:, PARENT] == START].sum()
    blocks = [layout.block(weights, rule) for rule in every.tolist()]
    expected = [
        np.einsum("x,xyz->yz", frequencies[parent, : len(block)], block.astype(np.float64))
        for parent, block in zip(layout.rules[:, PARENT], blocks, strict=True)
    ]
    costs = np.repeat(layout.blocks[:, PARENT], [table.size for table in expected])
    merits = np.concatenate(expected, axis=None)
    if replaced is None:
        bounds = np.full(len(every), max(_RARE_CHILDREN, _bound(merits, costs, most)))
    else:
        bounds = _bounds(layout, expected, _bound(merits / (costs + _PAIR), costs, most))
    parts = []
    for rule, ((a, b, c), table) in enumerate(zip(first[layout.rules], expected, strict=True)):
        checkpoint()
        if replaced is not None and (replaced[rule] or table.sum() < bounds[rule]):
            continue
        block = blocks[rule].astype(np.float64)
        y, z = np.nonzero(table >= min(bounds[rule], table.max()))
        kept = block[:, y, z]
        kept *= (block.sum(axis=(1, 2)) / kept.sum(axis=1))[:, None]
        x, pair = np.divmod(np.arange(kept.size), len(y))
        part = Rules(a + x, b + y[pair], c + z[pair], kept.ravel())
        if replaced is not None:
            part = part.where(part.weight * frequencies[layout.rules[rule, PARENT], x] > _RARE_CELL)
        parts.append(part)
    return joined(parts)


def _bounds(layout: TableLayout, expected: list[Floats], price: float) -> Floats:
    """Return for each rule the expected count that a pair of child substates needs to be kept.

    The threshold is `price` times the pair's cost in a chart. A rule that accounts for much of one
    of its labels keeps its main pairs however rare they are, or a rare construction would be left
    to the back-off.
    """
    totals = np.array([table.sum() for table in expected])
    shares = [totals / np.bincount(labels, totals)[labels] for labels in layout.rules.T]
    main = np.array([_MAIN_PAIR * table.max() for table in expected])
    bounds = np.maximum(price * (layout.blocks[:, PARENT] + _PAIR), _RARE_CHILDREN)
    needed = np.max(shares, axis=0) > _NEEDED
    return np.asarray(np.where(needed, np.minimum(bounds, main), bounds))


def _lexical(
    vocabulary: Vocabulary, words: Ints, layout: TableLayout, counts: Counts, first: Ints, most: int
) -> Rules:
    """Return the lexical rules, pruned to about `most` or fewer, with expected counts as weights.

    Each word and each substate keeps its likeliest rule. Under `%unknown open` a word does so for
    each of its tags, as classes go by those. `words` numbers the word of each of
    `vocabulary.pairs`, and `first[label]` is the label's first symbol.
    """
    tags = vocabulary.grouped.tags
    preferences, _ = vocabulary.emissions.preferences(
        counts.entries, layout.live, vocabulary.grouped, _FLOOR
    )
    pair, x = np.nonzero(layout.live[tags])
    expected = np.maximum(preferences[pair, x] * vocabulary.expected[pair], 1e-30)
    rules = Rules(first[tags[pair]] + x, np.zeros_like(x), -1 - words[pair], expected)
    # A word that is expected less than once is judged as if it were expected half a time.
    merit = expected / np.minimum(2 * np.bincount(words, vocabulary.expected), 1)[words[pair]]
    kept = merit >= max(_RARE_WORD, _bound(merit, np.ones_like(x), most))
    for groups in rules.parent, pair if vocabulary.scheme == OPEN else words[pair]:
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


def _fragments(labels: list[Label], frequencies: Floats) -> Rules:
    """Return start -> F, F -> X F and F -> X, for a new helper F and each phrase or tag X.

    `labels` and `frequencies` have one entry a symbol. F is symbol `len(labels)`; X is no helper.
    """
    helper = len(labels)
    pieces = np.flatnonzero(
        [r == "tag" or (r == "phrase" and not name.startswith(HELPER)) for name, r in labels]
    )
    count, share = len(pieces), (frequencies[pieces] + 1) / (frequencies[pieces] + 1).sum()
    return Rules(
        ints([START, *[helper] * (2 * count)]),
        ints([NOTHING, *pieces, *[NOTHING] * count]),
        ints([helper, *[helper] * count, *pieces]),
        np.concatenate([[_FRAGMENTS], share / 2, share / 2]),
    )
