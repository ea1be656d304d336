import pytest

from pcfg_tui.engine.evidence.suggest import MOST, suggest_finding, suggest_pattern
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Word
from tests.odd_names import RULES


def completed(suggest, text):
    start, options = suggest(text, RULES)
    return [text[:start] + option for option in options]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("PR", "PRP$"),
        ("len", "length"),
        ("not (wea", "not (weather"),
        ("pp ", "pp at"),
        ("pp w", "pp within"),
        ("pp at 3..4 ", "pp at 3..4 and"),
        ("pp anywhere or v", "pp anywhere or vp"),
        ("length ", "length ="),
        ("length < 3 o", "length < 3 or"),
        ("N[3,1,1] ", "N[3,1,1] ="),
        ("N[3,1,1] = f", "N[3,1,1] = flies"),
        ("N[3,1,1]=New", 'N[3,1,1]="New York"'),
        ("N[3,2,1] != v", "N[3,2,1] != vp"),
        ("N[3,2,1] = ni", "N[3,2,1] = nil"),
        ("N[3,2,1] = np ", "N[3,2,1] = np and"),
        ("N[3,2,1] not in {np,v", "N[3,2,1] not in {np,vp"),
        ("N[3,1,1] ~ {swat: 0.7, li", "N[3,1,1] ~ {swat: 0.7, like"),
        ("P[1,4,1] = s ", "P[1,4,1] = s ->"),
        ("P[1,4,1] = s -> np v", "P[1,4,1] = s -> np vp"),
        ("weather = s", "weather = sun"),
    ],
)
def test_findings(text, first):
    assert completed(suggest_finding, text)[0] == first


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("swat fl", "swat flies"),
        ("swat [v", "swat [vp"),
        ("[np LI", "[np like"),
        ("{swat:0.7|li", "{swat:0.7|like"),
        ("a ..", "a \\..."),
    ],
)
def test_patterns(text, first):
    assert completed(suggest_pattern, text)[0] == first


def test_a_gap_and_a_number_are_left_alone():
    assert completed(suggest_pattern, "swat _") == completed(suggest_finding, "pp at 3") == []


def test_a_large_vocabulary_is_cut_to_its_most_probable_words():
    rules = RuleSet(tuple(Rule("S", (Word(f"w{n}"),), n / 1e8) for n in range(9000)), "S")
    assert suggest_pattern("w", rules) == (0, [f"w{8999 - n}" for n in range(MOST)])
