"""The one place where bytes become text: compression, encodings, line ends, odd spaces."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata
from pathlib import Path
from typing import NamedTuple

from pcfg_tui.engine import UNPACKED_BYTES, InputError, LimitError

_CHUNK = 2**22
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an office document; save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "an office document; save it as CSV or plain text",
    b"%PDF-": "a PDF document; copy its text into a plain text file",
    b"{\\rtf": "a rich text document; save it as plain text",
    b"\xfd7zXZ\x00": "packed with xz; unpack it, or use gzip",
    b"\xac\xed\0\5": "a Java program's binary file; for a Berkeley parser's grammar, have its "
    "WriteGrammarToTextFile write it as text",
    b"BZh91AY": "packed with bzip2; unpack it, or use gzip",
}
_PLAIN = {
    **dict.fromkeys("\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " "),
    **dict.fromkeys("\xad\u200b\u200e\u200f\u2060\ufeff", ""),
}
_ASCII = bytes(range(128))
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")


class Decoded(NamedTuple):
    """Clean text. `notes` tell of a guess; `source` is the name to use in messages."""

    text: str
    notes: tuple[str, ...]
    encoding: str
    source: str


def normalize(text: str) -> str:
    """Compose accents, make odd spaces plain, and drop characters that have no width."""
    if text.isascii():
        return text
    # Looking for each among the few bytes beyond ASCII is much quicker than in all of a long text.
    beyond = text.encode("utf-8", "surrogatepass").translate(None, _ASCII)
    for odd, plain in _PLAIN.items():
        if odd.encode() in beyond:
            text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", text)


def unix_lines(text: str) -> str:
    """The text with every kind of line end as a line feed."""
    for end in _LINE_ENDS:
        if end[0] in text:
            text = text.replace(end, "\n")
    return text


def read_text(path: str | Path, encoding: str | None = None, prose: bool = False) -> Decoded:
    """Read a file, or standard input for `-`, as normalised text with line feeds.

    In `prose`, Unicode's separators are spaces: only a line feed or a carriage return ends a line.
    """
    return decode(*read_bytes(path), encoding, prose)


def source_name(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: str | Path) -> tuple[bytes, str]:
    """The unpacked content of a file, or of standard input for `-`, and its name for messages."""
    source = source_name(path)
    try:
        return _unpacked(path), source
    except LimitError as error:
        raise LimitError(error.cause, source) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot read it: {cause[:1].lower()}{cause[1:]}", source) from None


def decode(data: bytes, source: str, encoding: str | None = None, prose: bool = False) -> Decoded:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else as Latin-1."""
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"this is {kind}", source)
    marks = (name for mark, name in _MARKS.items() if data.startswith(mark))
    marked = next((name.removesuffix("-le").removesuffix("-be") for name in marks), None)
    chosen = marked or encoding or _wide_encoding(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {chosen!r}", source) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if chosen is not None:
            raise InputError(f"this is not {chosen} text: {error.reason}", source, line) from None
        text, chosen = _decode_mixed(data), "cp1252"
        notes = (
            f"{source}: line {line} is not UTF-8, so its odd bytes were read as Latin-1 "
            "(Windows-1252); if letters look wrong, use --encoding or save the file as UTF-8",
        )
    except ValueError as error:
        raise InputError(f"cannot decode it as {chosen!r}: {error}", source) from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("this is not a text file: it holds a zero byte", source, line)
    for separator in _LINE_ENDS[3:] if prose else ():
        text = text.replace(separator, " ")
    return Decoded(normalize(unix_lines(text)), notes, chosen or "utf-8", source)


def lossless(data: bytes, encoding: str) -> tuple[bytes, str, str]:
    """Return the byte-order mark, a codec and the text as it stands, which give the bytes back.

    `encoding` is the one that `decode` found. Encode the text with the errors `surrogateescape`.
    """
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    codec = _MARKS.get(mark, encoding)
    if codec == "cp1252" and not data.decode("utf-8", "ignore").isascii():
        codec = "utf-8"  # With stray bytes, which surrogates carry through.
    return mark, codec, data[len(mark) :].decode(codec, "surrogateescape")


def _unpacked(path: str | Path) -> bytes:
    if str(path) == "-":
        if sys.stdin is None:
            raise OSError("it is closed")
        data = _bounded(sys.stdin.buffer)  # type: ignore[arg-type]
    else:
        file = Path(path)
        UNPACKED_BYTES.check(file.stat().st_size)
        with file.open("rb") as stream:
            data = _bounded(stream)
    return _gunzip(data) if data.startswith(b"\x1f\x8b") else data


def _bounded(stream: io.BufferedIOBase, keep: bool = True) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        UNPACKED_BYTES.check(size)
        if keep:
            chunks.append(chunk)
    return b"".join(chunks)


def _gunzip(data: bytes) -> bytes:
    import gzip
    import zlib

    try:
        usual = UNPACKED_BYTES.most // 16
        if len(head := gzip.GzipFile(fileobj=io.BytesIO(data)).read(usual)) < usual:
            return head
        del head
        # A file that could pass the limit is measured before it is held.
        _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), keep=False)
        return gzip.decompress(data)
    except (EOFError, OSError, zlib.error) as error:
        raise OSError(f"the gzip data is damaged ({error})") from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 with no mark: its spaces, digits and line ends put zeros in every other byte."""
    head = data[:4096].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 20 < len(head) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_mixed(data: bytes) -> str:
    """UTF-8 wherever it is valid, since files that were joined or patched may mix encodings."""
    strays = {
        0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
        for byte in range(0x80, 0x100)
    }
    return data.decode("utf-8", "surrogateescape").translate(strays)
