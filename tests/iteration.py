"""Sums with no length bound, by plain iteration. It shares only data types with the engine.

A symbol's value is a matrix over the states of an automaton, and a rule multiplies its children's.
A state holds all the places that the pattern may have reached, and what conditions can see.
"""

import itertools
import math

import numpy as np

from pcfg_tui.engine.grammar.rules import Word
from tests.oracle import COMPARE, label_of


def _reader(rules, pattern, missed):
    """Each word's matrix, the final weights, and each state's last words and position."""
    slots, ellipses = pattern.slots, {*pattern.ellipses, *[len(pattern.slots)] * pattern.open}
    asked = [c for rule in rules.rules for c in rule.condition]
    memory = max((len(c.value) for c in asked if c.subject == "previous"), default=0)
    last = max((c.value + 1 for c in asked if c.subject == "i"), default=1)

    def fits(at, word):
        return at < len(slots) and (slots[at][1] is None or word in dict(slots[at][1]))

    states, steps = [(frozenset([0]), (), 1)], []
    for number, (reached, before, i) in enumerate(states):
        for word in rules.words:
            moved = frozenset({at + 1 for at in reached if fits(at, word)} | (reached & ellipses))
            context = (*before, word)[-memory:] if memory else (), min(i + 1, last)
            for places, weight in (moved, 1 - missed), (reached, missed):
                if places and weight:
                    states += [(places, *context)] * ((places, *context) not in states)
                    steps.append((word, number, states.index((places, *context)), weight))
    matrices = {word: np.zeros((len(states),) * 2) for word in rules.words}
    for word, source, target, weight in steps:
        matrices[word][source, target] += weight
    return matrices, np.array([len(slots) in reached for reached, _, _ in states]), states


def _applying(rules, rule, parent, world, state):
    def holds(subject, op, value):
        facts = {"parent": parent, **world}
        if subject == "previous":
            return COMPARE[op](state[1][-len(value) :], value)
        return COMPARE[op](state[2] if subject == "i" else (facts[subject],), value)

    conditions = (r.condition for r in rules.rules if r.lhs == rule.lhs and r.condition)
    return rule.condition == next((c for c in conditions if all(holds(*x) for x in c)), ())


def _iterate(terms, words, fixed, size):
    values = {key: np.zeros((size, size)) for key in terms} | fixed
    for _ in range(5_000):
        old = dict(values)
        for key in terms.keys() - fixed.keys():
            total = np.zeros((size, size))
            for matrix, rhs in terms[key]:
                for child in rhs:
                    matrix = matrix @ (words[child.text] if type(child) is Word else values[child])
                total = total + matrix
            values[key] = total
        now, before = (np.array(list(v.values()), complex).view(float) for v in (values, old))
        if np.allclose(now, before, rtol=1e-15, atol=0):
            return values
    raise TimeoutError("too close to critical for plain iteration")


def total(rules, pattern, missed=0.0, without=None, factors=None):
    """Of the trees that fit, and in which no `without` covers a word. `factors` scale the rules."""
    words, finals, states = _reader(rules, pattern, missed)
    named = {c.value[0] for r in rules.rules for c in r.condition if c.subject == "parent"}
    found = 0.0
    for picks in itertools.product(
        *(zip(v.values, v.weights, strict=True) for v in rules.variables)
    ):
        world = {v.name: value for v, (value, _) in zip(rules.variables, picks, strict=True)}
        terms = {(name, parent): [] for name in rules.nonterminals for parent in (None, *named)}
        for (number, rule), parent in itertools.product(enumerate(rules.rules), (None, *named)):
            weight = rule.weight * (1 if factors is None else factors[number])
            rows = [weight * _applying(rules, rule, parent, world, state) for state in states]
            above = rule.lhs if rule.lhs in named else None
            rhs = [child if type(child) is Word else (child, above) for child in rule.rhs]
            terms[rule.lhs, parent].append((np.diag(rows), rhs))
        fixed = {}
        if without is not None:
            empty = _iterate(terms, {w: 0 * m for w, m in words.items()}, {}, len(states))
            shown = label_of if rules.conventions.latent else str
            fixed = {key: empty[key] for key in terms if shown(key[0]) == without}
        values = _iterate(terms, words, fixed, len(states))
        found += math.prod(prior for _, prior in picks) * (values[rules.start, None][0] @ finals)
    return found
