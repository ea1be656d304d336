"""Test suites: sentences that must parse, some that must not, and minimal pairs."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.batches import map_batches
from pcfg_tui.answers.corpus import Progress
from pcfg_tui.answers.numbers import tabulate
from pcfg_tui.answers.pieces import Rows
from pcfg_tui.answers.predictions import judge_predictions
from pcfg_tui.answers.query import Option, query
from pcfg_tui.answers.reasons import why_impossible
from pcfg_tui.answers.search import printed
from pcfg_tui.engine import (
    At,
    Evidence,
    InputError,
    NoAnswerError,
    Pattern,
    RuleSet,
    Table,
    Tree,
    checkpoint,
    constituents,
    labels_of,
    parse_pattern,
    spell,
    spell_token,
)
from pcfg_tui.formats.sentences import Study
from pcfg_tui.formats.sentences.headings import SUITE, matching
from pcfg_tui.formats.sentences.study import spelled
from pcfg_tui.formats.text import normalize

_COMMENT = re.compile(r"\s#(\s.*)?$")
_BEATS = ">*"
_PAIR = re.compile(rf"\s{re.escape(_BEATS)}\s")
_TIE_BITS = 1e-9
_COLUMNS = ("line", "text", "passed", "reason")


class SuiteLine(NamedTuple):
    pattern: str
    parses: bool
    rival: str | None = None
    """In a minimal pair, the sentence that must be less probable."""


def expectation(line: str, rules: RuleSet) -> SuiteLine | None:
    """None for a blank line or a comment. One may also end a line, unless `#` is a word."""
    line = (line if "#" in rules.words else _COMMENT.sub("", line)).strip()
    if not line or line.startswith("#"):
        return None
    if _BEATS not in rules.words and (mark := _PAIR.search(line)):
        return SuiteLine(line[: mark.start()].strip(), True, line[mark.end() :].strip())
    return SuiteLine(line.removeprefix("*").strip(), not line.startswith("*"))


def suite_lines(study: Study) -> Iterator[tuple[int, str]]:
    """Yield the tests of a file as lines of a suite, each with the index of its first sentence."""
    if study.predictions:
        raise InputError("the predictions of a SyntaxGym suite are run by the command `test -i`")
    if not study.several_texts:
        yield from enumerate(study.patterns())
        return
    if study.good_and_bad is None:
        raise InputError(
            f"each row has several sentences, under {', '.join(study.several_texts)}; by --column,"
            " name one that must parse, or the good and then the bad one of a minimal pair"
        )
    good, bad = study.good_and_bad
    for at, (row,) in enumerate(study.rows):
        if row[-1] == study.columns[good] and row[bad]:
            yield at, spelled([*map(spell_token, f"{row[good]} {_BEATS} {row[bad]}".split())])


@query(
    "test",
    by_suite=Option("--by-suite", None, "Print each suite's accuracy, not each test.", "switch"),
)
def suite_table(
    model: engine.Model,
    lines: Sequence[str],
    scheduler: str | None = None,
    progress: Progress | None = None,
    by_suite: bool = False,
    more: Sequence[Sequence[str]] = (),
) -> Table:
    """Run suites of sentences and minimal pairs. The exit status is 1 if a test fails.

    A line is a sentence that must parse, and its best tree must have any brackets in it, as in
    "swat [np flies]". After a leading * it must not parse. In "GOOD >* BAD" the first must be the
    more probable. # begins a comment. BLiMP's and SyntaxGym's files are read as they are. With a
    workspace and no -i, its own suite is run.
    """
    engine.validate(model)
    rows: Rows = []
    notes: list[str] = []
    studies = list(map(Study.of, [lines, *more]))
    for number, study in enumerate(studies):
        report = progress and partial(_report_share, progress, number, len(studies))
        notes += study.notes
        if study.predictions:
            found, told = judge_predictions(model, study, scheduler, report)
            rows += [(*row, study.name) for row in found]
            notes += [f"{study.name}: {note}" for note in told] if studies[1:] else told
        else:
            rows += _judge_lines(model, study, scheduler, report)
    tests, passed = Counter(row[-1] for row in rows), Counter(row[-1] for row in rows if row[2])
    summary = [(name, n, passed[name], passed[name] / n) for name, n in tests.items()]
    total = f"{passed.total():,} of {len(rows):,} passed" if rows else "the suite holds no sentence"
    if any(study.predictions for study in studies) or any(_BEATS in str(row[1]) for row in rows):
        total = _accuracy(passed.total(), len(rows))
    if several := len(summary) > 1:
        total += f"; the suites' mean accuracy is {fmean(row[-1] for row in summary):.1%}"
    if by_suite:
        return tabulate(("suite", "tests", "passed", "accuracy"), summary, [*notes, total])
    notes += [f"{name}: {_accuracy(passed[name], n)}" for name, n in tests.items() if several]
    columns = (*_COLUMNS, *["suite"] * several)
    return tabulate(columns, (row[: len(columns)] for row in rows), [*notes, total])


def _accuracy(passed: int, tests: int) -> str:
    return f"{passed:,} of {tests:,} passed ({passed / max(tests, 1):.1%})"


def _report_share(progress: Progress, number: int, count: int, done: int, total: int) -> None:
    """Report on one of `count` files as if all were of its size."""
    progress(number * total + done, count * total)


def _judge_lines(
    model: engine.Model, study: Study, scheduler: str | None, progress: Progress | None
) -> Rows:
    """Return a row for each test. It ends in the suite's name, which a column may give."""
    read = ((at, line.strip(), expectation(line, model.rules)) for at, line in suite_lines(study))
    tests = [(at, line, test) for at, line, test in read if test is not None]
    batches = map_batches(_judge_all, model, [test for *_, test in tests], scheduler, progress)
    verdicts = [verdict for batch in batches for verdict in batch]
    named = matching(SUITE, study.columns)[:1] if study.good_and_bad else []
    return [
        (study.line(at), line, *verdict, (named and study.rows[at][0][named[0]]) or study.name)
        for (at, line, _), verdict in zip(tests, verdicts, strict=True)
    ]


