import math
import pickle

import pytest

from pcfg_tui.answers.numbers import logged, plain, tabulate

TEN = math.log(10)


@pytest.mark.parametrize(
    ("log", "spec", "text"),
    [
        (math.log(0.25), ".10g", "0.25"),
        (-math.inf, ".10g", "0"),
        (-350 * TEN, ".10g", "1e-350"),
        (math.log(1.2345) - 320 * TEN, ".10g", "1.2345e-320"),
        (math.log(9.9999) - 400 * TEN, ".3g", "1e-399"),
        (math.log(2) + 400 * TEN, "", "2e+400"),
    ],
)
def test_a_value_is_shown_as_it_is(log, spec, text):
    assert format(pickle.loads(pickle.dumps(plain(log))), spec) == text


def test_a_table_says_when_a_zero_is_not_zero():
    assert tabulate(["p", "log_p"], [(plain(-math.inf), logged(-math.inf))]).notes == ()
    table = tabulate(["p"], [(plain(-1000),)])
    assert table.rows == [(0.0,)]
    assert "not zero" in table.notes[0]
