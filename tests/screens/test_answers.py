"""The Chart, Evidence, Trees and Cases screens."""

from pathlib import Path

from pcfg_tui.engine.evidence.evidence import Arc, Lattice
from pcfg_tui.formats.workspaces import Case, Saved
from pcfg_tui.workspace.opening import from_saved
from tests.screens.user import using

EARS = "astronomers saw stars with ears"
WHOLE = "swat flies like ants"


async def test_the_chart_shows_each_measure_and_follows_a_way():
    async with using("astronomers", EARS, page="chart") as user:
        await user.press("escape", "down", "right")
        assert "VP 1.588e-2 0.1 9.072e-3 1.0" in user.sees("symbols")
        assert "VP -> V NP .571" in user.sees("ways")
        assert "VP -> VP PP .429" in user.sees("ways")
        await user.press("m")
        assert "VP 0.015876" in user.sees("chart")
        await user.go("ways")
        await user.press("down", "down", "enter")
        assert "NP 1.296e-2" in user.sees("symbols")
        await user.press("backspace")
        assert '2..5 "saw stars with ears"' in user.sees("symbols")


async def test_the_chart_has_the_beta_table_and_makes_findings():
    async with using("charniak", WHOLE, page="chart") as user:
        await user.go("beta")
        assert "s 4 2 2.016e-2" in user.sees("beta")
        await user.go("chart")
        await user.press("escape", "down", "down", "right", "right", "enter")
        assert user.case.findings == ("pp at 3..4",)
        assert "●pp" in user.sees("symbols")


async def test_findings_are_typed_switched_edited_and_undone():
    async with using("charniak", WHOLE, watched=["verb at 1..1"], page="evidence") as user:
        assert "verb at 1..1 .712" in user.sees("watching")
        await user.press("escape")
        await user.type("fnp at 2..4 and prep any")
        await user.press("tab", "enter")
        assert user.case.findings == ("np at 2..4 and prep anywhere",)
        assert "verb at 1..1 1.0 ▲.29" in user.sees("watching")
        assert ".712 ▲.29\nword 1 is swat 1.0" in user.sees("values")
        await user.press("space")
        assert "verb at 1..1 .712 ▼.29" in user.sees("watching")
        await user.press("enter")
        await user.type("noun at 1..1\n")
        assert "verb at 1..1 0 " in user.sees("watching")
        await user.press("d")
        assert user.case.entries == ()
        await user.press("u", "u", "u")
        assert user.case.findings == ("np at 2..4 and prep anywhere",)


async def test_a_slip_in_a_finding_names_the_nearest_symbol():
    async with using("charniak", WHOLE) as user:
        await user.press("escape")
        await user.type("fnoum at 1..1\n")
        assert "the nearest is 'noun'" in user.sees()
        assert user.case.findings == ()


async def test_impossible_evidence_names_the_smallest_conflict():
    findings = ["np at 1..2", "noun at 4..4", "verb at 1..1"]
    async with using("charniak", "_ _ _ _", findings=findings, page="evidence") as user:
        assert "these conflict: np at 1..2; verb at 1..1" in user.sees("header")
        assert "✕np at 1..2 conflicts\n●noun at 4..4\n✕verb at 1..1" in user.sees("findings")


async def test_completions_and_telling_words():
    async with using("charniak", "swat flies _ _", watched=["prep anywhere"]) as user:
        await user.press("f5")
        assert "swat flies like ants .412\nswat flies like flies .371" in user.sees("completions")
        await user.go("telling")
        assert user.bench.page.telling.rows[0].cells[0] == 3
        await user.go("sensitivity")
        assert "Rules that move prep anywhere" in user.sees("sensitivity")
        await user.go("completions")
        await user.press("enter")
        assert user.case.pattern == WHOLE


