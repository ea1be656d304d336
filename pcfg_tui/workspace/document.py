"""The grammar's text, where it came from, and whether the disk still agrees."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import (
    Loaded,
    dialect_of,
    parse_grammar,
    with_features_line,
    write_grammar_text,
)

READING = ("start", "dialect", "weights", "log-weights")
"""The settings by which a grammar's text is read."""
LARGE_TEXT = 20_000
"""Up to this many characters a grammar is read again at every key; a larger one after a pause."""


class FileOnDisk(NamedTuple):
    """A path, and a digest of what was there when it was last read or written."""

    path: Path
    digest: bytes | None = None

    @classmethod
    def seen(cls, path: Path) -> FileOnDisk:
        try:
            if not path.is_file():
                return cls(path.absolute())
            with path.open("rb") as file:
                return cls(path.absolute(), hashlib.file_digest(file, "sha256").digest())
        except OSError:
            return cls(path.absolute())


def would_overwrite(path: Path, known: FileOnDisk | None) -> str | None:
    """Why the user must be asked before `path` is written, or None if nothing can be lost."""
    now = FileOnDisk.seen(path)
    if now.digest is None:
        return None
    if known is None or known.digest is None or known.path.resolve() != path.resolve():
        return f"{path.name} already exists."
    return None if now.digest == known.digest else f"{path.name} has changed on disk."


@dataclass
class Document:
    """`origin` is the text of the file or bundled grammar; `kept` is the text last saved at all,
    which may have been inside a workspace."""

    text: str = ""
    file: FileOnDisk | None = None
    bundled: str | None = None
    origin: str | None = None
    kept: str = ""
    start: str | None = None
    weights: str | None = None
    dialect: str | None = None
    notes: tuple[str, ...] = ()
    lexicon: Path | None = None
    """The second file of a grammar that has two. `text` holds both."""
    log_weights: str | None = None
    encoding: str | None = None
    """Of the file, if the user named it."""

    @property
    def name(self) -> str:
        return self.file.path.name if self.file else self.bundled or "untitled"

    @property
    def reading(self) -> dict[str, str]:
        """Those of the settings in `READING` that are given."""
        values = (getattr(self, name.replace("-", "_")) for name in READING)
        return {name: value for name, value in zip(READING, values, strict=True) if value}

    def read_as(self, settings: Mapping[str, str]) -> None:
        for name in READING:
            setattr(self, name.replace("-", "_"), settings.get(name))

    @property
    def is_large(self) -> bool:
        return len(self.text) > LARGE_TEXT

    @property
    def changed(self) -> bool:
        return self.text != self.kept

    @property
    def is_elsewhere(self) -> bool:
        """Whether a path or a bundled name is enough to get this text back."""
        return self.text == self.origin and (self.file is not None or self.bundled is not None)

    def parse(self) -> Loaded:
        return parse_grammar(
            self.text,
            source=self.name,
            dialect=self.dialect,
            start=self.start,
            weights=self.weights,
            log_weights=self.log_weights,
            remember=not self.changed,
        )

    def save(self, path: Path) -> None:
        """Write the text as it stands, so in the dialect that it was read in.

        Its own file keeps its encoding and line ends. Under a new name it is UTF-8, and a grammar
        of two files becomes one that holds both.
        """
        if self.is_at(path):
            own = self.text, self.lexicon, self.origin, self.encoding
            self.lexicon = write_grammar_text(path, *own)
        else:
            if dialect_of(self.name, self.text) and not self.dialect:
                self.text = with_features_line(self.text)
            write_atomic(path, self.text)
            self.lexicon = self.encoding = None
        self.file, self.bundled = FileOnDisk.seen(path), None
        self.origin = self.kept = self.text

    def is_at(self, path: Path) -> bool:
        return self.file is not None and self.file.path.resolve() == path.resolve()
