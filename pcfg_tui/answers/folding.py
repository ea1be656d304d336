"""The tables of `fold` and `pairs`, with their drawings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from pcfg_tui import engine
from pcfg_tui.answers.corpus import Job, Progress, answer_each
from pcfg_tui.answers.given import check_least
from pcfg_tui.answers.numbers import logged, plain, tabulate
from pcfg_tui.answers.outcomes import Answered
from pcfg_tui.answers.pieces import Rows, Sink
from pcfg_tui.answers.query import FOLD_METHOD, GAMMA, Option, query
from pcfg_tui.answers.reasons import notes_on, require_possible, why_impossible
from pcfg_tui.answers.scores import ScoresOfEach
from pcfg_tui.answers.search import printed
from pcfg_tui.answers.sentence import Sentence
from pcfg_tui.engine import (
    Evidence,
    InputError,
    Pattern,
    RuleSet,
    Table,
    dot_bracket,
    is_nucleic,
    pairs_of,
    read_dot_bracket,
    tokenize,
    unknown_name,
    word_counts,
)
from pcfg_tui.formats import structure_files
from pcfg_tui.formats.sentences import Study
from pcfg_tui.formats.structures import Strand, arcs_svg, dot_plot_svg

METHODS = {"tree": ("probability", "log_probability"), "accuracy": ("expected_accuracy",)}
_PAIR_COLUMNS = ("sentence", "start", "end", "probability")
_LISTED_WHOLE, _LEAST = 200, 1e-3
_NOTHING = Evidence()
_OPEN_BASE = re.compile("[NRYSWKMBDHV]", re.IGNORECASE)
_GUESSES = (
    "for N and its like, `sequence` has the bases of the best tree; `input_sequence` is yours"
)


@query("fold", method=FOLD_METHOD, gamma=GAMMA)
def fold_table(
    inference: engine.Inference, method: str | None = None, gamma: float | None = None
) -> Table:
    """The secondary structure in dot-bracket form.

    Give one SENTENCE, a file such as FASTA, or evidence. Two words pair when one rule produces
    both. -o FILE.svg draws the pairs as arcs; .sto, .ct, .bpseq and .dbn write those formats.
    """
    method, gamma = decoder(inference.model.rules, method, gamma)
    columns = _fold_columns(method)
    require_possible(inference)
    rows = [(1, *row) for row in _fold(method, gamma, inference)]
    table = tabulate(columns, rows, [*notes_on(inference), *_remarks(inference.model, True)])
    return with_structures(table, [""])


def folds_table(
    model: engine.Model,
    sentences: str | Sequence[str],
    method: str | None = None,
    gamma: float | None = None,
    known: Evidence = _NOTHING,
    scheduler: str | None = None,
    progress: Progress | None = None,
    sink: Sink | None = None,
    scores: ScoresOfEach | None = None,
) -> Table:
    """`known` holds of each sentence."""
    method, gamma = decoder(model.rules, method, gamma)
    columns = _fold_columns(method)
    failed: Rows = [(None, 0.0, None, None) if method == "tree" else (None, None, None)]
    job: Job = partial(_each, partial(_fold, method, gamma), failed, known)
    guesses = method == "tree" and _has_open_bases(model.rules, sentences)
    if guesses and "sequence" not in map(str.lower, Study.of(sentences).columns):
        job, columns = partial(_with_typed, job), (*columns, "input_sequence")
    table = answer_each(
        job,
        columns,
        model,
        sentences,
        scheduler,
        progress,
        sink=sink,
        channel=known.channel,
        scores=scores,
    )
    table = replace(table, notes=(*table.notes, *[_GUESSES] * guesses, *_remarks(model, True)))
    return with_structures(table, _names(sentences))


@query(
    "pairs",
    least=Option(
        "--min",
        "P",
        f"Leave out less probable pairs. By default {_LEAST:g}, beyond {_LISTED_WHOLE} words.",
        "chance",
    ),
)
def pairs_table(inference: engine.Inference, least: float | None = None) -> Table:
    """The probability that two words pair: that one rule produces both.

    Give one SENTENCE, a file such as FASTA, or evidence. -o FILE.svg draws the dot plot.
    """
    check_least(least)
    require_possible(inference)
    rows = [(1, *row) for row in _pairs(least, inference)]
    notes = [*notes_on(inference), *_remarks(inference.model), *_cut(least, inference.bound)]
    table = tabulate(_PAIR_COLUMNS, rows, notes)
    return _with_dots(table, [""], lambda: [letters(inference)])


def pairs_of_each(
    model: engine.Model,
    sentences: str | Sequence[str],
    least: float | None = None,
    known: Evidence = _NOTHING,
    scheduler: str | None = None,
    progress: Progress | None = None,
    sink: Sink | None = None,
    scores: ScoresOfEach | None = None,
) -> Table:
    check_least(least)
    job = partial(_each, partial(_pairs, least), [(None, None, 0.0)], known)
    table = answer_each(
        job,
        _PAIR_COLUMNS,
        model,
        sentences,
        scheduler,
        progress,
        sink=sink,
        channel=known.channel,
        scores=scores,
    )
    lines = [sentences] if isinstance(sentences, str) else sentences
    words = [tokenize(line, model.rules) for line in lines]
    notes = (*table.notes, *_remarks(model), *_cut(least, max(map(len, words), default=0)))
    return _with_dots(replace(table, notes=notes), _names(sentences), lambda: words)


def letters(inference: engine.Inference) -> list[str]:
    """What was typed for each position, with _ for a choice or for nothing."""
    typed = [
        "_" if element.text[:1] == "{" else element.text for element in inference.evidence.placed
    ]
    return typed + ["_"] * (inference.bound - len(typed))


def _each(
    rows: Callable[[engine.Inference], Rows],
    failed: Rows,
    known: Evidence,
    model: engine.Model,
    sentence: Sentence,
) -> Answered:
    pattern = Pattern(sentence.elements) if sentence.is_known else sentence.loose
    if pattern is None:
        return Answered(failed, True)
    findings = (*known.findings, *filter(None, [sentence.scores]))
    inference = engine.Inference.of(model, replace(known, pattern=pattern, findings=findings))
    if not inference.possible:
        return Answered(failed, True, cause=why_impossible(inference))
    return Answered(rows(inference), False)


def _has_open_bases(rules: RuleSet, sentences: str | Sequence[str]) -> bool:
    """Whether a letter stands for any of several bases."""
    lines = [sentences] if isinstance(sentences, str) else sentences
    return is_nucleic(rules) and any(map(_OPEN_BASE.search, lines))


def _with_typed(job: Job, model: engine.Model, sentence: Sentence) -> Answered:
    """The job's rows, each followed by the sequence as it was typed."""
    answer, typed = job(model, sentence), "".join(piece for piece, _ in sentence.typed)
    return answer._replace(rows=[(*row, typed) for row in answer.rows])


