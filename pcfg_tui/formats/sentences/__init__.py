"""The one reader of sentences, for the commands, the library and the application.

A file is a sentence a line unless its extension or a sure sign in it names another format. Each
other reading gives a note, and the format `lines` switches them all off.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pcfg_tui.engine import InputError, unknown_name
from pcfg_tui.formats.lines import Lines
from pcfg_tui.formats.sentences import (
    conllu,
    fasta,
    json_records,
    pair_tables,
    stockholm,
    syntaxgym,
    trees,
)
from pcfg_tui.formats.sentences.delimited import as_lines, find_grid
from pcfg_tui.formats.sentences.headings import NoTextColumnError
from pcfg_tui.formats.sentences.splitting import cut
from pcfg_tui.formats.sentences.study import Request, Study
from pcfg_tui.formats.sentences.tables import read_table
from pcfg_tui.formats.sentences.workbooks import is_workbook, workbook_grid
from pcfg_tui.formats.text import Decoded, decode, read_bytes

__all__ = [
    "FORMATS",
    "SEQUENCE_EXTENSIONS",
    "NoTextColumnError",
    "Request",
    "Study",
    "files_at",
    "read_sentences",
    "sequences_in",
]


class _Format(NamedTuple):
    """A file with one of the `extensions` is of this format even if it lacks the sign."""

    has_sign: Callable[[str], bool]
    read: Callable[[Decoded], Study]
    extensions: tuple[str, ...] = ()


_SEQUENCES = {
    "stockholm": _Format(stockholm.is_stockholm, stockholm.read_stockholm, (".sto", ".stk")),
    "ct": _Format(pair_tables.is_ct, pair_tables.read_ct, (".ct",)),
    "bpseq": _Format(pair_tables.is_bpseq, pair_tables.read_bpseq, (".bpseq",)),
    "fasta": _Format(fasta.is_fasta, fasta.read_fasta),
    "dot-bracket": _Format(fasta.is_dot_bracket, fasta.read_fasta),
}
_WITHOUT_COLUMNS = {
    **_SEQUENCES,
    "syntaxgym": _Format(syntaxgym.is_syntaxgym, syntaxgym.read_syntaxgym),
    "trees": _Format(trees.is_treebank, trees.read_trees, (".mrg", ".ptb", ".psd", ".penn")),
}
FORMATS = ("lines", "table", "json", "conllu", *_WITHOUT_COLUMNS)
SEQUENCE_EXTENSIONS = (
    *(".fa", ".fasta", ".fas", ".fna", ".ffn", ".frn", ".dbn", ".stockholm"),
    *(extension for one in _SEQUENCES.values() for extension in one.extensions),
)
_EXTENSIONS = {
    **dict.fromkeys((".csv", ".tsv", ".tab"), "table"),
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), "json"),
    **dict.fromkeys((".conllu", ".conllup", ".conllx", ".conll"), "conllu"),
    **{end: name for name, one in _WITHOUT_COLUMNS.items() for end in one.extensions},
}
_NOT_READ = {
    r"(<[?!][^>]*>\s*)*<log\b.*(xes|<trace)": "an XES event log; export it as CSV",
    r"<\?xml\s|(?i:<!doctype\s)": "XML or HTML; save its sentences as text or as a table",
    r"(CLUSTAL|MUSCLE \()[^\n]*(alignment|format)": "a Clustal alignment; save it as Stockholm",
    r"@[^\n]*\n[A-Z]{8,}\n\+[^\n]*\n": "FASTQ; save it as FASTA",
    r"LOCUS {2,}\S+ +\d+ (bp|aa)": "a GenBank record; save it as FASTA",
    r"-DOCSTART-\s": "a corpus in CoNLL-2003's columns; save it as CoNLL-U or as a table",
}
_NOT_DATA = re.compile(r"(?i)\.|(readme|licen[sc]e|copying)(\.|$)")
_BY_SIGNS = Request()


def read_sentences(path: str | Path, request: Request = _BY_SIGNS) -> Study:
    """The sentences of a file, or of standard input for `-`, with notes on how it was read."""
    if request.format not in (None, *FORMATS):
        raise InputError(unknown_name("input format", str(request.format), FORMATS))
    if request.region_columns is not None:
        ends = request.region_columns.split("..")
        if len(ends) != 2 or request.columns or request.groups:
            raise InputError("--region-columns takes FIRST..LAST, and no --column or --group")
        request = replace(request, columns=ends)
    data, source = read_bytes(path)
    if is_workbook(data) and request.format in (None, "table"):
        study = read_table(workbook_grid(data, source, request), request)
    elif request.sheet is not None:
        raise InputError("--sheet is for an .xlsx workbook, and this is not one", source)
    else:
        decoded = decode(data, source, request.encoding, prose=True)
        del data
        extension = Path(str(path).lower().removesuffix(".gz")).suffix
        form = request.format or _recognised(decoded, _EXTENSIONS.get(extension), request)
        study = _read_as(form, decoded, request).after(*decoded.notes)
    study = replace(study, name=study.name or Path(source.removesuffix(".gz")).stem)
    return cut(study, request, source)


def files_at(path: str) -> list[str]:
    """Return the path itself, or a folder's files, less hidden ones, READMEs and licences."""
    if path == "-" or not Path(path).is_dir():
        return [path]
    try:
        files = sorted(file for file in Path(path).iterdir() if file.is_file())
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror}", path) from None
    if not (kept := [str(file) for file in files if not _NOT_DATA.match(file.name)]):
        raise InputError("this folder holds no file to read", path)
    return kept