async def test_an_open_sentence_shows_the_next_word_and_surprisal():
    async with using("charniak", "swat flies ...", page="evidence", size=(80, 24)) as user:
        assert "like .439\n</s> .215\nflies .166" in user.sees("next")
        assert "1 swat 3.644\n2 flies 2.074" in user.sees("surprisal")
        await user.go("next")
        await user.press("enter")
        assert user.case.pattern == "swat flies like ..."
        assert "3 like 1.189" in user.sees("surprisal")


async def test_a_long_list_filters_as_you_type():
    words = " | ".join(f"'w{n}' [{n + 1}]" for n in range(2000))
    Path("many.pcfg").write_text(f"S -> {words}")
    async with using("many.pcfg", "_") as user:
        await user.press("escape")
        await user.type("/w199")
        assert "(11)" in user.sees("states")
        await user.type("8\n\n")
        assert user.case.findings == ("N[1,1,1] = w1998",)


async def test_trees_are_compared_and_a_constituent_becomes_a_finding():
    async with using("astronomers", EARS, page="trees") as user:
        assert "1 9.072e-4 .571\n2 6.804e-4 .429" in user.sees("trees")
        page = user.bench.page
        assert page.shown[page.drawn].y == page.shown[page.other].y  # side by side, as they fit
        await user.press("escape", "a")
        assert page.shown[page.drawn].x == page.shown[page.other].x
        assert "◆NP(3,3,1)" in user.sees("tree")
        assert "◆VP(2,2,1)" in user.sees("other")
        assert "entropy, bits 0.9852" in user.sees("entropy")
        await user.press("down")
        assert "◆VP(2,2,1)" in user.sees("tree")
        await user.press("enter", "enter")
        assert user.case.findings == ("VP at 2..3",)
        assert "1 6.804e-4 1.0" in user.sees("trees")


async def test_trees_export_and_sample():
    async with using("astronomers", EARS, page="trees") as user:
        await user.press("escape")
        await user.type("eall.ptb\n\neone.tex\neone.svg\n")
        await user.press("c")
        assert user.app.clipboard.startswith("(S (NP astronomers) (VP (V saw) (NP (NP stars)")
        await user.press("m")
        assert f"20 {EARS[:20]}" in user.sees("trees")
    assert Path("all.ptb").read_text().count("(S ") == 2
    assert r"\begin{forest}" in Path("one.tex").read_text()
    assert "<svg" in Path("one.svg").read_text()


async def test_more_trees_come_as_the_cursor_reaches_the_end():
    async with using("rhubarb", "_ _ _ _ _ _", page="trees") as user:
        await user.press("escape", "end", "end", "end")
        assert len(user.bench.page.listing.rows) == 42


async def test_cases_stand_side_by_side():
    async with using("charniak", WHOLE, watched=["pp at 3..4"]) as user:
        await user.press("f9")
        await user.type("agap\n")
        await user.say("swat flies _ ants")
        await user.press("6", "m")
        assert "belief main gap" in user.sees("compared")
        assert "pp at 3..4 .966 .825" in user.sees("compared")
        assert "word 3 = like 1.0 .855" in user.sees("compared")
        await user.press("up", "enter")
        assert user.case.pattern == WHOLE
        await user.press("d")
        assert user.case.name == "gap"


async def test_a_lattice_given_at_the_start():
    steps = [(0, "swat"), (1, "flies"), (2, "like"), (2, "flies"), (3, "ants")]
    lattice = Lattice(5, tuple(Arc(n, n + 1, word, 0.0) for n, word in steps), 0, ((4, 0.0),))
    async with using(from_saved(Saved(bundled="charniak", cases=(Case(lattice=lattice),)))) as user:
        assert "A lattice of 5 nodes" in user.sees()
        await user.press("escape")
        await user.type("g3,1,1\n")
        assert "like .919\nflies .081" in user.sees("states")
        for key in ("f3", "f5", "f8"):
            await user.press(key)
        assert "1 4.320e-4" in user.sees("trees")


async def test_unknown_words_are_marked():
    async with using("english", "Quibble saw it.") as user:
        assert "Quibble°" in user.sees("constituents")
        assert "'Quibble' as <unk" in user.sees("header")
