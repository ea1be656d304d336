"""Findings as corrections: edits of one given tree, which the grammar need not allow."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pcfg_tui.engine.evidence.events import Address, And, At, Event, Is, Nil, Not, State
from pcfg_tui.engine.grammar.bracketing import (
    Chains,
    Span,
    chains_of,
    cross,
    moved_boundaries,
    tree_from,
)
from pcfg_tui.engine.grammar.tree import Tree, constituents

_NO_NODE: frozenset[State] = frozenset(Nil)
_WITHIN, _ELSEWHERE, _AROUND = 0.6, 0.9, 0.99
"""The least posterior of a change: to a phrase within an affirmed bracket or where a refuted one
stood; to a tag, or anywhere else; to a phrase that holds or crosses the finding's words."""


def chain_finding(span: Span, labels: Sequence[str]) -> And:
    """The finding that the nodes over a span have just these labels, from the top down."""
    i, j = span[0] + 1, span[1] - span[0]
    states = [*(frozenset[State]([label]) for label in reversed(labels)), _NO_NODE]
    return And(tuple(Is(Address("N", i, j, k), s) for k, s in enumerate(states, 1 + (j == 1))))


def chain_in(event: Event) -> tuple[Span, tuple[str, ...]] | None:
    """The inverse of `chain_finding`. None for any other event."""
    match event:
        case And((Is(Address(_, i, j, _)), *_) as parts):
            tests = (part for part in parts[-2::-1] if isinstance(part, Is))
            found = (i - 1, i - 1 + j), tuple(str(s) for test in tests for s in test.states)
            return found if event == chain_finding(*found) else None
    return None


def affirmed_span(event: Event | None) -> Span | None:
    """The span that a bracket or a chain says is a constituent."""
    if isinstance(event, At):
        return event.start - 1, event.end
    return found[0] if event and (found := chain_in(event)) else None


def relaxed(findings: Sequence[Event], labels: Container[str]) -> tuple[Event, ...]:
    """Where a finding puts one of these labels, say only that some label is there."""
    spans = set()
    for event in findings:
        named = [event.symbol] if isinstance(event, At) else (chain_in(event) or ((), ()))[1]
        if any(label in labels for label in named):
            spans.add(affirmed_span(event))
    kept = (e for e in findings if affirmed_span(e.event if isinstance(e, Not) else e) not in spans)
    return (*kept, *(At(None, start + 1, end) for start, end in sorted(filter(None, spans))))


def moved_finding(event: Event, old: Sequence[str], new: Sequence[str]) -> Event | None:
    """A bracket or chain after words were split or joined. None unless its text is the same."""
    if isinstance(event, Not):
        inner = moved_finding(event.event, old, new)
        return inner and Not(inner)
    if (span := affirmed_span(event)) is None or span[1] > len(old):
        return None
    moved = moved_boundaries(old, new)
    start, end = moved[span[0]], moved[span[1]]
    same = "".join(old[slice(*span)]) == "".join(new[start:end])
    if not same or (end - start == 1) != (span[1] - span[0] == 1):
        return None
    if isinstance(event, At):
        return replace(event, start=start + 1, end=end)
    return (found := chain_in(event)) and chain_finding((start, end), found[1])


class ParseBeliefs(NamedTuple):
    """A grammar's best tree under some findings, and the posterior of each likely bracket."""

    parse: Tree
    chances: Mapping[tuple[Span, str], float]

    def of(self, span: Span, label: str) -> float:
        return self.chances.get((span, label), 0.0)


def followed_tree(
    tree: Tree, new: Sequence[Event], before: ParseBeliefs, after: ParseBeliefs, least_rise: float
) -> Tree:
    """Edit a tree by the `new` findings, and then make the changes that the grammar is sure of.

    A grammar's best tree often evades a finding by undoing much that was right, most of all around
    it. So a bracket comes or goes only if that is likely enough for its place, and has become
    likelier by `least_rise`. One that only a removed bracket stood in the way of need not have.
    """
    own, model = chains_of(tree), chains_of(after.parse)
    chains, refuted = chains_of(edited(tree, new, after.parse)), list[Span]()
    for span, chain in chains.items():
        wanted, phrases = model.get(span, ()), list(chain)
        tag = [phrases.pop()] if wanted and span[1] - span[0] == 1 else []
        for label in set(phrases) - set(wanted):
            was, now = before.of(span, label), after.of(span, label)
            if 1 - now >= _least_chance(span, new) and was - now > least_rise:
                phrases = [other for other in phrases if other != label]
                refuted.append(span)
        chains[span] = (*phrases, *tag)
    chains = {span: chain for span, chain in chains.items() if chain}
    for span, wanted in model.items():
        if any(cross(span, other) for other in chains):
            continue
        is_open = any(_holds(other, span) or cross(other, span) for other in refuted)
        is_freed = any(cross(span, other) for other in own)
        for height, label in enumerate(wanted, 1):
            least = _WITHIN if is_open else _least_chance(span, new)
            is_tag = span[1] - span[0] == 1 and height == len(wanted)
            was, now = before.of(span, label), after.of(span, label)
            if now >= max(least, _ELSEWHERE * is_tag) and (is_freed or now - was > least_rise):
                chains[span] = _with(chains.get(span, ()), label, span, wanted)
    return tree if chains == own else tree_from(tree.words, chains)


