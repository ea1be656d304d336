"""Trees, best first, by one of the `DECODERS`.

`brackets` and `rules` search among labels if they can, and there a tree may be put together that no
choice of substates allows. So each tree is weighed, and one that weighs nothing is passed over.
Should that happen too often, the search starts again among substates, which is slower.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.errors import InputError, unknown_name
from pcfg_tui.engine.chart.pruning import can_prune, pruned_chart
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.decoding.brackets import bracket_trees
from pcfg_tui.engine.decoding.classes import classes_of, is_binary
from pcfg_tui.engine.decoding.long_rules import long_rule_trees
from pcfg_tui.engine.decoding.max_rule import max_rule_trees
from pcfg_tui.engine.decoding.posteriors import SourceChart
from pcfg_tui.engine.decoding.pruned import pruned_tree
from pcfg_tui.engine.evidence.events import Scores
from pcfg_tui.engine.evidence.evidence import Evidence, Token
from pcfg_tui.engine.grammar.rules import DECODERS
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Parse
from pcfg_tui.engine.inference.sentence import log_probability, scan, sentence_input
from pcfg_tui.engine.trees.fixed_tree import log_tree_weight
from pcfg_tui.engine.trees.ranking import best_parse, best_trees, typed_parse
from pcfg_tui.engine.trees.tree_scorer import TreeScorer
from pcfg_tui.engine.trees.tree_variables import TreeVariables

MOST_PASSED = 60
"""How many trees in a row may be passed over in a search among labels."""
_MOST_REPEATS = 2_000
"""Likewise in a search among substates, where only a cycle of helpers repeats a tree for ever."""


def decoder_for(model: Model, decoder: str | None = None) -> str:
    """Return the decoder asked for, or else the grammar's own, or else `derivation`."""
    chosen = (model.rules.conventions.decode or DECODERS[0]) if decoder is None else decoder
    if chosen not in DECODERS:
        raise InputError(unknown_name("way to decode", chosen, DECODERS))
    return chosen


def decoder_under(inference: Inference, decoder: str | None = None) -> str:
    """Return `decoder_for`, or `derivation` if the evidence leaves the length unbounded.

    In that case, asking for another decoder by name raises an `InputError`.
    """
    chosen = decoder_for(inference.model, decoder)
    if chosen == "derivation" or not inference.endless:
        return chosen
    if decoder is not None:
        raise InputError(
            f"decoding by {chosen} needs a length bound: give one with -n, or decode by derivation"
        )
    return "derivation"


def decoded_trees(inference: Inference, decoder: str | None = None) -> Iterator[Parse]:
    """Yield the trees that agree with the evidence, each once, best first by the decoder."""
    if (decoder := decoder_under(inference, decoder)) == "derivation":
        return best_trees(inference)
    sources = [SourceChart.of(*pair) for pair in inference.positioned.shares.items() if pair[1]]
    parses = _allowed(inference.model, sources, decoder, TreeScorer(inference).score)
    pruned = inference.positioned.is_pruned
    typed = (p and typed_parse(inference, p, decoder)._replace(pruned=pruned) for p in parses)
    return _completed(typed, inference)


def decoded_sentence(
    model: Model,
    words: Sequence[Token],
    decoder: str | None = None,
    total: bool = False,
    scores: Scores | None = None,
    prune: bool = False,
) -> tuple[Parse | None, float]:
    """Return the decoder's first tree of a plain sentence, or None, and the sentence's log weight.

    Unless `total` is set, the weight may be -inf because it was not computed. `scores` are weights
    on spans. With `prune`, both come from a pruned chart if that has a tree.
    """
    decoder, prune = decoder_for(model, decoder), prune and can_prune(model)
    if decoder == "derivation" and scores is None and not prune:
        parse = best_parse(model, words)
        return parse, log_probability(model, words) if parse and total else NEVER
    if (scanned := scan(model, words)) is None:
        return None, NEVER

    def weigh(tree: Tree) -> Parse:
        own = log_tree_weight(model, tree) + scanned.log_spelling
        added = TreeVariables(model, tree).log_likelihood(scores) if scores else 0.0
        return Parse(tree, own, own + added)

    plain = words and not model.contexts.conditions and not model.rules.variables
    if plain and (prune or decoder != "derivation") and (not scores or scores.words >= len(words)):
        given = sentence_input(model, scanned.inputs, False, scores)
        if (chart := pruned_chart(given) if prune else solve(given)) is not None:
            if chart.log_total == NEVER:
                return None, NEVER
            positions = np.arange(len(words) + 1)
            source = SourceChart(chart, 1.0, positions, scanned.emissions, scanned.words)
            if prune and decoder != "rules":
                found = pruned_tree(source, decoder)
                parse = found and weigh(found.tree)._replace(merit=found.score)
            else:
                parse = next(_allowed(model, [source], decoder, weigh), None)
            if parse:
                return parse._replace(pruned=prune), chart.log_total
    if prune:
        return decoded_sentence(model, words, decoder, total, scores)
    evidence = replace(Evidence.of_words(words), findings=(scores,) if scores else ())
    if not (inference := Inference(model, evidence)).possible:
        return None, NEVER
    return next(decoded_trees(inference, decoder)), inference.log_joint


def _allowed(
    model: Model, sources: Sequence[SourceChart], decoder: str, weigh: Callable[[Tree], Parse]
) -> Iterator[Parse | None]:
    """Yield the decoder's trees that the grammar allows, then None if the search was cut off."""
    binary = not model.has_empties and all(is_binary(s.weighted.automaton) for s in sources)
    by_rules = max_rule_trees if binary else long_rule_trees
    search = bracket_trees if decoder == "brackets" else by_rules
    seen: set[Tree] = set()
    by_labels = binary and model.symbols.labels.projected
    by_labels &= decoder == "rules" or not model.contexts.conditions
    for merged in (True, False) if by_labels else (False,):
        patience = MOST_PASSED if merged else _MOST_REPEATS + len(seen)
        passed = 0
        for found in search(classes_of(model, merged), sources):
            if found is None:
                yield None
                return
            is_new = not seen or found.tree not in seen
            if is_new and (parse := weigh(found.tree)).log_score > NEVER:
                yield parse._replace(proven=found.proven, merit=found.score)
                passed = 0
            elif (passed := passed + 1) > patience:
                break
            seen.add(found.tree)
        else:
            return
    yield None


def _completed(parses: Iterable[Parse | None], inference: Inference) -> Iterator[Parse]:
    """Yield the parses. A None means they were cut off: the other trees follow, not proven."""
    given: list[Tree] = []
    for parse in parses:
        if parse is None:
            known = set(given)
            rest = (parse for parse in best_trees(inference) if parse.tree not in known)
            yield from (parse._replace(proven=False, merit=None) for parse in rest)
        else:
            given.append(parse.tree)
            yield parse
