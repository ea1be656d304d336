"""The states of a P variable that are rules of the grammar."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from pcfg_tui.engine.base.arrays import Floats, log
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.evidence.events import Address, Production
from pcfg_tui.engine.kernels.rings import to_logs
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.levels import climb
from pcfg_tui.engine.queries.splits import Detail, Origin, decompositions
from pcfg_tui.engine.queries.words import flows_at

MOST_STATES = 10_000
_SPARE_STEPS = 20_000


def productions(
    inference: Inference, address: Address, detail: Detail, most: int
) -> Listing[tuple[Production, float]]:
    """The `most` likeliest rules at the address, with their probabilities given the evidence."""
    if address.k > 1:
        sizes = None if detail is Detail.RULES else ((address.j, address.k - 1),)
        chances = sorted(_abstractions(inference, address).items(), key=lambda pair: -pair[1])
        found = [
            (Production(lhs, (child,), sizes), p) for (lhs, child), p in chances[:most] if p > 0
        ]
        return Listing(found)
    origins = []
    for conjunction, share in inference.positioned.shares.items():
        seeds: dict[int, dict[int, Floats]] = defaultdict(dict)
        for a, b in conjunction.layout.cells_over(address.i - 1, address.i + address.j - 1):
            adjoint = conjunction.chart.batch(a, b).bottom_adjoint[:, 0]
            seeds[a][b] = to_logs(conjunction.chart.ring, adjoint) + log(share)
        origins += [
            Origin(conjunction.layout, conjunction.chart, a, ends) for a, ends in seeds.items()
        ]
    return best_decompositions(origins, inference.model.symbols.names, detail, most)


def best_decompositions(
    origins: Sequence[Origin], names: Sequence[str], detail: Detail, most: int
) -> Listing[tuple[Production, float]]:
    found: list[tuple[Production, float]] = []
    for steps, result in enumerate(decompositions(origins, names, detail)):
        if result is not None:
            found.append((result[0], math.exp(result[1])))
        if len(found) >= most:
            break
        if steps > _SPARE_STEPS + 5 * most:
            note = f"the search stopped after the {len(found):,} most probable breakdowns"
            return Listing(found, (note,))
    return Listing(found[:most])


def _abstractions(inference: Inference, address: Address) -> dict[tuple[str, str], float]:
    """By left side and child: the probability of that unary rule at the address."""
    _, i, j, k = address
    symbols = inference.model.symbols
    chances: dict[tuple[str, str], float] = defaultdict(float)
    for conjunction, share in inference.positioned.shares.items():
        ring = conjunction.chart.ring
        for a, b in conjunction.layout.cells_over(i - 1, i + j - 1):
            batch = conjunction.chart.batch(a, b)
            for below in islice(climb(batch, conjunction.layout), k - 2, k - 1):
                target, source, weight = batch.chain.unary
                both = to_logs(ring, below[source, 0]) + to_logs(ring, batch.outside[target, 0])
                for edge, chance in enumerate((np.exp(both + weight) * share).tolist()):
                    if chance:
                        chances[symbols.name(target[edge]), symbols.name(source[edge])] += chance
    for _, flow, share in flows_at(inference, i) if (j, k) == (1, 2) else ():
        lhs = symbols.symbol[symbols.lhs[flow.rules]].tolist()
        for name, word, chance in zip(
            lhs, flow.rule_words.tolist(), flow.rule_chances.tolist(), strict=True
        ):
            chances[symbols.names[name], symbols.words[word]] += chance * share
    return chances
