"""Total masses: the weight of all finite trees of a symbol, below 1 if derivations may not end."""

from __future__ import annotations

import math

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, never
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.errors import InputError, NoAnswerError
from pcfg_tui.engine.compiled.elimination import DivergenceError, mark_reachable
from pcfg_tui.engine.compiled.fixpoint import Terms, log_totals
from pcfg_tui.engine.compiled.flatten import flatten
from pcfg_tui.engine.compiled.model import Model


@cached
def log_masses(model: Model) -> Floats:
    """Return the log total mass of each slot, for a grammar without conditions."""
    terms = model.symbols.terms(model.log_weights)
    return log_totals(model.symbols.slots, terms.plus(model.word_masses))


def log_shares(model: Model) -> Floats:
    """Return each compiled rule's log probability, given that the derivation ends (Chi 1999).

    That is its weight times its children's masses, divided by the mass of its left side.
    """
    symbols, mass = model.symbols, log_masses(model)
    weights = model.log_weights[: len(symbols.lhs)].copy()
    weights[symbols.phrasal_rule] = symbols.terms(weights).products(mass)
    finite = np.isfinite(total := mass[symbols.lhs])
    return np.subtract(weights, total, out=never(len(total)), where=finite)


def finite_rules(model: Model) -> Terms:
    """Return the non-lexical rules that some finite tree of the start symbol uses.

    Raise an `InputError` if the start's mass is infinite, and a `NoAnswerError` if it is zero.
    """
    mass, start = log_masses(model), model.symbols.start
    if mass[start] == math.inf:
        raise InputError("the weights of all trees have no finite sum; use --weights normalized")
    if mass[start] == NEVER:
        raise NoAnswerError(f"no derivation of {model.rules.start} ever ends")
    terms = model.symbols.terms(model.log_weights)
    terms = terms.select(terms.products(mass) > NEVER)
    used = mark_reachable(np.arange(len(mass)) == start, terms.lhs[terms.owner], terms.rhs)
    return terms.select(used[terms.lhs])


def masses(model: Model) -> dict[str, float]:
    """Return each nonterminal's mass, or inf if it diverges.

    With conditions, it is the mass of the subtrees that begin at the sentence's first word.
    """
    flat = flatten(model).model
    with np.errstate(over="ignore"):
        mass, numbers = np.exp(log_masses(flat)), flat.rules.nonterminals
    return {n: float(mass[numbers[n]]) if n in numbers else 0.0 for n in model.rules.nonterminals}


def empty_weights(model: Model) -> dict[str, float]:
    """Return each nonterminal's weight of deriving no word, in a grammar without conditions."""
    weights = np.exp(model.empty_weights((), best=False))
    return {name: float(weights[number]) for name, number in model.rules.nonterminals.items()}


def log_visits(model: Model) -> Floats | None:
    """Return for each slot the log of its expected number of nodes, given that the derivation ends.

    Return None if the grammar is critical, so that a tree's expected size is infinite.
    """
    root = never(model.symbols.slots)
    root[model.symbols.start] = 0.0
    try:
        return finite_rules(model).descendants(log_masses(model)).run(root)
    except DivergenceError:
        return None


def expected_length(model: Model) -> float:
    """Return the mean sentence length, given that the derivation ends.

    It is inf if the grammar is critical, or if its mass is zero or infinite.
    """
    model = flatten(model).model
    mass = log_masses(model)
    if math.isinf(mass[model.symbols.start]) or (visits := log_visits(model)) is None:
        return math.inf
    used = visits > NEVER
    return float(np.exp(visits[used] + model.word_masses[used] - mass[used]).sum())
