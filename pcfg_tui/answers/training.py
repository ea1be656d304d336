"""Inside-outside training on lines of text.

Each pass reads the lines again in batches and keeps only their summed counts, so memory does not
grow with the corpus beyond its text.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

from pcfg_tui import engine
from pcfg_tui.answers.batches import map_batches, within_memory
from pcfg_tui.answers.tagged import spelled, split_tags, with_tags
from pcfg_tui.engine import (
    SENTENCE_LENGTH,
    UNKNOWN,
    Cell,
    Conventions,
    Element,
    Evidence,
    InputError,
    LimitError,
    NoAnswerError,
    Rule,
    RuleSet,
    Table,
    Word,
    checkpoint,
    parse_pattern,
    shorten,
    tokenize,
)
from pcfg_tui.formats.lines import Computed
from pcfg_tui.formats.sentences import Study

_TrainingLine: TypeAlias = str | tuple[str, ...] | list[Element]
"""A sentence's text, the cells of its rows, or its words with their tags."""

_OPEN_WORDS = 10
"""How many words `...` may stand for. The bound must not move with the weights."""
_FAILURES_SHOWN = 5
_CHOICE = re.compile(r"""\s*\\?(?P<q>["']?)(?P<word>.+?)(?P=q)\s*(?::[-+.\deE/\s]+)?(?:\||$)""")


class Iteration(NamedTuple):
    """A grammar and the log likelihood that it gives the lines that it can parse.

    `number` is 0 for the grammar that a `run` starts from. `best` is the grammar to keep if
    training stops here: this one, unless an earlier run ended better. `notes` are new ones only.
    """

    number: int
    log_likelihood: float
    rules: RuleSet
    unparsed: int
    run: int
    best: RuleSet
    notes: tuple[str, ...]


def train(
    model: engine.Model,
    lines: Sequence[str],
    *,
    iterations: int = 20,
    tolerance: float | None = None,
    pseudo_count: float = 0.0,
    patterns: bool = False,
    bound: int | None = None,
    random_start: bool = False,
    restarts: int = 0,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    source: str | None = None,
    tagged: bool = False,
) -> Iterator[Iteration]:
    """Yield each iteration of each run as it is finished. Blank lines are passed over.

    A run ends after `iterations` steps, or once a step moves the log likelihood by no more than
    `tolerance` times its size. Each of the `restarts` is a further run from random weights.
    With `tagged`, the tokens are `word/TAG`.
    """

    _check_amounts(iterations=iterations, restarts=restarts, seed=seed, bound=bound)
    _check_amounts(tolerance=tolerance, pseudo_count=pseudo_count)
    engine.validate(model)
    parameters = engine.Parameters(model)
    study = Study.of(lines)
    corpus = training_text(model, study, patterns, tagged, bound, source, scheduler, progress)
    kept: Iteration | None = None
    told: set[str] = set()
    for run in range(1, restarts + 2):
        weights = parameters.random([seed, run]) if random_start or run > 1 else parameters.given
        previous = math.nan
        for number in range(iterations + 1):
            current = model if weights is parameters.given else parameters.model(weights)
            tally = corpus.tally(current, counting=number < iterations)
            found = (*study.notes, *_unused(study, patterns), *_notes(tally, parameters, weights))
            notes = tuple(note for note in found if note not in told)
            told.update(notes)
            rules = current.rules
            step = Iteration(number, tally.log_likelihood, rules, tally.unparsed, run, rules, notes)
            leader = step if kept is None else max(kept, step, key=_merit)
            yield step._replace(best=leader.rules)
            gain = abs(tally.log_likelihood - previous)
            if tally.counts is None or (
                tolerance is not None and gain <= tolerance * abs(previous)
            ):
                break
            previous = tally.log_likelihood
            weights = parameters.maximize(weights, tally.counts, pseudo_count)
        kept = leader


