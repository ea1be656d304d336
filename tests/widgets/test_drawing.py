import math

import pytest
from hypothesis import given, settings, strategies as st

from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.columns import Columns
from pcfg_tui.widgets.lines import length, window, wrap
from pcfg_tui.widgets.tiling import share
from pcfg_tui.widgets.tree_drawing import Drawing, parts
from pcfg_tui.workspace.sheets import Column, Row, Sheet

texts = st.text("ab 日本é", max_size=12)


@settings(derandomize=True, deadline=None)
@given(st.lists(texts, max_size=4), st.integers(0, 20), st.integers(0, 20))
def test_a_window_has_exactly_its_width(spans, start, width):
    assert length(window([(text, "") for text in spans], start, width)) == width


@settings(derandomize=True, deadline=None)
@given(texts, st.integers(2, 9))
def test_wrapping_loses_nothing(text, width):
    lines = wrap(text, width)
    assert max(map(length, lines)) <= width
    assert "".join(line[0][0] for line in lines).replace(" ", "") == text.replace(" ", "")


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (1.0, "1.0"), (0.99999, "≈1"), (0.8254, ".825"), (0.000355333, "3.6e-4")],
)
def test_only_what_is_certain_looks_certain(value, text):
    assert numbers.probability(value) == text


def test_numbers_below_the_floats_are_shown():
    assert numbers.scientific(-805.9047825) == "1.000e-350"
    assert numbers.scientific(math.log(0.0011824)) == "1.182e-3"


def test_shares_add_up():
    assert share(10, [1, 1, 1]) == [3, 3, 4]
    assert share(5, [0, 0]) == [2, 3]


def test_a_tree_is_drawn_with_its_addresses_and_differences():
    tree = Tree("S", [Tree("A", ["x"]), Tree("E"), Tree("B", ["y"])])
    drawing = Drawing(tree, True, parts(Tree("S", [Tree("A", ["x"]), "y"])))
    assert ["".join(text for text, _ in drawing.line(y)) for y in range(drawing.height)] == [
        "      S(1,2,1)",
        "    ┌─────┼──────┐",
        "A(1,1,2)  E  ◆B(2,1,2)",
        "    │            │",
        "    x            y",
    ]


def test_neighbouring_labels_never_touch():
    tree = Tree("S", [Tree(",", [","]), Tree("CC", ["and"]), Tree("N", ["x"])])
    assert len("".join(text for text, _ in Drawing(tree, True).line(2)).split()) == 3


@pytest.mark.parametrize("width", range(20, 50))
def test_a_number_is_never_cut(width):
    columns = (Column("symbol"), Column("inside", "tiny"), Column("p", "probability"))
    sheet = Sheet(columns, [Row(("S", math.exp(-230.0), 0.988))], header=True)
    line = Columns(sheet, sheet.rows, width, shift=0).line(0)
    assert length(line) <= width
    assert {text.strip() for text, _ in line} <= {"S", "1.295e-100", "1.3e-100", ".988"}


def test_a_very_deep_tree_is_drawn():
    tree = Tree("S", ["x"])
    for _ in range(3000):
        tree = Tree("S", ["x", tree])
    assert Drawing(tree, False).height == 6003
