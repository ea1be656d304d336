"""Words keep the file's spelling on their way through a pattern."""

import pytest

import pcfg_tui
from pcfg_tui.answers.given import read_pattern
from pcfg_tui.workspace.opening import holds_sentences
from pcfg_tui.workspace.tokens import likely_split, pattern_of, tokens_of, words_of

ENGLISH = """%tokens english
S -> 'It' "'s" '"' '-LRB-' '-RRB-' '--'"""


def test_text_is_split_as_the_grammar_splits_it_but_not_respelled():
    rules = pcfg_tui.loads(ENGLISH)._rules
    assert " ".join(tokens_of("“It’s (not)—so…”", rules)) == "“ It ’s ( not ) — so … ”"


@pytest.mark.parametrize("grammar", [ENGLISH, "S -> 'a'"])
def test_no_word_is_split_again_or_taken_for_syntax(grammar):
    rules = pcfg_tui.loads(grammar)._rules
    words = ("“", "It’s", "(", "a-b", "_", "...", "[x]", "{", "\\", "...and", "]")
    pattern = pattern_of(words, rules)
    assert words_of(pattern, read_pattern(rules, pattern, lenient=True).elements, rules) == words


def test_a_word_is_first_broken_at_its_marks_and_clitics():
    assert list(map(likely_split, ["e-mail", "don't", "word"])) == ["e - mail", "do n't", "word"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("The cat sat.\nIt -- so to say -- slept.\n", True),
        ("(S (N cats) (V sit))\n", True),
        ("(* Not a tree *)\n1 S --> cats\n", False),
        ("S -> NP [0.5\n", False),
        ("1\tS\tNP VP\n1\tNP\tcats\n1\tVP\tsit\n", False),
    ],
)
def test_sentences_are_told_from_grammars(tmp_path, text, expected):
    (path := tmp_path / "file.txt").write_text(text)
    assert holds_sentences(path) == expected
