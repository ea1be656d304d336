"""Expected counts of the user's rules, and posteriors of a lattice's arcs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, logs
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.word_graph import null_paths
from pcfg_tui.engine.compiled.elimination import DivergenceError, Program
from pcfg_tui.engine.compiled.model import Choice, Model, Weighting
from pcfg_tui.engine.compiled.rule_automaton import PADDING
from pcfg_tui.engine.evidence.evidence import Evidence, Token
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.sentence import scan, sentence_input
from pcfg_tui.engine.kernels.semirings import REAL, to_logs
from pcfg_tui.engine.posteriors.words import arc_flow, arc_flows

_KINDS_OF_STEP = 64


class RuleCounts:
    """Adds up the expected counts of rules over any number of charts."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.compiled = np.zeros(len(model.log_weights))
        self._steps: dict[tuple[int, Weighting], tuple[Ints, Floats]] = {}
        self._empties: dict[Choice, Floats] = defaultdict(lambda: np.zeros(model.symbols.slots))

    def add_items(self, items: Ints, counts: Floats, weighting: Weighting) -> None:
        """Add `counts[n]` uses of the rule automaton's item `items[n]`, under this weighting.

        `by_rule` later turns them into counts of rules.
        """
        key = id(items), weighting
        if key in self._steps:
            counts = counts + self._steps[key][1]
        self._steps[key] = items, counts
        if len(self._steps) > _KINDS_OF_STEP:
            self._flush()

    def _flush(self) -> None:
        table = self._model.automaton.items
        while self._steps:
            (_, weighting), (items, counts) = self._steps.popitem()
            np.add.at(self.compiled, table.rule[items], counts)
            if self._model.has_empties:
                by_item = np.bincount(items, counts, len(table.rule))
                for skips, choice in zip(table.skips, weighting[1:], strict=True):
                    np.add.at(self._empties[choice], skips[:, 1], by_item[skips[:, 0]])

    def add_empty_sentence(self, choice: Choice, count: float) -> None:
        if count:
            self._empties[choice][self._model.symbols.start] += count

    def add_chart(self, chart: Chart, share: float) -> None:
        """Add a chart's counts, times `share`, for all but the lexical rules."""
        for items, counts, weighting in chart.step_counts():
            self.add_items(items, counts * share, weighting)
        for batch in chart.batches() if len(self._model.automaton.unary.item) else ():
            chain = batch.chain
            inside = batch.inside[chain.unary.source]
            outside = batch.step_outside[chain.unary.target]
            if chart.semiring is REAL:
                counts = np.einsum("ec,ec->e", inside, outside) * np.exp(chain.unary.log_weight)
            else:
                counts = np.exp(inside + outside + chain.unary.log_weight[:, None]).sum(axis=1)
            for number, weighting in enumerate(chain.spec.weightings):
                mine = chain.unary_weighting == number
                self.add_items(chain.unary_item[mine], counts[mine] * share, weighting)

    def add_inference(self, inference: Inference) -> None:
        for conjunction, share in inference.shares.items():
            chart = conjunction.chart
            self.add_chart(chart, share)
            for a, empty in enumerate(np.exp(chart.log_trees.diagonal() - chart.log_total)):
                self.add_empty_sentence(conjunction.layout.empty_choice[a], empty * share)
            for _, flow in arc_flows(conjunction, range(len(conjunction.layout.graph.arcs))):
                np.add.at(self.compiled, flow.emissions.rule, flow.chances * share)

    def by_rule(self) -> Floats:
        """Return the count of each of the user's rules, including uses within empty subtrees."""
        self._flush()
        counts = self.compiled.copy()
        for choice, roots in self._empties.items():
            if roots.any():
                rules, terms, total, _ = self._model.empties(choice)
                nodes = _empty_descendants(self._model, choice).run(logs(roots))
                counts[rules] += np.exp(nodes[terms.lhs] + terms.log_shares(total))
        size = len(self._model.rules.rules)
        return np.bincount(self._model.symbols.origin, counts[:PADDING], size).astype(np.float64)


