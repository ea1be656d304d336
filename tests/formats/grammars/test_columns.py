"""Reading into columns gives what the general reader gives, or leaves the text to it."""

import math
import random

import pytest

from pcfg_tui.formats.grammars import bundled, columns, load, parse_grammar
from pcfg_tui.formats.grammars.draft import Options

PLAIN = r"""# A comment, with -> in it.

%start S
%unknown spelling
%latent
NP_1 -> 'fish' [0.25]
S -> NP_1 \'' [0.5]
S -> NP_1 'and' S [5e-01]
\'' -> "'" [1.0]
NP_1  -> NP_1 NP|<a-b> [0.5]
NP_1 -> [0.25]
NP|<a-b> -> 'é' "fish" [0.5]
"""
PIECES = [*" \n\t#%|[]'\"\\-S0", " -> ", " when j > 1", " [0.5]", "ε", "e-400", "e+400", "\n\n"]
LINES = ["%features", "%weights normalized", "%variable v a 1", "%start NP_1", "# -> '#' [1.0]"]
LINES += ['NP_1 -> "fish" [0.0001]', "\\S -> 'b' [0.001]", "'a' -> S [1.0]", "X -> Y [1.0]"]


def both_ways(monkeypatch, text, **options):
    for least in 0, math.inf:
        monkeypatch.setattr(load, "LEAST_FOR_COLUMNS", least)
        loaded = parse_grammar(text, **options)
        yield loaded, loaded.rules and loaded.rules.packed, list(loaded.sums)


@pytest.mark.parametrize("text", [PLAIN, PLAIN.strip(), PLAIN + "\n\n"])
@pytest.mark.parametrize("options", [{}, {"start": "NP_1"}, {"weights": "as-written"}])
def test_a_plain_text_is_read_in_chunks_with_its_warnings(monkeypatch, text, options):
    monkeypatch.setattr(columns, "_CHUNK", 70)
    assert columns.read_columns(text, Options(**options)) is not None
    quick, general = both_ways(monkeypatch, text, **options)
    assert quick == general
    assert len(quick[0].problems) == ("weights" not in options)


@pytest.mark.parametrize(
    "options",
    [{"start": "X"}, {"weights": "normalized"}, {"dialect": "nltk"}, {"log_weights": "-e"}],
)
def test_other_options_are_for_the_general_reader(options):
    assert columns.read_columns(PLAIN, Options(**options)) is None


def test_seeded_damage(monkeypatch):
    chance, taken = random.Random(0), 0
    for _ in range(1500):
        at = chance.randrange(len(PLAIN))
        piece, rest = chance.choice([*PIECES, ""]), at + chance.randrange(3)
        if chance.random() < 0.2:
            at = rest = PLAIN.index("\n", at) + 1
            piece = chance.choice(LINES) + "\n"
        text = PLAIN[:at] + piece + PLAIN[rest:]
        taken += columns.read_columns(text, Options()) is not None
        quick, general = both_ways(monkeypatch, text)
        assert quick == general, text
    assert 100 < taken < 1000


def test_a_bundled_latent_grammar_is_plain():
    text = load.read_grammar_text(bundled()["english-fine"]).text
    assert len(columns.read_columns(text, Options())[1].rules) > 400_000
