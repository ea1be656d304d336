"""A workspace from a bundled name, a grammar file, a workspace file, or sequences for `rna`."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pcfg_tui.engine import InputError
from pcfg_tui.formats.grammars import bundled, load_grammar, read_grammar_text
from pcfg_tui.formats.sentences import SEQUENCE_EXTENSIONS, read_sentences
from pcfg_tui.formats.text import read_text
from pcfg_tui.formats.treebank import holds_trees
from pcfg_tui.formats.workspaces import Case, Saved, is_workspace, read_workspace
from pcfg_tui.workspace.corrector import Corrector
from pcfg_tui.workspace.document import Document, FileOnDisk
from pcfg_tui.workspace.state import Setup, Workspace
from pcfg_tui.workspace.stimuli import load_stimuli

_RULE = re.compile(r"\s*(\S+\s+)?\S+\s*(--?>|→|::=)")
_SAMPLE = 200


def open_workspace(name: str, encoding: str | None = None, lexicon: str | None = None) -> Workspace:
    """Read, but do not parse: a grammar with errors opens too, so that it can be mended."""
    if is_workspace(name):
        saved = read_workspace(name)
        saved = saved if lexicon is None else replace(saved, lexicon=Path(lexicon))
        saved = replace(saved, encoding=encoding or saved.encoding)
        return from_saved(saved, FileOnDisk.seen(Path(name)))
    if name.lower().removesuffix(".gz").endswith(SEQUENCE_EXTENSIONS):
        study, cases = load_stimuli(Path(name), Case())
        return Workspace(replace(_from_bundle("rna"), notes=study.notes), Setup(cases))
    return Workspace(open_grammar(name, encoding, lexicon), Setup())


def open_grammar(name: str, encoding: str | None = None, lexicon: str | None = None) -> Document:
    if Path(name).is_file():
        return _from_file(Path(name), encoding, lexicon)
    if (stem := name.removesuffix(".pcfg")) in bundled() and lexicon is None:
        return _from_bundle(stem)
    text = load_grammar(name, encoding=encoding, lexicon=lexicon).text  # a pipe, or a clear error
    return Document(text, kept=text)


def holds_sentences(path: Path) -> bool:
    """Whether a file has sentences or trees to correct, and is not a grammar, however broken."""
    name = path.name.lower().removesuffix(".gz")
    if name.endswith((".pcfg", ".cfg", ".fcfg", ".gr", *SEQUENCE_EXTENSIONS)) or is_workspace(
        str(path)
    ):
        return False
    try:
        lines = read_sentences(path)[:_SAMPLE]
    except InputError:
        return holds_trees(str(path))
    with suppress(InputError):
        if any(map(_RULE.match, lines)) or load_grammar(path).rules is not None:
            return False
    return bool(lines)


def open_corrections(document: Document, path: Path, output: Path) -> Workspace:
    """A workspace for correcting the trees of a file with this grammar."""
    return Workspace.correcting(document, Corrector(document.parse().require(), path, output))


def best_english() -> str:
    return next(name for name in ("english-large", "english-fine") if name in bundled())


def from_saved(saved: Saved, file: FileOnDisk | None = None) -> Workspace:
    try:
        if saved.path is not None:
            document = _from_file(saved.path, saved.encoding, saved.lexicon)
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
    document.log_weights = saved.log_weights
    setup = Setup(saved.cases, saved.current, saved.watched, saved.substates, saved.suite)
    return Workspace(document, setup, file)


def _from_file(
    path: Path, encoding: str | None = None, lexicon: str | Path | None = None
) -> Document:
    file = FileOnDisk.seen(path)
    text, source, notes, words = read_grammar_text(path, lexicon, encoding)
    if source != str(path):  # The user named the lexicon.
        file = FileOnDisk.seen(Path(source))
    beside = Path(words.source).absolute() if words else None
    return Document(
        text, file=file, origin=text, kept=text, notes=notes, lexicon=beside, encoding=encoding
    )


def _from_bundle(name: str) -> Document:
    text = read_text(bundled()[name]).text if name in bundled() else load_grammar(name).text
    return Document(text, bundled=name, origin=text, kept=text)
