"""Exact samples of trees: from the chart given evidence, or straight from the grammar.

`samples` draws from the forest top-down. `generate` needs no evidence and no bound. It chooses a
rule in proportion to its weight times the masses of its children. That is a consistent grammar with
the same finite trees in the same proportions (Chi 1999), so every draw ends.
"""

from __future__ import annotations

import math
import random
from bisect import bisect
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.chart.forest import ROOT, Forest, ForestNode
from pcfg_tui.engine.chart.kbest import Rename
from pcfg_tui.engine.compiled.flatten import depends_on_span, flatten
from pcfg_tui.engine.compiled.mass import finite_rules, log_masses, log_shares
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.rule_automaton import Incoming
from pcfg_tui.engine.compiled.unary_closure import validate
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.labels import project
from pcfg_tui.engine.grammar.rules import Word
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.inference.alternatives import Conjunction
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.trees.ranking import as_typed, projection

_NODES_A_WORD, _TRIES = 100, 50


_Expansion: TypeAlias = tuple[str | None, Sequence[Any]]
"""A node's symbol, or None if it adds no node to the tree, and its children: nodes and `Word`s."""
_Choices: TypeAlias = Callable[[Any], tuple[list[float], Callable[[int], _Expansion]]]
"""Gives a node's ways to expand: their cumulative weights, and a function that builds the n-th."""


def _forest_choices(conjunction: Conjunction) -> _Choices:
    """Return the hyperedges of a chart's forest, each weighted by its inside value."""
    forest = Forest(conjunction.layout, conjunction.chart)

    def choices(node: ForestNode) -> tuple[list[float], Callable[[int], _Expansion]]:
        edges = forest.hyperedges(node)

        def expansion(n: int) -> _Expansion:
            label, children, word = edges[n]
            return label, children if word is None else (Word(word),)

        return list(accumulate(math.exp(s - edges.scores[0]) for s in edges.scores)), expansion

    return cache(choices)


@cached
def _rule_choices(model: Model) -> _Choices:
    """Return the rules of a grammar without conditions, each weighted by its `log_shares`."""
    finite_rules(model)
    shares, by_lhs = np.exp(log_shares(model)), Incoming.of(model.symbols.lhs, model.symbols.slots)

    def choices(name: str) -> tuple[list[float], Callable[[int], _Expansion]]:
        rules = by_lhs.to(model.rules.nonterminals[name])
        rules = rules[shares[rules] > 0]
        numbers = rules.tolist()
        return np.cumsum(shares[rules]).tolist(), lambda n: (
            name,
            model.rules.rules[numbers[n]].rhs,
        )

    return cache(choices)


def _draw(
    root: object, choices: _Choices, rename: Rename | None, rng: random.Random, steps: float
) -> Tree | None:
    """Draw one tree top-down. Return None if it grows too long or deep, or takes over `steps`."""
    agenda, labels, children = [root], list[str | None](), [list[Tree | str]()]
    words, most = 0, limits.SAMPLE_LENGTH.most
    while agenda:
        if (node := agenda.pop()) is None:  # All the children of the latest open node are done.
            label, below = labels.pop(), children.pop()
            children[-1] += below if label is None else [Tree(label, below)]
        elif isinstance(node, Word):
            children[-1].append(node.text)
            words += 1
        else:
            totals, expansion = choices(node)
            name, rhs = expansion(bisect(totals, rng.random() * totals[-1], hi=len(totals) - 1))
            labels.append(rename(name) if rename and name is not None else name)
            children.append([])
            agenda += [None, *reversed(rhs)]
        if words > most or len(labels) >= _NODES_A_WORD * most or (steps := steps - 1) < 0:
            return None
    assert isinstance(children[0][0], Tree)
    return children[0][0]


def sample_trees(inference: Inference, count: int, seed: int | None) -> list[Tree]:
    """Return the trees of `samples` as a plain list."""
    return list(samples(inference, count, seed))


def samples(inference: Inference, count: int, seed: int | None) -> Listing[Tree]:
    """Draw `count` independent trees given the evidence. Overlong ones are redrawn, with a note."""
    limits.RESULTS.check(count)
    rng, shares = random.Random(seed), inference.shares
    forests, rename = list(map(_forest_choices, shares)), projection(inference.model)
    totals = list(accumulate(shares.values()))

    def draw() -> Tree | None:
        (forest,) = rng.choices(forests, cum_weights=totals)
        tree = _draw(ROOT, forest, rename, rng, math.inf)
        return None if tree is None else as_typed(inference, tree)

    return _draw_many(draw, count)


def _draw_many(draw: Callable[[], Tree | None], count: int) -> Listing[Tree]:
    """Call `draw` until it has given `count` trees. `draw` gives None for one that grew too long.

    Raise `LimitError` after `_TRIES` such failures in a row.
    """
    trees, dropped, in_a_row = list[Tree](), 0, 0
    while len(trees) < count:
        checkpoint()
        if (tree := draw()) is not None:
            trees.append(tree)
            in_a_row = 0
        else:
            dropped, in_a_row = dropped + 1, in_a_row + 1
            if in_a_row == _TRIES:
                limits.SAMPLE_LENGTH.refuse("every draw is longer; give a bound with -n")
    most = limits.SAMPLE_LENGTH.most
    note = f"{dropped:,} draws grew past the limit of {most:,} words and were drawn again"
    return Listing(trees, (note,) * bool(dropped))


def generate(model: Model, count: int, seed: int | None) -> Listing[Tree]:
    """Draw `count` independent trees from the grammar, given that the derivation is finite.

    Overlong trees are redrawn, and weights that depend on j or k force a default length bound.
    Notes say so.
    """
    limits.RESULTS.check(count)
    if depends_on_span(model):
        inference = Inference(model, Evidence())
        note = f"weights depend on j or k, which needs a length bound: using n = {inference.bound}"
        return Listing(sample_trees(inference, count, seed), (note,))
    validate(model)
    flat = flatten(model)
    choices, steps = _rule_choices(flat.model), _NODES_A_WORD * limits.SAMPLE_LENGTH.most
    rename = None if flat.labels is None else flat.labels.get
    rng, projected = random.Random(seed), model.symbols.labels.projected
    drawn = _draw_many(lambda: _draw(flat.model.rules.start, choices, rename, rng, steps), count)
    trees = [project(tree, model.rules.conventions) if projected else tree for tree in drawn]
    notes = []
    if (mass := math.exp(log_masses(flat.model)[flat.model.symbols.start])) < 1 - 1e-9:
        notes.append(f"the finite sentences have mass {mass:.6g}; samples are drawn among them")
    return Listing(trees, (*notes, *drawn.notes))
