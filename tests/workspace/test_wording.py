import pytest

from pcfg_tui import engine
from pcfg_tui.formats.grammars import load_grammar
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.workspace.answer import WorkingGrammar, answer_for
from pcfg_tui.workspace.flags import without_flags
from pcfg_tui.workspace.wording import in_words


@pytest.mark.parametrize(
    ("finding", "words"),
    [
        ("not pp at 3..4", '"_ ants" is not pp'),
        ("_ at 2..4 or verb at 1", '"flies _ ants" is a constituent or "swat" is verb'),
        ("N[3,1,1] != like", 'the word after "flies" is not "like"'),
        ("N[2,1,3] = nil", '"flies" at level 3 is no node'),
        ("N[3,2,1] ~ {pp: 3, else: 1}", '"_ ants": pp ×3'),
        ("not np within 1..2", 'no np lies in "swat flies"'),
        ("prep at 3", "prep at 3"),
        ("length>2", "length>2"),
        ("no such thing", "no such thing"),
    ],
)
def test_findings_read_in_words(finding, words):
    loaded = load_grammar("charniak")
    grammar = WorkingGrammar(loaded, engine.Model(loaded.rules))
    assert in_words(finding, answer_for(grammar, Case(pattern="swat flies _ ants"))) == words


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("give a bound with -n", "give a bound with the key n"),
        ("try --start S; or not", "try start S (key R); or not"),
        ("choose another with --start, or", "choose another with start (key R), or"),
        ("name it with --lexicon", "name it with the command line's lexicon option"),
        ("the trees' word '--start' and \"a -n\"", "the trees' word '--start' and \"a -n\""),
        ("no tree; --skip-bad passes over broken trees", "no tree"),
        ("S -> A -- B, 1e-n", "S -> A -- B, 1e-n"),
    ],
)
def test_flags_become_keys_and_quoted_text_stays(message, shown):
    assert without_flags(message) == shown
