"""`fold` and `pairs`, and bases as they are typed."""

from xml.etree import ElementTree

import pytest

import pcfg_tui
from tests.cli import rows

TRNA = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCACCA"
CLOVERLEAF = "(((((((..((((........)))).(((((.......))))).....(((((.......))))))))))))...."
RNA = pcfg_tui.load("rna")


@pytest.fixture
def fasta(tmp_path):
    dna = TRNA.replace("U", "t")
    (path := tmp_path / "t.fa").write_text(f">Phe <yeast>\n{dna[:60]}\n{dna[60:]}\n>odd\nACZ\n")
    return path


def test_fasta_is_folded_with_its_names(fasta):
    good, bad = rows(f"fold rna -i {fasta}")
    assert (good["name"], good["sequence"], good["structure"]) == ("Phe <yeast>", TRNA, CLOVERLEAF)
    assert good["log_probability"] == pytest.approx(rows(f"parse rna {TRNA}")[0]["log_probability"])
    assert (bad["name"], bad["structure"], bad["probability"]) == ("odd", None, 0)
    assert list(RNA.fold(pcfg_tui.load_sentences(fasta))) == [good, bad]


def test_codes_sum_over_their_bases():
    def chance(text):
        return RNA.score(text).column("probability")[0]

    assert chance("GRNC") == pytest.approx(sum(chance(f"G{r}{n}C") for r in "AG" for n in "ACGU"))
    assert RNA.given("gy_t").log_joint == pytest.approx(RNA.given("G{C|U}NU").log_joint)
    assert RNA.fold("GGGCGCAAGNCC").column("sequence") == ["GGGCGCAAGCCC"]
    with pytest.raises(pcfg_tui.PcfgError, match="word 2, 'N', stands for several"):
        RNA.next_words("GN")


def test_a_grammar_of_small_letters_and_dna_needs_no_directive():
    own = pcfg_tui.loads("S -> 'a' S 't' [0.25] | 'c' S 'g' [0.25] | [0.5]")
    assert own.fold("ACGU").column("structure") == ["(())"]


def test_pairs_are_what_the_finding_asks():
    found = {(r["start"], r["end"]): r["probability"] for r in rows("pairs rna -s GGGAAACCC")}
    asked = rows("query rna -s GGGAAACCC --ask 'pair 8 2'")[1]["probability"]
    assert found[2, 8] == pytest.approx(asked)
    assert RNA.pairs("GGGAAACCC", min=asked * 0.999).column("probability") == [
        p for p in found.values() if p >= asked * 0.999
    ]
    assert "left out" in RNA.pairs("GC" * 101).notes[0]


@pytest.mark.parametrize("method", ["tree", "accuracy"])
def test_a_constraint_holds_in_the_structure(method):
    (row,) = rows(f"fold rna GGGCGCAAGCCC --method {method} --constraint 'x(.........)'")
    assert (row["structure"][:2], row["structure"][-1]) == (".(", ")")
    assert list(RNA.given("GGGCGCAAGCCC", "x(.........)").fold(method=method)) == [row]


@pytest.mark.parametrize(
    ("finding", "cause"),
    [
        ("pair 3 3", "cannot pair with itself"),
        ("pair 3 40", "past the length bound"),
        ("structure ((..)", "word 1 is never closed"),
        ("structure (.[.)", "not '\\['"),
    ],
)
def test_a_bad_constraint_says_why(finding, cause):
    with pytest.raises(pcfg_tui.InputError, match=cause):
        RNA.given("GGAAC", finding).fold()


def test_both_are_drawn(fasta, tmp_path):
    def drawn(table, tag):
        pcfg_tui.export(table, path := tmp_path / "out.svg")
        return list(ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}" + tag))

    sequences = pcfg_tui.load_sentences(fasta)
    assert len(drawn(RNA.fold(sequences), "path")) == CLOVERLEAF.count("(")
    assert drawn(RNA.fold(sequences), "text")[0].text == "Phe <yeast>"
    assert "2, 71: 0.834" in [title.text for title in drawn(RNA.pairs(sequences), "title")]


def test_training_takes_fasta(tmp_path):
    (path := tmp_path / "t.fa").write_text(">a\nGGGA\nAACCC\n>b\nacgt\n")
    first = rows(f"train rna -i {path} --iterations 1 -o {tmp_path}/new.pcfg")[0]
    scores = RNA.score(["GGGAAACCC", "ACGU"]).column("log_probability")
    assert first["log_likelihood"] == pytest.approx(sum(scores))


def test_a_constraint_of_the_wrong_length_is_named_as_it_was_typed():
    with pytest.raises(pcfg_tui.NoAnswerError, match=r'structure "\(x\|\.\.\)\."'):
        RNA.given("GGGAAACCC", "(x|..).").fold()
