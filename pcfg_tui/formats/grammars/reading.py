"""Choosing how to read a grammar's text, and running the reader.

Almost any text can be read as rules of some words. So a reading must earn its trust: where
`doubts` finds fault with one, rivals are tried, and what is still doubtful in the best is told.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pcfg_tui.engine import RULES, Word
from pcfg_tui.formats.grammars.assemble import grouped, within
from pcfg_tui.formats.grammars.berkeley import read_berkeley, read_bubs
from pcfg_tui.formats.grammars.berkeley_marks import DIVIDER, recognise
from pcfg_tui.formats.grammars.detect import detect
from pcfg_tui.formats.grammars.doubts import distrust, encloses_itself, oddities, tell_doubts
from pcfg_tui.formats.grammars.draft import ARROW, NUMBER, WITH_LEXICON, Draft, GiveUpError
from pcfg_tui.formats.grammars.ebnf import STYLES, read_parts, read_statements, style_of
from pcfg_tui.formats.grammars.entries import has_arrows, joined_lexicons, read_entries
from pcfg_tui.formats.grammars.lines import read_lines
from pcfg_tui.formats.grammars.logs import read_logs
from pcfg_tui.formats.grammars.native import UNCLOSED, read_native
from pcfg_tui.formats.grammars.sheets import read_sheet
from pcfg_tui.formats.grammars.shorthand import expand
from pcfg_tui.formats.grammars.tokens import QUOTES, QUOTING
from pcfg_tui.formats.grammars.words import find_words

_DECIMAL_COMMA = re.compile(r"0,(?<![0-9.]0,)[0-9]")
_CLITIC = re.compile(r"""['’](?:s|re|ll|m|ve|d|em|[0-9]0s|')?|["“”‘]""", re.IGNORECASE)
_TWO_NUMBERS = (
    rf"(?m)^[ \t]*+({NUMBER})[ \t]++({NUMBER})(?=[ \t])",
    rf"(?m)(?<=[ \t])({NUMBER})[ \t]++({NUMBER})[ \t]*+$",
)


class _Way(NamedTuple):
    """One way to read. `rules` and `lexicon` have blank lines for each other's, so lines stay."""

    rules: str
    dialect: str | None
    """None leaves it to `detect`."""
    named: bool
    base: str | None
    want_spots: bool
    lexicon: str | None = None
    parts: str | None = None
    """The style of the optional and repeated parts, in a dialect that has one rule a line."""
    hashed: frozenset[str] = frozenset()


def read_draft(
    text: str, dialect: str | None, want_spots: bool = False, log_weights: str | None = None
) -> Draft:
    """The rules as written, in the given dialect or else in the one that the text seems to have."""
    way = _Way(text, dialect or recognise(text), dialect is not None, log_weights, want_spots)
    if way.dialect in WITH_LEXICON:
        return _read(way)
    rules, divider, words = text.partition(f"\n{DIVIDER}\n")
    if divider:
        way = way._replace(rules=rules, lexicon="\n" * (rules.count("\n") + 2) + words)
    draft = _read(way)
    if hashed := frozenset(name for name in draft.strays if _is_hidden(name, text)):
        draft = _read(way := way._replace(hashed=hashed))
    if not way.named and draft.dialect == "pcfg" and _has(draft, UNCLOSED):
        bare = _read(way._replace(dialect="brackets"))
        if _quotes_are_letters(bare):
            way, draft = way._replace(dialect="brackets"), bare
    for propose in _RIVALS:
        if draft.past_limit or not (faults := distrust(draft)):
            break
        for other in propose(way, draft):
            rival = _read(other)
            sound = not rival.errors or (rival.rules and len(rival.rules) > 2 * len(draft.rules))
            if sound and (distrust(rival) < faults or (not draft.rules and _has(draft, "->"))):
                rival.indirect |= other.rules != text
                way, draft = other, rival
                break
    with contextlib.suppress(GiveUpError):
        if not way.named and distrust(draft):
            draft = _without_spare_column(way, draft)
        if not draft.errors:
            tell_doubts(draft, way.rules)
    return draft


def _is_hidden(name: str, text: str) -> bool:
    """Whether a rule for this name may have been taken for a comment or a directive."""
    if name[0] not in "#%":
        return False
    rule = rf"{re.escape(name)}(?:[ \t]*+{ARROW}|[ \t]++\S++[ \t].*[0-9][ \t]*+$)"
    return re.search(rf"(?m)\n[ \t]*+{rule}", "\n" + text) is not None


def _has(draft: Draft, message: str) -> bool:
    return any(message in problem.message for problem in draft.problems)


def _read(way: _Way, whole: bool = True) -> Draft:
    """Unless `whole`, the weights stay as they are written."""
    text = way.rules
    dialect, doubt = (way.dialect, None) if way.dialect else detect(text)
    draft = Draft(dialect, [] if way.want_spots else None, bool(_DECIMAL_COMMA.search(text)))
    draft.named, draft.hashed = way.named, way.hashed
    with contextlib.suppress(GiveUpError):
        if not within(draft, RULES, _least_rules(text), 1):
            return draft
        if dialect in WITH_LEXICON:
            if way.base is not None and (dialect, way.base) != ("bubs", "e"):
                draft.error(1, 1, f"--log-weights {way.base} does not fit the {dialect} dialect")
            (read_berkeley if dialect == "berkeley" else read_bubs)(draft, text)
            return draft
        _read_rules(draft, way)
        if doubt is not None and way.base is None:
            draft.warn(draft.rules[0].line if draft.rules else 1, 1, doubt)
        if way.lexicon is not None:
            _read_lexicon(draft, way.lexicon)
        if whole:
            read_logs(draft, way.base)
        if draft.parts:
            expand(draft)
        find_words(draft, text)
        draft.oddities = oddities(draft)
    return draft


