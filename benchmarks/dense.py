"""Dense grammars against plain NumPy with one matrix product a width, and surprisal's cost."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pcfg_tui
from benchmarks.measure import OURS, Race, agree, column, output, timed
from pcfg_tui import engine
from pcfg_tui.engine import Evidence, Rule, RuleSet, Word
from pcfg_tui.engine.base.arrays import Floats

_PEER = "plain NumPy"


def plain_inside_outside(
    rules: Floats, inputs: Floats, roots: Floats, counts: Floats | None = None
) -> tuple[float, Floats]:
    """The log total, and posteriors as [width, start, symbol]. `rules` is [A, B * C].

    The symbols with rules come first. Nothing is scaled but the words' inputs.
    """
    (n, size), heads, peaks = inputs.shape, len(rules), inputs.max(axis=1)
    inside, outside = np.zeros((2, n + 1, n, size))
    inside[1], kept = inputs / peaks[:, None], {}
    for width in range(2, n + 1):
        starts, splits = np.arange(n - width + 1)[:, None], np.arange(1, width)
        left, right = (splits, starts), (width - splits, starts + splits)
        pairs = (inside[left].transpose(0, 2, 1) @ inside[right]).reshape(len(starts), -1)
        inside[width, : len(starts), :heads] = pairs @ rules.T
        kept[width] = left, right, pairs
    total = inside[n, 0, :heads] @ roots
    outside[n, 0, :heads] = roots / total
    for width, (left, right, pairs) in reversed(kept.items()):
        above = outside[width, : len(pairs), :heads]
        if counts is not None:
            counts += above.T @ pairs
        both = (above @ rules).reshape(-1, size, size)
        outside[left] += inside[right] @ both.transpose(0, 2, 1)
        outside[right] += inside[left] @ both
    return math.log(total) + np.log(peaks).sum(), inside * outside


def split_inside_outside(rules: Floats, tags: Floats, roots: Floats) -> Floats:
    """The posteriors of phrases as [start, width, symbol], where tags only produce words.

    `rules` is [A, B, C], with the phrases first, and `tags` is [word, tag]. No block of zeros is
    multiplied: each word's tags go into the rules once. The chart is kept by start and, with its
    widths reversed, by end, so every product reads plain slices.
    """
    n, size, tags = len(tags), len(rules), tags / tags.max(axis=1, keepdims=True)
    phrases = np.ascontiguousarray(rules[:, :size, :size]).reshape(size, -1)
    after_tag = np.tensordot(tags, rules[:, size:], (1, 1))
    before_tag = np.tensordot(tags, rules[:, :size, size:], (1, 2))
    two_tags, after_tag = after_tag[:-1, :, size:], np.ascontiguousarray(after_tag[:, :, :size])
    by_start, by_end, out_start, out_end = np.zeros((4, n + 1, n + 1, size))

    def children(width: int, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        return starts[: n - width + 1, 2 : width - 1], ends[width:, n - width + 2 : n - 1]

    by_start[: n - 1, 2] = by_end[2:, n - 2] = (two_tags @ tags[1:, :, None])[:, :, 0]
    for width in range(3, n + 1):
        cells, (left, right) = n - width + 1, children(width, by_start, by_end)
        found = (left.transpose(0, 2, 1) @ right).reshape(cells, -1) @ phrases.T
        found += (after_tag[:cells] @ by_start[1 : cells + 1, width - 1, :, None])[:, :, 0]
        found += (before_tag[width - 1 :] @ by_start[:cells, width - 1, :, None])[:, :, 0]
        by_start[:cells, width] = by_end[width:, n - width] = found
    out_start[0, n] = roots / (by_start[0, n] @ roots)
    for width in range(n, 1, -1):
        cells, (left, right) = n - width + 1, children(width, by_start, by_end)
        above = out_start[:cells, width]
        above += out_end[width:, n - width]
        both = (above @ phrases).reshape(cells, size, size)
        to_left, to_right = children(width, out_start, out_end)
        to_left += right @ both.transpose(0, 2, 1)
        to_right += left @ both
        out_start[1 : cells + 1, width - 1] += (above[:, None] @ after_tag[:cells])[:, 0]
        out_start[:cells, width - 1] += (above[:, None] @ before_tag[width - 1 :])[:, 0]
    return np.asarray(by_start * out_start)


def random_grammar(nonterminals: int, tags: int) -> tuple[RuleSet, Floats, Floats, Floats]:
    """With its binary rules as [A, B, C], its lexicon as [tag, word] and its roots."""
    chance, size = np.random.default_rng(0), nonterminals + tags
    binary = chance.dirichlet(np.ones(size * size), nonterminals).reshape(-1, size, size)
    lexicon, roots = chance.dirichlet(np.ones(100), tags), chance.dirichlet(np.ones(nonterminals))
    names = [f"X{number}" for number in range(size)]
    rules = [Rule("ROOT", (names[a],), p) for a, p in enumerate(roots.tolist())]
    rules += [Rule(names[a], (names[b], names[c]), p) for (a, b, c), p in np.ndenumerate(binary)]
    rules += [
        Rule(names[nonterminals + t], (Word(f"w{w}"),), p) for (t, w), p in np.ndenumerate(lexicon)
    ]
    return RuleSet(tuple(rules), "ROOT"), binary, lexicon, roots


def inside_outside(length: int, nonterminals: int = 30, tags: int = 60) -> Iterator[Race]:
    rules, binary, lexicon, roots = random_grammar(nonterminals, tags)
    model, sentence = engine.Model(rules), np.random.default_rng(1).integers(100, size=length)
    evidence = Evidence.of_words(f"w{word}" for word in sentence)

    def ours() -> Floats:
        chart = engine.Inference(model, evidence).alternatives[0].conjunction.chart
        return chart.pre_unary[0] * chart.pre_unary_adjoints[0]

    def theirs() -> Floats:
        inputs = np.hstack([np.zeros((length, nonterminals)), lexicon[:, sentence].T])
        return plain_inside_outside(binary.reshape(nonterminals, -1), inputs, roots)[1]

    found, expected = ours()[2:, 1 : nonterminals + 1], theirs()[2:, 0, :nonterminals]
    agree(_PEER, found.ravel().tolist(), expected.ravel().tolist(), 1e-12)
    work = f"Inside and outside, dense grammar of {nonterminals} + {tags} symbols, {length} words"
    yield Race(work, _PEER, timed(ours, 31)[0], timed(theirs, 31)[0])


def training_step(sentences: Path, size: int = 30) -> Iterator[Race]:
    lines = sentences.read_text().splitlines()
    words = {word: n for n, word in enumerate(dict.fromkeys(" ".join(lines).split()))}
    rules = engine.fully_connected(size, list(words), 0)
    start = np.array([rule.weight for rule in rules.rules]).reshape(size, -1)
    steps = pcfg_tui.Grammar(rules).train(lines, iterations=9)
    next(steps)

    def step(weights: Floats) -> tuple[float, Floats]:
        binary, lexicon = weights[:, : size**2].copy(), weights[:, size**2 :].T.copy()
        pairs, leaves, total = np.zeros_like(binary), np.zeros_like(lexicon), 0.0
        for line in lines:
            numbers = [words[word] for word in line.split()]
            log, chances = plain_inside_outside(binary, lexicon[numbers], np.eye(size)[0], pairs)
            np.add.at(leaves, numbers, chances[1])
            total += log
        counts = np.hstack([pairs * binary, leaves.T])
        return total, counts / counts.sum(axis=1, keepdims=True)

    theirs, (_, weights) = timed(lambda: step(start), 3)
    agree(_PEER, [next(steps).log_likelihood], [step(weights)[0]], 1e-6)
    work = f"One step of `train --nonterminals {size}` on {len(lines)} sentences"
    yield Race(work, _PEER, timed(lambda: next(steps), 3)[0], theirs)


def surprisal(grammar: Path, sentences: Path) -> Iterator[Race]:
    flags = [grammar, "-i", sentences, "--format", "csv"]
    theirs, scores = timed(lambda: output([*OURS, "score", *flags]), 3)
    ours, bits = timed(lambda: output([*OURS, "surprisal", *flags]), 3)
    total = math.fsum(column(scores, "log_probability")) / -math.log(2)
    agree("score", [math.fsum(column(bits, "surprisal"))], [total], 1e-4)
    work = f"`surprisal` of {len(column(scores, 'sentence')):,} sentences, whole process"
    yield Race(work, "our `score`", ours, theirs)
