"""A command for each query that `answers` declares. Only their inputs are dealt with here."""

from __future__ import annotations

import inspect
import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from pcfg_tui import engine
from pcfg_tui.answers import (
    arithmetic,
    beliefs,
    failures,
    folding,
    insight,
    lattices,
    network,
    search,
    sentences,
    substates,
    suites,
    timeline,
    weights,
)
from pcfg_tui.answers.given import check_bound, read_seen
from pcfg_tui.answers.query import QUERIES, Query
from pcfg_tui.commands import writing
from pcfg_tui.commands.channel_options import Seen, fresh_channel_options
from pcfg_tui.commands.console import Report, notice, progress
from pcfg_tui.commands.evidence import (
    Given,
    Text,
    evidence_options,
    infer,
    no_scores_option,
    text_options,
    weighing_options,
)
from pcfg_tui.commands.follow import follow, follow_option
from pcfg_tui.commands.options import (
    Callback,
    Decorator,
    GrammarSource,
    answer,
    answer_in_pieces,
    click_option,
    file_option,
    grammar_options,
    output_options,
    output_path,
    scheduler_option,
    stack,
    tagged_option,
)
from pcfg_tui.engine import Channel, Evidence, InputError, Pattern, Table
from pcfg_tui.formats.evidence.probing import read_probing
from pcfg_tui.formats.sentences import Study
from pcfg_tui.formats.workspaces import Case

_MODULES = (
    beliefs,
    sentences,
    timeline,
    search,
    folding,
    insight,
    failures,
    suites,
    weights,
    arithmetic,
    lattices,
    network,
    substates,
)
_ORDER = [module.__name__ for module in _MODULES]
NAMES = sorted(QUERIES, key=lambda name: _ORDER.index(QUERIES[name].table.__module__))

_NETWORK_FILES = (".bif", ".xmlbif", ".net", ".xdsl", ".uai", ".dot")
_bound_option = click.option(
    "-n", "--bound", metavar="N", type=click.IntRange(min=0), help="The length bound."
)


def command_for(query: Query) -> click.Command:
    """A query is asked of a grammar under evidence, unless `_ASKED_OF` says otherwise."""
    run, inputs = _ASKED_OF.get(query.name, (_of_evidence, [evidence_options]))
    own = (click_option(keyword, option) for keyword, option in query.options.items())

    @click.command(query.name, help=inspect.getdoc(query.table))
    @stack(*own, grammar_options, *inputs, output_options)
    def command(**values: Any) -> None:
        run(query.table, **values)

    return command


def _of_evidence(table: Callback, source: GrammarSource, given: Given, **options: Any) -> None:
    answer("inferring", lambda _: table(given.inference(source), **options))


def _posteriors(table: Callback, source: GrammarSource, given: Given, **options: Any) -> None:
    answer_in_pieces(
        "inferring", lambda _, sink: table(given.inference(source), sink=sink, **options)
    )


def _of_text(table: Callback, source: GrammarSource, text: Text, **options: Any) -> None:
    lines = text.read(source)
    answer_in_pieces(
        "sentences",
        lambda report, sink: table(source.model(), lines, progress=report, sink=sink, **options),
    )


def _of_grammar(table: Callback, source: GrammarSource, **options: Any) -> None:
    answer("inferring", lambda _: table(source.model(), **options))


def _query(table: Callback, source: GrammarSource, asks: tuple[str, ...], **rest: Any) -> None:
    if not asks and (saved := source.workspace()):
        asks = saved.watched
    _of_evidence(table, source, asks=asks, **rest)


def _what_was_seen(
    source: GrammarSource, seen: Seen, pattern: str | None, has_text: bool, tagged: bool
) -> tuple[Channel, Pattern | None]:
    """Read the channel, and -s or --frames, for a command that goes word by word."""
    if has_text + (pattern is not None) + (seen.frames is not None) > 1:
        raise click.UsageError("Give only one of the words themselves, -s PATTERN and --frames.")
    if tagged and (pattern, seen.frames) != (None, None):
        raise click.UsageError("--tagged cannot go with -s PATTERN or --frames.")
    if seen.boundaries is not None:
        raise click.UsageError("--boundaries looks at later frames, so it cannot go word by word.")
    channel = seen.channel(source.rules, source.encoding)
    given = seen.read_frames(source.rules, source.encoding) or pattern
    return channel, None if given is None else read_seen(source.rules(), given, channel)


