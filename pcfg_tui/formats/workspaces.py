"""Workspace files: a grammar (or its path), evidence cases and watched questions, as JSON."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pcfg_tui.engine import (
    CHART_NODES,
    UNPACKED_BYTES,
    Arc,
    InputError,
    Lattice,
    unknown_name,
    viewed,
)
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import Loaded, load_grammar, parse_grammar
from pcfg_tui.formats.text import read_text

FORMAT = "pcfg-tui workspace"
VERSION = 2
"""A workspace that holds nothing that is new in it is written as version 1."""

T = TypeVar("T")

_MARK = re.compile(rb'"format"\s*:\s*"pcfg-tui workspace"')
_KINDS = {str: "text", int: "a whole number", bool: "true or false", list: "a list"}


class Finding(NamedTuple):
    text: str
    enabled: bool = True


@dataclass(frozen=True)
class Case:
    """A named set of evidence, as it was typed. `others` share the outside variables."""

    name: str = "main"
    pattern: str | None = None
    entries: tuple[Finding, ...] = ()
    bound: float | None = None
    """None for the automatic one, or `math.inf`."""
    others: tuple[str, ...] = ()
    lattice: Lattice | None = None
    missed: float = 0.0
    automatic: bool = True
    """With no `bound`, an open sentence gets an automatic one (as in version 1), not none."""

    @property
    def seen_missed(self) -> float:
        """`missed`, which says nothing while there is no pattern."""
        return 0.0 if self.pattern is None else self.missed

    @property
    def has_evidence(self) -> bool:
        return bool((self.pattern or "").strip() or self.findings or self.lattice or self.others)

    @property
    def findings(self) -> tuple[str, ...]:
        """The findings that are switched on."""
        return tuple(entry.text for entry in self.entries if entry.enabled)


@dataclass(frozen=True)
class Saved:
    """A workspace file. `text`, if there is one, stands in for the file or bundled grammar."""

    path: Path | None = None
    bundled: str | None = None
    text: str | None = None
    dialect: str | None = None
    start: str | None = None
    weights: str | None = None
    cases: tuple[Case, ...] = (Case(),)
    current: int = 0
    watched: tuple[str, ...] = ()
    lexicon: Path | None = None
    """The file of words that goes with `path`. `text` holds the words itself."""
    log_weights: str | None = None
    encoding: str | None = None
    substates: bool | None = None
    """As in `Conventions`. It decides what an address in a finding means."""
    suite: tuple[str, ...] = ()
    """The lines of the grammar's test suite."""

    def load(
        self,
        start: str | None = None,
        weights: str | None = None,
        dialect: str | None = None,
        lexicon: str | Path | None = None,
        log_weights: str | None = None,
        encoding: str | None = None,
    ) -> Loaded:
        """The grammar. An argument overrides the choice that was saved."""
        start, weights = start or self.start, weights or self.weights
        dialect, base = dialect or self.dialect, log_weights or self.log_weights
        if self.text is None:
            name, lexicon = self.bundled or str(self.path), lexicon or self.lexicon
            loaded = load_grammar(
                name,
                start=start,
                weights=weights,
                dialect=dialect,
                lexicon=lexicon,
                log_weights=base,
                encoding=encoding or self.encoding,
            )
        elif lexicon is not None:
            raise InputError("the workspace holds its whole grammar, so it takes no --lexicon")
        else:
            source = "the workspace's grammar"
            loaded = parse_grammar(
                self.text,
                source=source,
                start=start,
                weights=weights,
                dialect=dialect,
                log_weights=base,
            )
        return replace(loaded, rules=loaded.rules and viewed(loaded.rules, self.substates))

    def case(self, name: str | None = None) -> Case:
        """The case of that name, or the one that was in view."""
        if name is None:
            return self.cases[self.current]
        for case in self.cases:
            if case.name == name:
                return case
        raise InputError(unknown_name("case", name, (case.name for case in self.cases)))


def is_workspace(path: str | Path) -> bool:
    """Whether the file says that it is a workspace. Its name plays no part."""
    try:
        if not Path(path).is_file():
            return False
        with open(path, "rb") as file:
            head = file.read(4096).replace(b"\0", b"")
            if not head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
                return False
            rest = file.read(UNPACKED_BYTES.most).replace(b"\0", b"")
    except (OSError, ValueError):
        return False
    return _MARK.search(head + rest) is not None


def read_workspace(path: str | Path) -> Saved:
    try:
        return _saved(json.loads(read_text(path).text), Path(path).resolve().parent)
    except json.JSONDecodeError as error:
        cause = f"the workspace is not valid JSON: {error.msg}"
        raise InputError(cause, str(path), error.lineno, error.colno) from None
    except InputError as error:
        raise type(error)(error.cause, str(path), error.line, error.column) from None
    except (RecursionError, ValueError):
        cause = "the workspace is nested too deeply or holds too long a number"
        raise InputError(cause, str(path)) from None


def write_workspace(saved: Saved, path: str | Path) -> None:
    """Write atomically. The grammar's path is stored relative to the workspace's folder."""
    folder = Path(path).resolve().parent
    grammar = {
        "path": saved.path and _relative(saved.path, folder),
        "lexicon": saved.lexicon and _relative(saved.lexicon, folder),
        "bundled": saved.bundled,
        "dialect": saved.dialect,
        "start": saved.start,
        "weights": saved.weights,
        "substates": saved.substates,
        "log_weights": saved.log_weights,
        "encoding": saved.encoding,
        "lines": None if saved.text is None else saved.text.split("\n"),
    }
    content = {
        "format": FORMAT,
        "version": VERSION if saved.suite or any(map(_is_new, saved.cases)) else 1,
        "grammar": {key: value for key, value in grammar.items() if value is not None},
        "current": saved.case().name,
        "cases": [_case_fields(case) for case in saved.cases],
        "watched": saved.watched,
        **({"suite": saved.suite} if saved.suite else {}),
    }
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    write_atomic(path, text.encode("utf-8", "backslashreplace"))


