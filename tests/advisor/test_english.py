"""`--advisor english`, in commands and the library. The first run downloads its encoder."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import pcfg_tui
from pcfg_tui.answers.advice import advisor_findings
from pcfg_tui.answers.given import read_evidence
from pcfg_tui.formats.grammars import load_grammar
from pcfg_tui.formats.workspaces import Case, Saved, write_workspace
from tests.cli import call, column, mapping, rows

pytest.importorskip("torch")
pytest.importorskip("transformers")

DOOR = 'posteriors english-fine -s "She _ the door ." --variable "N[2,1,1]" --advisor english'
GRAMMAR = """\
TOP -> S
S -> NP-SBJ VP
NP-SBJ -> PRP
VP -> VBD NP [0.5] | VBD NP PP [0.5]
NP -> DT NN [0.4] | NN [0.2] | NP PP [0.39] | NP [0.01]
PP -> IN NP
PRP -> 'She'
VBD -> 'ate' [0.5] | 'read' [0.5]
DT -> 'the' [0.5] | 'a' [0.5]
NN -> 'soup' [0.2] | 'spoon' [0.2] | 'book' [0.2] | 'history' [0.2] | 'France' [0.2]
IN -> 'with' [0.5] | 'of' [0.5]
"""
SENTENCES = ["She ate the soup with a spoon", "She read a history of France"]
TREES = [
    "(TOP (S (NP-SBJ (PRP She)) (VP (VBD ate) (NP (DT the) (NN soup))"
    " (PP (IN with) (NP (DT a) (NN spoon))))))",
    "(TOP (S (NP-SBJ (PRP She)) (VP (VBD read) (NP (NP (DT a) (NN history))"
    " (PP (IN of) (NP (NN France)))))))",
]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.pcfg").write_text(GRAMMAR)
    (tmp_path / "text.txt").write_text("\n".join([*SENTENCES, "She sang"]))
    (tmp_path / "gold.mrg").write_text("\n".join(TREES))


def test_a_gap_gets_verbs_that_one_does_to_doors():
    words = mapping(DOOR, "state")
    assert sum(words[word] for word in ("opened", "closed", "shut", "locked", "slammed")) > 0.5


def test_a_finding_overrules_it():
    assert mapping(f'{DOOR} -e "N[2,1,1] = ate"', "state") == {"ate": pytest.approx(1)}
    assert column(f'{DOOR} -e "VBZ at 2..2" --top 1', "state")[0] in ("opens", "shuts", "closes")
    line = f'parse small.pcfg -s "{SENTENCES[0]}" -e "NP at 3..7" --advisor english'
    assert "(NP (NP (DT the) (NN soup)) (PP" in column(line, "tree")[0]


def test_a_choice_of_words():
    line = 'complete small.pcfg -s "She {ate:0.2|read:0.8} the soup" --advisor english'
    assert column(line, "sentence")[0] == "She ate the soup"


@pytest.mark.parametrize("options", ["", "-k 2", "--decode brackets"])
def test_it_settles_an_attachment_that_the_grammar_cannot(options):
    assert column("parse small.pcfg -i text.txt", "tree")[1] != TREES[1]
    found = rows(f"parse small.pcfg -i text.txt --advisor english {options}")
    assert [row["tree"] for row in found if row["rank"] == 1] == [*TREES, None]


def test_a_sentence_weighs_the_same_in_a_file_and_as_evidence():
    first = column("score small.pcfg -i text.txt --advisor english", "log_probability")[0]
    alone = column(f'query small.pcfg -s "{SENTENCES[0]}" --advisor english', "log_joint")[0]
    assert first == pytest.approx(alone)
    assert first > column("score small.pcfg -i text.txt", "log_probability")[0] + 10


@pytest.mark.parametrize(
    "line",
    [
        "score small.pcfg -i text.txt",
        f'score small.pcfg "{SENTENCES[0]}"',
        'query small.pcfg -s "She ate _"',
        "evaluate small.pcfg gold.mrg",
    ],
)
def test_it_says_that_weights_are_no_probabilities(line):
    assert call(f"{line} --advisor english").err.count("not probabilities of sentences") == 1


def test_evaluate():
    [plain] = rows("evaluate small.pcfg gold.mrg")
    [advised] = rows("evaluate small.pcfg gold.mrg --advisor english")
    assert plain["f1"] < advised["f1"] == 100
    assert advised["perplexity"] is None


def test_tagged_text():
    text = "She/PRP read/VBD a/DT history/NN of/IN France/NN"
    assert column(f'parse small.pcfg "{text}" --tagged --advisor english', "tree") == TREES[1:]
    assert column("evaluate small.pcfg gold.mrg --gold-tags --advisor english", "f1") == [100]


def test_influence_names_its_findings():
    line = 'influence small.pcfg -s "She ate the _" --ask "NN at 4..4" --advisor english'
    named = {"the advisor's scores on spans", "the advisor's judgement of word 4"}
    assert named < set(column(line, "evidence"))


def test_the_library():
    grammar = pcfg_tui.load("small.pcfg")
    assert grammar.given(SENTENCES[1], advisor="english").probability("NP at 3..6") > 0.7
    assert list(map(str, grammar.parse(SENTENCES, advisor="english").column("tree"))) == TREES
    assert grammar.evaluate("gold.mrg", advisor="english").column("f1")[0] == 100
    assert math.isfinite(grammar.score(SENTENCES, advisor="english").column("log_probability")[0])


def test_a_workspace_keeps_it():
    case = Case(pattern=SENTENCES[1], advisor="english")
    write_workspace(Saved(text=GRAMMAR, cases=(case,)), "saved.json")
    assert column("parse saved.json", "tree") == TREES[1:]


def test_each_sentence_is_judged_once_among_threads():
    rules = load_grammar("small.pcfg").rules
    evidences = [read_evidence(rules, "She _ the book", [f"length < {n}"], None) for n in (5, 6, 7)]
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda e: advisor_findings(rules, "english", e), evidences)
    assert len(first) == 2
    assert all(other is first for other in others)


def test_the_spelling_of_marks_changes_nothing():
    from pcfg_tui.advisor.files import load_advisor

    advisor = load_advisor("english")
    spellings = ["He said `` it 's ( big ) ''", "He said “ it ’s -LRB- big -RRB- ”"]
    one, other = (advisor.judge([text.split()])[0] for text in spellings)
    assert (one.chains == other.chains).all()
    assert "Georgetown University" in advisor.credits


def test_a_grammar_with_other_labels_is_refused():
    status, _, err = call('query traffic -s "stay stay" --advisor english')
    assert status == 2
    assert "knows none of this grammar's labels" in err


def test_a_grammar_learns_from_text_that_the_advisor_parses(tmp_path):
    trees, text = tmp_path / "trees.mrg", tmp_path / "raw.txt"
    trees.write_text("(ROOT (S (NP (PRP We)) (VP (VBD slept)) (. .)))")
    text.write_text("She bought a piano. He sold the drum.")
    grammar = pcfg_tui.induce(trees, latent=0, tokens="english", text=text, advisor="english")
    (row,) = grammar.parse("She sold a drum.")
    assert "(VP (VBD sold) (NP (DT a) (NN drum)))" in str(row["tree"])