def _by_word(
    table: Callback,
    source: GrammarSource,
    text: Text,
    seen: Seen,
    pattern: str | None,
    follows: bool = False,
    **options: Any,
) -> None:
    channel, given = _what_was_seen(source, seen, pattern, text != Text(), options["tagged"])
    if given is not None:
        text, options["patterns"] = Text(""), {0: given}
    if follows:
        follow(source, text, channel=channel, **options)
    else:
        _of_text(table, source, text, channel=channel, **options)


def _timeline(table: Callback, source: GrammarSource, asks: tuple[str, ...], **rest: Any) -> None:
    saved = source.workspace()
    _by_word(table, source, asks=asks or (saved.watched if saved else ()), **rest)


def _next(
    table: Callback,
    source: GrammarSource,
    prefix: str,
    seen: Seen,
    pattern: str | None,
    **options: Any,
) -> None:
    channel, given = _what_was_seen(source, seen, pattern, bool(prefix), options["tagged"])
    _of_grammar(table, source, prefix=given or prefix, channel=channel, **options)


def _sample(table: Callback, source: GrammarSource, given: Given, **options: Any) -> None:
    def work(_: Report) -> Table:
        rules = source.rules()
        if (evidence := given.evidence(source, rules)) == Evidence():
            return search.generate_table(engine.Model(rules), **options)
        return search.sample_table(infer(rules, evidence), **options)

    answer("sampling", work)


def _score(table: Callback, source: GrammarSource, text: Text, given: Given, **rest: Any) -> None:
    _check_one_source(text, given)
    if given.is_for_any_sentence:
        _of_text(table, source, text, **given.for_sentences(source), **rest)
    elif rest["tagged"] or rest["count"]:
        raise click.UsageError("--tagged and --count are for sentences, not a lattice or frames.")
    else:
        rules = source.rules()
        evidence = given.evidence(source, rules, saved=Case())
        answer("scoring", lambda _: sentences.total_table(infer(rules, evidence)))


def _check_one_source(text: Text, given: Given) -> None:
    if text != Text() and given.has_sentence:
        raise click.UsageError(
            "Give only one of a sentence, -i FILE, -s PATTERN, --lattice and --frames."
        )


def _parse(
    table: Callback,
    source: GrammarSource,
    text: Text,
    given: Given,
    scheduler: str | None,
    tagged: bool,
    **options: Any,
) -> None:
    has_text = text != Text()
    _check_one_source(text, given)
    if text != Text(text.sentence) and not given.is_for_any_sentence:
        raise click.UsageError("Evidence is about one sentence; it cannot go with -i FILE.")
    if not has_text and given == Given() and source.workspace() is None:
        raise click.UsageError("Give a sentence in quotes, -i FILE, or evidence such as -s or -n.")
    if tagged and not given.is_for_any_sentence:
        raise click.UsageError("--tagged cannot go with evidence; give tags as -e 'noun at 1..1'.")
    is_many = text != Text(text.sentence)
    if tagged or is_many or (has_text and given == Given(advisor=given.advisor)):
        options |= {"scheduler": scheduler, "tagged": tagged, **given.for_sentences(source)}
        _of_text(sentences.parses_table, source, text, **options)
    else:
        answer("parsing", lambda _: table(given.inference(source, text.sentence), **options))


