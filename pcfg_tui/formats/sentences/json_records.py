"""A table from JSON Lines, or from a JSON list: an object is a row, and its keys are headings."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from pcfg_tui.engine import InputError
from pcfg_tui.formats.lines import each_line
from pcfg_tui.formats.sentences.grid import CellTable, tidy
from pcfg_tui.formats.sentences.headings import text_candidates
from pcfg_tui.formats.text import Decoded, normalize

_FIRST_KEY = re.compile(r'\s*(\[\s*)?\{\s*"(?:[^"\\\n]|\\.)*"\s*:')
_SAMPLE = 20


def is_json(text: str) -> bool:
    """Whether it holds objects with a key for the text or with prose, or is one long document.

    Short lines of JSON with neither may be the sentences of a grammar of JSON.
    """
    if not _FIRST_KEY.match(text):
        return False
    first = next(_filled_lines(text))[1]
    try:
        value = json.loads(first)
    except (ValueError, RecursionError):
        return _document(text) is not None
    row = value[0] if isinstance(value, list) else value
    has_prose = any(isinstance(cell, str) and " " in cell.strip() for cell in row.values())
    return has_prose or bool(text_candidates(list(row)))


def may_be_json(text: str) -> bool:
    """Whether its first lines are each a JSON object."""
    lines = islice(_filled_lines(text), _SAMPLE)
    return bool(_FIRST_KEY.match(text)) and all(_document(line) for _, line in lines)


def json_grid(decoded: Decoded) -> CellTable:
    """A string, or a list of words, in place of an object is the row's `text`."""
    grid = CellTable(decoded.source)
    places: dict[str, int] = {}
    for line, value in _values(decoded):
        if isinstance(value, str) or _is_words(value):
            value = {"text": value}
        if not isinstance(value, dict):
            raise InputError("expected a JSON object or a string", decoded.source, line)
        cells = {places.setdefault(name, len(places)): _text(one) for name, one in value.items()}
        grid.add(line, [cells.get(n, "") for n in range(len(places))])
    grid.headings = list(map(_text, places))
    return grid


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    return (found for found in each_line(text) if found[1].strip())


def _document(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _values(decoded: Decoded) -> Iterable[tuple[int, object]]:
    """Each with its line, or with its number if they are the items of one list."""
    text, source = decoded.text, decoded.source
    first = [line for _, line in islice(_filled_lines(text), 2)]
    if not first or (_document(first[0]) is not None and (first[1:] or first[0].strip()[0] != "[")):
        return ((line, parsed(written, source, line)) for line, written in _filled_lines(text))
    if not isinstance(document := parsed(text, source, 1), list):
        cause = "this is one JSON object; sentences are read from JSON Lines or a list of objects"
        raise InputError(cause, source)
    return enumerate(document, 1)


def parsed(text: str, source: str, line: int) -> object:
    """Return the JSON value of a text that begins at this line of the file."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"this is not JSON: {error.msg[0].lower()}{error.msg[1:].removesuffix(' at')}"
        raise InputError(cause, source, line + error.lineno - 1, error.colno) from None
    except (ValueError, RecursionError):
        raise InputError(
            "this JSON is nested too deeply or has a huge number", source, line
        ) from None


def _is_words(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(word, str) for word in value)


def _text(value: object) -> str:
    if isinstance(value, list) and _is_words(value):
        value = " ".join(value)
    if not isinstance(value, str):
        value = "" if value is None else json.dumps(value, ensure_ascii=False)
    return tidy(normalize(value))
