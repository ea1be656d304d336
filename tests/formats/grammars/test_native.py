"""The project's own syntax, and NLTK's within it."""

from pathlib import Path

import nltk
import pytest

from pcfg_tui.engine.base.errors import InputError, LimitError
from pcfg_tui.engine.grammar.rules import Clause, Conventions, OutsideVariable, Word
from pcfg_tui.formats.grammars import bundled, load_grammar, parse_grammar

SAMPLES = Path(__file__).parent / "samples"


def shown(text, **options):
    return [f"{rule} {rule.weight:g}" for rule in parse_grammar(text, **options).require().rules]


def messages(text, severity, **options):
    return [p.message for p in parse_grammar(text, **options).problems if p.severity == severity]


def test_the_sample_of_every_feature():
    loaded = load_grammar(SAMPLES / "every-feature.pcfg")
    rules = loaded.require()
    wet = (Clause("previous", "=", ("please", "ants")), Clause("weather", "=", ("rain",)))
    deep = (Clause("parent", "!=", ("s",)), Clause("j", ">=", 1))
    assert [rule[:5] for rule in rules.rules] == [
        ("opt", (Word("please"),), 0.3, (), 10),
        ("opt", (), 0.7, (), 10),
        ("s", ("opt", "NP[sg]", "VP'", "''"), 1, (), 11),
        ("s", ("NP|<DT-NN>",), 2, (), 11),
        ("''", (Word('"'),), 1, (), 12),
        ("NP[sg]", (Word("swat"),), 0.05, (), 13),
        ("NP[sg]", (Word("flies"),), 0.45, (), 13),
        ("NP[sg]", (Word("ants"),), 0.5, (), 14),
        ("NP|<DT-NN>", (Word("a\\b"), Word("café")), 1, (), 16),
        ("VP'", (Word("run"),), 0.5, (), 17),
        ("VP'", (Word("hide"),), 0.5, (), 17),
        ("VP'", (Word("hide"),), 1, wet, 18),
        ("VP'", (Word("run"),), 0.9, deep, 19),
        ("VP'", (Word("hide"),), 0.1, deep, 19),
    ]
    assert rules.start == "s"
    assert rules.variables == (OutsideVariable("weather", ("rain", "sun"), (0.3, 0.7)),)
    assert rules.conventions == Conventions(True, "english", True, 2)
    assert loaded.problems == ()
    assert loaded.sums["s", ()] == 3


@pytest.mark.parametrize("name", bundled())
def test_bundled_grammars_load_without_a_word(name):
    assert load_grammar(name).problems == ()


