"""What the decoders read: charts of sums, and the posteriors of the symbols and words in them.

An *item* is a family over the words from i to j, counted from 0 and without j. Its count is the
expected number of such nodes, summed over all charts, contexts, flags, levels and substates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints, runs
from pcfg_tui.engine.base.memo import lazy
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.compiled.chain import Chain
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.model import Choice, Model
from pcfg_tui.engine.decoding.classes import Classes
from pcfg_tui.engine.kernels.anchored import Registers, add_counts
from pcfg_tui.engine.kernels.rings import to_logs
from pcfg_tui.engine.queries.alternatives import Conjunction


class Group(NamedTuple):
    """Some cells (a, b) of one kind."""

    chain: Chain
    a: Ints
    b: Ints
    registers: Registers


class Source:
    """One chart, with its share of the evidence's probability.

    `words` holds an arc, a word and its log likelihood for each word of each arc. `choices` are by
    arc, and `empty_choices` by node.
    """

    def __init__(
        self,
        chart: Chart,
        share: float,
        position: Ints,
        words: tuple[Ints, Ints, Floats],
        choices: Sequence[Choice],
        empty_choices: Sequence[Choice],
    ) -> None:
        self.chart, self.share, self.position, self.words = chart, share, position, words
        self.choices, self.empty_choices = choices, empty_choices
        self.weighted, self.shape = chart.input.weighted, chart.input.shape
        self.arc_source = np.repeat(np.arange(chart.nodes), np.diff(self.shape.arc_at))
        self.row = np.where(self.shape.kind < 0, -1, self.weighted.done_row[self.shape.kind])
        """By cell: its row of the weights of done steps, or -1 if it is dead."""

    @staticmethod
    def of(conjunction: Conjunction, share: float) -> Source:
        layout = conjunction.layout
        arcs = layout.graph.arcs
        words = (
            np.repeat(np.arange(len(arcs)), [len(arc.words.numbers) for arc in arcs]),
            np.concatenate([ints([]), *(arc.words.numbers for arc in arcs)]),
            np.concatenate([[], *(arc.words.log_likelihoods for arc in arcs)]),
        )
        choices = [layout.word_choice(arc) for arc in arcs]
        return Source(
            conjunction.chart, share, layout.position, words, choices, layout.empty_choice
        )

    @staticmethod
    def of_sentence(chart: Chart, numbers: Ints) -> Source:
        """For a grammar without conditions."""
        size = len(numbers)
        words = np.arange(size), numbers, np.zeros(size)
        return Source(chart, 1.0, np.arange(size + 1), words, [()] * size, [()] * (size + 1))

    @lazy
    def top(self) -> Floats:
        """[a, b, slot]"""
        return self.chart.top.transpose(0, 2, 1)

    @lazy
    def bottom_adjoints(self) -> Floats:
        return self.chart.bottom_adjoints

    @lazy
    def groups(self) -> list[Group]:
        """All live cells. Without findings, a cell's registers are its top."""
        found, position = [], self.position
        for kind, chain in enumerate(self.weighted.chains):
            a, b = np.nonzero(self.shape.kind == kind)
            if not chain.top_at:
                cells = Registers(self.top, self.bottom_adjoints, a, b, position[a], position[b])
                found.append(Group(chain, a, b, cells))
                continue
            for batch in self.chart.batches(a, b):
                values = batch.inside.T[None], batch.outside.T[None]
                places = batch.a * 0, np.arange(len(batch.a)), position[batch.a], position[batch.b]
                found.append(Group(chain, batch.a, batch.b, Registers(*values, *places)))
        return found

    @lazy
    def ends(self) -> Floats:
        """By node: the probability that the sentence ends there, in this chart."""
        return np.exp(self.chart.log_roots - self.chart.log_total) * self.share


def item_counts(model: Model, sources: Sequence[Source]) -> Floats:
    """[i, j, family]"""
    families = families_of(model)
    size = max(int(source.position[-1]) for source in sources) + 1
    counts = np.zeros((size, size, families.size))
    for source in sources:
        for chain, a, _, registers in source.groups:
            add = add_counts.to_run(source.chart.ring, len(a) * chain.registers)
            add(source.chart.ring, registers, families.of_slot[chain.slot], source.share, counts)
    counts[:, :, -1] = 0.0
    return counts


def summed(chances: Floats, *keys: Ints) -> Floats:
    """For each entry, the total of the entries with the same keys."""
    if not len(chances):
        return chances
    order, at = grouped(*keys)
    totals = np.empty(len(chances))
    totals[order] = np.repeat(np.add.reduceat(chances[order], at[:-1]), np.diff(at))
    return totals


class WordRules(NamedTuple):
    """The rules from a class to a word on the arcs of one chart, each with its posterior.

    The posterior is that of the family, the word and its position. Where the class is the word's
    own slot there is no rule, and it is 1.
    """

    arc: Ints
    lhs: Ints
    word: Ints
    chance: Floats

    def select(self, which: Bools) -> WordRules:
        return WordRules._make(column[which] for column in self)


def word_rules(classes: Classes, sources: Sequence[Source]) -> list[WordRules]:
    found = [_word_rules(classes, source) for source in sources]
    position = np.concatenate(
        [s.position[s.arc_source[rules.arc]] for s, rules in zip(sources, found, strict=True)]
    )
    _, lhs, word, chance = (np.concatenate(column) for column in zip(*found, strict=True))
    words, families = len(classes.model.symbols.words), classes.families
    chance = summed(chance, (position * words + word) * families.size + classes.family[lhs])
    chance = np.where(lhs < len(classes.names), np.minimum(chance, 1.0), 1.0)
    cuts = np.cumsum([len(rules.arc) for rules in found])[:-1]
    return [r._replace(chance=c) for r, c in zip(found, np.split(chance, cuts), strict=True)]


def _word_rules(classes: Classes, source: Source) -> WordRules:
    chart, model, lexicon = source.chart, classes.model, classes.lexicon
    arc, word, likelihood = source.words
    outside = to_logs(chart.ring, chart.adjoints.arc)
    likelihood = likelihood - chart.scale(source.arc_source, source.shape.arc_target)[arc]
    owner, entry = runs(lexicon.word_at, word)
    which, member = runs(lexicon.at, entry)
    rules, arcs = lexicon.rules[member], arc[owner][which]
    weights = model.log_weights[rules]
    for choice in set(source.choices) - {()}:
        mine = np.array([other == choice for other in source.choices])[arcs]
        weights[mine] = model.rule_weights(choice)[rules[mine]]
    weights += likelihood[owner][which] + outside[arcs, model.symbols.lhs[rules]]
    bare = np.flatnonzero((slots := model.symbols.word_slot[word]) >= 0)
    chance = np.append(
        np.bincount(which, np.exp(weights), len(entry)),
        np.exp(likelihood[bare] + outside[arc[bare], slots[bare]]),
    )
    owner, lhs = np.append(owner, bare), np.append(lexicon.lhs[entry], classes.of_slot[slots[bare]])
    some = np.flatnonzero(chance)
    return WordRules(arc[owner[some]], lhs[some], word[owner[some]], chance[some] * source.share)


def register_logs(source: Source, group: Group) -> Iterator[Floats]:
    """The scaled logs of the inside, then of the outside values: [cell, register]."""
    inside, outside, row, column, *_ = group.registers
    return (to_logs(source.chart.ring, values[row, column]) for values in (inside, outside))
