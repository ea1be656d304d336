"""The options that commands share: the grammar to read, and where the table goes."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable, Container
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import click
from click.core import ParameterSource
from click.shell_completion import CompletionItem

from pcfg_tui import engine
from pcfg_tui.answers.corpus import CutShortError
from pcfg_tui.answers.pieces import Sink
from pcfg_tui.answers.query import Option
from pcfg_tui.answers.sources import open_grammar, warnings_of
from pcfg_tui.commands.console import GRAMMAR_NAME, Report, clear_status, notice, progress
from pcfg_tui.engine import RuleSet, Table, viewed
from pcfg_tui.formats.atomic import writing
from pcfg_tui.formats.grammars import READ_DIALECTS, WEIGHT_POLICIES, Loaded, bundled
from pcfg_tui.formats.table_streams import IN_PIECES, TableStream
from pcfg_tui.formats.tables import FIGURES, FORMATS, format_for, render, write_table
from pcfg_tui.formats.workspaces import Saved, is_workspace, read_workspace

Callback: TypeAlias = Callable[..., Any]
Decorator: TypeAlias = Callable[[Callback], Callback]

_WARNINGS_SHOWN = 5
_LARGE_BYTES = 25_000_000


def stack(*decorators: Decorator) -> Decorator:
    """Several click decorators as one, listed in the help in this order."""
    return lambda function: functools.reduce(lambda f, d: d(f), reversed(decorators), function)


def bundle(keyword: str, record: type[Any], *decorators: Decorator) -> Decorator:
    """Options that reach the command as one dataclass, whose fields are named after them."""

    def gather(function: Callback) -> Callback:
        @functools.wraps(function)
        def gathered(**values: Any) -> Any:
            own = {f.name: values.pop(f.name) for f in fields(record) if f.name in values}
            return function(**values, **{keyword: record(**own)})

        return gathered

    return stack(*decorators, gather)


@dataclass(frozen=True)
class GrammarSource:
    """The GRAMMAR argument, and how to read it."""

    grammar: str
    start: str | None = None
    weights: str | None = None
    dialect: str | None = None
    encoding: str | None = None
    lexicon: str | None = None
    substates: bool | None = None
    log_weights: str | None = None

    def workspace(self) -> Saved | None:
        return read_workspace(self.grammar) if is_workspace(self.grammar) else None

    def load(self) -> Loaded:
        """The grammar with all its problems, none of them reported yet."""
        if os.path.isfile(self.grammar) and (size := os.path.getsize(self.grammar)) > _LARGE_BYTES:
            told = f"{self.grammar} has {size / 1e6:,.0f} MB"
            notice(f"note: {told}; to read it for the first time, or to check it, may take minutes")
        return open_grammar(
            self.grammar,
            self.start,
            self.weights,
            self.dialect,
            self.encoding,
            self.lexicon,
            self.log_weights,
        )

    def rules(self) -> RuleSet:
        """The rules, after the reader's warnings have gone to standard error."""
        loaded = self.load()
        rules = loaded.require()
        click.get_current_context().meta[GRAMMAR_NAME] = loaded.source
        warnings = warnings_of(loaded)
        for warning in warnings[:_WARNINGS_SHOWN]:
            notice(f"warning: {warning}")
        if len(warnings) > _WARNINGS_SHOWN:
            notice(f"warning: {len(warnings) - _WARNINGS_SHOWN:,} more; `check` lists them all")
        for note in loaded.notes:
            notice(f"note: {note}")
        return rules if self.substates is None else viewed(rules, self.substates)

    def model(self) -> engine.Model:

        return engine.Model(self.rules())


def complete_grammar(
    _context: click.Context, _parameter: click.Parameter | None, incomplete: str
) -> list[CompletionItem]:
    names = [CompletionItem(name) for name in bundled() if name.startswith(incomplete)]
    return names if names and incomplete else [CompletionItem(incomplete, type="file")]


def file_option(*names: str, **settings: Any) -> Decorator:
    """A path that the command opens itself, so that its errors are ours."""
    return click.option(*names, metavar="FILE", type=click.Path(readable=False), **settings)


encoding_option = click.option(
    "--encoding", metavar="NAME", help="The encoding of input files, if it is not recognised."
)
tagged_option = click.option("--tagged", is_flag=True, help="The text is word/TAG word/TAG ...")
skip_bad_option = click.option(
    "--skip-bad", is_flag=True, help="Pass over broken trees, and count them."
)
_reading_options = stack(
    click.option("--start", metavar="SYMBOL", help="Use another start symbol."),
    click.option(
        "--weights",
        type=click.Choice(list(WEIGHT_POLICIES)),
        help="Keep the weights as written, or scale each left side to sum to 1.",
    ),
    click.option(
        "--dialect",
        type=click.Choice(list(READ_DIALECTS)),
        help="The grammar's syntax, if it is not recognised.",
    ),
    file_option("--lexicon", help="The grammar's words, if they are in a file of their own."),
    click.option(
        "--log-weights",
        metavar="BASE",
        help="The weights are logarithms to this base: e, 10, 2. For costs, -e and so on.",
    ),
    click.option(
        "--substates/--no-substates",
        default=None,
        help="Answer in the grammar's own symbols, such as NP_3, or in labels.",
    ),
)


