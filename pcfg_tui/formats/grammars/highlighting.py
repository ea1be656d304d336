"""The parts of one line of a grammar, for an editor to colour."""

from __future__ import annotations

import re
from typing import TypeAlias

from pcfg_tui.formats.grammars import tokens
from pcfg_tui.formats.grammars.berkeley import ENTRY
from pcfg_tui.formats.grammars.berkeley_marks import BUBS_HEADER, DIVIDER
from pcfg_tui.formats.grammars.directives import DIRECTIVE
from pcfg_tui.formats.grammars.draft import is_number
from pcfg_tui.formats.grammars.lines import PATTERNS, match_rule

Highlight: TypeAlias = tuple[int, int, str]

_KINDS = {
    "name": "symbol",
    "escaped": "symbol",
    "raw": "word",
    "quote": "error",
    "bar": "operator",
    "more": "operator",
    "arrow": "operator",
    "when": "keyword",
    "and": "keyword",
}


def highlight(line: str, dialect: str = "pcfg") -> list[Highlight]:
    """Stretches `(start, end, kind)` of the line, in order and apart.

    The kinds are lhs, symbol, word, weight, operator, keyword, comment and error.
    """
    if dialect in ("csv", "tsv"):
        return _row(line)
    if dialect in ("berkeley", "bubs"):
        if line.strip() == DIVIDER or re.match(BUBS_HEADER, line):
            return [(0, len(line), "keyword")]
        if entry := dialect == "berkeley" and re.fullmatch(ENTRY, line):
            return [(*entry.span(kind), kind) for kind in ("lhs", "word", "weight") if entry[kind]]
        dialect = "arrow"
    if dialect in PATTERNS and (found := match_rule(dialect, line, hash_defined=False)):
        return _foreign(found, dialect)
    if dialect == "johnson" and line.lstrip().startswith("(*"):
        return [(line.index("("), len(line), "comment")]
    if tokens.is_comment(line):
        return [(line.index("#"), len(line), "comment")]
    head = tokens.head(line, dialect == "fcfg")
    if head is None and (directive := DIRECTIVE.match(line)):
        keyword = (line.index("%"), directive.end(), "keyword")
        return [keyword, *map(_span, tokens.arguments(line, directive.end()))]
    spans = [] if head is None else [(*head.span(1), "lhs"), (*head.span(2), "operator")]
    style = tokens.Style(tokens.QUOTING.get(dialect, "escaped"), features=dialect == "fcfg")
    for token in tokens.body(line, head.end() if head else 0, style):
        spans.append((token.start, token.end, _KINDS.get(token.kind, token.kind)))
        if token.kind == "when":
            spans += map(_span, tokens.condition_tokens(line, token.end))
    return spans


def _span(token: tokens.Lexeme) -> Highlight:
    kind = "weight" if is_number(token.text) else _KINDS.get(token.kind, token.kind)
    return token.start, token.end, kind


def _foreign(found: re.Match[str], dialect: str) -> list[Highlight]:
    kinds = {"arrow": "operator", "pseudo": "weight"}
    spans = [
        (*found.span(name), kinds.get(name, name))
        for name, text in found.groupdict().items()
        if text and name != "rhs"
    ]
    marks = ("_",) if dialect == "earleyx" else ("'", '"')
    for part in re.compile(r"\(\*.*|\S+").finditer(found.string, *found.span("rhs")):
        text = part[0]
        kind = "word" if text.startswith(marks) and len(text) > 2 else "symbol"
        spans.append((*part.span(), "comment" if text.startswith("(*") else kind))
    if found.end() < len(found.string):
        spans.append((found.end(), len(found.string), "comment"))
    return sorted(spans)


def _row(line: str) -> list[Highlight]:
    delimiter = "\t" if "\t" in line else ";" if line.count(";") >= 2 else ","
    cells = re.finditer(rf'"(?:[^"]|"")*+"|[^{delimiter}]+', line)
    return [
        (*cell.span(), "weight" if is_number(cell[0].strip(' "')) else "symbol" if index else "lhs")
        for index, cell in enumerate(cells)
    ]
