"""The structures that files give their sequences, for training and for scoring folds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.training import Iteration, train
from pcfg_tui.engine import InputError, Listing, Pairs, RuleSet, dot_bracket, tokenize
from pcfg_tui.formats.sentences import (
    SEQUENCE_EXTENSIONS,
    Request,
    Study,
    files_at,
    read_sentences,
    sequences_in,
)
from pcfg_tui.formats.sentences.sequences import pairs_in, without_pseudoknots
from pcfg_tui.formats.sentences.study import counted
from pcfg_tui.formats.text import read_text, source_name

_TRIED = 5
"""How many files of a folder are looked at, since the first may be a README."""


class Known(NamedTuple):
    """`pairs` nest. `pseudoknots` counts the pairs that were set aside to make them so."""

    name: str
    source: str
    line: int
    sequence: str
    pairs: Pairs
    pseudoknots: int

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def marked(self, letters: Sequence[str]) -> tuple[str, ...]:
        """Return the sequence, spelled as `letters`, in the words of `with_marked_words`."""
        return tuple(map(str.__add__, letters, dot_bracket(self.pairs, len(letters))))


def hold_sequences(paths: Sequence[str | Path], encoding: str | None = None) -> bool:
    """Return whether the first file is in a format for RNA. A pipe is not read to find out."""
    if not paths or not Path(paths[0]).exists():
        return False
    first = Path(paths[0])
    if first.is_dir():
        return any(_holds_sequences(file, encoding) for file in sorted(first.iterdir())[:_TRIED])
    return _holds_sequences(first, encoding)


def _holds_sequences(file: Path, encoding: str | None) -> bool:
    if Path(file.name.lower().removesuffix(".gz")).suffix in SEQUENCE_EXTENSIONS:
        return True
    try:
        return file.is_file() and sequences_in(read_text(file, encoding)) is not None
    except InputError:  # The reader of treebanks will say what is wrong with it.
        return False


def read_structures(paths: Iterable[str | Path], encoding: str | None = None) -> Listing[Known]:
    """Read files and folders. Notes count pseudoknots, and sequences that have no structure."""
    found, without, notes = list[Known](), list[str](), list[str]()
    files = [file for path in paths for file in files_at(str(path))]
    for file in files:
        study, source = read_sentences(file, Request(encoding)), source_name(file)
        notes += study.warnings if files[1:] else study.notes
        column = study.structure_column
        for at in range(len(study)):
            if column is not None and (marks := study.rows[at][0][column]):
                found.append(_known(study, at, marks, source))
            else:
                without.append(f"{source}, line {study.line(at)}")
    if not found:
        cause = "there are no known structures; give Stockholm, CT, bpseq or dot-bracket files"
        raise InputError(cause, source_name(files[0]) if len(files) == 1 else None)
    if without:
        count = counted(len(without), "sequence")
        notes.append(f"left out {count} with no structure; the first is at {without[0]}")
    if knots := [known.pseudoknots for known in found if known.pseudoknots]:
        count = counted(sum(knots), "pair")
        notes.append(f"set aside {count} of pseudoknots, in {counted(len(knots), 'structure')}")
    return Listing(found, tuple(notes))


def _known(study: Study, at: int, marks: str, source: str) -> Known:
    sequence, line = "".join(study.pieces(at)), study.line(at)
    if len(marks) != len(sequence):
        cause = f"the sequence has {len(sequence):,} bases, but its structure has {len(marks):,}"
        raise InputError(cause, source, line)
    try:
        engine.SENTENCE_LENGTH.check(len(sequence))
        pairs = [pair for some in pairs_in(marks) for pair in some]
    except InputError as error:
        raise type(error)(error.cause, source, line) from None
    nested = tuple((i + 1, j + 1) for i, j in without_pseudoknots(pairs))
    name = " ".join(study.rows[at][0][n] for n in study.naming)
    return Known(name, source, line, sequence, nested, len(pairs) - len(nested))


def train_on_structures(
    model: engine.Model, structures: Listing[Known], **settings: Any
) -> Iterator[Iteration]:
    """Run `train`, with its `settings`, on only the trees that have each sequence's structure."""
    rules = model.rules
    marked = engine.with_marked_words(rules)

    def unmarked(trained: RuleSet) -> RuleSet:
        weighted = rules.with_weights(trained.packed.weight)
        return replace(weighted, variables=trained.variables, changes=trained.changes)

    for step in train(engine.Model(marked), _marked_sentences(rules, structures), **settings):
        own = unmarked(step.rules)
        yield step._replace(rules=own, best=own if step.best is step.rules else unmarked(step.best))


def _marked_sentences(rules: RuleSet, structures: Listing[Known]) -> Study:
    """Pairs of two words that no rule pairs are opened, so that the rest of a structure counts."""
    if not (possible := engine.word_pairs(rules)):
        raise InputError("no rule of this grammar produces two words, so nothing pairs")
    sentences, lines, odd, unknown = list[str](), list[int](), 0, list[Known]()
    for known in structures:
        words = tokenize(" ".join(known.sequence), rules)
        if len(words) != len(known.sequence) or not set(words) <= rules.words.keys():
            unknown.append(known)
            continue
        pairs = tuple((i, j) for i, j in known.pairs if (words[i - 1], words[j - 1]) in possible)
        odd += len(known.pairs) - len(pairs)
        sentences.append(" ".join(known._replace(pairs=pairs).marked(words)))
        lines.append(known.line)
    notes = list(structures.notes)
    if unknown:
        told = f"{counted(len(unknown), 'sequence')} with a letter that is no word of the grammar"
        notes.append(f"left out {told}, such as N; the first is at {unknown[0].place}")
        if not sentences:
            raise InputError(notes[-1])
    if odd:
        notes.append(f"opened {counted(odd, 'pair')} of bases that no rule pairs")
    return Study(sentences, tuple(notes), lines=lines)
