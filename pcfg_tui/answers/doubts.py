"""What is in doubt, as questions of yes or no, the most informative first.

A question q tells about a phrase c their mutual information, H(c) - P(q) H(c | q) - P(not q)
H(c | not q). Its `bits` are the sum of that over all labels and spans of two or more words. One
more chart gives every P(c | not q), and P(c | q) follows by subtraction. A denial is only a weight
on a span, so it compiles nothing new. Only the few most uncertain questions get such a chart.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.spans import SpanBeliefs
from pcfg_tui.engine import ROOTS, Address, At, Event, Is, Not, Word, checkpoint, cross

SURE = 0.97
"""What is this probable, or this improbable, is not in doubt."""
_SETTLED, _RIVAL = 0.7, 0.25
"""Differences between P(c | q) and P(c | not q): c is the same question, or c is a rival."""


class Doubt(NamedTuple):
    """`question` is a constituent, or a `Word` at its position.

    `rival` stands in its place if the answer is no, and has its present probability. With none,
    `parent` is the narrowest phrase that would then probably hold the words, and `part` the phrase
    that would end them.
    """

    question: At
    probability: float
    bits: float
    rival: tuple[At, float] | None = None
    parent: At | None = None
    part: At | None = None


def as_event(at: At) -> Event:
    """A word at a position is a state of its variable."""
    if isinstance(at.symbol, Word):
        return Is(Address("N", at.start, 1, 1), frozenset([at.symbol.text]))
    return at


def doubts(inference: engine.Inference, unknown: list[int], most: int) -> list[Doubt]:
    """Weigh `most` questions on phrases, and half as many on tags and on the `unknown` words."""
    beliefs = SpanBeliefs(inference)
    unsure = {
        at: p for at, p in beliefs.likely(1 - SURE).items() if p < SURE and at.symbol not in ROOTS
    }
    rivals: dict[At, tuple[At, float]] = {}
    for position in unknown:
        (word, p), *others = engine.belief(inference, Address("N", position, 1, 1), top=2)
        if isinstance(word, str) and 1 - SURE <= p < SURE:
            unsure[at := At(Word(word), position, position)] = p
            for other, chance in others:
                if isinstance(other, str):
                    rivals[at] = At(Word(other), position, position), chance
    waiting = sorted(unsure, key=lambda at: (-round(_entropy(unsure[at]), 1), at.start - at.end))
    phrases = [at for at in waiting if at.start < at.end]
    words = [at for at in waiting if at.start == at.end]
    found, settled = list[Doubt](), set[At]()
    for questions, count in (phrases, most), (words, most // 2):
        for _, at in zip(range(count), (q for q in questions if q not in settled), strict=False):
            checkpoint()
            doubt, same = _weigh(beliefs, at, unsure[at])
            if not any(doubt.rival and doubt.rival[0] == asked.question for asked in found):
                found.append(doubt._replace(rival=rivals.get(at, doubt.rival)))
            settled.update(same)
    return sorted(found, key=lambda d: (-round(d.bits, 1), -round(_entropy(d.probability), 9)))


def _entropy(p: float) -> float:
    return -(p * math.log2(p) + (1 - p) * math.log2(1 - p)) if 0 < p < 1 else 0.0


def _weigh(beliefs: SpanBeliefs, question: At, p: float) -> tuple[Doubt, list[At]]:
    """Return the doubt, and the constituents that its answer would settle or that it lists."""
    denied, now = (
        SpanBeliefs(beliefs.inference.given(Not(as_event(question)))),
        beliefs.likely(1e-4),
    )
    if_no = {at: denied[at] for at in now}
    if_yes = {at: (chance - (1 - p) * if_no[at]) / p for at, chance in now.items()}
    bits = sum(
        _entropy(chance) - p * _entropy(if_yes[at]) - (1 - p) * _entropy(if_no[at])
        for at, chance in now.items()
        if at.start < at.end
    )
    doubt = Doubt(question, p, max(bits, 0.0))
    gains = {at: if_no[at] - if_yes[at] for at in now}
    same = [at for at, gain in gains.items() if abs(gain) > _SETTLED]
    if isinstance(question.symbol, Word):
        return doubt, same
    rivals = [at for at in now if if_yes[at] < 1 - SURE and gains[at] >= _RIVAL]
    if rivals := [at for at in rivals if _likeness(at, question)]:
        rival = max(rivals, key=lambda at: (_likeness(at, question), gains[at]))
        return doubt._replace(rival=(rival, now[rival])), [*same, rival]
    phrases = [at for at, chance in if_no.items() if chance > 0.5 and at.start < at.end]
    around = [at for at in phrases if _holds(at, question)]
    parts = [at for at in phrases if _holds(question, at) and at.end == question.end]
    parent = min(around, key=lambda at: at.end - at.start, default=None)
    return doubt._replace(
        parent=parent, part=min(parts, key=lambda at: at.start, default=None)
    ), same


def _likeness(at: At, question: At) -> int:
    """How well a constituent reads as the other answer to a question, from 0 (not at all) to 3.

    Best is another label on the same words, then the same label with one end moved, then a phrase
    that crosses. One that merely lies inside or around the question is no answer to it.
    """
    if (at.start, at.end) == (question.start, question.end):
        return 3
    shares_end = at.start == question.start or at.end == question.end
    if at.symbol == question.symbol and shares_end:
        return 2
    return int(cross((at.start - 1, at.end), (question.start - 1, question.end)))


def _holds(outer: At, inner: At) -> bool:
    wider = outer.end - outer.start > inner.end - inner.start
    return wider and outer.start <= inner.start and inner.end <= outer.end
