"""Trees from files and folders as treebanks ship them: in brackets, Negra's export or TIGER-XML."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from pcfg_tui.engine import InputError, Listing, Tree, checkpoint
from pcfg_tui.formats.text import Decoded, read_text
from pcfg_tui.formats.treebank.brackets import begins_with_tree, parse_trees, read_brackets
from pcfg_tui.formats.treebank.cleaning import cleaned
from pcfg_tui.formats.treebank.graphs import Found
from pcfg_tui.formats.treebank.negra import is_export, is_tiger, read_export, read_tiger

__all__ = ["NO_TREE", "holds_trees", "parse_trees", "read_treebank", "treebank_files"]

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
    trees: list[Tree] = []
    notes: list[str] = []
    passed_over: list[str] = []
    broken: list[InputError] = []
    tally: Counter[str] = Counter()
    paths = list(paths)
    for path, expected in treebank_files(paths):
        checkpoint()
        try:
            decoded = _decoded(path, encoding)
        except InputError:
            if expected:
                raise
            decoded = None
        if decoded is None or not (expected or _holds_trees(decoded.text)):
            passed_over.append(Path(path).name)
            continue
        notes.extend(decoded.notes)
        found = _read(decoded, skip_bad, tally)
        broken += (one for one in found if isinstance(one, InputError))
        written = [one if isinstance(one, Tree) else NO_TREE for one in found]
        trees += (tree or NO_TREE for tree in cleaned(written, function_tags, root, tally))
    kept = [tree for tree in trees if tree is not NO_TREE]
    if not (trees if keep_places else kept):
        why = f"; {len(broken):,} are broken, as at {broken[0]}" if broken else ""
        cause = "no trees with words were found, in brackets, Negra's export format or TIGER-XML"
        raise InputError(cause + why, ", ".join(map(str, paths)))
    if passed_over:
        more = f" and {len(passed_over) - 5:,} more" if len(passed_over) > 5 else ""
        notes.append(f"passed over, as they hold no trees: {', '.join(passed_over[:5])}{more}")
    if broken:
        notes.append(f"broken trees skipped: {len(broken):,}; the first is at {broken[0]}")
    if not keep_places:
        tally["trees left out because they have no words"] = len(trees) - len(kept) - len(broken)
    notes += (f"{what}: {count:,}" for what, count in tally.items() if count)
    return Listing(trees if keep_places else kept, tuple(notes))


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


def _read(decoded: Decoded, skip_bad: bool, tally: Counter[str]) -> list[Found]:
    text, source = decoded.text, decoded.source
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
