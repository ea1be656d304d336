"""`train`: inside-outside EM on sentences or known structures, or adapting to trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import click

from pcfg_tui import engine
from pcfg_tui.answers.adapting import KEEP, adapt
from pcfg_tui.answers.known_structures import read_structures, train_on_structures
from pcfg_tui.answers.pruning import offer, pruned
from pcfg_tui.answers.training import (
    Iteration,
    TrainingLog,
    connected_grammar,
    train,
    training_text,
)
from pcfg_tui.commands.console import notice, progress
from pcfg_tui.commands.evaluate import notation_option
from pcfg_tui.commands.evidence import Text, input_options
from pcfg_tui.commands.grammar_output import check_expressible, save_grammar
from pcfg_tui.commands.options import (
    GrammarSource,
    emit,
    file_option,
    format_option,
    optional_grammar_options,
    refuse_options,
    scheduler_option,
    skip_bad_option,
    tagged_option,
)
from pcfg_tui.engine import PcfgError, RuleSet
from pcfg_tui.formats.text import source_name

_COUNT = click.IntRange(0)
_AMOUNT = click.FloatRange(0)
_FOR_TREES = ("keep", "skip_bad", "notation")
_FOR_SENTENCES = ("nonterminals", "patterns", "bound", "prune", "tagged")


@click.command("train")
@optional_grammar_options
@input_options("The sentences, in any form that `score` reads")
@click.option(
    "--trees",
    metavar="TREES",
    multiple=True,
    type=click.Path(readable=False),
    help="In place of -i: adapt to this treebank file or folder. May be repeated.",
)
@click.option(
    "--structures",
    metavar="FILE",
    multiple=True,
    type=click.Path(readable=False),
    help="In place of -i: learn from the known structures in this Stockholm, CT, bpseq or"
    " dot-bracket file or folder. May be repeated.",
)
@click.option(
    "--keep",
    metavar="N",
    type=_AMOUNT,
    default=KEEP,
    help=f"With --trees: the grammar counts for as much as N trees.  [default: {KEEP}]",
)
@file_option("-o", "--output", required=True, help="The new grammar.")
@click.option(
    "--iterations", metavar="N", type=_COUNT, default=20, help="Steps in a run.  [default: 20]"
)
@click.option(
    "--tolerance",
    metavar="T",
    type=_AMOUNT,
    help="End a run once a step moves the log likelihood by at most this share of it.",
)
@click.option(
    "--pseudo-count", metavar="C", type=_AMOUNT, default=0.0, help="Add C to every expected count."
)
@click.option("--patterns", is_flag=True, help="Lines may hold gaps, noisy words and brackets.")
@click.option("-n", "bound", metavar="N", type=_COUNT, help="The length bound of open patterns.")
@click.option(
    "--nonterminals",
    metavar="K",
    type=click.IntRange(1, 1_000),
    help="In place of GRAMMAR, start from a random, fully connected grammar of K nonterminals.",
)
@click.option("--random-start", is_flag=True, help="Start from random weights.")
@click.option(
    "--restarts", metavar="R", type=_COUNT, default=0, help="R more runs from random weights."
)
@click.option(
    "--prune",
    metavar="LOSS",
    type=click.FloatRange(0, 1),
    help="Then drop the rarest rules, for at most this share of the log likelihood, such as 0.01.",
)
@click.option("--seed", metavar="S", type=_COUNT, default=0, help="Seeds the random weights.")
@tagged_option
@skip_bad_option
@notation_option
@scheduler_option
@format_option
def command(
    source: GrammarSource,
    text: Text,
    trees: tuple[str, ...],
    structures: tuple[str, ...],
    output: str,
    **settings: Any,
) -> None:
    """Re-estimate weights from sentences by inside-outside EM, or adapt to trees.

    Iteration 0 is the grammar as given. The end of the best run is written to the output file.
    Ctrl+C, SIGTERM or SIGHUP stops training and keeps the last finished iteration.

    With --trees, the trees' counts are added to those that the grammar expects in --keep sentences,
    in one step. The grammar gains the trees' words, rules and labels.
    """
    if (source.grammar is None) == (settings["nonterminals"] is None):
        raise click.UsageError("give either GRAMMAR or --nonterminals")
    if output == "-":
        raise click.UsageError("-o must name a file, because the table goes to standard output")
    if bool(trees) + bool(structures) + (text != Text()) != 1:
        raise click.UsageError("give either -i FILE or --trees TREES or --structures FILE")
    for_trees = {name: settings.pop(name) for name in _FOR_TREES}
    if trees:
        refuse_options(settings, "is for training on sentences, not with --trees")
        _adapt(source, trees, output, **for_trees)
        return
    refuse_options(for_trees, "needs --trees")
    if structures:
        refuse_options(
            {name: settings.pop(name) for name in _FOR_SENTENCES}, "cannot go with --structures"
        )
        _train_on_structures(source, structures, output, **settings)
    else:
        _train(source, text, output, **settings)


def _adapt(source: GrammarSource, trees: tuple[str, ...], output: str, **settings: Any) -> None:
    model = source.model()
    check_expressible(model.rules, output)
    with progress("trees") as report:
        new = adapt(model, trees, encoding=source.encoding, progress=report, **settings)
    for note in new.notes:
        notice(f"note: {note}")
    comment = f"Adapted to {', '.join(map(source_name, trees))} by `pcfg-tui train`."
    save_grammar(new.rules, output, comment, source=source)
    emit(new.table)


def _train_on_structures(
    source: GrammarSource, paths: tuple[str, ...], output: str, **settings: Any
) -> None:
    model, known = source.model(), read_structures(paths, source.encoding)
    check_expressible(model.rules, output)
    name = f"the structures of {', '.join(map(source_name, paths))}"
    _run(partial(train_on_structures, model, known, **settings), output, name, source)


def _train(
    source: GrammarSource,
    text: Text,
    output: str,
    nonterminals: int | None,
    tagged: bool,
    prune: float | None,
    **settings: Any,
) -> None:
    if tagged and nonterminals is not None:
        raise click.UsageError("--tagged needs a grammar that has the tags")
    lines, name = text.study(source), source_name(str(text.path))
    if nonterminals is None:
        model = source.model()
    else:
        chosen = {key: settings[key] for key in ("patterns", "seed")}
        model = engine.Model(connected_grammar(nonterminals, lines, source=name, **chosen))
    check_expressible(model.rules, output)
    steps = partial(train, model, lines, source=name, tagged=tagged, **settings)
    rules = _run(steps, output, name, source)
    for note in offer(rules) if prune is None and nonterminals is not None else ():
        notice(f"note: {note}")
    if prune is not None:  # The file holds the whole grammar meanwhile, in case this is stopped.
        with progress("pruning") as report:
            how = settings["patterns"], tagged, settings["bound"], name, settings["scheduler"]
            rules, note = pruned(rules, training_text(model, lines, *how, report), prune)
        comment = f"Trained on {name} by `pcfg-tui train`.\n{note[0].upper()}{note[1:]}."
        save_grammar(rules, output, comment, source=source)
        notice(f"note: {note}")


def _run(
    steps: Callable[..., Iterable[Iteration]], output: str, name: str, source: GrammarSource
) -> RuleSet:
    """Report each iteration, and save the best grammar even if training is stopped."""
    history = TrainingLog()
    try:
        with progress("sentences") as report:
            for step in steps(progress=report):
                history.add(step)
                _report(step)
    except (KeyboardInterrupt, MemoryError, PcfgError):
        if (last := history.last) is not None:
            _finish(history, output, name, source)
            kept = f"iteration {last.number}" if last.best is last.rules else "the best earlier run"
            notice(f"stopped early: {output} holds {kept}")
        raise
    _finish(history, output, name, source)
    assert history.last is not None
    return history.last.best


def _report(step: Iteration) -> None:
    for note in step.notes:
        notice(f"note: {note}")
    run = f"run {step.run}, " if step.run > 1 else ""
    notice(f"{run}iteration {step.number}: log likelihood {step.log_likelihood:.6f}")


def _finish(history: TrainingLog, output: str, corpus: str, source: GrammarSource) -> None:
    assert history.last is not None
    comment = f"Trained on {corpus} by `pcfg-tui train`."
    save_grammar(history.last.best, output, comment, source=source)
    emit(history.table())
