"""`--decode`, listed trees and perplexity, with figures worked out by hand."""

import math

import pytest

import pcfg_tui
from pcfg_tui.engine.decoding import long_rules, max_rule
from tests.cli import call, column, rows

LATENT = """%latent
S -> X 'c' [0.3] | 'a' Y_0 [0.22] | 'a' Y_1 [0.23] | @S 'c' [0.25]
X -> 'a' 'b'
Y_0 -> 'b' 'c'
Y_1 -> 'b' 'c'
@S -> 'a' 'b'
"""
LEFT, RIGHT, FLAT = "(S (X a b) c)", "(S a (Y b c))", "(S a b c)"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.pcfg").write_text(LATENT)
    (tmp_path / "own.pcfg").write_text("%decode rules\n" + LATENT)


@pytest.mark.parametrize("given", ["'a b c'", "-s 'a _ c'", "-s 'a ...' -e 'not X at 2..3'"])
@pytest.mark.parametrize(
    ("decode", "name", "merits"),
    [
        ("derivation", "log_best_derivation", {LEFT: 0.3, FLAT: 0.25, RIGHT: 0.23}),
        ("brackets", "bracket_score", {FLAT: 0.5, RIGHT: 0.45, LEFT: 0.3}),
        ("rules", "log_rule_product", {RIGHT: 0.45**2, LEFT: 0.3**2, FLAT: 0.25**2}),
    ],
)
def test_each_tree_is_listed_once_with_its_summed_probability(given, decode, name, merits):
    table = rows(f"parse g.pcfg {given} -k 9 --decode {decode}")
    assert [row["tree"] for row in table] == list(merits)
    for row in table:
        assert list(row)[-1] == name
        assert row["probability"] == pytest.approx(
            {LEFT: 0.3, RIGHT: 0.45, FLAT: 0.25}[row["tree"]]
        )
        merit = row[name] if decode == "brackets" else math.exp(row[name])
        assert merit == pytest.approx(merits[row["tree"]])
    assert rows(f"parse g.pcfg {given} --decode {decode}") == [pytest.approx(table[0])]


def test_the_grammar_names_the_default():
    assert column("parse g.pcfg 'a b c'", "tree") == [LEFT]
    assert column("parse own.pcfg 'a b c'", "tree") == [RIGHT]
    assert column("parse own.pcfg 'a b c' --decode brackets", "tree") == [FLAT]
    assert "order of their best derivations" in call("parse g.pcfg 'a b c' -k 2").err


@pytest.mark.parametrize("decode", ["derivation", "rules"])
def test_with_substates_a_derivation_has_its_own_probability(decode):
    table = rows(f"parse g.pcfg 'a b c' -k 9 --substates --decode {decode}")
    assert [(row["tree"], round(row["probability"], 9)) for row in table] == [
        (LEFT, 0.3),
        ("(S (@S a b) c)", 0.25),
        ("(S a (Y_1 b c))", 0.23),
        ("(S a (Y_0 b c))", 0.22),
    ]


def test_samples_are_the_users_trees():
    for given in "", "-n 3":
        assert set(column(f"sample g.pcfg {given} --count 50 --seed 1", "tree")) == {
            LEFT,
            RIGHT,
            FLAT,
        }


def test_a_label_that_looks_like_a_substate_is_projected_once():
    grammar = pcfg_tui.loads("%latent\nS_0 -> A_3_1\nA_3_1 -> 'a'")
    for table in grammar.parse("a"), grammar.given("_").parse(decode="rules"), grammar.sample(1):
        assert table.column("tree") == ["(S (A_3 a))"]


def test_a_tree_that_no_substates_allow_is_passed_over():
    # Each word is more often an A than a B, but no derivation makes all three A.
    grammar = pcfg_tui.loads("""%latent
        S -> A R_0 [0.35] | A R_1 [0.33] | B R_2 [0.32]
        R_0 -> A B
        R_1 -> B A
        R_2 -> A A
        A -> 'x'
        B -> 'x'""")
    for decode in "brackets", "rules":
        table = grammar.parse("x x x", 9, decode=decode)
        assert sorted(table.column("probability")) == pytest.approx([0.32, 0.33, 0.35])
        assert table.notes == ()


def test_a_long_tree_does_not_underflow():
    grammar = pcfg_tui.loads("""%latent
        S_0 -> 'a' S_0 [1e-10] | 'a' S_1 [1e-10] | 'b' [0.9]
        S_1 -> 'a' S_0 [1e-10] | 'a' S_1 [1e-10] | 'b' [0.9]""")
    for decode in "derivation", "brackets", "rules":
        (log,) = grammar.parse("a " * 35 + "b", decode=decode).column("log_probability")
        assert log == pytest.approx(35 * math.log(2e-10) + math.log(0.9))


