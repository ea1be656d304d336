"""NLTK, torch-struct and pgmpy, in this process and after loading."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pcfg_tui
from benchmarks.dense import random_grammar
from benchmarks.measure import Race, agree, timed
from pcfg_tui.engine.grammar.rules import Word
from pcfg_tui.formats.grammars import load_grammar


def nltk_viterbi(grammar: Path, sentences: Path) -> Iterator[Race]:
    import nltk

    rules = load_grammar(grammar).require()
    productions = [
        nltk.ProbabilisticProduction(
            nltk.Nonterminal(rule.lhs),
            [s.text if isinstance(s, Word) else nltk.Nonterminal(s) for s in rule.rhs],
            prob=rule.weight,
        )
        for rule in rules.rules
    ]
    parser = nltk.ViterbiParser(
        nltk.PCFG(nltk.Nonterminal(rules.start), productions), max_time=None
    )
    sentence = next(s for s in sentences.read_text().splitlines() if len(s.split()) == 12)
    theirs, tree = timed(lambda: next(parser.parse(sentence.split())))
    loaded = pcfg_tui.load(grammar)
    loaded.parse(sentence)
    ours, table = timed(lambda: loaded.parse(sentence), 101)
    agree("NLTK", table.column("log_probability"), [math.log(tree.prob())], 1e-9)
    yield Race("Best tree of a 12-word sentence", "NLTK ViterbiParser", ours, theirs)


def torch_struct(nonterminals: int = 30, tags: int = 60, length: int = 20) -> Iterator[Race]:
    import torch
    from torch_struct import SentCFG

    rules, binary, lexicon, roots = random_grammar(nonterminals, tags)
    grammar, names = pcfg_tui.Grammar(rules), [f"X{number}" for number in range(nonterminals)]
    sentence = np.random.default_rng(1).integers(100, size=length)
    text = " ".join(f"w{word}" for word in sentence)
    grammar.given(text).posteriors()
    ours, table = timed(lambda: grammar.given(text).posteriors(), 11)

    def marginals() -> torch.Tensor:
        arrays = lexicon[:, sentence].T, binary, roots
        logs = tuple(torch.tensor(np.log(a)[None], dtype=torch.float32) for a in arrays)
        with warnings.catch_warnings(action="ignore"):
            return SentCFG(tuple(log.requires_grad_() for log in logs)).marginals[-1][0].detach()

    marginals()
    theirs, spans = timed(marginals, 11)
    ours_by_name = {(r["variable"], r["state"]): r["probability"] for r in table}
    cells = [
        (i, j, a)
        for j in range(2, length + 1)
        for i in range(1, length - j + 2)
        for a in range(nonterminals)
    ]
    found = [ours_by_name[f"N[{i},{j},1]", names[a]] for i, j, a in cells]
    agree("torch-struct", found, [float(spans[j - 2, i - 1, a]) for i, j, a in cells], 1e-4)
    work = f"All span posteriors, dense grammar of {nonterminals} + {tags} symbols, {length} words"
    yield Race(work, "torch-struct", ours, theirs)


def pgmpy_elimination(n: int = 6) -> Iterator[Race]:
    """The peer finds one posterior, choosing its own order, on the network that we export."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        from pgmpy.inference import VariableElimination

    grammar, words = pcfg_tui.load("charniak"), ["swat", "flies", "_", "ants", "like", "ants"][:n]
    for _ in range(200):  # Past the first calls, which are interpreted.
        grammar.given(" ".join(words)).posteriors()
    ours, table = timed(lambda: grammar.given(" ".join(words)).posteriors(), 101)
    network = grammar.network(n).to_pgmpy()
    evidence = {f"N[{i},1,1]": word for i, word in enumerate(words, 1) if word != "_"}
    solver = VariableElimination(network)
    theirs, factor = timed(lambda: solver.query(["N[3,1,1]"], evidence, show_progress=False))
    rows = [r for r in table if r["variable"] == "N[3,1,1]"]
    peer = [factor.get_value(**{"N[3,1,1]": r["state"]}) for r in rows]
    agree("pgmpy", [r["probability"] for r in rows], peer, 1e-9)
    yield Race(f"All posteriors, charniak, n = {n}", "pgmpy, one posterior", ours, theirs)
