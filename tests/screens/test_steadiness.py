"""What a change of evidence, a small terminal and quick keys must not do."""

import threading
from pathlib import Path

import pytest

from pcfg_tui.engine import checkpoint
from pcfg_tui.screens.help import commands
from pcfg_tui.workspace.views import insight
from tests.screens.user import using

FIVE = "astronomers saw stars with ears"
SEVEN = FIVE + " with telescopes"
SMALL = (80, 24)


async def test_the_cursor_stays_with_its_tree_or_returns_to_the_best():
    async with using("astronomers", SEVEN, page="trees") as user:
        listing = user.bench.page.listing
        await user.press("escape", "end")
        last = listing.value.tree
        await user.type("fVP at 2..3\n")
        assert (listing.value.tree, listing.cursor) == (last, 1)
        await user.type("fnot VP at 2..5\n")
        assert listing.cursor == 0
        await user.press("X", "]", "]", "6")
        await user.type("a\n")
        assert listing.cursor == 0


async def test_trees_that_differ_only_in_a_tag_do_not_bury_the_rival():
    sentence = "She told her brother that the train had left."
    async with using("english-fine", sentence, page="trees") as user:
        assert "\n1 .364 +2\n2 .334\n" in user.sees("trees")
        await user.press("escape", "h")
        assert user.bench.page.listing.rows[5].cells[3] == pytest.approx(0.334, abs=1e-3)


async def test_no_key_is_typed_into_the_grammar_unasked():
    async with using("astronomers", page="grammar") as user:
        await user.say(FIVE)
        await user.press("5")
        assert (user.bench.page_name, user.bench.workspace.document.changed) == ("trees", False)
        await user.press("7", "m", "a")
        accepted = user.bench.workspace.document.text
        await user.press("5")
        assert (user.bench.page_name, user.bench.workspace.document.text) == ("trees", accepted)


async def test_viterbi_shows_the_maximum_and_its_backpointer():
    async with using("astronomers", FIVE, page="chart") as user:
        await user.press("escape", "down", "right", "m", "m", "m")
        ways = " ".join(user.sees("ways").split())
        assert "max: 0.009072 backpointer: VP -> V NP V 2..2" in ways
        assert "0.7 × 1.0 × 0.01296 = 0.009072 it beats: VP -> VP PP" in ways
        assert "0.3 × 0.126 × 0.18 = 0.006804" in ways
        assert "sum" not in ways


async def test_a_message_names_the_key_that_does_what_it_advises():
    Path("g.pcfg").write_text("N -> 'a'\nS -> NP VP\nNP -> D N\nVP -> V NP\nD -> 'd'\nV -> 'v'")
    async with using("g.pcfg", "d a v d a", page="grammar") as user:
        assert "try start S (key R)" in " ".join(user.sees().split())
        assert "--" not in user.sees()
        await user.press("escape")
        await user.type("Rstart S\n")
        assert "P(e) 1" in user.sees("header")


async def test_help_is_whole_in_a_small_terminal():
    async with using("charniak", size=SMALL) as user:
        await user.press("f1")
        pane = user.app.focused
        lines = ["".join(text for text, _ in line) for line in pane._wrapped(78)]
        assert max(len(line.rstrip()) for line in lines) <= 77
        text = " ".join(" ".join(lines).split())
        assert all(command.binding.tooltip in text for command in commands())


async def test_the_editor_keeps_left_sides_in_view():
    words = " | ".join(f"'word{n}'" for n in range(20))
    Path("g.pcfg").write_text(f"Noun -> {words}\nS -> Noun Noun\n")
    async with using("g.pcfg", page="grammar", size=SMALL) as user:
        await user.press("end")
        first, second = user.lines()[4:6]
        assert "Noun … " in first
        assert "'word19'" in first
        assert "S -> Noun Noun" in second


async def test_a_chart_of_ten_words_has_numbers_in_a_small_terminal():
    Path("g.pcfg").write_text("S -> S S [0.5] | 'a' [0.5]")
    async with using("g.pcfg", "a " * 10, page="chart", size=SMALL) as user:
        await user.press("escape", "m")
        rows = user.sees("chart").splitlines()[2:-1]
        assert len(rows) == 10
        assert "S 0.125 " in rows[-2]


@pytest.mark.parametrize("key", ["f1", "5", "z"])
async def test_work_for_a_pane_that_is_out_of_view_stops(monkeypatch, key):
    started, stopped = threading.Event(), threading.Event()

    def endless(answer):
        started.set()
        try:
            while not stopped.wait(0.001):
                checkpoint()
        finally:
            stopped.set()

    async with using("charniak", "swat _ _") as user:
        monkeypatch.setattr(insight, "best_sentences", endless)
        user.send("escape", "4")
        while not started.is_set():
            await user.pilot.pause(0.01)
        await user.press(key)
        assert stopped.wait(60)
