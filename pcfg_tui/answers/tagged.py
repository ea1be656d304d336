"""Sentences whose words come with their tags, as `word/TAG`.

Each token becomes a `Element` with a tag, which says which lexical rules may produce its word. A
tagged sentence's probability is that of its words with those tags.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.engine import (
    SCHEMES,
    Element,
    InputError,
    NoAnswerError,
    RuleSet,
    lookup,
    lookup_each,
    shorten,
    unknown_name,
)

TaggedWords: TypeAlias = Sequence[tuple[str, str]]
"""A sentence's words, each with its tag."""


class Tagged(NamedTuple):
    """Each sentence's elements, and the model for them. An unknown pair has no likelihoods."""

    model: engine.Model
    sentences: list[list[Element]]
    notes: list[str]


def split_tags(tokens: Sequence[str], number: int | None = None) -> TaggedWords:
    """Split each token at its last slash, as in `1/2/CD`. `number` is the sentence's."""
    pairs = [token.rpartition("/")[::2] for token in tokens]
    for token, pair in zip(tokens, pairs, strict=True):
        if not all(pair):
            where = None if number is None else f"sentence {number}"
            raise InputError(f"--tagged expects word/TAG, not {shorten(token)!r}", where)
    return [(word, tag) for word, tag in pairs]


def words_are_tags(model: engine.Model, tags: set[str]) -> bool:
    """Whether the grammar's words, and not its labels, are what these tags name."""
    words, labels = model.rules.words, model.symbols.labels.members
    return sum(tag in words for tag in tags) > sum(tag in labels for tag in tags)


def with_tags(
    model: engine.Model, sentences: Sequence[TaggedWords], alone: str = "never"
) -> Tagged:
    """Look up each word under its tag.

    `alone` says when a tag stands for any of its words: `never`, for an `unknown` word, or
    `always` where the grammar lacks the pair. If one does, the model is `engine.backed_off`.
    """
    rules, labels = model.rules, model.symbols.labels.members
    tags = {tag for sentence in sentences for _, tag in sentence}
    if words_are_tags(model, tags):
        found = [_tags_as_words(pairs, rules) for pairs in sentences]
        return Tagged(model, found, ["the grammar's words are tags, so only the tags are read"])
    if tags and tags.isdisjoint(labels):
        raise InputError(unknown_name("tag", min(tags), labels))
    known, lacking = engine.words_by_tag(model), dict[str, None]()

    def element_for(word: str, tag: str, first: bool) -> Element:
        for form in _forms(word, first, rules):
            if form in known.get(tag, ()):
                return Element.spelled(word, form, rules, tag)
        if word in known.get("", ()):  # It stands in a longer rule, where it has no tag.
            return Element.of(word, word, "")
        is_open = rules.conventions.unknown or lookup(word, rules, first) is None
        if tag in known and (alone == "always" or (alone == "unknown" and is_open)):
            lacking[f"{word}/{tag}"] = None
            return Element.of(word, engine.ANY_WORD, tag)
        return Element(word, (), tag=tag)

    found = [[element_for(*pair, not n) for n, pair in enumerate(pairs)] for pairs in sentences]
    if not lacking:
        return Tagged(model, found, [])
    note = (
        f"the grammar lacks {len(lacking):,} of the pairs, such as {next(iter(lacking))}; each is"
        " read as any word with that tag"
    )
    return Tagged(engine.backed_off(model), found, [note])


def _tags_as_words(pairs: TaggedWords, rules: RuleSet) -> list[Element]:
    found = zip(pairs, lookup_each((tag for _, tag in pairs), rules), strict=True)
    return [
        Element.of(word, own) if own else Element(word, (), tag=tag) for (word, tag), own in found
    ]


def spelled(element: Element) -> str:
    return f"{element.text}/{element.tag}" if element.tag else element.text


def tagged_words(
    model: engine.Model, pairs: TaggedWords, elements: Sequence[Element]
) -> tuple[Element, ...]:
    """Return the pairs' elements with `word/TAG` as their text, or raise for an unknown pair."""
    for position, element in enumerate(elements, 1):
        if not element.likelihoods:
            names = list(model.rules.words)
            if not words_are_tags(model, {tag for _, tag in pairs}):
                known = engine.words_by_tag(model).items()
                real = ((w, tag) for tag, words in known for w in words if w != engine.ANY_WORD)
                names = [f"{word}/{tag}" if tag else word for word, tag in real]
            cause = unknown_name("word", shorten(spelled(element)), names)
            raise NoAnswerError(f"word {position}: {cause}")
    return tuple(element._replace(text=spelled(element)) for element in elements)


def _forms(word: str, first: bool, rules: RuleSet) -> Iterator[str]:
    """Yield the word as the grammar spells it, then its other cases and spelling classes."""
    yield lookup(word, rules, first) or word
    if rules.conventions.unknown and (stand_ins := SCHEMES[rules.conventions.classes].stand_ins):
        yield from stand_ins(word, first, rules.words)
