"""`train --trees`, and `Grammar.adapt`."""

import pytest

import pcfg_tui
from tests.cli import call, rows

LOW = "(S (NP astronomers) (VP (VP (V saw) (NP comets)) (PP (P with) (NP ears))))"


@pytest.fixture
def trees(tmp_path):
    written = LOW.replace("(NP astr", "(NP-SBJ-1 astr").replace("(PP", "(NP (-NONE- *)) (PP")
    (path := tmp_path / "trees.mrg").write_text(f"( {written} )\n")
    return path


def test_a_corrected_mistake_is_not_made_again(trees, tmp_path):
    before, after = rows(f"train astronomers --trees {trees} --keep 2 -o {tmp_path}/new.pcfg")
    assert (before["unparsed"], after["unparsed"]) == (1, 0)
    assert rows(f"parse {tmp_path}/new.pcfg 'astronomers saw comets with ears'")[0]["tree"] == LOW
    same = pcfg_tui.load("astronomers").adapt(trees, keep=2)
    saved = pcfg_tui.load(tmp_path / "new.pcfg").rules()
    assert same.rules().column("weight") == pytest.approx(saved.column("weight"))
    assert "new words 1" in same.notes[-1]


def test_the_grammars_own_file_gains_the_new_rules(trees, tmp_path):
    pcfg_tui.load("astronomers").save(path := tmp_path / "own.pcfg")
    assert call(f"train {path} --trees {trees} -o {path}").status == 0
    assert "'comets'" in path.read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--trees {trees} --iterations 3", "--iterations is for training on sentences"),
        ("--trees {trees} -i {trees}", "either -i FILE or --trees"),
        ("", "either -i FILE or --trees"),
        ("-i {trees} --keep 3", "--keep needs --trees"),
        ("--trees {trees} --keep nan", "keep must be a number"),
        ("--trees {trees}.missing", "cannot read it"),
    ],
)
def test_bad_flags_are_named(trees, tmp_path, flags, cause):
    result = call(f"train astronomers {flags.format(trees=trees)} -o {tmp_path}/new.pcfg")
    assert result.status == 2
    assert cause in result.err
