"""Getting the kernels ready ahead of need, so that no later answer waits for the compiler."""

from __future__ import annotations

import math
from collections.abc import Callable

from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.rules import Rule, RuleSet, Word
from pcfg_tui.engine.kernels.kernel import compiling
from pcfg_tui.engine.queries.beliefs import grid
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.prefix import prefix_logs
from pcfg_tui.engine.queries.trees import best_trees


def warm_up(*more: Callable[[Model], object]) -> None:
    """For a background thread. Small questions on other threads are answered meanwhile.

    `more` are further queries, which get a grammar whose one word is `a`.
    """
    model = Model(RuleSet((Rule("S", ("S", "S"), 0.25), Rule("S", (Word("a"),), 0.75)), "S"))
    with compiling():
        inference = Inference(model, Evidence(bound=2))
        grid(inference)
        next(best_trees(inference))
        prefix_logs(model, ["a"])
        endless = Inference(model, Evidence(bound=math.inf), shown=2)
        grid(endless)
        next(best_trees(endless))
        for query in more:
            query(model)
