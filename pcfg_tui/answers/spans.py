"""Beliefs about constituents: which are likely, their levels, and what a step has moved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

from pcfg_tui import engine
from pcfg_tui.engine import At

_EXACT = 1e-3
"""Under this, a label's repeats within one unary chain are not subtracted."""
_SAME = 0.05
_LEAST_ALIKE = 0.5
"""Sentences that share less of their tokens than this are not compared."""


class SpanBeliefs:
    """The posterior of each label over each span. `chances` is [start - 1, end, label]."""

    def __init__(self, inference: engine.Inference) -> None:
        self.inference, self.chances = inference, engine.span_posteriors(inference, _EXACT)
        self._numbers = inference.model.symbols.labels.numbers
        self.labels = list(self._numbers)

    def __getitem__(self, at: At) -> float:
        """It is 0 for a label that answers do not show, and past the listed positions."""
        if at.symbol not in self._numbers or at.end > self.inference.bound:
            return 0.0
        return float(self.chances[at.start - 1, at.end, self._numbers[str(at.symbol)]])

    def likely(self, least: float) -> dict[At, float]:
        """The constituents with at least this probability, the likeliest first."""
        places = (self.chances >= least).nonzero()
        found = zip(*(axis.tolist() for axis in (*places, self.chances[places])), strict=True)
        ranked = sorted(found, key=lambda entry: -round(entry[3], 9))
        return {At(self.labels[label], before + 1, end): p for before, end, label, p in ranked}

    def over(self, start: int, end: int) -> dict[str, float]:
        """Every label with its probability over these words, the likeliest first."""
        chances = zip(self.labels, self.chances[start - 1, end].tolist(), strict=True)
        return dict(sorted(chances, key=lambda pair: -pair[1]))

    def levels(self, constituents: Sequence[At]) -> dict[At, int]:
        """Each constituent's most probable k, or else the lowest k that it could have."""
        import numpy as np

        distinct = dict.fromkeys((at.start, at.end) for at in constituents)
        spans = {span: n for n, span in enumerate(distinct)}
        if not spans:
            return {}
        starts, ends = np.array(list(spans)).T
        by_level = engine.span_levels(self.inference, starts - 1, ends).symbols
        return {
            at: max(
                int(by_level[:, self._numbers[str(at.symbol)], spans[at.start, at.end]].argmax())
                + 1,
                lowest_level(at),
            )
            for at in constituents
        }

    def changes(
        self, before: SpanBeliefs, earlier: Mapping[int, int], least: float
    ) -> dict[At, float]:
        """The changes of at least `least` since `before`, the greatest first.

        `earlier` maps positions to those of `before`. Spans that it does not map are left out.
        """
        later = {old: new for new, old in earlier.items()}
        candidates = list(self.likely(least))
        candidates += [
            At(at.symbol, later[at.start], later[at.end])
            for at in before.likely(least)
            if at.start in later and at.end in later
        ]
        moved = {
            at: self[at] - before[At(at.symbol, earlier[at.start], earlier[at.end])]
            for at in candidates
            if at.start in earlier and at.end in earlier
        }
        ranked = sorted(moved, key=lambda at: (-round(abs(moved[at]), 2), at.start - at.end))
        return {at: moved[at] for at in ranked if abs(moved[at]) >= least}


def lowest_level(at: At) -> int:
    """Over one word, level 1 is the word itself."""
    return 2 if at.start == at.end else 1


def distinct(figures: Mapping[At, float]) -> list[At]:
    """Leave out each phrase that lies at an edge of another with nearly the same figure.

    Such phrases, as a PP and its NP, usually stand or fall together. The order is kept.
    """
    edges: dict[int, list[tuple[int, float]]] = {}
    for at, figure in figures.items():
        for edge in at.start, -at.end:
            edges.setdefault(edge, []).append((at.end - at.start, figure))
    return [
        at
        for at, own in figures.items()
        if not any(
            size > at.end - at.start > 0 and abs(own - figure) <= _SAME * abs(own)
            for size, figure in edges[at.start] + edges[-at.end]
        )
    ]


def aligned(tokens: Sequence[str], earlier: Sequence[str]) -> dict[int, int]:
    """Map positions (from 1) to those in an earlier sentence, across a few edits."""
    matcher = SequenceMatcher(None, tokens, earlier, autojunk=False)
    if matcher.ratio() < _LEAST_ALIKE:
        return {}
    return {
        start + n + 1: other + n + 1
        for _, start, end, other, other_end in matcher.get_opcodes()
        if end - start == other_end - other
        for n in range(end - start)
    }
