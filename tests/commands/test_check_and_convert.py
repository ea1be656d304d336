import json

import pytest

from pcfg_tui.commands.main import run
from pcfg_tui.formats.grammars import DIALECTS


@pytest.mark.parametrize("options", [*(["--to", dialect] for dialect in DIALECTS), ["--cnf"]])
def test_charniak_gives_the_printed_value_however_it_is_written(options, tmp_path, capsys):
    path = str(tmp_path / "grammar")
    assert run(["convert", "charniak", *options, "-o", path]) == 0
    assert run(["score", path, "swat flies like ants", "--format", "json"]) == 0
    [row] = json.loads(capsys.readouterr().out)
    assert row["probability"] == pytest.approx(0.00101056, rel=1e-12)


def test_the_extension_can_choose_the_dialect(tmp_path):
    assert run(["convert", "rhubarb", "-o", str(tmp_path / "g.csv")]) == 0
    assert (tmp_path / "g.csv").read_text().startswith("lhs,rhs,probability\nS,rhubarb,0.333")


def test_a_refusal_leaves_the_old_file(tmp_path, capsys):
    path = tmp_path / "g.pcfg"
    path.write_text("S -> 'a' when j = 1")
    assert run(["convert", str(path), "--to", "nltk", "-o", str(path)]) == 2
    assert "cannot express conditions" in capsys.readouterr().err
    assert path.read_text() == "S -> 'a' when j = 1"


def test_check_lists_every_error_and_exits_1(tmp_path, capsys):
    (tmp_path / "g").write_text("S -> 'a [1]\nS -> 'b' [1]\nS 'c'\n")
    assert run(["check", str(tmp_path / "g"), "--format", "json"]) == 1
    rows = json.loads(capsys.readouterr().out)
    assert [(r["line"], r["column"], r["severity"]) for r in rows] == [
        (1, 6, "error"),
        (3, 3, "error"),
    ]


def test_a_warning_leaves_the_status_0(capsys):
    assert run(["check", "rhubarb"]) == 0
    assert "inconsistent" in capsys.readouterr().out
