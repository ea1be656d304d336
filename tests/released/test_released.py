"""All that a release offered still works. Each JSON file here was printed by that release."""

import json
import shutil

import pytest

from pcfg_tui.formats.workspaces import read_workspace, write_workspace
from pcfg_tui.workspace.opening import from_saved
from pcfg_tui.workspace.recovery import Drafts
from tests.released import surface

RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(surface.HERE.glob("*.json"))]


NOW_THE_GRAMMARS = {
    "fold": ("--method", "--gamma"),
    "Grammar.fold": ("method", "gamma"),
    "Beliefs.fold": ("method", "gamma"),
}
"""A grammar's `%fold` and `%gamma` now give these defaults. No released grammar has either."""


def promised(part):
    """What several releases promised alike is tested once."""
    items = {json.dumps(item): item for each in RELEASES for item in each[part].items()}
    return [pytest.param(*item, id=item[0]) for item in items.values()]


@pytest.mark.parametrize(("name", "options"), promised("commands"))
def test_a_command_keeps_its_options(name, options):
    today = surface.commands()[name]
    for flag, shape in options.items():
        assert set(today[flag]["choices"]) >= set(shape["choices"]), flag
        assert today[flag]["multiple"] >= shape["multiple"], flag
        assert today[flag]["required"] <= shape["required"], flag
        grown = {"choices": [], "multiple": True, "required": False}
        grown |= {"default": None} if flag in NOW_THE_GRAMMARS.get(name, ()) else {}
        assert today[flag] | grown == shape | grown, flag
    assert not [flag for flag in today.keys() - options.keys() if today[flag]["required"]]


@pytest.mark.parametrize(("name", "arguments"), promised("library"))
def test_a_library_name_keeps_its_arguments(name, arguments):
    today, own = surface.library()[name], NOW_THE_GRAMMARS.get(name, ())
    arguments = [[*each[:2], "None"] if each[0] in own else each for each in arguments]
    assert [argument for argument in today if argument in arguments] == arguments
    for added in (argument for argument in today if argument not in arguments):
        assert added[1] == "KEYWORD_ONLY"
        assert added[2] != "required"


@pytest.mark.parametrize(("line", "rows"), promised("answers"))
def test_a_command_line_keeps_its_columns_and_answers(line, rows):
    for today, row in zip(surface.answer(line), rows, strict=True):
        assert list(today)[: len(row)] == list(row)
        for name, cell in row.items():
            assert today[name] == (pytest.approx(cell, rel=1e-9) if type(cell) is float else cell)


@pytest.mark.parametrize(("name", "fingerprint"), promised("grammars"))
def test_a_bundled_grammar_keeps_its_rules_and_weights(name, fingerprint):
    assert surface.fingerprint(name) == fingerprint


@pytest.fixture
def stored(tmp_path):
    """A copy of the files that release 0.2.0 wrote."""
    return shutil.copytree(surface.HERE / "stored-0.2.0", tmp_path / "stored")


@pytest.mark.parametrize("name", ["workspace.json", "draft.json", "last-session.json"])
def test_a_stored_workspace_opens_whole(stored, name):
    write_workspace(from_saved(read_workspace(stored / name)).snapshot(), stored / "again.json")
    before, after = (json.loads((stored / n).read_text("utf-8")) for n in (name, "again.json"))
    assert after == before


def test_a_draft_that_a_release_left_is_offered_with_its_unsaved_text(stored, monkeypatch):
    monkeypatch.setenv("PCFG_TUI_STATE", str(stored))
    draft = (stored / "draft.json").rename(stored / "draft-99999999-1.json")
    assert Drafts().abandoned() == [draft]
    assert Drafts().last_session.is_file()
    document = from_saved(read_workspace(draft)).document
    assert document.changed
    assert "'naïve' [0.2]" in document.text
