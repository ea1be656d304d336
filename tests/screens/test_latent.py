"""Labels and substates, the decoders, and latent learning."""

import gzip
import json
import threading
from pathlib import Path

import pytest

import pcfg_tui
from pcfg_tui import app as launcher
from pcfg_tui.workspace import learning
from tests.screens.user import using

GRAMMAR = """%latent
%decode brackets
S -> X_0 C [0.25] | X_1 C [0.35] | A Y_0 [0.4]
X_0 -> A B
X_1 -> A B [0.8] | B B [0.2]
Y_0 -> B @Y_0
@Y_0 -> C
A -> 'a'
B -> 'b'
C -> 'c'
"""
TREES = "(S (NP (N dogs)) (VP (V chase) (NP (D the) (N cats))))\n(S (NP (N cats)) (VP (V nap)))\n"


@pytest.fixture(autouse=True)
def _files(_own_folders):
    Path("g.pcfg").write_text(GRAMMAR)
    Path("train.mrg").write_text(TREES * 10)
    Path("dev.mrg").write_text(TREES)


async def test_every_screen_shows_labels_until_v_shows_substates():
    async with using("g.pcfg", "a b c", watched=["X at 1..2"]) as user:
        await user.press("escape")
        for key in ("f3", "f5", "f8", "f4"):
            await user.press(key)
            shown = user.sees("best" if key == "f5" else None)
            assert "Y" in shown or "X" in shown
            assert not any(symbol in shown for symbol in ("X_0", "X_1", "Y_0", "@Y"))
        await user.type("g1,2,1\n")
        assert "X .570\nnil .430" in user.sees("states")
        assert "v substates" in user.lines()[-1]
        await user.press("v")
        assert "X_1 .301 a b\nX_0 .269 a\n" in user.sees("states")
        assert "X at 1..2 .570\n" in user.sees("watching")
        await user.press("tab", "down")
        assert "X_1 is 58% of X and often begins with: a b" in user.sees("header")
        await user.press("f2")
        assert "X_1 1 a b" in user.sees("sums")
        await user.press("f4", "u")
        assert "X .570\nnil .430" in user.sees("states")


async def test_a_plain_grammar_offers_no_substates():
    async with using("charniak", "swat _", size=(200, 40)) as user:
        await user.press("escape", "v")
        assert "substates" not in user.sees()
        assert user.bench.workspace.setup.substates is None


async def test_parent_labels_turn_into_labels():
    Path("p.pcfg").write_text("%annotation parent\nS -> NP^<S> V\nNP^<S> -> N\nN -> 'a'\nV -> 'b'")
    async with using("p.pcfg", "a b") as user:
        assert "NP^<S>" in user.sees("constituents")
        await user.press("escape", "v")
        assert "NP" in user.sees("constituents")
        assert "^" not in user.sees("constituents")


async def test_a_workspace_keeps_the_view_that_its_findings_need():
    async with using("g.pcfg", "a b c") as user:
        await user.press("escape", "v")
        await user.type("fX_0 at 1..2\n")
        await user.press("ctrl+s", "enter", "v")
        assert "X_0" in user.bench.session.trouble
    assert json.loads(Path("g.workspace.json").read_text())["grammar"]["substates"] is True
    async with using("g.workspace.json") as user:
        assert "P(e) 0.25" in user.sees("header")
    given = pcfg_tui.load("g.workspace.json").given("a b c")
    assert given.probability("X_0 at 1..2") == pytest.approx(0.25 / 0.93)


def test_the_command_line_chooses_the_view(monkeypatch):
    shown = []
    monkeypatch.setattr(launcher, "_show", lambda workspace, welcome: shown.append(workspace))
    launcher.run("g.pcfg", substates=True)
    assert shown[0].setup.substates is True


async def test_the_decoder_starts_as_the_grammars_own():
    async with using("g.pcfg", "a b c", page="trees", size=(80, 24)) as user:
        assert "by brackets" in user.sees("trees")
        assert "1 0.53 .570\n2 0.4 .430" in user.sees("trees")
        await user.go("entropy")
        assert "Uncertainty, at most" in user.sees("entropy")
        await user.press("escape", "d")
        assert "by rules" in user.sees("trees")
        await user.press("d")
        assert "by derivation" in user.sees("trees")
        assert "1 0.4 .430\n2 0.53 .570" in user.sees("trees")
        assert "A later tree is likelier." in user.sees("trees")
        await user.press("enter", "enter")
        assert user.case.findings == ("Y at 2..3",)


async def test_a_grammar_with_its_lexicon_beside_it_reopens_from_a_workspace():
    rules = "ROOT_0 -> S_0 1.0\nS_0 -> S_0 1.0\nS_0 -> N_0 V_0 0.25\nS_0 -> N_1 V_0 0.75\n"
    Path("b.grammar.gz").write_bytes(gzip.compress(rules.encode()))
    Path("b.lexicon").write_text("N dogs [1.0, 0.5]\nN cats [0.0, 0.5]\nV nap [1.0]\n")
    async with using("b.grammar.gz", "dogs nap") as user:
        assert "unary" in user.told()
        await user.press("escape", "ctrl+s", "enter")
    [saved] = Path().glob("*.workspace.json")
    assert "lines" not in json.loads(saved.read_text())["grammar"]
    async with using(saved) as user:
        assert "P(e) 0.625" in user.sees("header")


async def ask_for_cycles(user, cycles):
    await user.press("escape", *["down"] * 6, "enter")
    await user.type(f"{cycles}\n")


async def test_latent_cycles_with_dev_trees():
    async with using("charniak", "cats nap", page="learn", size=(80, 24)) as user:
        await ask_for_cycles(user, 1)
        assert "Markov" not in user.sees("options")
        await user.press("down", "enter")
        await user.type("dev\nitrain\n")
        assert "dev trees dev.mrg" in user.sees("options")
        assert "Dev F1 100.00 at cycle 1" in user.sees("curve")
        assert "● 0 " in user.sees("changes")
        await user.press("a")
        assert "%latent" in user.sees("editor")
        assert user.bench.session.answer.possible


async def test_stopping_keeps_the_last_finished_cycle(monkeypatch):
    stopped, induce_from = threading.Event(), learning.induce_from

    def held_after_one_cycle(*paths, on_cycle, **options):
        def hold(cycle, f1):
            on_cycle(cycle, f1)
            if cycle.number == 1:
                stopped.wait(60)

        return induce_from(*paths, on_cycle=hold, **options)

    monkeypatch.setattr(learning, "induce_from", held_after_one_cycle)
    async with using("charniak", "cats nap", page="learn") as user:
        await ask_for_cycles(user, 3)
        user.send(*"itrain", "enter")
        while "at cycle 1" not in user.sees():
            await user.pilot.pause(0.02)
        assert "Learning: step" in user.sees("status")
        await user.press("x")
        stopped.set()
        await user.press("a")
        assert "%latent" in user.sees("editor")
        assert user.bench.session.answer.possible


async def test_a_long_list_of_words_is_completed_when_it_gets_the_focus():
    words = " | ".join(f"'w{n}' [{n + 1}]" for n in range(150))
    Path("w.pcfg").write_text(f"%weights normalized\nS -> {words}")
    async with using("w.pcfg", "_") as user:
        assert len(user.bench.page.states.rows) == 100
        await user.go("states")
        assert len(user.bench.page.states.rows) == 150
