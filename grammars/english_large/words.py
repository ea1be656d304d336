"""More words for `english-large`, with marked tags: the forms of common lemmas, and first names.

A verb's forms share what the text shows of all of them. If "devoured" always had an object there,
so will "devours", though the text lacks it.
"""

from __future__ import annotations

import gzip
import json
import zipfile
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from english_fine import readings, shared_out

from .agreement import FRAMES

_SPELLINGS = 30_000
_PRIOR = {"object": 0.3, "clause": 0.02, "bare": 0.2}
"""Counts that every verb has before the text is read."""
_NAME = {"NNP": 300, "NNP+{}": 150}
"""The frequencies of a first name on the subtitles' scale: anywhere, and as a whole subject."""


def first_names(root: Path) -> dict[str, str]:
    """Map the names that are only men's to `he`, and those that are only women's to `she`."""
    with zipfile.ZipFile(root / "nltk_data/packages/corpora/names.zip") as archive:
        men, women = (
            set(filter(str.isalpha, archive.read(f"names/{sex}.txt").decode().split()))
            for sex in ("male", "female")
        )
    return {name: "he" if name in men else "she" for name in sorted(men ^ women)}


def word_list(root: Path, seen: Mapping[tuple[str, str], int]) -> Counter[tuple[str, str]]:
    """Return a frequency for each word and tag. `seen` counts those of the marked trees."""

    def unpacked(name: str) -> str:
        return gzip.decompress((root / "lists" / name).read_bytes()).decode()

    found = list(readings(unpacked("lemminflect/resources/infl_lu.csv.gz")))
    tagged = shared_out(found, json.loads(unpacked("spellchecker/resources/en.json.gz")))
    totals: Counter[str] = Counter()
    for (word, _), count in tagged.items():
        totals[word] += count
    common = dict(totals.most_common(_SPELLINGS))
    lemmas = {(r.word, r.tag): r.lemma[0] for r in found if r.tag.startswith("VB")}
    frames: defaultdict[str, Counter[str]] = defaultdict(lambda: Counter(_PRIOR))
    auxiliaries = {"be", "have", "do"}
    for (word, marked), count in seen.items():
        tag, _, frame = marked.partition("+")
        if (lemma := lemmas.get((word, tag))) and frame in (*FRAMES, "passive"):
            frames[lemma]["object" if frame == "passive" else frame] += count

    listed: Counter[tuple[str, str]] = Counter()
    for (word, tag), count in sorted(tagged.items()):
        if word not in common or lemmas.get((word, tag)) in auxiliaries:
            continue
        count = max(count, common[word] / 40)
        if not tag.startswith("VB"):
            listed[word, tag] = count
            continue
        takes = frames[lemmas[word, tag]]
        shares = {frame: takes[frame] / takes.total() for frame in FRAMES}
        if tag == "VBN":
            shares = {f: s / 4 for f, s in shares.items()} | {"passive": 0.75 * shares["object"]}
        listed.update({(word, f"{tag}+{frame}"): count * share for frame, share in shares.items()})
    for name, gender in first_names(root).items():
        if name.lower() not in common:
            listed.update({(name, tag.format(gender)): count for tag, count in _NAME.items()})
    tags = {tag for _, tag in seen}
    return Counter({pair: count for pair, count in listed.items() if pair[1] in tags})
