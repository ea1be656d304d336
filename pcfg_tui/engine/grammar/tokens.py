"""From the text that a user types to the words of a grammar."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from pcfg_tui.engine.grammar import signatures, word_classes
from pcfg_tui.engine.grammar.open_vocabulary import open_vocabulary
from pcfg_tui.engine.grammar.pairing import bases_for, is_nucleic, is_sequence
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.word_classes import UNKNOWN as UNKNOWN, is_own_class

TOKEN_STYLES = ("spaces", "english", "characters")

OPEN = "open"
"""The scheme in which an unknown word pays for its spelling."""

_SUFFIXES = (
    *("ment", "ness", "able", "ing", "ion", "ity", "est", "ous", "ive", "ful"),
    *("ed", "ly", "er", "al", "ic", "ss", "s", "y"),
)

# Marks that treebanks and keyboards spell in different ways.
_SAME_MARKS = (
    ("(", "-LRB-"),
    (")", "-RRB-"),
    ("[", "-LSB-", "(", "-LRB-"),
    ("]", "-RSB-", ")", "-RRB-"),
    ("{", "-LCB-", "(", "-LRB-"),
    ("}", "-RCB-", ")", "-RRB-"),
    ('"', "“", "”", "''", "``", "«", "»", "„"),
    ("...", "…"),
    ("—", "–", "--"),
)

_STRAIGHT = str.maketrans("‘’“”", "''\"\"")

_CLITIC = re.compile(r"(?i)(?<=\w)(n['’]t|['’](?:s|m|d|re|ve|ll))$")
_FUSED = {"cannot": 3, "gonna": 3, "wanna": 3, "gotta": 3}
_ENGLISH_TOKEN = re.compile(
    r"""
      (?:https?://|www\.)\S*[\w/]                    # a web address
    | \w[\w.+-]{0,63}@\w[\w.-]*\w                    # an e-mail address
    | <unk[a-z-]*> | -[LR][RSC]B-                    # a spelling class, a treebank's bracket
    | (?:[^\W\d_]\.){2,}                             # U.S., e.g.
    | (?i:mr|mrs|ms|dr|prof|st|jr|sr|vs|inc|ltd)\.
    | \d+(?:[.,:/]\d+)+\w*                           # 1,000.50 and 9:30
    | [\w\u0300-\u036f]+(?:['’&][\w\u0300-\u036f]+)*
    | (?<!\S)['’](?i:s|m|d|re|ve|ll)\b                # a clitic that is split off already
    | \.{2,} | -{2,} | `` | ''
    | \S
    """,
    re.VERBOSE,
)


def tokenize(text: str, rules: RuleSet) -> list[str]:
    """Split text into tokens by `conventions.tokens`. A word that the grammar has is never split.

    Under `english` and `characters`, a mark or letter that the grammar spells in another way comes
    back in the grammar's spelling. So do the bases of an RNA or DNA grammar, which need no spaces.
    """
    style = rules.conventions.tokens
    if is_nucleic(rules):
        runs = (c if style == "characters" or is_sequence(c) else [c] for c in text.split())
        spelled = {letter: lookup(letter, rules) or letter for letter in set(text)}
        return [spelled.get(token, token) for run in runs for token in run]
    chunks = text.split()
    if rules.spaced_words:
        chunks = [text] if text in rules.words else next(groupings(chunks, rules))
    if style == "spaces":
        return chunks
    words = rules.words
    tokens: list[str] = []
    for chunk in chunks:
        if chunk in words:
            tokens.append(chunk)
        elif style == "characters":
            tokens.extend(_first_known(_cases(letter), words) or letter for letter in chunk)
        else:
            tokens.extend(_first_known(_marks(p), words) or p for p in _split_english(chunk, words))
    return tokens


def groupings(chunks: Sequence[str], rules: RuleSet) -> Iterator[list[str]]:
    """Yield the ways to join space-separated chunks into words such as `New York`.

    Only those that leave the fewest chunks unknown are yielded. The first joins as little as it
    can.
    """
    spaced, size = rules.spaced_words, len(chunks)
    sizes = sorted({len(parts) for parts in spaced})
    unknown = [0] * (size + 1)
    steps: list[list[tuple[int, str]]] = [[] for _ in chunks]
    for at in reversed(range(size)):
        ways = [(unknown[at + 1] + (chunks[at] not in rules.words), at + 1, chunks[at])]
        for end in (at + n for n in sizes if at + n <= size):
            if (word := spaced.get(tuple(chunks[at:end]))) is not None:
                ways.append((unknown[end], end, word))
        unknown[at] = min(ways)[0]
        steps[at] = [(end, word) for cost, end, word in ways if cost == unknown[at]]
    begun: list[tuple[int, list[str]]] = [(0, [])]
    while begun:
        at, words = begun.pop()
        while at < size:
            begun += [(end, [*words, word]) for end, word in steps[at][:0:-1]]
            at, word = steps[at][0]
            words.append(word)
        yield words


def lookup(token: str, rules: RuleSet, first: bool = False) -> str | None:
    """Return the grammar's word for a token, or None. `first` says that it begins the sentence.

    That is the token itself, or with straight quotes for curly ones or the reverse. Where the
    grammar's conventions allow, it is the token in another case or spelling, and failing that its
    most specific spelling class.
    """
    words = rules.words
    if token in words:
        return token
    conventions = rules.conventions
    if len(bases := bases_for(token, rules)) == 1:
        return bases[0]
    if conventions.unknown:
        if mark := _first_known(_marks(token), words):
            return mark
        if stand_ins := SCHEMES[conventions.classes].stand_ins:
            return _first_known(stand_ins(token, first, words), words)
        return open_vocabulary(rules).class_of(token)
    if conventions.tokens == "spaces":
        return _first_known(_quotes(token), words)
    return respell(token, words)


def lookup_each(sentence: Iterable[str], rules: RuleSet) -> Iterator[str | None]:
    return (lookup(token, rules, not position) for position, token in enumerate(sentence))


def spelling_probability(token: str, word: str, rules: RuleSet) -> float:
    """Return P(token | word), where `word` is the token's `lookup`.

    It is 1 unless the word is a class of `%unknown open`.
    """
    is_paid = rules.conventions.classes == OPEN and word != token and is_own_class(word)
    return open_vocabulary(rules).probability(token) if is_paid else 1.0


def log_spelling(tokens: Iterable[str], words: Iterable[str], rules: RuleSet) -> float:
    """Return the log of the product of the tokens' `spelling_probability`."""
    pairs = zip(tokens, words, strict=True)
    return sum(math.log(spelling_probability(token, word, rules)) for token, word in pairs)


def respell(token: str, words: Container[str]) -> str | None:
    """Find the token among `words` in another case, or as another spelling of the same mark."""
    return _first_known(_marks(token), words) or _first_known(_cases(token), words)


def spelling_classes(word: str) -> Iterator[str]:
    """Yield a word's classes by capitals, digits and ending, the most specific first."""
    shape = word_classes.shape_of(word)
    if shape in ("low", "cap"):
        ending = next((s for s in _SUFFIXES if word.endswith(s) and len(word) > len(s) + 1), None)
        if ending is not None:
            yield f"<unk-{shape}-{ending}>"
    yield f"<unk-{shape}>"
    yield UNKNOWN


def _by_spelling(word: str, first: bool, known: Container[str]) -> Iterator[str]:
    yield from _cases(word)
    yield from spelling_classes(word)


class Scheme(NamedTuple):
    """A scheme of classes for unknown words."""

    stand_ins: Callable[[str, bool, Container[str]], Iterator[str]] | None
    """Yields a word's replacements, best first: perhaps other cases of it, then its classes.

    Its arguments are the word, whether it begins the sentence, and the grammar's words. It is
    None where `open_vocabulary` gives each word its one class.
    """
    is_class: Callable[[str], object]


SCHEMES = {
    "spelling": Scheme(_by_spelling, is_own_class),
    "suffixes": Scheme(word_classes.stand_ins, is_own_class),
    OPEN: Scheme(None, is_own_class),
    "berkeley": Scheme(signatures.english_signatures, signatures.is_english_signature),
    "berkeley-general": Scheme(signatures.general_signatures, signatures.is_general_signature),
    "earleyx": Scheme(signatures.earleyx_signatures, signatures.is_earleyx_signature),
}
"""The schemes, keyed by the name that `%unknown` takes."""


def scheme_of(words: Iterable[str], likely: str = "berkeley") -> str | None:
    """Return the scheme that fits most of the `UNK...` words, or None if none fits any.

    `likely` wins a tie.
    """
    signed = [word for word in words if word.startswith("UNK")]
    votes = {
        name: sum(1 for w in signed if SCHEMES[name].is_class(w)) for name in (likely, *SCHEMES)
    }
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_spelling_class(word: str) -> bool:
    return any(scheme.is_class(word) for scheme in SCHEMES.values())


def _first_known(candidates: Iterator[str], words: Container[str]) -> str | None:
    return next((candidate for candidate in candidates if candidate in words), None)


def _cases(token: str) -> Iterator[str]:
    yield from (token, token.lower(), token.capitalize(), token.upper())


def _quotes(token: str) -> Iterator[str]:
    yield token
    straight = token.translate(_STRAIGHT)
    yield straight
    yield from (straight.replace("'", "’").replace('"', double) for double in "“”")


def _marks(token: str) -> Iterator[str]:
    """Yield the token and its other spellings as punctuation, such as `-LRB-` for `(`."""
    yield from _quotes(token)
    for group in _SAME_MARKS:
        if token in group:
            yield from group


def _split_english(chunk: str, words: Container[str]) -> Iterator[str]:
    """Split off punctuation, hyphens and clitics as the newer Penn-style treebanks do.

    `chunk` has no spaces. A part of it that is among the grammar's `words` is kept whole.
    """
    position = 0
    while match := _ENGLISH_TOKEN.match(chunk, position):
        # A known word may hold marks of its own, as "e-mail" does in "e-mail,".
        longer = range(min(len(chunk), position + 30), match.end(), -1)
        ends = (e for e in longer if chunk[position:e] in words and not chunk[e : e + 1].isalnum())
        end = next((e for e in ends if chunk[e - 1] != "." or e < len(chunk)), match.end())
        piece = chunk[position:end]
        position = end
        clitics = []
        while piece not in words and (clitic := _CLITIC.search(piece, max(0, len(piece) - 3))):
            clitics.append(clitic.group())
            piece = piece[: clitic.start()]
        if piece not in words and (cut := _FUSED.get(piece.lower())):
            clitics.append(piece[cut:])
            piece = piece[:cut]
        yield piece
        yield from reversed(clitics)