def _of_either(
    of_text: Callback,
    table: Callback,
    source: GrammarSource,
    text: Text,
    given: Given,
    constraint: str | None,
    probing: str | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Findings beside sentences hold for each of them."""
    if constraint is not None:
        given = replace(given, findings=(*given.findings, f'structure "{constraint.strip()}"'))
    if probing is not None:
        data = read_probing(probing, source.encoding)
        given = replace(given, findings=(*given.findings, *data))
        for note in data.notes:
            notice(f"note: {note}")
    if text == Text():
        if given == Given() and source.workspace() is None:
            raise click.UsageError("Give a sequence, -i FILE, or evidence such as -s.")
        answer("folding", lambda _: table(given.inference(source), **options))
    else:
        _check_one_source(text, given)
        if given.advisor is not None:
            raise click.UsageError("With --advisor, give the sentence by -s.")
        options["scores"], given = given.read_scores(source.encoding), replace(given, scores=None)
        saved = replace(given.saved_case(source), scores=None, advisor=None)
        is_plain = given == Given()
        known = Evidence() if is_plain else given.evidence(source, source.rules(), "", saved=saved)
        of_text = of_text if probing is None else partial(_of_one_sequence, of_text)
        _of_text(of_text, source, text, known=known, scheduler=scheduler, **options)


def _of_one_sequence(table: Callback, model: engine.Model, lines: str | Study, **rest: Any) -> Any:
    if not isinstance(lines, str) and len(lines) > 1:
        raise InputError(f"--probing is about one sequence, but there are {len(lines):,}")
    return table(model, lines, **rest)


def _bound(source: GrammarSource, bound: float | None) -> int:
    if bound is None and (saved := source.workspace()):
        bound = saved.case().bound
    if bound is None or bound == math.inf:
        raise click.UsageError("Give the length bound, such as -n 4.")
    return check_bound(bound)


def _beta(table: Callback, source: GrammarSource, bound: int | None) -> None:
    _of_grammar(table, source, n=_bound(source, bound))


def _network(table: Callback, source: GrammarSource, bound: int | None, top: int | None) -> None:
    n, path = _bound(source, bound), output_path()
    if path is None or Path(path).suffix.lower() not in _NETWORK_FILES:
        answer("building the network", lambda _: table(engine.Network(source.model(), n), top))
        return
    with progress("building the network"):
        built = engine.Network(source.model(), n)
        notes = network.save_network(built, path)
    for note in dict.fromkeys([*built.notes, *notes]):
        notice(f"note: {note}")


_constraint_option = click.option(
    "--constraint",
    metavar="STRUCTURE",
    help="In dot-bracket form: ( and ) pair, x is unpaired, | is paired, and . is free.",
)
_probing_option = file_option(
    "--probing", help="A table with position, and the likelihood that the base is unpaired."
)
_pattern_option = click.option(
    "-s",
    "--sentence",
    "pattern",
    metavar="PATTERN",
    help="In place of literal words: a sentence with _ for a gap and {a:0.7|b:0.3} for a choice.",
)
_BY_WORD = [_pattern_option, tagged_option, fresh_channel_options, no_scores_option]
_FOLDING = [_constraint_option, _probing_option, text_options, evidence_options, scheduler_option]
_ASKED_OF: dict[str, tuple[Callback, list[Decorator]]] = {
    **writing.ASKED_OF,
    "query": (_query, [evidence_options]),
    "posteriors": (_posteriors, [evidence_options]),
    "sample": (_sample, [evidence_options]),
    "parse": (_parse, [text_options, tagged_option, evidence_options, scheduler_option]),
    "score": (_score, [text_options, tagged_option, weighing_options, scheduler_option]),
    "surprisal": (_by_word, [text_options, *_BY_WORD, scheduler_option]),
    "timeline": (_timeline, [text_options, follow_option, *_BY_WORD, scheduler_option]),
    "next": (_next, [click.argument("prefix", default=""), *_BY_WORD]),
    "fold": (partial(_of_either, folding.folds_table), _FOLDING),
    "pairs": (partial(_of_either, folding.pairs_of_each), _FOLDING),
    "substates": (_of_grammar, []),
    "beta": (_beta, [_bound_option]),
    "network": (_network, [_bound_option]),
}
