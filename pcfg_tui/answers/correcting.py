"""The tree of a sentence that is being corrected, step by step.

Each step edits the tree as its findings ask, even if the grammar cannot have that. The findings go
to the grammar too, and the rest of the tree follows where the grammar has become sure of a change.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.engine import (
    At,
    Event,
    Evidence,
    Not,
    Tree,
    brackets_of,
    chains_of,
    with_words,
)

_Infer: TypeAlias = "Callable[[tuple[Event, ...]], engine.Inference]"

_TOO_ODD = math.log(1e-3)
"""A label that is only being learned guides the rest of the tree if it is at least this likely."""
_MOVED, _REVERSED = 0.05, 0.5
"""How far a posterior must move to change a tree of the grammar's, or one that was given."""
_NEGLIGIBLE = 1e-3
_STRESSES = (3, 9, 27, 81, 243, 729)
"""How many more times a mistake is counted, in each round in which it is still made."""
_MOST_WORDS = 60
"""Longer sentences are not parsed again, as that would hold up the trees that follow."""
MANY_RULES = 100_000
"""A grammar with more rules gets only three rounds: they are slow, and it needs fewer."""


def workable(
    model: engine.Model, evidence: Evidence, young: Container[str] = ()
) -> engine.Inference:
    """The inference for a whole sentence, under a grammar that is widened if it must be.

    It is impossible only if the findings contradict each other. The grammar knows little or nothing
    of the `young` labels, so a finding on one may count only as a bracket with any label.
    """
    loose = replace(evidence, findings=engine.relaxed(evidence.findings, young))
    inference = engine.Inference.of(model, loose)
    words = tuple(word for element in evidence.placed for word, _ in element.likelihoods or ())
    for any_rules in (False, True) if words else ():
        if not inference.possible:
            inference = engine.Inference.of(_widened(model, words, any_rules), loose)
    if loose != evidence and inference.possible:
        exact = engine.Inference.of(inference.model, evidence)
        return exact if exact.log_joint > inference.log_joint + _TOO_ODD else inference
    return inference


@lru_cache(2)
def _widened(model: engine.Model, words: tuple[str, ...], any_rules: bool) -> engine.Model:
    rules = engine.with_any_tags(model.rules, words)
    return engine.Model(engine.with_any_rules(rules, words) if any_rules else rules)


def labelling(
    tree: Tree, selected: At, labels: Sequence[str], young: Container[str], adds: bool = False
) -> list[Event]:
    """The findings by which a node gets another label, or with `adds` a new node above it.

    `selected` may also be words that are no node. Several `labels` are the whole unary chain there.
    """
    span = selected.start - 1, selected.end
    chain, is_word = list(chains_of(tree).get(span, ())), selected.start == selected.end
    root = int(span == (0, len(tree.words)))
    if labels[1:]:
        return [engine.chain_finding(span, [*chain[: root * (labels[0] != tree.label)], *labels])]
    new, old = replace(selected, symbol=labels[0]), selected.symbol
    at = chain.index(old, root) if isinstance(old, str) and old in chain[root:] else None
    if new == selected and not adds and labels[0] not in young:
        return [new]
    if labels[0] not in chain and not any(label in young for label in (*labels, *chain)):
        is_phrase = at is not None and at < len(chain) - is_word
        return [new, *[Not(selected)] * (is_phrase and not adds)]
    if at is None and is_word and not adds:
        at = max(len(chain) - 1, root)
    chain[root if at is None else at : root if at is None else at + (not adds)] = labels
    return [engine.chain_finding(span, chain)]


def removal(tree: Tree, selected: At) -> Event:
    """The finding that takes a node away. Of a label that is repeated, one node stays."""
    chain = list(chains_of(tree).get(span := (selected.start - 1, selected.end), ()))
    if not isinstance(selected.symbol, str) or chain.count(selected.symbol) < 2:
        return Not(selected)
    chain.remove(selected.symbol)
    return engine.chain_finding(span, chain)


class _Step(NamedTuple):
    words: tuple[str, ...]
    findings: tuple[Event, ...]


