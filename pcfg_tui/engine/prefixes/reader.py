"""What is believed after each word of a sentence, given the words so far and with no bound."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.cache import MEGABYTE, Cache, cached, lazy
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.channel import Channel
from pcfg_tui.engine.evidence.events import And, Event, Is, Moment, Not, Or
from pcfg_tui.engine.evidence.evidence import Evidence, Pattern, Token, element_of
from pcfg_tui.engine.evidence.pieces import statements
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.prefixes.analyses import Analysis, PrefixGrammar
from pcfg_tui.engine.prefixes.measures import MeasuredChart, Over
from pcfg_tui.engine.prefixes.seen_grammar import SeenGrammar, seen_grammar

_KEPT_BYTES = 128 * MEGABYTE


class PrefixValues(NamedTuple):
    """Lists by position: 0 is before the words, and the last is after the end of the sentence.

    A value is NaN where it has no meaning, and wherever the words so far are impossible.
    """

    log_prefixes: list[float]
    entropies: list[float]
    """In bits. They are NaN unless the measure "entropy" was asked for."""
    covering: list[list[float]]
    """[question, position]: its probability at that word, given the words so far."""
    measures: dict[str, list[Any]]
    """A next word of None is the end."""

    @property
    def nbytes(self) -> int:
        return 32 * len(self.log_prefixes) * (2 + len(self.covering) + len(self.measures))


class PrefixStream:
    """A sentence that is read piece by piece. Each piece extends one chart."""

    def __init__(self, seen: SeenGrammar, events: Sequence[Over], measures: Sequence[str]) -> None:
        self._events, self._measures = events, measures
        self.measured = MeasuredChart(seen, tuple(dict.fromkeys([*measures, *events])))

    def extend(self, words: Sequence[Token]) -> PrefixValues:
        """Read more words. In the result, position 0 is just before them."""
        first = len(self.measured.tokens)
        self.measured.extend(words)
        return self.values(first)

    def values(self, first: int) -> PrefixValues:
        """Return the values of the prefixes that have at least `first` words."""
        values = self.measured.values
        log_prefixes = [*values["log_prefix"][first:], values["log_sentence"][-1]]
        entropies = [math.nan] * len(log_prefixes)
        if "entropy" in values:
            entropies = [*values["entropy"][first:], values["sentence_entropy"][-1]]
        covering = [[*values[event][first:], math.nan] for event in self._events]
        measures = {name: [*values[name][first:], math.nan] for name in self._measures}
        if "syntactic_surprisal" in measures and log_prefixes[-1] > NEVER:  # The end has no tag.
            bits = max(log_prefixes[-2] - log_prefixes[-1], 0.0) / math.log(2)
            measures["syntactic_surprisal"][-1] = bits
        return PrefixValues(log_prefixes, entropies, covering, measures)


class PrefixReader:
    """Gives the measures, the probabilities of questions and the best analyses after each word.

    A *question* is a label or symbol: is it above the current word? Or it is an event on changing
    variables alone, which is read at the current word, whatever time it names. Answers are cached,
    so a growing sentence reuses some.
    """

    def __init__(self, model: Model, others: tuple[Evidence, ...], channel: Channel) -> None:
        self.model, self.others, self.channel = model, others, channel
        self._seen = seen_grammar(model, others, channel)
        self._inferences = Cache[tuple[tuple[Token, ...], bool], Inference](0, several=1)
        self._idle: list[tuple[Hashable, PrefixStream]] = []

    def stream(
        self, questions: Sequence[str | Event] = (), measures: Sequence[str] = ("entropy",)
    ) -> PrefixStream:
        return PrefixStream(self._seen, list(map(self._over, questions)), measures)

    @staticmethod
    def is_about_values(event: Event, t: int) -> bool:
        """Return whether an event is about nothing but the changing variables before word t."""
        about = (part.variable if isinstance(part, Is) else None for part in statements(event))
        return all(isinstance(variable, Moment) and variable.t == t for variable in about)

    @cached
    def _over(self, question: str | Event) -> Over:
        seen = self._seen
        if isinstance(question, str):
            symbols = set(self.model.symbols.labels.members[question])
            return Over(tuple(n for n, own in enumerate(seen.stands_for) if own in symbols), True)
        slots = (n for n, own in enumerate(seen.settings) if own and _holds(question, dict(own)))
        return Over(tuple(slots), False)

    def read(
        self,
        words: Sequence[Token],
        questions: Sequence[str | Event] = (),
        measures: Sequence[str] = ("entropy",),
    ) -> PrefixValues:
        """Return the values of all prefixes. Words shared with the last call are not read again."""
        limits.SENTENCE_LENGTH.check(len(words))
        return self._read(tuple(words), tuple(questions), tuple(measures))

    @cached
    def _read(
        self,
        words: tuple[Token, ...],
        questions: tuple[str | Event, ...],
        measures: tuple[str, ...],
    ) -> PrefixValues:
        try:
            asked, stream = self._idle.pop()  # No two threads get the same one.
        except IndexError:
            asked = None
        if asked != (questions, measures):
            stream = self.stream(questions, measures)
        measured, chart = stream.measured, stream.measured.chart
        pairs = zip(measured.tokens, words, strict=False)
        shared = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
        if chart.is_slow and shared < len(measured.tokens) - 1:
            stream, shared = self.stream(questions, measures), 0
        stream.measured.keep(shared)
        stream.measured.extend(words[shared:])
        found = stream.values(0)
        if stream.measured.chart.nbytes < _KEPT_BYTES:
            self._idle.append(((questions, measures), stream))
        return found

    def chance(self, words: Sequence[Token], ended: bool, event: Event) -> float:
        """Return P(event | the sentence begins with `words`), or is just those words if `ended`.

        The words must be possible. The event may be about later words too.
        """
        return self._chance(tuple(words), ended, event)

    @cached
    def _chance(self, words: tuple[Token, ...], ended: bool, event: Event) -> float:
        def infer() -> Inference:
            pattern = Pattern(tuple(map(element_of, words)), open=not ended)
            evidence = Evidence(pattern, bound=math.inf, others=self.others, channel=self.channel)
            return Inference.of(self.model, evidence)

        return self._inferences.get((words, ended), infer, self).probability(event)

    def analyses(
        self, words: Sequence[Token], ended: bool, log_total: float, k: int
    ) -> Listing[Analysis]:
        """Return the k most probable analyses of a prefix, as `PrefixGrammar.leading` does."""
        return self._analyses(tuple(words), ended, log_total, k)

    @cached
    def _analyses(
        self, words: tuple[Token, ...], ended: bool, log_total: float, k: int
    ) -> Listing[Analysis]:
        return self._prefix_grammar.leading(words, ended, log_total, k)

    @lazy
    def _prefix_grammar(self) -> PrefixGrammar:
        return PrefixGrammar(self._seen, self.model.symbols.labels.shown)


def _holds(event: Event, values: dict[str, str]) -> bool:
    if isinstance(event, Is):
        return isinstance(event.variable, Moment) and values[event.variable.name] in event.states
    if isinstance(event, Not):
        return not _holds(event.event, values)
    assert isinstance(event, And | Or)
    return (all if isinstance(event, And) else any)(_holds(part, values) for part in event.events)


def reader(
    model: Model, others: Sequence[Evidence] = (), channel: Channel | None = None
) -> PrefixReader:
    """Return the model's reader. `others` are further sentences with the same outside variables."""
    return _reader(model, tuple(others), channel or Channel())


@cached
def _reader(model: Model, others: tuple[Evidence, ...], channel: Channel) -> PrefixReader:
    return PrefixReader(model, others, channel)
