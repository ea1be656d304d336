"""The best trees, and exact samples, given the evidence."""

from __future__ import annotations

import heapq
import math
import random
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import TypeAlias

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, log_sum
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import NoAnswerError
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.chart.forest import ROOT, Forest, Node, Option
from pcfg_tui.engine.chart.kbest import KBest, Rename, Subtrees, assemble
from pcfg_tui.engine.compiled.families import families_of
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Likelihood
from pcfg_tui.engine.evidence.formula import Weight, atoms
from pcfg_tui.engine.grammar.tree import Tree, with_words
from pcfg_tui.engine.queries.alternatives import Alternative, Conjunction
from pcfg_tui.engine.queries.facts import Facts
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.results import Parse
from pcfg_tui.engine.queries.scale import Scale
from pcfg_tui.engine.queries.weigh import log_weight

_SEARCH_STEPS, _DEPTH_A_WORD, _TRIES = 5_000, 100, 50
_WORDS_AHEAD = 2_000
"""In all the trees that wait to be proven."""

_Streams: TypeAlias = Sequence[tuple[Alternative, Iterator[tuple[float, Tree]]]]


def best_trees(inference: Inference) -> Iterator[Parse]:
    """Every tree that agrees with the evidence, by falling probability given it.

    Where substates are summed out, a tree has the place of its best derivation. Where words
    are missed, it has that of its best way to be seen, though its score sums them all.
    """
    missed = inference.evidence.floats and inference.evidence.missed > 0
    lattice, rename = inference.evidence.lattice is not None, projection(inference.model)
    changes = bool(inference.model.rules.changes)
    alternatives = [
        alternative
        for alternative in inference.alternatives
        if alternative.conjunction.best_chart.log_total > NEVER
    ]
    if not alternatives:
        raise NoAnswerError("the evidence is impossible: no tree agrees with it")
    lists = {
        conjunction: KBest(
            Forest(conjunction.best_layout, conjunction.best_chart).options,
            lattice or missed or changes or rename is not None,
            rename,
        )
        for conjunction in dict.fromkeys(alternative.conjunction for alternative in alternatives)
    }
    by_world: dict[int, list[Alternative]] = {}
    for alternative in alternatives:
        by_world.setdefault(id(alternative.world), []).append(alternative)
    streams = [
        (
            group[0],
            iter(heapq.merge(*(lists[c.conjunction] for c in group), key=lambda pair: -pair[0])),
        )
        for group in by_world.values()
    ]
    soft = lattice or any(
        isinstance(atom, Likelihood | Weight) for atom in atoms(inference.formula)
    )
    if changes:
        parses: Iterator[Parse] = _by_mass(inference, Scale(inference), _merged(streams))
    elif missed:
        parses = (p._replace(proven=False) for p in _projected(inference, streams))
    elif rename is not None:
        parses = _projected(inference, streams)
    elif len(streams) > 1:
        parses = _summed(inference, streams)
    else:
        parses = _alone(inference, *streams[0], soft)
    return (parse._replace(tree=as_typed(inference, parse.tree)) for parse in parses)


def projection(model: Model) -> Rename | None:
    """From the grammar's symbols to the labels of listed trees, if they differ."""
    return families_of(model).shown if model.symbols.labels.projected else None


def _merged(streams: _Streams) -> Iterator[tuple[float, Tree, Alternative]]:
    """Each tree once, by its best derivation in any one world."""

    def weighted(
        alternative: Alternative, trees: Iterator[tuple[float, Tree]]
    ) -> Iterator[tuple[float, Tree, Alternative]]:
        return ((score + alternative.log_weight, tree, alternative) for score, tree in trees)

    seen = set[Tree]()
    merged = heapq.merge(*(weighted(*stream) for stream in streams), key=lambda found: -found[0])
    for score, tree, alternative in merged:
        if tree not in seen:
            seen.add(tree)
            yield score, tree, alternative


def _projected(inference: Inference, streams: _Streams) -> Iterator[Parse]:
    scale = Scale(inference)
    for score, tree, alternative in _merged(streams):
        likelihood = alternative.log_likelihood + scale.log_likelihood(tree, alternative.world)
        yield scale.weigh(tree)._replace(merit=score - likelihood)


def _by_mass(
    inference: Inference, scale: Scale, trees: Iterator[tuple[float, Tree, Alternative]]
) -> Iterator[Parse]:
    """Trees by their total over the courses of the changing variables.

    No order of derivations gives that. But a tree is proven once it outweighs all that is unseen.
    """
    found: list[tuple[float, int, Parse]] = []
    unseen, ahead = 1.0, 0.0
    for number, (_, tree, _) in enumerate(trees):
        parse = scale.weigh(tree)
        unseen -= math.exp(parse.log_score - inference.log_joint)
        heapq.heappush(found, (-parse.log_score, number, parse))
        ahead += max(len(tree.words), 1)
        while found:
            proven = math.exp(-found[0][0] - inference.log_joint) >= max(unseen, 0.0) + 1e-12
            if not proven and ahead <= _WORDS_AHEAD:
                break
            parse = heapq.heappop(found)[2]
            ahead -= max(len(parse.tree.words), 1)
            yield parse._replace(proven=proven)
    yield from (parse for _, _, parse in sorted(found))


