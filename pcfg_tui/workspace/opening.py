"""A workspace from a bundled name, a grammar file or a workspace file."""

from __future__ import annotations

from pathlib import Path

from pcfg_tui.engine import InputError
from pcfg_tui.formats.grammars import bundled, load_grammar
from pcfg_tui.formats.text import read_text
from pcfg_tui.formats.workspaces import Saved, is_workspace, read_workspace
from pcfg_tui.workspace.document import Document, FileOnDisk
from pcfg_tui.workspace.state import Setup, Workspace


def open_workspace(name: str, encoding: str | None = None) -> Workspace:
    """Read, but do not parse: a grammar with errors opens too, so that it can be mended."""
    if is_workspace(name):
        return from_saved(read_workspace(name), FileOnDisk.seen(Path(name)))
    return Workspace(open_grammar(name, encoding), Setup())


def open_grammar(name: str, encoding: str | None = None) -> Document:
    if Path(name).is_file():
        return _from_file(Path(name), encoding)
    if (stem := name.removesuffix(".pcfg")) in bundled():
        return _from_bundle(stem)
    text = load_grammar(name, encoding=encoding).text  # a pipe, or else a clear error
    return Document(text, kept=text)


def from_saved(saved: Saved, file: FileOnDisk | None = None) -> Workspace:
    try:
        if saved.path is not None:
            document = _from_file(saved.path)
        else:
            document = _from_bundle(saved.bundled) if saved.bundled else Document()
    except InputError:
        if saved.text is None:
            raise
        document = Document(file=FileOnDisk(saved.path) if saved.path else None)
    if saved.text is not None and saved.text != document.text:
        document.text = saved.text
        if file is not None:
            document.kept = saved.text
        if document.file is not None:  # the file may be newer than this text: ask before saving
            document.file = FileOnDisk(document.file.path)
    document.start, document.weights, document.dialect = saved.start, saved.weights, saved.dialect
    return Workspace(document, Setup(saved.cases, saved.current, saved.watched), file)


def _from_file(path: Path, encoding: str | None = None) -> Document:
    file = FileOnDisk.seen(path)
    text, notes, *_ = read_text(path, encoding)
    return Document(text, file=file, origin=text, kept=text, notes=notes)


def _from_bundle(name: str) -> Document:
    text = read_text(bundled()[name]).text if name in bundled() else load_grammar(name).text
    return Document(text, bundled=name, origin=text, kept=text)
