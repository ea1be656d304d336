"""The weight of one of the user's trees, summed over substates and over helpers' structures.

This is the inside pass with the tree fixed (Matsuzaki, Miyao and Tsujii 2005). A node has a
vector over slots. Between a node and its children c1..cm the derivation may hold any helpers, so
the children are parsed like words, with the rules of the node's label and of its helpers alone:

    inside[p, q, A_x] = sum over A_x -> B_y .. C_z and splits of p..q of  w * product of insides

Time is linear in the tree's size, but for a node with helpers on both sides: O(m^3) in its m.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, log_gather
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import LimitError
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.families import families_of, grouped
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.grammar.rules import Setting
from pcfg_tui.engine.grammar.tree import Tree, fold
from pcfg_tui.engine.kernels.rings import LOG, REAL, Ring, from_logs, to_logs

_MOST_ROUNDS = 20_000

_Items: TypeAlias = dict[tuple[int, int], Floats]
"""Inside vectors over some children, by family and level. Level 0 covers no word."""


class _Block(NamedTuple):
    """The compiled rules that are one rule of families, and their slots, left side first."""

    families: tuple[int, ...]
    rules: Ints
    slots: tuple[Ints, ...]


@dataclass
class _Trie:
    blocks: list[_Block] = field(default_factory=list)
    after: dict[int, _Trie] = field(default_factory=dict)


class _Plan:
    """The rules that may lie between a node of one label and its children."""

    def __init__(self, blocks: dict[int, list[_Block]], helper: list[bool], label: int) -> None:
        self.trie = _Trie()
        self.late = self.early = self.whole = self.cyclic = False
        """Whether a helper can begin after the first child, end before the last, or do neither."""
        reached = [label]
        for block in (block for lhs in reached for block in blocks.get(lhs, ())):
            lhs, *rhs = block.families
            node = self.trie
            for place, family in enumerate(rhs):
                node = node.after.setdefault(family, _Trie())
                if helper[family]:
                    reached += [family] * (family not in reached)
                    self.late |= place > 0
                    self.early |= place < len(rhs) - 1
                    self.whole |= len(rhs) == 1
            node.blocks.append(block)
            self.cyclic |= helper[lhs] and (not rhs or (len(rhs) == 1 and helper[rhs[0]]))
        self.helpers = frozenset(reached[1:])

    def spans(self, size: int) -> list[tuple[int, int]]:
        """The stretches of so many children that a helper may cover, parts before wholes."""
        begins = range(size, -1, -1) if self.late else (0,)
        spans = [(p, q) for p in begins for q in range(p if self.early else size, size + 1)]
        if self.cyclic:
            return spans
        return [(p, q) for p, q in spans if p < q and (self.whole or q - p < size)]


class _Tables:
    def __init__(self, model: Model) -> None:
        self.families = families = families_of(model)
        self._helper: list[bool] = families.helper.tolist()
        self._blocks: dict[int, list[_Block]] = defaultdict(list)
        self._plans: dict[int, _Plan] = {}
        self.weights: dict[tuple[int, ...], Floats] = {}
        """By block, as plain numbers, in a grammar without conditions."""
        for rules, slots in model.symbols.by_length.values():
            columns = families.of_slot[slots]
            order, at = grouped(*columns)
            rules, slots = rules[order], slots[:, order]
            keys = columns[:, order[at[:-1]]].T.tolist()
            for key, first, last in zip(keys, at.tolist(), at[1:].tolist(), strict=False):
                block = _Block(tuple(key), rules[first:last], tuple(slots[:, first:last]))
                self._blocks[key[0]].append(block)

    def plan(self, label: int) -> _Plan:
        if label not in self._plans:
            self._plans[label] = _Plan(self._blocks, self._helper, label)
        return self._plans[label]


class _Child(NamedTuple):
    """A finished subtree, and the number of words and the history where it ends."""

    items: _Items
    end: tuple[int, History]
    word: int = -1


class _Pass:
    def __init__(self, model: Model, setting: Setting, ring: Ring) -> None:
        self._model, self._setting, self._ring = model, setting, ring
        key = "blocks of rules", model.rules.conventions
        self._tables = model.large_memo.get(key, lambda: _Tables(model))
        self._slots, self._conditions = model.symbols.slots, bool(model.contexts.conditions)
        self._top_level = max(model.contexts.horizon["k"], 1)
        self._here: tuple[int, History] = 0, ()
        self._before: list[tuple[int, History]] = [self._here]

    def total(self, tree: Tree) -> float:
        start = self._model.symbols.start
        vectors = fold(tree, self._word, self._node).items.values()
        if tree.label != self._tables.families.name_of[self._model.rules.start]:
            return NEVER
        logs = to_logs(self._ring, np.array([self._ring.zero, *(v[start] for v in vectors)]))
        return float(np.logaddexp.reduce(logs))

    def _vector(self, slots: Ints | int, log_weights: Floats) -> Floats:
        vector = np.zeros(self._slots) if self._ring is REAL else np.full(self._slots, NEVER)
        vector[slots] = from_logs(self._ring, log_weights)
        return vector

    def _word(self, text: str) -> _Child:
        symbols, items = self._model.symbols, _Items()
        self._here = self._here[0] + 1, self._model.contexts.advance(self._here[1], text)
        self._before.append(self._here)
        word = symbols.word_number.get(text, -1)
        if word >= 0 and (slot := int(symbols.word_slot[word])) >= 0:
            items[int(self._tables.families.of_slot[slot]), 1] = self._vector(slot, np.array(0.0))
        return _Child(items, self._here, word)

    def _node(self, node: Tree, children: list[_Child]) -> _Child:
        families, symbols = self._tables.families, self._model.symbols
        label = families.numbers.get(node.label)
        if label is None or families.helper[label]:
            return _Child({}, self._here)
        begin = self._before[self._here[0] - len(node.words)] if self._conditions else self._here
        edges = [begin, *(child.end for child in children)]
        items = self._parsed(label, children, edges) if any(c.items for c in children) else {}
        items = items if children else self._parsed(label, children, edges)
        if len(children) == 1 and (word := children[0].word) >= 0:
            rules = symbols.lexical_rule[symbols.lexical_at[word] : symbols.lexical_at[word + 1]]
            weights = self._weights(edges[0], edges[1], 2)[rules]
            if self._conditions:
                rules, weights = rules[weights > NEVER], weights[weights > NEVER]
            key = label, min(2, self._top_level)
            self._add(items, key, self._vector(symbols.lhs[rules], weights))
        return _Child(items, self._here)

    def _parsed(
        self, label: int, children: list[_Child], edges: list[tuple[int, History]]
    ) -> _Items:
        plan, size = self._tables.plan(label), len(children)
        rows: list[dict[int, _Items]] = [{p + 1: c.items} for p, c in enumerate(children)] + [{}]
        for p, q in plan.spans(size) if plan.helpers else ():
            given, last = rows[p].get(q, {}), _Items()
            for _ in range(_MOST_ROUNDS):
                found = self._rewritten(plan.trie, plan.helpers, rows, edges, p, q)
                if found:
                    rows[p][q] = given | found
                if not plan.cyclic or self._settled(last, found):
                    break
                checkpoint()
                last = found
            else:
                raise LimitError(
                    "the sum over a cycle of helpers does not settle; lower its weight"
                )
        return self._rewritten(plan.trie, frozenset([label]), rows, edges, 0, size)

    def _rewritten(
        self,
        trie: _Trie,
        wanted: frozenset[int],
        rows: list[dict[int, _Items]],
        edges: list[tuple[int, History]],
        p: int,
        q: int,
    ) -> _Items:
        """One rule of a wanted family on top of items in a row from child p up to child q."""
        found: _Items = {}
        stack: list[tuple[_Trie, int, tuple[Floats, ...], int]] = [(trie, p, (), 0)]
        while stack:
            node, at, vectors, level = stack.pop()
            for block in node.blocks if at == q else ():
                if block.families[0] in wanted:
                    values = self._applied(block, vectors, edges[p], edges[q], level)
                    self._add(found, (block.families[0], level), values)
            for end, items in rows[at].items() if node.after else ():
                for (family, below), vector in items.items() if end <= q else ():
                    if family in node.after:
                        above = min(below + 1, self._top_level) if below and not level else level
                        above = 1 if below and level else above
                        stack.append((node.after[family], end, (*vectors, vector), above))
        return found

    def _weights(self, begin: tuple[int, History], end: tuple[int, History], level: int) -> Floats:
        if not self._conditions:
            return self._model.log_weights
        context = Context(self._setting, begin[1], begin[0] + 1, end[0] - begin[0], level)
        return self._model.rule_weights(self._model.choice(context))

    def _applied(
        self,
        block: _Block,
        vectors: tuple[Floats, ...],
        begin: tuple[int, History],
        end: tuple[int, History],
        level: int,
    ) -> Floats:
        kept = self._tables.weights if self._ring is REAL and not self._conditions else {}
        if (values := kept.get(block.families)) is None:
            values = from_logs(self._ring, self._weights(begin, end, level)[block.rules])
            kept[block.families] = values
        for vector, slots in zip(vectors, block.slots[1:], strict=True):
            values = values * vector[slots] if self._ring is REAL else values + vector[slots]
        if self._ring is REAL:
            return np.asarray(np.bincount(block.slots[0], values, self._slots), dtype=np.float64)
        return log_gather(block.slots[0], values, self._slots)

    def _add(self, items: _Items, key: tuple[int, int], vector: Floats) -> None:
        add = np.add if self._ring is REAL else np.logaddexp
        items[key] = add(items[key], vector) if key in items else vector

    def _settled(self, old: _Items, new: _Items) -> bool:
        slack = (1e-14, 0.0) if self._ring is REAL else (1e-15, 1e-14)
        return old.keys() == new.keys() and all(np.allclose(old[k], new[k], *slack) for k in new)


def log_summed_weight(model: Model, tree: Tree, setting: Setting) -> float:
    """The log of the total weight of the derivations whose projection is `tree`."""
    try:
        with np.errstate(under="raise", over="raise"):
            return _Pass(model, setting, REAL).total(tree)
    except FloatingPointError:
        return _Pass(model, setting, LOG).total(tree)
