"""The network as users inspect it, at any size, and the types of its written-out tables."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.addresses.edges import Edges
from pcfg_tui.engine.base.arrays import Floats
from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.base.table import Listing
from pcfg_tui.engine.compiled.model import Model
from pcfg_tui.engine.evidence.events import Is, Nil, State, Variable
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.evidence.spelling import spell_state
from pcfg_tui.engine.inference.inference import Inference
from pcfg_tui.engine.posteriors.beliefs import belief

_GIVEN_STATES = 8
_FEW_STATES = 300


class Auxiliary(NamedTuple):
    """A variable that is added only to write out the tables. Findings cannot name it."""

    name: str

    def __str__(self) -> str:
        return self.name


Vertex: TypeAlias = Variable | Auxiliary


class Cpt(NamedTuple):
    """A conditional probability table. `values` is [state, first parent's state, ...]."""

    variable: Vertex
    states: tuple[State, ...]
    parents: tuple[Vertex, ...]
    values: Floats


@cached
def _prior(model: Model, bound: int) -> Inference:
    return Inference(model, Evidence(bound=bound))


class Network(Edges):
    """Adds each variable's domain and the leading rows of its table to the graph."""

    def size(self, variable: Variable) -> float:
        """Return the number of states. For a P variable it may be an upper bound.

        If labels hide substates or helpers, a small domain is listed and counted exactly.
        """
        most = super().size(variable)
        if self.model.symbols.labels.projected and most <= _FEW_STATES:
            return len(self.domain(variable))
        return most

    def domain(self, variable: Variable, top: int | None = None) -> Listing[State]:
        """List a variable's states, or the first `top`. A P variable's come most probable first."""
        if isinstance(variable, str) or variable.kind == "N":
            return Listing(self.states(variable)[:top])
        found = belief(_prior(self.model, self.bound), variable, top)
        states = [chance.state for chance in found]
        if Nil.NIL in self.nils_at(variable) and Nil.NIL not in states:
            states.append(Nil.NIL)
        return Listing(states[:top], found.notes)

    def table(self, variable: Variable, top: int = 20) -> Listing[tuple[str, State, float]]:
        """List the leading rows (condition in words, state, probability) of a variable's table.

        A production (P) has up to `top` rows for each likely symbol at its address. An outside
        variable, or the apex of the network, has its prior given the length bound. Any other symbol
        (N) is for certain what a parent's production puts there, or else nil.
        """
        prior = _prior(self.model, self.bound)
        notes = ("averaged over the contexts",) * bool(self.model.contexts.conditions)
        notes += ("averaged over the substates",) * self.model.symbols.labels.projected
        if isinstance(variable, str) or variable == self.apex:
            given = f"length <= {self.bound}"
            rows = [(given, *chance) for chance in belief(prior, variable, top)]
            return Listing(rows, () if isinstance(variable, str) else notes)
        if variable.kind == "N":
            states = [chance.state for chance in belief(prior, variable, top + 1)]
            rows = [
                (f"a parent places {spell_state(s)}", s, 1.0)
                for s in states[:top]
                if s is not Nil.NIL
            ]
            rows.append(("no parent places a symbol", Nil.NIL, 1.0))
            return Listing(rows, ("only the likeliest states are listed",) * (len(states) > top))
        symbol = variable._replace(kind="N")
        states = [chance.state for chance in belief(prior, symbol)]
        rows, cut = [], len(states) > _GIVEN_STATES
        for state in states[:_GIVEN_STATES]:
            if state is Nil.NIL:
                rows.append((f"{symbol} = nil", Nil.NIL, 1.0))
                continue
            found = belief(prior.given(Is(symbol, frozenset([state]))), variable, top + 1)
            rows += [(f"{symbol} = {state}", *chance) for chance in found.items[:top]]
            cut = cut or len(found) > top or bool(found.notes)
        return Listing(rows, notes + ("only the likeliest rows are listed",) * cut)
