"""Seeded random grammars and evidence, small enough for the oracle to list."""

from __future__ import annotations

import functools
import itertools
import math
import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.evidence.events import (
    Address,
    And,
    At,
    Is,
    Length,
    Likelihood,
    Moment,
    Not,
    Or,
    Production,
    Within,
)
from pcfg_tui.engine.evidence.evidence import Arc, Element, Evidence, Lattice, Pattern
from pcfg_tui.engine.grammar.labels import labels_of
from pcfg_tui.engine.grammar.rules import (
    Change,
    Clause,
    Conventions,
    OutsideVariable,
    Rule,
    RuleSet,
    Word,
)
from tests.oracle import COMPARE, NamedScores, Oracle, TooManyTreesError, label_of


class Kind(NamedTuple):
    """What a random grammar may hold, besides long rules and words inside rules."""

    empty: bool = False
    cycles: bool = False
    tiny: bool = False
    recursive: bool = True
    conditions: tuple[str, ...] = ()
    latent: bool = False
    longest: int = 4
    changes: bool = False
    lists: bool = False


EVERY_CONDITION = ("i", "j", "k", "parent", "previous", "outside")
HISTORY = ("parent", "grandparent", "ancestor", "left", "following")
KINDS = {
    "plain": Kind(),
    "empty": Kind(empty=True),
    "cycles": Kind(cycles=True),
    "empty-cycles": Kind(empty=True, cycles=True),
    "tiny": Kind(tiny=True, empty=True),
    "position": Kind(conditions=("i", "j", "k")),
    "parent": Kind(conditions=("parent",)),
    "previous": Kind(conditions=("previous",)),
    "outside": Kind(conditions=("outside",)),
    "history": Kind(conditions=HISTORY),
    "history-mixed": Kind(empty=True, cycles=True, conditions=(*HISTORY, "previous", "j")),
    "state": Kind(conditions=("outside",), changes=True),
    "state-mixed": Kind(
        empty=True, conditions=(*EVERY_CONDITION, "outside", "ancestor"), changes=True
    ),
    "mixed": Kind(conditions=EVERY_CONDITION),
    "mixed-empty": Kind(empty=True, conditions=EVERY_CONDITION),
    "mixed-cycles": Kind(empty=True, cycles=True, conditions=EVERY_CONDITION),
    "mixed-tiny": Kind(tiny=True, conditions=EVERY_CONDITION),
}
LATENT_KINDS = {
    "latent": Kind(latent=True),
    "latent-empty": Kind(latent=True, empty=True),
    "latent-cycles": Kind(latent=True, cycles=True),
    "latent-lists": Kind(latent=True, longest=2, lists=True),
    "latent-tiny": Kind(latent=True, tiny=True, empty=True),
    "latent-context": Kind(
        latent=True, empty=True, conditions=("i", "j", "parent", "previous", "outside")
    ),
    "latent-history": Kind(latent=True, conditions=HISTORY),
    "latent-mixed": Kind(latent=True, conditions=EVERY_CONDITION),
    "latent-mixed-cycles": Kind(latent=True, empty=True, cycles=True, conditions=EVERY_CONDITION),
}
"""Grammars with substates, and with helpers wherever a symbol can stand."""
EVERY_KIND = {**KINDS, **LATENT_KINDS}
BINARY_KINDS = {
    "binary": Kind(longest=2, cycles=True),
    "binary-state": Kind(longest=2, conditions=("outside",), changes=True),
    "binary-latent": Kind(longest=2, latent=True),
    "binary-latent-tiny": Kind(longest=2, latent=True, tiny=True),
    "binary-latent-mixed": Kind(longest=2, latent=True, cycles=True, conditions=EVERY_CONDITION),
}
FINITE_KINDS = {
    "finite": Kind(recursive=False, empty=True),
    "finite-tiny": Kind(recursive=False, empty=True, tiny=True),
    "finite-latent": Kind(recursive=False, empty=True, latent=True),
    "finite-history": Kind(recursive=False, empty=True, conditions=(*HISTORY, "previous")),
    "finite-state": Kind(
        recursive=False, empty=True, conditions=("outside", "outside", "left"), changes=True
    ),
    "finite-mixed": Kind(
        recursive=False, empty=True, conditions=("i", "parent", "previous", "outside")
    ),
}
"""Grammars with no recursion, whose whole language the oracle lists."""

