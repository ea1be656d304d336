"""Grammars from data: inducing from trees, scoring against trees, and training on sentences."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers.batches import map_batches
from pcfg_tui.engine import (
    TOKEN_STYLES,
    Conventions,
    InputError,
    LimitError,
    RuleSet,
    Score,
    Table,
    Tree,
    checkpoint,
    compare,
    induce,
    lookup_each,
    restore,
    total,
    unknown_name,
)
from pcfg_tui.formats.treebank import read_treebank

_SCORE_COLUMNS = (
    *("sentences", "parsed", "precision", "recall", "f1"),
    *("f1_all", "exact_match", "tag_accuracy"),
)


def induce_from(
    paths: Iterable[str | Path],
    *,
    parent: bool = False,
    markov: int | None = None,
    unknown: bool = False,
    rare: int = 1,
    tokens: str = "spaces",
    function_tags: bool = False,
    encoding: str | None = None,
    note: Callable[[str], None] | None = None,
) -> RuleSet:
    """The relative-frequency grammar of these files and folders. `note` hears what was read."""
    if rare < 0 or (markov is not None and markov < 0):
        raise InputError("the Markov order and the count of a rare word cannot be negative")
    if tokens not in TOKEN_STYLES:
        raise InputError(unknown_name("way to split text", tokens, TOKEN_STYLES))
    treebank = read_treebank(paths, function_tags=function_tags, encoding=encoding)
    rules = induce(treebank.items, Conventions(unknown, tokens, parent, markov), rare)
    if note is not None:
        for text in treebank.notes:
            note(text)
        note(
            f"trees {len(treebank):,}, rules {len(rules.rules):,}, "
            f"nonterminals {len(rules.nonterminals):,}, words {len(rules.words):,}"
        )
    return rules


def evaluate_table(
    model: engine.Model,
    paths: Iterable[str | Path],
    *,
    max_length: int | None = None,
    encoding: str | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Table:
    """Parse the words of each tree, and score the best parse against it. Scores are percentages."""
    treebank = read_treebank(paths, encoding=encoding)
    trees = [tree for tree in treebank if max_length is None or len(tree.words) <= max_length]
    if not trees:
        raise InputError(f"all {len(treebank):,} trees are longer than {max_length} words")
    engine.validate(model)
    score = total(map_batches(_score_batch, model, trees, scheduler, progress))
    notes = list(treebank.notes)
    if longer := len(treebank) - len(trees):
        notes.append(f"trees of more than {max_length} words left out: {longer:,}")
    if unparsed := score.sentences - score.parsed:
        notes.append(
            f"sentences with no parse: {unparsed:,}; as in evalb they are not scored, "
            "but f1_all counts their brackets as missed"
        )
        if not model.rules.conventions.unknown:
            notes.append(
                "the grammar has no classes for unknown words; `induce --unknown` adds them"
            )
    row = tuple(getattr(score, name) for name in _SCORE_COLUMNS)
    return Table(_SCORE_COLUMNS, [row], tuple(notes))


def _score_batch(model: engine.Model, trees: Sequence[Tree]) -> Score:
    return total(compare(gold, _parse(model, gold.words)) for gold in trees)


def _parse(model: engine.Model, tokens: Sequence[str]) -> Tree | None:

    checkpoint()
    words = [word for word in lookup_each(tokens, model.rules) if word is not None]
    try:
        parse = engine.best_parse(model, words) if len(words) == len(tokens) else None
    except LimitError as error:
        cause = f"{error.cause}; leave long sentences out with --max-length"
        raise LimitError(cause, f"the tree of {' '.join(tokens[:6])!r}...") from None
    return None if parse is None else restore(parse.tree, model.rules.conventions)


def weight_changes(old: RuleSet, new: RuleSet, top: int | None = None) -> Table:
    """The weights that differ, the largest move first. A missing rule has weight 0."""
    before, after = _weights(old), _weights(new)
    pairs = ((key, before.get(key, 0.0), after.get(key, 0.0)) for key in before | after)
    rows = [(key, a, b, b - a) for key, a, b in pairs if abs(b - a) > 1e-12 * max(a, b)]
    rows.sort(key=lambda row: -abs(row[3]))
    shown = rows[:top]
    notes = (f"the {len(shown):,} largest of {len(rows):,} changes",) * (len(shown) < len(rows))
    return Table(("rule", "before", "after", "change"), shown, notes)


def _weights(rules: RuleSet) -> dict[str, float]:
    weights = {str(rule): rule.weight for rule in rules.rules}
    for name, values, priors in rules.variables:
        weights.update((f"{name} = {value}", p) for value, p in zip(values, priors, strict=True))
    return weights