@pytest.mark.parametrize(
    "text",
    [
        "S -> A|B\nA -> 'a'|\"b\"\nB ->",
        "E -> E'+'T|T\nT -> 'x''y'",
        "S -> '\\' | 'b' | '1\\/2'",
        "S -> A \\\n  B | \\\n 'c'\nA -> 'a'\nB -> 'b'",
        "% start B\nA -> 'a'\nB -> A A",
        "# S -> 'gone'\n#S -> 'gone'\n# -> means rewrites as\nS -> '#' '|' '[0.5]' '->' 'when'",
        "S/NP -> A^<B-C> A->B\nA->B -> 'x y'",
        "S -> A[0.5]|B[.5]\nA -> 'a'[1.0]\nB -> [1.]",
        "S -> when [0.5] | [0.5] 'b' when\nwhen -> 'when' [1]",
        "S -> 'a' [1.0] | 'b'",
        "X -> ROOT\nROOT -> 'a'",
        "S -> 'a' 1 | 'b' 2\n1 -> 'c' 2\n2 -> 'd' 1",
    ],
)
def test_a_file_of_nltk_means_what_it_means_there(text):
    weighted = "[" in text.replace("'[0.5]'", "")
    theirs = (nltk.PCFG if weighted else nltk.CFG).fromstring(text)
    ours = parse_grammar(text).require()
    assert ours.start == str(theirs.start())
    assert [(rule.lhs, rule.rhs) for rule in ours.rules] == [
        (str(p.lhs()), tuple(Word(s) if isinstance(s, str) else str(s) for s in p.rhs()))
        for p in theirs.productions()
    ]
    if weighted:
        assert [rule.weight for rule in ours.rules] == [p.prob() for p in theirs.productions()]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S -> ‘don’t’ [0.5] | “a b” [0.5]", ['S -> "don\'t" 0.5', "S -> 'a b' 0.5"]),
        ("S\xa0→\xa0'cafe\u0301'\u200b [1]\r\n", ["S -> 'café' 1"]),
        ("S->'a'[0,5]|'b'[ 50% ] # half", ["S -> 'a' 0.5", "S -> 'b' 0.5"]),
        ("QP -> # CD [1]\n# -> '#' [1]", ["QP -> # CD 1", "# -> '#' 1"]),
        ("S -> 'a' # see [1]", ["S -> 'a' 1"]),
        (
            "S -> , '' [1]\n, -> ',' [1]\n'' -> \"''\" [1]",
            ["S -> , '' 1", ", -> ',' 1", "'' -> \"''\" 1"],
        ),
        ("-LRB-->'(' [1]", ["-LRB- -> '(' 1"]),
        ("<s> ::= <a>|<s>\n<a> ::= x", ["<s> -> <a> 0.5", "<s> -> <s> 0.5", "<a> -> 'x' 1"]),
        (
            "VP -> V' NP' | V'|V'\nV' -> 'v'",
            ["VP -> V' NP' 0.333333", "VP -> V' 0.666667", "V' -> 'v' 1"],
        ),
        ("S -> S [0.5] | a [0.5]", ["S -> S 0.5", "S -> 'a' 0.5"]),
        ("S -> a S | ε", ["S -> 'a' S 0.5", "S -> 0.5"]),
        ("S -> 'a' | ''", ["S -> 'a' 0.5", "S -> 0.5"]),
        ("S -> when x [1]", ["S -> 'when' 'x' 1"]),
        ("S -> 0 S 1 | 0 1", ["S -> '0' S '1' 0.5", "S -> '0' '1' 0.5"]),
        ("S -> 'a' [0.2] | 'b' | 'c'", ["S -> 'a' 0.2", "S -> 'b' 0.4", "S -> 'c' 0.4"]),
        ("S -> 'a' [0.5] |\n     'b' [0.5]", ["S -> 'a' 0.5", "S -> 'b' 0.5"]),
    ],
)
def test_forgiving_forms(text, expected):
    assert shown(text) == expected


@pytest.mark.parametrize(
    ("weights", "policy", "expected", "warned"),
    [
        ((0.5, 0.52), None, (0.5, 0.52), False),
        ((0.5, 0.48), None, (0.5, 0.48), False),
        ((0.5, 0.47), None, (0.5, 0.47), True),
        ((3, 1), None, (0.75, 0.25), True),
        ((3, 1), "as-written", (3, 1), False),
        ((0.3, 0.1), "normalized", (0.75, 0.25), False),
        ((0, 0), "normalized", (0, 0), True),
    ],
)
def test_weights_policy(weights, policy, expected, warned):
    loaded = parse_grammar("S -> 'a' [{}] | 'b' [{}]".format(*weights), weights=policy)
    assert [rule.weight for rule in loaded.require().rules] == pytest.approx(expected)
    assert bool(loaded.problems) == warned
    assert loaded.sums == {("S", ()): pytest.approx(sum(weights))}


def test_a_repeated_rule_adds_up():
    text = "S -> 'a' [0.25] | 'b' [0.5]\nS -> 'a' [0.25]"
    assert shown(text) == ["S -> 'a' 0.5", "S -> 'b' 0.5"]
    assert messages(text, "warning") == [
        "the rule S -> 'a' is repeated from line 1; their weights add up"
    ]


