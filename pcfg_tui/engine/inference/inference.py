"""A grammar given some evidence: the object that every query starts from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from pcfg_tui.engine.addresses.structure import structure_for
from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, log_gather, log_sum, never
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.base.errors import InputError, NoAnswerError, PcfgError
from pcfg_tui.engine.chart.by_steps import StepChart
from pcfg_tui.engine.chart.chart import Chart
from pcfg_tui.engine.chart.layout import Layout
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.weighted import check_memory
from pcfg_tui.engine.compiled.flatten import depends_on_span
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Event, Matches
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.evidence.formula import (
    Formula,
    Literal,
    Translator,
    conjuncts,
    disjoint_terms,
    junction,
)
from pcfg_tui.engine.evidence.named_features import check_with_features_shown, names_hidden_features
from pcfg_tui.engine.evidence.pieces import Piece, in_place, longest_path, names_an_element, pieces
from pcfg_tui.engine.evidence.term import Term
from pcfg_tui.engine.evidence.worlds import World
from pcfg_tui.engine.grammar.rules import Draw, Setting
from pcfg_tui.engine.inference.alternatives import Alternative, Conjunction
from pcfg_tui.engine.inference.bounds import choose_bound


class Inference:
    """A model with evidence. Each result is computed when it is first asked for, and kept.

    The evidence is a mixture of alternatives, each of which costs one chart: O(n^3) in the bound.
    If it is `unbounded`, `bound` only says how many positions are listed: `shown` at least.

    With `positional`, all nodes up to the bound are split by the number of words before them. With
    `best_word_at`, totals bound those of any one choice of words at these positions (see `Layout`).
    With `prune`, its charts of sums are pruned where they can be: see `pruned`.
    """

    def __init__(
        self,
        model: Model,
        evidence: Evidence,
        positional: bool = False,
        best_word_at: frozenset[int] = frozenset(),
        shown: int = 0,
        prune: bool = False,
    ) -> None:
        self._prune = prune
        self.pieces = pieces(evidence, model.rules.words)
        self.notes: tuple[str, ...] = ()
        if names_hidden_features((piece.event for piece in self.pieces), model.rules):
            check_with_features_shown((piece.event for piece in self.pieces), model.rules)
            model, self.notes = model.viewed(True), ("features are shown, since some are named",)
        self.model, self.evidence, self.best_word_at = model, evidence, best_word_at
        events = (piece.event for piece in self.pieces)
        self.seen = next((e for e in events if isinstance(e, Matches) and e.gaps is not None), None)
        """The evidence's own pattern, if some of its elements have no fixed position."""
        self.check_elements([piece.event for piece in self.pieces])
        bound, horizon, self.unbounded, self._automatic = choose_bound(
            model, evidence, self.pieces, shown
        )
        positional |= bool(best_word_at)
        self.bound, self._horizon = bound, bound if positional else horizon
        self.open_ended = self.unbounded and evidence.lattice is None
        self.positional = (
            positional
            or evidence.lattice is None
            or model.contexts.positional
            or bound < longest_path(evidence.lattice)
        )
        if self._automatic:
            way_out = "" if depends_on_span(model) else "; -n inf removes it"
            self.notes += (f"no length bound was given: using n = {bound}{way_out}",)
        most = evidence.channel.boundaries
        if self.seen and most is not None and most < len(self.seen.elements) - 1:
            self.notes += (
                f"approximate: a word can begin only at the first frame and the {most:,} likeliest"
                " others, so alignments that change elsewhere are left out",
            )
        self.translator = Translator(
            model.rules,
            self._limit,
            lambda j: structure_for(model, max(bound, j)).levels(j),
            evidence.channel.extra > 0,
        )
        self.formula = junction(True, [self.translator.formula(p.event) for p in self.pieces])

    @staticmethod
    def of(model: Model, evidence: Evidence) -> Inference:
        """Make an inference whose default length bound is one that works.

        If the default of no bound fails, retry with a bound. If nothing fits an automatic bound,
        retry without one.
        """
        inference = Inference(model, evidence)
        if inference.unbounded and evidence.bound is None and not evidence.automatic:
            try:
                _ = inference.log_joint
            except InputError:
                return Inference(model, replace(evidence, automatic=True))
        if inference._automatic:
            with suppress(PcfgError):
                if not inference.possible:
                    free = Inference(model, replace(evidence, bound=math.inf))
                    free.notes = (
                        f"nothing fits n = {inference.bound}, so no bound is used (-n inf)",
                    )
                    return free if free.possible else inference
        return inference

    @property
    def _limit(self) -> float:
        return math.inf if self.unbounded else self.bound

    def check_elements(self, events: Sequence[Event]) -> None:
        """Refuse events on the elements of a pattern if there is no pattern."""
        if self.seen is None and any(map(names_an_element, events)):
            raise InputError(
                "source[t], gap[m] and 'over seen' are about a sentence pattern; there is none"
            )

    def in_place(self, question: Event) -> Event:
        """Return a question with its fixed elements as positions. Refuse one with likelihoods."""
        self.check_elements([question := in_place(question, self.evidence)])
        hidden = names_hidden_features([question], self.model.rules)
        (self.given(question) if hidden else self).translator.formula(question, soft=False)
        return question

    def _like(self, evidence: Evidence, **options: Any) -> Inference:
        evidence = replace(evidence, bound=self._limit)
        return Inference(
            self.model, evidence, prune=self._prune, **{"shown": self.bound, **options}
        )

    def pruned(self) -> Inference:
        """Return the same inference on pruned charts, whose answers are approximate.

        It gives totals, trees and the posteriors of symbols and words, but not those of rules.
        """
        inference = Inference(self.model, self.evidence, prune=True)
        inference.notes = self.notes
        return inference

    @property
    def is_pruned(self) -> bool:
        return self._prune and any(isinstance(one.chart, StepChart) for one in self.shares)

    def given(self, *events: Event) -> Inference:
        """The same evidence and bound with further findings."""
        evidence = replace(self.evidence, findings=self.evidence.findings + events)
        return self._like(evidence, best_word_at=self.best_word_at)

    def with_only(self, kept: Iterable[Piece]) -> Inference:
        """Keep the bound and only these pieces of evidence, with the pattern if they name it."""
        findings = [piece.event for piece in kept]
        if any(map(names_an_element, findings)):
            findings += [piece.event for piece in self.pieces if piece.kind == "pattern"]
        return self._like(
            replace(self.evidence, pattern=None, findings=(*dict.fromkeys(findings),))
        )

    @property
    def bounded(self) -> Inference:
        """The same evidence, with the number of listed positions as its length bound."""
        if not self.unbounded:
            return self
        return Inference(self.model, replace(self.evidence, bound=self.bound))

    def optimistic(self, best_word_at: frozenset[int]) -> Inference:
        """Return an inference whose totals are upper bounds for any words at these positions."""
        shown = max([self.bound, *best_word_at])
        return self._like(self.evidence, best_word_at=best_word_at, shown=shown)

    def reaching(self, position: int) -> Inference:
        """Return the same inference, extended if need be to list this position."""
        if position <= self.bound or not self.unbounded:
            return self
        return self._listing(position)

    @cached
    def _listing(self, positions: int) -> Inference:
        return self._like(self.evidence, shown=positions)

    @lazy
    def _positioned(self) -> Inference:
        return self._like(self.evidence, positional=True)

    @property
    def positioned(self) -> Inference:
        """The same inference, on charts whose nodes know their position in the sentence."""
        return self if self.positional and self._horizon == self.bound else self._positioned

    @property
    def conjunctive(self) -> Inference:
        """The same as `positioned`, but without what belongs to no span.

        That is each disjunction, and each pattern whose automaton guesses where a match begins.
        Such an automaton has several paths for a span's words, which would count them twice.
        """
        return self.positioned if self._local == self.formula else self._relaxed

    @lazy
    def _local(self) -> Formula:
        plain = [part for part in conjuncts(self.formula) if isinstance(part, Literal)]
        watching = [part for part in plain if names_an_element(cast(Event, part.atom))]
        for part in tuple(plain):
            if isinstance(atom := part.atom, Matches) and part.holds and atom.ellipses:
                own = watching if atom.gaps is not None else []
                floating_gap = max(atom.gaps or [-1]) >= atom.ellipses[0]
                if own or floating_gap or atom.channel or atom.weighted or not atom.open:
                    plain = [other for other in plain if other is not part and other not in own]
        return junction(True, plain)

    @lazy
    def _relaxed(self) -> Inference:
        inference = self._like(self.evidence, positional=True)
        inference.formula = self._local
        return inference

    @property
    def endless(self) -> bool:
        """Whether a sentence may go on past the positions that are told apart."""
        terms = (alternative.conjunction.term for alternative in self.alternatives)
        return any(term.longest == term.beyond for term in terms)

    @lazy
    def alternatives(self) -> list[Alternative]:
        conjunctions: dict[tuple[tuple[Literal, ...], Setting, Draw], Conjunction] = {}
        terms: dict[Formula, list[tuple[tuple[Literal, ...], Term]]] = {}
        alternatives = []
        for world, log_prior in world_priors(self.model, self.evidence.others, self.formula):
            formula, log_likelihood = world.settle(self.formula)
            if formula not in terms:
                terms[formula] = list(self._terms(formula))
            for literals, term in terms[formula]:
                conjunction = conjunctions.setdefault(
                    (literals, world.setting, world.starts),
                    Conjunction(
                        self.model,
                        self.evidence.lattice,
                        term,
                        world.setting,
                        world.starts,
                        self.positional,
                        self.best_word_at,
                        self.evidence.tags,
                        self._prune,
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
            if (term := Term(literals, self._horizon, self.open_ended)).longest >= 0:
                if term.longest == term.beyond and depends_on_span(self.model):
                    raise InputError(
                        "weights that depend on j or k give no probability to sentences of"
                        " unbounded length; give a bound with -n"
                    )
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
        """log P(length <= bound), or the log of the total mass."""
        if self.unbounded:
            return _log_mass(self.model, self.evidence.others)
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
        """Each chart's probability given the evidence. Several worlds may share a chart."""
        found: dict[Conjunction, float] = {}
        for alternative, share in self.alternative_shares:
            found[alternative.conjunction] = found.get(alternative.conjunction, 0.0) + share
        return found

    def probability(self, event: Event) -> float:
        """Return P(event | evidence). It is a ratio of two totals, so precise even if tiny."""
        self.in_place(event)
        self.require_possible()
        return min(math.exp(self.given(event).log_joint - self.log_joint), 1.0)


@cached
def _log_mass(model: Model, others: tuple[Evidence, ...]) -> float:
    return Inference(model, Evidence(bound=math.inf, others=others)).log_joint


@cached
def _further(model: Model, sentence: Evidence) -> Inference:
    return Inference.of(model, sentence)


def world_priors(
    model: Model, others: Sequence[Evidence], *formulas: Formula
) -> list[tuple[World, float]]:
    """The worlds that the formulas allow, each with its log probability given other sentences."""
    if not others:
        return [(world, world.log_prior) for world in model.worlds(formulas)]
    sentences = [_further(model, other) for other in others]
    theirs = [sentence.formula for sentence in sentences]

    def shared(world: World) -> tuple[World, float]:
        """Condition a world, and the changing variables' first values, on the sentences."""
        starts = {
            values: prior + sum(_log_joint(other, world, values) - prior for other in sentences)
            for values, prior in world.starts
        }
        total = log_sum(starts.values())
        draw = tuple((values, w - total) for values, w in starts.items() if w > NEVER)
        return world._replace(starts=draw), world.log_prior + total

    total = log_sum(shared(world)[1] for world in model.worlds(theirs))
    if total == NEVER:
        raise NoAnswerError("the other sentences are impossible together")
    weighted = map(shared, model.worlds([*formulas, *theirs]))
    return [(world, weight - total) for world, weight in weighted if weight > NEVER]


def _log_joint(sentence: Inference, world: World, first: Setting) -> float:
    """log P(sentence, first values | world), for a world at least as fine as the sentence's."""
    return log_sum(
        alternative.log_likelihood + alternative.conjunction.log_starts.get(first, NEVER)
        for alternative in sentence.alternatives
        if all(values[0] in alternative.world.values[name] for name, values in world.values.items())
    )


def gap_charts(
    model: Model, n: int, others: tuple[Evidence, ...]
) -> list[tuple[float, Layout, Chart]]:
    """For each world: its log weight, layout and chart over up to n unknown words.

    The chart's `log_roots` are accurate at every length, and not only in their sum.
    """
    limits.LENGTH_BOUND.check(n)
    check_memory(model, n + 1)
    alternatives = Inference(model, Evidence(bound=n, others=others)).alternatives
    layouts = [(each.log_weight, each.conjunction.layout) for each in alternatives]
    return [(w, each, solve(each.input, 0, lambda chart: chart.log_roots)) for w, each in layouts]


def log_lengths(model: Model, n: int, others: tuple[Evidence, ...] = ()) -> list[float]:
    """log P(length = L) for L = 0..n."""
    known = _known_lengths(model, others)
    if len(known) <= n:
        most = max(n, min(-(-n // 8) * 8, 48))  # A few more, for the next words that are typed.
        total = never(most + 1)
        for weight, layout, chart in gap_charts(model, most, others):
            total = np.logaddexp(
                total, weight + log_gather(layout.position, chart.log_roots, most + 1)
            )
        known[:] = max(known, total.tolist(), key=len)
    return known[: n + 1]


@cached
def _known_lengths(model: Model, others: tuple[Evidence, ...]) -> list[float]:
    """Return the list in which `log_lengths` keeps its longest answer."""
    return []
