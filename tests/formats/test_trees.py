from xml.etree import ElementTree

import pytest

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.grammar.tree import Tree
from pcfg_tui.formats.trees import TREE_FORMATS, render_tree, write_trees

TREE = Tree("S", [Tree("A-very-long-label", ["<&>"]), Tree("B"), Tree("NP[a,b]", ["$5", "\x01"])])
TEXT = "{http://www.w3.org/2000/svg}text"


def test_forest_protects_labels():
    assert render_tree(TREE, "forest").splitlines() == [
        r"\begin{forest}",
        "  [{S}",
        r"    [{A-very-long-label} [{\textit{\textless{}\&\textgreater{}}}]]",
        r"    [{B} [{$\varepsilon$}]]",
        r"    [{NP{[}a,b{]}} [{\textit{\$5}}] [{\textit{\textbackslash{}x01}}]]]",
        r"\end{forest}",
    ]


def test_svg_holds_every_label_within_the_picture_and_apart():
    picture = ElementTree.fromstring(render_tree(TREE, "svg"))
    labels = list(picture.iter(TEXT))
    assert [label.text for label in labels] == [
        *["S", "A-very-long-label", "<&>", "B", "ε", "NP[a,b]", "$5", r"\x01"]
    ]
    right_edge = {}
    for label in labels:
        x, y, half = float(label.get("x")), label.get("y"), len(label.text) * 4.5
        assert right_edge.get(y, 0) < x - half < x + half < float(picture.get("width"))
        right_edge[y] = x + half


@pytest.mark.parametrize("format", TREE_FORMATS)
def test_a_deep_tree(format):
    tree = Tree("X", ["a"])
    for _ in range(4999):
        tree = Tree("X", [tree])
    assert render_tree(tree, format).count("X") == 5000


def test_the_extension_chooses_the_format(tmp_path):
    write_trees([TREE, TREE], tmp_path / "t.svg")
    assert len(list(ElementTree.parse(tmp_path / "t.svg").iter(TEXT))) == 16
    write_trees([Tree("S", ["("])] * 2, tmp_path / "t.mrg")
    assert (tmp_path / "t.mrg").read_text() == "(S -LRB-)\n" * 2
    with pytest.raises(InputError, match="svg"):
        write_trees([TREE], tmp_path / "t.png")
