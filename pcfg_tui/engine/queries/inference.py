"""A grammar given some evidence: the object that every query starts from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pcfg_tui.engine import limits
from pcfg_tui.engine.arrays import NEVER, log_sum
from pcfg_tui.engine.chart.chart import TAPE_ENTRIES, Chart, solve
from pcfg_tui.engine.chart.graph import all_sentences, lattice_paths, unroll
from pcfg_tui.engine.chart.problem import Layout
from pcfg_tui.engine.chart.stage import check_memory
from pcfg_tui.engine.compiled.contexts import Setting
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.errors import InputError, NoAnswerError
from pcfg_tui.engine.evidence.events import Event
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.evidence.formula import (
    Formula,
    Literal,
    Translator,
    conjuncts,
    disjoint_cases,
    junction,
)
from pcfg_tui.engine.evidence.pieces import Piece, longest_path, pieces, words_named
from pcfg_tui.engine.evidence.term import Term
from pcfg_tui.engine.evidence.worlds import World, worlds
from pcfg_tui.engine.memo import Memo, lazy
from pcfg_tui.engine.network.structure import structure_for

_DEFAULT_BOUND, _ROOM_TO_GO_ON = 8, 4


class Task:
    """One term under one setting of the outside variables: the work of one chart."""

    def __init__(self, inference: Inference, term: Term, setting: Setting) -> None:
        self._model, self._lattice = inference.model, inference.evidence.lattice
        self._hopeful = inference.hopeful
        self._positional = inference.positional or term.positional
        self.term, self.setting, self.keep = term, setting, TAPE_ENTRIES

    def _layout(self, best: bool) -> Layout:
        model, lattice = self._model, self._lattice
        if lattice is None:
            paths = all_sentences(model, self.term.longest)
        else:
            paths = model.large_memo.get(
                (lattice, best), lambda: lattice_paths(model, lattice, best)
            )
        graph = unroll(model, paths, self.term, self._positional)
        return Layout(model, graph, self.term, self.setting, best, self._hopeful)

    @lazy
    def layout(self) -> Layout:
        return self._layout(best=False)

    @lazy
    def chart(self) -> Chart:
        return solve(self.layout.problem, self.keep)

    @lazy
    def best_layout(self) -> Layout:
        return self._layout(best=True)

    @lazy
    def best_chart(self) -> Chart:
        return solve(self.best_layout.problem, self.keep)


class Case(NamedTuple):
    """One of the disjoint ways for the evidence to hold. The weights are the world's, as logs."""

    task: Task
    world: World
    log_prior: float
    log_likelihood: float

    @property
    def log_weight(self) -> float:
        return self.log_prior + self.log_likelihood


class Inference:
    """Everything is computed when first asked for, and kept.

    The evidence is a mixture of cases, each of which costs one chart: O(n^3) in the bound.
    With `positional`, a lattice's nodes are split by the number of words before them. With
    `hopeful` positions, totals are bounds on those of any one choice of words there (see `Layout`).
    """

    def __init__(
        self,
        model: Model,
        evidence: Evidence,
        positional: bool = False,
        hopeful: frozenset[int] = frozenset(),
    ) -> None:
        self.model, self.evidence, self.hopeful = model, evidence, hopeful
        positional |= bool(hopeful)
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
        return Inference(self.model, evidence, hopeful=self.hopeful)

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
    def cases(self) -> list[Case]:
        tasks: dict[tuple[tuple[Literal, ...], Setting], Task] = {}
        terms: dict[Formula, list[tuple[tuple[Literal, ...], Term]]] = {}
        cases = []
        for world, log_prior in world_priors(self.model, self.evidence.others, self.formula):
            formula, log_likelihood = world.settle(self.formula)
            if formula not in terms:
                terms[formula] = list(self._terms(formula))
            for literals, term in terms[formula]:
                task = tasks.setdefault((literals, world.setting), Task(self, term, world.setting))
                cases.append(Case(task, world, log_prior, log_likelihood))
        for task in tasks.values():
            task.keep //= len(tasks)
            check_memory(self.model, task.term.longest + 1, len(task.term.somewhere), len(tasks))
        return cases

    def _terms(self, formula: Formula) -> Iterator[tuple[tuple[Literal, ...], Term]]:
        count = 0
        for literals in disjoint_cases(formula):
            if (term := Term(literals, self.bound)).longest >= 0:
                count += 1
                limits.BOOLEAN_TERMS.check(count, "use fewer 'or' and 'not'")
                yield literals, term

    @lazy
    def log_joint(self) -> float:
        """log P(evidence, length <= bound)."""
        return log_sum(case.log_weight + case.task.chart.log_total for case in self.cases)

    @property
    def possible(self) -> bool:
        return self.log_joint > NEVER

    @lazy
    def log_bound(self) -> float:
        """log P(length <= bound)."""
        from pcfg_tui.engine.queries.lengths import log_lengths

        return log_sum(log_lengths(self.model, self.bound, self.evidence.others))

    def require_possible(self) -> None:
        if not self.possible:
            raise NoAnswerError("the evidence is impossible: no tree agrees with it")

    @lazy
    def case_shares(self) -> list[tuple[Case, float]]:
        """The cases that can hold, each with its probability given the evidence."""
        self.require_possible()
        logs = [(c, c.log_weight + c.task.chart.log_total - self.log_joint) for c in self.cases]
        return [(case, math.exp(share)) for case, share in logs if share > NEVER]

    @lazy
    def shares(self) -> dict[Task, float]:
        """The same by chart: several worlds may share one."""
        found: dict[Task, float] = {}
        for case, share in self.case_shares:
            found[case.task] = found.get(case.task, 0.0) + share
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
        case.log_likelihood + case.task.chart.log_total
        for case in sentence.cases
        if all(values[0] in case.world.values[name] for name, values in world.values.items())
    )
