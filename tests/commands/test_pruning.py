"""`train --prune`."""

import math
import re

import pytest

import pcfg_tui
from tests.cli import call

LOG = "open check close\n" * 6 + "open check check close\n" * 3 + "open drop\n"


def test_a_learned_grammar_is_pruned_for_the_loss_that_it_reports(tmp_path):
    whole, small = tmp_path / "whole.pcfg", tmp_path / "small.pcfg"
    offered = call(f"train --nonterminals 4 --iterations 30 -i - -o {whole}", LOG)
    assert "--prune 0.01 drops" in offered.err
    status, _, err = call(f"train {whole} --iterations 0 --prune 0.01 -i - -o {small}", LOG)
    told = re.search(
        r"kept (\d+) of (\d+) rules; the log likelihood goes from (\S+) to (\S+),", err
    )
    grammars = [pcfg_tui.load(path) for path in (whole, small)]
    old, new = (math.fsum(g.score(LOG.splitlines()).column("log_probability")) for g in grammars)
    sizes = [len(grammar.rules()) for grammar in grammars]
    assert list(map(float, told.groups())) == pytest.approx([*sizes[::-1], old, new], abs=0.005)
    assert (status, new >= 1.01 * old, sizes[1] < sizes[0] / 4) == (0, True, True)
    assert not [row for row in pcfg_tui.check(small) if row["severity"] != "info"]


def test_a_rule_that_one_sentence_needs_is_kept_whatever_the_loss(tmp_path):
    (tmp_path / "g.pcfg").write_text("S -> 'a' [0.9] | 'b' [1e-9] | 'c' [0.1]")
    call(f"train {tmp_path}/g.pcfg --iterations 0 --prune 1 -i - -o {tmp_path}/p.pcfg", "a\nb\n")
    assert pcfg_tui.load(tmp_path / "p.pcfg").rules().column("rule") == ["S -> 'a'", "S -> 'b'"]
