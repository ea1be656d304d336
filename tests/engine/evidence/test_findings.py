import pytest

from pcfg_tui.engine.base.errors import InputError, LimitError
from pcfg_tui.engine.evidence.events import (
    Address,
    And,
    At,
    Is,
    Length,
    Likelihood,
    Nil,
    Not,
    Or,
    Production,
    Within,
)
from pcfg_tui.engine.evidence.findings import parse_finding, parse_question, parse_variable
from pcfg_tui.engine.evidence.spelling import spell
from pcfg_tui.engine.grammar.rules import Word
from tests.odd_names import RULES

N321, N311, P141 = Address("N", 3, 2, 1), Address("N", 3, 1, 1), Address("P", 1, 4, 1)
NP, VP, PP = Within("np"), Within("vp"), Within("pp")


def is_(variable, *states):
    return Is(variable, frozenset(states))


FINDINGS = {
    "N[3,2,1] = pp": is_(N321, "pp"),
    "N[ 3, 2, 1 ]=pp": is_(N321, "pp"),
    "N[3,2,1] != nil*": Not(is_(N321, Nil.STAR)),
    "N[3,2,1] in {pp, np,nil}": is_(N321, "pp", "np", Nil.NIL),
    "N[3,2,1] not in {S[/NP], ,, ''}": Not(is_(N321, "S[/NP]", ",", "''")),
    'N[3,1,1] in {nil, "nil", 1,000}': is_(N311, Nil.NIL, "nil", "1,000"),
    "N[3,1,1] = 'swat'": is_(N311, "swat"),
    "N[3,1,1] = “New York”": is_(N311, "New York"),
    '(N[3,1,1] = ")") or N[3,1,1] = and': Or((is_(N311, ")"), is_(N311, "and"))),
    "N[3,1,1] ~ {swat: 0.7, like: 3e-1, else: 0.01}": Likelihood(
        N311, (("swat", 0.7), ("like", 0.3)), 0.01
    ),
    'N[3,1,1]~{"else":2,nil:1/2}': Likelihood(N311, (("else", 2), (Nil.NIL, 0.5))),
    "P[1,4,1] = s -> np[1,3] vp[3,1]": is_(P141, Production("s", ("np", "vp"), ((1, 3), (3, 1)))),
    "P[1,4,1] = s -> like NP[sg][3,1]": is_(
        P141, Production("s", ("like", "NP[sg]"), ((1, 1), (3, 1)))
    ),
    "P[1,4,1] != s->np , NP[sg]": Not(is_(P141, Production("s", ("np", ",", "NP[sg]")))),
    "P[1,4,1] = nil* -> s": is_(P141, Production(Nil.STAR, ("s",))),
    "P[1,4,1] = nil* -> nil*": is_(P141, Production(Nil.STAR, (Nil.STAR,))),
    "P[1,4,1] in {s -> np vp, nil}": is_(P141, Production("s", ("np", "vp")), Nil.NIL),
    "(P[1,4,1] = s -> and) and np anywhere": And((is_(P141, Production("s", ("and",))), NP)),
    'N[3,1,1] = " or N[3,1,1] = "': Or((is_(N311, '"'), is_(N311, '"'))),
    "P[1,4,1] ~ {s -> np vp:0.5, s -> a[1,1] vp[3,1]: 2, nil: 1}": Likelihood(
        P141,
        (
            (Production("s", ("np", "vp")), 0.5),
            (Production("s", ("a", "vp"), ((1, 1), (3, 1))), 2),
            (Nil.NIL, 1),
        ),
    ),
    "pp at 3..4": At("pp", 3, 4),
    "pp at 3": At("pp", 3, 3),
    "_ at 3..4": At(None, 3, 4),
    '"_" at 3..3': At(Word("_"), 3, 3),
    '"," at 3..3': At(",", 3, 3),
    ", at 3..3": At(",", 3, 3),
    "',' at 3..3": At(Word(","), 3, 3),
    "N at 1..2": At("N", 1, 2),
    "PRP$ within 1..4": Within("PRP$", 1, 4),
    "like anywhere": Within(Word("like")),
    "not anywhere or not at 1": Or((Within(Word("not")), At(Word("not"), 1, 1))),
    "not anywhere": Within(Word("not")),
    "not anywhere anywhere": Not(Within(Word("anywhere"))),
    "not length at 2..2": Not(At(Word("length"), 2, 2)),
    "length>=0": Length(">=", 0),
    "length ≠ 4": Length("!=", 4),
    "weather = rain": is_("weather", "rain"),
    "weather ~ {sun: 0.5}": Likelihood("weather", (("sun", 0.5),)),
    "not np anywhere and vp anywhere or pp anywhere": Or((And((Not(NP), VP)), PP)),
    "not(np anywhere or vp anywhere)and(pp anywhere)": And((Not(Or((NP, VP))), PP)),
}


