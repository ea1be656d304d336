"""Graphs whose nodes are numbers."""

from __future__ import annotations

from collections.abc import Sequence


def components(size: int, sources: Sequence[int], targets: Sequence[int]) -> list[list[int]]:
    """Strongly connected components (Tarjan 1972), each before those that its edges lead to."""
    successors: list[list[int]] = [[] for _ in range(size)]
    for source, target in zip(sources, targets, strict=True):
        successors[source].append(target)
    unseen, finished = -1, size
    low = [unseen] * size
    stack: list[int] = []
    found = []
    for root in range(size):
        if low[root] != unseen:
            continue
        low[root] = 0
        stack.append(root)
        path = [(root, 0, iter(successors[root]))]
        while path:
            node, depth, rest = path[-1]
            for other in rest:
                if low[other] == unseen:
                    low[other] = len(stack)
                    path.append((other, len(stack), iter(successors[other])))
                    stack.append(other)
                    break
                low[node] = min(low[node], low[other])
            else:
                path.pop()
                if low[node] == depth:
                    found.append(stack[depth:])
                    del stack[depth:]
                    for member in found[-1]:
                        low[member] = finished
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return found[::-1]
