"""The whole network with its tables written out, for general Bayesian-network software.

Besides those of `hidden`, three kinds of auxiliary variable are added, none of which changes the
distribution of the others:

- An N variable with many parents takes them a few at a time, through a chain.
- `parent_i_j_k` is the symbol above an address, for conditions on the parent.
- `previous_words`, or `course` if variables change, has a `ContextAssignment` as its state.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import product

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import Floats, Ints, ints
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import NoAnswerError
from pcfg_tui.engine.compiled.unary_closure import validate
from pcfg_tui.engine.evidence.events import Address, Moment, Nil, Production, State
from pcfg_tui.engine.grammar.rules import Setting
from pcfg_tui.engine.network.expansions import Expansions, assignments, count_assignments
from pcfg_tui.engine.network.hidden import check_hideable, inner_name, inner_states, with_labels
from pcfg_tui.engine.network.network import Auxiliary, Cpt, Network, Vertex

_SMALL_TABLE = 2_000


def _addresses(network: Network) -> Iterator[Address]:
    """Yield the N variables in topological order: left to right, and top-down."""
    for i in range(1, network.bound + 1):
        for j in range(network.bound - i + 1, 0, -1):
            checkpoint()
            levels = (Address("N", i, j, k) for k in range(network.levels(j), 0, -1))
            yield from filter(network.has, levels)


def _settings(network: Network) -> list[Setting]:
    """Return a setting for each combination of values of the fixed variables in conditions.

    A value that no condition names is left out of its setting, so settings may repeat.
    """
    named = network.model.contexts.named_values
    values = ([(name, str(value)) for value in network.states(name)] for name in network.named)
    return [tuple(p for p in pairs if p[1] in named[p[0]]) for pairs in product(*values)]


def _entries(network: Network) -> float:
    """Estimate from above the number of entries in all tables, stopping once past the limit."""
    settings = _settings(network)
    counts = [count_assignments(network, setting) for setting in set(settings)]
    situations = len(settings) * (sum if network.model.rules.changes else max)(counts)
    total, sizes = 0.0, dict[Address, float]()
    for symbol in _addresses(network):
        size, production = len(inner_states(network, symbol)), symbol._replace(kind="P")
        placed = [sizes.get(placer, 0.0) for placer in network.placers(symbol)]
        total += size * sum(placed) * (size if len(placed) > 1 else 1)
        if network.has(production):
            sizes[production] = network.count_productions(production, network.symbol_sizes)
            given = size * situations * math.prod(map(network.size, network.seen_before(symbol)))
            if network.model.symbols.tells_more:
                given += network.count_productions(production, network.label_sizes)
            elif parents := len(set(network.tested(symbol, "parent"))):
                given *= (parents + 1) * network.size(symbol._replace(k=symbol.k + 1))
                total += (parents + 1) ** 2 * sum(placed)
            total += sizes[production] * given
        if total > limits.NETWORK_ENTRIES.most:
            break
    return total


def largest_bound(fits: Callable[[int], bool], most: int, exact: bool = True) -> int:
    """Find the greatest bound up to `most` that `fits`, or 0, by doubling and then bisection.

    Without `exact` the search stops after the doubling.
    """
    n = 0
    while n < most and fits(larger := min(max(2 * n, 1), most)):
        n = larger
    if n == most or not exact:
        return n
    return n + bisect_left(range(n + 1, larger), True, key=lambda bound: not fits(bound))


def _check_size(network: Network) -> None:
    """Refuse a network that is too large to write out, and say which bound would fit."""

    def fits(n: int) -> bool:
        tried = network if n == network.bound else Network(network.model, n)
        return _entries(tried) <= limits.NETWORK_ENTRIES.most

    if (n := largest_bound(fits, network.bound)) < network.bound:
        advice = f"n = {n} would fit" if n else "no bound would fit; use a smaller grammar"
        limits.NETWORK_ENTRIES.refuse(f"n = {network.bound} needs more; {advice}")


def full_tables(network: Network) -> list[Cpt]:
    """Return every table, parents first. Together they give P(tree | length <= bound)."""
    _check_size(network)
    validate(network.model)
    check_hideable(network.model)
    tables = _Tables(network).build()
    return list(with_labels(network, tables)) if network.model.symbols.tells_more else tables


class _Tables:
    """Builds the tables. A *situation* is one setting with one context assignment."""

    def __init__(self, network: Network) -> None:
        self._network, self._model = network, network.model
        self._tables: dict[Vertex, Cpt] = {}
        symbols, settings = self._model.symbols, _settings(network)
        slots = range(symbols.first_word_slot)[::-1]
        self._slots: dict[State, int] = {inner_name(symbols, slot): slot for slot in slots}
        self._variables = [v for v in self._model.rules.variables if v.name in network.named]
        weights = {setting: assignments(network, setting) for setting in settings}
        self._assignments = list(dict.fromkeys(one for some in weights.values() for one in some))
        self._given: list[Vertex] = [*network.named]
        self._shape = [len(variable.values) for variable in self._variables]
        if len(self._assignments) > 1 or self._model.rules.changes:
            name = "course" if self._model.rules.changes else "previous_words"
            self._given.append(Auxiliary(name))
            self._shape.append(len(self._assignments))
        pairs = list(product(settings, self._assignments))
        self._assignment_weights = [weights[setting].get(one, 0.0) for setting, one in pairs]
        known = {pair: Expansions(network, *pair) for pair in set(pairs)}
        self._situations = [known[pair] for pair in pairs]
        self._roots = [expansions.roots() for expansions in self._situations]

    def _add(
        self, variable: Vertex, states: Sequence[State], parents: Sequence[Vertex], weights: Floats
    ) -> None:
        """Add a table from `weights[state, first parent's state, ...]`, normalised over the states.

        Where all states have weight 0, the last one gets probability 1.
        """
        totals = weights.sum(axis=0, keepdims=True)
        values = weights / np.where(totals > 0, totals, 1.0)
        values[-1:] += totals == 0
        self._tables[variable] = Cpt(variable, tuple(states), tuple(parents), values)

    def build(self) -> list[Cpt]:
        self._add_situation()
        self._add_moments()
        for address in _addresses(self._network):
            self._add_symbol(address)
            if address.j > 1 or address.k > 1:
                self._add_production(address)
        return list(self._tables.values())

    def _add_situation(self) -> None:
        """Add the tables of the fixed variables and the context assignment, given length <= n."""
        joint = np.array([sum(roots.values()) for roots in self._roots])
        joint = (joint * self._assignment_weights).reshape(self._shape)
        for axis, variable in enumerate(self._variables):
            joint = joint * np.reshape(variable.weights, [-1] + [1] * (joint.ndim - axis - 1))
        if not joint.any():
            raise NoAnswerError(
                f"the grammar has no sentence of at most {self._network.bound} words"
            )
        for variable in self._model.rules.variables:
            if variable not in self._variables and variable.name not in self._model.rules.changing:
                self._add(variable.name, variable.values, [], np.array(variable.weights))
        strings = tuple(map(str, self._assignments))
        domains = [*(variable.values for variable in self._variables), strings]
        for axis, given in enumerate(self._given):
            marginal = joint.sum(axis=tuple(range(axis + 1, joint.ndim)))
            self._add(given, domains[axis], self._given[:axis], np.moveaxis(marginal, -1, 0))

    def _add_moments(self) -> None:
        """Add each changing variable at each time, as a function of the context assignment."""
        network = self._network
        for name, t in product(self._model.rules.changing, range(1, network.bound + 2)):
            states = network.states(name)
            cases = [states.index(dict(one.course[:t][-1])[name]) for one in self._assignments]
            self._add(Moment(name, t), states, self._given[-1:], np.eye(len(states))[cases].T)

    def _root_weights(self, address: Address) -> dict[str | Nil, Floats]:
        """Map the start symbol and nil* to their weights at an address with i = 1, as [situation].

        These are the weights of the trees rooted there, and of those rooted lower down.
        """
        at = address.j, address.k
        lower = [sum(w for place, w in roots.items() if place < at) for roots in self._roots]
        here = [roots.get(at, 0.0) for roots in self._roots]
        return {self._model.rules.start: np.array(here), Nil.STAR: np.array(lower)}

    def _add_symbol(self, address: Address) -> None:
        states = inner_states(self._network, address)
        if address != self._network.apex:
            placers = self._network.placers(address)
            placed = {
                p: [self._child(p, s, address) for s in self._tables[p].states] for p in placers
            }
            self._add_merged(address, states, placed)
            return
        weights = np.zeros((len(states), len(self._situations)))
        for state, row in self._root_weights(address).items():
            if state in states:
                weights[states.index(state)] = row
        self._add(address, states, self._given, weights.reshape(-1, *self._shape))

    def _child(self, placer: Address, state: State, address: Address) -> State:
        """Return the symbol, nil* or nil that `placer`, when in `state`, puts at `address`."""
        if not isinstance(state, Production):
            return Nil.NIL
        if state.sizes is None:
            return state.rhs[0] if self._network.below(placer) == address else Nil.NIL
        i = placer.i
        for name, size in zip(state.rhs, state.sizes, strict=True):
            if (i, *size) == address[1:]:
                return name
            i += size[0]
        return Nil.NIL

    def _add_merged(
        self, variable: Vertex, states: list[State], placed: dict[Address, list[State]]
    ) -> None:
        """Add a variable that takes the state which one of its parents puts there, or nil.

        `placed[parent]` says what each state of that parent puts there. `states` ends with nil.
        """
        number: dict[Hashable, int] = {state: n for n, state in enumerate(states)}
        nil = len(states) - 1
        parents: list[Vertex] = []
        outcome: Ints = np.array(nil)

        def close(name: Vertex) -> None:
            self._add(name, states, parents, np.moveaxis(np.eye(len(states))[outcome], -1, 0))

        for step, (placer, puts) in enumerate(placed.items()):
            if outcome.size > len(states) and outcome.size * len(puts) * len(states) > _SMALL_TABLE:
                stem = "_".join(map(str, variable)) if isinstance(variable, Address) else variable
                link = Auxiliary(f"{stem}_chain_{step}")
                close(link)
                parents, outcome = [link], np.arange(len(states))
            new = ints([number.get(state, nil) for state in puts])
            parents, outcome = [*parents, placer], np.where(new == nil, outcome[..., None], new)
        close(variable)

    def _add_parent(self, address: Address, names: list[str]) -> list[Vertex]:
        """Add `parent_i_j_k`: the symbol of a wider parent node if among `names`, or else nil.

        Return it, and then the N variable one level up if there is one, for a unary parent.
        """
        auxiliary = Auxiliary("parent_{}_{}_{}".format(*address[1:]))
        placed: dict[Address, list[State]] = {
            placer: [
                s.lhs
                if isinstance(s, Production) and self._child(placer, s, address) is not Nil.NIL
                else Nil.NIL
                for s in self._tables[placer].states
            ]
            for placer in self._network.placers(address)
            if placer.j > address.j
        }
        self._add_merged(auxiliary, [*names, Nil.NIL], placed)
        above = address._replace(k=address.k + 1)
        return [auxiliary, above] if above in self._tables else [auxiliary]

    def _add_production(self, address: Address) -> None:
        """Add the table of the P variable here, given its N variable and its context."""
        network, symbols = self._network, self._model.symbols
        found = [expansions.at[address[1:]] for expansions in self._situations]
        listed = dict.fromkeys(p for by_slot in found for some in by_slot.values() for p in some)
        above_root: dict[State, Floats] = {}
        if network.can_be_above_root(address):
            rows = self._root_weights(network.below(address)).items()
            above_root = {Production(Nil.STAR, (child,)): row for child, row in rows if row.any()}
        states: list[State] = [*listed, *above_root]
        states += [Nil.NIL] * (address != network.apex or not states)
        number = {state: n for n, state in enumerate(states)}

        names = sorted({name for (name,) in network.tested(address, "parent")})
        context = self._add_parent(address, names) if names and not symbols.tells_more else []
        cases = list(product(*(self._tables[variable].states for variable in context)))
        own = self._tables[address].states
        weights = np.zeros((len(states), len(own), len(cases), len(found)))
        for column, symbol in enumerate(own):
            if symbol is Nil.STAR:
                for rule, row in above_root.items():
                    weights[number[rule], column] = row
            for case, values in enumerate(cases if isinstance(symbol, str) else ()):
                parent = next((name for name in reversed(values) if isinstance(name, str)), None)
                slot = symbols.slot_under(str(symbol), parent) if parent else self._slots[symbol]
                for situation, by_slot in enumerate(found):
                    for production, weight in by_slot.get(slot, {}).items():
                        weights[number[production], column, case, situation] = weight
        words = network.seen_before(address)
        shape = [len(states), len(own), *(len(self._tables[t].states) for t in context)]
        shape += self._shape
        spread = [len(self._tables[word].states) for word in words]
        weights = np.broadcast_to(weights.reshape(shape + [1] * len(words)), shape + spread)
        self._add(
            address._replace(kind="P"), states, [address, *context, *self._given, *words], weights
        )
