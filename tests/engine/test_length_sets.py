import itertools

from pcfg_tui.engine.addresses.structure import Structure
from tests.engine.given import model_of


def test_sums_of_sets_of_lengths():
    structure = Structure(model_of("charniak"), 9)
    for left, right in itertools.product(range(2**10), (0, 1, 0b10, 0b100101)):
        sums = {a + b for a in range(10) for b in range(10) if left >> a & right >> b & 1}
        assert structure._sums(left, right) == sum(1 << total for total in sums if total <= 9)
