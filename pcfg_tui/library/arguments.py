"""Arguments that may be one item or several, and tables that may be files, rows or arrays."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pcfg_tui.answers.scores import ScoresOfEach, array_scores
from pcfg_tui.engine import Channel, InputError, RuleSet
from pcfg_tui.formats.evidence.cells import Tabular as Tabular, is_path
from pcfg_tui.formats.evidence.confusions import read_confusions
from pcfg_tui.formats.evidence.frames import Frames, FrameWords as FrameWords, read_frames
from pcfg_tui.formats.evidence.scores import read_scores
from pcfg_tui.formats.sentences import Study

Texts: TypeAlias = str | Iterable[str]
Paths: TypeAlias = str | Path | Iterable[str | Path]


def texts(given: Texts) -> list[str]:
    listed = [given] if isinstance(given, str) else list(given)
    for item in listed:
        if not isinstance(item, str):
            raise TypeError(f"expected text, not {type(item).__name__}")
    return listed


def sentences(given: Texts) -> str | Sequence[str]:
    """One sentence stays a `str`, since its failure is an error and not a row."""
    return given if isinstance(given, str) else corpus(given)


def corpus(given: Texts) -> Sequence[str]:
    """What `load_sentences` gave stays as it is, with its columns and notes."""
    return given if isinstance(given, Study) else texts(given)


def by_word(
    also: Texts,
    as_typed: bool,
    tagged: bool,
    measures: Texts,
    difference: Texts | None,
    summary: bool,
) -> dict[str, Any]:
    """The keyword arguments that the tables of `surprisal` and `timeline` share."""
    pair = difference if difference is None or isinstance(difference, str) else texts(difference)
    flags = {"as_typed": as_typed, "tagged": tagged, "summary": summary}
    return {"others": texts(also), "measures": texts(measures), "difference": pair, **flags}


def paths(given: Paths) -> list[str | Path]:
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def channel(
    rules: RuleSet,
    missed: float,
    extra: float,
    swapped: float,
    confusions: Tabular | None,
    duration: float,
    boundaries: int | None = None,
) -> Channel:
    """A number that is None keeps its default."""
    listed = () if confusions is None else read_confusions(confusions, rules)
    numbers = {"missed": missed, "extra": extra, "swapped": swapped, "duration": duration}
    given = {name: value for name, value in numbers.items() if value is not None}
    return Channel(confusions=listed, boundaries=boundaries, **given)


def frames(
    rules: RuleSet, given: Tabular | None, words: FrameWords | None, logs: bool
) -> Frames | None:
    if given is None and (words is not None or logs):
        raise InputError("frame_words and log_frames need frames")
    return None if given is None else read_frames(given, rules, words, logs)


def scores(rules: RuleSet, given: Tabular | None) -> ScoresOfEach | None:
    """A table, an array, or an array for each sentence."""
    if given is None:
        return None
    if getattr(given, "ndim", 0) == 3:
        return array_scores(rules, given)
    if is_path(given) or hasattr(given, "itertuples"):
        return read_scores(given)
    items = list(given)  # type: ignore[arg-type]
    if items and all(getattr(item, "ndim", 0) > 1 for item in items):
        return [array_scores(rules, item) for item in items]
    return read_scores(items)
