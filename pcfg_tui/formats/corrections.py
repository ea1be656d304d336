"""A file of sentences or trees that is being corrected, and the file of trees that results.

For a treebank the result is the whole treebank, with the corrected trees in their places. For
sentences it has the accepted trees, one a line, in the sentences' order. Beside it, a file that
ends in `.progress` lists what was accepted, and the corrections that were not accepted yet. Both
are replaced atomically, and in such an order that a kill between the two loses no tree.
"""

from __future__ import annotations

import gzip
import json
import os
from bisect import bisect_left
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pcfg_tui.engine import InputError, Tree, shorten, with_words
from pcfg_tui.formats.atomic import check_writable, write_atomic
from pcfg_tui.formats.sentences import Request, Study, read_sentences
from pcfg_tui.formats.sentences.trees import is_treebank
from pcfg_tui.formats.text import decode, read_bytes
from pcfg_tui.formats.treebank import SUFFIXES, Treebank
from pcfg_tui.formats.treebank.editable import EditableTreebank, Reading, is_editable
from pcfg_tui.formats.treebank.negra import is_export, is_tiger
from pcfg_tui.formats.trees import from_penn

_FORMAT = "pcfg-tui progress"


def default_output(path: Path) -> Path:
    """`news.txt` gives `news.corrected.mrg`, and a treebank keeps its own extension."""
    plain = path.absolute().with_name(path.absolute().name.removesuffix(".gz"))
    suffix = plain.suffix if plain.suffix.lower() in SUFFIXES - {".export"} else ".mrg"
    return plain.with_name(f"{plain.stem}.corrected{suffix}")


class Unfinished(NamedTuple):
    """A tree that was corrected but not accepted. The findings may name the `new_labels`."""

    tree: Tree
    findings: tuple[str, ...]
    new_labels: tuple[str, ...] = ()


