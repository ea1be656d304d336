"""A document for TextArea that stays quick at tens of thousands of lines.

Textual's own measures every line after each key, and counts them all for each line that it paints.
"""

from __future__ import annotations

from textual.document._document import Document, Location
from textual.document._wrapped_document import WrappedDocument
from textual.geometry import Size


class LongDocument(Document):
    def __init__(self, text: str) -> None:
        super().__init__("")
        self._lines = text.split("\n")  # a form feed inside a quoted word ends no line

    def get_size(self, tab_width: int) -> Size:
        """The width is generous: no character is wider than a tab."""
        longest = max(map(len, self._lines)) * max(tab_width, 2)
        return Size((longest // 128 + 1) * 128, len(self._lines))


class Unwrapped(WrappedDocument):
    """Each line of the document is one line on screen."""

    @property
    def height(self) -> int:
        return self.document.line_count

    def wrap(self, width: int, tab_width: int | None = None) -> None:
        known, count = len(self._wrap_offsets), self.document.line_count
        self._offset_to_line_info[count:] = [(n, 0) for n in range(known, count)]
        self._line_index_to_offsets[count:] = [[n] for n in range(known, count)]
        self._wrap_offsets = self._tab_width_cache = [[]] * count

    def wrap_range(self, start: Location, old_end: Location, new_end: Location) -> None:
        self.wrap(0)
