"""Choosing the reader for a grammar's text, and running it."""

from __future__ import annotations

import contextlib
import re

from pcfg_tui.engine import RULES, Word
from pcfg_tui.formats.grammars.assemble import within
from pcfg_tui.formats.grammars.berkeley import read_berkeley, read_bubs
from pcfg_tui.formats.grammars.detect import detect
from pcfg_tui.formats.grammars.draft import Draft, GiveUpError
from pcfg_tui.formats.grammars.lines import read_lines
from pcfg_tui.formats.grammars.native import UNCLOSED, read_native
from pcfg_tui.formats.grammars.sheets import read_sheet
from pcfg_tui.formats.grammars.tokens import QUOTES, QUOTING
from pcfg_tui.formats.grammars.words import find_words

_DECIMAL_COMMA = re.compile(r"0,(?<![0-9.]0,)[0-9]")
_CLITIC = re.compile(r"""['’](?:s|re|ll|m|ve|d|em|[0-9]0s|')?|["“”‘]""", re.IGNORECASE)


def read_draft(text: str, dialect: str | None, want_spots: bool = False) -> Draft:
    """The rules as written, in the given dialect or else in the one that the text seems to have."""
    if dialect is not None:
        return _read(text, dialect, want_spots)
    dialect, doubt = detect(text)
    draft = _read(text, dialect, want_spots)
    if doubt is not None:
        draft.warn(draft.rules[0].line if draft.rules else 1, 1, doubt)
    if dialect == "pcfg" and any(UNCLOSED in problem.message for problem in draft.problems):
        bare = _read(text, "brackets", want_spots)
        if _quotes_are_letters(bare):
            return bare
    return draft


def _read(text: str, dialect: str, want_spots: bool) -> Draft:
    draft = Draft(dialect, [] if want_spots else None, bool(_DECIMAL_COMMA.search(text)))
    with contextlib.suppress(GiveUpError):
        if not within(draft, RULES, _least_rules(text), 1):
            return draft
        if dialect in QUOTING:
            read_native(draft, text, QUOTING[dialect])
        elif dialect in ("csv", "tsv"):
            read_sheet(draft, text)
        elif dialect == "berkeley":
            read_berkeley(draft, text)
        elif dialect == "bubs":
            read_bubs(draft, text)
        else:
            read_lines(draft, text)
        find_words(draft, text)
    return draft


def _least_rules(text: str) -> int:
    """Enough of a count to refuse a huge file before reading it."""
    if len(text) < 2 * RULES.most:
        return 0
    comments = text.count("\n#") + text.count("\n%")
    return text.count("\n") - 2 * text.count("\n\n") - comments + text.count("] |")


def _quotes_are_letters(draft: Draft) -> bool:
    """Whether this is a treebank's grammar with words such as 's, and no slip in quoting."""
    words = {s.text for rule in draft.rules for s in rule.rhs if isinstance(s, Word)}
    odd = {word for word in words if word[0] in QUOTES and not _CLITIC.fullmatch(word)}
    plain = sum(1 for word in words if word[0] not in QUOTES)
    return not draft.words_marked and plain > 10 * len(odd)
