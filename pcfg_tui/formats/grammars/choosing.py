"""Choosing how to read a grammar's text.

1. A text in the form that `convert` writes is read literally, whatever its symbols look like.
2. A known format that is not read is refused by name.
3. Any other text is read in the dialect of its lines. A repair then changes that reading only if
   its own sure sign is there and the result has no error. It says so in a note, and naming the
   dialect switches it off. In a program's format, no repair reinterprets a symbol.

What is still doubtful gets a warning, which changes nothing.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator

from pcfg_tui.formats.grammars.assemble import grouped
from pcfg_tui.formats.grammars.berkeley_marks import DIVIDER, recognise
from pcfg_tui.formats.grammars.detect import detect, plain_dialect
from pcfg_tui.formats.grammars.doubts import encloses_itself, tell_doubts
from pcfg_tui.formats.grammars.draft import (
    MOST_ERRORS,
    NUMBER,
    WITH_LEXICON,
    Draft,
    GiveUpError,
    Options,
    is_number,
)
from pcfg_tui.formats.grammars.ebnf import STYLES, has_statements, style_of
from pcfg_tui.formats.grammars.entries import joined_lexicon
from pcfg_tui.formats.grammars.foreign import MCFG, refusal
from pcfg_tui.formats.grammars.native import UNCLOSED
from pcfg_tui.formats.grammars.reading import Reading, read
from pcfg_tui.formats.grammars.tokens import QUOTING

Repairs = Iterator[tuple[Reading, str]]
"""Other readings, each with the note that tells of it, unless its reader does."""

FEATURES_LINE = re.compile(r"(?m)^[ \t]*+%[ \t]*+features[ \t]*+(?:#.*)?$")
_BNF = "this is read as plain BNF, in which brackets, * and + are words"
_EXCERPT = 200
_TWO_NUMBERS = (
    rf"(?m)^[ \t]*+({NUMBER})[ \t]++({NUMBER})(?=[ \t])",
    rf"(?m)(?<=[ \t])({NUMBER})[ \t]++({NUMBER})[ \t]*+$",
)
_FOURTH_CELL = r"(?m)^[^\t\n#]++\t[^\t\n#]++\t([^\t\n#]++)\t[ \t]*+([^\s#][^\n#]*+)"


def read_draft(text: str, options: Options, want_spots: bool = False) -> Draft:
    """The rules as written, in the named dialect or else in the one that the text has."""
    declared = "features" in text and FEATURES_LINE.search(text)
    if options.dialect == "fcfg" or (declared and options.dialect in (None, "pcfg", "nltk")):
        return read(Reading(text, "fcfg", options, want_spots))
    reading = _first_reading(text, options)._replace(want_spots=want_spots)
    draft = read(reading)
    if draft.dialect in WITH_LEXICON or draft.past_limit:
        return draft
    if not _stands(draft):
        if (draft.errors or not draft.named) and (refused := _refused(text, draft)):
            return refused
        for repair in _REPAIRS if not draft.named else (_with_lexicon,):
            reading, draft = _repaired(reading, draft, repair(reading, draft))
        with contextlib.suppress(GiveUpError):
            draft = draft if draft.named else _without_second_number(reading, draft)
    elif not draft.named and (found := next(_with_lexicon(reading, draft), None)):
        lexicon = found[0].lexicon or ""
        cause = "no rule uses the left sides from here on; if these lines are a lexicon"
        line = len(lexicon) - len(lexicon.lstrip("\n")) + 1
        draft.warn(line, 1, f"{cause}, put the line {DIVIDER} above them")
    if not draft.errors:
        tell_doubts(draft, reading.rules)
    return draft


def _first_reading(text: str, options: Options) -> Reading:
    dialect = options.dialect or recognise(text)
    if dialect in WITH_LEXICON:
        return Reading(text, dialect, options)
    rules, divider, words = text.partition(f"\n{DIVIDER}\n")
    lexicon = "\n" * (rules.count("\n") + 2) + words if divider else None
    if dialect in ("textbook", "ebnf"):
        lines, doubt = detect(rules)
        if doubt is None and lines not in (*QUOTING, *STYLES):  # Its lines have weights.
            return Reading(rules, lines, options, lexicon=lexicon, parts=dialect)
    plain = plain_dialect(rules)
    return Reading(rules, dialect or plain, options, plain=plain is not None, lexicon=lexicon)


def _stands(draft: Draft) -> bool:
    """Whether `convert` may have written this: one rule a line, and `%start` with quoted words."""
    if draft.errors or not draft.plain or draft.has_lexicon:
        return False
    if draft.dialect == "johnson" and draft.words_marked:
        return False  # No repair applies to it, but it may be an MCFG.
    if draft.dialect == "pcfg" and draft.words_marked and draft.start is None:
        return not draft.oddities
    return not draft.oddities or len({rule.line for rule in draft.rules}) == len(draft.rules)


def _refused(text: str, draft: Draft) -> Draft | None:
    """Of a text that reads well in a program's format, only an MCFG's yields show another."""
    if not draft.errors and (
        draft.dialect == "jsgf" or (draft.dialect == "pcfg" and not draft.strays)
    ):
        return None
    found = refusal(text)
    if found is None or (draft.in_programs_format and not draft.errors and MCFG not in found[1]):
        return None
    refused = Draft(draft.dialect)
    refused.error(found[0], 1, found[1])
    return refused


def _repaired(reading: Reading, draft: Draft, repairs: Repairs) -> tuple[Reading, Draft]:
    """The first of the repairs that is better, or else the reading as it was."""
    for other, note in repairs:
        is_long = len(draft.rules) > 10 * _EXCERPT and draft.errors < _EXCERPT
        if is_long and not _mends_an_excerpt(reading, other, draft):
            continue
        new = read(other._replace(plain=False))
        if _is_better(new, draft, other.rules):
            new.indirect |= other.rules != reading.rules
            if note and new.rules:
                off = f"; --dialect {draft.dialect} switches this off" * (not draft.errors)
                new.note(new.rules[0].line, note + off)
            return other, new
    return reading, draft


def _is_better(new: Draft, old: Draft, text: str) -> bool:
    """A repair must do more than turn errors into odd symbols, as `0.2x` into a word.

    Where both fail, the errors to show are those of the reading that gets much further.
    """
    if not old.errors:
        return not new.errors
    if new.errors:
        return len(new.rules) > 2 * len(old.rules) or (new.dialect in STYLES and "::=" in text)
    odd = [len(draft.strays if draft.words_marked else draft.oddities) for draft in (new, old)]
    return odd[0] < odd[1] + old.errors or (not old.rules and old.says("->"))


def _mends_an_excerpt(reading: Reading, repair: Reading, draft: Draft) -> bool:
    """Try a repair on the faulty and the odd lines, to spare a long text a second reading."""
    faulty = (problem.line for problem in draft.problems if problem.severity == "error")
    near = {line + step for line in faulty for step in range(-3, 4)}
    users = [rule.line for rule in draft.strays.values()][:_EXCERPT]
    sides = {rule.lhs: rule.line for rule in draft.rules}
    odd = [line for name, line in sides.items() if not name.isidentifier()][:_EXCERPT]
    kept = sorted({*range(1, _EXCERPT), *near, *users, *odd})

    def excerpt(whole: Reading) -> Draft:
        lines = whole.rules.split("\n")
        rules = "\n".join(lines[number - 1] for number in kept if 0 < number <= len(lines))
        return read(whole._replace(rules=rules))

    new = excerpt(repair)
    return not new.errors and _is_better(new, excerpt(reading), "")


def _other_arrow(reading: Reading, draft: Draft) -> Repairs:
    """The sign: every right side begins with the same mark, as in `S = NP VP 0.8`."""
    for sign, kind in draft.oddities.items():
        if kind == "mark" and draft.dialect in ("tabs", "eisner"):
            first = rf"(?m)^(.*?\S[ \t]++){re.escape(sign)}(?=\s)"
            rules = re.sub(first, r"\1" + "→".ljust(len(sign)), reading.rules)
            yield reading._replace(rules=rules, dialect=None), f"{sign} is read as the arrow"


def _with_lexicon(reading: Reading, draft: Draft) -> Repairs:
    """The sign: lines that are no rules, or that no rule leads to, with the missing tags."""
    if reading.lexicon is not None or draft.dialect in ("csv", "tsv", *STYLES):
        return
    has_arrows = "arrow" in draft.oddities.values() and not _stands(draft)
    has_unused = draft.dialect == "tabs" and len(draft.unused) > 2
    lacks_tags = draft.errors > MOST_ERRORS or (draft.errors and draft.strays)
    if not (lacks_tags or has_arrows or has_unused) or "::=" in reading.rules[:20_000]:
        return
    rules, lexicon = joined_lexicon(reading.rules) or ("", "")
    if draft.errors:
        is_sure = draft.errors > MOST_ERRORS or not draft.strays.keys().isdisjoint(lexicon.split())
    else:
        is_sure = has_arrows or draft.unused.issuperset(re.findall(r"(?m)^[^\s#%]\S*+", lexicon))
    if lexicon and is_sure:
        yield reading._replace(rules=rules, dialect=reading.options.dialect, lexicon=lexicon), ""


def _with_weights(reading: Reading, draft: Draft) -> Repairs:
    """The sign: some rules end in a fraction, though most have no weight."""
    if draft.dialect == "pcfg" and "weight" in draft.oddities.values():
        for dialect in ("columbia", "parens", "arrow"):
            yield (
                reading._replace(dialect=dialect),
                "the numbers that end rules are read as weights",
            )


def _with_parts(reading: Reading, draft: Draft) -> Repairs:
    """The sign: a mark on a nonterminal, as in `(Det)`, or something that only EBNF writes."""
    if draft.dialect in STYLES or (draft.in_programs_format and not draft.errors):
        return
    text, has_parts = reading.rules, "part" in draft.oddities.values()
    slipped = draft.says(UNCLOSED) and not any(mark in text for mark in ("(*", "/*", "::="))
    if slipped or (encloses_itself(draft) and style_of(text) != "bnf" and not has_statements(text)):
        return
    if draft.dialect in QUOTING or (draft.errors and draft.dialect not in ("csv", "tsv")):
        if has_parts or draft.errors or has_statements(text):
            style = style_of(text)
            yield reading._replace(dialect=style), _BNF if style == "bnf" else ""
    elif has_parts:
        yield reading._replace(dialect=draft.dialect, parts=style_of(text)), ""


def _without_fourth_column(reading: Reading, draft: Draft) -> Repairs:
    """The sign: spaces part the children, and what follows a further tab is always a number."""
    cells = list(re.finditer(_FOURTH_CELL, reading.rules)) if draft.dialect == "eisner" else []
    if not cells or is_number(cells[0][0].split()[1]):
        return
    spaced = next((cell for cell in cells if len(cell[1].split()) > 1), None)
    numbers = all(is_number(cell[2].strip()) for cell in cells)
    if spaced and numbers:
        rules = re.sub(_FOURTH_CELL, lambda cell: _blanked(cell, 2), reading.rules)
        yield reading._replace(rules=rules), "the fourth column holds numbers, and is left out"
    elif spaced or numbers:
        cell = spaced or cells[0]
        message = f"the fourth column, such as {cell[2].strip()}, is read as part of the right side"
        draft.warn(reading.rules.count("\n", 0, cell.start()) + 1, 1, message)


_REPAIRS: tuple[Callable[[Reading, Draft], Repairs], ...] = (
    _other_arrow,
    _with_lexicon,
    _with_weights,
    _with_parts,
    _without_fourth_column,
)


def _blanked(found: re.Match[str], group: int) -> str:
    start, end = (edge - found.start() for edge in found.span(group))
    return found[0][:start] + " " * (end - start) + found[0][end:]


def _without_second_number(reading: Reading, draft: Draft) -> Draft:
    """Where each rule has two numbers, such as a count and a cost, they must agree."""
    numbered = [name for name in draft.unused if is_number(name)]
    in_front = draft.dialect == "eisner" and (numbered[1:] or any("." in n for n in numbered))
    behind = "column" in draft.oddities.values() and not draft.in_programs_format
    pattern = _TWO_NUMBERS[not in_front]
    if not (in_front or behind) or len(re.findall(pattern, reading.rules)) < max(
        2, len(draft.rules)
    ):
        return draft
    first, second = (
        read(
            reading._replace(rules=re.sub(pattern, kept, reading.rules), dialect=None, plain=False)
        )
        for kept in (r"\1", r"\2")
    )
    one, other, line = _shares(first), _shares(second), draft.rules[0].line
    if len(one) != len(other) or any(abs(a - b) >= 0.01 for a, b in zip(one, other, strict=True)):
        cause = "each rule has two numbers, which give different probabilities; remove the column"
        literal = f"if those numbers are symbols, give --dialect {draft.dialect}"
        draft.error(line, 1, f"{cause} that is not the weight, or {literal}")
        return draft
    best = second if all(rule.weight.is_integer() for rule in second.rules) else first
    best.indirect, best.weights, best.spots = True, "normalized", None
    best.problems[:] = (p for p in best.problems if not p.message.startswith("the number"))
    used = f"the {'second' if best is second else 'first'} is used"
    off = f"--dialect {draft.dialect} switches this off"
    best.note(line, f"each rule has two numbers, which agree; {used}; {off}")
    return best


def _shares(draft: Draft) -> list[float]:
    groups = ([draft.rules[n].weight for n in group] for group in grouped(draft.rules).values())
    return [w / total for group in groups if (total := sum(group)) > 0 for w in group]
