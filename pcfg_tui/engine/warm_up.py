"""Compiles the kernels in advance, so that no later answer waits for Numba."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import product

from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.rule_automaton import DENSE_RULES
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Word
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.kernels.kernel import compiling
from pcfg_tui.engine.posteriors.beliefs import grid
from pcfg_tui.engine.prefixes.probabilities import prefix_logs
from pcfg_tui.engine.prefixes.reader import reader
from pcfg_tui.engine.trees.ranking import best_parse, best_trees


def warm_up(pause: Callable[[], object] = lambda: None, wait: bool = True) -> None:
    """Run common queries on tiny grammars, so that their kernels are loaded or compiled.

    `pause` is called after each query, to let other threads go first. `wait` is for `compiling`.
    """
    model = Model(RuleSet((Rule("S", ("S", "S"), 0.25), Rule("S", (Word("a"),), 0.75)), "S"))
    short = Inference(model, Evidence(bound=2))
    endless = Inference(model, Evidence(bound=math.inf), shown=2)
    steps: list[Callable[[], object]] = [
        lambda: best_parse(model, ["a", "a"]),
        lambda: reader(model).read(["a"]),
        lambda: endless.possible,
        lambda: grid(short),
        lambda: prefix_logs(model, ["a"]),
        lambda: grid(Inference(_dense_model(), Evidence(bound=2))),
        lambda: grid(endless),
        lambda: next(best_trees(endless)),
    ]
    with compiling(wait):
        for step in steps:
            step()
            pause()


def compile_common() -> None:
    """Compile those kernels of `warm_up` that no other process is compiling. A worker runs this."""
    warm_up(wait=False)


def _dense_model() -> Model:
    """Return a model that is just large enough to take the kernels by width."""
    names = [f"S{n}" for n in range(math.ceil(DENSE_RULES ** (1 / 3)))]
    binary = (Rule(a, (b, c), 0.25 / len(names) ** 2) for a, b, c in product(names, repeat=3))
    return Model(RuleSet((*binary, *(Rule(a, (Word("a"),), 0.75) for a in names)), names[0]))
