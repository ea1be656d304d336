"""`timeline` for words that come one at a time. Each extends the chart of those before it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pcfg_tui import engine
from pcfg_tui.answers.given import further_sentences
from pcfg_tui.answers.measures import ENTROPIES, Asked, Timeline, stops_of
from pcfg_tui.answers.reasons import first_dead_word, mapping_notes
from pcfg_tui.answers.sentence import NO_NOISE, Sentence
from pcfg_tui.answers.timeline import entropy_notes
from pcfg_tui.engine import Channel, Element, Table
from pcfg_tui.formats.text import normalize


class Follower:
    """Gives the rows that `timeline_table` would, for one sequence after another."""

    def __init__(
        self,
        model: engine.Model,
        asks: Sequence[str] = (),
        measures: Sequence[str] = (),
        others: Sequence[str] = (),
        as_typed: bool = False,
        channel: Channel = NO_NOISE,
    ) -> None:
        engine.validate(model)
        self._asked = Asked.of(model.rules, [*ENTROPIES, *measures], asks, channel.shifts)
        self._reader = engine.reader(model, further_sentences(model.rules, others), channel)
        self._as_typed, self._number = as_typed, 0
        self.columns, self.notes = self._asked.columns, entropy_notes(model, channel, ())
        self._begin()

    def _begin(self) -> None:
        self._stream = self._reader.stream(*self._asked.of_the_chart)
        self._number += 1
        self._rows = 0
        self._last: list[str] = []
        self._tokens: list[str] = []
        self._words: list[engine.Token] = []

    def feed(self, word: str) -> Table:
        """Read one word as typed, and return a row for each of its tokens."""
        rules, channel = self._reader.model.rules, self._reader.channel
        if not (word := " ".join(normalize(word).split())):
            return Table(self.columns, [])
        # A sentence's first word may be looked up in another way, so the one before comes along.
        tokens, words, typed, *_ = Sentence.of([*self._last, word], rules, channel)
        skip, self._last = typed[0][1] * len(self._last), [word]
        own = [(word, len(tokens) - skip)]
        return self._read(Sentence(tokens[skip:], words[skip:], own, ended=False))

    def end(self) -> Table:
        """End the sequence, and return its row `</s>`, unless it has no word."""
        if not self._tokens:
            return Table(self.columns, [])
        table = self._read(Sentence([], [], []))
        self._begin()
        return table

    def _read(self, part: Sentence) -> Table:
        try:
            values = self._stream.extend(part.words)
            if not part.is_known:
                self._stream.extend([Element("", ())])
            timeline = Timeline(self._reader, part, self._asked, values, self._words)
            found = timeline.whole_rows(stops_of(part, self._as_typed))
        except BaseException:  # The chart may be half filled, so the sequence is given up.
            self._begin()
            raise
        rows = [(self._number, at, *row[1:]) for at, row in enumerate(found, self._rows + 1)]
        before = len(self._tokens)
        self._rows += len(rows)
        self._tokens += part.tokens
        self._words += part.words
        notes = mapping_notes(part.elements)
        if timeline.logs[0] > -math.inf == timeline.logs[-2]:
            cause = first_dead_word([0.0] * before + timeline.logs, self._tokens)
            notes.append(f"sentence {self._number}: {cause}")
        return Table(self.columns, rows, tuple(notes))
