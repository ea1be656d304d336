"""Conditions on the derivation so far, and rules that compete."""

import math
import random
from collections import defaultdict

import pytest

import pcfg_tui
from pcfg_tui import engine
from pcfg_tui.engine import Address, Word
from pcfg_tui.formats.grammars import bundled, parse_grammar
from tests.cli import rows
from tests.engine.given import model_of
from tests.oracle import COMPARE
from tests.random_grammars import Kind, random_grammar

CHARNIAK = bundled()["charniak"].read_text("utf-8")
NOUNS = "noun -> 'flies' [0.9] | 'ants' [0.1] when "
POOLED = "%contexts pooled\nnoun -> 'flies' [3] when previous = swat and following = pp"
WORKED = [
    (NOUNS + "ancestor = pp", 0.00022976),
    (NOUNS + "grandparent = vp", 0.001702912),
    (NOUNS + "following = pp", 0.00173056),
    ("np -> noun [0.9] | noun pp [0.1] when left = verb", 0.00108976),
    (POOLED, 0.00167056),
]


@pytest.mark.parametrize(("added", "probability"), WORKED)
def test_worked_values(added, probability):
    grammar = pcfg_tui.loads(CHARNIAK + added)
    assert grammar.notes == ()
    for same in (grammar, pcfg_tui.loads(grammar.to_text())):
        [row] = same.score("swat flies like ants")
        assert row["probability"] == pytest.approx(probability, rel=1e-12)
    bits = sum(grammar.surprisal("swat flies like ants").column("surprisal"))
    assert 2**-bits == pytest.approx(probability, rel=1e-9)
    trees = grammar.parse("swat flies like ants", 9).column("probability")
    assert (len(trees), sum(trees)) == (4, pytest.approx(probability, rel=1e-12))


@pytest.mark.parametrize("added", [added for added, _ in WORKED])
def test_pgmpy_agrees(added):
    beliefs = pcfg_tui.loads(CHARNIAK + added).given("swat _ like _")
    events = ["N[2,1,1] = flies", "np at 2..4", "P[3,2,1] = pp -> prep np"]
    ours, theirs = (beliefs.query(events, engine=name) for name in ("chart", "pgmpy"))
    assert ours.column("probability") == pytest.approx(theirs.column("probability"), rel=1e-9)


def leftmost(rules, longest):
    """Each sentence's probability, by rewriting the leftmost symbol with all rules that apply."""
    found, forms = defaultdict(float), [((), ((rules.start, ()),), 1.0)]
    while forms:
        words, waiting, weight = forms.pop()
        if len(words) + len(waiting) > longest:
            continue
        if not waiting:
            found[words] += weight
        elif isinstance(waiting[0][0], Word):
            forms.append(((*words, waiting[0][0].text), waiting[1:], weight))
        else:
            (symbol, above), following = waiting[0], tuple(str(s) for s, _ in waiting[1:])

            def holds(subject, op, value, words=words, above=above, following=following):
                if subject == "i":
                    return COMPARE[op](len(words) + 1, value)
                seen = {"previous": words[-len(value) :], "following": following[: len(value)]}
                return (value[0] in above if subject == "ancestor" else seen[subject] == value) == (
                    op == "="
                )

            own = (rule for rule in rules.rules if rule.lhs == symbol)
            own = [rule for rule in own if all(holds(*clause) for clause in rule.condition)]
            for rule in own:
                children = tuple((child, (*above, symbol)) for child in rule.rhs)
                share = rule.weight / sum(other.weight for other in own)
                forms.append((words, children + waiting[1:], weight * share))
    return found


@pytest.mark.parametrize("seed", range(12))
def test_pooled_rules_against_leftmost_derivations(seed):
    kind = Kind(conditions=("previous", "following", "following", "ancestor", "i"))
    rules = random_grammar(random.Random(seed), kind)
    model, expected = engine.Model(engine.pooled(rules)), leftmost(rules, 4)
    for words, probability in expected.items():
        assert math.exp(engine.log_probability(model, words)) == pytest.approx(
            probability, rel=1e-9
        )
    assert sum(engine.length_distribution(model, 4)) == pytest.approx(sum(expected.values()))


def test_only_the_contexts_that_can_be_reached_are_made():
    plain = model_of("charniak").symbols.slots
    assert model_of(CHARNIAK + NOUNS + "ancestor = pp").symbols.slots == plain + 2
    assert model_of(CHARNIAK + NOUNS + "left = pp").symbols.slots == plain


@pytest.mark.parametrize("directive", ["", "%contexts pooled\n"])
def test_too_many_contexts_are_refused_with_a_condition(directive):
    lines = ["S -> " + " | ".join(f"A{n}" for n in range(20)) + " | 'x'"]
    lines += [f"A{n} -> S S" for n in range(20)]
    lines += [f"S -> 'a{n}' when ancestor = A{n}" for n in range(20)]
    with pytest.raises(
        pcfg_tui.LimitError, match=r"line \d\d.*5,000.*S when ancestor = A\d+ needs"
    ):
        pcfg_tui.loads(directive + "\n".join(lines))


@pytest.mark.parametrize(
    ("added", "message"),
    [
        (NOUNS + "grandparent = prep", "grandparent = prep never holds for noun"),
        (NOUNS + "following = pp verb", "following = pp verb never holds for noun"),
        (NOUNS + "left = noun", "left = noun never holds for noun"),
        (NOUNS + "ancestor != np", "ancestor != np never holds for noun"),
        (NOUNS + "grandparent = pp and ancestor != pp", "its parts cannot hold together"),
        (f"{NOUNS}ancestor = pp\n{NOUNS}grandparent = pp", "an earlier condition always holds"),
        (NOUNS + "following = ppp", "unknown symbol 'ppp'; the nearest is 'pp'"),
        (f"{POOLED}\n{NOUNS}left = s", "left = s never holds for noun"),
    ],
)
def test_check_covers_the_new_conditions(added, message):
    found = [r for r in rows("check -", CHARNIAK + added) if r["severity"] != "info"]
    assert any(message in row["message"] for row in found)
    assert {row["line"] for row in found} == {(CHARNIAK + added).count("\n") + 1}


def test_pooled_conditions_hide_nothing():
    added = f"{POOLED}\n{NOUNS}ancestor = pp\n{NOUNS}grandparent = pp"
    assert {row["severity"] for row in rows("check -", CHARNIAK + added)} == {"info"}


def test_a_variable_keeps_a_name_that_is_now_a_subject():
    text = "%variable left yes 0.25 no 0.75\nS -> 'a' [1] when left = yes\nS -> 'b' [1]"
    assert pcfg_tui.loads(text).score("a").column("probability") == [pytest.approx(0.25)]
    assert parse_grammar(text).problems == ()


@pytest.mark.parametrize(
    ("condition", "edge"),
    [
        ("grandparent = pp", Address("N", 2, 2, 1)),
        ("ancestor = pp", Address("N", 1, 3, 2)),
        ("following = pp", Address("P", 1, 3, 1)),
    ],
)
def test_the_network_shows_the_added_edges(condition, edge):
    network, noun = engine.Network(model_of(CHARNIAK + NOUNS + condition), 3), Address("P", 3, 1, 2)
    assert edge in network.context_parents(noun)
    edges = {(a, b) for b in network.variables() for a in network.parents(b)}
    assert edges == {(a, b) for a in network.variables() for b in network.children(a)}
