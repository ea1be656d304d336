"""What the reader of sentences is asked, and what it gives back."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias, overload

from pcfg_tui.engine import spell_token
from pcfg_tui.formats.lines import Computed
from pcfg_tui.formats.sentences.predictions import Prediction

Cells: TypeAlias = tuple[str, ...]
Kind: TypeAlias = Literal["typed", "events", "words", "letters"]
"""What the sentences are: text as a user typed it, which may hold patterns; the events of a log,
whose names hold spaces but are one word each; an annotated corpus's words; or unspaced letters."""


@dataclass(frozen=True)
class Request:
    """How to read a file. By default its format and columns are recognised."""

    encoding: str | None = None
    columns: Sequence[str] = ()
    """The headings or numbers of the columns of text."""
    groups: Sequence[str] | None = ()
    """The columns that tell which rows form a sentence. With None, no rows are joined."""
    sheet: str | None = None
    format: str | None = None
    is_sentence: Callable[[str], bool] = lambda line: False
    """Whether the grammar has every token of a line. It may be a grammar of JSON or brackets."""
    split: bool = False
    """Whether to find the sentences in running text."""
    region_mark: str | None = None
    """What stands between the regions of a sentence."""
    region_columns: str | None = None
    """`FIRST..LAST`, if each of a table's rows is a sentence with a region a column."""


@dataclass(frozen=True)
class Study(Sequence[str]):
    """Sentences. With `columns`, each has its `rows`: one, or one for each word if `by_word`."""

    sentences: Sequence[str]
    notes: tuple[str, ...] = ()
    columns: Cells = ()
    rows: Sequence[Sequence[Cells]] = ()
    text: int = 0
    """The column of the sentences, or of the words. It is -1 if no one column holds them."""
    by_word: bool = False
    naming: Sequence[int] = ()
    """The columns that tell sentences apart, such as item and condition."""
    lines: Sequence[int] = ()
    """The line of the file at which each sentence begins, where that is known."""
    kind: Kind = "typed"
    bracketed: Sequence[str] = ()
    """From trees: each sentence as a pattern with the tree's brackets, unlabelled."""
    several_texts: Cells = ()
    """The headings of the columns of text, if a row has more than one sentence."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that say that the reading may not be what was meant."""
    name: str = ""
    """The name that the file gives itself, or else the file's name without its extension."""
    good_and_bad: tuple[int, int] | None = None
    """The columns of the good and the bad sentence, if each row is a minimal pair."""
    predictions: tuple[Prediction, ...] = ()
    """Those of a SyntaxGym suite. Its `lines` number the items."""

    def __len__(self) -> int:
        return len(self.sentences)

    def __iter__(self) -> Iterator[str]:
        return iter(self.sentences)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        return self.sentences[at]

    @staticmethod
    def of(sentences: Sequence[str]) -> Study:
        return sentences if isinstance(sentences, Study) else Study(sentences)

    def after(self, *notes: str) -> Study:
        """The same, with these notes before its own."""
        return replace(self, notes=(*notes, *self.notes))

    def warned(self, *warnings: str) -> Study:
        return replace(self, notes=(*self.notes, *warnings), warnings=(*self.warnings, *warnings))

    def without_notes(self) -> Study:
        return replace(self, notes=(), warnings=())

    def line(self, at: int) -> int:
        """The sentence's line in the file, or else its number."""
        return self.lines[at] if self.lines else at + 1

    def pieces(self, at: int) -> Cells:
        """The sentence's rows if it has a word a row, and else what stands between spaces."""
        if self.by_word:
            return tuple(row[self.text] for row in self.rows[at])
        return tuple(self.sentences[at].split())

    def patterns(self) -> Sequence[str]:
        """The sentences as patterns. Only text that a user typed can hold gaps or brackets."""
        if self.kind in ("typed", "letters"):
            return self.sentences
        return self.bracketed or Computed(range(len(self)), self._spelled)

    def _spelled(self, at: int) -> str:
        return spelled(list(map(spell_token, self.pieces(at))))

    @property
    def structure_column(self) -> int | None:
        """The first column that is headed as one of RNA structures."""
        heading = re.compile(r"(?i)structure|dot.?bracket|^(ss|dbn)$")
        return next((n for n, name in enumerate(self.columns) if heading.search(name)), None)

    @cached_property
    def shared(self) -> list[int]:
        """The columns that are the same for all the words of each sentence."""
        same = [n for n in range(len(self.columns)) if not (self.by_word and n == self.text)]
        for first, *others in self.rows if self.by_word else ():
            same = [n for n in same if all(row[n] == first[n] for row in others)]
        return same


def spelled(tokens: Sequence[str]) -> str:
    """A pattern's tokens as a line, in which a test suite finds no star and no comment."""
    return re.sub(r"^(?=[*#])|(?<= )(?=#)", r"\\", " ".join(tokens))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some_lines(numbers: Sequence[int]) -> str:
    """Names the first line, and counts the rest."""
    return f"line {numbers[0]}" + f" and {len(numbers) - 1:,} more" * (len(numbers) > 1)
