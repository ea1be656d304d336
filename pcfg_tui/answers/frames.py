"""A recogniser's frames, as the pattern of what was seen."""

from __future__ import annotations

from dataclasses import dataclass, field

from pcfg_tui.engine import (
    Element,
    Evidence,
    InputError,
    Pattern,
    RuleSet,
    lookup,
    shorten,
    unknown_name,
)
from pcfg_tui.formats.evidence.frames import Frames

_NAMED = 5


@dataclass(frozen=True)
class FramePattern(Pattern):
    """An element for each frame. `notes` say how the matrix was read."""

    notes: tuple[str, ...] = field(default=(), compare=False)


def has_segments(evidence: Evidence) -> bool:
    """Whether a tree leaves it to be said which of the seen tokens or frames show each word."""
    return evidence.channel.shifts or isinstance(evidence.pattern, FramePattern)


def frame_pattern(rules: RuleSet, frames: Frames, lenient: bool = False) -> FramePattern:
    """A column whose word the grammar lacks is left out, unless `lenient`."""
    found = [lookup(word, rules) for word in frames.words]
    unknown = [given for given, word in zip(frames.words, found, strict=True) if word is None]
    notes = list(frames.notes)
    if unknown:
        cause = unknown_name("word", shorten(unknown[0]), rules.words)
        if len(unknown) == len(found) and not lenient:
            raise InputError(f"no column is for a word of the grammar: {cause}", frames.source)
        fate = "can only be stray or swapped" if lenient else "are left out"
        named = _some(unknown)
        notes.append(f"{frames.source}: columns that the grammar lacks {fate}: {named} ({cause})")
    columns = set(found)
    if absent := [word for word in rules.words if word not in columns]:
        notes.append(f"{frames.source}: no frame shows these words of the grammar: {_some(absent)}")
    if lenient:
        found = [word or given for word, given in zip(found, frames.words, strict=True)]
    elements = []
    for row in frames.rows:
        cells = zip(frames.words, found, row, strict=True)
        likeliest = frames.words[row.index(max(row))]
        one = Element.choice(likeliest, ((t, word, p) for t, word, p in cells if word and p), rules)
        is_sure = len(one.likelihoods or ()) == 1
        elements.append(one if is_sure else one._replace(text=f"{{{likeliest}|…}}"))
    return FramePattern(tuple(elements), notes=tuple(notes))


def _some(words: list[str]) -> str:
    more = f" and {len(words) - _NAMED:,} more" * (len(words) > _NAMED)
    return ", ".join(map(shorten, words[:_NAMED])) + more
