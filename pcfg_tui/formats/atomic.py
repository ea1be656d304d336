"""Writing a file so that a full disk or a kill leaves the old one whole."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from pcfg_tui.engine import InputError

_OPEN_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")
"""These may lead to a file that the shell has opened, perhaps to append to it."""


def write_atomic(path: str | Path, data: str | bytes | Iterable[str]) -> None:
    """Replace the file with `data`, as UTF-8. Text for a name ending in `.gz` is compressed.

    A symbolic link is followed and the file's permissions are kept. A device or a pipe, which
    cannot be replaced, is written directly.
    """
    if not str(path) or "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a file name")
    chunks = _chunks(data)
    if str(path).lower().endswith(".gz") and not isinstance(data, bytes):
        chunks = _gzipped(chunks)
    try:
        _write(Path(path), chunks)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"cannot write it: {cause[:1].lower()}{cause[1:]}", str(path)) from None


def _write(path: Path, chunks: Iterator[bytes]) -> None:
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        mode = None
    if mode is not None and (not stat.S_ISREG(mode) or str(path).startswith(_OPEN_STREAMS)):
        with path.open("ab") as stream:
            stream.writelines(chunks)
        return
    if mode is not None and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            if mode is not None:
                draft.chmod(stat.S_IMODE(mode))
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except BaseException:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise


def _chunks(data: str | bytes | Iterable[str]) -> Iterator[bytes]:
    if isinstance(data, bytes):
        yield data
    else:
        for text in [data] if isinstance(data, str) else data:
            yield text.encode("utf-8", "backslashreplace")


def _gzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    import zlib

    packer = zlib.compressobj(wbits=31)
    yield from map(packer.compress, chunks)
    yield packer.flush()