class Revisions:
    """The trees that one sentence has had, so that a correction starts from the last one.

    `given` is a tree from a file. Without one, the sentence starts from the grammar's.
    """

    def __init__(self, given: Tree | None = None) -> None:
        self._trees: dict[_Step, Tree] = {}
        self._beliefs: dict[_Step, engine.ParseBeliefs] = {}
        self._last: tuple[_Step, Tree] | None = None
        self._is_own = False
        """Whether a tree was given or accepted, and so outlasts a change of the words."""
        if given is not None:
            self.keep(given, ())

    @property
    def is_untouched(self) -> bool:
        """Whether the sentence has had no tree but the grammar's."""
        return not self._trees

    def keep(self, tree: Tree, findings: tuple[Event, ...]) -> None:
        """Make this the tree under these findings, whatever the grammar comes to think."""
        self.resume(tree, findings)
        self._is_own = True

    def resume(self, tree: Tree, findings: tuple[Event, ...]) -> None:
        """Go on from a tree that these findings once gave."""
        self._trees[step := _Step(tree.words, findings)] = tree
        self._last = step, tree

    def tree(
        self,
        words: Sequence[str],
        findings: tuple[Event, ...],
        infer: _Infer,
        young: Container[str] = (),
    ) -> Tree:
        """The tree under some findings. `infer` gives a `workable` inference for any findings."""
        step = _Step(tuple(words), findings)
        if (tree := self._trees.get(step)) is None:
            inference = infer(findings)
            self._beliefs[step] = _beliefs_of(inference, words)
            parse = self._beliefs[step].parse
            tree = engine.edited(self._followed(step, infer, young), findings, parse)
            if not engine.agrees(inference, tree):
                tree = engine.edited(parse, findings, parse)
            if findings or self._is_own:
                self._trees[step] = tree
        self._last = step, tree
        return tree

    def _followed(self, step: _Step, infer: _Infer, young: Container[str]) -> Tree:
        """The tree that this step starts from, with the changes that the grammar makes."""
        parse = self._beliefs[step].parse
        if self._last is None:
            return parse
        earlier, tree = self._last
        if earlier.words != step.words:
            return engine.retokenised(tree, parse, young) if self._is_own else parse
        if set(step.findings) <= set(earlier.findings):  # One was retracted: go back to before it.
            starts = (step._replace(findings=step.findings[:n]) for n in range(len(step.findings)))
            if not (known := [start for start in starts if start in self._trees]):
                return tree if self._is_own else parse
            tree = self._trees[earlier := known[-1]]
        before = self._beliefs.get(earlier) or _beliefs_of(infer(earlier.findings), step.words)
        new = [event for event in step.findings if event not in earlier.findings]
        least_rise = _REVERSED if self._is_own else _MOVED
        return engine.followed_tree(tree, new, before, self._beliefs[step], least_rise)


def _beliefs_of(inference: engine.Inference, words: Sequence[str]) -> engine.ParseBeliefs:
    """Expected counts stand for the posteriors: they differ only where a label repeats."""
    counts = engine.span_posteriors(inference, math.inf)
    labels, places = list(inference.model.symbols.labels.numbers), (counts > _NEGLIGIBLE).nonzero()
    found = zip(*(axis.tolist() for axis in (*places, counts[places])), strict=True)
    return engine.ParseBeliefs(
        with_words(next(engine.decoded_trees(inference)).tree, words),
        {((start, end), labels[label]): count for start, end, label, count in found},
    )


def insisted(
    counted: engine.CountedGrammar, model: engine.Model, trees: Sequence[Tree]
) -> tuple[engine.CountedGrammar, engine.Model]:
    """Stress the trees that the grammar has counted but still gets wrong, in a few rounds.

    `model` is that of the counted grammar. Return the new grammar with its model.
    """
    trees = [tree for tree in trees if len(tree.words) <= _MOST_WORDS]
    for times in _STRESSES[: 3 if len(counted.counts) > MANY_RULES else None]:
        if not (trees := [tree for tree in trees if _gets_wrong(model, tree)]):
            break
        counted = counted.stressed(trees, times, model)
        model = model.reweighted(counted.rules.packed.weight)
    return counted, model


def _gets_wrong(model: engine.Model, tree: Tree) -> bool:
    parse, _ = engine.decoded_sentence(model, tree.words)
    right = engine.under_start(tree, model.rules)
    return parse is not None and chains_of(parse.tree) != chains_of(right)


def doubt(inference: engine.Inference, tree: Tree | None = None) -> float:
    """The expected number of labels on spans, tags too, that are wrong in a tree or missing.

    Without a tree, it is that of the labels which are more likely than not.
    """
    chances = engine.span_posteriors(inference)
    if tree is None:
        return float((0.5 - abs(chances - 0.5)).sum())
    numbers = inference.model.symbols.labels.numbers
    own = [
        chances[(*span, numbers[label])] if label in numbers else 0.0
        for span, label in brackets_of(tree)
    ]
    return max(0.0, float(chances.sum()) + len(own) - 2 * math.fsum(own))
