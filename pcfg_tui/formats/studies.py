"""Sentences from a file: one a line, FASTA, or a table with a sentence or a word a row."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, overload

from pcfg_tui.engine import InputError, unknown_name
from pcfg_tui.formats.escapes import from_spreadsheet
from pcfg_tui.formats.fasta import is_fasta, read_fasta
from pcfg_tui.formats.lines import Lines
from pcfg_tui.formats.text import Decoded, read_text

TABLE_EXTENSIONS = (".csv", ".tsv", ".tab")
_DELIMITERS = ("\t", ",", ";", "|")
_TITLE_ROWS = 12
_NUMBERED = "(id|no|nr|num|number|index|idx)"
_SENTENCE = re.compile("(full)?sent(ence)?s?(text)?|text|stim(ulus|uli)?|utterance|stream|sequence")
_WORD = re.compile("words?|tokens?|(word)?form|actions?")
_GROUP = re.compile(
    "(item|cond(ition)?|sent(ence)?|stim(ulus)?|trial|story|text|doc(ument)?|list|exp(eriment)?"
    f"|subj(ect)?|participant|session|run|stream|sequence|utterance)({_NUMBERED}|name)?"
)
_POSITION = re.compile(f"(word|token|w)?(pos|position)|(word|token|w){_NUMBERED}|zone|step")


@dataclass(frozen=True)
class Study(Sequence[str]):
    """Sentences. From a table, each has its `rows`: one, or one for each word if `by_word`."""

    sentences: Sequence[str]
    notes: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    rows: Sequence[Sequence[tuple[str, ...]]] = ()
    text: int = 0
    """The column of the sentences, or of the words."""
    by_word: bool = False
    naming: Sequence[int] = ()
    """The columns that tell sentences apart, such as item and condition."""
    unrecognised: Sequence[str] = ()
    """The headings of what seems a table, but was read as lines."""

    def __len__(self) -> int:
        return len(self.sentences)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        return self.sentences[at]

    @property
    def shared(self) -> list[int]:
        """The columns that are the same for all the words of each sentence."""
        return [
            column
            for column in range(len(self.columns))
            if not (self.by_word and column == self.text)
            and all(len({row[column] for row in rows}) == 1 for rows in self.rows)
        ]


class _Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


def read_study(
    path: str | Path,
    encoding: str | None = None,
    column: str | None = None,
    groups: Sequence[str] = (),
) -> Study:
    """A file is a table if it has a heading for the text: `column`, or one of the usual names.

    Unless its extension or `column` says that it is one, it must also be perfectly regular.
    """
    decoded = read_text(path, encoding, prose=True)
    if is_fasta(decoded.text):
        return sequences_in(decoded)
    named = Path(str(path).lower().removesuffix(".gz")).suffix in TABLE_EXTENSIONS
    if found := _find_table(decoded, column, declared=named or column is not None or bool(groups)):
        study = _study(decoded.source, *found, column, groups)
        return replace(study, notes=(*decoded.notes, *study.notes))
    lines = Lines(decoded.text)
    headings = max((_split(lines[0], d) for d in _DELIMITERS), key=len) if lines else []
    if column is not None:
        raise InputError(unknown_name("column", column, headings), decoded.source)
    advice = "no column is headed 'sentence' or 'word'; name the one with the text by --column"
    if groups:
        raise InputError(advice, decoded.source)
    if named and len(headings) > 1:
        notes = (*decoded.notes, f"each line is read as one sentence: {advice}")
        return Study(lines, notes, unrecognised=headings)
    return Study(lines, decoded.notes)


def sequences_in(decoded: Decoded) -> Study:
    """FASTA, as a table of names, and of the structures that it gives."""
    records, notes = read_fasta(decoded)
    columns = ("name", "structure")[: 1 + any(record.structure for record in records)]
    rows = [[(record.name, record.structure)[: len(columns)]] for record in records]
    sequences = [record.sequence for record in records]
    return Study(sequences, (*decoded.notes, *notes), columns, rows, -1, naming=[0])


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_table(
    decoded: Decoded, column: str | None, declared: bool
) -> tuple[tuple[str, ...], list[_Row]] | None:
    def is_text(cell: str) -> bool:
        if column is not None:
            return cell.strip() == column.strip() or _key(cell) == (_key(column) or None)
        return bool(_SENTENCE.fullmatch(_key(cell)) or _WORD.fullmatch(_key(cell)))

    lines = decoded.text.split("\n", 4 * _TITLE_ROWS)
    filled = [number for number, line in enumerate(lines[: 4 * _TITLE_ROWS]) if line.strip()]
    candidates = []
    for number in filled[: _TITLE_ROWS if declared else 1]:
        for delimiter in _DELIMITERS if declared else _DELIMITERS[:3]:
            if any(map(is_text, cells := _split(lines[number], delimiter))):
                candidates.append((-sum(map(bool, cells)), number, delimiter, cells))
    if not candidates:
        return None
    lines = decoded.text.split("\n")
    _, number, delimiter, cells = min(candidates, key=lambda found: found[:2])
    headings, below = tuple(cell.strip() for cell in cells), lines[number + 1 :]
    if declared:
        alone = len(cells) == 1  # Then a comma that is not in quotes is part of the sentence.
        if alone and column is None and number != filled[0]:
            return None
        return headings, list(_rows(below, number + 2, "\0" if alone else delimiter, decoded))
    names = [re.fullmatch(r'"?(\w([\w .-]*\w)?)?"?', c) for c in lines[number].split(delimiter)]
    if len(cells) < 2 or not all(names) or len(set(headings)) < len(cells):
        return None
    try:
        rows = list(_rows(below, number + 2, delimiter, decoded))
    except InputError:
        return None
    widths = {len(row.cells) for row in rows if row.cells}
    return (headings, rows) if widths == {len(cells)} else None


def _rows(lines: list[str], first: int, delimiter: str, decoded: Decoded) -> Iterator[_Row]:
    """Between tabs, a quotation mark that opens no proper cell is text, as is usual."""
    at, lenient = 0, delimiter in "\t\0"
    while at < len(lines):
        source = (lines[n] + "\n" for n in range(at, len(lines)))
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        taken = reader.line_num
        if cells is None or (
            taken > 1 and any("\n" in c and delimiter in c for c in cells) and lenient
        ):
            if not lenient and lines[at].count('"') % 2:
                raise InputError("a quotation mark is not closed", decoded.source, first + at)
            spaced = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', lines[at])
            cells, taken = spaced.split(delimiter) if lenient else _split(spaced, delimiter), 1
        cleaned = tuple(from_spreadsheet(" ".join(cell.split())) for cell in cells)
        yield _Row(first + at, cleaned if any(cleaned) else ())
        at += taken


def _study(
    source: str,
    headings: tuple[str, ...],
    rows: list[_Row],
    column: str | None,
    groups: Sequence[str],
) -> Study:
    width = len(headings)
    for row in rows:
        if any(row.cells[width:]):
            cause = f"this row has {len(row.cells)} cells, but there are {width} headings"
            raise InputError(
                f"{cause}; put text that holds a separator in quotes", source, row.line
            )
    rows = [_Row(line, cells and (cells + ("",) * width)[:width]) for line, cells in rows]
    rows = [row for row in rows if row.cells != headings]
    used = [n for n in range(width) if headings[n] or any(r.cells and r.cells[n] for r in rows)]
    names = tuple(headings[n] or f"column_{n + 1}" for n in used)
    rows = [_Row(line, cells and tuple(cells[n] for n in used)) for line, cells in rows]

    def place(name: str) -> int:
        keys = [_key(heading) for heading in names]
        if name not in names and _key(name) not in keys:
            raise InputError(unknown_name("column", name, names), source)
        return names.index(name) if name in names else keys.index(_key(name))

    text = _text_column(names, rows) if column is None else place(column)
    notes = []
    if empty := [row.line for row in rows if row.cells and not row.cells[text]]:
        more = f" and {len(empty) - 1:,} more" if empty[1:] else ""
        notes.append(
            f"{source}: left out line {empty[0]}{more}, with nothing under {names[text]!r}"
        )
    rows = [row for row in rows if not row.cells or row.cells[text]]
    filled = [row.cells for row in rows if row.cells]
    keys = [place(name) for name in groups] or _group_columns(names, text)
    grouped = _grouped(rows, keys, position := _position_column(names, filled))
    single = not any(" " in cells[text] for cells in filled) and 2 * len(grouped) <= len(filled)
    named_so = _WORD.fullmatch(key := _key(names[text])) and (single or not key.endswith("s"))
    if not (groups or named_so or (single and not _SENTENCE.fullmatch(key) and keys)):
        notes.append(f"{source}: a table, with a sentence a row under {names[text]!r}")
        return Study(
            [c[text] for c in filled], tuple(notes), names, [[c] for c in filled], text, False, keys
        )
    by = [names[n] for n in (*keys, *([] if position is None else [position]))]
    notes.append(
        f"{source}: a table, with a word a row under {names[text]!r}; {len(grouped):,} sentence"
        f"{'s' * (len(grouped) != 1)} by {', '.join(by) or 'empty rows'}; --group changes that"
    )
    if position is not None:
        notes += _late_starts(source, grouped, position)
    sentences = [" ".join(cells[text] for cells in group) for group in grouped]
    return Study(sentences, tuple(notes), names, grouped, text, True, keys)


def _late_starts(source: str, grouped: list[list[tuple[str, ...]]], position: int) -> list[str]:
    """A slip in a grouping column cuts a sentence in two."""
    starts = [_number(group[0][position]) or 0 for group in grouped]
    late = [n for n, start in enumerate(starts, 1) if start > 1] if starts[1:] else []
    if not late or 2 * len(late) > len(starts):
        return []
    return [
        f"{source}: sentence {late[0]} begins at position {starts[late[0] - 1]:g}; check its rows"
    ]


def _text_column(names: tuple[str, ...], rows: list[_Row]) -> int:
    """Beside a column of whole sentences, one of words is the text only if it spells them."""
    filled = [row.cells for row in rows if row.cells]

    def best(pattern: re.Pattern[str]) -> int | None:
        fitting = [n for n, name in enumerate(names) if pattern.fullmatch(_key(name))]
        return max(fitting, key=lambda n: sum(len(c[n]) for c in filled), default=None)

    sentence, word = best(_SENTENCE), best(_WORD)
    if sentence is None or word is None:
        return word or 0 if sentence is None else sentence
    if not any(" " in cells[sentence] for cells in filled):
        return word
    spelled = "".join(_key(cells[word]) for cells in filled)
    whole = {_key(cells[sentence]) for cells in filled[:200]}
    return word if 2 * sum(text in spelled for text in whole) > len(whole) else sentence


def _group_columns(names: tuple[str, ...], text: int) -> list[int]:
    return [n for n, name in enumerate(names) if n != text and _GROUP.fullmatch(_key(name))]


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", cell) else None


def _position_column(names: tuple[str, ...], rows: list[tuple[str, ...]]) -> int | None:
    fitting = (n for n, name in enumerate(names) if _POSITION.fullmatch(_key(name)))
    return next((n for n in fitting if all(_number(cells[n]) is not None for cells in rows)), None)


def _grouped(
    rows: list[_Row], keys: Sequence[int], position: int | None
) -> list[list[tuple[str, ...]]]:
    """Rows with the same keys, by position; with no positions, runs of such rows.

    An empty key is that of the row above, as where cells are merged.
    """
    found: list[dict[float, tuple[str, ...]]] = []
    begun: dict[tuple[str, ...], dict[float, tuple[str, ...]]] = {}
    typed = [""] * len(keys)
    for line, cells in rows:
        if not cells:
            begun = begun if keys else {}
            continue
        typed = [cells[n] or above for n, above in zip(keys, typed, strict=True)]
        cells = tuple(typed[keys.index(n)] if n in keys else cell for n, cell in enumerate(cells))
        key = tuple(unicodedata.normalize("NFKC", cell) for cell in typed)
        place = line if position is None else _number(cells[position]) or 0
        if key not in begun or place in begun[key]:
            begun = {} if position is None else begun
            begun[key] = {}
            found.append(begun[key])
        begun[key][place] = cells
    return [[group[place] for place in sorted(group)] for group in found]
