"""The weight of one given tree: the inside pass with the tree fixed.

It sums over all that the tree does not show: substates (Matsuzaki, Miyao and Tsujii 2005), helpers,
and the values of the changing variables. Helpers may stand between a node and its children, so the
children are parsed like words, with the rules of the node's label and of its helpers alone:

    inside[p, q, A] = sum over A -> B .. C and splits of children p..q of
                      weight * inside[p, ., B] @ .. @ inside[., q, C]

Each inside value is a matrix over the changing variables' values before and after its words, and
that of a word holds the probabilities of the changes after it. Without `%change` it is 1 by 1.
Time is linear in the tree's size, but cubic in a node's children if helpers branch both ways.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, ints, logs, never
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import LimitError
from pcfg_tui.engine.compiled.contexts import Context, History
from pcfg_tui.engine.compiled.families import families_of
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.compiled.rule_trie import rule_trie
from pcfg_tui.engine.evidence.formula import Literal
from pcfg_tui.engine.evidence.term import ValueFindings
from pcfg_tui.engine.grammar.rules import Draw, Setting
from pcfg_tui.engine.grammar.tree import Tree, fold

_MOST_ROUNDS, _LEAST_LOG = 20_000, -650.0
_UNSETTLED = "the sum over a cycle of helpers does not settle; lower its weight"

Insides: TypeAlias = dict[tuple[int, int], Floats]
"""Inside values over a run of children, by family and level k. Level 0 covers no word.

