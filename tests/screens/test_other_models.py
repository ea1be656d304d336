"""Noise, scores, frames and the advisor in the application."""

import threading
from pathlib import Path

import numpy as np
import pytest

from pcfg_tui.answers import advice
from pcfg_tui.engine import Address, Channel, InputError, Likelihood
from pcfg_tui.formats.workspaces import read_workspace
from tests.commands.test_other_models import FRAMES, SCORES
from tests.screens.user import using

SWAT = "swat flies like ants"


async def open_file(user, name, text=None):
    if text is not None:
        Path(name).write_text(text)
    await user.press("F")
    await user.type(f"{name}\n")


async def test_one_prompt_sets_all_the_noise():
    async with using("charniak", "swat ants", watched=["pp anywhere"], page="evidence") as user:
        await user.press("escape")
        await user.type("Mstray 0.1\n")
        assert "unknown setting 'stray'" in user.sees()
        await user.press("ctrl+u")
        await user.type("missed 0.05 extra 0.05 swapped 0.05\n")
        await user.say("swat flys like ants")
        assert "P(e) 5.631e-5" in user.sees("header")
        assert "pp anywhere .850" in user.sees("watching")
        assert "source[2]" in user.sees("words")
        await user.go("findings")
        await user.press("space")
        assert "unknown word 'flys'" in user.sees("header")
        await user.press("u", "d")
        assert user.case.channel == Channel()


async def test_scores_are_switched_removed_and_undone():
    async with using("charniak", SWAT, watched=["pp at 3..4"], page="evidence") as user:
        await user.press("escape")
        await open_file(user, "tagger.csv", SCORES)
        assert "weight 1.339e-3" in user.sees("header")
        assert "3 scores, tagger.csv" in user.sees("findings")
        assert "pp at 3..4 .974" in user.sees("watching")
        await user.press("space")
        assert "P(e) 1.011e-3" in user.sees("header")
        await user.press("space", "d")
        assert user.case.scores is None
        await user.press("u")
        assert "weight 1.339e-3" in user.sees("header")
        await user.type("fnot np anywhere\n")
        assert "not np anywhere conflicts" in user.sees("findings")


async def test_a_bad_file_changes_nothing():
    async with using("charniak", SWAT) as user:
        await user.press("escape")
        before = user.case
        await open_file(user, "bad.csv", SCORES + "1,2,verbs,2\n")
        assert "bad.csv:5: unknown label 'verbs'" in user.told()
        assert user.case == before


async def test_confusions_have_a_switch_of_their_own():
    async with using("charniak", "swat aunts") as user:
        await user.press("escape")
        await open_file(user, "slips.csv", "true,seen,probability\nants,aunts,0.25\n")
        assert "P(e) 6.000e-4" in user.sees("header")
        await user.press("space")
        assert "unknown word 'aunts'" in user.sees("header")


async def test_frames_have_sources_and_segments_and_yield_to_a_sentence():
    async with using("charniak", SWAT) as user:
        await user.press("escape")
        await open_file(user, "video.csv", FRAMES)
        await user.type("2\n")
        assert "4 frames from video.csv" in user.sees()
        assert "P(e) 1.396e-4" in user.sees("header")
        assert "2 flies .490" in user.sees("words")
        assert "..4 ants" in user.sees("segments")
        await user.go("words")
        await user.press("home", "down", "enter")
        assert user.case.findings == ("source[2] = flies",)
        await user.press("u", "f3", "f4", "f9", "f10", "f8")
        assert "..4 ants" in user.sees("tree-segments")
        await user.say("swat ants")
        assert user.case.switched_off == {"frames"}
        await user.press("f5")
        await user.go("findings")
        await user.press("home", "space")
        assert "P(e) 1.396e-4" in user.sees("header")


async def test_an_array_asks_for_its_words_and_about_logarithms():
    np.save("logits.npy", np.log(np.loadtxt(FRAMES.split()[1:], delimiter=",")) - np.log(10))
    async with using("charniak") as user:
        await user.press("escape")
        await open_file(user, "logits.npy")
        await user.type("swat flies like ants\n")
        await user.press("l", "enter")
        assert "P(e) 3.586e-8" in user.sees("header")


@pytest.fixture
def consulted(monkeypatch):
    """An advisor that likes `flies` in every gap. The list holds the threads that asked it."""
    threads = []

    class Stub:
        notes = ()

        def findings(self, elements):
            threads.append(threading.current_thread())
            gaps = [at for at, element in enumerate(elements, 1) if element.likelihoods is None]
            return tuple(Likelihood(Address("N", at, 1, 1), (("flies", 1e3),), 1.0) for at in gaps)

    monkeypatch.setattr(advice, "_consultation", lambda rules, name: Stub())
    return threads


async def test_one_key_switches_the_advisor_and_tells_what_it_changed(consulted):
    async with using("charniak", "swat flies _ ants", page="evidence") as user:
        await user.press("escape")
        assert "3 like .855" in user.sees("words")
        await user.press("A")
        assert "3 flies" in user.sees("words")
        assert "favours flies at 3" in user.told()
        assert "like at 3" in user.sees("advice")
        assert "not probabilities of sentences" in user.sees("header")
        assert "P(e)" not in user.sees("header")
        assert threading.main_thread() not in consulted
        await user.type("fN[3,1,1] = like\n")
        assert "3 like 1.0" in user.sees("words")
        await user.press("u", "A")
        assert "3 like .855" in user.sees("words")
        await user.press("A")
        await user.say("swat ...")
        assert "without the advisor" in user.sees("header")
        assert "P(e)" in user.sees("header")
        user.bench.workspace.save(Path("kept.json"))
        assert read_workspace("kept.json").case().in_force.advisor == "english"


async def test_without_the_extra_the_key_says_what_to_do(monkeypatch):
    def missing(rules, name):
        raise InputError("an advisor needs the neural extra")

    monkeypatch.setattr(advice, "_consultation", missing)
    async with using("charniak", SWAT) as user:
        await user.press("escape", "A")
        assert "needs the neural extra" in user.told()
        assert user.case.advisor is None
        assert "P(e) 1.011e-3" in user.sees("header")


async def test_a_long_video_lists_every_frame_and_only_its_best_tree():
    Path("two.pcfg").write_text("S -> 'stir' 'pour' [0.5] | 'pour' 'stir' [0.5]\n")
    async with using("two.pcfg", page="evidence") as user:
        await user.press("escape")
        await open_file(user, "video.csv", "stir,pour\n" + ".9,.1\n" * 300 + ".1,.9\n" * 500)
        await user.type("400\n")
        assert "301..800 pour" in user.sees("segments")
        await user.go("words")
        await user.press("end")
        assert "800 pour" in user.sees("words")
        await user.press("f8")
        assert "] looks for more trees" in " ".join(user.sees("trees").split())
        assert "1..300 stir" in user.sees("tree-segments")
