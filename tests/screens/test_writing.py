"""The grammar writer's and the student's work on screen."""

import asyncio
import json
from pathlib import Path

from textual import events

from tests.cli import call
from tests.screens.user import using

EARS = "astronomers saw stars with ears"
SUITE = "stars saw ears\n* saw stars\nastronomers saw [NP stars with ears]\n"
TINY = "S -> 'a' S [0.4] | 'a' [0.6]  # kept\n"


async def paste(user, text):
    user.app.post_message(events.Paste(text))
    await user.wait()


async def test_a_failed_parse_shows_its_fragments_and_near_sentences():
    async with using("astronomers", "astronomers saw with ears", page="chart") as user:
        assert "Partial chart" in user.sees("chart")
        assert "NP 2.880e-3" in user.sees("symbols")
        assert "word 3 could be: 'ears' 'stars'" in user.sees("beta")
        await user.press("escape")
        await user.go("beta")
        await user.press("down", "enter")
        assert user.case.pattern == "astronomers saw ears"
        assert "Partial" not in user.sees("chart")
        await user.say("stars saw moons with ears")
        assert "PP 0.18" in user.sees("chart")
        assert "stars saw ears with ears 1 edit" in user.sees("beta")


async def test_the_chart_shows_its_arithmetic_and_exports_its_triangle():
    async with using("astronomers", EARS, page="chart") as user:
        await user.press("escape", "down", "right")
        assert "0.7 × 1.0 × 0.01296 = 0.009072" in user.sees("ways")
        await user.go("beta")
        assert "not the textbook's β" in user.sees("beta")
        await user.go("ways")
        await user.go("chart")
        await user.press("m")
        assert "NP 0.04" in user.sees("chart")  # under V, in one cell
        await user.type("echart.tex\nechart.svg\n")
        await user.press("m", "down", "right")
        assert "0.7 × 0.1 × 1.0 = 0.07" in user.sees("ways")
        await user.press("r")
        assert user.app.focused.cursor_location == (4, len("VP -> "))
    assert "& VP 0.126 &" in Path("chart.tex").read_text()
    assert ">0.01296<" in Path("chart.svg").read_text()


async def test_the_suite_follows_edits_and_is_kept():
    async with using("astronomers", page="grammar") as user:
        await user.press("escape")
        await paste(user, SUITE)
        assert "3 of 3 pass" in user.sees("suite")
        await user.go("editor")
        await user.type("S -> VP [0.01]\n")
        assert "2 of 3, 1 just broke" in user.sees("suite")
        assert "▼* saw stars" in user.sees("suite")
        await user.press("escape", "t")
        await user.type("moons saw ears\n")
        assert "2 of 4" in user.sees("suite")
        await user.type("S")
        await user.press("ctrl+u")
        await user.type("w.json\n")
        await user.press("home", "d")
        assert "2 of 3" in user.sees("suite")
    saved = json.loads(Path("w.json").read_text())
    assert (saved["version"], saved["suite"]) == (2, [*SUITE.splitlines(), "moons saw ears"])
    assert call("test w.json").status == 1
    async with using("w.json", page="grammar") as user:
        assert "2 of 4 pass" in user.sees("suite")


async def test_a_reading_is_tuned_to_win_previewed_accepted_and_undone():
    async with using("astronomers", EARS, page="grammar") as user:
        before = user.bench.workspace.document.text
        await user.press("escape")
        await paste(user, SUITE)
        await user.press("f8", "down")
        assert "VP -> VP PP × 0.3\nNP -> NP PP ÷ 0.4\nratio = 0.75" in user.sees("differences")
        assert "parses 2" in user.sees("entropy")
        await user.press("t", "enter", "enter")
        assert "VP at 2..3: from 0.429 to 0.6" in user.sees("changes")
        assert "NP -> NP PP 0.4 0.2" in user.sees("changes")
        assert "all rules together" in user.sees("changes")
        assert "2 of 3 would pass, 1 would break" in " ".join(user.sees("status").split())
        await user.press("a")
        text = user.bench.workspace.document.text
        assert "NP -> NP PP [0.2] |" in text
        assert text.split("\n")[:4] == before.split("\n")[:4]
        assert "1 just broke" in user.sees("suite")
        await user.press("f8", "u")
        assert user.bench.workspace.document.text == before
        await user.press("f2")
        assert user.app.screen.query_one("#editor").text == before


async def test_one_em_step_and_the_normal_form():
    async with using("astronomers", EARS, page="learn") as user:
        await user.press("escape", "m")
        assert "NP -> NP PP 0.5714 0.4 0.16" in user.sees("changes")
        await user.press("a")
        assert "NP PP [0.16] | 'astronomers' [0.28]" in user.bench.workspace.document.text
    async with using("charniak", "swat flies like ants", page="learn") as user:
        await user.press("escape", "N", "a")
        assert "P(e) 1.011e-3" in user.sees("header")
        assert "s -> vp [" not in (text := user.bench.workspace.document.text)
        assert "0000000" not in text
        assert "9999999" not in text


async def test_any_rule_leads_to_its_line():
    async with using("astronomers", EARS, page="trees") as user:
        await user.press("escape", "enter", "r")  # the node NP at 3..5
        assert user.app.focused.cursor_location[0] == 7
        await user.press("f5")
        await user.go("sensitivity")
        await user.press("r")
        assert user.app.focused.cursor_location[0] == 2


async def until(user, holds):
    async with asyncio.timeout(60):
        while not holds():
            await asyncio.sleep(0.05)
    await user.wait()


async def test_a_file_that_changes_is_read_again_unless_there_are_edits():
    (path := Path("g.pcfg")).write_text(TINY)
    async with using(path, "a", page="grammar") as user:
        document = user.bench.workspace.document
        path.write_text(changed := TINY.replace("0.6", "0.55"))
        await until(user, lambda: document.text == changed)
        assert "P(e) 0.55" in user.sees("header")
        assert "[0.55]" in user.sees("editor")
        assert not document.changed
        await user.type("# mine\n")
        path.write_text(TINY)
        await until(user, lambda: "unsaved edits are kept" in user.told())
        assert document.text == "# mine\n" + changed


async def test_tuning_to_the_edge_of_never_ending_keeps_the_mass_and_shows_the_whole_line(tmp_path):
    path = tmp_path / "mine.pcfg"
    path.write_text(
        "S -> NP VP\nNP -> 'a' 'b' | NP PP | 'I' | 'it'\nVP -> 'saw' NP | VP PP | 'ran'\n"
        "PP -> 'in' NP\n"
    )
    async with using(path, "I saw it in it", page="learn") as user:
        await user.type("\ngNP at 3..5\n\n")
        await user.press("down")
        assert "NP -> NP PP becomes 0.5." in user.sees("status")
        await user.press("a")
        await user.pilot.pause()
        assert "total mass 1\n" in user.sees("summary")
        assert "S -> NP VP" in user.sees("editor")