_DENSE_KINDS = {"cycles", "tiny", "latent", "binary", "binary-latent", "binary-latent-tiny"}
"""Every other seed of these is dense. A grammar with conditions or empty rules cannot be."""


def is_dense(kind_name, seed):
    """Whether the case is a binary grammar, to be compiled for the kernels by width."""
    return kind_name in _DENSE_KINDS and seed % 2 == 1


@dataclass
class Case:
    name: str
    rules: RuleSet
    oracle: Oracle

    @property
    def n(self):
        return self.oracle.n

    def rng(self, purpose):
        return random.Random(f"{self.name} {purpose}")

    def __str__(self):
        lines = [f"{rule}  [{rule.weight!r}]" for rule in self.rules.rules]
        return "\n".join(
            [
                f"{self.name}, n = {self.n}",
                *map(repr, self.rules.variables + self.rules.changes),
                *lines,
            ]
        )


@functools.lru_cache(maxsize=256)  # Room for all the default cases, which take long to list.
def random_case(kind_name, seed, most=1_500):
    """A grammar of this kind with some ambiguity, and the longest bound that can be listed."""
    kind = {**EVERY_KIND, **BINARY_KINDS, **FINITE_KINDS}[kind_name]
    rng = random.Random(f"{kind_name} {seed}")
    dense = is_dense(kind_name, seed)
    while True:
        rules = random_grammar(rng, kind._replace(longest=2, empty=False) if dense else kind)
        if kind.cycles != _has_cycle(rules.rules):
            continue
        if (kind.latent or kind.changes) and not kind.recursive and _longest(rules) > 10:
            continue
        for n in (5, 4, 3, 2) if kind.recursive else (_longest(rules),):
            try:
                oracle = Oracle(rules, n, cut=1e-16 if kind.cycles else 0.0, most=most)
            except TooManyTreesError:
                continue
            if len({o.words for o in oracle.outcomes}) >= 4 and len(oracle.outcomes) >= 12:
                return Case(f"{kind_name} {seed}", rules, oracle)
            break


def random_grammar(rng, kind):
    # The last word is spelled like a nonterminal, which the engine must keep apart from it.
    names = ["S", "A", "B", "C"][: rng.randint(2, 4)]
    if kind.latent:
        others = rng.sample(["S_1", "A_1", "B", "@S_0", "@S_1", "@A"], rng.randint(1, 3))
        others = list(dict.fromkeys([*others, "A_0", "@S_0"]))
        names = ["S_0", *rng.sample(others, len(others))]
    words = rng.choice([["a", "b"], ["a", "b", "c"], ["a", "A"]])
    variables = []
    if "outside" in kind.conditions:
        for name in ["w", "v"][: rng.randint(1, 2)]:
            values = ("x", "y", "z")[: rng.randint(2, 3 - len(variables))]
            variables.append(OutsideVariable(name, values, tuple(_shares(rng, len(values)))))
    groups = [(lhs, ()) for lhs in names]
    for _ in range(rng.randint(1, 4) if kind.conditions else 0):
        subjects = [rng.choice(kind.conditions) for _ in range(rng.choice([1, 1, 2]))]
        clauses = (_clause(rng, subject, names, words, variables) for subject in subjects)
        groups.append((rng.choice(names), tuple(dict.fromkeys(clauses))))
    groups = list(dict.fromkeys(groups))
    if kind.conditions and rng.random() < 0.15 and groups[-1][1]:
        groups.remove((groups[-1][0], ()))
    rng.shuffle(groups)
    rules = []
    for lhs, condition in groups:
        later = names[names.index(lhs) + 1 :]
        sides = [_right_side(rng, kind, names, later, words) for _ in range(rng.randint(1, 3))]
        if condition:
            sides += [rule.rhs for rule in rules if rule.lhs == lhs and rng.random() < 0.6]
        sides = list(dict.fromkeys([*sides, (Word(rng.choice(words)),)]))
        total = rng.choice([1.0, 1.0, 0.8])
        for rhs, share in zip(sides, _shares(rng, len(sides)), strict=True):
            scale = 10.0 ** -rng.choice([0, 0, 15, 30, 90]) if kind.tiny else 1.0
            rules.append(Rule(lhs, rhs, total * share * scale, condition))
    if kind.lists:
        rules += _word_lists(rng, [name for name in names if name[0] != "@"], words)
    if kind.cycles:
        rules = _lighten_cycles(rng, rules, names)
    changes = [_change(rng, words, variables) for _ in range(kind.changes and rng.randint(1, 3))]
    conventions = Conventions(latent=kind.latent)
    return RuleSet(tuple(rules), names[0], tuple(variables), conventions, tuple(changes))


