"""A sentence taken literally: its words as typed, its tokens, and the grammar's words for them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate, takewhile
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.given import explains_any_token
from pcfg_tui.engine import (
    Channel,
    Element,
    Evidence,
    InputError,
    LimitError,
    NoAnswerError,
    Pattern,
    RuleSet,
    Scores,
    Token,
    is_nucleic,
    literal_pattern,
    tokenize,
)
from pcfg_tui.formats.text import normalize

NO_NOISE = Channel()


class Sentence(NamedTuple):
    """`words` are the grammar's words for `tokens`, up to the first token that it lacks."""

    tokens: list[str]
    words: list[Token]
    typed: list[tuple[str, int]]
    """Each word as it was typed, with the number of tokens up to its end."""
    loose: Pattern | None = None
    """The whole sentence as a pattern, if the tokens that are not words stand for sets of bases."""
    ended: bool = True
    """False if more words may follow."""
    scores: Scores | None = None
    channel: Channel = NO_NOISE
    """The tokens are what was seen through it."""

    @staticmethod
    def of(pieces: Sequence[str], rules: RuleSet, channel: Channel = NO_NOISE) -> Sentence:
        """Take the pieces literally. A token that the channel can explain is kept as it is."""
        split = [tokenize(normalize(piece), rules) for piece in pieces]
        tokens = [token for own in split for token in own]
        words = Element.looked_up(tokens, rules)
        if explains_any_token(channel):
            listed = {confusion.seen for confusion in channel.confusions}
            words = [t if t in listed else w or t for t, w in zip(tokens, words, strict=True)]
        found = takewhile(lambda word: word is not None, words)
        typed = list(zip(pieces, accumulate(map(len, split)), strict=True))
        sentence = Sentence(tokens, [word for word in found if word is not None], typed)
        if not sentence.is_known and is_nucleic(rules):
            with suppress(NoAnswerError, LimitError):
                return sentence._replace(loose=literal_pattern(" ".join(tokens), rules))
        return sentence

    @staticmethod
    def of_pattern(pattern: Pattern) -> Sentence:
        """For a pattern that is to be read word by word."""
        if pattern.brackets or pattern.ellipses:
            raise InputError("word by word, a pattern can have no brackets, and '...' only last")
        tokens = [element.text for element in pattern.elements]
        typed = [(token, n) for n, token in enumerate(tokens, 1)]
        return Sentence(tokens, [*pattern.elements], typed, ended=not pattern.open)

    @property
    def is_known(self) -> bool:
        return len(self.words) == len(self.tokens)

    @property
    def elements(self) -> tuple[Element, ...]:
        pairs = zip(self.tokens, self.words, strict=False)
        return tuple(Element.of(token, w) if isinstance(w, str) else w for token, w in pairs)

    def inference(self, model: engine.Model, prune: bool = False) -> engine.Inference | None:
        """Return the grammar given this sentence, or None if it has no parse."""
        pattern = Pattern(self.elements) if self.is_known else self.loose
        findings = (self.scores,) if self.scores else ()
        inference = pattern and engine.Inference(
            model, Evidence(pattern, findings, channel=self.channel), prune=prune
        )
        return inference if inference and inference.possible else None