def _is_new(case: Case) -> bool:
    return case.bound == math.inf or case.missed > 0 or not case.automatic


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # another drive
        return str(path.resolve())


def _case_fields(case: Case) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "name": case.name,
        "sentence": case.pattern,
        "bound": "inf" if case.bound == math.inf else case.bound,
        "findings": [e.text if e.enabled else {"text": e.text, "on": False} for e in case.entries],
    }
    if not case.automatic:
        fields["automatic"] = False
    if case.missed:
        fields["missed"] = case.missed
    if case.others:
        fields["others"] = case.others
    if lattice := case.lattice:
        fields["lattice"] = {
            "nodes": lattice.size,
            "start": lattice.start,
            "finals": [{"node": n, "log_weight": w} for n, w in lattice.finals if w > -math.inf],
            "arcs": [arc._asdict() for arc in lattice.arcs if arc.log_weight > -math.inf],
        }
    return fields


def _field(fields: object, key: str, kind: type[T]) -> T | None:
    if not isinstance(fields, dict):
        raise InputError(f"expected an object that holds {key!r}")
    value = fields.get(key)
    if value is not None and type(value) is not kind:
        raise InputError(f"{key!r} must be {_KINDS.get(kind, 'an object')}")
    return value


def _texts(fields: object, key: str) -> tuple[str, ...]:
    items = _field(fields, key, list) or []
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"{key!r} must be a list of texts")
    return tuple(items)


def _saved(content: object, folder: Path) -> Saved:
    if _field(content, "format", str) != FORMAT:
        raise InputError(f"not a workspace: 'format' must be {FORMAT!r}")
    if (version := _field(content, "version", int)) not in (1, VERSION):
        raise InputError(f"the workspace has format version {version}; this reads 1 and {VERSION}")
    grammar = _field(content, "grammar", dict) or {}
    path, bundled = _field(grammar, "path", str), _field(grammar, "bundled", str)
    lexicon = _field(grammar, "lexicon", str)
    text = None if grammar.get("lines") is None else "\n".join(_texts(grammar, "lines"))
    if not path and not bundled and text is None:
        raise InputError("'grammar' needs 'path', 'bundled' or 'lines'")
    cases = tuple(map(_case, _field(content, "cases", list) or [{}]))
    names = [case.name for case in cases]
    if len(set(names)) < len(names):
        raise InputError("two cases have the same name")
    current = _field(content, "current", str) or names[0]
    if current not in names:
        raise InputError(unknown_name("case", current, names))
    return Saved(
        path=Path(os.path.normpath(folder / path)) if path else None,
        bundled=bundled,
        text=text,
        dialect=_field(grammar, "dialect", str),
        start=_field(grammar, "start", str),
        weights=_field(grammar, "weights", str),
        substates=_field(grammar, "substates", bool),
        log_weights=_field(grammar, "log_weights", str),
        encoding=_field(grammar, "encoding", str),
        cases=cases,
        current=names.index(current),
        watched=_texts(content, "watched"),
        suite=_texts(content, "suite"),
        lexicon=Path(os.path.normpath(folder / lexicon)) if lexicon else None,
    )


def _case(fields: object) -> Case:
    lattice = _field(fields, "lattice", dict)
    assert isinstance(fields, dict)
    if type(missed := fields.get("missed", 0)) not in (int, float) or not 0 <= missed < 1:
        raise InputError("'missed' must be a number from 0 to below 1")
    return Case(
        name=_field(fields, "name", str) or Case.name,
        pattern=_field(fields, "sentence", str),
        entries=tuple(map(_finding, _field(fields, "findings", list) or [])),
        bound=math.inf if fields.get("bound") == "inf" else _field(fields, "bound", int),
        others=_texts(fields, "others"),
        lattice=None if lattice is None else _lattice(lattice),
        missed=float(missed),
        automatic=_field(fields, "automatic", bool) is not False,
    )


def _finding(fields: object) -> Finding:
    if isinstance(fields, str):
        return Finding(fields)
    return Finding(_field(fields, "text", str) or "", _field(fields, "on", bool) is not False)


def _lattice(fields: object) -> Lattice:
    size = _field(fields, "nodes", int) or 0
    CHART_NODES.check(size)

    def node(item: object, key: str) -> int:
        number = _field(item, key, int)
        if number is None or not 0 <= number < size:
            raise InputError(f"the lattice's {key!r} must be a node from 0 to {size - 1}")
        return number

    def weight(item: dict[str, Any]) -> float:
        value = item.get("log_weight", 0.0)
        if type(value) not in (int, float) or not -1e300 < value < 1e300:
            raise InputError("the lattice's 'log_weight' must be a finite number")
        return float(value)

    arcs = tuple(
        Arc(node(item, "source"), node(item, "target"), _field(item, "word", str), weight(item))
        for item in _field(fields, "arcs", list) or []
    )
    if any(arc.source >= arc.target for arc in arcs):
        raise InputError("each arc of the lattice must lead to a later node")
    finals = tuple((node(i, "node"), weight(i)) for i in _field(fields, "finals", list) or [])
    return Lattice(size, arcs, node(fields, "start"), finals)
