"""The paired difference between two conditions of a study, region by region."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise, takewhile
from operator import itemgetter
from statistics import fmean, stdev
from typing import Any, NamedTuple

from pcfg_tui.answers.corpus import END
from pcfg_tui.answers.measures import SUMMED, SURPRISAL_COLUMNS
from pcfg_tui.answers.pieces import Rows
from pcfg_tui.engine import Cell, InputError, Table, shorten
from pcfg_tui.formats.plots import Measure, Plot, Trace, plot_svg, round_up
from pcfg_tui.formats.sentences import Study, headings
from pcfg_tui.formats.sentences.study import counted

COLUMNS = ("measure", "region", "item", "first", "second", "difference", "lower", "upper", "items")
_LEVEL = 0.95
_LISTED = 12


class Design(NamedTuple):
    """Which sentences of a study are compared. `items` and `sides` are by sentence."""

    conditions: tuple[str, str]
    items: list[str]
    sides: list[int | None]
    """0 for the first condition, 1 for the second, and None for any other."""
    regions: list[list[str]] | None
    """By sentence and row, if the study has regions."""
    notes: list[str]


def conditions_of(study: Study) -> dict[int, list[str]]:
    """Return the values of each column that may hold conditions, the likeliest column first."""
    named = headings.matching(headings.CONDITION, study.columns)
    named += [study.columns.index("column")] if study.several_texts else []
    rest = (n for n in study.shared if n != study.text and n not in _item_columns(study))
    firsts = [rows[0] for rows in study.rows]
    return {n: list(dict.fromkeys(row[n] for row in firsts)) for n in (*named, *rest)}


def design_of(study: Study, given: str | Sequence[str]) -> Design:
    """Find the two conditions, given as a pair or as `A,B`, and the study's items and regions."""
    pairs = [tuple(given)]
    if isinstance(given, str):  # A condition's name may hold a comma too.
        pairs = [
            (given[:n].strip(), given[n + 1 :].strip()) for n, c in enumerate(given) if c == ","
        ]
    if not pairs or len(pairs[0]) != 2 or pairs[0][0] == pairs[0][1]:
        raise InputError("a difference is between two conditions, as in --difference first,second")
    if not (columns := conditions_of(study)):
        raise InputError("a difference needs a table with columns of items and conditions")
    fits = ((n, pair) for n, values in columns.items() for pair in pairs if {*pair} <= {*values})
    if (found := next(fits, None)) is None:
        column, values = next(iter(columns.items()))
        listed = ", ".join(map(shorten, values[:_LISTED])) + ", ..." * (len(values) > _LISTED)
        cause = f"no column holds both {' and '.join(map(repr, pairs[0]))}"
        raise InputError(f"{cause}; {study.columns[column]!r} has {listed}")
    column, (first, second) = found
    keys = [n for n in _item_columns(study) if n != column]
    if study.several_texts and study.columns[column] == "column":  # Each row is a pair.
        keys += headings.matching(headings.CONDITION, study.columns) * bool(keys)
    elif not keys:
        raise InputError("a difference pairs the sentences by item, but no column is headed 'item'")
    items = [
        " ".join(r[0][n] for n in keys) or str(study.line(at)) for at, r in enumerate(study.rows)
    ]
    sides = [{first: 0, second: 1}.get(rows[0][column]) for rows in study.rows]
    regions, told = _regions(study)
    by = " and ".join(study.columns[n] for n in keys) or "line"
    note = f"the difference is {first} minus {second}, paired by {by}; {told}"
    interval = f"lower and upper are the mean's {_LEVEL:.0%} interval, by Student's t"
    return Design((first, second), items, sides, regions, [note, interval])


def _item_columns(study: Study) -> list[int]:
    return [n for n in headings.matching(headings.ITEM_ALONE, study.columns) if n in study.shared]


def _regions(study: Study) -> tuple[list[list[str]] | None, str]:
    """Return `Design.regions`, and say what they are. A position is a region only of phrases."""
    patterns = [headings.REGION_NAME, headings.REGION_NUMBER] * study.by_word
    if study.by_word and any(" " in row[study.text] for rows in study.rows for row in rows):
        patterns += [headings.REGION, headings.PART]
    for n in (n for pattern in patterns for n in headings.matching(pattern, study.columns)):
        regions = [[row[n] for row in rows] for rows in study.rows]
        if n != study.text and all(map(all, regions)):
            return regions, f"the regions are under {study.columns[n]!r}"
    return None, "with no regions given, +1 is the first word after those that differ"


def _around_the_difference(words: Sequence[Cell], alike: Collection[Sequence[Cell]]) -> list[str]:
    """Name the regions of one of an item's sentences: before, differs, +1, +2 and so on."""

    def shared(sentences: Iterable[Sequence[Cell]]) -> int:
        return sum(
            1 for _ in takewhile(lambda own: len({*own}) == 1, zip(*sentences, strict=False))
        )

    head = shared(alike)
    tail = shared([own[head:][::-1] for own in alike])
    after = (f"+{n + 1}" for n in range(tail))
    return [*["before"] * head, *["differs"] * (len(words) - head - tail), *after]


