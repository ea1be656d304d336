"""The drawing of constituents, selecting and answering, and the sidebar of cases."""

import csv
from pathlib import Path

import pytest

from pcfg_tui.engine import At
from pcfg_tui.formats.workspaces import Case, Saved
from pcfg_tui.screens.cases import Sidebar, Status
from pcfg_tui.workspace.opening import from_saved
from tests.screens.user import using

FIVE = "astronomers saw stars with ears"
THIRTY_ONE = FIVE + " with telescopes with stars" * 6 + " with ears"
TELESCOPE = "She saw the _ with a {telescope:0.6|telephone:0.4} ."
SMALL = (80, 24)


def extent(user, caption):
    """The words that stand over a bracket."""
    lines = user.lines()
    row = next(line for line in lines if caption in line and "├" in line)
    at = row.index(caption)
    return lines[4][row.rindex("├", 0, at) : row.index("┤", at) + 1].split()


async def test_the_telescope_explains_itself():
    async with using("english-fine", TELESCOPE, size=SMALL) as user:
        assert "She saw the _ with a telephone .70 ." in user.sees("constituents")
        assert "telescope .30" in user.sees("constituents")
        assert " ".join(extent(user, "╌ NP .19 ╌")) == "the _ with a telephone .70"
        assert 'NP "the _ with a telephone" .19 · N[3,5,1]' in user.sees("constituents")
        first, second = user.sees("doubts").splitlines()[1:3]
        assert first == '?NP "the _ with a telephone" .19'
        assert second == 'or "with a telephone" goes with "saw" .81'
        assert "nil" not in user.sees()


async def test_yes_no_and_a_likelihood_mark_what_they_move():
    async with using("astronomers", FIVE) as user:
        assert extent(user, "NP .57") == ["stars", "with", "ears"]
        assert extent(user, "╌VP .43╌") == ["saw", "stars"]
        assert '?NP "stars with ears" .57\nor VP "saw stars" .43' in user.sees("doubts")
        await user.press("escape", "enter")
        assert user.case.findings == ("NP at 3..5",)
        assert 'given "stars with ears" is NP' in user.sees("header")
        assert "●NP ▲.43" in user.sees("constituents")
        assert 'NP "stars with ears" 1.0 ▲.43\nVP "saw stars" 0 ▼.43' in user.sees("moved")
        await user.press("x")
        assert 'given "stars with ears" is not NP' in user.sees("header")
        assert "✕NP 0 ▼1.0" in user.sees("constituents")
        await user.press("x")
        await user.type("l3\n")
        assert user.case.findings == ("N[3,3,1] ~ {NP: 3, else: 1}",)
        assert "~NP .80 ▲.23" in user.sees("constituents")


async def test_any_words_can_be_selected_and_labelled():
    async with using("astronomers", FIVE) as user:
        await user.press("escape", "space")
        assert user.lines()[4].split()[1:6] == list("abcde")
        await user.type("cd")
        assert '"stars with" can be no constituent' in user.sees("constituents")
        await user.press("y")
        assert '"stars with" is a constituent' in user.sees("header")
        assert "impossible" in user.sees("header")
        await user.press("y", "<", "shift+left")
        await user.type("tq\n")
        assert "unknown label 'q'" in user.sees()
        await user.press("backspace", "v", "enter")
        assert user.case.findings == ("VP at 2..3",)


async def test_a_label_takes_the_place_of_the_selected_one_unless_it_is_added():
    Path("g.pcfg").write_text("S -> A [.6] | B [.4]\nA -> B [.5] | X X [.5]\nB -> X X\nX -> 'x'")
    async with using("g.pcfg", "x x") as user:
        await user.press("escape")
        user.bench.page.select(At("A", 1, 2))
        await user.type("tb\n")
        assert user.case.findings == ("B at 1..2", "not A at 1..2")
        await user.type("t+a\n")
        assert user.case.findings == ("B at 1..2", "A at 1..2")


async def test_arrows_go_to_neighbours_and_to_wider_brackets():
    async with using("astronomers", FIVE) as user:
        pane, seen = user.bench.page.constituents, []
        for key in "escape", "home", "right", "down", "right", "left", "up":
            await user.press(key)
            seen.append(pane.selected)
        assert seen[1:4] == [At("NP", 1, 1), At("V", 2, 2), At("VP", 2, 3)]
        assert seen[4:] == [At("PP", 4, 5), At("NP", 3, 3), pane.spans.brackets[2].at]


async def test_the_grid_and_the_edges_are_a_key_away():
    async with using("astronomers", FIVE) as user:
        assert {"edges", "table"}.isdisjoint(pane.id for pane in user.bench.page.shown)
        await user.press("escape")
        await user.go("edges")
        assert "child P[3,3,1]" in user.sees("edges")
        await user.press("m")
        assert "NP .57" in user.sees("network")
        assert 'N[3,3,1] "stars with ears"' in user.sees("states")
        await user.press("m", "]")
        assert "P[3,3,1]" in user.sees("states")


async def test_thirty_words_fit_a_small_terminal():
    async with using("astronomers", THIRTY_ONE, size=SMALL) as user:
        await user.press("escape")
        for key in "home", "d", "d", "end", "down", "down":
            await user.press(key)
            lines = user.sees("constituents").splitlines()[1:-1]
            words = [word for word in " ".join(lines).split() if word in THIRTY_ONE.split()]
            assert words == THIRTY_ONE.split()
            assert "▶" in "".join(user.lines()[4:16])


async def test_the_export_has_the_words_of_what_is_drawn():
    async with using("astronomers", FIVE) as user:
        await user.press("escape")
        await user.type("e\n")
    rows = list(csv.DictReader(Path("constituents.csv").read_text().splitlines()))
    assert len(rows) == 10
    (row,) = (row for row in rows if row["words"] == "saw stars")
    assert (row["label"], row["variable"], row["rival"]) == ("VP", "N[2,2,1]", "yes")
    assert float(row["probability"]) == pytest.approx(3 / 7)


async def test_the_sidebar_lists_thousands_of_cases_on_every_screen(monkeypatch):
    asked = set()
    monkeypatch.setattr(
        Sidebar, "findings_of", lambda _, n, case: asked.add(n) or Status("✓", f"{n}!")
    )
    cases = tuple(Case(f"s{n}", FIVE if n % 2 else "ears saw stars") for n in range(3000))
    async with using(from_saved(Saved(bundled="astronomers", cases=cases))) as user:
        await user.press("escape", "}")
        assert user.case.name == "s1"
        for key in "2", "4", "5":
            await user.press(key)
            assert "✓s2 ears saw stars 2!" in user.sees("cases")
        await user.press("6", "end", "enter", "escape")
        assert (user.case.name, user.app.focused.id) == ("s2999", "trees")
        assert len(asked) < 200


async def test_the_grid_marks_what_moved_and_exports_what_it_shows():
    async with using("astronomers", THIRTY_ONE) as user:
        await user.press("escape", "m")
        await user.type("e\n")
        await user.say(FIVE)
        await user.type("g1,1,1\nfNP at 3..5\n")
        assert "▲NP 1.0" in user.sees("network")
        assert "▲·" in user.sees("network")
    rows = list(csv.DictReader(Path("network.csv").read_text().splitlines()))
    assert all(float(row["probability"]) >= 0.005 for row in rows)
    assert {row["words"] for row in rows if row["variable"] == "N[4,2,1]"} == {"with ears"}
    assert not [row for row in rows if row["variable"] == "N[3,2,1]"]
