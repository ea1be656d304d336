"""Corrected trees on disk: what stays as it was, what survives a change, and how work resumes."""

import gzip
import random
from itertools import pairwise
from pathlib import Path
from unittest import mock

import pytest

from pcfg_tui.engine import InputError
from pcfg_tui.engine.grammar.bracketing import chains_of, cross, moved_boundaries, tree_from
from pcfg_tui.formats import corrections
from pcfg_tui.formats.corrections import Corrections
from pcfg_tui.formats.sentences import Request
from pcfg_tui.formats.treebank.editable import EditableTreebank, Reading
from pcfg_tui.formats.trees import from_penn

PENN = """\
# A comment (with a bracket
( (S
    (NP-SBJ-1 (PRP Zoë) )
    (VP (VBD saw)
      (NP (DT the) (NN man) )
      (PP-MNR (IN with)
        (NP (NNS lenses) ))
      (S-PRP (NP-SBJ (-NONE- *-1) ) (VP (VB pry) )))
    (. .) ))

((S   (NP-SBJ (NNS Dogs))\t(VP (VBP sleep))))   % odd spaces
( (CODE <x>) )
( (S (NP-SBJ (NNS Cats)) (VP (VBP purr))) (ID file,3))
"""
LOW = (
    "(ROOT (S (NP (PRP Zoë)) (VP (VBD saw) (NP (NP (DT the) (NN man)) (PP (IN with) "
    "(NP (NNS lenses)))) (S (VP (VB pry)))) (. .)))"
)
SENTENCES = "dogs sleep\ncats (all) purr\ndogs sleep\n"


def opened(path, output=None, **reading):
    return Corrections(path, output or path.with_name("out.mrg"), Request(), Reading(**reading))


def replaced(written, new):
    treebank = EditableTreebank(written.encode(), "", Reading())
    treebank.replace(0, from_penn(new))
    assert treebank.trees == [from_penn(new)]
    return treebank.data.decode()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_only_the_corrected_lines_change(tmp_path, encoding, line_end):
    def encoded(text):
        return text.replace("\n", line_end).encode(encoding)

    (path := tmp_path / "in.mrg").write_bytes(encoded(PENN))
    work = opened(path)
    work.accept(1, work.tree(1))
    assert work.output.read_bytes() == encoded(PENN)
    work.accept(0, from_penn(LOW))
    before = "(NP (DT the) (NN man) )\n      (PP-MNR (IN with)\n        (NP (NNS lenses) ))"
    after = "(NP (NP (DT the) (NN man) )\n        (PP-MNR (IN with)\n          (NP (NNS lenses) )))"
    assert work.output.read_bytes() == encoded(PENN.replace(before, after))
    again = opened(path)
    assert (len(again), list(again.accepted), again.tree(0)) == (3, [1, 0], from_penn(LOW))


@pytest.mark.parametrize(
    ("written", "new", "expected"),
    [
        ("(S (PP-LOC-1 (RB in)) (V go))", "(S (ADVP (RB in)) (V go))", "(ADVP-LOC-1 (RB in))"),
        ("(S (NP-SBJ (D a) (N b)) (N c))", "(S (NP (D a) (N b) (N c)))", "(NP-SBJ (D a) (N b) (N"),
        ("(S (V a) (X (-NONE- 0) (N b)))", "(S (V a) (N b))", "(S (V a) (-NONE- 0) (N b))"),
        ("(S (V a) (NP *T*-1) (N b))", "(S (VP (V a) (N b)))", "(VP (V a) (NP *T*-1) (N b))"),
        ("(S (NP-SBJ (N it's)) (V x))", "(S (NP (N it) (V 's)) (V x))", "(NP-SBJ (N it) (V 's))"),
        ("(S (NP-TMP (N a) (N m)) (V x))", "(S (NP (N am)) (V x))", "(S (NP-TMP (N am)) (V x))"),
        ("( (S (N a) (V b)) (ID x,1))", "(ROOT (N a) (V b))", "( (N a) (V b) (ID x,1))"),
        ("(S (DT the the) (N ox ox))", "(S (NP (DT the) (V ox)))", "(NP (DT the the) (V ox ox))"),
        ("(S (P \\() (N cafe\u0301))", "(S (P -) (X café))", "(S (P -) (X cafe\u0301))"),
        ("(S(N a)(V b))", "(S a b)", "(S a b)"),
    ],
)
def test_what_the_grammar_never_saw_survives(written, new, expected):
    assert expected in replaced(written, new)


@pytest.mark.parametrize("seed", range(20))
def test_any_new_tree_is_read_back_and_no_empty_node_is_lost(seed):
    rng, treebank = random.Random(seed), EditableTreebank(PENN.encode(), "", Reading())
    for _ in range(5):
        letters = "".join(treebank.trees[0].words)
        cuts = [0, *sorted(rng.sample(range(1, len(letters)), 5)), len(letters)]
        words = [letters[a:b] for a, b in pairwise(cuts)]
        chains = {(at, at + 1): (rng.choice(["NN", "VB"]),) for at in range(6)}
        for span in (tuple(sorted(rng.sample(range(7), 2))) for _ in range(6)):
            if not any(cross(span, other) for other in chains):
                chains[span] = (rng.choice(["NP", "VP", "S"]), *chains.get(span, ()))
        chains[0, 6] = ("ROOT", *chains.get((0, 6), ()))
        treebank.replace(0, tree := tree_from(words, chains))
        assert chains_of(tree) == chains
        assert EditableTreebank(treebank.data, "", Reading()).trees[0] == tree
        assert "(NP-SBJ (-NONE- *-1) )" in treebank.texts[0]


