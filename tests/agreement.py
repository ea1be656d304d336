"""Runs the engine and the oracle side by side on seeded random cases.

`PCFG_SWEEP=200 pytest tests/engine -k oracle` tries 200 grammars of each kind.
"""

from __future__ import annotations

import functools
import math
import os
from dataclasses import dataclass
from unittest import mock

import pytest

from pcfg_tui.engine.compiled import rule_automaton as automaton, symbols
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.network.network import Network
from tests.oracle import Posterior
from tests.random_grammars import (
    EVERY_KIND,
    FINITE_KINDS,
    Case,
    EvidenceMaker,
    is_dense,
    random_case,
)

TOLERANCE = 1e-9
ROUNDING = 1e-12
"""What a probability that is found by subtraction may be off by."""
STYLES = ("product", "boolean", "lattice")
_SEEDS = range(int(os.environ.get("PCFG_SWEEP", "2")))
_MOST_DRAWS = 50
_SMALLEST = 1e-290
_LARGEST_LIKELIHOOD = 100


def for_cases(kinds=EVERY_KIND):
    """Gives the test `kind` and `seed`."""
    return pytest.mark.parametrize(("kind", "seed"), [(k, s) for k in kinds for s in _SEEDS])


@functools.lru_cache(maxsize=32)
def model_of(kind, seed):
    with mock.patch.object(symbols, "MANY_WORDS", 1 if kind == "latent-lists" else 64):
        model = Model(random_case(kind, seed).rules)
        assert model.symbols.word_list.any() == (kind == "latent-lists")
    if is_dense(kind, seed):
        with mock.patch.multiple(automaton, DENSE_RULES=0, DENSE_SHARING=0):
            assert model.automaton.dense
    return model


def case(kind, seed):
    """A random case, whose oracle is told which levels the network has."""
    chosen = random_case(kind, seed)
    if not chosen.oracle.ladder and kind not in FINITE_KINDS:
        levels = Network(model_of(kind, seed), chosen.n).levels
        chosen.oracle.ladder = [
            (j, k + 1) for j in range(1, chosen.n + 1) for k in range(levels(j))
        ]
    return chosen


def close(actual, expected, slack=0.0):
    return abs(actual - expected) <= TOLERANCE * abs(expected) + slack + _SMALLEST


def close_logs(actual, expected, slack=0.0):
    """Whether two logs agree as plain values do. `slack` is plain."""
    if actual == expected or abs(actual - expected) <= TOLERANCE:
        return True
    return slack > 0 and close(math.exp(actual), math.exp(expected), slack)


@dataclass
class Trial:
    """One piece of evidence, with the engine's answer and the oracle's."""

    case: Case
    maker: EvidenceMaker
    evidence: Evidence
    engine: Inference
    oracle: Posterior

    @functools.cached_property
    def joint_slack(self):
        """How much of the joint the oracle may have left out."""
        oracle = self.case.oracle
        if not oracle.slack:
            return 0.0
        others = sum(oracle.given(other).log_joint for other in self.evidence.others)
        return _LARGEST_LIKELIHOOD * oracle.slack * math.exp(min(-others, 600))

    @functools.cached_property
    def slack(self):
        """The same for a posterior."""
        return self.joint_slack and self.joint_slack * math.exp(min(-self.oracle.log_joint, 50))

    def agree(self, actual, expected, what="", slack=0.0):
        assert close(actual, expected, self.slack + slack), self.report(actual, expected, what)

    def agree_on_all(self, actual, expected, what="", slack=0.0):
        for key in {**actual, **expected}:
            self.agree(actual.get(key, 0.0), expected.get(key, 0.0), f"{what} {key}", slack)

    def agree_on_best(self, ranked, expected, k, what=""):
        """`ranked` is the engine's k best (key, probability). Ties may fall either way."""
        assert len(dict(ranked)) == len(ranked), self.report(ranked, "no repeats", what)
        best = sorted(expected.values(), reverse=True)[:k]
        found = [probability for _, probability in ranked]
        self.agree_on_all(dict(enumerate(found)), dict(enumerate(best)), f"{what} rank")
        for key, probability in ranked:
            self.agree(probability, expected.get(key, 0.0), f"{what} {key}")

    def report(self, actual, expected, what):
        return f"{what}: engine {actual!r}, oracle {expected!r}\n{self.case}\n{self.evidence}"


def draws(chosen):
    """Loop over this to draw evidence, and break at the first that serves. If none does, fail."""
    yield from range(_MOST_DRAWS)
    pytest.fail(f"none of {_MOST_DRAWS} draws of evidence could be checked for {chosen}")


def trials(kind, seed, purpose, styles=STYLES, *, possible=True):
    """One trial a style. With `possible`, the oracle has a posterior that it is sure of."""
    chosen = case(kind, seed)
    maker = EvidenceMaker(chosen, purpose)
    for style in styles:
        for _ in draws(chosen):
            evidence = maker.evidence(style)
            engine = Inference(model_of(kind, seed), evidence)
            trial = Trial(chosen, maker, evidence, engine, chosen.oracle.given(evidence))
            if not possible or (trial.oracle.scores and trial.slack < 1e-7):
                yield trial
                break
