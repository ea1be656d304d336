"""The user's tree: labels in place of the grammar's symbols, and helpers spliced away.

Three conventions put more into a symbol than its label: `NP_3` is a latent substate of NP,
`NP^<S>` is an NP under an S, and `@NP` and `NP|<DT>` are helpers of binarisation.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.grammar.rules import Conventions, RuleSet
from pcfg_tui.engine.grammar.tree import Tree, fold

PARENT_MARK, REST_MARK = "^<", "|<"
_SUBSTATE = re.compile(r"(?<=.)_[0-9]+\Z", re.DOTALL)


def is_annotated(conventions: Conventions) -> bool:
    """Whether a symbol may be other than its label."""
    return conventions.splices or conventions.parent or conventions.markov is not None


def is_helper(symbol: str, conventions: Conventions) -> bool:
    if conventions.splices and symbol.startswith("@"):
        return True
    return conventions.markov is not None and REST_MARK in symbol


@lru_cache(maxsize=65_536)
def label_of(symbol: str, conventions: Conventions) -> str:
    """The symbol without its substate and its parent. That of `@NP_3` is `@NP`."""
    label = _SUBSTATE.sub("", symbol) if conventions.latent else symbol
    return (label.partition(PARENT_MARK)[0] or label) if conventions.parent else label


def project(tree: Tree, conventions: Conventions) -> Tree:
    """The user's tree for a derivation. With `substates` that is the derivation itself."""
    if conventions.substates or not is_annotated(conventions):
        return tree

    def on_word(word: str) -> list[Tree | str]:
        return [word]

    def on_node(node: Tree, parts: list[list[Tree | str]]) -> list[Tree | str]:
        children = [child for part in parts for child in part]
        if is_helper(node.label, conventions) and node is not tree:
            return children
        return [Tree(label_of(node.label, conventions), children)]

    [root] = fold(tree, on_word, on_node)
    assert isinstance(root, Tree)
    return root


class Labels:
    """What variables, charts and findings call a grammar's nonterminals.

    If `projected`, they are about the user's tree. Otherwise they are about the derivation, whose
    symbols are all shown as they are. Unless `substates` is set either way, a latent grammar is
    projected, and one with only `parent` or `markov` is not. Findings may name labels either way.
    """

    def __init__(self, symbols: tuple[str, ...], start: str, conventions: Conventions) -> None:
        view = conventions.substates
        self.projected = conventions.splices if view is None else not view
        self.projected &= is_annotated(conventions)
        self.helpers = frozenset(symbol for symbol in symbols if is_helper(symbol, conventions))
        """The symbols that a production may leave out, to name their children instead."""
        if self.projected and start in self.helpers:
            raise InputError(
                f"the start symbol {start} is a helper, so its trees have no root;"
                " choose another with --start, or show helpers with --substates"
            )
        label = {s: label_of(s, conventions) for s in symbols if s not in self.helpers}
        self.shown = label if self.projected else {symbol: symbol for symbol in symbols}
        """By symbol: its name in answers. A helper that is spliced away has none."""
        self.start = self.shown[start]
        self.numbers = {name: n for n, name in enumerate(dict.fromkeys(self.shown.values()))}
        """The names in answers, which are the states of N variables, each with its number."""
        self.members: dict[str, list[str]] = {}
        """Each name that a finding may use, with the symbols that it stands for."""
        for symbol, name in dict.fromkeys([*self.shown.items(), *label.items()]):
            self.members.setdefault(name, []).append(symbol)

    def shown_as(self, name: str) -> list[str]:
        """The names in answers that a name in a finding stands for. Any other stands for itself."""
        symbols = self.members.get(name, ())
        return list(dict.fromkeys(self.shown[symbol] for symbol in symbols)) or [name]

    def has_label(self, names: Iterable[object]) -> bool:
        """Whether one of the names is a label that answers do not show."""
        return any(name in self.members and name not in self.numbers for name in names)

    def states(self, name: str) -> list[str]:
        """The same for a state of an N variable, where a name that is shown means only itself."""
        return [name] if name in self.numbers else self.shown_as(name)


_labels = lru_cache(maxsize=16)(Labels)


def viewed(rules: RuleSet, substates: bool | None) -> RuleSet:
    """The same grammar, with answers in its own symbols, in labels, or as is its default."""
    if substates == rules.conventions.substates:
        return rules
    return replace(
        rules, rules=rules.packed, conventions=rules.conventions._replace(substates=substates)
    )


def labels_of(rules: RuleSet) -> Labels:
    """It takes time in the number of nonterminals, never of rules."""
    return _labels(tuple(rules.nonterminals), rules.start, rules.conventions)
