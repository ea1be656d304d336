"""The RNA biologist's job."""

import pytest
from textual import events

import pcfg_tui
from tests.commands.test_folding import CLOVERLEAF, TRNA
from tests.screens.user import using


@pytest.mark.parametrize("size", [(80, 24), (140, 40)])
async def test_a_fasta_file_is_folded_constrained_and_exported(size, tmp_path):
    (tmp_path / "t.fa").write_text(f">Phe\n{TRNA[:60]}\n{TRNA[60:]}\n")
    async with using(tmp_path / "t.fa", size=size, page=None) as user:
        assert CLOVERLEAF in user.sees("structure")
        assert "C2 with G71, .834" in user.sees("dot-plot")
        await user.press("escape", "down", "x")
        assert user.case.findings == ("not pair 3 70",)
        expected = pcfg_tui.load("rna").given(TRNA, "not pair 3 70")
        assert expected.fold().column("structure")[0] in user.sees("structure")
        await user.press("e", "ctrl+u")
        await user.type(f"{tmp_path}/plot.svg\n")
        assert (tmp_path / "plot.svg").read_text() == expected.pairs().figures["svg"]()
        assert "Wrote plot.svg." in user.told()
        assert "best tree, then MEA, γ 1" in user.sees("structure")
        await user.go("structure")
        await user.press("e", "ctrl+u")
        await user.type(f"{tmp_path}/fold.dbn\n")
        folded = expected.fold().column("structure")[0]
        assert (tmp_path / "fold.dbn").read_text() == f">Phe\n{TRNA}\n{folded}\n"


async def test_pasted_fasta_becomes_named_cases():
    async with using("rna", page=None) as user:
        user.app.post_message(events.Paste(">hairpin\nGGGCGC\nAAGCCC\n>other\nGGGAAACCC\n"))
        await user.wait()
        assert (user.case.name, user.case.pattern) == ("hairpin", "GGGCGCAAGCCC")
        assert "((((....))))" in user.sees("structure")
        await user.go("sequences")
        await user.press("down", "enter")
        assert "(((...)))" in user.sees("structure")


async def test_the_cursor_leaves_a_pair_that_is_ruled_out_unless_it_was_excluded():
    async with using("rna", "GGGCGCAAUCCC", page=None) as user:
        await user.press("escape")
        i, j = user.bench.page.plot.pair
        await user.press("x")
        assert user.bench.page.plot.pair == (i, j)
        assert not user.bench.page.pairs.always_points
        await user.press("x")
        assert user.case.findings == ()
        await user.type(f"funpaired {i}\n")
        assert i not in user.bench.page.plot.pair
