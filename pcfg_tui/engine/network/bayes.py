"""The network in pgmpy, and a second opinion by its variable elimination.

Only the network's tables come from the engine. Importing pgmpy takes seconds, so it waits until
the work is known to fit.
"""

from __future__ import annotations

import heapq
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import combinations
from typing import TYPE_CHECKING, NoReturn, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError, LimitError, NoAnswerError
from pcfg_tui.engine.base.limits import FACTOR_ENTRIES
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Address, Event, State, Subject, outside_variables
from pcfg_tui.engine.evidence.pieces import variable_in_place
from pcfg_tui.engine.evidence.spelling import spell_state
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.inference.results import Chance
from pcfg_tui.engine.network.augmented import SWITCH, Augmented, NetworkNode
from pcfg_tui.engine.network.network import Network
from pcfg_tui.engine.network.tables import full_tables, largest_bound

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

_SMALL_BOUND = 8
_ROOM_FOR_A_QUESTION = 8
"""The switch and a question's nodes make the largest table about this many times larger."""

_Graph: TypeAlias = dict[str, set[str]]
_Cost: TypeAlias = Callable[[str, _Graph], int]
_Plan: TypeAlias = tuple[int, list[str]]
"""The size of the largest table, and an elimination order. Past the limit, the order is cut off."""


def to_pgmpy(network: Network) -> DiscreteBayesianNetwork:
    """Build a pgmpy model, with nodes named like `N[3,2,1]` and states spelled as in findings."""
    _require_pgmpy()
    tables = full_tables(network)
    taken = {str(t.variable) for t in tables if not isinstance(t.variable, str)}
    names = {t.variable: str(t.variable) for t in tables}
    for variable in outside_variables(network.model.rules, network.bound):
        while names[variable] in taken:
            names[variable] += "_"
        taken.add(names[variable])
    nodes = {
        names[t.variable]: NetworkNode(tuple(names[p] for p in t.parents), t.values) for t in tables
    }
    return _model(nodes, {names[t.variable]: list(map(spell_state, t.states)) for t in tables})


def second_opinion(inference: Inference, events: Sequence[Event]) -> tuple[float, list[float]]:
    """Return P(evidence | length <= bound) and a list of each P(event | evidence), by pgmpy."""
    events = [inference.in_place(event) for event in events]
    net = _with_evidence(inference)
    tests = [net.test(event) for event in events]
    asked = [[net.indicator([test.node], test.weights)] for test in tests]
    evidence, *joints = _eliminate(inference, net, [[], *asked])
    return float(evidence), [float(joint[1] / joint.sum()) for joint in joints]


def second_belief(inference: Inference, variable: Subject) -> list[Chance]:
    """Compute by pgmpy a variable's non-zero posteriors, the most probable state first."""
    if isinstance(variable := variable_in_place(variable, inference.evidence), Address):
        inference.translator.check(variable)
    net = _with_evidence(inference)
    node, states = net.stand_in(variable)
    if node == SWITCH:
        node = net.add((), np.array([0.5, 0.5]))
    [joint] = _eliminate(inference, net, [[node]])
    belief: dict[State, float] = defaultdict(float)
    for state, chance in zip(states, (joint / joint.sum()).tolist(), strict=True):
        belief[state] += chance
    chances = [Chance(state, chance) for state, chance in belief.items() if chance > 0]
    return sorted(chances, key=lambda chance: -chance.probability)


def _require_pgmpy() -> None:
    if find_spec("pgmpy") is None:
        raise InputError(
            "this needs pgmpy, which is not installed; its releases stop at Python 3.14."
            " The chart engine and the export of network files work without it"
        )


def _with_evidence(inference: Inference) -> Augmented:
    """Write out the inference's network, and add its evidence as observed nodes."""
    _require_pgmpy()
    model, evidence = inference.model, inference.evidence
    if inference.unbounded:
        raise InputError("pgmpy's network needs a length bound; give one with -n")
    # Large tables take seconds to build, so do not start if half the bound is already too much.
    powers = (2**e for e in range(inference.bound.bit_length() - 1))
    if inference.bound > _SMALL_BOUND and not all(_fits(model, n) for n in powers):
        _refuse(model, inference.bound)
    try:
        net = Augmented(full_tables(Network(model, inference.bound)), model)
    except LimitError:  # The tables for bounds just below would take long to build and try.
        _refuse(model, inference.bound, exact=False)
    for piece in inference.pieces:
        net.observe(piece.event)
    if evidence.lattice is not None:
        net.observe_lattice(evidence.lattice, inference.bound)
    if variables := model.rules.variables:
        prior = math.prod(np.ix_(*(np.array(variable.weights) for variable in variables)))
        for other in (Inference(model, sentence) for sentence in evidence.others):
            theirs = _with_evidence(other)
            [joint] = _eliminate(other, theirs, [[theirs.stand_in(v.name)[0] for v in variables]])
            likelihood = np.divide(joint, prior, out=np.zeros_like(joint), where=joint > 0)
            parents = [net.stand_in(variable.name)[0] for variable in variables]
            net.observed.append(net.indicator(parents, likelihood / likelihood.max()))
    return net


