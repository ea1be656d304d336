"""Values from the literature and from independent calculation, through the commands.

The grammars are those of Charniak (1993) as used by Pynadath and Wellman (1998), of Manning and
Schuetze (1999, chapter 11), and of Nivre's lecture notes.
"""

import math
from functools import partial

import pytest

from tests.cli import column, mapping, rows

exactly = partial(pytest.approx, rel=1e-9, abs=0)
to_ten_places = partial(pytest.approx, abs=1e-10)
SWAT = '"swat flies like ants"'
STARS = '"astronomers saw stars with ears"'


def test_beta():
    expected = {
        "s": {(1, 4): 0.06, (2, 1): 0.096, (2, 2): 0.024, (3, 1): 0.0576, (3, 2): 0.0208}
        | {(4, 1): 0.0832, (4, 2): 0.02016},
        "np": {(1, 3): 0.4, (2, 1): 0.08, (3, 1): 0.176, (4, 1): 0.0672},
        "vp": {(1, 3): 0.3, (2, 1): 0.12, (3, 1): 0.104, (4, 1): 0.1008},
        "pp": {(2, 1): 0.4, (3, 1): 0.08, (4, 1): 0.176},
        **{tag: {(1, 2): 1} for tag in ("noun", "verb", "prep")},
        **{word: {(1, 1): 1} for word in ("swat", "flies", "like", "ants")},
    }
    found = {(r["symbol"], r["j"], r["k"]): r["beta"] for r in rows("beta charniak -n 4")}
    assert found == exactly(
        {(s, *at): p for s, sizes in expected.items() for at, p in sizes.items()}
    )


def test_the_network_has_22_and_18_variables_and_55_edges():
    parents = mapping("network charniak -n 4", "variable", "parents")
    assert [sum(name[0] == kind for name in parents) for kind in "NP"] == [22, 18]
    assert sum(len(names.split()) for names in parents.values()) == 55


@pytest.mark.parametrize("engine", ["chart", "pgmpy"])
def test_queries_with_only_a_bound(engine):
    query = f"query charniak -n 4 --engine {engine}"
    evidence, top = rows(f"{query} --ask 'N[1,4,2] = s'")
    assert (evidence["event"], evidence["probability"]) == ("evidence", exactly(1))
    assert evidence["joint"] == exactly(0.36176)
    assert top["probability"] == to_ten_places(0.0557275542)
    assert (top["joint"], top["log_joint"]) == exactly((0.02016, math.log(0.02016)))
    below = rows(f"{query} -e 'N[1,4,2] = nil*' --ask 'P[1,4,2] = nil* -> s'")[1]
    assert below["probability"] == to_ten_places(0.2435597190)


def test_the_sentence_and_its_four_trees():
    assert column(f"score charniak {SWAT}", "probability") == exactly([0.00101056])
    trees = [0.000432, 0.000288, 0.000256, 0.00003456]
    assert column(f"parse charniak {SWAT} -k 9", "probability") == exactly(trees)
    assert column(f"parse charniak -s {SWAT} -k 9", "probability") == exactly(trees)
    assert column(f"parse charniak {SWAT}", "tree") == [
        "(s (vp (verb swat) (np (noun flies) (pp (prep like) (np (noun ants))))))"
    ]


@pytest.mark.parametrize("engine", ["chart", "pgmpy"])
def test_questions_about_the_sentence(engine):
    expected = {
        "N[3,2,1] = pp": 0.9658011400,
        "prep anywhere": 0.9658011400,
        "np at 2..4": 0.4274857505,
        "verb at 1..1": 0.7124762508,
    }
    asks = " ".join(f"--ask '{ask}'" for ask in expected)
    found = mapping(f"query charniak -s {SWAT} {asks} --engine {engine}", "event")
    assert found == to_ten_places({"evidence": 0.00101056 / 0.36176, **expected})


@pytest.mark.parametrize(
    ("pattern", "joint", "position", "words"),
    [
        (
            "swat flies _ ants",
            0.0011824,
            3,
            {
                "like": 0.8546684709,
                "flies": 0.0748985115,
                "ants": 0.0507442490,
                "swat": 0.0196887686,
            },
        ),
        ("swat flies {swat:0.7|like:0.3} ants", 0.000319464, 3, {"like": 0.9489895575}),
        ("_ _ [pp _ _]", 0.0416, 1, {"swat": 0.1076923077}),
    ],
)
def test_patterns(pattern, joint, position, words):
    assert column(f"query charniak -s '{pattern}'", "joint") == exactly([joint])
    found = mapping(f"posteriors charniak -s '{pattern}' --variable N[{position},1,1]", "state")
    assert {word: found[word] for word in words} == to_ten_places(words)


