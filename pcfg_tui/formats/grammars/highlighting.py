"""The parts of one line of a grammar, for an editor to colour."""

from __future__ import annotations

from typing import TypeAlias

from pcfg_tui.formats.grammars import tokens
from pcfg_tui.formats.grammars.directives import DIRECTIVE
from pcfg_tui.formats.grammars.draft import is_number

Span: TypeAlias = tuple[int, int, str]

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
_QUOTING = {"pcfg": "escaped", "nltk": "raw", "brackets": "bare"}


def highlight(line: str, dialect: str = "pcfg") -> list[Span]:
    """Stretches `(start, end, kind)` of the line, in order and apart.

    The kinds are lhs, symbol, word, weight, operator, keyword, comment and error.
    """
    if tokens.is_comment(line):
        return [(line.index("#"), len(line), "comment")]
    head = None if line.lstrip().startswith("| ") else tokens.head(line)
    if head is None and (directive := DIRECTIVE.match(line)):
        keyword = (line.index("%"), directive.end(), "keyword")
        return [keyword, *map(_span, tokens.arguments(line, directive.end()))]
    spans = [] if head is None else [(*head.span(1), "lhs"), (*head.span(2), "operator")]
    style = tokens.Style(_QUOTING.get(dialect, "escaped"))
    for token in tokens.body(line, head.end() if head else 0, style):
        spans.append((token.start, token.end, _KINDS.get(token.kind, token.kind)))
        if token.kind == "when":
            spans += map(_span, tokens.condition_tokens(line, token.end))
    return spans


def _span(token: tokens.Token) -> Span:
    kind = "weight" if is_number(token.text) else _KINDS.get(token.kind, token.kind)
    return token.start, token.end, kind