def _word_lists(rng, nodes, words):
    """Helpers of words alone, which nodes reach directly or through another helper."""
    rules = [Rule("@word_0", (f"@words_{n}",), 0.3 + n / 5) for n in (0, 1)]
    for name, some in ("@words_0", words[:1]), ("@words_1", words):
        rules += map(Rule, [name] * 3, [(Word(w),) for w in some], _shares(rng, len(some)))
    below = ["@word_0", *rng.choices(["@word_0", "@words_0", "@words_1"], k=len(nodes))]
    return rules + [
        Rule(a, (b,), rng.uniform(0.05, 0.2)) for a, b in zip(nodes, below, strict=False)
    ]


def _change(rng, words, variables):
    name, values, _ = rng.choice(variables)
    values = tuple(rng.sample(values, rng.randint(1, 2)))
    subjects = rng.choices(["previous", "previous", "outside"], k=rng.choice([0, 1, 1, 1, 2]))
    clauses = (_clause(rng, subject, (), words, variables) for subject in subjects)
    return Change(name, values, tuple(_shares(rng, len(values))), tuple(dict.fromkeys(clauses)))


def _shares(rng, count):
    weights = [rng.uniform(0.2, 1) for _ in range(count)]
    return [weight / sum(weights) for weight in weights]


def _right_side(rng, kind, names, later, words):
    size = min(rng.choice([1, 1, 2, 2, 2, 3, 4] + [0, 0] * kind.empty), kind.longest)
    usable = names if kind.recursive and (size > 1 or kind.cycles) else later
    return tuple(
        rng.choice(usable) if usable and rng.random() < 0.75 else Word(rng.choice(words))
        for _ in range(size)
    )


def _clause(rng, subject, names, words, variables):
    op = rng.choice(["=", "=", "!="])
    if subject in ("left", "following"):
        size = rng.choice([1, 1, 2]) if subject == "following" else 1
        return Clause(subject, op, tuple(rng.choices([*names, *names, *words], k=size)))
    if subject in HISTORY:
        return Clause(subject, op, (rng.choice(names),))
    if subject == "previous":
        return Clause(subject, op, tuple(rng.choices(words, k=rng.choice([1, 1, 2]))))
    if subject == "outside":
        variable = rng.choice(variables)
        return Clause(variable.name, op, (rng.choice(variable.values),))
    return Clause(subject, rng.choice(list(COMPARE)), rng.randint(1, 3))


def _steps(rules):
    """(rule number, child) wherever the child can cover all of the rule's words."""
    empty = set()
    for _ in rules:
        empty |= {rule.lhs for rule in rules if empty.issuperset(rule.rhs)}
    return [
        (number, child)
        for number, rule in enumerate(rules)
        for at, child in enumerate(rule.rhs)
        if isinstance(child, str) and empty.issuperset(rule.rhs[:at] + rule.rhs[at + 1 :])
    ]


def _has_cycle(rules):
    edges = {(rules[number].lhs, child) for number, child in _steps(rules)}
    for _ in rules:
        edges |= {(a, d) for a, b in edges for c, d in edges if b == c}
    return any(a == b for a, b in edges)


