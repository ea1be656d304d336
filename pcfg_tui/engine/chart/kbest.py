"""The derivations of a forest, best first and lazily (Huang and Chiang 2005, algorithm 3).

A derivation is an option and a rank for each of its children. Its *loss* is how far it falls
short of the node's best, so rank 0 has loss 0 and needs no search. Each further derivation of the
root asks for at most one more from each node on its predecessor. Cycles do no harm: a derivation
only holds ones that are better than itself, which are known by then.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.chart.forest import ROOT, Forest, Node, Option
from pcfg_tui.engine.grammar.tree import Tree

Subtrees: TypeAlias = tuple[Tree | str, ...]


def assemble(option: Option, parts: Sequence[Subtrees]) -> Subtrees:
    """What an option derives, given what its children do."""
    row = (option.word,) if option.word is not None else tuple(x for part in parts for x in part)
    return row if option.label is None else (Tree(option.label, row),)


class _Derivation(NamedTuple):
    loss: float
    option: int
    ranks: tuple[int, ...]


class _Ranking:
    def __init__(self, best: _Derivation) -> None:
        self.found = [best]
        self.last: _Derivation | None = best
        """The derivation whose successors are not yet candidates; None once all are listed."""
        self.candidates: list[_Derivation] = []
        self.shapes: set[tuple[int | str, ...]] = set()


class KBest:
    """With `distinct`, a tree that several paths of a lattice spell is listed once, at its best."""

    def __init__(self, forest: Forest, distinct: bool = False) -> None:
        self._forest, self._distinct = forest, distinct
        self._options = cache(forest.options)
        self._rankings: dict[Node, _Ranking] = {}
        self._built: dict[tuple[Node, _Derivation], Subtrees] = {}
        self._trees: dict[tuple[str, tuple[int | str, ...]], Subtrees] = {}

    def __iter__(self) -> Iterator[tuple[float, Tree]]:
        """Each tree with its log score."""
        best, root = self._forest.chart.log_total, self._ranking(ROOT)
        rank = 0
        while rank < len(root.found):
            (tree,) = self._build(ROOT, root.found[rank])
            assert isinstance(tree, Tree)
            yield best - root.found[rank].loss, tree
            rank += 1
            if rank == len(root.found):
                self._extend(ROOT)

    def _ranking(self, node: Node) -> _Ranking:
        if node not in self._rankings:
            self._rankings[node] = _Ranking(self._fresh(node, 0))
        return self._rankings[node]

    def _fresh(self, node: Node, option: int) -> _Derivation:
        options = self._options(node)
        loss = options.scores[0] - options.scores[option]
        return _Derivation(loss, option, (0,) * len(options[option].children))

    def _extend(self, node: Node) -> None:
        """Find the node's next derivation, if there is one. A stack stands in for recursion."""
        checkpoint()
        stack = {node: self._advance(node)}
        while stack:
            wanted = next(stack[next(reversed(stack))], None)
            if wanted is None:
                stack.popitem()
            elif wanted not in stack:
                stack[wanted] = self._advance(wanted)

    def _advance(self, node: Node) -> Iterator[Node]:
        """List one more derivation, yielding each node that must list one more first."""
        ranking, options = self._ranking(node), self._options(node)
        if self._distinct and not ranking.shapes:
            ranking.shapes.add(_shape(self._build(node, ranking.found[0])))
        while ranking.last is not None:
            loss, option, ranks = ranking.last
            if not any(ranks) and option + 1 < len(options.scores):
                heapq.heappush(ranking.candidates, self._fresh(node, option + 1))
            # Raising no rank beyond the first raised one reaches each derivation exactly once.
            for place, child in enumerate(options[option].children):
                found, rank = self._ranking(child).found, ranks[place]
                if rank + 1 == len(found):
                    yield child
                if rank + 1 < len(found):
                    raised = (*ranks[:place], rank + 1, *ranks[place + 1 :])
                    extra = found[rank + 1].loss - found[rank].loss
                    heapq.heappush(ranking.candidates, _Derivation(loss + extra, option, raised))
                if rank:
                    break
            ranking.last = heapq.heappop(ranking.candidates) if ranking.candidates else None
            if ranking.last is None:
                return
            if self._distinct:
                shape = _shape(self._build(node, ranking.last))
                if shape in ranking.shapes:
                    continue
                ranking.shapes.add(shape)
            ranking.found.append(ranking.last)
            return

    def _build(self, node: Node, derivation: _Derivation) -> Subtrees:
        built, stack = self._built, [(node, derivation)]
        while stack:
            here, (_, number, ranks) = key = stack[-1]
            option = self._options(here)[number]
            parts = [
                (c, self._ranking(c).found[r]) for c, r in zip(option.children, ranks, strict=True)
            ]
            if missing := [part for part in parts if part not in built]:
                stack += missing
                continue
            subtrees = assemble(option, [built[part] for part in parts])
            if self._distinct and option.label is not None and isinstance(subtrees[0], Tree):
                subtrees = self._trees.setdefault(
                    (option.label, _shape(subtrees[0].children)), subtrees
                )
            built[key] = subtrees
            stack.pop()
        return built[node, derivation]


def _shape(subtrees: Subtrees) -> tuple[int | str, ...]:
    """Equal trees are one object here, so identity can stand for structure."""
    return tuple(part if isinstance(part, str) else id(part) for part in subtrees)
