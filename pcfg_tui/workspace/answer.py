"""A grammar that loaded, and the answer for one case of evidence. Neither changes once made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from pcfg_tui import engine
from pcfg_tui.answers.advice import advised
from pcfg_tui.answers.frames import has_segments
from pcfg_tui.answers.given import read_case, read_evidence
from pcfg_tui.engine import (
    Element,
    Event,
    Evidence,
    InputError,
    PcfgError,
    RuleSet,
    Tree,
    is_spelling_class,
    labels_of,
    word_counts,
)
from pcfg_tui.formats.grammars import Loaded
from pcfg_tui.formats.workspaces import Case

Typical: TypeAlias = "Mapping[str, engine.Substate]"

LONG_STREAM = 60


@dataclass(frozen=True, eq=False)
class WorkingGrammar:
    loaded: Loaded
    model: engine.Model
    _events: dict[str, Event | None] = field(default_factory=dict)

    @property
    def rules(self) -> RuleSet:
        return self.model.rules

    @property
    def substates(self) -> bool | None:
        return self.rules.conventions.substates

    def viewed(self, substates: bool | None) -> WorkingGrammar:
        if substates == self.substates:
            return self
        return WorkingGrammar(self.loaded, self.model.viewed(substates))

    @property
    def other_view(self) -> bool | None:
        """The `substates` that turns labels into the grammar's own symbols, or those to labels."""
        if labels_of(self.rules).projected:
            return True
        return None if self.rules.conventions.latent else False

    @cached_property
    def label_width(self) -> int:
        """Room for most nonterminals' names."""
        lengths = sorted(map(len, labels_of(self.rules).numbers))
        return max(2, min(lengths[len(lengths) * 4 // 5], 12))

    @cached_property
    def pairs_words(self) -> bool:
        """Whether the words are letters or signs, and some rule produces two of them."""
        letters = all(len(word) == 1 for word in self.rules.words)
        return letters and max(word_counts(self.rules), default=0) > 1

    def event(self, finding: str) -> Event | None:
        """The finding's meaning, or None if it has none in this grammar."""
        if finding not in self._events:
            try:
                event = read_evidence(self.rules, None, [finding], None).findings[0]
            except PcfgError:
                event = None
            self._events[finding] = event
        return self._events[finding]


@dataclass(frozen=True, eq=False)
class Answer:
    grammar: WorkingGrammar
    case: Case
    inference: engine.Inference
    bound: int
    log_joint: float
    possible: bool
    advisor_trouble: str = ""
    """Why the case's advisor plays no part in this answer."""
    tree: Tree | None = None
    """While a file is corrected: the tree as it stands, which need not be the grammar's best."""

    @property
    def advised(self) -> bool:
        return self.case.in_force.advisor is not None and not self.advisor_trouble

    @property
    def is_weight(self) -> bool:
        """Whether other models have weighted the total, so that it is no probability."""
        return self.advised or self.case.in_force.scores is not None

    @property
    def stretched_tokens(self) -> int:
        """How many tokens or frames were seen, if they may be stray or lasting, and else 0.

        With many, all but their sources and the best tree are slow to work out.
        """
        evidence = self.inference.evidence
        return (
            len(evidence.pattern.elements) if evidence.pattern and evidence.channel.stretches else 0
        )

    @property
    def is_long_stream(self) -> bool:
        return self.stretched_tokens > LONG_STREAM

    @property
    def has_segments(self) -> bool:
        return has_segments(self.inference.evidence)

    @property
    def elements(self) -> tuple[Element, ...]:
        """Those that have a fixed position."""
        return self.inference.evidence.placed

    @cached_property
    def unknown_words(self) -> frozenset[str]:
        """The words that the grammar lacks, and that stand for their spelling classes."""
        pattern = self.inference.evidence.pattern
        mapped = (element for element in (pattern.elements if pattern else ()) if element.mapped)
        return frozenset(
            s.text for s in mapped if any(is_spelling_class(w) for w, _ in s.likelihoods or ())
        )

    @property
    def is_open(self) -> bool:
        """Whether more words may follow those that were given."""
        evidence = self.inference.evidence
        return evidence.pattern.open if evidence.pattern else evidence.lattice is None

    def token(self, position: int) -> str:
        """What was typed for this word. An unknown word that stands for its class is marked."""
        if position > len(self.elements):
            return "_"
        element = self.elements[position - 1]
        text = self.tree.words[position - 1] if self.tree else element.text
        return text + "°" * (element.text in self.unknown_words)

    def tokens(self, start: int, end: int) -> str:
        return " ".join(map(self.token, range(start, end + 1)))

    def is_given(self, position: int) -> bool:
        """Whether the true word here is known for sure."""
        if self.inference.evidence.channel or position > len(self.elements):
            return False
        return len(self.elements[position - 1].likelihoods or ()) == 1

    @property
    def first_unknown(self) -> int | None:
        return next((i for i in range(1, self.bound + 1) if not self.is_given(i)), None)


def evidence_for(
    grammar: WorkingGrammar, case: Case, lenient: bool = False
) -> tuple[Evidence, str]:
    """Read the case. An advisor that cannot help is left out, and the text says why."""
    pattern = case.pattern if case.pattern and case.pattern.strip() else None
    evidence = read_case(grammar.rules, replace(case, pattern=pattern, advisor=None), lenient)
    try:
        return advised(grammar.rules, case.in_force.advisor, evidence), ""
    except InputError as error:
        return evidence, str(error)


def answer_for(grammar: WorkingGrammar, case: Case) -> Answer:
    """Read the evidence and run the inside pass."""
    evidence, trouble = evidence_for(grammar, case)
    inference = engine.Inference.of(grammar.model, evidence)
    return Answer(
        grammar, case, inference, inference.bound, inference.log_joint, inference.possible, trouble
    )
