import pytest

from pcfg_tui.answers.checks import problems
from pcfg_tui.engine.grammar.applicability import verdicts
from pcfg_tui.formats.grammars import load_grammar, parse_grammar
from tests.random_grammars import random_case

SENTENCES = """%variable w rain 1 sun 0
S -> A B [0.5] | B [0.5] when w = rain
S -> B
A -> 'a' | 'c'
B -> 'b' | B 'b'
"""


def found(text, *severities):
    told = problems(parse_grammar(text))
    return [(p.line, p.message) for p in told if p.severity in (severities or ("warning", "error"))]


def test_a_sound_grammar_has_its_mass_and_length_and_nothing_else():
    text = "S -> S S [0.4] | 'a' [0.6]"
    assert found(text) == []
    assert found(text, "info") == [(1, "total mass 1"), (1, "expected length 3 words")]


def test_a_critical_grammar_is_consistent_and_has_no_mean_length():
    text = "S -> S S [0.5] | 'a' [0.5]"
    assert found(text) == []
    assert "infinite" in found(text, "info")[1][1]


@pytest.mark.parametrize("quote", ["'", ""])
def test_the_slip_on_the_slide(quote):
    text = "S -> NP PP\nPP -> P NP\nIN -> 'with'\nNP -> 'ears'".replace("'", quote)
    told = found(text)
    assert any(line == 2 and message.startswith("P is never expanded") for line, message in told)
    assert (3, "IN is never reached from the start symbol S") in told


@pytest.mark.parametrize(
    ("text", "line", "severity", "part"),
    [
        ("S -> 'a' N\nN -> dog | 'cat'", 2, "warning", "a word missing its quotes: 'dog'"),
        ("S -> 'a' | Np\nNP -> 'b'", 1, "warning", "did you mean NP?"),
        ("S -> A [1]\nS -> 'a' [0]\nA -> 'a' 0.5", 3, "warning", "write [0.5]"),
        ("S -> 'a' | A\nA -> A 'a'", 2, "warning", "A never finishes"),
        ("S -> S 'a'", 1, "error", "no sentence"),
        ("S -> 'a' [0.5]", 1, "warning", "sum to 0.5"),
        ("S -> 'a' [0.99]", 1, "info", "sum to 0.99"),
        ("S -> 'a' [1]\nS -> 'a' [0.7] when j = 1", 2, "warning", "S when j = 1 sum to 0.7"),
        ("S -> 'a' [0.5]\nS -> 'a' [0.5]", 2, "warning", "repeated"),
        ("S -> 'New York'", 1, "warning", "space"),
        (
            "S -> A [0.5] | 'a' [0.5]\nA -> S [1]",
            1,
            "info",
            "cycle, which is summed exactly: S -> A, A -> S",
        ),
        ("S -> S E [0.5] | 'a' [0.5]\nE -> [1]", 1, "info", "unary cycle"),
        ("S -> A [1] | 'a' [0.01]\nA -> S [1]", 1, "error", "S -> A"),
        ("S -> S S [0.51] | 'a' [0.51]", 1, "warning", "total mass is infinite"),
        ("S -> 'a' [1] when j = 1", 1, "info", "not computed"),
        ("%variable w a b\nS -> 'a'", 1, "warning", "no condition names w"),
        ("S -> 'a'\nS -> 'b' when parent = T", 2, "warning", "unknown nonterminal 'T'"),
        ("S -> A A\nA -> 'a' when i = 1", 2, "warning", "A has no plain rules"),
        (SENTENCES, 3, "info", "the plain rules of S never apply"),
    ],
)
def test_each_kind_of_problem(text, line, severity, part):
    assert [n for n, message in found(text, severity) if part in message] == [line]


@pytest.mark.parametrize(("branching", "blamed"), [(0.49, False), (0.5, False), (0.51, True)])
def test_a_leaky_grammar_is_blamed_only_if_supercritical(branching, blamed):
    text = f"S -> T T [{branching}] | 'a' [0.3]\nT -> S [1]"
    assert any("inconsistent" in message for _, message in found(text)) == blamed


def test_only_the_symbols_at_fault_are_blamed_for_inconsistency():
    text = "S -> S 'x' [0.5] | R [0.5]\nR -> R R [2/3] | 'rhubarb' [1/3]"
    [(line, message)] = found(text)
    assert line == 2
    assert "inconsistent: derivations of R may never end" in message
    assert message.endswith("probability 0.5")
    assert "inconsistent" in found(text + " when i > 0\nR -> 'r'")[-1][1]


def test_missing_weight_is_not_inconsistency():
    assert {p.severity for p in problems(load_grammar("economic"))} == {"info"}


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ("B -> 'b' when j > 3 and j < 2", "cannot hold together"),
        ("B -> 'b' when j = 1 and k = 1", "cannot hold together"),
        ("B -> 'b' when j = 0", "j = 0 never holds"),
        ("B -> 'b' when i < 1", "i < 1 never holds"),
        ("B -> 'b' when parent = A", "parent = A never holds"),
        ("B -> 'b' when w = sun", "w = sun never holds"),
        ("B -> 'b' when previous = b", "B never comes just after the word 'b'"),
        ("B -> 'b' when previous = c a", "a never comes just after the word 'c'"),
        ("B -> 'b' when previous = a and i = 1", "too few words"),
        ("B -> 'b' when previous = a and previous = c", "cannot hold together"),
        ("B -> 'b' when j > 1\nB -> 'b' when j = 4 and i = 2", "earlier condition"),
        ("B -> 'b' when i < 3\nB -> 'b' when i > 2\nB -> 'b' when k = 2", "earlier condition"),
    ],
)
def test_a_condition_that_can_never_apply(lines, reason):
    text = SENTENCES + lines
    [(line, message)] = [pair for pair in found(text) if "can never apply" in pair[1]]
    assert line == text.count("\n") + 1
    assert reason in message


@pytest.mark.parametrize("kind", ["mixed", "mixed-empty", "previous", "position", "parent"])
def test_no_rule_that_a_tree_uses_is_said_never_to_apply(kind):
    for seed in range(8):
        sample = random_case(kind, seed)
        used = {sample.rules.rules[n] for tree in sample.oracle.outcomes for n in tree.used}
        accused = {verdict[:2] for verdict in verdicts(sample.rules) if verdict.reason}
        assert not accused & {(rule.lhs, rule.condition) for rule in used}, sample
