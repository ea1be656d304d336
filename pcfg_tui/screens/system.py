"""The user's own editor and clipboard."""

from __future__ import annotations

import os
import platform
import shlex
import shutil
import subprocess
from pathlib import Path

_COPIERS: dict[str, list[tuple[str, ...]]] = {
    "Darwin": [("pbcopy",)],
    "Windows": [("clip",)],
    "WAYLAND_DISPLAY": [("wl-copy",)],
    "DISPLAY": [("xclip", "-selection", "clipboard"), ("xsel", "--clipboard", "--input")],
}
"""By system, or by the environment variable that names a display."""


def command_words(command: str) -> list[str]:
    """On Windows a backslash is part of a path, but quotes still only group."""
    if platform.system() != "Windows":
        return shlex.split(command)
    return [word.strip('"') for word in shlex.split(command, posix=False)]


def run_editor(command: str, path: Path) -> str | None:
    """What went wrong, if anything. An error must not pass through `suspend`, which would then
    not give the screen back."""
    try:
        program, *arguments = command_words(command)
        status = subprocess.call([shutil.which(program) or program, *arguments, str(path)])
    except (OSError, ValueError) as error:
        return str(error)
    return f"it ended with status {status}" if status else None


def copy_to_system(text: str) -> bool:
    """Whether a clipboard program took the text. Over SSH it would be the wrong machine's."""
    if os.environ.get("SSH_CONNECTION"):
        return False
    system, quiet = platform.system(), subprocess.DEVNULL
    data = text.encode("utf-16" if system == "Windows" else "utf-8", "replace")
    for where, commands in _COPIERS.items():
        for command in commands if where == system or os.environ.get(where) else ():
            try:
                subprocess.run(
                    command, input=data, stdout=quiet, stderr=quiet, timeout=2, check=True
                )
            except (OSError, subprocess.SubprocessError):
                continue
            return True
    return False
