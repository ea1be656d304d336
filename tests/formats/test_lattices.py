import math

import pytest

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.formats.lattices import Scales, read_word_graph

ON_LINKS = """# a comment
VERSION=1.0
UTTERANCE="a b"
lmscale=2 wdpenalty=-0.5
N=3 L=3
I=0 t=0.0
I=1
I=2
J=0 S=0 E=1 W=swat a=-1 l=-2
J=1 START=1 END=2 WORD="flies" acoustic=-3 language=-1
J=2 S=1 E=2 W=!NULL a=-4
"""


@pytest.fixture
def read(tmp_path):
    def read(text, form=None, symbols=None, **scales):
        (tmp_path / "lattice").write_text(text, encoding="utf-8")
        (tmp_path / "words").write_text(symbols or "")
        table = tmp_path / "words" if symbols else None
        return read_word_graph(tmp_path / "lattice", Scales(**scales), form, table)

    return read


def arcs(graph):
    return [(link.word, pytest.approx(link.log_weight)) for link in graph.links]


def test_slf_scores_combine_as_in_htk(read):
    graph = read(ON_LINKS)
    assert arcs(graph) == [("swat", -5.5), ("flies", -5.5), (None, -4)]
    assert (graph.start, graph.finals) == ("0", (("2", 0.0),))
    scaled = read(ON_LINKS, acoustic=0.1, language=0, word_penalty=0)
    assert arcs(scaled) == [("swat", -0.1), ("flies", -0.3), (None, -0.4)]


def test_slf_words_on_nodes(read):
    graph = read("start=2 end=0\nI=0 W=!NULL\nI=1 W=b\nI=2 W=a\nJ=0 S=2 E=1 a=-1\nJ=1 S=1 E=0\n")
    assert arcs(graph) == [("a", 0), ("b", -1), (None, 0)]
    assert graph.links[0].source == graph.start


@pytest.mark.parametrize(("base", "score"), [("10", "-2"), ("0", "0.01"), ("0.1", "2")])
def test_slf_bases(read, base, score):
    assert arcs(read(f"base={base}\nJ=0 S=0 E=1 W=a a={score}")) == [("a", math.log(0.01))]


@pytest.mark.parametrize(
    ("written", "word"),
    [("didn't", "didn't"), ("'em", "'em"), (r"\'em", "'em"), (r"caf\303\251", "café"), ("#", "#")],
)
def test_slf_strings(read, written, word):
    assert arcs(read(f"J=0 S=0 E=1 W={written} a=-1 # why")) == [(word, -1)]


@pytest.mark.parametrize(
    "text",
    [
        "5 1 a 0.5\n1 2 <eps>\n2 0.25\n",
        "5\t1\tx\ta\t0.5\n1\t2\ty\t<eps>\n2\t0.25\n",
        "5 1 a 0.5\n1 2 <eps> 0\n2 0.25\n",
        "utt-1\n5 1 a 0.25,0.25,4_4\n1 2 <eps> 0,0,\n2 0.25,0,\n",
    ],
)
def test_openfst_acceptors_transducers_and_kaldi(read, text):
    graph = read(text)
    assert arcs(graph) == [("a", -0.5), (None, 0)]
    assert (graph.start, graph.finals) == ("5", (("2", -0.25),))


def test_openfst_four_columns(read):
    assert arcs(read("0 1 a b\n1 2 7 7\n2")) == [("b", 0), ("7", 0)]
    assert arcs(read("0 1 a 2\n1")) == [("a", -2)]
    assert arcs(read("0 1 a Infinity\n1")) == [("a", -math.inf)]
    assert arcs(read("0 1 1 2\n1", "transducer", "<eps> 0\na 1\nb 2\n#0 3")) == [("b", 0)]
    assert arcs(read("0 1 1 2\n1 2 0 1\n2", "acceptor", "# 1")) == [("#", -2), (None, -1)]


def test_kaldi_costs_take_their_own_scales(read):
    assert arcs(read("0 1 a 1.0,10.0\n1", acoustic=0.1, language=3)) == [("a", -4)]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (ON_LINKS.replace("L=3", "L=4"), 5, "promises 4 links"),
        (ON_LINKS.replace("a=-4", "a=-4,5"), 11, "decimal point"),
        (ON_LINKS.replace("a=-4", "a=nan"), 11, "must be a number"),
        (ON_LINKS.replace("a=-4", "a=1e999"), 11, "out of range"),
        (ON_LINKS.replace("S=0 E=1", "S=0 E=9"), 9, "node 9"),
        (ON_LINKS.replace("S=0 E=1", "S=0"), 9, "no E="),
        (ON_LINKS.replace("J=2", "J=0"), 11, "on line 9 already"),
        (ON_LINKS * 2, 13, "second lattice"),
        ("SUBLAT=x\n" + ON_LINKS, 1, "sub-lattices"),
        ("J=0 S=0 E=2 W=a\nJ=1 S=1 E=2 W=b", 1, "start="),
        ("0 1 a\n", 1, "no final state"),
        ("0 1 a\n1 2 b b 0.5\n2", 2, "3 or 4 columns"),
        ("0 1 1 2\n1", 1, "--lattice-format"),
        ("0 1 a 0,5\n1", 1, "decimal point"),
        ("one\n0 1 a\n1\n\ntwo\n0 1 a\n1", 5, "second lattice"),
        ("swat flies like ants", 1, "expected an OpenFst state"),
    ],
)
def test_bad_lattices_name_line_and_cause(read, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert caught.value.line == line
