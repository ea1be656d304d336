"""`induce --text`, with a stand-in for the advisor's parser."""

import pytest

import pcfg_tui
from pcfg_tui.answers import labelling
from pcfg_tui.engine import Tree
from tests.cli import call, column

TREES = "(ROOT (S (NP (NN dogs)) (VP (VB sleep)) (. .)))\n" * 8
INDUCE = "induce trees.mrg --latent 1 --tokens english --advisor english -o g.pcfg --text"


def flat(words, tag="NN"):
    return Tree("ROOT", [Tree("NP" if tag == "NN" else "X", [Tree(tag, [w]) for w in words])])


@pytest.fixture(autouse=True)
def parsed(tmp_path, monkeypatch):
    """The sentences that the advisor was given."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trees.mrg").write_text(TREES)
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / "a.txt").write_text("Owls (mostly) can't swim. Mr. Vole can.\n\n")
    (tmp_path / "raw" / "b.txt").write_text("so " * 101 + "\n")
    given = []

    def parse(sentences):
        given.extend(sentences)
        return list(map(flat, sentences))

    monkeypatch.setattr(labelling, "_parser", lambda path: parse)
    return given


def test_running_text_becomes_trees_that_are_called_model_labelled(parsed, tmp_path):
    result = call(f"{INDUCE} raw")
    assert sorted(map(" ".join, parsed)) == ["Mr. Vole can .", "Owls ( mostly ) ca n't swim ."]
    assert "model-labelled trees from the text: 2, with 12 words" in result.err
    assert "sentences of more than 100 words left out: 1" in result.err
    assert "model-labelled" in (tmp_path / "g.pcfg").read_text()
    assert "(NN Vole) (NN can)" in column("parse g.pcfg 'Mr. Vole can.'", "tree")[0]


def test_a_second_run_parses_nothing_and_gives_the_same_grammar(parsed, tmp_path):
    call(f"{INDUCE} raw --stages work")
    first = (tmp_path / "g.pcfg").read_text()
    parsed.clear()
    assert call(f"{INDUCE} raw --stages work").status == 0
    assert (parsed, (tmp_path / "g.pcfg").read_text()) == ([], first)


def test_the_library_takes_the_same():
    grammar = pcfg_tui.induce("trees.mrg", latent=0, text="raw/a.txt", advisor="english")
    assert any("model-labelled" in note for note in grammar.notes)


def test_an_advisor_of_other_labels_is_refused(monkeypatch, tmp_path):
    (tmp_path / "more.txt").write_text("".join(f"Voles eat {n} nuts.\n" for n in range(250)))
    monkeypatch.setattr(labelling, "_parser", lambda path: lambda s: [flat(w, "Y") for w in s])
    result = call(f"{INDUCE} more.txt")
    assert result.status == 2
    assert "the advisor's labels, such as Y, X, are not the treebank's" in result.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--back-off", "need --latent"),
        ("--latent 1 --text raw", "--text and --advisor need each other"),
        ("--latent 1 --advisor english", "--text and --advisor need each other"),
        ("--latent 1 --advisor english --text raw/b.txt", "raw/b.txt: --text needs sentences"),
        ("--latent 1 --advisor nobody --text raw", "no bundled advisor of that name"),
        ("--latent 1 --stages trees.mrg", "trees.mrg: cannot write it"),
    ],
)
def test_a_slip_is_named(options, cause):
    result = call(f"induce trees.mrg {options}")
    assert result.status == 2
    assert cause in result.err
