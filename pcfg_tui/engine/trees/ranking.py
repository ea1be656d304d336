"""The best trees given the evidence.

Each world's chart lists trees by their best derivation, and the lists are merged. Where a tree's
score is a sum over several derivations, that order may be wrong; `_ranked` says what is done then.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pcfg_tui.engine.base.arrays import NEVER, log_sum
from pcfg_tui.engine.base.errors import NoAnswerError
from pcfg_tui.engine.chart.forest import Forest
from pcfg_tui.engine.chart.kbest import KBest, Rename
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.chart.viterbi import best_tree
from pcfg_tui.engine.compiled.families import families_of
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Event, Likelihood, Not, Scores, Within
from pcfg_tui.engine.evidence.evidence import Evidence, Token
from pcfg_tui.engine.evidence.formula import Weight, atoms
from pcfg_tui.engine.grammar.labels import project
from pcfg_tui.engine.grammar.tree import Tree, with_words
from pcfg_tui.engine.inference.alternatives import Alternative
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Parse
from pcfg_tui.engine.inference.sentence import scan, sentence_input
from pcfg_tui.engine.trees.fixed_tree import log_tree_weight
from pcfg_tui.engine.trees.tree_scorer import TreeScorer

_SEARCH_STEPS = 5_000
"""How many derivations are tried before a tree is listed without proof of its rank."""
_WORDS_AHEAD = 2_000
"""Under `%change`: how many words the waiting trees may have before one is listed unproven."""


def best_trees(inference: Inference) -> Iterator[Parse]:
    """Yield every tree that agrees with the evidence, by falling probability given it.

    Where substates are summed out, a tree has the place of its best derivation. Under a channel,
    it has that of its best alignment with what was seen, though its score sums them all. A tree
    that is not `proven` may be out of order. Impossible evidence raises `NoAnswerError`.
    """
    if (first := _best_without_chart(inference)) is None:
        return _from_charts(inference)

    def parses() -> Iterator[Parse]:
        yield first
        yield from (parse for parse in _from_charts(inference) if parse.tree != first.tree)

    return parses()


def _best_without_chart(inference: Inference) -> Parse | None:
    """Find the best sentence by the Viterbi algorithm and parse it, if no chart is needed."""
    model, alternatives = inference.model, inference.alternatives
    if not alternatives or not all(each.conjunction.linear for each in alternatives):
        return None
    inference.require_possible()
    passes = [(a, found) for a in alternatives if (found := a.conjunction.linear_pass(best=True))]
    alternative, best = max(passes, key=lambda pair: pair[0].log_weight + pair[1].log_total)
    path, term = best.path(), alternative.conjunction.term
    findings: list[Event] = []
    for goal in (
        term.somewhere + term.nowhere
    ):  # `over seen` becomes `over` the word of its element.
        at = next((n for n, step in enumerate(path, 1) if goal.start <= step.elements.stop), 0)
        if at and goal.symbol is not None:
            over = Within(goal.symbol, at, at, over=True)
            findings.append(over if goal in term.somewhere else Not(over))
    words = Evidence.of_words(model.symbols.words[step.word] for step in path)
    parse = next(_from_charts(Inference(model, replace(words, findings=tuple(findings)))))
    scored = TreeScorer(inference).score(parse.tree)
    merit = parse.log_score if parse.merit is None else parse.merit
    return typed_parse(inference, scored._replace(proven=False, merit=merit))


def _from_charts(inference: Inference) -> Iterator[Parse]:
    alternatives = [a for a in inference.alternatives if a.conjunction.best_chart.log_total > NEVER]
    if not alternatives:
        raise NoAnswerError("the evidence is impossible: no tree agrees with it")
    return (typed_parse(inference, parse) for parse in _ranked(inference, alternatives))


def _ranked(inference: Inference, alternatives: list[Alternative]) -> Iterator[Parse]:
    """Yield the candidates as parses, in one of three ways.

    - If no score is a sum, the candidates' order is exact.
    - With substates summed out, or a channel without `%change`, each new tree is scored in full but
      keeps the place of its best derivation.
    - Otherwise a scored tree waits until it reaches a bound on all unseen trees, or is yielded
      unproven after `_SEARCH_STEPS` or `_WORDS_AHEAD`. Over several worlds, the bound is that of
      the threshold algorithm (Fagin, Lotem and Naor 2003). Under `%change`, it is the part of the
      evidence's probability that the seen trees leave.
    """
    model, evidence = inference.model, inference.evidence
    changes, projected = bool(model.rules.changes), model.symbols.labels.projected
    noisy, lattice = bool(inference.seen and evidence.channel), evidence.lattice is not None
    by_derivation = projected or (noisy and not changes)
    summed = projected or noisy or changes or len({id(a.world) for a in alternatives}) > 1
    soft = (
        lattice
        or inference.seen is not None
        or any(isinstance(a, Likelihood | Scores | Weight) for a in atoms(inference.formula))
    )
    scorer, seen = TreeScorer(inference), set[Tree]()
    waiting: list[tuple[float, int, Parse]] = []
    unseen, steps, words = 1.0, 0, 0
    distinct = lattice or noisy or changes or projected
    for tree, log_score, alternative, bound in _candidates(model, alternatives, distinct):
        if not summed:
            own = log_score - alternative.log_weight
            own = log_tree_weight(model, tree, alternative.world.setting) if soft else own
            yield Parse(tree, own + alternative.log_prior, log_score)
            continue
        steps += 1
        if tree not in seen:
            seen.add(tree)
            parse = scorer.score(tree)
            if by_derivation:
                merit = log_score - scorer.log_best_likelihood(tree, alternative)
                yield parse._replace(proven=not noisy, merit=merit)
                continue
            heapq.heappush(waiting, (-round(parse.log_score, 12), len(seen), parse))
            words += max(len(tree.words), 1)
            unseen -= math.exp(parse.log_score - inference.log_joint) if changes else 0.0
        bound = inference.log_joint + math.log(max(unseen, 0) + 1e-12) if changes else bound - 1e-12
        while waiting:
            proven = waiting[0][2].log_score >= bound
            if not proven and (words <= _WORDS_AHEAD if changes else steps < _SEARCH_STEPS):
                break
            parse = heapq.heappop(waiting)[2]
            words -= max(len(parse.tree.words), 1)
            steps = max(0, steps - _SEARCH_STEPS // 100)
            yield parse._replace(proven=proven)
    yield from (parse for _, _, parse in sorted(waiting))


def _candidates(
    model: Model, alternatives: list[Alternative], distinct: bool
) -> Iterator[tuple[Tree, float, Alternative, float]]:
    """The worlds' k-best lists, merged by falling score. Several worlds may list the same tree.

    Yields a tree, its best derivation's log score, an alternative of its world, and the log of the
    sum of each world's latest score. `distinct` drops a chart's further derivations of a tree.
    """
    lists = {
        each: KBest(
            Forest(each.best_layout, each.best_chart).hyperedges, distinct, projection(model)
        )
        for each in dict.fromkeys(alternative.conjunction for alternative in alternatives)
    }
    worlds: dict[int, list[Alternative]] = {}
    for alternative in alternatives:
        worlds.setdefault(id(alternative.world), []).append(alternative)
    latest = dict.fromkeys(worlds, math.inf)

    def listed(key: int) -> Iterator[tuple[Tree, float, Alternative]]:
        first, own = worlds[key][0], (lists[each.conjunction] for each in worlds[key])
        for score, tree in heapq.merge(*own, key=lambda pair: -pair[0]):
            latest[key] = score + first.log_weight
            yield tree, latest[key], first
        latest[key] = NEVER

    for found in heapq.merge(*map(listed, worlds), key=lambda found: -found[1]):
        yield *found, log_sum(latest.values())


def projection(model: Model) -> Rename | None:
    """The function from symbols to the labels of listed trees, or None if those are the same."""
    return families_of(model).shown if model.symbols.labels.projected else None


def as_typed(inference: Inference, tree: Tree) -> Tree:
    """Return the tree with the unknown words that the user typed in place of their classes."""
    typed = inference.evidence.as_typed(words := tree.words)
    return tree if typed == words else with_words(tree, typed)


def typed_parse(inference: Inference, parse: Parse, decoder: str = "derivation") -> Parse:
    """Put the typed unknown words back into a parse's tree, and charge for their spelling."""
    return parse.respelled(as_typed(inference, parse.tree), inference.model.rules, decoder)


def best_parse(model: Model, words: Sequence[Token]) -> Parse | None:
    """Return the tree of a plain sentence's best derivation, or None if it has no parse."""
    if (scanned := scan(model, words)) is None:
        return None
    if words and not model.contexts.conditions and not model.has_empties:
        chart = solve(sentence_input(model, scanned.inputs, best=True))
        if chart.log_total == NEVER:
            return None
        tree = best_tree(chart, scanned.words)
        if not model.symbols.labels.projected:
            return Parse(tree, chart.log_total, chart.log_total)
        tree = project(tree, model.rules.conventions)
        weight = log_tree_weight(model, tree) + scanned.log_spelling
        return Parse(tree, weight, weight, merit=chart.log_total)
    inference = Inference(model, Evidence.of_words(words))
    if all(
        alternative.conjunction.best_chart.log_total == NEVER
        for alternative in inference.alternatives
    ):
        return None
    return next(best_trees(inference))
