import asyncio
import random
import threading
from pathlib import Path

import pytest
from rich.cells import cell_len

from pcfg_tui.screens import files, header
from pcfg_tui.screens.help import commands
from pcfg_tui.screens.picker import FilePicker
from pcfg_tui.workspace import session
from tests.screens.user import using

PAGE_KEYS = ("f2", "f3", "f4", "f5", "f8", "f9", "f10", "f12")
ODD = """S[/NP] -> NP[sg] \\[bold] [1]
NP[sg] -> '日本語' [0.5] | '\x1b[31m' [0.5]
\\[bold] -> '[/x]' [1]
"""


@pytest.mark.parametrize("size", [(80, 24), (200, 60)])
async def test_users_text_stays_text_and_columns_stay_aligned(size):
    Path("[red].pcfg").write_text(ODD)
    async with using("[red].pcfg", "_ _", size=size) as user:
        seen = ""
        for key in PAGE_KEYS:
            await user.press(key)
            assert {cell_len(line) for line in user.lines()} == {size[0]}
            seen += user.sees()
        for text in ("S[/NP]", "NP[sg]", "[bold]", "日本語", "[/x]", "\\x1b[31m", "[red]"):
            assert text in seen
        assert "\x1b" not in seen


async def test_help_draws_a_tree_and_lists_the_keys():
    async with using("charniak", size=(80, 24)) as user:
        await user.press("f1")
        assert "np(2,1,3)" in user.sees()
        assert "nil* no node" in user.sees()
        await user.press("pagedown")
        assert "Go to the variable at i,j,k" in user.sees()
        await user.press("escape")
        assert user.app.screen is user.bench


async def test_the_footer_follows_the_focus():
    async with using("charniak", "swat _", size=(80, 24)) as user:
        assert "F1 help" in user.lines()[-1]
        await user.press("escape")
        assert "y yes  x no" in user.lines()[-1]
        assert "q quit" in user.lines()[-1]


async def test_the_palette_runs_a_command_on_its_own_screen():
    async with using("charniak", "swat flies like ants") as user:
        await user.pilot.press("ctrl+p", *"Draw samples")
        while "draw new ones" not in user.sees():
            await user.pilot.pause(0.05)
        await user.pilot.press("enter")
        while user.bench.page_name != "trees":
            await user.pilot.pause(0.05)
        await user.wait()
        assert "Samples, seed 1" in user.sees("trees")


def test_commands_have_distinct_titles():
    titles = [command.title for command in commands()]
    assert len(set(titles)) == len(titles) > 60


async def test_a_pane_zooms_and_those_behind_are_named():
    known = ["length > 1", "length < 9", "vp anywhere", "np anywhere"]
    options = {"findings": known, "watched": known, "size": (80, 24), "page": "evidence"}
    async with using("charniak", "swat _ _", **options) as user:
        assert "tab Telling · Rules" in user.sees()
        await user.press("escape", "z")
        assert user.bench.page.findings.region.size == (80, 20)
        assert "P(e)" in user.sees()


async def test_the_screen_stays_alive_while_the_engine_compiles(monkeypatch):
    compiled, answer_for = threading.Event(), session.answer_for
    async with using("charniak", "swat") as user:
        monkeypatch.setattr(header, "is_warming", lambda: not compiled.is_set())
        monkeypatch.setattr(session, "answer_for", lambda *a: compiled.wait(60) and answer_for(*a))
        user.send(*" flies _ ants ")
        async with asyncio.timeout(60):
            while "The first run compiles it" not in user.sees():
                await user.pilot.pause(0.05)
        assert "swat flies _ ants" in user.sees()
        assert user.bench.page.grid.dimmed
        compiled.set()
        await user.wait()
        assert "P(e) 1.182e-3" in user.sees()
        assert not user.bench.page.grid.dimmed


async def test_every_theme_paints():
    async with using("charniak", "swat flies _ ants") as user:
        for theme in user.app.available_themes:
            user.app.theme = theme
            await user.wait()
            assert "like .855" in user.sees("states")


KEYS = [
    *PAGE_KEYS,
    *["tab", "enter", "escape", "up", "down", "left", "right"] * 5,
    *["shift+tab", "home", "end", "pageup", "pagedown", "backspace", "delete", "space", "f1"],
    *["ctrl+z", "ctrl+y", "ctrl+s", "ctrl+u", "ctrl+l", "ctrl+o"],
    *"abcdefghilmnprstuwxz1234567UXWNGS?/[]_{}|'日",
]
PHRASES = ["swat flies _ ants", " _", " ...", "np at 1..2", "length = 3", "2,1,2", "s -> s [0.1]\n"]


@pytest.mark.parametrize("seed", [1, 2])
async def test_thousands_of_random_keys_and_resizes_never_crash(seed, monkeypatch):
    small = [example for example in files.EXAMPLES if example.grammar != "english-large"]
    monkeypatch.setattr(files, "EXAMPLES", small)  # Each edit of that one takes seconds to read.
    monkeypatch.setattr(FilePicker, "action_extend", lambda self: None)  # stay in this folder
    choose = random.Random(seed)
    async with using("charniak", "swat flies _ ants") as user:
        for turn in range(200):
            for key in choose.choices(KEYS, k=8):
                # A prompt may be asking for a file, which must stay inside the test's folder.
                user.send(*(["escape", "escape"] if key == "/" else []), key)
            if choose.random() < 0.15:
                await user.type(choose.choice(PHRASES))
            if turn % 10 == 0:
                sizes = [(80, 24), (140, 40), (choose.randint(1, 90), choose.randint(1, 30))]
                await user.pilot.resize_terminal(*choose.choice(sizes))
            await user.caught_up()
            await user.pilot.pause(0)
        await user.wait()
        assert user.app.is_running
        assert {cell_len(line) for line in user.lines()} == {user.app.size.width}
