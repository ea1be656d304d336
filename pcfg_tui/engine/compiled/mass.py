"""Total masses: the weight of all finite trees of a symbol, which is below 1 if it can run away."""

from __future__ import annotations

import math

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, log_gather, never
from pcfg_tui.engine.base.errors import InputError, NoAnswerError
from pcfg_tui.engine.compiled.elimination import DivergenceError, Program, closure
from pcfg_tui.engine.compiled.fixpoint import Monomial, best_derivations, log_totals
from pcfg_tui.engine.compiled.flatten import flatten
from pcfg_tui.engine.compiled.model import Model


def one_word_weights(model: Model) -> Floats:
    """By slot: the log weight of being a word, or of rewriting straight to one."""
    symbols = model.symbols
    rules = symbols.lexical_rule
    weights = log_gather(symbols.lhs[rules], model.log_weights[rules], symbols.slots)
    weights[symbols.first_word_slot : symbols.root] = 0.0
    return weights


def _phrasal(model: Model) -> list[Monomial]:
    lhs, weights = model.symbols.lhs.tolist(), model.log_weights.tolist()
    return [Monomial(lhs[rule], rhs, weights[rule]) for rule, rhs in model.symbols.phrasal.items()]


def log_masses(model: Model) -> Floats:
    """By slot of a grammar without conditions."""

    def compute() -> Floats:
        words = [Monomial(slot, (), w) for slot, w in enumerate(one_word_weights(model).tolist())]
        return log_totals(model.symbols.slots, _phrasal(model) + words)

    return model.memo.get("masses", compute)


def finite_rules(model: Model) -> list[Monomial]:
    """The rules, other than those for one word, that some finite tree of the start symbol uses."""
    mass, start = log_masses(model).tolist(), model.symbols.start
    if mass[start] == math.inf:
        raise InputError("the weights of all trees have no finite sum; use --weights normalized")
    if mass[start] == NEVER:
        raise NoAnswerError(f"no derivation of {model.rules.start} ever ends")
    terms = [
        t for t in _phrasal(model) if t.log_weight > NEVER and NEVER not in [mass[s] for s in t.rhs]
    ]
    edges = {Monomial(child, (term.lhs,), 0.0) for term in terms for child in term.rhs}
    reached = best_derivations(len(mass), [*edges, Monomial(start, (), 0.0)])[0].tolist()
    return [term for term in terms if reached[term.lhs] == 0.0]


def masses(model: Model) -> dict[str, float]:
    """By nonterminal; inf where the sum diverges. With conditions, for a node at the first word."""
    flat = flatten(model).model
    with np.errstate(over="ignore"):
        mass, numbers = np.exp(log_masses(flat)), flat.rules.nonterminals
    return {n: float(mass[numbers[n]]) if n in numbers else 0.0 for n in model.rules.nonterminals}


def empty_weights(model: Model) -> dict[str, float]:
    """By nonterminal of a grammar without conditions: its weight of covering no word."""
    weights = np.exp(model.empty_weights((), best=False))
    return {name: float(weights[number]) for name, number in model.rules.nonterminals.items()}


def expected_length(model: Model) -> float:
    """The mean number of words, given that the derivation ends; inf for a critical grammar."""
    model = flatten(model).model
    mass, start = log_masses(model).tolist(), model.symbols.start
    if math.isinf(mass[start]):
        return math.inf
    terms = finite_rules(model)
    shares = [t.log_weight + sum(mass[s] for s in t.rhs) - mass[t.lhs] for t in terms]
    edges = [(child, t.lhs, p) for t, p in zip(terms, shares, strict=True) for child in t.rhs]
    root = never(len(mass))
    root[start] = 0.0
    try:
        visits = closure(len(mass), Program.of(edges)).run(root)
    except DivergenceError:
        return math.inf
    used = visits > NEVER
    return float(np.exp(visits[used] + one_word_weights(model)[used] - np.array(mass)[used]).sum())
