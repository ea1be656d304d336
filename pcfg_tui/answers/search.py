"""The tables of `parse` under evidence, `complete` and `sample`."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from itertools import islice

from pcfg_tui import engine
from pcfg_tui.answers.beliefs import state_name
from pcfg_tui.answers.frames import has_segments
from pcfg_tui.answers.given import check_count, read_variable
from pcfg_tui.answers.lattices import as_spoken
from pcfg_tui.answers.numbers import logged, plain, tabulate
from pcfg_tui.answers.query import DECODE, PRUNE, VARIABLES, Option, query
from pcfg_tui.answers.reasons import notes_on, require_possible
from pcfg_tui.answers.segments import spell_segments
from pcfg_tui.engine import Cell, InputError, Parse, Table, Tree, project

PARSE_COLUMNS = ("sentence", "rank", "tree", "probability", "log_probability")
UNPROVEN = "the order of the trees is not proven: the search was cut short"
_MERITS = {
    "derivation": "log_best_derivation",
    "brackets": "bracket_score",
    "rules": "log_rule_product",
}
BY_ALIGNMENT = "trees are in the order of their best way to be seen; a posterior sums all ways"
_PRUNED = "approximate: pruned coarse-to-fine, so a better tree may be missed"
_BY_DERIVATION = "trees are in the order of their best derivations; a probability sums them all"


def shown_parses(inference: engine.Inference, decode: str | None = None) -> Iterator[Parse]:
    """The trees, best first, in the user's own labels and words."""

    require_possible(inference)
    parses = engine.decoded_trees(inference, decode)
    return (shown_parse(inference, parse, decode) for parse in parses)


def shown_parse(inference: engine.Inference, parse: Parse, decode: str | None) -> Parse:
    """One of the decoder's parses in the user's own labels and words."""
    tree, decoder = _shown(parse.tree, inference), engine.decoder_under(inference, decode)
    return parse.respelled(tree, inference.model.rules, decoder)


def printed(model: engine.Model, tree: Tree) -> Tree:
    """One of the engine's trees in the treebank's labels, unless substates are shown."""
    return tree if model.symbols.labels.projected else project(tree, model.rules.conventions)


def unproven(inference: engine.Inference, decode: str) -> str:
    """The note on trees whose order is not proven."""
    return (
        BY_ALIGNMENT if inference.evidence.channel.shifts and decode == "derivation" else UNPROVEN
    )


def merit_columns(model: engine.Model, decode: str | None) -> tuple[str, ...]:
    """The column that says what ordered the trees, unless that is their probability."""
    decode = engine.decoder_for(model, decode)
    return (_MERITS[decode],) * (decode != "derivation" or model.symbols.labels.projected)


def order_notes(model: engine.Model, decode: str | None, k: int) -> list[str]:
    by_derivation = merit_columns(model, decode) == (_MERITS["derivation"],)
    return [_BY_DERIVATION] * (by_derivation and k > 1)


def prunes_inference(model: engine.Model, decode: str | None, prune: bool) -> bool:
    """Whether an inference is to be pruned. Not for derivations, whose chart of maxima never is."""
    return prune and engine.decoder_for(model, decode) != "derivation"


def pruning_note(model: engine.Model, pruned: int, parsed: int) -> str:
    """The note for a user who asked to prune, where `pruned` of the `parsed` sentences were."""
    if not engine.can_prune(model):
        return "not pruned: that needs a large binary grammar whose substates are summed"
    if not pruned:
        return "not pruned: pruning does not apply to this question, or it left no tree"
    return _PRUNED + f"; {parsed - pruned:,} of {parsed:,} were parsed exactly" * (pruned < parsed)


def parse_row(sentence: int, rank: int, parse: Parse) -> tuple[Cell, ...]:
    log = parse.log_probability
    return (sentence, rank, str(parse.tree), plain(log), logged(log))


