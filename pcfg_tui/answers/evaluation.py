"""A grammar's parses, scored against a treebank."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers.batches import map_batches
from pcfg_tui.engine import (
    InputError,
    LimitError,
    Score,
    Table,
    Tree,
    checkpoint,
    compare,
    lookup_each,
    project,
    total,
)
from pcfg_tui.formats.treebank import read_treebank

_COLUMNS = (
    *("sentences", "parsed", "precision", "recall", "f1"),
    *("f1_all", "exact_match", "tag_accuracy", "perplexity"),
)


def evaluate_table(
    model: engine.Model,
    paths: Iterable[str | Path],
    *,
    max_length: int | None = None,
    encoding: str | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    decode: str | None = None,
) -> Table:
    """Parse the words of each tree, and score the best parse against it. Scores are percentages."""
    treebank = read_treebank(paths, encoding=encoding)
    trees = [tree for tree in treebank if max_length is None or len(tree.words) <= max_length]
    if not trees:
        raise InputError(f"all {len(treebank):,} trees are longer than {max_length} words")
    score = score_trees(model, trees, decode, scheduler, progress)
    notes = list(treebank.notes)
    if longer := len(treebank) - len(trees):
        notes.append(f"trees of more than {max_length} words left out: {longer:,}")
    if unparsed := score.sentences - score.parsed:
        notes.append(
            f"sentences with no parse: {unparsed:,}; as in evalb they are not scored, "
            "but f1_all counts their brackets as missed; perplexity leaves them out"
        )
        if not model.rules.conventions.unknown:
            notes.append(
                "the grammar has no classes for unknown words; `induce --unknown` adds them"
            )
    if score.unproven:
        notes.append(f"parses whose search was cut short, so not proven best: {score.unproven:,}")
    return Table(_COLUMNS, [tuple(getattr(score, name) for name in _COLUMNS)], tuple(notes))


def score_trees(
    model: engine.Model,
    trees: Sequence[Tree],
    decode: str | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Score:
    """With no `decode`, by the grammar's own way."""
    engine.validate(model)
    job = partial(_score_batch, engine.decoder_for(model, decode))
    return total(map_batches(job, model, trees, scheduler, progress))


def _score_batch(decode: str, model: engine.Model, trees: Sequence[Tree]) -> Score:
    return total(_score(model, gold, decode) for gold in trees)


def _score(model: engine.Model, gold: Tree, decode: str) -> Score:
    checkpoint()
    tokens = gold.words
    words = [word for word in lookup_each(tokens, model.rules) if word is not None]
    if len(words) < len(tokens):
        return compare(gold, None)
    try:
        parse, log = engine.decoded_sentence(model, words, decode, total=True)
    except LimitError as error:
        cause = f"{error.cause}; leave long sentences out with --max-length"
        raise LimitError(cause, f"the tree of {' '.join(tokens[:6])!r}...") from None
    if parse is None:
        return compare(gold, None)
    tree = parse.tree
    if not model.symbols.labels.projected:
        tree = project(tree, model.rules.conventions._replace(substates=None))
    return compare(gold, tree)._replace(
        predicted=len(words) + 1, log_probability=log, unproven=int(not parse.proven)
    )
