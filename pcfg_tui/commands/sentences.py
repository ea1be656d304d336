"""`score`, `parse`, `surprisal` and `next`."""

from __future__ import annotations

import click

from pcfg_tui.answers.search import parse_table
from pcfg_tui.answers.sentences import (
    next_table,
    parses_table,
    score_table,
    surprisal_table,
    total_table,
)
from pcfg_tui.commands.console import Report
from pcfg_tui.commands.evidence import (
    Given,
    Text,
    also_option,
    evidence_options,
    infer,
    text_options,
)
from pcfg_tui.commands.lattice_options import LatticeRequest, lattice_options
from pcfg_tui.commands.options import (
    Source,
    answer,
    count_option,
    grammar_options,
    output_options,
    scheduler_option,
)
from pcfg_tui.engine import Evidence, Table


@click.command()
@grammar_options
@text_options
@lattice_options
@scheduler_option
@output_options
def score(
    source: Source, text: Text, lattice: LatticeRequest | None, scheduler: str | None
) -> None:
    """The probability of each sentence, summed over its trees.

    Give one SENTENCE, a file of them, or a lattice, whose total over all paths is printed.
    """
    if lattice is None:
        sentences = text.read(source)
        answer("scoring", lambda report: score_table(source.model(), sentences, scheduler, report))
    elif text != Text(None, None):
        raise click.UsageError("Give sentences or --lattice, not both.")
    else:
        rules = source.rules()
        answer(
            "scoring", lambda _: total_table(infer(rules, Evidence(lattice=lattice.open(rules))))
        )


@click.command()
@count_option("-k", "The number of trees for each sentence.", 1)
@evidence_options
@grammar_options
@text_options
@scheduler_option
@output_options
def parse(source: Source, text: Text, given: Given, k: int, scheduler: str | None) -> None:
    """The most probable trees of sentences, or under any evidence.

    Give one SENTENCE, a file of them, or evidence. A tree's probability is its own, not given the
    evidence.
    """
    has_text = text != Text(None, None)
    if has_text and (given.pattern is not None or given.lattice is not None):
        raise click.UsageError("Give only one of a sentence, -i FILE, -s PATTERN and --lattice.")
    if text.path is not None and given != Given():
        raise click.UsageError("Evidence is about one sentence; it cannot go with -i FILE.")
    if not has_text and given == Given() and source.workspace() is None:
        raise click.UsageError("Give a sentence in quotes, -i FILE, or evidence such as -s or -n.")
    sentences = text.read(source) if has_text and given == Given() else None

    def work(report: Report) -> Table:
        if sentences is None:
            return parse_table(given.inference(source, text.sentence), k)
        return parses_table(source.model(), sentences, k, scheduler, report)

    answer("parsing", work)


@click.command()
@grammar_options
@text_options
@also_option
@scheduler_option
@output_options
def surprisal(source: Source, text: Text, others: tuple[str, ...], scheduler: str | None) -> None:
    """Prefix probability and surprisal in bits, one row a word, with no length bound.

    The last row of each sentence, </s>, is for its end.
    """
    sentences = text.read(source)
    answer(
        "reading",
        lambda report: surprisal_table(source.model(), sentences, scheduler, report, others),
    )


@click.command("next")
@count_option("--top", "Only the K most probable words.")
@also_option
@grammar_options
@click.argument("prefix", default="")
@output_options
def next_(source: Source, prefix: str, top: int | None, others: tuple[str, ...]) -> None:
    """The distribution of the word after PREFIX, with no length bound.

    The end of the sentence, </s>, is among the words.
    """
    answer("predicting", lambda _: next_table(source.model(), prefix, top, others))
