"""The decoders' searches. Scores add up, and -inf rules a thing out."""

from __future__ import annotations

import math
from typing import NamedTuple

from pcfg_tui.engine.base.arrays import Floats, Ints
from pcfg_tui.engine.kernels.kernel import Kernel, inlined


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
    choice: Ints  # like `values`: the step that gave it, or for a bottom the done step
    top: Floats  # (M, M, slots)


class Row(NamedTuple):
    """The cells (a, b) of one a: the best rule of two or more children so far, by b and state."""

    part: Floats
    choice: Ints  # (edge * M + the last child's begin) * (first steps + 1) + first step + 1
    live: Floats  # by state; this and the rest are working memory
    first: Ints  # by state: the first step + 1, or 0 after two or more children
    queue: Ints  # by edge: a state and a step


@inlined
def _finish_cell(rules: Automaton, grid: Grid, row: Row, a: int, m: int) -> None:
    values, choice = grid.values[grid.at[a, m, 0] :], grid.choice[grid.at[a, m, 0] :]
    done_score = rules.done_score[grid.row[a, m]]
    for state in range(len(row.live)):
        part = row.part[m, state]
        row.live[state], row.first[state] = -math.inf if grid.closed[a, m] else part, 0
        if part > -math.inf:
            for step in range(rules.done_at[state], rules.done_at[state + 1]):
                if part + done_score[step] > values[rules.done_target[step]]:
                    values[rules.done_target[step]] = part + done_score[step]
                    choice[rules.done_target[step]] = step
    first, score, changed = grid.at[a, m, 1], grid.score[grid.at[a, m, 2] :], True
    while changed:
        changed = False
        for step in range(grid.at[a, m, 3]):
            target, value = grid.step[0, first + step], values[grid.step[1, first + step]]
            if value + score[step] > values[target]:
                values[target], choice[target], changed = value + score[step], step, True
    slots = grid.top.shape[2]
    for slot in range(slots):
        top = grid.top[a, m, slot] = values[slots + slot]
        for step in range(rules.first_at[slot], rules.first_at[slot + 1]):
            state, value = (
                rules.first_target[step],
                top + rules.first_score[grid.node_class[a], step],
            )
            if value > row.live[state]:
                row.live[state], row.first[state] = value, step + 1


@Kernel
def fill_best_row(rules: Automaton, grid: Grid, row: Row, a: int) -> None:
    """The inside recurrence with maxima, for one row. Later rows must be finished.

    Time O(M^2 edges), less what dead cells and dead states save.
    """
    nodes, firsts = len(grid.row), len(rules.first_target) + 1
    for m in range(a + 1, nodes):
        if grid.row[a, m] < 0:
            continue
        _finish_cell(rules, grid, row, a, m)
        queued, edge_score = 0, rules.edge_score[grid.node_class[m]]
        for state in range(len(row.live)):
            if row.live[state] > -math.inf:
                for step in range(rules.edge_at[state], rules.edge_at[state + 1]):
                    row.queue[0, queued], row.queue[1, queued] = state, step
                    queued += 1
        for b in range(m + 1, nodes):
            part, top = row.part[b], grid.top[m, b]
            for place in range(queued if grid.row[a, b] >= 0 and grid.row[m, b] >= 0 else 0):
                source, edge = row.queue[0, place], row.queue[1, place]
                value = row.live[source] + edge_score[edge] + top[rules.edge_slot[edge]]
                if value > part[rules.edge_target[edge]]:
                    part[rules.edge_target[edge]] = value
                    code = (int(edge) * nodes + m) * firsts + row.first[source]
                    row.choice[b, rules.edge_target[edge]] = code
