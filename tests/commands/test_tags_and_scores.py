"""Tagged sentences, words with spaces, and the ways to score trees."""

import json
import math

import pytest

import pcfg_tui
from tests.cli import call, column, rows

TAGGED = "swat/verb flies/noun like/prep ants/noun"
GOLD = """(ROOT (S (NP (D a) (N b)) (VP (V c) (PRT (R d))) (. .)))
(ROOT (S (NP (N e) (POS ')) (VP (V f))))
(ROOT (S (N g) (V h)))
"""
GUESS = """(ROOT (S (NP (D a)) (X (V b) (V c) (ADVP (R d))) (. .)))
(ROOT (S (XP (N e) ('' ')) (VP (V f))))
(())
"""


def test_tags_leave_the_trees_that_have_them():
    findings = " ".join(
        f"-e '{token.split('/')[1]} at {n}..{n}'" for n, token in enumerate(TAGGED.split(), 1)
    )
    [joint] = column(f"query charniak -s 'swat flies like ants' {findings}", "joint")
    assert column(f"score charniak --tagged '{TAGGED}'", "probability") == [pytest.approx(joint)]
    bits = column(f"surprisal charniak --tagged '{TAGGED}'", "surprisal")
    assert sum(bits) == pytest.approx(-math.log2(joint))
    assert column(f"timeline charniak --tagged '{TAGGED}'", "word")[0] == "swat"
    assert "ants/noun" in column("next charniak --tagged swat/verb", "word")
    parses = pcfg_tui.load("charniak").parse(TAGGED, 5, tagged=True)
    assert sum(parses.column("probability")) == pytest.approx(joint)
    assert all("(verb swat)" in tree for tree in parses.column("tree"))


def test_an_unknown_word_is_any_word_with_its_tag_but_a_known_one_keeps_its_tags():
    result = call("score charniak --tagged -i - --format json", "swat/verb 1/2/noun\nants/verb")
    found = [row["probability"] for row in json.loads(result.out)]
    assert found == [pytest.approx(0.2 * 0.3 * 0.2 * 0.4), 0]
    assert "any word with that tag" in result.err
    assert call("score charniak --tagged swat").status == 2
    assert column("score - --tagged 'a/DT b/NN'", "probability", "NP -> DT NN | NN") == [0.5]


def test_training_on_tags_counts_them():
    grammar = pcfg_tui.loads("S -> A [0.5] | B [0.5]\nA -> 'x' [1]\nB -> 'x' [1]")
    *_, last = grammar.train(["x/A", "x/A", "x/A", "x/B"], iterations=1, tagged=True)
    assert last.grammar.rules().rows[::2] == [("S -> A", 0.75, None), ("A -> 'x'", 1, None)]


def test_gold_tags(tmp_path):
    (tmp_path / "t").write_text("(s (np (noun swat)) (vp (verb flies) (np (noun bees))))")
    [row] = rows(f"evaluate charniak {tmp_path}/t --gold-tags")
    assert (row["f1"], row["tag_accuracy"], row["perplexity"]) == (100, 100, None)


@pytest.mark.parametrize(
    "text",
    ["S -> 'to' 'Cape Town' [1]", "S -> 'a' 'b' 'c' | 'a b' 'd' | 'x\\u00a0y' | 'b  c' 'a'"],
)
def test_whatever_is_sampled_can_be_scored(text):
    grammar = pcfg_tui.loads(text)
    sampled = grammar.sample(30, seed=1).column("sentence")
    assert set(grammar.score(sampled).column("probability")) == {1 / len(grammar.rules())}


def test_only_line_ends_separate_sentences():
    text = "swat\u2028ants\nswat\x85ants\r\nswat\x0cants\n"
    assert column("score charniak -i -", "probability", text) == [pytest.approx(0.0024)] * 3


def test_a_fragment_has_its_rows_and_then_its_failure():
    text = "S -> 'a' B [1]\nB -> 'b' 'c' [0.25] | 'd' [0.75]"
    result = call("surprisal - 'a b' --format json", text)
    assert [row["surprisal"] for row in json.loads(result.out)][:2] == [0, 2]
    assert (result.status, "no sentence ends" in result.err) == (1, True)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", (2, 4 / 7, 4 / 7)),
        ("--unlabelled", (2, 5 / 7, 5 / 7)),
        ("--evalb", (1, 3 / 5, 3 / 5)),
        ("--max-length 3", (1, 2 / 3, 2 / 3)),
    ],
)
@pytest.mark.parametrize("failure", ["(())", ""])
def test_compare(options, expected, failure, tmp_path):
    (tmp_path / "guess").write_text(GUESS.replace("(())", failure))
    [row] = rows(f"compare - {tmp_path}/guess {options}", GOLD)
    assert (row["parsed"], row["precision"] / 100, row["recall"] / 100) == pytest.approx(expected)


def test_a_row_for_each_sentence_and_files_that_do_not_match(tmp_path):
    gold, guess = tmp_path / "gold", tmp_path / "guess"
    gold.write_text(GOLD)
    guess.write_text(GUESS)
    table = pcfg_tui.compare(gold, guess, per_sentence=True)
    assert (table.column("sentence"), table.column("matched")) == ([1, 2, 3], [2, 2, 0])
    guess.write_text(GUESS.replace("(())\n", ""))
    with pytest.raises(pcfg_tui.InputError, match="2 trees, but the gold file has 3"):
        pcfg_tui.compare(gold, guess)


def test_a_grammar_with_labels_of_its_own_scores_unlabelled(tmp_path):
    (tmp_path / "t").write_text("(S (NP (D a) (N b)) (V c))")
    line, text = f"evaluate - {tmp_path}/t", "X1 -> X2 X3\nX2 -> X3 X3\nX3 -> a | b | c"
    assert "--unlabelled" in call(line, text).err
    assert column(f"{line} --unlabelled", "f1", text) == [100]
