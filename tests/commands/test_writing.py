"""The commands for those who write grammars, and for students."""

import math
from xml.etree import ElementTree

import pytest

import pcfg_tui
from tests.cli import call, column, mapping, rows

SENTENCE = "astronomers saw stars with ears"
GIVEN = f"astronomers -s '{SENTENCE}'"
TUNE = f"tune {GIVEN} --ask 'VP at 2..3' --target"


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter() if node.tag.endswith("text")]


def inside(found):
    return {(row["symbol"], row["start"], row["end"]): row["inside"] for row in found}


def test_a_failed_parse_has_a_partial_chart():
    line = "chart astronomers -s 'with saw stars with ears'"
    assert call(line).status == 1
    found = rows(f"{line} --partial")
    whole = {at: value for at, value in inside(rows(f"chart {GIVEN}")).items() if at[1] > 1}
    assert {at: v for at, v in inside(found).items() if at[1] > 1} == pytest.approx(whole)
    assert {(row["outside"], row["posterior"]) for row in found} == {(0, None)}
    assert rows(f"chart {GIVEN} --partial") == rows(f"chart {GIVEN}")


def test_no_entry_covers_an_unknown_word():
    found = inside(rows("chart astronomers --partial -s 'stars saw moons with ears'"))
    assert found["PP", 4, 5] == pytest.approx(0.18)
    assert not [at for at in found if at[1] <= 3 <= at[2]]
    assert inside(pcfg_tui.load("astronomers").partial_chart("stars saw moons with ears")) == found


def test_why():
    line = "why astronomers 'astronomers saw with ears' -k 2"
    assert "no sentence can go on at word 3, 'with'" in call(line).err
    found = [(r["kind"], r["start"], r["text"], r["edits"], r["probability"]) for r in rows(line)]
    assert found[:2] == [
        ("fragment", 2, "saw with ears", None, pytest.approx(0.4 * 0.04 * 0.18)),
        ("fragment", 1, "astronomers", None, pytest.approx(0.1)),
    ]
    assert {row[2] for row in found if row[:2] == ("expected", 3)} == {"ears", "stars"}
    assert found[4] == ("nearest", None, "astronomers saw ears", 1, pytest.approx(0.0126))
    assert found[5][3:] == (1, pytest.approx(0.0015876))
    assert column(f"why astronomers '{SENTENCE}'", "edits") == [0]
    assert column("why astronomers '' -k 1", "edits") == [None, 3]


SUITE = """# attachment
astronomers saw [NP stars with ears]  # the likelier one

astronomers [VP saw stars] with ears
* saw stars
*saw saw saw
* [ astronomers saw] stars
moons saw stars
[XP stars] saw stars
"""


def test_a_suite():
    status, _, err = call("test astronomers -i -", SUITE)
    assert (status, err) == (1, "note: 3 of 7 passed\n")
    table = pcfg_tui.load("astronomers").test(SUITE)
    assert table.column("line") == [2, 4, 5, 6, 7, 8, 9]
    assert table.column("passed") == [True, False, True, False, True, False, False]
    reasons = dict(zip(table.column("line"), table.column("reason"), strict=True))
    assert reasons[4] == "the best tree lacks VP at 2..3, which has probability 0.429"
    assert "unknown word 'moons'" in reasons[8]
    assert "unknown label 'XP'" in reasons[9]
    assert column("test astronomers -i -", "passed", "* saw stars\n" + SENTENCE) == [True, True]


def test_the_worked_values_of_tuning():
    found = mapping(f"{TUNE} 0.5", "rule", "new_weight")
    assert list(found)[:3] == ["VP -> V NP", "VP -> VP PP", "NP -> NP PP"]
    assert list(found.values())[:3] == pytest.approx([0.6, 0.4, 0.3])
    assert found["NP -> 'telescopes'"] == pytest.approx(0.325)
    assert len(found) == 8


def test_a_tuned_grammar_reaches_the_target(tmp_path):
    path = tmp_path / "tuned.pcfg"
    assert "a local optimum" in call(f"{TUNE} 0.9 --save {path}").err
    asked = pcfg_tui.load(path).given(SENTENCE).probability("VP at 2..3")
    assert asked == pytest.approx(0.9, abs=1e-9)
    grammar = pcfg_tui.load("astronomers")
    assert grammar.tuned(grammar.given(SENTENCE), "VP at 2..3", 0.9).to_text() in path.read_text()


