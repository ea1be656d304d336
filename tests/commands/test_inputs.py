"""Every command that takes `-i` reads a file in the same way."""

import math
from pathlib import Path

import pytest

import pcfg_tui
from tests.cli import call, column, rows

PLAIN = "swat flies\nswat ants\n"
FILES = {
    "events.csv": "case_id,action,time\n7,swat,09:00\n8,swat,09:01\n7,flies,09:02\n8,ants,09:03",
    "r.tsv": '"item"\t"sentence"\t"note"\n"1"\t1\t"swat flies"\t""\n"2"\t2\t"swat ants"\t""\n',
    "a.jsonl": '{"text": "swat flies"}\n{"text": "swat ants"}\n',
    "a.conllu": "".join(
        f"1\tswat\t_\t_\t_\t_\t0\troot\t_\t_\n2\t{word}\t_\t_\t_\t_\t1\tobj\t_\t_\n\n"
        for word in ("flies", "ants")
    ),
    "a.mrg": "(S (V swat) (NP (N flies)))\n(S (V swat) (NP (N ants)))\n",
}
TREE = "(S (VP (V swat) (NP (NP (N flies)) (PP (P like) (NP (N ants))))))\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {**FILES, "plain.txt": PLAIN}.items():
        Path(name).write_text(text)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("score charniak", "probability"),
        ("parse charniak", "tree"),
        ("surprisal charniak", "surprisal"),
        ("test charniak", "text"),
        ("train charniak --iterations 1 -o new.pcfg", "log_likelihood"),
        ("train --nonterminals 2 --patterns --iterations 1 -o new.pcfg", "log_likelihood"),
    ],
)
def test_a_structured_file_gives_what_its_sentences_give(name, command, shown):
    expected = column(f"{command} -i plain.txt", shown)
    assert column(f"{command} -i {name}", shown) == expected
    assert column(f"{command} -i -", shown, FILES[name]) == expected


def test_the_library_trains_and_tests_on_what_it_loads():
    grammar, loaded = pcfg_tui.load("charniak"), pcfg_tui.load_sentences("events.csv")
    step = next(grammar.train(loaded))
    assert step.log_likelihood == next(grammar.train(PLAIN.splitlines())).log_likelihood
    assert "an event a row" in step.grammar.notes[0]
    assert list(grammar.test(loaded).column("line")) == [2, 3]


def test_trees_constrain_training_as_their_brackets_do():
    line = "train charniak --patterns --iterations 1 -o new.pcfg -i -"
    expected = column(line, "log_likelihood", "swat [ flies [ like ants ] ]\n")
    assert column(line, "log_likelihood", TREE) == expected
    assert expected != column(line, "log_likelihood", "swat flies like ants\n")
    assert "brackets are ignored" in call(line.replace("--patterns", ""), TREE).err


def test_the_sentences_of_a_grammar_of_brackets_are_no_trees():
    Path("lisp.pcfg").write_text("%tokens characters\nE -> '(' 'f' E E ')' | '(' 'f' 'x' ')'\n")
    line, text = "score lisp.pcfg -i -", "(f (f x) (f x))\n"
    assert column(line, "probability", text) == [pytest.approx(0.5**3)]
    assert call(line, text).err == ""


@pytest.mark.parametrize("text", [">a\nGGAAACC\n((...))\n", "GGAAACC\n((...))\n"])
def test_training_says_that_it_ignores_structures(text):
    line = "train rna --iterations 0 -o new.pcfg -i -"
    assert column(line, "log_likelihood", text) == column(line, "log_likelihood", "GGAAACC")
    assert "structures are ignored" in call(line, text).err


def test_a_new_grammar_has_the_letters_of_sequences_and_the_whole_events_of_a_log():
    line = "train --nonterminals 1 --iterations 1 -o new.pcfg -i -"
    assert column(line, "unparsed", ">a\nGGAac\n") == [0, 0]
    assert set(column("next new.pcfg", "word")) - {"</s>"} == {"G", "A", "C"}
    log = "case,activity\n1,place order\n1,pay\n2,pay\n"
    assert column(line, "unparsed", log) == column(f"{line} --patterns", "unparsed", log) == [0, 0]
    assert column("surprisal new.pcfg -i -", "word", log)[:2] == ["place order", "pay"]


def test_training_names_the_line_of_the_file():
    line = "train charniak --iterations 0 -o new.pcfg -i -"
    assert "line 4: unknown word" in call(line, "\nswat flies\n\nswat moths\n").err
    assert "line 3: unknown word" in call(line, "item,text\n1,swat flies\n2,swat moths\n").err


def test_a_second_column_is_read_too():
    Path("two.csv").write_text("item,one,two\n1,swat flies,swat ants\n")
    refused = call("score charniak -i two.csv")
    assert (refused.status, "--column" in refused.err) == (2, True)
    found = rows("score charniak -i two.csv --column one --column two")
    assert [row["column"] for row in found] == ["one", "two"]
    assert [row["probability"] for row in found] == column(
        "score charniak -i plain.txt", "probability"
    )
    pair = column("test charniak -i two.csv --column one --column two", "text")
    assert pair == ["swat flies >* swat ants"]


def test_each_reading_can_be_switched_off():
    assert len(rows("score charniak -i events.csv --no-group")) == 4
    assert len(rows("score charniak -i events.csv --input-format lines")) == 5
    assert call("score charniak swat --no-group").status == 2


def test_running_text_is_a_warning():
    assert call("score charniak -i -", "Otters dive. Herons wait.\n").err.startswith("warning: ")


def test_a_fold_shows_the_sequence_as_it_was_given():
    [row] = rows("fold rna -i -", ">n\nGGGNGCAAGNCC\n")
    assert (row["input_sequence"], row["name"]) == ("GGGNGCAAGNCC", "n")
    assert "N" not in row["sequence"]
    assert math.isfinite(row["log_probability"])
    assert column("fold rna GGNAAACC", "input_sequence") == ["GGNAAACC"]
    assert "input_sequence" not in rows("fold rna GGGAAACC")[0]


def test_a_known_structure_is_carried_beside_the_fold():
    text = "# STOCKHOLM 1.0\n\na GGGCGCAAGCCC\nb GGGCGC-AGCCC\n#=GC SS_cons <<<<....>>>>\n//\n"
    assert column("fold rna -i -", "input_structure", text) == ["((((....))))", "((((...))))"]
