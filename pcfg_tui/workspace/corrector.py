"""A file that is being corrected. Each of its sentences is a case, whose answer has a tree."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers.adapting import KEEP, has_function_tags
from pcfg_tui.answers.corpus import spells
from pcfg_tui.answers.correcting import Revisions, doubt, workable
from pcfg_tui.answers.given import read_case
from pcfg_tui.engine import (
    ROOTS,
    Event,
    Evidence,
    InputError,
    PcfgError,
    RuleSet,
    Tree,
    is_annotated,
    is_helper,
    labels_of,
    walk,
)
from pcfg_tui.formats.corrections import Corrections, Unfinished
from pcfg_tui.formats.sentences import Request
from pcfg_tui.formats.treebank.editable import Reading
from pcfg_tui.formats.workspaces import Case, Finding
from pcfg_tui.workspace.adapter import Adapter
from pcfg_tui.workspace.answer import Answer, WorkingGrammar, answer_for, evidence_for
from pcfg_tui.workspace.jobs import Jobs, Lane
from pcfg_tui.workspace.tokens import pattern_of, tokens_of, words_of

_AHEAD = 500
"""How many sentences, from the one in view, have their doubt worked out."""
_LONGEST = 80
"""A sentence of more words would hold up the others, and so has no doubt."""
_FRESH = 5
"""How many of them have it worked out again when the grammar has been adapted."""


class Corrector:
    """`doubts` has the expected number of wrong brackets of some sentences, or nan if unknown."""

    def __init__(
        self,
        rules: RuleSet,
        path: Path,
        output: Path,
        request: Request | None = None,
        notation: str | None = None,
        keep: float = KEEP,
    ) -> None:
        if rules.conventions.features:
            raise InputError("a grammar with features cannot be adapted, so it corrects no trees")
        request = replace(request or Request(), is_sentence=partial(spells, rules))
        reading = Reading(has_function_tags(rules), request.encoding, notation)
        self.file, self._rules = Corrections(path, output, request, reading), rules
        self.adapter = Adapter(keep)
        self.doubts: dict[int, float] = {}
        self._tried: set[str] = set()
        self._doubted_by: dict[int, int] = {}
        trees = [self.file.tree(number) for number in range(len(self.file))]
        self.cases = tuple(map(self._case, range(len(trees)), trees))
        """As they were at the start, or when they were last accepted."""
        begun = self.file.unfinished.values()
        every = (*filter(None, trees), *(work.tree for work in begun))
        nodes = (node for tree in every for node in walk(engine.under_start(tree, rules)))
        own = frozenset(node.label for node in nodes if isinstance(node, Tree))
        self.labels = own.union(*(work.new_labels for work in begun))
        """Those of the file and those that the user has typed. The grammar may lack some."""
        self._accepted = {n: tree for n in self.file.accepted if (tree := trees[n])}
        self._by_words = {tree.words: tree for tree in self._accepted.values()}
        self._revisions: dict[int, Revisions] = {}
        self._resumed = dict(self.file.unfinished)
        self._on_disk = {n: self._case_of(n, work) for n, work in self._resumed.items()}
        """The case of each sentence whose corrections are on disk, but were not accepted."""
        self._in_use: tuple[int, WorkingGrammar] | None = None
        self._labelled: tuple[object, WorkingGrammar] | None = None

    def _case(self, number: int, tree: Tree | None) -> Case:
        study = self.file.study
        if tree is not None or study is None:
            words = tree.words if tree else ()
        elif study.kind in ("typed", "letters"):
            words = tuple(tokens_of(study[number], self._rules))
        else:
            words = study.pieces(number)
        return Case(str(number + 1), pattern_of(words, self._rules), automatic=False)

    def _case_of(self, number: int, work: Unfinished) -> Case:
        return replace(self._case(number, work.tree), entries=tuple(map(Finding, work.findings)))

    def resumed(self) -> tuple[tuple[Case, ...], int]:
        """The cases with their unfinished corrections, and the one at which the work stopped."""
        cases = tuple(self._on_disk.get(n, case) for n, case in enumerate(self.cases))
        return cases, next(reversed(self._on_disk), self.next_undone() or 0)

    @property
    def young(self) -> frozenset[str]:
        """The labels that the grammar did not come with."""
        return self.labels - labels_of(self._rules).members.keys()

    @property
    def substates(self) -> bool | None:
        """The view in which answers have the labels of trees."""
        own = self._rules.conventions
        return False if is_annotated(own) and not own.splices else None

    def add_label(self, label: str) -> str:
        """A label may be a slip of the finger, so it is refused the first time."""
        conventions = self._rules.conventions._replace(helpers=True)
        if set(label) & set("()") or is_helper(label, conventions):
            raise InputError("a label cannot hold brackets or begin with @")
        if label not in self._tried:
            self._tried.add(label)
            raise InputError(f"{label} is a new label. Press enter again to use it.")
        self.labels |= {label}
        return label

    def accepted_trees(self) -> list[Tree]:
        return [self._accepted[number] for number in sorted(self._accepted)]

    def next_undone(self, after: int | None = None) -> int | None:
        """The first sentence to do after this one, or by default after the last accepted."""
        count, done = len(self.file), self.file.accepted
        start = 1 + (next(reversed(done), -1) if after is None else after)
        return next((n % count for n in range(start, start + count) if n % count not in done), None)

    def is_unfinished(self, number: int, case: Case) -> bool:
        """Whether the case has corrections that were not accepted."""
        return _differ(case, self.cases[number])

    def is_unsaved(self, number: int, case: Case) -> bool:
        """Whether the case has corrections that the next start would not bring back."""
        return self.is_unfinished(number, case) and _differ(case, self._on_disk.get(number))

    def keep_unfinished(self, number: int, answer: Answer) -> None:
        """Write the answer's corrections to disk. If that fails, they stay `is_unsaved`."""
        case, tree = answer.case, answer.tree
        with suppress(PcfgError):
            if tree is not None and self.is_unsaved(number, case):
                work = Unfinished(tree, tuple(case.findings), tuple(sorted(self.young)))
                self.file.set_unfinished(number, work)
                self._on_disk[number] = case
            elif number in self._on_disk and not self.is_unfinished(number, case):
                self.file.set_unfinished(number, None)
                del self._on_disk[number]

    def accept(self, number: int, answer: Answer) -> None:
        """Write the answer's tree to disk."""
        if (tree := answer.tree) is None:
            raise InputError("a tree can be accepted only when all of its words are known")
        self.file.accept(number, _rooted_like(tree, self.file.tree(number), self._rules))
        self._on_disk.pop(number, None)
        self._accepted.pop(number, None)
        self._accepted[number] = self.file.tree(number) or tree
        self._by_words[tree.words] = tree
        self._revisions[number].keep(tree, _events(answer.grammar, answer.case.findings))
        self.cases = (*self.cases[:number], answer.case, *self.cases[number + 1 :])

    def grammar_for(self, base: WorkingGrammar, number: int, case: Case) -> WorkingGrammar:
        """The latest adapted grammar. But it does not change while a sentence is corrected."""
        latest, self._rules = self.adapter.latest(base), base.rules
        if self._in_use and self._in_use[0] == number and case.findings:
            latest = self._in_use[1] if self._in_use[1].loaded is base.loaded else latest
        self._in_use = number, latest
        return latest

    def answer(self, grammar: WorkingGrammar, number: int, case: Case) -> Answer:
        """The answer for a sentence, with its tree. If some word is not known, it has none."""
        grammar, young = self._with_labels(grammar), self.young
        evidence, trouble = evidence_for(grammar, case, lenient=True)
        if not _is_sentence(evidence):
            return answer_for(grammar, case)
        typed = evidence.findings[: len(case.findings)]
        scores = evidence.findings[len(typed) :]

        @cache
        def infer(findings: tuple[Event, ...]) -> engine.Inference:
            return workable(grammar.model, replace(evidence, findings=findings + scores), young)

        inference, tree = infer(typed), None
        if inference.possible:
            words = words_of(case.pattern or "", evidence.placed, grammar.rules)
            tree = self._revisions_of(number, words, grammar).tree(words, typed, infer, young)
        if inference.model is not grammar.model:
            grammar = WorkingGrammar(grammar.loaded, inference.model)
        known = inference.bound, inference.log_joint, inference.possible
        return Answer(grammar, case, inference, *known, trouble, tree)

    def _with_labels(self, grammar: WorkingGrammar) -> WorkingGrammar:
        key, known = (grammar, self.labels), self._labelled
        if known is None or known[0] != key:
            if (rules := engine.with_labels(grammar.rules, self.labels)) is not grammar.rules:
                grammar = WorkingGrammar(grammar.loaded, engine.Model(rules))
            known = self._labelled = key, grammar
        return known[1]

    def _revisions_of(
        self, number: int, words: tuple[str, ...], grammar: WorkingGrammar
    ) -> Revisions:
        """A sentence with no tree yet starts from one that was accepted for the same words."""
        if number not in self._revisions or self._revisions[number].is_untouched:
            tree = self.file.tree(number) or self._by_words.get(words)
            self._revisions[number] = Revisions(tree and engine.under_start(tree, self._rules))
        if work := self._resumed.pop(number, None):
            self._revisions[number].resume(work.tree, _events(grammar, work.findings))
        return self._revisions[number]

    def work_on(self, current: int, jobs: Jobs, then: Callable[[], object]) -> None:
        """Start what can be done in the background. `then` is called after each part."""
        self.adapter.catch_up(self._accepted, self.labels, jobs, then)
        if self._in_use is None or jobs.pending("doubt"):
            return
        grammar, count = self._in_use[1], len(self.file)
        ahead = ((current + step) % count for step in range(min(count, _AHEAD)))
        undone = enumerate(n for n in ahead if n not in self.file.accepted)
        stale = (n for place, n in undone if place < _FRESH or n not in self.doubts)
        if (
            number := next((n for n in stale if self._doubted_by.get(n) != id(grammar)), None)
        ) is None:
            return

        def done(value: float) -> None:
            self.doubts[number], self._doubted_by[number] = value, id(grammar)
            then()

        work = partial(self._doubt, grammar, number)
        jobs.submit("doubt", work, done, lambda _: done(math.nan), Lane.IDLE)

    def most_doubtful(self, after: int | None) -> int | None:
        """The sentence to do that is most in doubt, or else the one that is next `after` this."""
        doubts = {n: math.inf if math.isnan(value) else value for n, value in self.doubts.items()}
        ranked = sorted(doubts.keys() - self.file.accepted, key=lambda n: (-doubts[n], n))
        place = ranked.index(after) + 1 if after in ranked else 0
        return ranked[place % len(ranked)] if ranked else None

    def _doubt(self, grammar: WorkingGrammar, number: int) -> float:
        tree = self.file.tree(number)
        evidence = read_case(grammar.rules, self.cases[number], lenient=True)
        if len(evidence.placed) > _LONGEST:
            return math.nan
        inference = workable(grammar.model, evidence)
        return doubt(inference, tree and engine.under_start(tree, grammar.rules))


def _is_sentence(evidence: Evidence) -> bool:
    """Whether the evidence gives each word, and the sentence's end."""
    if evidence.pattern is None or evidence.pattern.open or evidence.floats or evidence.channel:
        return False
    words = evidence.pattern.elements
    return bool(words) and all(len(word.likelihoods or ()) == 1 for word in words)


def _events(grammar: WorkingGrammar, findings: Iterable[str]) -> tuple[Event, ...]:
    return tuple(filter(None, map(grammar.event, findings)))


def _differ(case: Case, other: Case | None) -> bool:
    return other is None or (case.pattern, case.findings) != (other.pattern, other.findings)


def _rooted_like(tree: Tree, old: Tree | None, rules: RuleSet) -> Tree:
    """Undo what `under_start` did to the root of the file's tree."""
    if old is None or (shown := engine.under_start(old, rules)) is old:
        return tree
    if old.label in ROOTS:
        return Tree(old.label, tree.children if shown.children == old.children else [tree])
    match tree.children:
        case [Tree() as only]:
            return only
    return tree
