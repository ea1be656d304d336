"""Sentences, patterns and lattices as one thing: an acyclic weighted automaton of words.

Where it matters, a node also fixes how many words precede it, what the `previous` clauses can see
of them, and which words that must occur have. The chart then needs no notion of context beyond
"this cell has these weights".
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, log_gather, never
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.compiled.contexts import History
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Lattice
from pcfg_tui.engine.evidence.term import Factor, Term


class Words(NamedTuple):
    """Word numbers, ascending, with their log likelihoods."""

    numbers: Ints
    log_likelihoods: Floats

    def select(self, which: Ints | np.typing.NDArray[np.bool_]) -> Words:
        return Words(self.numbers[which], self.log_likelihoods[which])


class WordArc(NamedTuple):
    source: int
    target: int
    words: Words


class Node(NamedTuple):
    """`position` is the number of words before, or 0 throughout if the graph does not count."""

    position: int
    origin: int
    history: History
    heard: int = 0
    """A bit for each of the term's `heard` words that has occurred."""


class Graph(NamedTuple):
    """Node 0 is the start. Arcs lead to higher nodes and are ordered by source, then target."""

    nodes: Sequence[Node]
    arcs: Sequence[WordArc]
    finals: Floats
    positional: bool


class Paths(NamedTuple):
    """An automaton without null arcs, before findings and contexts: arcs and final log weights."""

    start: int
    arcs: dict[int, list[tuple[int, Words]]]
    finals: Floats


def any_word(model: Model) -> Words:
    size = len(model.rules.words)
    return model.large_memo.get("any word", lambda: Words(np.arange(size), np.zeros(size)))


def all_sentences(model: Model, longest: int) -> Paths:
    words = any_word(model)
    return Paths(0, {i: [(i + 1, words)] for i in range(longest)}, np.zeros(longest + 1))


def null_paths(lattice: Lattice, best: bool) -> Floats:
    """[u, v]: the log weight of going from u to v by null arcs alone."""
    limits.CHART_NODES.check(lattice.size, "prune the lattice with --beam")
    add = np.maximum if best else np.logaddexp
    weights = never(lattice.size, lattice.size)
    np.fill_diagonal(weights, 0.0)
    nulls = [arc for arc in lattice.arcs if arc.word is None]
    for arc in sorted(nulls, key=lambda arc: -arc.source):
        weights[arc.source] = add(weights[arc.source], arc.log_weight + weights[arc.target])
    return weights


def lattice_paths(model: Model, lattice: Lattice, best: bool) -> Paths:
    """Each word arc takes in the null arcs before it; final weights take in those after."""
    nulls, numbers = null_paths(lattice, best), model.rules.words
    spoken = [arc for arc in lattice.arcs if arc.word in numbers]
    source, target = ints([arc.source for arc in spoken]), ints([arc.target for arc in spoken])
    word = ints([numbers[arc.word] for arc in spoken if arc.word is not None])
    weight = np.array([arc.log_weight for arc in spoken])
    arcs: dict[int, list[tuple[int, Words]]] = {}
    for node in {lattice.start, *target.tolist()}:
        checkpoint()
        through = nulls[node, source] + weight
        open_ = np.flatnonzero(through > NEVER)
        keys, group = np.unique(target[open_] * len(numbers) + word[open_], return_inverse=True)
        ends, words = np.divmod(keys, max(len(numbers), 1))
        merged = Words(words, log_gather(group, through[open_], len(keys), best))
        arcs[node] = [(end, merged.select(ends == end)) for end in np.unique(ends).tolist()]
    finals = never(lattice.size)
    for node, final in lattice.finals:
        finals = (np.maximum if best else np.logaddexp)(finals, nulls[:, node] + final)
    return Paths(lattice.start, arcs, finals)


def unroll(model: Model, paths: Paths, term: Term, positional: bool) -> Graph:
    """The paths that the term's words and lengths allow, with their likelihoods."""
    start = Node(0, paths.start, ())
    steps: dict[Node, list[tuple[Node, Words]]] = {start: []}
    agenda = [start]
    for node in agenda:
        if positional and node.position >= term.longest:
            continue
        for origin, words in paths.arcs.get(node.origin, ()):
            if positional and node.position in term.words:
                words = _weighted(model, words, term.words[node.position])
            for (history, heard), part in _by_effect(model, term, node, words):
                target = Node(node.position + positional, origin, history, heard)
                steps[node].append((target, part))
                if target not in steps:
                    steps[target] = []
                    agenda.append(target)
        limits.CHART_NODES.check(len(agenda) // 16, "prune the lattice with --beam")

    def final(node: Node) -> float:
        if node.heard.bit_count() < len(term.heard):
            return NEVER
        return float(paths.finals[node.origin] + term.lengths[node.position])

    useful = {start}
    for node in sorted(steps, reverse=True):
        if final(node) > NEVER or any(target in useful for target, _ in steps[node]):
            useful.add(node)
    limits.CHART_NODES.check(len(useful), "shorten the sentence, or prune the lattice with --beam")
    number = {node: index for index, node in enumerate(sorted(useful))}
    arcs = [
        WordArc(number[node], number[target], words)
        for node in number
        for target, words in sorted(steps[node], key=lambda step: step[0])
        if target in useful
    ]
    return Graph(list(number), arcs, np.array([final(node) for node in number]), positional)


def _weighted(model: Model, words: Words, factor: Factor) -> Words:
    numbers = model.rules.words
    named = sorted(
        (numbers[w], v) for w, v in factor.named.items() if isinstance(w, str) and w in numbers
    )
    wanted, values = ints([n for n, _ in named]), np.array([v for _, v in named])
    place = np.minimum(np.searchsorted(words.numbers, wanted), len(words.numbers) - 1)
    there = words.numbers[place] == wanted
    place, values = place[there], values[there]
    if factor.otherwise == NEVER:
        result = Words(words.numbers[place], words.log_likelihoods[place] + values)
    else:
        result = Words(words.numbers, words.log_likelihoods + factor.otherwise)
        result.log_likelihoods[place] = words.log_likelihoods[place] + values
    return result.select(result.log_likelihoods > NEVER)


def _by_effect(
    model: Model, term: Term, node: Node, words: Words
) -> Iterator[tuple[tuple[History, int], Words]]:
    """The words, grouped by the history and the heard bits that each leads to."""
    contexts, numbers = model.contexts, model.rules.words
    bits = dict.fromkeys(contexts.named_words, node.heard)
    for bit, within in enumerate(term.heard):
        if within.start - 1 <= node.position < (within.end or math.inf):
            bits[str(within.symbol)] = bits.get(str(within.symbol), node.heard) | 1 << bit
    plain: tuple[History, int] = ((), node.heard)
    groups: dict[tuple[History, int], list[int]] = {}
    for word, heard in bits.items():
        if word in numbers and (effect := (contexts.advance(node.history, word), heard)) != plain:
            groups.setdefault(effect, []).append(numbers[word])
    for effect, members in groups.items():
        among = np.isin(words.numbers, members)
        if among.any():
            yield effect, words.select(among)
            words = words.select(~among)
    if len(words.numbers):
        yield plain, words
