"""Correcting a file of sentences or trees, at the keyboard."""

from pathlib import Path

import pytest

from benchmarks import corrector_keys
from pcfg_tui.workspace.opening import open_corrections, open_grammar
from tests.cli import call
from tests.screens.user import using

LOW = "(S (NP astronomers) (VP (V saw) (NP (NP stars) (PP (P with) (NP ears)))))"
HIGH = "(S (NP astronomers) (VP (VP (V saw) (NP stars)) (PP (P with) (NP ears))))"
SENTENCES = "astronomers saw stars with ears\nstars saw ears with telescopes\nears saw comets\n"
TREEBANK = """\
# Two trees\r
(S (NP-SBJ astronomers)\r
   (VP (V saw) (NP (NP stars) (PP-MNR (P with) (NP ears) (NP (-NONE- *U*))))))\r
\r
(S  (NP-SBJ (N Comets))   (VP (V glow)) )\r
"""


def correcting(text=SENTENCES, name="in.txt", **options):
    Path(name).write_bytes(text.encode())
    workspace = open_corrections(open_grammar("astronomers"), Path(name), Path("out.mrg"))
    return using(workspace, page=None, **options)


def written():
    return Path("out.mrg").read_text().splitlines()


@pytest.mark.parametrize("size", [(80, 24), (140, 40)])
async def test_one_key_accepts_and_the_work_resumes(size):
    async with correcting(size=size) as user:
        assert "0/3" in user.sees("cases")
        assert "0.9" in user.sees("cases")  # Two brackets, each wrong with probability 3/7
        await user.type(" cex")
        assert "✎" in user.sees("cases")
        await user.press("a")
        assert written() == [HIGH]
        assert "1/3" in user.sees("cases")
    async with correcting(size=size) as user:
        assert user.case.name == "2"
        await user.press("{")
        assert str(user.bench.session.answer.tree) == HIGH


async def test_a_mistake_is_not_made_again_and_an_unknown_word_has_a_tree():
    async with correcting() as user:
        await user.type(" cex")
        await user.press("a", "a", "a")
        assert "All done" in user.told()
    assert written()[1:] == [
        "(S (NP stars) (VP (VP (V saw) (NP ears)) (PP (P with) (NP telescopes))))",
        "(S (NP ears) (VP (V saw) (NP comets)))",
    ]


async def test_a_treebank_keeps_its_bytes_tags_and_empty_nodes():
    async with correcting(TREEBANK, "in.mrg") as user:
        await user.type(" cex")
        await user.press("a")
        assert "Comets glow" in user.sees("constituents")
        await user.press("a")
    moved = TREEBANK.replace("(V saw) (NP (NP stars)", "(VP (V saw) (NP stars))")
    assert Path("out.mrg").read_bytes() == moved.replace("*U*))))))", "*U*)))))").encode()


async def test_new_labels_chains_and_undo():
    async with correcting() as user:
        await user.type(" detADV\n")
        assert "ADV is a new label" in user.sees()
        await user.type("\n aat+N!\n\n")
        assert '"astronomers" is just N over NP' in user.sees()
        await user.type(" cet+np\n")
        assert "NP×2" in user.sees("constituents")
        await user.press("x")
        assert "NP×2" not in user.sees("constituents")
        await user.type(" bbtx\n\nu")
        await user.press("a")
    assert written() == [
        LOW.replace("(PP", "(ADV").replace("(NP astronomers)", "(N (NP astronomers))")
    ]


async def test_words_are_joined_and_broken_and_findings_move_along():
    async with correcting("astro nomers saw stars withears\n") as user:
        await user.type(" aaJ")
        await user.type(" bcy ddB")
        await user.press("left", "left", "left", "left", "space", "enter")
        assert user.case.pattern == "astronomers saw stars with ears"
        assert user.case.findings[0].endswith(" at 2..3")
        await user.press("a")
    assert written() == [HIGH]


async def test_the_most_doubtful_sentence():
    async with correcting("ears saw stars\n" + SENTENCES) as user:
        await user.press("D")
        assert user.case.name == "2"


async def test_a_key_that_was_typed_ahead_accepts_no_unseen_tree():
    async with correcting() as user:
        await user.type("aa cex")
        assert written() == [LOW]
        assert "before this tree was shown" in user.told()
        assert (user.case.name, user.case.findings) == ("2", ())
        await user.type(" cexa")
        assert len(written()) == 1
        await user.press("a")
        assert len(written()) == 2


async def test_a_tree_that_is_out_of_view_is_not_accepted():
    async with correcting() as user:
        await user.press("tab", "z", "a")
        assert "not in view" in user.told()
        assert not Path("out.mrg").exists()


