"""Messages are written for the command line. This puts the application's keys for its flags."""

from __future__ import annotations

import re
from functools import lru_cache

from pcfg_tui.workspace.document import READING

_KEYS = {
    "-n": "the key n",
    "--substates": "the key v",
    "--no-substates": "the key v",
    "--variable": "the key g",
    "--missed": "missed (key M)",
    "--boundaries": "boundaries (key M)",
    "--patterns": "the option lines are patterns",
    "--dev": "the option dev trees",
    "--latent": "the option latent cycles",
}
_PHRASES = {
    "-n inf removes it": "n, then inf, removes it",
    " (-n inf)": "",
    ", as in: posteriors -n 10 -s 'the words so far ...'": " (key n)",
    "--boundaries N": "boundaries N (key M)",
    "--start, --dialect or --lexicon": "its start or dialect (key R)",
    "-o must name": "name",
    "--dev trees": "dev trees",
    "takes no --lexicon": "takes no second file",
    "a lattice's --beam": "a smaller lattice",
}
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")"""
_SETTING = rf"--({'|'.join(READING)}) (?!is |chooses )([^\s;,)]+)"
_FLAG = re.compile(rf"{_QUOTED}|(?<![^\s(`])(?:{_SETTING}|(--[a-z][a-z-]+|-n\b))")


@lru_cache(256)
def without_flags(message: str) -> str:
    """What is in quotes is the user's own text, and stays as it is."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    first, *clauses = message.split("; ")
    kept = (clause for clause in clauses if not _is_out_of_reach(clause))
    return _FLAG.sub(_in_application, "; ".join([first, *kept]))


def _is_out_of_reach(clause: str) -> bool:
    """Whether it only says what some flag would do, which the application lacks."""
    found = re.fullmatch(r"--([a-z][a-z-]+) [^.'\"]*\.?", clause)
    return found is not None and found[1] not in READING and f"--{found[1]}" not in _KEYS


def _in_application(found: re.Match[str]) -> str:
    setting, value, flag = found.groups()
    if setting:
        return f"{setting} {value} (key R)"
    if not flag:
        return found[0]
    if flag[2:] in READING:
        return f"{flag[2:]} (key R)"
    return _KEYS.get(flag, f"the command line's {flag[2:]} option")
