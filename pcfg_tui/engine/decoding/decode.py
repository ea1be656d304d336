"""Trees, best first, by one of the `DECODERS`.

`brackets` and `rules` search among labels, where a tree may be put together that no choice of
substates or contexts allows. So each tree is weighed, and those that weigh nothing are passed over.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.errors import InputError, unknown_name
from pcfg_tui.engine.chart.solve import solve
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.decoding.brackets import bracket_trees
from pcfg_tui.engine.decoding.classes import is_binary
from pcfg_tui.engine.decoding.long_rules import long_rule_trees
from pcfg_tui.engine.decoding.max_rule import max_rule_trees
from pcfg_tui.engine.decoding.posteriors import Source
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.rules import DECODERS
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.results import Parse
from pcfg_tui.engine.queries.scale import Scale, log_own_weight
from pcfg_tui.engine.queries.sentences import (
    best_parse,
    log_probability,
    sentence_input,
    word_numbers,
)
from pcfg_tui.engine.queries.trees import as_typed, best_trees

MOST_PASSED = 2_000
"""After so many trees in a row that were passed over, the rest come by their best derivation."""


def decoder_for(model: Model, decoder: str | None = None) -> str:
    """The one asked for, or else the grammar's own, or else `derivation`."""
    chosen = (model.rules.conventions.decode or DECODERS[0]) if decoder is None else decoder
    if chosen not in DECODERS:
        raise InputError(unknown_name("way to decode", chosen, DECODERS))
    return chosen


def decoded_trees(inference: Inference, decoder: str | None = None) -> Iterator[Parse]:
    """The trees that agree with the evidence, each once. Positions in a lattice count words."""
    if (decoder := decoder_for(inference.model, decoder)) == "derivation":
        return best_trees(inference)
    sources = [Source.of(*pair) for pair in inference.positioned.shares.items() if pair[1]]
    found = _candidates(inference.model, sources, decoder)
    return _allowed(
        found, Scale(inference).weigh, lambda: inference, lambda tree: as_typed(inference, tree)
    )


def decoded_sentence(
    model: Model, words: Sequence[str], decoder: str | None = None, total: bool = False
) -> tuple[Parse | None, float]:
    """The first tree of a plain sentence, and if `total` the sentence's log probability."""
    if (decoder := decoder_for(model, decoder)) == "derivation":
        parse = best_parse(model, words)
        return parse, log_probability(model, words) if parse and total else NEVER
    if (numbers := word_numbers(model, words)) is None:
        return None, NEVER

    def general() -> Inference:
        return Inference(model, Evidence.of_words(words))

    if model.contexts.conditions or model.rules.variables or not words:
        possible = (inference := general()).possible
        return next(decoded_trees(inference, decoder)) if possible else None, inference.log_joint
    chart = solve(sentence_input(model, numbers, best=False))
    if chart.log_total == NEVER:
        return None, NEVER

    def weigh(tree: Tree) -> Parse:
        return Parse(tree, weight := log_own_weight(model, tree), weight)

    found = _candidates(model, [Source.of_sentence(chart, numbers)], decoder)
    return next(_allowed(found, weigh, general, lambda tree: tree)), chart.log_total


def _candidates(
    model: Model, sources: Sequence[Source], decoder: str
) -> Iterator[tuple[float, Tree, bool]]:
    if decoder == "brackets":
        return bracket_trees(model, sources)
    binary = all(is_binary(model, source.weighted.machine) for source in sources)
    return (max_rule_trees if binary else long_rule_trees)(model, sources)


def _allowed(
    candidates: Iterator[tuple[float, Tree, bool]],
    weigh: Callable[[Tree], Parse],
    inference: Callable[[], Inference],
    typed: Callable[[Tree], Tree],
) -> Iterator[Parse]:
    seen, passed, whole = list[Tree](), 0, True
    known: set[Tree] = set()
    for merit, tree, proven in candidates:
        whole &= proven
        if (not known or tree not in known) and (parse := weigh(tree)).log_score > NEVER:
            seen.append(typed(tree))
            yield parse._replace(tree=seen[-1], proven=proven, merit=merit)
            passed = 0
        elif (passed := passed + 1) >= MOST_PASSED:
            whole = False
            break
        known.add(tree)
    if not whole or not seen:
        given = set(seen)
        rest = (parse for parse in best_trees(inference()) if parse.tree not in given)
        yield from (parse._replace(proven=False, merit=None) for parse in rest)
