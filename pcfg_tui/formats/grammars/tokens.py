"""The tokens of the project's own syntax, which is NLTK's made forgiving."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from pcfg_tui.engine import CATEGORY
from pcfg_tui.formats.grammars.draft import ARROW, NUMBER

QUOTES = "'\"‘’“”„"
QUOTING = {"pcfg": "escaped", "nltk": "raw", "brackets": "bare", "fcfg": "escaped"}
NLTK_NAME = r"[\w/][\w/^<>-]*+"
HEAD = (
    rf"(?!{ARROW}\s++(?!{ARROW}))"
    rf"(?P<lhs>\S++(?=\s++{ARROW})|-[A-Z]++-(?={ARROW})|(?!['\"]\S*?{ARROW}['\"])\S+?)"
    rf"\s*+(?P<arrow>{ARROW})"
)
"""A left side and its arrow. Where they touch, the left side is as short as it can be."""

_BOUNDARY = r"(?=[\s|\[\#]|$)"
_ESCAPED_WORD = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_RAW_WORD = r"""'[^']*+'|"[^"]*+\""""
_CURLY_WORD = (
    rf"""[‘’][^\s](?:[^‘’]{{0,200}}?|\S{{0,200}}?)[’‘']{_BOUNDARY}"""
    rf"""|[“”„][^\s][^“”]{{0,200}}?[”“"]{_BOUNDARY}"""
)
_WEIGHT = r"\[\s*+[+\-−]?[.,]?[0-9][^\[\]]{0,400}+\]"
_LAST_WEIGHT = rf"\[\s*+{NUMBER}\s*+\]\s*+(?:$|[|\#\\]|when\s)"
# NLTK needs no space before a word, as in E'+'T, but a prime may end a name, as in VP'.
_JOINED_WORD = r"""'[^\s'|/\[^][^\s'|]{0,200}+'|"[^\s"|]{1,200}+\""""
_NAME = (
    rf"<[^\s<>|]++>{_BOUNDARY}"
    rf"|[^\s|](?:\|<[^\s>]*+|(?!{_LAST_WEIGHT}|{_JOINED_WORD}|\\$)[^\s|])*+"
)


@cache
def _body(quoting: str, features: bool) -> re.Pattern[str]:
    word = {"escaped": _ESCAPED_WORD, "raw": _RAW_WORD, "bare": ""}[quoting]
    quote = rf"(?P<word>{word}|{_CURLY_WORD})|(?P<quote>[{QUOTES}][^\s|]*+)|" if word else ""
    category = f"{CATEGORY}|" if features else ""
    return re.compile(
        rf"(?P<weight>{_WEIGHT})|(?P<bar>\|)|(?P<more>\\\s*+$)|(?P<escaped>\\\S++)|{quote}"
        rf"(?P<arrow>{ARROW}(?!\S))|(?P<name>{category}{_NAME})"
    )


_HEAD = re.compile(rf"\s*+(?!\|){HEAD}")
_NLTK_BODY = re.compile(rf"(?:\s*+(?:{_RAW_WORD}|{NLTK_NAME}|\||\[[0-9.]++\]))*+\s*+")
_ENDS_IN_WEIGHT = re.compile(rf"\[\s*+{NUMBER}\s*+\]\s*+$")
_HASH_RULE = re.compile(rf"\s*+#\s*+{ARROW}\s*+(?:[#£{QUOTES}]|.*\[{NUMBER}\]\s*+$)")
_CLAUSE_AHEAD = re.compile(r"\s++[^\s=!<>|'\"\[]++\s*+(?:=|!=|[≠≤≥]|[<>]=?\s*+[0-9])")
_ESCAPE = re.compile(r"""\\(?:([\\'"])|u([0-9a-fA-F]{4}))""")
_ARGUMENT = re.compile(
    rf"(?P<comment>\#(?<!\S\#).*)|(?P<word>{_ESCAPED_WORD}|{_CURLY_WORD})|(?P<escaped>\\\S++)"
    r"|(?P<operator>[=!<>]=|[=<>≠≤≥])|(?P<name>[^\s=!<>≠≤≥]++|\S)"
)
_VALUE = re.compile(
    rf"(?P<word>(?:{_ESCAPED_WORD}|{_CURLY_WORD})(?!\S))|(?P<escaped>\\\S++)"
    r"|(?P<comment>\#.*)|(?P<name>\S++)"
)