def test_a_cycle_of_helpers_gives_one_tree():
    grammar = pcfg_tui.loads("%latent\nS -> @A 'b'\n@A -> @B [0.5] | 'a' [0.5]\n@B -> @A")
    for decode in "derivation", "brackets", "rules":
        (row,) = grammar.parse("a b", 5, decode=decode)
        assert (row["tree"], row["probability"]) == ("(S a b)", pytest.approx(1.0))


def test_a_search_that_is_cut_says_so(monkeypatch):
    monkeypatch.setattr(max_rule, "FIRST_THRESHOLD", 0.9)
    monkeypatch.setattr(max_rule, "MOST_EDGES", 0)
    monkeypatch.setattr(long_rules, "LOOK_AHEAD", 0)
    for line in "g.pcfg 'a b c'", "charniak -s 'swat flies like ants' -e 'np anywhere'":
        assert "not proven" in call(f"parse {line} --decode rules").err
    assert len(rows("parse g.pcfg 'a b c' --decode rules -k 9")) == 3


def test_an_unknown_decoder_is_refused():
    assert call("parse g.pcfg 'a b c' --decode viterbi").status == 2
    with pytest.raises(pcfg_tui.InputError, match="rules"):
        pcfg_tui.loads(LATENT).parse("a b c", decode="rule")


def test_a_file_goes_on_past_a_sentence_with_no_parse():
    table = rows("parse own.pcfg -i -", "c b\n\na b c\n")
    assert [(row["tree"], row["log_rule_product"] is None) for row in table][:: len(table) - 1] == [
        (None, True),
        (RIGHT, False),
    ]


@pytest.mark.parametrize("options", ["", "--substates"])
def test_evaluate_decodes_and_reports_perplexity(tmp_path, options):
    (tmp_path / "tags.pcfg").write_text("""%latent
        ROOT -> S [0.5] | 'z' [0.5]
        S -> X W [0.4] | W Y_0 [0.3] | W Y_1 [0.3]
        X -> W W
        Y_0 -> W W
        Y_1 -> W W
        W -> 'w'""")
    (tmp_path / "gold.mrg").write_text("(ROOT (S (W w) (Y (W w) (W w))))\n(ROOT (S (W v) (W w)))")
    for decode, f1 in ("derivation", 50), ("rules", 50 if options else 100):
        (score,) = rows(f"evaluate tags.pcfg gold.mrg --decode {decode} {options}")
        assert (score["parsed"], score["f1"], list(score)[-1]) == (1, f1, "perplexity")
        assert score["perplexity"] == pytest.approx(0.5 ** (-1 / 4))
    (tmp_path / "none.mrg").write_text("(ROOT (S (W v) (W w)))")
    assert column("evaluate tags.pcfg none.mrg", "perplexity") == [None]


@pytest.mark.parametrize("decode", ["brackets", "rules"])
@pytest.mark.parametrize("options", ["--parent", "--parent --markov 1"])
def test_an_annotated_grammar_is_decoded_in_the_treebanks_labels(tmp_path, options, decode):
    tree = "(ROOT (S (NP (D the) (A old) (N dog)) (VP (V saw) (NP (D the) (N cat)))))"
    (tmp_path / "one.mrg").write_text(tree)
    assert call(f"induce one.mrg {options} -o one.pcfg").status == 0
    for view in "", "--no-substates":
        line = f"parse one.pcfg -s 'the old dog _ the cat' -e 'NP at 1..3' {view} --decode {decode}"
        (row,) = rows(line)
        assert (row["tree"], row["probability"]) == (tree, pytest.approx(0.25))


@pytest.mark.parametrize("evidence", ["'{}'", "'{}' -k 2", "-s '{}' -e 'NP at 3..4'"])
def test_a_pruned_parse_says_so_and_has_its_exact_probability(evidence):
    line = f"parse english-fine {evidence.format('She saw the man with a dog .')}"
    exact, pruned = rows(line)[0], rows(f"{line} --prune")[0]
    assert pruned["tree"] == exact["tree"]
    assert pruned["log_probability"] == pytest.approx(exact["log_probability"])
    assert pruned["bracket_score"] == pytest.approx(exact["bracket_score"], abs=0.05)
    assert "approximate: pruned" in call(f"{line} --prune").err
    assert "prune" not in call(line).err


def test_a_grammar_that_cannot_be_pruned_is_parsed_exactly():
    assert rows("parse g.pcfg 'a b c' --prune") == rows("parse g.pcfg 'a b c'")
    assert "not pruned" in call("parse g.pcfg 'a b c' --prune").err


def test_pruned_evaluation_has_no_perplexity(tmp_path):
    (tmp_path / "t.mrg").write_text("(ROOT (S (NP (PRP She)) (VP (VBD left)) (. .)))")
    (row,) = rows("evaluate english-fine t.mrg --prune")
    assert (row["f1"], row["perplexity"]) == (100, None)
