"""The decoders' searches. Scores add up, and -inf rules a thing out."""

from __future__ import annotations

import math
from typing import NamedTuple

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.kernels.kernel import Kernel


@Kernel
def relax_edges(ends: Ints, score: Floats, value: Floats, choice: Ints) -> None:
    """value[head] = max over edges (head, left, right) of  score + value[left] + value[right].

    Sweeps until nothing changes (Bellman and Ford), so no cycle may gain.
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
    """bound[i, j]: no subtree over these words that holds a skipped item has a greater product.

    A rule's posterior is at most that of each of its items: `peak` for any item of a span, and
    `skipped` for a skipped one. `best` is the best subtree without them. The binary rules that
    were kept have `score`, and `spans` are their keys ((j - i) N + i) N + k, ascending.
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


class Automaton(NamedTuple):
    """Right sides, as in `Machine`, with scores for weights."""

    first_at: Ints
    first_target: Ints
    first_score: Floats  # (classes of node, first steps)
    edge_at: Ints
    edge_slot: Ints
    edge_target: Ints
    edge_score: Floats  # (classes of node, edges)
    done_at: Ints
    done_target: Ints
    done_score: Floats  # (rows, done steps)


class Grid(NamedTuple):
    """Each cell is a vector, of its bottom, its top and its registers, with steps of its own."""

    node_class: Ints  # (M)
    row: Ints  # (M, M): of `done_score`; negative if the cell is dead
    closed: Ints  # (M, M)
    at: Ints  # (M, M, 4): where its vector, its steps and their scores begin; how many steps
    step: Ints  # (2, steps): target and source
    score: Floats
    values: Floats  # the vectors; a word's scores are in its cell's bottom
    top: Floats  # (M, M, slots)
    reach: Ints  # (M, slots): the last b at which top[a, b, slot] is not ruled out, or 0


@Kernel
def fill_best_row(rules: Automaton, grid: Grid, a: int, part: Floats, live: Floats) -> None:
    """The inside recurrence with maxima, for the cells (a, b). Later rows must be finished.

    Leaves in part[b, state] the best rule of two or more children so far. Time O(M^2 edges).
    """
    nodes, slots = grid.reach.shape
    values = grid.values
    for m in range(a + 1, nodes):
        row, base = grid.row[a, m], grid.at[a, m, 0]
        if row < 0:
            continue
        for state in range(len(live)):
            live[state] = -math.inf if grid.closed[a, m] else part[m, state]
            if part[m, state] > -math.inf:
                for step in range(rules.done_at[state], rules.done_at[state + 1]):
                    at = base + rules.done_target[step]
                    values[at] = max(values[at], part[m, state] + rules.done_score[row, step])
        changed = True
        while changed:
            changed = False
            for step in range(grid.at[a, m, 3]):
                here = grid.at[a, m, 1] + step
                value = values[base + grid.step[1, here]] + grid.score[grid.at[a, m, 2] + step]
                if value > values[base + grid.step[0, here]]:
                    values[base + grid.step[0, here]], changed = value, True
        for slot in range(slots):
            value = grid.top[a, m, slot] = values[base + slots + slot]
            if value > -math.inf:
                grid.reach[a, slot] = max(grid.reach[a, slot], m)
                for step in range(rules.first_at[slot], rules.first_at[slot + 1]):
                    begun = value + rules.first_score[grid.node_class[a], step]
                    live[rules.first_target[step]] = max(live[rules.first_target[step]], begun)
        for state in range(len(live)):
            if live[state] > -math.inf:
                for step in range(rules.edge_at[state], rules.edge_at[state + 1]):
                    slot, target = rules.edge_slot[step], rules.edge_target[step]
                    value = live[state] + rules.edge_score[grid.node_class[m], step]
                    for b in range(m + 1, grid.reach[m, slot] + 1):
                        part[b, target] = max(part[b, target], value + grid.top[m, b, slot])
