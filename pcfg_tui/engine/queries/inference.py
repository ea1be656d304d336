"""A grammar given some evidence: the object that every query starts from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pcfg_tui.engine.addresses.structure import structure_for
from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, log_gather, log_sum, never
from pcfg_tui.engine.base.errors import InputError, NoAnswerError
from pcfg_tui.engine.base.memo import Memo, lazy
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.weighted import check_memory
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Event
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.evidence.formula import (
    Formula,
    Literal,
    Translator,
    conjuncts,
    disjoint_terms,
    junction,
)
from pcfg_tui.engine.evidence.pieces import Piece, longest_path, pieces, words_named
from pcfg_tui.engine.evidence.term import Term
from pcfg_tui.engine.evidence.worlds import World, worlds
from pcfg_tui.engine.grammar.rules import Setting
from pcfg_tui.engine.queries.alternatives import Alternative, Conjunction

_DEFAULT_BOUND, _ROOM_TO_GO_ON = 8, 4


class Inference:
    """Everything is computed when first asked for, and kept.

    The evidence is a mixture of alternatives, each of which costs one chart: O(n^3) in the bound.
    With `positional`, a lattice's nodes are split by the number of words before them. With
    `best_word_at`, totals bound those of any one choice of words at these positions (see `Layout`).
    """

    def __init__(
        self,
        model: Model,
        evidence: Evidence,
        positional: bool = False,
        best_word_at: frozenset[int] = frozenset(),
    ) -> None:
        self.model, self.evidence, self.best_word_at = model, evidence, best_word_at
        positional |= bool(best_word_at)
        self.positional = positional or evidence.lattice is None or model.contexts.positional
        self.pieces = pieces(evidence)
        bound, self.notes = self._choose_bound()
        self.bound = bound
        self.translator = Translator(
            model.rules, self.bound, lambda j: structure_for(model, bound).levels(j)
        )
        self.formula = junction(True, [self.translator.formula(p.event) for p in self.pieces])
        self.memo = Memo(256)
        """For queries to keep what they derive."""

    def _choose_bound(self) -> tuple[int, tuple[str, ...]]:
        pattern, bound, lattice = self.evidence.pattern, self.evidence.bound, self.evidence.lattice
        words = 0 if pattern is None else len(pattern.slots)
        limits.SENTENCE_LENGTH.check(words)
        notes: tuple[str, ...] = ()
        if lattice is not None:
            longest = longest_path(lattice)
            bound = max(longest, words) if bound is None else bound
            self.positional |= bound < longest
        elif bound is None and pattern is not None and not pattern.open:
            bound = words
        elif bound is None:
            named = max([self.model.shortest, *(words_named(p.event) for p in self.pieces)])
            limits.LENGTH_BOUND.check(named)
            bound = min(max(named + _ROOM_TO_GO_ON, _DEFAULT_BOUND), limits.LENGTH_BOUND.most)
            notes = (f"no length bound was given: using n = {bound}",)
        limits.LENGTH_BOUND.check(bound)
        if bound < 0:
            raise InputError(f"the length bound cannot be {bound}")
        if bound < words:
            raise InputError(f"the pattern has {words} words, more than the length bound {bound}")
        return bound, notes

    def given(self, *events: Event) -> Inference:
        """The same evidence and bound with further findings."""
        findings = self.evidence.findings + events
        evidence = replace(self.evidence, findings=findings, bound=self.bound)
        return Inference(self.model, evidence, best_word_at=self.best_word_at)

    def with_only(self, kept: Iterable[Piece]) -> Inference:
        """The same bound with some of the pieces, as findings."""
        findings = tuple(piece.event for piece in kept)
        evidence = replace(self.evidence, pattern=None, findings=findings, bound=self.bound)
        return Inference(self.model, evidence)

    @lazy
    def _positioned(self) -> Inference:
        return Inference(self.model, self.evidence, positional=True)

    @property
    def positioned(self) -> Inference:
        """The same inference on charts whose cells have addresses."""
        return self if self.positional else self._positioned

    @property
    def conjunctive(self) -> Inference:
        """The same without the findings that are disjunctions, on charts with addresses."""
        plain = [part for part in conjuncts(self.formula) if isinstance(part, Literal)]

        def relaxed() -> Inference:
            inference = Inference(self.model, self.evidence, positional=True)
            inference.formula = junction(True, plain)
            return inference

        whole = len(plain) == len(conjuncts(self.formula))
        return self.positioned if whole else self.memo.get("conjunctive", relaxed)

    @lazy
    def alternatives(self) -> list[Alternative]:
        conjunctions: dict[tuple[tuple[Literal, ...], Setting], Conjunction] = {}
        terms: dict[Formula, list[tuple[tuple[Literal, ...], Term]]] = {}
        alternatives = []
        for world, log_prior in world_priors(self.model, self.evidence.others, self.formula):
            formula, log_likelihood = world.settle(self.formula)
            if formula not in terms:
                terms[formula] = list(self._terms(formula))
            for literals, term in terms[formula]:
                conjunction = conjunctions.setdefault(
                    (literals, world.setting),
                    Conjunction(
                        self.model,
                        self.evidence.lattice,
                        term,
                        world.setting,
                        self.positional,
                        self.best_word_at,
                    ),
                )
                alternatives.append(Alternative(conjunction, world, log_prior, log_likelihood))
        for conjunction in conjunctions.values():
            conjunction.keep //= len(conjunctions)
            check_memory(
                self.model,
                conjunction.term.longest + 1,
                len(conjunction.term.somewhere),
                len(conjunctions),
            )
        return alternatives

    def _terms(self, formula: Formula) -> Iterator[tuple[tuple[Literal, ...], Term]]:
        count = 0
        for literals in disjoint_terms(formula):
            if (term := Term(literals, self.bound)).longest >= 0:
                count += 1
                limits.BOOLEAN_TERMS.check(count, "use fewer 'or' and 'not'")
                yield literals, term

    @lazy
    def log_joint(self) -> float:
        """log P(evidence, length <= bound)."""
        return log_sum(alternative.log_joint for alternative in self.alternatives)

    @property
    def possible(self) -> bool:
        return self.log_joint > NEVER

    @lazy
    def log_bound(self) -> float:
        """log P(length <= bound)."""
        return log_sum(log_lengths(self.model, self.bound, self.evidence.others))

    def require_possible(self) -> None:
        if not self.possible:
            raise NoAnswerError("the evidence is impossible: no tree agrees with it")

    @lazy
    def alternative_shares(self) -> list[tuple[Alternative, float]]:
        """The alternatives that can hold, each with its probability given the evidence."""
        self.require_possible()
        logs = [(c, c.log_joint - self.log_joint) for c in self.alternatives]
        return [(alternative, math.exp(share)) for alternative, share in logs if share > NEVER]

    @lazy
    def shares(self) -> dict[Conjunction, float]:
        """The same by chart: several worlds may share one."""
        found: dict[Conjunction, float] = {}
        for alternative, share in self.alternative_shares:
            found[alternative.conjunction] = found.get(alternative.conjunction, 0.0) + share
        return found

    def probability(self, event: Event) -> float:
        """P(event | evidence), as a ratio of two totals, so right to its last digits."""
        self.translator.formula(event, soft=False)
        self.require_possible()
        return min(math.exp(self.given(event).log_joint - self.log_joint), 1.0)


def world_priors(
    model: Model, others: Sequence[Evidence], *formulas: Formula
) -> list[tuple[World, float]]:
    """The worlds that the formulas allow, each with its log probability given other sentences."""
    rules, named = model.rules, model.contexts.named_values
    sentences = [model.large_memo.get(o, lambda o=o: Inference(model, o)) for o in others]  # type: ignore[misc]
    theirs = [sentence.formula for sentence in sentences]

    def log_joint(world: World) -> float:
        return world.log_prior + sum(_log_likelihood(sentence, world) for sentence in sentences)

    total = log_sum(map(log_joint, worlds(rules, named, theirs))) if others else 0.0
    if total == NEVER:
        raise NoAnswerError("the other sentences are impossible together")
    weighted = [(w, log_joint(w) - total) for w in worlds(rules, named, [*formulas, *theirs])]
    return [(world, weight) for world, weight in weighted if weight > NEVER]


def _log_likelihood(sentence: Inference, world: World) -> float:
    """log P(sentence | world), for a world that is at least as fine as the sentence's own."""
    return log_sum(
        alternative.log_likelihood + alternative.conjunction.chart.log_total
        for alternative in sentence.alternatives
        if all(values[0] in alternative.world.values[name] for name, values in world.values.items())
    )


def gap_charts(
    model: Model, n: int, others: tuple[Evidence, ...]
) -> list[tuple[float, Layout, Chart]]:
    """For each world, its log weight and a chart that is exact for every length."""
    limits.LENGTH_BOUND.check(n)
    check_memory(model, n + 1)
    alternatives = Inference(model, Evidence(bound=n, others=others)).alternatives
    layouts = [(each.log_weight, each.conjunction.layout) for each in alternatives]
    return [(w, each, solve(each.input, 0, lambda chart: chart.log_roots)) for w, each in layouts]


def log_lengths(model: Model, n: int, others: tuple[Evidence, ...] = ()) -> list[float]:
    """log P(length = L) for L = 0..n."""
    known: list[list[float]] = model.memo.get(("lengths", others), lambda: [[]])
    if len(known[0]) <= n:
        most = max(n, min(-(-n // 8) * 8, 48))  # A few more, for the next words that are typed.
        total = never(most + 1)
        for weight, layout, chart in gap_charts(model, most, others):
            total = np.logaddexp(
                total, weight + log_gather(layout.position, chart.log_roots, most + 1)
            )
        known[0] = max(known[0], total.tolist(), key=len)
    return known[0][: n + 1]