@pytest.mark.parametrize(("text", "event"), FINDINGS.items())
def test_findings_are_read_and_spelled(text, event):
    assert parse_finding(text, RULES) == event
    assert parse_finding(spell(event), RULES) == event


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("", 1, "expected a finding"),
        ("npp at 1..2", 1, "unknown symbol 'npp'; the nearest is"),
        ("N[3,1,1] = flys", 12, "unknown word 'flys'; the nearest is 'flies'"),
        ("N[3,2,1] in {np, vpp}", 18, "unknown symbol 'vpp'"),
        ("wether = rain", 1, "unknown variable 'wether'; the nearest is 'weather'"),
        ("weather = rainy", 11, "unknown value 'rainy'; the nearest is 'rain'"),
        ("N[0,1,1] = a", 3, "counts from 1"),
        ("N[1,1] = a", 6, "expected ','"),
        ("N[1,1,1]", 9, "expected '='"),
        ("N[1,1,1] =", 11, "expected a word"),
        ("P[1,4,1] = s", 13, "a production"),
        ("P[1,4,1] = s -> np[1,3] vp", 12, "every child or for none"),
        ("np at 4..3", 7, "ends before it begins"),
        ("np at " + "9" * 5000, 7, "too large"),
        ("np on 1..2", 4, "expected 'at', 'within', 'over' or 'anywhere'"),
        ("np anywhere vp", 13, "expected 'and', 'or' or the end"),
        ("(np anywhere", 13, "')'"),
        ("np anywhere and", 16, "expected a finding"),
        ("length = x", 10, "a number of words"),
        ("_ anywhere", 1, "only before 'at'"),
        ("not N[1,1,1] ~ {a: 1}", 14, "under 'not'"),
        ("np anywhere or (N[1,1,1] ~ {a: 1})", 26, "under 'or'"),
        ("N[1,1,1] ~ {a: 1, a: 2}", 19, "a likelihood already"),
        ("N[1,1,1] ~ {a: nan}", 16, "a likelihood"),
    ],
)
def test_errors_name_their_column(text, column, cause):
    with pytest.raises(InputError) as caught:
        parse_finding(text, RULES)
    assert (caught.value.column, cause in caught.value.cause) == (column, True), caught.value


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(" * 5000, "nesting"),
        ("not " * 5000, "nesting"),
        (" or ".join(["length = 1"] * 1025), "Boolean terms"),
        ("N[1,1,1001] = np", "level"),
    ],
)
def test_limits(text, limit):
    with pytest.raises(LimitError, match=limit):
        parse_finding(text, RULES)


def test_a_question_holds_no_likelihoods():
    with pytest.raises(InputError, match="not a question"):
        parse_question("np anywhere and N[1,1,1] ~ {a: 1}", RULES)


def test_variables():
    assert parse_variable(" P[1, 4, 1] ", RULES) == P141
    assert parse_variable("weather", RULES) == "weather"
    with pytest.raises(InputError, match="nothing after"):
        parse_variable("N[1,1,1] = a", RULES)
