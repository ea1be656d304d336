"""Raw text as model-labelled trees: an advisor parses it, so that a grammar can learn from it."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

from pcfg_tui.advisor import advisor_path, require_extra
from pcfg_tui.engine import InputError, RuleSet, Tree, checkpoint, tokenize
from pcfg_tui.formats.sentences import Request, files_at, read_sentences
from pcfg_tui.formats.stages import StageFolder

LONGEST = 100
"""A longer sentence is left out. It is seldom one sentence, and its tree is seldom right."""
_STAGE_SENTENCES, _BATCH_WORDS = 2_000, 4_000


def text_sentences(
    paths: Sequence[str | Path], rules: RuleSet, encoding: str | None, note: Callable[[str], None]
) -> list[list[str]]:
    """The sentences of these files and folders, split into words as `rules` would split them."""
    found, long = [], 0
    for file in (file for path in paths for file in files_at(str(path))):
        study = read_sentences(file, Request(encoding=encoding, split=True))
        for text in study.notes:
            note(text)
        for sentence in study:
            checkpoint()
            words = tokenize(sentence, rules)
            long += len(words) > LONGEST
            found += [words] * (0 < len(words) <= LONGEST)
    if not found:
        cause = f"--text needs sentences of at most {LONGEST} words, and there is none"
        raise InputError(cause, ", ".join(map(str, paths)))
    if long:
        note(f"sentences of more than {LONGEST} words left out: {long:,}")
    return found


def labelled_trees(
    sentences: Sequence[Sequence[str]],
    advisor: str | Path,
    stages: StageFolder | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Tree]:
    """Yield the advisor's own best tree of each sentence. Those that `stages` has are reused."""
    path = advisor_path(advisor)
    source = hashlib.sha256(path.read_bytes())
    parser = cache(lambda: _parser(path))
    for first in range(0, len(sentences), _STAGE_SENTENCES):
        some, digest = sentences[first : first + _STAGE_SENTENCES], source.copy()
        digest.update(repr([list(words) for words in some]).encode())
        name = f"model-labelled-{digest.hexdigest()[:12]}"
        trees = stages.load_trees(name, some) if stages else None
        if trees is None:
            found: dict[int, Tree] = {}
            for batch in _batches(some):
                found.update(zip(batch, parser()([some[at] for at in batch]), strict=True))
                if progress is not None:
                    progress(first + len(found), len(sentences))
            trees = [found[at] for at in range(len(some))]
            if stages:
                stages.save_trees(name, trees)
        yield from trees


def _parser(path: Path) -> Callable[[Sequence[Sequence[str]]], list[Tree]]:
    require_extra()
    from pcfg_tui.advisor.files import load_advisor

    return load_advisor(path, rough=True).parse


def _batches(sentences: Sequence[Sequence[str]]) -> Iterator[list[int]]:
    """The places of sentences of like length, which the encoder reads with little padding."""
    order = sorted(range(len(sentences)), key=lambda at: len(sentences[at]))
    while order:
        size = _BATCH_WORDS // len(sentences[order[0]]) // 2
        yield order[:size]
        del order[:size]
