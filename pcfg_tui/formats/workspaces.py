"""Workspace files: a grammar (or its path), evidence cases and watched questions, as JSON."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from pcfg_tui.engine import (
    UNPACKED_BYTES,
    Channel,
    InputError,
    Lattice,
    unknown_name,
    viewed,
)
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.evidence import stored
from pcfg_tui.formats.evidence.frames import Frames
from pcfg_tui.formats.evidence.scores import ScoreTable
from pcfg_tui.formats.grammars import Loaded, dialect_of, load_grammar, parse_grammar
from pcfg_tui.formats.json_fields import field_of, texts_of
from pcfg_tui.formats.text import read_text

FORMAT = "pcfg-tui workspace"
VERSION = 3
"""A workspace is written in the oldest version that holds it."""

_MARK = re.compile(rb'"format"\s*:\s*"pcfg-tui workspace"')
SWITCHES = ("channel", "confusions", "frames", "scores", "advisor")
"""The parts of a case that can be switched off. `channel` stands for its numbers."""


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
    channel: Channel = field(default_factory=Channel)
    automatic: bool = True
    """With no `bound`, an open sentence gets an automatic one (as in version 1), not none."""
    frames: Frames | None = None
    scores: ScoreTable | None = None
    advisor: str | Path | None = None
    """The name of a bundled advisor, or the path of a file."""
    switched_off: frozenset[str] = frozenset()
    """Those of `SWITCHES` that are kept but not used."""

    @property
    def in_force(self) -> Case:
        """Without what is switched off, and without the channel while nothing was seen."""
        off = self.switched_off
        frames = None if "frames" in off else self.frames
        channel = Channel() if "channel" in off else self.channel
        channel = replace(
            channel, confusions=() if "confusions" in off else self.channel.confusions
        )
        return replace(
            self,
            channel=Channel() if self.pattern is None and frames is None else channel,
            frames=frames,
            scores=None if "scores" in off else self.scores,
            advisor=None if "advisor" in off else self.advisor,
            switched_off=frozenset(),
        )

    @property
    def has_evidence(self) -> bool:
        tables = self.lattice or self.frames or self.scores
        return bool((self.pattern or "").strip() or self.findings or self.others or tables)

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
                dialect=dialect or dialect_of(str(self.path), self.text),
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
        "version": max(2 if saved.suite else 1, *map(_version, saved.cases)),
        "grammar": {key: value for key, value in grammar.items() if value is not None},
        "current": saved.case().name,
        "cases": [_case_fields(case, folder) for case in saved.cases],
        "watched": saved.watched,
        **({"suite": saved.suite} if saved.suite else {}),
    }
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    write_atomic(path, text.encode("utf-8", "backslashreplace"))


def _version(case: Case) -> int:
    """The oldest version of the format that holds the case."""
    beyond_missed = replace(case.channel, missed=0.0) != Channel()
    if beyond_missed or case.frames or case.scores or case.advisor or case.switched_off:
        return 3
    return 2 if case.bound == math.inf or case.channel.missed or not case.automatic else 1


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # another drive
        return str(path.resolve())


def _case_fields(case: Case, folder: Path) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "name": case.name,
        "sentence": case.pattern,
        "bound": "inf" if case.bound == math.inf else case.bound,
        "findings": [e.text if e.enabled else {"text": e.text, "on": False} for e in case.entries],
    }
    if not case.automatic:
        fields["automatic"] = False
    fields |= stored.channel_fields(case.channel)
    if isinstance(case.advisor, Path):
        fields["advisor"] = {"path": _relative(case.advisor, folder)}
    elif case.advisor:
        fields["advisor"] = {"bundled": case.advisor}
    if case.switched_off:
        fields["off"] = sorted(case.switched_off)
    if case.frames:
        fields["frames"] = stored.frames_fields(case.frames)
    if case.scores:
        fields["scores"] = stored.scores_fields(case.scores)
    if case.others:
        fields["others"] = case.others
    if case.lattice:
        fields["lattice"] = stored.lattice_fields(case.lattice)
    return fields


def _saved(content: object, folder: Path) -> Saved:
    if field_of(content, "format", str) != FORMAT:
        raise InputError(f"not a workspace: 'format' must be {FORMAT!r}")
    if (version := field_of(content, "version", int)) not in range(1, VERSION + 1):
        raise InputError(f"the workspace has format version {version}; this reads 1 to {VERSION}")
    grammar = field_of(content, "grammar", dict) or {}
    path, bundled = field_of(grammar, "path", str), field_of(grammar, "bundled", str)
    lexicon = field_of(grammar, "lexicon", str)
    text = None if grammar.get("lines") is None else "\n".join(texts_of(grammar, "lines"))
    if not path and not bundled and text is None:
        raise InputError("'grammar' needs 'path', 'bundled' or 'lines'")
    cases = tuple(_case(case, folder) for case in field_of(content, "cases", list) or [{}])
    names = [case.name for case in cases]
    if len(set(names)) < len(names):
        raise InputError("two cases have the same name")
    current = field_of(content, "current", str) or names[0]
    if current not in names:
        raise InputError(unknown_name("case", current, names))
    return Saved(
        path=Path(os.path.normpath(folder / path)) if path else None,
        bundled=bundled,
        text=text,
        dialect=field_of(grammar, "dialect", str),
        start=field_of(grammar, "start", str),
        weights=field_of(grammar, "weights", str),
        substates=field_of(grammar, "substates", bool),
        log_weights=field_of(grammar, "log_weights", str),
        encoding=field_of(grammar, "encoding", str),
        cases=cases,
        current=names.index(current),
        watched=texts_of(content, "watched"),
        suite=texts_of(content, "suite"),
        lexicon=Path(os.path.normpath(folder / lexicon)) if lexicon else None,
    )


def _case(fields: object, folder: Path) -> Case:
    lattice = field_of(fields, "lattice", dict)
    assert isinstance(fields, dict)
    frames, scores = field_of(fields, "frames", dict), field_of(fields, "scores", dict)
    advisor = field_of(fields, "advisor", dict) or {}
    path, switched_off = field_of(advisor, "path", str), frozenset(texts_of(fields, "off"))
    for name in switched_off.difference(SWITCHES):
        raise InputError(unknown_name("evidence to switch off", name, SWITCHES))
    return Case(
        name=field_of(fields, "name", str) or Case.name,
        pattern=field_of(fields, "sentence", str),
        entries=tuple(map(_finding, field_of(fields, "findings", list) or [])),
        bound=math.inf if fields.get("bound") == "inf" else field_of(fields, "bound", int),
        others=texts_of(fields, "others"),
        lattice=None if lattice is None else stored.stored_lattice(lattice),
        channel=stored.stored_channel(fields),
        frames=None if frames is None else stored.stored_frames(frames),
        scores=None if scores is None else stored.stored_scores(scores),
        advisor=Path(os.path.normpath(folder / path))
        if path
        else field_of(advisor, "bundled", str),
        switched_off=switched_off,
        automatic=field_of(fields, "automatic", bool) is not False,
    )


def _finding(fields: object) -> Finding:
    if isinstance(fields, str):
        return Finding(fields)
    return Finding(field_of(fields, "text", str) or "", field_of(fields, "on", bool) is not False)
