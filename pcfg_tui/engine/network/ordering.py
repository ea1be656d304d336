"""An order for variable elimination and its cost, found before any table is multiplied."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.limits import FACTOR_ENTRIES


class Plan(NamedTuple):
    """`largest` counts the entries of the largest table. Past the limit, `order` is cut short."""

    largest: int
    order: list[str]


def plan(
    scopes: Iterable[Collection[str]], sizes: Mapping[str, int], kept: Collection[str]
) -> Plan:
    """The best of three greedy orders that eliminate every variable but those `kept`."""
    graph: dict[str, set[str]] = {name: set() for name in sizes}
    for scope in scopes:
        for one, other in combinations(scope, 2):
            graph[one].add(other)
            graph[other].add(one)

    def table(name: str, links: dict[str, set[str]]) -> int:
        return sizes[name] * math.prod(sizes[other] for other in links[name])

    def missing(name: str, links: dict[str, set[str]]) -> list[tuple[str, str]]:
        return [(a, b) for a, b in combinations(links[name], 2) if b not in links[a]]

    def fill(name: str, links: dict[str, set[str]]) -> int:
        return len(missing(name, links))

    def weighted_fill(name: str, links: dict[str, set[str]]) -> int:
        return sum(sizes[a] * sizes[b] for a, b in missing(name, links))

    return min(_greedy(graph, kept, score, table) for score in (table, fill, weighted_fill))


def _greedy(
    graph: dict[str, set[str]],
    kept: Collection[str],
    score: Callable[[str, dict[str, set[str]]], int],
    table: Callable[[str, dict[str, set[str]]], int],
) -> Plan:
    links = {name: set(others) for name, others in graph.items()}
    current = {n: (score(n, links), table(n, links), n) for n in links if n not in kept}
    queue = sorted(current.values())
    order, largest = [], 1
    while current and largest <= FACTOR_ENTRIES.most:
        checkpoint()
        _, size, name = entry = heapq.heappop(queue)
        if current.get(name) != entry:
            continue
        largest = max(largest, size)
        order.append(name)
        del current[name]
        neighbours = links.pop(name)
        for other in neighbours:
            links[other] |= neighbours
            links[other] -= {name, other}
        for other in neighbours:
            if other in current:
                current[other] = score(other, links), table(other, links), other
                heapq.heappush(queue, current[other])
    return Plan(largest, order)
