import csv
import io
import json
import math
from itertools import product

import numpy as np
import pytest

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.base.table import Table
from pcfg_tui.formats.tables import FORMATS, render, write_table

TABLE = Table(("word", "log_p"), [("a|b_$", -1 / 3), ("日本", -math.inf), ("x", None)])


def test_aligned_text_counts_wide_letters_twice():
    assert render(TABLE, "table").splitlines() == [
        "word           log_p",
        "-----  -------------",
        "a|b_$  -0.3333333333",
        "日本            -inf",
        "x",
    ]


def test_json_has_every_digit_and_null_for_the_log_of_zero():
    assert [row["log_p"] for row in json.loads(render(TABLE, "json"))] == [-1 / 3, None, None]
    assert json.loads(render(Table(("a",), []), "json")) == []


@pytest.mark.parametrize(("format", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_no_word_becomes_a_formula_and_numbers_stay_numbers(format, delimiter):
    words = ["=1+1", "+a", "-LRB-", "@x", " =1", "'=1", "-5", "-", '"', "a,b"]
    text = render(Table(("word", "p"), [(word, np.float64(-0.1)) for word in words]), format)
    _, *rows = csv.reader(io.StringIO(text), delimiter=delimiter)
    assert [word for word, _ in rows] == [*(f"'{word}" for word in words[:6]), *words[6:]]
    assert {number for _, number in rows} == {"-0.1"}


def test_markdown_and_latex_escape_their_own_signs():
    assert r"| a\|b\_\$ | -0.3333333333 |" in render(TABLE, "markdown")
    assert r"a\textbar{}b\_\$ & -0.3333333333 \\" in render(TABLE, "latex")
    assert "&lt;/s&gt;" in render(Table(("word",), [("</s>",)]), "markdown")


@pytest.mark.parametrize("format", FORMATS)
def test_no_control_character_reaches_a_terminal(format):
    text = render(Table(("word",), [("\x1b[2J\x9b\r\u202e",)]), format)
    assert text.replace("\n", "").isprintable()


def test_the_extension_chooses_the_format(tmp_path):
    write_table(TABLE, tmp_path / "t.TSV")
    assert (tmp_path / "t.TSV").read_text("utf-8") == render(TABLE, "tsv")
    with pytest.raises(InputError, match=r"extension \.xlsx"):
        write_table(TABLE, tmp_path / "t.xlsx")


@pytest.mark.parametrize(("format", "delimiter"), [("csv", ","), ("tsv", "\t")])
@pytest.mark.parametrize("width", [1, 3])
def test_separated_values_are_those_of_the_csv_module(format, delimiter, width):
    cells = ["a", "", " b ", "a,b", 'say "no"', "é", None, 1, True, 0.1, 1e-300, math.inf]
    for rows in [list(product(cells, repeat=width)), *([(cell,) * width] for cell in cells)]:
        expected, columns = io.StringIO(), ("x", "y,", '"z"')[:width]
        csv.writer(expected, delimiter=delimiter, lineterminator="\n").writerows([columns, *rows])
        assert render(Table(columns, rows), format) == expected.getvalue()
