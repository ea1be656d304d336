"""Other systems and terminals, as far as they can be played here."""

import os
import sys
import types

import pytest

import pcfg_tui
from pcfg_tui.commands.main import run
from pcfg_tui.screens import system
from pcfg_tui.screens.keymap import KEYMAP
from pcfg_tui.screens.pages import PAGES, page_class
from pcfg_tui.workspace.recovery import Drafts

KEPT_BY_VS_CODE = {"f1", "f3", "f5", "f6", "f10", "f11", *(f"ctrl+{key}" for key in "efgjkpq")}


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Windows")


def test_a_quoted_editor_on_windows(windows):
    words = system.command_words(r'"C:\Program Files\Edit\edit.exe" --wait')
    assert words == [r"C:\Program Files\Edit\edit.exe", "--wait"]


def test_a_live_window_keeps_its_draft_on_windows(windows, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "psutil", types.SimpleNamespace(pid_exists={7}.__contains__))
    monkeypatch.setenv("PCFG_TUI_STATE", str(tmp_path))
    for process in (7, 8):
        (tmp_path / f"draft-{process}-1.json").touch()
    assert [path.name for path in Drafts().abandoned()] == ["draft-8-1.json"]


def test_a_star_in_a_sentence_is_not_a_file_on_windows(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "star.pcfg").write_text("S -> '*' [1]")
    monkeypatch.setattr("click.core.os", types.SimpleNamespace(name="nt", environ=os.environ))
    monkeypatch.setattr("sys.argv", ["pcfg-tui", "parse", "star.pcfg", "*"])
    assert run() == 0
    assert "(S *)" in capsys.readouterr().out


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
def test_copying_is_claimed_only_if_a_program_took_the_text(monkeypatch, tmp_path):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    for name in ("SSH_CONNECTION", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not system.copy_to_system("é")
    (tmp_path / "pbcopy").write_text(f"#!/bin/sh\n/bin/cat > '{tmp_path}/got'\n")
    (tmp_path / "pbcopy").chmod(0o700)
    assert system.copy_to_system("é")
    assert (tmp_path / "got").read_text("utf-8") == "é"
    monkeypatch.setenv("SSH_CONNECTION", "somewhere")
    assert not system.copy_to_system("é")


def test_each_action_has_a_key_that_vs_code_lets_through():
    for binding in [*KEYMAP, *(b for page in PAGES for b in page_class(page.name).BINDINGS)]:
        assert set(binding.key.split(",")) - KEPT_BY_VS_CODE, binding


def test_without_pgmpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "pgmpy", None)
    grammar = pcfg_tui.load("charniak")
    assert grammar.given("swat _").probability("np at 2..2") > 0
    with pytest.raises(pcfg_tui.InputError, match="needs pgmpy, which is not installed"):
        grammar.given("swat _").query(["np at 2..2"], engine="pgmpy")
    with pytest.raises(pcfg_tui.InputError, match="needs pgmpy"):
        grammar.network(2).to_pgmpy()