def _alone(
    inference: Inference, alternative: Alternative, trees: Iterator[tuple[float, Tree]], soft: bool
) -> Iterator[Parse]:
    for score, tree in trees:
        own = log_weight(inference.model, tree, alternative.world.setting) if soft else score
        yield Parse(tree, own + alternative.log_prior, score + alternative.log_weight)


def _summed(inference: Inference, streams: _Streams) -> Iterator[Parse]:
    """Trees by their total over the worlds: the threshold algorithm (Fagin, Lotem and Naor 2003).

    A tree that no world has listed yet weighs at most the sum of the last scores of all worlds.
    """
    model = inference.model
    formulas = [alternative.world.settle(inference.formula)[0] for alternative, _ in streams]
    last = [math.inf] * len(streams)
    found: list[tuple[float, int, Parse]] = []
    seen: set[Tree] = set()
    steps = 0
    while found or max(last) > NEVER:
        proven = bool(found) and -found[0][0] >= log_sum(last) - 1e-12
        if proven or (found and steps >= _SEARCH_STEPS):
            yield heapq.heappop(found)[2]._replace(proven=proven)
            steps = max(0, steps - _SEARCH_STEPS // 100)
            continue
        steps += 1
        world = last.index(max(last))
        alternative, trees = streams[world]
        score, tree = next(trees, (NEVER, None))
        last[world] = score + alternative.log_weight
        if tree is None or tree in seen:
            continue
        seen.add(tree)
        facts = Facts(model, tree, inference.formula)
        weights = {s: log_weight(model, tree, s) for s in {c.world.setting for c, _ in streams}}
        agree = [
            c for (c, _), formula in zip(streams, formulas, strict=True) if facts.satisfy(formula)
        ]
        own = log_sum(c.log_prior + weights[c.world.setting] for c in agree)
        total = log_sum(c.log_weight + weights[c.world.setting] for c in agree)
        total += score - weights[alternative.world.setting]
        heapq.heappush(found, (-total, len(seen), Parse(tree, own, total)))


def as_typed(inference: Inference, tree: Tree) -> Tree:
    """The tree with the user's unknown words in place of their classes."""
    typed = inference.evidence.as_typed(words := tree.words)
    return tree if typed == words else with_words(tree, typed)


class _Sampler:
    """Top-down choices in proportion to inside values, which is exact."""

    def __init__(self, conjunction: Conjunction) -> None:
        self._options = cache(Forest(conjunction.layout, conjunction.chart).options)
        self._rename = projection(conjunction.model)
        self._totals: dict[Node, list[float]] = {}

    def _choose(self, node: Node, chance: random.Random) -> Option:
        options = self._options(node)
        if node not in self._totals:
            peak = options.scores[0]
            self._totals[node] = list(accumulate(math.exp(s - peak) for s in options.scores))
        totals = self._totals[node]
        return options[bisect(totals, chance.random() * totals[-1], hi=len(totals) - 1)]

    def draw(self, chance: random.Random) -> Tree | None:
        """None if it grows too long, which it can only do with no bound."""
        stack: list[tuple[Option, list[Subtrees]]] = [(self._choose(ROOT, chance), [])]
        words, most = 0, limits.SAMPLE_LENGTH.most
        while words <= most and len(stack) < _DEPTH_A_WORD * most:
            option, parts = stack[-1]
            if len(parts) < len(option.children):
                stack.append((self._choose(option.children[len(parts)], chance), []))
                continue
            words += option.word is not None
            subtrees = assemble(*stack.pop(), self._rename)
            if not stack:
                assert isinstance(subtrees[0], Tree)
                return subtrees[0]
            stack[-1][1].append(subtrees)
        return None


def sample_trees(inference: Inference, count: int, seed: int | None) -> list[Tree]:
    """Independent draws from the distribution of trees given the evidence."""
    return list(samples(inference, count, seed))


def samples(inference: Inference, count: int, seed: int | None) -> Listing[Tree]:
    """The same, with a note if some were too long."""
    limits.RESULTS.check(count)
    chance, shares = random.Random(seed), inference.shares
    samplers = [_Sampler(conjunction) for conjunction in shares]
    totals = list(accumulate(shares.values()))

    def draw() -> Tree | None:
        (sampler,) = chance.choices(samplers, cum_weights=totals)
        tree = sampler.draw(chance)
        return None if tree is None else as_typed(inference, tree)

    return draw_many(draw, count)


def draw_many(draw: Callable[[], Tree | None], count: int) -> Listing[Tree]:
    """`draw` gives None for a tree that grew too long."""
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
