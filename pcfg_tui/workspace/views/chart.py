"""The parse triangle, the ways behind an entry, and the beta table."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from operator import attrgetter, itemgetter

from pcfg_tui import engine
from pcfg_tui.answers.beliefs import entries_table
from pcfg_tui.answers.network import beta_table
from pcfg_tui.engine import At, ChartEntry
from pcfg_tui.workspace.answer import Answer, WorkingGrammar
from pcfg_tui.workspace.sheets import Column, Kinds, Row, Sheet

MEASURES = {
    "posterior": attrgetter("posterior"),
    "inside": attrgetter("log_inside"),
    "outside": attrgetter("log_outside"),
    "Viterbi": attrgetter("log_viterbi"),
}
WAYS_SHOWN = 50
_VALUES: Kinds = dict.fromkeys(("inside", "outside", "viterbi"), "tiny")
_ENTRY: Kinds = {"symbol": "text", **_VALUES, "posterior": "probability"}


@dataclass(frozen=True, eq=False)
class Triangle:
    """`leaders` has, for each measure, each span's best entry and its heat from 0 to 1."""

    answer: Answer
    cells: dict[tuple[int, int], list[ChartEntry]]
    leaders: dict[str, dict[tuple[int, int], tuple[ChartEntry, float]]]


def triangle(answer: Answer) -> Triangle:
    cells: dict[tuple[int, int], list[ChartEntry]] = {}
    for entry in engine.chart_entries(answer.inference):
        cells.setdefault(entry[:2], []).append(entry)
    leaders = {}
    for name, measure in MEASURES.items():
        best = {span: max(entries, key=measure) for span, entries in cells.items()}
        finite = [value for value in map(measure, best.values()) if math.isfinite(value)]
        low, high = min(finite, default=0.0), max(finite, default=0.0)
        if name == "posterior":
            low, high = 0.0, 1.0
        leaders[name] = {
            span: (entry, min(max((measure(entry) - low) / (high - low or 1.0), 0.0), 1.0))
            for span, entry in best.items()
        }
    return Triangle(answer, cells, leaders)


def notable(chart: Triangle, measure: str) -> list[tuple[int, int]]:
    """The row and column of each span with some heat, the hottest first."""
    hot = [(heat, span) for span, (_, heat) in chart.leaders[measure].items() if heat >= 0.1]
    bound = chart.answer.bound
    return [(bound - 1 - end + start, start - 1) for _, (start, end) in sorted(hot, reverse=True)]


def symbols(chart: Triangle, start: int, end: int, measure: str) -> Sheet:
    entries = sorted(chart.cells.get((start, end), []), key=MEASURES[measure], reverse=True)
    title = f'{start}..{end} "{chart.answer.tokens(start, end)}"'
    sheet = Sheet.of(entries_table(entries), _ENTRY, title, "No symbol covers these words.")
    pairs = zip(sheet.rows, entries, strict=True)
    return replace(sheet, rows=[Row(row.cells, At(e.symbol, start, end)) for row, e in pairs])


def ways_behind(answer: Answer, entry: At | None) -> Sheet:
    """Each rule and split with its share of the inside value, and under it its children."""
    if entry is None:
        return Sheet(empty="Choose a cell that holds a symbol.")
    listing = engine.ways(
        answer.inference, entry.start, entry.end, str(entry.symbol), top=WAYS_SHOWN
    )
    rows = []
    for way in listing:
        names = map(str, way.production.rhs)
        children = [At(name, *span) for name, span in zip(names, way.spans, strict=True)]
        rule = str(way.production._replace(sizes=None))
        rows.append(Row((rule, way.share), children[0] if children else None, role="strong"))
        for child in children:
            text = answer.tokens(child.start, child.end)
            rows.append(Row((f'  {child.symbol} {child.start}..{child.end} "{text}"', None), child))
    title = f"Ways to {entry.symbol} at {entry.start}..{entry.end}"
    return Sheet((Column("way"), Column("share", "bar")), rows, listing.notes, title)


def betas(grammar: WorkingGrammar, bound: int) -> Sheet:
    table = beta_table(grammar.model, bound)
    table = replace(table, rows=sorted(table.rows, key=itemgetter(1, 2), reverse=True))
    kinds: Kinds = {"symbol": "text", "j": "number", "k": "number", "beta": "tiny"}
    return Sheet.of(table, kinds, "Beta: a subtree of j words at level k")