def difference_table(table: Table, design: Design, measures: Sequence[Measure]) -> Table:
    """Turn a table of `timeline`, with a row for each word as typed, into the differences.

    For each measure and region there is a row for each item, and then the mean with its interval.
    Sentences of the same item and condition are averaged. `measures` are the plotted columns.
    """
    values: dict[Hashable, list[float]] = defaultdict(list)
    texts: dict[str, set[tuple[Cell, ...]]] = defaultdict(set)
    sentences, orders = [], []
    for at, (_, own) in enumerate(groupby(table.rows, key=itemgetter(0))):
        if (side := design.sides[at]) is not None:
            rows = list(own)
            sentences.append((at, side, rows, typed := tuple(row[2] for row in rows[:-1])))
            texts[design.items[at]].add(typed)
    for at, side, rows, typed in sentences:
        alike = texts[design.items[at]]
        names = design.regions[at] if design.regions else _around_the_difference(typed, alike)
        regions: dict[str, Rows] = defaultdict(list)
        for name, row in zip([*names, END], rows, strict=True):
            regions[name].append(row)
        orders.append(list(regions))
        for region, words in regions.items():
            for column, measure in enumerate(measures, len(SURPRISAL_COLUMNS) - 1):
                if not measure.is_text:
                    value = _over_words(table.columns[column], [row[column] for row in words])
                    values[column, region, design.items[at], side].append(value)
    found, left_out, order = [], set(), _in_order(orders)
    items = list(dict.fromkeys(design.items))
    for column, region in ((c, r) for c in range(4, 4 + len(measures)) for r in order):
        sides = {i: [values.get((column, region, i, side)) for side in (0, 1)] for i in items}
        means = {i: [fmean(s) if s else math.nan for s in both] for i, both in sides.items()}
        pairs = {item: both for item, both in means.items() if all(map(math.isfinite, both))}
        left_out |= {(region, i) for i in items if column == 4 and i not in pairs and any(sides[i])}
        found += [(table.columns[column], region, *row) for row in _paired(pairs)]
    if not found:
        raise InputError(
            f"no item has a region with values in both {' and '.join(design.conditions)}"
        )
    notes = [*design.notes, *table.notes]
    if left_out:
        why = "that one condition lacks, or that is impossible"
        notes.append(f"left out {counted(len(left_out), 'pair')}, of a region {why}")
    if mixed := sum(len(own) > 2 for own in texts.values()):
        which = f"{counted(mixed, 'item')} with several sentences in one condition"
        notes.append(f"there {'are' if mixed > 1 else 'is'} {which}; those are averaged")
    result = Table(COLUMNS, found, tuple(notes))
    named = dict(zip(table.columns[4:], measures, strict=False))
    figures = {"svg": lambda: plot_svg(difference_plot(result, design.conditions, named))}
    return Table(COLUMNS, found, result.notes, figures=figures)


def _over_words(name: str, cells: Sequence[Any]) -> float:
    values = [math.nan if cell is None else float(cell) for cell in cells]
    return sum(values) if name in SUMMED else max(values) if name == "unknown" else values[-1]


def _in_order(orders: Sequence[Sequence[str]]) -> list[str]:
    """Return the regions in an order that every sentence keeps, or else as they first appear."""
    sorter = TopologicalSorter[str]({region: () for order in orders for region in order})
    for earlier, later in (step for order in orders for step in pairwise(order)):
        sorter.add(later, earlier)
    try:
        return list(sorter.static_order())
    except CycleError:
        regions = dict.fromkeys(region for order in orders for region in order)
        return sorted(regions, key=lambda region: region == END)


def _paired(pairs: dict[str, list[float]]) -> Iterator[tuple[Any, ...]]:
    """Yield the cells from `item` on: for each item, and for their mean."""
    differences = [a - b if abs(a - b) > 1e-11 else 0.0 for a, b in pairs.values()]
    for (item, both), difference in zip(pairs.items(), differences, strict=True):
        yield item, *both, difference, None, None, 1
    if count := len(pairs):
        mean, interval = fmean(differences), list[float | None]([None, None])
        if count > 1:
            half = t_quantile(_LEVEL, count - 1) * stdev(differences) / math.sqrt(count)
            interval = [mean - half, mean + half]
        yield "mean", *map(fmean, zip(*pairs.values(), strict=True)), mean, *interval, count


def t_quantile(level: float, freedom: int) -> float:
    """Return the t for which P(|T| < t) = level, where T has Student's distribution.

    With t = sqrt(freedom) tan(angle), that probability is a finite series in the angle's cosine
    (Abramowitz and Stegun, 26.7.3 and 26.7.4). The angle is found by bisection.
    """
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        angle, total = (low + high) / 2, 0.0
        term = math.cos(angle) ** (freedom % 2)
        for k in range(2 + freedom % 2, freedom + 1, 2):
            total, term = total + term, term * math.cos(angle) ** 2 * (k - 1) / k
        total *= math.sin(angle)
        below = (2 * (angle + total) / math.pi if freedom % 2 else total) < level
        low, high = (angle, high) if below else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def difference_plot(table: Table, conditions: Sequence[str], measures: dict[str, Measure]) -> Plot:
    """Plot each measure's mean difference and its interval, against the regions."""
    means = {(row["measure"], row["region"]): row for row in table}  # A mean is its region's last.
    names, regions = (list(dict.fromkeys(key[n] for key in means)) for n in (0, 1))
    rows = [[means.get((name, region), {}) for region in regions] for name in names]
    scales = []
    for name, own in zip(names, rows, strict=True):
        sizes = (
            abs(row.get(end) or 0.0) for row in own for end in ("difference", "lower", "upper")
        )
        top = round_up(max(sizes) or 1.0)
        scales.append(measures[name]._replace(top=top, is_signed=True))
    trace = Trace(
        " - ".join(conditions),
        regions,
        [[row.get("difference") for row in own] for own in rows],
        intervals=[
            [(r["lower"], r["upper"]) if r.get("items", 0) > 1 else None for r in own]
            for own in rows
        ],
    )
    note = f"{' minus '.join(conditions)}: the mean over items, with its {_LEVEL:.0%} interval"
    return Plot(scales, [trace], [(n,) for n in range(len(regions))], (note,))
