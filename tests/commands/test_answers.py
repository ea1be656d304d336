"""What the commands print, and how they fail."""

import csv
import io
import json
import math

import pytest

from pcfg_tui.formats.tables import FORMATS
from pcfg_tui.formats.workspaces import Case, Finding, Saved, write_workspace
from tests.cli import call, column, mapping, rows

GAP = "-s 'swat flies _ ants'"
WEATHER = """
%variable weather rain 0.25 sun 0.75
S -> 'stay' [0.2] | 'go' [0.8]
S -> 'stay' [0.6] | 'go' [0.4] when weather = rain
"""
COLUMNS = {
    "beta charniak -n 2": "symbol j k beta",
    f"query charniak {GAP}": "event probability joint log_joint",
    f"posteriors charniak {GAP}": "variable state probability",
    f"chart charniak {GAP}": "start end symbol inside outside viterbi posterior",
    "score charniak swat": "sentence probability log_probability",
    "parse charniak swat": "sentence rank tree probability log_probability",
    f"parse charniak {GAP}": "sentence rank tree probability log_probability",
    f"complete charniak {GAP}": "rank sentence probability",
    f"sample charniak {GAP} --count 2 --seed 1": "sentence tree",
    "surprisal charniak swat": "sentence position word log_prefix_probability surprisal",
    "next charniak swat": "word probability",
    "network charniak -n 2": "variable states parents",
    f"entropy charniak {GAP}": "variable entropy",
    f"influence charniak {GAP} --ask 'pp at 3..4'": "evidence with without change",
    f"influence charniak {GAP} --ask 'pp at 3..4' --gaps": "position information",
    "conflict charniak -s ants": "kind evidence",
    f"sensitivity charniak {GAP}": "rule weight elasticity derivative",
}


@pytest.mark.parametrize(("line", "columns"), COLUMNS.items())
def test_columns_in_every_format(line, columns):
    names = columns.split()
    assert list(rows(line)[0])[: len(names)] == names
    for format in FORMATS:
        result = call(f"{line} --format {format}")
        assert result.status == 0
        assert all(name in result.out.replace("\\_", "_") for name in names)


