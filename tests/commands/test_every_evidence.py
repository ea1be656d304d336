"""Every command, with every kind of evidence that it takes, answers or says why it cannot.

The commands and their switches are read from the command line's own list, so a new one is covered.
Each command meets each kind of evidence once, and the grammars and switches take turns.
`PCFG_SWEEP=1 pytest tests/commands/test_every_evidence.py` tries all their combinations.
"""

import itertools
import os
import traceback

import click
import pytest

from pcfg_tui.commands.main import COMMANDS, cli
from pcfg_tui.engine.learning import tuning
from tests.cli import call

_REST = "A -> 'a' [0.7] | A B [0.3]\nB -> 'b' [0.6] | 'a' [0.4]\n"
_PLAIN = "S -> A B [0.5] | 'a' S 'b' [0.2] | A [0.3]\n" + _REST
_WEATHER = "%variable w x 0.4 y 0.6\n"
_BY_WEATHER = "B -> 'b' [0.9] | 'a' [0.1] when w = x\n"
GRAMMARS = {
    "plain": _PLAIN,
    "conditioned": f"{_WEATHER}{_PLAIN}{_BY_WEATHER}A -> 'a' [1] when parent = A\n"
    "B -> 'b' [0.5] | 'a' [0.5] when previous = b\n",
    "by span": _PLAIN + "A -> 'a' [0.5] | A B [0.5] when j >= 2\n",
    "changing": f"{_WEATHER}%change w x 0.8 y 0.2 when previous = a\n{_PLAIN}{_BY_WEATHER}",
    "latent": "%latent\nS_0 -> A_0 B_0 [0.3] | A_1 B_0 [0.2] | 'a' @S_0 [0.2] | A_1 [0.3]\n"
    "@S_0 -> S_0 'b' [1]\nA_0 -> 'a' [0.7] | A_1 B_0 [0.3]\nA_1 -> 'a' [0.8] | A_0 B_0 [0.2]\n"
    "B_0 -> 'b' [0.6] | 'a' [0.4]\n",
    "empty rules": "S -> A B [0.5] | 'a' S 'b' [0.2] | B A B [0.2] | [0.1]\n"
    "A -> 'a' [0.7] | A 'b' [0.3]\nB -> 'b' [0.4] | 'a' [0.3] | [0.3]\n",
    "unary cycles": "S -> A B [0.5] | 'a' S 'b' [0.2] | A [0.3]\n"
    "A -> 'a' [0.6] | A B [0.2] | S [0.1] | A [0.1]\nB -> 'b' [0.6] | 'a' [0.4]\n",
}
FILES = {
    "lattice.txt": "0 1 a 0.1\n1 2 a 0.5\n1 2 b 1\n2 3 b\n1 3 b 2\n2 3 <eps> 1\n3\n",
    "sentences.txt": "a a b\nb\n\na zzz\na b b\n",
    "patterns.txt": "a _ b\na ...\n... b\n[A a b] {a:0.2|b:0.7}\n",
    "scores.csv": "start,end,symbol,likelihood\n1,2,A,3\n2,2,B,0\n1,1,S,0.5\n",
    "confusions.csv": "true,seen,probability\na,x,0.2\nb,a,0.1\n",
    "frames.csv": "a,b\n0.9,0.1\n0.6,0.4\n0.2,0.8\n",
    "trees.mrg": "(S (A a) (B b))\n(S a (S (A a)) b)\n(S (A (A a) (B b)) (B zzz))\n",
}
_FINDINGS = [
    "N[1,2,1] in {A, nil}",
    "N[2,1,1] ~ {a: 0.7, else: 0.1}",
    "P[1,3,1] = S -> A B",
    "P[1,2,1] ~ {A -> A B: 0.5, else: 0.1}",
    "A at 1..2",
    "B within 2..3",
    "A over 2",
    "A over seen 1",
    "gap[1] = a",
    'matches "... b ..."',
    "pair 1 3",
    "not pair 1 3",
    "unpaired 2",
    "length >= 3",
    "w = x",
    "w[2] = y",
    "A at 1..2 or not B anywhere",
]
EVIDENCE = [
    "",
    "-n 0",
    "-n 3",
    "-n inf",
    "-s ''",
    "-s 'a a b'",
    "-s 'b b'",
    "-s 'a zzz'",
    "-s 'a _ _'",
    "-s 'a _ b' -n inf",
    "-s 'a ...' -n 4",
    "-s 'a ...' -n inf",
    "-s '... b _'",
    "-s 'a ... b' -n 4",
    "-s 'a b' --missed 0.2",
    "-s 'a _' --missed 0.2 -n 3",
    "-s 'a {a:0.7|b:0.3} {a|b}'",
    "-s '[A a _] [ b ]'",
    "-s 'a _ b' --also 'a b' --also 'a ...'",
    "-s 'a _ b' --scores scores.csv",
    "-s 'a ...' -n inf --scores scores.csv",
    "--lattice lattice.txt --scores scores.csv",
    "-s 'a zzz b' --extra 0.1",
    "-s 'a zzz _' --swapped 0.1",
    "-s 'a x b' --confusions confusions.csv --missed 0.1 --scores scores.csv -n 4",
    "-s 'a b ...' --extra 0.1 --swapped 0.1 -e 'source[2] != nil'",
    "--frames frames.csv",
    "--frames frames.csv --duration 2 -e 'A over seen 2'",
    "--frames frames.csv --duration 3 --boundaries 1",
    "--lattice lattice.txt",
    "--lattice lattice.txt -n inf -e 'B at 2..2'",
    *(f"-s 'a _ b' -e '{finding}'" for finding in _FINDINGS),
]
UNBOUNDED_FINDINGS = [f"-s 'a _ ...' -n inf -e '{finding}'" for finding in _FINDINGS]
UNBOUNDED_FINDINGS += [f"-s '... _ b' --missed 0.1 -e '{finding}'" for finding in _FINDINGS]
INPUTS = {
    "--evidence": EVIDENCE,
    "sentence": ["'a a b'", "'b b'", "''", "'a zzz'"],
    "prefix": ["a", "'b b'", "''", "'a zzz'"],
    "--input": ["-i sentences.txt", "-i patterns.txt"],
    "--lattice": ["--lattice lattice.txt"],
    "trees": ["trees.mrg"],
    "gold": ["trees.mrg trees.mrg"],
}
"""By the parameter that takes them."""
VALUES = {
    "--ask": ["'A at 1..2'", "'B over 2 or length > 3'"],
    "--entry": ["'A at 1..2'", "'A at 2..5'", "'S at 1..14'"],
    "--variable": ["N[1,2,1]", "P[1,3,1]", "gap[1]", "source[2]", "w"],
    "--target": ["0.4"],
    "--also": ["'a b'"],
    "--missed": ["0.2"],
    "--extra": ["0.1"],
    "--confusions": ["confusions.csv"],
    "--bound": ["3"],
    "--constraint": ["'(.)'"],
    "-k": ["3"],
}
"""For the options that are tried. One that a command requires must be here or in `INPUTS`."""
ALWAYS = {
    "train": "--iterations 1 -o out.pcfg",
    "induce": "-o out.pcfg",
    "convert": "-o out.txt",
    "tune": "--top 1",
}
_LEFT_ALONE = (
    *("grammar", "guess", "--output", "--format"),
    *("--weights", "--log-weights", "--dialect", "--lattice-format"),
)
_IN_EVIDENCE = ("--also", "--missed", "--extra", "--confusions", "--bound")
_SWEEP = "PCFG_SWEEP" in os.environ


