"""Paths as they are typed into a prompt."""

from __future__ import annotations

import os
from pathlib import Path

from pcfg_tui.engine import InputError


def typed_path(text: str) -> Path:
    if not text or "\0" in text:
        raise InputError("type a file name")
    return Path(os.path.expanduser(text))


def writable_path(text: str) -> Path:
    """A place for a plain file. Anything else is refused while the prompt is still open."""
    path = typed_path(text)
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{text} is not a plain file")
    if not os.path.isdir(path.parent):
        raise InputError(f"there is no folder {path.parent}")
    return path


def entries(text: str, anywhere: bool = False) -> tuple[int, list[str]]:
    """Where the last name in the path starts, and what its folder holds that matches it.

    A folder's name ends in a slash. With `anywhere`, the match need not be at the start.
    """
    start = max(text.rfind("/"), text.rfind(os.sep)) + 1
    typed = text[start:]
    try:
        with os.scandir(os.path.expanduser(text[:start]) or ".") as found:
            names = [entry.name + "/" * os.path.isdir(entry) for entry in found]
    except (OSError, ValueError):
        return start, []
    wanted = typed.casefold()
    matching = [
        name
        for name in names
        if (wanted in name.casefold() if anywhere else name.startswith(typed))
        and (typed.startswith(".") or not name.startswith("."))
    ]
    return start, sorted(
        matching, key=lambda n: (n.rstrip("/") != typed, not n.startswith(typed), n)
    )


def shortest(path: Path) -> str:
    """The path as one would type it: from the working folder, if it lies below that."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
