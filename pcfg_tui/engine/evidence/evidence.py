"""Everything that is known about one sentence."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.evidence.channel import Channel
from pcfg_tui.engine.evidence.events import At, Event, Matches
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.tokens import lookup_each, spelling_probability


class Element(NamedTuple):
    """One position of a pattern."""

    text: str
    """The token as the user gave it."""
    likelihoods: tuple[tuple[str, float], ...] | None
    """The words that may have been seen here, or None for a gap. The grammar may lack them."""
    mapped: bool = False
    """`text` is an unknown word, and `likelihoods` holds its class, with P(text | class)."""
    tag: str | None = None
    """If given, only the lexical rules of this label may produce the word. With "", none may."""

    @staticmethod
    def of(token: str, word: str, tag: str | None = None) -> Element:
        """A token that stands for this one word of the grammar, at no cost."""
        return Element(token, ((word, 1.0),), word != token, tag)

    @staticmethod
    def spelled(token: str, word: str, rules: RuleSet, tag: str | None = None) -> Element:
        """Return the element of a token that stands for `word`, weighted by its spelling."""
        likelihood = spelling_probability(token, word, rules)
        return Element(token, ((word, likelihood),), word != token, tag)

    @staticmethod
    def choice(text: str, choices: Iterable[tuple[str, str, float]], rules: RuleSet) -> Element:
        """Return an element that is one of several (token, grammar's word, likelihood).

        Where several tokens stand for one word, their likelihoods add up if they pay for their
        spelling (`%unknown open`). Otherwise the greatest counts.
        """
        found: dict[str, float] = {}
        for token, word, likelihood in choices:
            share, others = spelling_probability(token, word, rules), found.get(word, 0.0)
            found[word] = max(likelihood, others) if share == 1 else others + share * likelihood
        return Element(text, tuple(found.items()))

    @staticmethod
    def looked_up(sentence: Sequence[str], rules: RuleSet) -> list[Token | None]:
        """Return each token's word, or None, or an `Element` if its spelling has a likelihood."""
        found: list[Token | None] = []
        for text, word in zip(sentence, lookup_each(sentence, rules), strict=True):
            is_free = word is None or spelling_probability(text, word, rules) == 1
            found.append(word if is_free else Element.spelled(text, str(word), rules))
        return found

    def is_unknown(self, words: Container[str]) -> bool:
        """Whether the element names no word at all, or a token that is not among these words."""
        return self.likelihoods == () or any(w not in words for w, _ in self.likelihoods or ())


Token: TypeAlias = str | Element
"""What stands at a position of a sentence. A `str` is that word of the grammar, with any tag."""


def element_of(token: Token) -> Element:
    return Element.of(token, token) if isinstance(token, str) else token


@dataclass(frozen=True)
class Pattern:
    """A sentence with gaps, noisy words and known constituents. If `open`, more may follow.

    Any words may also stand before each of the elements in `ellipses`. From the first of those on,
    the elements *float*: they have no fixed position.
    """

    elements: tuple[Element, ...] = ()
    brackets: tuple[At, ...] = ()
    open: bool = False
    ellipses: tuple[int, ...] = ()

    def matches(self, text: str) -> Matches:
        elements = tuple(element.likelihoods for element in self.elements)
        return Matches(elements, self.ellipses, self.open, text)


class Arc(NamedTuple):
    """A step of a lattice. `word` is None on a null arc. `log_weight` is a natural logarithm."""

    source: int
    target: int
    word: str | None
    log_weight: float


@dataclass(frozen=True)
class Lattice:
    """An acyclic weighted automaton of words, with nodes numbered so that source < target.

    An arc whose word the grammar lacks is on no path. `finals` pairs nodes with log weights.
    """

    size: int
    arcs: tuple[Arc, ...]
    start: int
    finals: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Evidence:
    """A pattern or a lattice, findings, and a length bound: None for the default, or `math.inf`.

    The pattern is what was seen of the true sentence through the `channel`.

    `others` are further sentences that share the outside variables. Answers are conditioned on
    them: they change the distribution of those variables, and nothing else.
    """

    pattern: Pattern | None = None
    findings: tuple[Event, ...] = ()
    bound: float | None = None
    lattice: Lattice | None = None
    others: tuple[Evidence, ...] = ()
    channel: Channel = field(default_factory=Channel)
    automatic: bool = True
    """Whether the default for an open sentence is an automatic bound, rather than none."""

    @property
    def placed(self) -> tuple[Element, ...]:
        """The pattern's first elements, as far as they have fixed positions."""
        if self.pattern is None or self.channel.shifts:
            return ()
        return self.pattern.elements[: min(self.pattern.ellipses, default=None)]

    @property
    def tags(self) -> tuple[str | None, ...]:
        """The tag of each element of the pattern, or () if none has one."""
        tags = tuple(element.tag for element in self.pattern.elements) if self.pattern else ()
        return tags if any(tag is not None for tag in tags) else ()

    @property
    def floats(self) -> bool:
        """Whether some of the pattern's elements have no fixed position in the true sentence."""
        return self.pattern is not None and bool(self.pattern.ellipses or self.channel.shifts)

    @staticmethod
    def of_words(words: Iterable[Token]) -> Evidence:
        """A whole sentence of the grammar's own words."""
        return Evidence(Pattern(tuple(map(element_of, words))))

    def as_typed(self, words: Iterable[str]) -> tuple[str, ...]:
        """Return `words`, which fit the pattern, with unknown words as typed, not as classes."""
        found, elements = list(words), self.pattern.elements if self.pattern else ()
        if self.pattern is None or not any(element.mapped for element in elements):
            return tuple(found)
        loose = replace(self.pattern, ellipses=tuple(range(len(elements))), open=True)
        places = (loose if self.channel.shifts else self.pattern).matches("").leftmost(found)
        at = 0
        for number, element in enumerate(elements):
            if element.mapped and element.likelihoods:
                word = element.likelihoods[0][0]
                if places or number < len(self.placed):
                    at = places[number] if places else number
                elif word in found[at:]:  # The channel changed the words: take the next that fits.
                    at = found.index(word, at)
                if found[at : at + 1] == [word]:
                    found[at] = element.text
        return tuple(found)
