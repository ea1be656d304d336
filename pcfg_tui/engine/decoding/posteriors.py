"""What the decoders read: charts of sums, and the posteriors of the symbols and words in them.

An *item* is a family over the words from i to j, counted from 0 and without j. Its count is the
expected number of such nodes, summed over all charts, contexts, flags, levels and substates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints, ints, runs
from pcfg_tui.engine.base.memo import lazy
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.compiled.chain import Chain
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.model import Choice, Model
from pcfg_tui.engine.decoding.classes import Classes, unsigned
from pcfg_tui.engine.kernels.anchored import (
    Found,
    Members,
    Registers,
    add_counts,
    list_chain_steps,
    sum_word_rules,
)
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
        self.arc_source = chart.arc_source
        self.row = np.where(self.shape.kind < 0, -1, self.weighted.done_row[self.shape.kind])
        """By cell: its row of the weights of done steps, or -1 if it is dead."""
        self.top = chart.top.transpose(0, 2, 1)
        """[a, b, slot]"""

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
    def groups(self) -> list[Group]:
        """All live cells, narrowest first. Without findings, a cell's registers are its top."""
        found, chart, position = [], self.chart, self.position
        for kind, chain in enumerate(self.weighted.chains):
            a, b = np.nonzero(self.shape.kind == kind)
            order = np.argsort(b - a, kind="stable")
            a, b = a[order], b[order]
            if not chain.top_at:
                places = unsigned(a), unsigned(b), position[a], position[b]
                found.append(
                    Group(chain, a, b, Registers(self.top, chart.bottom_adjoints, *places))
                )
                continue
            for batch in chart.batches(a, b):
                values, cells = (
                    (batch.inside.T[None], batch.outside.T[None]),
                    np.arange(len(batch.a)),
                )
                places = unsigned(cells * 0), unsigned(cells), position[batch.a], position[batch.b]
                found.append(Group(chain, batch.a, batch.b, Registers(*values, *places)))
        return found

    @lazy
    def ends(self) -> Floats:
        """[start, node]: the probability that the sentence goes there, in this chart."""
        return np.exp(self.chart.log_trees - self.chart.log_total) * self.share


def is_one_path(sources: Sequence[Source]) -> bool:
    """Whether each span is one cell of one chart."""
    position = sources[0].position
    return len(sources) == 1 and position[-1] == len(position) - 1


def item_counts(model: Model, sources: Sequence[Source]) -> Floats:
    """[i, j, family]"""
    families = families_of(model)
    size = max(int(source.position[-1]) for source in sources) + 1
    counts = np.zeros((size, size, families.size))
    for source in sources:
        for chain, a, _, registers in source.groups:
            ring, found = source.chart.ring, np.zeros((families.size, len(a)))
            add = add_counts.to_run(ring, len(a) * chain.registers)
            add(ring, registers, families.of_slot[chain.slot], found)
            if is_one_path(sources):
                counts[registers.begin, registers.end] = found.T
            else:
                np.add.at(counts, (registers.begin, registers.end), found.T * source.share)
    counts[:, :, -1] = 0.0
    return counts


def collected(run: Callable[[Found], int]) -> tuple[Ints, Floats]:
    """What a kernel lists, however much that is."""
    room = 4096
    while True:
        found = Found(np.empty((4, room), dtype=np.int64), np.empty(room))
        if (count := run(found)) <= room:
            return found.where[:, :count], found.chance[:count]
        room = count


def chain_steps(
    source: Source, group: Group, steps: Members, live: Bools, kept: Bools
) -> tuple[Ints, Ints, Floats]:
    """The steps between kept items, their places among the group's cells, and their counts."""
    ring = source.chart.ring
    run = list_chain_steps.to_run(ring, len(group.a) * (len(steps.at) + steps.weight.size))
    where, chance = collected(partial(run, ring, group.registers, steps, live, kept))
    return where[0], where[1], chance * source.share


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
    if not is_one_path(sources) or classes.size > classes.families.size:
        found = _summed_words(classes, sources, found)
    names = len(classes.names)
    return [
        r._replace(chance=np.where(r.lhs < names, np.minimum(r.chance, 1.0), 1.0)) for r in found
    ]


def _summed_words(
    classes: Classes, sources: Sequence[Source], found: list[WordRules]
) -> list[WordRules]:
    position = np.concatenate(
        [s.position[s.arc_source[rules.arc]] for s, rules in zip(sources, found, strict=True)]
    )
    _, lhs, word, chance = (np.concatenate(column) for column in zip(*found, strict=True))
    words, families = len(classes.model.symbols.words), classes.families
    chance = summed(chance, (position * words + word) * families.size + classes.family[lhs])
    cuts = np.cumsum([len(rules.arc) for rules in found])[:-1]
    return [r._replace(chance=c) for r, c in zip(found, np.split(chance, cuts), strict=True)]


def _word_rules(classes: Classes, source: Source) -> WordRules:
    chart, lexicon, (arc, word, likelihood) = source.chart, classes.lexicon, source.words
    ring, outside = chart.ring, np.ascontiguousarray(chart.adjoints.arc)
    owner, entry = runs(lexicon.word_at, word)
    totals, arcs = np.empty(len(entry)), arc[owner]
    for choice in set(source.choices):
        mine = np.flatnonzero(np.array([other == choice for other in source.choices])[arcs])
        run, some = sum_word_rules.to_run(ring, 4 * len(mine)), np.empty(len(mine))
        run(ring, classes.word_members(choice, ring), entry[mine], arcs[mine], outside, some)
        totals[mine] = some
    lhs, slots = lexicon.lhs[entry], classes.model.symbols.word_slot[word]
    if len(bare := np.flatnonzero(slots >= 0)):
        totals = np.append(totals, outside[arc[bare], slots[bare]])
        owner, lhs = np.append(owner, bare), np.append(lhs, classes.of_slot[slots[bare]])
    likelihood = likelihood - chart.scale(source.arc_source, source.shape.arc_target)[arc]
    chance = np.exp(to_logs(ring, totals) + likelihood[owner]) * source.share
    return WordRules(arc[owner], lhs, word[owner], chance).select(chance > 0)


def register_logs(source: Source, group: Group) -> Iterator[Floats]:
    """The scaled logs of the inside, then of the outside values: [cell, register]."""
    inside, outside, row, column, *_ = group.registers
    return (to_logs(source.chart.ring, values[row, column]) for values in (inside, outside))
