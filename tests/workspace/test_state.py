import gzip

import pytest

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.formats.workspaces import Finding
from pcfg_tui.workspace.opening import open_workspace
from pcfg_tui.workspace.paths import entries, writable_path


def test_a_run_of_typing_is_one_step():
    workspace = open_workspace("charniak")
    for text in ("s", "sw", "swat"):
        workspace.type_sentence(text)
    workspace.set_findings([Finding("np anywhere")])
    workspace.type_sentence("swat _")
    states = []
    while workspace.undo():
        states.append((workspace.case.pattern, len(workspace.case.findings)))
    assert states == [("swat", 1), ("swat", 0), (None, 0)]
    assert workspace.redo()
    workspace.type_sentence("ants")
    assert not workspace.redo()


def test_case_names_are_distinct_and_one_case_stays():
    workspace = open_workspace("charniak")
    with pytest.raises(InputError, match="already a case"):
        workspace.add_case("main")
    workspace.add_case("second")
    workspace.delete_case(0)
    workspace.delete_case(0)
    assert workspace.case.name == "second"


def test_a_workspace_holds_text_that_is_nowhere_else(tmp_path):
    workspace = open_workspace("charniak")
    assert workspace.snapshot().text is None
    workspace.type_grammar("S -> 'a'")
    workspace.save(tmp_path / "w")
    again = open_workspace(str(tmp_path / "w")).document
    assert (again.text, again.changed) == ("S -> 'a'", False)


def test_a_packed_grammar_stays_packed(tmp_path):
    path = tmp_path / "g.pcfg.gz"
    path.write_bytes(gzip.compress(b"S -> 'a'"))
    document = open_workspace(str(path)).document
    document.text += " | 'b'"
    document.save(path)
    assert gzip.decompress(path.read_bytes()) == b"S -> 'a' | 'b'"


def test_paths_complete_and_are_checked(tmp_path):
    (tmp_path / "ab").mkdir()
    for name in ("abc", ".ab", "cab"):
        (tmp_path / name).touch()
    assert entries(f"{tmp_path}/ab")[1] == ["ab/", "abc"]
    assert entries(f"{tmp_path}/ab", anywhere=True)[1] == ["ab/", "abc", "cab"]
    for text in ("", f"{tmp_path}/ab", f"{tmp_path}/none/x"):
        with pytest.raises(InputError):
            writable_path(text)