@pytest.mark.parametrize("given", [False, True])
async def test_corrections_that_were_not_accepted_are_resumed(given):
    source = (f"{LOW}\n{LOW}\n", "in.mrg") if given else (SENTENCES.splitlines(True)[0] * 2,)
    async with correcting(*source) as user:
        await user.type("} cex detADV\n\n")
        case, tree = user.case, user.bench.session.answer.tree
        assert str(tree) == HIGH.replace("(PP", "(ADV")
    async with correcting(*source) as user:
        assert (user.case, user.bench.session.answer.tree) == (case, tree)
        assert "✎2" in user.sees("cases")
        await user.press("X")
        assert str(user.bench.session.answer.tree) == LOW
    async with correcting(*source) as user:
        assert (user.case.name, user.bench.workspace.setup.cases[1].findings) == ("1", ())


async def test_a_resumed_tree_is_the_same_under_another_grammar():
    async with correcting() as user:
        await user.type(" dey")
    Path("g.pcfg").write_text(open_grammar("astronomers").text.replace("0.4", "0.04"))
    grammar = open_grammar("g.pcfg")
    grammar.weights = "normalized"
    async with using(open_corrections(grammar, Path("in.txt"), Path("out.mrg")), page=None) as user:
        await user.press("a")
    assert written() == [LOW]
    async with correcting() as user:
        assert "✎2" not in user.sees("cases")
        assert user.case.name == "2"


async def test_quitting_asks_only_about_corrections_that_are_not_on_disk():
    async with correcting() as user:
        await user.type(" cex")
        await user.press("}")
        Path("out.mrg").write_text(LOW)
        await user.type(" cex")
        await user.press("q")
        assert "not saved in sentence 2." in user.sees()


@pytest.mark.parametrize("size", [(80, 24), (140, 40)])
async def test_the_marks_are_explained_and_help_begins_with_correcting(size):
    async with correcting(size=size) as user:
        await user.type(" cex")
        assert "✕ no, ▲▼ moved" in user.sees("constituents")
        assert "✎ started Numbers: expected errors" in " ".join(user.sees("cases").split())
        await user.press("f1")
        assert "Correcting trees" in user.sees().splitlines()[1]


async def test_the_sidebar_chooses_a_sentence_and_exports_the_trees():
    async with correcting() as user:
        await user.press("6", "down", "enter", "a", "6", "e")
        await user.type("done.ptb\n")
    assert Path("done.ptb").read_text().splitlines() == written()
    assert written()[0].startswith("(S (NP stars)")


async def test_a_tall_tree_takes_the_whole_height():
    async with correcting("stars saw ears" + " with ears" * 9, size=(80, 24)) as user:
        assert "tab In doubt" in user.sees()
        await user.go("doubts")
        assert "╭ Constituents" in user.sees()


async def test_a_sentence_with_a_gap_is_not_accepted():
    async with correcting() as user:
        await user.say("astronomers saw _")
        await user.press("a")
        assert "all of its words are known" in user.told()
        assert not Path("out.mrg").exists()


@pytest.mark.parametrize(("name", "text"), [("in.txt", SENTENCES), ("in.mrg", TREEBANK)])
async def test_the_file_picker_opens_sentences_and_trees(name, text):
    Path(name).write_text(text)
    async with using("astronomers", "stars saw ears") as user:
        await user.press("escape", "F")
        await user.type(name + "\n")
        await user.press("c", "enter")
        await user.press("a")
    assert "(NP stars)" in Path("in.corrected.mrg").read_text()


def test_the_simulated_corrector_reaches_its_trees_by_the_keys():
    odd = "(S (NP (NP (X stars))) (Y (VP (V saw) (P ears))))"
    Path("right.mrg").write_text("\n".join([HIGH, odd, LOW]))
    (line,) = corrector_keys.keys("astronomers", Path("right.mrg"))
    assert "3 trees" in line


def test_the_command_checks_its_files_before_it_needs_a_terminal():
    Path("in.txt").write_text(SENTENCES)
    Path("other.mrg").write_text("(S (N other))")
    for arguments, cause in {
        "in.txt": "needs a terminal",
        "missing.txt": "cannot read it",
        "in.txt -o other.mrg": "not a correction of in.txt",
        "in.txt -o no/folder.mrg": "no such folder",
    }.items():
        result = call(f"correct astronomers {arguments}")
        assert (result.status, cause in result.err) == (2, True), result.err


async def test_a_tag_replaces_the_tag_and_keeps_the_phrase_above_it():
    Path("g.pcfg").write_text(
        "S -> NP V\nNP -> N [0.9] | A [0.1]\nN -> 'fish'\nA -> 'fish'\nV -> 'swim'"
    )
    Path("in.txt").write_text("fish swim\n")
    workspace = open_corrections(open_grammar("g.pcfg"), Path("in.txt"), Path("out.mrg"))
    async with using(workspace, page=None) as user:
        await user.type(" aatA\n")
        await user.press("a")
    assert written() == ["(S (NP (A fish)) (V swim))"]
