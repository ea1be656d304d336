"""A grammar projected onto its families, so that slot n of the result is family n.

Each family is named after its first symbol. There are no lexical rules, since a caller brings its
own weights for the words. The grammar must have no conditions.
"""

from __future__ import annotations

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, ints, log_gather, logs
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.fixpoint import Terms
from pcfg_tui.engine.compiled.model import Model, model_of

_GENERATIONS = 16
"""Substates are counted down to this depth of a tree, which is enough to weigh them."""
_LEAST_SHARE = 1e-6


@cached
def grammar_of_labels(model: Model) -> Model:
    """Return the projection in which a rule weighs what its heaviest rule of substates does."""
    return _projected(model, model.log_weights, best=True)


@cached
def coarse_grammar(model: Model) -> Model:
    """Return the projection that is nearest to the grammar (Petrov and Klein 2007).

    A rule's weight is the sum of its rules of substates, each times its left side's share.
    """
    shares = logs(substate_shares(model))[model.symbols.lhs]
    return _projected(model, model.log_weights[: len(shares)] + shares, best=False)


@cached
def substate_shares(model: Model) -> Floats:
    """Return for each slot its share of the nodes of its family that a tree is expected to have."""
    symbols, family = model.symbols, families_of(model).of_slot
    terms = symbols.terms(model.log_weights)
    parent, weight = terms.lhs[owner := terms.owner], np.exp(terms.log_weight)[owner]
    counts: Floats = np.zeros(symbols.slots)
    generation = counts.copy()
    generation[symbols.start] = 1.0
    for _ in range(_GENERATIONS):
        counts += generation
        children = np.bincount(terms.rhs, weight * generation[parent], symbols.slots)
        generation[:] = children / max(children.sum(), 1.0)  # Weights need not be probabilities.
    counts += _LEAST_SHARE * np.bincount(family, counts)[family] + np.finfo(float).tiny
    return np.asarray(counts / np.bincount(family, counts)[family])


def _projected(model: Model, log_weights: Floats, best: bool) -> Model:
    """Merge the rules of the same families, to the sum of these weights or with `best` the most."""
    symbols, families = model.symbols, families_of(model)
    merged = []
    for rules, slots in symbols.by_length.values():
        order, at = grouped(*families.of_slot[slots])
        group = np.repeat(np.arange(len(at) - 1), np.diff(at))
        weights = log_gather(group, log_weights[rules[order]], len(at) - 1, best)
        merged.append((rules[order[at[:-1]]], weights))
    rules, weights = map(np.concatenate, zip((ints([]), np.empty(0)), *merged, strict=True))
    order = np.argsort(rules)  # Words then get their slots in the same order.
    terms = symbols.terms(model.log_weights)
    terms = terms.select(np.searchsorted(symbols.phrasal_rule, rules[order]))
    words = ~(symbols.symbol[terms.rhs] - symbols.nonterminals)
    rhs = np.where(terms.rhs < symbols.first_word_slot, families.of_slot[terms.rhs], words)
    terms = Terms(families.of_slot[terms.lhs], terms.rhs_at, rhs, weights[order])
    firsts = np.unique(families.of_slot[: symbols.first_word_slot], return_index=True)[1]
    names, start = [symbols.name(slot) for slot in firsts], families.of_slot[symbols.start]
    return model_of(names, symbols.words, [terms], int(start), model.rules.conventions)