@query(
    "parse",
    k=Option("-k", "K", "The number of trees for each sentence.", default=1),
    decode=DECODE,
    prune=PRUNE,
)
def parse_table(
    inference: engine.Inference, k: int = 1, decode: str | None = None, prune: bool = False
) -> Table:
    """The best trees of sentences, or under any evidence.

    Give one SENTENCE, a file of them, or evidence. A tree's probability is its own; its posterior
    is given the evidence. With frames, or where words may be missed, stray or lasting, its segments
    say which of the seen tokens or frames show each word.
    """
    check_count("k", k)
    if prunes_inference(inference.model, decode, prune):
        inference = inference.pruned()
    require_possible(inference)
    default, decode = (
        engine.decoder_for(inference.model, decode),
        engine.decoder_under(inference, decode),
    )
    merit = merit_columns(inference.model, decode)
    parses = list(islice(engine.decoded_trees(inference, decode), k))
    shown = [shown_parse(inference, parse, decode) for parse in parses]
    segmented = has_segments(inference.evidence)
    rows = [
        (
            *parse_row(1, rank, own),
            plain(min(parse.log_score - inference.log_joint, 0.0)),
        )
        + (own.merit,) * len(merit)
        + ((spell_segments(inference, parse.tree),) if segmented else ())
        for rank, (parse, own) in enumerate(zip(parses, shown, strict=True), 1)
    ]
    notes = [
        *notes_on(inference),
        *(unproven(inference, decode) for parse in parses if not parse.proven),
    ]
    notes += [f"decoding by {default} needs a length bound, so it is by derivation"] * (
        default != decode
    )
    notes += order_notes(inference.model, decode, len(parses))
    notes += [pruning_note(inference.model, inference.is_pruned, 1)] if prune else []
    return tabulate((*PARSE_COLUMNS, "posterior", *merit, *["segments"] * segmented), rows, notes)


@query(
    "complete",
    k=Option("-k", "K", "The number of answers.", default=10),
    variables=VARIABLES,
    budget=Option("--budget", "K", "The most chart passes to spend on the search."),
)
def complete_table(
    inference: engine.Inference,
    k: int = 10,
    budget: int | None = None,
    variables: Sequence[str] = (),
) -> Table:
    """The most probable whole sentences given the evidence.

    Each is summed over its trees. With --variable, the most probable joint states of those
    variables instead. A note says so if the budget ran out before the order was proven.
    """

    check_count("k", k)
    check_count("budget", budget)
    if variables:
        return _joint_states_table(inference, variables, k, budget)
    require_possible(inference)
    found = engine.completions(inference, k, budget)
    rows = [(rank, " ".join(words), chance) for rank, (words, chance) in enumerate(found, 1)]
    return tabulate(("rank", "sentence", "probability"), rows, [*notes_on(inference), *found.notes])


def _joint_states_table(
    inference: engine.Inference, variables: Sequence[str], k: int, budget: int | None
) -> Table:
    """The k most probable joint states of the variables, with a column for each variable."""

    chosen = list(dict.fromkeys(read_variable(inference.model.rules, text) for text in variables))
    require_possible(inference)
    found = engine.joint_states(inference, chosen, k, budget)
    rows: list[tuple[Cell, ...]] = [
        (rank, *map(state_name, states), probability)
        for rank, (states, probability) in enumerate(found, 1)
    ]
    names = (f'"{v}"' if v in ("rank", "probability") else str(v) for v in chosen)
    return tabulate(("rank", *names, "probability"), rows, [*notes_on(inference), *found.notes])


@query(
    "sample",
    count=Option("--count", "C", "The number of samples.", default=10, least=0),
    seed=Option("--seed", "S", "The same seed draws the same samples.", least=0),
)
def sample_table(inference: engine.Inference, count: int = 10, seed: int | None = None) -> Table:
    """Random sentences with their trees, given the evidence.

    With no evidence and no -n there is no length bound.
    """

    check_count("count", count, least=0)
    seed, notes = _seeded(seed)
    require_possible(inference)
    drawn = engine.samples(inference, count, seed)
    trees = [_shown(tree, inference) for tree in drawn]
    return _samples(trees, [*notes_on(inference), *drawn.notes, *notes])


def generate_table(model: engine.Model, count: int = 10, seed: int | None = None) -> Table:
    """Samples of the grammar's finite trees, with no evidence and no length bound."""

    check_count("count", count, least=0)
    seed, notes = _seeded(seed)
    found = engine.generate(model, count, seed)
    trees = [printed(model, tree) for tree in found]
    return _samples(trees, [*found.notes, *notes])


def _seeded(seed: int | None) -> tuple[int, list[str]]:
    if seed is None:
        seed = random.SystemRandom().randrange(1_000_000)
        return seed, [f"the seed was {seed}; give it to draw the same samples again"]
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    return seed, []


def _samples(trees: Sequence[Tree], notes: Sequence[str]) -> Table:
    return tabulate(("sentence", "tree"), ((" ".join(t.words), str(t)) for t in trees), notes)


def _shown(tree: Tree, inference: engine.Inference) -> Tree:
    if (lattice := inference.evidence.lattice) is not None:
        tree = as_spoken(tree, lattice)
    return printed(inference.model, tree)
