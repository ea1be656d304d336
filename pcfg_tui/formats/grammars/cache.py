"""Large grammars as they were read, kept in the user's cache folder.

An entry is a checksum, a line of JSON and the columns of the rules. Its name is a digest of the
text or of the files' bytes, the options and the reader's own source, so it is never out of date.
Whatever goes wrong here, the grammar is simply read again.
"""

from __future__ import annotations

import contextlib
import json
import os
import sys
import unicodedata
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from functools import cache, partial
from pathlib import Path
from typing import Any

from pcfg_tui.engine import (
    UNPACKED_BYTES,
    Change,
    Clause,
    Conventions,
    InputError,
    OutsideVariable,
    PackedRules,
    RuleSet,
)
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars.draft import LexiconFile, Loaded, Problem

LEAST_TEXT = 200_000
"""A shorter text is read in a few hundredths of a second anyway."""
MOST_BYTES = 256 * 2**20

_READER = ("formats/grammars/*", "formats/text.*", "engine/grammar/*", "engine/base/*")
_TROUBLE = (OSError, InputError, LookupError, RuntimeError, TypeError, ValueError)
_SUFFIX = ".rules"
_CHUNK = 2**16


def entry_for(text: str, options: tuple[str | None, ...]) -> Path | None:
    """Where the result of reading this text is kept, if it is worth keeping."""
    if len(text) < LEAST_TEXT:
        return None
    starts = range(0, len(text), _CHUNK)
    return _entry(options, (text[n : n + _CHUNK].encode("utf-8", "surrogatepass") for n in starts))


def entry_for_files(names: list[str], options: tuple[str | None, ...]) -> Path | None:
    """The same for files, which saves unpacking and decoding them. A pipe is not read twice."""
    if not all(name != "-" and os.path.isfile(name) for name in names):
        return None
    try:
        sizes = list(map(os.path.getsize, names))
    except OSError:
        return None
    worth = LEAST_TEXT <= sum(sizes) <= UNPACKED_BYTES.most
    return _entry([options, names, sizes], _chunks(names)) if worth else None


def _chunks(names: list[str]) -> Iterator[bytes]:
    for name in names:
        with open(name, "rb") as file:
            yield from iter(partial(file.read, _CHUNK), b"")


def _entry(options: object, content: Iterable[bytes]) -> Path | None:
    import hashlib

    try:
        digest = hashlib.sha256(_reader() + json.dumps(options).encode())
        for chunk in content:
            digest.update(chunk)
        return _folder() / (digest.hexdigest()[:32] + _SUFFIX)
    except _TROUBLE:
        return None


def is_new() -> bool:
    """Whether no grammar has been kept yet, as after an install."""
    with contextlib.suppress(*_TROUBLE):
        return not _folder().exists()
    return False


def recall(entry: Path, text: Callable[[], str]) -> Loaded | None:
    try:
        data = entry.read_bytes()
        end = data.index(b"\n", 4)
        head = json.loads(data[4:end])
        if data[:4] != _checksum(memoryview(data)[4:]) or head["key"] != entry.name:
            return None
        loaded = _unpacked(head, memoryview(data)[end + 1 :], text)
    except _TROUBLE:
        return None
    with contextlib.suppress(OSError):
        os.utime(entry)
    return loaded


def keep(entry: Path, loaded: Loaded) -> None:
    """Store a grammar, unless it has errors or ties, in place of those used longest ago."""
    if loaded.rules is None or loaded.rules.ties is not None:
        return
    with contextlib.suppress(*_TROUBLE):
        data = _packed(loaded, entry.name)
        if len(data) <= MOST_BYTES:
            entry.parent.mkdir(0o700, parents=True, exist_ok=True)
            _trim(entry.parent, MOST_BYTES - len(data))
            write_atomic(entry, _checksum(data) + data)


def _folder() -> Path:
    if chosen := os.environ.get("PCFG_TUI_CACHE"):
        return Path(chosen, "grammars")
    from platformdirs import user_cache_path

    return user_cache_path("pcfg-tui", appauthor=False) / "grammars"


@cache
def _reader() -> bytes:
    """All that a reading depends on besides the text and the options."""
    package = Path(__file__).parents[2]
    files = sorted(path for part in _READER for path in package.glob(part) if path.is_file())
    if not files:
        raise FileNotFoundError(package)
    machine = f"{sys.byteorder} {unicodedata.unidata_version}".encode()
    return b"".join([machine, *map(Path.read_bytes, files)])


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(4)


def _trim(folder: Path, room: int) -> None:
    """Remove the oldest entries, and drafts of entries that a killed process left."""
    ours = [(path.stat(), path) for path in folder.iterdir() if _SUFFIX in path.name]
    for status, path in sorted(ours, key=lambda pair: -pair[0].st_mtime_ns):
        room -= status.st_size
        if room < 0:
            path.unlink(missing_ok=True)


def _packed(loaded: Loaded, key: str) -> bytes:
    """The entry's bytes. They hold its key, so that a copy of another entry is not believed."""
    rules = loaded.require()
    packed = rules.packed
    parts = ((field.name, getattr(packed, field.name)) for field in fields(packed))
    columns = {name: part for name, part in parts if isinstance(part, array)}
    head = {
        "key": key,
        "symbols": [packed.names, packed.words, packed.conditions],
        "columns": [[name, c.typecode, len(c) * c.itemsize] for name, c in columns.items()],
        "grammar": [rules.start, rules.variables, rules.conventions, rules.changes],
        "reading": [loaded.dialect, loaded.problems, loaded.words_marked, loaded.notes],
        "indirect": loaded.indirect,
        "files": [loaded.source, loaded.lexicon],
        "sums": list(loaded.sums.items()),
    }
    return b"".join([json.dumps(head).encode(), b"\n", *columns.values()])


def _unpacked(head: dict[str, Any], data: memoryview, text: Callable[[], str]) -> Loaded:
    columns: dict[str, Any] = {}
    for name, kind, size in head["columns"]:
        columns[name] = array(kind)
        columns[name].frombytes(data[:size])
        data = data[size:]
    names, words, conditions = head["symbols"]
    packed = PackedRules(tuple(names), tuple(words), tuple(map(_condition, conditions)), **columns)
    start, variables, conventions, changes = head["grammar"]
    outside = tuple(OutsideVariable(n, tuple(values), tuple(w)) for n, values, w in variables)
    changes = (Change(n, tuple(v), tuple(w), _condition(c), at) for n, v, w, c, at in changes)
    rules = RuleSet(packed, start, outside, Conventions(*conventions), tuple(changes))
    dialect, problems, marked, notes = head["reading"]
    told = tuple(Problem(*problem) for problem in problems)
    sums = {(lhs, _condition(clauses)): total for (lhs, clauses), total in head["sums"]}
    source, lexicon = head["files"]
    facts = False, marked, tuple(notes), head["indirect"], lexicon and LexiconFile(*lexicon)
    return Loaded(rules, dialect, told, text, source, sums, *facts)


def _condition(clauses: list[list[Any]]) -> tuple[Clause, ...]:
    return tuple(Clause(s, op, v if isinstance(v, int) else tuple(v)) for s, op, v in clauses)
