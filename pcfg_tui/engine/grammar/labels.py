"""Between the labels of the user's tree and the annotated symbols of the grammar.

Three conventions put more into a symbol than its label: `NP_3` or `NP[NUM=pl]` is a substate of NP,
`NP^<S>` is an NP under an S, and `@NP` and `NP|<DT>` are helpers of binarisation.

`annotate` adds parent annotation (Johnson 1998) and horizontal Markovization (Klein and Manning
2003), spelled as in NLTK: `NP|<DT-JJ>` is the rest of an NP after a DT and a JJ.
`project` is its inverse.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.grammar.bundles import category_label, covers, read_bundle
from pcfg_tui.engine.grammar.rules import Conventions, RuleSet
from pcfg_tui.engine.grammar.tree import Tree, fold, rebuild

ROOTS = ("ROOT", "TOP")
"""Labels that treebanks put above a whole sentence, and that are not phrases."""

_CATEGORY = re.compile(r"-[^-]+-|[-=].*|(?:<[^<>]*>|[^-=])*")
PARENT_MARK, REST_MARK = "^<", "|<"
_SUBSTATE = re.compile(r"(?<=.)_[0-9]+\Z", re.DOTALL)


def is_annotated(conventions: Conventions) -> bool:
    """Return whether symbols may carry substates or parent marks, or be helpers."""
    return conventions.splices or conventions.parent or conventions.markov is not None


def is_helper(symbol: str, conventions: Conventions) -> bool:
    if conventions.splices and symbol.startswith("@"):
        return True
    return conventions.markov is not None and REST_MARK in symbol


@lru_cache(maxsize=65_536)
def label_of(symbol: str, conventions: Conventions) -> str:
    """Strip a symbol's substate and parent annotation: `NP_3` is `NP`, and `@NP_3` is `@NP`."""
    if conventions.latent and conventions.features:
        return category_label(symbol)
    label = _SUBSTATE.sub("", symbol) if conventions.latent else symbol
    return (label.partition(PARENT_MARK)[0] or label) if conventions.parent else label


def project(tree: Tree, conventions: Conventions) -> Tree:
    """Turn a derivation into the user's tree: strip annotations, and splice out helper nodes.

    The root is kept even if it is a helper. With `conventions.substates`, nothing is changed.
    """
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


class _WithFeatures(dict[str, list[str]]):
    """Names with their symbols, where `NP[NUM=pl]` is a name for each NP that has that feature."""

    def __init__(self, symbols: Iterable[str]) -> None:
        super().__init__()
        self._symbols = tuple(symbols)
        self._covered = lru_cache(maxsize=1024)(self._find)

    def _find(self, name: str) -> list[str]:
        """List the symbols that have the name's features, counting `@S[+INV]` as an `S[+INV]`."""
        found, label = [], category_label(name)
        for symbol in self._symbols:
            if category_label(own := symbol.removeprefix("@")) == label:
                with suppress(InputError):
                    found += [symbol] * covers(read_bundle(name), read_bundle(own))
        return found

    def get(self, name: str, default: Any = None) -> Any:
        has_features = isinstance(name, str) and category_label(name) != name
        return (has_features and self._covered(name)) or super().get(name, default)

    def __getitem__(self, name: str) -> list[str]:
        return self.get(name) or super().__getitem__(name)

    def __contains__(self, name: Any) -> bool:
        return self.get(name) is not None


