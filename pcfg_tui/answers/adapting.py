"""Adapting a grammar to a treebank's trees."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.training import Iteration, TrainingLog
from pcfg_tui.engine import InputError, RuleSet, Table, category, is_helper, label_of
from pcfg_tui.formats.treebank import Treebank

KEEP = 1_000
"""By default a grammar counts for as much as this many trees."""


class Adapted(NamedTuple):
    """`table` has the trees' log likelihood before and after, as iterations 0 and 1."""

    rules: RuleSet
    table: Table
    notes: tuple[str, ...]


def adapt(
    model: engine.Model,
    paths: Iterable[str | Path],
    keep: float = KEEP,
    *,
    encoding: str | None = None,
    skip_bad: bool = False,
    notation: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Adapted:
    """Add the counts of the trees to those that the grammar expects in `keep` sentences."""
    if not 0 <= keep < 1e100:
        raise InputError(f"keep must be a number from 0 up, not {keep}")
    if model.rules.conventions.features:
        raise InputError("a grammar with features cannot be adapted to trees; train it on text")
    engine.validate(model)
    old = model.rules
    treebank = Treebank(list(paths), has_function_tags(old), encoding, skip_bad, notation)
    trees = list(treebank)
    new = engine.CountedGrammar.of(model, keep).plus(trees, progress).rules
    history, notes, unparsed = TrainingLog(), [*treebank.notes], 0
    for number, rules in enumerate((old, new)):
        logs = [log for log in engine.log_tree_likelihoods(rules, trees) if log > -math.inf]
        unparsed = len(trees) - len(logs)
        history.add(Iteration(number, math.fsum(logs), rules, unparsed, 1, rules, ()))
    if unparsed:
        notes.append(f"trees left out, as the grammar's conditions rule them out: {unparsed:,}")
    labels = sorted(_labels(new) - _labels(old))
    notes.append(
        f"trees {len(trees):,}, new rules {len(new.rules) - len(old.rules):,}, "
        f"new words {len(new.words) - len(old.words):,}, new labels {len(labels):,}"
        + (f": {' '.join(labels[:10])}{' ...' * (len(labels) > 10)}" if labels else "")
    )
    return Adapted(new, history.table(), tuple(notes))


def has_function_tags(rules: RuleSet) -> bool:
    """Whether some label is like NP-SBJ, so that trees for this grammar must keep their tags."""
    return any(category(label) != label for label in _labels(rules))


def _labels(rules: RuleSet) -> set[str]:
    own = rules.conventions
    return {label_of(name, own) for name in rules.nonterminals if not is_helper(name, own)}