Each array is [member of the family, scenario, values before the run, values after it].
"""


class Scenario(NamedTuple):
    """What is assumed of the outside variables while a tree is weighed.

    `setting` has the fixed variables' values. `starts` has the changing ones' possible first values
    with their log priors, and `findings` are about the changing ones.
    """

    setting: Setting
    starts: Draw
    findings: tuple[Literal, ...] = ()


class Application(NamedTuple):
    """Rules that share their families, applied to some children that begin at a position.

    `members` is [left side and children, rule], and indexes the items of `children`.
    """

    rules: Ints
    weights: Floats
    members: Ints
    children: list[Floats]
    begin: int

    def parts(self) -> list[Floats]:
        """For each child, its inside values by rule."""
        return [inside.take(self.members[n], 0) for n, inside in enumerate(self.children, 1)]


def log_tree_weights(model: Model, tree: Tree, scenarios: Sequence[Scenario]) -> list[float]:
    """For each scenario, the log of the total weight of the derivations that show as `tree`."""
    known = all(word in model.rules.words for word in tree.words)
    if not scenarios or not known or tree.label != model.symbols.labels.start:
        return [NEVER] * len(scenarios)
    with suppress(FloatingPointError), np.errstate(under="raise", over="raise"):
        totals = InsidePass(model, tree, scenarios, in_logs=False).totals()
        # A product of matrices that runs on several threads may underflow without raising.
        if not model.rules.changes or max(totals) > _LEAST_LOG:
            return totals
    return InsidePass(model, tree, scenarios, in_logs=True).totals()


def log_tree_weight(model: Model, tree: Tree, setting: Setting = ()) -> float:
    """The log weight of a tree under one setting of the fixed variables, with no findings."""
    return log_tree_weights(model, tree, [Scenario(setting, model.changes.starts)])[0]


def _markov_chain(
    model: Model, words: Sequence[str], histories: list[History], scenarios: Sequence[Scenario]
) -> tuple[list[list[Setting]], list[Floats]]:
    """Return the changing variables' possible values at each position, and the steps between.

    Positions are before each word and after the last. A step has log weights as [scenario, old
    values, new values], with the findings on the new ones. The first step draws the first values,
    one follows each word, and the last ends the sentence.
    """
    if not model.rules.changes:
        return [[()]] * len(histories), [np.zeros((len(scenarios), 1, 1))] * (len(words) + 2)
    findings = [ValueFindings(scenario.findings) for scenario in scenarios]
    values, steps, after = [[Setting()]], [], model.changes.after
    for at, word in enumerate([None, *words]):
        named, entries = word if word in model.contexts.named_words else None, {}
        columns: dict[Setting, int] = {}
        for n, (setting, starts, _) in enumerate(scenarios):
            for row, old in enumerate(values[-1]):
                for new, weight in after(setting + old, histories[at - 1], named) if at else starts:
                    if (weight := weight + findings[n].at(at, new)) > NEVER:
                        entries[n, row, columns.setdefault(new, len(columns))] = weight
        steps.append(never(len(scenarios), len(values[-1]), len(columns)))
        steps[-1][tuple(zip(*entries, strict=True))] = list(entries.values())
        values.append(list(columns))
    ends = [[known.after(len(words), last) for last in values[-1]] for known in findings]
    return values[1:], [*steps, np.array(ends)[..., None]]


class InsidePass:
    """One pass over a tree, in plain numbers or in logarithms. Positions count the words before."""

    def __init__(
        self, model: Model, tree: Tree, scenarios: Sequence[Scenario], in_logs: bool
    ) -> None:
        self._model, self._tree, self._scenarios, self._in_logs = model, tree, scenarios, in_logs
        self._families = families_of(model, merged := model.symbols.labels.projected)
        self._trie, words = rule_trie(model, merged), tree.words
        self._emissions = own = model.emissions(ints([model.rules.words[word] for word in words]))
        self._tagged = own.place * self._families.size + self._families.of_slot[own.slot]
        """By emission: its position and its family, as one number."""
        lists = self._families.of_slot[np.flatnonzero(model.symbols.word_list)]
        self._word_lists = set(lists[self._families.helper[lists]].tolist())
        self._plus: np.ufunc = np.logaddexp if in_logs else np.add
        self._times: np.ufunc = np.add if in_logs else np.multiply
        self._from_logs: np.ufunc = np.positive if in_logs else np.exp
        self._histories = list(accumulate(words, model.contexts.advance, initial=History()))
        self._values, steps = _markov_chain(model, words, self._histories, scenarios)
        self._steps: list[Floats] = [self._from_logs(step) for step in steps]
        self._top_level, self._position = max(model.contexts.horizon["k"], 1), 0
        self._roots = Insides()
        self._scalars = not in_logs and not model.rules.changes and len(scenarios) == 1

    def totals(self) -> list[float]:
        """The tree's log weight in each scenario."""
        total, start = never(len(self._scenarios)), self._families.member[self._model.symbols.start]
        self._roots = fold(self._tree, self._word, self._node)[0] if self._values[-1] else {}
        for root in self._roots.values():
            part = reduce(self._product, [self._steps[0], root[start], self._steps[-1]]).ravel()
            total = np.logaddexp(total, part if self._in_logs else logs(part))
        return list(total.tolist())

    def _word(self, text: str) -> tuple[Insides, int]:
        """Return the next word's inside values, if it has a slot, and the position before it."""
        symbols, items = self._model.symbols, Insides()
        self._position += 1
        if (slot := symbols.word_slot[symbols.word_number[text]]) >= 0:
            family = int(self._families.of_slot[slot])
            items[family, 1] = self._steps[self._position][None]
        for family in self._word_lists:
            self._emit(items, (family, 1))
        return items, self._position - 1

    def _node(self, node: Tree, children: list[tuple[Insides, int]]) -> tuple[Insides, int]:
        """Return a node's inside values and its position, given those of each of its children."""
        families, end = self._families, self._position
        positions, items = [*(begin for _, begin in children), end], Insides()
        if (label := families.numbers.get(node.label)) is None or families.helper[label]:
            return items, positions[0]
        if all(below for below, _ in children):
            items = self._parse_children(label, [below for below, _ in children], positions)
        if len(children) == 1 and isinstance(node.children[0], str):
            self._emit(items, (label, min(2, self._top_level)))
        return items, positions[0]

    def _emit(self, items: Insides, key: tuple[int, int]) -> None:
        """Add to `items[key]` the weights with which that family produces the word just read."""
        families, end = self._families, self._position
        own = np.flatnonzero(self._tagged == (end - 1) * families.size + key[0])
        slots, rules = self._emissions.slot[own], self._emissions.rule[own]
        members = np.array([families.member[slots], np.zeros_like(slots)])
        weights, word = self._weights(rules, end - 1, end, 2), [self._steps[end][None]]
        self._apply(items, key, Application(rules, weights, members, word, end - 1))

    def _parse_children(self, label: int, children: list[Insides], positions: list[int]) -> Insides:
        """Return the label's items over all the children, with any helpers between it and them.

        `positions` has the position before each child and after the last. `chart[p][q]` has the
        items over `children[p:q]`.
        """
        steps, cyclic = self._trie.helpers_under(label, len(children))
        chart = [*({p + 1: items} for p, items in enumerate(children)), {}]
        slack = (1e-15, 1e-14) if self._in_logs else (1e-14, 0.0)
        for p, q, helpers in steps:
            given, old = chart[p].get(q, {}), Insides()
            for _ in range(_MOST_ROUNDS):
                if new := self._complete(helpers, chart, positions, p, q):
                    chart[p][q] = given | new
                if not cyclic or all(k in old and np.allclose(old[k], new[k], *slack) for k in new):
                    break
                checkpoint()
                old = new
            else:
                raise LimitError(_UNSETTLED)
        return self._complete({label}, chart, positions, 0, len(children))

    def _complete(
        self,
        wanted: set[int],
        chart: list[dict[int, Insides]],
        positions: list[int],
        p: int,
        q: int,
    ) -> Insides:
        """Return the `wanted` families' items over children p..q, by one rule from `chart`."""
        found, stack = Insides(), [(self._trie.root, p, list[Floats](), 0)]
        while stack:
            node, at, row, level = stack.pop()
            after, complete = node.branches
            for family in wanted & complete.keys() if at == q else ():
                rules, members = complete[family]
                weights = self._weights(rules, positions[p], positions[q], level)
                applied = Application(rules, weights, members, row, positions[p])
                self._apply(found, (family, level), applied)
            for end, items in chart[at].items():
                for (family, k), inside in items.items() if end <= q else ():
                    if family in after:
                        above = level if not k else 1 if level else min(k + 1, self._top_level)
                        stack.append((after[family], end, [*row, inside], above))
        return found

    def _weights(self, rules: Ints, begin: int, end: int, k: int) -> Floats:
        """The rules' weights at level k over a span, as [rule, scenario, values before it, 1].

        Without conditions, the two middle axes have length 1.
        """
        model, history, values = self._model, self._histories[begin], self._values[begin]
        if not model.contexts.conditions:
            return np.asarray(self._from_logs(model.log_weights.take(rules)))[:, None, None, None]
        settings = (scenario.setting + own for scenario in self._scenarios for own in values)
        choices = [model.choice(Context(s, history, begin + 1, end - begin, k)) for s in settings]
        weights = {choice: model.rule_weights(choice)[rules] for choice in set(choices)}
        table: Floats = self._from_logs([weights[choice] for choice in choices])
        return table.T.reshape(len(rules), len(self._scenarios), len(values), 1)

    def _apply(self, items: Insides, key: tuple[int, int], applied: Application) -> None:
        """Add each rule's weight times its children's inside values to the item."""
        if self._scalars:  # The same sum, in a third of the time.
            values, members = applied.weights.ravel(), applied.members
            for n, child in enumerate(applied.children, 1):
                values = values * child.take(members[n])
            sums = np.bincount(members[0], values, self._families.sizes[key[0]])
            if key in items:
                items[key] += sums.reshape(-1, 1, 1, 1)
            else:
                items[key] = sums.reshape(-1, 1, 1, 1).astype(np.float64, copy=False)
            return
        values = self._times(applied.weights, self._below(applied.parts(), applied.begin))
        if key not in items:
            items[key] = self._zeros(self._families.sizes[key[0]], *values.shape[1:])
        self._add(items[key], applied.members[0], values)

    def _below(self, parts: list[Floats], begin: int) -> Floats:
        """Multiply children's inside values in order. With none, return the identity at `begin`."""
        return reduce(self._product, parts) if parts else self._identity(begin)

    def _add(self, item: Floats, members: Ints, values: Floats) -> None:
        """Add `values[n]`, the value of rule n, to the row of its left side, `item[members[n]]`."""
        width = item[0].size
        cells = members if width == 1 else (members[:, None] * width + np.arange(width)).ravel()
        self._plus.at(item.reshape(-1), cells, values.ravel())

    def _zeros(self, *shape: int) -> Floats:
        return never(*shape) if self._in_logs else np.zeros(shape)

    def _identity(self, position: int) -> Floats:
        """Return an empty span's inside value: the identity matrix over the variables' values."""
        ones = np.tile(np.eye(len(self._values[position])), (len(self._scenarios), 1, 1))
        return logs(ones) if self._in_logs else ones

    def _product(self, left: Floats, right: Floats) -> Floats:
        """The matrix product over the last two axes."""
        if self._in_logs:
            return np.asarray(np.logaddexp.reduce(left[..., None] + right[..., None, :, :], -2))
        return left * right if left.shape[-1] == 1 else left @ right