def _lighten_cycles(rng, rules, names):
    """Every cycle has a step that leads back in the order of the names. Make those steps light."""
    back = {n for n, child in _steps(rules) if names.index(child) <= names.index(rules[n].lhs)}
    scale = rng.choice([0.05, 0.003, 0.0002])
    return [r._replace(weight=r.weight * scale) if n in back else r for n, r in enumerate(rules)]


def _longest(rules):
    longest = {}
    for _, name in itertools.product(rules.nonterminals, repeat=2):
        sizes = (
            sum(longest.get(s, isinstance(s, Word)) for s in r.rhs)
            for r in rules.rules
            if r.lhs == name
        )
        longest[name] = max(sizes, default=0)
    return longest[rules.start]


def literal(words):
    return Evidence(Pattern(tuple(Element(word, ((word, 1.0),)) for word in words)))


class EvidenceMaker:
    """Draws events that often hold in one chosen tree, so that most evidence is possible."""

    def __init__(self, case, purpose):
        self.case = case
        self.rng, self._scoring = case.rng(purpose), case.rng(f"{purpose} scores")
        self.words = list(case.rules.words)
        self.names = list(case.rules.nonterminals)
        if case.rules.conventions.latent and not case.rules.conventions.substates:
            self.names = list(dict.fromkeys(label_of(n) for n in self.names if n[0] != "@"))
        self.renew()

    def renew(self):
        outcomes = self.case.oracle.outcomes
        # Past the floor, trees that loop many times are listed only in part.
        weights = [math.exp(o.log_tree / 2) for o in outcomes] if self.case.oracle.slack else None
        self.target = self.rng.choices(outcomes, weights)[0]

    def _some_outcome(self):
        return (
            self.target if self.rng.random() < 0.6 else self.rng.choice(self.case.oracle.outcomes)
        )

    def address(self, kind):
        rng, n = self.rng, self.case.n
        nodes = [address for address in self._some_outcome().nodes if address[2] <= 6]
        if nodes and rng.random() < 0.8:
            return Address(kind, *rng.choice(nodes))
        i = rng.randint(1, n)
        return Address(kind, i, rng.randint(1, n - i + 1), rng.randint(1, 4))

    def variable(self, kinds="NNP"):
        outside = [variable.name for variable in self.case.rules.variables]
        if (changing := self.case.rules.changing) and self.rng.random() < 0.3:
            return Moment(self.rng.choice(changing), self.rng.randint(1, self.case.n + 2))
        if outside and self.rng.random() < 0.25:
            return self.rng.choice(outside)
        return self.address(self.rng.choice(kinds))

    def states(self, variable):
        states = []
        for _ in range(self.rng.choice([1, 1, 2, 3])):
            state = self._some_outcome().state(variable, self.case.oracle.ladder)
            if isinstance(state, Production) and self.rng.random() < 0.5:
                state = state._replace(sizes=None)
            states.append(state)
        return list(dict.fromkeys(states))

    def _placed(self):
        _, i, j, k = self.address("N")
        node = self._some_outcome().nodes.get((i, j, k))
        anything = self.rng.choice([*self.names, *map(Word, self.words)])
        return anything if node is None else node.label, i, i + j - 1

    def atom(self, somewhere=True):
        rng = self.rng
        choice = rng.choice(["is", "is", "is", "at", "at", "length"] + ["within"] * 2 * somewhere)
        if choice == "is":
            variable = self.variable()
            return Is(variable, frozenset(self.states(variable)))
        if choice == "length":
            return Length(rng.choice(list(COMPARE)), rng.randint(0, self.case.n))
        symbol, start, end = self._placed()
        if choice == "at":
            return At(None if rng.random() < 0.2 else symbol, start, end)
        if rng.random() < 0.4:
            return Within(symbol)
        return Within(symbol, rng.randint(1, start), rng.randint(end, self.case.n + 1))

    def soft(self):
        variable = self.variable()
        weights = tuple((s, self.rng.choice([0, 0.1, 0.7, 1.5])) for s in self.states(variable))
        return Likelihood(variable, weights, self.rng.choice([0.0, 0.3, 1.0]))

    def boolean(self, depth=2):
        choice = self.rng.choice([And, Or, Or, Not, None]) if depth else None
        if choice is None:
            return self.atom()
        if choice is Not:
            return Not(self.boolean(depth - 1))
        return choice((self.boolean(depth - 1), self.boolean(depth - 1)))

    def finding(self, boolean):
        if self.rng.random() < 0.25:
            return self.soft()
        event = self.boolean() if boolean else self.atom(somewhere=False)
        return (
            event
            if self.target.likelihood(event, self.case.oracle.ladder) or self.rng.random() < 0.1
            else Not(event)
        )

    def pattern(self, closed=False):
        rng, words = self.rng, self.target.words
        is_open = not closed and rng.random() < 0.35
        elements = []
        for word in words[: rng.randint(0, len(words))] if is_open else words:
            noisy = {rng.choice(self.words): rng.random(), word: rng.random()}
            options = [None, None, ((word, 1.0),), tuple(noisy.items())]
            elements.append(Element(word, rng.choice(options)))
        brackets = [
            At(rng.choice([None, node.label]), i, i + j - 1)
            for (i, j, _), node in self.target.nodes.items()
            if isinstance(node.label, str) and i + j - 1 <= len(elements) and rng.random() < 0.12
        ]
        return Pattern(tuple(elements), tuple(dict.fromkeys(brackets)), is_open)

    def lattice(self):
        """Has null arcs, parallel arcs, several final nodes and a word that the grammar lacks."""
        rng, words = self.rng, list(self.target.words)
        while len(words) < self.case.n and rng.random() < 0.6:
            words.insert(rng.randint(0, len(words)), None)
        size = len(words) + 1
        arcs = [Arc(at, at + 1, word, -rng.random()) for at, word in enumerate(words)]
        for _ in range(rng.randint(1, 6) if words else 0):
            source, target = sorted(rng.sample(range(size), 2))
            word = rng.choice([*self.words, *self.words, None, "stranger"])
            arcs.append(Arc(source, target, word, rng.uniform(-3, 1)))
        finals = {rng.randrange(size): -2 * rng.random(), size - 1: -rng.random()}
        return Lattice(size, tuple(arcs), 0, tuple(finals.items()))

    def scores(self):
        """Scores on most nodes. With cycles none is over 1, so that the oracle's cut holds."""
        rng, labels = self._scoring, labels_of(self.case.rules).numbers
        words, most = rng.randint(self.case.n - 1, self.case.n), 1 if self.case.oracle.slack else 4
        array, table = np.zeros((words + 1, words + 1, len(labels))), {}
        for (begin, end), label in itertools.product(
            itertools.combinations(range(words + 1), 2), labels
        ):
            score = rng.choices([1.0, 0.0, rng.uniform(0.05, most)], [4, 1, 15])[0]
            table[begin + 1, end - begin, label] = score
            array[begin, end, labels[label]] = math.log(score) if score else -math.inf
        return NamedScores(array, table)

    def evidence(self, style):
        """`style` is `product`, `boolean` or `lattice`."""
        rng = self.rng
        others = []
        while self.case.rules.variables and len(others) < 2 and rng.random() < 0.3:
            self.renew()
            others.append(Evidence(self.pattern(closed=True)))
        self.renew()
        count = rng.choice(
            {"product": [0, 1, 2, 3, 5], "boolean": [1, 2], "lattice": [0, 0, 1]}[style]
        )
        findings = tuple(self.finding(style != "product") for _ in range(count))
        if self._scoring.random() < 0.3:
            findings += (self.scores(),)
        if style == "lattice":
            return Evidence(None, findings, self.case.n, self.lattice(), tuple(others))
        pattern = self.pattern() if rng.random() < 0.6 else None
        return Evidence(pattern, findings, self.case.n, None, tuple(others))
