"""Beliefs over the words: the constituents to draw, what has moved, and what is in doubt."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.doubts import SURE, Doubt, doubts
from pcfg_tui.answers.spans import SpanBeliefs, aligned, distinct
from pcfg_tui.engine import ROOTS, Address, At, Table, Tree, Word, constituents
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.sheets import Column, Row, Sheet
from pcfg_tui.workspace.wording import fitted, quoted

_MOVED, _MOST_MOVED, _MOST_FALLEN = 0.05, 8, 2
LIKELY_WORD = 0.1
"""From this probability a word is drawn in a gap, or under a likelier one."""
_QUESTIONS, _WHOLE, _LEAST_ROOM = 6, 10**6, 28
_NAMED_BELIEF = (Column("belief"), Column("in_full", "hidden"), Column("probability", "brief"))


class Bracket(NamedTuple):
    """A constituent or a `Word` at its position, with its most probable level k."""

    at: At
    level: int
    probability: float
    chosen: bool = True
    """It is in the best tree, or, where the length is not known, more likely than not."""
    change: float = 0.0
    """Since the last step, if it is among those that moved most."""
    times: int = 1
    """How many nodes it is, in a tree that is being corrected."""

    @property
    def address(self) -> Address:
        return Address("N", self.at.start, self.at.end - self.at.start + 1, self.level)


@dataclass(frozen=True, eq=False)
class Spans:
    """`words` has the text at each position. `brackets` has the words too, narrowest first."""

    answer: Answer
    beliefs: SpanBeliefs
    words: tuple[str, ...]
    brackets: tuple[Bracket, ...]
    moved: tuple[Bracket, ...] | None
    """What moved most, first. None if no earlier answer is like enough to compare with."""
    tree: Tree | None
    hidden: int
    """How many more rivals there are above the threshold."""

    def table(self) -> Table:
        columns = ("words", "label", "start", "end", "variable", "probability", "change", "rival")
        rows = [
            (
                at.symbol.text
                if isinstance(at.symbol, Word) and not self.answer.is_given(at.start)
                else " ".join(self.words[at.start - 1 : at.end]),
                None if isinstance(at.symbol, Word) else at.symbol,
                at.start,
                at.end,
                str(bracket.address),
                bracket.probability,
                bracket.change or None,
                "no" if bracket.chosen else "yes",
            )
            for bracket in sorted(self.brackets, key=lambda b: (b.at.start, -b.at.end, -b.level))
            if not (isinstance((at := bracket.at).symbol, Word) and self.answer.is_given(at.start))
        ]
        return Table(columns, rows)


def spans(
    answer: Answer, baseline: Answer | None, named: Sequence[At], least: float, most: int | None
) -> Spans:
    """The best tree, `most` rivals from probability `least` up, what moved, and the `named`."""
    beliefs, tree = SpanBeliefs(answer.inference), _best_tree(answer)
    chosen = set(beliefs.likely(0.5 + 1e-9)) if tree is None else set(_nodes(tree))
    rivals = {at: p for at, p in beliefs.likely(least).items() if at not in chosen}
    rivals = {at: p for at, p in rivals.items() if at.symbol not in ROOTS}
    earlier = _earlier_positions(answer, baseline)
    words = [b for i in range(1, answer.bound + 1) for b in _word(answer, baseline, i, earlier)]
    changes = {word.at: word.change for word in words if abs(word.change) >= _MOVED}
    if baseline is not None and earlier:
        changes |= beliefs.changes(SpanBeliefs(baseline.inference), earlier, _MOVED)
    changes = {at: change for at, change in changes.items() if at.symbol not in ROOTS}
    ranked = sorted(changes, key=lambda at: -round(abs(changes[at]), 2))
    greatest = _first({at: changes[at] for at in ranked}, _MOST_MOVED, named)
    drawn = {
        *chosen,
        *(rivals if most is None else _first(rivals, most)),
        *named,
        *(word.at for word in words),
    }
    drawn.update([at for at in greatest if at not in drawn][:_MOST_FALLEN])
    phrases = [
        at
        for at in drawn.union(greatest)
        if at.symbol in beliefs.labels and at.end <= answer.bound
        if at.symbol not in ROOTS or at in named
    ]
    own = _nodes(answer.tree) if answer.tree else {}
    nodes = (
        Bracket(at, ks[0], beliefs[at], at in chosen, times=len(ks))
        for at, level in beliefs.levels(phrases).items()
        for ks in [own.get(at, [level])]
    )
    known = {
        b.at: b._replace(change=changes[b.at] if b.at in greatest else 0.0)
        for b in (*words, *nodes)
    }
    return Spans(
        answer,
        beliefs,
        tuple(_text(answer, word) for word in words if word.chosen),
        tuple(sorted((b for at, b in known.items() if at in drawn), key=_drawing_order)),
        tuple(known[at] for at in greatest if at in known) if earlier else None,
        tree,
        len(set(rivals) - drawn),
    )


def _first(figures: dict[At, float], most: int, named: Sequence[At] = ()) -> list[At]:
    """If there are over `most`, those that go with a wider one are left out, unless `named`."""
    if len(figures) <= most:
        return list(figures)
    kept = {*distinct(dict(islice(figures.items(), 10 * most))), *named}
    return [at for at in figures if at in kept][:most]


def _drawing_order(bracket: Bracket) -> tuple[int, int, bool, float, int, str]:
    at, level, probability, chosen, *_ = bracket
    return at.end - at.start, level, not chosen, -probability, at.start, str(at.symbol)


def _best_tree(answer: Answer) -> Tree | None:
    """None if the length is in doubt, where the best tree is merely the shortest."""
    if answer.tree is not None:
        return answer.tree
    if max(engine.length_belief(answer.inference)) < SURE:
        return None
    return next(engine.decoded_trees(answer.inference)).tree


def _nodes(tree: Tree) -> dict[At, list[int]]:
    """Each constituent with its levels: several, if its label is repeated in a unary chain."""
    levels: dict[At, list[int]] = {}
    for i, j, k, node in constituents(tree):
        if isinstance(node, Tree):
            levels.setdefault(At(node.label, i, i + j - 1), []).append(k)
    return levels


def _earlier_positions(answer: Answer, baseline: Answer | None) -> dict[int, int]:
    if baseline is None:
        return {}
    tokens = ([one.token(i) for i in range(1, one.bound + 1)] for one in (answer, baseline))
    return aligned(*tokens)


def _word(
    answer: Answer, baseline: Answer | None, position: int, earlier: dict[int, int]
) -> list[Bracket]:
    """The likeliest word at the position, and a rival if it has one."""
    if answer.is_given(position):
        ((word, _),) = answer.elements[position - 1].likelihoods or ()
        return [Bracket(At(Word(word), position, position), 1, 1.0)]
    found = engine.belief(answer.inference, Address("N", position, 1, 1), top=3)
    words = [(word, p) for word, p in found if isinstance(word, str)][:2] or [("_", 0.0)]
    before = None
    if baseline is not None and position in earlier:
        before = dict(engine.belief(baseline.inference, Address("N", earlier[position], 1, 1), 200))
    return [
        Bracket(
            At(Word(word), position, position),
            1,
            p,
            rank == 0,
            0.0 if before is None else p - before.get(word, 0.0),
        )
        for rank, (word, p) in enumerate(words)
        if rank == 0 or p >= LIKELY_WORD
    ]


def _text(answer: Answer, word: Bracket) -> str:
    """How a position reads in a phrase: as typed, but a choice or a noisy word as its likeliest."""
    position, evidence = word.at.start, answer.inference.evidence
    is_choice = any(element.likelihoods for element in answer.elements[position - 1 : position])
    if answer.is_given(position) or not (is_choice or evidence.channel or evidence.lattice):
        return answer.token(position)
    return word.at.symbol.text if isinstance(word.at.symbol, Word) else "_"


def name_of(at: At, words: Sequence[str], most: int = 5) -> str:
    """Such as `NP "the man"`, or `"man" after "the"` for a word."""
    if isinstance(at.symbol, Word):
        after = f"after {quoted(words[at.start - 2 : at.start - 1])}" if at.start > 1 else "first"
        return f"{quoted([at.symbol.text])} {after}"
    phrase = quoted(words[at.start - 1 : at.end], most)
    return f"{at.symbol} {phrase}" if at.symbol else phrase


def moved(shown: Spans, room: int) -> Sheet:
    """What the last step changed most. Phrases are cut to `room` cells."""
    rows, columns = [], [*_NAMED_BELIEF, Column("change", "change")]
    if room < _LEAST_ROOM:  # The drawing has the probabilities too.
        room, columns[2] = room + 4, columns[2]._replace(kind="hidden")
    for at, _, probability, _, change, _ in shown.moved or ():
        name = partial(name_of, at, shown.words)
        rows.append(Row((fitted(name, room), name(_WHOLE), probability, change), at))
    empty = "What a step changes is listed here." if shown.moved is None else "Nothing moved much."
    return Sheet(tuple(columns), rows, empty=empty)


def questions(answer: Answer) -> list[Doubt]:
    """Fewer are weighed for an open sentence, whose charts are slow."""
    unknown = [i for i in range(1, answer.bound + 1) if not answer.is_given(i)]
    return doubts(answer.inference, unknown, _QUESTIONS // (1 + answer.is_open))[:_QUESTIONS]


def in_doubt(found: Sequence[Doubt], words: Sequence[str], room: int) -> Sheet:
    """Each question, and under it what would hold instead. A row's value is its constituent."""
    rows = []
    for doubt in found:
        name, other = partial(name_of, doubt.question, words), partial(_otherwise, doubt, words)
        cells = (fitted(name, room), name(_WHOLE), doubt.probability, doubt.bits)
        at, chance = doubt.rival or (doubt.question, 1 - doubt.probability)
        rows.append(Row(cells, doubt.question, "?"))
        rows.append(
            Row((f" {fitted(other, room - 1)}", other(_WHOLE), chance, None), at, "", "muted")
        )
    columns = (*_NAMED_BELIEF, Column("bits", "hidden"))
    return Sheet(columns, rows, empty=f"Nothing: all is surer than {SURE:.0%}.")


def _otherwise(doubt: Doubt, words: Sequence[str], most: int) -> str:
    """The other reading, in phrases of at most so many words."""
    at, parent, part = doubt.question, doubt.parent, doubt.part
    if doubt.rival is not None:
        rival = doubt.rival[0]
        if isinstance(rival.symbol, Word):
            return f"or {quoted([rival.symbol.text])}"
        return f"or {name_of(rival, words, most)}"
    if parent and part and parent.start < at.start:
        head = quoted(words[parent.start - 1 : at.start - 1], most)
        return f"or {quoted(words[part.start - 1 : part.end], most)} goes with {head}"
    if parent and at.start < at.end:
        return f"or just part of {name_of(parent, words, most)}"
    return "or another word" if isinstance(at.symbol, Word) else f"or no {at.symbol}"
