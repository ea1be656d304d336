"""The best trees and samples, as a list."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.lattices import as_spoken
from pcfg_tui.answers.numbers import plain
from pcfg_tui.answers.readings import readings
from pcfg_tui.answers.search import merit_columns, printed, unproven
from pcfg_tui.answers.segments import spell_span, with_strays
from pcfg_tui.answers.weights import differences
from pcfg_tui.engine import (
    At,
    Limit,
    LimitError,
    Parse,
    Pattern,
    Tree,
    constituents,
    labels_of,
    literal_words,
)
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.sheets import Column, Row, Sheet

MORE = "More follow the last."
_QUICK = Limit("steps in a forest that is counted on screen", 100_000)


class ListedTree(NamedTuple):
    """`tree` is the one that addresses are about, and `printed` in the treebank's labels."""

    name: str
    tree: Tree
    printed: Tree


def _listed(answer: Answer, name: str, tree: Tree) -> ListedTree:
    if (lattice := answer.inference.evidence.lattice) is not None:
        tree = as_spoken(tree, lattice)
    return ListedTree(name, tree, printed(answer.inference.model, tree))


def best(answer: Answer, count: int, decoder: str | None = None, by_tags: bool = False) -> Sheet:
    """About `count` best trees: each one's own probability, and its probability given e.

    Unless `by_tags`, trees that differ only in tags share the row of the first of them, and their
    probabilities given e are summed. The rows after the first are then in the order of that sum.
    """
    decoder = engine.decoder_under(answer.inference, decoder)
    groups, more = readings(engine.decoded_trees(answer.inference, decoder), count, by_tags)
    if any(len(group) > 1 for group in groups):
        groups[1:] = sorted(groups[1:], key=lambda group: -_given_e(answer, group))
    return _ranking(answer, groups, decoder, (MORE,) * more)


def only_best(answer: Answer, decoder: str | None = None) -> Sheet:
    decoder = engine.decoder_under(answer.inference, decoder)
    first = next(engine.decoded_trees(answer.inference, decoder))
    return _ranking(answer, [[first]], decoder, ("] looks for more trees, which is slow.",))


def _given_e(answer: Answer, group: Sequence[Parse]) -> float:
    return min(sum(math.exp(min(p.log_score - answer.log_joint, 0)) for p in group), 1.0)


def _ranking(
    answer: Answer, groups: Sequence[Sequence[Parse]], decoder: str, remarks: tuple[str, ...]
) -> Sheet:
    merit, rows = merit_columns(answer.grammar.model, decoder), []
    shared = any(len(group) > 1 for group in groups)
    for rank, (parse, *others) in enumerate(groups, 1):
        found, log = _listed(answer, f"Tree {rank}", parse.tree), parse.log_probability
        cells = (rank, plain(log), log, _given_e(answer, [parse, *others]), str(found.printed))
        more = [f"+{len(others)}" * bool(others)] * shared
        rows.append(Row((*cells, *[parse.merit] * len(merit), *more), found))
    columns = (
        Column("rank", "number"),
        Column("probability", "hidden" if shared else "tiny"),
        Column("log_probability", "hidden"),
        Column("given e", "bar"),
        *(Column(name, "hidden") for name in ("tree", *merit)),
        *[Column("tags", "number")] * shared,
    )
    proven = all(parse.proven for group in groups for parse in group)
    notes = [] if proven else [unproven(answer.inference, decoder)]
    notes += ["+n differ in tags: see h."] * shared
    if merit and any(_given_e(answer, a) < _given_e(answer, b) for a, b in pairwise(groups)):
        notes.append("A later tree is likelier.")
    return Sheet(columns, rows, (*notes, *remarks), f"Best trees by {decoder}" * len(merit), True)


