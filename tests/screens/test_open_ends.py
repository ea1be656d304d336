"""No bound, fragments and missed words in the application."""

from pathlib import Path

from tests.screens.user import using


async def test_new_work_has_no_bound_until_one_is_set():
    async with using("charniak", page="evidence") as user:
        await user.say("swat flies ...")
        await user.type("wpp anywhere\n")
        assert "n = ∞" in user.sees("header")
        assert "8 positions shown" in user.sees("header")
        assert "pp anywhere .664" in user.sees("watching")
        await user.go("length")
        await user.press("end")
        assert "> 8" in user.sees("length")
        await user.type("n5\n")
        assert "n = 5" in user.sees("header")
        await user.press("n", "ctrl+u")
        await user.type("inf\n")
        assert "P(e) 1.900e-2" in user.sees("header")


async def test_a_case_from_version_1_keeps_its_bound():
    async with using("charniak", "swat flies ...") as user:
        assert "n = 8" in user.sees("header")


async def test_a_fragment_lists_its_gap_and_every_screen_answers():
    async with using("charniak", "... like _ ...", page="evidence") as user:
        assert "gap[1] ants .469" in user.sees("words")
        await user.press("escape")
        await user.go("words")
        await user.press("enter")
        assert user.case.findings == ("gap[1] = ants",)
        assert "P(e) 0.359" in user.sees("header")
        await user.press("f3", "f4", "f9", "f8")
        assert "verb" in user.sees()


async def test_missed_words_have_a_key():
    async with using("charniak", "swat ants", watched=["pp anywhere"], page="evidence") as user:
        await user.press("escape")
        await user.type("M0.1\n")
        assert "P(e) 2.708e-3" in user.sees("header")
        assert "pp anywhere .079" in user.sees("watching")


async def test_weights_with_no_finite_sum_get_a_bound():
    Path("heavy.pcfg").write_text("S -> S S [0.51] | 'a' [0.505]\n")
    async with using("heavy.pcfg") as user:
        await user.say("a ...")
        assert "n = 8" in user.sees("header")
