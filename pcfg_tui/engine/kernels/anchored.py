"""The decoders' kernels: posteriors of anchored symbols and rules, and the max-rule search.

*Anchored* means over given words. A *class* is a group of slots that a search does not tell apart.
`kept[i, j, family]` says which families may cover the words from i to j. A kernel that lists rules
writes as many as fit, and returns how many there are.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import Bools, Floats, Ints
from pcfg_tui.engine.kernels.kernel import Kernel, inlined
from pcfg_tui.engine.kernels.semirings import Semiring, plain, plus, times


class Registers(NamedTuple):
    """The values of some cells of one kind. Cell c has those at [row[c], column[c], register]."""

    inside: Floats
    outside: Floats
    row: Ints  # unsigned, like all indices of inner loops
    column: Ints
    begin: Ints  # by cell: the number of words before it
    end: Ints


class Members(NamedTuple):
    """Rules between classes. Rule r is the sum of the rules between slots in `at[r]:at[r + 1]`."""

    family: Ints  # (sides, rules of classes): of the left side and each child
    at: Ints
    slot: Ints  # (sides, rules of slots); in a chain these are registers
    weight: Floats  # (rows, rules of slots), in the chart's semiring


class Listed(NamedTuple):
    """The output of a kernel that lists anchored rules, each with its posterior `chance`."""

    where: Ints  # (4, room): a rule of classes, and its nodes a, m, b or else its cell
    chance: Floats


def collected(run: Callable[[Listed], int]) -> tuple[Ints, Floats]:
    """Run a listing kernel, again if it needs more room, and return its `where` and `chance`."""
    room = 4096
    while True:
        found = Listed(np.empty((4, room), dtype=np.int64), np.empty(room))
        if (count := run(found)) <= room:
            return found.where[:, :count], found.chance[:count]
        room = count


@inlined
def _append(found: Listed, count: int, chance: float, where: tuple[int, int, int, int]) -> int:
    """Append a rule to `found` if its posterior is not zero and there is room.

    Return the new count, which includes the rules that did not fit.
    """
    if chance > 0.0 and count < len(found.chance):
        found.chance[count] = chance
        found.where[0, count], found.where[1, count] = where[0], where[1]
        found.where[2, count], found.where[3, count] = where[2], where[3]
    return count + (chance > 0.0)


@Kernel
def add_counts(semiring: Semiring, cells: Registers, family: Ints, counts: Floats) -> None:
    """counts[family, cell] += inside * outside, over the registers of each family."""
    for register in range(len(family)):
        mine = counts[family[register]]
        inside, outside = cells.inside[:, :, register], cells.outside[:, :, register]
        for cell in range(len(cells.row)):
            row, column = cells.row[cell], cells.column[cell]
            count = times(semiring, inside[row, column], outside[row, column])
            mine[cell] += plain(semiring, count)


@Kernel
def list_chain_steps(
    semiring: Semiring, cells: Registers, steps: Members, live: Bools, kept: Bools, found: Listed
) -> int:
    """List the steps of each cell's unary chains between kept families. Return their number.

    A unary rule comes with its posterior, and a step into or out of the chain with 1. `live[i, j]`
    says whether any family is kept over a span.
    """
    count = 0
    for cell in range(len(cells.row)):
        row, column, i, j = cells.row[cell], cells.column[cell], cells.begin[cell], cells.end[cell]
        for step in range(len(steps.at) - 1 if live[i, j] else 0):
            if not (kept[i, j, steps.family[0, step]] and kept[i, j, steps.family[1, step]]):
                continue
            total = semiring.zero
            for rule in range(steps.at[step], steps.at[step + 1]):
                inside = cells.inside[row, column, steps.slot[1, rule]]
                value = times(semiring, steps.weight[0, rule], inside)
                value = times(semiring, value, cells.outside[row, column, steps.slot[0, rule]])
                total = plus(semiring, total, value)
            chance = plain(semiring, total) if steps.at[step] < steps.at[step + 1] else 1.0
            count = _append(found, count, chance, (step, cell, 0, 0))
    return count


class Spans(NamedTuple):
    """A whole chart's inside values and pre-unary adjoints, each as [a, b, slot]."""

    inside: Floats
    pre_unary_adjoint: Floats
    position: Ints  # by node
    row: Ints  # (M, M): the row of `Members.weight` for the cell; negative if it is dead


