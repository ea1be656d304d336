"""The documents of a split of GUM, whose folder holds splits.md and a folder for each genre."""

from __future__ import annotations

import re
from pathlib import Path

GENRES = ("academic", "court", "interview", "news")


def documents(gum: Path, split: str) -> list[Path]:
    sections = (gum / "splits.md").read_text(encoding="utf-8").split("\n## ")
    [section] = (text for text in sections if text.split()[0] == split)
    names = set(re.findall(r"GUM_\w+", section))
    return [p for genre in GENRES for p in sorted((gum / genre).glob("*.ptb")) if p.stem in names]
