import csv
from pathlib import Path

import pytest

from tests.screens.user import using

GAP, WHOLE = "swat flies _ ants", "swat flies like ants"


async def test_opens_on_the_belief_for_the_gap():
    async with using("charniak", GAP, watched=["prep anywhere"]) as user:
        assert "P(e) 1.182e-3" in user.sees("header")
        assert "up to 4 words: 3.268e-3" in user.sees("header")
        assert "like .855\nflies .075\nants .051\nswat .020" in user.sees("states")
        assert "2 1 nil .93 · pp .83" in user.sees("network")
        assert "prep anywhere .825" in user.sees("watching")


async def test_each_keystroke_moves_the_beliefs_and_shows_the_change():
    async with using("charniak", WHOLE) as user:
        await user.press("escape")
        await user.type("g3,2,1\n")
        assert "pp .966" in user.sees("states")
        await user.press("s", *["left"] * 5, *["backspace"] * 4, "_")
        assert "pp .825 ▼.14\nnp .101" in user.sees("states")
        await user.press("ctrl+z")
        assert user.case.pattern == WHOLE
        assert "pp .966 ▲.14" in user.sees("states")
        await user.press("ctrl+y")
        assert "P(e) 1.182e-3" in user.sees("header")


async def test_the_same_key_observes_and_retracts():
    async with using("charniak", GAP) as user:
        await user.press("escape", "enter")
        assert user.case.findings == ("N[3,1,1] = like",)
        assert "P(e) 1.011e-3" in user.sees("header")
        assert "●like 1.0 ▲.15" in user.sees("states")
        await user.press("enter")
        assert user.case.findings == ()
        await user.press("x")
        assert "✕like 0 ▼.85" in user.sees("states")
        assert "flies .515" in user.sees("states")
        await user.press("x")
        assert user.case.findings == ()
        await user.type("l0.5\n")
        assert "~like .746" in user.sees("states")
        await user.press("l")
        assert user.case.findings == ()


async def test_edges_are_marked_and_can_be_followed():
    async with using("charniak", GAP) as user:
        await user.press("escape")
        await user.type("g3,2,1\n")
        assert "4 1 ↑vp" in user.sees("network")
        await user.go("edges")
        assert "↑parent P[2,3,1]\n↑parent P[1,4,1]\n↓child P[3,2,1]" in user.sees("edges")
        await user.press("]")
        assert "pp -> prep[1,2] np[1,3] .825" in user.sees("states")
        assert "pp -> prep np .83" in user.sees("network")
        await user.press("b")
        assert "pp -> prep np .825" in user.sees("states")
        await user.go("edges")
        await user.press("enter")
        assert 'N[3,2,1] "_ ants"' in user.sees("states")


async def test_the_table_is_the_papers():
    async with using("charniak", GAP) as user:
        await user.press("escape")
        await user.type("g1,4,2\n")
        await user.go("table")
        assert "s .056" in user.sees("table")
        await user.press("p")
        assert ".244" in user.sees("table")


async def test_rows_that_are_surely_nil_can_be_shown():
    async with using("charniak", GAP) as user:
        assert "\n3 2" not in user.sees("network")
        await user.press("escape", "h", "h")
        assert "\n3 2" in user.sees("network")


async def test_a_bad_address_keeps_the_prompt_open():
    async with using("charniak", GAP) as user:
        await user.press("escape")
        await user.type("g4,2,1\n")
        assert "word 5 is past the length bound, 4" in user.sees()
        await user.press("escape")
        assert user.app.focused.id == "network"


async def test_half_typed_input_keeps_the_last_answer():
    async with using("charniak", GAP) as user:
        await user.type(" [pp")
        assert "… " in user.sees("header")
        assert "like .855" in user.sees("states")
        assert user.bench.page.states.dimmed


async def test_words_complete():
    async with using("charniak") as user:
        await user.type("swat fl")
        assert "tab flies" in user.sees("header")
        await user.press("tab")
        assert user.case.pattern == "swat flies "


async def test_no_parse_names_the_word():
    async with using("astronomers", "astronomers saw starz") as user:
        assert "unknown word 'starz'; the nearest is 'stars'" in user.sees("header")
        await user.say("astronomers stars saw")
        assert "no sentence can go on at word 2, 'stars'" in user.sees("header")
        assert "impossible" in user.sees("header")


async def test_the_export_holds_the_numbers_on_screen():
    async with using("charniak", GAP) as user:
        await user.press("escape")
        await user.type("eall.csv\n")
        await user.press("tab")
        await user.type("e\n")
        await user.press("c")
        assert "N[3,1,1]\tlike\t0.85466847" in user.app.clipboard
    for name in ("all.csv", "states.csv"):
        rows = csv.DictReader(Path(name).read_text().splitlines())
        found = {row["state"]: row["probability"] for row in rows if row["variable"] == "N[3,1,1]"}
        assert float(found["like"]) == pytest.approx(0.8546684709)
        assert len(found) == 4


async def test_the_network_exports_and_an_unknown_extension_is_refused():
    async with using("charniak", "swat _") as user:
        await user.press("escape")
        await user.type("enet.xyz\n")
        assert "no table format has the extension .xyz" in user.sees()
        await user.press(*["backspace"] * 3)
        await user.type("dot\n")
    assert "digraph" in Path("net.dot").read_text()


async def test_outside_variables_are_nodes_shared_by_sentences():
    async with using("commute", "leave ...") as user:
        assert "weather=sun" in user.sees("network")
        await user.press("escape")
        await user.type("gweather\n")
        before = user.bench.page.states.sheet.rows
        await user.go("edges")
        assert "by a condition" in user.sees("edges")
        await user.type("otake_umbrella ...\n")
        after = user.bench.page.states.sheet.rows
    rain = [next(row.cells[2] for row in rows if row.value == "rain") for rows in (before, after)]
    assert rain[1] > 2 * rain[0]


async def test_a_state_observed_midway_moves_those_before_and_after():
    async with using("traffic", "stay stay stay exit") as user:

        def slow():
            outside = user.bench.page.grid.overview.outside
            return [outside[f"ahead[{t}]"].state == "slow" for t in (1, 2, 3)]

        assert "lane inner 1.0 inner 1.0" in user.sees("network")
        assert slow() == [False] * 3
        await user.press("escape")
        await user.type("gahead[2]\n")
        await user.go("edges")
        assert "ahead[3] + by a change" in user.sees("edges")
        before = user.bench.page.grid.overview.outside["ahead[1]"].probability
        await user.type("fahead[2] = slow\n")
        assert slow() == [False, True, True]
        assert user.bench.page.grid.overview.outside["ahead[1]"].probability < before - 0.2


async def test_second_opinion():
    async with using("charniak", GAP, watched=["N[3,2,1] = pp"]) as user:
        await user.press("escape", "O")
        assert "N[3,2,1] = pp 0.8254 0.8254" in user.sees("opinion")
        assert "N[3,1,1] = like 0.8547 0.8547" in user.sees("opinion")


async def test_the_mouse_selects_and_turns_pages():
    async with using("charniak", GAP) as user:
        y, line = next((y, line) for y, line in enumerate(user.lines()) if " pp " in line)
        await user.pilot.click(offset=(line.index(" pp "), y))
        await user.wait()
        assert "pp .825" in user.sees("states")
        await user.pilot.click(offset=(user.lines()[0].index("Trees"), 0))
        await user.wait()
        assert user.bench.page_name == "trees"