def test_a_condition_covers_the_lines_of_its_rule_and_ignores_the_order_of_its_parts():
    text = """S -> 'a' [0.2]
                 | 'b' [0.2] when i = 1 and j = 1
                 | 'c' [0.2]
              S -> 'd' [0.4] when j=1 and i=1
              S -> 'e'"""
    loaded = parse_grammar(text)
    assert [len(rule.condition) for rule in loaded.require().rules] == [2, 2, 2, 2, 0]
    assert list(loaded.sums.values()) == [1, 1]


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        ("", 1, 1, "no rules"),
        ("S -> 'a [1.0]", 1, 6, "never closed"),
        ("S -> 'a [0.5] | 'b' [0.5]", 1, 6, "never closed"),
        ("S -> 'a' [1]\nNP noun [1]", 2, 4, "expected ->"),
        ("S -> 'a' [1]\n  -> 'b' [1]", 2, 3, "no left side"),
        ("S -> 'a' [1]\nA B -> 'b' [1]", 2, 3, "one symbol"),
        ("S -> 'a' [1]\n'A' -> 'b' [1]", 2, 1, "no quotes"),
        ("| 'a' [1]", 1, 1, "rule above"),
        ("S -> 'a' [0.5", 1, 10, "no closing"),
        ("S -> 'a' [abc]", 1, 10, "not a number"),
        ("S -> 'a' [nan]", 1, 10, "not a number"),
        ("S -> 'a' [1_0]", 1, 11, "not a number"),
        ("S -> 'a' [0.5.1]", 1, 11, "not a number"),
        ("S -> 'a' [-0.7]", 1, 11, "negative"),
        ("S -> 'a' [1/0]", 1, 11, "divides by zero"),
        ("S -> 'a' [1e999]", 1, 11, "too large"),
        ("S -> 'a' [1e-999]", 1, 11, "too small"),
        ("S -> 'a' [1e308] | 'b' [1e308]", 1, 1, "too large"),
        ("S -> 'a' [1,250] | 'b' [3]", 1, 11, "1250 or 1.250"),
        ("S -> 'a' [3] | 'b'", 1, 1, "give each a count"),
        ("S -> 'a' [0.5] 'b' [0.5]", 1, 20, "second weight"),
        ("S -> A A -> 'a'", 1, 10, "second arrow"),
        ("%strat S\nS -> 'a'", 1, 1, "nearest is '%start'"),
        ("%start Z\nS -> 'a'", 1, 8, "unknown start symbol 'Z'"),
        ("%tokens words\nS -> 'a'", 1, 9, "english"),
        ("%variable j a b\nS -> 'a'", 1, 11, "meaning of its own"),
        ("%variable w a 0.5 b\nS -> 'a'", 1, 20, "needs a weight"),
        ("%variable w a a\nS -> 'a'", 1, 15, "twice"),
        ("S -> 'a' [1] when", 1, 18, "expected a condition"),
        ("S -> 'a' [1] when j >= x", 1, 24, "whole number"),
        ("S -> 'a' [1] when parent < S", 1, 26, "only i, j and k"),
        ("S -> 'a' [1] when j = 1 or j = 2", 1, 25, "`and` only"),
        ("S -> 'a' [1] when parnet = S", 1, 19, "nearest is 'parent'"),
        ("%variable w rain sun\nS -> 'a' [1] when w = ran", 2, 19, "nearest is 'rain'"),
    ],
)
def test_an_error_names_its_place_and_cause(text, line, column, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_grammar(text, source="g.pcfg").require()
    assert str(caught.value).startswith(f"g.pcfg:{line}:{column}: ")


def test_all_errors_are_found_and_cause_no_false_warning():
    loaded = parse_grammar("S -> 'a' [0.5]\nS -> 'b [0.5]\nA\nB -> 'c' [x]\n | 'd' [1]")
    assert [(p.line, p.severity) for p in loaded.problems] == [(n, "error") for n in (2, 3, 4)]


def test_a_flood_of_errors_is_cut_off():
    assert messages("a b c\n" * 5000, "error")[1000:] == [
        "stopped after 1,000 errors; is this a grammar?"
    ]


def test_limits():
    with pytest.raises(LimitError, match="symbols in a rule"):
        parse_grammar("S -> " + "'a' " * 2001).require()
    with pytest.raises(LimitError, match="rules in a grammar"):
        parse_grammar("S->a\n" * 5_000_001).require()


def test_the_start_symbol_can_be_chosen():
    assert parse_grammar("%start S\nS -> A\nA -> 'a'", start="A").require().start == "A"


def test_a_missing_file_suggests_a_bundled_name(tmp_path):
    with pytest.raises(InputError, match="nearest is 'charniak'"):
        load_grammar("charnak")
    with pytest.raises(InputError, match="no such file"):
        load_grammar(tmp_path / "charniak.pcfg")
