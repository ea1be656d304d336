"""What everyone meets: the first screen, what fits, esc, the history, pastes and exports."""

import re

import pytest
from textual import events

from pcfg_tui.screens.pages import PAGES
from pcfg_tui.widgets.grid_overview import Scale, ruler
from tests.screens.user import using

FIVE = "astronomers saw stars with ears"
LONG = FIVE + " with telescopes with stars" * 5


async def test_a_grammar_opens_on_its_own_sentences():
    async with using("astronomers", page=None, size=(80, 24)) as user:
        assert "nil" not in user.sees()
        assert " saw " in user.sees("trees")
        await user.type(FIVE)
        assert "9.072e-4" in user.sees("trees")
        assert "probability P(e) 1.588e-3" in user.sees("header")
        assert "among ≤ 5 words: " in user.sees("header")


async def test_five_words_and_every_tab_fit_a_small_terminal():
    async with using("astronomers", FIVE, size=(80, 24), page="chart") as user:
        assert all(tab.label in user.lines()[0] for tab in PAGES if tab.name != "fold")
        await user.press("escape", "m")
        assert "1 astronomers 2 saw 3 stars 4 with 5 ears" in user.sees("chart")
        for key, pane in ("f8", "tree"), ("f5", "best"):
            await user.press(key)
            assert set(FIVE.split()) <= set(user.sees(pane).split())
            assert not {"△", "›"} & set(user.sees(pane))


async def test_a_long_sentence_has_an_overview():
    async with using("astronomers", LONG, size=(80, 24), page="chart") as user:
        assert "22 24" in user.sees("chart").splitlines()[1]
        await user.press("escape", "minus")
        assert "2 saw 3 stars" in user.sees("chart")
        await user.press("f5")
        folded = user.sees("best")
        assert "△" in folded
        assert "…stars" in folded
        assert "›" not in folded
        await user.go("best")
        await user.press("down", "right", "down", "right", "down")
        assert user.bench.page.tree_pane.node.depth == 3


async def test_evidence_shows_the_panes_that_have_something_to_say():
    async with using("astronomers", FIVE, page="evidence") as user:

        def shown():
            return {pane.id: region.height for pane, region in user.bench.page.shown.items()}

        assert shown().keys() == {"findings", "best"}
        await user.say("astronomers saw _ with ears")
        await user.type("wPP anywhere\n")
        assert shown().keys() == {"findings", "watching", "values", "words", "states", "best"}
        assert shown()["watching"] == 3


async def test_escape_goes_back_and_never_into_the_sentence():
    async with using("astronomers", FIVE, page="trees") as user:
        await user.press("escape", "enter", "z", "escape")
        assert (user.app.focused.id, user.bench.page.zoomed) == ("tree", False)
        await user.press("escape", "escape", "escape", "]")
        assert (user.app.focused.id, user.case.pattern) == ("trees", FIVE)
        assert "Tree 2" in user.sees("tree")


async def test_the_history_holds_typed_and_pasted_sentences():
    async with using("astronomers", FIVE) as user:
        await user.say("stars saw ears")
        await user.press("s", "up")
        assert user.case.pattern == FIVE
        await user.press("down")
        assert user.case.pattern == "stars saw ears"
        user.app.post_message(events.Paste("ears saw ears\r\n\r\nstars saw stars\r\n"))
        await user.wait()
        assert user.case.pattern == "ears saw ears"
        await user.press("down")
        assert user.case.pattern == "stars saw stars"
        assert "P(e) 2.268e-2" in user.sees("header")


@pytest.mark.parametrize("sentence", ["saw saw saw saw", "stars saw {ears"])
@pytest.mark.parametrize("page", ["network", "trees"])
async def test_an_earlier_answer_is_not_exported(page, sentence, tmp_path):
    async with using("astronomers", FIVE, page=page) as user:
        user.send("ctrl+u", *sentence, "enter", "e")
        await user.wait()
        if user.app.focused.id == "prompt":  # It was typed ahead of the answer.
            await user.type(f"{tmp_path}/stale.csv\n")
        assert "still shows an earlier answer" in user.told()
        assert not list(tmp_path.glob("*.csv"))


async def test_bars_keep_their_length_as_a_list_scrolls():
    async with using("astronomers", LONG, size=(80, 24), page="evidence") as user:

        def bars():
            lines = user.bench.page.surprisal.body(34, 6)
            return {line[2][0].strip(): line[4][0].strip() for line in lines}

        await user.go("surprisal")
        seen = [bars()]
        for _ in range(4):
            await user.press(*["down"] * 3)
            seen.append(bars())
        assert len({at for page in seen for at in page}) > 12
        assert len({row for page in seen for row in page.items()}) == len(set().union(*seen))


async def test_a_grid_takes_the_room_that_lets_all_of_it_be_seen():
    async with using("traffic", "stay left stay right exit", size=(80, 24)) as user:
        assert "i=1 stay i=2 left i=3 stay i=4 right i=5 exit after" in user.sees("network")
        assert "Fold" not in user.lines()[0]
    async with using("astronomers", FIVE + " with ears with stars", page="chart") as user:
        await user.press("escape", "m")
        assert "1 astronomers 2 saw" in user.sees("chart")
        assert "8 with 9 stars" in user.sees("chart")


@pytest.mark.parametrize("width", [80, 140])
async def test_tabs_are_in_the_order_of_the_keys_that_they_show(width):
    async with using("rna", "GGGAAACCC", size=(width, 24)) as user:
        keys = [int(key) or 10 for key in re.findall(r"(\d+) ?[A-Z][a-z]", user.lines()[0])]
        assert len(keys) >= 7
        assert keys == sorted(keys)


async def test_samples_stay_until_a_sentence_parses_and_a_failure_points_to_the_chart():
    async with using("astronomers", page=None, size=(80, 24)) as user:
        assert "(1," not in user.sees("tree")
        await user.type("with ears")
        assert "Samples" in user.sees("trees")
        assert "F3 says more" in user.sees("header")
        await user.press("f3")
        assert "F3" not in user.sees("header")


def test_a_ruler_cuts_no_number_short():
    assert ruler(Scale(0.046, 1), 1000, 47).split() == ["1", "200", "400", "600", "800", "1000"]
    assert len(ruler(Scale(0.046, 1), 1000, 47)) == 47
    assert ruler(Scale(8, 1), 2, 17, ["1 astronomers", "2 saw"]) == "1 astr… 2 saw   "


async def test_a_tip_stays_with_its_screen():
    async with using("astronomers", page=None) as user:
        assert "grammar's sentences" in user.sees("header")
        await user.press("f2")
        assert "grammar's sentences" not in user.sees("header")