@inlined
def _pair_posterior(
    semiring: Semiring, chart: Spans, pairs: Members, pair: int, a: int, m: int, b: int
) -> float:
    """q(A -> B C, a, m, b) = sum over x, y, z of  outside(A_x) w inside(B_y) inside(C_z)."""
    outside, left, right = chart.pre_unary_adjoint[a, b], chart.inside[a, m], chart.inside[m, b]
    total, row = semiring.zero, chart.row[a, b]
    for rule in range(pairs.at[pair], pairs.at[pair + 1]):
        children = times(semiring, left[pairs.slot[1, rule]], right[pairs.slot[2, rule]])
        above = times(semiring, pairs.weight[row, rule], outside[pairs.slot[0, rule]])
        total = plus(semiring, total, times(semiring, children, above))
    return plain(semiring, total)


def listed_pairs(
    semiring: Semiring, chart: Spans, pairs: Members, left_at: Ints, kept: Bools, least: float = 0.0
) -> tuple[Ints, Floats]:
    """List the anchored binary rules over kept items whose posterior is over `least`.

    Return them as `collected` does, by a and then by m. The rules whose left child has family f are
    `left_at[f]:left_at[f + 1]`.
    """
    stop = np.zeros(len(kept), dtype=np.int32)
    stop[chart.position] = np.arange(1, len(chart.position) + 1)
    stops = (kept * stop[:, None]).max(axis=1)
    run = list_pairs.to_run(semiring, len(stop) * (kept.size + pairs.weight.size))
    return collected(partial(run, semiring, chart, pairs, left_at, kept, stops, least))


@Kernel
def list_pairs(
    semiring: Semiring,
    chart: Spans,
    pairs: Members,
    left_at: Ints,
    kept: Bools,
    stops: Ints,
    least: float,
    found: Listed,
) -> int:
    """The kernel of `listed_pairs`. Kept items from i end before the node `stops[i, family]`."""
    nodes, position, count = len(chart.position), chart.position, 0
    for a in range(nodes):
        for m in range(a + 1, nodes):
            i, k = position[a], position[m]
            for left in range(len(left_at) - 1 if chart.row[a, m] >= 0 else 0):
                for pair in range(left_at[left], left_at[left + 1] if kept[i, k, left] else 0):
                    lhs, right = pairs.family[0, pair], pairs.family[2, pair]
                    for b in range(m + 1, min(stops[i, lhs], stops[k, right])):
                        both = kept[i, position[b], lhs] and kept[k, position[b], right]
                        if both and chart.row[a, b] >= 0 and chart.row[m, b] >= 0:
                            chance = _pair_posterior(semiring, chart, pairs, pair, a, m, b)
                            chance *= chance > least
                            count = _append(found, count, chance, (pair, a, m, b))
    return count


@Kernel
def relax_edges(ends: Ints, score: Floats, value: Floats, choice: Ints) -> None:
    """Viterbi on a hypergraph: value[head] = max of score + value[left] + value[right].

    `ends` is (3, edges): head, left and right. `choice` receives each node's best edge. It sweeps
    until nothing changes (Bellman-Ford), so no cycle may have a positive log score.
    """
    changed = True
    while changed:
        changed = False
        for edge in range(len(score)):
            head, total = ends[0, edge], score[edge] + value[ends[1, edge]] + value[ends[2, edge]]
            if total > value[head]:
                value[head], choice[head], changed = total, edge, True


@Kernel
def bound_skipped(
    peak: Floats, skipped: Floats, best: Floats, spans: Ints, score: Floats, bound: Floats
) -> None:
    """Fill bound[i, j], an upper bound on the log score of subtrees with a pruned item.

    A rule's posterior is at most that of each of its items. `peak[i, j]` is the greatest log
    posterior of any item over i..j, and `skipped[i, j]` of a pruned one. `best[i, j]` scores the
    best subtree with none. The binary rules that were kept have `score`, and `spans` are their keys
    ((j - i) N + i) N + k, ascending, where k is the split and N is `len(peak)`.
    """
    size, edge = len(peak), 0
    for width in range(1, size):
        for i in range(size - width):
            j = i + width
            most = skipped[i, j] + (best[i, j] if width > 1 else 0.0)
            for k in range(i + 1, j):
                left, right = max(best[i, k], bound[i, k]), max(best[k, j], bound[k, j])
                own = max(skipped[i, j], skipped[i, k], skipped[k, j])
                most = max(most, min(own, peak[i, j], peak[i, k], peak[k, j]) + left + right)
                below = max(bound[i, k] + right, left + bound[k, j])
                while edge < len(spans) and spans[edge] == (width * size + i) * size + k:
                    most = max(most, score[edge] + below)
                    edge += 1
            bound[i, j] = most