def training_text(
    model: engine.Model,
    study: Study,
    patterns: bool,
    tagged: bool,
    bound: int | None,
    source: str | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> TrainingText:
    items: Sequence[_TrainingLine] = study.patterns() if patterns else study
    if tagged and patterns:
        raise InputError("tagged lines cannot be patterns")
    if tagged:
        pairs = [split_tags(line.split(), study.line(at)) for at, line in enumerate(study)]
        items = with_tags(model, pairs).sentences
    elif study.by_word and model.rules.spaced_words and not patterns:  # Its rows are its words.
        items = Computed(range(len(study)), study.pieces)
    return TrainingText(items, study.line, patterns, bound, source, scheduler, progress)


class TrainingLog:
    """The table of the iterations so far. Only the last one's grammar is kept."""

    def __init__(self) -> None:
        self.last: Iteration | None = None
        self._rows: list[tuple[Cell, ...]] = []

    def add(self, step: Iteration) -> None:
        self.last = step
        self._rows.append((step.number, step.log_likelihood, step.unparsed, step.run))

    def table(self) -> Table:
        return Table(("iteration", "log_likelihood", "unparsed", "run"), self._rows)


def connected_grammar(
    size: int,
    lines: Sequence[str],
    *,
    patterns: bool = False,
    seed: int = 0,
    source: str | None = None,
) -> RuleSet:
    """A random grammar with every binary rule over `size` nonterminals, and the lines' words."""

    _check_amounts(seed=seed)
    if size < 1:
        raise InputError("a grammar needs at least one nonterminal")
    study = Study.of(lines)
    if not (words := list(dict.fromkeys(_words_of(study, patterns, source)))):
        raise InputError("there are no words to make a grammar of", source)
    rules = engine.fully_connected(size, words, seed)
    if study.kind == "letters":
        return replace(rules, conventions=Conventions(tokens="characters"))
    return rules


def _words_of(study: Study, patterns: bool, source: str | None) -> Iterator[str]:
    if study.kind == "letters":
        return (letter for sequence in study for letter in sequence.upper())
    if study.kind != "typed":
        return (word for at in range(len(study)) for word in study.pieces(at))
    if patterns:
        return _pattern_words(study, source)
    return (word for line in study for word in line.split())


def _pattern_words(study: Study, source: str | None) -> Iterator[str]:
    anything = RuleSet((Rule("X1", (Word(UNKNOWN),), 1.0),), "X1", (), Conventions(unknown=True))
    for at, line in enumerate(study):
        try:
            elements = parse_pattern(line, anything).elements
        except InputError as error:
            raise type(error)(error.cause, source, study.line(at), error.column) from None
        for element in elements:
            if len(element.text) > 2 and element.text[0] + element.text[-1] == "{}":
                yield from (choice["word"] for choice in _CHOICE.finditer(element.text[1:-1]))
            elif element.likelihoods is not None:
                yield element.text


def _check_amounts(**amounts: float | None) -> None:
    for name, value in amounts.items():
        if value is not None and not 0 <= value < 1e100:
            raise InputError(f"{name.replace('_', '-')} must be a number from 0 up, not {value}")


def _merit(step: Iteration) -> tuple[int, float]:
    return -step.unparsed, step.log_likelihood


@dataclass
class BatchTotals:
    """The totals of some consecutive lines. `failures` has the first few, with line numbers."""

    counts: engine.Vector | None
    log_likelihood: float = 0.0
    lines: int = 0
    parsed: int = 0
    unparsed: int = 0
    open_ended: bool = False
    failures: tuple[tuple[int, str], ...] = ()
    error: InputError | None = None

    def extend(self, later: BatchTotals) -> None:
        if self.counts is not None and later.counts is not None:
            self.counts += later.counts
        self.log_likelihood += later.log_likelihood
        self.parsed += later.parsed
        self.unparsed += later.unparsed
        self.open_ended |= later.open_ended
        shifted = ((self.lines + line, cause) for line, cause in later.failures)
        self.failures = (*self.failures, *shifted)[:_FAILURES_SHOWN]
        self.lines += later.lines

    def fail(self, cause: str) -> None:
        self.unparsed += 1
        self.failures = (*self.failures, (self.lines, cause))[:_FAILURES_SHOWN]

    def describe_failures(self) -> str:
        more = "; ..." * (self.unparsed > len(self.failures))
        return "; ".join(f"line {line}: {cause}" for line, cause in self.failures) + more


def _unused(study: Study, patterns: bool) -> Iterator[str]:
    """Yield a note for any structure in the file that training does not use."""
    if study.structure_column is not None:
        yield "the file's structures are ignored; `train --structures` learns from them"
    if study.bracketed and patterns:
        yield "the trees' brackets constrain training, but their labels are ignored"
    elif study.bracketed:
        yield "the trees' brackets are ignored; --patterns uses them, and so does `induce`"


def _notes(
    tally: BatchTotals, parameters: engine.Parameters, weights: engine.Vector
) -> Iterator[str]:
    if tally.unparsed:
        yield (
            f"{tally.unparsed:,} of {tally.parsed + tally.unparsed:,} sentences cannot be parsed "
            f"and are left out ({tally.describe_failures()})"
        )
    if tally.open_ended:
        yield f"'...' stands for up to {_OPEN_WORDS} words; -n sets a bound on the whole length"
    if weights is parameters.given and parameters.overweight:
        yield "some weights as given sum to more than 1, so the first step may lower the likelihood"


@dataclass(frozen=True)
class TrainingText:
    lines: Sequence[_TrainingLine]
    line_number: Callable[[int], int]
    patterns: bool
    bound: int | None
    source: str | None
    scheduler: str | None
    progress: Callable[[int, int], None] | None

    def tally(self, model: engine.Model, *, counting: bool) -> BatchTotals:
        """One pass: the likelihood, and the expected counts if `counting`."""
        function = partial(_tally, counting=counting, patterns=self.patterns, bound=self.bound)
        total = _tally(model, (), counting=counting, patterns=False, bound=None)
        for batch in map_batches(function, model, self.lines, self.scheduler, self.progress):
            total.extend(batch)
            if (error := batch.error) is not None:
                line = self.line_number(total.lines - 1)
                raise type(error)(error.cause, self.source, line, error.column)
        total.failures = tuple((self.line_number(n - 1), cause) for n, cause in total.failures)
        if total.unparsed and not total.parsed:
            raise NoAnswerError(f"no sentence can be parsed ({total.describe_failures()})")
        if not total.parsed:
            raise InputError("there are no sentences to train on", self.source)
        return total


def _tally(
    model: engine.Model,
    lines: Sequence[_TrainingLine],
    *,
    counting: bool,
    patterns: bool,
    bound: int | None,
) -> BatchTotals:
    """The E step on one batch. It stops at bad syntax, and leaves the caller to name the line."""

    tally, expectation = BatchTotals(None), engine.Expectation(model, counting)
    for line in lines:
        checkpoint()
        tally.lines += 1
        pieces = (line,) if isinstance(line, str) else line
        if not (text := " ".join(p if isinstance(p, str) else p.text for p in pieces)).strip():
            continue
        try:
            seen = _evidence(text, model.rules) if patterns else _words(pieces, model.rules)
            if isinstance(seen, Evidence) and (seen.floats or seen.bound is not None):
                tally.open_ended |= bound is None and not seen.floats
                seen = seen if bound is None else replace(seen, bound=bound)
            with within_memory(len(text.split())):
                log_probability = expectation.observe(seen)
        except (NoAnswerError, LimitError) as error:
            tally.fail(str(error))
            continue
        except InputError as error:
            tally.error = error
            break
        if log_probability == -math.inf:
            tally.fail("no parse")
        else:
            tally.parsed += 1
            tally.log_likelihood += log_probability
    tally.counts = expectation.counts()
    return tally


def _evidence(line: str, rules: RuleSet) -> Evidence:
    pattern = parse_pattern(line, rules)
    cut = pattern.open and not pattern.ellipses
    return Evidence(pattern, bound=len(pattern.elements) + _OPEN_WORDS if cut else None)


def _words(pieces: tuple[str, ...] | list[Element], rules: RuleSet) -> Sequence[engine.Token]:
    """Look up a line's words. An unknown one raises, with no slow search for the nearest word."""
    if isinstance(pieces, list):
        for element in (element for element in pieces if not element.likelihoods):
            raise NoAnswerError(f"unknown word {shorten(spelled(element))!r}")
        return pieces
    tokens = [token for piece in pieces for token in tokenize(piece, rules)]
    SENTENCE_LENGTH.check(len(tokens))
    words = []
    for token, word in zip(tokens, Element.looked_up(tokens, rules), strict=True):
        if word is None:
            raise NoAnswerError(f"unknown word {shorten(token)!r}")
        words.append(word)
    return words
