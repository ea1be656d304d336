"""Fit a lattice file to a grammar, and answer in the file's own arcs and words."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers.query import query
from pcfg_tui.engine import (
    CHART_NODES,
    Arc,
    Cell,
    InputError,
    Lattice,
    NamedLattice,
    NoAnswerError,
    RuleSet,
    Table,
    Tree,
    best_path,
    is_spelling_class,
    log_spelling,
    lookup,
    prune,
    to_lattice,
    tokenize,
    with_words,
)
from pcfg_tui.formats.lattices import Scales, read_word_graph
from pcfg_tui.formats.text import normalize

_SILENT = frozenset(
    {"!NULL", "!ENTER", "!EXIT", "!SENT_START", "!SENT_END", "!SIL", "<s>", "</s>", "<sil>"}
)
_FILLER = re.compile(
    r"(?i)(?!.unk.$)(?:\[[\w -]+\]|\{[\w-]+\}|<[\w-]+>|\+\+?[\w-]+\+\+?|sil|sp|spn|nsn|#[0-9]+)"
)
_VARIANT = re.compile(r"(?<=.)\([0-9]+\)$")


def open_lattice(
    path: str | Path,
    rules: RuleSet,
    *,
    form: str | None = None,
    symbols: str | Path | None = None,
    acoustic_scale: float | None = None,
    lm_scale: float | None = None,
    word_penalty: float | None = None,
    beam: float | None = None,
    utterance: str | None = None,
    encoding: str | None = None,
) -> NamedLattice:
    """Read a lattice, with its words mapped to the grammar's as typed words are.

    A recogniser's marks for silence, noise and the ends of a sentence are null arcs, unless the
    grammar has them as words.
    """
    for name, value in ("acoustic scale", acoustic_scale), ("LM scale", lm_scale), ("beam", beam):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"the {name} must be a finite number, 0 or more, not {value}")
    if word_penalty is not None and not math.isfinite(word_penalty):
        raise InputError(f"the word penalty must be a finite number, not {word_penalty}")

    fillers: dict[str, None] = {}

    @cache
    def words_of(word: str, first: bool) -> list[tuple[str, str]]:
        if word not in rules.words:
            word = _VARIANT.sub("", word)  # Sphinx numbers a word's pronunciations.
        if word not in rules.words and not is_spelling_class(word):
            if word in _SILENT:
                return []
            if _FILLER.fullmatch(word):
                fillers[repr(word)] = None
                return []
        tokens = tokenize(normalize(word), rules)
        return [(t, lookup(t, rules, first and not n) or t) for n, t in enumerate(tokens)]

    def usable(arc: Arc) -> bool:
        return arc.word is None or arc.word in rules.words

    scales = Scales(acoustic_scale, lm_scale, word_penalty)
    graph = read_word_graph(path, scales, form, symbols, utterance, encoding)
    whole = to_lattice(graph, words_of, str(path))
    if not prune(whole, math.inf, lambda arc: True).finals:
        raise InputError("no path of non-zero weight leads from start to end", str(path))
    notes = [*whole.notes, *_word_notes(whole, rules, list(fillers))]
    lattice = prune(whole, math.inf, usable)
    if beam is not None:
        before = len({origin.link for origin in lattice.origins})
        lattice = prune(lattice, beam, usable)
        if (after := len({origin.link for origin in lattice.origins})) < before:
            notes.append(
                f"the beam kept {after:,} of {before:,} arcs: answers are for the pruned lattice"
            )
    CHART_NODES.check(lattice.size, "prune the lattice with --beam, or narrow the beam")
    # Spellings are paid for last, since the beam is on the recogniser's scores alone.
    arcs = (
        arc._replace(log_weight=arc.log_weight + log_spelling([text], [arc.word], rules))
        if text and arc.word
        else arc
        for arc, (_, text) in zip(lattice.arcs, lattice.origins, strict=True)
    )
    return replace(lattice, arcs=tuple(arcs), notes=tuple(notes))


def _word_notes(lattice: NamedLattice, rules: RuleSet, fillers: list[str]) -> list[str]:
    lacking: dict[str, None] = {}
    classed: dict[str, None] = {}
    for arc, origin in zip(lattice.arcs, lattice.origins, strict=True):
        if arc.word is not None and arc.word not in rules.words:
            lacking[repr(origin.text)] = None
        elif arc.word is not None and arc.word != origin.text and is_spelling_class(arc.word):
            classed[repr(origin.text)] = None
    kinds = {
        "a recogniser's fillers, read as null arcs": fillers,
        "the grammar lacks these words, so their arcs are on no path": list(lacking),
        "unknown words read as their spelling classes": list(classed),
    }
    return [
        f"{kind}: {', '.join(words[:8])}" + (f" and {len(words) - 8:,} more" * (len(words) > 8))
        for kind, words in kinds.items()
        if words
    ]


def as_spoken(tree: Tree, lattice: Lattice) -> Tree:
    """The tree with the words as the lattice spells them, on the best path that gives them."""
    if not isinstance(lattice, NamedLattice) or (path := best_path(lattice, tree.words)) is None:
        return tree
    texts = (text for index in path if (text := lattice.origins[index].text) is not None)
    return with_words(tree, texts)


@query("arcs")
def arcs_table(inference: engine.Inference) -> Table:
    """The posterior of each arc of a lattice, given the grammar.

    The column `best` marks the path of the best tree. `score` gives the lattice's total, and
    `parse` the tree.
    """

    lattice = inference.evidence.lattice
    if not isinstance(lattice, NamedLattice):
        raise InputError("arc posteriors need a lattice; name its file with --lattice")
    if not inference.possible:
        cause = "no path of the lattice has a parse that fits the evidence"
        raise NoAnswerError("; ".join([cause, *lattice.notes]))
    links = [origin.link for origin in lattice.origins]
    posteriors = dict(zip(links, engine.arc_posteriors(inference), strict=True))
    path = best_path(lattice, next(engine.best_trees(inference)).tree.words) or []
    best = {links[index] for index in path}
    rows: list[tuple[Cell, ...]] = [
        (
            *map(_name, link[:3]),
            link.word,
            link.log_weight if link.log_weight > -math.inf else None,
            posteriors.get(index, 0.0),
            int(index in best),
        )
        for index, link in enumerate(lattice.links)
    ]
    columns = ("arc", "source", "target", "word", "log_weight", "posterior", "best")
    return Table(columns, rows, (*lattice.notes, *inference.notes))


def _name(name: str) -> Cell:
    return int(name) if name.isdigit() else name