def _eliminate(inference: Inference, net: Augmented, targets: list[list[str]]) -> list[Floats]:
    """For each list in `targets`, return P(nodes, evidence | length <= bound), an axis a node.

    Raise `LimitError` if a table would be too large, and `NoAnswerError` if the evidence has
    probability 0.
    """
    work = []
    for nodes in targets:
        needed = _ancestors(net.nodes, [SWITCH, *nodes, *net.observed])
        largest, order = _plan(needed, [SWITCH, *nodes], net.observed)
        if largest > FACTOR_ENTRIES.most:
            _refuse(inference.model, inference.bound)
        work.append((needed, nodes, order))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        from pgmpy.inference import VariableElimination

    joints = []
    for needed, nodes, order in work:
        checkpoint()
        factor = VariableElimination(_model(needed, {})).query(
            [SWITCH, *nodes],
            dict.fromkeys(net.observed, 1),
            elimination_order=order,
            show_progress=False,
        )
        off, on = factor.values.transpose([factor.variables.index(n) for n in (SWITCH, *nodes)])
        if not on.sum() > 0:
            raise NoAnswerError("the evidence is impossible, or too rare for pgmpy's arithmetic")
        joints.append(on / off.sum() * np.exp(net.log_scale))
    return joints


def _ancestors(nodes: Mapping[str, NetworkNode], seeds: list[str]) -> dict[str, NetworkNode]:
    """Keep the seeds and their ancestors, as the rest sums to 1. `nodes` has parents first."""
    needed = set(seeds)
    for name in reversed(list(nodes)):
        if name in needed:
            needed.update(nodes[name].parents)
    return {name: node for name, node in nodes.items() if name in needed}


def _fits(model: Model, bound: int) -> bool:
    """Return whether the tables and elimination fit their limits at this bound.

    It is an estimate: evidence is not counted, and a fixed margin is left for a question.
    """
    try:
        nodes = Augmented(full_tables(Network(model, bound)), model).nodes
    except LimitError:
        return False
    except NoAnswerError:
        return True
    return _plan(nodes, (), ())[0] * _ROOM_FOR_A_QUESTION <= FACTOR_ENTRIES.most


def _refuse(model: Model, bound: int, exact: bool = True) -> NoReturn:
    """Raise `LimitError`, naming a bound that fits: the greatest one if `exact`."""
    n = largest_bound(lambda n: n < bound and _fits(model, n), bound, exact)
    advice = f"n = {n} would fit" if n else "this grammar is too large at any bound"
    FACTOR_ENTRIES.refuse(f"n = {bound} needs more; {advice}. The chart engine has no such limit")


def _model(
    nodes: Mapping[str, NetworkNode], states: Mapping[str, list[str]]
) -> DiscreteBayesianNetwork:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model = DiscreteBayesianNetwork()
    model.add_nodes_from(nodes)
    for name, (parents, values) in nodes.items():
        # A node's edges are added before it has children, so pgmpy's search for a loop is short.
        model.add_edges_from((parent, name) for parent in parents)
        model.cpds.append(
            TabularCPD(
                name,
                len(values),
                values.reshape(len(values), -1),
                evidence=list(parents),
                evidence_card=list(values.shape[1:]),
                state_names={n: states[n] for n in (name, *parents)} if states else {},
            )
        )
    return model


def _plan(nodes: Mapping[str, NetworkNode], kept: Sequence[str], observed: Sequence[str]) -> _Plan:
    """Return a `_Plan` to eliminate all nodes but those `kept` or `observed`.

    Of min-weight, min-fill and weighted min-fill, the one whose largest table is smallest wins.
    """
    fixed = set(observed)
    sizes = {name: len(node.values) for name, node in nodes.items() if name not in fixed}
    graph: _Graph = {name: set() for name in sizes}
    for name, node in nodes.items():
        for one, other in combinations({name, *node.parents} - fixed, 2):
            graph[one].add(other)
            graph[other].add(one)

    def table(name: str, links: _Graph) -> int:
        return sizes[name] * math.prod(sizes[other] for other in links[name])

    def fill(weight: Mapping[str, int], name: str, links: _Graph) -> int:
        pairs = combinations(links[name], 2)
        return sum(weight[a] * weight[b] for a, b in pairs if b not in links[a])

    scores: list[_Cost] = [table, partial(fill, dict.fromkeys(sizes, 1)), partial(fill, sizes)]
    return min(_greedy(graph, kept, score, table) for score in scores)


def _greedy(graph: _Graph, kept: Collection[str], score: _Cost, table: _Cost) -> _Plan:
    """Eliminate the nodes not `kept`, least `score` first. Return (largest table, order).

    `table` gives the size of the table that eliminating a node makes. Once one exceeds
    `FACTOR_ENTRIES`, the order stops there, incomplete.
    """
    links = {name: set(others) for name, others in graph.items()}
    current = {n: (score(n, links), table(n, links), n) for n in links if n not in kept}
    queue = sorted(current.values())
    order, largest = [], 1
    while current and largest <= FACTOR_ENTRIES.most:
        checkpoint()
        _, size, name = entry = heapq.heappop(queue)
        if current.get(name) != entry:
            continue
        largest = max(largest, size)
        order.append(name)
        del current[name]
        neighbours = links.pop(name)
        for other in neighbours:
            links[other] |= neighbours
            links[other] -= {name, other}
        for other in neighbours:
            if other in current:
                current[other] = score(other, links), table(other, links), other
                heapq.heappush(queue, current[other])
    return largest, order
