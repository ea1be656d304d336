"""Parses scored against a treebank: a grammar's own, or those in a file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.advice import advisor_notes, sentence_scores
from pcfg_tui.answers.batches import map_batches, within_memory
from pcfg_tui.answers.search import pruning_note
from pcfg_tui.answers.tagged import with_tags
from pcfg_tui.engine import (
    Cell,
    Element,
    InputError,
    LimitError,
    Listing,
    Score,
    Table,
    Token,
    Tree,
    category,
    checkpoint,
    compare,
    project,
    tags_of,
    total,
    with_words,
)
from pcfg_tui.formats.text import read_text
from pcfg_tui.formats.treebank import NO_TREE, read_treebank

_COLUMNS = (
    *("sentences", "parsed", "precision", "recall", "f1"),
    *("f1_all", "exact_match", "tag_accuracy", "perplexity"),
)
_COUNTS = ("matched", "gold", "found")


class Scoring(NamedTuple):
    """The options that `evaluate` and `compare` share."""

    max_length: int | None = None
    unlabelled: bool = False
    per_sentence: bool = False
    evalb: bool = False
    skip_bad: bool = False
    encoding: str | None = None
    notation: str | None = None

    def read(self, paths: Iterable[str | Path], paired: bool = False) -> Listing[Tree]:
        """The trees to score. `paired` ones keep their places, and are not given to a parser."""
        return read_treebank(
            paths,
            encoding=self.encoding,
            skip_bad=self.skip_bad,
            notation=self.notation,
            keep_places=paired,
            whole_labels=self.evalb,
            all_words=self.evalb and paired,
        )

    def chosen(self, trees: Sequence[Tree], notes: list[str]) -> dict[int, Tree]:
        """The trees to score, by their numbers from 1."""
        present = {n: tree for n, tree in enumerate(trees, 1) if tree is not NO_TREE}
        most = self.max_length
        short = {n: tree for n, tree in present.items() if most is None or len(tree.words) <= most}
        if not short:
            cause = f"all {len(present):,} trees are longer than {most} words"
            raise InputError(cause if present else "none of the gold trees has words")
        if longer := len(present) - len(short):
            notes.append(f"trees of more than {most} words left out: {longer:,}")
        return short

    def score(self, gold: Tree, parse: Tree | None) -> Score:
        return compare(gold, parse, labelled=not self.unlabelled, evalb=self.evalb)


def evaluate_table(
    model: engine.Model,
    paths: Iterable[str | Path],
    scoring: Scoring,
    *,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    decode: str | None = None,
    gold_tags: bool = False,
    advisor: str | Path | None = None,
    prune: bool = False,
) -> Table:
    """Parse the words of each tree, and score the best parse against it. Scores are percentages."""
    treebank = scoring.read(paths)
    notes = list(treebank.notes)
    trees = scoring.chosen(treebank.items, notes)
    words: Sequence[Sequence[Token]] = [tree.words for tree in trees.values()]
    if gold_tags:
        pairs = [list(zip(t.words, map(category, tags_of(t)), strict=True)) for t in trees.values()]
        model, words, told = with_tags(model, pairs, "always")
        notes += told
    items = list(zip(trees.values(), words, strict=True))
    notes += advisor_notes(model.rules, advisor)
    scores, refused = _scores(model, items, scoring, decode, scheduler, progress, advisor, prune)
    for at, cause in list(refused.items())[:1]:
        count = f"sentences past a limit, which count as not parsed: {len(refused):,}"
        notes.append(f"{count}; the first is number {list(trees)[at]:,}: {cause}")
    notes += [pruning_note(model, 1, 1)] if prune else []
    if gold_tags or advisor is not None or (prune and engine.can_prune(model)):
        scores = [score._replace(predicted=0) for score in scores]
    whole = total(scores)
    lacking = (
        whole.sentences > whole.parsed + whole.unlike + len(refused)
        and not model.rules.conventions.unknown
    )
    table = _table(trees, scores, scoring, notes)
    hint = "the grammar has no classes for unknown words; `induce --unknown` adds them"
    return Table(table.columns, table.rows, (*table.notes, *[hint] * (lacking and not gold_tags)))


def compare_table(gold: str | Path, guess: str | Path, scoring: Scoring) -> Table:
    """Score each tree of `guess` against the one in its place in `gold`."""
    if str(gold) == str(guess) == "-":
        raise InputError("standard input cannot hold both files of trees")
    right, given = scoring.read([gold], True), scoring.read([guess], True)
    guesses = _aligned(given.items, len(right), guess, scoring.encoding)
    notes = [
        f"{name}: {note}" for name, read in ((gold, right), (guess, given)) for note in read.notes
    ]
    trees = scoring.chosen(right.items, notes)
    parses = [None if (tree := guesses[n - 1]) is NO_TREE else tree for n in trees]
    pairs = list(zip(trees.items(), parses, strict=True))
    if other := [n for (n, tree), parse in pairs if parse and parse.words != tree.words]:
        told = f"trees whose words differ from the gold tree's: {len(other):,}"
        notes.append(f"{told}; the first is number {other[0]:,}")
    return _table(trees, [scoring.score(tree, parse) for (_, tree), parse in pairs], scoring, notes)


def _aligned(
    trees: Sequence[Tree], count: int, path: str | Path, encoding: str | None
) -> Sequence[Tree]:
    """In a file of one tree a line, a blank line stands for a sentence with no parse."""
    if len(trees) < count and Path(path).is_file():
        lines = read_text(path, encoding).text.removesuffix("\n").split("\n")
        if len(lines) == count and sum(map(bool, map(str.strip, lines))) == len(trees):
            rest = iter(trees)
            return [next(rest) if line.strip() else NO_TREE for line in lines]
    if len(trees) != count:
        cause = f"it has {len(trees):,} trees, but the gold file has {count:,}"
        raise InputError(f"{cause}; write (()) for a sentence with no parse", str(path))
    return trees


def _table(
    trees: dict[int, Tree], scores: list[Score], scoring: Scoring, notes: list[str]
) -> Table:
    whole = total(scores)
    if unparsed := whole.sentences - whole.parsed - whole.unlike:
        notes.append(
            f"sentences with no parse: {unparsed:,}; as in evalb they are not scored, "
            "but f1_all counts their brackets as missed; perplexity leaves them out"
        )
    if whole.unlike:
        differ = "words or punctuation tags differ" if scoring.evalb else "lengths differ"
        notes.append(f"sentences whose {differ}, which count as not parsed: {whole.unlike:,}")
    if whole.unproven:
        notes.append(f"parses whose search was cut short, so not proven best: {whole.unproven:,}")
    if whole.found and not whole.matched and not scoring.unlabelled:
        notes.append("no labelled bracket matches; --unlabelled compares the spans alone")
    if not scoring.per_sentence:
        return Table(_COLUMNS, [_cells(whole, _COLUMNS)], tuple(notes))
    rows = [
        (number, *_cells(score, (*_COLUMNS, *_COUNTS)), len(tree.words))
        for (number, tree), score in zip(trees.items(), scores, strict=True)
    ]
    return Table(("sentence", *_COLUMNS, *_COUNTS, "length"), rows, tuple(notes))


def _cells(score: Score, columns: Sequence[str]) -> tuple[Cell, ...]:
    return tuple(getattr(score, name) for name in columns)


def score_trees(
    model: engine.Model,
    trees: Sequence[Tree],
    decode: str | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Score:
    """With no `decode`, by the grammar's own way."""
    items = [(tree, tree.words) for tree in trees]
    return total(_scores(model, items, Scoring(), decode, scheduler, progress)[0])


