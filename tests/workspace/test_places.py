"""From a printed rule to its line."""

import pytest

from pcfg_tui.formats.grammars import parse_grammar
from pcfg_tui.workspace.places import line_of, rule_among

RULES = parse_grammar("""%latent
S -> NP_0 VP' [0.2]
S -> NP_1 VP' [0.8]
NP_0 -> "it's" [1]
NP_1 -> 'a b' [0.5]
NP_1 -> 'NP_0' [0.5]
VP' -> 'runs' [0.5]
VP' -> [0.5]
VP' -> 'runs' [1] when previous = "it's"
""").require()


def test_every_rule_of_a_grammar_leads_to_its_own_line():
    assert [line_of(RULES, rule_among([1, str(rule)])) for rule in RULES.rules] == [*range(2, 10)]


@pytest.mark.parametrize("text", ["S -> NP VP'", "S -> NP[1,2] VP'[1,2]"])
def test_a_rule_between_labels_leads_to_the_heaviest(text):
    assert line_of(RULES, text) == 3
