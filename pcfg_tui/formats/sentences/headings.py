"""What the headings of a table mean, and which row holds them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pcfg_tui.engine import InputError, shorten, unknown_name

TITLE_ROWS = 12
"""The headings are among so many first rows that are not empty."""

_NUMBERED = "(id|no|nr|num|number|index|idx)"
_VERSION = "(good|bad|more|less|(un)?grammatical|(un)?acceptable)"
SENTENCE = re.compile("(full)?sent(ence)?s?(text)?|text|stim(ulus|uli)?|utterance|stream|sequence")
WORD = re.compile("words?|tokens?|(word)?form|actions?")
PAIRED = re.compile(f"sent(ence)?({_VERSION}|[12ab])|{_VERSION}sent(ence)?")
"""One of the sentences of a row that has several, such as a minimal pair."""
GOOD = re.compile("(sent(ence)?)?(good|grammatical|acceptable)(sent(ence)?)?")
BAD = re.compile("(sent(ence)?)?(bad|ungrammatical|unacceptable)(sent(ence)?)?")
SUITE = re.compile("uid|(test)?suite(name)?|paradigm")
ACTIVITY = re.compile("(activity|action)(id|name)?|conceptname")
EVENT = re.compile("(event|task)(name|type)?")
CONTENT = re.compile("content|region(text|content)")
CASE = re.compile(f"(case|trace)({_NUMBERED}|(concept)?name)?")
SESSION = re.compile(f"(session|run|stream|sequence|episode)({_NUMBERED}|name)?")
GROUP = re.compile(
    "(item|cond(ition)?|sent(ence)?|stim(ulus)?|trial|story|text|doc(ument)?|list|exp(eriment)?"
    "|subj(ect)?|participant|worker|reader|session|run|stream|sequence|utterance)"
    f"({_NUMBERED}|name)?"
)
PERSON = re.compile(f"(subj(ect)?|participant|worker|reader)({_NUMBERED}|name)?")
ITEM = re.compile(f"(item|cond(ition)?)({_NUMBERED}|name)?")
CONDITION = re.compile(f"cond(ition)?({_NUMBERED}|name)?")
ITEM_ALONE = re.compile(f"(item|exp(eriment)?)({_NUMBERED}|name)?")
"""With its experiment, which tells items of the same number apart."""
REGION_NUMBER = re.compile(f"(region|roi|chunk){_NUMBERED}?")
REGION_NAME = re.compile("(region|roi|chunk)(name|label)")
POSITION = re.compile(f"(word|token|w)?(pos|position)|(word|token|w){_NUMBERED}|zone|step")
REGION = re.compile(f"(region|roi|chunk|zone)({_NUMBERED}|name|label)?|(word|token){_NUMBERED}")
PART = re.compile(f"pos(ition)?|(segment|part)({_NUMBERED})?")
"""These number regions, but elsewhere whole sentences."""
TIME = re.compile("(time|event|complete|start|end)?(timestamp|time|datetime)|date")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")


class NoTextColumnError(InputError):
    """The file is a table, but no heading is known to mean the text. `choices` could be named."""

    choices: Sequence[str] = ()


def key(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", heading.lower())


def matching(pattern: re.Pattern[str], headings: Sequence[str]) -> list[int]:
    return [n for n, heading in enumerate(headings) if pattern.fullmatch(key(heading))]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def organises(headings: Sequence[str]) -> bool:
    """Whether a heading is a usual name for items, conditions, readers, cases or positions."""
    known = (GROUP, CASE, POSITION, REGION, re.compile(_NUMBERED))
    return any(matching(pattern, headings) for pattern in known)


def text_candidates(headings: Sequence[str]) -> list[int]:
    """The columns that may hold the text. A vague heading counts only beside one that backs it."""
    has_case = bool(matching(CASE, headings))
    return (
        matching(SENTENCE, headings) + matching(WORD, headings)
        or matching(PAIRED, headings)
        or matching(ACTIVITY, headings) * (has_case or bool(matching(SESSION, headings)))
        or matching(EVENT, headings) * has_case
        or matching(CONTENT, headings) * bool(matching(REGION, headings))
    )


def place(name: str, headings: Sequence[str]) -> int | None:
    """The column with this heading, however it is capitalised or punctuated."""
    keys = list(map(key, headings))
    if name.strip() in headings:
        return headings.index(name.strip())
    return keys.index(key(name)) if key(name) and key(name) in keys else None


def column_named(name: str, headings: Sequence[str], source: str) -> int:
    """The column with this heading, or else with this number."""
    if (found := place(name, headings)) is not None:
        return found
    if not is_column_number(name):
        raise InputError(unknown_name("column", name, headings), source)
    if not 1 <= int(name) <= len(headings):
        raise InputError(f"there is no column {name}; there are {len(headings)}", source)
    return int(name) - 1


def is_column_number(name: str) -> bool:
    return re.fullmatch("[0-9]{1,5}", name) is not None


def filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def heading_row(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> int | None:
    """Which of a table's first rows has a heading for the text: a `wanted` one, or a usual one.

    A title has fewer cells than the headings. A row of data that happens to hold a word such as
    "text" is told by its numbers, below a row that is about as full.
    """
    found = None
    for at, cells in enumerate(rows):
        if wanted:
            fits = any(place(name, cells) is not None for name in wanted)
        else:
            fits = bool(text_candidates(cells))
        above = max(map(filled, rows[:at]), default=0)
        is_data = above > 1 and above + 1 >= filled(cells) and any(map(is_number, cells))
        if fits and not is_data and (found is None or filled(cells) > filled(rows[found])):
            found = at
    return found


def no_text_column(first_row: Sequence[str], source: str) -> NoTextColumnError:
    """The error for a table whose first row, which may be data, names no text."""
    names = [cell for cell in first_row if cell]
    cause = "this is a table, but no column is headed 'sentence' or 'word'; "
    if any(map(is_number, names)) or any(len(name) > 40 for name in names):
        names = [str(n) for n in range(1, len(first_row) + 1)]
        cause += f"give the number of the one with the text, 1 to {len(names)}, by --column"
    else:
        shown = ", ".join(map(shorten, names[:20])) + ", ..." * (len(names) > 20)
        cause += f"name the one with the text by --column (its headings are {shown})"
    if matching(CONDITION, first_row):
        cause += "; if each region has a column, give --region-columns FIRST..LAST"
    error = NoTextColumnError(cause, source)
    error.choices = names
    return error
