"""`test` on minimal pairs: the plain form, BLiMP's JSON Lines and SyntaxGym's JSON."""

import json
import math

import pytest

import pcfg_tui
from pcfg_tui.formats.sentences.predictions import Region, parse_prediction
from tests.cli import call

GOOD, BAD = "astronomers saw stars", "astronomers saw telescopes"  # 0.18 against 0.1


def results(line, stdin=""):
    return json.loads(call(f"test astronomers {line} --format json", stdin).out)


def suite(*formulas, last=("stars", "telescopes")):
    def condition(name, word):
        texts = ["astronomers", " saw", "", word]
        regions = [{"region_number": n, "content": text} for n, text in enumerate(texts, 1)]
        return {"condition_name": name, "regions": regions}

    items = [
        {"item_number": number, "conditions": [condition("a", a), condition("no-a", b)]}
        for number, (a, b) in ((7, last), (8, last[::-1]))
    ]
    predictions = [{"type": "formula", "formula": formula} for formula in formulas]
    meta = {"name": "sky", "metric": "sum"}
    return json.dumps({"meta": meta, "predictions": predictions, "items": items}, indent=1)


def test_a_pair_passes_if_the_good_sentence_is_the_more_probable():
    pairs = [
        (GOOD, BAD),
        (BAD, GOOD),
        (GOOD, "stars saw astronomers"),
        (GOOD, "saw stars"),
        ("saw stars", "saw stars"),
        (GOOD, "astronomers saw moons"),
        ("stars ...", "astronomers ..."),
    ]
    found = results("-i -", "\n".join(f"{good} >* {bad}  # why" for good, bad in pairs))
    assert [row["passed"] for row in found] == [True, False, False, True, False, True, True]
    assert found[1]["reason"] == f"the bad one is more probable, by {math.log2(1.8):.3g} bits"
    assert found[2]["reason"] == "the two are equally probable"
    assert "no parse" in found[4]["reason"]
    assert "moons" in found[5]["reason"]


def test_the_mark_is_a_word_where_the_grammar_has_it():
    assert pcfg_tui.loads("S -> 'a' '>*' 'a'").test("a >* a").column("passed") == [True]


def test_a_folder_of_blimp_files_gives_accuracy_by_suite(tmp_path):
    for name, pairs in {"one": [(GOOD, BAD)] * 3 + [(BAD, GOOD)], "two": [(GOOD, BAD)]}.items():
        rows = ({"sentence_bad": b, "sentence_good": g, "UID": name.upper()} for g, b in pairs)
        (tmp_path / f"{name}.jsonl").write_text("\n".join(map(json.dumps, rows)))
    (tmp_path / "README.md").write_text("These are pairs.")
    assert results(f"-i {tmp_path} --by-suite") == [
        {"suite": "ONE", "tests": 4, "passed": 3, "accuracy": 0.75},
        {"suite": "TWO", "tests": 1, "passed": 1, "accuracy": 1.0},
    ]
    status, out, err = call(f"test astronomers -i {tmp_path}/one.jsonl {tmp_path}/two.jsonl")
    assert (status, out.split()[:5]) == (1, ["line", "text", "passed", "reason", "suite"])
    assert "ONE: 3 of 4 passed (75.0%)" in err
    assert "4 of 5 passed (80.0%); the suites' mean accuracy is 87.5%" in err
    assert call(f"test astronomers -i {tmp_path}/two.jsonl --by-suite").status == 0


def test_columns_that_do_not_say_which_is_good_must_be_named():
    table = f"sentence1,sentence2\n{BAD},{GOOD}\n_ saw stars,{GOOD}\n"
    assert "the good and then the bad" in call("test astronomers -i -", table).err
    found = results("-i - --column sentence2 --column sentence1", table)
    assert [(row["line"], row["passed"]) for row in found] == [(2, True), (3, True)]


def test_a_syntaxgym_suite_has_a_row_for_each_item_and_prediction():
    text = suite("(4;%a%) < (4;%no-a%)", "[(*;%no-a%) - (*;%a%)] = 0.848 & (3;%a%) = 0")
    found = results("-i -", text)
    assert [row["passed"] for row in found] == [True, True, False, False]
    assert found[2]["text"] == f"item 8, prediction 1: {BAD}"
    assert found[2]["reason"] == "(4;%a%) is 2.585 bits, (4;%no-a%) is 1.737 bits"
    assert results("-i - --by-suite", text)[0]["suite"] == "sky"


def test_an_impossible_region_is_infinitely_surprising():
    found = results("-i -", suite("(4;%a%) < (4;%no-a%)", last=("stars", "with")))
    assert [row["passed"] for row in found] == [True, False]


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        ("(1;%a%) - 1 - 1 = 1", True),
        ("(1;%a%) - [1 - 1] = 3.001", True),
        ("(1;%a%) = 3.002", False),
        ("((1;%a%)+-4)>-2", True),
        ("1 < 2 | 1 < 2 & 2 < 1", False),
        ("1 < 2 | (1 < 2 & 2 < 1)", True),
    ],
)
def test_formulas_mean_what_they_do_in_syntaxgym(formula, holds):
    assert parse_prediction(formula).holds({Region("a", 1): 3.0}) is holds


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("print(1) > 0", "prediction 1: expected a region"),
        ("(4;%a%)", "it compares nothing"),
        ("[(4;%a%) > 1", "expected ] at its end"),
        ("1 < (4;%a%) < 2", "< needs a number on each side"),
        ("(4;%b%) > 1", "item 1: prediction 1: unknown condition 'b'"),
        ("(9;%a%) > 1", "'a' has no region 9"),
        ("[" * 2000, "deep"),
    ],
)
def test_a_bad_prediction_is_refused(formula, cause):
    status, _, err = call("test astronomers -i -", suite(formula))
    assert (status, cause in err) == (2, True), err
