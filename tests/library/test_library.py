"""The public library: its surface, which is kept, and that it answers as the commands do."""

import inspect
import math
import subprocess
import sys
from itertools import islice

import pytest

import pcfg_tui
from pcfg_tui.formats.workspaces import Case, Saved, write_workspace
from tests.cli import rows

READING = "start=None, weights=None, dialect=None"
SURFACE = f"""
Beliefs.arcs()
Beliefs.belief(variable)
Beliefs.chart(*, partial=False)
Beliefs.complete(k=10, *, variables=(), budget=None)
Beliefs.conflict()
Beliefs.contrast(first=1, second=2, *, decode=None)
Beliefs.counts(*, top=None)
Beliefs.entropy(variables=())
Beliefs.fold(*, method=None, gamma=None)
Beliefs.given(findings)
Beliefs.influence(event, *, gaps=False)
Beliefs.log_joint
Beliefs.n
Beliefs.next_words(*, top=None)
Beliefs.notes
Beliefs.pairs(*, min=None)
Beliefs.parse(k=1, *, decode=None, prune=False)
Beliefs.possible
Beliefs.posteriors(variables=(), *, top=None, min=None)
Beliefs.probability(event)
Beliefs.query(events=(), *, engine='chart')
Beliefs.sample(count=10, *, seed=None)
Beliefs.sensitivity(event=None, *, top=None)
Beliefs.surprisal(*, measures=())
Beliefs.timeline(ask=(), *, measures=())
Beliefs.trees(*, decode=None)
Beliefs.tune(event, target, *, top=20)
Beliefs.ways(entry, *, outside=False, top=20)
Grammar.adapt(trees, *, keep=1000, encoding=None, skip_bad=False, notation=None)
Grammar.beta(n)
Grammar.evaluate(trees, *, max_length=None, encoding=None, scheduler=None, decode=None, \
gold_tags=False, unlabelled=False, per_sentence=False, evalb=False, skip_bad=False, advisor=None, \
prune=False)
Grammar.evaluate_structures(files, *, method=None, gamma=None, max_length=None, \
per_sentence=False, encoding=None, scheduler=None)
Grammar.fold(sentences, *, method=None, gamma=None, scheduler=None)
Grammar.follow(ask=(), *, measures=(), missed=0.0, extra=0.0, swapped=0.0, confusions=None, \
duration=1.0, also=(), as_typed=False)
Grammar.given(pattern=None, findings=(), *, n=None, also=(), scores=None, advisor=None, \
missed=0.0, extra=0.0, swapped=0.0, confusions=None, frames=None, frame_words=None, \
log_frames=False, duration=1.0, boundaries=None)
Grammar.given_lattice(path, findings=(), *, n=None, also=(), scores=None, format=None, \
symbols=None, acoustic_scale=None, lm_scale=None, word_penalty=None, beam=None, utterance=None, \
encoding=None)
Grammar.labels
Grammar.network(n)
Grammar.next_words(prefix='', *, top=None, missed=0.0, extra=0.0, swapped=0.0, confusions=None, \
duration=1.0, also=(), tagged=False)
Grammar.notes
Grammar.pairs(sentences, *, min=None, scheduler=None)
Grammar.parse(sentences, k=1, *, scheduler=None, decode=None, tagged=False, advisor=None, \
scores=None, missed=0.0, extra=0.0, swapped=0.0, confusions=None, duration=1.0, prune=False)
Grammar.partial_chart(pattern, findings=(), *, n=None)
Grammar.rules()
Grammar.sample(count=10, *, seed=None)
Grammar.save(path, *, dialect=None)
Grammar.score(sentences, *, scheduler=None, count=False, tagged=False, advisor=None, scores=None, \
missed=0.0, extra=0.0, swapped=0.0, confusions=None, duration=1.0)
Grammar.start
Grammar.substates(top=5)
Grammar.surprisal(sentences, *, missed=0.0, extra=0.0, swapped=0.0, confusions=None, duration=1.0, \
also=(), scheduler=None, as_typed=False, tagged=False, measures=(), difference=None, \
summary=False)
Grammar.test(suite, *, scheduler=None, by_suite=False)
Grammar.timeline(sentences, ask=(), *, missed=0.0, extra=0.0, swapped=0.0, confusions=None, \
duration=1.0, also=(), scheduler=None, as_typed=False, tagged=False, measures=(), difference=None, \
summary=False)
Grammar.to_cnf()
Grammar.to_text(dialect='pcfg')
Grammar.train(sentences, *, iterations=20, tolerance=None, pseudo_count=0.0, patterns=False, \
n=None, random_start=False, restarts=0, seed=0, scheduler=None, tagged=False)
Grammar.train_on_structures(files, *, iterations=20, tolerance=None, pseudo_count=0.0, \
encoding=None, scheduler=None)
Grammar.tuned(beliefs, event, target)
Grammar.why(sentence, k=5)
Grammar.with_substates(shown=True)
InputError
LimitError
Network.save(path)
Network.to_pgmpy()
Network.variables(*, top=None)
NoAnswerError
PcfgError
Stream.end()
Stream.feed(word)
Table.column(name)
Table.notes
TrainingStep.grammar
TrainingStep.iteration
TrainingStep.log_likelihood
TrainingStep.run
TrainingStep.unparsed
Tree.children
Tree.label
Tree.words
check(source, *, {READING}, encoding=None, lexicon=None, log_weights=None)
compare(gold, guess, *, max_length=None, unlabelled=False, per_sentence=False, evalb=False, \
skip_bad=False, encoding=None, notation=None)
export(table, path=None, *, format=None)
induce(trees, *, parent=False, markov=None, unknown=False, rare=1, tokens='spaces', \
function_tags=False, encoding=None, latent=None, dev=(), words=None, seed=0, scheduler=None, \
skip_bad=False, notation=None, back_off=False, text=(), advisor=None, stages=None)
load(source, *, {READING}, encoding=None, lexicon=None, log_weights=None)
load_case(workspace, name=None)
load_sentences(path, *, column=None, group=(), encoding=None, sheet=None, format=None, \
split=False, region_mark=None, region_columns=None)
loads(text, *, {READING}, log_weights=None)
"""
GAP = "swat flies _ ants"


