"""`--measure`, `--follow`, `--summary` and `--difference`."""

import json
import math
import subprocess
import sys
from pathlib import Path
from statistics import fmean, stdev
from xml.etree import ElementTree

import pytest
from scipy import stats

import pcfg_tui
from pcfg_tui.answers.differences import t_quantile
from pcfg_tui.engine.prefixes import chart
from tests.cli import call, column, rows

DUCKS = """S -> NP VP
NP -> D N [0.5] | N [0.3] | D N N [0.2]
VP -> V [0.4] | V NP [0.6]
D -> 'the'
N -> 'ducks' [0.5] | 'fish' [0.3] | 'swim' [0.2]
V -> 'ducks' [0.1] | 'fish' [0.3] | 'swim' [0.6]
"""
WORKED = {
    "syntactic_surprisal": [0.514573173, 0, 0, 1.398986822],
    "lexical_surprisal": [0, 1, 1.736965594, 0.943699833],
    "depth": [3, 3, 3, 3.130434783],
    "opened": [3, 1, 1.714285714, 2],
    "next_entropy": [1.485475297, 1.503343568, 2.191598021, 1.690949089],
}
LAMP = """%variable lamp off 0.5 on 0.5
%change lamp on 0.9 off 0.1 when previous = press and lamp = off
%change lamp off 1 when previous = press
S -> act S [0.6] | act [0.4]
act -> 'press' [0.8] | 'read' [0.2] when lamp = off
act -> 'press' [0.1] | 'read' [0.9]
"""
STUDY = """item,condition,region,text
1,a,1,the ducks
1,a,2,swim
1,b,1,ducks
1,b,2,swim
2,b,1,fish
2,b,2,fish ducks
2,a,1,the fish
2,a,2,fish ducks
3,a,1,the swim
3,a,2,ducks
3,b,1,swim
3,b,2,ducks
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"g.pcfg": DUCKS, "lamp.pcfg": LAMP, "study.csv": STUDY}.items():
        Path(name).write_text(text)


@pytest.mark.parametrize("command", ["surprisal", "timeline"])
def test_the_worked_values(command):
    *words, end = rows(f"{command} g.pcfg 'the ducks fish swim' --measure all")
    for name, expected in WORKED.items():
        assert [row[name] for row in words] == pytest.approx(expected, abs=1e-9), name
    assert (words[0]["next_word"], words[0]["next_probability"]) == ("ducks", pytest.approx(0.5))
    assert (words[3]["next_word"], words[3]["unknown"]) == ("</s>", False)
    assert (end["syntactic_surprisal"], end["lexical_surprisal"]) == (end["surprisal"], 0)
    assert end["depth"] is end["next_word"] is None


def test_measures_are_columns_in_the_order_asked_and_are_plotted():
    line = "timeline g.pcfg 'ducks fish' --measure next_word --measure depth --ask 'VP over now'"
    assert list(rows(line)[0])[-4:] == ["entropy_reduction", "next_word", "depth", "VP over now"]
    texts = {
        element.text for element in ElementTree.fromstring(call(f"{line} --format svg").out).iter()
    }
    assert {"depth (nodes)", "next_word", "swim", "P(VP over now)"} <= texts
    status, _, err = call("surprisal g.pcfg ducks --measure dept")
    assert (status, "the nearest is 'depth'" in err) == (2, True)
    assert call("surprisal g.pcfg ducks --measure opened --missed 0.1").status == 2


def test_a_typed_word_is_unknown_if_any_part_is_and_its_parts_add_up():
    grammar = pcfg_tui.loads(
        f"%tokens english\n%unknown spelling\n{DUCKS}N -> '<unk>' [0.01]\nV -> '.' [0.01]"
    )
    parts, typed = (
        grammar.surprisal("The geese.", measures="all", as_typed=t) for t in (False, True)
    )
    assert parts.column("unknown") == [False, True, False, False]
    assert typed.column("unknown") == [False, True, False]
    for name in "syntactic_surprisal", "lexical_surprisal", "opened":
        assert typed.column(name)[1] == pytest.approx(sum(parts.column(name)[1:3]))
    assert typed.column("next_entropy")[1] == parts.column("next_entropy")[2]
    found = rows("surprisal g.pcfg -i - --measure unknown --measure depth", "the geese swim oar\n")
    assert [row["unknown"] for row in found] == [False, True, False, True, False]
    assert [row["depth"] for row in found] == [pytest.approx(3), *[None] * 4]


def test_a_changing_variable_needs_no_chart_of_its_own(monkeypatch):
    grammar = pcfg_tui.load("lamp.pcfg")
    words, asks = ["press", "read", "read"], ["lamp[now] = on", "not lamp[now] = on"]
    expected = [
        grammar.given(" ".join([*words[:n], "..."]), n=math.inf).probability(f"lamp[{n}] = on")
        for n in (1, 2, 3)
    ]
    fixed = grammar.timeline(" ".join(words), "lamp[1] = off").column("lamp[1] = off")
    assert fixed[2] == pytest.approx(0.9932249322)
    monkeypatch.delattr("pcfg_tui.engine.prefixes.reader.PrefixReader.chance")
    found = grammar.timeline(" ".join(words), asks)
    assert found.column(asks[0])[:3] == pytest.approx(expected)
    assert found.column(asks[1])[:3] == pytest.approx([1 - p for p in expected])


@pytest.mark.parametrize("noise", ["", "--extra 0.1"])
def test_following_gives_the_rows_of_timeline(noise):
    sequences = ["the ducks fish swim", "ducks geese swim", "the"]
    line = f"timeline g.pcfg {noise} --measure next_word --measure unknown"
    line += " --ask 'NP over now' --ask 'V at 2..2'"
    words = "\n\n\n".join(sequence.replace(" ", "\r\n") for sequence in sequences)
    for form in "csv", "json":
        followed = call(f"{line} --follow --format {form}", words)
        whole = call(f"{line} -i - --format {form}", "\n".join(sequences)).out
        read = json.loads if form == "json" else str
        assert (followed.status, read(followed.out)) == (0, read(whole))
    assert ("sentence 2: no parse: no sentence can go on at word 2" in followed.err) == (not noise)
    assert call(f"{line} --follow --summary").status == call(f"{line} ducks --follow").status == 2


def test_each_row_is_printed_before_the_next_word_is_read():
    command = [sys.executable, "-m", "pcfg_tui", "timeline", "day", "--follow", "--format", "csv"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": Path(__file__).parents[2]}
    with subprocess.Popen(command, text=True, **pipes) as process:
        assert process.stdout.readline().startswith("sentence,position,word,")
        for word, begins in ("chop", "1,1,chop,"), ("", "1,2,</s>,"), ("grind", "2,1,grind,"):
            print(word, file=process.stdin, flush=True)
            assert process.stdout.readline().startswith(begins)
        process.stdin.close()
        assert process.wait() == 0


def test_a_fed_word_fills_one_column(monkeypatch):
    grammar, words = (
        pcfg_tui.load("day"),
        ["fill_kettle", "boil", "take_cup", "add_teabag", "pour"] * 4,
    )
    expected = grammar.timeline(" ".join(words), "tea over now", measures="all").rows
    stream, filled, fill = grammar.follow("tea over now", measures="all"), [], chart._Chart._fill
    monkeypatch.setattr(
        chart._Chart, "_fill", lambda own, *span: (filled.append(span), fill(own, *span))
    )
    found = [row for word in words for row in stream.feed(word).rows]
    assert filled == [(n, n) for n in range(1, 21)]
    assert [*found, *stream.end().rows] == expected
    assert stream.end().rows == []


def test_a_summary_puts_the_oddest_sentence_first():
    log = "case,action\nA,the\nB,ducks\nA,ducks\nB,ducks\n"
    odd, usual = rows("timeline g.pcfg -i - --summary --measure next_word", log)
    assert (odd["case"], odd["words"], odd["peak_position"], odd["next_word"]) == ("B", 2, 2, "the")
    assert odd["surprisal"] == pytest.approx(-math.log2(0.3 * 0.5 * 0.1))
    assert odd["end_surprisal"] == pytest.approx(-math.log2(0.4))
    assert (usual["case"], usual["peak_word"], usual["next_word"]) == ("A", "ducks", "swim")


def test_the_paired_difference_by_region():
    bits = {
        (r["item"], r["condition"], r["region"]): r["surprisal"]
        for r in rows("surprisal g.pcfg -i study.csv")
    }
    found = rows("surprisal g.pcfg -i study.csv --difference a,b --measure depth")
    assert list(dict.fromkeys((row["measure"], row["region"]) for row in found)) == [
        *(("surprisal", region) for region in ("1", "2", "</s>")),
        *(("depth", region) for region in "12"),
    ]
    *items, mean = found[4:8]
    expected = [bits[item, "a", "2"] - bits[item, "b", "2"] for item in "123"]
    assert [(row["item"], row["difference"]) for row in items] == list(
        zip("123", map(pytest.approx, expected), strict=True)
    )
    interval = stats.t.interval(0.95, 2, fmean(expected), stdev(expected) / math.sqrt(3))
    assert (mean["item"], mean["items"], mean["difference"]) == (
        "mean",
        3,
        pytest.approx(fmean(expected)),
    )
    assert (mean["lower"], mean["upper"]) == pytest.approx(interval)
    assert call("timeline g.pcfg -i study.csv --difference a,b -o plot.svg").status == 0
    assert "a minus b: the mean over items" in Path("plot.svg").read_text()
    assert "'condition' has a, b" in call("surprisal g.pcfg -i study.csv --difference a,c").err


def test_with_no_regions_words_are_counted_from_where_the_conditions_differ():
    table = "item,cond,sentence\n1,a,the ducks fish swim\n1,b,the ducks ducks fish swim\n"
    regions = column("surprisal g.pcfg -i - --difference a,b", "region", table)
    assert regions[::2] == ["before", "+1", "+2", "</s>"]


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 23, 400])
def test_the_quantile_is_students(freedom):
    assert t_quantile(0.95, freedom) == pytest.approx(stats.t.ppf(0.975, freedom))
