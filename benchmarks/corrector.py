"""A simulated corrector, who knows the right trees and always names the widest wrong bracket.

A bracket is a label over some words, tags included. By hand, each wrong or missing bracket is one
edit, and so is a wrong label that gives way to the right one over the same words.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pcfg_tui
from benchmarks.measure import row
from pcfg_tui import engine
from pcfg_tui.answers.adapting import KEEP, has_function_tags
from pcfg_tui.answers.correcting import Revisions, insisted, labelling, removal, workable
from pcfg_tui.engine import At, Element, Event, Evidence, Pattern, Tree, chains_of, cross, labels_of
from pcfg_tui.formats.treebank import Treebank
from pcfg_tui.workspace.observations import overrules

_MOST_STEPS = 500


class Correction(NamedTuple):
    """At a node, or at words that are none: give it `labels`, or with none take it away."""

    at: At
    labels: tuple[str, ...] = ()
    adds: bool = False

    def findings(self, tree: Tree, young: frozenset[str]) -> list[Event]:
        if not self.labels:
            return [removal(tree, self.at)]
        return labelling(tree, self.at, self.labels, young, self.adds)


def widest_mistake(tree: Tree, right: Tree) -> Correction:
    """A wrong bracket that crosses right ones is corrected by naming the widest of those."""
    own, wanted = chains_of(tree), chains_of(right)
    wrong = [span for span in own | wanted if own.get(span) != wanted.get(span)]
    wrong.sort(key=lambda span: (span[0] - span[1], span not in wanted, span))
    start, end = span = next((s for s in wrong if s in wanted and cross(s, wrong[0])), wrong[0])
    has, wants = own.get(span, ()), wanted.get(span, ())
    extra, missing = list(Counter(has) - Counter(wants)), list(Counter(wants) - Counter(has))
    at = partial(At, start=start + 1, end=end)
    if end - start == 1 and not wants:
        return Correction(at(None))
    if end - start == 1 and has[-1:] != wants[-1:] and wants[-1] in missing:
        return Correction(at(has[-1] if has else None), wants[-1:])
    if end - start == 1 and has[-1:] != wants[-1:]:
        return Correction(at(None), wants)
    if extra:
        return Correction(at(extra[0]), tuple(missing[:1]))
    if missing and missing[0] not in has:
        below = (label for label in wants[wants.index(missing[0]) :] if label in has)
        if (node := next(below, None)) or not has[span == (0, len(tree.words)) :]:
            return Correction(at(node), (missing[0],), adds=True)
    return Correction(at(has[-1]), wants)


def edits_by_hand(tree: Tree, right: Tree) -> int:
    own, wanted = chains_of(tree), chains_of(right)
    edits = 0
    for span in own | wanted:
        has, wants = Counter(own.get(span, ())), Counter(wanted.get(span, ()))
        differs = own.get(span) != wanted.get(span)
        edits += max((has - wants).total(), (wants - has).total(), differs)
    return edits


@dataclass
class Tally:
    sentences: int = 0
    reached: int = 0
    findings: int = 0
    edits: int = 0
    brackets: int = 0
    """Those that are wrong or missing, so a wrong label counts twice."""

    def correct(self, model: engine.Model, right: Tree, young: frozenset[str]) -> None:
        known = engine.lookup_each(words := right.words, model.rules)
        elements = (Element.of(w, like or w) for w, like in zip(words, known, strict=True))
        sentence, revisions = Evidence(Pattern(tuple(elements))), Revisions()
        infer = cache(lambda found: workable(model, replace(sentence, findings=found), young))
        findings: tuple[Event, ...] = ()
        tree = revisions.tree(words, findings, infer, young)
        own, wanted = engine.brackets_of(tree), engine.brackets_of(right)
        self.brackets += (own - wanted).total() + (wanted - own).total()
        self.edits += edits_by_hand(tree, right)
        for _ in range(_MOST_STEPS):
            if tree == right:
                break
            new = widest_mistake(tree, right).findings(tree, young)
            kept = (old for old in findings if not any(overrules(one, old) for one in new))
            findings = (*kept, *new)
            infer.cache_clear()
            tree = revisions.tree(words, findings, infer, young)
            self.findings += 1
        self.sentences += 1
        self.reached += tree == right


def right_trees(grammar: pcfg_tui.Grammar, path: Path, count: int | None) -> list[Tree]:
    trees = Treebank([path], has_function_tags(grammar._rules))
    return [engine.under_start(tree, grammar._rules) for tree in islice(trees, count)]


def corrected(grammar: pcfg_tui.Grammar, trees: Sequence[Tree], keep: float | None = None) -> Tally:
    """With `keep`, the grammar is adapted to each tree once that is right."""
    labels = {label for tree in trees for _, label in engine.brackets_of(tree)}
    young = frozenset(labels - labels_of(grammar._rules).members.keys())
    model = engine.Model(engine.viewed(engine.with_labels(grammar._rules, young), False))
    counted, tally = None if keep is None else engine.CountedGrammar.of(model, keep), Tally()
    for tree in trees:
        tally.correct(model, tree, young)
        if counted is not None:
            model.clear_caches()
            counted = counted.plus([tree])
            counted, model = insisted(counted, engine.Model(counted.rules), [tree])
    return tally


def findings(name: str, path: Path, count: int | None = None) -> Iterator[object]:
    tally = corrected(grammar := pcfg_tui.load(name), right_trees(grammar, path, count))
    reached = f"{tally.reached:,} of {tally.sentences:,}"
    yield row(f"Right trees reached, {path.name}, {name}", "", reached, "", "")
    for peer, amount in ("edits by hand", tally.edits), ("brackets changed", tally.brackets):
        ratio = f"{tally.findings / max(amount, 1):.2f}"
        yield row("Corrections", peer, f"{tally.findings:,}", f"{amount:,}", ratio)


def adapting(name: str, path: Path, count: int = 100) -> Iterator[object]:
    trees = right_trees(grammar := pcfg_tui.load(name), path, count)
    fixed, adapted = (corrected(grammar, trees, keep).findings for keep in (None, KEEP))
    work = f"Corrections while adapting, {len(trees):,} trees of {path.name}"
    saved = f"{1 - adapted / max(fixed, 1):.0%} saved"
    yield row(work, "not adapting", f"{adapted:,}", f"{fixed:,}", saved)