def described(name, thing):
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters.values()
        plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
        return [f"{name}{inspect.Signature(plain)}"]
    members = vars(thing).items() if inspect.isclass(thing) else ()
    public = [(f"{name}.{key}", value) for key, value in members if not key.startswith("_")]
    return [line for member in public for line in described(*member)] or [name]


def test_the_surface_is_kept():
    found = [line for name in pcfg_tui.__all__ for line in described(name, getattr(pcfg_tui, name))]
    assert sorted(found) == SURFACE.strip().split("\n")


def test_loading_a_grammar_imports_nothing_heavy():
    script = "import sys; from pcfg_tui import *; load('charniak'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"textual", "rich", "click", "numpy", "numba", "pgmpy"} & set(done.stdout.split())


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("beta -n 3", lambda g: g.beta(3)),
        ("substates --top 2", lambda g: g.substates(2)),
        ("score swat", lambda g: g.score("swat")),
        ("parse 'swat ants' -k 2", lambda g: g.parse(["swat ants"], 2)),
        ("surprisal swat", lambda g: g.surprisal("swat")),
        ("next swat --top 2", lambda g: g.next_words("swat", top=2)),
        ("sample --seed 3", lambda g: g.sample(seed=3)),
        ("network -n 2", lambda g: g.network(2).variables()),
        ("check", lambda g: pcfg_tui.check("charniak")),
        ("query -n 3 --ask 'pp anywhere'", lambda g: g.given(n=3).query("pp anywhere")),
        (f"posteriors -s '{GAP}' --top 1", lambda g: g.given(GAP).posteriors(top=1)),
        (f"chart -s '{GAP}' -e 'pp at 3..4'", lambda g: g.given(GAP).given("pp at 3..4").chart()),
        (f"parse -s '{GAP}' -e 'pp at 3..4'", lambda g: g.given(GAP, "pp at 3..4").parse()),
        (f"complete -s '{GAP}'", lambda g: g.given(GAP).complete()),
        (
            "complete -n 2 --variable N[1,2,1]",
            lambda g: g.given(n=2).complete(variables="N[1,2,1]"),
        ),
        (f"sample -s '{GAP}' --seed 3", lambda g: g.given(GAP).sample(seed=3)),
        (f"entropy -s '{GAP}'", lambda g: g.given(GAP).entropy()),
        (
            f"influence -s '{GAP}' --ask 'pp anywhere'",
            lambda g: g.given(GAP).influence("pp anywhere"),
        ),
        ("conflict -s ants", lambda g: g.given("ants").conflict()),
        (f"sensitivity -s '{GAP}'", lambda g: g.given(GAP).sensitivity()),
    ],
)
def test_the_library_answers_as_the_commands_do(line, answer):
    command, _, rest = line.partition(" ")
    assert list(answer(pcfg_tui.load("charniak"))) == rows(f"{command} charniak {rest}")


