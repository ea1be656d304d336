"""The `pcfg-tui` command: it finds the subcommand, and turns errors into exit statuses."""

from __future__ import annotations

import _thread
import copy
import gc
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

import click
from click.shell_completion import CompletionItem

from pcfg_tui.answers.query import QUERIES
from pcfg_tui.commands.console import GRAMMAR_NAME, notice
from pcfg_tui.commands.guard import check_files
from pcfg_tui.commands.options import complete_grammar
from pcfg_tui.commands.queries import NAMES, command_for
from pcfg_tui.engine import InputError, NoAnswerError, PcfgError, use_workers
from pcfg_tui.workspace.signals import INTERRUPTED, endings_interrupt, interrupting_signal

NO_ANSWER, BAD_INPUT = 1, 2


_MODULES = {name: name for name in ("check", "convert", "induce", "train", "evaluate", "compare")}
_MODULES |= {"advisor": "advisor", "open": "launch", "correct": "correct"}
"""The commands that are no queries. Each is imported only when it runs."""

COMMANDS = (*NAMES, *_MODULES)

_GROUPS = {
    "Start here": ("open", "parse", "score", "query", "check"),
    "Ask about a sentence": ("posteriors", "chart", "complete", "sample", "entropy", "arcs"),
    "Read word by word": ("next", "surprisal", "timeline"),
    "Explain an answer": (
        "why",
        "conflict",
        "influence",
        "ways",
        "contrast",
        "counts",
        "sensitivity",
    ),
    "Work on a grammar": ("test", "tune", "convert", "substates"),
    "Learn and evaluate": ("correct", "induce", "train", "advisor", "evaluate", "compare"),
    "Fold RNA": ("fold", "pairs"),
    "See the Bayesian network": ("network", "beta"),
}
"""The headings of `--help`. A command that none names is listed last, as another."""

_OWN_FLAGS = ("-h", "--help", "--version")
_CALLBACK_SECONDS = 0.01
_interrupt_dropped = threading.Event()


@contextmanager
def _reader_may_leave() -> Iterator[None]:
    """Click calls a closed pipe a failure, but a reader such as `head` has all that it wants."""
    try:
        yield
    except BrokenPipeError:
        raise click.exceptions.Exit(0) from None


def _guarded(command: click.Command) -> click.Command:
    """The command, with what keeps files and finished work from being lost."""

    def callback(**values: object) -> None:
        assert command.callback is not None
        check_files(click.get_current_context())
        with endings_interrupt():
            command.callback(**values)

    guarded = copy.copy(command)
    guarded.callback = callback
    return guarded


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return _guarded(command_for(QUERIES[cmd_name])) if cmd_name in QUERIES else None
        command: click.Command = import_module(f"pcfg_tui.commands.{_MODULES[cmd_name]}").command
        return command if cmd_name in ("open", "correct") else _guarded(command)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Arguments that name no subcommand are for the application."""
        names_one = args[0] in (*COMMANDS, *_OWN_FLAGS) if args else ctx.resilient_parsing
        with _reader_may_leave():
            return super().parse_args(ctx, args if names_one else ["open", *args])

    def invoke(self, ctx: click.Context) -> object:
        try:
            with _reader_may_leave():
                return super().invoke(ctx)
        except InputError as error:
            if error.line is not None and error.source is None:  # The engine knows no file names.
                error.source = ctx.meta.get(GRAMMAR_NAME)
            raise

    def format_usage(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage("pcfg-tui", "[GRAMMAR] [-n N] [-s PATTERN] [-e FINDING]...")
        formatter.write_usage("pcfg-tui", "COMMAND GRAMMAR [ARGS]...", prefix="       ")

    def _summary(self, ctx: click.Context, name: str) -> str:
        command = self.get_command(ctx, name)
        return ((command and command.help) or "").partition("\n")[0]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        grouped = {name for names in _GROUPS.values() for name in names}
        others = tuple(name for name in COMMANDS if name not in grouped)
        width = max(map(len, COMMANDS))
        for heading, names in {**_GROUPS, "Other commands": others}.items():
            if names:
                with formatter.section(heading):
                    formatter.write_dl([(n.ljust(width), self._summary(ctx, n)) for n in names])

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if incomplete.startswith("-"):
            return click.Command.shell_complete(self, ctx, incomplete)
        names = [name for name in COMMANDS if name.startswith(incomplete)]
        commands = [CompletionItem(name, help=self._summary(ctx, name)) for name in names]
        grammars = complete_grammar(ctx, None, incomplete)
        return commands + [item for item in grammars if item.type == "plain" or not commands]


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="pcfg-tui", message="%(prog)s %(version)s")
def cli() -> None:
    """A workbench for probabilistic context-free grammars, with exact inference.

    With no command it opens the application. GRAMMAR is a file, a saved workspace, or the name of
    a bundled grammar such as charniak. Each command prints one table, and COMMAND --help tells
    its options.

    \b
    Try:
      pcfg-tui charniak -s "swat flies _ ants"
      pcfg-tui parse charniak "swat flies like ants" -k 4
      pcfg-tui query charniak -s "swat flies _ ants" --ask "pp at 3..4"

    Exit status: 0 done, 1 no answer, 2 bad input or a limit passed.
    """


def run(args: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status."""
    try:
        status = cli.main(args, "pcfg-tui", standalone_mode=False, windows_expand_args=False)
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except NoAnswerError as error:
        notice(f"no answer: {error}")
        return NO_ANSWER
    except PcfgError as error:
        notice(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        notice("error: out of memory; try a shorter sentence or a lower length bound")
        return BAD_INPUT
    except OSError as error:
        notice(f"error: {error.filename or 'output'}: {error.strerror or error}")
        return BAD_INPUT
    return status if isinstance(status, int) else 0


def _insist_on_interrupt(dropped: sys.UnraisableHookArgs) -> None:
    """Ctrl+C is dropped if it lands in a callback of Numba's loader, so raise it again."""
    if dropped.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(dropped)
        return
    _interrupt_dropped.set()
    again = threading.Timer(_CALLBACK_SECONDS, _thread.interrupt_main, [interrupting_signal()])
    again.daemon = True
    again.start()


def main() -> None:
    if sys.stdout is None:
        notice("error: standard output is closed")
        sys.exit(BAD_INPUT)
    # Importing Numba makes many objects that live to the end: collecting among them is wasted.
    gc.set_threshold(200_000)
    use_workers()
    sys.unraisablehook = _insist_on_interrupt
    try:
        status = run()
    except Exception:
        if not _interrupt_dropped.is_set():
            raise
        status = INTERRUPTED
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes again as it exits, and would report the same fault a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(status)
