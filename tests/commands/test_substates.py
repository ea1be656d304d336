"""Latent grammars on the command line."""

import pytest

from tests.cli import call, column, mapping, rows
from tests.engine.test_labels import TOY

SENTENCE = "-s 'the old dogs sleep'"


def test_tables_show_labels_unless_substates_are_asked_for():
    line = f"posteriors - {SENTENCE} --variable N[1,3,1]"
    assert mapping(line, "state", stdin=TOY) == {"NP": 1.0}
    expected = {"NP_0": 0.24 / 0.34, "NP_1": 0.1 / 0.34}
    assert mapping(f"{line} --substates", "state", stdin=TOY) == pytest.approx(expected)
    assert set(column(f"chart - {SENTENCE}", "symbol", TOY)) == {"S", "NP", "D", "A", "N", "V"}
    assert "@NP_0" in column(f"chart - {SENTENCE} --substates", "symbol", TOY)


def test_samples_are_the_users_trees():
    line = f"sample - {SENTENCE} --count 30 --seed 1"
    assert set(column(line, "tree", TOY)) == {"(S (NP (D the) (A old) (N dogs)) (V sleep))"}
    assert len(set(column(f"{line} --substates", "tree", TOY))) == 2
    assert not any("_" in tree for tree in column("sample - --seed 1", "tree", TOY))


def test_the_table_of_substates():
    first = rows("substates - --top 1", TOY)[1]
    assert first == {"symbol": "NP_0", "label": "NP", "share": pytest.approx(0.6), "words": "the"}


def test_the_entropy_of_the_tree_says_that_it_is_a_bound():
    assert "upper bound" in call(f"entropy - {SENTENCE}", TOY).err
    assert "upper bound" not in call(f"entropy - {SENTENCE} --substates", TOY).err


def test_the_network_is_written_with_hidden_variables(tmp_path):
    assert call(f"network - -n 4 -o {tmp_path}/toy.bif", TOY).status == 0
    text = (tmp_path / "toy.bif").read_text()
    assert "NP__D_1_2__A_1_2__N_1_2" in text
    assert "N_1_3_1 | hidden_N_1_3_1" in text