def samples(answer: Answer, count: int, seed: int) -> Sheet:
    rows = []
    for number, tree in enumerate(engine.sample_trees(answer.inference, count, seed), 1):
        found = _listed(answer, f"Sample {number}", tree)
        rows.append(Row((number, " ".join(tree.words), str(found.printed)), found))
    columns = (Column("sample", "number"), Column("sentence"), Column("tree", "hidden"))
    return Sheet(columns, rows, title=f"Samples, seed {seed}")


def segments(answer: Answer, found: ListedTree) -> Sheet:
    """Each true word of the tree, with the seen tokens or frames that show it."""
    if not answer.has_segments:
        return Sheet(
            empty="There are segments with frames, or with missed, stray or lasting words."
        )
    rows = [
        Row((spell_span(first, last), first, last, word or "(stray)"), role="" if word else "muted")
        for word, first, last in with_strays(answer.inference, found.tree)
    ]
    columns = (Column("seen"), Column("first", "hidden"), Column("last", "hidden"), Column("word"))
    return Sheet(columns, rows, title=f"Segments of {found.name.lower()}")


def best_segments(answer: Answer) -> Sheet:
    found = only_best(answer).rows[0].value
    return segments(answer, found._replace(name="the best tree"))


def contrast(answer: Answer, first: ListedTree, second: ListedTree) -> Sheet:
    """Each rule multiplies the ratio by its weight, or divides it, for each further use."""
    table, rows = differences(answer.inference, first.tree, second.tree), []
    for rule, weight, ones, others, ratio, _ in table.rows[:-1]:
        factor = f"× {ratio:.4g}" if ratio else ""
        if isinstance(ones, int) and isinstance(others, int):
            times = abs(ones - others)
            factor = f"{ones - others:+} use{'s' * (times > 1)}"
            if weight:
                factor = f"{'×' if ones > others else '÷'} {weight:.3g}" + f"^{times}" * (times > 1)
        rows.append((rule, factor))
    rows.append(("ratio", f"= {table.rows[-1][4]:.4g}"))
    hidden = [Column(name, "hidden") for name in table.columns[1:]]
    listed = [
        Row((rule, *row[1:], factor)) for (rule, factor), row in zip(rows, table.rows, strict=True)
    ]
    listed[-1] = listed[-1]._replace(role="strong")
    title = f"{first.name} / {second.name.lower()}"
    return Sheet((Column("rule"), *hidden, Column("factor", "number")), listed, table.notes, title)


def distinction(tree: Tree, other: Tree) -> At | None:
    """The widest constituent of the tree that the other lacks."""
    ones, others = (
        [At(n.label, i, i + j - 1) for i, j, _, n in constituents(each) if isinstance(n, Tree)]
        for each in (tree, other)
    )
    return max(
        (at for at in ones if at not in others), key=lambda at: at.end - at.start, default=None
    )


def _parses(answer: Answer) -> list[Row]:
    """For a plain sentence, where that is quick."""
    model, evidence = answer.grammar.model, answer.inference.evidence
    pattern = Pattern(answer.elements)
    is_plain = evidence.pattern == pattern and not (evidence.findings or evidence.channel)
    if not is_plain or answer.first_unknown or model.rules.conventions.latent:
        return []
    try:
        count = engine.count_parses(model, literal_words(pattern), _QUICK)
    except LimitError:
        return []
    if count is None:
        return [Row(("parses", "infinite"))]
    return [Row(("parses", f"{count:,}" if count < 10**12 else f"{Decimal(count):.3e}"))]


def uncertainty(answer: Answer) -> Sheet:
    bits = max(engine.tree_entropy(answer.inference), 0.0)
    perplexity = bits if bits == math.inf else 2 ** min(bits, 1000)
    rows = [Row(("entropy, bits", bits)), Row(("perplexity", perplexity))]
    rows += _parses(answer)
    title = "Uncertainty, at most" * labels_of(answer.grammar.rules).projected
    notes = ("It counts substates and helpers too.",) * bool(title)
    notes += ("It counts how the words were seen too.",) * answer.inference.evidence.channel.shifts
    return Sheet((Column("quantity"), Column("value", "number")), rows, notes, title)
