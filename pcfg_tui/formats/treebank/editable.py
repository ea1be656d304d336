"""A file of bracketed trees in which single trees are replaced, and every other byte stays."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from pcfg_tui.engine import ROOTS, InputError, Tree, checkpoint, shorten
from pcfg_tui.formats.text import decode, lossless, normalize
from pcfg_tui.formats.treebank.brackets import ESCAPED, BracketError, Unread, read_tree
from pcfg_tui.formats.treebank.cleaning import Cleaner
from pcfg_tui.formats.treebank.grafting import graft
from pcfg_tui.formats.treebank.layout import read_brackets
from pcfg_tui.formats.treebank.notations import NOTATIONS, Notation, recognised, syntaxes
from pcfg_tui.formats.treebank.tally import ChangeCounts
from pcfg_tui.formats.treebank.written import as_written, text_of

_BRACKET = re.compile(r"[()]")


@dataclass(frozen=True)
class Reading:
    """How trees are read: as by the options of `Treebank` with these names."""

    function_tags: bool = False
    encoding: str | None = None
    notation: str | None = None


class EditableTreebank:
    """`trees` are those with words, as a grammar sees them, and `texts` are the same as written.

    Comments, broken trees and trees with no word are kept, but not listed.
    """

    def __init__(self, data: bytes, source: str, reading: Reading) -> None:
        decoded = decode(data, source, reading.encoding)
        text, self._source, self._function_tags = decoded.text, source, reading.function_tags
        self._mark, self._codec, raw = lossless(data, decoded.encoding)
        tokens = syntaxes(text, reading.notation)
        found = read_brackets(text, tokens, True, ChangeCounts(), places=True)
        places = [one for one in found if isinstance(one, Unread)]
        self.broken = [one.located(text, source) for one in found if isinstance(one, BracketError)]
        self._tokens = places[0].tokens if places else tokens[0]
        self.notation = NOTATIONS.get(reading.notation or "") or recognised(text, places)
        self.notes = decoded.notes
        self.trees: list[Tree] = []
        # Decoding moves text, but neither adds nor drops a bracket.
        brackets = (match.start() for match in _BRACKET.finditer(raw))
        offsets = dict(zip((m.start() for m in _BRACKET.finditer(text)), brackets, strict=True))
        cuts, cleaner = [0], self._cleaner()
        for place in places:
            checkpoint()
            written, end = read_tree(*place)
            if (tree := cleaner.clean(written)) is not None and tree.words:
                self.trees.append(tree)
                cuts += offsets[place.begin], offsets[end - 1] + 1
        pieces = [raw[begin:end] for begin, end in pairwise([*cuts, len(raw)])]
        self._between, self.texts = pieces[::2], pieces[1::2]
        self._line_end = "\r\n" if "\r\n" in raw else "\n"

    @property
    def data(self) -> bytes:
        pairs = zip(self._between, [*self.texts, ""], strict=True)
        text = "".join(piece for pair in pairs for piece in pair)
        return self._mark + text.encode(self._codec, "surrogateescape")

    def copy(self) -> EditableTreebank:
        copy = object.__new__(EditableTreebank)
        copy.__dict__ = {n: list(v) if isinstance(v, list) else v for n, v in vars(self).items()}
        return copy

    def replace(self, number: int, tree: Tree) -> None:
        """Put a tree in the place of another, whose function tags and empty nodes it keeps."""
        if tree == self.trees[number]:
            return
        text, cleaned = self.texts[number], dict[int, Tree]()
        self._cleaner(cleaned).clean(old := self._read(text))
        written = as_written(old, text, self._tokens)
        written = written or as_written(old, normalize(text), self._tokens)
        assert written is not None
        text = text_of(graft(written, cleaned, tree, self._spelled))
        self.texts[number], self.trees[number] = self._checked(text)

    def insert(self, number: int, tree: Tree) -> None:
        """Add a tree on a line of its own, before the one with this number, or last."""
        text, own = self._checked(str(tree))
        before, after = self._between[number], self._line_end
        if number < len(self.texts):  # The comments above a tree stay with it.
            cut = before.find("\n") + 1 if number else 0
            before, after = before[:cut], after + before[cut:]
        if (number or before) and not before.endswith("\n"):
            before += self._line_end
        self._between[number : number + 1] = before, after
        self.texts.insert(number, text)
        self.trees.insert(number, own)

    def _checked(self, text: str) -> tuple[str, Tree]:
        """A tree's text, and the tree that it will be read as."""
        try:
            text.encode(self._codec, "surrogateescape")
        except UnicodeEncodeError as error:
            cause = f"its encoding, {self._codec}, has no {text[error.start]!r}"
            raise InputError(cause, self._source) from None
        if (tree := self._cleaner().clean(self._read(text))) is None or not tree.words:
            raise InputError(f"{shorten(text)} would be read as a tree with no words", self._source)
        return text, tree

    def _read(self, text: str) -> Tree:
        data = text.encode(self._codec, "surrogateescape")
        named = None if self._codec == "utf-8" else self._codec
        return read_tree(decode(data, self._source, named).text, self._tokens, 0)[0]

    def _cleaner(self, record: dict[int, Tree] | None = None) -> Cleaner:
        return Cleaner(self.notation, self._function_tags, ROOTS[0], ChangeCounts(), record)

    def _spelled(self, text: str) -> str:
        if self._tokens is ESCAPED:
            text = re.sub(r"[()]", lambda found: "\0" + "LR"[found[0] == ")"], text)
        return str(Tree(text))[1:-1].replace("\0L", "\\(").replace("\0R", "\\)")


def is_editable(notation: Notation) -> bool:
    """Whether the words of a tree stand in it as they are, and in their order."""
    return not (notation.cgel or notation.numbered or notation.bracketed_words)
