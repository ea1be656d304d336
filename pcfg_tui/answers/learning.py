"""Grammars from data: inducing from trees, scoring against trees, and training on sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers.batches import mapping
from pcfg_tui.answers.evaluation import score_trees
from pcfg_tui.answers.labelling import labelled_trees, text_sentences
from pcfg_tui.engine import (
    TOKEN_STYLES,
    Conventions,
    InputError,
    RuleSet,
    Table,
    Tree,
    induce,
    is_preterminal,
    unknown_name,
    walk,
)
from pcfg_tui.formats.stages import StageFolder
from pcfg_tui.formats.treebank import Treebank
from pcfg_tui.formats.word_lists import read_word_list

MOST_CYCLES = 8
_DEV_LENGTH, _SAMPLE, _SHOWN = 40, 200, 12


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
    latent: int | None = None,
    dev: Sequence[str | Path] = (),
    words: str | Path | None = None,
    seed: int = 0,
    back_off: bool = False,
    text: Sequence[str | Path] = (),
    advisor: str | Path | None = None,
    stages: str | Path | None = None,
    skip_bad: bool = False,
    notation: str | None = None,
    scheduler: str | None = None,
    note: Callable[[str], None] = lambda text: None,
    progress: Callable[[int, int], None] | None = None,
    on_cycle: Callable[[engine.SplitMergeCycle, float | None], None] | None = None,
) -> RuleSet:
    """The grammar of these files and folders: of relative frequencies, or of `latent` cycles.

    The `advisor` parses the raw `text` into more trees. Finished work is kept in the folder
    `stages`. `note` hears what was read and learned, and `on_cycle` gets each cycle with its F1 on
    `dev`.
    """
    if rare < 0 or (markov is not None and markov < 0):
        raise InputError("the Markov order and the count of a rare word cannot be negative")
    if tokens not in TOKEN_STYLES:
        raise InputError(unknown_name("way to split text", tokens, TOKEN_STYLES))
    if latent is None and (dev or words is not None or scheduler is not None):
        raise InputError("--dev, --words and --scheduler need --latent")
    if latent is not None and (parent or markov is not None or rare != 1):
        raise InputError("--latent learns what --parent, --markov and --rare set; leave those out")
    if latent is not None and (seed < 0 or not 0 <= latent <= MOST_CYCLES):
        raise InputError(f"--latent takes 0 to {MOST_CYCLES} cycles, and a seed of 0 or more")
    if latent is None and (back_off or text or stages is not None):
        raise InputError("--back-off, --text and --stages need --latent")
    if bool(text) != (advisor is not None):
        raise InputError("--text and --advisor need each other: the advisor parses the text")
    treebank = Treebank(list(paths), function_tags, encoding, skip_bad, notation)
    if latent is None:
        rules = induce(treebank, Conventions(unknown, tokens, parent, markov), rare)
    else:
        trees = list(treebank)
    for told in treebank.notes:
        note(told)
    if latent is not None:
        folder = None if stages is None else StageFolder(Path(stages))
        listed = None if words is None else read_word_list(words, _tags(trees), encoding)
        held_out = (
            _dev_trees(replace(treebank, paths=dev, function_tags=False), note) if dev else []
        )
        if advisor is not None:
            known = induce(trees, Conventions(tokens=tokens))
            sentences = text_sentences(text, known, encoding, note)
            trees += _fitting(labelled_trees(sentences, advisor, folder, progress), known, note)
        with mapping(scheduler) as mapper:
            cycles = engine.latent_cycles(
                trees,
                latent,
                seed=seed,
                tokens=tokens,
                words=listed,
                back_off=back_off or bool(text),
                stages=folder,
                mapper=mapper,
                progress=progress,
            )
            del trees  # The cycles keep them in a far smaller form.
            rules = _best_cycle(cycles, held_out, scheduler, note, on_cycle)
    note(
        f"trees {treebank.count:,}, rules {len(rules.rules):,}, "
        f"nonterminals {len(rules.nonterminals):,}, words {len(rules.words):,}"
    )
    return rules


def _fitting(labelled: Iterable[Tree], known: RuleSet, note: Callable[[str], None]) -> list[Tree]:
    """The model-labelled trees. Refuse early if most of their labels are not the treebank's."""
    trees, labels = [], Counter[str]()
    for tree in labelled:
        trees.append(tree)
        if len(trees) <= _SAMPLE:
            labels.update(node.label for node in walk(tree) if isinstance(node, Tree))
            foreign = [
                label for label, _ in labels.most_common() if label not in known.nonterminals
            ]
            if len(trees) == _SAMPLE and 2 * sum(map(labels.__getitem__, foreign)) > labels.total():
                raise InputError(
                    f"the advisor's labels, such as {', '.join(foreign[:3])}, are not the"
                    " treebank's; train one on the treebank with `pcfg-tui advisor`"
                )
    size = sum(len(tree.words) for tree in trees)
    note(f"model-labelled trees from the text: {len(trees):,}, with {size:,} words")
    if foreign:
        note(f"labels that only the advisor uses: {', '.join(foreign[:_SHOWN])}")
    return trees


def _tags(trees: Iterable[Tree]) -> set[str]:
    below = (node for tree in trees for node in walk(tree) if node is not tree)
    return {node.label for node in below if isinstance(node, Tree) and is_preterminal(node)}


def _dev_trees(treebank: Treebank, note: Callable[[str], None]) -> list[Tree]:
    trees = [tree for tree in treebank if len(tree.words) <= _DEV_LENGTH]
    if not trees:
        cause = f"--dev needs trees of at most {_DEV_LENGTH} words, and all of these are longer"
        raise InputError(cause, ", ".join(map(str, treebank.paths)))
    for text in (*treebank.notes, f"dev trees of at most {_DEV_LENGTH} words: {len(trees):,}"):
        note(text)
    return trees


def _best_cycle(
    cycles: Iterable[engine.SplitMergeCycle],
    dev: list[Tree],
    scheduler: str | None,
    note: Callable[[str], None],
    on_cycle: Callable[[engine.SplitMergeCycle, float | None], None] | None,
) -> RuleSet:
    """The grammar of the first cycle with the best F1 on `dev`, or of the last if there is none."""
    best: tuple[float, int, RuleSet] | None = None
    for cycle in cycles:
        f1, text = None, f"cycle {cycle.number}: substates {cycle.substates:,}"
        if cycle.number:
            text += f", held-out gain {cycle.gain:.3f} nats a word"
        if dev:
            model = engine.Model(cycle.grammar())
            f1 = score_trees(model, dev, scheduler=scheduler).f1_all
            text += f", dev F1 {f1:.2f}"
            if best is None or f1 > best[0]:
                best = f1, cycle.number, model.rules
        note(text)
        if on_cycle is not None:
            on_cycle(cycle, f1)
    if best is None:
        return cycle.grammar()
    note(f"kept cycle {best[1]}")
    return best[2]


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
    for change in reversed(rules.changes):
        pairs = zip(change.values, change.weights, strict=True)
        weights.update((f"{change}: {value}", weight) for value, weight in pairs)
    return weights
