"""Loading a grammar from text, from a file, or by the name of a bundled one."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from pcfg_tui.engine import InputError, RuleSet, compile_ahead, doing, nearest, unknown_name
from pcfg_tui.formats.grammars import cache
from pcfg_tui.formats.grammars.assemble import assemble
from pcfg_tui.formats.grammars.choosing import read_draft
from pcfg_tui.formats.grammars.columns import read_columns
from pcfg_tui.formats.grammars.draft import (
    MOST_ERRORS,
    READ_DIALECTS,
    WEIGHT_POLICIES,
    Draft,
    GiveUpError,
    Group,
    Loaded,
    Options,
    Problem,
)
from pcfg_tui.formats.grammars.features import assemble_features
from pcfg_tui.formats.grammars.lexicons import files_of, read_grammar_text
from pcfg_tui.formats.grammars.logs import unit_of
from pcfg_tui.formats.text import normalize, unix_lines

LEAST_FOR_COLUMNS = 1_000_000
"""Characters. A shorter text is read in a fifth of a second anyway."""


def bundled() -> dict[str, Path]:
    """The example grammars by name: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    folder = (
        package / "grammars" if (package / "grammars").is_dir() else package.parent / "grammars"
    )
    paths = [*folder.glob("*.pcfg"), *folder.glob("*.pcfg.gz")]
    return dict(sorted((path.name.partition(".")[0], path) for path in paths))


def dialect_of(name: str, text: str) -> str | None:
    """The dialect that a file's name decides: `.fcfg` has features, unless it is `%latent`."""
    is_named = name.lower().removesuffix(".gz").endswith(".fcfg")
    return "fcfg" if is_named and not re.search(r"(?m)^%latent\b", text) else None


def load_grammar(
    name_or_path: str | Path,
    *,
    source: str | None = None,
    dialect: str | None = None,
    start: str | None = None,
    weights: str | None = None,
    encoding: str | None = None,
    lexicon: str | Path | None = None,
    log_weights: str | None = None,
) -> Loaded:
    """Read a file or a bundled grammar. Only a file that cannot be read raises an error."""
    name = str(name_or_path)
    path: str | Path = name
    if name != "-" and not os.path.isfile(name):
        examples = bundled()
        path = examples.get(name.removesuffix(".pcfg"), name)
        if path == name and not os.path.exists(name) and name.replace("-", "_").isidentifier():
            close = f"; the nearest is {nearest(name, examples)!r}" if examples else ""
            raise InputError(f"no such file or bundled grammar{close}", name)
    options = name, source, dialect, start, weights, encoding, str(lexicon or ""), log_weights
    entry = cache.entry_for_files(files := files_of(path, lexicon), options)
    reading = partial(read_grammar_text, path, lexicon, encoding)
    if entry is not None and (known := cache.recall(entry, lambda: reading().text)):
        return dataclasses.replace(known, options=Options(dialect, start, weights, log_weights))
    if entry is not None and cache.is_new():
        compile_ahead()  # No kernel is compiled yet either, and reading leaves a core idle.
    read = reading()
    source = source or (read.source if str(path) == name else name)
    loaded = parse_grammar(
        read.text,
        source=source,
        dialect=dialect or dialect_of(name, read.text),
        start=start,
        weights=weights,
        log_weights=log_weights,
        remember=entry is None,
    )
    guesses = (note.removeprefix(f"{read.source}: ") for note in read.notes)
    problems = (*(Problem(1, 1, "warning", guess) for guess in guesses), *loaded.problems)
    loaded = dataclasses.replace(loaded, problems=problems, lexicon=read.lexicon)
    if entry is not None and entry == cache.entry_for_files(files, options):  # None has changed.
        cache.keep(entry, loaded)
    return loaded


def parse_grammar(
    text: str,
    *,
    source: str | None = None,
    dialect: str | None = None,
    start: str | None = None,
    weights: str | None = None,
    log_weights: str | None = None,
    remember: bool = True,
) -> Loaded:
    """Read a grammar's text. Whatever is wrong with it is in the result's `problems`.

    A long text is looked for in the cache, and put there unless `remember` is false.
    """
    if log_weights is not None:
        unit_of(log_weights)
    dialect = dialect or dialect_of(source or "", text)
    entry = cache.entry_for(text, options := Options(dialect, start, weights, log_weights))
    if entry is not None and (known := cache.recall(entry, lambda: text)):
        return dataclasses.replace(known, source=source, options=options)
    with no_collection(), doing("putting the rules together"):
        loaded = _parse(text, source, options)
        if entry is None or (rules := loaded.rules) is None:
            return loaded
        # As from the cache: columns take far less memory than an object for each rule.
        loaded = dataclasses.replace(loaded, rules=dataclasses.replace(rules, rules=rules.packed))
        del rules
    if remember:
        cache.keep(entry, loaded)
    return loaded


def _parse(text: str, source: str | None, options: Options) -> Loaded:
    dialect, start, weights, _ = options
    rules: RuleSet | None = None
    sums: dict[Group, float] = {}
    draft, clean = Draft("pcfg"), normalize(unix_lines(text))
    if dialect is not None and dialect not in READ_DIALECTS:
        draft.error(1, 1, unknown_name("dialect", dialect, READ_DIALECTS))
    elif weights is not None and weights not in WEIGHT_POLICIES:
        draft.error(1, 1, unknown_name("way to use weights", weights, WEIGHT_POLICIES))
    elif len(clean) >= LEAST_FOR_COLUMNS and (read := read_columns(clean, options)):
        draft, rules, sums = read
    else:
        with contextlib.suppress(GiveUpError):
            draft = read_draft(clean, options)
            if draft.errors <= MOST_ERRORS and not draft.past_limit:
                start = start and normalize(start)
                if draft.dialect == "fcfg" and draft.rules:
                    rules, sums = assemble_features(draft, clean, start, weights)
                else:
                    rules, sums = assemble(draft, start, weights)
    problems = tuple(sorted(draft.problems, key=lambda problem: problem[:2]))
    facts = draft.past_limit, draft.words_marked, tuple(draft.notes), draft.indirect
    return Loaded(rules, draft.dialect, problems, lambda: text, source, sums, *facts, None, options)


@contextlib.contextmanager
def no_collection() -> Iterator[None]:
    """Rules hold no cycles, and looking for some among a million of them doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
