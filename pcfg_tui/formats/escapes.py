"""Keeping a user's text as text in a terminal, a spreadsheet, LaTeX, Markdown and XML."""

from __future__ import annotations

import re

_CONTROL = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
)
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠].", re.DOTALL)
_SIGNED_NUMBER = re.compile(r"[+-](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$]")
_XML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_HTML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {
        **{c: "\\" + c for c in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[!?])(?=`)")


def visible(text: str) -> str:
    """The text with control characters spelled out, so that none can act on a terminal."""
    if text.isprintable():
        return text
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def spreadsheet(text: str) -> str:
    """A cell that no spreadsheet takes for a formula: such text gets a leading apostrophe."""
    text = visible(text)
    return "'" + text if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def from_spreadsheet(cell: str) -> str:
    """Take off the apostrophe that `spreadsheet` put on."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def latex(text: str) -> str:
    return _LIGATURE.sub("{}", visible(text).translate(_LATEX))


def markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", visible(text)).translate(_HTML)


def xml(text: str) -> str:
    """Text for an element, or for an attribute in double quotes."""
    return visible(text).translate(_XML)


def width(text: str) -> int:
    """The number of terminal cells that the text takes."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