class Corrections:
    """The sentences of `path`, with the trees that `output` has for them so far.

    `study` has the sentences if they came without trees. `accepted` has the numbers, from 0, of
    those that are done, the latest last. So has `unfinished` of those that were only begun.
    """

    def __init__(self, path: Path, output: Path, request: Request, reading: Reading) -> None:
        self.path, self.output = path, output
        self._progress = output.with_name(output.name + ".progress")
        if os.path.exists(output) and not output.is_file() and not output.is_dir():
            raise InputError("the trees must go to a file, from which work can resume", str(output))
        check_writable(output)
        self._seen = _stamp(output)
        self.notes: tuple[str, ...] = ()
        self.study: Study | None = None
        self._trees: EditableTreebank
        self._sentences: list[str]
        self.accepted: dict[int, None] = {}
        if (given := self._treebank(request, reading)) is None:
            self._open_sentences(read_sentences(path, request), reading)
        else:
            self._open_treebank(given, reading)
        self.unfinished = self._read_unfinished()

    def __len__(self) -> int:
        return len(self._sentences)

    def tree(self, number: int) -> Tree | None:
        """The tree that a sentence has on disk, if any, as a grammar sees it."""
        if (place := self._place(number)) is None:
            return None
        tree = self._trees.trees[place]
        if self.study is None or any(
            mark in self._sentences[number] for mark in ("-LRB-", "-RRB-")
        ):
            return tree
        return with_words(tree, (w.replace("-LRB-", "(").replace("-RRB-", ")") for w in tree.words))

    def accept(self, number: int, tree: Tree) -> None:
        """Write a sentence's tree to disk. If that fails, nothing is changed."""
        self._check_output()
        trees, accepted = self._trees.copy(), dict(self.accepted)
        accepted.pop(number, None)
        accepted[number] = None
        if (place := self._place(number)) is None:
            trees.insert(bisect_left(sorted(self.accepted), number), tree)
            self._write_progress(accepted, self.unfinished)
        elif tree != self.tree(number):
            trees.replace(place, tree)
        if not self.accepted or trees.texts != self._trees.texts:
            packed = self.output.name.lower().endswith(".gz")
            write_atomic(self.output, gzip.compress(trees.data, 6) if packed else trees.data)
        self._trees, self.accepted, self._seen = trees, accepted, _stamp(self.output)
        if place is not None or number in self.unfinished:
            self.set_unfinished(number, None)

    def set_unfinished(self, number: int, work: Unfinished | None) -> None:
        """Write a sentence's corrections to disk, or with None that it has none."""
        self._check_output()
        unfinished = {n: other for n, other in self.unfinished.items() if n != number}
        unfinished |= {} if work is None else {number: work}
        self._write_progress(self.accepted, unfinished)
        self.unfinished = unfinished

    def _check_output(self) -> None:
        if _stamp(self.output) != self._seen:
            cause = "another program has changed it; quit and start again to go on from there"
            raise InputError(cause, str(self.output))

    def _place(self, number: int) -> int | None:
        """Where a sentence's tree is among those of the output."""
        if self.study is None:
            return number
        return bisect_left(sorted(self.accepted), number) if number in self.accepted else None

    def _treebank(self, request: Request, reading: Reading) -> EditableTreebank | None:
        """The trees of the input, or None if it is no treebank."""
        if request.columns or request.format not in (None, "trees"):
            return None
        if not self.path.is_dir():
            data, source = read_bytes(self.path)
            try:
                text = decode(data, source, reading.encoding).text
            except InputError:
                return None
            suffix = Path(self.path.name.lower().removesuffix(".gz")).suffix
            if not (request.format or suffix in SUFFIXES or is_treebank(text)):
                return None
            if not (is_export(text) or is_tiger(text)):
                given = EditableTreebank(data, source, reading)
                if given.trees and is_editable(given.notation):
                    return given
        treebank = Treebank([self.path], True, reading.encoding, notation=reading.notation)
        lines = "".join(f"{tree}\n" for tree in treebank)
        if os.path.realpath(self.path) in map(str, (real := self.output.resolve(), *real.parents)):
            raise InputError("it cannot be corrected in place; name another output", str(self.path))
        told = "are written as Penn brackets, one a line, with no indices, empty nodes or metadata"
        self.notes = (f"the trees of {self.path.name} {told}",)
        plain = Reading(reading.function_tags, None, "penn")
        return EditableTreebank(lines.encode(), str(self.path), plain)

    def _open_treebank(self, given: EditableTreebank, reading: Reading) -> None:
        self._trees, self._sentences = given, [" ".join(tree.words) for tree in given.trees]
        in_place = self._seen is not None and self.output.samefile(self.path)
        converted, self.notes = bool(self.notes), (*self.notes, *given.notes)
        if given.broken:
            count, first = len(given.broken), given.broken[0]
            self.notes += (f"broken trees, left as they are: {count:,}; the first is at {first}",)
        if in_place:
            self.accepted = dict.fromkeys(self._read_progress(check=False))
        elif own := self._read_output(Reading(reading.function_tags) if converted else reading):
            listed = self._read_progress()
            if len(own.trees) != len(given.trees):
                raise self._foreign(f"it has {len(own.trees):,} trees, not {len(given.trees):,}")
            changed = [n for n, text in enumerate(own.texts) if text != given.texts[n]]
            strange = [n for n in changed if _letters(own.trees[n]) != _letters(given.trees[n])]
            if len(set(strange) - set(listed)) > len(own.trees) // 2:
                raise self._foreign(f"tree {strange[0] + 1:,} has other words")
            unlisted = (n for n in changed if n not in listed and own.trees[n] != given.trees[n])
            self._trees, self.accepted = own, dict.fromkeys([*listed, *unlisted])

    def _open_sentences(self, study: Study, reading: Reading) -> None:
        """Give each tree of the output to a sentence: by its words, or else by the list."""
        self.study, self._sentences, self.notes = study, list(study), study.notes
        if not study:
            raise InputError("it holds no sentence", str(self.path))
        if self._seen is not None and self.output.samefile(self.path):
            raise InputError(
                "the trees would replace the sentences; name another", str(self.output)
            )
        plain = Reading(reading.function_tags, None, "penn")
        own = self._read_output(plain)
        self._trees = own or EditableTreebank(b"", str(self.output), plain)
        listed, letters = self._read_progress() if own else [], list(map(_letters, study))
        ordered, found = sorted(listed), [-1]
        for tree in self._trees.trees:
            later, key = ordered[bisect_left(ordered, found[-1] + 1) :], _letters(tree)
            same = (n for some in (later, range(found[-1] + 1, len(study))) for n in some)
            if (number := next((n for n in same if letters[n] == key), min(later or [-1]))) < 0:
                raise self._foreign(f"{shorten(' '.join(tree.words))!r} is not among its sentences")
            found.append(number)
        known = set(found)
        self.accepted = dict.fromkeys([*(n for n in listed if n in known), *found[1:]])

    def _read_output(self, reading: Reading) -> EditableTreebank | None:
        """None if the output is missing or blank."""
        if self._seen is None or not (data := read_bytes(self.output)[0]).strip():
            return None
        own = EditableTreebank(data, str(self.output), reading)
        if not own.trees:
            raise self._foreign("it holds no trees")
        return own

    def _foreign(self, why: str) -> InputError:
        cause = f"this is not a correction of {self.path.name}: {why}; name another file"
        return InputError(cause, str(self.output))

    def _read_progress(self, check: bool = True) -> list[int]:
        """The accepted numbers, but for those whose sentence has changed since, if `check`."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            entries = json.loads(self._progress.read_bytes())["accepted"]
            listed = ((int(number) - 1, text) for number, text in entries)
            valid = ((n, text) for n, text in listed if 0 <= n < len(self))
            return [n for n, text in valid if not check or text == self._sentences[n]]
        return []

    def _read_unfinished(self) -> dict[int, Unfinished]:
        """Those whose sentence is still the same. A damaged list counts as empty."""
        with suppress(OSError, ValueError, KeyError, TypeError, InputError):
            entries, texts = json.loads(self._progress.read_bytes())["unfinished"], self._sentences
            return {
                number - 1: Unfinished(
                    with_words(from_penn(tree), map(str, words)),
                    tuple(map(str, findings)),
                    tuple(map(str, labels)),
                )
                for number, text, tree, words, findings, labels in entries
                if 0 < number <= len(self) and _letters(str(text)) == _letters(texts[number - 1])
                if len(words) == len(from_penn(tree).words) > 0
            }
        return {}

    def _write_progress(self, accepted: dict[int, None], unfinished: dict[int, Unfinished]) -> None:
        done = ",\n".join(json.dumps([n + 1, self._sentences[n]]) for n in accepted)
        begun = ",\n".join(
            json.dumps([n + 1, self._sentences[n], str(tree), tree.words, findings, labels])
            for n, (tree, findings, labels) in unfinished.items()
        )
        lists = f'"accepted": [\n{done}\n], "unfinished": [\n{begun}\n]'
        write_atomic(self._progress, f'{{"format": "{_FORMAT}", {lists}}}\n')


def _letters(sentence: Tree | str) -> str:
    """What is the same however a sentence is split into words, and whichever marks it has."""
    text = sentence if isinstance(sentence, str) else "".join(sentence.words)
    for bracket in ("RB", "SB", "CB"):
        text = text.replace(f"-L{bracket}-", "").replace(f"-R{bracket}-", "")
    return "".join(filter(str.isalnum, text)).lower()


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
