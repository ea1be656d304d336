"""The Grammar and Learn screens."""

import sys
import weakref
from contextlib import nullcontext
from pathlib import Path

from pcfg_tui.workspace.recovery import Drafts
from tests.screens.user import using


async def test_a_grammar_is_written_from_an_empty_file_and_mended():
    Path("g.pcfg").touch()
    async with using("g.pcfg") as user:
        await user.type("S -> S S [0.4] | 'a [0.6]")
        assert "1✕ S -> S S" in user.sees("editor")
        assert "✕1 " in user.sees("problems")
        await user.press(*["left"] * 6, "'")
        assert "total mass 1\nexpected length 3" in user.sees("summary")
        assert "1 0.6\n2 0.144\n3 0.06912" in user.sees("lengths")
        await user.say("a a a")
        assert "P(e) 6.912e-2" in user.sees("header")
        await user.press("ctrl+s")
    assert Path("g.pcfg").read_text() == "S -> S S [0.4] | 'a' [0.6]"


async def test_text_that_does_not_load_keeps_the_last_good_grammar():
    async with using("charniak", "swat flies _ ants", page="grammar") as user:
        await user.type("s -> 'oops\n")
        await user.press("f4")
        assert "stale" in user.sees("header")
        assert "like .855" in user.sees("states")
        await user.press("f2", "ctrl+z", "ctrl+z")
        assert "stale" not in user.sees("header")
        assert not user.bench.workspace.document.changed


async def test_normalising_keeps_the_dialect_and_can_be_undone():
    Path("g.gr").write_text("0.2\tS\ta S\n0.6\tS\ta\n")
    async with using("g.gr", "a", page="grammar") as user:
        assert "!S 0.8" in user.sees("sums")
        await user.press("escape", "N", "ctrl+s")
        assert "P(e) 0.75" in user.sees("header")
        assert Path("g.gr").read_text() == "0.25\tS\ta S\n0.75\tS\ta\n"
        await user.go("editor")
        await user.press("ctrl+z")
        assert "P(e) 0.6" in user.sees("header")


async def test_jump_to_a_symbol_and_take_a_sample():
    async with using("charniak", page="grammar") as user:
        await user.press("escape")
        await user.type("gverb\n")
        editor = user.bench.page.editor
        assert editor.document.get_line(editor.cursor_location[0]).startswith("verb ->")
        await user.go("samples")
        sample = user.bench.page.samples.row.cells[0]
        await user.press("enter")
        assert user.case.pattern == sample


async def test_an_inconsistent_grammar_and_a_heavy_cycle_are_explained():
    async with using("rhubarb", page="grammar") as user:
        assert "total mass 0.5" in user.sees("summary")
        await user.type("S -> A [1]\nA -> S [1]\n%weights as-written\n")
        assert "cycle" in user.sees("problems")


async def test_conditions_are_highlighted_and_checked():
    Path("g.pcfg").write_text("S -> 'a' [1]\nS -> 'b' [1] when parent = Q\n")
    async with using("g.pcfg", page="grammar") as user:
        line = user.bench.page.editor.get_line(1)
        assert "when" in [line.plain[span.start : span.end] for span in line.spans]
        assert "Q" in user.sees("problems")


async def test_editing_a_long_file_changes_only_what_is_typed():
    text = "".join(f"S -> 'w\f{n}' [1]\n" for n in range(3000))
    Path("g.pcfg").write_text(text)
    async with using("g.pcfg", page="grammar") as user:
        await user.press("escape")
        await user.type("g3001\nS -> 'z' [1000]\n\n")
        await user.press("backspace", "ctrl+s")
        assert "3001 S -> 'z' [1000]\n3002\n" in user.sees("editor")
        assert "rules 3,001" in user.sees("summary")
    assert Path("g.pcfg").read_text() == text + "S -> 'z' [1000]\n"


async def test_the_external_editor(monkeypatch):
    Path("ed.py").write_text("import sys; open(sys.argv[1], 'w').write(\"S -> 'z' [0.25]\")")
    monkeypatch.setenv("EDITOR", f"{sys.executable} ed.py")
    async with using("charniak", "z", page="grammar") as user:
        monkeypatch.setattr(user.app, "suspend", nullcontext)
        await user.press("escape", "E")
        assert "P(e) 0.25" in user.sees("header")


async def test_training_is_watched_then_discarded_or_accepted():
    Path("corpus.txt").write_text("astronomers saw stars with ears\n")
    async with using("astronomers", "astronomers saw stars", page="learn") as user:
        await user.press("escape")
        await user.type("\n1\ntcorpus.txt\n")
        assert "-6.45" in user.sees("curve")
        assert "at iteration 1" in user.sees("curve")
        assert "NP -> NP PP .400 .160 ▼.24" in user.sees("changes")
        await user.press("d")
        assert not user.bench.workspace.document.changed
        await user.type("tcorpus.txt\n")
        await user.press("a")
        assert "P(e) 5.488e-2" in user.sees("header")
        assert "Manning and Schuetze" in user.sees("editor")
        await user.press("ctrl+z")
        assert "P(e) 1.260e-2" in user.sees("header")


async def test_inducing_from_a_folder():
    Path("bank").mkdir()
    Path("bank/a.mrg").write_text("(S (A x) (A y))\n(S (A x))\n")
    async with using("charniak", "x", page="learn") as user:
        await user.press("escape")
        await user.type("ibank\n\n")
        assert "trees 2, rules 4" in user.sees("status")
        await user.press("a")
        assert "untitled ●" in user.sees("header")
        assert "P(e) 0.3333" in user.sees("header")


async def test_a_large_grammar_that_is_replaced_is_not_kept_by_other_screens():
    Path("g.pcfg").write_text("S -> 'a' [0.5] | 'b' [0.5]\n" + "# padding\n" * 3000)
    async with using("g.pcfg", "_") as user:
        old = weakref.ref(user.bench.session.grammar)
        await user.press("f3", "f2")
        await user.type("S -> 'c' [3]\n%weights normalized\n")
        assert old() is None
        assert "normalized" in Drafts().abandoned()[0].read_text()
        await user.press("f3")
        assert "S 1.0" in user.sees("chart")
        await user.press("f4")
        assert "c .750" in user.sees("states")
