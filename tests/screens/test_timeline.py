"""The Timeline screen."""

import csv
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from pcfg_tui.engine import Channel
from pcfg_tui.formats.plots import aligned
from tests.cli import call
from tests.screens.user import using

STUDY = """item,condition,region,sentence
1,long,3,swat flies like ants
1,short,2,swat like ants
2,other,1,flies
"""


def value(user, measure):
    """What stands at the end of a measure's line in the plot."""
    return next(line for line in user.sees("timeline").split("\n") if measure in line).split()


@pytest.mark.parametrize("size", [(80, 24), (140, 40)])
async def test_the_plot_follows_the_typing_and_the_cursor(size):
    watched = ["pp over now", "pp anywhere"]
    async with using("charniak", "swat flies ...", watched=watched, size=size) as user:
        await user.press("f10")
        assert ("5 Trees [Timeline]" if size[0] == 80 else "[F10 Timeline]") in user.sees()
        assert [value(user, name)[-1] for name in ("surprisal", "entropy")] == ["2.07", "11.60"]
        assert value(user, "pp anywhere")[-1] == ".664"
        await user.say("swat flies like ants")
        assert [value(user, name)[-1] for name in ("entropy", "pp over now")] == ["11.19", ".964"]
        await user.press("right")
        assert value(user, "entropy")[-1] == "1.71"
        assert ".427" in user.sees("analyses")
        await user.press("home")
        assert 'Analyses at word 1 "swat"' in user.sees()
        assert ".500 (s (vp (verb swat …" in user.sees("analyses")


async def test_a_half_typed_word_keeps_the_plot():
    async with using("charniak", "swat flies") as user:
        await user.press("f10")
        await user.say("swat flies lik")
        assert value(user, "entropy")[-1] == "11.60"
        assert user.bench.page.plot.dimmed


async def test_the_leader_changes_where_the_goal_does():
    async with using("day", "fill_kettle boil take_cup grind add_coffee ...") as user:
        await user.press("f10")
        assert "boil take_cup◆grind add_coffee" in " ".join(user.sees("timeline").split()).replace(
            " ◆", "◆"
        )
        assert user.sees("timeline").count("◆") == 2


async def test_a_stream_with_unseen_actions_is_followed():
    async with using("day", "fill_kettle boil ...", watched=["pasta over now"]) as user:
        await user.press("f10", "M")
        await user.type("0.1\n")
        await user.press("a")
        await user.type("take_cup\n")
        assert value(user, "pasta over now")[-1] != "1.0"
        await user.type("drain\n")
        await user.press("escape")
        assert user.case.pattern == "fill_kettle boil take_cup drain ..."
        assert value(user, "pasta over now")[-1] == "1.0"
        assert "?add_pasta" in user.sees("analyses")


async def test_noisy_words_and_stray_ones_are_plotted_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pattern, channel = "swat {flies:0.7|like:0.3} ...", Channel(extra=0.1, swapped=0.05)
    async with using("charniak", pattern, watched=["vp over now"]) as user:
        user.bench.workspace.set_cases((replace(user.case, channel=channel),))
        await user.press("f10", "a")
        await user.type("oops\n")
        await user.press("escape")
        assert "10% extra · 5% swapped" in user.sees()
        assert "+oops" in user.sees("analyses")
        shown = float(value(user, "entropy")[-1])
        await user.press("e", "ctrl+u")
        await user.type("out.csv\n")
    noise = "--extra 0.1 --swapped 0.05 --ask 'vp over now' --format csv"
    text = call(f"timeline charniak -s '{pattern[:-3]}oops ...' {noise}").out
    expected = list(csv.DictReader(text.splitlines()))
    assert shown == pytest.approx(float(expected[2]["entropy"]), abs=0.005)
    exported = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert exported == [{**row, "case": "main"} for row in expected]