def _least_chance(span: Span, findings: Sequence[Event]) -> float:
    """How likely a change over this span must be, if it is to follow from the findings."""
    if any(_holds(other, span) for other in map(affirmed_span, findings) if other):
        return _WITHIN
    named = (affirmed_span(e.event if isinstance(e, Not) else e) for e in findings)
    is_around = any(_holds(span, other) or cross(span, other) for other in named if other)
    return _AROUND if is_around else _ELSEWHERE


def _holds(outer: Span, inner: Span) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def edited(tree: Tree, findings: Iterable[Event], parse: Tree) -> Tree:
    """Make the brackets and chains among the findings hold, with as few changes as will do.

    `parse` is the grammar's tree under the findings. It supplies the labels that they leave open.
    """
    chains, model = chains_of(tree), chains_of(parse)
    before = dict(chains)
    for event in findings:
        if isinstance(event, Not) and (span := affirmed_span(event.event)):
            denied = event.event.symbol if isinstance(event.event, At) else ""
            chain = _without(chains.get(span, ()), denied, span, model.get(span, ()))
        elif found := chain_in(event):
            span, chain = found
        elif isinstance(event, At) and (span := affirmed_span(event)):
            chain = _with(chains.get(span, ()), event.symbol, span, model.get(span, ()))
        else:
            continue
        chains = {s: c for s, c in chains.items() if s != span and not (chain and cross(s, span))}
        if chain or span == (0, len(tree.words)):
            chains[span] = chain or model[span]
    return tree if chains == before else tree_from(tree.words, chains)


def _with(
    chain: tuple[str, ...], label: object, span: Span, model: tuple[str, ...]
) -> tuple[str, ...]:
    """Add a label to a chain, at the height that it has in the `model`. None is any label."""
    if label in chain or not isinstance(label, str):
        return chain or model
    if span[1] - span[0] == 1 and model[-1:] == (label,):
        return (*chain[:-1], label)
    above = model[: model.index(label)] if label in model else model[:-1]
    height = max((n + 1 for n, own in enumerate(chain) if own in above), default=0)
    height = min(height, len(chain) - (span[1] - span[0] == 1))
    return (*chain[:height], label, *chain[height:])


def _without(
    chain: tuple[str, ...], label: object, span: Span, model: tuple[str, ...]
) -> tuple[str, ...]:
    """Take a label from a chain, or with None all. A word that loses its tag gets the model's."""
    kept = tuple(own for own in chain if label not in (own, None))
    if span[1] - span[0] == 1 and chain and label in (chain[-1], None):
        return kept + model[-1:]
    return kept


def retokenised(tree: Tree, parse: Tree, unknown: Container[str]) -> Tree:
    """Move a tree's nodes onto the words of `parse`, which are its own but split, joined or edited.

    A new word has its tag from `parse`, unless the word that it came from has an `unknown` tag.
    """
    old, new = tree.words, parse.words
    moved, model = moved_boundaries(old, new), chains_of(parse)
    chains: Chains = {}
    tags: Chains = {}
    for i, j, k, node in constituents(tree):
        start, end = moved[i - 1], moved[i - 1 + j]
        if isinstance(node, Tree) and (j, k) == (1, 2) and node is not tree:
            for at in range(start, end):
                keeps = new[at] == old[i - 1] or node.label in unknown
                own = () if keeps else model.get((at, at + 1), ())[-1:]
                tags[at, at + 1] = own or (node.label,)
        elif isinstance(node, Tree) and start < end:
            chains[start, end] = (node.label, *chains.get((start, end), ()))
    return tree_from(new, chains | {span: chains.get(span, ()) + tag for span, tag in tags.items()})
