"""Closures of weighted graphs, as straight-line programs.

`closure` solves x = b + A x by Gaussian elimination, one strongly connected component at a time.
It only adds and multiplies non-negative numbers, apart from 1 - (a cycle's weight), so small
entries keep their relative accuracy. With max in place of sum the same steps give best paths.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, log_gather, log_sum, logs
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.graphs import components

_DIVERGES = 1 - 1e-12


class Program(NamedTuple):
    """Steps `x[target] += exp(log_weight) * x[source]`, in order; also a graph's edges."""

    target: Ints
    source: Ints
    log_weight: Floats

    @staticmethod
    def of(steps: Sequence[tuple[int, int, float]]) -> Program:
        target, source, weight = ([step[n] for step in steps] for n in range(3))
        return Program(ints(target), ints(source), np.array(weight, dtype=np.float64))

    def select(self, which: Ints | np.typing.NDArray[np.bool_]) -> Program:
        return Program(self.target[which], self.source[which], self.log_weight[which])

    def merged(self) -> Program:
        """The same graph with parallel edges summed."""
        size = int(self.source.max(initial=0)) + 1
        keys, group = np.unique(self.target * size + self.source, return_inverse=True)
        return Program(keys // size, keys % size, log_gather(group, self.log_weight, len(keys)))

    def shifted(self, target: int, source: int) -> Program:
        return Program(self.target + target, self.source + source, self.log_weight)

    def transposed(self) -> Program:
        """The program that carries derivatives from this one's results back to its inputs."""
        return Program(self.source, self.target, self.log_weight).select(
            np.arange(len(self.source))[::-1]
        )

    def run(self, log_values: Floats) -> Floats:
        """The sums for one vector of logs, without a kernel."""
        x = log_values.tolist()
        for target, source, weight in zip(*(column.tolist() for column in self), strict=True):
            x[target] = log_sum([x[target], weight + x[source]])
        return np.array(x)


class DivergenceError(ArithmeticError):
    """The cycles among `nodes` weigh 1 or more."""

    def __init__(self, nodes: Sequence[int]) -> None:
        super().__init__(nodes)
        self.nodes = nodes


def join(programs: Sequence[Program]) -> Program:
    parts = [Program.of([]), *programs]
    return Program(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def on_cycles(size: int, sources: Ints, targets: Ints) -> set[int]:
    """The nodes from which some path leads back to themselves."""
    groups = components(size, sources.tolist(), targets.tolist())
    return {*sources[sources == targets].tolist(), *(n for g in groups if len(g) > 1 for n in g)}


def closure(size: int, edges: Program, best: bool = False) -> Program:
    """The program that turns each node's input into the total over all paths that end there."""
    edges = edges.select(edges.log_weight > NEVER)
    groups = components(size, edges.source.tolist(), edges.target.tolist())
    rank = np.empty(size, dtype=np.int64)
    rank[[node for group in groups for node in group]] = np.repeat(
        np.arange(len(groups)), [len(group) for group in groups]
    )
    inner = rank[edges.source] == rank[edges.target]
    cycles = edges.select(inner)
    steps = [edges.select(~inner)]
    keys = [2 * rank[steps[0].source] + 1]
    for number in sorted(set(rank[cycles.source].tolist())):
        steps.append(_eliminate(groups[number], cycles.select(rank[cycles.source] == number), best))
        keys.append(np.full(len(steps[-1].source), 2 * number))
    return join(steps).select(np.argsort(np.concatenate(keys), kind="stable"))


def _eliminate(group: list[int], edges: Program, best: bool) -> Program:
    size = len(group)
    limits.CYCLE_SYMBOLS.check(size)
    add = np.maximum if best else np.add
    nodes = ints(sorted(group))
    matrix = np.zeros((size, size))
    place = np.searchsorted(nodes, edges.target), np.searchsorted(nodes, edges.source)
    add.at(matrix, place, np.exp(edges.log_weight))
    # Nodes with few edges go first, which keeps the factors sparse.
    order = np.argsort((matrix > 0).sum(0) * (matrix > 0).sum(1), kind="stable")
    nodes, matrix = nodes[order], matrix[np.ix_(order, order)]
    for pivot in range(size):
        checkpoint()
        loop = matrix[pivot, pivot]
        if loop >= _DIVERGES:
            raise DivergenceError(group)
        star = 1.0 if best else 1 / (1 - loop)
        matrix[pivot, pivot] = 0.0 if best else loop * star
        matrix[pivot, pivot + 1 :] *= star
        rows = pivot + 1 + np.flatnonzero(matrix[pivot + 1 :, pivot])
        through = np.outer(matrix[rows, pivot], matrix[pivot, pivot + 1 :])
        matrix[rows, pivot + 1 :] = add(matrix[rows, pivot + 1 :], through)
    forward_source, forward_target = np.nonzero(np.tril(matrix).T)
    back_target, back_source = np.nonzero(np.triu(matrix, 1))
    target = np.concatenate([forward_target, back_target[::-1]])
    source = np.concatenate([forward_source, back_source[::-1]])
    return Program(nodes[target], nodes[source], logs(matrix[target, source]))
