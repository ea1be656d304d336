"""The kernels give what the plain recurrences do."""

import contextlib
import math
import random

import pytest

from pcfg_tui import engine
from pcfg_tui.engine import Rule, RuleSet, Word
from pcfg_tui.engine.kernels import textbook
from pcfg_tui.engine.kernels.kernel import compiling
from tests.engine.given import given, model_of


def normal_form(seed):
    chance, names = random.Random(seed), "SABCD"
    sides = [(b, c) for b in names for c in names] + [(Word(w),) for w in "xyz"] * 3
    rules = [
        Rule(lhs, rhs, chance.random() / 8)
        for lhs in names
        for rhs in dict.fromkeys([*chance.sample(sides, 9), *sides[-3:]])
    ]
    return RuleSet(tuple(rules), "S"), chance.choices("xyz", k=chance.randint(2, 11))


def test_the_plain_recurrences_give_the_printed_values():
    rules, words = model_of("astronomers").rules, ["astronomers", "saw", "stars", "with", "ears"]
    assert textbook.inside(rules, words)["VP", 2, 5] == pytest.approx(0.015876)
    assert textbook.viterbi(rules, words)["VP", 2, 5] == pytest.approx(0.009072)
    assert textbook.outside(rules, words)["NP", 1, 1] == pytest.approx(0.015876)
    assert textbook.beta(model_of("charniak").rules, 4)("s", 4, 2) == pytest.approx(0.02016)


@pytest.mark.parametrize("way", [contextlib.nullcontext, compiling])
@pytest.mark.parametrize("seed", range(8))
def test_inside_outside_and_viterbi(seed, way):
    rules, words = normal_form(seed)
    with way():
        entries = engine.chart_entries(given(engine.Model(rules), " ".join(words)))
    found = {(entry.symbol, entry.start, entry.end): entry for entry in entries}
    assert found.keys() == {key for key, p in textbook.inside(rules, words).items() if p}
    for name in ("inside", "outside", "viterbi"):
        plain = getattr(textbook, name)(rules, words)
        ours = {key: math.exp(getattr(entry, f"log_{name}")) for key, entry in found.items()}
        assert ours == pytest.approx({key: plain[key] for key in found}, rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["charniak", "astronomers", "rhubarb", "rna", "plans"])
def test_beta(name):
    model, n, levels = model_of(name), 6, 8
    plain = textbook.beta(model.rules, levels)
    symbols = [*model.rules.nonterminals, *map(Word, model.rules.words)]
    places = [(e, j, k) for e in symbols for j in range(1, n + 1) for k in range(1, levels + 1)]
    expected = {(str(e), j, k): plain(e, j, k) for e, j, k in places if plain(e, j, k)}
    found = {tuple(row[:3]): math.exp(row.log_beta) for row in engine.betas(model, n)}
    assert found == pytest.approx(expected, rel=1e-12, abs=0)