def test_a_file_takes_the_format_of_its_extension(tmp_path):
    assert call(f"query charniak {GAP} -o {tmp_path}/a.csv")[:2] == (0, "")
    (row,) = csv.DictReader(io.StringIO((tmp_path / "a.csv").read_text()))
    assert float(row["joint"]) == pytest.approx(0.0011824)
    assert call(f"score charniak swat -o {tmp_path}/a.data --format json").status == 0
    assert json.loads((tmp_path / "a.data").read_text())[0]["probability"] == pytest.approx(0.012)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("score charniak 'swat flys'", "word 2: unknown word 'flys'; the nearest is 'flies'"),
        ("query charniak -s 'swat flys'", "unknown word 'flys'"),
        ("next charniak flys", "unknown word 'flys'"),
        ("score astronomers 'stars with saw with with ears'", "go on at word 5, 'with'"),
        ("parse astronomers 'with stars' -k 2", "no sentence begins with word 1"),
        ("next astronomers 'stars stars'", "go on at word 2"),
        ("chart astronomers -s 'stars stars _'", "go on at word 2"),
        ("score charniak ''", "the empty sentence"),
        ("query astronomers -n 2", "no sentence of up to 2 words"),
        (
            f"posteriors charniak {GAP} -e 'pp at 3..4' -e 'not prep anywhere' -e 'noun at 4..4'",
            "these conflict: pp at 3..4; not prep anywhere",
        ),
        ("sample charniak -n 3 -e 's at 2..3'", "this cannot hold: s at 2..3"),
        ("query charniak --also swat --also ants", "further sentence 2: no parse"),
        ("query charniak --also flys", "further sentence 1: word 1: unknown word"),
        ("complete charniak -s '_ [pp ants _]'", "word 2 is ants; pp at 2..3"),
    ],
)
def test_no_answer_says_why(line, message):
    status, out, err = call(line)
    assert (status, out) == (1, "")
    assert message in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("query charniac", "the nearest is 'charniak'"),
        ("query charniak -e 'ppp at 1..2'", "finding 'ppp at 1..2', column 1: unknown symbol"),
        ("query charniak -s ants --ask 'np at'", "question 'np at', column 6"),
        ("query charniak -s '[np _'", "column 1"),
        ("query charniak -s '_ _ _' -n 2", "2"),
        ("query charniak -n 2 --ask 'np at 2..3'", "2"),
        ("query charniak -n 99999999", "the limit on the length bound"),
        ("query charniak -n -1", "-n"),
        ("query charniak --case a", "needs a workspace"),
        ("query charniak --start x", "x"),
        ("query charniak -o a.xlsx", ".xlsx"),
        ("query charniak -n 2 -o no/such/folder/a.csv", "no/such/folder"),
        ("posteriors charniak --variable X", "unknown variable"),
        ("parse charniak swat -k 99999999999999999999", "the limit on"),
        ("parse charniak", "Give a sentence"),
        ("parse charniak swat -s swat", "only one"),
        ("parse charniak -i - -n 3", "cannot go with"),
        ("score charniak", "Give a sentence"),
        ("score charniak swat -i -", "not both"),
        ("score charniak -i missing.txt", "missing.txt"),
        ("score - -i -", "both the grammar and the sentences"),
        (f"score charniak '{'swat ' * 2001}'", "the limit on words"),
        ("network charniak -n 51", "the limit on"),
        ("beta charniak", "length bound"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_input_says_what(line, message):
    status, out, err = call(line)
    assert (status, out) == (2, "")
    assert message in err


def test_a_fault_that_the_engine_finds_names_the_file(tmp_path):
    (tmp_path / "g").write_text("S -> A [1]\nA -> S [1] | 'a' [0.01]")
    assert f"{tmp_path}/g:1: a unary cycle" in call(f"score {tmp_path}/g a").err


def test_a_sentence_may_begin_with_a_dash():
    assert call("score - -- '-LRB- a'", "S -> '-LRB-' 'a'").status == 0


def test_a_file_goes_on_past_failures():
    text = f"swat\nswat flys ants\n\nants\n{'swat ' * 2001}\nlike\n"
    status, out, err = call("score charniak -i - --format json", text)
    assert status == 0
    assert [
        (r["sentence"], r["probability"] > 0, r["log_probability"] is None) for r in json.loads(out)
    ] == [(number, number in (1, 5), number not in (1, 5)) for number in range(1, 6)]
    assert "3 of 5 sentences failed" in err
    assert "sentence 2: word 2: unknown word 'flys'" in err
    assert "sentence 4: the limit on words" in err
    for k in 1, 2:
        trees = column(f"parse charniak -i - -k {k}", "tree", text)
        assert trees == ["(s (vp (verb swat)))", None, None, None, "(s (vp (verb like)))"]


def test_surprisal_keeps_a_row_for_each_word_of_a_failed_sentence():
    found = rows("surprisal charniak -i -", "swat flys ants\nswat\n")
    assert [row["word"] for row in found] == ["swat", "flys", "ants", "</s>", "swat", "</s>"]
    assert [row["surprisal"] is None for row in found] == [False, True, True, True, False, False]


def test_an_underflow_is_not_shown_as_zero():
    status, out, err = call(f"score - '{'a ' * 35}b'", "S -> 'a' S [1e-10] | 'b' [0.5]")
    assert (status, out.split()[-2]) == (0, "5e-351")
    assert "not zero" in err


def test_a_default_bound_and_scaled_weights_are_told():
    assert "bound" in call("query charniak -s 'swat ...'").err
    assert "warning" in call("score - a", "S -> 'a' [3] | 'b' [1]").err


def test_options_for_reading_the_grammar(tmp_path):
    assert column("score charniak ants --start np", "probability") == pytest.approx([0.2])
    line = "score - a --weights normalized"
    assert column(line, "probability", "S -> 'a' [0.1] | 'b' [0.3]") == pytest.approx([0.25])
    (tmp_path / "g").write_bytes("S -> 'да' [1]".encode("koi8-r"))
    assert column(f"score {tmp_path}/g да --encoding koi8-r --dialect pcfg", "probability") == [1]


def test_a_sentence_takes_findings():
    line = "parse charniak 'swat flies like ants' -e 'np at 1..2' -k 9"
    assert column(line, "probability") == pytest.approx([0.00003456])
    assert column(line, "posterior") == pytest.approx([1])


def test_states_of_each_kind():
    line = "posteriors charniak -s 'swat ants' --variable P[1,2,1] --variable N[1,2,2] --top 1"
    assert column(line, "state") == ["vp -> verb[1,2] np[1,3]", "s"]
    assert column("posteriors - -n 1 --variable N[1,1,1]", "state", "S -> 'nil'") == ['"nil"']


def test_joint_states():
    (best,) = rows(f"complete charniak {GAP} --variable N[3,1,1] --variable N[3,2,1] -k 1")
    assert (best["N[3,1,1]"], best["N[3,2,1]"]) == ("like", "pp")
    assert best["probability"] == pytest.approx(0.000976 / 0.0011824)


def test_samples_repeat_by_seed_and_respect_evidence():
    line = f"sample charniak {GAP} -e 'not pp anywhere' --count 30 --seed"
    assert rows(f"{line} 1") == rows(f"{line} 1") != rows(f"{line} 2")
    assert not any("(pp" in tree for tree in column(f"{line} 1", "tree"))
    _, out, err = call("sample charniak")
    seed = err.split("the seed was ")[1].split(";")[0]
    assert call(f"sample charniak --seed {seed}").out == out


def test_entropy_influence_conflict_and_sensitivity():
    coin = "S -> A A [1]\nA -> 'h' [0.5] | 't' [0.5]"
    assert mapping("entropy - -s '_ _' --variable N[1,1,1]", "variable", "entropy", coin) == (
        pytest.approx({"tree": 2, "N[1,1,1]": 1})
    )
    first = rows("influence - -s 'h _' --ask 't anywhere'", coin)[0]
    assert first == pytest.approx(
        {"evidence": "word 1 is h", "with": 0.5, "without": 0.75, "change": -0.25}
    )
    line = "influence - -s 'h _' --ask 't anywhere' --gaps"
    assert mapping(line, "position", "information", coin) == pytest.approx({2: 1})
    line = "conflict - -s 'h t' -e 'not t anywhere'"
    assert column(line, "evidence", coin) == ["word 2 is t", "not 't' anywhere"]
    assert rows("conflict - -s 'h t'", coin) == []
    assert rows("sensitivity - -s 'h h' --top 1", coin) == [
        pytest.approx({"rule": "A -> 'h'", "weight": 0.5, "elasticity": 2, "derivative": 1})
    ]


def test_further_sentences_share_the_outside_variables():
    line = "query - -s stay --ask 'weather = rain'"
    assert column(line, "probability", WEATHER)[1] == pytest.approx(0.5)
    assert column(f"{line} --also stay", "probability", WEATHER)[1] == pytest.approx(0.75)
    assert mapping("next - --also stay", "word", stdin=WEATHER) == pytest.approx(
        {"stay": 0.4, "go": 0.6}
    )
    assert column("surprisal - go --also stay", "surprisal", WEATHER) == pytest.approx(
        [-math.log2(0.6), 0]
    )


def test_a_lattice_stands_in_for_a_pattern(tmp_path):
    (tmp_path / "l.txt").write_text("0 1 swat\n1 2 flies\n1 2 ants\n2\n")
    lattice = f"charniak --lattice {tmp_path}/l.txt"
    total = column("query charniak -s 'swat {flies|ants}'", "joint")
    assert column(f"score {lattice}", "probability") == pytest.approx(total)
    assert column(f"query {lattice}", "joint") == pytest.approx(total)
    assert rows(f"parse {lattice}") == [
        pytest.approx(rows("parse charniak -s 'swat {flies|ants}'")[0])
    ]
    assert call(f"query {lattice} -s swat").status == 2


def test_a_workspace_brings_its_evidence(tmp_path):
    findings = (Finding("verb at 1..1"), Finding("np at 1..4", enabled=False))
    cases = (Case("gap", "swat flies _ ants", findings), Case("open", bound=4))
    path = tmp_path / "work.json"
    write_workspace(Saved(bundled="charniak", cases=cases, watched=("pp at 3..4",)), path)
    typed = f"charniak {GAP} -e 'verb at 1..1'"
    assert rows(f"query {path}") == rows(f"query {typed} --ask 'pp at 3..4'")
    assert rows(f"parse {path} -e 'np at 2..4'") == rows(f"parse {typed} -e 'np at 2..4'")
    assert rows(f"chart {path} -s swat") == rows("chart charniak -s swat -e 'verb at 1..1'")
    assert column(f"query {path} --case open", "joint")[0] == pytest.approx(0.36176)
    assert rows(f"score {path} swat") == rows("score charniak swat")
    assert "the nearest is 'open'" in call(f"query {path} --case opne").err


def test_unknown_words_are_mapped_marked_and_put_back():
    grammar = "%unknown spelling\n%tokens english\nS -> 'a' N '.' [1]\nN -> '<unk>' [1]"
    for line in "parse - 'a zebra.'", "parse - 'a zebra.' -k 2", "parse - -s 'a zebra _'":
        status, out, err = call(line, grammar)
        assert (status, "(S a (N zebra) .)" in out, "'zebra' as <unk>" in err) == (0, True, True)
    assert column("complete - -s 'a zebra _'", "sentence", grammar) == ["a zebra ."]


@pytest.mark.parametrize(("extension", "text"), [("bif", "swat"), ("dot", "digraph")])
def test_the_network_goes_to_a_file(tmp_path, extension, text):
    assert call(f"network charniak -n 2 -o {tmp_path}/n.{extension}")[:2] == (0, "")
    assert text in (tmp_path / f"n.{extension}").read_text()
