"""Trees from files and folders as treebanks ship them: in brackets, Negra's export or TIGER-XML."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pcfg_tui.engine import InputError, Listing, Tree, checkpoint
from pcfg_tui.formats.text import Decoded, read_text
from pcfg_tui.formats.treebank.brackets import Unread, begins_with_tree, parse_trees, read_brackets
from pcfg_tui.formats.treebank.cleaning import cleaned
from pcfg_tui.formats.treebank.graphs import Found
from pcfg_tui.formats.treebank.negra import is_export, is_tiger, read_export, read_tiger

__all__ = ["NO_TREE", "Treebank", "holds_trees", "parse_trees", "read_treebank", "treebank_files"]

NO_TREE = Tree("")
"""Keeps the place of a tree that has no words or is broken."""

_SUFFIXES = {".mrg", ".ptb", ".psd", ".prd", ".parse", ".penn", ".tree", ".trees", ".export"}


def read_treebank(
    paths: Iterable[str | Path],
    *,
    function_tags: bool = False,
    encoding: str | None = None,
    skip_bad: bool = False,
    root: str = "ROOT",
    keep_places: bool = False,
) -> Listing[Tree]:
    """The trees of these files and folders, without empty elements, co-indices or `(ID ...)`.

    An unlabelled outer bracket becomes `root`. Files in a folder that hold no trees, such as a
    README, are passed over with a note. With `keep_places`, `NO_TREE` stands for each tree that
    is left out.
    """
    treebank = Treebank(list(paths), function_tags, encoding, skip_bad, root, keep_places)
    return Listing(list(treebank), treebank.notes)


@dataclass
class Treebank:
    """`read_treebank`, a tree at a time, and as often as wanted. `notes` follow a whole pass."""

    paths: Sequence[str | Path]
    function_tags: bool = False
    encoding: str | None = None
    skip_bad: bool = False
    root: str = "ROOT"
    keep_places: bool = False
    notes: tuple[str, ...] = field(default=(), init=False)
    count: int = field(default=0, init=False)
    _piped: dict[str, Decoded] = field(default_factory=dict, init=False)

    def __iter__(self) -> Iterator[Tree]:
        notes: list[str] = []
        passed_over: list[str] = []
        broken: list[InputError] = []
        tally: Counter[str] = Counter()
        self.count = wordless = 0
        for path, expected in treebank_files(self.paths):
            checkpoint()
            if (decoded := self._text(path, expected)) is None:
                passed_over.append(Path(path).name)
                continue
            notes.extend(decoded.notes)
            found = _read(decoded, self.skip_bad, tally)
            broken += (one for one in found if isinstance(one, InputError))
            written = [NO_TREE if isinstance(one, InputError) else one for one in found]
            for tree in cleaned(written, self.function_tags, self.root, tally):
                wordless += tree is None
                if tree is not None or self.keep_places:
                    self.count += 1
                    yield tree or NO_TREE
        if not self.count:
            why = f"; {len(broken):,} are broken, as at {broken[0]}" if broken else ""
            cause = (
                "no trees with words were found, in brackets, Negra's export format or TIGER-XML"
            )
            raise InputError(cause + why, ", ".join(map(str, self.paths)))
        if passed_over:
            more = f" and {len(passed_over) - 5:,} more" if len(passed_over) > 5 else ""
            notes.append(f"passed over, as they hold no trees: {', '.join(passed_over[:5])}{more}")
        if broken:
            notes.append(f"broken trees skipped: {len(broken):,}; the first is at {broken[0]}")
        if not self.keep_places:
            tally["trees left out because they have no words"] = wordless - len(broken)
        self.notes = (*notes, *(f"{what}: {count:,}" for what, count in tally.items() if count))

    def _text(self, path: str, expected: bool) -> Decoded | None:
        try:
            decoded = self._piped.get(path) or _decoded(path, self.encoding)
        except InputError:
            if expected:
                raise
            return None
        if path == "-" or not os.path.isfile(path):  # It cannot be read again.
            self._piped[path] = decoded
        return decoded if expected or _holds_trees(decoded.text) else None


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


def _read(decoded: Decoded, skip_bad: bool, tally: Counter[str]) -> list[Found | Unread]:
    text, source = decoded.text, decoded.source
    found: Iterable[Found | Unread]
    if is_tiger(text):
        found = read_tiger(text, source, tally)
    elif is_export(text):
        found = read_export(text, source, tally)
    else:
        found = read_brackets(text, source, skip_bad, tally)
    trees = []
    for one in found:
        if isinstance(one, InputError) and not skip_bad:
            cause = f"{one.cause}; --skip-bad passes over broken trees"
            raise InputError(cause, one.source, one.line, one.column)
        trees.append(one)
    return trees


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
                    yield str(file), Path(name.lower().removesuffix(".gz")).suffix in _SUFFIXES
