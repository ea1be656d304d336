"""The marks that the build of english-large puts on trees."""

import sys
from pathlib import Path

import pytest

from pcfg_tui.engine import Tree, walk
from pcfg_tui.formats.treebank import parse_trees

sys.path.insert(0, str(Path(__file__).parents[1] / "grammars"))
from english_large.marks import marked

KEYS = "(NP (NP (DT the) (NNS keys)) (PP (IN to) (NP (DT the) (NN door))))"
SHE = "(NP (PRP she))"


def labels(text):
    tree = marked(next(parse_trees(f"(ROOT {text})")), {"Ann": "she"})
    return [node.label for node in walk(tree) if isinstance(node, Tree)]


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        (f"(S {KEYS} (VP (VBP turn)) (. .))", ["NP+pl", "NP+pl", "@S+pl", "VP+pl", "VBP+bare"]),
        (f"(S {KEYS} (VP (VBZ turns)))", ["NP+subject", "VP+sg"]),
        (
            f"(S {SHE} (VP (VBD hurt) (NP (PRP herself))))",
            ["S", "NP+sg+she", "VP+finite+herself", "VBD+object", "NP+base+herself"],
        ),
        (
            f"(SBAR (WHNP (WP what)) (S {SHE} (VP (VBD sat) (PP (IN on)))))",
            ["SBAR", "S+gap", "VP+finite+gap", "VBD+bare", "PP+gap"],
        ),
        (f"(SBAR (WHNP (WP what)) (S {SHE} (VP (VBD ate))))", ["S+gap", "VBD+object"]),
        (
            "(S (NP (DT no) (NN cat)) (VP (VBZ has) (ADVP (RB ever)) (VP (VBN swum))))",
            ["S", "NP+sg+negative", "VP+sg+ever", "VBZ+have", "VP+perfect", "VBN+bare"],
        ),
        (
            "(S (NP (NNP Ann)) (ADVP (RB ever)) (VP (VBD swam)))",
            ["S+ever", "NP+sg+she", "NNP+she", "@S+finite+ever"],
        ),
        (f"(S {SHE} (VP (VBD was) (VP (VBN seen))))", ["VP+sg", "VP+passive", "VBN+passive"]),
    ],
)
def test_the_marks_lie_along_the_dependency(tree, expected):
    found = iter(labels(tree))
    assert all(label in found for label in expected), labels(tree)