def test_plain_values():
    beliefs = pcfg_tui.load("charniak").given(GAP)
    assert (beliefs.n, beliefs.possible) == (4, True)
    assert beliefs.log_joint == pytest.approx(math.log(0.0011824))
    assert beliefs.probability("like at 3..3") == pytest.approx(0.8546684709)
    assert list(beliefs.belief("N[3,1,1]")) == ["like", "flies", "ants", "swat"]
    tree, log = next(beliefs.trees())
    assert (tree.words, log) == (
        ("swat", "flies", "like", "ants"),
        pytest.approx(math.log(0.000432)),
    )


def test_errors():
    grammar = pcfg_tui.load("charniak")
    impossible = grammar.given("ants")
    assert (impossible.possible, impossible.log_joint) == (False, -math.inf)
    with pytest.raises(pcfg_tui.NoAnswerError):
        impossible.belief("N[1,1,1]")
    with pytest.raises(pcfg_tui.NoAnswerError):
        grammar.score("ants")
    assert grammar.score(["ants"]).column("probability") == [0]
    with pytest.raises(pcfg_tui.InputError) as caught:
        pcfg_tui.loads("S -> 'a' [1]\nS -> 'b [1]")
    assert caught.value.line == 2
    with pytest.raises(pcfg_tui.LimitError):
        grammar.given(n=10**6)
    with pytest.raises(pcfg_tui.InputError, match="k must be 1 or more"):
        grammar.parse("swat", k=0)
    with pytest.raises(TypeError):
        grammar.score([["swat", "ants"]])


def test_learning_and_files(tmp_path):
    (tmp_path / "t.mrg").write_text("(S (N a) (V b))\n(S (N a) (V c))\n")
    grammar = pcfg_tui.induce(tmp_path / "t.mrg")
    assert grammar.evaluate([tmp_path]).column("parsed") == [2]
    _, step = islice(grammar.train(["a b", "a b", "a b", "a c"]), 2)
    step.grammar.save(tmp_path / "g.csv")
    saved = pcfg_tui.load(tmp_path / "g.csv")
    assert {row["rule"]: row["weight"] for row in saved.rules()}["V -> 'b'"] == pytest.approx(0.75)
    table = pcfg_tui.loads(saved.to_cnf().to_text()).score("a c")
    assert table.column("probability") == pytest.approx([0.25])
    assert pcfg_tui.export(table, tmp_path / "a.tsv") == (tmp_path / "a.tsv").read_text()


def test_a_lattice_and_a_workspace(tmp_path):
    (tmp_path / "l.txt").write_text("0 1 swat\n0 1 like\n1\n")
    beliefs = pcfg_tui.load("charniak").given_lattice(tmp_path / "l.txt")
    assert beliefs.arcs().column("posterior") == pytest.approx([1 / 3, 2 / 3])
    write_workspace(Saved(bundled="charniak", cases=(Case(pattern=GAP),)), tmp_path / "w")
    assert pcfg_tui.load(tmp_path / "w").start == "s"
    assert pcfg_tui.load_case(tmp_path / "w").log_joint == pytest.approx(math.log(0.0011824))