class Lexeme(NamedTuple):
    """`kind` is the name of a group in the patterns above, or `when`."""

    kind: str
    start: int
    end: int
    text: str

    @property
    def value(self) -> str:
        """The text without its quotes or its leading backslash."""
        if self.kind == "escaped":
            return self.text[1:]
        if self.kind == "raw":
            return self.text[1:-1]
        return unquote(self.text) if self.kind == "word" else self.text


class Style(NamedTuple):
    """What the whole file says about how to read one line."""

    quoting: str = "escaped"
    """`escaped`, `raw` (NLTK's own: a backslash is itself) or `bare` (a quote is a letter)."""
    hash_defined: bool = False
    weighted: bool = True
    features: bool = False
    """A name may be a category such as `NP[NUM=sg, PER=3]`, with spaces and quotes inside."""


def unquote(text: str) -> str:
    if text[0] not in "'\"":
        return text[1:-1].replace("’", "'").replace("‘", "'")
    if "\\" not in text:
        return text[1:-1]
    return _ESCAPE.sub(lambda found: found[1] or chr(int(found[2], 16)), text[1:-1])


def is_comment(line: str) -> bool:
    """A line that begins with # is a comment unless it is a rule for that symbol."""
    return line.lstrip().startswith("#") and not _HASH_RULE.match(line)


def head(line: str, features: bool = False) -> re.Match[str] | None:
    """Match a rule's left side and its arrow."""
    if features and (found := re.match(rf"\s*+(?P<lhs>{CATEGORY})\s*+(?P<arrow>{ARROW})", line)):
        return found
    return _HEAD.match(line)


def body(line: str, position: int, style: Style) -> Iterator[Lexeme]:
    """The tokens of a right side, up to a comment or `when`, which come last."""
    quoting = style.quoting
    if quoting == "escaped" and _is_nltk_backslash(line, position):
        quoting = "raw"
    hash_is_name = style.hash_defined or (style.weighted and _ENDS_IN_WEIGHT.search(line))
    weighed = False
    for found in _body(quoting, style.features).finditer(line, position):
        kind, text = found.lastgroup or "", found[0]
        if kind == "name" and text[0] == "#":
            may_be_name = hash_is_name and (text == "#" or _ENDS_IN_WEIGHT.search(line))
            if weighed or not may_be_name:
                yield Lexeme("comment", found.start(), len(line), line[found.start() :])
                return
        elif text == "when" and (weighed or _CLAUSE_AHEAD.match(line, found.end())):
            yield Lexeme("when", *found.span(), text)
            return
        elif kind == "word" and quoting == "raw" and text[0] in "'\"":
            kind = "raw"
        weighed = kind == "weight"
        yield Lexeme(kind, *found.span(), text)


def arguments(line: str, position: int) -> list[Lexeme]:
    """The tokens of a directive, or of whatever else is split at spaces."""
    return [Lexeme(m.lastgroup or "", *m.span(), m[0]) for m in _VALUE.finditer(line, position)]


def condition_tokens(line: str, position: int) -> list[Lexeme]:
    """The tokens after `when`. An operator needs no spaces, and a value may contain one."""
    tokens: list[Lexeme] = []
    pattern = _ARGUMENT
    while found := pattern.search(line, position):
        token = Lexeme(found.lastgroup or "", *found.span(), found[0])
        first_value = bool(tokens) and tokens[-1].kind == "operator"
        if token.kind == "operator":
            pattern = _VALUE
        elif token.text == "and" and not first_value:
            token, pattern = token._replace(kind="and"), _ARGUMENT
        tokens.append(token)
        position = found.end()
    return tokens


def _is_nltk_backslash(line: str, position: int) -> bool:
    """Whether a word ends in a lone backslash, as in '\\', on a line that NLTK reads."""
    return (
        "\\" in line
        and re.search(r"""(?<!\\)\\(?:\\\\)*+['"]""", line[position:]) is not None
        and _NLTK_BODY.fullmatch(line, position) is not None
    )
