"""Writing a table whose rows come a piece at a time, in memory that does not grow with it."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import cast

from pcfg_tui.engine import Cell, Table
from pcfg_tui.formats.atomic import Draft, writing
from pcfg_tui.formats.tables import FORMATS, render, rendered

AT_ONCE = ("csv", "tsv", "json", "penn")
IN_PIECES = {*AT_ONCE, *FORMATS}
"""The others align their columns by all rows, so those wait in a temporary file."""

_SPOOL_BYTES = 2**20
_LINES = 2_000


class TableStream:
    """Once closed, it has written just what `render` gives for the rows so far."""

    def __init__(self, format: str, write: Callable[[str], None]) -> None:
        self._format, self._write = format, write
        self._tail = "\n]\n" if format == "json" else ""
        self._columns: tuple[str, ...] = ()
        self._spool: _Spool | None = None
        self._closed = False
        self.rows = 0

    def add(self, piece: Table) -> None:
        if not piece.rows:
            return
        self._columns = piece.columns
        if self._format in AT_ONCE:
            text = render(piece, self._format).removesuffix(self._tail)
            if self.rows and self._format == "json":
                text = "," + text.removeprefix("[")
            elif self.rows:
                text = text.removeprefix(render(Table(piece.columns, []), self._format))
            self._write(text)
        else:
            self._spool = self._spool or _Spool()
            self._spool.add(piece.rows)
        self.rows += len(piece)

    def close(self) -> None:
        if self._closed or not self.rows:
            return
        self._closed = True
        if self._spool is None:
            self._write(self._tail)
            return
        with self._spool.file:
            rows = cast("Sequence[tuple[Cell, ...]]", self._spool)
            lines = rendered(Table(self._columns, rows), self._format)
            while text := "".join(islice(lines, _LINES)):
                self._write(text)


class _Spool:
    """Rows that can be gone through more than once."""

    def __init__(self) -> None:
        from tempfile import SpooledTemporaryFile

        self.file = SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        self._pieces = 0

    def add(self, rows: Sequence[tuple[Cell, ...]]) -> None:
        self.file.write(pickle.dumps(rows))
        self._pieces += 1

    def __iter__(self) -> Iterator[tuple[Cell, ...]]:
        self.file.seek(0)
        for _ in range(self._pieces):
            yield from pickle.load(self.file)


class GrowingFile:
    """Text that gathers beside `path`, as in out.partial.csv, and replaces it only when whole."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._draft: Draft | None = None
        self._packer = zlib.compressobj(wbits=31) if path.lower().endswith(".gz") else None

    def write(self, text: str) -> None:
        data = text.encode("utf-8", "backslashreplace")
        if self._packer is not None:
            data = self._packer.compress(data) + self._packer.flush(zlib.Z_SYNC_FLUSH)
        with writing(self._path):
            self._draft = self._draft or Draft(Path(self._path), shown=True)
            self._draft.stream.write(data)
            self._draft.stream.flush()

    def close(self, whole: bool) -> Path | None:
        """Returns the file that is left beside `path`, if there is one."""
        if (draft := self._draft) is None or draft.stream.closed:
            return None if draft is None else draft.file
        with writing(self._path), draft.stream:
            if self._packer is not None:
                draft.stream.write(self._packer.flush())
            if whole:
                draft.finish()
        return None if whole else draft.file
