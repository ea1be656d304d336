"""What is believed after each word of a sentence, given the words so far and with no bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.memo import Memo
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Event
from pcfg_tui.engine.evidence.evidence import Evidence, Pattern, Slot
from pcfg_tui.engine.incremental.analyses import Analysis, PrefixGrammar
from pcfg_tui.engine.incremental.entropy import prefix_entropies
from pcfg_tui.engine.incremental.plain import plain_grammar
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.prefix import predictor_of

_ROUNDING = 1e-12
_KEPT_ANSWERS = 4_096


class Course(NamedTuple):
    """Lists by position: 0 is before any word, and the last is after the end of the sentence."""

    log_prefixes: list[float]
    entropies: list[float]
    """In bits. Like the next, NaN where the words so far are impossible."""
    covering: list[list[float]]
    """For each name that was asked about: the chance that it is over the word at the position."""


class Reader:
    """Answers are kept by prefix, so a sentence that grows pays only for its new words."""

    def __init__(self, model: Model, others: tuple[Evidence, ...], missed: float) -> None:
        self.model, self.others, self.missed = model, others, missed
        self._plain = plain_grammar(model, others, missed)
        self._courses, self._inferences, self._answers = Memo(16), Memo(1), Memo(_KEPT_ANSWERS)

    def course(self, words: Sequence[str], names: Sequence[str] = ()) -> Course:
        """One chart gives every prefix. `names` are labels or symbols."""
        key = tuple(words), tuple(names)
        return self._courses.get(key, lambda: self._course(*key))

    def _course(self, words: Sequence[str], names: Sequence[str]) -> Course:
        plain, members = self._plain, self.model.symbols.labels.members
        avoiding = [
            tuple(slot for slot, symbol in enumerate(plain.stands_for) if symbol in symbols)
            for symbols in (set(members[name]) for name in names)
        ]
        logs, _, avoided = predictor_of(plain.model).read_known(words, avoiding)
        covering = np.zeros((len(names), len(logs)))
        with np.errstate(invalid="ignore"):
            for row, without in zip(covering, avoided, strict=True):
                row[1 : len(without) + 1] = -np.expm1(without - logs[1 : len(without) + 1])
        covering = np.where(logs > NEVER, np.where(covering < _ROUNDING, 0.0, covering), np.nan)
        return Course(logs.tolist(), prefix_entropies(plain, words, logs), covering.tolist())

    def chance(self, words: Sequence[str], ended: bool, event: Event) -> float:
        """P(event | these words, which must be possible). It costs a chart or two."""

        def infer() -> Inference:
            pattern = Pattern(tuple(Slot.of(word, word) for word in words), open=not ended)
            evidence = Evidence(pattern, bound=math.inf, others=self.others, missed=self.missed)
            return Inference.of(self.model, evidence)

        key = tuple(words), ended
        return self._answers.get(
            (*key, event), lambda: self._inferences.get(key, infer).probability(event)
        )

    def analyses(
        self, words: Sequence[str], ended: bool, log_total: float, k: int
    ) -> Listing[Analysis]:
        """The k leading analyses of words whose probability the course gave as `log_total`."""
        plain, shown = self._plain, self.model.symbols.labels.shown
        grammar = self.model.large_memo.get(
            ("prefix grammar", self.others, self.missed), lambda: PrefixGrammar(plain, shown)
        )
        return self._answers.get(
            (tuple(words), ended, k), lambda: grammar.leading(words, ended, log_total, k)
        )


def reader(model: Model, others: Sequence[Evidence] = (), missed: float = 0.0) -> Reader:
    """`others` are further sentences that share the outside variables."""
    key = tuple(others), missed
    return model.large_memo.get(("reader", *key), lambda: Reader(model, *key))
