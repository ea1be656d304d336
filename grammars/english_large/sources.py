"""The raw text of `english-large`: each source as documents, and each document as sentences.

Every source is a folder that is named after its repository on GitHub. NOTICES.txt has their terms.
"""

from __future__ import annotations

import csv
import html
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeAlias

Documents: TypeAlias = Iterator[str]
"""Texts in which no sentence runs over the end of a line."""

BOOKS = (
    "agatha-christie_the-mysterious-affair-at-styles",
    "arthur-conan-doyle_the-adventures-of-sherlock-holmes",
    "bertrand-russell_the-problems-of-philosophy",
    "ernest-hemingway_the-sun-also-rises",
    "f-scott-fitzgerald_the-great-gatsby",
    "l-frank-baum_the-wonderful-wizard-of-oz",
    "p-g-wodehouse_love-among-the-chickens",
    "philip-k-dick_short-fiction",
    "willa-cather_my-antonia",
)
_PRIVATE_GENRES = ("email", "letters", "spam", "twitter")
_ABBREVIATION = (
    r"(?<!\b[A-Z]\.)(?<!\b(?:Mr|Ms|Dr|St|Jr|No|vs|al|Eq|cf)\.)(?<!\b(?:Mrs|Fig|e\.g|i\.e)\.)"
)
_SENTENCE_END = re.compile(rf"""(?:(?<=[.?!]){_ABBREVIATION}|(?<=[.?!]["']))\s+(?=["']?[A-Z])""")
_PLAIN = str.maketrans("‘’“”\xa0\u200a", "''\"\"  ", "\u2060\ufeff\xad\u200b*_")


def sentences(document: str) -> Iterator[str]:
    for line in document.translate(_PLAIN).splitlines():
        yield from filter(None, map(str.strip, _SENTENCE_END.split(line)))


def _texts(folder: Path, pattern: str) -> Iterator[str]:
    paths = sorted(folder.glob(pattern))
    if not paths:
        raise SystemExit(f"{folder} has no {pattern}")
    return (path.read_text("utf-8") for path in paths)


def wikinews(root: Path) -> Documents:
    for table in _texts(root, "wikinews/data/*.csv"):
        for row in csv.DictReader(table.splitlines(keepends=True)):
            yield f"{row['title']}\n{row['text']}"
    [table] = _texts(root, "qamr/data/wiki-sentences.tsv")
    rows = sorted(line.split("\t") for line in table.splitlines() if ":wikinews:" in line)
    for _, article in groupby(rows, lambda row: row[0].split(":")[2]):
        yield "\n".join(text for _, text in article)


def science(root: Path) -> Documents:
    return _texts(root, "OA-STM-Corpus/SimpleText/SimpleText_auto/*")


def masc(root: Path) -> Documents:
    """Leave out people's mail, and the Wall Street Journal, on which parsers are tested."""
    with zipfile.ZipFile(root / "nltk_data/packages/corpora/masc_tagged.zip") as archive:
        for line in archive.read("masc_tagged/categories.txt").decode().splitlines():
            name, genre = line.rsplit(maxsplit=1)
            path = f"masc_tagged/{name}"
            if genre not in _PRIVATE_GENRES and "wsj" not in name and path in archive.namelist():
                yield re.sub(r"_[^\s_]*(?=\s)", "", archive.read(path).decode("utf-8", "replace"))


def speeches(root: Path) -> Documents:
    with zipfile.ZipFile(root / "nltk_data/packages/corpora/state_union.zip") as archive:
        for name in sorted(n for n in archive.namelist() if n.endswith(".txt")):
            yield re.sub(r"\(Applause\.?\)", "", archive.read(name).decode("latin-1"))


def hearings(root: Path) -> Documents:
    for text in _texts(root, "QMSum/data/Committee/all/education_*.json"):
        yield "\n".join(turn["content"] for turn in json.loads(text)["meeting_transcripts"])


def tatoeba(root: Path) -> Documents:
    return _texts(root, "LASER/data/tatoeba/v1/*.eng")


def wordnet(root: Path) -> Documents:
    """The examples that begin like a sentence, with a capital and a stop."""
    begins = re.compile(r"[A-Z]|(?:he|she|it|we|they|you|the|this|these|his|her|my|our|their) ")
    for text in _texts(root, "english-wordnet/src/yaml/*.*.yaml"):
        blocks = re.findall(r"^  example:\n((?:  - .*\n(?:    .*\n)*)+)", text, re.MULTILINE)
        found = (" ".join(e.split()) for block in blocks for e in block[4:].split("\n  - "))
        yield "\n".join(
            example[0].upper() + example[1:] + "." * example[-1].isalnum()
            for example in found
            if begins.match(example)
        )


def stories(root: Path) -> Documents:
    for text in _texts(root, "*-source/en/[0-9]*.md"):
        story, _, credits = text.partition("* License: ")
        if credits.startswith("[CC-BY]"):
            yield story.replace("#", "")


def books(root: Path) -> Documents:
    for book in BOOKS:
        for text in _texts(root / book, "src/epub/text/*.xhtml"):
            if 'epub:type="bodymatter' in text:
                paragraphs = re.findall(r"<p\b.*?</p>", text, re.DOTALL)
                yield "\n".join(html.unescape(re.sub(r"<[^>]*>", "", p)) for p in paragraphs)


class Source(NamedTuple):
    documents: Callable[[Path], Documents]
    most_words: int
    """If it has more words than this, sentences are drawn from it at random."""


SOURCES = {
    "wikinews": Source(wikinews, 400_000),
    "tatoeba": Source(tatoeba, 450_000),
    "science": Source(science, 350_000),
    "masc": Source(masc, 400_000),
    "wordnet": Source(wordnet, 300_000),
    "hearings": Source(hearings, 230_000),
    "stories": Source(stories, 300_000),
    "speeches": Source(speeches, 250_000),
    "books": Source(books, 550_000),
}
