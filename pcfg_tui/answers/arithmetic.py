"""The table of `ways`: the sums and products behind an inside or an outside value."""

from __future__ import annotations

import math
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.given import check_count, read_question
from pcfg_tui.answers.numbers import plain, tabulate
from pcfg_tui.answers.query import Option, query
from pcfg_tui.answers.reasons import notes_on, require_possible
from pcfg_tui.engine import (
    At,
    InputError,
    Listing,
    NoAnswerError,
    Table,
    Way,
    Word,
    labels_of,
)

_MERGED = "weights here take in substates, contexts, findings or empty children"
_PARENTS_REACH = 10
"""With no length bound, parents are listed that end up to so many words after the entry."""


class Product(NamedTuple):
    """One term of the sum: the rule's weight times a value for each of `factors`, as logs.

    A factor is a child's inside value, or the parent's outside value. A word's is 1.
    """

    rule: str
    line: int | None
    log_weight: float
    factors: list[tuple[At, float]]
    log_value: float
    share: float
    merged: bool = False
    """The weight is not one rule's own."""

    @property
    def arithmetic(self) -> str:
        logs = [log for at, log in self.factors if not isinstance(at.symbol, Word)]
        return " × ".join(figure(log) for log in [self.log_weight, *logs])


def figure(log: float) -> str:
    text = f"{plain(log):.5g}"
    return "1.0" if text == "1" else text


def products(
    inference: engine.Inference, entries: engine.ChartValues, entry: At, outside: bool, top: int
) -> Listing[Product]:
    """The terms of the entry's inside or outside value, the greatest first."""
    search = engine.uses if outside else engine.ways
    ways = search(inference, entry.start, entry.end, str(entry.symbol), top)
    measure = "log_outside" if outside else "log_inside"
    found = [_product(inference, entries, entry, way, measure) for way in ways if way.share > 0]
    return Listing(found, (*ways.notes, *[_MERGED] * any(way.merged for way in found)))


def best_products(
    inference: engine.Inference, entries: engine.ChartValues, entry: At, top: int
) -> Listing[Product]:
    """The candidates for the entry's Viterbi value: first the backpointer, then those that lost.

    A share is a part of the maximum. A loser is listed only if its weight is one rule's own.
    """
    if (way := engine.best_way(inference, entry.start, entry.end, str(entry.symbol))) is None:
        return Listing([])
    best, losers = _product(inference, entries, entry, way, "log_viterbi"), []
    terms = products(inference, entries, entry, False, top)
    for term in terms:
        factors = [
            (at, entries[at].log_viterbi if at in entries else 0.0) for at, _ in term.factors
        ]
        if not term.merged and (term.rule, factors) != (best.rule, best.factors):
            log = term.log_weight + sum(value for _, value in factors)
            share = math.exp(min(log - best.log_value, 0.0))
            losers.append(term._replace(factors=factors, log_value=log, share=share))
    notes = [_MERGED] * best.merged
    notes += ["not every way that lost is listed"] * bool(terms.notes and len(terms) > 1)
    return Listing([best, *sorted(losers, key=lambda term: -term.log_value)], tuple(notes))


def _product(
    inference: engine.Inference, entries: engine.ChartValues, entry: At, way: Way, measure: str
) -> Product:
    """`measure` is the field of the entry of which the way is a share."""
    log = getattr(entries[entry], measure) + math.log(way.share)
    if not way.spans:
        return Product("the root", None, log, [], log, way.share)
    lhs, names = str(way.production.lhs), [str(name) for name in way.production.rhs]
    rule = engine.find_rule(inference.model.rules, lhs, names)
    words = [isinstance(s, Word) for s in rule.rhs] if rule and len(rule.rhs) == len(names) else []
    children = _children(way, entries, words or [False] * len(names))
    below = "log_viterbi" if measure == "log_viterbi" else "log_inside"
    factors = [(at, getattr(entries[at], below) if at in entries else 0.0) for at in children]
    if measure == "log_outside":
        parent = At(lhs, way.spans[0][0], way.spans[-1][1])
        factors = [(parent, entries[parent].log_outside), *(f for f in factors if f[0] != entry)]
    weight = log - sum(value for _, value in factors)
    is_own = rule and math.isclose(math.exp(min(weight, 700)), rule.weight, rel_tol=1e-6)
    text = " ".join([lhs, "->", *(_spelled(at) for at in children)])
    return Product(text, (rule and rule.line) or None, weight, factors, log, way.share, not is_own)


def _children(way: Way, entries: engine.ChartValues, words: list[bool]) -> list[At]:
    """A name may be both a word and a nonterminal; `words` says which the rule has."""
    named = (At(str(name), *span) for name, span in zip(way.production.rhs, way.spans, strict=True))
    return [
        At(Word(str(at.symbol)), at.start, at.end)
        if at not in entries or (word and at.start == at.end)
        else at
        for at, word in zip(named, words, strict=True)
    ]


def _spelled(at: At) -> str:
    return repr(at.symbol.text) if isinstance(at.symbol, Word) else str(at.symbol)


def place(at: At) -> str:
    return f"{_spelled(at)} {at.start}..{at.end}"


@query(
    "ways",
    entry=Option("--entry", "ENTRY", "An entry of the chart: 'VP at 2..5'.", "text", required=True),
    outside=Option("--outside", None, "Explain its outside value, not its inside.", "switch"),
    top=Option("--top", "K", "The number of ways.", default=20),
)
def ways_table(
    inference: engine.Inference, entry: str, outside: bool = False, top: int = 20
) -> Table:
    """The arithmetic behind an inside or outside value.

    Each row is a rule and split: the weight times the children's inside values, or with --outside
    the weight times the parent's outside value and the siblings' inside values.
    """
    check_count("top", top)
    at = read_question(inference.model.rules, entry)
    if not isinstance(at, At) or at.symbol not in labels_of(inference.model.rules).numbers:
        raise InputError(f"an entry is a nonterminal and a span, like 'VP at 2..5', not {entry!r}")
    require_possible(inference)
    inference = inference.reaching(at.end + _PARENTS_REACH * (outside and inference.endless))
    entries = engine.chart_values(inference)
    if at not in entries:
        why = f": it reaches past the length bound {inference.bound}" * (at.end > inference.bound)
        raise NoAnswerError(f"the chart has no entry {entry}{why}")
    found = products(inference, entries, at, outside, top)
    rows = [
        (
            p.rule,
            ", ".join(place(f) for f, _ in p.factors),
            p.arithmetic,
            plain(p.log_value),
            p.share,
            p.line,
        )
        for p in found
    ]
    notes = [*notes_on(inference), *found.notes, *["no whole tree has this entry"] * (not rows)]
    return tabulate(("rule", "factors", "arithmetic", "value", "share", "line"), rows, notes)
