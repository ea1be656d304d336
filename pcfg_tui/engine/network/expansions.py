"""Every production with its breakdown and weight, for a small network: the papers' beta, listed.

This follows figure 4 of the 1998 paper and uses no chart, so that an answer from the written-out
network is an independent check on the engine.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.model import Weighting
from pcfg_tui.engine.evidence.events import Production
from pcfg_tui.engine.grammar.rules import Setting
from pcfg_tui.engine.network.network import Network

_Row: TypeAlias = tuple[tuple[str, int, int], ...]


class Situation(NamedTuple):
    """What fixes every weight: the outside variables, and the words that conditions name.

    `words` has an entry for each word that can precede a node. None is any other word, or no word.
    """

    setting: Setting
    words: tuple[str | None, ...]


class Expansions:
    """`at[i, j, k][slot]` maps productions to p x the product of their children's betas."""

    def __init__(self, network: Network, situation: Situation) -> None:
        self._network, self._model, self._situation = network, network.model, situation
        self._contexts, history = [], History()
        for i in range(1, network.bound + 2):
            self._contexts.append(Context(situation.setting, history, i))
            history = self._model.contexts.advance(history, self._word_at(i))
        self._empty_choice = [self._model.empty_choice(context) for context in self._contexts]
        self._empty = [
            np.exp(self._model.empty_weights(c, False)).tolist() for c in self._empty_choice
        ]
        self.at: dict[tuple[int, int, int], dict[int, dict[Production, float]]] = {}
        self._betas: dict[tuple[int, int], list[tuple[int, int, float]]] = defaultdict(list)
        for i in range(network.bound, 0, -1):
            for j in range(1, network.bound - i + 2):
                self._fill(i, j)

    def _word_at(self, i: int) -> str | None:
        return self._situation.words[i - 1] if i <= len(self._situation.words) else None

    def _fits(self, i: int, word: str) -> bool:
        named = word if word in self._model.contexts.named_words else None
        return i > len(self._situation.words) or named == self._word_at(i)

    def roots(self) -> dict[tuple[int, int], float]:
        """By (j, k): the weight of a root there. The empty sentence is at (0, 0)."""
        start, words = self._model.symbols.start, self._situation.words
        found = [(0, 0, self._empty[0][start]), *self._betas[1, start]]
        return {(j, k): weight for j, k, weight in found if weight and not any(words[j:])}

    def _fill(self, i: int, j: int) -> None:
        checkpoint()
        model, network, symbols = self._model, self._network, self._model.symbols
        below: dict[int, float] = {}
        for k in range(1, network.levels(j) + 1):
            here = network.slots(i, j, k)
            choice = model.choice(self._contexts[i - 1]._replace(j=j, k=k))
            weights = np.exp(model.rule_weights(choice))
            found: dict[int, dict[Production, float]] = defaultdict(lambda: defaultdict(float))
            if k == 1 and j > 1:
                for rule, rhs in symbols.phrasal.items():
                    if len(rhs) > 1 and weights[rule] and here[lhs := int(symbols.lhs[rule])]:
                        for row, weight in self._rows(i, j, rhs).items():
                            names, sizes = tuple(c[0] for c in row), tuple(c[1:] for c in row)
                            found[lhs][Production(symbols.name(lhs), names, sizes)] += (
                                weights[rule] * weight
                            )
            elif k > 1:
                sides = self._empty_choice[i - 1], self._empty_choice[i + j - 1]
                items = np.exp(model.item_weights(Weighting(choice, *sides), best=False))
                steps = [
                    (lhs, symbols.name(child), items[item] * below[child])
                    for child, lhs, item, _ in model.machine.unary.rows.tolist()
                    if child in below
                ]
                if (j, k) == (1, 2):
                    owner, rules = symbols.rules_for(np.arange(len(symbols.words)))
                    for word, rule in zip(owner.tolist(), rules.tolist(), strict=True):
                        if self._fits(i, text := symbols.words[word]):
                            steps.append((int(symbols.lhs[rule]), text, weights[rule]))
                for lhs, child_name, weight in steps:
                    if weight and here[lhs]:
                        found[lhs][Production(symbols.name(lhs), (child_name,), ((j, k - 1),))] += (
                            weight
                        )
            self.at[i, j, k] = found
            below = {slot: sum(productions.values()) for slot, productions in found.items()}
            if j == k == 1:
                below = {
                    s: 1.0 for s in np.flatnonzero(here).tolist() if self._fits(i, symbols.name(s))
                }
            for slot, beta in below.items():
                self._betas[i, slot].append((j, k, beta))

    def _rows(self, i: int, j: int, rhs: tuple[int, ...]) -> dict[_Row, float]:
        """The ways for two or more of the children to cover exactly these words."""
        symbols = self._model.symbols
        solid = np.cumsum(~symbols.nullable[list(rhs)][::-1])[::-1].tolist()
        rows: dict[tuple[_Row, int], float] = {((), i): 1.0}
        for slot, needed in zip(rhs, [*solid[1:], 0], strict=True):
            longer: dict[tuple[_Row, int], float] = defaultdict(float)
            name = symbols.name(slot)
            for (row, position), weight in rows.items():
                if empty := self._empty[position - 1][slot]:
                    longer[row, position] += weight * empty
                for width, level, beta in self._betas[position, slot]:
                    if width < j and position + width + needed <= i + j:
                        longer[(*row, (name, width, level)), position + width] += weight * beta
            rows = longer
        return {row: weight for (row, end), weight in rows.items() if end == i + j}
