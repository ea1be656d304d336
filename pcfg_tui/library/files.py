"""Grammars from files, text and treebanks, and tables to files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from pcfg_tui.answers.advice import advised
from pcfg_tui.answers.checks import check_table
from pcfg_tui.answers.evaluation import Scoring, compare_table
from pcfg_tui.answers.given import read_case
from pcfg_tui.answers.learning import induce_from
from pcfg_tui.answers.sources import open_grammar, warnings_of
from pcfg_tui.engine import Table
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import Loaded, parse_grammar
from pcfg_tui.formats.sentences import Request, read_sentences
from pcfg_tui.formats.tables import format_for, render
from pcfg_tui.formats.workspaces import read_workspace
from pcfg_tui.library import arguments
from pcfg_tui.library.arguments import Texts
from pcfg_tui.library.beliefs import Beliefs
from pcfg_tui.library.grammar import Grammar


def load(
    source: str | Path,
    *,
    start: str | None = None,
    weights: str | None = None,
    dialect: str | None = None,
    encoding: str | None = None,
    lexicon: str | Path | None = None,
    log_weights: str | float | None = None,
) -> Grammar:
    """The grammar of a file or workspace, or the bundled grammar of that name.

    `weights` is `as-written` or `normalized`. The dialect and encoding are recognised unless given.
    `lexicon` names a second file, of words. `log_weights` is the base of weights that are
    logarithms: `"e"` or a number, negative for costs.
    """
    return _grammar(open_grammar(source, start, weights, dialect, encoding, lexicon, log_weights))


def loads(
    text: str,
    *,
    start: str | None = None,
    weights: str | None = None,
    dialect: str | None = None,
    log_weights: str | float | None = None,
) -> Grammar:
    """The grammar that this text holds."""
    base = None if log_weights is None else str(log_weights)
    return _grammar(
        parse_grammar(text, start=start, weights=weights, dialect=dialect, log_weights=base)
    )


def load_sentences(
    path: str | Path,
    *,
    column: Texts | None = None,
    group: Texts | None = (),
    encoding: str | None = None,
    sheet: str | None = None,
    format: str | None = None,
    split: bool = False,
    region_mark: str | None = None,
    region_columns: str | None = None,
) -> Sequence[str]:
    """The sentences of a file, in any form that the commands read.

    Given the result, `score`, `parse`, `fold` and their like carry its columns or names along.
    `column` names the text, and `group` the columns that tell which rows form a sentence; with
    None, no rows are joined. `sheet` is that of a workbook. `format` is as `--input-format`.
    `split` finds the sentences in running text. The last two say where a sentence's regions are.
    """
    columns = () if column is None else arguments.texts(column)
    groups = None if group is None else tuple(arguments.texts(group))
    request = Request(
        encoding,
        columns,
        groups,
        sheet,
        format,
        split=split,
        region_mark=region_mark,
        region_columns=region_columns,
    )
    return read_sentences(path, request)


def load_case(workspace: str | Path, name: str | None = None) -> Beliefs:
    """A workspace's grammar under one of its evidence cases: by default, the one last in view."""
    saved = read_workspace(workspace)
    case, rules = saved.case(name), saved.load().require()
    evidence = advised(rules, case.in_force.advisor, read_case(rules, case))
    return Grammar(rules)._believing(evidence)


def check(
    source: str | Path,
    *,
    start: str | None = None,
    weights: str | None = None,
    dialect: str | None = None,
    encoding: str | None = None,
    lexicon: str | Path | None = None,
    log_weights: str | float | None = None,
) -> Table:
    """All that is wrong with a grammar file, also one that `load` refuses."""
    return check_table(
        open_grammar(source, start, weights, dialect, encoding, lexicon, log_weights)
    )


def induce(
    trees: arguments.Paths,
    *,
    parent: bool = False,
    markov: int | None = None,
    unknown: bool = False,
    rare: int = 1,
    tokens: str = "spaces",
    function_tags: bool = False,
    encoding: str | None = None,
    latent: int | None = None,
    dev: arguments.Paths = (),
    words: str | Path | None = None,
    seed: int = 0,
    scheduler: str | None = None,
    skip_bad: bool = False,
    notation: str | None = None,
    back_off: bool = False,
    text: arguments.Paths = (),
    advisor: str | Path | None = None,
    stages: str | Path | None = None,
) -> Grammar:
    """The relative-frequency grammar of treebank files or folders.

    With `latent`, a grammar of substates from so many cycles of splitting and merging. The trees
    of `dev` choose among the cycles, and `words` is a file of more words with their tags. With
    `back_off` every tree is possible. The `advisor` parses raw `text` into model-labelled trees. A
    stopped run goes on from the folder `stages`.
    """
    notes: list[str] = []
    rules = induce_from(
        arguments.paths(trees),
        parent=parent,
        markov=markov,
        unknown=unknown,
        rare=rare,
        tokens=tokens,
        function_tags=function_tags,
        encoding=encoding,
        latent=latent,
        dev=arguments.paths(dev),
        words=words,
        seed=seed,
        scheduler=scheduler,
        skip_bad=skip_bad,
        notation=notation,
        back_off=back_off,
        text=arguments.paths(text),
        advisor=advisor,
        stages=stages,
        note=notes.append,
    )
    return Grammar(rules, tuple(notes))


def compare(
    gold: str | Path,
    guess: str | Path,
    *,
    max_length: int | None = None,
    unlabelled: bool = False,
    per_sentence: bool = False,
    evalb: bool = False,
    skip_bad: bool = False,
    encoding: str | None = None,
    notation: str | None = None,
) -> Table:
    """The bracket scores of one file of trees against another, as `Grammar.evaluate` gives them."""
    scoring = Scoring(max_length, unlabelled, per_sentence, evalb, skip_bad, encoding, notation)
    return compare_table(gold, guess, scoring)


def export(table: Table, path: str | Path | None = None, *, format: str | None = None) -> str:
    """The table as text, which is also written to `path` if one is given.

    `format` is table, csv, tsv, json, markdown or latex. By default the extension chooses.
    """
    text = render(table, format or ("table" if path is None else format_for(path)))
    if path is not None:
        write_atomic(path, text)
    return text


def _grammar(loaded: Loaded) -> Grammar:
    return Grammar(loaded.require(), (*warnings_of(loaded), *loaded.notes))
