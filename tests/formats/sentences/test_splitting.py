"""Sentences in running text, and regions within sentences."""

from pathlib import Path

import pytest

import pcfg_tui
from pcfg_tui.formats.sentences.boundaries import sentence_ends
from tests.cli import call, column, rows


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(text, name="in.txt", **options):
    Path(name).write_text(text, "utf-8")
    return pcfg_tui.load_sentences(name, **options)


@pytest.mark.parametrize(
    "marked",
    [
        "Otters dive. | Do herons wait? | Yes! | 40 of them do.",
        "Mr. Mole met Dr. J. R. Otter, e.g. Tarka, at St. Ives. | So did I. | Rat stayed.",
        "It cost $3.50 in 1990. | See No. 5 and Fig. 2 on p. 7. | He said no. | Rat left.",
        "The U.S. Navy came at 5 p.m. on Jan. 3 to the U.K. | Then it left.",
        "They sell nets, rods, etc. | The rest is free, says Pike Inc. Chairman Ray.",
        '"Dive!" he said. | "Why not?" I cried. | "Now?" Mr. Mole asked. | "No." | Rat left.',
        "'Go!' | She asked again (twice.) | “Stop. | Wait.” | Well... I can... | Nobody did.",
        "1. Otters dive. | 2. Herons wait.",
        'He said " dive . " | " Why ? " she asked . | it was late .',
        "Élan dort. | ¿Qué pasa? | Ödön wartet.",
    ],
)
def test_where_sentences_end(marked):
    parts = [part.split() for part in marked.split("|")]
    words = [word for part in parts for word in part]
    assert list(sentence_ends(words)) == [sum(map(len, parts[:n])) for n in range(1, len(parts))]


def test_wrapped_lines_are_joined_and_a_title_is_not():
    text = "The river\nOtters dive for the fish that Mr.\nMole lost. Herons wait\n\nand wait.\n"
    expected = [
        "The river",
        "Otters dive for the fish that Mr. Mole lost.",
        "Herons wait",
        "and wait.",
    ]
    assert list(loaded(text, split=True)) == expected
    assert list(loaded("otters dive. herons wait.", split=True)) == ["otters dive.", "herons wait."]


def test_a_table_with_a_word_a_row_keeps_its_rows():
    Path("g.pcfg").write_text(
        "%tokens english\nS -> N V '.'\nN -> 'Otters' | 'Herons'\nV -> 'dive' | 'wait'"
    )
    story = "word,zone,item\nHerons,3,1\nwait.,4,1\nOtters,1,1\ndive.,2,1\n"
    assert "'dive. Herons', but is read as one; --split" in call("surprisal g.pcfg -i -", story).err
    found = rows("surprisal g.pcfg -i - --split", story)
    assert [(row["sentence"], row["word"], row["zone"], row["item"]) for row in found] == [
        *((1, "Otters", "1", "1"), (1, "dive.", "2", "1"), (1, "</s>", None, "1")),
        *((2, "Herons", "3", "1"), (2, "wait.", "4", "1"), (2, "</s>", None, "1")),
    ]
    assert "--split" in call("score g.pcfg 'Otters dive. Herons wait.'").err
    assert column("score g.pcfg 'Otters dive. Herons wait.' --split", "probability") == [0.25] * 2


def test_a_passage_in_a_cell_gives_each_sentence_its_row():
    study = loaded("item,text\n7,Otters dive. Herons wait.\n", "in.csv", split=True)
    assert list(study.rows) == [[("7", "Otters dive.")], [("7", "Herons wait.")]]
    with pytest.raises(pcfg_tui.InputError, match="has its own sentences"):
        loaded("(S (NP (NNS Otters)) (VP (VBP dive)))", "in.mrg", split=True)


def test_a_mark_parts_the_regions():
    table = "item,cond,sentence\n1,a,swat flies * like*ants\n1,b,swat * * ants\n"
    found = rows("surprisal charniak -i - --region-mark '*'", table)
    assert [(row["word"], row["region"]) for row in found if row["region"]] == [
        *(("swat flies", "1"), ("like", "2"), ("ants", "3"), ("swat", "1"), ("ants", "3"))
    ]
    assert found[0]["surprisal"] == pytest.approx(3.6438561898 + 2.0740005814)
    assert list(loaded("Otters / dive. Herons / wait.", region_mark="/", split=True)) == [
        *("Otters dive.", "Herons wait.")
    ]
    assert (
        "no sentence holds the mark '|'"
        in call("score charniak -i - --region-mark '|'", "swat").err
    )


def test_regions_may_be_columns():
    table = "item,condition,verb,object,rest\n1,a,swat,flies,like ants\n1,b,swat,,like ants\n"
    assert "--region-columns" in call("surprisal charniak -i - --input-format table", table).err
    table = f"A title,,,,\n{table}"
    line = "surprisal charniak -i - --region-columns verb..rest"
    assert column(line, "region", table) == ["verb", "object", "rest", None, "verb", "rest", None]
    assert column(f"{line} --difference a,b", "region", table)[::2] == ["verb", "rest", "</s>"]
    assert call("score charniak -i - --region-columns rest..verb", table).status == 2
