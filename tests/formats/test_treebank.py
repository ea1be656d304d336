import gzip

import pytest

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.formats.treebank import read_treebank

PENN = """*x* a banner (with brackets) *x*
( (S
    (NP-SBJ-1 (PRP$ Our) (CD 0) (SYM *))
    (VP (VBD tried)
      (S (NP-SBJ (-NONE- *-1)) (VP=2 (TO to) (SBAR (-NONE- 0) (S (-NONE- *T*-2))))))
    (-LRB- -LRB-) (# #)))
# a comment
(TOP (NP(NN tea)))(S (A a) (B))
"""
HISTORICAL = """/* a (comment */
( (IP-MAT (NP-SBJ *con*) (VBDI kom-koma) (CODE {COM:gap}) (NUM-N 0)
          (CP-REL (WNP-1 0) (C sem-sem) (IP-SUB (NP-SBJ *T*-1) (VBDI fór-fara))))
  (ID 1250.SAGA,.1))
( (CODE <P_2>))
"""


def read(tmp_path, text, **options):
    path = tmp_path / "trees.mrg"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return [str(tree) for tree in read_treebank([path], **options)]


def test_penn_trees_lose_function_tags_and_empty_elements(tmp_path):
    assert read(tmp_path, PENN) == [
        "(ROOT (S (NP (PRP$ Our) (CD 0) (SYM *)) (VP (VBD tried) (S (VP (TO to))))"
        " (-LRB- -LRB-) (# #)))",
        "(TOP (NP (NN tea)))",
        "(S (A a) (B))",
    ]


def test_function_tags_can_stay_but_co_indices_never_do(tmp_path):
    tree = read(tmp_path, PENN, function_tags=True)[0]
    assert "(NP-SBJ (PRP$" in tree
    assert "(VP (TO" in tree


def test_historical_corpora_have_their_own_empty_elements(tmp_path):
    assert read(tmp_path, HISTORICAL) == [
        "(ROOT (IP (VBDI kom-koma) (NUM 0) (CP (C sem-sem) (IP (VBDI fór-fara)))))"
    ]


def test_unescaped_parentheses_under_their_own_tags(tmp_path):
    assert read(tmp_path, "(S (-LRB- () (A a) (-RRB- )))") == [
        "(S (-LRB- -LRB-) (A a) (-RRB- -RRB-))"
    ]


def test_id_is_an_ordinary_label_below_the_root(tmp_path):
    assert read(tmp_path, "(E (ID x) (OP *) (N 0))") == ["(E (ID x) (OP *) (N 0))"]


def test_windows_and_packed_files_read_the_same(tmp_path):
    expected = read(tmp_path, HISTORICAL)
    assert read(tmp_path, HISTORICAL.replace("\n", "\r\n").encode("utf-16")) == expected
    assert read(tmp_path, gzip.compress(HISTORICAL.encode())) == expected


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("(S (A a))\n(S (A a)\n(S (A a))\n", 2, "not closed"),
        ("(ROOT (A a))\n(ROOT (A a)\n(ROOT (A a)))\n", 2, "next tree, on line 3"),
        ("( (S (A a))\n\n( (S (A a))))\n", 1, "line 3 has no label"),
        ("(S (A a)\n(P () (A a) (P )))", 2, "write -LRB-"),
        ("(S (A a))\n(S (A a)))\n", 2, "closes nothing"),
        ("(S (A a))\n\nS (A a))\n", 3, "found 'S'"),
    ],
)
def test_a_broken_tree_is_reported_by_file_and_line(tmp_path, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, text)
    assert (caught.value.source, caught.value.line) == (str(tmp_path / "trees.mrg"), line)


def test_folders_are_read_in_order_without_their_other_files(tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "two.txt").write_text("(S (A two))")
    (tmp_path / "a.mrg").write_text("(S (A one))")
    (tmp_path / "README").write_text("Trees (from here).")
    (tmp_path / "logo.png").write_bytes(b"\x89PNG\0\0\0x\0\0")
    (tmp_path / ".a.mrg.swp").write_text("(")
    treebank = read_treebank([tmp_path])
    assert [tree.words for tree in treebank] == [("one",), ("two",)]
    assert "README, logo.png" in treebank.notes[0]


def test_no_trees_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no trees"):
        read_treebank([tmp_path])


def test_a_very_deep_tree_is_read(tmp_path):
    text = "(S " * 5_000 + "a" + ")" * 5_000
    assert read(tmp_path, text) == [text]