def test_boundaries_follow_split_joined_and_edited_words():
    assert moved_boundaries(["a", "bc", "d"], ["ab", "c", "d"]) == [0, 1, 2, 3]
    assert moved_boundaries(["New", "York", "is"], ["NewYork", "is"]) == [0, 1, 1, 2]
    assert moved_boundaries(["teh", "cat", "cant"], ["the", "cat", "ca", "nt"]) == [0, 1, 2, 4]


def test_sentences_get_their_trees_in_order_and_resume(tmp_path):
    (path := tmp_path / "in.txt").write_text(SENTENCES)
    work = opened(path)
    work.accept(2, from_penn("(S (N dogs) (V sleep))"))
    work.accept(1, tree_from(["kats", "(", "all)", "purr"], {(0, 4): ["S"]}))
    assert work.output.read_text() == "(S kats -LRB- all-RRB- purr)\n(S (N dogs) (V sleep))\n"
    again = opened(path)
    assert (list(again.accepted), again.tree(0)) == ([2, 1], None)
    assert again.tree(1).words == ("kats", "(", "all)", "purr")
    again.accept(2, from_penn("(S (NP (N dogs)) (V sleep))"))
    again.accept(0, from_penn("(X dogs sleep)"))
    assert work.output.read_text().splitlines()[::2] == [
        "(X dogs sleep)",
        "(S (NP (N dogs)) (V sleep))",
    ]


@pytest.mark.parametrize("text", [SENTENCES, PENN])
@pytest.mark.parametrize("writes", [0, 1])
def test_a_kill_between_the_two_files_marks_only_what_is_on_disk(tmp_path, text, writes):
    (path := tmp_path / ("in.mrg" if text is PENN else "in.txt")).write_text(text, "utf-8")
    work, write = opened(path), corrections.write_atomic
    work.accept(2, work.tree(2) or from_penn("(S dogs sleep)"))
    new = from_penn(LOW if text is PENN else "(S cats all purr)")
    outcomes = iter([*[write] * writes, mock.Mock(side_effect=KeyboardInterrupt)])
    with (
        mock.patch.object(corrections, "write_atomic", lambda *given: next(outcomes)(*given)),
        pytest.raises(KeyboardInterrupt),
    ):
        work.accept(number := int(text is not PENN), new)
    again = opened(path)
    assert 2 in again.accepted
    assert (number in again.accepted) == (again.tree(number) == new)


def test_work_resumes_without_the_list(tmp_path):
    (path := tmp_path / "in.txt").write_text(SENTENCES)
    (tmp_path / "out.mrg").write_text("# mine\n(S cats -LRB- all -RRB-\n  purr)")
    work = opened(path)
    work.accept(2, from_penn("(S dogs sleep)"))
    assert list(work.accepted) == [1, 2]
    assert work.output.read_text() == "# mine\n(S cats -LRB- all -RRB-\n  purr)\n(S dogs sleep)\n"


def test_a_packed_treebank_with_a_broken_tree_is_corrected_in_place(tmp_path):
    text = "(S (N a) (V b))\n(S (N c) (V d)\n(S (N e) (V f))\n"
    (path := tmp_path / "in.mrg.gz").write_bytes(gzip.compress(text.encode()))
    work = opened(path, path)
    assert "broken trees, left as they are: 1" in work.notes[0]
    work.accept(1, from_penn("(S (V e) (V f))"))
    assert gzip.decompress(path.read_bytes()).decode() == text.replace("(N e)", "(V e)")
    assert list(opened(path, path).accepted) == [1]


def test_other_formats_become_brackets(tmp_path):
    cgel = (Path(__file__).parent / "treebanks" / "roles.cgel").read_bytes()
    (path := tmp_path / "in.tree").write_bytes(cgel)
    work = opened(path)
    work.accept(0, work.tree(0))
    assert "Penn brackets" in work.notes[0]
    assert opened(work.path, work.output).tree(0) == work.tree(0)


@pytest.mark.parametrize("given", [SENTENCES, PENN])
@pytest.mark.parametrize("other", ["(S (N other) (V words))\n", "S -> 'a'\n"])
def test_an_output_with_other_content_is_refused(tmp_path, given, other):
    (path := tmp_path / "in").write_text(given, "utf-8")
    (tmp_path / "out.mrg").write_text(other)
    with pytest.raises(InputError, match="not a correction of in"):
        opened(path)


def test_another_programs_changes_are_not_overwritten(tmp_path):
    (path := tmp_path / "in.txt").write_text(SENTENCES)
    first, second = opened(path), opened(path)
    first.accept(0, from_penn("(S dogs sleep)"))
    with pytest.raises(InputError, match="another program"):
        second.accept(2, from_penn("(S dogs sleep)"))
    with pytest.raises(InputError, match="would replace the sentences"):
        opened(path, path)
