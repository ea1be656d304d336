import pytest

from pcfg_tui.engine.grammar.rules import Conventions
from pcfg_tui.formats.grammars import highlight, parse_grammar, translate

RULES = "S_0 -> 'a' [0.5] | 'UNK' [0.5]\n"
LATENT = "%latent  # substates\n%decode rules\n%unknown berkeley\n" + RULES


def test_latent_conventions_are_read_and_written():
    rules = parse_grammar(LATENT).require()
    assert rules.conventions == Conventions(True, latent=True, decode="rules", classes="berkeley")
    assert parse_grammar(translate(rules).text).require().conventions == rules.conventions
    assert highlight("%latent") == [(0, 7, "keyword")]


def test_other_dialects_say_what_they_lose():
    (note,) = translate(parse_grammar(LATENT).require(), "johnson").notes
    assert "has no %unknown or %latent or %decode," in note


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("%latent yes", "%latent takes no value"),
        ("%decode", "%decode needs a value"),
        ("%decode best", "expected derivation or brackets or rules, not 'best'"),
        ("%unknown stanford", "expected spelling or "),
    ],
)
def test_faulty_directives(line, message):
    (problem,) = parse_grammar(f"{line}\n{RULES}").problems
    assert problem.message.startswith(message)