def _grammar_options(required: bool) -> Decorator:
    grammar = click.argument("grammar", required=required, shell_complete=complete_grammar)
    return bundle("source", GrammarSource, grammar, _reading_options, encoding_option)


grammar_options, optional_grammar_options = _grammar_options(True), _grammar_options(False)
"""They give the command `source: GrammarSource`."""

scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Send batches of sentences to this Dask scheduler."
)


def click_option(keyword: str, option: Option) -> Decorator:
    kind, settings = option.kind, dict[str, Any](metavar=option.metavar, help=option.help)
    if option.default is not None:
        settings.update(default=option.default, show_default=True)
    if isinstance(kind, tuple) or kind == "count":
        settings["type"] = click.Choice(kind) if kind != "count" else click.IntRange(option.least)
    elif kind in ("chance", "probability"):
        settings["type"] = click.FloatRange(0, 1, max_open=kind == "chance")
    elif kind == "weight":
        settings["type"] = click.FloatRange(0, min_open=True)
    elif kind != "text":
        settings["multiple" if kind == "texts" else "is_flag"] = True
    return click.option(option.flag, keyword, required=option.required, **settings)


def refuse_options(names: Container[str], cause: str) -> None:
    """Raise a usage error if the command line has an option with one of these names."""
    context = click.get_current_context()
    for option in context.command.params:
        given = context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        if given and option.name in names:
            raise click.UsageError(f"{option.opts[-1]} {cause}")


def _remember(context: click.Context, parameter: click.Parameter, value: str | None) -> None:
    context.meta[f"{__name__}.{parameter.name}"] = value


def _remembered(name: str) -> str | None:
    value: str | None = click.get_current_context().meta.get(f"{__name__}.{name}")
    return value


format_option = click.option(
    "--format",
    type=click.Choice([*FORMATS, *FIGURES]),
    callback=_remember,
    expose_value=False,
    metavar="NAME",
    help=f"How to print the table: {', '.join(FORMATS)}. Trees also go as penn, forest or svg,"
    " a chart as triangle or svg, and folds as stockholm, ct, bpseq or dot-bracket.",
)
output_options = stack(
    format_option,
    file_option(
        "-o",
        "--output",
        callback=_remember,
        expose_value=False,
        help="Write to this file, in the format that its extension names.",
    ),
)
"""`--format` and `-o`. The command does not see them; `emit` does."""


def output_format() -> str | None:
    return _remembered("format")


def output_path() -> str | None:
    """The file named by `-o`, or None for standard output."""
    path = _remembered("output")
    return None if path == "-" else path


def answer(label: str, work: Callable[[Report], Table]) -> Table:
    """Make a table, showing progress meanwhile, and emit it. A bad extension is refused first."""
    return answer_in_pieces(label, lambda report, _: work(report))


def answer_in_pieces(label: str, work: Callable[[Report, Sink | None], Table]) -> Table:
    """The same for work that can hand over rows as they are finished. Those outlast a failure."""
    path = output_path()
    format = output_format() or ("table" if path is None else format_for(path))
    stream = TableStream(format, write_out if path is None else path)
    try:
        with progress(label) as report:
            table = work(report, stream.add if format in IN_PIECES else None)
        if stream.rows:
            stream.add(table)
            stream.close()
    except BaseException as error:
        if isinstance(error, CutShortError) and error.table is not None and path is None:
            emit(error.table)
        elif not isinstance(error, BrokenPipeError) and (left := stream.stop()):
            notice(left)
        raise
    if stream.rows:
        _tell(table)
    else:
        emit(table)
    return table


def _tell(table: Table) -> None:
    for note in table.notes:
        notice(f"note: {note}")


def emit(table: Table) -> None:
    """Send the table where `--format` and `-o` say, and its notes to standard error."""
    _tell(table)
    if (path := output_path()) is not None:
        write_table(table, path, output_format())
    else:
        write_out(render(table, output_format() or "table"))


def write_out(text: str) -> None:
    """Write to standard output. A pipe or file gets UTF-8, whatever the locale."""
    stream = sys.stdout
    if stream.isatty():
        clear_status()
    encoding = stream.encoding if stream.isatty() else "utf-8"
    data = memoryview(text.encode(encoding, "backslashreplace"))
    with writing("standard output", in_place=True):
        stream.flush()
        while data:  # An unbuffered stream may take only part.
            data = data[stream.buffer.write(data) :]
        stream.buffer.flush()
