"""Cuts what was read into sentences, or its sentences into regions."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice, pairwise
from operator import itemgetter

from pcfg_tui.engine import InputError, shorten
from pcfg_tui.formats.sentences.boundaries import sentence_ends
from pcfg_tui.formats.sentences.headings import REGION_NUMBER, matching
from pcfg_tui.formats.sentences.study import Cells, Request, Study, counted

_PLAIN_END = re.compile(r"(?<![\w.'’-])[a-z]{2,} ?[.?!][\"'’”]? [\"'‘“]?[A-Z][a-z]*\b")
_SAMPLE = 1_000
_FULL_LINE = 0.7


def cut(study: Study, request: Request, source: str) -> Study:
    """Apply the request's `region_mark` and `split`. With no `split`, warn of running text."""
    if (request.split or request.region_mark is not None) and (
        study.kind != "typed" or study.predictions
    ):
        cause = "--split and --region-mark are for text, and this file has its own sentences"
        raise InputError(cause, source)
    if request.split and not study.columns:
        study = _paragraphs(study)
    if request.region_mark is not None:
        study = _in_regions(study, request.region_mark, source)
    return (
        _in_sentences(study, source) if request.split else study.warned(*_warnings(study, source))
    )


def several_in(sentence: str) -> str | None:
    """Return the words at which a text plainly goes on to another sentence, if it does."""
    found = (match[0] for match in _PLAIN_END.finditer(sentence.partition("#")[0]))
    return next((words for words in found if any(sentence_ends(["", *words.split()]))), None)


def _warnings(study: Study, source: str) -> list[str]:
    for at, sentence in enumerate(islice(study, _SAMPLE) if study.kind == "typed" else ()):
        if words := several_in(sentence):
            return [
                f"{source}: sentence {at + 1} seems to hold several sentences, as at "
                f"{shorten(words)!r}, but is read as one; --split finds them"
            ]
    return []


def _paragraphs(study: Study) -> Study:
    """Join lines that were wrapped. A blank line parts them, and so does a short one's end."""
    lines, width = [line.strip() for line in study], max(map(len, study), default=0)
    texts: list[list[str]] = []
    numbers = []
    for at, line in enumerate(lines):
        first, above = line.partition(" ")[0], lines[at - 1]
        is_short = len(above) + len(first) < _FULL_LINE * width and first[:1].isupper()
        if not at or study.line(at) > study.line(at - 1) + 1 or (is_short and above[-1].isalnum()):
            texts.append([])
            numbers.append(study.line(at))
        texts[-1].append(line)
    return replace(study, sentences=[" ".join(own) for own in texts], lines=numbers)


def _parts(study: Study, at: int) -> list[tuple[str, Cells]]:
    """Return the text and the cells of each of a sentence's rows."""
    if study.by_word:
        return [(row[study.text], row) for row in study.rows[at]]
    return [(study[at], study.rows[at][0] if study.columns else ())]


def _with_text(cells: Cells, column: int, text: str) -> Cells:
    return cells if column < 0 else (*cells[:column], text, *cells[column + 1 :])


def _in_regions(study: Study, mark: str, source: str) -> Study:
    """Give each region a row, numbered from 1 in the new column `region`. An empty one has none."""
    if not mark.strip():
        raise InputError("the mark between regions cannot be a space")
    if matching(REGION_NUMBER, study.columns):
        raise InputError("this table has a column of regions, so it needs no --region-mark", source)
    has_text, width = study.text >= 0 and bool(study.columns), len(study.columns)
    text, rows, lines = study.text if has_text else width + 1, [], []
    for at in range(len(study)):
        own, number = [], 0
        for whole, cells in _parts(study, at):
            number += not number
            for n, part in enumerate(map(str.strip, whole.split(mark))):
                number += n > 0
                own += [_with_text((*cells, str(number)), text, part)] if part else []
        if own:
            rows.append(own)
            lines.append(study.line(at))
    found = replace(
        study,
        sentences=[" ".join(row[text] for row in own) for own in rows],
        columns=(*study.columns, "region", *["text"] * (not has_text)),
        rows=rows,
        text=text,
        by_word=True,
        lines=lines,
        good_and_bad=None,
    )
    unmarked = not any(mark in sentence for sentence in study)
    return found.warned(*[f"{source}: no sentence holds the mark {mark!r}"] * unmarked)


def _in_sentences(study: Study, source: str) -> Study:
    """A row that holds the words of two sentences becomes a row of each."""
    sentences, rows, lines = [], [], []
    has_capitals = any(text != text.lower() for text in study)
    for at in range(len(study)):
        for parts in _sentences(_parts(study, at), has_capitals):
            sentences.append(" ".join(text for text, _ in parts))
            rows.append([_with_text(cells, study.text, text) for text, cells in parts])
            lines.append(study.line(at))
    notes = (*study.notes, f"{source}: --split found {counted(len(sentences), 'sentence')}")
    kept = rows if study.columns else ()
    return replace(
        study, sentences=sentences, rows=kept, lines=lines, notes=notes, good_and_bad=None
    )


def _sentences(
    parts: Sequence[tuple[str, Cells]], has_capitals: bool
) -> Iterator[list[tuple[str, Cells]]]:
    words = [(n, word) for n, (text, _) in enumerate(parts) for word in text.split()]
    ends = sentence_ends([word for _, word in words], has_capitals)
    for begin, end in pairwise([0, *ends, len(words)]):
        by_row = groupby(words[begin:end], key=itemgetter(0))
        yield [(" ".join(word for _, word in own), parts[n][1]) for n, own in by_row]
