"""Before any command works: its outputs can be written, and none would replace an input.

The files are found from the command's parameters, so a new command needs nothing of its own.
"""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress

import click

from pcfg_tui.commands.options import output_path
from pcfg_tui.engine import InputError
from pcfg_tui.formats.atomic import check_writable
from pcfg_tui.formats.grammars import bundled
from pcfg_tui.formats.grammars.lexicons import files_of
from pcfg_tui.formats.treebank import holds_trees, treebank_files
from pcfg_tui.formats.workspaces import is_workspace, read_workspace

_OUTPUTS = ("output", "save")
_NEW_VERSIONS = {("train", "output"), ("convert", "output"), ("tune", "save")}
"""The outputs that may replace the grammar."""


def check_files(context: click.Context) -> None:
    named = {name: context.params.get(name) for name in _OUTPUTS}
    named["output"] = output_path() if named["output"] is None else named["output"]
    outputs = {name: path for name, path in named.items() if path is not None and path != "-"}
    for name, path in outputs.items():
        if (written := _identity(path)) is not None:
            is_new_version = (context.command.name, name) in _NEW_VERSIONS
            for source in _inputs(context, path, but_grammar=is_new_version):
                if _identity(source) == written:
                    told = "standard input" if source == "-" else f"the input {source}"
                    raise InputError(f"writing it would replace {told}; name another file", path)
        check_writable(path)
    files = [path for path in outputs.values() if _identity(path) or not os.path.exists(path)]
    if len({os.path.realpath(path) for path in files}) < len(files):
        raise InputError("two outputs cannot go to one file", files[0])


def _identity(path: str) -> tuple[int, int] | None:
    """What all names of a file share. A device or a pipe has none, as nothing replaces it."""
    with suppress(OSError, ValueError, AttributeError):
        status = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def _inputs(context: click.Context, output: str, but_grammar: bool) -> Iterator[str]:
    for parameter in context.command.params:
        given = context.params.get(parameter.name or "")
        if isinstance(parameter.type, click.Path) and parameter.name not in _OUTPUTS and given:
            for path in [given] if isinstance(given, str) else given:
                yield from _treebank_files(path, output) if os.path.isdir(path) else [path]
    if (grammar := context.params.get("grammar")) is None:
        return
    lexicon = context.params.get("lexicon")
    if is_workspace(grammar):
        yield grammar
        saved = read_workspace(grammar)
        grammar, lexicon = saved.bundled or saved.path, lexicon or saved.lexicon
    if grammar is not None:
        if not os.path.isfile(grammar):
            grammar = bundled().get(str(grammar).removesuffix(".pcfg"), grammar)
        yield from files_of(grammar, lexicon)[but_grammar:]


def _treebank_files(folder: str, output: str) -> Iterator[str]:
    """An earlier output may lie in the folder, but only a file of trees is read from there."""
    written = _identity(output)
    return (
        path
        for path, expected in treebank_files([folder])
        if _identity(path) == written and (expected or holds_trees(path))
    )
