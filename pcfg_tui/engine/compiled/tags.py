"""The lexicon by tag: which words a tag has, and a stand-in for any of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.extension import appended, distributions

ANY_WORD = "\0any"


@cached
def words_by_tag(model: Model) -> dict[str, dict[str, None]]:
    """Return each tag's words as an ordered set. Under "" are those with slots of their own."""
    symbols, (_, words, slots, _, _) = model.symbols, model.emissions()
    tags, tag = np.unique(symbols.tags, return_inverse=True)
    pairs = np.divmod(np.unique(tag[slots] * len(symbols.words) + words), len(symbols.words) or 1)
    found: dict[str, dict[str, None]] = {}
    for name, word in zip(tags[pairs[0]].tolist(), pairs[1].tolist(), strict=True):
        found.setdefault(name, {})[symbols.words[word]] = None
    return found


def backed_off(model: Model) -> Model:
    """Return a model in which each distribution gives `ANY_WORD` the total weight of its words.

    A tree with that leaf thus stands for the trees with any word there, which a gap in a pattern
    would list one by one. No condition names it. The new grammar's weights sum to more than 1.
    """
    packed = model.rules.packed
    rules = np.unique(model.symbols.origin[model.emissions().by_rules().rule])
    keys, group = np.unique(distributions(packed)[rules], return_inverse=True)
    (lhs, condition), ones = np.divmod(keys, len(packed.conditions)), np.ones_like(keys)
    weight = np.bincount(group, np.asarray(packed.weight)[rules]).astype(np.float64)
    packed = appended(packed, lhs, ones, ones * ~len(packed.words), weight, condition)
    return Model(replace(model.rules, rules=replace(packed, words=(*packed.words, ANY_WORD))))
