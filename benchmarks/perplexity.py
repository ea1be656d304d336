"""A grammar's perplexity beside a Kneser-Ney trigram's, on the same words.

The trigram reads both texts as the grammar does: it has the same vocabulary and classes of unknown
words, and pays the same for their spellings. Each sentence's end counts as a word.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import row
from benchmarks.trigram import END, Trigram
from pcfg_tui import engine
from pcfg_tui.advisor.words import word_shares
from pcfg_tui.engine import Element, RuleSet, is_spelling_class, lookup
from pcfg_tui.engine.grammar.tokens import OPEN, log_spelling
from pcfg_tui.formats.grammars import load_grammar

_LONGEST = 40
_FOR_UNSEEN = 0.75
"""The part of the trigram's base distribution that goes to classes and to words that it lacks."""


class _Scored(NamedTuple):
    """A sentence's words with its end, and its log probability under each model."""

    size: int
    is_known: bool
    grammar: float
    trigram: float


def _sentences(paths: Sequence[Path]) -> list[list[str]]:
    lines = (line for path in paths for line in path.read_text("utf-8").splitlines())
    return [tokens for line in lines if (tokens := line.split())]


def _base(rules: RuleSet, seen: set[str]) -> Callable[[str], float]:
    """Return the distribution below the unigrams.

    A text that the grammar was learned from may have no unknown words, and so no classes. The
    trigram is therefore told the grammar's shares for them, and for its other added words.
    """
    shares = dict(zip(rules.words, word_shares(rules).tolist(), strict=True))
    unseen = {w: p for w, p in shares.items() if w not in seen or is_spelling_class(w)}
    part, total = _FOR_UNSEEN * bool(unseen), sum(unseen.values()) or 1.0
    size = len({*rules.words, END})
    return lambda word: (1 - part) / size + part * unseen.get(word, 0.0) / total


def beside_trigram(
    grammar: Path, training: Sequence[Path], held_out: Sequence[Path]
) -> Iterator[object]:
    """The texts have one tokenised sentence a line. Held-out ones of over 40 words are left out."""
    rules = load_grammar(str(grammar)).require()
    word_for = cache(lambda token, first: lookup(token, rules, first))

    def read(tokens: Sequence[str]) -> list[str]:
        return [word_for(token, not at) or token for at, token in enumerate(tokens)]

    text = list(map(read, _sentences(training)))
    trigram = Trigram(text, _base(rules, {word for words in text for word in words}))
    model, scored = engine.Model(rules), []
    short = [tokens for tokens in _sentences(held_out) if len(tokens) <= _LONGEST]
    for tokens in short:
        found = zip(Element.looked_up(tokens, rules), tokens, strict=True)
        if (own := engine.log_probability(model, [w or t for w, t in found])) > -math.inf:
            words = read(tokens)
            peer = trigram.log_probability(words) + log_spelling(tokens, words, rules)
            is_known = not any(map(is_spelling_class, words))
            scored.append(_Scored(len(tokens) + 1, is_known, own, peer))
    free = "" if rules.conventions.classes == OPEN else ", with spellings free"
    left_out = f" ({len(short) - len(scored):,} with no parse left out)" * (
        len(scored) < len(short)
    )
    yield _row(f"of up to {_LONGEST} words{free}{left_out}", scored)
    yield _row("without unknown words", [one for one in scored if one.is_known])


def _row(which: str, scored: Sequence[_Scored]) -> str:
    work = f"Perplexity of {len(scored):,} sentences {which}"
    if not scored:
        return row(work, "", "", "", "")
    size = sum(one.size for one in scored)
    ours = math.exp(-sum(one.grammar for one in scored) / size)
    theirs = math.exp(-sum(one.trigram for one in scored) / size)
    figures = f"perplexity {ours:.1f}", f"perplexity {theirs:.1f}"
    return row(work, "Kneser-Ney trigram", *figures, f"{ours / theirs:.3f} of its perplexity")
