"""`timeline --follow`: words from standard input, and a row for each at once."""

from __future__ import annotations

import codecs
import sys
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from typing import Any

import click

from pcfg_tui.answers.following import Follower
from pcfg_tui.commands.console import notice
from pcfg_tui.commands.evidence import Text
from pcfg_tui.commands.options import GrammarSource, output_format, output_path, write_out
from pcfg_tui.engine import InputError, unknown_name
from pcfg_tui.formats.live_tables import LiveTable

follow_option = click.option(
    "--follow",
    "follows",
    is_flag=True,
    help="Read standard input, a word a line, and print each row at once. A blank line ends a"
    " sequence.",
)
_FOR_WHOLE_SENTENCES = {
    "tagged": "--tagged",
    "scheduler": "--scheduler",
    "difference": "--difference",
    "summary": "--summary",
    "patterns": "-s or --frames",
}
_NUMBER_WIDTH, _WIDEST_WORD = 12, 16


def follow(source: GrammarSource, text: Text, **options: Any) -> None:
    for keyword, flag in _FOR_WHOLE_SENTENCES.items():
        if options.pop(keyword, None):
            raise click.UsageError(f"--follow cannot go with {flag}.")
    if text != Text(path=text.path):
        raise click.UsageError("--follow reads a word a line, from standard input or -i FILE.")
    if output_path() is not None:
        raise click.UsageError("--follow prints to standard output, so it cannot go with -o.")
    if source.grammar == (path := text.path or "-") == "-":
        raise click.UsageError("Standard input cannot hold both the grammar and the words.")
    follower = Follower(model := source.model(), **options)
    longest = min(max(map(len, model.rules.words), default=0), _WIDEST_WORD)
    widths = dict.fromkeys(follower.columns, _NUMBER_WIDTH) | {"sentence": 0, "position": 0}
    widths |= dict.fromkeys(("word", "next_word"), -max(longest, 4))
    for note in follower.notes:
        notice(f"note: {note}")
    table = LiveTable(output_format() or "table", follower.columns, widths, write_out)
    try:
        for line in _lines(path, source.encoding or "utf-8"):
            table.add(piece := follower.feed(line) if line.strip() else follower.end())
            for note in piece.notes:
                notice(f"note: {note}")
        table.add(follower.end())
    finally:
        with suppress(OSError, InputError):
            table.close()


def _lines(path: str, encoding: str) -> Iterator[str]:
    """Yield each line as soon as it is whole. A byte that is not of the encoding stays visible."""
    try:
        decoder, begun = codecs.getincrementaldecoder(encoding)("backslashreplace"), ""
        "".encode(encoding)  # It refuses a codec that is not for text.
    except LookupError:
        raise InputError(unknown_name("encoding", encoding, ("utf-8", "latin-1"))) from None
    if path == "-" and sys.stdin is None:
        raise InputError("cannot read it: it is closed", "standard input")
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as stream:
            for data in iter(stream.readline, b""):
                *whole, begun = (begun + decoder.decode(data)).split("\n")
                yield from whole
            yield begun + decoder.decode(b"", final=True)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None