def _read_rules(draft: Draft, way: _Way) -> None:
    if draft.dialect in QUOTING:
        read_native(draft, way.rules, QUOTING[draft.dialect])
    elif draft.dialect in STYLES:
        read_statements(draft, way.rules)
    elif draft.dialect in ("csv", "tsv"):
        read_sheet(draft, way.rules)
    else:
        read_lines(draft, way.rules)
    if way.parts is not None:
        read_parts(draft, way.parts)


def _read_lexicon(draft: Draft, text: str) -> None:
    """A lexicon with arrows or a header is a grammar of its own, in any dialect."""
    draft.has_lexicon = draft.indirect = True
    if not has_arrows(text) and detect(text.lstrip())[0] not in ("csv", "tsv"):
        read_entries(draft, text)
        return
    way = _Way(text.lstrip("\n"), None, False, None, False)
    words, offset = _read(way, whole=False), len(text) - len(way.rules)
    if _has(words, UNCLOSED):
        bare = _read(way._replace(dialect="brackets"), whole=False)
        words = bare if _quotes_are_letters(bare) else words
    tags = () if words.words_marked else {s for rule in draft.every_rule() for s in rule.rhs}
    for rule in words.rules:  # Below a tag, what is spelled as another tag is a word.
        rhs = (Word(str(rule.rhs[0])),) if len(rule.rhs) == 1 and rule.rhs[0] in tags else rule.rhs
        draft.rules.append(rule._replace(rhs=rhs, line=rule.line + offset))
    told = (problem for problem in words.problems if "unary cycle" not in problem.message)
    draft.problems += [problem._replace(line=problem.line + offset) for problem in told]
    draft.errors += words.errors
    draft.clauses += [(clause, line + offset, column) for clause, line, column in words.clauses]
    draft.negative = words.negative if draft.negative is None else draft.negative


def _other_arrow(way: _Way, draft: Draft) -> Iterator[_Way]:
    """As in `S = NP VP 0.8`."""
    for sign, kind in draft.oddities.items():
        if kind == "arrow" and not way.named and not re.search(ARROW, sign):
            first = rf"(?m)^(.*?\S[ \t]++){re.escape(sign)}(?=\s)"
            yield way._replace(rules=re.sub(first, r"\1" + "→".ljust(len(sign)), way.rules))


def _with_lexicon(way: _Way, draft: Draft) -> Iterator[_Way]:
    if way.lexicon is None and draft.dialect not in ("csv", "tsv", *STYLES):
        for rules, lexicon in joined_lexicons(way.rules):
            yield way._replace(rules=rules, lexicon=lexicon)


def _with_weights(way: _Way, draft: Draft) -> Iterator[_Way]:
    """Only a few rules have weights, so `detect` took them for words."""
    if not way.named and draft.dialect == "pcfg" and "weight" in draft.oddities.values():
        yield from (way._replace(dialect=dialect) for dialect in ("columbia", "parens", "arrow"))


def _with_parts(way: _Way, draft: Draft) -> Iterator[_Way]:
    if way.named or draft.dialect in (*STYLES, "earleyx", "discodop") or encloses_itself(draft):
        return
    if re.search(r"(?m)-->.*\]\.[ \t]*+$", way.rules):  # Prolog's [word] is not optional.
        return
    if _has(draft, UNCLOSED) and "(*" not in way.rules and "/*" not in way.rules:
        return
    has_parts = not {"part", "column"}.isdisjoint(draft.oddities.values())
    if draft.dialect in QUOTING or (draft.errors and draft.dialect not in ("csv", "tsv")):
        if has_parts or draft.errors:
            yield way._replace(dialect=style_of(way.rules))
    elif has_parts:
        yield way._replace(dialect=draft.dialect, parts=style_of(way.rules))


_RIVALS: tuple[Callable[[_Way, Draft], Iterator[_Way]], ...] = (
    _other_arrow,
    _with_lexicon,
    _with_weights,
    _with_parts,
)


def _without_spare_column(way: _Way, draft: Draft) -> Draft:
    """Where each rule has two numbers, such as a count and a cost, they must agree."""
    for pattern in _TWO_NUMBERS if draft.dialect not in ("johnson", "earleyx", "discodop") else ():
        if len(re.findall(pattern, way.rules)) < max(2, len(draft.rules)):
            continue
        texts = (re.sub(pattern, f"\\{kept}", way.rules) for kept in (1, 2))
        rivals = [_read(way._replace(rules=text)) for text in texts]
        if distrust(rivals[0]) >= distrust(draft) <= distrust(rivals[1]):
            continue
        line = draft.rules[0].line if draft.rules else 1
        one, other = map(_shares, rivals)
        if len(one) == len(other) and all(
            abs(a - b) < 0.01 for a, b in zip(one, other, strict=True)
        ):
            second = all(rule.weight.is_integer() for rule in rivals[1].rules)
            best = rivals[second]
            best.indirect, best.weights = True, "normalized"
            best.problems[:] = (p for p in best.problems if not p.message.startswith("the number"))
            which = "second" if second else "first"
            best.note(line, f"each rule has two numbers, which agree; the {which} is used")
            return best
        cause = "each rule has two numbers, which give different probabilities; remove the column"
        literal = f"if those numbers are symbols, give --dialect {draft.dialect}"
        draft.error(line, 1, f"{cause} that is not the weight, or {literal}")
        break
    return draft


def _shares(draft: Draft) -> list[float]:
    groups = ([draft.rules[n].weight for n in group] for group in grouped(draft.rules).values())
    return [w / total for group in groups if (total := sum(group)) > 0 for w in group]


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
