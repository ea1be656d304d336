"""A document for TextArea that stays quick at hundreds of thousands of lines.

Textual's own measures every line after each key, and counts them all for each line that it paints.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from textual.document._document import Document, DocumentBase, EditResult, Location
from textual.document._wrapped_document import WrappedDocument
from textual.geometry import Size


class LongDocument(Document):
    def __init__(self, text: str) -> None:
        super().__init__("")
        self._lines = text.split("\n")  # a form feed inside a quoted word ends no line
        self._longest = max(map(len, self._lines))

    def replace_range(self, start: Location, end: Location, text: str) -> EditResult:
        result = super().replace_range(start, end, text)
        edited = self._lines[min(start, end)[0] : result.end_location[0] + 1]
        self._longest = max(self._longest, max(map(len, edited), default=0))
        return result

    def get_size(self, tab_width: int) -> Size:
        """The width is generous: no character is wider than a tab, and it never shrinks."""
        return Size((self._longest * max(tab_width, 2) // 128 + 1) * 128, len(self._lines))


class _ByLine:
    """Stands in for a list with an item for each line, which it makes when asked."""

    def __init__(self, document: DocumentBase, item: Callable[[int], object]) -> None:
        self._document, self._item = document, item

    def __len__(self) -> int:
        return self._document.line_count

    def __getitem__(self, index: int) -> object:
        return self._item(range(len(self))[index])


class Unwrapped(WrappedDocument):
    """Each line of the document is one line on screen."""

    @property
    def height(self) -> int:
        return self.document.line_count

    def wrap(self, width: int, tab_width: int | None = None) -> None:
        by_line: Any = partial(_ByLine, self.document)
        self._offset_to_line_info = by_line(lambda line: (line, 0))
        self._line_index_to_offsets = by_line(lambda line: [line])
        self._wrap_offsets = self._tab_width_cache = by_line(lambda line: [])

    def wrap_range(self, start: Location, old_end: Location, new_end: Location) -> None:
        """An edit leaves nothing to bring up to date."""