def test_a_target_out_of_reach(tmp_path):
    assert [call(f"{TUNE} {target}").status for target in (0, 1, "nan")] == [2, 2, 2]
    line = f"tune {GIVEN} --ask 'PP at 4..5' --target 0.5"
    assert "no rule can reach the target alone" in call(line).err
    assert call(f"{line} --save {tmp_path}/new.pcfg").status == 1
    assert not list(tmp_path.iterdir())


def test_counts_and_one_step():
    counts = mapping(f"counts {GIVEN}", "rule", "count")
    assert (counts["NP -> NP PP"], counts["VP -> VP PP"]) == pytest.approx((4 / 7, 3 / 7))
    new = mapping(f"counts {GIVEN}", "rule", "new_weight")
    assert (new["NP -> NP PP"], new["NP -> 'ears'"]) == pytest.approx((0.16, 0.28))


def test_the_number_of_parses(tmp_path):
    words = " ".join(["rhubarb"] * 40)
    assert column(f"score rhubarb '{words}' --count", "parses") == [math.comb(78, 39) // 40]
    assert column("score charniak -i - --count", "parses", "swat flies like ants\nx") == [4, 0]
    (path := tmp_path / "cycle.pcfg").write_text("S -> A [.5] | 'b' [.5]\nA -> A [.5] | 'a' [.5]")
    assert column(f"score {path} -i - --count", "parses", "a\nb") == ["infinite", 1]


def test_the_arithmetic():
    ways = mapping(f"ways {GIVEN} --entry 'VP at 2..5'", "arithmetic", "value")
    assert ways == pytest.approx({"0.7 × 1.0 × 0.01296": 0.009072, "0.3 × 0.126 × 0.18": 0.006804})
    ways = mapping(f"ways {GIVEN} --entry 'NP at 3..3' --outside", "arithmetic", "value")
    assert ways == pytest.approx({"0.4 × 0.07 × 0.18": 0.00504, "0.7 × 0.0054 × 1.0": 0.00378})
    assert column(f"ways {GIVEN} --entry 'S at 1..5' --outside", "rule") == ["the root"]
    assert column(f"ways {GIVEN} --entry 'NP at 3..3'", "arithmetic") == ["0.18"]
    assert [call(f"ways {GIVEN} --entry '{e}'").status for e in ("S at 1..2", "length = 2")] == [
        1,
        2,
    ]


def test_two_trees():
    ratios = mapping(f"contrast {GIVEN}", "rule", "ratio")
    assert ratios == pytest.approx(
        {"NP -> NP PP": 0.4, "VP -> VP PP": 1 / 0.3, "first / second": 4 / 3}
    )
    assert call(f"contrast {GIVEN} --second 3").status == 1


def test_written_weights_have_no_noise(tmp_path):
    (path := tmp_path / "g.pcfg").write_text("S -> A [.1] | 'b' [.9]\nA -> 'a' [.1] | 'c' [.9]")
    assert "'a' [0.01]" in call(f"convert {path} --cnf").out
    assert "'a' [0.01]" in pcfg_tui.load(path).to_cnf().to_text()


def test_drawings(tmp_path):
    assert call(f"chart {GIVEN} -o {tmp_path}/chart.svg").status == 0
    assert {"0.01296", "ears", "VP"} <= set(texts((tmp_path / "chart.svg").read_text()))
    assert "& VP 0.126 &  & VP 0.015876 \\\\" in call(f"chart {GIVEN} --format triangle").out
    assert texts(call(f"parse {GIVEN} -k 2 --format svg").out).count("S") == 2
    assert call(f"parse astronomers '{SENTENCE}' --format forest").out.startswith("\\begin{forest}")
    assert call(f"parse {GIVEN} --format penn").out.split("\n")[:1] == column(
        f"parse {GIVEN}", "tree"
    )
    assert call(f"counts {GIVEN} --format svg").status == 2


def test_a_notebook_draws_tables_trees_and_charts():
    beliefs = pcfg_tui.loads("S -> A '<b>' [1]\nA -> '&' [1]").given("& <b>")
    assert "&lt;b&gt;" in beliefs.counts()._repr_mimebundle_()["text/html"]
    assert {"S", "<b>"} <= set(texts(beliefs.chart()._repr_mimebundle_()["text/html"]))
    tree, _ = next(beliefs.trees())
    assert texts(tree._repr_mimebundle_()["image/svg+xml"]) == ["S", "A", "&", "<b>"]