def _arguments(name):
    """The command's inputs, the options that it needs, and its other options, each as typed."""
    parameters = {p.opts[-1]: p for p in cli.get_command(click.Context(cli), name).params}
    inputs = [text for flag in parameters for text in INPUTS.get(flag, ())]
    inputs += UNBOUNDED_FINDINGS * (_SWEEP and "--evidence" in parameters)
    needed, optional = [], [""]
    for flag, parameter in parameters.items():
        if flag in (*INPUTS, *_LEFT_ALONE):
            continue
        if parameter.required:
            needed.append([f"{flag} {value}" for value in VALUES[flag]])
        elif getattr(parameter, "is_flag", False):
            optional.append(flag)
        elif isinstance(parameter.type, click.Choice):
            optional += [f"{flag} {choice}" for choice in parameter.type.choices]
        elif "--evidence" not in parameters or flag not in _IN_EVIDENCE:
            optional += [f"{flag} {value}" for value in VALUES.get(flag, ())]
    grammars = [f"'{grammar}.pcfg'" for grammar in GRAMMARS] if "grammar" in parameters else [""]
    options = [" ".join(parts) for parts in itertools.product(*needed, optional)]
    return grammars, inputs or [""], options


def _lines(name):
    grammars, inputs, options = _arguments(name)
    if _SWEEP:
        chosen = itertools.product(grammars, inputs, options)
    else:
        turns = range(max(len(grammars), len(inputs), len(options)))
        first = COMMANDS.index(name)
        chosen = (
            (
                grammars[(first + n) % len(grammars)],
                inputs[n % len(inputs)],
                options[n % len(options)],
            )
            for n in turns
        )
    return [" ".join([name, *parts, ALWAYS.get(name, "")]) for parts in chosen]


@pytest.mark.parametrize("name", [n for n in COMMANDS if n not in ("open", "correct", "advisor")])
def test_an_answer_or_a_refusal(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tuning, "_WORK", 0)
    monkeypatch.setattr(tuning, "_LEAST_TRIES", 1)  # So `tune` searches along one rule only.
    monkeypatch.setattr(tuning, "_STRIDES", (0.3, 3.0, 60.0))
    monkeypatch.setattr(tuning, "_EXACT", 0.05)
    for file, text in {**FILES, **{f"{g}.pcfg": text for g, text in GRAMMARS.items()}}.items():
        (tmp_path / file).write_text(text)
    faults, answers = [], 0
    for line in _lines(name):
        try:
            status, out, err = call(line)
        except Exception:
            faults.append(f"{line}\n{traceback.format_exc(-2)}")
            continue
        answers += status < 2
        if "nan" in out.split() or (status and not (out or err)):
            faults.append(f"{line}\n{out}{err}")
    assert not faults, "\n".join(faults)
    assert answers, "every line was refused, so the command's own work was not tried"
