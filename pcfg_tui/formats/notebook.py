"""Tables, trees and charts as a notebook shows them. Importing this module fills the hook."""

from __future__ import annotations

from contextlib import suppress

from pcfg_tui.engine import LimitError, Table, Tree, rich_forms
from pcfg_tui.formats import escapes
from pcfg_tui.formats.tables import for_reading, numeric, render
from pcfg_tui.formats.trees import render_tree

__all__ = ["Table", "Tree"]

_ROWS, _TREES = 60, 5


@rich_forms.register
def _tree(tree: Tree) -> dict[str, str]:
    return {"image/svg+xml": render_tree(tree, "svg")}


@rich_forms.register
def _table(table: Table) -> dict[str, str]:
    """A chart is its triangle. Any other table is its first rows, under any drawing of it."""
    head = Table(table.columns, table.rows[:_ROWS])
    notes = [*table.notes, *[f"the first {_ROWS} of {len(table):,} rows"] * (len(table) > _ROWS)]
    drawing = ""
    if "svg" in table.figures or ("tree" in table.columns and len(table) <= _TREES):
        with suppress(LimitError):
            drawing = render(table, "svg")
    if drawing and "triangle" in table.figures:
        html = drawing + _paragraphs(table.notes)
    else:
        html = drawing + _html(head) + _paragraphs(notes)
    return {"text/html": html, "text/plain": render(head, "table") + "\n".join(notes)}


def _paragraphs(notes: tuple[str, ...] | list[str]) -> str:
    return "".join(f"<p><em>{escapes.xml(note)}</em></p>" for note in notes)


def _html(table: Table) -> str:
    sides = [f' style="text-align:{"right" if right else "left"}"' for right in numeric(table)]
    rows = [
        "".join(
            f"<{tag}{side}>{for_reading(cell, escapes.xml)}</{tag}>"
            for cell, side in zip(row, sides, strict=True)
        )
        for tag, row in [("th", table.columns), *(("td", row) for row in table.rows)]
    ]
    # The classes keep MathJax from reading PRP$ ... PRP$ as a formula.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return opening + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>"