class Labels:
    """The names by which variables, charts and findings refer to a grammar's nonterminals.

    If `projected`, answers show labels (`NP` for `NP_3`) and hide helpers; otherwise they show
    every symbol as it is. By default a grammar is projected if `conventions.splices`, and
    `conventions.substates` overrides that. A finding may name a label in either case.
    """

    def __init__(self, symbols: tuple[str, ...], start: str, conventions: Conventions) -> None:
        view = conventions.substates
        self.projected = conventions.splices if view is None else not view
        self.projected &= is_annotated(conventions)
        self.helpers = frozenset(symbol for symbol in symbols if is_helper(symbol, conventions))
        """The helper symbols. A finding on a production may name their children instead."""
        if self.projected and start in self.helpers:
            raise InputError(
                f"the start symbol {start} is a helper, so its trees have no root;"
                " choose another with --start, or show helpers with --substates"
            )
        label = {s: label_of(s, conventions) for s in symbols if s not in self.helpers}
        self.shown = label if self.projected else {symbol: symbol for symbol in symbols}
        """Each symbol's name in answers. A helper that is spliced out has no entry."""
        self.start = self.shown[start]
        self.numbers = {name: n for n, name in enumerate(dict.fromkeys(self.shown.values()))}
        """The names in answers, which are the states of N variables, each with its number."""
        self._features = conventions.latent and conventions.features
        self.members: dict[str, list[str]] = _WithFeatures(symbols) if self._features else {}
        """Each name that a finding may use, with the symbols that it stands for."""
        for symbol, name in dict.fromkeys([*self.shown.items(), *label.items()]):
            self.members.setdefault(name, []).append(symbol)
        if self._features and not self.projected and self.helpers:
            self.members[label[start]] += sorted(self.helpers)

    def hides(self, name: object) -> bool:
        """Return whether this is a name with features, while answers show only labels."""
        hidden = self._features and self.projected
        return hidden and name not in self.numbers and name in self.members

    def shown_as(self, name: str) -> list[str]:
        """Return the names in answers that a name in a finding covers, or `[name]` if unknown."""
        if self.hides(name):
            raise InputError(f"{name} names features; to do that here, show them (--substates)")
        symbols = self.members.get(name, ())
        return list(dict.fromkeys(self.shown[symbol] for symbol in symbols)) or [name]

    def has_label(self, names: Iterable[object]) -> bool:
        """Return whether any name is a label that answers show only as its symbols (`NP_3`)."""
        known = (name for name in names if name in self.members)
        with_features = self._features and not self.projected
        return any(with_features or name not in self.numbers for name in known)

    def states(self, name: str) -> list[str]:
        """Return the states of N that a name stands for: itself if answers show it, or `shown_as`.

        In a feature grammar it is always `shown_as`, since a name also covers more specific ones.
        """
        return [name] if name in self.numbers and not self._features else self.shown_as(name)


_labels = lru_cache(maxsize=16)(Labels)


def viewed(rules: RuleSet, substates: bool | None) -> RuleSet:
    """Return the grammar with `conventions.substates` replaced.

    Its answers then show symbols (True), labels (False), or the grammar's default (None).
    """
    if substates == rules.conventions.substates:
        return rules
    return replace(
        rules, rules=rules.packed, conventions=rules.conventions._replace(substates=substates)
    )


def labels_of(rules: RuleSet) -> Labels:
    """Return the grammar's `Labels`, cached. The cost does not depend on the number of rules."""
    return _labels(tuple(rules.nonterminals), rules.start, rules.conventions)


def category(label: str) -> str:
    """Strip function tags and co-indices: `NP-SBJ=2` becomes `NP`, and `-LRB-` stays."""
    found = _CATEGORY.match(label)
    return found.group() if found else label


def is_preterminal(node: Tree) -> bool:
    return len(node.children) == 1 and isinstance(node.children[0], str)


def annotate(tree: Tree, conventions: Conventions) -> Tree:
    """Return the tree with the conventions' parent annotation and Markovization applied.

    The root and the tags get no parent annotation.
    """
    if conventions.parent:
        tree = rebuild(tree, _mark_parents)
    if (order := conventions.markov) is not None:
        tree = rebuild(tree, lambda label, children: _binarize(label, children, order))
    return tree


def check_label(label: str, conventions: Conventions) -> None:
    """Refuse a treebank label that contains a mark, such as `^<`, which `annotate` will add."""
    marks = (PARENT_MARK, conventions.parent), (REST_MARK, conventions.markov is not None)
    for mark, used in marks:
        if used and mark in label:
            raise InputError(f"the label {label!r} is annotated already: it holds {mark!r}")


def _plain(label: str) -> str:
    return label.partition(PARENT_MARK)[0] or label


def _mark_parents(label: str, children: list[Tree | str]) -> Tree:
    def marked(child: Tree | str) -> Tree | str:
        if isinstance(child, str) or is_preterminal(child):
            return child
        return Tree(f"{child.label}{PARENT_MARK}{label}>", child.children)

    return Tree(label, [marked(child) for child in children])


def _binarize(label: str, children: list[Tree | str], order: int) -> Tree:
    """Binarize a node to the right. Each helper's name records `order` earlier siblings."""
    if len(children) <= 2:
        return Tree(label, children)
    plain = _plain(label)
    names = [child if isinstance(child, str) else _plain(child.label) for child in children]
    rest = children[-1]
    for done in range(len(children) - 2, 0, -1):
        history = "-".join(names[max(0, done - order) : done])
        rest = Tree(f"{plain}{REST_MARK}{history}>{label[len(plain) :]}", (children[done], rest))
    return Tree(label, (children[0], rest))
