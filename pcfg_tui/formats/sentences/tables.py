"""The sentences of a table: which column holds the text, and whether rows are joined."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from pcfg_tui.engine import InputError
from pcfg_tui.formats.lines import Computed
from pcfg_tui.formats.sentences import headings as named
from pcfg_tui.formats.sentences.grid import CellTable
from pcfg_tui.formats.sentences.grouping import Grouper, RowGroups
from pcfg_tui.formats.sentences.headings import key, matching
from pcfg_tui.formats.sentences.study import Cells, Kind, Request, Study, counted, some_lines

_SAMPLE = 200


def read_table(grid: CellTable, request: Request) -> Study:
    texts = list(
        dict.fromkeys(named.column_named(n, grid.headings, grid.source) for n in request.columns)
    ) or _text_columns(grid)
    if request.region_columns is not None:
        return _by_columns(grid, range(texts[0], texts[-1] + 1)).after(*grid.notes)
    if request.groups and texts[1:]:
        cause = "--group joins the rows of one column of text; name just one by --column"
        raise InputError(cause, grid.source)
    kept = {text: array("I") for text in texts}
    notes = list(grid.notes)
    for text, rows in kept.items():
        empty: list[int] = []
        for at, line in enumerate(grid.lines):
            rows.append(at) if grid.cell(text, at) else empty.append(line)
        if empty:
            under = f"with nothing under {_heading(grid, text)!r}"
            notes.append(f"{grid.source}: left out {some_lines(empty)}, {under}")
    if not texts[1:] and request.groups is not None:
        grouper = Grouper(grid, texts[0], kept[texts[0]])
        if found := _grouping(grouper, request.groups):
            return _joined(grouper, *found).after(*notes)
    return _row_by_row(grid, kept, bool(request.columns)).after(*notes)


def _heading(grid: CellTable, column: int) -> str:
    return grid.headings[column] or f"column_{column + 1}"


def _used_columns(grid: CellTable) -> list[int]:
    """All but those with no heading and no cell."""
    return [n for n, name in enumerate(grid.headings) if name or any(grid.column(n))]


def _text_columns(grid: CellTable) -> list[int]:
    """Beside a column of whole sentences, one of words is the text only if it spells them."""
    headings = grid.headings
    if not (candidates := named.text_candidates(headings)):
        raise named.no_text_column(headings, grid.source)
    if not candidates[1:] or candidates == matching(named.PAIRED, headings):
        return candidates

    def longest(columns: Iterable[int]) -> list[int]:
        return sorted(columns, key=lambda n: -sum(map(len, grid.column(n))))[:1]

    sentence, word = (longest(matching(one, headings)) for one in (named.SENTENCE, named.WORD))
    if not (sentence and word):
        return sentence or word or longest(candidates)
    sentences = grid.column(sentence[0])
    if not any(" " in cell for cell in sentences):
        return word
    spelled = "".join(map(key, grid.column(word[0])))
    whole = set(map(key, sentences[:_SAMPLE]))
    return word if 2 * sum(text in spelled for text in whole) > len(whole) else sentence


def _grouping(grouper: Grouper, groups: Sequence[str]) -> tuple[str, RowGroups] | None:
    """What a row holds and how rows are joined, or None if each row is a sentence."""
    grid = grouper.grid
    heading = key(grid.headings[grouper.text])
    asked = [named.column_named(name, grid.headings, grid.source) for name in groups]
    keys = asked or _headed(grouper, named.GROUP)
    is_log = named.ACTIVITY.fullmatch(heading) or named.EVENT.fullmatch(heading)
    if not (is_log or named.WORD.fullmatch(heading)) and (found := _regions(grouper, keys)):
        return "a region", found
    if named.SENTENCE.fullmatch(heading) and not asked:
        return None
    are_single = not any(" " in cell for cell in grouper.column(grouper.text))
    if found := _events(grouper, asked, are_single):
        return "an event", found
    cases = [n for n in _headed(grouper, named.CASE) if key(grid.headings[n]) != "case"]
    keys = asked or sorted(keys + cases)  # A bare "case" beside words is the grammatical one.
    is_word = named.WORD.fullmatch(heading)
    if asked or (is_word and not heading.endswith("s")):
        return "a word", grouper.words(keys)
    if are_single and (is_word or keys):
        found = grouper.words(keys)
        return ("a word", found) if 2 * len(found.groups) <= len(grouper.rows) else None
    return None


def _headed(grouper: Grouper, pattern: re.Pattern[str]) -> list[int]:
    return [n for n in matching(pattern, grouper.grid.headings) if n != grouper.text]


def _regions(grouper: Grouper, keys: list[int]) -> RowGroups | None:
    """Vague headings, and regions that have names for numbers, need an item or a condition."""
    columns = _headed(grouper, named.REGION)
    if _headed(grouper, named.ITEM) and "sent" not in key(grouper.grid.headings[grouper.text]):
        vague = grouper.numeric(_headed(grouper, named.PART))
        columns += [] if vague is None else [vague]
    elif grouper.numeric(columns) is None:
        return None
    return grouper.regions(keys, columns) if columns else None


def _events(grouper: Grouper, asked: list[int], are_single: bool) -> RowGroups | None:
    """The cases of an event log: its text is headed as actions, or its rows have times.

    Several people may work on one case, so they are no key beside a column of case numbers.
    """
    headings = grouper.grid.headings
    heading, cases = key(headings[grouper.text]), _headed(grouper, named.CASE)[:1]
    identifiers = cases + _headed(grouper, named.SESSION)
    is_action = any(one.fullmatch(heading) for one in (named.ACTIVITY, named.EVENT))
    may_be_log = asked or (identifiers and (is_action or are_single))
    is_timed = bool(may_be_log) and grouper.time_column() is not None
    is_word = named.WORD.fullmatch(heading) or named.SENTENCE.fullmatch(heading)
    if heading != "action" and (is_word or not may_be_log or not (is_action or is_timed)):
        return None
    has_numbers = any(key(headings[n]) != "case" for n in cases)
    people = _headed(grouper, named.PERSON) * has_numbers
    keys = asked or sorted({*identifiers, *_headed(grouper, named.GROUP)} - {*people})
    return grouper.events(keys) if is_timed or {*keys} & {*identifiers} else grouper.words(keys)


@dataclass(frozen=True)
class _Joined:
    """Sentences of several rows. `keys` has the cells of the columns that group them."""

    grid: CellTable
    used: Sequence[int]
    text: int
    groups: Sequence[Sequence[int]]
    keys: Mapping[int, Sequence[str]]

    def sentence(self, at: int) -> str:
        return " ".join(self.grid.cell(self.text, row) for row in self.groups[at])

    def rows(self, at: int) -> list[Cells]:
        return [
            tuple(self.keys[n][row] if n in self.keys else cells[n] for n in self.used)
            for row in self.groups[at]
            for cells in [self.grid.row(row)]
        ]


def _joined(grouper: Grouper, unit: str, found: RowGroups) -> Study:
    grid, text = grouper.grid, grouper.text
    used, each = _used_columns(grid), range(len(found.groups))
    keys = {n: grouper.carried(n) for n in found.keys if n in used}
    joined = _Joined(grid, used, text, [array("I", rows) for rows in found.groups], keys)
    by = [_heading(grid, n) for n in (*found.keys, found.order) if n is not None]
    note = (
        f"{grid.source}: a table, with {unit} a row under {_heading(grid, text)!r}; "
        f"{counted(len(each), 'sentence')} by {', '.join(by) or 'empty rows'}; "
        "--group or --no-group changes that"
    )
    kind: Kind = "events" if unit == "an event" and _has_spaces(grouper) else "typed"
    return Study(
        Computed(each, joined.sentence),
        (note, *found.notes),
        tuple(_heading(grid, n) for n in used),
        Computed(each, joined.rows),
        used.index(text) if text in used else -1,
        by_word=True,
        naming=[used.index(n) for n in keys],
        lines=array("I", (grid.lines[rows[0]] for rows in found.groups)),
        kind=kind,
    ).warned(*found.warnings)


def _has_spaces(grouper: Grouper) -> bool:
    return any(" " in cell for cell in set(grouper.column(grouper.text)))


@dataclass(frozen=True)
class _Single:
    """Sentences of one cell. A place counts the cells of `texts`, row by row."""

    grid: CellTable
    used: Sequence[int]
    texts: Sequence[int]

    def sentence(self, place: int) -> str:
        row, text = divmod(place, len(self.texts))
        return self.grid.cell(self.texts[text], row)

    def line(self, place: int) -> int:
        return self.grid.lines[place // len(self.texts)]

    def rows(self, place: int) -> list[Cells]:
        row, text = divmod(place, len(self.texts))
        cells = self.grid.row(row)
        origin = [_heading(self.grid, self.texts[text])] if self.texts[1:] else []
        return [(*(cells[n] for n in self.used), *origin)]


def _by_columns(grid: CellTable, regions: range) -> Study:
    """Each row is a sentence, and each of these columns a region of it. An empty one has no row."""
    if not regions:
        raise InputError("the first of --region-columns must stand before the last", grid.source)
    others = [n for n in _used_columns(grid) if n not in regions]
    found = (
        (
            line,
            [
                (*(cells[n] for n in others), _heading(grid, r), cells[r])
                for r in regions
                if cells[r]
            ],
        )
        for line, cells in zip(grid.lines, map(grid.row, range(len(grid))), strict=True)
    )
    kept = [(line, rows) for line, rows in found if rows]
    columns = (*(_heading(grid, n) for n in others), "region", "text")
    return Study(
        [" ".join(row[-1] for row in rows) for _, rows in kept],
        (f"{grid.source}: a table, with a sentence a row in {counted(len(regions), 'region')}",),
        columns,
        [rows for _, rows in kept],
        len(columns) - 1,
        by_word=True,
        naming=matching(named.GROUP, columns[:-2]),
        lines=[line for line, _ in kept],
    )


def _good_and_bad(columns: Cells, texts: list[int], are_named: bool) -> tuple[int, int] | None:
    """Of two columns that the user named, the first is the good one unless the headings say not."""
    good, bad = (
        [n for n in matching(one, columns) if n in texts] for one in (named.GOOD, named.BAD)
    )
    if len(texts) == 2 and len(good) == len(bad) == 1:
        return good[0], bad[0]
    return (texts[0], texts[1]) if len(texts) == 2 and are_named else None


def _row_by_row(grid: CellTable, kept: Mapping[int, Sequence[int]], are_named: bool) -> Study:
    """With several columns of text, a last column says which each sentence came from."""
    texts, used = list(kept), _used_columns(grid)
    single, several = _Single(grid, used, texts), len(texts) > 1
    places = (row * len(texts) + n for n, text in enumerate(texts) for row in kept[text])
    each = array("I", sorted(places) if several else places)
    columns = (*(_heading(grid, n) for n in used), *["column"] * several)
    under = " and ".join(repr(_heading(grid, text)) for text in texts)
    keys = [n for n in matching(named.GROUP, columns) if used[n] not in texts]
    study = Study(
        Computed(each, single.sentence),
        (f"{grid.source}: a table, with a sentence a row under {'each of ' * several}{under}",),
        columns,
        Computed(each, single.rows),
        used.index(texts[0]) if texts[0] in used and not several else -1,
        naming=[*keys, *[len(used)] * several],
        lines=Computed(each, single.line),
        several_texts=tuple(_heading(grid, text) for text in texts if several),
        good_and_bad=_good_and_bad(columns, [used.index(n) for n in texts if n in used], are_named),
    )
    if study and all(map(named.is_number, study)):
        advice = "if the text is in another column, name it by --column"
        return study.warned(f"{grid.source}: there are only numbers under {under}; {advice}")
    return study