def _judge_all(model: engine.Model, tests: Sequence[SuiteLine]) -> list[tuple[bool, str]]:
    return [_judge(model, test) for test in tests]


def _judge(model: engine.Model, test: SuiteLine) -> tuple[bool, str]:
    """A line that cannot be read, or that passes a limit, fails with or without a star."""
    checkpoint()
    try:
        if test.rival is not None:
            return _judge_pair(model, test.pattern, test.rival)
        pattern = parse_pattern(normalize(test.pattern), model.rules)
        reason = _fault(model, pattern) if test.parses else _parse_of(model, pattern)
    except NoAnswerError as error:  # The reason shows a starred line that passes by a typing slip.
        return not test.parses, str(error)
    except InputError as error:
        return False, error.cause
    return not reason, reason


def _judge_pair(model: engine.Model, good: str, bad: str) -> tuple[bool, str]:
    if (first := _log_probability(model, good)) == -math.inf:
        return False, _fault(model, parse_pattern(normalize(good), model.rules)) or "no parse"
    try:
        bits = (first - _log_probability(model, bad)) / math.log(2)
    except NoAnswerError as error:
        return True, str(error)
    if abs(bits) <= _TIE_BITS:
        return False, "the two are equally probable"
    return (True, "") if bits > 0 else (False, f"the bad one is more probable, by {-bits:.3g} bits")


def _log_probability(model: engine.Model, text: str) -> float:
    """Return the log probability of a pattern, with no length bound."""
    pattern = parse_pattern(normalize(text), model.rules)
    return engine.Inference(model, Evidence(pattern, automatic=False)).log_joint


def _parse_of(model: engine.Model, pattern: Pattern) -> str:
    inference = engine.Inference.of(model, Evidence(pattern))
    if not inference.possible:
        return ""
    return f"it parses: {printed(model, next(engine.decoded_trees(inference, None)).tree)}"


def _fault(model: engine.Model, pattern: Pattern) -> str:
    inference = engine.Inference.of(model, Evidence(replace(pattern, brackets=())))
    if not inference.possible:
        return why_impossible(inference)
    if not pattern.brackets:
        return ""
    if any(labels_of(model.rules).hides(bracket.symbol) for bracket in pattern.brackets):
        return _fault(model.viewed(True), pattern)
    tree = next(engine.decoded_trees(inference, None)).tree
    lacking = [bracket for bracket in pattern.brackets if not _has(model.rules, tree, bracket)]
    if not lacking:
        return ""
    chance = inference.probability(lacking[0])
    other = f"which has probability {chance:.3g}" if chance else "and so does every tree"
    more = f"; {len(lacking) - 1} more missing" * (len(lacking) > 1)
    return f"the best tree lacks {_named(lacking[0])}, {other}{more}"


def _named(bracket: At) -> str:
    if bracket.symbol is None:
        return f"a constituent at {bracket.start}..{bracket.end}"
    return spell(bracket)


def _has(rules: RuleSet, tree: Tree, bracket: At) -> bool:
    names = None if bracket.symbol is None else labels_of(rules).shown_as(str(bracket.symbol))
    return any(
        isinstance(node, Tree) and (names is None or node.label in names)
        for i, j, _, node in constituents(tree)
        if (i, i + j - 1) == (bracket.start, bracket.end)
    )