@cached
def _empty_descendants(model: Model, choice: Choice) -> Program:
    """Return the program that turns log counts of empty subtrees into those of all their nodes."""
    _, terms, total, _ = model.empties(choice)
    try:
        return terms.descendants(total)
    except DivergenceError as error:
        name = model.symbols.name(error.nodes[0])
        raise InputError(f"an empty {name} is expected to use infinitely many rules") from None


def expected_counts(inference: Inference) -> Floats:
    """By rule: how often a tree that agrees with the evidence is expected to use it."""
    tally = RuleCounts(inference.model)
    tally.add_inference(inference)
    return tally.by_rule()


def arc_posteriors(inference: Inference) -> list[float]:
    """By arc of the lattice: the probability that the path takes it, given the evidence.

    Each arc of the chart stands for a run of null arcs and then a word arc. Its posterior is shared
    out among those word arcs, and then each run's part among the null arcs along it.
    """
    lattice, words = inference.evidence.lattice, inference.model.rules.words
    if lattice is None:
        raise InputError("arc posteriors need a lattice")
    nulls = null_paths(lattice, best=False)
    spelled: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, arc in enumerate(lattice.arcs):
        if arc.word in words:
            spelled[arc.target, words[arc.word]].append(index)
    source = ints([a.source for a in lattice.arcs])
    weight = np.array([a.log_weight for a in lattice.arcs])
    last = ints([n for n, _ in lattice.finals])
    last_weight = np.array([w for _, w in lattice.finals])
    posteriors, stretches = np.zeros(len(lattice.arcs)), np.zeros_like(nulls)

    def share_out(node: int, ends: Ints, weights: Floats, chance: float) -> Floats:
        through = nulls[node, ends] + weights
        parts: Floats = np.exp(through - np.logaddexp.reduce(through)) * chance
        np.add.at(stretches[node], ends, parts)
        return parts

    for conjunction, share in inference.shares.items():
        nodes, chart = conjunction.layout.graph.nodes, conjunction.chart
        for index, step in enumerate(conjunction.layout.graph.arcs):
            chances = (arc_flow(conjunction, index).words * share).tolist()
            for word, chance in zip(step.words.numbers.tolist(), chances, strict=True):
                if chance:
                    arcs = spelled[nodes[step.target].origin, word]
                    posteriors[arcs] += share_out(
                        nodes[step.source].origin, source[arcs], weight[arcs], chance
                    )
        for node, chance in zip(
            nodes, np.exp(chart.log_roots - chart.log_total).tolist(), strict=True
        ):
            if chance:
                share_out(node.origin, last, last_weight, chance * share)
    begins, ends = np.nonzero(stretches)
    density = np.log(stretches[begins, ends]) - nulls[begins, ends]
    for index, arc in enumerate(lattice.arcs):
        if arc.word is None:
            through = nulls[begins, arc.source] + arc.log_weight + nulls[arc.target, ends]
            posteriors[index] = np.exp(density + through).sum()
    return [min(float(chance), 1.0) for chance in posteriors]


def tally_sentence(model: Model, words: Sequence[Token], tally: RuleCounts) -> float:
    """Add the sentence's expected rule counts to `tally`, and return its log probability.

    A sentence with no parse adds nothing.
    """
    if (scanned := scan(model, words)) is None:
        return NEVER
    if model.contexts.conditions or not words:
        inference = Inference(model, Evidence.of_words(words))
        if inference.possible:
            tally.add_inference(inference)
        return inference.log_joint
    chart = solve(sentence_input(model, scanned.inputs, best=False))
    if chart.log_total > NEVER:
        tally.add_chart(chart, 1.0)
        position, _, slots, rules, weights = scanned.emissions
        outside = to_logs(chart.semiring, chart.adjoints.arc[position, slots])
        np.add.at(
            tally.compiled, rules, np.exp(weights + outside - chart.scale(position, position + 1))
        )
    return chart.log_total
