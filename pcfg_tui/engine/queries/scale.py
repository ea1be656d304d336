"""A listed tree's own probability, and its weight under the evidence, however it was found."""

from __future__ import annotations

from pcfg_tui.engine.base.arrays import NEVER, log, log_sum
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Address, Gap, Likelihood, Matches
from pcfg_tui.engine.evidence.evidence import Lattice
from pcfg_tui.engine.evidence.formula import (
    Formula,
    Junction,
    Weight,
    atoms,
    conjuncts,
    disjoint_terms,
    junction,
)
from pcfg_tui.engine.evidence.matching import Matcher
from pcfg_tui.engine.evidence.term import Factor, ValueFindings
from pcfg_tui.engine.evidence.word_graph import best_path
from pcfg_tui.engine.evidence.worlds import World
from pcfg_tui.engine.grammar.rules import Setting
from pcfg_tui.engine.grammar.tree import Tree, walk
from pcfg_tui.engine.queries.facts import Facts, is_timed
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.queries.restricted import log_summed_weight
from pcfg_tui.engine.queries.results import Parse
from pcfg_tui.engine.queries.weigh import Courses, log_weight


def log_own_weight(model: Model, tree: Tree, setting: Setting = ()) -> float:
    """Of a tree in the names that answers use."""
    weigh = log_summed_weight if model.symbols.labels.projected else log_weight
    return weigh(model, tree, setting)


def log_tree_probability(inference: Inference, tree: Tree) -> float:
    """Of any tree, summed over the values of outside variables that the evidence allows."""
    model = inference.model
    for node in walk(tree):
        known = model.symbols.labels.numbers if isinstance(node, Tree) else model.rules.words
        if node is not None and (node.label if isinstance(node, Tree) else node) not in known:
            return NEVER
    worlds = {id(a.world): a for a in inference.alternatives}.values()
    return log_sum(a.log_prior + log_own_weight(model, tree, a.world.setting) for a in worlds)


class Scale:
    """Weighs trees over the grammar's own words, within the length bound."""

    def __init__(self, inference: Inference) -> None:
        self._inference, model = inference, inference.model
        if model.rules.changes and model.symbols.labels.projected:
            raise InputError(
                "with %change, a tree's probability is not summed over substates and helpers;"
                " list the grammar's own trees with --substates"
            )
        self._worlds = list({id(a.world): a for a in inference.alternatives}.values())
        self._formulas = {id(a.world): a.world.settle(inference.formula)[0] for a in self._worlds}

    def weigh(self, tree: Tree) -> Parse:
        """`log_score` is -inf if the grammar or the evidence rules the tree out."""
        facts = Facts(self._inference.model, tree, self._inference.formula)
        path = _log_path(self._inference.evidence.lattice, tree)
        if self._inference.model.rules.changes:
            return self._with_changes(tree, facts, path)
        weights: dict[Setting, float] = {}
        own, scores = [], []
        for alternative in self._worlds:
            world = alternative.world
            if (likelihood := path + _log_likelihood(self._formulas[id(world)], facts)) > NEVER:
                if world.setting not in weights:
                    weights[world.setting] = log_own_weight(
                        self._inference.model, tree, world.setting
                    )
                own.append(alternative.log_prior + weights[world.setting])
                scores.append(alternative.log_weight + weights[world.setting] + likelihood)
        return Parse(tree, log_sum(own), log_sum(scores))

    def _with_changes(self, tree: Tree, facts: Facts, path: float) -> Parse:
        courses, own, scores = Courses(self._inference.model, tree), [], []
        for alternative in self._worlds:
            parts: tuple[list[Formula], list[Formula]] = [], []
            for part in conjuncts(self._formulas[id(world := alternative.world)]):
                parts[any(map(is_timed, atoms(part)))].append(part)
            untimed, timed = (junction(True, some) for some in parts)
            if (likelihood := path + _log_likelihood(untimed, facts)) > NEVER:
                for known in map(ValueFindings, disjoint_terms(facts.settle(timed))):
                    weight = courses.log_weight(world, known, soft=False)
                    own.append(alternative.log_prior + weight)
                    weight = (
                        courses.log_weight(world, known, soft=True) if known.factors else weight
                    )
                    scores.append(alternative.log_weight + weight + likelihood)
        return Parse(tree, log_sum(own), log_sum(scores))

    def log_likelihood(self, tree: Tree, world: World) -> float:
        """Of all the evidence but that on outside variables. Words take their best path."""
        path = _log_path(self._inference.evidence.lattice, tree)
        facts = Facts(self._inference.model, tree, self._inference.formula)
        return path + _log_likelihood(self._formulas[id(world)], facts, best=True)


def _log_path(lattice: Lattice | None, tree: Tree) -> float:
    if lattice is None:
        return 0.0
    if (path := best_path(lattice, tree.words)) is None:
        return NEVER
    end = lattice.arcs[path[-1]].target if path else lattice.start
    final = max(weight for node, weight in lattice.finals if node == end)
    return sum(lattice.arcs[index].log_weight for index in path) + final


def _log_likelihood(formula: Formula, facts: Facts, best: bool = False) -> float:
    """The parts of a disjunction weigh 0 or 1, or else exclude one another."""
    if isinstance(formula, Junction):
        parts = (_log_likelihood(part, facts, best) for part in formula.parts)
        return sum(parts) if formula.every else max(parts, default=NEVER)
    match formula.atom:
        case Weight(value):
            return log(value)
        case Likelihood(Address() | Gap() as variable) as atom:
            return Factor.of(atom).at(facts.value(variable))
        case Matches() as atom if formula.holds:
            return Matcher(atom).log_weight(facts.words, best)
    return 0.0 if facts.satisfy(formula) else NEVER
