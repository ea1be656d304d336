"""The number of a sentence's trees, as an exact integer (Goodman 1999: the counting semiring).

count(node) is the sum over its options of the product of their children's counts. Every node of a
forest has a tree of its own, so a cycle that the root reaches makes the count infinite. The cost is
the size of the forest, in integers of any length.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.chart.forest import ROOT, Forest, Node
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.grammar.labels import is_annotated
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.trees import best_trees


def count_parses(
    model: Model, words: Sequence[str], limit: limits.Limit = limits.FOREST_STEPS
) -> int | None:
    """The derivations whose weight is not zero, or None if there are infinitely many."""
    if is_annotated(model.rules.conventions):
        model = model.memo.get("with substates", lambda: model.viewed(True))
    inference = Inference(model, Evidence.of_words(words))
    counts = []
    for conjunction in dict.fromkeys(each.conjunction for each in inference.alternatives):
        if conjunction.best_chart.log_total > NEVER:
            if (
                count := _count(Forest(conjunction.best_layout, conjunction.best_chart), limit)
            ) is None:
                return None
            counts.append(count)
    if not counts or (len(counts) == 1 and not model.rules.changes):
        return sum(counts)
    # A tree may be possible under several values of the outside variables, and counts once.
    most = limits.TREES_ACROSS_WORLDS
    most.check(0 if model.rules.changes else max(counts))
    count = sum(
        1 for _ in islice(best_trees(inference), min(sum(counts), len(counts) * most.most + 1))
    )
    most.check(count / len(counts))
    return count


def _count(forest: Forest, limit: limits.Limit) -> int | None:
    counts: dict[Node, int] = {}
    """0 while a node is being counted."""
    stack: list[tuple[Node, list[tuple[Node, ...]], Iterator[Node]]] = []
    size = 0

    def enter(node: Node) -> int:
        checkpoint()
        options = forest.options(node)
        rows = [options[rank].children for rank in range(len(options.scores))]
        counts[node] = 0
        stack.append((node, rows, (child for row in rows for child in row)))
        return len(rows)

    enter(ROOT)
    while stack:
        node, rows, children = stack[-1]
        child = next((child for child in children if not counts.get(child)), None)
        if child is None:
            counts[node] = sum(math.prod(map(counts.__getitem__, row)) for row in rows)
            stack.pop()
        elif child in counts:
            return None
        else:
            size += enter(child)
            limit.check(size, "count the parses of a shorter sentence")
    return counts[ROOT]