def test_like_ants_is_the_best_completion():
    found = mapping("complete charniak -s 'swat flies _ _' -k 2", "sentence")
    assert list(found) == ["swat flies like ants", "swat flies like flies"]
    assert list(found.values()) == to_ten_places([0.4122715405, 0.3710443864])
    best = column("parse charniak -s 'swat flies _ _'", "tree")[0]
    assert best.endswith("(prep like) (np (noun ants))))))")


def test_prefixes_and_surprisal():
    found = rows(f"surprisal charniak {SWAT}")
    assert [(r["position"], r["word"]) for r in found] == list(
        enumerate(["swat", "flies", "like", "ants", "</s>"], 1)
    )
    assert [math.exp(r["log_prefix_probability"]) for r in found] == exactly(
        [0.08, 0.019, 0.008336, 0.004024, 0.00101056]
    )
    assert [r["surprisal"] for r in found] == to_ten_places(
        [3.6438561898, 2.0740005814, 1.1885722358, 1.0507249725, 1.9934753237]
    )


def test_the_next_word():
    found = mapping("next charniak 'swat flies'", "word")
    assert list(found) == ["like", "</s>", "flies", "ants", "swat"]
    assert list(found.values()) == to_ten_places(
        [0.4387368421, 0.2147368421, 0.1657894737, 0.1505263158, 0.0302105263]
    )


def test_astronomers():
    assert column(f"parse astronomers {STARS} -k 5", "probability") == exactly(
        [0.0009072, 0.0006804]
    )
    assert column(f"score astronomers {STARS}", "probability") == exactly([0.0015876])
    chart = {(r["symbol"], r["start"], r["end"]): r for r in rows(f"chart astronomers -s {STARS}")}
    inside = {
        ("VP", 2, 3): 0.126,
        ("S", 1, 3): 0.0126,
        ("PP", 4, 5): 0.18,
        ("NP", 3, 5): 0.01296,
        ("VP", 2, 5): 0.015876,
        ("NP", 2, 2): 0.04,
    }
    assert {key: chart[key]["inside"] for key in inside} == exactly(inside)
    assert chart["VP", 2, 5]["viterbi"] == exactly(0.009072)
    assert chart["VP", 2, 5]["outside"] == exactly(0.1)
    assert chart["NP", 3, 5]["posterior"] == exactly(0.0009072 / 0.0015876)


def test_economic():
    line = "parse economic 'Economic news had little effect on financial markets .' -k 5"
    assert column(line, "probability") == pytest.approx([0.000187162, 0.0000794022], rel=1e-5)


def test_an_inconsistent_grammar():
    text = "rhubarb\nrhubarb rhubarb\nrhubarb rhubarb rhubarb\n"
    assert column("score rhubarb -i -", "probability", text) == exactly([1 / 3, 2 / 27, 8 / 243])
    first = rows("surprisal rhubarb rhubarb")[0]
    assert math.exp(first["log_prefix_probability"]) == exactly(1 / 2)
    assert len(rows("sample rhubarb --count 50 --seed 1")) == 50


def test_a_critical_grammar():
    logs = column("surprisal - a", "log_prefix_probability", "S -> S S [0.5] | 'a' [0.5]")
    assert list(map(math.exp, logs)) == exactly([1, 0.5])


def test_catalan_numbers():
    grammar = "S -> S S [0.4] | 'a' [0.6]"
    evidence, left = rows("query - -s 'a a a' --ask 'S at 1..2'", grammar)
    assert (evidence["joint"], left["probability"]) == exactly((0.06912, 0.5))
    forty = math.comb(78, 39) / 40 * 0.4**39 * 0.6**40
    assert column(f"score - '{'a ' * 40}'", "probability", grammar) == exactly([forty])


def test_a_unary_cycle():
    grammar = "S -> A [0.5] | 'a' [0.5]\nA -> S [1]"
    assert column("score - a", "probability", grammar) == exactly([1])
    assert column("parse - a -k 3", "probability", grammar) == exactly([0.5, 0.25, 0.125])
    asks = "--ask 'A at 1..1' --ask 'S at 1..1'"
    assert column(f"query - -s a {asks}", "probability", grammar) == exactly([1, 0.5, 1])
    assert mapping("chart - -s a", "symbol", "posterior", grammar) == exactly({"A": 0.5, "S": 1})


def test_an_empty_rule():
    grammar = "S -> 'a' B [1]\nB -> 'b' [0.5] | [0.5]"
    assert column("score - a", "probability", grammar) == exactly([0.5])
    assert mapping("parse - a", "tree", stdin=grammar) == exactly({"(S a (B))": 0.5})


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("score -", "log_probability"),
        ("parse -", "log_probability"),
        ("query - -s", "log_joint"),
        ("surprisal -", "log_prefix_probability"),
    ],
)
def test_underflow(command, name):
    grammar = "S -> 'a' S [1e-10] | 'b' [0.9999999999]"
    logs = column(f"{command} '{'a ' * 35}b'", name, grammar)
    assert logs[-1] == pytest.approx(-805.9047825, abs=1e-7)
