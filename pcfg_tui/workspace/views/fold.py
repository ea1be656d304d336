"""The secondary structure, and the probabilities of pairs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

from pcfg_tui import engine
from pcfg_tui.answers import folding
from pcfg_tui.engine import Pair, Table
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.sheets import Column, Row, Sheet

LEAST = 0.005


@dataclass(frozen=True, eq=False)
class Folded:
    name: str
    words: list[str]
    structures: dict[str, str]
    """By the method of `fold`, with the grammar's default first."""
    titles: dict[str, str]
    """What to call each method."""
    pairs: list[tuple[int, int, float]]
    listing: Sheet
    fold_table: Callable[[str], Table]
    pairs_table: Callable[[], Table]


def folded(answer: Answer, baseline: Answer | None) -> Folded:
    """Changes are shown if the words are those of the last step."""
    inference, words = answer.inference, folding.letters(answer.inference)
    pairs = engine.likely_pairs(engine.pair_probabilities(inference), LEAST)
    before = None
    if baseline is not None and baseline.case.pattern == answer.case.pattern:
        before = engine.pair_probabilities(baseline.inference)
        before = before if len(before) == len(words) else None
    rows = []
    for i, j, chance in sorted(pairs, key=itemgetter(2), reverse=True):
        moved = None if before is None else chance - float(before[i - 1, j - 1])
        rows.append(Row((i, j, f"{words[i - 1]}{words[j - 1]}", chance, moved), Pair(i, j)))
    pair = Column("start", "number"), Column("end", "number"), Column("words")
    columns = (*pair, Column("probability", "bar"), Column("change", "change"))
    title = f"Pairs from {LEAST:g}"
    listing = Sheet(columns, rows, title=title, empty="No pair is as likely as that.")
    default, gamma = folding.decoder(inference.model.rules, None, None)
    methods = dict.fromkeys([default, *folding.METHODS])
    tables = {method: folding.fold_table(inference, method) for method in methods}
    structures = {method: table.column("structure")[0] for method, table in tables.items()}
    name = answer.case.name
    return Folded(
        name,
        words,
        structures,
        {"tree": "best tree", "accuracy": f"MEA, γ {gamma:g}"},
        pairs,
        listing,
        lambda method: _named(tables[method], name),
        partial(folding.pairs_table, inference),
    )


def _named(table: Table, name: str) -> Table:
    table = replace(table, columns=(*table.columns, "name"), rows=[(*r, name) for r in table.rows])
    return folding.with_structures(table, [name])