def sequences_in(decoded: Decoded) -> Study | None:
    """The sequences of a text in one of the formats for RNA, or None if it is in none."""
    return next(
        (one.read(decoded) for one in _SEQUENCES.values() if one.has_sign(decoded.text)), None
    )


def _recognised(decoded: Decoded, by_extension: str | None, request: Request) -> str | None:
    """The format's name. None leaves it open whether the text is a table."""
    text = decoded.text
    signs = {name: one.has_sign for name, one in _WITHOUT_COLUMNS.items()}
    first_tried = {"syntaxgym": signs["syntaxgym"], "conllu": conllu.is_conllu}
    signs = {**first_tried, "json": json_records.is_json, **signs}
    if by_extension == "table":  # Its rows of numbers could pass for those of another format.
        signs = {name: signs[name] for name in ("fasta", "json", "trees")}
    if request.columns:  # One column of a table may hold trees.
        del signs["trees"]
    form = next((name for name, has_sign in signs.items() if has_sign(text)), by_extension)
    if form is None and request.columns and json_records.may_be_json(text):
        form = "json"
    start = text[:10_000].lstrip()
    refusal = next((why for sign, why in _NOT_READ.items() if re.match(sign, start, re.S)), None)
    is_markup = form in ("json", "trees") or (form is None and refusal is not None)
    first = next((line for line in start.split("\n") if any(map(str.isalnum, line))), start)
    if is_markup and not request.columns and request.is_sentence(first):
        return "lines"
    if refusal is not None and form is None:
        raise InputError(f"this is {refusal}", decoded.source)
    return form


def _read_as(form: str | None, decoded: Decoded, request: Request) -> Study:
    has_options = bool(request.columns or request.groups)
    if has_options and (form == "lines" or form in _WITHOUT_COLUMNS):
        raise InputError(f"--column and --group are for a table, not for {form}", decoded.source)
    if form == "lines":
        return Study(lines := Lines(decoded.text), lines=lines.numbers())
    if form == "conllu":
        return conllu.read_conllu(decoded, request)
    if form == "json":
        grid = json_records.json_grid(decoded)
        return read_table(grid, request) if grid.headings else Study(())
    if form in _WITHOUT_COLUMNS:
        return _WITHOUT_COLUMNS[form].read(decoded)
    declared = form == "table" or has_options
    if (found := find_grid(decoded, request, declared)) is not None:
        return read_table(found, request)
    study = as_lines(decoded, declared)
    for name, may_be in ("json", json_records.may_be_json), ("trees", trees.may_be_trees):
        if may_be(decoded.text) and not request.is_sentence(study[0]):
            told = f"each line is read as one sentence, brackets and all; see --input-format {name}"
            return study.warned(f"{decoded.source}: {told}")
    return study
