"""Writing an edited text over its file, so that all bytes which were not edited stay as they are.

A text is read with Unix line ends, plain spaces and composed accents. Here the file's own
encoding, byte-order mark, line ends, spaces, accents and compression are put back.
"""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from pathlib import Path

from pcfg_tui.engine import InputError
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.text import decode, lossless, normalize, read_text, unix_lines

_LINE_END = re.compile("(\r\r\n|\r\n|[\n\r\x85\u2028\u2029])")
_pieces = re.compile(r"[0-9.,]++|\s|[^\s0-9.,]++").findall


def write_over(path: str | Path, text: str, encoding: str | None = None) -> None:
    """Replace the file's text. `encoding` is the one that the user named for reading it.

    If the file's encoding cannot hold the text, it becomes UTF-8, with a byte-order mark where the
    named encoding has to be overruled.
    """
    import gzip

    try:
        old = read_text(path, encoding)
        data = Path(path).read_bytes()
        is_packed = data.startswith(b"\x1f\x8b")
        data = _patched(gzip.decompress(data) if is_packed else data, old.text, old.encoding, text)
        if decode(data, "", encoding).text == normalize(unix_lines(text)):
            data = gzip.compress(data, 6) if is_packed else data
        else:
            data = b""
    except (InputError, OSError, ValueError):
        data = b""
    write_atomic(path, data or "\ufeff" * (encoding is not None) + text)


def _patched(data: bytes, old: str, encoding: str, new: str) -> bytes:
    mark, codec, whole = lossless(data, encoding)
    raw = whole.rstrip("\0\x1a")
    edited = new if raw == old else "".join(_lines(raw, old.split("\n"), new.split("\n")))
    return mark + (edited + whole[len(raw) :]).encode(codec, "surrogateescape")


def _lines(raw: str, old: list[str], new: list[str]) -> Iterator[str]:
    """The new lines with their ends. One that the file has already is spelled as it is there."""
    parts = _LINE_END.split(raw)
    usual = parts[1] if parts[1:] else "\n"
    lines = list(zip(parts[::2], [*parts[1::2], usual], strict=True))
    known: defaultdict[str, deque[tuple[str, str]]] = defaultdict(deque)
    for clean, line in zip(old, lines, strict=True):
        known[clean].append(line)
    for index, clean in enumerate(new):
        if len(old) == len(new) and (old[index] == clean or clean not in known):
            spelled, end = lines[index]
            if old[index] != clean:
                spelled = clean if spelled == old[index] else _edited(spelled, clean)
        else:
            spelled, end = known[clean].popleft() if known.get(clean) else (clean, usual)
        yield spelled + end * (index < len(new) - 1)


def _edited(raw: str, new: str) -> str:
    """The new line, with the file's spelling of each piece that is still in it."""
    from difflib import SequenceMatcher

    spelled, wanted = _pieces(raw), _pieces(new)
    clean = [decode(piece.encode("utf-8", "surrogateescape"), "").text for piece in spelled]
    steps = SequenceMatcher(None, clean, wanted, autojunk=False).get_opcodes()
    return "".join(
        "".join(
            spelled[a:b] if not any(clean[a:b] + wanted[c:d]) or step == "equal" else wanted[c:d]
        )
        for step, a, b, c, d in steps
    )
