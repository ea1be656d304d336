"""The pane in front, to a file or to the clipboard."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from pcfg_tui.engine import PcfgError, Table
from pcfg_tui.formats.tables import format_for, render, write_table
from pcfg_tui.formats.trees import write_trees
from pcfg_tui.screens.files import Files
from pcfg_tui.screens.page import Page
from pcfg_tui.screens.system import copy_to_system
from pcfg_tui.widgets.pane import Pane
from pcfg_tui.widgets.tree_pane import TreePane
from pcfg_tui.workspace.jobs import Lane

TABLE_FILES = ".csv .tsv .json .md .tex .txt"
TREE_FILES = (".ptb", ".mrg", ".svg")
_STALE = "Nothing was written: this pane still shows an earlier answer."
_WAIT = "Try again when the new one is here."


def _when_current(page: Page, go_on: Callable[[], object]) -> None:
    """Keys that are typed ahead of an answer wait for it."""
    pane = page.front
    if isinstance(pane, Pane) and not pane.dimmed and page.is_out_of_date(pane):
        page.set_timer(0.02, partial(_after_waiting, page, pane, go_on))
    else:
        go_on()


def _after_waiting(page: Page, pane: Pane, go_on: Callable[[], object]) -> None:
    try:
        if page.in_view and page.front is pane:
            _when_current(page, go_on)
        else:
            page.messenger.warn(f"{_STALE} {_WAIT}")
    except PcfgError as error:
        page.messenger.warn(str(error))


def _source(page: Page) -> tuple[Pane, Callable[[], Table]] | None:
    pane, session = page.front, page.session
    if isinstance(pane, Pane) and not pane.message and pane.dimmed:
        reason = "The grammar has an error." if session.stale else session.trouble or _WAIT
        page.messenger.warn(f"{_STALE} {reason[0].upper()}{reason[1:]}")
        return None
    if isinstance(pane, Pane) and not pane.message and (make := pane.exporter()):
        return pane, make
    page.messenger.warn("This pane has no table.")
    return None


def export(page: Page, files: Files) -> None:
    """Ask for a name, whose extension chooses the format."""
    if (source := _source(page)) is None:
        return
    pane = source[0]
    drawn = isinstance(pane, TreePane)

    def to_table(make: Callable[[], Table], path: Path) -> str:
        table = make()
        write_table(table, path)
        rows = f"{len(table):,} row{'s' * (len(table) != 1)} to " * (path.suffix.lower() != ".svg")
        return " ".join([f"Wrote {rows}{path.name}.", *table.notes])

    def to_other(write: Callable[[], object], path: Path) -> str:
        write()
        return f"Wrote {path.name}."

    def chosen(path: Path) -> None:
        if (current := _source(page)) is None:
            return
        write, trees = page.writer(pane, path), page.trees_in(pane)
        if trees and path.suffix.lower() in (*TREE_FILES, *[".tex", ".txt"] * drawn):
            write = partial(write_trees, trees, path)
        if write is None:
            format_for(path)
        work = (
            partial(to_table, current[1], path) if write is None else partial(to_other, write, path)
        )
        tell, warn = page.messenger.tell, page.messenger.warn
        submit = partial(page.session.jobs.submit, path, work, tell, warn, Lane.FILES)
        files.confirm(path, None, submit, partial(export, page, files))

    def when_ready(path: Path) -> None:
        _when_current(page, partial(chosen, path))

    formats = [TABLE_FILES, page.extensions(pane)]
    if page.trees_in(pane):
        formats.append(f"(trees: .ptb brackets, .svg{', .tex forest' * drawn})")
    name = f"{pane.id}{'.svg' if drawn else '.csv'}"
    files.ask_path(f"Export {pane.title}", name, when_ready, " ".join(filter(None, formats)))


def copy(page: Page) -> None:
    """A table as tab-separated text, and a drawn tree as Penn brackets."""
    _when_current(page, partial(_copy, page))


def _copy(page: Page) -> None:
    if (source := _source(page)) is None:
        return
    pane, make = source
    trees = page.trees_in(pane) if isinstance(pane, TreePane) else []

    def copied(result: tuple[str, bool]) -> None:
        text, certain = result
        page.app.copy_to_clipboard(text)
        unsure = "Asked the terminal to copy. If nothing pastes, export with e."
        page.messenger.tell("Copied." if certain else unsure)

    def work() -> tuple[str, bool]:
        text = str(trees[0]) if trees else render(make(), "tsv")
        return text, copy_to_system(text)

    page.session.jobs.submit("copy", work, copied, page.messenger.warn, Lane.FILES)