async def test_stimuli_are_overlaid_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.csv").write_text(STUDY)
    async with using("charniak", watched=["pp over now"]) as user:
        await user.press("f10", "l")
        await user.type("study.csv\n")
        assert [case.name for case in user.bench.workspace.setup.cases][:2] == ["1 long", "1 short"]
        assert "1 short swat" in user.sees("timeline").replace("◆", "")
        assert value(user, "entropy")[-2] == "11.19"
        await user.press("e", "ctrl+u")
        await user.type("out.csv\n")
        await user.press("e", "ctrl+u")
        await user.type("out.svg\n")
        await user.press("]", "]")
        assert "1 long" not in user.sees("timeline")
        await user.press("p")
        await user.say("flies like ants")
        assert "pinned flies" in user.sees("timeline")
        await user.press("e", "ctrl+u")
        await user.type("changed.csv\n")
    expected = call("timeline charniak -i study.csv --ask 'pp over now' --format csv").out
    assert (tmp_path / "out.csv").read_text() == expected
    texts = {element.text for element in ElementTree.parse(tmp_path / "out.svg").iter()}
    assert {"surprisal (bits)", "P(pp over now)", "1 short", "flies: 2.074"} <= texts
    changed = list(csv.DictReader((tmp_path / "changed.csv").read_text().splitlines()))
    assert [(r["word"], r["region"]) for r in changed if r["case"] == "2 other"][1] == ("like", "1")


async def test_a_column_of_text_that_is_not_recognised_is_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.csv").write_text("Nr;Satz\n7;swat ants\n")
    async with using("charniak") as user:
        await user.press("f10", "l")
        await user.type("study.csv\n")
        await user.press("2")
        assert user.case.pattern == "swat ants"


def test_shared_words_stand_together():
    sentences = [["the", "horse", "raced", "fell"], ["The", "horse", "that", "was", "raced"]]
    assert aligned(sentences) == [(0, 0), (1, 1), (None, 2), (None, 3), (2, 4), (3, None)]


async def test_measures_are_added_to_the_plot_and_to_its_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with using("charniak", "swat flies ...") as user:
        await user.press("f10", "m", "5", "m", "8", "m", "2")
        expected = call("timeline charniak 'swat flies' --measure depth --format csv").out
        depth = float(list(csv.DictReader(expected.splitlines()))[1]["depth"])
        assert value(user, "depth")[-1] == f"{depth:.2f}"
        assert value(user, "next_word")[-1] == "like"
        assert "reduction" not in user.sees("timeline")
        await user.press("e", "ctrl+u")
        await user.type("out.csv\n")
    assert "surprisal,entropy,depth,next_word" in (tmp_path / "out.csv").read_text()


async def test_the_difference_between_two_conditions_is_drawn_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (
        f"{n},{c},{r},{t}"
        for n, last in enumerate(["ants", "flies"])
        for c, first in (("a", "swat"), ("b", "flies"))
        for r, t in ((1, first), (2, f"like {last}"))
    )
    (tmp_path / "study.csv").write_text("\n".join(["item,condition,region,text", *rows]))
    expected = call("timeline charniak -i study.csv --difference a,b --format csv").out
    async with using("charniak") as user:
        await user.press("f10", "l")
        await user.type("study.csv\n")
        await user.press("d", "enter", "home")
        mean = next(r for r in csv.DictReader(expected.splitlines()) if r["item"] == "mean")
        assert value(user, "surprisal")[-1] == f"{float(mean['difference']):.2f}"
        assert "a - b · by region" in user.sees()
        for name in "out.csv", "out.svg":
            await user.press("e", "ctrl+u")
            await user.type(f"{name}\n")
        await user.press("d")
        assert "0 a swat" in user.sees("timeline").replace("◆", "")
    assert (tmp_path / "out.csv").read_text() == expected
    assert "a minus b" in (tmp_path / "out.svg").read_text()


async def test_running_text_and_marked_regions_are_offered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "marked.txt").write_text("swat * flies\nflies * like ants\n")
    (tmp_path / "story.txt").write_text("Otters dive. Herons wait.")
    async with using("charniak") as user:
        await user.press("f10")
        for name, first in ("marked.txt", "swat flies"), ("story.txt", "Otters dive."):
            await user.press("l", "ctrl+u")
            await user.type(f"{name}\n")
            await user.press("1")
            assert (user.case.pattern, len(user.bench.workspace.setup.cases)) == (first, 2)
