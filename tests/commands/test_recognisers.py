"""Lattices as Kaldi, OpenFst, HTK and Sphinx mean them."""

import math

import pytest

from tests.cli import call, column

KALDI = "{}\n0 1 swat 0.5,1.0,1_2\n1 2 {} 0.5,1.0,4\n2 0,0,\n\n"


@pytest.mark.parametrize("name", ["0001", "0", "1", "2", "17", "1.5", "a=b", "utt-1"])
def test_an_utterance_may_have_any_name(name):
    first = KALDI.format(name, "ants")
    assert column("arcs charniak --lattice -", "word", first) == ["swat", "ants"]
    both = KALDI.format("9", "flies") + first
    refused = call("arcs charniak --lattice -", both)
    assert (refused.status, "--utterance" in refused.err) == (2, True)
    assert column(f"arcs charniak --lattice - --utterance {name}", "word", both)[1] == "ants"
    assert column("arcs charniak --lattice - --utterance 9", "word", both)[1] == "flies"


def test_a_start_state_that_is_final_is_no_name():
    assert column("score charniak --lattice -", "probability", "0\n0 1 swat\n1") == [
        pytest.approx(0.012)
    ]


def test_symbol_0_is_epsilon_and_the_encoding_reaches_both_files(tmp_path):
    (tmp_path / "s").write_text("нет 0\nswat 1\nants 2\n", "koi8-r")
    (tmp_path / "l").write_text("0 1 swat\n1 2 нет\n2 3 ants\n3\n", "koi8-r")
    line = f"charniak --symbols {tmp_path}/s --encoding koi8-r --lattice"
    assert column(f"score {line} {tmp_path}/l", "probability") == [pytest.approx(0.0024)]
    assert "no word 'like'" in call(f"score {line} -", "0 1 like\n1").err


def test_htk_does_not_convert_the_penalty():
    text = "base=10\nwdpenalty=-1\nJ=0 S=0 E=1 W=swat a=-1"
    assert column("arcs charniak --lattice -", "log_weight", text) == [-1 - math.log(10)]


@pytest.mark.parametrize("filler", ["[NOISE]", "++UH++", "<noise>", "sp"])
def test_a_filler_is_a_null_arc(filler):
    result = call("parse english --lattice -", f"0 1 yes(2)\n1 2 {filler}\n2")
    assert result.out == call("parse english --lattice -", "0 1 yes\n1").out
    assert f"null arcs: {filler!r}" in result.err