def _scores(
    model: engine.Model,
    items: Sequence[tuple[Tree, Sequence[Token]]],
    scoring: Scoring,
    decode: str | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
    advisor: str | Path | None = None,
    prune: bool = False,
) -> tuple[list[Score], dict[int, str]]:
    """Each item is a gold tree with the tokens to parse. Also gives any limit that one passed."""
    engine.validate(model)
    job = partial(_score_batch, engine.decoder_for(model, decode), scoring, advisor, prune)
    found = [one for batch in map_batches(job, model, items, scheduler, progress) for one in batch]
    refused = {at: one for at, one in enumerate(found) if isinstance(one, str)}
    if len(refused) == len(found) > 0:
        raise LimitError(refused[0], f"the tree of {' '.join(items[0][0].words[:6])!r}...")
    pairs = zip(found, items, strict=True)
    scores = [scoring.score(gold, None) if isinstance(s, str) else s for s, (gold, _) in pairs]
    return scores, refused


def _score_batch(
    decode: str,
    scoring: Scoring,
    advisor: str | Path | None,
    prune: bool,
    model: engine.Model,
    items: Sequence[tuple[Tree, Sequence[Token]]],
) -> list[Score | str]:
    return [_score(model, *item, decode, scoring, advisor, prune) for item in items]


def _score(
    model: engine.Model,
    gold: Tree,
    tokens: Sequence[Token],
    decode: str,
    scoring: Scoring,
    advisor: str | Path | None,
    prune: bool,
) -> Score | str:
    """Parse and score one sentence. If it is past a limit, return the cause instead."""
    checkpoint()
    is_tagged = any(not isinstance(token, str) for token in tokens)
    found = tokens if is_tagged else Element.looked_up(gold.words, model.rules)
    words = [word for word in found if word is not None]
    if len(words) < len(tokens):
        return scoring.score(gold, None)
    try:
        with within_memory(len(words)):
            scores = sentence_scores(model.rules, advisor, gold.words)
            parse, log = engine.decoded_sentence(model, words, decode, True, scores, prune)
    except LimitError as error:
        return error.cause
    if parse is None:
        return scoring.score(gold, None)
    tree = parse.tree
    if not model.symbols.labels.projected:
        tree = project(tree, model.rules.conventions._replace(substates=None))
    return scoring.score(gold, with_words(tree, gold.words))._replace(
        predicted=len(words) + 1, log_probability=log, unproven=int(not parse.proven)
    )