def decoder(rules: RuleSet, method: str | None, gamma: float | None) -> tuple[str, float]:
    """Return the method and gamma as given, or else the grammar's own, or else `tree` and 1."""
    method = (rules.conventions.fold or "tree") if method is None else method
    gamma = (rules.conventions.gamma or 1.0) if gamma is None else gamma
    if method not in METHODS:
        raise InputError(unknown_name("method", method, METHODS))
    if not 0 < gamma < math.inf:
        raise InputError(f"gamma must be a positive number, not {gamma}")
    return method, gamma


def _fold_columns(method: str) -> tuple[str, ...]:
    return ("sentence", "structure", *METHODS[method], "sequence")


def _fold(method: str, gamma: float, inference: engine.Inference) -> Rows:
    if method == "tree":
        best = next(engine.decoded_trees(inference, "derivation"))
        tree, log = printed(inference.model, best.tree), best.log_probability
        structure = dot_bracket(pairs_of(tree), len(tree.words))
        return [(structure, plain(log), logged(log), _joined(tree.words))]
    chances = engine.pair_probabilities(inference)
    pairs = engine.most_accurate(chances, gamma)
    accuracy = engine.expected_accuracy(chances, pairs)
    return [(dot_bracket(pairs, len(chances)), accuracy, _joined(letters(inference)))]


def _joined(words: Sequence[str]) -> str:
    return ("" if all(len(word) == 1 for word in words) else " ").join(words)


def _pairs(least: float | None, inference: engine.Inference) -> Rows:
    least = _LEAST * (inference.bound > _LISTED_WHOLE) if least is None else least
    return [*engine.likely_pairs(engine.pair_probabilities(inference), least)]


def _cut(least: float | None, longest: int) -> list[str]:
    note = f"pairs under {_LEAST:g} are left out of long sentences; --min 0 lists all"
    return [note] * (least is None and longest > _LISTED_WHOLE)


def _remarks(model: engine.Model, folding: bool = False) -> list[str]:
    most = max(word_counts(model.rules), default=0)
    if most < 2 and not model.symbols.helper.any():
        return ["no rule of this grammar produces two words, so nothing pairs"]
    return ["a rule has three or more words; brackets give each only one partner"] * (
        folding and most > 2
    )


def _names(sentences: str | Sequence[str]) -> list[str]:
    if isinstance(sentences, Study) and sentences.naming:
        return [" ".join(rows[0][n] for n in sentences.naming) for rows in sentences.rows]
    several = not isinstance(sentences, str) and len(sentences) > 1
    return [f"sentence {n}" for n in range(1, len(sentences) + 1)] if several else [""]


def with_structures(table: Table, names: Sequence[str]) -> Table:
    """Let a table of folds be drawn as arcs, and written in the formats for RNA."""

    def strands(column: str) -> Iterator[Strand]:
        for row in table:
            structure, text = row["structure"] or "", row[column] or ""
            words = text if len(text) == len(structure) else text.split()
            pairs = [(i, j, 1.0) for i, j in read_dot_bracket(structure)]
            yield Strand(names[row["sentence"] - 1], words if structure else "", pairs)

    def write(format: str) -> str:
        typed = "input_sequence" if _GUESSES in table.notes else "sequence"
        return structure_files.structure_file(format, strands(typed))

    files = {format: partial(write, format) for format in structure_files.FORMATS}
    return replace(table, figures={"svg": lambda: arcs_svg([*strands("sequence")]), **files})


def _with_dots(
    table: Table, names: Sequence[str], words: Callable[[], Sequence[Sequence[str]]]
) -> Table:
    def draw() -> str:
        found: list[list[tuple[int, int, float]]] = [[] for _ in names]
        for row in table:
            if row["start"] is not None:
                found[row["sentence"] - 1].append((row["start"], row["end"], row["probability"]))
        return dot_plot_svg(list(map(Strand, names, words(), found)))

    return replace(table, figures={"svg": draw})
