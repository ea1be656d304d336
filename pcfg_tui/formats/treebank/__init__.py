"""Trees from files and folders as treebanks ship them: in brackets, Negra's export or TIGER-XML."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pcfg_tui.engine import ROOTS, InputError, Listing, Tree, checkpoint, unknown_name
from pcfg_tui.formats.text import Decoded, read_text
from pcfg_tui.formats.treebank.brackets import (
    BracketError,
    Unread,
    begins_with_tree,
    parse_trees,
    tree_of,
)
from pcfg_tui.formats.treebank.cleaning import Cleaner
from pcfg_tui.formats.treebank.doubts import Doubts
from pcfg_tui.formats.treebank.foreign import foreign_format
from pcfg_tui.formats.treebank.layout import read_brackets
from pcfg_tui.formats.treebank.negra import is_export, is_tiger, read_export, read_tiger
from pcfg_tui.formats.treebank.notations import NOTATIONS, Notation, recognised, syntaxes
from pcfg_tui.formats.treebank.tally import ChangeCounts

__all__ = [
    "NOTATIONS",
    "NO_TREE",
    "SUFFIXES",
    "Treebank",
    "holds_trees",
    "parse_trees",
    "read_treebank",
    "treebank_files",
]

NO_TREE = Tree("")
"""Keeps the place of a tree that has no words or is broken."""

SUFFIXES = {".mrg", ".ptb", ".psd", ".prd", ".parse", ".penn", ".tree", ".trees", ".export"}
_READ = "Penn brackets, Negra's export format or TIGER-XML"


def read_treebank(paths: Iterable[str | Path], **options: Any) -> Listing[Tree]:
    """All the trees of a `Treebank` with these options, and its notes."""
    treebank = Treebank(list(paths), **options)
    return Listing(list(treebank), treebank.notes)


@dataclass
class Treebank:
    """The trees of files and folders, one at a time, and as often as wanted.

    Empty elements, indices and metadata are left out, and an unlabelled outer bracket becomes
    ROOT. Files in a folder that hold no trees, such as a README, are passed over. After a whole
    pass, `notes` tell all that was changed or left out.
    """

    paths: Sequence[str | Path]
    function_tags: bool = False
    encoding: str | None = None
    skip_bad: bool = False
    notation: str | None = None
    """One of `NOTATIONS`, in place of the one that each file's signs show."""
    keep_places: bool = False
    """Yield `NO_TREE` for each tree that is left out."""
    whole_labels: bool = False
    """Leave every label as it is written, and the outer bracket unlabelled, as evalb does."""
    all_words: bool = False
    """Leave out no word but those tagged -NONE-, as evalb does."""
    texts: dict[str, Decoded] = field(default_factory=dict)
    """By path, the texts that have been read already. That of a pipe can be read only once."""
    notes: tuple[str, ...] = field(default=(), init=False)
    count: int = field(default=0, init=False)

    def __iter__(self) -> Iterator[Tree]:
        if self.notation is not None and self.notation not in NOTATIONS:
            raise InputError(unknown_name("notation", self.notation, NOTATIONS))
        notes: list[str] = []
        passed_over: list[str] = []
        broken: list[InputError] = []
        tally = ChangeCounts()
        self.count = wordless = 0
        for path, expected in treebank_files(self.paths):
            checkpoint()
            decoded = self._text(path, expected)
            foreign = decoded and self._foreign(decoded, expected)
            if decoded is None or foreign or not (expected or _holds_trees(decoded.text)):
                passed_over.append(Path(path).name + (f" ({foreign})" if foreign else ""))
                continue
            notes.extend(decoded.notes)
            for tree in self._trees(decoded, broken, tally):
                wordless += tree is None
                if tree is not None or self.keep_places:
                    self.count += 1
                    yield tree or NO_TREE
        more = f" and {len(passed_over) - 5:,} more" if len(passed_over) > 5 else ""
        others = f"{', '.join(passed_over[:5])}{more}"
        if not self.count:
            cause = f"no trees with words were found, in {_READ}"
            cause += f"; {len(broken):,} are broken, as at {broken[0]}" if broken else ""
            cause += f"; passed over: {others}" if others else ""
            raise InputError(cause, ", ".join(map(str, self.paths)))
        if others:
            notes.append(f"passed over, as they hold no trees that are read: {others}")
        if broken:
            notes.append(f"broken trees skipped: {len(broken):,}; the first is at {broken[0]}")
        if not self.keep_places:
            tally.add("trees left out because they have no words", count=wordless - len(broken))
        self.notes = (*notes, *tally.notes())

    def _foreign(self, decoded: Decoded, expected: bool) -> str | None:
        """The name of a format that is not read. It is an error if the file must hold trees."""
        text = decoded.text
        if is_tiger(text) or is_export(text) or (self.notation and begins_with_tree(text)):
            return None
        if (name := foreign_format(text)) and expected:
            raise InputError(f"trees are read in {_READ}, but this is {name}", decoded.source)
        return name

    def _trees(
        self, decoded: Decoded, broken: list[InputError], tally: ChangeCounts
    ) -> Iterator[Tree | None]:
        """The trees of one file, and None for each that has no words or is added to `broken`."""
        found, bracketed = self._written(decoded, tally)
        errors = [one for one in found if isinstance(one, InputError)]
        if errors and not self.skip_bad:
            cause = f"{errors[0].cause}; --skip-bad passes over broken trees"
            raise InputError(cause, errors[0].source, errors[0].line, errors[0].column)
        broken += errors
        sound = [one for one in found if not isinstance(one, InputError)]
        notation = self._notation(decoded.text if bracketed else "", sound)
        root = "" if self.whole_labels else ROOTS[0]
        cleaner, doubts = Cleaner(notation, self.function_tags, root, tally), Doubts(tally)
        for one in found:
            tree = None if isinstance(one, InputError) else cleaner.clean(tree_of(one))
            if tree is not None and self.notation is None:
                doubts.look_at(tree)
            yield tree
        doubts.warn()

    def _written(
        self, decoded: Decoded, tally: ChangeCounts
    ) -> tuple[Sequence[Tree | Unread | InputError], bool]:
        """The trees of one file as they are written, and whether that is in brackets."""
        text, source = decoded.text, decoded.source
        if is_tiger(text):
            return list(read_tiger(text, source, tally)), False
        found = read_brackets(text, syntaxes(text, self.notation), self.skip_bad, tally)
        if is_export(text) and (not found or any(isinstance(one, BracketError) for one in found)):
            return list(read_export(text, source, tally)), False
        return [o.located(text, source) if isinstance(o, BracketError) else o for o in found], True

    def _notation(self, text: str, trees: Sequence[Tree | Unread]) -> Notation:
        notation = NOTATIONS[self.notation] if self.notation else recognised(text, trees)
        if self.all_words and not self.notation:
            notation = notation._replace(traces=False, bare_traces=False, bracketed_marks=False)
            notation = notation._replace(metadata=False, historical=False, code=False)
        return notation._replace(function_tags=False) if self.whole_labels else notation

    def _text(self, path: str, expected: bool) -> Decoded | None:
        """None for a file in a folder that is no text."""
        try:
            decoded = self.texts.get(path) or _decoded(path, self.encoding)
        except InputError:
            if expected:
                raise
            return None
        if path == "-" or not os.path.isfile(path):  # It cannot be read again.
            self.texts[path] = decoded
        return decoded


def _decoded(path: str, encoding: str | None) -> Decoded:
    """XML may declare its encoding."""
    decoded = read_text(path, encoding)
    declared = re.match(r"""<\?xml[^>]*encoding=["']([\w-]+)""", decoded.text)
    if decoded.notes and declared and path != "-" and not declared[1].lower().startswith("utf"):
        return read_text(path, declared[1])
    return decoded


def holds_trees(path: str) -> bool:
    try:
        return _holds_trees(read_text(path).text)
    except InputError:
        return False


def _holds_trees(text: str) -> bool:
    return begins_with_tree(text) or is_export(text) or is_tiger(text)


def treebank_files(paths: Iterable[str | Path]) -> Iterator[tuple[str, bool]]:
    """Each file, and whether it must hold trees: it was named, or has a treebank's extension."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read the folder: {error.strerror}", error.filename)

    for path in paths:
        if not os.path.isdir(path):
            yield str(path), True
            continue
        for folder, folders, names in os.walk(path, onerror=refuse):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(names):
                file = Path(folder, name)
                if not name.startswith(".") and file.is_file():
                    yield str(file), Path(name.lower().removesuffix(".gz")).suffix in SUFFIXES
