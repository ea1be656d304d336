"""The pane in front, to a file or to the clipboard."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from pcfg_tui.engine import Table
from pcfg_tui.formats.tables import format_for, render, write_table
from pcfg_tui.formats.trees import write_trees
from pcfg_tui.screens.files import Files
from pcfg_tui.screens.page import Page
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.widgets.tree_pane import TreePane
from pcfg_tui.workspace.jobs import Lane

TABLE_FILES = ".csv .tsv .json .md .tex .txt"
TREE_FILES = (".ptb", ".mrg", ".svg")


def _source(page: Page) -> tuple[Pane, Callable[[], Table]] | None:
    pane = page.front
    if isinstance(pane, Pane) and not pane.message and (make := pane.exporter()):
        return pane, make
    page.messenger.warn("This pane has no table.")
    return None


def export(page: Page, files: Files) -> None:
    """Ask for a name, whose extension chooses the format."""
    if (source := _source(page)) is None:
        return
    pane, make = source
    trees, drawn = page.trees_in(pane), isinstance(pane, TreePane)

    def to_table(path: Path) -> str:
        table = make()
        write_table(table, path)
        return " ".join(
            [f"Wrote {len(table):,} row{'s' * (len(table) != 1)} to {path.name}.", *table.notes]
        )

    def to_other(write: Callable[[], object], path: Path) -> str:
        write()
        return f"Wrote {path.name}."

    def chosen(path: Path) -> None:
        write = page.writer(pane, path)
        if trees and path.suffix.lower() in (*TREE_FILES, *[".tex", ".txt"] * drawn):
            write = partial(write_trees, trees, path)
        if write is None:
            format_for(path)
        work = partial(to_table, path) if write is None else partial(to_other, write, path)
        tell, warn = page.messenger.tell, page.messenger.warn
        submit = partial(page.session.jobs.submit, path, work, tell, warn, Lane.FILES)
        files.confirm(path, None, submit, partial(export, page, files))

    formats = [TABLE_FILES, page.extensions(pane)]
    if trees:
        formats.append(f"(trees: .ptb brackets, .svg{', .tex forest' * drawn})")
    name = f"{pane.id}{'.svg' if drawn else '.csv'}"
    files.ask_path(f"Export {pane.title}", name, chosen, " ".join(filter(None, formats)))


def copy(page: Page) -> None:
    """A table as tab-separated text, and a drawn tree as Penn brackets."""
    if (source := _source(page)) is None:
        return
    pane, make = source
    trees = page.trees_in(pane) if isinstance(pane, TreePane) else []

    def copied(text: str) -> None:
        page.app.copy_to_clipboard(text)
        page.messenger.tell("Copied.")

    def work() -> str:
        return str(trees[0]) if trees else render(make(), "tsv")

    page.session.jobs.submit("copy", work, copied, page.messenger.warn, Lane.FILES)
