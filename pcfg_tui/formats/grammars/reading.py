"""Reading a grammar's text in one given way: a dialect, and perhaps a lexicon or parts."""

from __future__ import annotations

import contextlib
import re
from typing import NamedTuple

from pcfg_tui.engine import RULES, Word
from pcfg_tui.formats.grammars.assemble import within
from pcfg_tui.formats.grammars.berkeley import read_berkeley, read_bubs
from pcfg_tui.formats.grammars.detect import detect
from pcfg_tui.formats.grammars.doubts import oddities
from pcfg_tui.formats.grammars.draft import ARROW, WITH_LEXICON, Draft, GiveUpError, Options
from pcfg_tui.formats.grammars.ebnf import STYLES, read_parts, read_statements
from pcfg_tui.formats.grammars.entries import has_arrows, read_entries
from pcfg_tui.formats.grammars.lines import read_lines
from pcfg_tui.formats.grammars.logs import read_logs
from pcfg_tui.formats.grammars.native import UNCLOSED, read_native
from pcfg_tui.formats.grammars.sheets import read_sheet
from pcfg_tui.formats.grammars.shorthand import expand
from pcfg_tui.formats.grammars.tokens import QUOTES, QUOTING
from pcfg_tui.formats.grammars.words import find_words

_DECIMAL_COMMA = re.compile(r"0,(?<![0-9.]0,)[0-9]")
_CLITIC = re.compile(r"""['’](?:s|re|ll|m|ve|d|em|[0-9]0s|')?|["“”‘]""", re.IGNORECASE)
_HASHED_RULE = rf"(?m)^[ \t]*+([#%]\S*?)(?:[ \t]*+{ARROW}|[ \t]++\S++[ \t].*[0-9][ \t]*+$)"


class Reading(NamedTuple):
    """One way to read. `rules` and `lexicon` have blank lines for each other's, so lines stay."""

    rules: str
    dialect: str | None
    """None leaves it to `detect`."""
    options: Options = Options()
    want_spots: bool = False
    plain: bool = False
    """The text has the form in which `convert` writes this dialect."""
    lexicon: str | None = None
    parts: str | None = None
    """The style of the optional and repeated parts, in a dialect that has one rule a line."""
    hashed: frozenset[str] = frozenset()


def read(reading: Reading, logs: bool = True) -> Draft:
    """The rules as written. Without `logs`, logarithms are not turned into weights.

    Two things show only after a first pass, and cause a second: a line that begins with # or % is
    a rule if another rule uses its left side, and quotes that are never closed may be letters.
    """
    draft = _read_once(reading, logs)
    marked = {name for name in draft.strays if name[0] in "#%"}
    if marked and (hashed := marked.intersection(re.findall(_HASHED_RULE, reading.rules))):
        draft = _read_once(reading := reading._replace(hashed=frozenset(hashed)), logs)
    unclosed = reading.options.dialect is None and draft.dialect == "pcfg" and draft.says(UNCLOSED)
    if unclosed and _may_have_bare_words(draft):
        bare = _read_once(reading._replace(dialect="brackets"), logs)
        return bare if _quotes_are_letters(bare) else draft
    return draft


def _read_once(reading: Reading, logs: bool) -> Draft:
    text, base = reading.rules, reading.options.log_weights
    dialect, doubt = (reading.dialect, None) if reading.dialect else detect(text)
    draft = Draft(
        dialect,
        [] if reading.want_spots else None,
    )
    draft.decimal_comma = bool(_DECIMAL_COMMA.search(text))
    draft.named, draft.hashed = reading.options.dialect is not None, reading.hashed
    draft.plain, draft.in_programs_format = reading.plain, _is_programs(dialect, text)
    with contextlib.suppress(GiveUpError):
        if not within(draft, RULES, _least_rules(text), 1):
            return draft
        if dialect in WITH_LEXICON:
            if base is not None and (dialect, base) != ("bubs", "e"):
                draft.error(1, 1, f"--log-weights {base} does not fit the {dialect} dialect")
            (read_berkeley if dialect == "berkeley" else read_bubs)(draft, text)
            return draft
        _read_rules(draft, reading)
        if doubt is not None and base is None:
            draft.warn(draft.rules[0].line if draft.rules else 1, 1, doubt)
        if reading.lexicon is not None:
            _read_lexicon(draft, reading.lexicon)
        if logs:
            read_logs(draft, base, reading.options.weights)
        if dialect == "fcfg":
            return draft
        if draft.parts:
            expand(draft)
        find_words(draft, text)
        draft.oddities = oddities(draft)
    return draft


def _is_programs(dialect: str, text: str) -> bool:
    """Whether a program defines the dialect, so that it is known what each symbol means."""
    if dialect == "johnson":
        return "-->" in text
    return dialect in ("nltk", "eisner", "columbia", "earleyx", "discodop", *WITH_LEXICON)


def _read_rules(draft: Draft, reading: Reading) -> None:
    if draft.dialect in QUOTING:
        read_native(draft, reading.rules, QUOTING[draft.dialect])
    elif draft.dialect in STYLES:
        read_statements(draft, reading.rules)
    elif draft.dialect in ("csv", "tsv"):
        read_sheet(draft, reading.rules)
    else:
        read_lines(draft, reading.rules)
    if reading.parts is not None:
        read_parts(draft, reading.parts)


def _read_lexicon(draft: Draft, text: str) -> None:
    """A lexicon with arrows or a header is a grammar of its own, in any dialect."""
    draft.has_lexicon = draft.indirect = True
    if not has_arrows(text) and detect(text.lstrip())[0] not in ("csv", "tsv"):
        read_entries(draft, text)
        return
    reading = Reading(text.lstrip("\n"), None, want_spots=draft.spots is not None)
    words, offset = read(reading, logs=False), len(text) - len(reading.rules)
    tags = () if words.words_marked else {s for rule in draft.every_rule() for s in rule.rhs}
    for rule in words.rules:  # Below a tag, what is spelled as another tag is a word.
        rhs = (Word(str(rule.rhs[0])),) if len(rule.rhs) == 1 and rule.rhs[0] in tags else rule.rhs
        draft.rules.append(rule._replace(rhs=rhs, line=rule.line + offset))
    if draft.spots is not None:
        draft.spots += [spot._replace(line=spot.line + offset) for spot in words.spots or ()]
    told = (problem for problem in words.problems if "unary cycle" not in problem.message)
    draft.problems += [problem._replace(line=problem.line + offset) for problem in told]
    draft.errors += words.errors
    draft.clauses += [(clause, line + offset, column) for clause, line, column in words.clauses]
    draft.negative = words.negative if draft.negative is None else draft.negative


def _least_rules(text: str) -> int:
    """Enough of a count to refuse a huge file before reading it."""
    if len(text) < 2 * RULES.most:
        return 0
    comments = text.count("\n#") + text.count("\n%")
    return text.count("\n") - 2 * text.count("\n\n") - comments + text.count("] |")


def _may_have_bare_words(draft: Draft) -> bool:
    """False if the words are quoted and next to no name lacks rules: then a quote has slipped."""
    return not draft.words_marked or len(draft.rules) < 1_000 or len(draft.strays) > 10


def _quotes_are_letters(draft: Draft) -> bool:
    """Whether this is a treebank's grammar with words such as 's, and no slip in quoting."""
    words = {s.text for rule in draft.rules for s in rule.rhs if isinstance(s, Word)}
    odd = {word for word in words if word[0] in QUOTES and not _CLITIC.fullmatch(word)}
    plain = sum(1 for word in words if word[0] not in QUOTES)
    return not draft.words_marked and plain > 10 * len(odd)
